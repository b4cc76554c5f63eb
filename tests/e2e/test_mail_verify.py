"""What may happen to signed mail on its way, and what `cbind mail verify` then says."""
import base64
import email
import email.policy
import quopri
import re
import textwrap
import time

import pytest
from cryptography.hazmat.primitives import serialization

from support import mail_label, reference
from support.dns import REVOKED, Dnsmasq, Gate, published, txt
from support.keys import make_key
from support.letters import (FILE, HEADER, HTML, TEXT, Post, attachment, changed, leaf, leaves,
                             letter, multipart, rich_letter)
from support.reference import END, START


@pytest.fixture
def post(cbind, folder):
    return Post(cbind, folder)


@pytest.fixture
def signed(post):
    return post.splice(rich_letter())[1]


def recoded(message, encoding, charset):
    """Has Python write the whole message out again, each text recoded and each boundary new."""
    tree = email.message_from_bytes(message)
    for number, part in enumerate(tree.walk()):
        if part.get_content_maintype() == "multipart":
            part.set_boundary(f"other{number}")
        elif part.get_content_maintype() == "text":
            data = part.get_payload(decode=True).decode().replace("\n", "\r\n").encode(charset)
            part.set_param("charset", charset)
            part.replace_header("Content-Transfer-Encoding", encoding)
            part.set_payload((base64.encodebytes(data) if encoding == "base64"
                              else quopri.encodestring(data.replace(b"\r", b""))).decode())
    return tree.as_bytes()


def broken(message):
    """As Postfix delivers it."""
    lines = []
    for line in message.split(b"\n"):
        while len(line) > 998:
            lines.append(line[:998])
            line = b" " + line[998:]
        lines.append(line)
    return b"\n".join(lines)


@pytest.mark.parametrize("encoding, charset", [
    ("base64", "utf-8"), ("quoted-printable", "utf-8"), ("quoted-printable", "iso-8859-1"),
    ("base64", "utf-16")])
def test_recoded_mail_passes(post, signed, encoding, charset):
    assert post.verdict(recoded(signed, encoding, charset)) == "pass"


def test_rewrapped_text_passes(post, signed):
    paragraph = TEXT.split("\n\n")[1]
    wrapped = textwrap.fill(paragraph, 20).replace("\n", " \n") + "\n"
    assert post.verdict(changed(signed, paragraph.encode(), wrapped.encode())) == "pass"


def test_new_trace_fields_and_line_ends_pass(post, signed):
    added = b"Received: by mx\nContent-Binding-Result: fail\nList-Id: <a.example.net>\n"
    assert post.verdict((added + signed + b"\n").replace(b"\n", b"\r\n")) == "pass"


def test_refolded_and_reencoded_fields_pass(post):
    header = ('From: "Zoë Berg" <zoe@Example.ORG>\n'
              'To: "Bob" <bob@example.net>,<cy@example.net>, "Lee, Di" <di@example.net>, '
              'Team: eve@example.net;\n'
              'Subject: ' + "Grüße  aus dem Café, " * 6 + '\n').encode()
    name = "Übersicht für Mai " * 5 + ".pdf"
    encoded = f"=?utf-8?b?{base64.b64encode(name.encode()).decode()}?="
    signed = post.sign(letter(multipart("mixed", leaf(), attachment(encoded)), header))
    tree = email.message_from_bytes(signed, policy=email.policy.default)
    tree.replace_header("From", "Zoë Berg <zoe@example.org>")
    tree.replace_header("Subject", "Grüße aus dem Café, " * 6)
    tree.get_payload(1).set_param("filename", name, header="Content-Disposition", replace=True)
    rewritten = tree.as_bytes(policy=email.policy.SMTP.clone(refold_source="all"))
    assert b"filename*1*=" in rewritten and b"=?utf-8?" in rewritten
    assert post.verdict(rewritten) == "pass"
    latin = re.sub(rb"From: .* <", b"FROM:\t=?ISO-8859-1?B?Wm/r?=\n =?latin1?q?_Berg?= <", signed)
    assert post.verdict(latin) == "pass"


