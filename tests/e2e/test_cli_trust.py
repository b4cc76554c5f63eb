"""Default keys, JWK sets, and how a signer may be typed."""
import json
import os
import re
import subprocess
import types

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from support import reference
from support.command import LETTER, SIGN, refused, succeeded, verdict
from support.daemon import free_port
from support.keys import MAKERS, make_key
from support.paths import BUILD
from support.web import Web


@pytest.fixture
def at_home(cbind, folder):
    """Runs the command as a user whose home is the folder."""
    def run(*arguments, config="", **options):
        environment = {**os.environ, "HOME": str(folder), "XDG_CONFIG_HOME": str(config)}
        return cbind(*arguments, env=environment, **options)
    return run


def test_the_advice_to_a_newcomer_works(at_home, folder):
    advice = re.search("mkdir .*", refused(at_home("sign")))[0]
    subprocess.run(["sh", "-c", advice], check=True, capture_output=True,
                   env={**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"})
    signed = succeeded(at_home("sign", stdin=LETTER))
    assert f"trusted: the keys in {folder}/.config/cbind\n".encode() in succeeded(
        at_home("verify", stdin=signed))
    assert succeeded(at_home("keys")) == b"example.org s1 Ed25519\n"
    assert verdict(at_home("verify", stdin=signed, config="relative")) == "pass"
    assert verdict(at_home("verify", stdin=signed, config=folder / "other")) == "unknown"


def test_any_named_source_of_keys_turns_the_defaults_off(at_home, folder, daemon):
    keys = folder / ".config/cbind/keys"
    keys.mkdir(parents=True)
    make_key(keys, "a", "example.net")
    make_key(keys, "b", "example.com")
    signed = succeeded(at_home("sign", stdin=LETTER))
    assert b"Signer: example.net" in signed
    assert b"Signer: example.com" in succeeded(at_home("sign", "--key", "b"))
    for source in (("--trust", "s1.pub"), ("--key-file", "s1.key"), ("--connect", "line.sock"),
                   ("--dns-server", f"127.0.0.1:{free_port()}")):
        assert verdict(at_home("verify", *source, stdin=signed)) == "unknown"
    assert "no-key" in refused(at_home(*SIGN, "--signer", "example.net"))


def test_the_trust_directory_takes_key_files_and_jwk_sets(at_home, cbind, folder):
    trust = folder / "xdg/cbind/trust"
    trust.mkdir(parents=True)
    make_key(trust, "a", "example.net")
    (trust / "org.json").write_bytes(succeeded(cbind("keys", "--trust", "s1.pub", "--json")))
    assert succeeded(at_home("keys", config=folder / "xdg")).split()[::3] == [
        b"example.net", b"example.org"]
    assert "no-key" in refused(at_home("sign", config=folder / "xdg"))
    assert succeeded(cbind("keys", "--trust", trust)) == b"example.net a Ed25519\n"


def test_trust_takes_the_sets_that_a_daemon_serves(start, cbind, folder):
    (folder / "keys").mkdir()
    for algorithm in MAKERS:
        make_key(folder / "keys", algorithm.lower(), algorithm=algorithm)
    make_key(folder, "s1", "example.net")
    files = ["s1.key", *(f"keys/{algorithm.lower()}.key" for algorithm in MAKERS)]
    port = free_port()
    start("keys = ( " + ", ".join(f'{{ file = "{file}"; }}' for file in files) + " );\n"
          f'listeners = ( {{ protocol = "http"; address = "tcp:127.0.0.1:{port}"; }} );')
    with Web(("127.0.0.1", port)) as web:
        (folder / "all").write_bytes(web.get("/v1/keys").body)
        (folder / "org").write_bytes(web.get("/v1/keys/example.org").body)
    for file in files:
        signed = succeeded(cbind("sign", "--key-file", file, stdin=LETTER))
        assert verdict(cbind("verify", "--trust", "all", stdin=signed)) == "pass"
        assert verdict(cbind("verify", "--trust", "org", stdin=signed)) == (
            "unknown" if file == "s1.key" else "pass")


def test_odd_jwk_sets(cbind, folder):
    make_key(folder, algorithm="ES256")
    jwk, = json.loads(succeeded(cbind("keys", "--trust", "s1.pub", "--json")))["keys"]

    def keys(text, *options):
        text = text if isinstance(text, str) else json.dumps({"keys": text})
        return cbind("keys", "--trust", "/dev/stdin", *options, stdin=text.encode())

    bare = {name: jwk[name] for name in ("kty", "crv", "x", "y")} | {"kid": "k"}
    assert succeeded(keys([{"kty": "oct"}, bare], "--signer", "a.test")) == b"a.test k ES256\n"
    for text, words in (
            ([bare], 'key 1 of the JWK set: it has no "signer"'),
            ([jwk, {**jwk, "y": jwk["x"]}], "key 2 of the JWK set: its members do not make"),
            ([{**jwk, "x": "A" * 2736}], "do not make"),
            ([{**jwk, "x": "A" * 2737}], "do not make"),
            ([{**jwk, "x": "é"}], "do not make"), ([{**jwk, "signer": "a b"}], "signer"),
            ([{"kty": "RSA", "n": "AQAB", "e": "AQAB", "signer": "a", "key": "b"}], "RSA"),
            ([{**jwk, "use": "enc"}], "no JWK set with"), ([], "no JWK set with"),
            ('{"error": "forbidden"}', "no JWK set with"), ('{"keys": [', "damaged in line 1")):
        assert words in refused(keys(text))


@pytest.mark.parametrize("typed, signer", [
    ("Example.ORG", "example.org"), ("Bücher.example", "xn--bcher-kva.example")])
def test_a_signer_may_be_typed_in_any_spelling(cbind, start, folder, typed, signer):
    named = ("--signer", typed)
    made = succeeded(cbind("keygen", *named, "--key", "k", "--json", "k"))
    assert json.loads(made)["signer"] == signer
    start('keys = ( { file = "k.key"; } );\n'
          'listeners = ( { protocol = "line"; address = "unix:line.sock"; sign = true; } );')
    for way in ("--key-file", "k.key"), ("--connect", "line.sock"):
        signed = succeeded(cbind("sign", *way, *named, stdin=LETTER))
        assert verdict(cbind("verify", *way, *named, stdin=signed)) == "pass"
    (folder / "bare.pub").write_text((folder / "k.pub").read_text().split("\n", 2)[2])
    listed = succeeded(cbind("keys", "--trust", "bare.pub", "--key", "k", *named))
    assert listed.decode().split()[0] == signer
    assert '"a b"' in refused(cbind("verify", "--signer", "a b"))


@pytest.mark.parametrize("point", [
    "01" + "00" * 31, "ec" + "ff" * 30 + "7f", "00" * 32, "ee" + "ff" * 30 + "7f",
    "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a",
], ids=["order-1", "order-2", "order-4", "unreduced", "order-8"])
def test_nothing_passes_under_an_ed25519_key_for_which_anyone_can_sign(cbind, folder, point):
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(point))
    (folder / "weak.pub").write_bytes(b"Signer: example.org\nKey: s1\n" + key.public_bytes(
        Encoding.PEM, PublicFormat.SubjectPublicKeyInfo))
    # With the neutral point for R and 0 for S, the equation holds for one text in eight, or more.
    forger = types.SimpleNamespace(sign=lambda _: b"\x01" + bytes(63))
    files = [folder / f"{count}.txt" for count in range(64)]
    for file in files:
        file.write_bytes(reference.sign(f"Pay {file.stem}.".encode(), forger))
    results = cbind("verify", "--json", "--trust", "weak.pub", *files).stdout.splitlines()
    statuses = [json.loads(result)["signatures"][0]["status"] for result in results]
    assert statuses == ["bad-signature"] * len(files)
