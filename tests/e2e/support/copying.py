"""What real tools do to a text on its way to a reader. Each function takes and gives a str."""
import base64
import html
import subprocess
import sys

from support.browser import CONTROL, Page
from support.paths import peer


def pipe(text, *command):
    return subprocess.run(command, input=text.encode(), capture_output=True, check=True,
                          env={"LC_ALL": "C.UTF-8"}).stdout.decode()


def cmark(text, *options):
    return pipe(text, peer("cmark"), *options)


def python_markdown(text, *extensions):
    return pipe(text, sys.executable, "-m", "markdown", *(f"-x{name}" for name in extensions))


def pre(text):
    return f"<pre>{html.escape(text)}</pre>"


def nl2br(text):
    return html.escape(text).replace("\n", "<br>\n")


def paragraphs(text):
    return "".join(f"<p>{html.escape(each)}</p>" for each in text.split("\n\n"))


def pdftotext(pdf, *options):
    return subprocess.run([peer("pdftotext"), *options, "-", "-"], input=pdf, capture_output=True,
                          check=True).stdout.decode()


class Browser(Page):
    """Chromium's own clipboard and PDF writer."""

    def __init__(self, driver):
        super().__init__(driver, "about:blank")

    def show(self, markup):
        self.run("document.body.innerHTML = arguments[0]", markup)

    def keys(self, letters):
        self.press(CONTROL, *letters)

    def paste_into(self, markup):
        self.show(markup)
        self.run("document.body.firstChild.focus()")
        self.keys("v")

    def clipboard(self):
        self.paste_into("<textarea></textarea>")
        return self.run("return document.body.firstChild.value")

    def copy(self, markup):
        """Selects the whole page."""
        self.show(markup)
        self.keys("ac")
        return self.clipboard()

    def edit(self, text):
        """Pastes plain text into a rich-text editor. Gives a copy from it, and its innerText."""
        self.show("<textarea></textarea>")
        self.run("document.body.firstChild.value = arguments[0]; document.body.firstChild.focus()",
                 text)
        self.keys("ac")
        self.paste_into("<div contenteditable></div>")
        inner_text = self.text("body > div")
        self.keys("ac")
        return self.clipboard(), inner_text

    def pdf(self, markup, **options):
        self.show(markup)
        return base64.b64decode(self.devtools("Page.printToPDF", **options)["data"])
