"""Whole mail through Postfix: without a milter, with cbindd, with its limit and with the peers."""
import base64
import collections.abc
import contextlib
import dataclasses
import email
import functools
import hashlib
import json
import struct

import dkim

import messages
import servers
import texts
from harness import CORES, KEYS, KIB, Bench, Check, Run, require
from relay import SESSIONS, Relay, require_postfix
from report import Figures
from servers import Fault, Server
from support.keys import MAKERS
from support.line import connect
from support.paths import BUILD

CARRIERS = ("block", "header")
BARE = "no milter"
# As most run it, since many receivers verify no Ed25519. The targets hold against Ed25519 alone.
WITH_RSA = "OpenDKIM with RSA"
# Many short rounds pair each run with a neighbour that met the same state of the machine.
ROUNDS_PER_REPEAT = 3

Peer = collections.abc.Callable[..., contextlib.AbstractContextManager[Server]]


@dataclasses.dataclass
class Contestant:
    milter: Server | None
    message: bytes
    check: Check  # of a delivered message
    logs: bytes = b""  # what the milter must log for each message


def body_of(message: bytes) -> bytes:
    return message.partition(b"\r\n\r\n")[2]


def field_of(message: bytes, name: str) -> str:
    return email.message_from_bytes(message.partition(b"\r\n\r\n")[0]).get(name, "")


def has_result(name: str, result: str) -> Check:
    return lambda arrived: require(result in field_of(arrived, name),
                                   f"{name} lacks {result}: {arrived[:1000]!r}")


def negotiation_of(server: Server) -> bytes:
    """The packet with which it answers Postfix's offer."""
    with connect(server.address.removeprefix("unix:")) as sock, sock.makefile("rb") as reply:
        sock.sendall(struct.pack(">IcIII", 13, b"O", 6, 0x1FF, 0x1FFFFF))
        length = reply.read(4)
        return length + reply.read(int.from_bytes(length, "big"))


class Lineup:
    """Starts the contestants for one message."""

    def __init__(self, bench: Bench, stack: contextlib.ExitStack, message: bytes) -> None:
        self.bench = bench
        self.start = stack.enter_context
        self.message = message
        self.verifier = self.start(bench.daemon("milter", name="verifier", listener=""))

    def signer(self, carrier: str) -> Contestant:
        def check(arrived: bytes) -> None:
            result = json.loads(self.bench.cbind("mail", "verify", "--json", "--trust", "s1.pub",
                                                 stdin=arrived))
            require((result["verdict"], result["carrier"]) == ("pass", carrier), str(result))
        mail = f'mail = {{ carrier = "{carrier}"; }};\n'
        server = self.start(self.bench.daemon("milter", name=carrier, settings=KEYS + mail))
        return Contestant(server, self.message, check, b"action=signed")

    def verifying(self, carrier: str) -> Contestant:
        signed = self.bench.cbind("mail", "sign", "--carrier", carrier, "--key-file", "s1.key",
                                  stdin=self.message)
        return Contestant(self.verifier, signed, has_result("Content-Binding-Result", "pass"),
                          b"verdict=pass")

    def limit(self, mode: str) -> Contestant:
        def check(arrived: bytes) -> None:
            digest = hashlib.sha256(body_of(self.message)).digest()
            require(base64.b64decode(field_of(arrived, "Limit")).startswith(digest)
                    and body_of(arrived) == body_of(self.message), "the limit missed some body")
        socket = self.bench.folder / f"limit-{mode}.sock"
        command = [BUILD / "tests/bench-limit", mode, socket, "s1.key",
                   self.bench.scratch(negotiation_of(self.verifier))]
        return Contestant(self.start(servers.serve(command, self.bench.folder, f"unix:{socket}")),
                          self.message, check)

    def dkim_signer(self, peer: Peer, key: servers.DkimKey) -> Contestant:
        record = servers.dkim_record(key).encode()
        return Contestant(self.start(peer(key)), self.message, lambda arrived: require(
            dkim.verify(arrived, dnsfunc=lambda *_, **__: record), "the DKIM signature fails"))

    def dkim_verifier(self, peer: Peer) -> Contestant:
        field = dkim.sign(self.message, b"s1", b"example.org", servers.dkim_secret(self.bench.key),
                          canonicalize=(b"relaxed", b"relaxed"),
                          signature_algorithm=b"ed25519-sha256")
        return Contestant(self.start(peer(self.bench.key, verifies=True)), field + self.message,
                          has_result("Authentication-Results", "dkim=pass"))

    def contestants(self) -> dict[str, Contestant]:
        """In the order of a round, where each of cbindd's runs is next to its limit."""
        found = {BARE: Contestant(None, self.message, lambda arrived: require(
            body_of(arrived) == body_of(self.message), "Postfix changed the body"))}
        for carrier in CARRIERS:
            found[f"limit signs, {carrier}"] = self.limit(carrier)
            found[f"cbindd signs, {carrier}"] = self.signer(carrier)
        peers = {"OpenDKIM": functools.partial(servers.opendkim, self.bench.folder),
                 "rspamd": functools.partial(servers.rspamd, workers=CORES)}
        for name in () if self.bench.options.no_peers else peers:
            with self.bench.optional():
                found[f"{name} signs"] = self.dkim_signer(peers[name], self.bench.key)
                if name == "OpenDKIM":
                    found[f"{WITH_RSA} signs"] = self.dkim_signer(peers[name], MAKERS["PS256"]())
                found[f"{name} verifies"] = self.dkim_verifier(peers[name])
        found["cbindd verifies, block"] = self.verifying("block")
        found["limit verifies"] = self.limit("verify")
        found["cbindd verifies, header"] = self.verifying("header")
        return found


