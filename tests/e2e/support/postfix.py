"""A private Postfix and OpenDKIM. They use loopback alone, and none of the system's settings."""
import base64
import os
import pathlib
import re
import shutil
import smtplib
import socket
import subprocess

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from support.daemon import free_port, wait_for
from support.keys import write_secret
from support.paths import SOURCE, peer, skip

PASSWORD = "correct-horse"
LIFETIME = "900"  # seconds after which Postfix stops, should a test be killed

MAIN = """compatibility_level = 3.6
queue_directory = {root}/queue
data_directory = {root}/data
maillog_file = {root}/maillog
maillog_file_prefixes = {root}
myhostname = mx.example.org
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
mynetworks = 127.0.0.0/8
mydestination =
alias_maps =
alias_database =
relayhost = [127.0.0.1]:{sink}
smtp_dns_support_level = disabled
smtpd_peername_lookup = no
smtpd_error_sleep_time = 0
in_flow_delay = 0
cyrus_sasl_config_path = {root}/sasl
smtpd_sasl_local_domain = example.org
"""

# As Debian has them: all that can be is chrooted.
MASTER = """127.0.0.1:{smtp} inet n - y - - smtpd
127.0.0.1:{submission} inet n - y - - smtpd -o smtpd_sasl_auth_enable=yes
pickup unix n - y 1 1 pickup
cleanup unix n - y - 0 cleanup
qmgr unix n - n 300 1 qmgr
rewrite unix - - y - - trivial-rewrite
bounce unix - - y - 0 bounce
defer unix - - y - 0 bounce
trace unix - - y - 0 bounce
proxymap unix - - n - - proxymap
smtp unix - - y - - smtp
error unix - - y - - error
retry unix - - y - - error
anvil unix - - y - 1 anvil
scache unix - - y - 1 scache
postlog unix-dgram n - n - 1 postlogd
"""


def documented(heading, first_line):
    """The code block under a heading of doc/postfix.md that starts with the given comment."""
    page = (SOURCE / "doc" / "postfix.md").read_text()
    section = page.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    (block,) = [block for block in re.findall(r"^```\w*\n(.*?)^```", section, re.S | re.M)
                if block.startswith(first_line)]
    return block


def is_listening(port):
    with socket.socket() as sock:
        return sock.connect_ex(("127.0.0.1", port)) == 0


def end(process):
    process.terminate()
    process.wait()


