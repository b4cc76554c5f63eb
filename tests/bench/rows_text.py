"""The line protocol beside the bare cryptography, and HTTP beside the line protocol."""
import json
import math
import re
import secrets
import urllib.request

import texts
from harness import CORES, KEYS, KIB, Bench, Run, require
from report import Figures
from servers import Server, output_of, program
from support.daemon import free_port
from support.keys import write_secret

PIPELINED = {"connections": 8, "pipeline": 32}
WRK_SCRIPT = """
wrk.method = "POST"
wrk.body = io.open("text", "rb"):read("*a")
wrk.headers["Authorization"] = "Bearer " .. io.open("token"):read("*a")
function done(summary, latency)
    local errors = summary.errors
    print(string.format("[%d, %d, %d, %d, %d]", summary.requests, summary.duration,
        latency:percentile(50), latency:percentile(99),
        errors.connect + errors.read + errors.write + errors.status + errors.timeout))
end
"""


def bare_ed25519(bench: Bench, column: int) -> Run:
    command = [program("openssl"), "speed", "-elapsed", "-multi", CORES,
               "-seconds", math.ceil(bench.options.seconds), "ed25519"]

    def run() -> Figures:
        rates = re.search(rb"\(Ed25519\) +\S+ +\S+ +([\d.]+) +([\d.]+)", output_of(*command))
        require(rates, "the output of openssl speed cannot be read")
        return Figures(float(rates[column]))
    return run


def against_openssl(bench: Bench, ours: Run, column: int, target: float) -> None:
    runs = {"cbindd": ours}
    if not bench.options.no_peers:
        with bench.optional():
            runs["openssl speed"] = bare_ed25519(bench, column)
    figures = bench.compare(runs)
    if bare := figures.get("openssl speed"):
        bench.report.result("rate against openssl speed", 100 * figures["cbindd"].rate / bare.rate,
                            "%", least=target)


def sign(bench: Bench) -> None:
    """SIGN of 1 KiB on 8 connections, 32 pipelined"""
    with bench.daemon() as server:
        against_openssl(bench, bench.signing(server, texts.prose(KIB), **PIPELINED), 1, 70)


def verify(bench: Bench) -> None:
    """VERIFY likewise"""
    signed = bench.cbind("sign", "--key-file", "s1.key", stdin=texts.prose(KIB))
    with bench.daemon() as server:
        against_openssl(bench, bench.verifying(server, signed, **PIPELINED), 2, 80)


def race_scripts(bench: Bench, server: Server, size: int) -> None:
    flags = {"connections": 4, "seconds": bench.options.seconds / 3}
    sign, verify = f"SIGN of {size // KIB} KiB", f"VERIFY of {size // KIB} KiB"
    runs = {}
    for name, words in {"English": texts.ENGLISH, **texts.SCRIPTS}.items():
        text = texts.prose(size, words)
        signed = bench.cbind("sign", "--key-file", "s1.key", stdin=text)
        runs[f"{sign}, {name}"] = bench.signing(server, text, **flags)
        runs[f"{verify}, {name}"] = bench.verifying(server, signed, **flags)
    figures = bench.compare(runs)
    for work in sign, verify:
        english = figures[f"{work}, English"].rate
        for script in texts.SCRIPTS:
            bench.report.result(f"{work}, {script}: time against English",
                                english / figures[f"{work}, {script}"].rate, most=2)


def scripts(bench: Bench) -> None:
    """SIGN and VERIFY of Hindi, Bengali, Tamil, Thai and Arabic, beside English"""
    with bench.daemon() as server:
        # The larger is the longest text whose signature gets the words form.
        for size in 4 * KIB, 256 * KIB:
            race_scripts(bench, server, size)


def under_wrk(bench: Bench, server: Server, text: bytes, token: str) -> Run:
    """wrk counts every status but reads no body, so one more reply is verified after each run."""
    url = f"http://{server.address.removeprefix('tcp:')}/v1/sign"
    command = [program("wrk"), "--threads=1", "--connections=8",
               f"--duration={math.ceil(bench.options.seconds)}",
               f"--script={bench.write('sign.lua', WRK_SCRIPT.encode())}", url]
    bench.write("text", text)

    def run() -> Figures:
        cpu = server.cpu()
        summary = output_of(*command, cwd=bench.folder).splitlines()[-1]
        cpu = server.cpu() - cpu
        requests, microseconds, p50, p99, errors = json.loads(summary)
        require(requests > 0 and errors == 0, f"{errors} of {requests} requests failed")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        request = urllib.request.Request(url, text, {"Authorization": f"Bearer {token}"})
        with direct.open(request, timeout=60) as reply:
            bench.check_signed(text, reply.read())
        return Figures(requests / microseconds * 1e6, p50 / 1e6, p99 / 1e6, cpu / requests,
                       server.memory())
    return run


def loopback() -> str:
    return f"tcp:127.0.0.1:{free_port()}"


def http(bench: Bench) -> None:
    """HTTP sign of 1 KiB under wrk, on 8 connections"""
    text, token = texts.prose(KIB), secrets.token_hex(32)
    write_secret(bench.folder / "token", token.encode())
    client = 'clients = ( { name = "wrk"; token_file = "token"; signers = [ "example.org" ]; } );\n'
    with (bench.daemon("http", name="http", address=loopback(), listener="",
                       settings=KEYS + client) as web,
          bench.daemon(name="tcp", address=loopback()) as tcp, bench.daemon() as unix):
        figures = bench.compare({
            "HTTP on TCP": under_wrk(bench, web, text, token),
            "line protocol on TCP": bench.signing(tcp, text, connections=8),
            "line protocol on a Unix socket": bench.signing(unix, text, connections=8)})
    ours = figures.pop("HTTP on TCP")
    for name, line in figures.items():
        bench.report.result(f"rate against the {name}", 100 * ours.rate / line.rate, "%", least=70)


ROWS = {"sign": sign, "verify": verify, "scripts": scripts, "http": http}
