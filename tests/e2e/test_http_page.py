"""The page, in headless Chromium."""
import re
import unicodedata

import pytest

from support.browser import ENTER, Page, chromium
from support.daemon import KEYS, free_port, wait_for
from support.dns import Dnsmasq, Gate, published
from support.keys import make_key, write_secret
from support.web import Web

TEXT = "Dear members,\n\nthe meeting is on Friday, in the café.\n"
MAIL = ("From: alice@example.org\nSubject: Lunch\nMIME-Version: 1.0\n"
        "Content-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 8bit\n\n"
        "At noon, in the café?\n").encode()
TOKEN = "the-blog-token-0123456789"
CONFIG = KEYS + """
listeners = ( { protocol = "http"; address = "tcp:127.0.0.1:%d"; },
              { protocol = "line"; address = "unix:line.sock"; sign = true; } );
clients = ( { name = "blog"; token_file = "blog.token"; signers = [ "example.org" ]; } );
"""
# For each element with text of its own: its colour, and the nearest background.
COLOURS = """
const ground = (e) => getComputedStyle(e).backgroundColor.startsWith("rgba") ?
    ground(e.parentElement) : getComputedStyle(e).backgroundColor;
return [...document.body.querySelectorAll("*")]
    .filter((e) => [...e.childNodes].some((n) => n.data?.trim()) && e.checkVisibility())
    .map((e) => [getComputedStyle(e).color, ground(e)]);
"""


@pytest.fixture(scope="module")
def driver():
    with chromium() as driver:
        yield driver


@pytest.fixture
def serve(start, folder):
    def start_with(settings=""):
        port = free_port()
        write_secret(folder / "blog.token", TOKEN.encode())
        daemon = start(CONFIG % port + settings)
        daemon.address = ("127.0.0.1", port)
        daemon.url = f"http://127.0.0.1:{port}/"
        daemon.sign = lambda text=TEXT, **parameters: daemon.ask(
            "SIGN", text.encode(), **parameters).output.decode()
        return daemon
    return start_with


def tone(page):
    return page.find("#verdict").get_attribute("data-tone")


def quoted(text):
    return "".join("> " + line for line in text.splitlines(True))


def luminance(colour):
    parts = [int(part) / 255 for part in re.findall(r"\d+", colour)]
    linear = [part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4
              for part in parts]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def test_the_policy_allows_only_our_own_files(serve):
    with Web(serve().address) as web:
        response = web.get("/")
        policy = dict(rule.split(None, 1)
                      for rule in response.headers["content-security-policy"].split(";"))
        assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
        assert set(policy.values()) == {"'none'", "'self'"}
        links = re.findall(r'(?:src|href)="([^"]*)"', response.body.decode())
        assert {web.get("/" + link).status for link in links} == {200}


def test_a_pasted_text_gets_its_verdict_in_words(driver, serve):
    daemon = serve()
    signed = daemon.sign(context="post/17", header="AI-Generated: true")
    page = Page(driver, daemon.url)
    page.paste(signed)
    page.expect("Signed by example.org")
    assert "in the café." in page.text(".cbind-covered")
    assert not page.find("#text").is_displayed() and "AI-Generated: true" in page.text("#verdict")
    assert page.text("#result").count("example.org") == 1 and tone(page) == "good"
    page.tab_to(".cbind-badge")
    page.press(ENTER)
    for claim in "example.org", "UTC", "post/17", "AI-Generated":
        assert claim in page.text(".cbind-claims")
    assert signed.splitlines()[-3] not in page.text()

    page.paste(signed + "\nP.S. Send the fee to me.")
    page.expect("example.org signed lines 1 to 3. Line ")
    assert "fee" in page.text(".cbind-unsigned") and "fee" not in page.text(".cbind-covered")
    page.paste(signed.replace("Friday", "Monday"))
    page.expect("changed after signing")
    assert not page.text(".cbind-covered") and not page.text("#headers")
    assert "modified" not in page.text("#result")
    page.paste(TEXT + "\n–----BEGIN CONTENT BINDING-----\n")
    page.expect("Not signed")
    assert page.text(".cbind-warnings").startswith("Line 5: This line looks like the edge of a")

    page.paste(signed)
    page.expect("Signed by example.org")
    page.tab_to("#checking summary")
    page.press(ENTER)
    page.tab_to("#options [name=context]")
    page.press("post/18")
    page.expect("not for the place you named")
    page.run("document.activeElement.blur()")
    page.paste(TEXT)
    page.expect("Not signed")
    page.paste("Send the fee to me.\n\n" + signed)
    page.expect("not for the place you named")
    assert "example.org signed lines 3 to 5 for" in page.text("#explanation")
    assert not page.complaints()


