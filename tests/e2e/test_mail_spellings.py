"""The "Spellings" of doc/mail-format.md, under both labels and before three readers."""
import pytest
from cryptography.hazmat.primitives import serialization

from readers import same
from support import mail_label, reference
from support.letters import HEADER, Post, changed, leaf, leaves, letter, multipart

MESSAGE = (HEADER.decode() + """Cc: desk@example.net (Desk), "a b"@xn--bcher-kva.example
MIME-Version: 1.0
Content-Type: multipart/mixed; boundary="b=1"

--b=1
Content-Type: text/plain; charset=utf-8
Content-Transfer-Encoding: 8bit

TEXT
--b=1
Content-Type: text/html; charset=utf-8
Content-Transfer-Encoding: quoted-printable

<p>=E2=82=AC=20
1=3D4
--b=1
Content-Type: text/csv; charset=utf-8
Content-Disposition: attachment; filename="a b.csv"
Content-ID: <file>
Content-Transfer-Encoding: base64

w6kxCg==
--b=1
Content-Type: image/gif; name*=utf-8''%C3%A9
Content-Transfer-Encoding: 7bit

--b=1
Content-Type: application/x-data; name="a'b'c"
Content-Transfer-Encoding: binary

one
two
end
--b=1--
""").encode()
TEXT = "Zoë pays.\n".encode()
NAME = b'filename="a b.csv"'
HTML = b"text/html; charset=utf-8\nContent-Transfer-Encoding: quoted-printable\n\n<p>=E2=82=AC"

# How the email package of Python 3.11, GMime 3.2 and mailparser take each change of spelling.
# It is forgiven where they agree, and bound where they differ.
#
# - folding, white space. Forgiven: its amount between the words of a field. Bound: inside an
#   address or a file name; a break inside a word.
# - encoded words. Forgiven: Q or B, charset, where they are cut. Bound: GMime stops at Base64
#   padding; Python puts a space where a name is cut; only some decode Content-ID; mailparser leaves
#   a group's members undecoded if its name is encoded, and takes addresses out of an encoded name
#   that has none.
# - addresses. Forgiven: quotes around a name; `<>`; the domain's case. Bound: `"Al"Bo` is one word;
#   GMime takes a comment for the name of a bare address only; mailparser decodes only lower-case
#   A-labels.
# - comments. Forgiven: on 7bit, 8bit and binary. Bound: all others, and their place among
#   parameters.
# - parameters. Forgiven: their order, case of names, quotes, RFC 2231 for a plain value. Bound:
#   Python stops at a bare `'` or `*`; mailparser stops at `;;`, garbles raw UTF-8, trims sections,
#   and decodes `%` in all or none; GMime needs them in order.
# - boundaries. Forgiven: any other string, quoted or a token. Bound: Python loses `<b>` and a bare
#   `a=b`; mailparser loses a leading space and padded lines; GMime miscounts mixed line ends.
# - preamble, epilogue. Forgiven: white space: none shows them. Bound: their words.
# - Content-MD5, Content-Length, X-MIME-Autoconverted, MIME-Version's value, the top header's other
#   Content fields. Forgiven: none acts on them. Bound: whether a multipart message has
#   MIME-Version.
# - transfer encoding. Forgiven: the change from one to another; the name's case. Bound: Python does
#   not decode behind a fold, or before a blank or comment, nor any message/*.
# - Base64. Forgiven: white space, unused bits. Bound: bytes behind the padding or outside the
#   alphabet.
# - quoted-printable. Forgiven: soft breaks, needless escapes, their case, a stray `=`. Bound:
#   mailparser drops final blanks and garbles raw bytes; GMime drops a last `=4`.
# - charset. Forgiven: a change between agreed ones, in text that is shown. Bound: other aliases,
#   larger charsets, idle shifts, a BOM; any change in a file, which is saved as bytes.
# - line ends. Forgiven: LF or CR LF throughout a part, since mail stores change them. Bound: a
#   mixture in a binary part; those inside a Base64 file.
# - format=flowed. Bound: mailparser joins lines, and does it in the bytes of UTF-16.
# - an empty part. Bound: readers lose one without a blank line; mailparser shows a second line end.
# - the signed text. Forgiven: what the relaxed form drops; white space in and behind the block.
#   Bound: a bare CR; all else.
FORGIVEN = {
    "refolded": (b"Prices for", b"Prices\n\tfor"),
    "encoded-words": (b"Prices for", b"=?utf-8?b?UHJpYw==?= =?iso-8859-1?q?es_for?="),
    "quoted-name": (b"Ann Berg <", b'"Ann" "B\\erg"<'),
    "name-cut-at-space": (b"Ann Berg", b"=?utf-8?q?Ann?= =?utf-8?q?_Berg?="),
    "domain-case": (b"bob@example.net", b"bob@Example.NET"),
    "extended-value": (NAME, b"filename*0*=utf-8'en'a%20; filename*1=b.csv"),
    "encoded-value": (NAME, b'FILENAME = "=?utf-8?q?a_b.csv?=";'),
    "boundary": (b"b=1", b"(@;:) 2"),
    "measures": (b"Content-ID", b"Content-MD5: Q2hlY2sgSW50ZWdyaXR5IQ==\nContent-Length: 1\n"
                 b"MIME-Version: 9\nX-MIME-Autoconverted: no\nContent-ID"),
    "top-fields": (b"MIME-Version: 1.0", b"MIME-Version: 2\nContent-Language: de"),
    "base64-space": (b"w6kxCg==", b"w 6\tk\n\nxCh=\n="),
    "escapes": (b"<p>=E2", b"=3cp=\n>=e2"),
    "charset": (HTML, HTML.replace(b"utf-8", b"iso-8859-15").replace(b"=E2=82=AC", b"=A4")),
}

