"""Starts cbindd and its peers, each on a configuration of its own, and reads what they use."""
import base64
import collections.abc
import contextlib
import os
import pathlib
import re
import shutil
import signal
import subprocess
import tempfile
import time
import typing

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from support.daemon import children, wait_for
from support.keys import write_secret
from support.line import connect

DKIM_NAME = "s1._domainkey.example.org"

DkimKey = Ed25519PrivateKey | RSAPrivateKey
Running = collections.abc.Iterator["Server"]


class Missing(Exception):
    """This machine lacks something that a measurement needs."""


class Fault(Exception):
    """A program failed or gave a wrong answer."""


def program(name: str) -> str:
    if path := shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin"):
        return path
    raise Missing(f"{name} is not installed")


def output_of(*command: object, stdin: bytes = b"", **options: object) -> bytes:
    words = list(map(str, command))
    done = subprocess.run(words, input=stdin, capture_output=True, timeout=300, **options)
    if done.returncode != 0:
        raise Fault(f"{' '.join(words)} exited with {done.returncode}: "
                    f"{(done.stderr or done.stdout)[-1000:].decode(errors='replace')}")
    return done.stdout


class Server:
    def __init__(self, pid: int, address: str, log: typing.IO[bytes]) -> None:
        self.pid = pid
        self.address = address
        self.log = log
        self.log_read = 0

    def await_lines(self, word: bytes, count: int) -> list[bytes]:
        """The log lines with the word since the last call, once there are so many."""
        def enough() -> bytes:
            text = os.pread(self.log.fileno(), 1 << 24, self.log_read)
            return text if text.count(word) >= count and text.endswith(b"\n") else b""
        text = wait_for(enough, "the log")
        self.log_read += len(text)
        return [line for line in text.splitlines() if word in line]

    def processes(self) -> list[int]:
        """It and all below it."""
        found = [self.pid]
        for pid in found:
            found += children(pid)
        return found

    def cpu(self) -> float:
        """Seconds so far. A process's clock also counts its threads that have ended."""
        return sum(time.clock_gettime(~pid << 3 | 2) for pid in self.processes())

    def watched(self) -> dict[str, set[str]]:
        """The inodes that each of its event loops waits on."""
        loops = {}
        for info in pathlib.Path(f"/proc/{self.pid}/fdinfo").iterdir():
            with contextlib.suppress(FileNotFoundError):
                if inodes := re.findall(r"^tfd:.* ino:(\w+)", info.read_text(), re.MULTILINE):
                    loops[info.name] = set(inodes)
        return loops

    def memory(self, field: str = "VmHWM") -> int:
        """Bytes in its largest process: the peak, or with "VmRSS" what is held now."""
        statuses = (pathlib.Path(f"/proc/{pid}/status").read_text() for pid in self.processes())
        return max(int(re.search(rf"{field}:\s*(\d+)", status)[1]) for status in statuses) * 1024


def accepts(address: str) -> bool:
    kind, _, place = address.partition(":")
    host, _, port = place.rpartition(":")
    try:
        connect(place if kind == "unix" else (host, int(port))).close()
    except OSError:
        return False
    return True


@contextlib.contextmanager
def serve(command: list[object], folder: pathlib.Path, address: str) -> Running:
    with tempfile.TemporaryFile(dir=folder) as log:
        process = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=log,
                                   stderr=log, cwd=folder, process_group=0)
        try:
            deadline = time.monotonic() + 60
            while not accepts(address):
                if process.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise Fault(f"{command[0]} did not start: {log.read(2000).decode()}")
                time.sleep(0.005)
            yield Server(process.pid, address, log)
        finally:
            # The peers take seconds to stop when asked. The group is the one started above.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def cbindd(config: pathlib.Path, address: str,
           build: pathlib.Path) -> contextlib.AbstractContextManager[Server]:
    return serve([build / "cbindd", "-c", config], config.parent, address)


def dkim_secret(key: Ed25519PrivateKey) -> bytes:
    return base64.b64encode(key.private_bytes(
        serialization.Encoding.Raw, serialization.PrivateFormat.Raw, serialization.NoEncryption()))


def dkim_type(key: DkimKey) -> str:
    return "rsa" if isinstance(key, RSAPrivateKey) else "ed25519"


