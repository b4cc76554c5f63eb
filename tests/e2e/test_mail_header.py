"""The Cbind-Signature field, held against a second reading of doc/mail-format.md."""
import base64
import json
import os
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization

from support import mail_label, reference
from support.carriers import DIFF, FIELD, FOR_BLOCK, FOR_HEADER, PAGE, wrapped
from support.letters import (HEADER, HTML, TEXT, Post, attached, attachment, changed, leaf, leaves,
                             letter, multipart)
from support.paths import VECTORS, peer
from support.reference import END, START

AUTO, IN_HEADER = ("--carrier", "auto"), ("--carrier", "header")
FOOTER = leaf("-- \nThe list\n")
FROZEN = json.loads((VECTORS / "mail/header/expected.json").read_text())


@pytest.fixture
def post(cbind, folder):
    return Post(cbind, folder)


def field_of(signed):
    return FIELD.match(signed)[0]


@pytest.mark.parametrize("name", FOR_HEADER)
def test_auto_adds_a_field_and_nothing_else(post, name):
    kind, message = FOR_HEADER[name]
    result, signed = post.try_signing(message, *AUTO)
    assert (result["carrier"], signed) == ("header", field_of(signed) + message)
    assert mail_label.header.check(signed, post.public_key)[0] == kind
    assert post.verify(signed).items() >= {"verdict": "pass", "carrier": "header"}.items()
    assert post.verdict(signed.replace(b"\n", b"\r\n")) == "pass"
    assert post.try_signing(signed, *AUTO)[0]["reason"] == "already-signed"
    assert post.verdict(changed(signed, b"for May", b"for June")) == "partial subject-changed"
    head, _, tail = signed.rpartition(b"pay")
    assert post.verdict(head + b"buy" + tail) == "fail modified"


@pytest.mark.parametrize("name", [name for name in FOR_HEADER if name != "no-blank-line"])
def test_a_list_that_wraps_the_mail_leaves_it_partial(post, name):
    signed = post.sign(FOR_HEADER[name][1], *AUTO)
    for listed in wrapped(signed, behind=[FOOTER]), wrapped(signed, [leaf("Hello\n")], [FOOTER]):
        assert post.verify(listed)["verdict"] == "partial"
        head, _, tail = listed.rpartition(b"pay")
        assert post.verify(head + b"buy" + tail)["verdict"] == "fail"


@pytest.mark.parametrize("name", FOR_BLOCK)
def test_the_block_is_the_first_choice(post, name):
    result, signed = post.try_signing(FOR_BLOCK[name], *AUTO)
    assert result["carrier"] == post.verify(signed)["carrier"] == "block"
    assert post.try_signing(signed, *IN_HEADER)[0]["reason"] == "already-signed"
    in_header = post.sign(FOR_BLOCK[name], *IN_HEADER)
    assert START not in in_header and post.verdict(in_header) == "pass"


@pytest.mark.parametrize("body", [
    leaf(), leaf(TEXT * 1000), leaf(HTML, "text/html"), leaf(more="; name=a.txt"),
    leaf(charset="utf-8", codec="latin-1"), leaf(more="; =1")],
    ids=["text", "long-text", "html", "named", "undecodable", "raw"])
def test_text_around_the_main_part_is_partial(post, body):
    signed = post.sign(letter(body), *IN_HEADER)
    banner = changed(signed, b"8bit\n\n", b"8bit\n\nCAUTION\n\n")
    for message, reasons in [(signed + b"-- \nThe list\n", {"text-added"}),
                             (banner, {"text-above"}),
                             (banner + b"The list\n", {"text-above", "text-added"})]:
        result = post.verify(message)
        assert result["verdict"] == "partial"
        assert set(result["reasons"]) - {"attachment-changed"} == reasons


@pytest.mark.parametrize("kind", ["text/plain", "text/html", "text/calendar", "text/plain; =1"])
def test_an_addition_may_not_lengthen_a_word(post, kind):
    signed = post.sign(letter(leaf(b"100 EUR, or 100", kind)), *IN_HEADER)
    assert post.verdict(signed + b"0\n") == "fail modified"
    assert post.verdict(changed(signed, b"\n100 EUR", b"\n9100 EUR")) == "fail modified"


def test_additions_inside_the_body_element(post):
    signed = post.sign(letter(leaf(PAGE, "text/html")), *AUTO)
    footer = changed(signed, b"</body>", b"<hr>The list</body>")
    assert post.verdict(footer) == "partial text-added"
    assert post.verdict(changed(signed, b"class=a>", b"class=a><b>CAUTION</b>")) == \
        "partial text-above"
    assert post.verdict(changed(footer, b"class=a>", b"class=a>\nCAUTION\n")) == \
        "partial text-above text-added"
    assert post.verdict(changed(signed, b"<b>not", b"<b hidden>not")) == "fail modified"