def timed(bench: Bench, relay: Relay, name: str, contestant: Contestant) -> Run:
    """Warms up, and finds how many messages fill a run."""
    milter = contestant.milter
    file = bench.scratch(contestant.message.replace(b"\r\n", b"\n"))

    def run(count: int) -> Figures:
        if not milter:
            return Figures(relay.rate(name, file, count))
        cpu = milter.cpu()
        rate = relay.rate(name, file, count)
        cpu = milter.cpu() - cpu
        require(cpu > 0, f"{name}: the milter did nothing")
        for line in milter.await_lines(b"event=mail ", count) if contestant.logs else ():
            require(contestant.logs in line, f"{name}: {line!r}")
        return Figures(rate, cpu=cpu / count, memory=milter.memory())

    if bench.options.smoke:
        return functools.partial(run, 2)
    count = 2 * SESSIONS
    for share in 0.1, 0.4:
        count = max(round(run(count).rate * bench.options.seconds * share), 2 * SESSIONS)
    return functools.partial(run, count)


def report(bench: Bench, seen: dict[str, list[Figures]], over_opendkim: dict[str, float]) -> None:
    bench.medians(seen)
    for name in list(seen)[1:]:
        bench.report.ratio(f"{name}: share of the rate without a milter", seen[name], seen[BARE],
                           "%")
    if theirs := seen.get("OpenDKIM signs"):
        bench.report.ratio("limit signs, header: against OpenDKIM", seen["limit signs, header"],
                           theirs)
    for verb in "signs", "verifies":
        for carrier in CARRIERS:
            name = f"cbindd {verb}, {carrier}"
            limit = seen.get(f"limit {verb}, {carrier}") or seen[f"limit {verb}"]
            bench.report.ratio(f"{name}: against the limit", seen[name], limit, "%", least=90)
            for peer in "OpenDKIM", WITH_RSA, "rspamd":
                if theirs := seen.get(f"{peer} {verb}"):
                    least = over_opendkim.get(carrier) if peer == "OpenDKIM" else None
                    bench.report.ratio(f"{name}: against {peer}", seen[name], theirs, least=least)


def race(bench: Bench, message: bytes, keeps_sessions: bool = False,
         **over_opendkim: float) -> None:
    require_postfix()
    bench.folder.chmod(0o711)
    with contextlib.ExitStack() as stack:
        contestants = Lineup(bench, stack, message).contestants()
        relay = Relay(stack, {name: each.milter for name, each in contestants.items()},
                      keeps_sessions)
        runs = {name: timed(bench, relay, name, each) for name, each in contestants.items()}
        rounds = 1 if bench.options.smoke else ROUNDS_PER_REPEAT * bench.options.repeats
        seen = bench.take_turns(runs, rounds)
        for name, each in contestants.items():
            try:
                each.check(relay.sample(name, each.message))
            except Fault as fault:
                raise Fault(f"{name}: {fault}") from None
    report(bench, seen, over_opendkim)


def postfix(bench: Bench) -> None:
    """4 KiB mail through Postfix"""
    race(bench, texts.mail(4 * KIB), block=2, header=2)


def postfix_bulk(bench: Bench) -> None:
    """the same from a sender that keeps its SMTP sessions open"""
    race(bench, texts.mail(4 * KIB), keeps_sessions=True, block=2, header=2)


def postfix_html(bench: Bench) -> None:
    """55 KB with an HTML twin"""
    race(bench, messages.with_twin(55_000))


def postfix_large(bench: Bench) -> None:
    """2 MB with an attachment"""
    race(bench, messages.with_attachment(2_000_000), header=1.3)


ROWS = {"postfix": postfix, "postfix-bulk": postfix_bulk, "postfix-html": postfix_html,
        "postfix-large": postfix_large}