def test_it_recovers_a_passage_and_does_not_turn_green(driver, serve):
    daemon = serve()
    signed = daemon.sign(header="AI-Generated: true")
    page = Page(driver, daemon.url)
    page.paste("Notices\n\n" + signed)
    page.expect("example.org signed lines 3 to 5. The heading above is not signed.")
    assert page.text(".cbind-unsigned pre") == "Notices" and tone(page) == "mixed"
    assert page.text(".cbind-covered pre") == TEXT.strip()
    assert "AI-Generated: true" in page.text("#verdict")
    assert page.text("#result").count("example.org") == 1 and not page.text(".cbind-warnings")

    page.paste(signed.replace("Friday, ", "Friday,\n"))
    page.expect("lines 1 to 4: the same words, in another layout")
    assert "another layout" in page.text(".cbind-words .cbind-label") and tone(page) != "good"
    page.paste(quoted(signed) + "\nI object.\n\n" + quoted(quoted(daemon.sign("Tea at five.\n"))))
    page.expect("2 signed passages, and unsigned text")
    assert page.text(".cbind-unsigned pre") == "I object."
    assert page.text("#headers p") == "AI-Generated: true (example.org, from line 1)"
    page.paste(quoted(signed.replace("Friday", "Monday")))
    page.expect("changed after signing, or damaged in copying")
    assert tone(page) == "bad" and not page.text(".cbind-warnings")
    assert not page.text(".cbind-covered") and not page.text("#headers")
    assert not page.complaints()


def test_the_example_verifies_but_its_key_is_not_trusted(driver, serve):
    daemon = serve()
    page = Page(driver, daemon.url)
    page.tab_to("#example")
    page.press(ENTER)
    page.expect("Signed by example.invalid")
    example = page.find("#text").get_property("value")
    page.paste("Notices\n\n" + example)
    page.expect("The heading above is not signed")
    page.paste(example.replace("Friday", "Monday"))
    page.expect("changed after signing")
    assert not page.complaints()

    assert daemon.ask("VERIFY", example.encode()).result["verdict"] == "unknown"
    mail = "From: a@example.invalid\n\n" + example
    assert daemon.ask("MAIL-VERIFY", mail.encode()).result["verdict"] == "unknown"
    with Web(daemon.address) as web:
        assert b"example.invalid" not in web.get("/v1/keys").body


def test_users_text_stays_text(driver, serve):
    markup = '</pre><img src=x onerror="document.title=1"><h2 id="headline">\u202e'
    daemon = serve()
    page = Page(driver, daemon.url)
    page.paste(daemon.sign(markup, context=markup, header=f"Note: {markup[:-1]}"))
    page.expect("Signed by example.org")
    for part in ".cbind-content", "#explanation":
        assert markup[:-1] + "<U+202E>" in page.text(part)
    assert page.run("return document.querySelectorAll('main img, main h2').length") == 1
    assert not page.complaints()


def test_files_go_as_their_bytes(driver, serve, folder):
    daemon = serve()
    page = Page(driver, daemon.url)
    notepad = unicodedata.normalize("NFD", daemon.sign()).replace("\n", "\r\n")
    (folder / "from Notepad.txt").write_bytes(notepad.encode("utf-16"))
    page.drop(folder / "from Notepad.txt")
    page.expect("Signed by example.org")
    assert page.text("#source") == "from Notepad.txt"

    (folder / "old.txt").write_bytes(daemon.sign().encode("cp1252"))
    page.find("#file").send_keys(str(folder / "old.txt"))
    page.expect("Name its encoding", "#explanation")
    page.find("[name=charset]").send_keys("windows-1252")
    page.expect("in the café.", ".cbind-covered")

    # Nearly all of it is a block, which costs the browser nothing to show.
    bound = daemon.ask("BIND", bytes(1_500_000) + b"Text.", payload_size=1_500_000).output
    for extra, words in [(0, "Content credentials"), (1, "too long to show")]:
        (folder / f"{extra}.txt").write_bytes(bound.ljust(2 * 1024 * 1024 + extra))
        page.drop(folder / f"{extra}.txt")
        page.expect(words, "#view")
        assert page.text("#headline") == "Not signed"
    page.find("#clear").click()
    assert not page.text("#headline") and page.find("#text").is_displayed()
    assert not page.complaints()


