"""RECOVER on texts changed by hand: what it finds, and what it must not vouch for."""
import json
import re
import textwrap

import pytest

from support import reference
from support.daemon import LINE
from support.dns import Dnsmasq, published
from support.keys import make_key
from support.paths import VECTORS
from support.recovering import LETTER, Recoverer, quote
from support.replies import refused, result, warnings

BEGIN, END = reference.START.decode(), reference.END.decode()
HEADERS = ["AI-Generated: true", "Note: see part two: the  well-known \"end\" of it"]
with_and_without_label = pytest.mark.parametrize("words", [1, 0])


def in_block(change):
    def apply(signed):
        text, block = signed.split(BEGIN)
        return text + change(BEGIN + block)
    return apply


def cut(text, width, mark=""):
    return re.sub(f"(.{{{width}}})(?=.)", f"\\1{mark}\n", text)


def link(spelling):
    return lambda signed: signed.replace("Signer: example.org", "Signer: " + spelling)


def page_break(furniture, before):
    return lambda signed: re.sub(f"\n(?={before})", f"\n{furniture}", signed, 1)


# Each leaves the signed form within reach.
RESTORABLE = {
    "crlf": (lambda s: s.replace("\n", "\r\n"), []),
    "cr": (lambda s: s.replace("\n", "\r"), []),
    "bom-and-nfd": (lambda s: "\ufeff" + s.replace("\u00e9", "e\u0301"), []),
    "fence": (lambda s: f"# Notes\n```\n{s}```\nBye", ["text-above", "text-below"]),
    "indented": (lambda s: quote(s, "\t  "), ["indented"]),
    "quoted": (lambda s: quote(s, "> > > "), ["quoted"]),
    "quoted-and-trimmed": (lambda s: re.sub(" +\n", "\n", quote(s, " >> ")), ["quoted"]),
    "padded": (lambda s: s.replace("\n", "  \n"), ["delimiter", "block-layout", "white-space",
                                                   "blank-lines"]),
    "nbsp": (lambda s: s.replace(" ", "\u00a0"), ["delimiter", "white-space"]),
    "doubled": (lambda s: s.replace("\n", "\n\n"), ["block-layout", "blank-lines"]),
    "trimmed": (lambda s: s.replace("\n\n\n", "\n").strip(), ["blank-lines"]),
    "dash-lost": (lambda s: s.replace("-----B", "----B").replace("G-----", "G"), ["delimiter"]),
    "dash-escaped": (lambda s: s.replace("\n-----", "\n- -----"), ["delimiter", "block-layout"]),
    "spaced": (lambda s: s.replace("-----B", "----- B").replace("G---", "G ---"),
               ["delimiter", "block-layout"]),
    "typographic": (lambda s: s.replace("-----", "\u2014\u2013"), ["delimiter"]),
    "escaped": (lambda s: s.replace("\n-----", "\n\\-----"), ["delimiter"]),
    "box-drawing": (lambda s: s.replace("-----", "\u2500" * 5), ["delimiter"]),
    "joined": (in_block(lambda b: b.replace("\n", " ")), ["block-lines-joined"]),
    "wrapped": (in_block(lambda b: textwrap.fill(b, 33)), ["block-lines-joined", "block-layout"]),
    "cut": (in_block(lambda b: cut(b, 27)), ["delimiter", "block-layout"]),
    "hyphenated": (lambda s: re.sub(r"(\n0oR.{40}|applica)", "\\1-\n", s), ["block-layout"]),
    "mail-link": (link("example.org <http://example.org/>"), ["block-layout"]),
    "markdown-link": (link("[example.org](https://example.org)"), ["block-layout"]),
    "chat-link": (link("<http://example.org|example.org>"), ["block-layout"]),
    "form-feed": (page_break("\n\f", ".*\n-----END"), ["block-layout"]),
}


@with_and_without_label
@pytest.mark.parametrize("headers", [[], HEADERS], ids=["plain", "headers"])
def test_the_signed_text_is_restored(recoverer, words, headers):
    signed = recoverer.sign(LETTER, words=words, header=headers)
    for name, (change, repairs) in RESTORABLE.items():
        paste = change(recoverer.sign(LETTER, words=words, header=[
            header.replace("  ", " ") for header in headers]) if name == "wrapped" else signed)
        found = recoverer.only(paste)
        assert found["match"] == "intact", name
        assert found["output"].lstrip("\ufeff").startswith(LETTER + "\n\n" + BEGIN), name
        assert set(found["repairs"]) <= set(repairs), name
        assert bool(found["repairs"]) == bool(repairs), name
        assert found["unsigned"] == (["# Notes\n```", "```\nBye"] if name == "fence" else []), name
        assert len(found["headers"]) == 2 + len(headers)


