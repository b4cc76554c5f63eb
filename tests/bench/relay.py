"""A private Postfix that takes mail from smtp-source, with an SMTP port for each milter."""
import collections.abc
import contextlib
import os
import pathlib
import smtplib
import tempfile
import time

from harness import require
from servers import Missing, Server, output_of, program
from support.daemon import free_port, wait_for
from support.postfix import Postfix

SESSIONS = 8  # limit.c has a thread for each, and some to spare
SENDER = "ada@example.org"
# On a disk, the wait for each queue file would hide what a milter costs.
QUEUE_PLACE = "/dev/shm"


def require_postfix() -> None:
    program("postfix")
    if os.geteuid() != 0:
        raise Missing("Postfix runs only as root")


def unused_ports(taken: collections.abc.Iterable[int]) -> collections.abc.Iterator[int]:
    given = set(taken)
    while True:
        if (port := free_port()) not in given:
            given.add(port)
            yield port


def open_to_postfix(milter: Server) -> None:
    socket = pathlib.Path(milter.address.removeprefix("unix:"))
    socket.chmod(0o666)
    socket.parent.chmod(0o711)


class Relay:
    """A milter that fails makes Postfix refuse the message, and that ends the run."""

    def __init__(self, stack: contextlib.ExitStack, milters: dict[str, Server | None],
                 keeps_sessions: bool = False) -> None:
        self.source = [program("smtp-source"), "-s", SESSIONS, *(["-d"] if keeps_sessions else [])]
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="cbind-", dir=QUEUE_PLACE))
        self.postfix = Postfix(pathlib.Path(folder), stack)
        self.ports = dict(zip(milters, unused_ports(self.postfix.ports.values())))
        services = ["'discard/unix=discard unix - - n - - discard'"]
        for name, milter in milters.items():
            port = f"127.0.0.1:{self.ports[name]}"
            services.append(f"'{port}/inet={port} inet n - n - - smtpd"
                            f" -o smtpd_milters={milter.address if milter else ''}'")
            if milter:
                open_to_postfix(milter)
        # The load is discarded, since delivery would hide the milter too. Samples are relayed.
        self.postfix.start(commands=f"postconf -M {' '.join(services)}\n"
                           "postconf default_transport=discard relay_domains=saved.example"
                           " relay_transport=smtp")

    def await_delivery(self, count: int) -> float:
        """Returns the time at which the queue was empty."""
        deadline = time.monotonic() + 60
        while any(os.listdir(self.postfix.queue / name) for name in ("incoming", "active")):
            require(time.monotonic() < deadline, "the queue does not drain")
            time.sleep(0.002)
        drained = time.monotonic()
        wait_for(lambda: self.postfix.log().count(": removed\n") >= count, "delivery")
        sent = self.postfix.log().count("status=sent")
        require(sent == count, f"{sent} of {count} messages were delivered")
        os.truncate(self.postfix.root / "maillog", 0)
        return drained

    def rate(self, name: str, message: pathlib.Path, count: int) -> float:
        """Messages a second, from the first connection to the last delivery. The file has LF."""
        start = time.monotonic()
        output_of(*self.source, "-m", count, "-F", message, "-f", SENDER, "-t", "bob@example.net",
                  "-M", "client.example", f"127.0.0.1:{self.ports[name]}")
        return count / (self.await_delivery(count) - start)

    def sample(self, name: str, message: bytes) -> bytes:
        """One message as it is delivered."""
        with smtplib.SMTP("127.0.0.1", self.ports[name], "client.example", timeout=60) as client:
            client.sendmail(SENDER, "bob@saved.example", message)
        (arrived,) = self.postfix.delivered()
        self.await_delivery(1)
        self.postfix.seen.pop().unlink()
        return arrived