def test_white_space_never_passes_unseen(post):
    patch = post.sign(letter(leaf(DIFF)), *AUTO)
    assert post.verdict(changed(patch, b"+    a", b"+  a")) == "partial layout-changed"
    assert post.verdict(patch + b"\n\n") == post.verdict(patch[:-1]) == "pass"
    for more in "", "; =1":
        signed = post.sign(letter(leaf("<pre>1 0\n0</pre>\n", "text/html", more=more)), *AUTO)
        assert post.verdict(changed(signed, b"1 0\n0", b"1 0 0")) == "fail modified"


def test_an_mbox_escape_is_partial(post):
    text = "Hello.\nFrom here on, pay.\n"
    field = field_of(post.sign(letter(leaf(text)), *IN_HEADER))
    assert post.verdict(field + letter(leaf(text))) == "pass"
    assert post.verdict(field + letter(leaf(text.replace("From", ">From")))) == \
        "partial from-escaped"


@pytest.mark.parametrize("more, flowed, joined", [
    ("", "> Shall \n> I pay?\nDo not \npay.\n", "> Shall I pay?\nDo not pay.\n"),
    ("; delsp=yes", "Do not p \nay.\n", "Do not pay.\n")])
def test_flowed_lines_that_were_joined_are_partial(post, more, flowed, joined):
    field = field_of(signed := post.sign(letter(leaf(flowed, more="; format=flowed" + more)),
                                         *IN_HEADER))
    mail_label.header.check(signed, post.public_key)
    for body in leaf(joined), leaf(joined + "The list\n"), leaf(flowed):
        assert post.verify(field + letter(body))["verdict"] == "partial"
    assert post.verify(field + letter(leaf(joined.replace("not", "now"))))["verdict"] == "fail"


def test_a_relay_may_encode_the_main_part_anew(post):
    field = field_of(post.sign(letter(leaf(HTML, "text/html")), *AUTO))
    for charset, encoding in ("utf-8", "base64"), ("iso-8859-1", "quoted-printable"):
        assert post.verdict(field + letter(leaf(HTML, "text/html", charset, encoding))) == "pass"


def test_the_label_binds_the_rest(post):
    signed = post.sign(FOR_HEADER["related"][1], *AUTO)
    assert post.verdict(changed(signed, b"AAEC", b"AAED")) == "partial attachment-changed"
    assert post.verdict(changed(signed, b"ann@", b"ceo@")) == "partial author-changed"
    raw = post.sign(FOR_HEADER["bad-parameter"][1], *AUTO)
    for old, new in (b"text/plain", b"text/html"), (b"8bit", b"8bit "), (b"MIME-V", b"X-V"):
        assert post.verdict(changed(raw, old, new)) == "partial structure-changed"
    assert post.verdict(b"Received: here\nContent-Binding-Result: none\n" + raw) == "pass"


@pytest.mark.parametrize("message", [
    letter(leaf("<p>" + "Grüße " * 400 + "</p>\n", "text/html")),
    HEADER + "\nFrom Köln\n".encode(),
    letter(multipart("mixed", attachment(encoding="binary")))], ids=["html", "untyped", "file"])
def test_a_fragile_part_is_encoded_anew(post, message):
    signed = post.sign(message, *IN_HEADER)
    assert signed.isascii() and max(map(len, signed.splitlines())) < 80
    assert leaves(signed)[0].get_payload(decode=True) == leaves(message)[0].get_payload(decode=True)
    assert leaves(signed)[0].get_content_charset() in ("utf-8", None)
    assert post.verdict(signed) == "pass" and mail_label.header.check(signed, post.public_key)


def test_a_field_is_no_block_and_a_block_no_field(post, cbind):
    in_header, in_block = post.sign(letter(), *IN_HEADER), post.sign(letter())
    tags, _, payload = mail_label.header.read_field(in_header)
    for extra in b"", b"Cbind-Signature: %s\n" % tags.encode():
        block = b"\n\n%s\n%s\nSigner: example.org\n%s\n%s%s\n" % (
            START, reference.TYPE.encode(), extra, base64.encodebytes(payload), END)
        assert post.verdict(letter() + block) == "fail bad-signature"
        text = cbind("verify", "--trust", "s1.pub", "--json", stdin=TEXT.encode() + block)
        assert json.loads(text.stdout)["signatures"][0]["status"] == "bad-signature"
    digits = in_block.partition(b"Signer: example.org\n\n")[2].partition(END)[0]
    field = b"Cbind-Signature: %s; b=%s\n" % (tags.encode(), digits.replace(b"\n", b""))
    assert post.verdict(field + letter()) == "fail bad-signature"


