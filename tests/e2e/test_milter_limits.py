"""Large and awkward mail, and the milter's limits from both sides."""
import base64
import random
import struct

import pytest

from support import milter
from support.milter import RESULT, Mta, check, letter, logged, signed
from support.paths import SANITIZED

MIB = 1024 * 1024
FORGED = RESULT + b": pass\r\n"
SMALL = 'limits = { mail = "64K"; };\n'


def lines(size):
    return (b"x" * 70 + b"\r\n") * (size // 72 - 1) + b"y" * (size % 72 + 70) + b"\r\n"


def of_size(size, **options):
    return letter(lines(size - len(letter(b"", **options))), **options)


def with_attachment(size):
    data = base64.encodebytes(random.Random(size).randbytes(size)).replace(b"\n", b"\r\n")
    tail = (b"\r\n--b\r\nContent-Type: application/zip\r\nContent-Transfer-Encoding: base64\r\n\r\n"
            + data + b"--b--\r\n")
    return letter(b"--b\r\n\r\nSee the file.\r\n" + tail,
                  extra=b"Content-Type: multipart/mixed; boundary=b\r\n"), tail


def test_mail_limit_from_both_sides(start):
    daemon = start(milter.config(rest=SMALL))
    assert check(daemon, of_size(65536), login="alice").signed
    for login in ("alice", None):
        answer = check(daemon, of_size(65537, extra=FORGED), login=login, queue_id=str(login))
        assert (answer.action, answer.codes, answer.result) == ("accept", b"m", None)
        assert logged(daemon, str(login))["reason"] == "too-large"


def test_too_large_mail_can_be_deferred(start):
    daemon = start(milter.config('on_error = "defer"; excluded_senders = [ "x@example.org" ];',
                                 SMALL))
    with Mta(daemon.folder / "signing.sock") as mta:
        assert mta.send(of_size(65537)).reply.startswith("451 4.7.1 ")
        assert mta.send(of_size(65537, author=b"x@example.org")).action == "accept"
        assert mta.send(letter()).signed


def test_size_does_not_hide_a_required_domain_or_a_forged_result(start):
    daemon = start(milter.config('require_signature = [ "example.org" ];', SMALL))
    padding = b"X-Pad: " + b"x" * 70000 + b"\r\n"
    for author, action in ((b"a@example.org", "reject"), (b"a@example.net", "accept")):
        for message in (of_size(70000, author=author), letter(author=author, extra=padding),
                        padding + letter(author=author, extra=FORGED)):
            answer = check(daemon, message)
            assert answer.action == action and (action == "reject" or answer.result is None)
    assert check(daemon, of_size(70000), login="alice").action == "accept"


def test_unreadable_header_does_not_hide_a_required_domain(start):
    daemon = start(milter.config('require_signature = [ "example.org" ];'))
    for before in (b"X: y\r\n" * 50000, b"Content-Type: a/b\r\n" * 2, b"X: a\rb\r\n",
                   b"From: " + b"b@example.net, " * 30000 + b"\r\n"):
        assert check(daemon, before + letter()).action == "reject"
    for author in (b"(" * 100000 + b" a@example.org", b"x" * 300000 + b" <a@example.org>"):
        assert check(daemon, letter(author=author)).action == "reject"


def test_from_limit_of_too_large_mail_from_both_sides(start):
    daemon = start(milter.config('require_signature = [ "example.org" ];', SMALL))
    padding = b"X-Pad: " + b"x" * 70000 + b"\r\n"
    for size, action in ((16384, "accept"), (16385, "reject")):
        author = b"<a@example.net>".rjust(size - len(b"From: \r\n"), b"x")
        assert check(daemon, of_size(70000, author=author)).action == action
        assert check(daemon, padding + letter(author=author)).action == action


def test_silent_mta_is_dropped(start):
    daemon = start(milter.config(rest="timeouts = { milter = 1; };\n"))
    with Mta(daemon.folder / "milter.sock") as mta:
        mta.run(milter.transaction(letter())[:-1])
        assert mta.read() is None
    assert "timeouts.milter" in daemon.wait_events("milter-error")[0]["message"]


@pytest.mark.parametrize("on_error", ["accept", "defer"])
def test_spent_budget_leaves_mail_whole(start, on_error):
    daemon = start(milter.config(f'on_error = "{on_error}"; require_signature = [ "x.example" ];',
                                 'limits = { memory = "16M"; };\n'))
    with Mta(daemon.folder / "milter.sock") as mta:
        answer = mta.send(of_size(17 * MIB, extra=FORGED), login="alice")
        assert (answer.action, answer.codes) == (on_error, b"m" * (on_error == "accept"))
        assert logged(daemon, "4AB12")["reason"] == "no-memory"
        assert mta.send(of_size(17 * MIB, author=b"a@x.example")).action == "defer"
        # Each of these gives its share back.
        for _ in range(6):
            assert mta.send(with_attachment(3 * MIB)[0], login="alice").signed


def test_endless_message_costs_no_more_than_the_limit(start):
    daemon = start(milter.config(rest='limits = { mail = "1M"; };\n'))
    with Mta(daemon.folder / "signing.sock") as mta:
        mta.run(milter.transaction(letter())[:-1])
        for _ in range(200):
            mta.run([(b"B", bytes(MIB))])
        mta.run([(b"E", b"")])
        assert mta.answer(letter()).edits == []
    assert SANITIZED or daemon.memory() < 40 * MIB


def test_packet_limit_from_both_sides(start):
    daemon = start(milter.config())
    value = b"x" * (MIB - len(b"X-Pad\0\0"))
    assert check(daemon, letter(extra=b"X-Pad: " + value + b"\r\n"), login="alice").signed
    with Mta(daemon.folder / "milter.sock") as mta:
        mta.sock.sendall(struct.pack("!I", MIB + 2) + b"L")
        assert mta.read() is None


def test_forged_result_limit_from_both_sides(start):
    daemon = start(milter.config())
    with Mta(daemon.folder / "milter.sock") as mta:
        mta.run(milter.transaction(letter(extra=FORGED * 10000)))
        assert [mta.read()[1][:4] for _ in range(10001)] == [
            struct.pack("!I", index) for index in range(10000, -1, -1)]
        assert mta.read() == (b"c", b"")
        assert mta.send(letter(extra=FORGED * 10001)).action == "reject"


def test_login_limit_from_both_sides(start):
    daemon = start(milter.config('login_check = "any";'))
    assert check(daemon, letter(), login="x" * 255).signed
    assert not check(daemon, letter(), login="x" * 256).signed


@pytest.mark.parametrize("size", [10000, 47000, 48000, MIB, 6 * MIB])
def test_attachment_comes_back_byte_for_byte(start, size):
    daemon = start(milter.config())
    message, tail = with_attachment(size)
    message = signed(daemon, message)
    assert message.endswith(tail) and check(daemon, message).verdict == "pass"


def test_body_edge_meets_packet_edge(start):
    daemon = start(milter.config())
    block = len(signed(daemon, letter(lines(1000)))) - len(letter(lines(1000)))
    for edge in (milter.CHUNK, milter.CHUNK - block):
        for size in range(edge - 3, edge + 4):
            message = signed(daemon, letter(lines(size)))
            assert milter.split(message)[1].startswith(lines(size))
            assert check(daemon, message).verdict == "pass"


def test_peer_may_leave_while_large_mail_is_worked_on(start):
    daemon = start(milter.config())
    message = of_size(5 * MIB)
    for listener in ("signing.sock", "milter.sock"):
        with Mta(daemon.folder / listener) as mta:
            mta.run(milter.transaction(message))
    assert daemon.reload()["result"] == "ok"
    assert check(daemon, signed(daemon, message)).verdict == "pass"


def test_20000_nested_parts_pass_unchanged(start):
    daemon = start(milter.config())
    depth = range(20000)
    opening = b"".join(b"Content-Type: multipart/mixed; boundary=b%dx\r\n\r\n--b%dx\r\n" % (n, n)
                       for n in depth)
    closing = b"".join(b"--b%dx--\r\n" % n for n in reversed(depth))
    message = letter(b"")[:-2] + opening + b"\r\nDeep.\r\n" + closing
    assert check(daemon, message, "signing.sock").edits == []
    assert logged(daemon, "4AB12")["reason"] == "too-complex"
    assert check(daemon, message).result == "none; reason=too-complex"
