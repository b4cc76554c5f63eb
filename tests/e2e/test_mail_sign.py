"""`cbind mail sign`, held against Python's email package and a second reading of the format."""
import re

import pytest

from support import reference
from support.letters import (HEADER, HTML, TEXT, Post, attached, attachment, leaf, leaves, letter,
                             multipart, rich_letter)
from support.reference import END, START

ENCODINGS = ["8bit", "quoted-printable", "base64"]
TWIN = leaf(HTML, "text/html")
BLOCK = re.compile(rb"\r?\n\r?\n%s.*%s\r?\n" % (START, END), re.S)


@pytest.fixture
def post(cbind, folder):
    return Post(cbind, folder)


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
@pytest.mark.parametrize("body, index, number", [
    (leaf(), 0, "1"),
    (multipart("alternative", leaf(), TWIN), 0, "1"),
    (multipart("mixed", attachment(), leaf(), attachment(), leaf("Second.\n")), 1, "2"),
    (multipart("related", multipart("alternative", TWIN, leaf()), attachment()), 1, "1.2"),
    (multipart("mixed", attached(letter()), attachment("a.txt", b"File.\n", "text/plain"), leaf()),
     2, "3"),
    (multipart("mixed", multipart("alternative", leaf(), TWIN, boundary="b.ALT"), boundary="b",
               preamble=b"Before.\n", epilogue=b"After.\n"), 0, "1.1"),
    (multipart("mixed", leaf(), attached(letter(multipart("digest")))), 0, "1"),
], ids=["alone", "twin", "between-files", "related", "behind-others", "prefix-boundary",
        "broken-attachment"])
def test_only_a_block_is_added_to_the_first_own_text(post, body, index, number, line_end):
    message = letter(body).replace(b"\n", line_end)
    result, signed = post.splice(message, index)
    assert result["part"] == number
    assert BLOCK.sub(b"", signed) == message
    assert signed.count(b"\n") == signed.count(line_end)
    assert post.verdict(signed) == "pass"


@pytest.mark.parametrize("label, codec, text", [
    ("ISO_8859-1", "latin-1", TEXT), ('"latin1"', "cp1252", "“5 €”\n"),
    ("iso-8859-15", None, "5 €\n"), ("koi8-r", None, "Привет\n"),
    ("x-cp1251", "cp1251", "Привет\n"), ("iso-8859-8-i", "iso-8859-8", "שלום\n"),
    ("windows-1255", None, "שלום"), ("windows-874", "cp874", "สวัสดี\n"),
    ("gb2312", "gbk", "你好镕\n"), ("big5", None, "你好\n"), ("x-sjis", "cp932", "①表示\n"),
    ("ks_c_5601-1987", "cp949", "안녕 똠\n"), ("euc-jp", None, "日本語\n"),
    ("iso-2022-jp", None, "日本語"), ("iso-2022-kr", None, "안녕"), ("utf-7", None, TEXT),
    ("us-ascii", "utf-8", TEXT), ("utf8", "utf-8", "\ufeff" + TEXT)])
def test_the_block_is_written_in_the_parts_charset(post, label, codec, text):
    for encoding in ENCODINGS:
        message = letter(leaf(text, charset=label, codec=codec, encoding=encoding))
        result, signed = post.splice(message, codec=codec)
        assert result["encoding"] == encoding
    assert post.verdict(signed) == "pass"


@pytest.mark.parametrize("label, mark, codec", [
    ("utf-16", "\ufeff", "utf-16-le"), ("utf-16", "\ufeff", "utf-16-be"),
    ("utf-16le", "", "utf-16-le"), ("utf-32", "\ufeff", "utf-32-be")])
def test_wide_text_keeps_its_byte_order(post, label, mark, codec):
    data = (mark + TEXT).encode(codec)
    escaped = b"=\n".join(b"=%02X" % byte for byte in data) + b"=\n"
    head = f"Content-Type: text/plain; charset={label}\nContent-Transfer-Encoding: ".encode()
    for body in (leaf(mark + TEXT, charset=label, codec=codec, encoding="base64"),
                 head + b"quoted-printable\n\n" + escaped, head + b"binary\n\n" + data):
        _, signed = post.splice(letter(body), codec=codec)
        assert post.verdict(signed.replace(b"\n", b"\r\n")) == "pass"


