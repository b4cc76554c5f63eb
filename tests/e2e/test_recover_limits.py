"""RECOVER's limits, and how its work grows."""
import re
import subprocess

import pytest

from support import reference
from support.daemon import KEYS, LINE
from support.keys import make_key
from support.paths import CBIND, SANITIZED, peer
from support.recovering import quote
from support.replies import refused, result, warnings

TEXT_MAX = 8 << 20
BEGIN, END = reference.START.decode(), reference.END.decode()
HEAD = f"{BEGIN}\n{reference.TYPE}\nSigner: example.org\n"


def test_size_of_the_text(recoverer):
    signed = recoverer.sign("Text\n").encode()
    paste = (b"x" * 79 + b"\n") * (TEXT_MAX // 80)
    paste = (paste + signed)[-TEXT_MAX:]
    assert len(result(recoverer.client.ask("RECOVER", paste))["passages"]) == 1
    refused(recoverer.client.ask("RECOVER", b"x" + paste), "too-large", str(TEXT_MAX))


def test_number_of_blocks_and_keys(recoverer, folder):
    ask, signed = recoverer.client.ask, quote(recoverer.sign("Text\n")).encode()
    assert len(result(ask("RECOVER", signed * 64))["passages"]) == 64
    refused(ask("RECOVER", signed * 65), "too-large", "64")
    key = make_key(folder, "s2")
    blocks = [reference.sign(b"Text", key, name=f"k{number}") for number in range(17)]
    assert len(result(ask("RECOVER", b"".join(blocks[:16])))["unverified"]) == 16
    refused(ask("RECOVER", b"".join(blocks)), "too-large", "16")


def test_memory_is_charged(start):
    with start(KEYS + LINE + "limits = { memory = 33554432; text = 8388608; };").client() as client:
        refused(client.ask("RECOVER", b"x" * (4 << 20)), "busy")
        assert result(client.ask("RECOVER", b"x" * (1 << 20)))["passages"] == []


def test_a_search_that_is_given_up_says_so(recoverer):
    for lines, expected in (5, []), (5000, ["search-limit"]):
        changed = recoverer.sign("A line of text.\n" * lines, words=0).replace("text", "test", 1)
        paste = changed + recoverer.sign("Next", words=0)
        reply = recoverer.client.ask("RECOVER", paste.encode())
        assert (warnings(reply), len(reply.result["passages"])) == (expected, 1)


@pytest.mark.parametrize("above, lines, found", [(511, 513, 1), (512, 512, 1), (512, 513, 0)])
def test_starts_without_the_label(recoverer, above, lines, found):
    paste = "a\n" * above + recoverer.sign("b\n" * lines, words=0)
    assert len(recoverer.recover(paste)["passages"]) == found
    assert recoverer.only("a\n" * above + recoverer.sign("b\n" * lines))["line"] == above + 1


def test_guesses_at_headers(recoverer):
    def joined(count):
        headers = [f"H{number}: x" for number in range(count)] + ["Note: see this: x"]
        return recoverer.sign("Text", header=headers).replace("\n", " ")
    assert recoverer.only(joined(13))["match"] == "intact"
    assert recoverer.statuses(joined(14)) == ["bad-signature"]
    assert len(recoverer.recover((joined(13) + "\n") * 8)["passages"]) == 4


def fill(piece, size):
    return piece * (size // len(piece))


def block_of(signed):
    return signed[signed.index(BEGIN):]


# Each takes a size, and a signed text with and without the label.
HEAVY = {
    "near-delimiters": lambda size, new, old: fill("----BEGIN CONTENT BINDING-- -\n", size) + new,
    "on-one-line": lambda size, new, old: fill(f"{BEGIN} {END} ", size) + "\n" + new,
    "dashes": lambda size, new, old: "B" + fill("- ", size) + new + fill("-", size // 2),
    "long-prefix": lambda size, new, old: fill("a\n", size) + fill(" ", size) + block_of(new),
    "copies": lambda size, new, old: fill(new, size),
    "spread-copies": lambda size, new, old: (fill("Some well-\nknown words\n", size // 64) +
                                             block_of(new) + block_of(old)) * 32,
    "long-blocks": lambda size, new, old: (HEAD + fill("0oR 0oRY\n", size // 16) + END) * 16,
    "long-headers": lambda size, new, old: new.replace("org\n", "org\n" + fill("a: b\n", size)),
}


def instructions(folder, text):
    counted = subprocess.run(
        [peer("valgrind"), "--tool=callgrind", "--callgrind-out-file=/dev/null", CBIND, "recover",
         "--trust", "s1.pub", "--json"], input=text.encode(), cwd=folder, capture_output=True)
    return int(re.search(rb"Collected : (\d+)", counted.stderr)[1])


@pytest.mark.skipif(SANITIZED, reason="valgrind cannot run a sanitized program")
@pytest.mark.parametrize("name", ["near-delimiters", "on-one-line"])
def test_work_grows_linearly(recoverer, folder, name):
    signed = recoverer.sign("Text\n"), recoverer.sign("Text\n", words=0)
    small, middle, large = (instructions(folder, HEAVY[name](size << 16, *signed))
                            for size in (1, 2, 4))
    assert large - middle < 2.2 * (middle - small)


@pytest.mark.parametrize("name", HEAVY)
def test_a_megabyte_gets_an_answer(recoverer, name):
    text = HEAVY[name](1 << 20, recoverer.sign("Text\n"), recoverer.sign("Text\n", words=0))
    reply = recoverer.client.ask("RECOVER", text.encode())
    if name in ("copies", "long-headers"):
        refused(reply, "too-large")
    else:
        assert len(result(reply)["passages"]) == (name in ("near-delimiters", "on-one-line"))
