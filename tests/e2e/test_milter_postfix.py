"""Real mail through a real Postfix, set up from the blocks in doc/postfix.md."""
import base64
import concurrent.futures
import contextlib
import email
import email.policy
import os
import quopri
import random
import re
import signal
import smtplib
import time

import pytest

from support import milter
from support.daemon import Daemon, free_port, wait_for
from support.keys import make_key
from support.milter import RESULT, letter, results
from support.paths import skip
from support.postfix import Postfix, documented

PASS = ["pass; signer=example.org; key=s1; reason=ok"]
TEXT = "Grüße aus Köln, привет, 你好.\r\nFrom here on, all is well.\r\n.\r\n"
SCHOEN = "Sehr schön.\r\n" * 12000
UTF8 = (b"MIME-Version: 1.0\r\nContent-Type: text/plain; charset=utf-8\r\n"
        b"Content-Transfer-Encoding: 8bit\r\n")
FORGED = RESULT + b": pass\r\nX-Between: kept\r\n" + RESULT.upper() + b" :\r\n pass\r\n"


class Site:
    """cbindd and Postfix. The listener stands in for the one that systemd would pass."""

    def __init__(self, folder, stack, dkim=False, main="", commands="", mail=""):
        self.postfix = Postfix(folder, stack)
        self.postfix.add_login("alice")
        (folder / "keys").mkdir()
        make_key(folder / "keys")
        listener = documented("Without systemd", "# /etc/cbind/cbindd.conf").replace(
            "/var/spool/postfix", str(self.postfix.queue)).replace('user = "cbind";', "")
        settings = documented("Set-up", "# /etc/cbind/cbindd.conf") + documented(
            "Local sendmail", "# /etc/cbind/cbindd.conf")
        # The page shows the `mail` group twice, growing.
        settings = re.sub(r"^mail = .*?\};\n", "", settings, 1, re.S | re.M)
        self.daemon = Daemon(folder, listener + settings.replace("mail = {", "mail = {" + mail))
        stack.callback(self.daemon.stop)
        self.daemon.start()
        main = documented("Set-up", "# /etc/postfix/main.cf") + main
        if dkim:
            self.dkim_record = self.postfix.start_opendkim()
            main = documented("DKIM", "# /etc/postfix/main.cf") + re.sub(
                r"^smtpd_milters.*\n", "", main, flags=re.M)
        self.postfix.start(main, documented("Local sendmail", "postconf") + commands)

    def send(self, message):
        """As Alice's mail program does."""
        return self.postfix.relay(message, port="submission", login="alice")

    def receive(self, message):
        return self.postfix.relay(message)


@pytest.fixture
def open_site(folder):
    with contextlib.ExitStack() as stack:
        yield lambda **options: Site(folder, stack, **options)


def parsed(message):
    return email.message_from_bytes(message, policy=email.policy.default)


def text_of(message):
    return parsed(message).get_body(["plain"]).get_content().replace("\r\n", "\n")


def twin(html):
    return letter(
        b"--b\r\n" + UTF8[19:] + b"\r\n" + TEXT.encode() + b"\r\n--b\r\n"
        + UTF8[19:].replace(b"plain", b"html") + b"\r\n" + html + b"\r\n--b--\r\n",
        extra=b"MIME-Version: 1.0\r\nContent-Type: multipart/alternative; boundary=b\r\n")


def dkim_holds(site, message):
    try:
        import dkim
    except ImportError:
        skip("python3-dkim is not installed")
    return dkim.verify(message, dnsfunc=lambda *_, **__: site.dkim_record)


