"""Mixed load on all protocols with reloads: for ThreadSanitizer, and for the soak."""
import concurrent.futures
import itertools
import os
import statistics
import threading
import time

from support import milter
from support.daemon import KEYS, free_port
from support.dns import Dnsmasq, published
from support.keys import make_key, write_secret
from support.line import Client, connect
from support.tls import SERVER_TLS, Authority
from support.web import Web

# `make soak` sets this. Memory is judged only then, since a short run is all warm-up.
SOAK_SECONDS = int(os.environ.get("CBIND_SOAK_SECONDS", 0))
TOKEN = "0123456789abcdef0123"
TEXT = "Caf\u00e9, \u041c\u0438\u0440, e\u0301\r\n".encode() * 50


def config(port, dns):
    return KEYS + dns.config("max_ttl = 1;") + f"""
        workers = 3; log = {{ level = "{'warning' if SOAK_SECONDS else 'debug'}"; }};
        listeners = (
          {{ protocol = "line"; address = "unix:line.sock"; sign = true; }},
          {{ protocol = "line"; address = "tcp:127.0.0.1:{port}"; {SERVER_TLS} }},
          {{ protocol = "http"; address = "unix:http.sock"; }},
          {{ protocol = "milter"; address = "unix:milter.sock"; }},
          {{ protocol = "milter"; address = "unix:signing.sock"; sign = true; }} );
        clients = ( {{ name = "a"; token_file = "a.token"; signers = [ "*" ]; }},
                    {{ name = "b"; certificate = "b.test"; signers = [ "*" ]; }} );"""


def jobs(daemon, port, tls, foreign):
    def line(client):
        with client:
            signed = client.ask("SIGN", TEXT, form="relaxed").output
            assert client.ask("ANNOTATE", signed, format="html").result["verdict"] == "pass"
            assert client.ask("VERIFY", foreign, signer="example.net").result["verdict"] == "pass"
            assert client.ask("STATS").ok and client.ask("KEYS").ok
            client.send(b"SIGN size=100\nleft half way")

    def http():
        with Web(daemon.folder / "http.sock") as web:
            signed = web.post("sign", TEXT.decode().encode("utf-16"), token=TOKEN).body
            assert web.post("verify", signed).json()["verdict"] == "pass"
            assert web.get("/metrics").status == 200 and web.post("extract", b"").status == 404

    def mail(lines):
        message = milter.letter(b"A line of an ordinary letter.\r\n" * lines)
        assert milter.check(daemon, milter.signed(daemon, message)).verdict == "pass"

    return [lambda: line(daemon.client()),
            lambda: line(Client(tls.wrap_socket(connect(("127.0.0.1", port)),
                                                server_hostname="localhost"))),
            http, lambda: mail(20), lambda: mail(160_000)]


def repeat(job, stop):
    for count in itertools.count(1):
        job()
        if stop.is_set():
            return count


def test_mixed_load_with_reloads(start, folder, cbind):
    tls = Authority(folder).issue("localhost").issue("b.test").client("b.test")
    write_secret(folder / "a.token", TOKEN.encode())
    record = published(make_key(folder, "k7", "example.net"), "k7", "example.net")
    foreign = cbind("sign", "--key-file", "k7.key", stdin=TEXT).stdout
    port = free_port()
    stop = threading.Event()
    memory = []
    with Dnsmasq(folder, record) as dns, concurrent.futures.ThreadPoolExecutor(5) as pool:
        daemon = start(config(port, dns))
        running = [pool.submit(repeat, job, stop) for job in jobs(daemon, port, tls, foreign)]
        try:
            for _ in range(SOAK_SECONDS or 12):
                assert daemon.reload()["result"] == "ok"
                time.sleep(1 if SOAK_SECONDS else 0.2)
                memory.append(daemon.memory("VmRSS") / 2**20)
        finally:
            stop.set()
        rounds = [future.result() for future in running]
    if SOAK_SECONDS:
        fifth = len(memory) // 5
        medians = [statistics.median(memory[at * fifth:][:fifth]) for at in range(5)]
        print(f"rounds {rounds}; median MiB in each fifth", [round(each, 1) for each in medians])
        assert medians[-1] < medians[1] * 1.15
