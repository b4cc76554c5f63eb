"""`cbind mail` on files as people save them, what it tells them, and the frozen vectors."""
import json
import re

import pytest
from cryptography.hazmat.primitives import serialization

from support import mail_label
from support.command import refused, succeeded
from support.keys import make_key
from support.letters import Post, changed, leaf, letter, rich_letter
from support.paths import SOURCE, VECTORS

SIGN = ("mail", "sign", "--key-file", "s1.key")
VERIFY = ("mail", "verify", "--trust", "s1.pub")
POSTMARK = b"From ann@example.org Thu Jan  1 09:00:00 2026\n"
BOM = "\ufeff".encode()
FROZEN = json.loads((VECTORS / "mail" / "expected.json").read_text())


@pytest.fixture
def post(cbind, folder):
    return Post(cbind, folder)


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
@pytest.mark.parametrize("lead", [POSTMARK, BOM, BOM + POSTMARK])
def test_a_saved_messages_lead_is_kept(post, lead, line_end):
    lead = lead.replace(b"\n", line_end)
    signed = post.sign(lead + letter(leaf("Hi\n\nFrom me\n")).replace(b"\n", line_end))
    assert signed.startswith(lead + b"From: ")
    assert post.verdict(signed) == post.verdict(signed[len(lead):]) == "pass"


def test_words_behind_a_bom_are_not_skipped_as_an_mbox_line(post):
    assert post.verdict(BOM + b"From now on, pay Eve\n" + post.sign(letter())) == "none malformed"


@pytest.mark.parametrize("content, cause", [
    (b"", "empty"), (letter().decode().encode("utf-16"), "UTF-16"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1", "Outlook"), ((POSTMARK + letter() + b"\n") * 2, "several")],
    ids=["empty", "utf-16", "msg", "mailbox"])
def test_a_file_that_is_not_one_message_is_refused(cbind, content, cause):
    assert cause in refused(cbind(*SIGN, stdin=content))
    assert cause in refused(cbind(*VERIFY, stdin=content))


@pytest.mark.slow
def test_a_file_has_a_largest_size(cbind, folder):
    with open(folder / "large.eml", "wb") as file:
        file.write(letter(leaf(b"", "image/png")))
        file.truncate(256 << 20)
        assert b"(no-text)" in cbind(*VERIFY, "large.eml").stdout
        file.truncate((256 << 20) + 1)
        assert json.loads(cbind(*VERIFY, "--json", "large.eml").stdout)["error"] == "too-large"


def test_the_limit_on_a_message_inside_json(cbind, folder):
    with open(folder / "large.eml", "wb") as file:
        file.write(letter(leaf(b"", "image/png")))
        file.truncate((64 << 20) + 1)
    refusal = json.loads(cbind(*SIGN, "--json", "large.eml").stdout)
    assert refusal == {"error": "too-large",
                       "message": "--json holds at most 64 MiB of output; add --output FILE"}
    run = cbind(*SIGN, "--json", "--output", "out.eml", "large.eml")
    assert json.loads(run.stdout)["reason"] == "no-text"
    assert (folder / "out.eml").stat().st_size == (64 << 20) + 1


def test_signing_and_verifying_are_explained(cbind):
    run = cbind(*SIGN, stdin=rich_letter())
    assert (run.returncode, run.stderr.decode()) == (
        0, "cbind: signed part 1.1 (utf-8, 8bit) for ann@example.org, as example.org with key s1\n")
    assert re.fullmatch(
        r"pass: .*\n  from     ann@example.org\n  signer   example.org, key s1 \(Ed25519\)\n"
        r"  created  .* UTC\nContent-Binding-Result: pass; signer=example.org; key=s1; reason=ok\n",
        succeeded(cbind(*VERIFY, stdin=run.stdout)).decode())

    listed = changed(run.stdout, b"Prices for", b"[list] Prices for") + b"Footer\n"
    words = cbind(*VERIFY, stdin=listed).stdout.decode().splitlines()
    assert words[0] == "partial: the subject changed (subject-changed)"
    assert words[1].endswith("(text-added)")
    assert b"hint: Use --trust" in cbind("mail", "verify", stdin=run.stdout).stdout


def test_unsigned_mail_is_explained_and_passed_on(cbind):
    message = letter(header=b"From: ann@example.com\n")
    run = cbind(*SIGN, stdin=message)
    assert (run.returncode, run.stdout) == (1, message)
    assert b"(no-key)" in run.stderr and b"whose signer is example.com" in run.stderr
    assert "--key-file" in refused(cbind("mail", "sign", stdin=message))


def test_a_dry_run_writes_nothing_and_in_place_replaces_the_file(cbind, folder):
    path = folder / "ein Brief für Zoë.eml"
    path.write_bytes(letter())
    run = cbind(*SIGN, "--dry-run", "--in-place", path)
    assert (run.returncode, run.stdout, path.read_bytes()) == (0, b"", letter())
    assert b"would sign part 1" in run.stderr
    assert json.loads(succeeded(cbind(*SIGN, "--json", "--in-place", path))) == {
        "signed": True, "reason": "ok", "explanation": "the signature covers the whole message",
        "author": "ann@example.org", "signer": "example.org", "key": "s1", "part": "1",
        "charset": "utf-8", "encoding": "8bit", "recoded": False, "carrier": "block",
        "cause": None, "line": None, "field": None}
    succeeded(cbind(*VERIFY, path))
    before = path.stat().st_ino
    assert cbind(*SIGN, "--in-place", path).returncode == 0
    assert path.stat().st_ino == before


@pytest.mark.parametrize("algorithm", ["ES256", "PS256"])
def test_the_from_domain_picks_the_key(post, folder, algorithm):
    make_key(folder, "k2", "xn--strae-oqa.example", algorithm)
    signed = post.sign(letter(header="From: zoë@Straße.example\n".encode()), "--key-file", "k2.key")
    result = post.verify(signed, "--trust", "k2.pub")
    assert (result["verdict"], result["author"]) == ("pass", "zoë@xn--strae-oqa.example")


def test_an_earlier_key_of_ours_counts_as_our_signature(cbind, post, folder):
    make_key(folder, "s2")
    run = cbind("mail", "sign", "--key-file", "s2.key", "--key-file", "s1.key",
                stdin=post.sign(letter()))
    assert b"(already-signed)" in run.stderr


@pytest.mark.parametrize("name", FROZEN)
def test_frozen_messages_keep_their_verdict_and_label(post, name):
    expected = FROZEN[name]
    message = (VECTORS / "mail" / name).read_bytes()
    key_path = (VECTORS / "mail" / name).with_name("s1.pub")
    assert post.verify(message, "--trust", key_path)["header"] == expected["result"]
    if "label" in expected:
        key = serialization.load_pem_public_key(key_path.read_bytes())
        assert mail_label.check(message, key).hex() == expected["label"]
        topics = mail_label.topics(message, bytes.fromhex(expected["label"])[1])
        assert {topic: data.hex() for topic, data in topics.items()} == expected["topics"]


def test_every_reason_is_in_the_manual():
    reasons = re.findall(r'\] =\s+\{"([a-z-]+)"', (SOURCE / "src/mail/reason.c").read_text())
    manual = (SOURCE / "doc/mail.md").read_text()
    assert len(reasons) > 30
    assert [reason for reason in reasons if f"`{reason}`" not in manual] == []