class Postfix:
    """Takes mail on the ports `smtp` and `submission`, and relays it to a sink without 8BITMIME."""

    def __init__(self, folder, stack):
        peer("postfix")
        if os.geteuid() != 0:
            skip("Postfix runs only as root")
        folder.chmod(0o755)
        self.stack = stack
        self.root = folder / "postfix"
        self.queue = self.root / "queue"
        self.ports = {name: free_port() for name in ("smtp", "submission", "sink")}
        self.seen = set()
        for name in ("", "sasl", "queue", "queue/pid", "queue/etc", "queue/cbind"):
            (self.root / name).mkdir()
        for name in ("active bounce corrupt defer deferred flush hold incoming private saved "
                     "trace maildrop public ../data ../sink").split():
            (self.queue / name).mkdir()
            shutil.chown(self.queue / name, "postfix", "postdrop")
            (self.queue / name).chmod(0o730)

    def tool(self, name, *arguments, **options):
        return subprocess.run([peer(name), *map(str, arguments)], check=True, timeout=60,
                              env={**os.environ, "MAIL_CONFIG": str(self.root)},
                              stdout=subprocess.PIPE, **options).stdout

    def spawn(self, *command, **options):
        with open(self.root / "peers.log", "ab") as log:
            process = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL,
                                       stdout=log, stderr=log, start_new_session=True, **options)
        self.stack.callback(end, process)

    def add_login(self, name, realm="example.org"):
        (self.root / "sasl" / "smtpd.conf").write_text(
            "pwcheck_method: auxprop\nauxprop_plugin: sasldb\nmech_list: PLAIN\n"
            "sasldb_path: /etc/logins\n")
        database = self.queue / "etc" / "logins"
        self.tool("saslpasswd2", "-p", "-c", "-f", database, "-u", realm, name,
                  input=PASSWORD.encode())
        shutil.chown(database, "postfix")

    def start_opendkim(self):
        """Signs example.org's mail from loopback. Returns the key's DNS record."""
        key = rsa.generate_private_key(65537, 2048)
        key_file = write_secret(self.root / "dkim.key", key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL,
            serialization.NoEncryption()))
        path = self.queue / "opendkim" / "opendkim.sock"
        path.parent.mkdir()
        (self.root / "opendkim.conf").write_text(
            f"Mode s\nDomain example.org\nSelector d1\nKeyFile {key_file}\nSocket local:{path}\n"
            "UMask 0\nBackground no\nNameservers 127.0.0.1\nRequireSafeKeys no\n"
            "Canonicalization relaxed/simple\n")
        # A polite end takes OpenDKIM five seconds.
        process = subprocess.Popen([peer("opendkim"), "-f", "-x", self.root / "opendkim.conf"])
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        wait_for(path.exists, "OpenDKIM to start")
        return b"v=DKIM1; p=" + base64.b64encode(key.public_key().public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo))

    def start(self, main="", commands=""):
        """`main` is added to main.cf; `commands` are postconf lines for a shell."""
        (self.root / "main.cf").write_text(MAIN.format(root=self.root, **self.ports) + main)
        (self.root / "master.cf").write_text(MASTER.format(**self.ports))
        self._age_settings()
        for line in commands.splitlines():
            self.tool("sh", "-ec", line.replace("postconf", f"{peer('postconf')} -c {self.root}"))
            self._age_settings()
        self.spawn("timeout", LIFETIME, peer("smtp-sink"), "-u", "postfix", "-8", "-d",
                   f"{self.root}/sink/%H%M%S.", f"127.0.0.1:{self.ports['sink']}", 100)
        daemons = pathlib.Path(self.tool("postconf", "-h", "daemon_directory").decode().strip())
        self.spawn(daemons / "master", "-c", self.root, "-d", "-e", LIFETIME)
        wait_for(lambda: "daemon started" in self.log() and is_listening(self.ports["sink"]),
                 "Postfix to start")
        return self

    def _age_settings(self):
        """Postfix waits for a fresh file to settle before it reads it."""
        for name in ("main.cf", "master.cf"):
            os.utime(self.root / name, (0, 0))

    def log(self):
        return "".join(path.read_text(errors="replace") for path in self.root.glob("*log"))

    def client(self, port="smtp", login=None):
        client = smtplib.SMTP("127.0.0.1", self.ports[port], "client.example", timeout=60)
        if login:
            client.login(login, PASSWORD)
        return client

    def submit(self, message, port="smtp", login=None):
        with self.client(port, login) as client:
            client.sendmail("alice@example.org", "bob@example.net", message, ["BODY=8BITMIME"])

    def sendmail(self, message):
        self.tool("sendmail", "-i", "-f", "alice@example.org", "bob@example.net",
                  input=message.replace(b"\r\n", b"\n"))

    def queued(self, *queues):
        """The names of the queue files."""
        return [path.name for queue in queues for path in (self.queue / queue).rglob("*")
                if path.is_file()]

    def delivered(self, count=1, seconds=60):
        """Waits for so many more deliveries, and returns all new messages as they were sent."""
        total = len(self.seen) + count
        sent = re.compile(rf"relay=\S+:{self.ports['sink']},.*status=sent")
        wait_for(lambda: len(sent.findall(self.log())) >= total, "delivery", seconds)
        new = sorted(set((self.root / "sink").iterdir()) - self.seen)
        self.seen.update(new)
        # The sink puts its own fields on top, ending in a Received, and a blank line below.
        return [re.sub(rb"\A.*?\nReceived:.*?\n(?![ \t])", b"", path.read_bytes()[:-1], 1, re.S)
                .replace(b"\n", b"\r\n") for path in new]

    def relay(self, message, **options):
        self.submit(message, **options)
        (arrived,) = self.delivered()
        return arrived
