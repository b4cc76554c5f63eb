"""Gathers figures and ratios, and writes them as Markdown."""
import dataclasses
import os
import pathlib
import re
import statistics

MIB = 1 << 20


@dataclasses.dataclass
class Figures:
    """Times are seconds, and memory is bytes."""
    rate: float
    p50: float | None = None
    p99: float | None = None
    cpu: float | None = None
    memory: float | None = None

    @staticmethod
    def combine(runs: list["Figures"]) -> "Figures":
        """The median of each figure, but the highest memory."""
        columns = zip(*map(dataclasses.astuple, runs))
        combined = Figures(*(None if None in run else statistics.median(run) for run in columns))
        combined.memory = combined.memory and max(run.memory for run in runs)
        return combined


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.0f} µs"


def table(heading: str, alignment: str, rows: list[list[str]]) -> str:
    return "\n".join([heading, alignment, *("| " + " | ".join(row) + " |" for row in rows)])


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", pathlib.Path("/proc/cpuinfo").read_text())
    return (f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else os.uname().machine}"
            f", Linux {os.uname().release}")


class Report:
    def __init__(self) -> None:
        self.row = ""
        self.results: list[list[str]] = []
        self.figures: list[list[str]] = []

    def note(self, text: str, result: str = "") -> None:
        self.results.append([self.row, text, result, "", ""])

    def result(self, measure: str, value: float, unit: str = "x", *,
               least: float | None = None, most: float | None = None) -> None:
        target = holds = ""
        if least is not None:
            target, holds = f"≥ {least:g}{unit}", "yes" if value >= least else "**no**"
        elif most is not None:
            target, holds = f"≤ {most:g}{unit}", "yes" if value <= most else "**no**"
        shown = f"{value:.2f}" if value < 10 else f"{value:,.1f}"
        self.results.append([self.row, measure, shown + unit, target, holds])

    def ratio(self, measure: str, ours: list[Figures], theirs: list[Figures], unit: str = "x", *,
              least: float | None = None) -> None:
        """The median of the rounds' ratios of rates, and the quartiles."""
        scale, digits = (100, 0) if unit == "%" else (1, 2)
        ratios = sorted(scale * a.rate / b.rate for a, b in zip(ours, theirs))
        self.result(measure, statistics.median(ratios), unit, least=least)
        quarter = len(ratios) // 4
        self.results[-1][2] += f" ({ratios[quarter]:.{digits}f}–{ratios[~quarter]:.{digits}f})"

    def add(self, program: str, figures: Figures) -> None:
        self.figures.append([
            self.row, program, f"{figures.rate:,.{0 if figures.rate >= 100 else 1}f}",
            duration(figures.p50), duration(figures.p99), duration(figures.cpu),
            f"{figures.memory / MIB:.1f} MiB" if figures.memory else ""])

    def markdown(self, repeats: int, seconds: float) -> str:
        return "\n\n".join([
            f"{machine()}. Medians of {repeats} runs, of {seconds:g} s where timed.",
            table("| Row | Measure | Result | Target | Holds |", "|---|---|--:|--:|---|",
                  self.results),
            table("| Row | Program | Per second | p50 | p99 | CPU each | Peak memory |",
                  "|---|---|--:|--:|--:|--:|--:|", self.figures)])
