"""The journeys of doc/mail.md's table. real_journeys.py takes them through the real programs."""
import collections
import email
import pathlib
import re

from support.letters import HEADER, attached, leaf, letter, multipart
from support.paths import skip

FROZEN = pathlib.Path(__file__).parents[1] / "journeys"
# Label 1's letters were signed by release 0.1.0, with old.pub's key.
SIGNINGS = ("block", "header", "label-1")

TEXT = "Dear Bob,\n\nshall we meet at noon? The table by the window\nis free.\n\nAnn\n"
FLOWED = ("You wrote:\n> I could come on any day of the week, as long as it is not \n"
          "> before eleven.\n\nThen let us meet at noon, at the table by the window, which \n"
          "is free.\n")
LETTERS = {
    "plain": letter(leaf(TEXT, encoding="7bit")),
    "twin": letter(multipart("alternative", leaf(TEXT, encoding="7bit"),
                             leaf("<p>Shall we meet?</p>\n", "text/html", encoding="7bit"))),
    "from-line": letter(leaf("Bob,\n\nFrom Monday on we meet at noon.\n", encoding="7bit")),
    "flowed": letter(leaf(FLOWED, encoding="7bit", more="; format=flowed")),
}

LISTS = {"footer": ["footer"], "header": ["header"], "both": ["header", "footer"], "tag": ["tag"],
         "munge": ["munge_from"], "all": ["header", "footer", "tag", "munge_from"],
         "wrap": ["wrap_message", "footer"]}
POSTS = [("footer", "plain"), ("header", "plain"), ("both", "twin"), ("tag", "plain"),
         ("footer", "from-line"), ("munge", "plain"), ("all", "plain"), ("all", "twin"),
         ("wrap", "plain")]


def body_of(message):
    return message.split(b"\n\n", 1)[1]


def with_body(message, change):
    return message[:-len(body_of(message))] + change(body_of(message))


def answer(body, author=b"help@example.org"):
    """Another message, from the signer's own domain."""
    return letter(body, b"From: " + author + b"\nTo: ann@example.org\nSubject: Re: Prices for May\n"
                  b"Date: Thu, 01 Jan 2026 10:00:00 +0100\nMessage-ID: <2@example.org>\n")


def reply_to(message):
    """As Outlook quotes."""
    return answer(leaf(b"Fine by me.\n\n-----Original Message-----\n" + HEADER + b"\n"
                       + body_of(message), encoding="7bit"), b"dave@example.org")


def quoted(text):
    return b"".join(b"> " + line for line in text.splitlines(True))


def joined(text):
    return text.replace(b" \n> ", b" ").replace(b" \n", b" ")


# `source` names a real program's output, to which `change` is then made.
Journey = collections.namedtuple("Journey", "source change", defaults=[bytes])
JOURNEYS = {
    "Postfix relays it": Journey("plain"),
    "Mailman tags the subject": Journey("tag.plain"),
    "Mailman adds a footer": Journey("footer.plain"),
    "Mailman puts a header above the text": Journey("header.plain"),
    "Mailman adds a header and a footer as parts": Journey("both.twin"),
    "Mailman adds a footer and writes `>From `": Journey("footer.from-line"),
    "Mailman rewrites From": Journey("munge.plain"),
    "Mailman rewrites From, with tag, header and footer": Journey("all.plain"),
    "The same, with header and footer as parts": Journey("all.twin"),
    "Mailman wraps it in a message of its own": Journey("wrap.plain"),
    "Flowed lines are joined, quoted ones too": Journey(
        "flowed", lambda message: with_body(message, joined)),
    "Each line gets a space at its end": Journey(
        "plain", lambda message: with_body(message, lambda text: text.replace(b"\n", b" \n"))),
    "A signed reply quotes it without `>`": Journey("reply"),
    "An unsigned auto-reply or inline forward quotes it": Journey("plain", reply_to),
    "An unsigned reply quotes it with `>`": Journey(
        "plain", lambda message: answer(leaf(b"Ann wrote:\n" + quoted(body_of(message))))),
    "An unsigned digest has it as a text part": Journey(
        "plain", lambda message: answer(multipart("mixed", leaf("Today's topics\n"),
                                                  leaf(body_of(message))))),
    "An unsigned forward attaches it": Journey(
        "plain", lambda message: answer(multipart("mixed", leaf("See below.\n"),
                                                  attached(message)))),
}


def arrived(folder, signing, name):
    journey = JOURNEYS[name]
    return journey.change((folder / signing / f"{journey.source}.eml").read_bytes())


def trust(folder):
    return "--trust", folder / "s1.pub", "--trust", folder / "old.pub"


def with_another_word(message):
    """The hour changes in each text part, however that is encoded."""
    tree = email.message_from_bytes(message)
    parts = [part for part in tree.walk() if part.get_content_type() == "text/plain"
             and b"noon" in part.get_payload(decode=True)]
    assert parts
    for part in parts:
        text = part.get_payload(decode=True).replace(b"noon", b"nine")
        del part["Content-Transfer-Encoding"]
        part.set_payload(text.decode("ascii"))
    return tree.as_bytes()


def proven(result):
    return [entry for entry in result["contains"] if entry["signer"]]


def cell(result):
    reason = "" if result["reason"] == "ok" else f" {result['reason']}"
    return f"`{result['verdict']}`{reason}" + ("; listed" if proven(result) else "")


def dkim_result(folder, message):
    try:
        import dkim
    except ImportError:
        skip("python3-dkim is not installed")
    if "DKIM-Signature" not in email.message_from_bytes(message):
        return "none"
    record = (folder / "dkim.txt").read_bytes().strip()
    holds = dkim.verify(re.sub(rb"\r?\n", b"\r\n", message), dnsfunc=lambda *_, **__: record)
    return "pass" if holds else "fail"


def table(folder, post):
    rows = ["| Journey | Block | Header | DKIM |", "|---|---|---|---|"]
    for name in JOURNEYS:
        messages = [arrived(folder, signing, name) for signing in ("block", "header")]
        (by_dkim,) = {dkim_result(folder, message) for message in messages}
        cells = [cell(post.verify(message, *trust(folder))) for message in messages]
        rows.append(f"| {name} | {' | '.join(cells)} | {by_dkim} |")
    return "\n".join(rows) + "\n"
