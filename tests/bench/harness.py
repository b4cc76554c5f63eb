"""What the rows share: a scratch folder with a key, the load generator, and fair repetition."""
import argparse
import collections.abc
import contextlib
import json
import pathlib
import tempfile

import servers
from report import Figures, Report
from servers import Fault, Missing, Server, output_of
from support.keys import make_key
from support.line import encode
from support.paths import BUILD, CBIND

CORES = 2
KIB = 1024
KEYS = 'keys = ( { file = "s1.key"; } );\n'

Run = collections.abc.Callable[[], Figures]
Check = collections.abc.Callable[[bytes], None]


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Fault(otherwise)


class Bench:
    def __init__(self, folder: pathlib.Path, report: Report, options: argparse.Namespace) -> None:
        self.folder = folder
        self.report = report
        self.options = options
        self.key = make_key(folder)

    def scaled(self, amount: int) -> int:
        return max(amount // 500, 1) if self.options.smoke else amount

    def write(self, name: str, data: bytes) -> pathlib.Path:
        (self.folder / name).write_bytes(data)
        return self.folder / name

    def cbind(self, *arguments: object, stdin: bytes = b"") -> bytes:
        return output_of(CBIND, *arguments, stdin=stdin, cwd=self.folder)

    def daemon(self, protocol: str = "line", *, name: str = "cbindd", address: str = "",
               listener: str = "sign = true;", settings: str = KEYS,
               build: pathlib.Path | None = None) -> contextlib.AbstractContextManager[Server]:
        """cbindd with its defaults, the log line for each request included."""
        address = address or f"unix:{self.folder}/{name}.sock"
        entry = f'protocol = "{protocol}"; address = "{address}"; {listener}'
        config = f"workers = {CORES};\n{settings}listeners = ( {{ {entry} }} );\n"
        return servers.cbindd(self.write(f"{name}.conf", config.encode()), address, build or BUILD)

    @contextlib.contextmanager
    def optional(self) -> collections.abc.Iterator[None]:
        """Around the set-up of a peer, which may be missing."""
        try:
            yield
        except Missing as reason:
            self.report.note(f"skipped: {reason}")

    def load(self, server: Server, protocol: str, request: pathlib.Path, check: Check | None = None,
             *, seconds: float | None = None, **flags: object) -> Figures:
        """One run of bench-load, which takes the flags. `check` sees each distinct reply."""
        seconds = self.options.seconds if seconds is None else seconds
        words = [f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
                 for name, value in flags.items()]
        with tempfile.TemporaryDirectory(dir=self.folder) as replies:
            cpu = server.cpu()
            run = json.loads(output_of(
                BUILD / "tests/bench-load", *words, f"--milliseconds={round(seconds * 1000)}",
                f"--replies={replies}", protocol, server.address, request))
            cpu = server.cpu() - cpu
            for reply in pathlib.Path(replies).iterdir() if check else ():
                check(reply.read_bytes())
        return Figures(run["requests"] / run["seconds"], run["p50"], run["p99"],
                       cpu / run["requests"], server.memory())

    def signing(self, server: Server, text: bytes, parameters: dict[str, str] | None = None,
                trust: str = "s1.pub", **flags: object) -> Run:
        """SIGN under load. Each reply must be the text with a signature that passes."""
        parameters = parameters or {}
        request = self.scratch(encode("SIGN", text, **parameters))

        def check(reply: bytes) -> None:
            output = reply.partition(b"\n")[2]
            self.check_signed(text, text + output if parameters.get("reply") == "block" else output,
                              trust)
        return lambda: self.load(server, "line", request, check, **flags)

    def check_signed(self, text: bytes, signed: bytes, trust: str = "s1.pub") -> None:
        require(signed.startswith(text), "the text came back changed")
        self.cbind("verify", "--allow-opaque", "--trust", trust, stdin=signed)

    def verifying(self, server: Server, signed: bytes, parameters: dict[str, str] | None = None,
                  **flags: object) -> Run:
        request = self.scratch(encode("VERIFY", signed, **(parameters or {})))

        def check(reply: bytes) -> None:
            verdict = json.loads(reply.split(b" ", 2)[2])["verdict"]
            require(verdict == "pass", f"the verdict is {verdict}")
        return lambda: self.load(server, "line", request, check, **flags)

    def scratch(self, data: bytes) -> pathlib.Path:
        with tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as file:
            file.write(data)
        return pathlib.Path(file.name)

    def take_turns(self, runs: dict[str, Run], rounds: int) -> dict[str, list[Figures]]:
        """Runs each once in a round, so that a slow spell of the machine hits all alike."""
        seen: dict[str, list[Figures]] = {name: [] for name in runs}
        for count in range(rounds):
            for name in reversed(runs) if count % 2 else runs:
                seen[name].append(runs[name]())
        return seen

    def medians(self, seen: dict[str, list[Figures]], *, listed: bool = True) -> dict[str, Figures]:
        medians = {name: Figures.combine(figures) for name, figures in seen.items()}
        for name, figures in medians.items() if listed else ():
            self.report.add(name, figures)
        return medians

    def compare(self, runs: dict[str, Run], *, listed: bool = True) -> dict[str, Figures]:
        return self.medians(self.take_turns(runs, self.options.repeats), listed=listed)
