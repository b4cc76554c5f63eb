"""filter-cbind inside OpenSMTPD."""
import pathlib
import smtplib
import subprocess

import pytest

from mail import (FORGED, LETTERS, body, connect, crlf, recipe, results, serving, signed, submit,
                  verdict)
from support.letters import changed, leaf, letter
from support.postfix import PASSWORD

SET_UP = f"""cd /run/cbind
mkdir -p /var/lib/opensmtpd/empty
openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=mx \
    -addext subjectAltName=IP:127.0.0.1 \
    -keyout tls.key -out tls.pem 2>/dev/null
for user in ann eve; do echo $user $(openssl passwd -6 {PASSWORD}); done >logins
"""
CONFIG = """pki mail cert "/run/cbind/tls.pem"
pki mail key "/run/cbind/tls.key"
table logins file:/run/cbind/logins
{recipe}
action away relay host smtp+notls://127.0.0.1:2525
match from any for any action away
"""
SMTPD = {"6.8": "/usr/sbin/smtpd", "backport": "/usr/local/sbin/smtpd"}
# Nobody can log in to 6.8, whose TLS does not work.
with_logins = pytest.mark.parametrize("smtpd", ["backport"], indirect=True)
with_both = pytest.mark.parametrize("smtpd", SMTPD, indirect=True)


@pytest.fixture(scope="module")
def configured(home, sink):
    subprocess.run(["sh", "-ec", SET_UP], check=True)
    pathlib.Path("/etc/smtpd.conf").write_text(
        CONFIG.format(recipe=recipe("OpenSMTPD", "# /etc/smtpd.conf")))


@pytest.fixture
def smtpd(request, configured):
    with serving(SMTPD[request.param], "-d", "-f", "/etc/smtpd.conf"):
        yield request.param


@pytest.fixture
def cbindd(run_daemon, smtpd):
    return lambda more="": run_daemon("milter", "opensmtpd", f"""
        mail = {{ carrier = "auto"; login_domain = "example.org"; {more} }};""")


def refusal(message, **options):
    with pytest.raises(smtplib.SMTPDataError) as caught:
        submit(message, **options)
    return caught.value.smtp_code


@with_logins
@pytest.mark.parametrize("name", LETTERS)
def test_a_logins_own_mail_is_signed(cbindd, sink, name):
    cbindd()
    submit(FORGED + LETTERS[name], 587, "ann")
    arrived = sink.next()
    assert verdict(arrived) == "pass ok" and not results(arrived)


@pytest.mark.parametrize("smtpd, port, login", [
    ("6.8", 25, None), ("backport", 25, None), ("backport", 587, "eve")], indirect=["smtpd"])
def test_other_mail_is_verified_and_kept_whole(cbindd, sink, port, login):
    cbindd()
    dots = signed(LETTERS["dots"])
    for message, result in ((letter(), b"none"), (dots, b"pass"),
                            (changed(dots, b"one", b"six"), b"fail")):
        submit(FORGED + message, port, login)
        arrived = sink.next()
        assert results(arrived) == [result] and body(arrived) == body(message)


@with_both
def test_a_field_with_a_blank_before_its_colon_does_not_become_text(cbindd, sink):
    cbindd()
    submit(signed(letter()).replace(b"\n\n", b"\nNote : pay Eve\n\n", 1))
    arrived = sink.next()
    assert results(arrived) == [b"pass"] and verdict(arrived) == "pass ok"


@with_both
def test_the_policy_applies(cbindd, sink):
    cbindd('require_pass = [ "example.org" ];')
    assert refusal(letter()) == 550


@with_both
def test_networks_and_recipients_reach_the_daemon(cbindd, sink):
    cbindd('internal_networks = [ "127.0.0.1" ]; header_addresses = [ "bob@example.net" ];')
    submit(letter())
    arrived = sink.next()
    assert verdict(arrived) == "pass ok" and body(arrived) == body(letter())


@with_both
def test_quarantine_marks_as_junk(cbindd, sink):
    cbindd('on_none = "quarantine";')
    submit(letter())
    assert sink.next().startswith(b"X-Spam: Yes\r\n")


@with_both
def test_a_line_is_kept_whole_or_refused(cbindd, smtpd, sink):
    cbindd()
    longest = letter(leaf("x" * (1997 if smtpd == "6.8" else 60000) + "\n"))
    submit(longest)
    assert body(sink.next()) == body(longest)
    assert smtpd != "6.8" or refusal(letter(leaf("x" * 1998 + "\n"))) == 554


@with_logins
def test_a_session_goes_on_after_a_deferral(cbindd, sink):
    with connect(587, "ann") as client:
        with pytest.raises(smtplib.SMTPDataError, match="451"):
            client.sendmail("ann@example.org", "bob@example.net", crlf(letter()))
        cbindd()
        for _ in range(2):
            client.sendmail("ann@example.org", "bob@example.net", crlf(letter()))
    assert [verdict(sink.next()), verdict(sink.next())] == ["pass ok"] * 2
