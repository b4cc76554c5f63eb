"""keygen, keycheck, key files as people save them, and keys from DNS."""
import json
import os
import re

import pytest
from cryptography.hazmat.primitives import serialization

from support.command import LETTER, SIGN, VERIFY, file_size_limit, refused, succeeded
from support.dns import REVOKED, Dnsmasq, Gate, key_record, published, txt
from support.keys import make_key, write_secret

KEYGEN = ("keygen", "--signer", "example.net", "--key", "k7")


@pytest.mark.parametrize("algorithm", ["Ed25519", "ES256", "PS256"])
def test_keygen_makes_a_pair_and_a_record_that_work(cbind, folder, algorithm):
    (folder / "mes clés").mkdir()
    prefix = folder / "mes clés" / "k7"
    printed = succeeded(cbind(*KEYGEN, "--algorithm", algorithm, prefix, umask=0)).decode()
    private, public = prefix.with_suffix(".key"), prefix.with_suffix(".pub")
    assert [path.stat().st_mode & 0o777 for path in (private, public)] == [0o600, 0o644]
    [line] = [line for line in printed.splitlines() if not line.startswith(";")]
    record = "".join(re.findall(r'"(.*?)"', line))
    assert line.startswith("k7._cbind.example.net. IN TXT ")
    assert record == key_record(serialization.load_pem_private_key(private.read_bytes(), None))

    signed = succeeded(cbind("sign", "--key-file", private, stdin=LETTER))
    assert algorithm.encode() in succeeded(cbind("verify", "--trust", prefix.parent, stdin=signed))
    assert succeeded(cbind("keys", "--trust", public)).decode() == f"example.net k7 {algorithm}\n"
    with Dnsmasq(folder, txt("k7._cbind.example.net", record)) as dns:
        server = ("--dns-server", dns.address)
        succeeded(cbind("verify", "--dns", *server, "--signer", "example.net", stdin=signed))
        for file in ([private], ["--key-file", public]):
            assert succeeded(cbind("keycheck", *server, *file)).startswith(b"match: ")


def test_keygen_prints_the_record_for_a_web_form(cbind, folder):
    lines = succeeded(cbind(*KEYGEN, "--algorithm", "PS256", "k7")).decode().splitlines()
    key = serialization.load_pem_private_key((folder / "k7.key").read_bytes(), None)
    assert ";   Name:  k7._cbind" in lines and f";   Value: {key_record(key)}" in lines
    assert [line for line in lines if '"' in line or " TXT " in line] == lines[-1:]
    again = succeeded(cbind(*KEYGEN, "--from", "k7.key", "copy")).decode().splitlines()
    assert again[1:] == lines[1:] and not (folder / "copy.key").exists()


def test_keygen_prints_json(cbind):
    result = json.loads(succeeded(cbind(*KEYGEN, "--json", "k7")))
    assert result.pop("record").startswith('k7._cbind.example.net. IN TXT "v=CBIND1; p=')
    assert result == {"signer": "example.net", "key": "k7", "algorithm": "Ed25519",
                      "private_file": "k7.key", "public_file": "k7.pub"}


@pytest.mark.parametrize("name", ["k7.key", "k7.pub"])
def test_keygen_never_overwrites_or_leaves_half_a_pair(cbind, folder, name):
    before = {*os.listdir(folder), name}
    (folder / name).write_text("precious")
    assert f"{name} exists" in refused(cbind(*KEYGEN, "k7"))
    assert set(os.listdir(folder)) == before and (folder / name).read_text() == "precious"
    (folder / name).unlink()
    (folder / name).symlink_to("elsewhere")
    assert f"{name} exists" in refused(cbind(*KEYGEN, "k7"))
    assert set(os.listdir(folder)) == before


def test_keygen_that_fails_writes_nothing(cbind, folder):
    assert "File too large" in refused(cbind(*KEYGEN, "k7", preexec_fn=file_size_limit(50)))
    assert "Ed25519, ES256 or PS256" in refused(cbind(*KEYGEN, "--algorithm", "RSA", "k7"))
    assert "must end in a file's name" in refused(cbind(*KEYGEN, "./"))
    assert "signer" in refused(cbind("keygen", "--signer", "Example Inc", "--key", "k7", "k7"))
    assert sorted(os.listdir(folder)) == ["s1.key", "s1.pub"]


def test_keycheck_and_verify_tell_what_dns_holds(cbind, folder):
    cases = {"match": "pass", "mismatch": "fail", "revoked": "fail", "ill-formed": "unknown",
             "absent": "unknown"}
    keys = {name: make_key(folder, name) for name in cases}
    with Dnsmasq(folder, published(keys["match"], "match"), published(keys["match"], "mismatch"),
                 txt("revoked._cbind.example.org", REVOKED),
                 txt("ill-formed._cbind.example.org", "v=spf1 -all")) as dns:
        server = ("--dns-server", dns.address)
        for name, verdict in cases.items():
            run = cbind("keycheck", *server, f"{name}.pub")
            assert run.returncode == (name != "match") and run.stdout.startswith(name.encode())
            assert (key_record(keys[name]).encode() in run.stdout) == (name != "match")
            run = cbind("keycheck", *server, "--json", f"{name}.pub")
            assert json.loads(run.stdout)["status"] == name
            signed = succeeded(cbind("sign", "--key-file", f"{name}.key", stdin=LETTER))
            run = cbind("verify", "--dns", *server, "--signer", "example.org", stdin=signed)
            assert run.returncode == (verdict != "pass") and run.stdout.startswith(verdict.encode())
        asked = dns.queries()
        run = cbind("verify", "--dns", *server, stdin=signed)
        assert b"Name it with --signer" in run.stdout and dns.queries() == asked


