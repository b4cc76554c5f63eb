"""The command with keys in a PKCS#11 token."""
import os
import subprocess

import pytest

from support.command import LETTER, answer_prompts, refused, succeeded
from support.dns import Dnsmasq, key_record, published
from support.keys import MAKERS, write_secret
from support.paths import CBIND
from support.softhsm import PIN

NAMES = ("--signer", "example.org", "--key", "t1")
WITH_PIN = (*NAMES, "--passphrase-file", "pin")
MAIL = b"From: ann@example.org\n\nHello.\n"


@pytest.mark.parametrize("algorithm", MAKERS)
def test_a_token_signs_and_gives_its_public_key(cbind, folder, hsm, algorithm):
    hsm.add_key("one", "other")
    key = hsm.add_key("one", "t1", algorithm)
    uri = hsm.uri("one", "t1")
    signed = succeeded(cbind("sign", "--key-file", uri, *WITH_PIN, stdin=LETTER))
    assert algorithm.encode() in succeeded(cbind("verify", "--trust", "t1.pub", stdin=signed))
    mail = cbind("mail", "sign", "--key-file", uri, *WITH_PIN, stdin=MAIL).stdout
    succeeded(cbind("mail", "verify", "--trust", "t1.pub", stdin=mail))

    # The public half needs no PIN.
    printed = succeeded(cbind("keygen", "--from", uri, *NAMES, "exported"))
    assert f"Value: {key_record(key)}\n".encode() in printed
    assert (folder / "exported.pub").read_bytes() == (folder / "t1.pub").read_bytes()
    assert not (folder / "exported.key").exists()
    succeeded(cbind("verify", "--trust", uri, *NAMES, stdin=signed))
    with Dnsmasq(folder, published(key, "t1")) as dns:
        succeeded(cbind("keycheck", "--dns-server", dns.address, *NAMES, uri))


def test_uris_name_the_module_key_and_pin_in_several_ways(cbind, folder, hsm):
    hsm.add_key("one", "t1")
    source = f"pin-source=file:{folder}/pin"
    for uri in (f"pkcs11:token=one?module-name=softhsm2&{source}",
                f"pkcs11:token=one;id=%74%31;type=private?pin-source={folder}/pin",
                f"pkcs11:object=t1?module-path={hsm.module}&pin-source=file://{folder}/pin"):
        signed = succeeded(cbind("sign", "--key-file", uri, *NAMES, stdin=LETTER))
        succeeded(cbind("verify", "--trust", "t1.pub", stdin=signed))


def test_faults_name_their_cause_and_never_the_pin(cbind, folder, hsm):
    hsm.add_token("two")
    for name in ("t1", "t2"):
        hsm.add_key("one", name)
    module = f"?module-path={hsm.module}"
    for uri, words in (
            (hsm.uri("absent", "t1"), "no token that matches"),
            (hsm.uri("one", "absent"), "no key in the token"),
            ("pkcs11:token=one" + module, "several keys"),
            ("pkcs11:object=t1" + module, "2 tokens match"),
            ("pkcs11:token=one?module-path=/nowhere/module.so", "/nowhere/module.so"),
            ("pkcs11:token=one?module-name=nothing", "no PKCS#11 module of that name"),
            ("pkcs11:tokn=one;pin=4711", "unknown attribute"),
            ("pkcs11:token=%zz4711", "RFC 7512"),
            (hsm.uri("one", "t1") + "&pin-value=4711", "put it in a file"),
            ("pkcs11:token=one&pin-value=4711", "put it in a file"),
            (hsm.uri("one", "t1") + "&pin-source=4711", "not both")):
        message = refused(cbind("sign", "--key-file", uri, *WITH_PIN, stdin=LETTER))
        assert words in message and "4711" not in message
    sign = ("sign", "--key-file", hsm.uri("one", "t1"))
    assert "--signer and --key" in refused(cbind(*sign, stdin=LETTER))
    assert "--passphrase-file" in refused(cbind(*sign, *NAMES, start_new_session=True))
    (folder / "pin").chmod(0o644)
    assert "this PIN (mode 0644)" in refused(cbind(*sign, *WITH_PIN))
    succeeded(cbind(*sign, *WITH_PIN, "--allow-readable", stdin=LETTER))


def test_a_pin_from_a_file_never_locks_the_token(cbind, folder, hsm):
    hsm.add_key("one", "t1")
    hsm.interpose()
    sign = ("sign", "--key-file", hsm.uri("one", "t1"), *NAMES)
    write_secret(folder / "old-pin", b"4711\n")
    messages = [refused(cbind(*sign, "--passphrase-file", "old-pin")) for _ in range(4)]
    assert "PIN is wrong" in messages[0] and "would lock the token" in messages[-1]
    assert hsm.wrong_pins() == 2 and "4711" not in "".join(messages)

    run, shown = answer_prompts(folder, *sign, answers=[PIN + "\n"], stdin=LETTER)
    succeeded(cbind("verify", "--trust", "t1.pub", stdin=succeeded(run)))
    assert shown.strip() == "PIN for the token one (a wrong one will lock it):"
    succeeded(cbind(*sign, "--passphrase-file", "pin", stdin=LETTER))


def test_the_limit_on_modules(cbind, folder, hsm):
    hsm.add_key("one", "t1")
    hsm.interpose()
    proxy = hsm.module.read_bytes()
    options = []
    for number in range(65):
        hsm.module = folder / f"proxy{number}.so"
        hsm.module.write_bytes(proxy)
        options.append("--trust=" + hsm.uri("one", "t1"))
    assert succeeded(cbind("keys", *NAMES, *options[:64])) == b"example.org t1 Ed25519\n"
    assert "over 64 PKCS#11 modules" in refused(cbind("keys", *NAMES, *options))


def test_the_limit_on_tokens_in_a_module(cbind, folder, hsm):
    hsm.add_key("one", "t1")
    hsm.interpose()
    sign = ("sign", "--key-file", hsm.uri("one", "t1"), *WITH_PIN)
    (folder / "tokens-listed").write_bytes(bytes(1024))
    succeeded(cbind(*sign, stdin=LETTER))
    (folder / "tokens-listed").write_bytes(bytes(1025))
    assert "over 1024 tokens" in refused(cbind(*sign, stdin=LETTER))


def test_p11_kit_is_not_loaded_without_a_token(folder):
    run = subprocess.run([CBIND, "sign", "--key-file", "s1.key"], cwd=folder, input=LETTER,
                         capture_output=True, env={**os.environ, "LD_DEBUG": "files"}, check=True)
    assert b"libcrypto" in run.stderr and b"p11-kit" not in run.stderr