# All of these leave label 1 as it is.
BOUND = {
    "behind-padding": (b"Prices for", b"=?utf-8?b?UHJpYw==?= =?utf-8?b?ZXMgZm9y?=", "subject"),
    "name-cut-in-word": (b"Ann Berg", b"=?utf-8?q?An?= =?utf-8?q?n_Berg?=", "author"),
    "touching-quotes": (b"Ann Berg", b'"Ann"Berg', "author"),
    "comment-as-name": (b"desk@example.net", b"<desk@example.net>", "recipients"),
    "space-in-address": (b'"a b"@', b'"a  b"@', "recipients"),
    "a-label-in-capitals": (b"xn--bcher", b"XN--BCHER", "recipients"),
    "fold-in-address": (b'"a b"@', b'"a\n b"@', "recipients"),
    "encoded-id": (b"<file>", b"=?utf-8?q?<file>?=", "structure"),
    "empty-parameter": (b"; " + NAME, b";; " + NAME, "structure"),
    "space-at-section": (NAME, b'filename*0="a "; filename*1=b.csv', "structure"),
    "late-extended": (NAME, b"filename*0=a; filename*1*=%20b.csv", "structure"),
    "word-in-extended": (NAME, b"filename*=utf-8''%3D%3Futf-8%3Fq%3Fa_b.csv%3F%3D", "structure"),
    "star-in-language": (NAME, b"filename*=utf-8'*'a%20b.csv", "structure"),
    "sections-swapped": (NAME, b"filename*1*=b.csv; filename*0*=utf-8''a%20", "structure"),
    "sections-in-two-cases": (NAME, b"filename*0*=utf-8''a%20; Filename*1*=b.csv", "structure"),
    "wide-value": (NAME, b"filename*0*=utf-32be''" + b"".join(
        b"%%00%%00%%00%%%02X" % byte for byte in b"a b.csv"), "structure"),
    "bare-apostrophes": (b"\"a'b'c\"", b"a'b'c", "structure"),
    "raw-file-name": (b"name*=utf-8''%C3%A9", 'name="é"'.encode(), "structure"),
    "dot-in-charset": (b"Prices", b"=?ansi_x3.4-1968?q?Prices?=", "subject"),
    "no-blank-line": (b"7bit\n\n", b"7bit\n", "structure"),
    "empty-line": (b"7bit\n\n", b"7bit\n\n\n", "structure"),
    "bare-boundary": (b'"b=1"', b"b=1", "structure"),
    "boundary-in-brackets": (b"b=1", b"<b>", "structure"),
    "boundary-with-space": (b"b=1", b" b", "structure"),
    "padded-delimiter": (b"--b=1\nContent-Type: text/csv", b"--b=1 \nContent-Type: text/csv",
                         "structure"),
    "padded-close": (b"--b=1--", b"--b=1--\t", "structure"),
    "close-in-crlf": (b"--b=1--", b"--b=1--\r", "structure"),
    "padded-encoding": (b"base64\n", b"base64 \n", "structure"),
    "folded-encoding": (b": base64", b":\n base64", "structure"),
    "blank-at-line-end": (b"=20\n", b" \n", "html"),
    "raw-bytes": (b"=E2=82=AC", "€".encode(), "html"),
    "escape-cut-short": (b"1=3D4", b"1=4", "html"),
    "larger-charset": (HTML, HTML.replace(b"utf-8", b"latin1").replace(b"=E2=82=AC", b"=80"),
                       "html"),
    "file-recoded": (b"csv; charset=utf-8", b"csv; charset=iso-8859-1", "attachment"),
    "file-with-bom": (b"w6kxCg==", b"77u/w6kxCg==", "attachment"),
    "unlabelled-text": (b"plain; charset=utf-8", b"plain", "encoding"),
}