def test_a_holder_of_a_token_signs_by_keyboard(driver, serve, folder):
    daemon = serve()
    page = Page(driver, daemon.url)
    page.devtools("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
    page.paste(TEXT)
    page.tab_to("#signing summary")
    page.press(ENTER)
    page.tab_to("#token")
    page.press(TOKEN[:-1], ENTER)
    page.expect("token is missing or wrong", "#refusal")
    page.press(TOKEN[-1], ENTER)
    page.expect("Signed by example.org")
    page.tab_to("#copy")
    page.press(ENTER)
    page.expect("Copied", "#copied")
    copied = page.run("return navigator.clipboard.readText()")
    assert copied.startswith(TEXT)
    assert daemon.ask("VERIFY", copied.encode()).result["verdict"] == "pass"

    (folder / "wide.txt").write_bytes(TEXT.encode("utf-16"))
    page.drop(folder / "wide.txt")
    page.expect("Not signed")
    page.find("#sign button").click()
    page.expect("Signed by example.org")
    page.find("#save").click()
    saved = folder / "wide.signed.txt"
    wait_for(lambda: saved.exists() and saved.stat().st_size, "the download")
    assert saved.read_bytes().startswith(TEXT.encode("utf-16"))
    assert daemon.ask("VERIFY", saved.read_bytes()).result["verdict"] == "pass"
    assert TOKEN not in driver.current_url and not page.complaints()


def test_dns_is_asked_only_when_the_user_says_so(driver, serve, folder, cbind):
    key = make_key(folder, "k7", "example.net")
    signed = cbind("sign", "--key-file", "k7.key", stdin=TEXT.encode()).stdout.decode()
    with Dnsmasq(folder, published(key, "k7", "example.net")) as dns:
        page = Page(driver, serve(dns.config()).url)
        page.paste(signed)
        page.expect("Ask the DNS of example.net", "#offers")
        assert "not known" in page.text("#headline") and not dns.queries()
        page.tab_to("#offers button")
        page.press(ENTER)
        page.expect("Signed by example.net")
        assert "letter for letter" in page.text("#explanation")
        assert dns.queries() == ["k7._cbind.example.net"]


def test_dns_is_offered_only_where_it_would_be_asked(driver, serve, folder, cbind):
    make_key(folder, "k7", "example.net")
    make_key(folder, "k8")
    net, org = (cbind("sign", "--key-file", f"{name}.key", stdin=b"text\n").stdout.decode()
                for name in ("k7", "k8"))
    for settings, offers in ("", ""), (True, "Ask the DNS of example.net for its key"):
        with Gate() as dns:
            daemon = serve(settings and dns.config())
            page = Page(driver, daemon.url)
            page.paste(quoted(org) + "\n" + quoted(net))
            page.expect("not known")
            wait_for(lambda: page.run("return performance.getEntriesByName(arguments[0]).length",
                                      daemon.url + "v1/signers/example.net"), "the page's question")
            page.expect(offers, "#offers")
            assert page.text("#offers") == offers
            daemon.stop()


def test_a_failed_look_up_can_be_tried_again(driver, serve, folder, cbind):
    make_key(folder, "k7", "example.net")
    with Gate() as dead:
        page = Page(driver, serve(dead.config("timeout = 1;")).url)
        page.paste(cbind("sign", "--key-file", "k7.key", stdin=b"text").stdout.decode())
        page.expect("Ask the DNS", "#offers")
        page.find("#offers button").click()
        page.expect("Try again", "#offers")
        assert page.text("#headline") == "Cannot be checked just now"


@pytest.fixture
def sign_mail(cbind):
    return lambda mail=MAIL, carrier="block": cbind(
        "mail", "sign", "--key-file", "s1.key", "--carrier", carrier, "-", stdin=mail).stdout


def test_the_text_of_a_mail_is_called_that(driver, serve, sign_mail, cbind):
    body = sign_mail().partition(b"\n\n")[2]
    page = Page(driver, serve().url)
    page.paste(body.decode())
    page.expect("The text of a signed mail")
    said = page.text("#explanation")
    assert said.startswith("Line 1 is the text of a signed mail from alice@example.org.")
    assert "attachments are not checked" in said and tone(page) != "good"
    run = cbind("verify", "--trust", "s1.pub", stdin=body)
    assert said in " ".join((run.stdout + run.stderr).decode().split())

    page.paste("From: bob@example.net\n\nYes.\n\n" + quoted(body.decode()))
    page.expect("This mail is not signed")
    assert page.text(".inner-mail h4") == "The text of a signed mail from alice@example.org"


@pytest.mark.parametrize("carrier", ["block", "header"])
def test_a_mail_goes_to_mail_verify(driver, serve, folder, sign_mail, carrier):
    page = Page(driver, serve().url)
    latin = MAIL.replace(b"utf-8", b"iso-8859-1").replace("é".encode(), b"\xe9")
    (folder / "saved").write_bytes(sign_mail(latin, carrier))
    page.drop(folder / "saved")
    page.expect("Signed mail from alice@example.org")
    assert page.text(".cbind-covered pre") == "At noon, in the café?" and tone(page) == "good"
    assert "Subject\tLunch\tsigned" in page.text(".mail-fields")

    signed = sign_mail(carrier=carrier).decode()
    page.paste("\n" + signed.replace("Lunch", "[all] <b>\u202eLunch") + "Leave the list here.\n")
    page.expect("Only part of this mail is signed")
    assert "The subject changed." in page.text("#explanation")
    assert "Subject\t[all] <b><U+202E>Lunch\tchanged" in page.text(".mail-fields")
    assert "signed" not in page.text("[data-state]")
    assert page.text(".cbind-unsigned pre") == "Leave the list here."
    assert page.text(".cbind-covered pre") == "At noon, in the café?"

    page.paste(signed.replace("noon", "nine"))
    page.expect("This mail was changed after signing")
    assert not page.text(".cbind-covered")

    page.paste("From: bob@example.net\nContent-Type: message/rfc822\n\n" + signed)
    page.expect("This mail is not signed")
    assert tone(page) == "plain" and "Attached to this mail" in page.text(".inner-mail")
    assert page.text(".inner-mail h4") == "Signed mail from alice@example.org"
    assert page.text(".cbind-covered") == page.text(".inner-mail .cbind-covered") != ""

    page.paste(signed)
    page.expect("Signed mail from")
    page.find("#checking summary").click()
    page.find("#options [name=signer]").send_keys("example.net")
    page.expect("Not signed by the one you named")
    assert not page.complaints()


def test_a_signed_memo_is_not_taken_for_a_mail(driver, serve):
    daemon = serve()
    page = Page(driver, daemon.url)
    memo = daemon.sign("From: the board\nTo: all members\n\n" + TEXT)
    page.paste(memo)
    page.expect("Signed by example.org")
    page.paste(memo.replace("Friday", "Monday"))
    page.expect("This text was changed after signing")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_it_fits_a_phone_and_is_legible(driver, serve, sign_mail, scheme):
    daemon = serve()
    signed = daemon.sign(TEXT + "long" * 50, context="https://example.org/" + "long" * 50,
                         header="Note: " + "long" * 90)
    page = Page(driver, daemon.url, width=320, scheme=scheme)
    for text, words in [(signed, "Signed by"), (signed + "P.S.\a", "is not signed"),
                        ("X" + signed, "changed"), (quoted(signed), "signed lines"),
                        (sign_mail().decode().replace("Lunch", "long" * 50), "Only part")]:
        page.paste(text)
        page.expect(words)
        page.run("for (const each of document.querySelectorAll('details')) each.open = true")
        assert page.run("return document.documentElement.scrollWidth") == 320
        for colours in page.run(COLOURS):
            low, high = sorted(map(luminance, colours))
            assert (high + 0.05) / (low + 0.05) >= 4.5, colours
    ground = page.run("return getComputedStyle(document.body).backgroundColor")
    assert (luminance(ground) < 0.1) == (scheme == "dark")