def test_shifted_text_is_returned_to_ascii(post):
    signed = post.sign(letter(leaf(b"\x1b$BF|K\\", "text/plain; charset=iso-2022-jp")))
    assert leaves(signed)[0].get_payload(decode=True).decode("iso-2022-jp").startswith(
        "日本\n\n" + START.decode())
    assert post.verdict(signed) == "pass"


@pytest.mark.parametrize("message", [
    HEADER + b"\nNo MIME fields.\n", HEADER + b"\n" + TEXT.encode(), HEADER + b"\nNo line end",
    HEADER + b"\n", HEADER, HEADER.rstrip(), letter(leaf("", encoding="base64")),
    letter(multipart("mixed", b"\nNo fields.", attachment())),
    letter(multipart("mixed", b"Content-Type: text/plain", attachment())),
    letter(multipart("mixed", b"Content-Type: text/plain\n", attachment())),
    letter(leaf("Soft \nlines, \n From stuffed\n> quoted \n> on\n", more="; format=flowed")),
    letter(leaf("Sp \nlit wo \nrds and a last ", more="; format=flowed; delsp=yes")),
    letter(leaf("-----BEGIN PGP PUBLIC KEY BLOCK-----\n")),
], ids=["no-mime", "unlabelled", "no-final-newline", "empty", "no-blank-line", "no-line-end",
        "empty-base64", "bare-part", "part-without-blank", "empty-part", "flowed", "delsp", "key"])
def test_odd_shapes_are_signed(post, message):
    result, signed = post.splice(message)
    assert not result["recoded"]
    assert post.verdict(signed) == "pass"


@pytest.mark.parametrize("encoding", ["8bit", "quoted-printable"])
@pytest.mark.parametrize("line", [b"x" * 999, b"From here on", b"a\rb", b"a\0b"],
                         ids=["long", "from", "cr", "nul"])
def test_a_part_that_transport_would_damage_becomes_quoted_printable(post, encoding, line):
    part = b"Content-Transfer-Encoding: %s\nContent-ID: <t>\n\nHi \n%s\n-- \nAnn\n" % (
        encoding.encode(), line)
    for message in (letter(part), letter(multipart("alternative", part, TWIN))):
        _, signed = post.splice(message)
        text = leaves(signed)[0]
        assert text.items()[-2:] == [("Content-Transfer-Encoding", "quoted-printable"),
                                     ("Content-ID", "<t>")]
        assert all(re.fullmatch(r"(?!From )([ -~]{0,75}[!-~])?", row)
                   for row in text.get_payload().split("\n"))


def test_a_recoded_message_without_mime_fields_gets_them(post):
    _, signed = post.splice(HEADER + "\nFrom Zoë\n".encode())
    assert signed.startswith(
        HEADER + b"MIME-Version: 1.0\nContent-Type: text/plain; charset=utf-8\n"
        b"Content-Transfer-Encoding: quoted-printable\n\n=46rom Zo=C3=AB\n")


def test_a_block_never_reads_as_a_boundary(post):
    result, signed = post.splice(letter(multipart("mixed", leaf(), attachment(), boundary="---")))
    assert result["recoded"] and b"\n=2D----BEGIN" in signed


def test_a_character_survives_in_every_quoted_printable_column(post):
    lines = ["x" * column + character + tail for column in range(80)
             for character in "é€😀" for tail in ("", " ", "y")]
    _, signed = post.splice(letter(leaf("From \n" + "\n".join(lines))))
    assert max(map(len, signed.split(b"\n"))) == 76
    for column in range(64, 78):
        post.splice(letter(leaf("x" * column + "€ ", encoding="quoted-printable")))


