"""The daemon's side of systemd: inherited sockets, notifications, credentials and idle exit."""
import os
import socket
import time

import pytest

from support import milter
from support.activation import Notifications, activate, listeners
from support.daemon import KEYS, LINE, free_port
from support.keys import write_secret
from support.line import Client, connect
from support.paths import SOURCE, skip
from support.web import Web

SIGNING_LINE = listeners("line", extra="sign = true;")


def refusal(daemon, address):
    """The log of a daemon that a connection starts, and that must give up."""
    with connect(address):
        assert daemon.process.wait(60) == 1
    daemon.kill()
    assert "event=ready" not in daemon.log()
    # All before this is systemd-socket-activate's own.
    return daemon.log().partition("Execing")[2].partition("\n")[2]


@pytest.mark.parametrize("order", ["line milter http", "http line milter"])
def test_the_shipped_configuration_takes_each_socket_by_name(start, folder, order):
    sockets = {name: folder / f"{name}.sock" for name in order.split()}
    daemon = activate(start, (SOURCE / "etc/cbindd.conf").read_text(), sockets)
    assert daemon.ask("VERIFY", b"Hello.").result["verdict"] == "none"
    assert daemon.ask("SIGN", b"Hello.").result["error"] == "forbidden"
    with Web(sockets["http"]) as web:
        assert web.get("/healthz").status == 200
    assert milter.check(daemon, milter.letter()).verdict == "none"


def test_an_optional_listener_does_without_its_socket(start, folder):
    config = listeners("line", "http", extra="optional = true;")
    assert activate(start, config, {"line": folder / "line.sock"}).ask("PING").ok


def test_a_listener_whose_socket_was_not_passed_is_named(start, folder):
    daemon = activate(start, listeners("line", "http"), {"line": folder / "line.sock"})
    assert "http" in refusal(daemon, folder / "line.sock")


def test_a_socket_that_nothing_claims_is_named(start, folder):
    daemon = activate(start, listeners("line"), {"line": folder / "a", "stray": folder / "b"})
    assert "stray" in refusal(daemon, folder / "a")


def test_sockets_meant_for_another_process_are_not_taken(start, folder):
    daemon = activate(start, listeners("line"), {"line": folder / "line.sock"},
                      wrapper=["env", "LISTEN_PID=1"])
    assert "line" in refusal(daemon, folder / "line.sock")


def test_an_inherited_loopback_socket_may_sign(start):
    port = free_port()
    activate(start, KEYS + SIGNING_LINE, {"line": f"127.0.0.1:{port}"})
    with Client(("127.0.0.1", port)) as client:
        assert client.ask("SIGN", b"Hello.").result["signer"] == "example.org"


@pytest.mark.parametrize("protocol, host", [("line", "0.0.0.0"), ("http", "127.0.0.1")])
def test_open_signing_is_refused_on_an_inherited_socket_in_others_reach(start, protocol, host):
    port = free_port()
    daemon = activate(start, KEYS + listeners(protocol, extra="sign = true;"),
                      {protocol: f"{host}:{port}"})
    assert "sign = true" in refusal(daemon, ("127.0.0.1", port))


def test_a_reload_cannot_open_signing_on_an_inherited_public_socket(start):
    port = free_port()
    daemon = activate(start, KEYS + listeners("line"), {"line": f"0.0.0.0:{port}"})
    with Client(("127.0.0.1", port)) as client:
        assert client.ask("PING").ok
        assert daemon.reload(KEYS + SIGNING_LINE)["result"] == "failed"
    with Client(("127.0.0.1", port)) as client:
        assert client.ask("SIGN", b"Hello.").result["error"] == "forbidden"


