"""`cbind recover`, and what `cbind verify` says of a text that was copied and pasted."""
import json
import shutil
import subprocess

import pytest

from support import reference
from support.command import LETTER, SIGN, VERIFY, succeeded, verdict
from support.daemon import LINE
from support.paths import CBIND, SANITIZED, VECTORS, peer

PASTE = VECTORS / "paste"
# What stands before the signer, so that the verdict does not seem to contradict it.
LEADS = {"fail": "fail: This copy does not pass as it stands, but holds signed text. ",
         "none": "none: No signature is intact in this copy, but one could be repaired. ",
         "partial": "partial: "}


@pytest.fixture(params=["alone", "daemon"])
def paste(request, cbind, start, folder):
    """Runs a verb on a sample, with the key that signed the samples."""
    shutil.copy(PASTE / "s1.pub", folder / "paste.pub")
    way = ("--trust", "paste.pub")
    if request.param == "daemon":
        start('trust = ( { file = "paste.pub"; } );\n' + LINE.replace("sign = true;", ""))
        way = ("--connect", "line.sock")
    return lambda verb, name, *options: cbind(*verb.split(), *way, PASTE / name, *options)


def test_verify_leads_with_what_was_recovered(paste, cbind):
    for name, word in (("one-blank-line", "fail"), ("heading-above", "fail"), ("quoted", "none"),
                       ("markdown-joined", "none"), ("pdftotext", "none"),
                       ("space-after-end", "none"), ("form-feed", "partial")):
        checked = paste("verify", f"{name}.txt")
        assert verdict(checked) == word
        assert checked.stdout.startswith(f"{LEADS[word]}example.org signed line".encode()), name
        for untrue in b"do not rely", b"has changed", b"no signature", b"--allow-opaque":
            assert untrue not in checked.stdout, name
        recovered = paste("recover", f"{name}.txt")
        assert recovered.returncode == 0 and recovered.stderr.startswith(b"example.org signed")
        assert verdict(cbind("verify", "--trust", "paste.pub", stdin=recovered.stdout)) == "pass"
    assert b". The heading above is not signed.\n" in paste("verify", "heading-above.txt").stdout


def test_texts_that_pass_get_no_recovery_and_no_warning(paste):
    for name in "original.txt", "spaces-line.txt", "ai-generated.txt":
        result = json.loads(succeeded(paste("verify", name, "--json")))
        assert "recovery" not in result and result["warnings"] == [], name
    assert b"AI-Generated: true" in succeeded(paste("verify", "ai-generated.txt"))


def test_an_edited_text_is_not_recovered(paste, folder):
    checked = paste("verify", "edited.txt")
    assert verdict(checked) == "fail" and b"do not rely" in checked.stdout
    (folder / "out").write_bytes(b"old")
    run = paste("recover", "edited.txt", "-o", "out")
    assert (run.returncode, run.stdout, (folder / "out").read_bytes()) == (1, b"", b"old")
    assert b"was not found" in run.stderr


def test_mail_is_called_mail(paste):
    body = paste("verify", "mail-body-pasted.txt")
    assert verdict(body) == "fail" and b"do not rely" not in body.stdout
    assert body.stdout.startswith(b"fail: Only a whole mail can pass, and this is just its text.")
    assert b"the text of a signed mail from ann@example.org" in body.stdout.splitlines()[0]
    assert paste("recover", "mail-body-pasted.txt").returncode == 1
    assert paste("recover", "mail-body-pasted.txt", "--allow-mail").returncode == 0
    for name in "genuine-8bit.eml", "genuine-qp.eml", "trailing-spaces.eml":
        whole = paste("verify", name)
        assert verdict(whole) != "pass" and b"`cbind mail verify`" in whole.stdout.splitlines()[0]
        assert b"even a genuine one does not pass" in whole.stdout
        assert b"has changed" not in whole.stdout
    for name in "genuine-8bit.eml", "genuine-qp.eml":
        assert verdict(paste("mail verify", name)) == "pass"


def test_json_keeps_verifys_fields(either, daemon):
    text = b"Title\n\n" + succeeded(either("sign", stdin=LETTER))
    result = json.loads(either("verify", "--json", stdin=text).stdout)
    recovered = json.loads(succeeded(either("recover", "--json", stdin=text)))
    assert recovered.pop("output").encode() == text[7:]
    assert result.pop("recovery") == recovered
    assert result == daemon.ask("VERIFY", text).result


def test_recovery_keeps_to_the_options_of_verify(either, cbind):
    signed = succeeded(either("sign", "--header", "AI-Generated: true", stdin=LETTER))
    quoted = "".join("> " + line for line in signed.decode().splitlines(True)).encode("utf-16")
    report = either("verify", stdin=quoted).stdout
    assert report.startswith(f"{LEADS['none']}example.org signed".encode())
    assert b"AI-Generated: true" in report
    assert b"  signer " not in report
    for option in ("--signer", "example.net"), ("--context", "x"):
        assert b"example.org signed" not in either("verify", *option, stdin=quoted).stdout
        assert either("recover", *option, stdin=quoted).returncode == 1
    keyless = cbind("verify", stdin=quoted).stdout
    assert b"does not count" in keyless.splitlines()[0] and b"Use --trust" in keyless


def test_verify_names_the_true_cause_below_a_heading(either):
    text = b"Title\n\n" + succeeded(either("sign", "--context", "a", stdin=LETTER))
    headline = either("verify", "--context", "b", stdin=text).stdout.splitlines()[0]
    assert headline.startswith(b"fail: ") and b"made for another place" in headline


def test_recover_writes_the_chosen_passage(either, folder):
    texts = [succeeded(either("sign", stdin=text)) for text in (b"One.\n", b"Two.\n")]
    (folder / "a").write_bytes(b"\nHi,\n\n".join(texts))
    assert succeeded(either("recover", "-q", "--passage", "2", "a")) == texts[1]
    assert either("recover", "-o", "a", "a").returncode == 2
    nothing = either("recover", stdin=LETTER)
    assert (nothing.returncode, nothing.stdout) == (1, b"") and b"No signed" in nothing.stderr


def test_the_hint_at_allow_opaque_needs_an_opaque_block(cbind):
    signed = succeeded(cbind(*SIGN, stdin=LETTER))
    assert b"--allow-opaque" in cbind(*VERIFY, stdin=signed + b"\n" + reference.block(b"x")).stdout


def test_a_long_text_gets_only_its_verdict(cbind, folder):
    signed = b"\n\n" + succeeded(cbind(*SIGN, stdin=LETTER))
    for excess in 0, 1:
        text = signed.rjust((8 << 20) + excess, b"x")
        (folder / "a").write_bytes(text)
        for run in cbind(*VERIFY, "a"), cbind(*VERIFY, stdin=text):
            assert verdict(run) == "fail" and (b"example.org signed" in run.stdout) == (not excess)


@pytest.mark.skipif(SANITIZED, reason="sanitizers use memory of their own")
def test_a_huge_text_from_a_pipe_takes_little_memory(folder):
    timed = subprocess.run([peer("time"), "-qf", "%M", CBIND, *VERIFY], cwd=folder,
                           input=b"A line of a long text.\n" * 3000000, capture_output=True)
    assert timed.stdout.startswith(b"none") and int(timed.stderr) * 1024 < 32 << 20
