"""The command with encrypted keys, and with secrets that others can read."""
import signal
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization

from support.command import LETTER, SIGN, VERIFY, answer_prompts, refused, succeeded
from support.keys import MAKERS, encrypt_key, make_key, write_secret
from support.paths import peer

KEYGEN = ("keygen", "--signer", "example.net", "--key", "k7")
PHRASE = " très secret "


@pytest.mark.parametrize("algorithm", MAKERS)
def test_keygen_encrypts_as_others_can_read(cbind, folder, algorithm):
    write_secret(folder / "phrase", PHRASE.encode() + b"\n")
    unlock = ("--passphrase-file", "phrase")
    succeeded(cbind(*KEYGEN, "--algorithm", algorithm, *unlock, "k7"))
    text = (folder / "k7.key").read_bytes()
    key = serialization.load_pem_private_key(text, PHRASE.encode())
    assert key.public_key().public_bytes(
        serialization.Encoding.PEM,
        serialization.PublicFormat.SubjectPublicKeyInfo) in (folder / "k7.pub").read_bytes()
    layout = subprocess.check_output([peer("openssl"), "asn1parse"], input=text[text.index(b"-"):])
    assert b":scrypt" in layout and b":4000" in layout and b":aes-256-cbc" in layout
    signed = succeeded(cbind("sign", "--key-file", "k7.key", *unlock, stdin=LETTER))
    succeeded(cbind("verify", "--trust", "k7.pub", stdin=signed))


@pytest.mark.parametrize("save", [
    lambda text: text.rstrip("\n").encode(),
    lambda text: (text + "\n").encode(),
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r\n").encode("utf-16"),
], ids=["no-final-newline", "blank-line", "bom", "utf-16"])
def test_passphrases_and_encrypted_keys_work_however_they_are_saved(cbind, folder, save):
    path = encrypt_key(folder / "s1.key", PHRASE)
    path.write_bytes(save(path.read_text()))
    write_secret(folder / "phrase", save(PHRASE + "\n"))
    signed = succeeded(cbind(*SIGN, "--passphrase-file", "phrase", stdin=LETTER))
    succeeded(cbind(*VERIFY, stdin=signed))


def test_what_keeps_a_key_locked_is_named(cbind, folder):
    path = encrypt_key(folder / "s1.key", PHRASE)
    assert "--passphrase-file" in refused(cbind(*SIGN, stdin=LETTER, start_new_session=True))
    for content, words in ((b"guess\n", "s1.key: the passphrase is wrong"),
                           (b"\nguess", "first line"), (b"guess" * 300, "1024 bytes"),
                           ("guess".encode("utf-16-le"), "NUL")):
        write_secret(folder / "phrase", content)
        message = refused(cbind(*SIGN, "--passphrase-file", "phrase"))
        assert words in message and "guess" not in message
    write_secret(folder / "phrase", PHRASE.encode())
    path.write_bytes(path.read_bytes()[:-60])
    assert "cut short" in refused(cbind(*SIGN, "--passphrase-file", "phrase"))


def test_the_terminal_is_asked_without_echo(cbind, folder):
    typed = PHRASE + "\n"
    run, _ = answer_prompts(folder, *KEYGEN, "--encrypt", "k7", answers=[typed, "other\n"])
    assert "differ" in refused(run) and not list(folder.glob("k7.*"))
    run, shown = answer_prompts(folder, *KEYGEN, "--encrypt", "k7", answers=[typed, typed])
    assert succeeded(run) and "secret" not in shown
    serialization.load_pem_private_key((folder / "k7.key").read_bytes(), PHRASE.encode())

    sign = ("sign", "--key-file", "k7.key")
    run, shown = answer_prompts(folder, *sign, answers=[typed], stdin=LETTER)
    assert shown.strip() == "Passphrase for k7.key:"
    succeeded(cbind("verify", "--trust", "k7.pub", stdin=succeeded(run)))
    assert "is wrong" in refused(answer_prompts(folder, *sign, answers=["guess\n"])[0])
    assert "empty" in refused(answer_prompts(folder, *sign, answers=["\n"])[0])
    assert answer_prompts(folder, *sign, answers=["half\x03"])[0].returncode == -signal.SIGINT


def test_a_directory_gives_each_of_its_keys(cbind, folder):
    make_key(folder, "k7", "example.net")
    assert succeeded(cbind("keys", "--key-file", ".")).decode().splitlines() == [
        "example.net k7 Ed25519", "example.org s1 Ed25519"]
    signed = succeeded(cbind("sign", "--key-file", ".", "--signer", "example.org", stdin=LETTER))
    succeeded(cbind(*VERIFY, stdin=signed))


def test_allow_readable_takes_a_key_of_any_mode(cbind, folder):
    (folder / "s1.key").chmod(0o444)
    assert "--allow-readable" in refused(cbind(*SIGN, stdin=LETTER))
    succeeded(cbind(*SIGN, "--allow-readable", stdin=LETTER))
