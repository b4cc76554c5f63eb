"""filter-cbind with the daemon, in event orders that a real OpenSMTPD does not give at will."""
import email
import os
import socket
import subprocess

import pytest

from support.daemon import KEYS
from support.letters import leaf, letter
from support.paths import BUILD

MILTER = 'listeners = ( { protocol = "milter"; address = "unix:milter.sock"; } );\n'
RECEIVED = b"Received: from client\n\tby mx (OpenSMTPD) with %s id 1;\n"
DEFERRED = b"reject|451 4.7.1 Content binding: not checked, try again later"


class Smtpd:
    def __init__(self, process):
        self.process = process
        self.version = b"0.7"
        self.send(b"config|ready")
        while self.process.stdout.readline() != b"register|ready\n":
            assert self.process.poll() is None

    def send(self, line):
        self.process.stdin.write(line + b"\n")
        self.process.stdin.flush()

    def report(self, session, event, *parameters, stream=b"report"):
        self.send(b"|".join([stream, self.version, b"0.0|smtp-in", event, b"%016x" % session,
                             *parameters]))

    def request(self, session, event, text=b""):
        self.report(session, event, b"%016x" % (session + 1000), text, stream=b"filter")

    def begin(self, session, auth=None):
        self.report(session, b"link-connect", b"client|pass|[2001:db8::1]:4000|[::1]:25")
        if auth:
            self.report(session, b"link-auth", auth)
        self.report(session, b"tx-begin", b"0000beef")

    def answer(self, session):
        kind, who, token, text = self.process.stdout.readline()[:-1].split(b"|", 3)
        assert (int(who, 16), int(token, 16)) == (session, session + 1000)
        return text

    def finish(self, session, message=b""):
        """The lines that come back, and the answer to the commit."""
        for line in [*message.splitlines(), b"."]:
            self.request(session, b"data-line", line)
        lines = list(iter(lambda: self.answer(session), b"."))
        self.request(session, b"commit")
        return b"".join(line + b"\n" for line in lines), self.answer(session)


