"""Exim's transport filters."""
import pathlib
import subprocess

import pytest

from mail import FORGED, LETTERS, body, recipe, results, serving, signed, submit, verdict
from support.daemon import wait_for
from support.letters import changed, letter
from support.postfix import PASSWORD

LOG = pathlib.Path("/var/spool/exim4/mainlog")
INBOX = pathlib.Path("/home/bob/Maildir/new")
CONFIG = """primary_hostname = mx.example.org
log_file_path = /var/spool/exim4/%slog
keep_environment =
tls_advertise_hosts =
acl_smtp_rcpt = accept
begin routers
here:
  driver = accept
  domains = example.org
  check_local_user
  transport = maildir_home
away:
  driver = manualroute
  route_list = * 127.0.0.1
  self = send
  transport = remote_smtp
begin transports
remote_smtp:
  driver = smtp
  port = 2525
  message_linelength_limit = 100000
{signing}
maildir_home:
  driver = appendfile
  directory = $home/Maildir
  maildir_format
{verifying}
begin retry
* * F,1d,15m
begin authenticators
plain:
  driver = plaintext
  public_name = PLAIN
  server_condition = ${{if eq{{$auth3}}{{{password}}}}}
  server_set_id = $auth2
"""


@pytest.fixture(scope="module", autouse=True)
def exim(home, sink):
    subprocess.run(recipe("Exim", "usermod") + "install -d -o Debian-exim -g Debian-exim "
                   "/var/spool/exim4; mkdir -p /etc/exim4", shell=True, check=True)
    pathlib.Path("/etc/exim4/exim4.conf").write_text(CONFIG.format(
        signing=recipe("Exim", "# remote_smtp"), verifying=recipe("Exim", "# maildir_home"),
        password=PASSWORD))
    with serving("exim4", "-bdf"):
        yield
    print(LOG.read_text())


@pytest.fixture
def cbindd(run_daemon):
    return run_daemon("line", "cbind-clients", recipe("Exim", "# /etc/cbind"))


@pytest.mark.parametrize("name", LETTERS)
def test_a_logins_own_mail_is_signed(cbindd, sink, name):
    submit(LETTERS[name], login="ann@example.org" if name == "rich" else "ann")
    assert verdict(sink.next()) == "pass ok"


@pytest.mark.parametrize("login, author", [
    (None, b"Ann Berg <ann@example.org>"), ("eve", b"Ann Berg <ann@example.org>"),
    ("ann@example.net", b"ann@example.org"), ("eve", b'"eve@example.org" <ann@example.org>'),
    ("eve", b"eve@example.org, ann@example.org"),
    ("eve", b"eve@example.org\nFrom: ann@example.org"), ("ann@example.net", b"ann@example.net")])
def test_other_mail_leaves_unsigned(cbindd, sink, login, author):
    submit(FORGED + changed(letter(), b"Ann Berg <ann@example.org>", author), login=login)
    arrived = sink.next()
    assert not results(arrived)
    assert body(arrived) == body(letter()) and b"Cbind-Signature" not in arrived


def test_mail_waits_for_the_daemon(run_daemon, sink):
    submit(letter(), login="ann")
    wait_for(lambda: " == bob@example.net" in LOG.read_text(), "a deferral")
    assert not sink.messages
    run_daemon("line", "cbind-clients", recipe("Exim", "# /etc/cbind"))
    wait_for(lambda: subprocess.run(["exim4", "-qff"]) and sink.messages, "a queue run")
    assert verdict(sink.next()) == "pass ok"


@pytest.mark.parametrize("word, result", [(b"nine", b"pass"), (b"five", b"fail")])
def test_delivered_mail_has_one_true_result(word, result):
    message = changed(signed(letter()), b"at nine", b"at " + word)
    submit(FORGED + message, to="bob@example.org")
    (path,) = wait_for(lambda: list(INBOX.glob("*")), "delivery")
    arrived = path.read_bytes()
    path.unlink()
    assert results(arrived) == [result] and body(arrived) == body(message)
