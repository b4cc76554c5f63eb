"""The command on large and short files, beside the bare digest, minisign and gpg."""
import collections.abc
import contextlib
import os
import resource
import statistics
import time

import texts
from harness import KIB, Bench, Run, require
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


def cbind_runs(bench: Bench, text: bytes, form: str, name: str = "text") -> dict[str, Run]:
    """The runs of `verify`, whose exit status must be 0, check the block that `sign` last gave."""
    def append(block: bytes) -> None:
        with open(bench.folder / f"{name}.signed", "r+b") as signed:
            signed.seek(len(text))
            signed.write(block)
            signed.truncate()

    bench.write(name, text)
    bench.write(f"{name}.signed", text)
    return {"cbind sign": timed(bench, CBIND, "sign", "--key-file", "s1.key", "--form", form,
                                "--reply", "block", name, check=append),
            "cbind verify": timed(bench, CBIND, "verify", "--trust", "s1.pub", f"{name}.signed")}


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


def file_scripts(bench: Bench) -> None:
    """the command on 64 MiB of Hindi, Bengali, Tamil, Thai and Arabic, beside English"""
    def runs_for(name: str, words: list[str]) -> dict[str, Run]:
        runs = cbind_runs(bench, texts.prose(bench.scaled(SIZE // 4), words), "exact", name)
        return {f"{command}, {name}": run for command, run in runs.items()}

    runs = runs_for("English", texts.ENGLISH)
    for script, words in texts.SCRIPTS.items():
        runs |= runs_for(script, words)
    figures = bench.compare(runs)
    for verb in "sign", "verify":
        for script in texts.SCRIPTS:
            bench.report.result(
                f"{verb}, {script}: time against English",
                figures[f"cbind {verb}, {script}"].p50 / figures[f"cbind {verb}, English"].p50,
                most=2)


def started(bench: Bench, *command: object) -> Run:
    """Many runs of a short command, with no wrapper whose own start would be counted."""
    words = [str(word) for word in command]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]

    def once() -> tuple[float, float]:
        begin = time.perf_counter()
        _, status, usage = os.wait4(os.posix_spawn(words[0], words, os.environ,
                                                   file_actions=quiet), 0)
        require(status == 0, f"{words[0]} failed")
        return time.perf_counter() - begin, usage.ru_utime + usage.ru_stime

    def run() -> Figures:
        seconds, cpu = map(statistics.median, zip(*(once() for _ in range(bench.scaled(100)))))
        return Figures(1 / seconds, seconds, None, cpu)
    return run


def file_short(bench: Bench) -> None:
    """cbind verify on 1 KiB, where starting the program is most of the work"""
    text = bench.write("text", texts.prose(KIB))
    signed = bench.write("signed", bench.cbind("sign", "--key-file", "s1.key", text))
    runs = {"cbind verify": started(bench, CBIND, "verify", "--trust", bench.folder / "s1.pub",
                                    signed),
            DIGEST: started(bench, program("openssl"), "dgst", "-sha256", signed)}
    if not bench.options.no_peers:
        with bench.optional():
            minisign_runs(bench)["minisign sign"]()
            runs["minisign verify"] = started(bench, program("minisign"), "-V", "-p",
                                              bench.folder / "mini.pub", "-m", text)
    figures = bench.compare(runs)
    bench.report.result("verify: time against the bare digest",
                        figures["cbind verify"].p50 / figures[DIGEST].p50, most=1.5)


ROWS = {"file": file, "file-crlf": file_crlf, "file-mixed": file_mixed,
        "file-relaxed": file_relaxed, "file-scripts": file_scripts, "file-short": file_short}