# `same` lets these go, but the readers' exact views differ.
BOUND_THOUGH_SMALL = {
    "space-in-file-name": (b"a b.csv", b"a   b.csv", "structure"),
    "bom": (b"<p>", b"=EF=BB=BF<p>", "html"),
    "mixed-line-ends": (b"one\n", b"one\r\n", "attachment"),
}


@pytest.fixture
def post(cbind, folder):
    return Post(cbind, folder)


def sign_with_label_1(folder, message, text=TEXT):
    key = serialization.load_pem_private_key((folder / "s1.key").read_bytes(), None)

    def with_label(label):
        return changed(message, b"TEXT", reference.sign(
            text, key, form="relaxed", claims={2: "mailto:ann@example.org"},
            labels={"mail": label}))
    return with_label(mail_label.label(with_label([]), 1))


@pytest.fixture
def by_label(post, folder):
    return {1: sign_with_label_1(folder, MESSAGE),
            2: post.sign(changed(MESSAGE, b"TEXT", TEXT))}


def respelt(message, old, new):
    assert old in message
    if b"csv; charset=iso" in new:
        message = changed(message, b"w6kxCg==", b"6TEK")
    return message.replace(old, new)


def test_readers_agree_on_what_is_forgiven(post, by_label, readers):
    for version, signed in by_label.items():
        before = readers.views(signed)
        for name, change in FORGIVEN.items():
            message = respelt(signed, *change)
            assert post.verdict(message) == "pass", (name, version)
            assert same.differences(before, readers.views(message), version) == [], name
            mail_label.check(message, post.public_key)


def test_what_readers_show_differently_never_passes(post, by_label, readers):
    before = readers.views(by_label[2])
    for name, (old, new, topic) in {**BOUND, **BOUND_THOUGH_SMALL}.items():
        message = respelt(by_label[2], old, new)
        # A spelling that makes a reader show the source also has that source bound.
        assert post.verdict(message) in (f"partial {topic}-changed",
                                         f"partial {topic}-changed encoding-changed"), name
        assert post.verdict(respelt(by_label[1], old, new)) == "partial ambiguous", name
        after = readers.views(message)
        assert same.differences(before, after, 2) if name in BOUND else before != after, name