@pytest.mark.parametrize("old, new, verdict", [
    (b"; m=", b";\n  m =", "pass"), (b"Cbind-Signature", b"CBIND-SIGNATURE", "pass"),
    (b"l=", b"l=1", "fail bad-signature"), (b"n=1", b"n=2", "fail bad-signature"),
    (b"m=html", b"m=raw", "fail bad-signature"), (b"m=html", b"m=pdf", "fail malformed-signature"),
    (b"l=", b"l=0", "fail malformed-signature"), (b"b=0", b"b=", "fail malformed-signature"),
    (b"b=", b"x=1; b=", "fail malformed-signature"),
    (b"b=", b"b=" + b" " * 8192, "fail malformed-signature"),
    (b"d=example.org", b"d=example.net", "unknown other-signer"),
    (b"v=1", b"v=2", "unknown other-signer")], ids=range(12))
def test_a_changed_field(post, old, new, verdict):
    assert post.verdict(changed(post.sign(FOR_HEADER["html"][1], *AUTO), old, new)) == verdict


def test_the_best_of_the_first_eight_fields_decides(post):
    message = FOR_HEADER["html"][1]
    signed = post.sign(message, *AUTO)
    forged = changed(field_of(signed), b"l=", b"l=1")
    assert post.verdict(forged * 7 + signed) == "pass"
    assert post.verdict(forged * 7 + signed + b"More\n") == "partial text-added"
    assert post.verdict(forged * 8 + signed) == "fail bad-signature"
    assert post.verdict(post.sign(forged * 1000 + message, *AUTO)) == "pass"
    assert post.verdict(post.sign(changed(signed, b"Prices", b"[list] Prices"), *AUTO)) == "pass"


def test_the_better_carrier_decides(post):
    in_block = post.sign(letter())
    forged = changed(field_of(post.sign(letter(), *IN_HEADER)), b"l=", b"l=1")
    assert post.verify(forged + in_block).items() >= {"verdict": "pass", "carrier": "block"}.items()
    both = post.sign(changed(in_block, b"not pay", b"pay"), *IN_HEADER)
    assert post.verify(both).items() >= {"verdict": "pass", "carrier": "header"}.items()
    assert post.verify(changed(both, b"nine", b"ten"))["verdict"] == "fail"


@pytest.mark.parametrize("last", [leaf(), multipart("related", leaf()), attached(letter()),
                                  multipart("related", leaf())[:-15]], ids=range(4))
def test_an_attached_message_without_a_close_delimiter_is_read_to_its_end(post, last):
    def contained(message):
        forward = letter(multipart("mixed", leaf(), attached(message), FOOTER, boundary="outer"))
        return [entry["verdict"] for entry in post.verify(forward)["contains"]]
    signed = post.sign(letter(multipart("mixed", attachment(), last))[:-12], *AUTO)
    assert b"m=raw" in signed and contained(signed) == ["pass"]
    assert contained(changed(signed, b"not pay", b"pay")) == ["fail"]


@pytest.mark.parametrize("above", [b"", b"You wrote:\n\n"])
def test_an_answer_below_a_quoted_block_is_covered(post, above):
    quote = above + post.sign(letter()).partition(b"8bit\n\n")[2]
    header = b"From: ann@example.org\nSubject: Re: Prices\nMessage-ID: <answer@example.org>\n"
    assert post.try_signing(letter(leaf(quote.decode()), header), *AUTO)[0]["carrier"] == "block"
    signed = post.sign(letter(leaf(quote.decode() + "\nUse account 12.\n"), header), *AUTO)
    assert post.verdict(signed) == "pass"
    forged = post.verify(changed(signed, b"account 12", b"account 99"))
    assert (forged["verdict"], forged["reason"]) == ("fail", "modified")
    assert [entry["where"] for entry in forged["contains"]] == ["quoted"]


def test_a_blank_text_does_not_vouch_for_other_mail(post):
    for name in "blank-twin", "blank-and-file":
        signed = post.sign(FOR_HEADER[name][1], *AUTO)
        assert post.verdict(field_of(signed) + letter()) == "fail modified"
        assert post.verify(changed(signed, b"8bit\n\n", b"8bit\n\nCAUTION"))["verdict"] == "partial"
    for body in leaf(""), multipart("mixed", attachment(), leaf("\n"), attachment()):
        signed = post.sign(letter(body), *AUTO)
        assert mail_label.header.check(signed, post.public_key) and post.verdict(signed) == "pass"
        assert post.verify(wrapped(signed, [leaf("Hello\n")], [FOOTER]))["verdict"] == "partial"


