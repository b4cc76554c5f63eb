"""This build beside another, as an earlier release."""
import contextlib

import rows_mail
import texts
from harness import KIB, Bench
from servers import Missing

LOADS = {
    "SIGN, 8 connections of 32": ("line", {"connections": 8, "pipeline": 32}),
    "SIGN, 16 connections": ("line", {"connections": 16}),
    "milter, 16 connections": ("milter", {"connections": 16}),
    "milter, a connection for each message": ("milter", {"connections": 16, "reconnect": True}),
    "SIGN, one at a time": ("line", {"connections": 1}),
}


def against(bench: Bench) -> None:
    """SIGN and the milter beside the cbindd of --against"""
    if not bench.options.against:
        raise Missing("--against names no other build")
    for label, (protocol, flags) in LOADS.items():
        with contextlib.ExitStack() as stack:
            servers = [stack.enter_context(bench.daemon(protocol, name=name, build=build))
                       for name, build in (("this", None), ("other", bench.options.against))]
            runs = [bench.signing(server, texts.prose(KIB), **flags) if protocol == "line"
                    else rows_mail.signing(bench, server, texts.mail(4 * KIB), **flags)
                    for server in servers]
            seen = bench.take_turns({label: runs[0], f"{label}, other build": runs[1]},
                                    bench.options.repeats)
        this, other = bench.medians(seen).values()
        bench.report.ratio(f"{label}: rate (CPU time {this.cpu / other.cpu:.2f}x)", *seen.values(),
                           "%", least=85 if flags["connections"] > 1 else None)


ROWS = {"against": against}
