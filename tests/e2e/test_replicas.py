"""Two real replicas behind a real HAProxy that runs etc/haproxy.cfg."""
import collections
import concurrent.futures
import contextlib
import re
import socket
import struct
import subprocess
import threading

import pytest

from support import milter, web
from support.daemon import KEYS, wait_for
from support.keys import write_secret
from support.line import Client
from support.paths import SOURCE, peer

TOKEN = "a-token-that-both-replicas-know"
CLIENTS = 8
SHIPPED = (SOURCE / "etc/haproxy.cfg").read_text()


def free_ports(count):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
                for _ in range(count)]


class Cluster:
    """The shipped file with free ports for its own, and the replicas that it names."""

    def __init__(self, folder, start):
        shipped = re.findall(r"127\.0\.0\.1:(\d+)", SHIPPED)
        ports = dict(zip(shipped, free_ports(len(shipped))))
        text = re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda found: str(ports[found[0]]), SHIPPED)
        self.config = folder / "haproxy.cfg"
        self.config.write_text(text.replace("log /dev/log", "log stderr"))
        self.ports = {(protocol, name): int(port)
                      for protocol, section in re.findall(r"listen cbind-(\w+)((?:\n .*)+)", text)
                      for name, port in re.findall(r"(\w+) 127\.0\.0\.1:(\d+)", section)}
        write_secret(folder / "blog.token", TOKEN.encode())
        self.start_daemon = start
        self.one, self.two = self.start("one"), self.start("two")

    def address(self, protocol, name="bind"):
        return "127.0.0.1", self.ports[protocol, name]

    def start(self, name):
        http, line, mail = (f"tcp:127.0.0.1:{self.ports[protocol, name]}"
                            for protocol in ("http", "line", "milter"))
        return self.start_daemon(KEYS + f"""
            listeners = (
              {{ protocol = "http"; address = "{http}"; }},
              {{ protocol = "line"; address = "{line}"; }},
              {{ protocol = "milter"; address = "{mail}"; networks = [ "127.0.0.0/8" ]; }} );
            clients = ( {{ name = "blog"; token_file = "blog.token";
                           signers = [ "example.org" ]; }} );
            """, name)


def accepts(address):
    with contextlib.suppress(ConnectionError), socket.create_connection(address):
        return True


@pytest.fixture
def cluster(folder, start):
    haproxy = peer("haproxy")
    cluster = Cluster(folder, start)
    with subprocess.Popen([haproxy, "-db", "-f", cluster.config]) as proxy:
        try:
            wait_for(lambda: accepts(cluster.address("milter")), "HAProxy to listen")
            yield cluster
        finally:
            proxy.terminate()


def signatures_by(replica):
    return len(re.findall(r"event=request .*=sign\b", replica.log(), re.IGNORECASE))


def wait_until_busy(*replicas):
    for replica in replicas:
        goal = signatures_by(replica) + 50
        wait_for(lambda: signatures_by(replica) >= goal, "the load to reach a replica")


@contextlib.contextmanager
def http_load(cluster, text):
    """Clients that sign without a pause and never try again. Counts their outcomes."""
    outcomes, stop = collections.Counter(), threading.Event()

    def sign_until_stopped():
        seen = collections.Counter()
        while not stop.is_set():
            with web.Web(cluster.address("http")) as client:
                outcome = "signed"
                while outcome == "signed" and not stop.is_set():
                    outcome = sign(client, text)
                    seen[outcome] += 1
        return seen

    with concurrent.futures.ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(sign_until_stopped) for _ in range(CLIENTS)]
        try:
            yield outcomes
        finally:
            stop.set()
        for client in clients:
            outcomes.update(client.result())


def sign(client, text):
    try:
        response = client.post("sign", text, token=TOKEN)
    except (ConnectionError, AssertionError):  # the latter is an answer cut short
        return "lost"
    if not response or response.status != 200:
        return "lost"
    assert response.body.startswith(text + b"\n\n-----BEGIN CONTENT BINDING-----")
    return "signed"


