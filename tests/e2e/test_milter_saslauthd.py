"""A host of two domains with a real Postfix and saslauthd, set up from doc/postfix.md.

saslauthd asks PAM, as on Debian. pam_wrapper gives it a private PAM service and accounts.
"""
import base64
import contextlib
import os
import pathlib
import shlex
import smtplib

import pytest

from support.daemon import Daemon, wait_for
from support.keys import make_key
from support.milter import letter
from support.paths import peer, skip
from support.postfix import PASSWORD, Postfix, documented
from support.reference import START

DEBIAN_SOCKETS = "/var/spool/postfix/var/run/saslauthd"
DEBIAN_OPTIONS = f'OPTIONS="-c -m {DEBIAN_SOCKETS}"'
KEYS = 'keys = ( { file = "s1.key"; }, { file = "customer.key"; } );\n'
LOGIN_DOMAIN = 'mail = { login_domain = "example.org"; };'
WHOLE_DOMAIN = 'mail = { login_domain = "example.org"; login_check = "domain"; };'
OWN, NAMESAKE, CEO = "alice@example.org", "alice@customer.example", "ceo@customer.example"


def documented_for(file):
    return documented("Several domains", f"# {file}")


class Host:
    def __init__(self, folder, stack, mail, saslauthd=DEBIAN_OPTIONS, main=""):
        self.postfix = Postfix(folder, stack)
        self.start_saslauthd(saslauthd)
        make_key(folder, signer="customer.example", prefix="customer")
        self.common = KEYS + documented("Without systemd", "# /etc/cbind/cbindd.conf").replace(
            "/var/spool/postfix", str(self.postfix.queue)).replace('user = "cbind";', "")
        self.daemon = Daemon(folder, self.common + mail)
        stack.callback(self.daemon.stop)
        self.daemon.start()
        self.postfix.start(documented("Set-up", "# /etc/postfix/main.cf")
                           + (main or "smtpd_sasl_local_domain =\n"))

    def start_saslauthd(self, defaults):
        module = next(pathlib.Path("/usr/lib").glob("*/pam_wrapper/pam_matrix.so"), None)
        if not module:
            skip("libpam-wrapper is not installed")
        root, sockets = self.postfix.root, self.postfix.queue / "saslauthd"
        sockets.mkdir()
        (root / "accounts").write_text("".join(
            f"{name}:{PASSWORD}:smtp\n" for name in ("alice", "carol", "dave@customer.example")))
        (root / "pam").mkdir()
        (root / "pam/smtp").write_text("".join(
            f"{step} required {module} passdb={root}/accounts\n" for step in ("auth", "account")))
        # The path is inside smtpd's chroot.
        (root / "sasl/smtpd.conf").write_text(
            "pwcheck_method: saslauthd\nmech_list: PLAIN LOGIN\nsaslauthd_path: /saslauthd/mux\n")
        (options,) = shlex.split(defaults, comments=True)
        assert f"-m {DEBIAN_SOCKETS}" in options
        options = options.removeprefix("OPTIONS=").replace(DEBIAN_SOCKETS, str(sockets)).split()
        self.postfix.spawn(
            "timeout", 900, "env", "LD_PRELOAD=libpam_wrapper.so", "PAM_WRAPPER=1",
            f"PAM_WRAPPER_SERVICE_DIR={root}/pam", peer("saslauthd"), "-d", "-n", 1, "-a", "pam",
            *options, env={"PATH": os.environ["PATH"]})
        wait_for((sockets / "mux").exists, "saslauthd to start")

    def configure(self, mail):
        assert self.daemon.reload(self.common + mail)["result"] == "ok"

    def send(self, login, author):
        """What became of a message from that author."""
        try:
            arrived = self.postfix.relay(letter(author=author.encode()), port="submission",
                                         login=login)
        except smtplib.SMTPAuthenticationError:
            return "no login"
        except smtplib.SMTPRecipientsRefused as refusal:
            assert "Log in without a domain" in str(refusal)
            return "refused"
        return "signed" if START in arrived else "unsigned"


@pytest.fixture
def open_host(folder):
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: Host(folder, stack, *arguments, **options)


def test_with_debians_saslauthd_only_listed_logins_are_safe(open_host):
    host = open_host("")
    assert [host.send("alice", author) for author in (OWN, NAMESAKE)] == ["signed", "signed"]
    assert host.send("mallory", OWN) == "no login"

    host.configure(LOGIN_DOMAIN)
    assert [host.send("alice", author) for author in (OWN, NAMESAKE)] == ["signed", "unsigned"]
    assert host.send(NAMESAKE, NAMESAKE) == "signed"

    host.configure(WHOLE_DOMAIN)
    assert host.send(NAMESAKE, CEO) == "signed"

    host.configure(documented_for("/etc/cbind/cbindd.conf"))
    assert [host.send("alice", OWN), host.send("carol", CEO)] == ["signed", "signed"]
    assert {host.send(login, author) for login in ("alice", NAMESAKE)
            for author in (NAMESAKE, CEO)} == {"unsigned"}


def test_saslauthd_checks_the_domain_as_documented(open_host):
    host = open_host(WHOLE_DOMAIN, saslauthd=documented_for("/etc/default/saslauthd"))
    # The first login fills saslauthd's cache, which must not answer for the next.
    assert [host.send("alice", author) for author in (OWN, CEO)] == ["signed", "unsigned"]
    for login in NAMESAKE, "alice@@customer.example", "alice@example.org@customer.example":
        assert host.send(login, CEO) == "no login"
    assert host.send("dave@customer.example", CEO) == "signed"
    with host.postfix.client("submission") as client:
        client.ehlo()
        as_another = base64.b64encode(f"{CEO}\0alice\0{PASSWORD}".encode()).decode()
        assert client.docmd("AUTH PLAIN", as_another)[0] == 535


def test_postfix_refuses_a_claimed_domain_as_documented(open_host):
    host = open_host(WHOLE_DOMAIN, main=documented_for("/etc/postfix/main.cf"))
    assert [host.send("alice", author) for author in (OWN, CEO)] == ["signed", "unsigned"]
    assert host.send(NAMESAKE, CEO) == "refused"
    assert b"Hello" in host.postfix.relay(letter(author=b"bob@example.net"))
