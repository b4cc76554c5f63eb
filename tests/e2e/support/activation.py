"""Starts the daemon as systemd would: with its sockets already open, and a socket to notify."""
import os
import socket

from support.daemon import wait_for
from support.paths import peer


def listeners(*names, extra=""):
    """The setting that claims one inherited socket for each protocol named."""
    entries = (f'{{ protocol = "{name}"; address = "systemd:{name}"; {extra} }}' for name in names)
    return f"listeners = ( {', '.join(entries)} );\n"


def activate(start, config, sockets, wrapper=(), **environment):
    """`sockets` maps names to addresses. The daemon itself starts at the first connection."""
    environment.update((name, value) for name, value in os.environ.items()
                       if name.endswith("SAN_OPTIONS") or name == "G_SLICE")
    daemon = start(config, wait=False, wrapper=[
        peer("systemd-socket-activate"), *(f"--listen={address}" for address in sockets.values()),
        "--fdname=" + ":".join(sockets),
        *(f"--setenv={name}={value}" for name, value in environment.items()), *wrapper])
    wait_for(lambda: daemon.log().count("Listening on") == len(sockets), "the sockets")
    return daemon


class Notifications:
    """The other end of NOTIFY_SOCKET."""

    def __init__(self, address):
        self.address = str(address)
        self.sock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.sock.bind(self.address.replace("@", "\0", 1))
        self.sock.settimeout(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.sock.close()

    def next_state(self):
        """The next of READY, RELOADING, STOPPING and WATCHDOG."""
        while True:
            for line in self.sock.recv(4096).decode().splitlines():
                if line in ("READY=1", "RELOADING=1", "STOPPING=1", "WATCHDOG=1"):
                    return line[:-2]