def test_both_signatures_hold_behind_a_hop_without_8bitmime(open_site):
    site = open_site(dkim=True)
    texts = [(TEXT, UTF8), (TEXT, b""), ("Plain words.\r\n", b""), ("", b""),
             ("long " * 400 + "line\r\n", b"")]
    letters = [(text, letter(text.encode(), extra=extra)) for text, extra in texts]
    encoders = {b"base64": base64.encodebytes, b"quoted-printable": quopri.encodestring}
    for name, encode in encoders.items():
        body = encode(SCHOEN.replace("\r", "").encode()).replace(b"\n", b"\r\n")
        letters.append((SCHOEN, letter(body, extra=UTF8.replace(b"8bit", name))))
    for text, message in letters:
        arrived = site.send(message)
        assert text_of(arrived).startswith(text.replace("\r\n", "\n"))
        assert dkim_holds(site, arrived), arrived[:3000]
        assert arrived.isascii() and results(arrived) == []
        assert results(site.receive(arrived)) == PASS


@pytest.mark.parametrize("converts", [True, False])
def test_8bit_part_keeps_its_block_and_keeps_dkim_if_postfix_leaves_it(open_site, converts):
    site = open_site(dkim=True, main="" if converts else "disable_mime_output_conversion = yes\n")
    arrived = site.send(letter(SCHOEN.encode(), extra=UTF8))
    assert arrived.isascii() == converts and dkim_holds(site, arrived) != converts
    assert results(site.receive(arrived)) == PASS


def test_html_twin_that_postfix_converts_still_passes(open_site):
    site = open_site()
    html = "<p>Grüße</p>\r\n".encode() * 300
    arrived = site.send(twin(html))
    assert html not in arrived
    assert results(site.receive(arrived)) == PASS
    changed = site.receive(arrived.replace(b"<p>", b"<b>", 1))
    assert results(changed)[0].startswith("partial; ")


def test_long_lines_anywhere_keep_both_signatures(open_site):
    site = open_site(dkim=True)
    for html in ("<p>" + "word " * 700 + "</p>", "<p>Grüße</p>" * 300, "." + "x" * 998):
        arrived = site.send(twin(html.encode()))
        assert parsed(arrived).get_body(["html"]).get_content() == html
        assert dkim_holds(site, arrived) and results(site.receive(arrived)) == PASS

    readers = [f"reader{number}@example.net" for number in range(90)]
    words, data = b"word " * 500 + b"end", bytes(range(256)) * 20
    arrived = site.send(letter(
        words + b"\r\n--out\r\n\r\nHello.\r\n--out\r\nContent-Type: image/png\r\n"
        b"Content-Description: " + words + b"\r\nContent-Transfer-Encoding: base64\r\n\r\n"
        + base64.b64encode(data) + b"\r\n--out\r\nContent-Type: message/rfc822\r\n\r\n"
        + twin(words) + b"\r\n--out--\r\n" + words + b"\r\n",
        extra=b"Cc: " + ",".join(readers).encode()
        + b"\r\nMIME-Version: 1.0\r\nContent-Type: multipart/mixed; boundary=out\r\n"))
    assert [address.addr_spec for address in parsed(arrived)["Cc"].addresses] == readers
    _, picture, earlier = parsed(arrived).iter_parts()
    assert picture.get_content() == data
    assert earlier.get_content().get_body(["html"]).get_content() == words.decode()
    assert dkim_holds(site, arrived) and results(site.receive(arrived)) == PASS


def forwarding(fields, inner):
    return letter(
        b"--out\r\n\r\nHello.\r\n--out\r\nContent-Type: message/" + fields + b"\r\n\r\n" + inner
        + b"\r\n--out--\r\n",
        extra=b"MIME-Version: 1.0\r\nContent-Type: multipart/mixed; boundary=out\r\n")


def test_attached_messages_that_postfix_converts_still_pass(open_site):
    site = open_site()
    html = "<p>Grüße</p>\r\n".encode()
    declared = b"\r\nContent-Transfer-Encoding: 8bit"
    unclosed = twin(html).removesuffix(b"--b--\r\n")
    for fields, inner in ((b"global", twin(html)), (b"global", letter(html, extra=UTF8)),
                          (b"global", twin(html.strip() * 300)), (b"rfc822", unclosed),
                          (b"rfc822" + declared, unclosed)):
        arrived = site.send(forwarding(fields, inner))
        assert arrived.isascii() and results(site.receive(arrived)) == PASS, arrived[:3000]
        changed = site.receive(arrived.replace(b"<p>", b"<b>", 1))
        assert results(changed)[0].startswith("partial; ")

    # Postfix encodes this one as a whole, which Python does not undo: it shows other text.
    arrived = site.send(forwarding(b"global" + declared, letter(html, extra=UTF8)))
    assert b"Gr=C3=BC" in list(parsed(arrived).walk())[-1].get_payload(decode=True)
    assert results(site.receive(arrived))[0].startswith("partial; ")


