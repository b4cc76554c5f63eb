"""--connect: addresses, tokens and TLS with the real daemon, and a peer that misbehaves."""
import concurrent.futures
import json
import os
import socket

import pytest

from support.command import LETTER, VERIFY, refused, succeeded
from support.daemon import KEYS, LINE, free_port
from support.keys import write_secret
from support.tls import Authority

TOKEN = "a+token/with%odd=characters"
CLIENTS = """clients = (
  { name = "blog"; token_file = "blog.token"; signers = [ "example.org" ]; },
  { name = "shop"; certificate = "shop.example.org"; signers = [ "example.org" ]; } );
"""


@pytest.fixture
def ports(start, folder):
    """The loopback ports of a daemon that signs only for its clients."""
    write_secret(folder / "blog.token", TOKEN.encode() + b"\n")
    authority = Authority(folder).issue("localhost", "server").issue("localhost", "old", days=-1)
    authority.issue("shop.example.org", "shop")
    tls = 'protocol = "line"; tls = {{ certificate = "{0}.crt"; key = "{0}.key"; {1} }};'.format
    listeners = {
        "plain": 'protocol = "line";',
        "http": 'protocol = "http";',
        "tls": tls("server", 'client_ca = "ca.crt";'),
        "strict": tls("server", 'client_ca = "ca.crt"; require_client_certificate = true;'),
        "expired": tls("old", ""),
    }
    ports = {}
    while len(set(ports.values())) < len(listeners):
        ports = {name: free_port() for name in listeners}
    entries = ", ".join(f'{{ address = "tcp:127.0.0.1:{ports[name]}"; {settings} }}'
                        for name, settings in listeners.items())
    start(KEYS + CLIENTS + f"listeners = ( {entries} );\n")
    return ports


@pytest.fixture
def sign(cbind, ports):
    def sign_at(listener, *options, host="127.0.0.1", text=LETTER, token=""):
        return cbind("sign", "--connect", f"tcp:{host}:{ports[listener]}", *options, stdin=text,
                     env={**os.environ, "CBIND_TOKEN": token})
    return sign_at


def test_ping_keys_and_stats(cbind, daemon, folder):
    for address in ("line.sock", "unix:line.sock", folder / "line.sock"):
        assert succeeded(cbind("ping", "--connect", address)).decode() == f"{address} answers\n"
    connect = ("--connect", "line.sock")
    assert succeeded(cbind("keys", *connect)) == b"example.org s1 Ed25519\n"
    assert json.loads(succeeded(cbind("keys", *connect, "--json"))) == daemon.ask("KEYS").result
    counters = json.loads(succeeded(cbind("stats", *connect, "--json")))
    lines = succeeded(cbind("stats", *connect)).decode().splitlines()
    assert {name for name, value in counters.items() if value != {}} == {
        line.split()[0].split(".")[0] for line in lines}


@pytest.mark.parametrize("address, words", [
    ("missing.sock", "is cbindd listening there?"),
    ("s1.pub", "is cbindd listening there?"),
    ("127.0.0.1:8470", "write unix:PATH, tcp:HOST:PORT"),
    ("tcp:127.0.0.1", "needs a port"),
    ("x" * 200, "a socket's path holds at most"),
])
def test_a_bad_address_is_explained(cbind, address, words):
    assert words in refused(cbind("ping", "--connect", address))


def test_a_token_comes_from_a_file_or_the_environment(sign, cbind, folder):
    assert "forbidden" in refused(sign("plain"))
    succeeded(cbind(*VERIFY, stdin=succeeded(sign("plain", token=TOKEN, host="localhost"))))
    wrong = refused(sign("plain", token="not-the-right-token"))
    assert "forbidden" in wrong and "not-the-right-token" not in wrong
    for saved in (TOKEN.encode(), f"{TOKEN}\r\n".encode("utf-8-sig"), TOKEN.encode("utf-16")):
        write_secret(folder / "mon jéton", saved)
        succeeded(sign("plain", "--token-file", "mon jéton", token="not-the-right-token"))
    assert "one word" in refused(sign("plain", "--token-file", "s1.key"))
    (folder / "mon jéton").chmod(0o644)
    assert "chmod 600" in refused(sign("plain", "--token-file", "mon jéton"))


