"""The command on a 256 MiB file, beside the bare digest, minisign and gpg."""
import collections.abc
import contextlib
import resource
import time

import texts
from harness import Bench, Run
from report import MIB, Figures
from servers import output_of, program
from support.paths import CBIND

SIZE = 256 * MIB
DIGEST = "openssl dgst -sha256"


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(bench: Bench, *command: object,
          check: collections.abc.Callable[[bytes], None] | None = None) -> Run:
    """GNU time reads the peak memory, since a child of this driver would inherit the driver's."""
    wrapper = [program("time"), "--format=%M", "--output=peak"]

    def run() -> Figures:
        cpu, start = children_cpu(), time.perf_counter()
        output = output_of(*wrapper, *command, cwd=bench.folder)
        seconds, cpu = time.perf_counter() - start, children_cpu() - cpu
        if check:
            check(output)
        return Figures(1 / seconds, seconds, None, cpu,
                       int((bench.folder / "peak").read_text()) * 1024)
    return run


def cbind_runs(bench: Bench, text: bytes, form: str) -> dict[str, Run]:
    """The runs of `verify`, whose exit status must be 0, check the block that `sign` last gave."""
    def append(block: bytes) -> None:
        with open(bench.folder / "signed", "r+b") as signed:
            signed.seek(len(text))
            signed.write(block)
            signed.truncate()

    bench.write("signed", text)
    return {"cbind sign": timed(bench, CBIND, "sign", "--key-file", "s1.key", "--form", form,
                                "--reply", "block", "text", check=append),
            "cbind verify": timed(bench, CBIND, "verify", "--trust", "s1.pub", "signed")}


def minisign_runs(bench: Bench) -> dict[str, Run]:
    minisign = program("minisign")
    output_of(minisign, "-G", "-W", "-p", "mini.pub", "-s", "mini.key", cwd=bench.folder)
    return {"minisign sign": timed(bench, minisign, "-S", "-s", "mini.key", "-m", "text"),
            "minisign verify": timed(bench, minisign, "-V", "-p", "mini.pub", "-m", "text")}


def gpg_runs(bench: Bench, stack: contextlib.ExitStack) -> dict[str, Run]:
    """In text mode, where gpg too ignores the kind of line end."""
    home = bench.folder / "gpg"
    gpg = [program("gpg"), "--homedir", home, "--batch", "--yes", "--disable-dirmngr"]
    home.mkdir(0o700)
    stack.callback(output_of, program("gpgconf"), "--homedir", home, "--kill", "gpg-agent")
    output_of(*gpg, "--passphrase=", "--quick-generate-key", "ada@example.org", "ed25519", "sign")
    return {"gpg sign": timed(bench, *gpg, "--textmode", "--digest-algo=SHA256", "--detach-sign",
                              "text"),
            "gpg verify": timed(bench, *gpg, "--verify", "text.sig", "text")}


def race(bench: Bench, text: bytes, target: float, form: str = "exact") -> None:
    bench.write("text", text)
    with contextlib.ExitStack() as stack:
        runs = cbind_runs(bench, text, form)
        runs[DIGEST] = timed(bench, program("openssl"), "dgst", "-sha256", "text")
        for peer in (lambda: minisign_runs(bench)), (lambda: gpg_runs(bench, stack)):
            with bench.optional():
                runs |= {} if bench.options.no_peers else peer()
        figures = bench.compare(runs)
    for verb in "sign", "verify":
        ours = figures[f"cbind {verb}"]
        bench.report.result(f"{verb}: time against the bare digest", ours.p50 / figures[DIGEST].p50,
                            most=target)
        if gpg := figures.get(f"gpg {verb}"):
            bench.report.result(f"{verb}: time against gpg", ours.p50 / gpg.p50, most=1)
    peak = max(figures["cbind sign"].memory, figures["cbind verify"].memory)
    bench.report.result("peak memory", peak / MIB, " MiB", most=32)


def file(bench: Bench) -> None:
    """cbind sign --reply block and cbind verify on 256 MiB of English"""
    race(bench, texts.prose(bench.scaled(SIZE)), 1.25)


def file_crlf(bench: Bench) -> None:
    """the same with CR LF line ends"""
    race(bench, texts.prose(bench.scaled(SIZE), line_end="\r\n"), 2)


def file_mixed(bench: Bench) -> None:
    """the same on mixed Cyrillic and Chinese"""
    race(bench, texts.prose(bench.scaled(SIZE), texts.MIXED), 2)


def file_relaxed(bench: Bench) -> None:
    """the same in the relaxed form"""
    race(bench, texts.prose(bench.scaled(SIZE)), 2, "relaxed")


ROWS = {"file": file, "file-crlf": file_crlf, "file-mixed": file_mixed,
        "file-relaxed": file_relaxed}
