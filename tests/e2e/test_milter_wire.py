"""The milter protocol's corners."""
import socket
import struct
import subprocess

import pytest

from support import milter
from support.daemon import free_port, wait_for
from support.line import connect
from support.milter import RESULT, Mta, check, letter, logged, packet, signed, strings
from support.paths import peer

NEGOTIATE = packet(b"O", struct.pack("!III", 6, milter.ALL_ACTIONS, milter.ALL_FLAGS))


@pytest.fixture
def daemon(start):
    return start(milter.config())


@pytest.fixture
def mta(daemon):
    with Mta(daemon.folder / "milter.sock") as connection:
        yield connection


def test_asks_for_no_reply_and_few_macros(mta):
    assert (mta.version, mta.actions) == (6, 0x133)
    assert mta.flags & 0xFF080 == 0xFF080
    assert mta.macro_lists == (b"\0\0\0\0{daemon_name}\0\0\0\0\2i {auth_authen}\0"
                               b"\0\0\0\5i\0\0\0\0\6i\0")


@pytest.mark.parametrize("version, actions, flags", [
    (2, 0x1F, 0x7F), (2, 0x3F, 0x7F), (3, 0x3F, 0x17F), (4, 0x3F, 0x3FF), (6, 0x1FF, 0),
    (6, 0x1FF, 0xFF080), (7, 0xFFFFFFFF, 0xFFFFFFFF)])
def test_older_and_newer_peers_sign_and_verify(daemon, version, actions, flags):
    with Mta(daemon.folder / "milter.sock", version, actions, flags) as mta:
        assert mta.version == min(version, 6)
        mta.run([(b"U", b"VRFY x\0")])
        answer = mta.send(mta.send(letter(), login="alice").message)
    assert answer.result == "pass; signer=example.org; key=s1; reason=ok"
    assert answer.codes == (b"i" if actions & 0x20 else b"h")


def test_peer_that_cannot_replace_a_body_gets_it_unchanged(daemon):
    with Mta(daemon.folder / "signing.sock", 2, 0x3D, 0x7F) as mta:
        assert mta.send(letter()).message == letter()
    assert logged(daemon, "4AB12")["reason"] == "unsupported-mta"


def test_peer_without_quarantine_defers(start):
    daemon = start(milter.config('on_none = "quarantine";'))
    with Mta(daemon.folder / "milter.sock", 2, 0x1F, 0x7F) as mta:
        assert mta.send(letter()).action == "defer"


def test_many_messages_share_a_connection_and_nothing_else(daemon, mta):
    for number in range(50):
        text = letter(b"Number %d\r\n" % number, extra=(RESULT + b": pass\r\n") * (number % 3))
        answer = mta.send(text, login="alice" if number % 2 else None, queue_id=f"Q{number}")
        assert answer.signed == bool(number % 2)
        assert milter.split(answer.message)[1].startswith(b"Number %d\r\n" % number)
        assert answer.verdict == (None if number % 2 else "none")
    assert [line["queue_id"] for line in daemon.wait_events("mail", 50)] == [
        f"Q{number}" for number in range(50)]


@pytest.mark.parametrize("reset", [[(b"A", b"")], [(b"A", b"")] * 2, [(b"K", b"")], []])
def test_reset_at_every_stage_forgets_the_message_and_its_login(daemon, mta, reset):
    first = milter.transaction(letter(b"Dropped\r\n", extra=RESULT + b": pass\r\n"), login="alice")
    # Without macros of its own, the next message could only inherit a login.
    second = milter.transaction(letter())[1:]
    for stage in range(0 if reset else 2, len(first)):
        mta.run(first[:stage] + reset + second)
        answer = mta.answer(letter())
        assert (answer.codes, answer.verdict) == (b"i", "none")
    daemon.stop()
    assert len(daemon.events("mail")) == len(first) - (0 if reset else 2)


def test_next_connection_forgets_the_daemon_name(start):
    daemon = start(milter.config('daemon_names = [ "LOCAL" ];'))
    with Mta(daemon.folder / "milter.sock", daemon_name="LOCAL") as mta:
        assert mta.send(letter()).signed and mta.send(letter()).signed
        mta.run([(b"K", b"")])
        assert not mta.send(letter()).signed


