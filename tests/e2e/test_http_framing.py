"""Where requests begin and end: chunks, Expect, limits, deadlines, draining and bad clients."""
import contextlib
import select
import socket
import time

import pytest

from support.daemon import KEYS, wait_for
from support.dns import Dnsmasq, Gate, published
from support.keys import make_key
from support.paths import SANITIZED
from support.web import HTTP, JSON, Web, encode

KIB = 1024
MIB = 1024 * KIB
POST = b"POST /v1/canon HTTP/1.1\r\nHost: localhost\r\n"
CHUNKED = POST + b"Transfer-Encoding: chunked\r\n\r\n"
HEALTH = encode("GET", "/healthz")
IN_CHUNKS = CHUNKED + b"2\r\nab\r\n0A;note=\"x\"\r\n0123456789\r\n0\r\nSum: 1\r\n\r\n"

AMBIGUOUS = [
    POST + b"Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
    POST + b"Transfer-Encoding: chunked\r\nContent-Length: 0\r\n\r\n0\r\n\r\n",
    POST + b"Content-Length: 0\r\ncontent-length: 0\r\n\r\n",
    *(POST + b"Content-Length:" + value + b"\r\n\r\n"
      for value in [b"", b" +0", b" -1", b" 0x0", b" 0, 0", b" 0 0", b" 0\0 5", b"\x0b0",
                    b" 0\t"]),
    *(POST + b"Transfer-Encoding: " + value + b"\r\n\r\n0\r\n\r\n"
      for value in [b"identity", b"gzip, chunked", b"chunked, chunked", b"chunked;q=1", b"",
                    b"chunked\r\nTransfer-Encoding: chunked", b"\r\n chunked", b"chunked\t"]),
    *(POST + field + b"\r\n\r\n"
      for field in [b"Content-Length : 0", b" Content-Length: 0", b"A: b\nContent-Length: 0",
                    b"A: b\rContent-Length: 0", b"\0", b"No colon", b": no name"]),
    *(CHUNKED + chunks + b"0\r\n\r\n"
      for chunks in [b"0x1\r\na\r\n", b"+1\r\na\r\n", b" 1\r\na\r\n", b"1 1\r\na\r\n", b"\r\n",
                     b"1\na\r\n", b"1\r\na", b"1\r\na\n", b"1\r\nab\r\n", b"1;\nx\r\na\r\n",
                     b"0\r\nGET / HTTP/1.1\r\n", b"1 ;a\r\na\r\n", b"1;\r\na\r\n",
                     b'1;a="\r\na\r\n', b"0\r\nContent-Length: 5\r\n"]),
    b"GET /healthz HTTP/1.1\r\n\r\n",
    POST + b"host: localhost\r\n\r\n",
    b"GET /healthz HTTP/1.0\r\nHost: a\r\nHost: b\r\n\r\n",
    b"POST /v1/canon HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
    *(line + b"\r\nHost: localhost\r\n\r\n"
      for line in [b"GET /", b"GET", b"GET  / HTTP/1.1", b"GET /a b HTTP/1.1", b"FROB / HTTP/1.1",
                   b"GET /?a#b HTTP/1.1", b"CONNECT localhost:1 HTTP/1.1", b"\x16\x03\x01\x02",
                   b"GET http://[/ HTTP/1.1", b"GET http://a@b/ HTTP/1.1",
                   b"GET healthz HTTP/1.1"]),
]


@pytest.fixture
def serve(start, folder):
    """Starts a daemon with more settings, and gives it a way to connect."""
    def start_with(settings=""):
        daemon = start(KEYS + HTTP + settings)
        daemon.web = lambda: Web(folder / "http.sock")
        return daemon
    return start_with


def ask(daemon, request):
    with daemon.web() as web:
        web.send(request)
        return web.response()


def last_refusal(daemon, request):
    """The request must be refused, and the one behind it never answered."""
    with daemon.web() as web:
        web.send(request + HEALTH)
        response = web.response()
        assert response.headers.get("connection") == "close", request
        assert web.response() is None, request
    return response.status, response.json()["error"]


