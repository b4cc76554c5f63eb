"""The line protocol's framing, against the real daemon."""
import hashlib
import random
import socket
import threading

import pytest

from support.daemon import KEYS, LINE, free_port, wait_for
from support.line import Client, encode
from support.paths import skip

TEXT = "Caf\u00e9 at noon.\r\n.\r\n..\nQUIT\n".encode()


def error_of(reply):
    assert not reply.ok and reply.output == b""
    return reply.result["error"]


def test_signs_and_verifies_on_one_connection(daemon):
    with daemon.client() as client:
        signed = client.ask("SIGN", TEXT, context="post 17/\u00e9")
        assert signed.output.startswith(TEXT)
        result = client.ask("verify", signed.output).result
    assert result["verdict"] == "pass"
    assert result["signatures"][0]["context"] == "post 17/\u00e9"


@pytest.mark.parametrize("host, written", [("127.0.0.1", "127.0.0.1"), ("::1", "[::1]")])
def test_tcp(start, host, written):
    if host == "::1":
        try:
            socket.create_server((host, 0), family=socket.AF_INET6).close()
        except OSError:
            skip("this machine has no IPv6 loopback")
    port = free_port()
    start(KEYS + f'listeners = ({{ protocol = "line"; address = "tcp:{written}:{port}"; '
                 'sign = true; });')
    with Client((host, port)) as client:
        assert client.ask("VERIFY", client.ask("SIGN", TEXT).output).result["verdict"] == "pass"


@pytest.mark.parametrize("sent, text", [
    (b".\n", b""),
    (b"a\r\n\r\n.\r\n", b"a\r\n\r\n"),
    (b"..\n...b\n.c\n.\n", b".\n..b\nc\n"),
    (b"a.\n.\rb\n.\r\r\n\r.\n.\n", b"a.\n\rb\n\r\r\n\r.\n"),
])
@pytest.mark.parametrize("piece", [1, 1000])
def test_dot_ended_text_keeps_its_endings(daemon, sent, text, piece):
    with daemon.client() as client, daemon.client() as other:
        request = b"strip\r\n" + sent
        for at in range(0, len(request), piece):
            client.send(request[at:at + piece])
            other.ask("PING")
        assert client.reply().output == text
        assert client.ask("PING").ok


def test_pipelined_requests_are_answered_in_order(daemon):
    texts = [b"%d\n" % n * (n % 50) for n in range(3000)]
    stream = b"\n \r\n".join(encode("STRIP", text) for text in texts)

    def send():
        cuts = sorted(random.Random(1).sample(range(len(stream)), 200))
        for begin, end in zip([0] + cuts, cuts + [len(stream)]):
            client.send(stream[begin:end])
        client.sock.shutdown(socket.SHUT_WR)

    with daemon.client() as client:
        sender = threading.Thread(target=send)
        sender.start()
        assert [client.reply().output for _ in texts] == texts
        assert client.reply() is None
        sender.join()


def test_large_reply_follows_a_half_close(daemon):
    text = b"a line of text\n" * 500_000
    with daemon.client() as client:
        client.send(encode("STRIP", text) + b"PING\n")
        client.sock.shutdown(socket.SHUT_WR)
        assert hashlib.sha256(client.reply().output).digest() == hashlib.sha256(text).digest()
        assert client.reply().ok


@pytest.mark.parametrize("request_, named", [
    (b"VERIFY size=5 bogus=1\nQUIT\n", "bogus"),
    (b"VERIFY signer size=5\nQUIT\n", "signer"),
    (b"VERIFY context=%zz size=5\nQUIT\n", "context"),
    (b"VERIFY max-age=1 max-age=1\nQUIT\n..\nQUIT\n.\n", "max-age"),
    (b"PING size=5\nQUIT\n", "size"),
    (b"PING size=0\n", "size"),
    (b"QUIT now=1\n", "now"),
    (b"AUTH\n", "token"),
])
def test_refused_text_is_skipped(daemon, request_, named):
    with daemon.client() as client:
        client.send(request_ + b"STRIP size=2\nok")
        reply = client.reply()
        assert error_of(reply) == "bad-request" and named in reply.result["message"]
        assert client.reply().output == b"ok"


@pytest.mark.parametrize("line", [
    b"FROB", b"SIGN size=x", b"SIGN size=-1", b"SIGN size=", b"SIGN size", b"SIGN Size=5",
    b"SIGN size=5 size=5", b"SIGN size=99999999999999999999", b"PING\0", b"\xff\xfe\x1b[2J",
    b"POST /v1/sign HTTP/1.1",
])
def test_unknown_framing_closes(daemon, line):
    with daemon.client() as client:
        client.send(line + b"\nPING\n.\nPING\n")
        assert error_of(client.reply()) == "bad-request"
        assert client.reply() is None


@pytest.mark.parametrize("sent, missing", [
    (b"SIGN size=10\nabc", "7 bytes"), (b"SIGN\nabc\n", "final dot"), (b"PING", "line end")])