def test_odd_macro_packets_are_harmless(mta):
    odd = [(b"D", data) for data in (b"", b"L", b"\xffi\0", b"Bi\0unended", b"L\0\0{}\0\0",
                                     b"Li\0" + b"9" * 5000 + b"\0")]
    commands = milter.transaction(letter(), login="alice")
    mta.run(commands[:2] + [command for step in commands[2:] for command in odd + [step]])
    assert mta.answer(letter()).signed


def test_bytes_may_come_one_at_a_time(daemon, mta):
    message = signed(daemon, letter(extra=b"X-Long: " + b"x" * 600 + b"\r\n"))
    for byte in mta.encode(milter.transaction(message, chunk=7)):
        mta.sock.sendall(bytes([byte]))
    assert mta.answer(message).verdict == "pass"


def test_end_of_message_may_carry_the_last_bytes(daemon, mta):
    mta.run(milter.transaction(letter(b"Hello,\r"), login="alice")[:-1] + [(b"E", b"\nBob.\r\n")])
    message = mta.answer(letter(b"Hello,\r\nBob.\r\n")).message
    assert milter.split(message)[1].startswith(b"Hello,\r\nBob.\r\n")
    assert check(daemon, message).verdict == "pass"


def test_pipelined_messages_are_answered_in_order(mta):
    texts = [letter(b"%d\r\n" % number) for number in range(20)]
    mta.sock.sendall(b"".join(mta.encode(milter.transaction(text, "alice")) for text in texts))
    mta.sock.shutdown(socket.SHUT_WR)
    for text in texts:
        assert milter.split(mta.answer(text).message)[1].startswith(milter.split(text)[1])
    assert mta.read() is None


def test_messages_without_header_or_body(daemon, mta):
    assert mta.send(([], b"")).verdict == "none"
    assert mta.send(([], b"From: alice@example.org\r\n\r\nText\r\n"), login="alice").codes == b"i"
    assert check(daemon, signed(daemon, letter(b""))).verdict == "pass"


def test_folded_header_of_100_kib(daemon):
    extra = b"Cc: " + b",\r\n ".join(b"user%05d@example.net" % n for n in range(4400)) + b"\r\n"
    assert len(extra) > 100 * 1024
    message = signed(daemon, letter(extra=extra))
    assert extra in message and check(daemon, message).verdict == "pass"
    assert check(daemon, message.replace(b"user04399", b"user99999")).verdict == "partial"


@pytest.mark.parametrize("field", [
    (b"X-Note", b"a\n\nbody?"), (b"X-Note", b"a\nFrom: eve@example.org"), (b"X-Note", b"a\n"),
    (b"", b"a"), (b"X:Y", b"a"), (b" X", b"a"), (b"X-Note", b"a\0b")])
def test_field_that_would_be_misread_leaves_the_body_alone(daemon, field):
    fields, body = milter.split(letter(extra=RESULT + b": pass\r\n"))
    answer = check(daemon, (fields + [field], body), "signing.sock")
    assert answer.codes == b"m" and answer.result is None
    assert logged(daemon, "4AB12")["reason"] == "malformed"
    answer = check(daemon, (fields + [field], body))
    assert answer.codes == b"mi" and answer.fields[0] == (RESULT, b"none; reason=malformed")


