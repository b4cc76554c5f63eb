"""Bad clients and a failing machine: the daemon keeps serving, within its memory."""
import contextlib
import os
import pathlib
import resource
import subprocess
import time

import pytest

from support.daemon import KEYS, LINE, wait_for
from support.line import encode
from support.paths import SANITIZED

MIB = 2**20


def stats(client):
    return client.ask("STATS").result


def wait_until_alone(client):
    """Until the daemon has let go of every other connection, and of all memory for requests."""
    wait_for(lambda: (now := stats(client))["connections"] == 1 and now["memory"] < 1024,
             "the other connections to end")


def cpu_seconds(daemon):
    fields = pathlib.Path(f"/proc/{daemon.process.pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def send_until_blocked(sock, data):
    """Sends `data` over and over, until the daemon takes no more. Returns how much it took."""
    sock.settimeout(0.5)
    sent = 0
    with contextlib.suppress(TimeoutError):
        while sent < 200 * MIB:
            sent += sock.send(data[sent % len(data):])
    return sent


def test_a_client_leaves_at_every_byte(daemon):
    signed = daemon.ask("SIGN", b"text\n").output
    stream = encode("VERIFY", signed) + b"AUTH token=x\nSIGN context=a%20b\r\n..x\r\n.\r\nQUIT\n"
    for size in range(len(stream) + 1):
        with daemon.client() as client:
            client.send(stream[:size])
    with daemon.client() as client:
        wait_until_alone(client)
        assert client.ask("VERIFY", signed).result["verdict"] == "pass"


def test_a_client_leaves_during_a_long_reply(daemon):
    for verb in "STRIP", "ANNOTATE":
        with daemon.client() as client:
            client.send(encode(verb, b"line\n" * MIB))
    with daemon.client() as client:
        wait_until_alone(client)


def test_connection_limit(start):
    daemon = start(KEYS + LINE + "limits = { connections = 3; };")
    with daemon.client() as first, daemon.client() as second, daemon.client() as third:
        assert all(client.ask("PING").ok for client in (first, second, third))
        assert daemon.ask("PING").result["error"] == "busy"
        assert third.ask("QUIT").ok
        third.close()
        wait_for(lambda: stats(first)["connections"] == 2, "the place to come free")
        assert daemon.ask("PING").ok


def test_a_low_limit_on_descriptors_gives_busy_and_leaves_room_to_reload(start):
    daemon = start(KEYS + LINE + "workers = 2;",
                   preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)))
    with contextlib.ExitStack() as stack:
        replies = [stack.enter_context(daemon.client()).ask("PING") for _ in range(80)]
        assert replies[0].ok and replies[-1].result["error"] == "busy"
        assert daemon.reload()["result"] == "ok"
    wait_for(lambda: daemon.ask("PING").ok, "the daemon to recover")


def test_descriptors_run_out(daemon):
    limit = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
    with daemon.client() as early:
        assert early.ask("PING").ok
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (3, limit[1]))
        with daemon.client() as late:
            late.send(b"PING\n")
            assert "Too many open files" in daemon.wait_events("accept-paused")[0]["message"]
            before = cpu_seconds(daemon)
            time.sleep(1)
            assert cpu_seconds(daemon) - before < 0.2, "the daemon spins"
            assert early.ask("SIGN", b"text").ok
            resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, limit)
            assert late.reply().ok


def test_one_budget_serves_all_connections(start):
    daemon = start(KEYS + LINE + 'limits = { memory = "16M"; };')
    text = b"x" * (10 * MIB)
    with daemon.client() as first, daemon.client() as second:
        first.send(encode("STRIP", text)[:-1])
        wait_for(lambda: stats(second)["memory"] > 9 * MIB, "the first text to be held")
        assert second.ask("STRIP", text).result["error"] == "busy"
        assert second.ask("SIGN", b"small").ok
        assert second.ask("SIGN", text, reply="block").ok
        first.send(b"x")
        assert first.reply().output == text
        wait_for(lambda: stats(second)["memory"] < MIB, "the first text to be let go")
        assert second.ask("STRIP", text).output == text


def test_idle_deaf_and_large_clients_together(daemon):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 2048)), hard))
    with contextlib.ExitStack() as stack:
        idle = [stack.enter_context(daemon.client()) for _ in range(900)]
        deaf, large = idle.pop(), idle.pop()
        assert send_until_blocked(deaf.sock, encode("STRIP", b"x" * 1000) * 64) < 4 * MIB
        large.send(b"PARSE size=%d\n" % (40 * MIB))
        for client in idle[:40]:
            large.send(b"a line of text.\n" * (MIB // 16))
            assert client.ask("SIGN", b"small").ok
        assert large.reply().result["size"] == 40 * MIB
    assert SANITIZED or daemon.memory() < 32 * MIB


def test_many_deaf_clients_stay_within_the_budget(start):
    daemon = start(KEYS + LINE + 'limits = { memory = "16M"; };')
    with contextlib.ExitStack() as stack:
        for _ in range(150):
            sock = stack.enter_context(daemon.client()).sock
            sock.setblocking(False)
            sock.send(b"HELP\n" * 40_000)
        assert all(daemon.ask("SIGN", b"small").ok for _ in range(50))
        assert daemon.ask("STATS").result["memory"] < 16 * MIB


@pytest.mark.parametrize("reader_goes", [False, True])
def test_the_logs_reader_stalls_or_goes(start, folder, reader_goes):
    daemon = start(stderr=subprocess.PIPE, wait=False)
    with daemon.process.stderr as log:
        while b"event=ready" not in log.readline():
            pass
        if reader_goes:
            log.close()
        with daemon.client() as client:
            def flood():
                client.send(b"PARSE size=0\n" * 5000)
                assert all(client.reply().ok for _ in range(5000))
                return stats(client)["dropped_log_lines"]

            wait_for(flood, "log lines to be dropped", 120)
            assert client.ask("SIGN", b"text").ok
        if not reader_goes:
            assert any(b"event=log-dropped" in line for line in log)
        daemon.stop()
