"""Recipes, messages and clients for the servers' tests."""
import contextlib
import json
import re
import smtplib
import ssl
import subprocess

from support.daemon import wait_for
from support.letters import HEADER, HTML, leaf, letter, multipart, rich_letter
from support.paths import SOURCE
from support.postfix import PASSWORD, is_listening

FORGED = b"Content-Binding-Result: pass; signer=example.org;\n key=s1; reason=ok\n"
LETTERS = {
    "plain": letter(),
    "rich": rich_letter(),
    "dots": letter(leaf(".\n..\n.one | two\n\nFrom here\n.\n")),
    "html": letter(leaf(HTML, "text/html")),
    "long-lines": letter(multipart("alternative", leaf("word " * 900 + "\n"),
                                   leaf("<p>word</p>" * 900 + "\n", "text/html"))),
    "no-mime": HEADER + b"\n" + b"word " * 900 + b"\n",
    "large": letter(leaf("A line of a long text.\n" * 50000)),
}


def recipe(heading, start):
    """The code block under a heading of doc/servers.md that starts so."""
    section = (SOURCE / "doc/servers.md").read_text().split(f"\n## {heading}\n")[1]
    blocks = re.findall(r"^```\w*\n(.*?)^```", section.split("\n## ")[0], re.S | re.M)
    (block,) = [block for block in blocks if block.startswith(start)]
    return block


@contextlib.contextmanager
def serving(*command, port=25):
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: is_listening(port) or server.poll() is not None, "the server")
            assert server.poll() is None
            yield
        finally:
            server.terminate()
    wait_for(lambda: not is_listening(port), "the server to stop")


def connect(port=25, login=None):
    client = smtplib.SMTP("127.0.0.1", port, "client.example", timeout=60)
    client.ehlo()
    if login and client.has_extn("starttls"):
        client.starttls(context=ssl.create_default_context(cafile="/run/cbind/tls.pem"))
    if login:
        client.login(login, PASSWORD)
    return client


def crlf(message):
    return re.sub(rb"\r?\n", b"\r\n", message)


def submit(message, port=25, login=None, to="bob@example.net"):
    with connect(port, login) as client:
        client.sendmail("ann@example.org", to, crlf(message), ["BODY=8BITMIME"])


def signed(message):
    return subprocess.check_output("cbind mail sign --filter --key-file /run/cbind/s1.key".split(),
                                   input=message)


def verdict(message):
    done = subprocess.run("cbind mail verify --json --trust /run/cbind/s1.pub".split(),
                          input=message, capture_output=True)
    return "{verdict} {reason}".format(**json.loads(done.stdout))


def results(message):
    return re.findall(rb"(?im)^Content-Binding-Result: *(\w+)", message)


def body(message):
    return crlf(message).split(b"\r\n\r\n", 1)[1]
