"""The servers' tests change system files, so only tests/servers/run starts them."""
import os
import pathlib
import re
import socketserver
import subprocess
import sys
import threading

import pytest

sys.path[:0] = [str(pathlib.Path(__file__).resolve().parents[1] / "e2e")]
from support.daemon import Daemon, wait_for  # noqa: E402
from support.postfix import is_listening  # noqa: E402

if not os.environ.get("CBIND_SCRATCH"):
    collect_ignore_glob = ["test_*.py"]


class SinkHandler(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 sink ESMTP\r\n")
        for line in self.rfile:
            verb = line[:4].upper()
            if verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                if not self.take_message():
                    return
            self.wfile.write({b"EHLO": b"250-sink\r\n250 8BITMIME\r\n", b"QUIT": b"221 bye\r\n"}
                             .get(verb, b"250 ok\r\n"))

    def take_message(self):
        lines = []
        for line in self.rfile:
            if line == b".\r\n":
                self.server.messages.append(b"".join(lines))
                return True
            lines.append(line.removeprefix(b"."))
        return False


class Sink(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def next(self):
        wait_for(lambda: self.messages, "delivery", 6)
        return self.messages.pop(0)


@pytest.fixture(scope="module")
def sink():
    """The next hop, on port 2525."""
    with Sink(("0.0.0.0", 2525), SinkHandler) as server:
        server.messages = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
        assert not server.messages


@pytest.fixture(scope="session")
def home():
    """Holds example.org's key, which a name server on loopback publishes."""
    folder = pathlib.Path("/run/cbind")
    folder.mkdir()
    subprocess.run("groupadd -f cbind-clients; for user in Debian-exim opensmtpd opensmtpq smmsp "
                   "bob; do id $user || useradd -m $user; done", shell=True, check=True,
                   capture_output=True)
    shown = subprocess.check_output("cbind keygen --signer example.org --key s1 s1".split(),
                                    cwd=folder, text=True)
    name, value = re.search(r'^(\S+?)\.?\s.*TXT\s.*?"(.*?)"', shown, re.M).groups()
    with subprocess.Popen(["dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv",
                           "--local=/#/", f"--txt-record={name},{value}"],
                          stderr=subprocess.DEVNULL) as server:
        wait_for(lambda: is_listening(53), "dnsmasq to start")
        yield folder
        server.terminate()


@pytest.fixture
def run_daemon(home):
    """Starts the daemon, with a socket as systemd would make it."""
    daemons = []

    def start_daemon(protocol, group, settings):
        daemons.append(Daemon(home, f"""keys = ( {{ file = "s1.key"; }} );
            listeners = ( {{ protocol = "{protocol}"; address = "unix:{home}/{protocol}.sock";
                             group = "{group}"; mode = "0660"; }} );\n{settings}"""))
        return daemons[-1].start()
    yield start_daemon
    for daemon in daemons:
        daemon.stop()