def dkim_record(key: DkimKey) -> str:
    form = {"rsa": (serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo),
            "ed25519": (serialization.Encoding.Raw, serialization.PublicFormat.Raw)}[dkim_type(key)]
    public = base64.b64encode(key.public_key().public_bytes(*form)).decode()
    return f"v=DKIM1; k={dkim_type(key)}; p={public}"


@contextlib.contextmanager
def opendkim(folder: pathlib.Path, key: DkimKey, *, verifies: bool = False) -> Running:
    folder = pathlib.Path(tempfile.mkdtemp(dir=folder))
    (folder / "records").write_text(f"{DKIM_NAME} {dkim_record(key)}\n")
    write_secret(folder / "dkim.pem", key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
        serialization.NoEncryption()))
    address = f"unix:{folder}/opendkim.sock"
    signing = f"Mode s\nDomain example.org\nSelector s1\nKeyFile {folder}/dkim.pem"
    verifying = f"Mode v\nTestPublicKeys {folder}/records"
    (folder / "opendkim.conf").write_text(f"""\
{verifying if verifies else signing}
RequireSafeKeys no
SignatureAlgorithm {dkim_type(key)}-sha256
Canonicalization relaxed/relaxed
Socket {address}
Background no
Syslog no
Nameservers 127.0.0.1
""")
    with serve([program("opendkim"), "-x", "opendkim.conf"], folder, address) as server:
        yield server


RSPAMD_SIGNS = """\
dkim_signing {{
    selector = "s1"; path = "{folder}/dkim.key"; use_esld = false; allow_username_mismatch = true;
}}"""
RSPAMD_VERIFIES = """\
dkim {{ check_local = true; dkim_cache_size = 16; }}
milter_headers {{ use = ["authentication-results"]; skip_local = false; }}"""


def rspamd_config(folder: pathlib.Path, plugins: pathlib.Path, workers: int, record: str,
                  verifies: bool) -> str:
    plugin = plugins / ("milter_headers.lua" if verifies else "dkim_signing.lua")
    return f"""\
options {{
    pidfile = "{folder}/rspamd.pid"; tempdir = "{folder}"; hs_cache_dir = "{folder}";
    url_tld = "{folder}/tld.dat"; filters = "dkim"; disable_hyperscan = true;
    dns {{
        nameserver = ["127.0.0.1"];
        fake_records = [ {{ name = "{DKIM_NAME}"; type = "txt"; replies = ["{record}"]; }} ];
    }}
}}
lang_detection {{ languages = "{folder}/none"; }}
logging {{ type = "console"; level = "error"; }}
actions {{ reject = 15; }}
modules {{ path = "{plugin}"; }}
{(RSPAMD_VERIFIES if verifies else RSPAMD_SIGNS).format(folder=folder)}
worker "rspamd_proxy" {{
    bind_socket = "{folder}/rspamd.sock mode=0600 owner={folder.owner()}";
    count = {workers}; milter = true;
    upstream "local" {{ default = true; self_scan = true; }}
}}
"""


@contextlib.contextmanager
def rspamd(key: Ed25519PrivateKey, workers: int, *, verifies: bool = False) -> Running:
    """Its stock configuration calls out, so it gets this one and runs without a network."""
    binary = pathlib.Path(program("rspamd"))
    as_root = os.geteuid() == 0
    unshare = [program("unshare"), "--net", *([] if as_root else ["--map-current-user"])]
    if subprocess.run([*unshare, "true"], capture_output=True).returncode != 0:
        raise Missing("rspamd needs a network namespace, and unshare was refused one")
    plugins = binary.resolve().parents[1] / "share/rspamd/plugins"
    with tempfile.TemporaryDirectory(prefix="cbind-rspamd-") as name:
        folder = pathlib.Path(name)
        write_secret(folder / "dkim.key", dkim_secret(key))
        (folder / "tld.dat").write_text("org\nnet\n")
        command = [*unshare, binary, "--no-fork", "--config", folder / "rspamd.conf"]
        if as_root:
            for path in folder, *folder.iterdir():
                shutil.chown(path, "nobody", "nogroup")
            command += ["--user", "nobody", "--group", "nogroup"]
        (folder / "rspamd.conf").write_text(
            rspamd_config(folder, plugins, workers, dkim_record(key), verifies))
        with serve(command, folder, f"unix:{folder}/rspamd.sock") as server:
            yield server
