"""The serving process holds no signing key, and cannot get at one."""
import base64
import ctypes
import os
import pathlib
import pwd
import re
import shutil
import signal
import socket
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization as formats

from support import milter
from support.daemon import KEYS, LINE, free_port, need_root, process_status, wait_for
from support.dns import Dnsmasq, published
from support.keys import make_key, write_secret
from support.paths import BUILD, CBINDD, SANITIZED, peer, skip
from support.tls import SERVER_TLS, Authority
from support.web import Web

sandboxed = pytest.mark.skipif("-DWITHOUT_SANDBOX" in (BUILD / "Makefile").read_text(),
                               reason="this build has no sandbox")
HAS_LANDLOCK = ctypes.CDLL(None).syscall(444, None, 0, 1) > 0

FILES = {"write-config", "create", "link", "symlink", "rename", "unlink", "exec"}
TRACING = {"vm-read", "ptrace"}
LANDLOCK_REFUSES = FILES | TRACING | {"read-key", "list-keys", "proc-mem"}
SECCOMP_REFUSES = FILES | TRACING | {"chmod", "signal", "fork", "unix-stream", "write-code"}


def readable_memory(pid):
    maps = pathlib.Path(f"/proc/{pid}/maps").read_text()
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        # All but what is mapped read-only from a file or by the kernel.
        for begin, end in re.findall(r"^(\w+)-(\w+) (?:rw|r.* 0 +$)", maps, re.MULTILINE):
            yield os.pread(memory.fileno(), int(end, 16) - int(begin, 16), int(begin, 16))


