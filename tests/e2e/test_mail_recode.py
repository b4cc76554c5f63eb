"""Signing writes again what transport would break, and real readers show it as before."""
import base64
import re

import pytest

from readers import same
from support.letters import (FILE, HEADER, Post, attached, attachment, leaf, leaves, letter,
                             multipart)
from support.reference import END, START

BLOCK = re.compile(rb"\r?\n\r?\n%s.*?%s\r?\n" % (START, END), re.S)
FRAGILE = re.compile(rb"^From |^[^\r\n]{990}|\0|\r(?!\n)", re.M)
LONG = "<p>" + "Grüße -- From a=b " * 200 + "</p>"
TWIN = leaf(LONG, "text/html")
WORDS = b" ".join(b"word%d" % number for number in range(300))
ADDRESSES = [b"reader%d@example.net" % number for number in range(90)]
INNER = b"From: bob@example.net\nSubject: Earlier\n"


def encoded(kind, encoding, content):
    return b"Content-Type: %s\nContent-Transfer-Encoding: %s\n\n%s" % (kind, encoding, content)


PARTS = {
    "html": TWIN,
    "html-with-line-end": leaf(LONG + " \n\n", "text/html"),
    "sendmail-limit": leaf("." + "x" * 989 + "\n", "text/html"),
    "from": attachment("a.txt", b"One\nFrom two\n-- \n", "text/plain", "7bit"),
    "nul-and-cr": leaf("a\0b\rc\n", "text/csv"),
    "unknown-charset": leaf(b"From here\n", "text/csv; charset=klingon"),
    "utf-16-without-bom": leaf("Two\nlines", "text/csv", "utf-16", "binary", codec="utf-16-le"),
    "no-encoding-field": b"Content-Type: text/html\n\n" + b"x" * 2000,
    "patch": attachment("a.patch", b"From 1234 Mon\n--- a\n+++ b\n", "application/x-patch", "8bit"),
    "binary": attachment(content=FILE + b"\r\n\n.", encoding="binary"),
    "utf-16": leaf("\ufeffTwo\nlines", "text/csv", "utf-16", "binary", codec="utf-16-le"),
    "quoted-printable": encoded(b"text/html; charset=utf-8", b"quoted-printable", b"".join(
        b"x" * shift + b"=C3=BC--From =0A=0D=0A" * 50 + b"=\nFrom b\n" for shift in range(24))),
    "base64": encoded(b"image/png", b"base64", base64.b64encode(FILE * 3 + b"x")),
    "attached": attached(letter(multipart("alternative", leaf(), TWIN), INNER)),
    "attached-without-mime": attached(INNER + b"\nHello.\nFrom Bob\n"),
    "attached-header": attached(INNER + b"To: " + b", ".join(ADDRESSES) + b"\n\nHello.\n"),
    "part-header": leaf(LONG, "text/html", more="\nContent-Description: " + WORDS.decode()),
    "parameters": leaf("x", "text/csv", more="".join(f'; p{n}="a b {n:020}"' for n in range(50))),
    "margins": multipart("related", leaf("x", "text/html"), preamble=WORDS + b"\nFrom a\0\n",
                         epilogue=b"-" * 3000 + b"\nFrom b\n"),
}


@pytest.fixture
def post(cbind, folder):
    return Post(cbind, folder)


def assert_safe_and_shown_alike(post, readers, message):
    signed = post.sign(message)
    assert FRAGILE.search(message) and not FRAGILE.search(signed)
    assert post.verdict(signed) == "pass"
    assert post.verdict(re.sub(rb"\r?\n", b"\r\n", signed)) == "pass"
    unsigned = BLOCK.sub(b"", signed, 1)
    assert same.differences(readers.views(message), readers.views(unsigned), label=2) == []
    return unsigned


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"], ids=["lf", "crlf"])
@pytest.mark.parametrize("name", PARTS)
def test_a_fragile_part_is_made_safe_and_all_around_it_stays(post, readers, name, line_end):
    before, after = letter(multipart("mixed", leaf(), b"@@", attachment())).replace(
        b"\n", line_end).split(b"@@")
    head, blank, content = PARTS[name].partition(b"\n\n")
    is_binary = b": binary" in head
    message = before + (head + blank).replace(b"\n", line_end) + (
        content if is_binary else content.replace(b"\n", line_end)) + after
    unsigned = assert_safe_and_shown_alike(post, readers, message)
    assert unsigned.startswith(before) and unsigned.endswith(after)
    assert unsigned.count(b"\n") == unsigned.count(line_end)
    if is_binary:
        assert leaves(unsigned)[1].get_payload(decode=True) == content


