"""A real dnsmasq on loopback, with no upstream server and none of the system's configuration."""
import base64
import re
import socket
import subprocess

from cryptography.hazmat.primitives import serialization

from support.daemon import free_port, wait_for
from support.paths import peer

REVOKED = "v=CBIND1; p="


def key_record(key):
    """The record's text for a private key from support.keys.make_key."""
    return REVOKED + base64.b64encode(key.public_key().public_bytes(
        serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo)).decode()


def txt(name, text):
    """dnsmasq's option for a TXT record, in strings of 255 bytes."""
    strings = ",".join(f'"{text[at:at + 255]}"' for at in range(0, len(text), 255))
    return f"txt-record={name},{strings}"


def published(key, name="s1", signer="example.org"):
    return txt(f"{name}._cbind.{signer}", key_record(key))


class Server:
    port = None

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"

    def config(self, extra=""):
        """The daemon's setting that points to this server."""
        return f'dns = {{ enable = true; servers = [ "{self.address}" ]; {extra} }};\n'

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Dnsmasq(Server):
    """Serves what dnsmasq's options, given without their dashes, say. No other name exists."""

    def __init__(self, folder, *options, ttl=300):
        self.folder = folder
        self.process = None
        # Another process may take a free port before dnsmasq does.
        for _ in range(10):
            self.port = free_port()
            if self._start(options, ttl):
                return
        raise AssertionError(self.log_path.read_text())

    def _start(self, options, ttl):
        self.log_path = self.folder / f"dnsmasq-{self.port}.log"
        # As arguments, since a line of its configuration file is too short for a long record.
        options = ["conf-file=/dev/null", "keep-in-foreground", "pid-file=", f"port={self.port}",
                   "listen-address=127.0.0.1", "bind-interfaces", "no-resolv", "no-hosts",
                   "local=/#/", f"local-ttl={ttl}", "log-queries", "log-facility=-", *options]
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen(
                [peer("dnsmasq"), *("--" + option.replace('"', "") for option in options)],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        wait_for(lambda: "started" in self.log_path.read_text() or self.process.poll() is not None,
                 "dnsmasq to start")
        return self.process.poll() is None

    def restart(self, *options, ttl=300):
        """Serves other records on the same port, and forgets the queries."""
        self.stop()
        assert self._start(options, ttl), self.log_path.read_text()

    def queries(self):
        """The names asked about, in order. dnsmasq logs each before it answers."""
        return re.findall(r"query\[\w+\] (\S+) from", self.log_path.read_text())

    def stop(self):
        self.process.terminate()
        self.process.wait()


class Gate(Server):
    """A UDP port that holds questions: a dead server, or with release() a slow one."""

    def __init__(self):
        self.sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.sock.bind(("127.0.0.1", 0))
        self.sock.setblocking(False)
        self.port = self.sock.getsockname()[1]
        self.held = {}

    def questions(self):
        """How many questions are held. One that is sent again counts once."""
        try:
            while True:
                question, sender = self.sock.recvfrom(4096)
                self.held[sender, question] = True
        except BlockingIOError:
            return len(self.held)

    def wait(self, count=1):
        wait_for(lambda: self.questions() >= count, f"{count} DNS questions")

    def release(self, server, only_first=False):
        """Has a Dnsmasq answer all that is held, or the oldest question."""
        self.questions()
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as upstream:
            upstream.settimeout(30)
            upstream.connect(("127.0.0.1", server.port))
            for sender, question in list(self.held)[:1 if only_first else None]:
                upstream.send(question)
                self.sock.sendto(upstream.recv(4096), sender)
        self.held.clear()

    def stop(self):
        self.sock.close()