def test_a_cut_request_is_refused_not_served(daemon, sent, missing):
    with daemon.client() as client:
        client.send(sent)
        client.sock.shutdown(socket.SHUT_WR)
        reply = client.reply()
        assert error_of(reply) == "bad-request" and missing in reply.result["message"]


def test_line_limit(daemon):
    with daemon.client() as client:
        client.send(b"PING".ljust(8191) + b"\n")
        assert client.reply().ok
        client.send(b"PING".ljust(8192) + b"\n")
        assert error_of(client.reply()) == "too-large"
        assert client.reply() is None


@pytest.mark.parametrize("opening", [b"", b"SIGN size=1099511627776\n"])
def test_refusal_can_be_read_while_sending(daemon, opening):
    with daemon.client() as client:
        client.send(opening + b"x" * 4_000_000)
        assert error_of(client.reply()) == "too-large"


def test_dot_ended_text_past_the_limit_is_skipped(start):
    with start(KEYS + LINE + 'limits = { text = "1K"; };').client() as client:
        client.send(b"STRIP\n" + b"x" * 1023 + b"\n.\n")
        assert len(client.reply().output) == 1024
        client.send(b"STRIP\n" + b"x" * 1024 + b"\nQUIT\n.\nSTRIP size=2\nok")
        assert error_of(client.reply()) == "too-large"
        assert client.reply().output == b"ok"


def test_verbs_without_text(daemon):
    with daemon.client() as client:
        assert client.ask("PING").result == {}
        key, = client.ask("KEYS").result["keys"]
        assert (key["signer"], key["key"]) == ("example.org", "s1") and "d" not in key
        assert len(client.ask("HELP").result["operations"]) == 11
        client.ask("VERIFY", b"plain")
        stats = client.ask("STATS").result
        assert stats["requests"] == 4 and stats["verdicts"] == {"none": 1}
        assert stats["connections"] == 1
        assert client.ask("QUIT").ok
        assert client.reply() is None


def test_connections_are_spread_over_the_workers(start):
    daemon = start(KEYS + LINE + "workers = 3;")
    clients = [daemon.client() for _ in range(9)]
    assert all(client.ask("PING").ok for client in clients)
    assert clients[0].ask("STATS").result["worker_connections"] == [3, 3, 3]
    for client in clients:
        client.close()


def test_one_log_line_for_each_request_without_its_text(daemon):
    with daemon.client() as client:
        signed = client.ask("SIGN", b"SECRET", context="SECRET", header="Note: SECRET").output
        client.ask("VERIFY", signed)
        client.ask("VERIFY", b"", SECRET=1)
        client.ask("AUTH", token="SECRET")
        client.ask("SECRET")
    sign, verify, refused, auth, unknown = daemon.wait_events("request", 5)
    assert (sign["verb"], sign["result"], sign["signer"], sign["in"]) == (
        "sign", "ok", "example.org", "6")
    assert (verify["verdict"], verify["key"]) == ("pass", "s1")
    assert [line["result"] for line in (refused, auth, unknown)] == [
        "bad-request", "forbidden", "bad-request"]
    assert "SECRET" not in daemon.log()


def test_sigterm_finishes_the_request_in_flight(daemon):
    with daemon.client() as busy, daemon.client() as idle:
        assert idle.ask("PING").ok
        busy.send(b"SIGN size=10\nhello")
        daemon.process.terminate()
        daemon.wait_events("stopping")
        assert not (daemon.folder / "line.sock").exists()
        assert idle.reply() is None
        busy.send(b"worldPING\n")
        assert busy.reply().output.startswith(b"helloworld\n\n-----BEGIN")
        assert busy.reply().ok
        assert busy.reply() is None
    daemon.wait_exit()


def test_the_drain_has_a_deadline(start):
    daemon = start(KEYS + LINE + "timeouts = { drain = 1; };")
    with daemon.client() as client:
        client.send(b"SIGN size=10\nhello")
        daemon.stop()
        assert client.reply() is None
    assert daemon.events("drain-cut-short")[0]["connections"] == "1"


def test_time_outs(start):
    daemon = start(KEYS + LINE + "timeouts = { idle = 1; stall = 2; request = 3; };")
    with daemon.client() as idle, daemon.client() as stalled, daemon.client() as trickling, \
            daemon.client() as deaf:
        stalled.send(b"SIGN size=10\nhello")
        trickling.send(b"SIGN size=1000000\n")
        deaf.send(encode("STRIP", b"x" * 4_000_000))

        def trickle():
            trickling.send(b"x")
            return len(daemon.events("request")) == 3

        wait_for(trickle, "the time-outs")
        assert idle.reply() is None
        for client, setting in (stalled, "timeouts.stall"), (trickling, "timeouts.request"):
            reply = client.reply()
            assert error_of(reply) == "timeout" and setting in reply.result["message"]
            assert client.reply() is None
        assert "stopped reading" in daemon.wait_events("timeout")[0]["message"]