def test_the_signed_part_may_follow_fragile_ones_and_be_one(post):
    text = leaf("From Ann\n", more="\nContent-Description: " + WORDS.decode())
    signed = post.sign(letter(multipart("alternative", TWIN, text, TWIN)))
    assert not FRAGILE.search(signed) and post.verdict(signed) == "pass"
    assert [part.get_payload(decode=True).decode()[:len(LONG)].split("\n")[0]
            for part in leaves(signed)] == [LONG, "From Ann", LONG]


@pytest.mark.parametrize("field", [
    b"Cc: " + b", ".join(ADDRESSES), b"Cc: " + b",".join(ADDRESSES),
    b"Cc: " + b",".join(b'"Berg, Bob" <%s>' % address for address in ADDRESSES),
    b"Reply-To: a@example.org,\n\t" + b", ".join(ADDRESSES),
    b'Subject: 5" ' + WORDS, b"Subject: " + b" ".join([b"=?utf-8?q?Gr=C3=BC=C3=9Fe?="] * 50),
    b"References: " + b" ".join(b"<%s>" % address for address in ADDRESSES),
    b"Mail-Followup-To: " + b", ".join(ADDRESSES),
], ids=["list", "tight-list", "names", "folded", "subject", "encoded-words", "thread", "followup"])
def test_a_long_line_of_the_top_header_is_folded(post, readers, field):
    header = HEADER.replace(b"Subject: Prices for May\n", b"") + field + b"\n"
    unsigned = assert_safe_and_shown_alike(post, readers, letter(header=header))
    assert re.sub(rb"\s", b"", unsigned) == re.sub(rb"\s", b"", letter(header=header))


@pytest.mark.parametrize("name", [b"References", b"In-Reply-To"])
@pytest.mark.parametrize("separator", [b"", b","], ids=["touching", "commas"])
def test_identifiers_without_white_space_are_folded_apart(post, name, separator):
    identifiers = [b"<%s>" % address for address in ADDRESSES]
    signed = post.sign(letter(header=HEADER + name + b": " + separator.join(identifiers) + b"\n"))
    assert not FRAGILE.search(signed) and post.verdict(signed) == "pass"
    assert separator.join(identifiers) in re.sub(rb"\r?\n <", b"<", signed)


@pytest.mark.parametrize("part", [
    attached(letter(multipart("signed", TWIN, leaf(b"x", "application/pgp-signature")), INNER)),
    attached(b"DKIM-Signature: v=1\nTo: " + b", ".join(ADDRESSES) + b"\n" + letter(TWIN, INNER)),
    attached(b"ARC-Message-Signature: i=1\n" + letter(attached(letter(TWIN, INNER)), INNER)),
    encoded(b"message/partial; id=a; number=1", b"7bit", INNER + b"\nFrom Bob\n"),
    encoded(b"text/html", b"x-uuencode", b"x" * 2000),
    encoded(b"image/png", b"base64", b"QQ==" * 500),
    leaf("x", "text/csv", more="\nContent-ID: <%s>" % ("x" * 1000)),
    leaf("x" * 989 + "\n>From here\n", "text/html"),
], ids=["multipart-signed", "dkim", "arc", "partial", "unknown-encoding", "undecodable",
        "no-place-to-fold", "just-safe"])
def test_what_cannot_or_need_not_be_written_again_stays(post, part):
    alone = letter(multipart("mixed", leaf(), part))
    signed = post.sign(alone)
    assert BLOCK.sub(b"", signed) == alone and post.verdict(signed) == "pass"
    followed = post.sign(letter(multipart("mixed", leaf(), part, leaf("From Ann", "text/html"))))
    assert b"\n=46rom Ann\n" in followed


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"], ids=["lf", "crlf"])
def test_a_last_close_delimiter_gets_its_line_end(post, line_end):
    message = letter(multipart("mixed", leaf(), attachment())).replace(b"\n", line_end)
    signed = post.sign(message.rstrip())
    assert BLOCK.sub(b"", signed) == message and post.verdict(signed) == "pass"


def test_a_signed_message_still_passes_after_it_was_attached(post):
    inner = post.sign(letter(multipart("alternative", leaf(), TWIN)))
    assert inner in post.sign(letter(multipart("mixed", leaf(), attached(inner))))