def test_mail_that_was_signed_with_such_a_spelling_passes(post):
    for name, (old, new, _) in {**BOUND, **BOUND_THOUGH_SMALL}.items():
        signed = post.sign(respelt(changed(MESSAGE, b"TEXT", TEXT), old, new))
        assert post.verdict(signed) == "pass", name
        mail_label.check(signed, post.public_key)


@pytest.mark.parametrize("carrier", ["block", "header"])
@pytest.mark.parametrize("encoding", ["8bit", "quoted-printable"])
def test_source_that_a_reader_shows_is_bound(post, carrier, encoding):
    """mailparser misses boundary lines that are padded."""
    body = multipart("mixed", leaf("From Ann:\nPay 100 EUR\n", encoding=encoding),
                     leaf("Or 200\n", encoding="quoted-printable"), boundary="b")
    signed = post.sign(letter(body.replace(b"--b\n", b"--b \n")), "--carrier", carrier)
    assert post.verdict(signed) == "pass"
    (mail_label if carrier == "block" else mail_label.header).check(signed, post.public_key)
    for message in [signed.replace(b'"b"', b'"Pay 900"').replace(b"--b", b"--Pay 900"),
                    changed(signed, b"--b \n", b"--b \nContent-MD5: Pay 900\n"),
                    changed(signed, b"Or 200", b"Or =3200"), changed(signed, b" 100", b" =3100")]:
        assert post.verdict(message) == "partial encoding-changed"


@pytest.mark.parametrize("carrier", ["block", "header"])
def test_fields_that_make_mailparser_give_up_do_not_pass(post, readers, carrier):
    signed = post.sign(letter(), "--carrier", carrier)
    filler = b"X-Filler: " + b"x" * 501 + b"\n"
    assert post.verdict(filler * 2040 + signed) == "pass"
    assert "error" not in readers.views(filler * 2040 + signed)["mailparser"]
    assert post.verdict(filler * 2048 + signed) == "partial structure-changed"
    assert "error" in readers.views(filler * 2048 + signed)["mailparser"]


@pytest.mark.parametrize("field, reason", [
    ("In-Reply-To", "thread"), ("References", "thread"),
    ("Mail-Reply-To", "reply-to"), ("Mail-Followup-To", "reply-to")])
def test_only_label_2_binds_the_thread_and_further_reply_fields(post, by_label, field, reason):
    added = field.encode() + b": <eve@example.com>\n"
    assert post.verdict(added + by_label[1]) == "pass"
    assert post.verdict(added + by_label[2]) == f"partial {reason}-changed"
    signed = post.sign(added + changed(MESSAGE, b"TEXT", TEXT))
    assert post.verdict(changed(signed, b": <eve@", b":\n\t<eve@")) == "pass"
    assert post.verdict(changed(signed, b"<eve@", b"<Eve@")) == f"partial {reason}-changed"


def test_label_2_binds_that_the_text_is_flowed(post, by_label):
    change = (b"plain; charset=utf-8", b"plain; charset=utf-8; format=flowed")
    assert post.verdict(changed(by_label[2], *change)) == "partial spacing-changed"


@pytest.mark.parametrize("ideograph, code", zip(
    "\U00020087\U00020089\U000200cc\U000215d7\U0002298f\U000241fe", b"\x51\x52\x53\x6c\x76\x91"))
def test_an_ideograph_is_not_its_disputed_gb18030_code(post, readers, ideograph, code):
    def converted(message):
        return message.replace(b"utf-8", b"gb18030").replace(ideograph.encode(), b"\xfe%c" % code)
    message = letter(multipart("alternative", leaf(ideograph), leaf(ideograph, "text/html")))
    signed = post.sign(message)
    assert same.differences(readers.views(signed), readers.views(converted(signed)), 2)
    assert post.verdict(converted(signed)) == "partial html-changed encoding-changed"
    assert post.verdict(post.sign(converted(message))) == "pass"