def spellings(key, path):
    """Each private number in both byte orders, and a line of the file that holds part of one."""
    if hasattr(key, "private_numbers"):
        numbers = key.private_numbers()
        values = [getattr(numbers, name) for name in ("private_value", "d", "p", "q")
                  if hasattr(numbers, name)]
        secrets = [value.to_bytes((value.bit_length() + 7) // 8, order)[:28]
                   for value in values for order in ("big", "little")]
    else:
        secrets = [key.private_bytes(formats.Encoding.Raw, formats.PrivateFormat.Raw,
                                     formats.NoEncryption())]
    lines = path.read_bytes().splitlines()[3:-1]
    text, der = b"".join(lines), base64.b64decode(b"".join(lines))
    at = der.index(secrets[0]) // 3 * 4 + 4
    return secrets + [max(text[at:at + 32][:-at % 64], text[at:at + 32][-at % 64:], key=len)]


def holds(pid, secrets):
    return any(secret in region for region in readable_memory(pid) for secret in secrets)


@pytest.mark.skipif(SANITIZED, reason="a sanitizer maps terabytes")
@pytest.mark.parametrize("algorithm", ["Ed25519", "ES256", "PS256"])
def test_only_the_key_process_ever_holds_a_key(start, folder, algorithm):
    need_root()
    old, new, trusted = (spellings(make_key(folder, name, algorithm=algorithm),
                                   folder / f"{name}.key") for name in ("old", "new", "trusted"))
    token = os.urandom(24).hex().encode()
    write_secret(folder / "a.token", token)
    rest = milter.LISTENERS + """trust = ( { file = "trusted.key"; } );
        clients = ( { name = "a"; token_file = "a.token"; signers = []; } );"""
    daemon = start(KEYS.replace("s1", "old") + rest)
    for secrets in old, new:
        assert milter.check(daemon, milter.signed(daemon, milter.letter())).verdict == "pass"
        assert holds(daemon.key_process(), secrets), "the search must find a key where it is"
        for pid in daemon.process.pid, daemon.monitor():
            assert not holds(pid, old + new + trusted + [token])
        assert daemon.reload(KEYS.replace("s1", "new") + rest)["result"] == "ok"
    assert not holds(daemon.key_process(), old + trusted + [token])


def probe(start, folder, hidden="", user=None):
    """The daemon, and the acts that its serving process could do."""
    if not HAS_LANDLOCK:
        skip("this kernel has no Landlock")
    subprocess.run([peer("cc"), "-D_GNU_SOURCE", "-shared", "-fPIC", "-o", folder / "probe.so",
                    pathlib.Path(__file__).with_name("sandbox_probe.c"), "-lseccomp"], check=True)
    for name in "spare1", "spare2", "script", "cbindd.conf":
        (folder / name).touch(0o700)
    (folder / "script").write_text("no program")
    with socket.socket(socket.AF_UNIX) as bus:
        bus.bind(str(folder / "bus.sock"))
        bus.listen()
        daemon = start(cwd=folder, env={"LD_PRELOAD": folder / "probe.so", "PROBE_HIDE": hidden},
                       **give_to(folder, user))
        assert ctypes.CDLL(None).sigqueue(daemon.process.pid, signal.SIGUSR2,
                                          ctypes.c_long(daemon.key_process())) == 0
        wait_for(lambda: "probe end" in daemon.log(), "the probe")
    results = dict(re.findall(r"^probe (\S+)=(\w+)$", daemon.log(), re.MULTILINE))
    assert results.keys() == LANDLOCK_REFUSES | SECCOMP_REFUSES | {"end"}
    return daemon, {act for act, result in results.items() if result == "done"} - {"end"}


def give_to(folder, user):
    """The options that start the daemon as a user who owns all its files."""
    if user is None or os.getuid() != 0:
        return {}
    account = pwd.getpwnam(user)
    program = shutil.copy(CBINDD, folder)
    for path in folder, *folder.iterdir():
        os.chown(path, account.pw_uid, account.pw_gid)
    return {"executable": program, "user": account.pw_uid, "group": account.pw_gid,
            "extra_groups": []}


@sandboxed
@pytest.mark.parametrize("user", [None, "nobody"])
def test_each_forbidden_act_is_refused(start, folder, user):
    daemon, done = probe(start, folder, user=user)
    assert done == set() and daemon.events("sandbox-missing") == []
    assert daemon.reload()["result"] == "ok" and daemon.ask("SIGN", b"text").ok
    assert process_status(daemon.key_process())["Seccomp"] == "2"


@sandboxed
@pytest.mark.parametrize("hidden, refused", [
    ("landlock", SECCOMP_REFUSES), ("seccomp", LANDLOCK_REFUSES), ("landlock,seccomp", set())])
def test_what_the_kernel_lacks_is_logged_once_and_the_rest_holds(start, folder, hidden, refused):
    daemon, done = probe(start, folder, hidden, "nobody")
    # With no sandbox at all, the key process is still closed to its own user.
    assert done == (LANDLOCK_REFUSES | SECCOMP_REFUSES) - refused - TRACING - {"proc-mem"}
    assert daemon.reload()["result"] == "ok" and daemon.ask("SIGN", b"text").ok
    assert [line["parts"] for line in daemon.events("sandbox-missing")] == [hidden]


@sandboxed
def test_without_the_sandbox_root_could_do_every_act(start, folder):
    need_root()
    daemon, done = probe(start, folder, "landlock,seccomp")
    daemon.kill()
    assert done == LANDLOCK_REFUSES | SECCOMP_REFUSES


def test_a_reload_reads_files_at_new_paths_that_only_root_can_read(start, folder):
    need_root()
    Authority(folder).issue("localhost")
    address = ("127.0.0.1", free_port())
    config = f"""user = "nobody"; listeners = (
        {{ protocol = "line"; address = "unix:line.sock"; }},
        {{ protocol = "http"; address = "tcp:127.0.0.1:{address[1]}"; %s }} );"""
    daemon = start(config % SERVER_TLS)
    (new := folder / "new").mkdir(0o700)
    authority = Authority(new).issue("localhost")
    make_key(new, "s2")
    make_key(new, "k7", "example.net")
    write_secret(new / "a.token", b"a-token-of-a-fitting-length")
    assert daemon.reload(config % SERVER_TLS.replace('= "', '= "new/') + """
        keys = ( { file = "new/s2.key"; } ); trust = ( { file = "new"; } );
        clients = ( { name = "a"; token_file = "new/a.token"; signers = []; },
                    { name = "b"; user = "root"; signers = [ "*" ]; } );""")["keys"] == "2"
    assert daemon.ask("SIGN", b"text").result["key"] == "s2"
    assert daemon.ask("AUTH", token="a-token-of-a-fitting-length").ok
    with Web(address, authority.client()) as web:
        assert web.get("/healthz").status == 200
    assert process_status(daemon.key_process())["Uid"].split() == [
        str(pwd.getpwnam("nobody").pw_uid)] * 4
    daemon.stop()
    assert not (folder / "line.sock").exists()


def test_any_charset_of_the_system_loads(daemon):
    assert daemon.ask("CANON", "é".encode("cp500"), charset="ibm500").output == "é".encode()


def test_a_replaced_resolv_conf_is_followed(start, folder, cbind):
    need_root()
    key = make_key(folder, "k7", "example.net")
    text = cbind("sign", "--key-file", "k7.key", stdin=b"Hello.").stdout
    (etc := folder / "etc").mkdir()

    def name_server(port):
        (etc / "next").write_text(f"# made here\nnameserver 127.0.0.1:{port} ; on loopback\n")
        (etc / "next").replace(etc / "resolv.conf")

    def verdict(signer):
        return daemon.ask("VERIFY", text, signer=signer).result["verdict"]

    with Dnsmasq(folder) as first, Dnsmasq(folder, published(key, "k7", "example.net")) as second:
        name_server(first.port)
        daemon = start(LINE + "dns = { enable = true; negative_ttl = 1; };", wrapper=[
            "unshare", "--mount", "sh", "-c", 'mount --bind "$0" /etc && exec "$@"', etc])
        assert verdict("example.net") == "unknown" and first.queries()
        name_server(second.port)
        wait_for(lambda: verdict("example.net") == "pass", "the new name server to be asked")