def test_a_token_beyond_loopback_needs_tls_or_leave(sign):
    # 0.0.0.0 is not a loopback address, yet leads to this test's own daemon.
    assert "--allow-plain-token" in refused(sign("plain", host="0.0.0.0", token=TOKEN))
    succeeded(sign("plain", "--allow-plain-token", host="0.0.0.0", token=TOKEN))
    succeeded(sign("tls", "--tls-ca", "ca.crt", "--tls-name", "localhost",
                   host="0.0.0.0", token=TOKEN))


def test_tls_checks_the_daemon_and_never_falls_back(sign, cbind, folder):
    Authority(folder, "other")
    (folder / "wide.crt").write_bytes((folder / "ca.crt").read_text().encode("utf-16"))
    trusting = ("--tls", "--tls-ca", "ca.crt")
    long_text = LETTER * 150000
    signed = succeeded(sign("tls", *trusting, token=TOKEN, text=long_text))
    assert signed.startswith(long_text) and succeeded(cbind(*VERIFY, stdin=signed))
    for believed in ("wide.crt", "server.crt"):
        succeeded(sign("tls", "--tls-ca", believed, token=TOKEN))
    for listener, options, words in (
            ("tls", ["--tls"], "certificate is refused"),
            ("tls", ["--tls-ca", "other.crt"], "certificate is refused"),
            ("tls", [*trusting, "--tls-name", "example.org"], "hostname mismatch"),
            ("tls", [*trusting, "--tls-name", "127.0.0.2"], "address mismatch"),
            ("tls", [*trusting, "--tls-name", ""], "not a name"),
            ("tls", [*trusting, "--tls-name", ".example.org"], "not a name"),
            ("tls", ["--tls-ca", "s1.pub"], "no certificate in PEM"),
            ("tls", ["--tls=0", "--tls-ca", "other.crt"], "certificate is refused"),
            ("tls", [], "--tls"),
            ("expired", trusting, "expired"),
            ("plain", trusting, "speak TLS"),
            ("http", [], 'protocol = "line"')):
        assert words in refused(sign(listener, *options, token=TOKEN))
    assert "mismatch" in refused(sign("tls", *trusting, host="0.0.0.0", token=TOKEN))


def test_a_client_certificate_may_sign(sign, folder):
    Authority(folder, "other").issue("shop.example.org", "stranger")
    both = write_secret(folder / "both", (folder / "shop.key").read_bytes()
                        + (folder / "shop.crt").read_bytes())
    ca = ("--tls-ca", "ca.crt")
    succeeded(sign("strict", *ca, "--tls-cert", "shop.crt", "--tls-key", "shop.key"))
    succeeded(sign("strict", *ca, "--tls-cert", both))
    both.chmod(0o644)
    for options, words in (
            ([], "client certificate"),
            (["--tls-cert", "stranger.crt", "--tls-key", "stranger.key"], "client certificate"),
            (["--tls-cert", "shop.crt", "--tls-key", "stranger.key"], "not the key of"),
            (["--tls-cert", "shop.crt"], "no private key"),
            (["--tls-key", "shop.key"], "needs --tls-cert"),
            (["--tls-cert", both], "chmod 600")):
        assert words in refused(sign("strict", *ca, *options))


def test_a_refusal_is_read_while_sending(start, cbind, folder):
    start(KEYS + LINE)
    with open(folder / "huge", "wb") as file:
        file.truncate(1 << 40)
    assert "too-large" in refused(cbind("parse", "--connect", "line.sock", "huge"))