def test_label_1_does_not_let_the_authors_words_flow_into_a_quote(post, folder, readers):
    message = changed(MESSAGE, b"plain; charset=utf-8", b"plain; charset=utf-8; format=flowed")
    signed = sign_with_label_1(folder, message, b"> Shall \n> I pay?\nDo not \npay.\n> \n\nAnn\n")
    assert post.verdict(signed) == "pass"
    joined = changed(signed, b"pay?\n", b"pay? \n")
    assert same.differences(readers.views(signed), readers.views(joined), 1)
    assert post.verdict(joined) == "partial ambiguous"


@pytest.mark.parametrize("more, text, verdict", [
    (b"", b"Bye\n-- \nAnn\n", "pass"),
    (b"", b"Bye\n-- \n" + TEXT, "partial ambiguous"),
    (b"; format=flowed", b"Good \nbye\n", "partial ambiguous")], ids=["blank", "raw", "flowed"])
def test_label_1_forgives_final_blanks_in_quoted_printable_text(post, folder, more, text, verdict):
    message = changed(MESSAGE, b"plain; charset=utf-8", b"plain; charset=utf-8" + more)
    signed, end, rest = sign_with_label_1(folder, message, text).partition(reference.END)
    header, _, content = signed.partition(b": 8bit\n")
    message = header + b": quoted-printable\n" + content.replace(b"=", b"=3D") + end + rest
    assert post.verdict(message) == verdict


def test_flowed_text_in_utf_16_is_bound_by_its_bytes(post):
    def message(charset, text):
        return letter(multipart("mixed", *(
            leaf(content, charset=charset, encoding="base64", more="; format=flowed")
            for content in (text, "Soft \nline\n"))))
    text = leaves(post.sign(message("utf-8", "Hi\n")))[0].get_payload(decode=True).decode()
    assert post.verdict(message("utf-8", text)) == "pass"
    assert post.verdict(message("utf-16", text)) == "partial attachment-changed encoding-changed"
    signed = post.sign(message("utf-16", "Hi\n"))
    assert post.verdict(signed) == "pass" and mail_label.check(signed, post.public_key)


@pytest.mark.parametrize("line, verdict", [
    (b"x" * 998 + b"\ny", "pass"), (b"x" * 2000, "pass"),
    (b"x" * 998 + b"\n y", "partial line-broken")], ids=["full", "long", "indented"])
def test_label_1_passes_only_without_mending(post, folder, line, verdict):
    signed = sign_with_label_1(folder, changed(MESSAGE, b"one", line))
    assert post.verdict(signed) == verdict
    if b"\n" not in line:
        broken = changed(signed, b"x" * 998, b"x" * 998 + b"\n ")
        assert post.verdict(broken) == "partial line-broken"


@pytest.mark.parametrize("empty", [b"X: y\n--b\n", b"X: y\r\n\n--b\r\n", b"X: y\r\n--b\n"])
def test_an_empty_text_between_mixed_line_ends_is_signed(post, empty):
    start = (HEADER + b"Content-Type: multipart/mixed; boundary=b\n\n--b\n").replace(b"\n", b"\r\n")
    assert post.verdict(post.sign(start + empty + b"\r\nMore\r\n--b--\r\n")) == "pass"


def test_a_space_cannot_join_flowed_lines(post):
    signed = post.splice(letter(leaf("> Pay?\nNo.\n", more="; format=flowed")))[1]
    assert post.verdict(signed) == "pass"
    assert post.verdict(changed(signed, b"Pay?", b"Pay? ")) == "partial spacing-changed"


def test_a_message_leaf_keeps_its_encoding(post):
    news = leaf(b"A: b\n\nPay 100", "message/news", encoding="7bit")
    signed = post.splice(letter(multipart("mixed", leaf(), news)))[1]
    encoded = changed(changed(signed, b"7bit", b"quoted-printable"), b"Pay 1", b"Pay =31")
    assert post.verdict(encoded) == "partial attachment-changed"


