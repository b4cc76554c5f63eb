"""The milter, beside OpenDKIM and rspamd."""
import base64
import contextlib
import functools
import hashlib
import re

import servers
import texts
from harness import CORES, KIB, Bench, Run, require
from report import MIB
from servers import Server
from support.daemon import free_port

RESULT_HEADER = b"Content-Binding-Result"


def packets(reply: bytes) -> list[tuple[bytes, bytes]]:
    found, at = [], 0
    while at < len(reply):
        end = at + 4 + int.from_bytes(reply[at:at + 4], "big")
        found.append((reply[at + 4:at + 5], reply[at + 5:end]))
        at = end
    return found


def added_header(reply: bytes, name: bytes) -> bytes:
    fields = [data[4 * (code == b"i"):].split(b"\0") for code, data in packets(reply)
              if code in b"hi"]
    values = [field[1] for field in fields if field[0] == name]
    require(len(values) == 1, f"the filter added {len(values)} of {name.decode()}")
    return values[0].strip()


def check_signed(bench: Bench, message: bytes, reply: bytes) -> None:
    head, _, body = message.partition(b"\r\n\r\n")
    new_body = b"".join(data for code, data in packets(reply) if code == b"b")
    require(new_body.startswith(body), "the body came back changed, or not at all")
    bench.cbind("mail", "verify", "--trust", "s1.pub", stdin=head + b"\r\n\r\n" + new_body)


def check_dkim(message: bytes, reply: bytes) -> None:
    """Shows that a peer did the work. Our bodies are their own relaxed form."""
    value = re.sub(rb"\s", b"", added_header(reply, b"DKIM-Signature"))
    tags = dict(tag.split(b"=", 1) for tag in value.split(b";") if tag)
    digest = hashlib.sha256(message.partition(b"\r\n\r\n")[2]).digest()
    require(tags[b"a"] == b"ed25519-sha256" and tags[b"bh"] == base64.b64encode(digest)
            and len(base64.b64decode(tags[b"b"])) == 64, f"a wrong DKIM signature: {value!r}")


def signing(bench: Bench, server: Server, message: bytes, **flags: object) -> Run:
    return functools.partial(bench.load, server, "milter", bench.scratch(message),
                             functools.partial(check_signed, bench, message), **flags)


def race(bench: Bench, size: int, target: float, **flags: object) -> None:
    message = texts.mail(size)
    peers = {"OpenDKIM": servers.opendkim(bench.folder, bench.key),
             "rspamd": servers.rspamd(bench.key, CORES)}
    with contextlib.ExitStack() as stack:
        runs = {"cbindd": signing(bench, stack.enter_context(bench.daemon("milter")), message,
                                  **flags)}
        for name in () if bench.options.no_peers else peers:
            with bench.optional():
                runs[name] = functools.partial(
                    bench.load, stack.enter_context(peers[name]), "milter", bench.scratch(message),
                    functools.partial(check_dkim, message), **flags)
        for run in runs.values():
            run(seconds=bench.options.seconds / 5)
        figures = bench.compare(runs)
    ours = figures.pop("cbindd")
    for name, theirs in figures.items():
        bench.report.result(f"rate against {name}", ours.rate / theirs.rate, least=target)


def mail(bench: Bench) -> None:
    """the milter signs 4 KiB mail on 16 connections"""
    race(bench, 4 * KIB, 4, connections=16)


def mail_connect(bench: Bench) -> None:
    """the same, with a new connection for each message"""
    race(bench, 4 * KIB, 3, connections=16, reconnect=True)


def mail_large(bench: Bench) -> None:
    """the milter signs 1 MiB mail on 8 connections"""
    race(bench, bench.scaled(MIB), 1.5, connections=8)


def mail_verify(bench: Bench) -> None:
    """the milter verifies signed and unsigned 4 KiB mail on 16 connections"""
    plain = texts.mail(4 * KIB)
    signed = bench.cbind("mail", "sign", "--key-file", "s1.key", stdin=plain)

    def verifying(server: Server, message: bytes, verdict: bytes) -> Run:
        def check(reply: bytes) -> None:
            result = added_header(reply, RESULT_HEADER)
            require(result.startswith(verdict), f"the result is {result!r}")
        return functools.partial(bench.load, server, "milter", bench.scratch(message), check,
                                 connections=16, incoming=True)

    with bench.daemon("milter", listener="") as server:
        bench.compare({"cbindd, signed mail": verifying(server, signed, b"pass"),
                       "cbindd, unsigned mail": verifying(server, plain, b"none")})


def mail_tcp(bench: Bench) -> None:
    """one TCP connection from an MTA that writes in small pieces, with Nagle's algorithm on"""
    with bench.daemon("milter", address=f"tcp:127.0.0.1:{free_port()}",
                      listener='sign = true; networks = [ "127.0.0.1" ];') as server:
        figures = bench.compare({
            "cbindd, 4 KiB": signing(bench, server, texts.mail(4 * KIB), write_size=KIB),
            "cbindd, 100 KiB": signing(bench, server, texts.mail(100 * KIB), write_size=4 * KIB)})
    bench.report.result("highest p99; a stall takes 40 ms",
                        max(run.p99 for run in figures.values()) * 1000, " ms", most=20)


ROWS = {"mail": mail, "mail-connect": mail_connect, "mail-large": mail_large,
        "mail-verify": mail_verify, "mail-tcp": mail_tcp}
