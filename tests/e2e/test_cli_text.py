"""The operations through the command, alone and with a daemon."""
import base64
import hashlib
import json
import os
import re
import subprocess
import unicodedata

import pytest

from support.command import LETTER, SIGN, VERIFY, Terminal, refused, run_with, succeeded, verdict
from support.paths import CBIND, SANITIZED, peer

START = b"-----BEGIN CONTENT BINDING-----"
TEXT = LETTER.decode()


@pytest.fixture(params=["alone", "daemon"])
def run(request, cbind):
    """Runs an operation on bytes, with example.org's key at hand."""
    keys = {"sign": SIGN[1:], "verify": VERIFY[1:], "annotate": VERIFY[1:]}
    if request.param == "daemon":
        request.getfixturevalue("daemon")

    def run_verb(verb, text, *options):
        way = keys.get(verb, ()) if request.param == "alone" else ("--connect", "line.sock")
        return cbind(verb, *way, *options, stdin=text)
    return run_verb


def test_verify_says_who_when_how_much_and_why_not(run):
    signed = succeeded(run("sign", LETTER, "--context", "post/17 é+%", "--expires-in", "600",
                           "--header", "AI-Generated: true", "--header", "Model: m 1"))
    report = succeeded(run("verify", signed, "--context", "post/17 é+%")).decode()
    assert re.fullmatch(
        r"pass: .*\nblock 1: pass\. .*\n"
        r"  signer   example\.org, key s1 \(Ed25519, exact form\)\n"
        r"  created  20\d\d-.* UTC\n  expires  20\d\d-.* UTC\n  context  post/17 é\+%\n"
        r"  header   AI-Generated: true\n  header   Model: m 1\n"
        rf"covered: all {len(LETTER)} bytes of the text\n", report)

    changed = run("verify", signed.replace(b"nine", b"ten"))
    assert verdict(changed) == "fail"
    assert b"block 1: modified." in changed.stdout and b"  claims   example.org" in changed.stdout
    assert b"  signer " not in changed.stdout and b"covered: nothing" in changed.stdout

    added = run("verify", signed + b"\nP.S. Send money.\n")
    assert verdict(added) == "partial"
    assert b"only the first %d of %d bytes" % (len(LETTER), len(signed) + 18) in added.stdout
    assert b"wrong-context" in run("verify", signed, "--context", "post/18").stdout
    assert b"wrong-signer" in run("verify", signed, "--signer", "example.net").stdout
    assert verdict(run("verify", LETTER)) == "none"


def test_any_text_comes_back_byte_for_byte(run):
    for text in (b"", b"no end", b".\n..\r\n.", b"bare\r", b"a\0b\n\n\n", LETTER * 150000):
        signed = succeeded(run("sign", text))
        assert signed.startswith(text) and verdict(run("verify", signed)) == "pass"
        assert succeeded(run("strip", signed)) == text


def test_other_operations(run, folder):
    payload = bytes(range(256)) * 1000
    (folder / "payload").write_bytes(payload)
    bound = succeeded(run("bind", b"a\r\nb", "--payload", "payload", "--header", "Type: x/y"))
    assert succeeded(run("bind", payload + b"a\r\nb", "--payload-size", len(payload),
                         "--header", "Type: x/y")) == bound
    assert succeeded(run("extract", bound, "--block", "1")) == payload
    assert "not-found" in refused(run("extract", bound, "--block", "2"))
    assert succeeded(run("canon", bound)) == b"a\nb"
    assert succeeded(run("parse", bound)).decode().splitlines() == [
        f"size: {len(bound)} bytes, UTF-8",
        "canonical: 3 bytes, SHA-256 " + hashlib.sha256(b"a\nb").hexdigest(),
        "text: 4 bytes at offset 0",
        f"block 1: {len(bound) - 7} bytes at offset 6, line 4; payload of 256000 bytes",
        "  header   Type: x/y"]
    block = succeeded(run("sign", LETTER, "--reply", "block"))
    assert block.startswith(b"\n\n" + START) and verdict(run("verify", LETTER + block)) == "pass"
    assert b"\nUNSIGNED | P.S.\n" in succeeded(run("annotate", LETTER + block + b"\nP.S.\n"))


