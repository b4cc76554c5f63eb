"""Random texts on random journeys: the genuine one is found, and one with another word is not."""
import random
import re
import textwrap

import pytest

from support import words
from support.recovering import quote

WORDS = ["pay", "not", "5", "-5", "10", "well-known", "it's", '"so"', "--", "x>y", "caf\u00e9",
         "office", "end.", "a", "I", "\u0436\u0443\u043a", "1/2", "now", "here", "nowhere"]
ROUNDS = 400


def random_lines(chance):
    """Pairs of a depth and words."""
    return [(chance.choice([0, 0, 0, 1, 2]), chance.choices(WORDS, k=chance.randint(1, 9)))
            for _ in range(chance.randint(1, 6))]


def write(lines, seed):
    chance = random.Random(seed)
    return "".join("> " * depth + " ".join(line) + chance.choice(["\n", "\n", "\n\n"])
                   for depth, line in lines)


def tamper(chance, lines):
    lines = [(depth, list(line)) for depth, line in lines]
    row = chance.randrange(len(lines))
    depth, line = lines[row]
    at, word = chance.randrange(len(line)), chance.choice(WORDS)
    kind = chance.randrange(6)
    if kind == 0:
        line[at] = word
    elif kind == 1:
        line.insert(at + chance.randrange(2), word)
    elif kind == 2:
        del line[at]
    elif kind == 3:
        line[at:at + 2] = ["".join(line[at:at + 2])]
    elif kind == 4:
        line[at:at + 2] = reversed(line[at:at + 2])
    else:
        lines[row:row + 1] = [(depth, line[:at]), (abs(depth + chance.choice([-1, 1])), line[at:])]
    return [(depth, line) for depth, line in lines if line]


def rewrap(text):
    return "\n".join(
        textwrap.fill(rest, 30, initial_indent=marks, subsequent_indent=marks,
                      break_long_words=False, break_on_hyphens=False)
        for marks, rest in re.findall("^([> ]*)(.*)$", text, re.M))


JOURNEYS = [rewrap, quote, lambda s: quote(s, ">"), lambda s: quote(s, "  "),
            lambda s: re.sub("\n+", "\n", s), lambda s: s.replace("\n", "\n\n"),
            lambda s: s.replace("\n", " \n"), lambda s: s.replace(" ", "\u00a0"),
            lambda s: s.replace("--", "\u2013").replace("'", "\u2019").replace("ffi", "\ufb03")]


def shown_words(passage):
    marks = f"^(?:[ \u00a0]*>){{0,{passage['depth']}}}"
    return words.form(re.sub(marks, "", passage["text"], flags=re.M))


def check_all_is_accounted_for(paste, found):
    data = bytearray(paste.encode())
    for extent in found["unsigned"] + found["passages"] + [p["block"] for p in found["passages"]]:
        data[extent["offset"]:extent["offset"] + extent["size"]] = b" " * extent["size"]
    assert not data.decode().strip(" >\n\u00a0"), paste


@pytest.mark.parametrize("label", [1, 0])
@pytest.mark.parametrize("form", ["exact", "relaxed"])
def test_a_passage_has_just_the_signed_words(recoverer, label, form):
    chance = random.Random(f"{label} {form}")
    seen = {"found": 0, "refused": 0}
    for round_ in range(ROUNDS):
        lines = random_lines(chance)
        text = write(lines, round_)
        shown = write(tamper(chance, lines), round_) if round_ % 2 else text
        above = chance.choice(["", write(random_lines(chance), 0)])
        paste = above + shown + recoverer.sign(text, words=label, form=form, reply="block") + above
        for journey in chance.sample(JOURNEYS, chance.randrange(4)):
            paste = journey(paste)

        found = recoverer.recover(paste)
        check_all_is_accounted_for(paste, found)
        assert found["passages"] or not (label and shown == text), paste
        for passage in found["passages"]:
            # Without its layout the copy is the signed text, whether or not it was tampered with.
            assert shown_words(passage) == words.form(text), paste
        seen["found" if found["passages"] else "refused"] += 1
    assert min(seen.values()) > ROUNDS / 4
