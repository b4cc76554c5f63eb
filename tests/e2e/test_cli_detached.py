"""Signatures in a file of their own."""
import hashlib
import json

import pytest

from support import reference
from support.command import LETTER, SIGN, VERIFY, refused, succeeded, verdict
from support.keys import make_key
from support.paths import VECTORS

SAMPLE = VECTORS / "detached/sample.bin"


def statement(data):
    return b"cbind detached signature 1\nSize: %d\nSHA-256: %s\n" % (
        len(data), hashlib.sha256(data).hexdigest().encode())


def test_the_frozen_sample_passes(cbind):
    report = succeeded(cbind("verify", "--trust", VECTORS / "keys", "--detached", SAMPLE)).decode()
    assert "(Ed25519, byte for byte)" in report
    assert f"covered: all {SAMPLE.stat().st_size} bytes of the file" in report


def test_another_implementation_verifies_it(cbind, folder):
    key = make_key(folder)
    blocks = succeeded(cbind(*SIGN, "--detached", stdin=b"abc"))
    _, headers = reference.verify(statement(b"abc") + b"\n\n" + blocks, key.public_key())
    assert headers[-1] == "Detached: sha-256"


def test_every_byte_counts(either, folder):
    data = SAMPLE.read_bytes()
    file = folder / "a"
    file.write_bytes(data)
    assert succeeded(either("sign", "--detached", "a")) == b"" and file.read_bytes() == data
    assert verdict(either("verify", "--detached", "a")) == "pass"
    for changed in (data.replace(b"\r\n", b"\n"), data.replace(b"behind", b"beyond"), data + b"\n",
                    data.replace(b"aW5z", b"aW5y"), b"\xef\xbb\xbf" + data, b""):
        file.write_bytes(changed)
        checked = either("verify", "--detached", "a")
        assert verdict(checked) == "fail" and b"modified" in checked.stdout
    assert verdict(either("verify", "--signature", "a.cbind", stdin=data)) == "pass"


def test_results_speak_of_the_file(either, folder):
    for name, data in ("empty", b""), ("long", bytes(300000)):
        (folder / name).write_bytes(data)
    options = ("--detached", "--context", "v1", "--json", "empty", "long")
    signings = map(json.loads, succeeded(either("sign", *options)).splitlines())
    assert [(r["detached"]["file"], r["covered"]) for r in signings] == [
        ("empty.cbind", 0), ("long.cbind", 300000)]
    result = json.loads(succeeded(either("verify", *options)).splitlines()[1])
    assert (result["verdict"], result["size"], result["covered"]) == ("pass", 300000, 300000)
    assert result["detached"]["sha256"] == hashlib.sha256(bytes(300000)).hexdigest()
    assert result["signatures"][0]["form"] == "bytes" and result["segments"][0]["line"] == 1
    assert verdict(either("verify", "--detached", "--context", "v2", "long")) == "fail"
    assert json.loads(succeeded(either("sign", "--detached", "--json")))["output"].startswith("---")


def test_signing_again_replaces_only_ones_own(either, cbind, folder):
    make_key(folder, "s1", "example.net", prefix="net")
    (folder / "a").write_bytes(b"1")
    succeeded(cbind("sign", "--key-file", "net.key", "--detached", "a"))
    for _ in range(2):
        succeeded(either("sign", "--detached", "a"))
    assert verdict(cbind("verify", "--trust", ".", "--detached", "a")) == "pass"
    (folder / "a").write_bytes(b"2")
    warning = either("sign", "--detached", "a").stderr
    assert b"line 1: stale-signature" in warning and b"cbind strip" not in warning
    assert (folder / "a.cbind").read_bytes().count(reference.START) == 2
    assert verdict(cbind("verify", "--trust", ".", "--detached", "a")) == "partial"


def test_the_signature_file_may_be_saved_in_any_way(cbind, folder):
    blocks = succeeded(cbind(*SIGN, "--detached", stdin=LETTER)).decode()
    for saved in blocks.replace("\n", "\r\n").encode("utf-16"), f"\n\n\n{blocks.strip()}".encode():
        (folder / "sig").write_bytes(saved)
        assert verdict(cbind(*VERIFY, "--signature", "sig", stdin=LETTER)) == "pass"


def test_only_detached_signatures_count(cbind, folder):
    (folder / "a").write_bytes(LETTER)
    good = succeeded(cbind(*SIGN, "--detached", "-o", "-", "a"))
    of_a_text = succeeded(cbind(*SIGN, "--reply", "block", stdin=statement(LETTER)))
    for bad in of_a_text, b"Note\n\n" + good, good + b"\nNote\n", good[:-20], b"\n":
        (folder / "a.cbind").write_bytes(bad)
        for verb in VERIFY, SIGN:
            assert "not a detached signature" in refused(cbind(*verb, "--detached", "a"))
        assert (folder / "a.cbind").read_bytes() == bad
    (folder / "a.cbind").write_bytes(of_a_text.replace(b".org\n", b".org\nDetached: sha-256\n"))
    assert b"bad-signature" in cbind(*VERIFY, "--detached", "a").stdout

    (folder / "a.cbind").write_bytes(good)
    for name, word in ("a", "none"), ("a.cbind", "fail"):
        checked = cbind(*VERIFY, name)
        assert verdict(checked) == word and b"--detached" in checked.stdout


@pytest.mark.parametrize("words, message", [
    ("sign --detached -i a", "--in-place does not go with"),
    ("sign --detached --form relaxed a", "--form does not go with"),
    ("sign --detached -o a a", "must not replace its file"),
    ("sign --detached -o sig a a", "cannot share a signature file"),
    ("verify --detached", "name the --signature"),
    ("verify --detached a", "a.cbind: cannot open it"),
])
def test_bad_usage_is_explained(cbind, folder, words, message):
    (folder / "a").touch()
    assert message in refused(cbind(*words.split(), "--key-file", "s1.key"))


def test_the_limit_on_a_signature_file(cbind, folder):
    blocks = succeeded(cbind(*SIGN, "--detached"))
    (folder / "sig").write_bytes(blocks.ljust(1 << 20))
    succeeded(cbind(*VERIFY, "--signature", "sig"))
    (folder / "sig").write_bytes(blocks.ljust((1 << 20) + 1))
    assert "too-large" in refused(cbind(*VERIFY, "--signature", "sig"))
