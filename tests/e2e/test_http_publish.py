"""ANNOTATE's copyable fragment on a site without scripts, through Chromium's own clipboard."""
import functools
import http.server
import threading

import pytest

from support.browser import CONTROL, Page, chromium
from support.paths import SOURCE
from support.replies import output

SITE = """<!DOCTYPE html><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'self'">
<link rel="stylesheet" href="view.css"><h1>Notices</h1>%s<footer>Contact us</footer>"""
PLAIN = "Dear members,\n\nwe meet on Friday.\n"
TEXTS = [PLAIN, "No line end", "\ufeffFrom Notepad\r\n\r\nwith CR LF\r\n",
         "\n\n  indented\ttab  \n\n\n\n<b>&amp; \"quotes\"</b> \n\n\n", "wrapped line " * 40,
         "soft\u00adly, zero\u200bwidth, \u202eturned\u202c, form\ffeed, שלום, 日本語\n"]


@pytest.fixture(scope="module")
def driver():
    with chromium() as driver:
        yield driver


@pytest.fixture
def publish(driver, daemon, folder):
    site = folder / "site"
    site.mkdir()
    style = (SOURCE / "src/proto/http/page/view.css").read_text()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)

    def open_page(signed, more_style=""):
        fragment = output(daemon.ask("ANNOTATE", signed, format="html", copyable=1)).decode()
        name = f"{len(list(site.iterdir()))}.html"
        (site / "view.css").write_text(style + more_style)
        (site / name).write_bytes((SITE % fragment).encode())
        return Page(driver, f"http://127.0.0.1:{server.server_port}/{name}")

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield open_page
        server.shutdown()


def verdict(daemon, text):
    return daemon.ask("VERIFY", text.encode()).result["verdict"]


def test_a_click_selects_a_text_that_verifies(daemon, publish):
    for text in TEXTS:
        once = output(daemon.ask("SIGN", text.encode(), header="Note: <i>&"))
        page = publish(output(daemon.ask("SIGN", once)))
        page.find(".cbind-content").click()
        copied = page.copy()
        assert verdict(daemon, copied) == "pass", copied
        assert copied.count("BEGIN CONTENT BINDING") == 2
        source = page.box("span.cbind-source")
        assert source["width"] <= 1 and source["height"] <= 1


def test_a_no_break_space_needs_the_relaxed_form(daemon, publish):
    """Chromium copies it as a space."""
    for form, match in ("relaxed", "intact"), ("exact", "words"):
        page = publish(output(daemon.ask("SIGN", "10\u00a0km\n".encode(), form=form)))
        page.find(".cbind-content").click()
        copied = page.copy()
        assert (verdict(daemon, copied) == "pass") == (form == "relaxed")
        assert daemon.ask("RECOVER", copied.encode()).result["passages"][0]["match"] == match


def test_the_whole_page_recovers(daemon, publish):
    page = publish(output(daemon.ask("SIGN", PLAIN.encode())) + b"P.S. Bring cash.\n")
    page.find(".cbind-covered pre").click()
    assert verdict(daemon, page.copy()) == "pass"
    page.press(CONTROL, "a")
    copied = page.copy().encode()
    result = daemon.ask("RECOVER", copied).result
    assert [passage["match"] for passage in result["passages"]] == ["intact"]
    assert [copied[run["offset"]:][:run["size"]].split() for run in result["unsigned"]] == [
        [b"Notices"], b"P.S. Bring cash. Contact us".split()]


def test_a_site_may_leave_the_selection_free(daemon, publish):
    page = publish(output(daemon.ask("SIGN", PLAIN.encode())),
                   ".cbind-copyable .cbind-content { user-select: text }")
    box = page.box(".cbind-content")
    page.mouse("mousePressed", box["left"] + 4, box["top"] + 20)
    for kind in "mouseMoved", "mouseReleased":
        page.mouse(kind, box["right"] - 4, box["bottom"] - 20)
    assert verdict(daemon, page.copy()) == "pass"


def test_only_a_copyable_fragment_has_the_block(daemon):
    signed = output(daemon.ask("SIGN", PLAIN.encode()))
    assert b"BEGIN" not in output(daemon.ask("ANNOTATE", signed, format="html"))
    for wrong in {}, {"format": "html", "recover": 1}:
        assert daemon.ask("ANNOTATE", signed, copyable=1, **wrong).result["error"] == "bad-request"