ONE_LINE = "It's \"fine\" -- the well-known neighbours meet in the office at noon... for a while.\n"
RELAID = {
    "wrapped": lambda s: s.replace(" meet ", "\nmeet "),
    "indented-alone": lambda s: "    " + s,
    "typeset": lambda s: s.replace("'", "\u2019").replace("...", "\u2026").replace(
        '"fine" --', "\u201c\ufb01ne\u201d \u2013"),
    "after-hyphen": lambda s: s.replace("well-", "well-\n"),
    "hyphenated": lambda s: s.replace("neighbours", "neigh-\nbours").replace("well-", "well-\n"),
    "terminal": lambda s: cut(s, 40),
    "quoted-in-a-terminal": lambda s: cut(quote(s), 41),
}


@pytest.mark.parametrize("name", RELAID)
def test_another_layout_is_called_words_or_restored_without_the_label(recoverer, name):
    found = recoverer.only(RELAID[name](recoverer.sign(ONE_LINE)))
    assert (found["match"], found["unsigned"]) == ("words", [])
    assert recoverer.only(found["output"])["unsigned"] == []
    found = recoverer.only(RELAID[name](recoverer.sign(ONE_LINE, words=0)))
    assert found["match"] == "intact" and found["output"].startswith(ONE_LINE)


@pytest.mark.parametrize("form", ["exact", "relaxed"])
def test_lost_blank_lines_are_guessed_without_the_label(recoverer, form):
    paste = re.sub("\n+", "\n", "Heading\n" + recoverer.sign(LETTER, words=0, form=form))
    assert recoverer.only(paste)["unsigned"] == ["Heading"]


@pytest.mark.parametrize("width", [72, 79, 1000])
def test_line_breaks_that_became_spaces_are_guessed_without_the_label(recoverer, width):
    text = textwrap.fill(ONE_LINE * 4, width, break_on_hyphens=False) + "\n\nThank you,\nAnn Lee\n"
    paste = re.sub("(?<=.)\n(?=.)", " ", recoverer.sign(text, words=0)).replace("'", "\u2019")
    found = recoverer.only("Heading\n\n" + paste)
    assert found["output"].startswith(text) and "line-breaks" in found["repairs"]


@with_and_without_label
@pytest.mark.parametrize("text", ["", "\n", "No line end", "\n\nBlank above\n\n\n", " a \n \n",
                                  ">\n> Quoted\n>", "\ufeff\ufeffTwo marks", f" {BEGIN}\n {END}\n",
                                  f"{BEGIN}\nRejected!\n"], ids=ascii)
def test_what_verify_passes_is_intact(recoverer, text, words):
    signed = recoverer.sign(text, words=words)
    found = recoverer.only(signed)
    assert (found["match"], found["unsigned"], found["repairs"]) == ("intact", [], [])


def test_the_vectors_that_pass_are_intact_and_no_others(start):
    trust = f"trust = ( {{ file = {json.dumps(str(VECTORS / 'keys'), ensure_ascii=False)}; }} );\n"
    with start(trust + LINE).client() as client:
        for path in [*VECTORS.glob("verify/*.txt"), *VECTORS.glob("frozen/*.txt")]:
            expected = json.loads(path.with_suffix(".json").read_bytes())
            found = result(client.ask("RECOVER", path.read_bytes(), **expected["parameters"]))
            statuses = [entry["status"] for entry in found["unverified"]]
            assert len(found["passages"]) >= expected["statuses"].count("pass"), path.stem
            if "modified" not in expected["statuses"]:
                assert statuses == [each for each in expected["statuses"] if each != "pass"], path


def test_the_samples(start):
    trust = f"trust = ( {{ file = {json.dumps(str(VECTORS / 'paste/s1.pub'))}; }} );\n"
    with start(trust + LINE).client() as client:
        for name in ("original", "one-blank-line", "heading-above", "markdown-joined", "pdftotext",
                     "quoted", "space-after-end", "form-feed", "spaces-line"):
            found = Recoverer(client).only((VECTORS / f"paste/{name}.txt").read_text())
            assert found["match"] == "intact" and "Meet at noon." in found["text"]
            assert found["unsigned"] == ["Notices"] * (name == "heading-above")
        padded = (VECTORS / "paste/spaces-line.txt").read_bytes()
        assert warnings(client.ask("VERIFY", padded)) == []


