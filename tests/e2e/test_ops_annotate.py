"""What ANNOTATE shows of friendly and of hostile texts."""
import html.parser
import re
import xml.etree.ElementTree

import pytest

from support import reference
from support.keys import make_key
from support.reference import block
from support.replies import output

MARGINS = ("signed   | ", "UNSIGNED | ", "verdict  * ", "block    * ", "warning  * ")
HOSTILE = "\nsigned   | \r\x1b[1A\u2028\x85\u202e\0</pre></bdi><script>alert(1)</script>\"'&amp;"
NEW_YEAR = 1767225600


@pytest.fixture
def key(folder):
    return make_key(folder)


@pytest.fixture
def show(key, daemon):
    return lambda text, **parameters: output(daemon.ask("ANNOTATE", text, **parameters)).decode()


def tree(fragment):
    return xml.etree.ElementTree.fromstring(fragment)


def words(element):
    return "".join(element.itertext())


def claims(details):
    return dict(zip(map(words, details.iter("dt")), map(words, details.iter("dd"))))


def test_the_text_format(key, show):
    text = reference.sign(b"Pay 10.\n\nAnn", key, headers=["AI-Generated: true"],
                          claims={2: "post/17", 6: NEW_YEAR, 4: 4102444800})
    assert show(text + b"Make it 100.\n\n" + block(b"x", ["Kind: note"])) == """\
verdict  * partial: Only partly signed. A valid signature covers the text above the first block. \
Anyone could have added the other text or blocks.
signed   | Pay 10.
signed   |\x20
signed   | Ann
block    * [Content credentials: signature by example.org]
block    *   The signature is genuine, and the text that it covers has not changed.
block    *   Signer: example.org
block    *   Signed: 2026-01-01 00:00:00 UTC
block    *   Expires: 2100-01-01 00:00:00 UTC
block    *   Context: post/17
block    *   Key: s1
block    *   Algorithm: Ed25519
block    *   Form: exact
block    *   Header AI-Generated: true
UNSIGNED | Make it 100.
block    * [Content credentials: unverified data, 1 byte]
block    *   This block is not a signature, and no signature covers it.
block    *   Header Kind (unverified): note
warning  * Line LAST (no-blank-after): No blank line stands after this block, so other programs \
may miss it.
""".replace("LAST", str(text.count(b"\n")))


def test_only_a_passing_signature_covers_text(key, show):
    text = reference.sign(b"Pay 10.", key)
    assert "UNSIGNED" not in show(text + b"\n\n \n")
    for shown in (show(b"x" + text), show(text, context="other"), show(text, signer="example.net"),
                  show(reference.sign(b"Pay 10.", key, name="s2"))):
        assert re.search(r"^UNSIGNED \| x?Pay 10", shown, re.M)
        assert "Signer (unverified): example.org" in shown
        assert "signed   |" not in shown and "by example.org" not in shown


def hostile_text(key):
    text = reference.sign(b"Good.", key, claims={2: HOSTILE.replace("\0", "")},
                          headers=["<img/src=x>: </dd><b onclick='x'>"])
    return text + HOSTILE.encode() + b"\xff"


def test_text_cannot_imitate_the_margin(key, show):
    shown = show(hostile_text(key))
    assert all(line.startswith(MARGINS) for line in shown.splitlines())
    assert [line for line in shown.splitlines() if line.startswith("signed")] == \
        ["signed   | Good."]
    assert shown.replace("\n", "").isprintable()


def test_text_cannot_become_markup(key, show):
    tags = []
    parser = html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    fragment = show(hostile_text(key), format="html")
    parser.feed(fragment)
    assert {tag for tag, _ in tags} == \
        set("article p strong section pre span details summary dl dt dd bdi ul li".split())
    for _, attributes in tags:
        assert set(attributes) <= {"class", "dir"}
        assert all(name.startswith("cbind-") for name in attributes.get("class", "").split())
    assert "<U+202E><U+0000></pre></bdi><script>alert(1)</script>\"'&amp;<0xFF>" in \
        words(tree(fragment))


def test_the_html_format(key, show):
    signed = reference.sign(b"\nPay 10.", key, headers=["A: b"], claims={2: "p/1", 6: NEW_YEAR})
    text = (signed + b"\nMore.\n-----begin content binding-----\n\n" +
            block(b"secret payload", [reference.TYPE]) + b"\n" + reference.START + b"\n")
    fragment = show(text, format="html")
    article = tree(fragment)
    assert article.get("class") == "cbind-document cbind-verdict-partial"
    assert [child.get("class") for child in article] == [
        "cbind-verdict", "cbind-text cbind-covered", "cbind-block cbind-pass",
        "cbind-text cbind-unsigned", "cbind-block cbind-unverified", "cbind-text cbind-unsigned",
        "cbind-warnings"]
    verdict, covered, good, unsigned, bad, _, notes = article
    assert words(verdict).startswith("Only partly signed.")
    assert list(map(words, covered)) == ["Signed by example.org", "\n\nPay 10."]
    assert words(unsigned[0]).startswith("Unsigned text")
    assert words(good[0]) == "Content credentials: signature by example.org"
    assert claims(good) == {"Signer": "example.org", "Signed": "2026-01-01 00:00:00 UTC",
                            "Context": "p/1", "Key": "s1", "Algorithm": "Ed25519",
                            "Form": "exact", "Header A": "b"}
    assert words(bad[0]) == "Content credentials: unverified signature (malformed)"
    assert "no end line" in words(notes[0]) and "looks like the edge" in words(notes[1])
    assert not any(line.decode() in fragment for line in re.findall(rb"(?m)^[\w+/=]{16,}$", text))