def test_a_comment_on_an_identity_encoding_changes_nothing(post, by_label, readers):
    message = by_label[2].replace(b"8bit", b"(text) 8bit (plain)").replace(b"binary", b"7bit(a)")
    assert post.verdict(message) == "pass"
    assert same.differences(readers.views(by_label[2]), readers.views(message), 2) == []
    assert post.verdict(changed(by_label[2], b"base64", b"base64 (a)")) == \
        "partial attachment-changed"
    commented = changed(changed(MESSAGE, b"TEXT", TEXT), b"8bit", b"8bit (plain)")
    assert post.verdict(post.splice(commented)[1]) == "pass"


def test_a_shift_sequence_in_or_behind_the_block_is_seen(post):
    message = changed(MESSAGE, b"plain; charset=utf-8", b"plain; charset=iso-2022-jp")
    signed = post.sign(changed(message, b"TEXT", "日本\n".encode("iso-2022-jp")))
    assert post.verdict(signed) == "pass"
    for old in (b"\x1b$B", reference.START, b"Signer:", b"\n--b=1\nContent-Type: text/html"):
        assert post.verdict(changed(signed, old, b"\x1b$A\x1b(B" + old)) == \
            "partial encoding-changed", old


@pytest.mark.parametrize("written, sent, passes", [
    (b"b@example.net,", b"b@example.net", True),
    (b"B <b@example.net> (C) ,,", b"B <b@example.net> (C)", True),
    (b"a@example.net,,b@example.net", b"a@example.net, b@example.net", True),
    (b"b@,", b"b@", False), (b"a@example.net, (B)", b"a@example.net (B)", False)])
def test_only_a_spare_comma_may_go(post, written, sent, passes):
    signed = post.sign(changed(letter(), b"Bob <bob@example.net>", written))
    assert (post.verdict(changed(signed, written, sent)) == "pass") == passes


def test_a_cr_that_overprints_a_line_is_seen(post):
    signed = post.sign(letter(leaf("Do not pay Eve.\nAnn\n")))
    for old, new in [(b"not pay", b"not\rpay"), (b"Ann\n", b"Ann\r   \n")]:
        assert post.verdict(changed(signed, old, new)) == "partial encoding-changed", new
    assert post.verdict(changed(signed, b"Ann\n", b"Ann\r\r\n")) == "pass"


@pytest.mark.parametrize("encoding", ["8bit", "base64"])
@pytest.mark.parametrize("end", ["", "\n", "\r", "\r\r", "\r\r\r", "\r ", "\n\r", "\r\r\n"])
def test_a_text_with_a_bare_cr_passes(post, encoding, end):
    signed = post.sign(letter(leaf("10%\r99%\r\r\nDone" + end, encoding=encoding)))
    sent = signed.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")
    assert post.verdict(signed) == post.verdict(sent) == "pass"
    assert mail_label.check(signed, post.public_key)


@pytest.mark.parametrize("name, encoded, rest, is_odd", [
    (b"Team", b"VGVhbQ==", b": =?utf-8?q?Bob?= <bob@example.net>;", True),
    (b"Team", b"VGVhbQ==", b": bob@xn--bcher-kva.example;", True),
    (b'"<e@x.org>"', b"PGVAeC5vcmc+", b":;", True),
    (b'"<e@x.org>"', b"PGVAeC5vcmc+", b" <>", True),
    (b'"<e@x.org>"', b"PGVAeC5vcmc+", b" <bob@example.net>", False),
    (b"Team", b"VGVhbQ==", b":;", False)])