@with_and_without_label
def test_a_thread(recoverer, words):
    first = recoverer.sign("Is it noon?\n", words=words)
    second = recoverer.sign("Ann wrote:\n" + quote(first) + "\nYes.\n", words=words)
    third = recoverer.sign("Good.\n", words=words)
    paste = f"From Bob:\n{quote(second)}\nFrom Ann:\n{third}\nP.S. Pay.\n"
    found = recoverer.recover(paste)
    assert [(each["line"], each["depth"], each["match"]) for each in found["passages"]] == \
        [(3, 2, "intact"), (2, 1, "intact"), (paste.split("\n").index("Good.") + 1, 0, "intact")]
    assert [each["output"] for each in found["passages"]] == [first, second, third]
    assert [run["text"] for run in found["unsigned"]] == ["From Bob:", "From Ann:", "P.S. Pay."]
    refused(recoverer.client.ask("RECOVER", paste.encode(), passage=4), "not-found", "has 3")

    changed = recoverer.recover(paste.replace("Yes.", "No."))
    assert [each["output"] for each in changed["passages"]] == [first, third]
    assert any("No." in run["text"] for run in changed["unsigned"])


@with_and_without_label
def test_later_signatures_cover_the_text_before_the_first_block(recoverer, words):
    opaque = reference.block(b"claims", ["Note: pay me"]).decode()
    twice = recoverer.sign(recoverer.sign(f"Text\n\n{opaque}", words=words), words=words)
    thrice = recoverer.sign(twice + "\nMore\n", words=words, allow_unsigned=1, context="x")
    found = recoverer.recover(quote(thrice))
    assert [each["text"] for each in found["passages"]] == ["> Text"] * 3
    assert [run["text"] for run in found["unsigned"]] == [quote(opaque).strip(), "> More"]


@with_and_without_label
def test_a_block_that_is_copied_under_another_text(recoverer, words):
    signed = recoverer.sign("Pay 5.\n", words=words)
    copy = signed.replace("Pay 5.", "Pay 500.")
    found = recoverer.recover(signed + copy)
    assert [each["text"] for each in found["passages"]] == ["Pay 5.\n"]
    assert [each["status"] for each in found["unverified"]] == ["modified"]
    assert [run["text"] for run in found["unsigned"]] == [copy.strip()]


@with_and_without_label
@pytest.mark.parametrize("signed, shown", [
    ("Pay 5.", "Do not Pay 5."), ("Pay 5.", "Pay 5. Not."), ("Pay 5.", "Pay 5.\nNot."),
    ("Pay 5.", "Pay -5."), ("Pay -5.", "Pay 5."), ("Pay 5.", "Pay \u00ad5."),
    ("Pay 5.", "Pay \u22125."), ("Pay - 5.", "Pay -5."), ("Pay -5.", "Pay -\n5."),
    ("it\u20145", "it\u2014-5"), ("10-20", "1020"), ("1020", "10-\n20"), ("10 20", "1020"),
    ("Pay 15.", "Pay \u202e15\u202c."), ("a 1 2", "a \u200f1 \u200f2"),
    ("x > 5", "x\n> 5"), ("x\n> 5", "x > 5"), ("x\n5", "x\n>\n5"), ("x\n>\n5", "x\n5"),
    ("I agree.", "> I agree."), ("> I agree.", "I agree."), ("> a\nb", "> a\n> b"),
    ("> a b", "> a\nb"), ("From me", ">From me"), ("a\n> b", "a\f> b"),
    ("> well-known", "> well-\nknown"), ("nowhere", "now\nhere"), ("now here", "nowhere"),
    ("a b", "b a"), ("Pay", "P\u0430y"), ("", "Pay 5."), ("Pay 5.", "Do not\rPay 5."),
    ("> a b", "> a\u2028b"), ("a > b", "a\u2029> b"), ("> a", ">\x85a"), ("> a b", "> a \v b"),
], ids=ascii)
def test_another_meaning_is_not_found(recoverer, words, signed, shown):
    block = recoverer.sign(signed, words=words, reply="block").lstrip()
    assert recoverer.statuses(f"{shown}\n\n{block}") == ["modified"]
    quoted = re.sub("(?m)^(?=.|\n)", "> ", f"{shown}\n\n{block}")
    assert recoverer.statuses(quoted) == ["modified"]


def test_a_text_that_is_quoted_less_than_its_block_is_not_found(recoverer):
    block = recoverer.sign("I agree.", reply="block")
    assert recoverer.statuses("I agree." + quote(block)) == ["modified"]


@pytest.mark.parametrize("headers", [[], HEADERS], ids=["plain", "headers"])
@pytest.mark.parametrize("smuggled", ["7", "Paid", "Pay me now", "Note: pay me", "\u20ac5",
                                      "Page 1 of 2\n\n\fThe Gazette"])