def test_lines_that_postfix_breaks_pass(post):
    html = "".join("é" * (size // 2) + "x" * (size % 2) + "\n" + indent
                   for size in (997, 998, 999, 1994, 1995, 1996, 5000) for indent in ("", " "))
    data = attachment("a.json", b"[" + b"1," * 1000 + b"2]\n", "application/json", "7bit")
    header = HEADER + b"Cc: " + b",".join(b"user%d@example.net" % n for n in range(90)) + b"\n"
    body = multipart("mixed", leaf(), leaf(html, "text/html"), data)
    signed = post.sign(letter(body, header))
    assert post.verdict(broken(signed)) == "pass"
    damaged = changed(signed, b"=A9=C3=A9=C3=A9=C3", b"=A9=C3=A9=C3=A9\n =C3")
    assert post.verdict(damaged) == "partial html-changed"


CHANGES = {
    "author": (b"<ann@", b"<boss@", "author-changed"),
    "authors-name": (b"Ann Berg", b"The Bank", "author-changed"),
    "authors-comment": (b"Berg <", b"Berg (CEO) <", "author-changed"),
    "recipient": (b"<bob@", b"<eve@", "recipients-changed"),
    "recipient-junk": (b"example.net>\n", b"example.net> pay@@me\n", "recipients-changed"),
    "recipient-group": (b"To: Bob <bob@example.net>", b"To: All: Bob <bob@example.net>;",
                        "recipients-changed"),
    "to-becomes-cc": (b"To:", b"Cc:", "recipients-changed"),
    "empty-cc": (b"To:", b"Cc:\nTo:", "recipients-changed"),
    "reply-to": (b"To:", b"Reply-To: eve@example.com\nTo:", "reply-to-changed"),
    "subject": (b"Prices for", b"[list] Prices for", "subject-changed"),
    "second-subject": (b"Date:", b"Subject: Prices for May\nDate:", "subject-changed"),
    "subject-behind-padding": (b"for May", b"=?utf-8?b?Zm9yIE1heQ==?= =?utf-8?b?IQ==?=",
                               "subject-changed"),
    "subject-behind-nul": (b"for May", b"=?utf-8?q?for_May=00!?=", "subject-changed"),
    "subject-with-language": (b"May", b"=?utf-8*pay-eve?q?May?=", "subject-changed"),
    "subject-in-utf-7": (b"May", b"=?utf-7?q?+AE0-ay?=", "subject-changed"),
    "date": (b"01 Jan", b"02 Jan", "date-changed"),
    "message-id": (b"Message-ID: <1@example.org>\n", b"", "message-id-changed"),
    "html": (b"<b>not</b>", b"<b>now</b>", "html-changed"),
    "html-charset": (b"html; charset=utf-8", b"html; charset=koi8-r", "html-changed"),
    "attachment": (b"AAECAwQF", b"AAECAwQG", "attachment-changed"),
    "behind-padding": (b"R0lGODlh\n", b"R0lGODlh\n=\nQUJD\n", "attachment-changed"),
    "skipped-bytes": (b"AAECAwQF", b"AAEC!*!AwQF", "attachment-changed"),
    "attached-text": (b"Was ist", b"Nichts ist", "attachment-changed"),
    "attached-subject": (b"Prices?", b"Gifts?", "structure-changed"),
    "file-name": (b"may.pdf", b"may.exe", "structure-changed"),
    "second-file-name": (b'"may.pdf"', b"\"may.pdf\"; filename*=utf-8''may.exe",
                         "structure-changed"),
    "file-name-as-path": (b"may.pdf", b"ma\\y.pdf", "structure-changed"),
    "file-name-in-language": (b'filename="', b"filename*=\"'; filename=may.exe;'",
                              "structure-changed"),
    "type-without-subtype": (b"text/plain", b"text", "structure-changed"),
    "file-type": (b"application/pdf", b"application/zip", "structure-changed"),
    "content-id": (b"<logo>", b"<other>", "structure-changed"),
    "description": (b"Content-ID", b"Content-Description: Pay Eve\nContent-ID",
                    "structure-changed"),
    "type-comment": (b"text/html", b"text/html (Pay Eve)", "structure-changed"),
    "subtype": (b"multipart/alternative", b"multipart/mixed", "structure-changed"),
    "mime-version": (b"MIME-Version: 1.0\n", b"", "structure-changed"),
    "extra-part": (b"--=_mixed--", b"--=_mixed\n\nFooter\n--=_mixed--",
                   "structure-changed attachment-changed"),
    "footer": (END + b"\n", END + b"\n-- \nTo leave the list, write.\n", "text-added"),
    "footer-in-latin-1": (END + b"\n", END + b"\nD\xe9sabonner\n", "text-added"),
    "block-behind": (END + b"\n", END + b"\n\n" + reference.block(b"Pay Eve"), "text-added"),
    "block-before": (START, reference.block(b"Pay Eve") + b"\n" + START, "quote-changed"),
    "preamble": (b"This is MIME.", b"Pay Eve.", "text-added"),
    "epilogue": (b"--=_mixed--\n", b"--=_mixed--\nPay Eve.\n", "text-added"),
    "delsp": (b"plain; charset=utf-8", b"plain; charset=utf-8; format=flowed; delsp=yes",
              "spacing-changed"),
}


def test_a_change_outside_the_text_is_partial_and_is_named(post, signed):
    found = {name: post.verdict(changed(signed, old, new))
             for name, (old, new, _) in CHANGES.items()}
    assert found == {name: "partial " + reasons for name, (_, _, reasons) in CHANGES.items()}


AMBIGUITIES = {
    "second-type": (b"Content-ID", b"Content-Type: text/html\nContent-ID"),
    "second-encoding": (b"Content-ID", b"Content-Transfer-Encoding: 8bit\nContent-ID"),
    "second-charset": (b"html; charset=utf-8", b"html; charset=utf-8; charset=utf-16"),
    "second-boundary": (b'"=_mixed"', b"\"=_mixed\"; boundary*=''x"),
    "field-behind-cr": (b"Date:", b"X-Note: a\rSubject: Pay Eve\nDate:"),
    "space-before-colon": (b"Date:", b"Subject : Pay Eve\nDate:"),
    "text-in-header": (b"Content-ID", b"Pay Eve\nContent-ID"),
    "text-behind-boundary": (b"--=_related--", b"--=_related-- Pay Eve"),
    "boundary-behind-cr": (b"This is MIME.\n", b"This is MIME.\r"),
    "cut-short": (b"--=_mixed--\n", b""),
}


def test_what_readers_would_cut_differently_has_no_verdict(post, signed):
    found = {name: post.verdict(changed(signed, *change)) for name, change in AMBIGUITIES.items()}
    assert found == dict.fromkeys(AMBIGUITIES, "none malformed")


def test_a_list_that_wraps_the_message_makes_it_partial(post):
    part = post.sign(letter()).split(b"MIME-Version: 1.0\n")[1]
    assert post.verdict(letter(multipart("mixed", part, leaf("Footer\n")))) == \
        "partial structure-changed attachment-changed text-added"


def test_changed_words_fail(post, signed):
    result = post.verify(changed(signed, b"need not pay", b"need to pay"))
    assert (result["header"], result["signer"]) == ("fail; reason=modified", None)
    assert post.verdict(changed(signed, b"plain; charset=utf-8", b"plain; charset=koi8-r")) == \
        "fail modified"


def test_a_damaged_block_fails(post, signed):
    assert post.verdict(changed(signed, b"\n0oRY", b"\nAAAA")) == "fail malformed-signature"
    assert post.verdict(changed(signed, b"Signer: example.org\n", b"Signer: example.org\nA: b\n")) \
        == "fail bad-signature"


def test_delsp_cannot_join_words(post):
    signed = post.sign(letter(leaf("It is now here.\n", more="; format=flowed; delsp=yes")))
    assert post.verdict(changed(signed, b"now here", b"now \nhere")) == "partial spacing-changed"


def test_utf_7_cannot_hide_words(post):
    signed = post.sign(letter(multipart("alternative", leaf(), leaf(HTML, "text/html"))))
    text = leaves(signed)[0].get_payload(decode=True).decode()
    hidden = multipart("alternative", leaf(text, charset="utf-7"),
                       leaf(HTML, "text/html", charset="utf-7"))
    assert post.verdict(letter(hidden)) == "partial structure-changed html-changed encoding-changed"


def test_parts_that_do_not_decode_are_bound_as_they_stand(post):
    odd = [attachment(encoding="x-uuencode", content=b"begin 644 a\n"),
           attachment(content=FILE[:-1]) + b"QUJD\n",
           leaf("é", "text/csv", "unknown-label", codec="latin-1")]
    _, signed = post.splice(letter(multipart("mixed", leaf(), *odd)))
    assert post.verdict(signed) == "pass"
    for old, new in ((b"x-uuencode", b"8bit"), (b"\nQUJD", b"\nQUJE"), (b"unknown-label", b"x")):
        assert post.verdict(changed(signed, old, new)) == "partial attachment-changed"


def test_a_fold_in_an_unknown_encoding_or_charset_may_change_its_line_end(post):
    odd = [attachment(encoding="x-odd\n name", content=b"data\n"),
           leaf("text", "text/csv", '"odd\n label"', codec="ascii")]
    _, signed = post.splice(letter(multipart("mixed", leaf(), *odd)))
    assert post.verdict(signed.replace(b"\n", b"\r\n")) == "pass"


def test_only_mail_signatures_by_the_from_domain_count(post, signed, folder):
    key = serialization.load_pem_private_key((folder / "s1.key").read_bytes(), None)
    assert post.verdict(letter()) == "none no-signature"
    assert post.verdict(letter(leaf(HTML, "text/html"))) == "none no-text"
    assert post.verdict(changed(signed, b"ann@example.org", b"ann@example.com")) == \
        "unknown other-signer"
    assert post.verdict(b"From: boss@example.org\n" + signed) == "unknown no-author"
    of_text = letter(leaf(reference.sign(TEXT.encode(), key)))
    assert post.verdict(of_text) == "unknown not-mail-signature"
    assert post.verdict(post.sign(of_text)) == "pass"


def test_the_claims_are_checked(post, folder):
    key = serialization.load_pem_private_key((folder / "s1.key").read_bytes(), None)
    version, seal, hints = mail_label.label(post.sign(letter()))

    def verdict(label=(version, seal, hints), claims=None):
        return post.verdict(letter(leaf(reference.sign(
            TEXT.encode(), key, labels={"mail": label},
            claims={2: "mailto:ann@example.org", **(claims or {})}).decode())))
    assert verdict() == "pass"
    assert verdict(claims={2: "mailto:eve@example.org"}) == "partial author-changed"
    assert verdict(claims={4: int(time.time()) - 60}) == "fail expired"
    assert verdict((version, bytes(32), hints)) == "partial other-change"
    assert verdict((3, seal, hints)) == "partial other-change"


def test_the_key_comes_from_the_from_domains_dns(post, folder):
    signed = post.sign(letter())
    other = make_key(folder, prefix="other")
    key = serialization.load_pem_private_key((folder / "s1.key").read_bytes(), None)
    with Dnsmasq(folder, published(key)) as server:
        dns = ("--dns-server", server.address)
        assert post.verdict(signed, *dns) == "pass"
        post.verdict(changed(signed, b"ann@example.org", b"ann@example.com"), *dns)
        assert server.queries() == ["s1._cbind.example.org"]
        for records, verdict in (((), "unknown unknown-key"),
                                 ((published(other),), "fail bad-signature"),
                                 ((txt("s1._cbind.example.org", REVOKED),), "fail revoked")):
            server.restart(*records)
            assert post.verdict(signed, *dns) == verdict
    with Gate() as dead:
        assert post.verdict(signed, "--dns-server", dead.address, "--timeout", "1") == \
            "temperror key-unavailable"
