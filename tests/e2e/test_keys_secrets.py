"""The daemon with directories of keys, encrypted keys, and secrets as containers mount them."""
import os
import shutil
import subprocess

import pytest

from support.command import LETTER
from support.daemon import LINE, free_port, need_root
from support.keys import encrypt_key, make_key, write_secret
from support.paths import CBIND, CBINDD, peer, skip
from support.tls import Authority


def check(folder, config):
    (folder / "test.conf").write_text(config)
    return subprocess.run([CBINDD, "-n", "-c", folder / "test.conf"], capture_output=True,
                          text=True)


def signers(daemon):
    return [key["signer"] for key in daemon.ask("KEYS").result["keys"]]


def project_secret(volume, version, *domains):
    """Updates a volume as the kubelet does: a new directory, then ..data, then the links."""
    data = volume / f"..{version}"
    data.mkdir(parents=True)
    for domain in domains:
        make_key(data, signer=domain, prefix=domain)
        (data / f"{domain}.key").chmod(0o644)
    (volume / "..data_tmp").symlink_to(data.name)
    (volume / "..data_tmp").rename(volume / "..data")
    for link in volume.glob("[!.]*"):
        link.unlink()
    for path in data.iterdir():
        (volume / path.name).symlink_to(f"..data/{path.name}")


def test_a_directory_is_read_again_at_a_reload(folder, start):
    project_secret(folder / "keys", 1, "b.example", "a.example")
    (folder / "keys/notes.txt").write_text("not a key")
    daemon = start(LINE + 'keys = ( { file = "keys"; allow_readable = true; } );')
    assert signers(daemon) == ["a.example", "b.example"]
    project_secret(folder / "keys", 2, "b.example", "c.example")
    assert daemon.reload()["result"] == "ok" and signers(daemon) == ["b.example", "c.example"]
    assert daemon.ask("SIGN", LETTER, signer="c.example").ok
    assert not daemon.ask("SIGN", LETTER, signer="a.example").ok


def test_a_directory_without_keys_gets_a_warning(folder, start):
    keys = folder / "keys"
    keys.mkdir()
    make_key(keys, "s2")
    config = LINE + 'keys = ( { file = "s1.key"; }, { file = "keys"; } );'
    daemon = start(config)
    assert not daemon.events("no-keys")
    (keys / "s2.key").rename(keys / "s2.private")
    assert daemon.reload()["result"] == "ok"
    (line,) = daemon.wait_events("no-keys", 1)
    assert line["level"] == "warning" and line["directory"].endswith("keys")
    run = check(folder, config)
    assert run.returncode == 0 and "event=no-keys" in run.stderr


def test_every_bad_key_is_named(folder):
    keys = folder / "keys"
    keys.mkdir()
    for name in ("good", "readable", "locked"):
        make_key(keys, name)
    make_key(keys, "good", prefix="twin")
    (keys / "readable.key").chmod(0o644)
    encrypt_key(keys / "locked.key", "phrase")
    (keys / "dangling.key").symlink_to("nowhere")
    os.mkfifo(keys / "pipe.key")
    bad = ["readable.key", "locked.key", "dangling.key", "pipe.key", "twin.key", "missing.key"]
    for number in range(30):
        bad.append(write_secret(keys / f"empty{number}.key", b"").name)
    run = check(folder, LINE + 'keys = ( { file = "keys"; }, { file = "missing.key"; } );')
    assert run.returncode == 1 and "good.key" not in run.stderr
    assert [name for name in bad if name not in run.stderr] == []
    assert "directory" in check(folder, LINE + 'keys = ( { file = "keys"; name = "s1"; } );').stderr


def test_an_encrypted_key_signs(folder, start, monkeypatch):
    encrypt_key(folder / "s1.key", "très secret")
    write_secret(folder / "phrase", "très secret\r\n".encode("utf-8-sig"))
    write_secret(folder / "wrong", b"guess\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(folder))
    config = LINE + 'keys = ( { file = "s1.key"; %s } );'
    assert '"passphrase_file"' in check(folder, config % "").stderr
    daemon = start(config % 'passphrase_file = "phrase";')
    assert "passphrase is wrong" in daemon.reload(config % 'passphrase_file = "wrong";')["message"]
    assert daemon.ask("SIGN", LETTER).ok and "guess" not in daemon.log()
    assert daemon.reload(config % 'passphrase_credential = "phrase";')["result"] == "ok"
    assert daemon.ask("SIGN", LETTER).ok


@pytest.mark.parametrize("secret", ["s1.key", "phrase", "token", "server.key"])
def test_allow_readable_takes_each_kind_of_secret(folder, secret):
    encrypt_key(folder / "s1.key", "phrase")
    write_secret(folder / "phrase", b"phrase")
    write_secret(folder / "token", b"0123456789abcdef")
    Authority(folder).issue("localhost", "server")
    (folder / secret).chmod(0o444)
    config = (f'listeners = ( {{ protocol = "line"; address = "tcp:127.0.0.1:{free_port()}";\n'
              '  tls = { certificate = "server.crt"; key = "server.key"; ALLOW }; } );\n'
              'keys = ( { file = "s1.key"; passphrase_file = "phrase"; ALLOW } );\n'
              'clients = ( { name = "a"; signers = [ "*" ]; token_file = "token"; ALLOW } );\n')
    run = check(folder, config.replace("ALLOW", ""))
    assert run.returncode == 1 and f"{secret}: others" in run.stderr
    assert "allow_readable" in run.stderr
    run = check(folder, config.replace("ALLOW", "allow_readable = true;"))
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("owner", [0, 4242, 4343], ids=["root", "ours", "another"])
def test_the_advice_works_for_the_files_owner_and_our_user(folder, owner):
    need_root()
    folder.chmod(0o755)
    program = shutil.copy(CBIND, folder)
    os.chown(folder / "s1.key", owner, owner)
    (folder / "s1.key").chmod(0o644)

    def sign():
        return subprocess.run([program, "sign", "--key-file", "s1.key"], cwd=folder, input="",
                              user=4242, group=4242, extra_groups=[], capture_output=True,
                              text=True)
    [advice] = [line for line in sign().stderr.splitlines() if "others can read" in line]
    assert ("run as root" in advice) == (owner != 4242)
    subprocess.run(advice.rpartition(": ")[2], shell=True, cwd=folder, check=True)
    assert sign().returncode == 0
    os.chown(folder / "s1.key", 7, 8)
    assert "belongs to 7:8" in sign().stderr


def test_a_read_only_mount_gets_no_advice_to_chmod(folder):
    (folder / "s1.key").chmod(0o444)
    mounted = [peer("unshare"), "--map-root-user", "--mount", "sh", "-c",
               'mount --bind -o ro s1.key s1.key && exec "$@"', "sh"]
    if subprocess.run([*mounted, "true"], cwd=folder, capture_output=True).returncode != 0:
        skip("this system allows no mount namespace")
    advice = subprocess.run([*mounted, CBIND, "keys", "--key-file", "s1.key"], cwd=folder,
                            capture_output=True, text=True).stderr
    assert "read-only mount" in advice and "allow_readable" in advice and "chmod" not in advice