def test_an_encoded_name_without_an_address_of_its_own(post, folder, readers, name, encoded, rest,
                                                       is_odd):
    old, new = name + rest, b"=?utf-8?b?%s?=%s" % (encoded, rest)
    message = changed(MESSAGE, b"Bob <bob@example.net>", old)
    unsigned = changed(message, b"TEXT", TEXT)
    for signed, reason in [(sign_with_label_1(folder, message), "ambiguous"),
                           (post.sign(unsigned), "recipients-changed")]:
        sent = changed(signed, old, new)
        assert post.verdict(sent) == (f"partial {reason}" if is_odd else "pass")
    assert bool(same.differences(readers.views(signed), readers.views(sent), 2)) == is_odd
    signed = post.sign(changed(unsigned, old, new))
    assert post.verdict(signed) == "pass" and mail_label.check(signed, post.public_key)


@pytest.mark.parametrize("subtype, first, second, is_bound", [
    ("mixed", "text/plain", "text/plain", True), ("mixed", "text/html", "text/html", True),
    ("mixed", "text/plain", "text/html", True), ("alternative", "text/plain", "text/plain", True),
    ("mixed", "text/plain", "message/delivery-status", True),
    ("alternative", "text/plain", "text/html", False), ("mixed", "text/plain", "image/gif", False)])
def test_a_header_signature_binds_line_ends_before_more_text(post, subtype, first, second,
                                                             is_bound):
    body = multipart(subtype, leaf("Pay 100\n", first), leaf("Sum: 200\n", second))
    signed = post.sign(letter(body), "--carrier", "header")
    assert post.verdict(signed) == post.verdict(signed.replace(b"\n", b"\r\n")) == "pass"
    mail_label.header.check(signed, post.public_key)
    for end in (b"", b"\n\n"):
        assert post.verdict(changed(signed, b"Pay 100\n", b"Pay 100" + end)) == (
            "partial structure-changed" if is_bound else "pass")


@pytest.mark.parametrize("carrier", ["block", "header"])
def test_addresses_that_do_not_parse_keep_their_white_space(post, readers, carrier):
    message = changed(changed(MESSAGE, b"TEXT", TEXT), b"Bob <", b'"B. \\"Bob\\\n " Roe" <')
    signed = post.sign(message, "--carrier", carrier)
    assert post.verdict(signed) == post.verdict(signed.replace(b"\n", b"\r\n")) == "pass"
    (mail_label if carrier == "block" else mail_label.header).check(signed, post.public_key)
    sent = changed(signed, b'\n " Roe', b'\n  " Roe')
    assert same.differences(readers.views(signed), readers.views(sent), 2)
    assert post.verdict(sent) == "partial recipients-changed"


def test_an_empty_charset_is_not_a_missing_one(post, readers):
    message = b"From: ann@example.org\nMIME-Version: 1.0\n\n\xc9\xbd\xbc\xa8 \xa1\xc1\n"
    field = b'Content-Type: text/plain; charset=""\n'
    signed = post.sign(message, "--carrier", "header")
    assert same.differences(readers.views(signed), readers.views(field + signed), 2)
    assert post.verdict(field + signed).startswith("partial structure-changed")
    signed = post.sign(field + message, "--carrier", "header")
    assert post.verdict(signed) == "pass"
    mail_label.header.check(signed, post.public_key)


@pytest.mark.parametrize("gap", [b" ", b"\n "])
@pytest.mark.parametrize("name", [b"filename*", b"filename*0*"])
def test_white_space_behind_an_rfc_2231_name_is_bound(post, readers, name, gap):
    part = b"Content-Type: image/gif\nContent-Disposition: attachment; %s=utf-8''%%C3%%BC\n\nx"
    message = letter(multipart("mixed", leaf("Pay 100\n"), part % name))
    signed = post.sign(message)
    sent = changed(signed, name, name + gap)
    assert same.differences(readers.views(signed), readers.views(sent), 2)
    assert post.verdict(sent).startswith("partial structure-changed")
    signed = post.sign(changed(message, name, name + gap))
    assert post.verdict(signed) == "pass" and mail_label.check(signed, post.public_key)