@pytest.mark.parametrize("data, cause", [
    (b"GET / HTTP/1.1\r\n\r\n", "over 1 MiB"),
    (packet(b"E"), "negotiate"),
    (packet(b"O", b"\0\0\0\6"), "too short"),
    (packet(b"O", struct.pack("!III", 1, 0x1FF, 0)), "version 2"),
    (packet(b"O", struct.pack("!III", 6, 0x3, 0)), "change headers"),
    (NEGOTIATE + b"\0\0\0\0", "empty"),
    (NEGOTIATE + b"\xff\xff\xff\xffB", "over 1 MiB"),
    (NEGOTIATE + packet(b"Z"), "unknown"),
    (NEGOTIATE + packet(b"L", b"From"), "lacks"),
    (NEGOTIATE + packet(b"B", b"x") + packet(b"L", strings(b"From", b"x")), "after the header"),
    (NEGOTIATE + packet(b"B", b"x") + NEGOTIATE, "inside a message"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_broken_peer_is_dropped_with_the_cause_logged(daemon, data, cause):
    with connect(daemon.folder / "milter.sock") as sock:
        sock.sendall(data)
        replies = sock.makefile("rb").read()
    assert replies == b"" or len(replies) == 4 + struct.unpack("!I", replies[:4])[0]
    assert cause in daemon.wait_events("milter-error")[0]["message"]
    assert check(daemon, letter()).verdict == "none"


def test_peer_may_leave_at_every_byte(daemon, mta):
    data = NEGOTIATE + mta.encode(milter.greeting() + milter.transaction(letter(), "alice"))
    for size in range(len(data) + 1):
        with connect(daemon.folder / "milter.sock") as sock:
            sock.sendall(data[:size])
    assert mta.send(letter(), login="alice").signed


def test_quit_closes(mta):
    mta.run([(b"Q", b"")])
    assert mta.read() is None


def test_tcp_listener(start):
    port = free_port()
    start(milter.KEYS + f'listeners = ( {{ protocol = "milter"; address = "tcp:127.0.0.1:{port}";'
          ' networks = [ "127.0.0.1" ]; } );\n')
    with Mta(("127.0.0.1", port)) as mta:
        assert mta.send(mta.send(letter(), login="alice").message).verdict == "pass"


def test_slow_smtp_client_outlasts_the_stall_timeout(start):
    daemon = start(milter.config(rest="timeouts = { stall = 1; request = 1; idle = 1; };\n")
                   .replace("listeners = (", 'listeners = ( { protocol = "line"; '
                            'address = "unix:line.sock"; },'))
    commands = milter.transaction(letter(), login="alice")
    with Mta(daemon.folder / "milter.sock") as mta:
        mta.run(commands[:4])
        for _ in range(2):
            with daemon.client() as clock:
                while clock.reply():
                    pass
        mta.run(commands[4:])
        assert mta.answer(letter()).signed


def test_stopping_finishes_the_message_in_flight(daemon):
    commands = milter.transaction(letter(), login="alice")
    with Mta(daemon.folder / "milter.sock", flags=0) as mta:
        mta.run(commands[:-3])
        daemon.process.terminate()
        wait_for(lambda: daemon.events("stopping"), "the daemon to begin stopping")
        mta.run(commands[-3:])
        assert mta.answer(letter()).signed
        assert mta.read() is None
    daemon.wait_exit()


MILTERTEST = """
local function step(problem) if problem ~= nil then error(problem) end end
local function expect(what, holds) if not holds then mt.echo(what) error(what) end end
local conn = mt.connect("unix:milter.sock")
step(mt.negotiate(conn, nil, nil, nil))
local function send(login, body)
  if login then step(mt.macro(conn, SMFIC_MAIL, "i", "LUA1", "{auth_authen}", login)) end
  step(mt.mailfrom(conn, "<alice@example.org>"))
  step(mt.header(conn, "From", "alice@example.org"))
  step(mt.header(conn, "Content-Binding-Result", "pass"))
  step(mt.bodystring(conn, body))
  step(mt.eom(conn))
  expect("continue", mt.getreply(conn) == SMFIR_CONTINUE)
  expect("deletion", mt.eom_check(conn, MT_HDRDELETE, "Content-Binding-Result"))
end
send("alice", "Hello.\\r\\n")
expect("new body", mt.eom_check(conn, MT_BODYCHANGE))
step(mt.abort(conn))
send(nil, "Hello.\\r\\n")
expect("old body", not mt.eom_check(conn, MT_BODYCHANGE))
expect("result", mt.getheader(conn, "Content-Binding-Result", 0) == "none; reason=no-signature")
mt.disconnect(conn)
"""


def test_miltertest_as_a_second_client(daemon):
    script = MILTERTEST.replace("unix:", f"unix:{daemon.folder}/")
    run = subprocess.run([peer("miltertest")], input=script, text=True, capture_output=True,
                         timeout=60)
    assert run.returncode == 0, run
    assert [line["action"] for line in daemon.wait_events("mail", 2)] == ["signed", "verified"]
