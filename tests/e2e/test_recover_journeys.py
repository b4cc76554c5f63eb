"""A signed text on its way through real tools. CBIND_TEST_LIBREOFFICE=1 adds a slow one."""
import html
import os
import subprocess

from support.browser import chromium
from support.copying import (Browser, cmark, nl2br, paragraphs, pdftotext, pipe, pre,
                             python_markdown)
from support.paths import peer
from support.recovering import LETTER, quote

HEADERS = ["AI-Generated: true", "Note: see part two: the well-known end"]
# A signature without the label needs its line breaks back, so these can be guessed.
NOTE = LETTER.replace(",\nand", ", and").replace("all\nof", "all of").replace(",\nAnn", ", Ann")
FOOTER = "<div style='font-size: 9px'>Page <span class=pageNumber></span></div>"


def kept_lines(text):
    return f"<div style='white-space: pre-wrap'>{html.escape(text)}</div>"


def over_two_pages(browser, text):
    *above, last_digits, end = text.splitlines(True)
    return pdftotext(browser.pdf(
        kept_lines("".join(above)) + "<div style='break-before: page'></div>" +
        kept_lines(last_digits + end),
        displayHeaderFooter=True, headerTemplate="<i></i>", footerTemplate=FOOTER))


# Each with the text that it adds.
JOURNEYS = {
    "pre": (lambda b, text: b.copy(pre(text)), []),
    "nl2br": (lambda b, text: b.copy(nl2br(text)), []),
    "whole-page": (lambda b, text: b.copy(f"<h1>News</h1>{paragraphs(text)}<footer>Us</footer>"),
                   ["News", "Us"]),
    "cmark": (lambda b, text: b.copy(cmark(text)), []),
    "cmark-smart": (lambda b, text: b.copy(cmark(text, "--smart")), []),
    "cmark-quoted": (lambda b, text: b.copy(cmark(quote(text))), []),
    "cmark-fenced": (lambda b, text: b.copy(cmark(f"# News\n```\n{text}```\n")), ["News"]),
    "python-markdown": (lambda b, text: b.copy(python_markdown(text)), []),
    "python-markdown-smart": (lambda b, text: b.copy(python_markdown(text, "smarty")), []),
    "contenteditable": (lambda b, text: b.edit(text)[0], []),
    "inner-text": (lambda b, text: b.edit(text)[1], []),
    "pdf": (lambda b, text: pdftotext(b.pdf(kept_lines(text))), []),
    "pdf-layout": (lambda b, text: pdftotext(b.pdf(kept_lines(text)), "-layout"), []),
    "pdf-page-break": (over_two_pages, ["Page 1", "Page 2"]),
    "fold": (lambda b, text: pipe(text, peer("fold"), "-s", "-w40"), []),
    "fmt": (lambda b, text: pipe(text, peer("fmt"), "-w50"), []),
}


def check(recoverer, travel, added):
    for text, options in (LETTER, {"header": HEADERS}), (NOTE, {"words": 0}):
        paste = travel(recoverer.sign(text, **options))
        found = recoverer.only(paste)
        assert [run.strip() for run in found["unsigned"]] == added, paste
        assert found["match"] == "words" or found["output"].startswith(text), paste
        assert recoverer.statuses(paste.replace("-5", "5").replace("sorry", "glad")) == ["modified"]


def test_journeys(recoverer):
    with chromium() as driver:
        browser = Browser(driver)
        for journey, added in JOURNEYS.values():
            check(recoverer, lambda text: journey(browser, text), added)


if os.environ.get("CBIND_TEST_LIBREOFFICE"):
    def test_a_word_processor(recoverer, folder):
        def convert(name, kind):
            subprocess.run([peer("soffice"), f"-env:UserInstallation=file://{folder}/profile",
                            "--headless", "--convert-to", kind, name], cwd=folder, check=True)

        def through(kind, text):
            (folder / "a.txt").write_text(text, encoding="utf-8-sig")
            convert("a.txt", kind)
            if kind == "pdf":
                return pdftotext((folder / "a.pdf").read_bytes())
            convert("a.docx", "txt:Text (encoded):UTF8")
            return (folder / "a.txt").read_text(encoding="utf-8-sig")

        for kind in "docx", "pdf":
            check(recoverer, lambda text: through(kind, text), [])
