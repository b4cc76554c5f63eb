"""The words form and its label, against the vectors and a model."""
import email
import hashlib
import json
import random

import pytest

from support import words
from support.paths import VECTORS
from support.recovering import LETTER, protected

TEXT_MAX = 256 << 10
PIECES = ["word", "a longer run of plain words, for the wide loops", "5", " ", " ", "\n", "\n",
          "\r\n", "\r", ">", "> ", "-", "-", "\u2014", "\u2212", "\u00ad", "\u200b", "\ufeff",
          "\t", "\f", "\u00a0", "\u2019", "\ufb01", "\u6f22", "\u0e44", "\u00e9", "\u0301",
          "\u0436\u0443\u043a", "\u202e", "\U0001f600", "\x00", "\x7f",
          "\u0e19\u0e35\u0e48", "\u0e50", "\u0e00", "\u3042",
          "\u0915\u094d\u092f\u093e \u0ba4\u0bae\u0bbf\u0bb4\u0bcd \u0df4 \u0645\u0646 \u09df"]


def test_the_vectors(recoverer):
    for vector in json.loads((VECTORS / "words.json").read_bytes()):
        form = vector["words"].encode().replace("\ufffd".encode(), b"\xff")
        assert words.form(vector["text"]) == form
        assert protected(recoverer.sign(vector["text"]))["words"] == \
            [len(form), hashlib.sha256(form).digest()], vector


def test_random_texts_agree_with_the_model(recoverer):
    chance = random.Random(1)
    for size in [chance.randrange(24) for _ in range(3000)] + [3000, 20000] * 4:
        text = "".join(chance.choices(PIECES, k=size))
        signed = recoverer.sign(text, charset="utf-8")
        assert protected(signed)["words"] == words.label(text), ascii(text)


def test_each_code_point_is_treated_as_the_page_lists_it(recoverer):
    points = [*range(0xD800), *range(0xE000, 0x10000), *range(0x1FFF0, 0x20010),
              *range(0x3FFF0, 0x40010)]
    for at in range(0, len(points), 8192):
        text = "".join(f"a {chr(point)} b-{chr(point)}\u6f22{chr(point)} c"
                       for point in points[at:at + 8192])
        assert protected(recoverer.sign(text))["words"] == words.label(text), hex(points[at])


@pytest.mark.parametrize("form", ["exact", "relaxed"])
def test_the_label_can_be_left_out(recoverer, form):
    assert protected(recoverer.sign(LETTER, form=form, words=1))["words"] == words.label(LETTER)
    assert "words" not in protected(recoverer.sign(LETTER, form=form, words=0))


@pytest.mark.parametrize("excess", [0, 1])
def test_a_long_text_gets_no_label(recoverer, cbind, excess):
    text = ("A line of words.\n" * TEXT_MAX)[:TEXT_MAX + excess]
    piped = cbind("sign", "--key-file", "s1.key", stdin=text.encode()).stdout.decode()
    for signed in piped, recoverer.sign(text), text + recoverer.sign(text, reply="block"):
        assert protected(signed).get("words") == (None if excess else words.label(text))
    found = recoverer.only("Heading\n\n" + piped.replace(" of ", " of " if excess else "\nof "))
    assert (found["offset"], found["match"]) == (9, "intact" if excess else "words")


def test_the_text_of_a_mail_has_the_label(recoverer, cbind):
    mail = "From: ann@example.org\nTo: bob@example.net\nSubject: Closing\nMIME-Version: 1.0\n" \
           "Content-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 8bit\n\n" + LETTER
    signed = cbind("mail", "sign", "--key-file", "s1.key", stdin=mail.encode()).stdout
    body = email.message_from_bytes(signed).get_payload(decode=True).decode()
    assert protected(body)["words"] == words.label(LETTER)

    paste = "Ann wrote:\n" + body.replace("It's", "It\u2019s")
    assert recoverer.statuses(paste) == ["wrong-context"]
    entry, = recoverer.recover(paste)["unverified"]
    assert (entry["mail"], entry["text"]["line"], entry["text"]["match"]) == (True, 2, "words")
    found = recoverer.only(paste, allow_mail=1)
    assert (found["signature"]["mail"], found["unsigned"]) == (True, ["Ann wrote:"])
    assert recoverer.statuses(paste.replace("3 May", "4 May")) == ["modified"]