def test_text_inside_a_block_is_unsigned(recoverer, headers, smuggled):
    signed = recoverer.sign(LETTER, header=headers)
    start = signed.index(BEGIN)
    for gap in re.finditer("[\n ]", signed[start:]):
        at = start + gap.end()
        paste = signed[:at] + smuggled + gap[0] + signed[at:]
        found = recoverer.recover(paste)
        assert any(smuggled in run["text"] for run in found["unsigned"]), paste
        if gap[0] == "\n" and not smuggled.startswith("Note:"):
            assert [run["text"].strip() for run in found["unsigned"]] == [smuggled], paste


def test_text_beside_a_delimiter_is_unsigned(recoverer):
    signed = recoverer.sign("Pay 5.\n")
    assert recoverer.only(signed.replace(END, END + " Not."))["unsigned"] == [" Not."]
    assert recoverer.only(signed.replace(END, "Not. " + END))["unsigned"] == ["Not. "]
    assert recoverer.statuses(signed.replace(BEGIN, "Not. " + BEGIN)) == ["modified"]
    assert recoverer.only(signed.replace("\n", " "))["text"] == "Pay 5."


def test_headers_cannot_change(recoverer):
    signed = recoverer.sign("Text", header="AI-Generated: true")
    assert recoverer.statuses(signed.replace("true", "false")) == ["bad-signature"]
    assert recoverer.statuses(signed.replace("AI-Generated: true\n", "")) == ["bad-signature"]
    for before in "Type", "Signer", "AI-", "\n0oR", "-----END":
        added = signed.replace("\n" + before, "\nSigner: bank.example\n" + before)
        assert recoverer.statuses(added) in (["malformed"], ["bad-signature"])
    for signer in "example.com", "example.org.evil.example", "exam-ple.org", "my.example.org":
        assert recoverer.statuses(signed.replace("example.org", signer)) in \
            (["malformed"], ["bad-signature"])


def test_the_statuses_are_those_of_verify(recoverer, folder):
    paste = quote(recoverer.sign("Text", context="here"))
    assert recoverer.only(paste, signer="example.org", context="here")["match"] == "intact"
    assert recoverer.statuses(paste, signer="example.com") == ["wrong-signer"]
    assert recoverer.statuses(paste, context="there") == ["wrong-context"]
    stranger = make_key(folder, "s2")
    assert recoverer.statuses(reference.sign(b"Text", stranger, name="s2").decode()) == \
        ["unknown-key"]
    assert recoverer.statuses(reference.sign(b"Text", stranger).decode()) == ["bad-signature"]


def test_an_old_signature_and_a_label_of_another_shape(start, folder):
    key = make_key(folder, "s2")
    with start('trust = ( { file = "s2.pub"; } );\n' + LINE).client() as client:
        recoverer = Recoverer(client)
        old = reference.sign(b"Text", key, name="s2", claims={6: 1000}).decode()
        assert recoverer.statuses(old, max_age=60) == ["expired"]
        for value in 5, [4], [-1, bytes(32)], [2**64 - 1, bytes(32)], [4, b""], [4, bytes(32)]:
            odd = reference.sign(b"Text", key, name="s2", labels={"words": value}).decode()
            assert recoverer.only(odd)["match"] == "intact"


def test_dns_is_asked_once_for_each_key_of_the_named_signer(start, folder):
    key = make_key(folder, "k1", "dns.example")
    paste = "".join(quote(reference.sign(b"Text", key, signer=signer, name="k1").decode())
                    for signer in ("dns.example", "other.example", "dns.example"))
    with Dnsmasq(folder, published(key, "k1", "dns.example")) as dns:
        with start(LINE + dns.config()).client() as client:
            assert Recoverer(client).statuses(paste) == ["unknown-key"] * 3
            assert dns.queries() == []
            assert len(Recoverer(client).recover(paste, signer="dns.example")["passages"]) == 2
        assert dns.queries() == ["k1._cbind.dns.example"]


def test_charsets_and_a_lone_cr(recoverer):
    ask, signed = recoverer.client.ask, recoverer.sign(LETTER)
    assert result(ask("RECOVER", signed.encode("utf-16")))["passages"]
    assert result(ask("RECOVER", signed.encode("latin-1"), charset="latin-1"))["passages"]
    refused(ask("RECOVER", signed.encode("latin-1")), "invalid-utf8", "charset")
    assert result(ask("RECOVER", b"Caf\xe9\n" + signed.encode()))["unsigned"][0]["size"] == 4
    assert warnings(ask("RECOVER", signed.replace("We are", "We\rare").encode())) == ["bare-cr"]