def test_ambiguous_framing_is_refused_and_closes(serve):
    daemon = serve()
    for request in AMBIGUOUS:
        assert last_refusal(daemon, request) == (400, "bad-request"), request
    assert last_refusal(daemon, b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n") == (505, "bad-request")
    assert last_refusal(daemon, POST + b"Expect: magic\r\n\r\n") == (417, "bad-request")


def test_chunks_may_be_cut_anywhere(serve):
    with serve().web() as web:
        for cut in range(len(IN_CHUNKS)):
            # The first reply shows that the daemon has read up to the cut.
            web.send(HEALTH + IN_CHUNKS[:cut])
            assert web.response().body == b"ok\n"
            web.send(IN_CHUNKS[cut:])
            assert web.response().body == b"ab0123456789"


def test_a_body_is_never_read_as_a_request(serve):
    with serve().web() as web:
        for method, path, status in [("GET", "/v1/keys", 200), ("HEAD", "/", 200),
                                     ("TRACE", "/", 405), ("POST", "/v1/sign?a=b", 400)]:
            assert web.request(method, path, HEALTH).status == status
            assert web.post("canon", b"next").body == b"next"
        web.send(POST + b"\r\n" + HEALTH)
        assert [web.response().body, web.response().body] == [b"", b"ok\n"]


def test_a_path_that_starts_with_two_slashes_names_no_host(serve):
    """Else it would get past a proxy's rule about /metrics."""
    assert ask(serve(), encode("GET", "//localhost/metrics")).status == 404


def test_a_response_to_head_has_no_content_even_after_a_framing_error(serve):
    with serve().web() as web:
        web.send(encode("HEAD", "/", headers={"Content-Length": "x"}))
        assert web.response(has_body=False).status == 400 and web.response() is None


def test_a_trailer_is_not_a_header(serve):
    assert ask(serve(), CHUNKED + b"1\r\na\r\n0\r\nAccept: application/json\r\n\r\n").body == b"a"


def test_continue_is_sent_only_to_a_request_that_can_succeed(serve):
    with serve().web() as web:
        waiting = {"Expect": "100-Continue", "Content-Length": 4}
        assert web.request("POST", "/v1/canon", headers=waiting).status == 100
        web.send(b"text")
        assert web.response().body == b"text"
        assert web.request("POST", "/v1/sign?key=s9", headers=waiting).status == 422
        assert web.response() is None


def test_the_client_decides_on_keep_alive(serve):
    daemon = serve()
    for request, said in [
            (b"GET /healthz HTTP/1.0\r\n\r\n", "close"),
            (b"GET /healthz HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n", "keep-alive"),
            (b"GET /healthz HTTP/1.0\r\nConnection: keep-alive, close\r\n\r\n", "close"),
            (b"GET /healthz HTTP/1.1\r\nHost: a\r\nConnection: TE, close\r\n\r\n", "close"),
            (b"GET http://localhost/healthz HTTP/1.1\r\nHost: a\r\n\r\n", None),
            (b"GET /healthz HTTP/1.0\r\nConnection: TE, keep-alive\r\n\r\n", "keep-alive")]:
        with daemon.web() as web:
            web.send(request + HEALTH)
            web.sock.shutdown(socket.SHUT_WR)
            assert web.response().headers.get("connection") == said, request
            assert (web.response() is None) == (said == "close"), request


def test_limit_of_the_request_line(serve):
    def request(size):
        return b"GET /healthz?".ljust(size - 11, b"a") + b" HTTP/1.1\r\nHost: a\r\n\r\n"
    daemon = serve()
    assert ask(daemon, request(8 * KIB)).status == 200
    assert last_refusal(daemon, request(8 * KIB + 1)) == (414, "too-large")
    assert ask(daemon, b"G" * 100 * KIB).status == 414


def test_limit_of_the_fields(serve):
    def request(size):
        return b"GET /healthz HTTP/1.1\r\n" + b"Host: ".ljust(size - 4, b"a") + b"\r\n\r\n"
    daemon = serve()
    assert ask(daemon, request(32 * KIB)).status == 200
    assert last_refusal(daemon, request(32 * KIB + 1)) == (431, "too-large")
    assert last_refusal(daemon, POST + b"A: b\r\n" * 1_000_000) == (431, "too-large")
    assert last_refusal(daemon, CHUNKED + b"0\r\n" + b"A: b\r\n" * 6000) == (431, "too-large")


def test_limit_of_a_chunk_line(serve):
    def request(size):
        return CHUNKED + b"1;".ljust(size - 2, b"a") + b"\r\nx\r\n0\r\n\r\n"
    daemon = serve()
    assert ask(daemon, request(KIB)).body == b"x"
    assert last_refusal(daemon, request(KIB + 1)) == (413, "too-large")


def test_limit_of_the_body(serve):
    def in_chunks(size):
        return CHUNKED + b"1\r\na\r\n%x\r\n%s\r\n0\r\n\r\n" % (size - 1, b"a" * (size - 1))
    daemon = serve('limits = { text = "64K"; };')
    for request in [lambda size: encode("POST", "/v1/canon", b"a" * size), in_chunks]:
        assert ask(daemon, request(64 * KIB)).body == b"a" * 64 * KIB
        assert last_refusal(daemon, request(64 * KIB + 1)) == (413, "too-large")
    for size in [2 ** 40, 2 ** 64 - 1, 2 ** 64, 2 ** 200]:
        assert ask(daemon, POST + b"Content-Length: %d\r\n\r\n" % size).status == 413
        assert ask(daemon, CHUNKED + b"1\r\na\r\n%x\r\n" % size).status == 413
    daemon.reload(KEYS + HTTP + 'limits = { text = "65K"; };')
    assert ask(daemon, in_chunks(64 * KIB + 1)).status == 200


def test_a_skipped_body_has_the_same_limit(serve):
    with serve('limits = { text = "64K"; };').web() as web:
        web.send(CHUNKED.replace(b"canon", b"frob") + b"10001\r\n")
        assert web.response().status == 404 and web.response() is None


def test_a_client_that_sends_everything_first_can_read_its_refusal(serve):
    daemon = serve('limits = { text = "4M"; };')
    assert ask(daemon, encode("POST", "/v1/canon", b"a" * 8 * MIB)).status == 413
    assert ask(daemon, encode("POST", "/v1/frob", b"a" * 4 * MIB,
                              {"Connection": "close"})).status == 404


def test_past_the_budget_large_requests_are_busy_and_small_ones_served(serve):
    text = b"A line of text.\n" * (MIB // 16)
    with serve('limits = { memory = "16M"; text = "15M"; };').web() as web:
        for busy in [web.post("canon", text * 15), web.post("canon", b"\1" * 3 * MIB, JSON)]:
            assert (busy.status, busy.json()["error"]) == (503, "busy")
            assert busy.headers["retry-after"] == "1"
        assert web.post("canon", text * 8).body == text * 8


def test_a_large_text_is_not_held_and_holds_nobody_up(serve):
    daemon = serve("workers = 1;")
    piece = b"A line of text.\n" * (MIB // 16)
    with daemon.web() as large, daemon.web() as small:
        before = daemon.memory()
        large.send(encode("POST", "/v1/parse", headers={"Content-Length": 64 * MIB}))
        for _ in range(64):
            assert small.get("/healthz").status == 200
            large.send(piece)
        assert large.response().json()["size"] == 64 * MIB
    assert SANITIZED or daemon.memory() - before < 8 * MIB


def test_many_small_fields_are_not_held_while_a_body_is_awaited(serve):
    daemon = serve()
    head = POST + b"A:\r\n" * 8000 + b"Content-Length: 1\r\nExpect: 100-continue\r\n\r\n"
    before = daemon.memory()
    with contextlib.ExitStack() as stack:
        for _ in range(40):
            web = stack.enter_context(daemon.web())
            web.send(head)
            assert web.response().status == 100
    assert SANITIZED or daemon.memory() - before < 16 * MIB


def test_deadlines(serve):
    daemon = serve("timeouts = { idle = 1; stall = 1; request = 2; };")
    with daemon.web() as idle, daemon.web() as stalled, daemon.web() as trickling:
        stalled.send(POST)
        trickling.send(POST + b"Content-Length: 1000\r\n\r\n")
        for _ in range(200):
            if select.select([trickling.sock], [], [], 0.1)[0]:
                break
            trickling.send(b"a")
        else:
            pytest.fail("the trickle met no deadline")
        for web in stalled, trickling:
            response = web.response()
            assert (response.status, response.json()["error"]) == (408, "timeout")
            assert web.response() is None
        assert idle.response() is None


def test_the_deadline_starts_anew_for_each_request(serve):
    with serve("timeouts = { request = 2; };").web() as web:
        web.send(HEALTH[:5])
        end = time.monotonic() + 2.5
        while time.monotonic() < end:
            web.send(HEALTH[5:] + HEALTH[:5])
            assert web.response().status == 200
            time.sleep(0.05)


def test_a_client_may_leave_at_any_byte(serve):
    daemon = serve()
    with daemon.web() as stays:
        for request in [encode("POST", "/v1/sign?context=a", b"text", JSON), IN_CHUNKS]:
            for cut in range(len(request) + 1):
                with daemon.web() as web:
                    web.send(request[:cut])
                with daemon.web() as web:
                    web.send(request[:cut])
                    web.sock.shutdown(socket.SHUT_WR)
                    response = web.response()
                    expected = {0: None, len(request): 200}.get(cut, 400)
                    assert (response and response.status) == expected
        with daemon.web() as web:
            web.send(encode("POST", "/v1/canon", b"a" * 4 * MIB, JSON))
        assert stays.get("/healthz").status == 200


def test_a_request_that_waits_for_dns_holds_up_only_its_own_connection(serve, folder, cbind):
    key = make_key(folder, "k7", "example.net")
    signed = cbind("sign", "--key-file", "k7.key", stdin=b"text").stdout
    request = encode("POST", "/v1/verify?signer=example.net", signed)
    with Gate() as gate, Dnsmasq(folder, published(key, "k7", "example.net")) as dns:
        daemon = serve("workers = 1;" + gate.config("timeout = 30;"))
        with daemon.web() as leaves, daemon.web() as waits:
            leaves.send(request)
            waits.send(request + HEALTH)
            gate.wait()
            leaves.close()
            assert ask(daemon, HEALTH).status == 200
            gate.release(dns)
            assert waits.response().json()["verdict"] == "pass"
            assert waits.response().body == b"ok\n"


def test_draining_loses_no_request(serve):
    daemon = serve("workers = 1;")
    request = encode("POST", "/v1/canon", b"text")
    with daemon.web() as busy, daemon.web() as resting, daemon.web() as silent:
        assert resting.get("/healthz").status == silent.get("/healthz").status == 200
        busy.send(HEALTH + request[:-1])
        assert busy.response().status == 200
        daemon.process.terminate()
        wait_for(lambda: "connection" in resting.get("/healthz").headers, "the drain")
        assert resting.response() is None and silent.response() is None
        busy.send(request[-1:])
        response = busy.response()
        assert (response.body, response.headers["connection"]) == (b"text", "close")
    daemon.wait_exit()
