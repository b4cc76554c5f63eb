"""The milter inside Sendmail."""
import smtplib
import subprocess

import pytest

from mail import FORGED, LETTERS, recipe, results, serving, signed, submit, verdict
from support.letters import changed, letter

CONFIG = """define(`_CF_DIR_', `/usr/share/sendmail/cf/')dnl
include(`/usr/share/sendmail/cf/m4/cf.m4')dnl
OSTYPE(`linux')dnl
define(`confDOMAIN_NAME', `mx.example.org')dnl
define(`confTO_IDENT', `0')dnl
define(`confQUEUE_LA', `1000')define(`confREFUSE_LA', `1000')dnl
define(`SMART_HOST', `[127.0.0.2]')dnl
define(`RELAY_MAILER_ARGS', `TCP $h 2525')dnl
FEATURE(`no_default_msa')FEATURE(`nocanonify')FEATURE(`accept_unresolvable_domains')dnl
FEATURE(`promiscuous_relay')dnl
DAEMON_OPTIONS(`Name=MTA, Port={smtp}')dnl
DAEMON_OPTIONS(`Name=APP, Port={submission}')dnl
{recipe}
MAILER(`smtp')dnl
"""
SET_UP = """mkdir -p /etc/mail /var/spool/mqueue
chmod 700 /var/spool/mqueue
touch /etc/mail/local-host-names /etc/mail/trusted-users
m4 >$0"""
BOB = b"Bob <bob@example.net>"
CHANGED = "partial recipients-changed"


def configure(more, smtp, submission, path):
    subprocess.run(["sh", "-ec", SET_UP, path], check=True, text=True, input=CONFIG.format(
        recipe=recipe("Sendmail", "INPUT_MAIL_FILTER") + more, smtp=smtp, submission=submission))


@pytest.fixture(scope="module", autouse=True)
def sendmail(home, sink):
    configure("", 25, 587, "/etc/mail/sendmail.cf")
    with serving("/usr/libexec/sendmail/sendmail", "-bD"):
        yield


@pytest.fixture
def cbindd(run_daemon):
    return run_daemon("milter", "root", 'mail = { carrier = "auto"; daemon_names = [ "APP" ]; };')


@pytest.mark.parametrize("name", LETTERS)
def test_outgoing_mail_is_signed(cbindd, sink, name):
    submit(LETTERS[name], 587)
    assert verdict(sink.next()) == "pass ok"


def test_incoming_mail_has_one_true_result(cbindd, sink):
    submit(FORGED + signed(letter()))
    assert results(sink.next()) == [b"pass"]


def test_mail_waits_for_the_daemon():
    with pytest.raises(smtplib.SMTPSenderRefused, match="451"):
        submit(letter(), 587)


@pytest.mark.parametrize("written, sent, expected", [
    (b"Bob J. Roe <b@example.net>", b'"Bob J. Roe" <b@example.net>', "pass ok"),
    (b"Bob O'Roe <b@example.net>", b'"Bob O\'Roe" <b@example.net>', "pass ok"),
    (BOB + b",", BOB, "pass ok"),
    (b"a@example.net,,b@example.net , ", b"a@example.net, b@example.net", "pass ok"),
    (b"Bob J. Roe (Sales) <b@example.net>", b'"Bob J. Roe (Sales)" <b@example.net>', CHANGED),
    (b"[Help] Bob <b@example.net>", b'"[Help] Bob" <b@example.net>', CHANGED),
    (b"b@example.net <b@example.net>", b'"b@example.net" <b@example.net>', CHANGED),
    (b"Roe, " + BOB, b"Roe@mx.example.org, " + BOB, CHANGED)])
def test_rewritten_addresses_pass_where_readers_see_the_same(cbindd, sink, written, sent, expected):
    submit(changed(letter(), BOB, written), 587)
    arrived = sink.next()
    assert b"\r\nTo: " + sent + b"\r\n" in arrived and verdict(arrived) == expected


def test_the_documented_setting_keeps_names_as_written(cbindd, sink):
    configure(recipe("Sendmail", "define"), 1025, 1587, "/etc/mail/other.cf")
    with serving("/usr/libexec/sendmail/sendmail", "-C/etc/mail/other.cf", "-bD", port=1025):
        for name in (b"Bob J. Roe (Sales)", b'Bob "B." Roe Jr.'):
            submit(changed(letter(), BOB, name + b" <bob@example.net>"), 1587)
            assert verdict(sink.next()) == "pass ok"
