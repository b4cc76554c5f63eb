"""Headless Chromium that can reach nothing but loopback, and a user's actions on the page."""
import contextlib
import importlib
import os
import tempfile

from support.daemon import wait_for
from support.paths import peer, skip

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
         "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
# WebDriver's codes.
TAB, ENTER, CONTROL = "\ue004", "\ue007", "\ue009"


@contextlib.contextmanager
def chromium():
    try:
        webdriver = importlib.import_module("selenium.webdriver")
    except ImportError:
        skip("python3-selenium is not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = peer("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.ignore_local_proxy_environment_variables()
    with tempfile.TemporaryDirectory(prefix="cbind-") as home:
        # Chromium does not start as root with its sandbox.
        for flag in [*FLAGS, f"--user-data-dir={home}", *["--no-sandbox"] * (os.geteuid() == 0)]:
            options.add_argument(flag)
        service = webdriver.chrome.service.Service(
            peer("chromedriver"), env={"PATH": os.environ["PATH"], "HOME": home})
        with webdriver.Chrome(options=options, service=service) as driver:
            yield driver


class Page:
    def __init__(self, driver, url, width=900, scheme="light"):
        self.driver = driver
        self.devtools("Emulation.setFocusEmulationEnabled", enabled=True)
        self.devtools("Emulation.setDeviceMetricsOverride", width=width, height=800,
                      deviceScaleFactor=1, mobile=width < 600)
        self.devtools("Emulation.setEmulatedMedia",
                      features=[{"name": "prefers-color-scheme", "value": scheme}])
        driver.get_log("browser")
        driver.get(url)

    def devtools(self, command, **parameters):
        return self.driver.execute_cdp_cmd(command, parameters)

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def text(self, selector="body"):
        """What a reader sees of the elements."""
        return self.run("return [...document.querySelectorAll(arguments[0])]"
                        ".map((each) => each.innerText).join('\\n')", selector)

    def expect(self, words, selector="#headline"):
        wait_for(lambda: words in self.text(selector), f"{words!r} in {selector}")

    def press(self, *keys):
        self.driver.switch_to.active_element.send_keys(*keys)

    def tab_to(self, selector):
        for _ in range(30):
            if self.run("return document.activeElement.matches(arguments[0])", selector):
                return
            self.press(TAB)
        raise AssertionError(f"the keyboard does not reach {selector}")

    def paste(self, text):
        """Through the browser's own clipboard, over whatever has the focus."""
        self.devtools("Browser.grantPermissions",
                      permissions=["clipboardReadWrite", "clipboardSanitizedWrite"])
        self.run("return navigator.clipboard.writeText(arguments[0])", text)
        self.press(CONTROL, "a", "v")

    def mouse(self, kind, x, y):
        self.devtools("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", buttons=1,
                      clickCount=1)

    def box(self, selector):
        return self.run("return document.querySelector(arguments[0]).getBoundingClientRect()"
                        ".toJSON()", selector)

    def copy(self):
        """Copies the selection with the keyboard, and returns what the clipboard then holds."""
        self.devtools("Browser.grantPermissions",
                      permissions=["clipboardReadWrite", "clipboardSanitizedWrite"])
        self.run("return navigator.clipboard.writeText('')")
        self.press(CONTROL, "c")
        return self.run("return navigator.clipboard.readText()")

    def drop(self, path):
        data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
        for kind in "dragEnter", "dragOver", "drop":
            self.devtools("Input.dispatchDragEvent", type=kind, x=100, y=100, data=data)

    def complaints(self):
        """Script errors and breaches of the page's policy, but not the daemon's refusals."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["source"] != "network" and entry["level"] == "SEVERE"]