def test_a_client_that_comes_between_two_daemons_is_served(start, folder):
    with socket.socket(socket.AF_UNIX) as held:
        held.bind(str(folder / "line.sock"))
        held.listen()

        def start_on_it():
            script = 'LISTEN_PID=$$ LISTEN_FDS=1 LISTEN_FDNAMES=line exec "$@" 3<&0 </dev/null'
            return start(listeners("line"), wrapper=["sh", "-c", script, "sh"], stdin=held)

        start_on_it().stop()
        with Client(folder / "line.sock") as client:
            client.send(b"PING\n")
            start_on_it()
            assert client.reply().ok


@pytest.mark.parametrize("abstract", [False, True])
def test_each_change_of_state_is_notified(start, folder, abstract):
    with Notifications(f"@{folder.name}" if abstract else folder / "notify") as notified:
        daemon = start(wait=False, env={**os.environ, "NOTIFY_SOCKET": notified.address})
        assert notified.next_state() == "READY"
        assert daemon.ask("PING").ok
        for config, result in [(KEYS + LINE, "ok"), ("broken", "failed")]:
            assert daemon.reload(config)["result"] == result
            assert [notified.next_state(), notified.next_state()] == ["RELOADING", "READY"]
        daemon.stop()
        assert notified.next_state() == "STOPPING"


def test_the_watchdog_hears_again_and_again(start, folder):
    with Notifications(folder / "notify") as notified:
        daemon = start(env={**os.environ, "NOTIFY_SOCKET": notified.address,
                            "WATCHDOG_USEC": "200000"})
        assert [notified.next_state() for _ in range(5)].count("WATCHDOG") == 4
        daemon.stop()


def test_log_lines_carry_a_priority_only_for_the_journal(start, folder):
    assert not start(LINE.replace("line.sock", "plain.sock"), "plain").log().startswith("<")
    log = folder / "cbindd.log"
    log.touch()
    stream = f"{log.stat().st_dev}:{log.stat().st_ino}"
    daemon = start(env={**os.environ, "JOURNAL_STREAM": stream})
    daemon.reload("broken")
    lines = daemon.log().splitlines()
    assert [line[:3] for line in lines if "event=ready" in line] in (["<5>"], ["<6>"])
    assert [line[:3] for line in lines if "result=failed" in line] == ["<3>"]


# Where it can, systemd leaves the file root's and adds an ACL, which shows as the group's read bit.
@pytest.mark.parametrize("mode", [0o400, 0o440])
def test_a_key_and_a_token_come_as_credentials(start, folder, mode):
    if mode == 0o440 and os.geteuid() != 0:
        skip("this needs root")
    credentials = folder / "credentials"
    credentials.mkdir(0o700)
    (folder / "s1.key").rename(credentials / "signing").chmod(mode)
    token = "a-token-of-a-fitting-length"
    write_secret(credentials / "blog", token.encode()).chmod(mode)
    daemon = activate(start, listeners("line") + """
        keys = ( { credential = "signing"; } );
        clients = ( { name = "blog"; token_credential = "blog"; signers = [ "example.org" ]; } );
        """, {"line": folder / "line.sock"}, CREDENTIALS_DIRECTORY=credentials)
    with daemon.client() as client:
        assert client.ask("SIGN", b"Hello.").result["error"] == "forbidden"
        assert client.ask("AUTH", token=token).result == {"client": "blog"}
        assert client.ask("SIGN", b"Hello.").result["key"] == "s1"


def test_a_credential_that_was_not_given_is_named(start, folder):
    daemon = activate(start, listeners("line") + 'keys = ( { credential = "signing"; } );',
                      {"line": folder / "line.sock"})
    assert "signing" in refusal(daemon, folder / "line.sock")


def test_an_idle_daemon_leaves_but_never_under_a_client(start, folder):
    daemon = activate(start, listeners("line") + "idle_exit = 1;", {"line": folder / "line.sock"})
    with daemon.client() as client:
        assert client.ask("PING").ok
        time.sleep(2.5)
        assert client.ask("PING").ok
    daemon.wait_exit()
    assert (folder / "line.sock").is_socket()
