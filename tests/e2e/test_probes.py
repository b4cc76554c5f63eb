"""Health probes after the first leave no line in the log, and real trouble still does."""
import socket
import struct

from support.daemon import KEYS, free_port
from support.tls import SERVER_TLS, Authority
from support.web import Web


def hang_up(sock, with_reset):
    """HAProxy ends its checks with a reset."""
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", with_reset, 0))
    sock.close()


def test_probes_are_logged_only_for_debugging(start, folder):
    tls = Authority(folder).issue("localhost").client()
    kinds = {"line": '"line";', "http": '"http";', "tls": '"http";' + SERVER_TLS,
             "milter": '"milter"; networks = [ "127.0.0.1" ];'}
    addresses = {kind: ("127.0.0.1", free_port()) for kind in kinds}
    listeners = "".join(f', {{ address = "tcp:127.0.0.1:{addresses[kind][1]}"; protocol = {rest} }}'
                        for kind, rest in kinds.items())
    daemon = start(KEYS + 'log = { level = "debug"; }; listeners = ( { protocol = "line"; '
                   f'address = "unix:line.sock"; }}{listeners} );')
    daemon.ask("PING")
    assert daemon.wait_events("request")[0]["level"] == "info"
    before = len(daemon.log())
    for with_reset in False, True:
        for address in addresses.values():
            hang_up(socket.create_connection(address), with_reset)
        hang_up(tls.wrap_socket(socket.create_connection(addresses["tls"]),
                                server_hostname="localhost"), with_reset)
    daemon.ask("PING")
    with Web(addresses["http"]) as web:
        assert web.get("/healthz").status == 200
    daemon.wait_events("close", 13)
    assert [line["verb"] for line in daemon.events("request")] == ["ping", "ping", "healthz"]
    assert [line for line in daemon.log()[before:].splitlines() if "level=debug" not in line] == []

    with socket.create_connection(addresses["tls"]) as plain:
        plain.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert daemon.wait_events("tls-error")[0]["level"] == "info"