def test_what_one_replica_signs_the_other_verifies(cluster):
    for signer, verifier in ("one", "two"), ("two", "one"):
        with web.Web(cluster.address("http", signer)) as client:
            text = client.post("sign", b"Hello.", token=TOKEN).body
        with Client(cluster.address("line", verifier)) as client:
            assert client.ask("VERIFY", text).result["verdict"] == "pass"
        with milter.Mta(cluster.address("milter", signer)) as mta:
            letter = mta.send(milter.letter(), login="alice").message
        with milter.Mta(cluster.address("milter", verifier)) as mta:
            assert mta.send(letter).verdict == "pass"


def test_line_and_milter_connections_spread_over_both(cluster):
    with contextlib.ExitStack() as stack:
        for _ in range(4):
            client = stack.enter_context(Client(cluster.address("line")))
            assert client.ask("AUTH", token=TOKEN).ok and client.ask("SIGN", b"Hello.").ok
            mta = stack.enter_context(milter.Mta(cluster.address("milter")))
            assert mta.send(milter.letter(), login="alice").signed
    for replica in cluster.one, cluster.two:
        wait_for(lambda: signatures_by(replica) and replica.events("mail"), "both kinds of work")


def test_new_connections_avoid_a_dead_replica_at_once(cluster):
    cluster.one.kill()
    for _ in range(4):
        with Client(cluster.address("line")) as client:
            assert client.ask("PING").ok
        with milter.Mta(cluster.address("milter")) as mta:
            assert mta.send(milter.letter(), login="alice").signed


def test_the_proxy_keeps_strangers_from_the_milter(cluster):
    def connect_from(host):
        return socket.create_connection(cluster.address("milter"), 60, (host, 0))

    offer = milter.packet(b"O", struct.pack("!III", 6, milter.ALL_ACTIONS, milter.ALL_FLAGS))
    with connect_from("127.0.0.1") as mail_server:
        mail_server.sendall(offer)
        assert mail_server.recv(5)[4:] == b"O"
    with contextlib.suppress(ConnectionError), connect_from("127.0.0.2") as stranger:
        stranger.sendall(offer)
        assert stranger.recv(5) == b""


def test_restarting_each_replica_under_load_loses_no_request(cluster):
    with http_load(cluster, b"Hello. " * 150) as outcomes:
        wait_until_busy(cluster.one, cluster.two)
        cluster.one.stop()
        wait_until_busy(cluster.two)
        cluster.one = cluster.start("one")
        wait_until_busy(cluster.one)
        cluster.two.stop()
        wait_until_busy(cluster.one)
    assert list(outcomes) == ["signed"]


def test_a_request_too_large_to_repeat_is_finished_by_its_stopping_replica(cluster):
    text = b"Hello. " * 3_000_000
    request = web.encode("POST", "/v1/sign", text, {"Authorization": f"Bearer {TOKEN}"})
    before = {replica: replica.memory("VmRSS") for replica in (cluster.one, cluster.two)}
    with web.Web(cluster.address("http")) as client:
        client.send(request[:-100])
        replica, = wait_for(lambda: [replica for replica, size in before.items()
                                     if replica.memory("VmRSS") > size + len(text) // 2],
                            "a replica to take the request")
        replica.process.terminate()
        replica.wait_events("stopping")
        client.send(request[-100:])
        assert client.response().body.startswith(text + b"\n\n-----BEGIN")
    replica.wait_exit()


@pytest.mark.parametrize("size", [1_000, 200_000])
def test_a_killed_replica_costs_only_what_was_in_flight(cluster, size):
    with http_load(cluster, b"x" * size) as outcomes:
        wait_until_busy(cluster.one, cluster.two)
        cluster.one.kill()
        wait_until_busy(cluster.two)
    assert outcomes["lost"] <= CLIENTS