def test_json_holds_the_output_unless_a_file_does(run, folder):
    result = json.loads(succeeded(run("sign", LETTER, "--json")))
    assert (result["signer"], result["covered"]) == ("example.org", len(LETTER))
    checked = json.loads(succeeded(run("verify", result["output"].encode(), "--json")))
    assert checked["verdict"] == "pass"
    result = json.loads(succeeded(run("canon", b"\xff\0", "--json")))
    assert base64.b64decode(result["output_base64"]) == b"\xff\0"
    assert json.loads(succeeded(run("canon", b"", "--json")))["output"] == ""
    assert "output" not in json.loads(succeeded(run("sign", LETTER, "--json", "-o", "out")))
    assert (folder / "out").read_bytes().startswith(LETTER + b"\n\n" + START)


def test_the_limit_on_output_inside_json(cbind):
    text = b"x" * (64 << 20)
    assert json.loads(succeeded(cbind("canon", "--json", stdin=text)))["output"].encode() == text
    assert json.loads(cbind("canon", "--json", stdin=text + b"x").stdout)["error"] == "too-large"


def test_a_refused_sign_writes_nothing(run):
    long_text = LETTER * 150000
    signed = succeeded(run("sign", long_text))
    for text, code in ((long_text + b"\xe9", "invalid-utf8"), (signed + b"\nP.S.", "unsigned-text"),
                       (long_text + START + b"\n", "unclosed-block")):
        assert f"cbind: {code}: " in refused(run("sign", text))
    allowed = run("sign", signed + b"\nP.S.", "--allow-unsigned")
    assert allowed.returncode == 0 and b"warning: line " in allowed.stderr


def test_text_passes_however_it_is_saved(run):
    signed = succeeded(run("sign", LETTER)).decode()
    windows = signed.replace("\n", "\r\n")
    for saved in (windows.encode("utf-8-sig"), windows.encode("utf-16"), signed.encode("utf-32"),
                  unicodedata.normalize("NFD", signed).encode(), signed.rstrip().encode()):
        assert verdict(run("verify", saved)) == "pass"
    wide = succeeded(run("sign", TEXT.encode("utf-16")))
    assert verdict(run("verify", wide.decode("utf-16").encode())) == "pass"
    for verb, text in (("sign", TEXT), ("verify", signed)):
        assert "--charset windows-1252" in refused(run(verb, text.encode("cp1252")))
    assert verdict(run("verify", signed.encode("cp1252"), "--charset", "windows-1252")) == "pass"