CALENDAR = leaf("BEGIN:VCALENDAR\n", "text/calendar")
LEFT_ALONE = {
    "signed-or-encrypted": [
        letter(multipart("signed", leaf(), leaf(b"x", "application/pgp-signature"))),
        letter(multipart("encrypted", leaf(b"Version: 1", "application/pgp-encrypted"))),
        letter(multipart("mixed", multipart("signed", leaf(), attachment()), leaf("Footer\n"))),
        letter(leaf(b"x", "application/pkcs7-mime", encoding="base64")),
        letter(leaf("-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\nHi\n")),
        letter(leaf("See:\n-----BEGIN PGP MESSAGE-----\n", encoding="base64"))],
    "report": [letter(multipart("report", leaf(), leaf(b"Status: 5", "message/delivery-status")))],
    "no-text": [
        letter(TWIN), letter(CALENDAR), letter(attached(letter())),
        letter(attachment("a.txt", b"Hi\n", "text/plain")), letter(leaf(more="; name=a.txt")),
        letter(multipart("mixed", TWIN, leaf(more="; name=a.txt"))),
        letter(multipart("related", TWIN, leaf())), letter(multipart("digest", b"\n" + letter()))],
    "undecodable": [
        letter(leaf(charset="utf-8", codec="latin-1")), HEADER + b"\ncaf\xe9\n",
        letter(leaf(charset="klingon", codec="utf-8")), letter(leaf(encoding="x-uuencode")),
        letter(leaf(charset="utf-16", codec="utf-16-le", encoding="base64")),
        letter(leaf(b"\x82", "text/plain; charset=shift_jis")),
        letter(leaf(encoding="base64")) + b"Footer\n",
        letter(leaf(encoding="quoted-printable")) + b"a==41\n"],
    "no-author": [
        letter(header=b"To: bob@example.net\n"), letter(header=HEADER + b"From: b@example.org\n"),
        letter(header=b"From: a@example.org, b@example.org\n"),
        letter(header=b"From: Team: a@example.org;\n")],
    "no-key": [letter(header=b"From: ann@example.com\n")],
    "dkim-signed": [b"DKIM-Signature: v=1; d=example.org\n" + letter()],
    "unclosed-block": [letter(leaf(b"See:\n\n" + START + b"\n\nSGk=\n"))],
    "malformed": [b"Just some text.\n", letter(multipart("mixed", leaf()))[:-12]],
}


@pytest.mark.parametrize("reason", LEFT_ALONE)
def test_mail_that_is_left_alone_comes_out_unchanged(post, reason):
    assert [post.refusal(message) for message in LEFT_ALONE[reason]] == \
        [reason] * len(LEFT_ALONE[reason])


def test_dkim_signed_mail_is_signed_on_request(post):
    assert post.verdict(post.sign(LEFT_ALONE["dkim-signed"][0], "--sign-dkim-signed")) == "pass"


def test_an_attached_signed_file_or_message_does_not_stop_signing(post):
    post.splice(letter(multipart("mixed", leaf(), attachment(kind="application/pkcs7-mime"),
                                 attached(LEFT_ALONE["signed-or-encrypted"][0]))))


def test_mail_is_signed_again_only_once_it_has_changed(post):
    signed = post.sign(rich_letter())
    assert post.refusal(signed) == "already-signed"
    again = post.sign(signed.replace(b"Prices for", b"[list] Prices for"))
    assert again.count(START) == 2
    assert post.verdict(again) == "pass"


def test_a_reply_that_quotes_a_block_is_signed(post):
    earlier = post.sign(letter()).split(b"\n\n", 1)[1]
    marked = b"Yes.\n\n" + b"".join(b"> " + line for line in earlier.splitlines(True))
    assert post.verdict(post.splice(letter(leaf(marked)))[1]) == "pass"

    _, signed = post.splice(letter(leaf(b"You wrote:\n" + earlier + b"\nI will not pay.\n")))
    assert post.verdict(signed) == "pass"
    assert post.refusal(signed) == "already-signed"
    assert post.verdict(signed.replace(b"will not pay", b"will\nnot pay")) == "pass"
    assert post.verdict(signed.replace(b"will not pay", b"will pay")) == "partial quote-changed"


def test_a_block_of_another_kind_is_bound(post):
    signed = post.sign(letter(leaf(reference.append(b"Hi", reference.block(b"manifest")))))
    assert post.verdict(signed) == "pass"
    assert post.verdict(signed.replace(b"bWFuaWZl", b"bWFuaWZm")) == "partial quote-changed"