@pytest.fixture
def answered(cbind, folder):
    """Runs the command against a peer that reads a line and `size` bytes, then says anything."""
    def serve(listener, answer, size):
        with listener.accept()[0] as sock, sock.makefile("rb") as reader:
            # After a verdict other than pass, the command connects again, for RECOVER.
            listener.close()
            reader.readline()
            reader.read(size)
            if answer is None:
                reader.read()
            else:
                sock.sendall(answer)

    def run(answer, *words, text=b"", size=0):
        with socket.socket(socket.AF_UNIX) as listener, \
                concurrent.futures.ThreadPoolExecutor() as pool:
            (folder / "odd.sock").unlink(missing_ok=True)
            listener.bind(str(folder / "odd.sock"))
            listener.listen()
            listener.settimeout(60)
            served = pool.submit(serve, listener, answer, size)
            finished = cbind(*words, "--connect", "odd.sock", stdin=text)
            served.result()
            return finished
    return run


@pytest.mark.parametrize("answer, words", [
    (b"", "without an answer"),
    (b"OK 100 {}\nhalf", "in the middle of its answer"),
    (b"OK 1 {}\ntoo much", "not in cbindd's line protocol"),
    (b"OK 0 []\n", "not in cbindd's line protocol"),
    (b"OK -1 {}\n", "not in cbindd's line protocol"),
    (b"OK 99999999999999999999 {}\n", "not in cbindd's line protocol"),
    (b"OK \n", "not in cbindd's line protocol"),
    (b"220 mail.example.org ESMTP", "not in cbindd's line protocol"),
    (b"ERR 0 {}\n", "gave no reason"),
    (b'ERR 0 {"error":"busy","message":"\\u001b[2J\\n"}\n', "busy: \\x1b[2J\\x0a"),
])
def test_a_broken_answer_is_an_error(answered, answer, words):
    assert words in refused(answered(answer, "sign"))


def test_a_silent_peer_meets_the_timeout(answered):
    assert "no answer within 1 s" in refused(answered(None, "ping", "--timeout", "1"))


def test_a_pass_before_the_whole_text_is_not_believed(answered):
    run = answered(b'OK 0 {"verdict":"pass"}\n', "verify", text=LETTER * 100000)
    assert "before it had the whole text" in refused(run)


@pytest.mark.parametrize("verb", ["verify", "parse", "keys", "stats", "canon"])
def test_a_result_is_shown_as_text_whatever_it_holds(answered, verb):
    name = "\x1b[2J\x9b\u202e"
    odd = "pass\0" + name
    member = dict.fromkeys(["kind", "status", "signer", "key", "code", "problem", "alg", name], odd)
    members = [member, 7, None, {"kind": "block", "headers": [[odd, odd], [], 1]},
               {"signer": odd, "created": -2**63}]
    result = {"verdict": odd, "canonical": 1, name: member,
              **dict.fromkeys(["segments", "signatures", "warnings", "keys"], members)}
    run = answered(b"OK 0 %s\n" % json.dumps(result).encode(), verb)
    shown = (run.stdout + run.stderr).decode("ascii")
    assert run.returncode == (verb == "verify") and "\\x1b" in shown and "\x1b" not in shown


@pytest.mark.slow
def test_the_limit_on_a_result(answered):
    line = b"OK 0 ".ljust((256 << 20) - 1, b"!")
    assert "not in cbindd's line protocol" in refused(answered(line + b"\n", "ping"))
    assert "too-large" in refused(answered(line + b"!\n", "ping"))


@pytest.mark.slow
@pytest.mark.parametrize("words, limit", [
    (["parse"], 256 << 20), (["bind", "--payload", "-", "s1.pub"], 64 << 20)])
def test_the_limits_on_what_is_sent(cbind, words, limit):
    words = [*words, "--connect", "missing.sock"]
    assert "cannot connect" in refused(cbind(*words, stdin=bytes(limit)))
    assert f"the limit of {limit} bytes" in refused(cbind(*words, stdin=bytes(limit + 1)))