def test_keycheck_asks_for_the_given_name_and_shows_what_was_served(cbind, folder):
    key = make_key(folder)
    with Dnsmasq(folder, published(key), published(key, signer="good.example"),
                 txt("s1._cbind.twice.example", "first"),
                 txt("s1._cbind.twice.example", "sec\x7fnd é")) as dns:
        def check(*names):
            return cbind("keycheck", "--dns-server", dns.address, *names, "s1.pub").stdout.decode()
        shown = check("--signer", "customer.example")
        assert shown.startswith("absent: s1._cbind.customer.example: ") and "served" not in shown
        assert check("--key", "s2").startswith("absent: s2._cbind.example.org: ")
        assert check("--signer", "good.example").splitlines()[1:] == [
            "DNS served:", f's1._cbind.good.example. 300 IN TXT "{key_record(key)}"']
        result = json.loads(check("--signer", "twice.example", "--json"))
        assert result["value"] == key_record(key) and sorted(result["served"].splitlines()) == [
            's1._cbind.twice.example. 300 IN TXT "first"',
            r's1._cbind.twice.example. 300 IN TXT "sec\127nd \195\169"']


def test_a_dead_dns_server_is_a_temperror(cbind):
    signed = succeeded(cbind(*SIGN, stdin=LETTER))
    with Gate() as dead:
        server = ("--dns-server", dead.address, "--timeout", "1")
        for words in (("keycheck", "s1.pub"), ("verify", "--dns", "--signer", "example.org")):
            run = cbind(*words, *server, stdin=signed)
            assert run.returncode == 1 and run.stdout.startswith(b"temperror: ")


def test_keys_repeat_and_are_chosen_by_name(cbind, folder):
    make_key(folder, "k7", "example.net")
    both = ("--key-file", "s1.key", "--key-file", "k7.key")
    assert b"Signer: example.org" in succeeded(cbind("sign", *both, stdin=LETTER))
    signed = succeeded(cbind("sign", *both, "--signer", "example.net", stdin=LETTER))
    for keys in (both, ("--trust", "s1.pub", "--trust", "k7.pub"), ("--trust", ".")):
        assert b"example.net, key k7" in succeeded(cbind("verify", *keys, stdin=signed))
    assert b"No key was given. Use --trust" in cbind("verify", stdin=signed).stdout
    assert b"No key that was given" in cbind(*VERIFY, stdin=signed).stdout


def test_flags_name_a_plain_key_but_never_rename_one(cbind, folder):
    for suffix in ("key", "pub"):
        labelled = (folder / f"s1.{suffix}").read_bytes()
        write_secret(folder / f"plain-{suffix}", labelled[labelled.index(b"-----"):])
    names = ("--signer", "example.net", "--key", "k7")
    assert "Signer:" in refused(cbind("sign", "--key-file", "plain-key", stdin=LETTER))
    signed = succeeded(cbind("sign", "--key-file", "plain-key", *names, stdin=LETTER))
    succeeded(cbind("verify", "--trust", "plain-pub", *names, stdin=signed))
    assert cbind(*VERIFY, *names, stdin=signed).stdout.startswith(b"unknown")
    assert "no-key" in refused(cbind(*SIGN, *names, stdin=LETTER))


@pytest.mark.parametrize("save", [
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    lambda text: text.rstrip().encode(),
    lambda text: f"Clé de Zoë\n\n{text}".encode("cp1252"),
], ids=["bom", "utf-16", "no-final-newline", "title"])
def test_key_files_work_however_they_are_saved(cbind, folder, save):
    for path in (folder / "s1.key", folder / "s1.pub"):
        path.write_bytes(save(path.read_text()))
    succeeded(cbind(*VERIFY, stdin=succeeded(cbind(*SIGN, stdin=LETTER))))


def test_the_wrong_kind_of_key_file_is_named(cbind, folder):
    key = make_key(folder, "k7")
    pem, formats = serialization.Encoding.PEM, serialization.PrivateFormat
    locked = serialization.BestAvailableEncryption(b"secret")
    for content, words in (
            ((folder / "k7.pub").read_bytes(), "this is a public key"),
            (key.private_bytes(pem, formats.PKCS8, locked), "encrypted"),
            (key.private_bytes(pem, formats.OpenSSH, serialization.NoEncryption()), "OpenSSH"),
            (LETTER, "PEM")):
        write_secret(folder / "wrong", content)
        message = refused(cbind("sign", "--key-file", "wrong", stdin=LETTER,
                                start_new_session=True))
        assert "wrong: " in message and words in message
    (folder / "s1.key").chmod(0o644)
    assert "chmod 600" in refused(cbind(*SIGN, stdin=LETTER))
