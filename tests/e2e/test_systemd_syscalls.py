"""The service's system-call filter, against a trace of the daemon at all kinds of work."""
import re

import pytest

from support import milter
from support.activation import Notifications, activate
from support.daemon import KEYS, free_port, wait_for
from support.dns import Dnsmasq, published
from support.keys import make_key
from support.paths import SANITIZED, peer
from support.tls import SERVER_TLS, Authority
from support.units import SERVICE, allowed_system_calls, values
from support.web import Web

pytestmark = pytest.mark.skipif(SANITIZED, reason="a sanitizer makes system calls of its own")


def configuration(port):
    return KEYS + f"""
        listeners = (
          {{ protocol = "line"; address = "systemd:line"; }},
          {{ protocol = "milter"; address = "systemd:milter"; }},
          {{ protocol = "http"; address = "systemd:http"; }},
          {{ protocol = "line"; address = "unix:own.sock"; mode = "0660"; sign = true; }},
          {{ protocol = "http"; address = "tcp:127.0.0.1:{port}"; {SERVER_TLS} }} );
        clients = ( {{ name = "root"; group = "root"; signers = [ "example.org" ]; }} );
        """


def exercise(daemon, tls_address, tls, foreign_text):
    assert daemon.ask("VERIFY", foreign_text, signer="example.net").result["verdict"] == "pass"
    with daemon.client("own.sock") as client:
        assert client.ask("SIGN", b"caf\xe9\r\n" * 500_000, charset="windows-1252").ok
    letter = milter.letter(b"\xa4\xa2\r\n", extra=b"Content-Type: text/plain; charset=euc-jp\r\n")
    signed = milter.check(daemon, letter, login="alice").message
    assert milter.check(daemon, signed).verdict == "pass"
    for web in Web(daemon.folder / "http.sock"), Web(tls_address, tls):
        with web:
            assert web.get("/").status == web.get("/metrics").status == 200
            assert web.post("annotate", foreign_text, format="html").status == 200
    assert daemon.reload()["result"] == "ok"


def test_the_sandbox_allows_all_that_the_daemon_does(start, folder, cbind):
    authority = Authority(folder).issue("localhost")
    foreign_key = make_key(folder, "k7", "example.net")
    foreign_text = cbind("sign", "--key-file", "k7.key", stdin=b"Hello.").stdout
    port, trace = free_port(), folder / "trace"
    with Dnsmasq(folder, published(foreign_key, "k7", "example.net")) as dns, \
            Notifications(folder / "notify") as notified:
        # With -D the daemon keeps the process id that its sockets were passed to.
        daemon = activate(start, configuration(port) + dns.config(),
                          {name: folder / f"{name}.sock" for name in ("line", "milter", "http")},
                          wrapper=[peer("strace"), "-D", "-f", "-s0", "-o", trace],
                          NOTIFY_SOCKET=notified.address, WATCHDOG_USEC=30_000_000)
        exercise(daemon, ("127.0.0.1", port), authority.client(), foreign_text)
        daemon.stop()
    wait_for(lambda: "exit_group" in trace.read_text(), "the end of the trace")

    log = trace.read_text()
    calls = set(re.findall(r"^\d+ +(\w+)\(", log, re.MULTILINE))
    assert {"accept4", "bind", "connect"} <= calls
    assert calls - allowed_system_calls() == set()
    families = set(re.findall(r" socket(?:pair)?\((AF_\w+)", log))
    assert families - set(values(SERVICE, "RestrictAddressFamilies")[0].split()) == set()
    assert "PROT_WRITE|PROT_EXEC" not in log
