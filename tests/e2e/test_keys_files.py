"""Keys in the configuration: files as people save them, revocation, rotation and many signers."""
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization

from support.daemon import KEYS, LINE
from support.keys import make_key, write_secret
from support.paths import CBINDD
from support.signers import make_signers

TEXT = b"The meeting is at noon.\n"

SAVED = {
    "bom": lambda pem: pem.encode("utf-8-sig"),
    "utf-16": lambda pem: pem.replace("\n", "\r\n").encode("utf-16"),
    "cr-lf": lambda pem: pem.replace("\n", "\r\n").encode(),
    "no-final-newline": lambda pem: pem.rstrip().encode(),
    "title-in-a-code-page": lambda pem: ("Clé de l'été\n\n" + pem).encode("cp1252"),
}


def status(daemon, signed):
    return daemon.ask("VERIFY", signed).result["signatures"][0]["status"]


def check_config(folder, config):
    (folder / "check.conf").write_text(config + LINE)
    return subprocess.run([CBINDD, "-n", "-c", folder / "check.conf"], capture_output=True,
                          text=True, timeout=120)


@pytest.mark.parametrize("way", SAVED)
def test_a_key_works_however_it_was_saved(folder, start, cbind, way):
    (folder / "mes clés").mkdir()
    for name in "s1.key", "s1.pub":
        write_secret(folder / "mes clés" / name, SAVED[way]((folder / name).read_text()))
    signed = start(KEYS.replace("s1.key", "mes clés/s1.key") + LINE).ask("SIGN", TEXT).output
    for trusted in "s1.pub", "mes clés":
        assert cbind("verify", "--trust", trusted, stdin=signed).returncode == 0


def test_the_wrong_kind_of_file_is_named(folder):
    key = make_key(folder)
    pem, formats = serialization.Encoding.PEM, serialization.PrivateFormat
    open_key = serialization.NoEncryption()
    for cause, content in {
        "public key": (folder / "s1.pub").read_bytes(),
        "encrypted": key.private_bytes(pem, formats.PKCS8,
                                       serialization.BestAvailableEncryption(b"secret")),
        "OpenSSH": key.private_bytes(pem, formats.OpenSSH, open_key),
        "DER": key.private_bytes(serialization.Encoding.DER, formats.PKCS8, open_key),
        "empty": b"",
    }.items():
        write_secret(folder / "wrong", content)
        checked = check_config(
            folder, 'keys = ( { signer = "example.org"; name = "s1"; file = "wrong"; } );\n')
        assert checked.returncode == 1
        assert cause in checked.stderr.partition("wrong: ")[2]


def test_a_rotation_has_no_gap(folder, start):
    """The steps of doc/keys.md."""
    def keys(*entries):
        return "keys = ( " + ", ".join(f"{{ {entry} }}" for entry in entries) + " );\n" + LINE

    make_key(folder, "s2")
    daemon = start(keys('file = "s1.key";'))
    old = daemon.ask("SIGN", TEXT)

    assert daemon.reload(keys('file = "s1.key";', 'file = "s2.key";'))["result"] == "ok"
    assert daemon.ask("SIGN", TEXT).result["key"] == "s1"

    assert daemon.reload(keys('file = "s2.key";', 'file = "s1.key";'))["result"] == "ok"
    new = daemon.ask("SIGN", TEXT)
    assert new.result["key"] == "s2"
    assert (status(daemon, old.output), status(daemon, new.output)) == ("pass", "pass")

    retired = keys('file = "s2.key";') + 'trust = ( { file = "s1.pub"; } );\n'
    assert daemon.reload(retired)["result"] == "ok"
    assert (status(daemon, old.output), status(daemon, new.output)) == ("pass", "pass")
    assert daemon.ask("SIGN", TEXT, key="s1").result["error"] == "no-key"


@pytest.mark.parametrize("revoking", [
    'keys = ( { file = "s1.key"; revoked = true; }, { file = "s2.key"; } );\n',
    'keys = ( { file = "s2.key"; } );\ntrust = ( { file = "s1.pub"; revoked = true; } );\n',
    'keys = ( { file = "s1.key"; }, { file = "s2.key"; } );\n'
    'trust = ( { signer = "example.org"; name = "s1"; revoked = true; } );\n',
], ids=["own-key", "trusted-key", "name-alone"])
def test_a_revoked_key_neither_verifies_nor_signs(folder, daemon, revoking):
    make_key(folder, "s2")
    signed = daemon.ask("SIGN", TEXT).output
    assert daemon.reload(revoking + LINE)["result"] == "ok"
    assert status(daemon, signed) == "revoked"
    assert daemon.ask("SIGN", TEXT).result["key"] == "s2"
    assert daemon.ask("SIGN", TEXT, key="s1").result["error"] == "no-key"
    assert [key["key"] for key in daemon.ask("KEYS").result["keys"]] == ["s2"]


@pytest.mark.slow
def test_ten_thousand_signers_load_and_work(folder, start, cbind):
    count, files = 10000, 101
    daemon = start(make_signers(folder, count, files) + LINE)
    assert len(daemon.ask("KEYS").result["keys"]) == count
    for number in 0, count // 2, count - 1:
        signed = daemon.ask("SIGN", TEXT, signer=f"d{number}.example").output
        assert status(daemon, signed) == "pass"
        pem = (folder / f"d{number % files}.key").read_bytes().partition(b"\n")[2]
        write_secret(folder / "its.key", f"Signer: d{number}.example\n".encode() + pem)
        assert cbind("verify", "--trust", "its.key", stdin=signed).returncode == 0