def test_only_a_fitting_login_or_local_sendmail_signs(open_site):
    site = open_site()
    assert results(site.receive(letter())) == ["none; reason=no-signature"]
    assert b"BINDING-----" not in site.send(letter(author=b"boss@example.org"))
    # Postfix adds the missing Date and Message-ID before it calls the milter.
    site.postfix.sendmail(b"From: alice@example.org\r\nSubject: cron\r\n\r\nDone.\r\n")
    assert results(site.receive(*site.postfix.delivered())) == PASS
    line = site.daemon.wait_events("mail", 4)[-1]
    assert f"{line['queue_id']}: to=<bob@example.net>" in site.postfix.log()


def test_application_port_and_content_filter(open_site):
    application, back = free_port(), free_port()
    service = documented("Submission", "# /etc/postfix/master.cf").splitlines()[1]
    services = [service.replace("10587", str(application)),
                f"127.0.0.1:{back} inet n - y - - smtpd -o smtpd_milters= -o content_filter="]
    site = open_site(main=f"content_filter = smtp:[127.0.0.1]:{back}\n",
                     commands="".join(f"postconf -M '{line.split()[0]}/inet={line}'\n"
                                      for line in services))
    site.daemon.reload(site.daemon.config_path.read_text().replace('"LOCAL"', '"APP"'))
    site.postfix.ports["application"] = application
    outgoing = site.postfix.relay(letter(), port="application")
    assert results(outgoing) == [] and results(site.receive(outgoing)) == PASS
    assert results(site.receive(letter())) == ["none; reason=no-signature"]
    site.daemon.stop()
    assert len(site.daemon.events("mail")) == 3


@pytest.mark.parametrize("main", [
    "", "milter_protocol = 2\n",
    "smtpd_sender_restrictions = check_sender_access static:{PREPEND X-Seen: yes}\n",
    "header_checks = regexp:{{/^Received:/ IGNORE}}\n"],
    ids=["version-6", "version-2", "prepend", "no-received"])
def test_forged_results_are_all_gone(open_site, main):
    site = open_site(main=main)
    outgoing = site.send(FORGED + letter(extra=FORGED))
    assert results(outgoing) == [] and outgoing.count(b"X-Between: kept\r\n") == 2
    incoming = site.receive(FORGED + outgoing)
    assert results(incoming) == PASS and incoming.startswith(RESULT)


def test_one_smtp_session_carries_many_messages(open_site):
    site = open_site()
    # Postfix itself cuts a field at 60,000 bytes when it has milters.
    wide = b"References: " + b"\r\n ".join([b"<" + b"x" * 60 + b"@example.org>"] * 750) + b"\r\n"
    with site.postfix.client("submission", "alice") as client:
        for number in range(5):
            client.mail("alice@example.org")
            client.rcpt("bob@example.net")
            client.rset()
            client.sendmail("alice@example.org", "bob@example.net",
                            letter(b"Number %d\r\n" % number, extra=wide))
    for message in site.postfix.delivered(5):
        assert wide in message and results(site.receive(message)) == PASS


def test_postfix_rejects_defers_and_holds(open_site):
    site = open_site(mail='on_fail = "reject"; on_partial = "defer"; on_none = "quarantine";')
    good = site.send(letter())
    for old, new, reply in ((b"Hello", b"Jello", (550, b"5.7.1 Content binding: fail (modified)")),
                            (b"Plans", b"Plots",
                             (451, b"4.7.1 Content binding: partial (subject-changed)"))):
        with pytest.raises(smtplib.SMTPDataError) as refusal:
            site.postfix.submit(good.replace(old, new))
        assert refusal.value.args == reply
    site.postfix.submit(letter())
    assert len(site.postfix.queued("hold")) == 1
    assert results(site.receive(good)) == PASS


