"""The limits on a text, just below and just above, in a daemon whose memory is capped."""
import os
import resource

import cbor2
import pytest

from support import reference
from support.daemon import KEYS, LINE
from support.line import encode
from support.paths import SANITIZED
from support.reference import END, START, block
from support.replies import judgement, output, refused, result

MIB = 1 << 20
MEMORY_CAP = 256 * MIB
# A refusal must come within this much of the daemon's processor time, which a busy machine does
# not stretch.
REFUSAL_SECONDS = 20 if SANITIZED else 2
ACCENT = "\u0301".encode()
LOOKALIKE = b" " + START + b"\n"


@pytest.fixture
def capped(start):
    def start_capped(limits=""):
        daemon = start(f"workers = 1; limits = {{ {limits} }};\n" + KEYS + LINE)
        if not SANITIZED:
            resource.prlimit(daemon.process.pid, resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        return daemon
    return start_capped


def cpu_seconds(daemon):
    with open(f"/proc/{daemon.process.pid}/stat") as stat:
        user, system = stat.read().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def ask_briefly(daemon, verb, text, **parameters):
    before = cpu_seconds(daemon)
    reply = daemon.ask(verb, text, **parameters)
    assert cpu_seconds(daemon) - before < REFUSAL_SECONDS
    return reply


def block_of_size(size):
    return START + b"\n" + b" " * (size - len(START + END) - 2) + b"\n" + END + b"\n"


def signatures(count):
    return b"Hi\n\n" + (block(b"x", [reference.TYPE, "Signer: example.org"]) + b"\n") * count


# The default, a setting that lowers it, the operation, and a text that has so many.
LIMITS = {
    "text": (64 * MIB, 5000, "PARSE", lambda count: b"x" * count),
    "block": (16 * MIB, 5000, "PARSE", block_of_size),
    "headers": (256, 5, "PARSE", lambda count: block(b"", ["A: b"] * count)),
    "segments": (10_000, 5, "PARSE", lambda count: (block() + b"\n") * count),
    "warnings": (10_000, 5, "PARSE", lambda count: LOOKALIKE * count),
    "signatures": (16, 5, "VERIFY", signatures),
    "combining": (4096, 50, "SIGN", lambda count: b"x" + ACCENT * count),
}


@pytest.mark.parametrize("configured", [False, True], ids=["default", "configured"])
@pytest.mark.parametrize("name", LIMITS)
def test_just_below_and_just_above(capped, name, configured):
    default, lowered, verb, make = LIMITS[name]
    value = f'"{lowered}"' if name in ("text", "block") else lowered
    daemon = capped(f"{name} = {value};" if configured else "")
    limit = lowered if configured else default
    result(daemon.ask(verb, make(limit)))
    refused(ask_briefly(daemon, verb, make(limit + 1)), "too-large", str(limit))


def test_what_is_appended_stays_within_the_limits(capped):
    daemon = capped('block = "1000"; headers = 5; segments = 5; signatures = 2;')
    for verb, most, parameters in [("SIGN", 3, {}), ("BIND", 5, {"payload_size": 0})]:
        result(daemon.ask("PARSE", output(daemon.ask(verb, b"x", header=["A: b"] * most,
                                                     **parameters))))
        refused(daemon.ask(verb, b"x", header=["A: b"] * (most + 1), **parameters), "too-large")
        result(daemon.ask("PARSE", output(daemon.ask(verb, (block() + b"\n") * 4, **parameters))))
        refused(daemon.ask(verb, (block() + b"\n") * 5, **parameters), "too-large")
    result(daemon.ask("SIGN", signatures(1)))
    refused(daemon.ask("SIGN", signatures(2)), "too-large")
    most = max(size for size in range(1000) if len(block(bytes(size))) - 1 <= 1000)
    bound = output(daemon.ask("BIND", bytes(most), payload_size=most))
    assert output(daemon.ask("EXTRACT", bound)) == bytes(most)
    for size in (most + 1, 5000):
        refused(daemon.ask("BIND", bytes(size), payload_size=size), "too-large", "1000")


def test_the_limits_on_parameters(daemon):
    signed = output(daemon.ask("SIGN", b"x"))
    assert judgement(daemon.ask("VERIFY", signed, max_age=2**53 - 1)) == ["pass", "pass"]
    refused(daemon.ask("VERIFY", signed, max_age=2**53), "bad-request", "max-age")
    lasting = output(daemon.ask("SIGN", b"x", expires_in=2**53 - 1))
    assert judgement(daemon.ask("ANNOTATE", lasting)) == ["pass", "pass"]
    refused(daemon.ask("SIGN", b"x", key="k" * 63), "no-key")
    refused(daemon.ask("SIGN", b"x", key="k" * 64), "bad-request", "key")
    refused(daemon.ask("SIGN", b"x", signer="a." * 126 + "a"), "no-key")
    refused(daemon.ask("SIGN", b"x", signer="a." * 126 + "aa"), "bad-request", "signer")
    result(daemon.ask("PARSE", b"x", charset="utf8".ljust(40, "-")))
    refused(daemon.ask("PARSE", b"x", charset="utf8".ljust(41, "-")), "bad-request", "charset")


def test_floods_are_refused_early(capped):
    daemon = capped()
    accents = b"x" + ACCENT * 1_000_000
    signature = output(daemon.ask("SIGN", b"x", reply="block"))
    for verb, text in [
            ("PARSE", block() * 200_000),
            ("ANNOTATE", (block() + b"\n") * 200_000),
            ("VERIFY", signatures(200_000)),
            ("PARSE", block(b"", ["A: b"] * 1_000_000)),
            ("PARSE", LOOKALIKE * 200_000),
            ("SIGN", accents),
            ("VERIFY", accents + signature)]:
        refused(ask_briefly(daemon, verb, text), "too-large")
    assert result(ask_briefly(daemon, "PARSE", accents))["utf8"]
    assert SANITIZED or daemon.memory() < 64 * MIB


def test_a_refusal_can_be_read_while_the_text_is_still_being_sent(capped):
    text = block() * 20_000
    with capped().client() as client:
        client.send(encode("PARSE", text + b"never sent")[:-10])
        refused(client.reply(), "too-large")


def test_hostile_cbor_is_malformed(capped):
    def sign1(protected):
        return b"\xd2" + cbor2.dumps([protected, {}, bytes(32), bytes(64)])

    daemon = capped()
    deep = [opener * 200_000 + b"\0" for opener in (b"\x81", b"\xa1\0", b"\xc1", b"\x9f")]
    huge = [bytes([major << 5 | width]) + size + bytes(64) for major in (2, 3, 4, 5)
            for width, size in [(26, b"\x7f\xff\xff\xff"), (27, b"\xff" * 8)]]
    for item in deep + huge:
        for payload in (item, b"\xd2\x84" + item, sign1(item), sign1(b"\xa1\x18\x63" + item)):
            text = b"Hi\n\n" + block(payload, [reference.TYPE, "Signer: example.org"])
            assert judgement(ask_briefly(daemon, "VERIFY", text)) == ["fail", "malformed"]
    assert SANITIZED or daemon.memory() < 64 * MIB


def test_long_texts_are_streamed(capped):
    daemon = capped('memory = "16M";')
    text = "Une ligne très ordinaire, ni courte ni longue.\r\n".encode() * 500_000
    signed = text + output(daemon.ask("SIGN", text, reply="block"))
    assert judgement(daemon.ask("VERIFY", signed)) == ["pass", "pass"]
    assert result(daemon.ask("PARSE", signed))["size"] == len(signed)
    assert SANITIZED or daemon.memory() < 24 * MIB
    refused(daemon.ask("SIGN", text), "busy")


def test_a_result_too_large_for_the_budget_is_busy(capped):
    daemon = capped('memory = "32M";')
    crowded = block(b"", ["A: b"] * 256) + b"\n"
    assert len(result(daemon.ask("PARSE", crowded * 100))["segments"]) == 100
    refused(ask_briefly(daemon, "PARSE", crowded * 2000), "busy")
    assert SANITIZED or daemon.memory() < 56 * MIB


def test_charsets_come_back_after_descriptors_ran_out(daemon):
    pid = daemon.process.pid
    with daemon.client() as client:
        result(client.ask("PARSE", b"x"))
        usual = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        soft, _ = resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, usual))
        short = client.ask("CANON", b"\xe9", charset="cp1252")
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (soft, usual))
        refused(short, "busy", "descriptor")
        assert output(client.ask("CANON", b"\xe9", charset="cp1252")) == "é".encode()