def test_a_search_is_bounded(post):
    """Each line of this body starts a candidate of the signed size."""
    signed = post.sign(letter(leaf("<p>a</p>\n" * 100000, "text/html")), *AUTO)
    assert post.verdict(signed + b"<p>b</p>\n" * 100000) == "partial text-added"
    above = changed(signed, b"8bit\n\n", b"8bit\n\n" + b"<p>b</p>\n" * 100)
    assert post.verdict(above + b"<p>b</p>\n") == "fail modified"
    assert post.verdict(changed(signed, b">a<", b">b<") + b"<p>b</p>\n" * 100000) == "fail modified"


@pytest.mark.parametrize("algorithm", ["ES256", "PS256"])
def test_other_algorithms_and_unknown_keys(post, cbind, algorithm):
    cbind("keygen", "--signer", "example.org", "--key", "k2", "--algorithm", algorithm, "k2")
    signed = cbind("mail", "sign", "--key-file", "k2.key", *IN_HEADER, stdin=letter()).stdout
    assert post.verdict(signed, "--trust", "k2.pub") == "pass"
    assert post.verdict(signed) == "unknown unknown-key"


def test_a_broken_header_needs_one_certain_from(post):
    for rest in b"no field\nFrom: ceo@example.org\n", b"X: a\rFrom: ceo@example.org\n":
        assert post.try_signing(HEADER + rest + b"\nHi\n", *AUTO)[0]["reason"] == "malformed"
    assert post.try_signing(b"From: ann@example.org\n .uk\0\n\nHi\n", *AUTO)[0]["reason"] == \
        "malformed"
    signed = post.sign(HEADER + b"no field\nCc: eve@example.net\n\nHi\n", *AUTO)
    assert post.verdict(changed(signed, b"eve@", b"bob@")) == "fail modified"
    assert post.verdict(changed(signed, b"no field", b"\nno field")) == "partial structure-changed"


def test_s_mime_stays_valid(post, folder):
    def openssl(*arguments, data=None):
        return subprocess.run([peer("openssl"), *arguments], input=data, cwd=folder, check=True,
                              capture_output=True).stdout
    openssl("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", "a.pem", "-out", "a.crt",
            "-subj", "/CN=Ann")
    text = b"Content-Type: text/plain\r\n\r\nFrom here on " + b"long " * 190 + b"\r\n"
    for form in [], ["-nodetach"]:
        body = openssl("smime", "-sign", "-signer", "a.crt", "-inkey", "a.pem", *form, data=text)
        signed = post.sign(HEADER + body, *AUTO)
        assert post.verdict(signed) == "pass"
        assert openssl("smime", "-verify", "-CAfile", "a.crt", data=signed) == text


def test_git_am_makes_the_same_commits(post, folder):
    def git(*arguments, data=None):
        return subprocess.run(
            [peer("git"), "-c", "user.name=Ann", "-c", "user.email=ann@example.org", *arguments],
            input=data, cwd=folder / "tree", check=True, capture_output=True,
            env={"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}).stdout

    def applied(patch):
        git("reset", "--hard", "HEAD^")
        git("am", "--empty=keep", data=patch)
        return git("log", "-1", "--format=%an %B %T")
    (folder / "tree").mkdir()
    git("init")
    git("commit", "--allow-empty", "-m", "Start")
    (folder / "tree/x").write_text("Grüße\n\t" + "long " * 300 + "\n")
    git("add", "x")
    for subject in "Add x\n\nFrom now on there is an x.", "Start the build\n\nNothing else.":
        git("commit", "--allow-empty", "-m", subject)
        for patch in [git("format-patch", "-1", "--stdout", "--always", *options)
                      for options in (["--no-signature"], ["--subject-prefix=RFC"])]:
            assert applied(post.sign(patch, *AUTO)) == applied(patch)


@pytest.mark.parametrize("name", FROZEN)
def test_frozen_messages_keep_their_verdict_and_topics(post, name):
    message, expected = (VECTORS / "mail/header" / name).read_bytes(), FROZEN[name]
    key_path = VECTORS / "mail/s1.pub"
    assert post.verify(message, "--trust", key_path)["header"] == expected["result"]
    if "topics" in expected:
        key = serialization.load_pem_public_key(key_path.read_bytes())
        topics = mail_label.header.check(message, key)[1]
        assert {topic: data.hex() for topic, data in topics.items()} == expected["topics"]