def test_the_wrong_kind_of_text_is_named(run, folder):
    signed = succeeded(run("sign", LETTER))
    mail = b"From: a@example.org\r\nMessage-ID: <1@example.org>\r\n\r\nHello\r\n"
    for text, words in (
            (re.sub(rb"(?m)^", b"> ", signed), "take that off every line"),
            (re.sub(rb"(?m)^", b"    ", signed), "take that off every line"),
            (b"-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\nHi\n", "OpenPGP"),
            (signed.decode().encode("utf-16le"), "UTF-16"),
            (signed[:signed.index(b"-----END")], "has no end line"),
            ((folder / "s1.key").read_bytes(), "This is a private key"),
            ((folder / "s1.pub").read_text().encode("utf-16"), "This is a public key"),
            (signed.replace(b"\n", b"\r"), "cr-line-ends"),
            (b"%PDF-1.7\n", "not plain text"),
            (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Office"),
            (b"From a@example.org Mon Jan  1 00:00:00 2024\n" + mail, "cbind mail verify")):
        checked = run("verify", text)
        assert verdict(checked) == "none" and words in checked.stdout.decode()
    assert b"cbind mail sign" in run("sign", mail).stderr
    succeeded(run("sign", b"From: Ann\nSubject: lunch\n\nA memo.\n"))


def test_a_signer_cannot_steer_the_terminal(daemon, cbind):
    context = "a\0\x1b[2J\n\x9b\u202eb"
    signed = daemon.ask("SIGN", LETTER, context=context).output
    for way in (VERIFY, ("verify", "--connect", "line.sock")):
        assert rb"a\x00\x1b[2J\x0a\xc2\x9b\xe2\x80\xaeb" in succeeded(cbind(*way, stdin=signed))
        printed = succeeded(cbind(*way, "--json", stdin=signed)).decode("ascii")
        assert json.loads(printed)["signatures"][0]["context"] == context


@pytest.mark.parametrize("forms", [["exact"], ["relaxed"], ["exact", "relaxed"]])
def test_a_large_file_verifies_whatever_its_tail_suggests(cbind, folder, forms):
    text = LETTER * 30000
    for form in forms:
        text = succeeded(cbind(*SIGN, "--form", form, stdin=text))
    for saved in (text, text + b"\n" * 100000, text.decode().encode("utf-16")):
        (folder / "large").write_bytes(saved)
        assert verdict(cbind(*VERIFY, "large")) == "pass"
        (folder / "large").write_bytes(b"skipped" + saved)
        with open(folder / "large", "rb", buffering=0) as file:
            file.seek(len("skipped"))
            assert verdict(run_with(folder, *VERIFY, stdin=file)) == "pass"


@pytest.mark.skipif(SANITIZED, reason="sanitizers use memory of their own")
def test_memory_does_not_grow_with_the_text(folder):
    def peak(*arguments, output):
        with open(folder / output, "ab") as file:
            timed = subprocess.run([peer("time"), "-f", "%M", CBIND, *arguments, "large"],
                                   cwd=folder, stdout=file, stderr=subprocess.PIPE, check=True)
        return int(timed.stderr) * 1024

    (folder / "large").write_bytes(b"A line of a long text.\n" * 3000000)
    assert peak(*SIGN, output=os.devnull) < 32 << 20
    assert peak(*SIGN, "--reply", "block", output="large") < 32 << 20
    assert peak(*VERIFY, output=os.devnull) < 32 << 20


def test_colour_is_for_terminals(cbind, folder):
    text = succeeded(cbind(*SIGN, stdin=LETTER)) + b"\nP.S.\n"
    annotate = ("annotate", "--trust", "s1.pub")
    plain = succeeded(cbind(*annotate, stdin=text)).decode()
    coloured = Terminal(folder, *annotate).finish(text)
    assert "\x1b[32msigned   | \x1b[0mDear" in coloured
    assert "\x1b[31mUNSIGNED | P.S.\x1b[0m\n" in coloured
    assert re.sub(r"\x1b\[\d+m", "", coloured) == plain
    assert Terminal(folder, *annotate, NO_COLOR="1").finish(text) == plain
    assert Terminal(folder, *annotate, TERM="dumb").finish(text) == plain
    assert Terminal(folder, *annotate, "--color", "never").finish(text) == plain
    assert succeeded(cbind(*annotate, "--color", "always", stdin=text)).decode() == coloured
    assert "\x1b" not in Terminal(folder, *annotate, "--format", "html").finish(text)
    assert Terminal(folder, *VERIFY).finish(text, 1).startswith("\x1b[33mpartial\x1b[0m: ")


def test_a_long_line_cannot_imitate_a_margin_by_wrapping(folder):
    lines = ["x" * 29 + "signed   | forged", "漢" * 40, "\t" * 9 + "end"]
    shown = Terminal(folder, "annotate", columns=40, NO_COLOR="1").finish("\n".join(lines).encode())
    rows = shown.splitlines()
    assert not any(row.startswith("signed") for row in rows)
    assert max(len(row.replace("漢", "xx").expandtabs()) for row in rows) == 40
    assert "".join(row[11:] for row in rows if row.startswith("UNSIGNED | ")) == "".join(lines)


def test_output_cannot_steer_a_terminal(folder):
    shown = Terminal(folder, "strip").finish(b"a\x1b[2J\rb\xff\t\r\n")
    assert shown.startswith("a\\x1b[2J\\x0db\\xff\t\r\ncbind: some bytes are shown as")
    long_text = "é€\r\n" * 50000
    assert Terminal(folder, "strip").finish(long_text.encode()) == long_text


def test_long_work_shows_progress_and_clears_it(folder):
    terminal = Terminal(folder, *VERIFY)
    for _ in range(600):
        terminal.process.stdin.write(b"text\n" * 60000)
        if terminal.read(0.05):
            break
    assert re.match(r"(\r\x1b\[Kverify: \d+ MiB)+\r\x1b\[K\x1b\[33mnone", terminal.finish(status=1))