@pytest.fixture
def smtpd(folder):
    with subprocess.Popen([BUILD / "filter-cbind", folder / "milter.sock"], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as process:
        yield Smtpd(process)
        process.stdin.close()
        assert process.wait(60) == 0


@pytest.mark.parametrize("version, auth, protocol, signs", [
    (b"0.6", b"ann|pass", b"ESMTPSA", True), (b"0.7", b"pass|ann", b"ESMTPSA", True),
    (b"0.6", b"pass|fail", b"ESMTPSA", False), (b"0.6", b"ann|pass|fail", b"ESMTPSA", False),
    (b"0.7", b"fail|ann", b"ESMTPSA", False), (b"0.7", b"pass|ann|x", b"ESMTPSA", False),
    (b"0.7", b"pass|eve", b"ESMTPSA", False), (b"0.7", b"pass|ann", b"ESMTPS", False)])
def test_only_a_proven_and_fitting_login_signs(start, smtpd, version, auth, protocol, signs):
    start(KEYS + MILTER)
    smtpd.version = version
    smtpd.begin(1, auth)
    message, decision = smtpd.finish(1, RECEIVED % protocol + letter())
    assert decision == b"proceed"
    assert (b"BEGIN CONTENT BINDING" in message) == signs != (b"Binding-Result: none" in message)


@pytest.mark.parametrize("blanks", [b" ", b"\t "])
def test_the_message_that_passes_is_the_one_that_is_delivered(cbind, start, smtpd, blanks):
    start(KEYS + MILTER)
    signed = cbind("mail", "sign", "--key-file", "s1.key", stdin=letter()).stdout
    smtpd.begin(1)
    message, _ = smtpd.finish(1, signed.replace(b"\n\n", b"\nNote" + blanks + b": pay Eve\n\n", 1))
    delivered = email.message_from_bytes(message)
    assert delivered["Content-Binding-Result"].startswith("pass;")
    assert delivered["Note"] == "pay Eve" and "Eve" not in delivered.get_payload()
    assert cbind("mail", "verify", "--trust", "s1.pub", stdin=message).returncode == 0


@pytest.mark.parametrize("lines", [
    b"No colon\n Content-Binding-Result: pass\n", b"No colon\n\t: folded\n", b" : no name\n"])
def test_lines_that_are_no_field_keep_their_blanks(start, smtpd, lines):
    start(KEYS + MILTER)
    smtpd.begin(1)
    message, _ = smtpd.finish(1, lines + letter())
    assert message == b"Content-Binding-Result: none; reason=malformed\n" + lines + letter()


def test_an_ipv6_client_can_be_internal(start, smtpd):
    start(KEYS + MILTER + 'mail = { internal_networks = [ "2001:db8::/64" ]; };')
    smtpd.begin(1)
    assert b"BEGIN CONTENT BINDING" in smtpd.finish(1, letter())[0]


def test_sessions_interleave_and_keep_their_lines(start, smtpd):
    start(KEYS + MILTER)
    messages = [letter(leaf(f"..\n..{n}|{n}\n" + str(n) * 60000 + "\n")) for n in range(3)]
    for session in range(3):
        smtpd.begin(session)
    for lines in zip(*(message.splitlines() for message in messages)):
        for session, line in enumerate(lines):
            smtpd.request(session, b"data-line", line)
    for session in (1, 2, 0):
        message, decision = smtpd.finish(session)
        assert (message.split(b"\n", 1)[1], decision) == (messages[session], b"proceed")


def test_a_message_that_waits_holds_up_no_other(start, smtpd, folder):
    with socket.socket(socket.AF_UNIX) as silent:
        silent.bind(str(folder / "milter.sock"))
        silent.listen()
        waiting = []
        for session in (1, 2):
            smtpd.begin(session)
            smtpd.request(session, b"data-line", b".")
            waiting.append(silent.accept()[0])
    (folder / "milter.sock").unlink()
    start(KEYS + MILTER)
    smtpd.report(2, b"link-disconnect")
    smtpd.begin(3)
    assert smtpd.finish(3, letter())[1] == b"proceed"
    for connection in waiting:
        connection.close()
    assert smtpd.answer(1) == b"."
    smtpd.request(1, b"commit")
    assert smtpd.answer(1) == DEFERRED


def test_without_the_daemon_or_a_session_mail_is_deferred(smtpd):
    smtpd.send(b"|nonsense")
    smtpd.begin(1)
    assert smtpd.finish(1, letter()) == smtpd.finish(2, letter()) == (b"", DEFERRED)


def test_the_limit_on_sessions(start, smtpd):
    start(KEYS + MILTER)
    for session in range(1, 65536):
        smtpd.report(session, b"link-connect", b"client|pass|unix:a|unix:b")
    for session in (65536, 65537):
        smtpd.begin(session)
    assert smtpd.finish(65536, letter())[1] == b"proceed"
    assert smtpd.finish(65537, letter()) == (b"", DEFERRED)
    smtpd.report(1, b"link-disconnect")
    smtpd.begin(65538)
    assert smtpd.finish(65538, letter())[1] == b"proceed"


@pytest.mark.slow
def test_the_limit_on_memory(start, smtpd):
    start(KEYS + MILTER)
    smtpd.begin(1)
    for _ in range(512 * 16 + 1):
        smtpd.request(1, b"data-line", b"x" * 65536)
    assert smtpd.finish(1) == (b"", DEFERRED)
    smtpd.begin(2)
    assert smtpd.finish(2, letter())[1] == b"proceed"


def test_a_line_that_an_old_server_would_cut_is_refused(start, smtpd):
    start(KEYS + MILTER)
    smtpd.version = b"0.6"
    longest = letter(leaf("x" * 1997 + "\n"))
    smtpd.begin(1)
    message, decision = smtpd.finish(1, longest)
    assert message.endswith(longest) and decision == b"proceed"
    smtpd.begin(2)
    assert smtpd.finish(2, letter(leaf("x" * 1998 + "\n"))) == (
        b"", b"reject|554 5.6.0 Content binding: a line of the message is too long")


@pytest.mark.parametrize("size, status", [(1 << 20, os.EX_OK), ((1 << 20) + 1, os.EX_PROTOCOL)])
def test_the_limit_on_a_line_of_the_protocol(folder, size, status):
    run = subprocess.run([BUILD / "filter-cbind", folder / "milter.sock"], input=b"x" * size,
                         capture_output=True, timeout=60)
    assert run.returncode == status