def test_local_mail_waits_for_a_stopped_daemon(open_site):
    site = open_site()
    site.daemon.stop()
    site.postfix.sendmail(letter())
    wait_for(lambda: "milter-reject" in site.postfix.log(), "Postfix to miss the milter")
    site.daemon.start()
    (arrived,) = site.postfix.delivered()
    assert results(site.receive(arrived)) == PASS


def numbered(number):
    """Every fiftieth is long enough for the daemon to die inside its new body."""
    lines = f"Line of message {number}, schön.\r\n" * (10000 if number % 50 == 0 else 20)
    return f"Message {number}.\r\n{lines}End of {number}.\r\n"


def submit_until_accepted(postfix, numbers):
    """Tries again after each deferral, as a sender's queue does. Returns how often it had to."""
    deferrals = 0
    numbers = list(numbers)
    deadline = time.monotonic() + 200
    while numbers:
        assert time.monotonic() < deadline
        try:
            with postfix.client("submission", "alice") as client:
                while numbers:
                    client.sendmail("alice@example.org", "bob@example.net",
                                    letter(numbered(numbers[-1]).encode(), extra=UTF8))
                    numbers.pop()
        except smtplib.SMTPResponseException as refusal:
            assert refusal.smtp_code // 100 == 4
            deferrals += 1
            time.sleep(0.01)
    return deferrals


VICTIMS = ["main", "key process", "main", "key process", "monitor"]


def kill_and_recover(daemon, victim):
    """The daemon replaces its key process. After the others a supervisor starts it again."""
    if victim == "key process":
        count = len(daemon.events("reload"))
        os.kill(daemon.key_process(), signal.SIGKILL)
        assert daemon.wait_events("reload", count + 1)[-1]["result"] == "ok"
        return
    if victim == "monitor":
        os.kill(daemon.monitor(), signal.SIGKILL)
        assert daemon.process.wait(60) == 1
    daemon.kill()
    daemon.start()


@pytest.mark.slow
def test_no_mail_is_lost_while_the_daemon_is_killed_again_and_again(open_site):
    count = int(os.environ.get("CBIND_MAIL_COUNT", 5000))
    site = open_site()
    pauses = random.Random(1)
    kills = 0
    with concurrent.futures.ThreadPoolExecutor() as pool:
        senders = [pool.submit(submit_until_accepted, site.postfix, range(first, count, 4))
                   for first in range(4)]
        while not all(sender.done() for sender in senders):
            # Waiting for work done, not for time, gives as many kills on a slow machine.
            due = site.daemon.log().count("event=mail") + pauses.randint(1, 100)
            wait_for(lambda: site.daemon.log().count("event=mail") >= due
                     or all(sender.done() for sender in senders), "more mail", 120)
            kill_and_recover(site.daemon, VICTIMS[kills % len(VICTIMS)])
            kills += 1
    deferrals = sum(sender.result() for sender in senders)
    print(f"{count} messages, {kills} kills, {deferrals} deferrals")
    assert kills >= count // 500 and deferrals > 0

    arrived = site.postfix.delivered(count, seconds=200)
    wait_for(lambda: not site.postfix.queued("incoming", "active", "deferred"), "an empty queue")
    arrived += site.postfix.delivered(0)
    numbers = []
    with milter.Mta(site.postfix.queue / "cbind" / "milter.sock") as mta:
        for message in arrived:
            text = email.message_from_bytes(message).get_payload(decode=True).decode()
            numbers.append(int(text.split()[1].rstrip(".")))
            assert text.startswith(numbered(numbers[-1]))
            assert text.count("-----BEGIN") == 1 and [mta.send(message).result] == PASS
    assert sorted(numbers) == list(range(count))
