"""Many connections, many signers, and large or awkward requests."""
import collections.abc
import concurrent.futures
import contextlib
import os
import dataclasses
import resource

import rows_mail
import texts
from harness import KEYS, KIB, Bench, Run, require
from report import MIB, Figures, duration
from rows_files import timed
from servers import Missing, Server
from support.line import Client
from support.paths import CBINDD
from support.signers import make_signers

BLOCK = b"\n-----BEGIN CONTENT BINDING-----\n\nSGVsbG8=\n-----END CONTENT BINDING-----\n"
SHAPES = {
    "prose": texts.prose,
    "one huge line": lambda size: texts.prose(size, line_end=" "),
    "only dashes": lambda size: b"-" * size,
    "lines of dashes": lambda size: b"-----\n" * (size // 6),
    "only line ends": lambda size: b"\n" * size,
    # 9,000 at the larger size, near the limit on segments.
    "many blocks": lambda size: b"Text.\n" + BLOCK * (size * 9000 // (60 * MIB) + 1),
}
# Ten times the input, with room for the caches that it no longer fits. A square would be 100.
LINEAR = 15

Load = collections.abc.Callable[[Server], Run]


def idle(bench: Bench) -> None:
    """memory when idle, and with 10,000 idle connections"""
    count = bench.scaled(10000)
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if most < count + 500:
        raise Missing(f"{count:,} connections need more than the limit of {most:,} open files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with bench.daemon() as server, contextlib.ExitStack() as stack:
        def connect_and_sign() -> None:
            client = stack.enter_context(Client(server.address.removeprefix("unix:")))
            require(client.ask("SIGN", b"Hello.\n").ok, "SIGN failed")

        connect_and_sign()
        bench.report.result("memory after one request", server.memory("VmRSS") / MIB, " MiB",
                            most=20)
        for _ in range(count - 1):
            connect_and_sign()
        bench.report.result(f"memory with {count:,} idle connections, each used once",
                            server.memory("VmRSS") / MIB, " MiB", most=60)


def spread(bench: Bench) -> None:
    """how many of 8 and of 64 connections, made at once, each worker gets"""
    if os.geteuid() != 0:
        bench.report.note("only root can look at the daemon's descriptors", "skipped")
        return
    for count in 8, 64:
        with bench.daemon() as server, contextlib.ExitStack() as stack:
            path = server.address.removeprefix("unix:")
            with Client(path) as first:
                require(first.ask("PING").ok, "PING failed")
                before = server.watched()
            clients = [stack.enter_context(Client(path)) for _ in range(count)]
            require(all(client.ask("PING").ok for client in clients), "PING failed")
            shares = [len(inodes - before.get(loop, set()))
                      for loop, inodes in server.watched().items()]
        bench.report.result(f"the busiest worker's share of {count} connections",
                            100 * max(shares) / count, "%", most=62.5)


def together(small: Run, large: Run) -> Run:
    def run() -> Figures:
        with concurrent.futures.ThreadPoolExecutor() as pool:
            background = pool.submit(large)
            figures = small()
            figures.memory = max(figures.memory, background.result().memory)
        figures.cpu = None
        return figures
    return run


def report_beside(bench: Bench, small: Run, large: Run, what: str) -> None:
    def undisturbed() -> Figures:
        """The daemon's peak memory is that of the large requests."""
        return dataclasses.replace(small(), memory=None)

    alone, beside = bench.compare({"small requests alone": undisturbed,
                                   f"beside {what}": together(small, large)}).values()
    bench.report.note("p99 of small requests alone", duration(alone.p99))
    bench.report.note(f"p99 beside {what}", duration(beside.p99))


def beside(bench: Bench) -> None:
    """SIGN of 1 KiB on 4 connections, while a fifth signs 64 MiB again and again"""
    with bench.daemon() as server:
        report_beside(bench, bench.signing(server, texts.prose(KIB), connections=4),
                      bench.signing(server, texts.prose(bench.scaled(64 * MIB))), "64 MiB requests")


def mail_beside(bench: Bench) -> None:
    """4 KiB mail on 4 connections, while a fifth signs 60 MiB mail again and again"""
    with bench.daemon("milter") as server:
        report_beside(bench, rows_mail.signing(bench, server, texts.mail(4 * KIB), connections=4),
                      rows_mail.signing(bench, server, texts.mail(bench.scaled(60 * MIB))),
                      "60 MiB mail")


def report_growth(bench: Bench, name: str, protocol: str, small: Load, large: Load) -> None:
    """A daemon serves one size only, so that its peak memory is that size's."""
    with bench.daemon(protocol, name="small") as one, bench.daemon(protocol, name="large") as ten:
        few, many = bench.compare({"small": small(one), "large": large(ten)}, listed=False).values()
    bench.report.add(f"{name}, the larger size", many)
    bench.report.result(f"{name}: CPU time (memory {many.memory / few.memory:.1f}x)",
                        many.cpu / few.cpu, most=LINEAR)


def growth(bench: Bench) -> None:
    """one request of 6 MiB and one of 60 MiB, in ordinary and awkward shapes"""
    # Both are over the 4 MiB up to which the daemon reuses warm pages, so only the size differs.
    sizes = bench.scaled(6 * MIB), bench.scaled(60 * MIB)
    for name, make in SHAPES.items():
        def signing(text: bytes) -> Load:
            return lambda server: bench.signing(server, text, seconds=0)

        def verifying(text: bytes) -> Load:
            signed = bench.cbind("sign", "--key-file", "s1.key", "--form", "relaxed", stdin=text)
            return lambda server: bench.verifying(server, signed, {"allow-opaque": "1"}, seconds=0)

        both = [make(size) for size in sizes]
        report_growth(bench, f"SIGN, {name}", "line", *map(signing, both))
        report_growth(bench, f"VERIFY, {name}", "line", *map(verifying, both))

    def mailing(size: int) -> Load:
        return lambda server: rows_mail.signing(bench, server, texts.mail(size), seconds=0)

    report_growth(bench, "milter, prose", "milter", *map(mailing, sizes))


def signers(bench: Bench) -> None:
    """10,000 signers: the time to load them, and SIGN as the last against SIGN with one signer"""
    count = bench.scaled(10000)
    keys = make_signers(bench.folder, count, files=count)
    last = f"d{count - 1}"

    def signing(server: Server) -> Run:
        return bench.signing(server, texts.prose(KIB), {"signer": f"{last}.example"},
                             f"{last}.key", connections=8, pipeline=32)

    with (bench.daemon(name="one", settings=KEYS.replace("s1", last)) as one,
          bench.daemon(name="many", settings=keys) as many):
        single, crowd, loading = bench.compare({
            "one signer": signing(one), f"{count:,} signers": signing(many),
            "cbindd -n": timed(bench, CBINDD, "-n", "-c", "many.conf")}).values()
    bench.report.result(f"time to load {count:,} private keys", loading.p50, " s", most=2)
    bench.report.result("CPU time of a request against one signer", crowd.cpu / single.cpu,
                        most=1.1)


ROWS = {"idle": idle, "spread": spread, "beside": beside, "mail-beside": mail_beside,
        "growth": growth, "signers": signers}