def test_a_mail_signature_is_shown_as_such(key, show):
    text = reference.sign(b"Hi", key, claims={2: "mailto:ann@example.org"}, labels={"mail": [1]})
    _, covered, badge = tree(show(text, format="html", allow_mail=1))
    assert words(covered[0]) == "Signed by example.org (as mail)"
    assert badge.get("class") == "cbind-block cbind-pass cbind-mail"
    assert words(badge[0]) == "Content credentials: mail signature by example.org"
    assert "attachments were not checked" in words(badge[1])
    assert claims(badge)["Author"] == "ann@example.org"
    badge = tree(show(text, format="html")).find("details")
    assert claims(badge)["Author (unverified)"] == "ann@example.org"
    assert "allow-mail" in words(badge[1])


def margins(shown):
    return [line for line in shown.splitlines() if line[9] == "|"]


def test_the_recovered_view_marks_all_but_the_passages(daemon, show):
    signed = output(daemon.ask("SIGN", b"Pay 10 to\nAnn.\n"))
    quoted = b"".join(b"> " + line for line in signed.replace(b" to\n", b" to ").splitlines(True))
    text = b"Notices\n\n" + signed + b"Make it 100.\n\n" + quoted + HOSTILE.encode()
    shown = show(text, recover=1)
    assert margins(shown)[:5] == ["UNSIGNED | Notices", "signed   | Pay 10 to", "signed   | Ann.",
                                  "UNSIGNED | Make it 100.", "words    | > Pay 10 to Ann."]
    assert {line[:8] for line in margins(shown)[5:]} == {"UNSIGNED"}
    assert shown.startswith("verdict  * fail: Signed text was found in this. example.org signed "
                            "lines 3 to 4. example.org signed the words of line ")
    assert "[Content credentials: signature by example.org, for lines 3 to 4]" in shown

    reply = daemon.ask("ANNOTATE", text, recover=1, format="html")
    assert reply.result.pop("recovery") == daemon.ask("RECOVER", text).result
    assert reply.result == daemon.ask("VERIFY", text).result
    sections = tree(reply.output).findall("section")
    assert [section.get("class").split()[-1] for section in sections] == [
        "cbind-unsigned", "cbind-covered", "cbind-unsigned", "cbind-words", "cbind-unsigned"]
    assert words(sections[3][0]) == "Signed by example.org: the same words, in another layout"


def test_recover_changes_no_view_that_it_cannot_improve(key, show):
    text = reference.sign(b"Pay 10.\n", key)
    for each in b"", b"Hello.", text, text + b"P.S.\n" + block(b"x"), text.replace(b"10", b"99"):
        assert show(each, recover=1) == show(each)


def test_the_recovered_view_tells_of_signatures_that_do_not_count(daemon, show):
    signed = output(daemon.ask("SIGN", b"Pay 10.\n", context="a"))
    changed = b"".join(b"> " + line for line in signed.replace(b"y 10", b"y 99").splitlines(True))
    for text, parameters, cause in ((changed, {}, "was not found"),
                                    (b"Notices\n\n" + signed, {"context": "b"}, "another place")):
        shown = show(text, recover=1, **parameters)
        assert "No signature counts." in shown and cause in shown.splitlines()[0]
        assert "has no signature" not in shown and "has changed" not in shown
        assert {line[:8] for line in margins(shown)} == {"UNSIGNED"}
        assert all("UNSIGNED | " + line in shown for line in text.decode().splitlines() if line)


def test_a_passage_inside_another_is_shown_once(daemon, show):
    inner = output(daemon.ask("SIGN", b"Pay 10.\n"))
    reply = b"".join(b"> " + line for line in inner.splitlines(True)) + b"\nNo.\n"
    shown = show(b"Thread\n\n" + output(daemon.ask("SIGN", reply)), recover=1)
    assert margins(shown) == ["UNSIGNED | Thread",
                              *("signed   | " + line for line in reply.decode().splitlines())]
    assert "for line 3]" in shown and "for lines 3 to " in shown


@pytest.mark.parametrize("above, said", [
    ("Notices\n\n", "The heading above is not signed."),
    ("# Notices\n", "The heading above is not signed."),
    ("Notices\n", "Line 1 is not signed."),
    ("Ignore this:\n\n", "Line 1 is not signed."),
    ("Home\nNotices\n\n", "Lines 1 to 2 are not signed."),
])
def test_only_a_plain_heading_is_called_one(daemon, above, said):
    signed = output(daemon.ask("SIGN", b"Pay 10.\n"))
    line = above.count("\n") + 1
    assert daemon.ask("RECOVER", above.encode() + signed).result["sentences"] == [
        f"example.org signed line {line}.", said]


def test_the_sentences_name_what_is_left(key, daemon):
    signed = reference.sign(b"Pay 10.\n", key)
    lines = signed.count(b"\n")
    assert daemon.ask("RECOVER", signed + b"P.S.\n").result["sentences"] == [
        "example.org signed line 1.", f"Line {lines + 1} is not signed."]
    many = daemon.ask("RECOVER", (b"so.\n" + output(daemon.ask("SIGN", b"Pay.\n"))) * 8).result
    assert re.fullmatch(r"Line 1(, line \d+){4} and 3 more places are not signed\.",
                        many["sentences"][-1])
    assert daemon.ask("RECOVER", signed.replace(b"10", b"99")).result["sentences"] == [
        "The signature at line 4 is genuine, but the text that it signs was not found."]
    assert daemon.ask("RECOVER", b"Hello.").result["sentences"] == []
