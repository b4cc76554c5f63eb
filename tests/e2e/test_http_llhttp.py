"""Our parser beside Node's llhttp: we accept nothing that it rejects, and read the rest alike.

Each request that llhttp found is written again in its plainest form. The daemon must answer that
as it answered the original bytes; /v1/strip echoes the body.
"""
import json
import os
import pathlib
import random
import re
import socket
import subprocess

from support.daemon import KEYS
from support.paths import peer
from support.web import HTTP, Web
from test_http_framing import AMBIGUOUS, HEALTH, IN_CHUNKS

MUTATIONS = int(os.environ.get("CBIND_HTTP_MUTATIONS", 4000))
POST = b"POST /v1/strip HTTP/1.1\r\nHost: a\r\n"
CHUNKED = POST + b"Transfer-Encoding: chunked\r\n\r\n"
VALID = [
    IN_CHUNKS,
    POST + b"Content-Length: 5\r\n\r\na\r\nbc",
    POST + b"content-length:\t004 \r\nAccept: text/html, application/json;q=0.5\r\n\r\ntext\r\n",
    POST + b"Content-Type: text/plain; charset=\"latin1\"\r\nContent-Length: 1\r\n\r\n\xe9",
    POST + b"Expect: 100-continue\r\nContent-Length: 2\r\nEmpty:\r\nA: \xff\t\r\n\r\nab",
    POST + b"Content-Length: %d\r\n\r\n%s" % (len(HEALTH), HEALTH),
    CHUNKED + b'3;a;b=c;d="e\\"; f"\r\n\r\n0\r\n00b\r\n0123456789a\r\n0;z\r\nA: b\r\n\r\n',
    b"POST /v1/strip?charset=utf%2D8 HTTP/1.0\r\nConnection: TE, keep-alive\r\n"
    b"Content-Length: 1\r\n\r\na",
    b"GET http://localhost:80/healthz?a=b HTTP/1.1\r\nHost: localhost\r\n\r\n",
    b"HEAD HTTPS://[::1]/healthz HTTP/1.1\r\nHost: [::1]\r\nContent-Length: 1\r\n\r\na",
]
UNUSUAL = [
    b"OPTIONS * HTTP/1.1\r\nHost: a\r\n\r\n",
    b"GET /healthz HTTP/1.0\r\n\r\n",
    b"GET /healthz HTTP/1.0\r\nConnection: keep-alive\t\r\n\r\n",
    b"GET /\xc3\xa9 HTTP/1.1\r\nHost: a\r\n\r\n",
    POST + b'Connection: ", close\r\n\r\n',
    CHUNKED + b"0\r\nConnection: close\r\n\r\n",
    CHUNKED + b"0\r\nTransfer-Encoding: chunked\r\n\r\n",
]
PIECES = [b"\r", b"\n", b"\r\n", b" ", b"\t", b"\0", b"\x7f", b"\xff", b"0", b"f", b"://",
          *(bytes([byte]) for byte in b":;,=\"\\/?#@[]%*+-."), b"Host: b\r\n", b"0\r\n\r\n",
          b"Content-Length: 1\r\n", b"Transfer-Encoding: chunked\r\n", b"Connection: close\r\n"]


def mutate(rng, request):
    for _ in range(rng.choice([1, 1, 2, 3])):
        edges = [match.start() for match in re.finditer(rb"\b|(?<=\n)|^", request)]
        at = rng.choice(edges) if rng.random() < 0.6 else rng.randrange(len(request) + 1)
        piece = rng.choice([b"", rng.randbytes(1), *rng.choices(PIECES, k=4)])
        request = request[:at] + piece + request[at + rng.choice([0, 0, 1, 2]):]
    return request


def with_ascii_queries(stream):
    """Our one exception: curl sends a query as it was typed, and llhttp wants ASCII."""
    return re.sub(rb"\?[!-~\x80-\xff]*(?= HTTP/1\.[01]\r\n)", lambda query: re.sub(
        rb"[\x80-\xff]", lambda byte: b"%%%02X" % ord(byte[0]), query[0]), stream)


def llhttp(streams):
    script = pathlib.Path(__file__).parent / "support" / "llhttp.cjs"
    texts = [with_ascii_queries(stream).decode("latin1") for stream in streams]
    return json.loads(subprocess.run([peer("node"), script], input=json.dumps(texts).encode(),
                                     stdout=subprocess.PIPE, check=True, timeout=600).stdout)


def plainly(request):
    body = request["body"] or ""
    fields = [f"{name}: {value}" for name, value in zip(request["fields"][::2],
                                                        request["fields"][1::2])
              if name.lower() not in ("content-length", "transfer-encoding", "expect")]
    return "\r\n".join(["{method} {target} HTTP/{version}".format(**request), *fields,
                        f"Content-Length: {len(body)}", "", body]).encode("latin1")


def answers(path, stream):
    """The final responses, each as its status and its content."""
    with Web(path) as web:
        web.send(stream)
        web.sock.shutdown(socket.SHUT_WR)
        output = web.reader.read()
    responses = []
    while output:
        head, output = output.split(b"\r\n\r\n", 1)
        if (status := int(head.split()[1])) != 100:
            size = int(re.search(rb"Content-Length: (\d+)", head)[1])
            size = 0 if output.startswith(b"HTTP/1.") else size  # the answer to a HEAD
            responses.append((status, output[:size]))
            output = output[size:]
    return responses


def compare(path, stream, theirs):
    """Returns how many requests the daemon accepted."""
    ours = answers(path, stream)
    # A later response shows that a request was read to its end, whatever its status.
    accepted = ours if ours and ours[-1][0] == 200 else ours[:-1]
    assert len(theirs) >= len(accepted), stream
    for number, request in enumerate(theirs[:len(accepted)], 1):
        # GET and HEAD are answered before their body is read.
        answered_early = number == len(ours) and request["method"] != "POST"
        assert request["body"] is not None or answered_early, stream
    assert answers(path, b"".join(map(plainly, theirs[:len(accepted)]))) == accepted, stream
    return len(accepted)


def count_accepted(start, folder, requests):
    start(KEYS + HTTP)
    streams = [request + HEALTH for request in requests]
    return [compare(folder / "http.sock", stream, theirs)
            for stream, theirs in zip(streams, llhttp(streams), strict=True)]


def test_chosen_requests(start, folder):
    counts = count_accepted(start, folder, VALID + AMBIGUOUS + UNUSUAL)
    assert counts == [2] * len(VALID) + [0] * len(AMBIGUOUS) + [2, 1, 1, 0, 1, 0, 0]


def test_mutated_requests(start, folder):
    rng = random.Random(9112)
    requests = [mutate(rng, rng.choice(VALID)) for _ in range(MUTATIONS)]
    counts = count_accepted(start, folder, requests)
    assert min(counts.count(0), counts.count(2)) > MUTATIONS // 10


def test_a_query_may_hold_utf8_as_curl_sends_it(start, folder):
    start(KEYS + HTTP)
    with Web(folder / "http.sock") as web:
        signed = web.post("sign", b"text", context="\u00e9").body
    url = "http://localhost/v1/verify?context=\u00e9".encode()
    curl = subprocess.run([peer("curl"), "-q", "-s", "--noproxy", "*", "--unix-socket",
                           folder / "http.sock", "--data-binary", "@-", url],
                          input=signed, stdout=subprocess.PIPE, check=True, timeout=60)
    assert json.loads(curl.stdout)["verdict"] == "pass"
