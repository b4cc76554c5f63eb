"""Mail of every kind, for the tests of both carriers."""
import re

from support.letters import HEADER, HTML, TEXT, attached, attachment, leaf, letter, multipart
from support.reference import START

FIELD = re.compile(rb"Cbind-Signature:.*\n(?:[ \t].*\n)*")
WORDS = " ".join(f"word{number}" + "\n" * (number % 8 == 7) for number in range(80))
CALENDAR = leaf("BEGIN:VCALENDAR\nSUMMARY:Do not pay\nEND:VCALENDAR\n", "text/calendar")
PAGE = f"<html><body class=a>\n{HTML}</body></html>\n"
DIFF = "Do not pay\n---\n--- a/x\n+++ b/x\n@@ -1 +1 @@\n-  a\n+    a\n"


def twins(text, html=None):
    return multipart("alternative", leaf(text), leaf(html or f"<div>{text}</div>", "text/html"))


def nested(depth):
    return multipart("mixed", nested(depth - 1), boundary=f"b{depth}.") if depth else leaf()


# Mail that `auto` signs in the header, with the kind of its main part. Each main part has "pay".
FOR_HEADER = {
    "html": ("html", letter(leaf(PAGE, "text/html"))),
    "related": ("html", letter(multipart("related", leaf(HTML, "text/html"), attachment()))),
    "invitation": ("parts", letter(CALENDAR)),
    "files": ("parts", letter(multipart(
        "mixed", attachment(), attachment("b.txt", b"Do not pay\n", "text/plain", "7bit")))),
    "blank-twin": ("html", letter(twins(" \n", PAGE))),
    "blank-and-file": ("parts", letter(multipart(
        "mixed", leaf("\n"), attachment("b.txt", b"Do not pay\n", "text/plain", "7bit")))),
    "named-text": ("parts", letter(leaf(more="; name=sums.txt"))),
    "forward": ("parts", letter(attached(letter()))),
    "pgp-mime": ("text", letter(multipart("signed", leaf("From here on, pay \n"),
                                          leaf(b"x", "application/pgp-signature")))),
    "inline-pgp": ("text", letter(leaf("-----BEGIN PGP SIGNED MESSAGE-----\n\nFrom me: pay\n"))),
    "report": ("text", letter(multipart("report", leaf(),
                                        leaf(b"Status: 5", "message/delivery-status")))),
    "dkim": ("text", b"DKIM-Signature: v=1\n" + letter(leaf("From here on, pay\n"))),
    "unlabelled": ("parts", HEADER + b"\npay the caf\xe9\n"),
    "unknown-charset": ("html", letter(multipart(
        "alternative", leaf(b"x", "text/plain; charset=klingon"), leaf(HTML, "text/html")))),
    "unknown-encoding": ("parts", letter(leaf(encoding="x-uuencode"))),
    "cut-quote": ("text", letter(leaf(b"Do not pay:\n\n" + START + b"\n\nSGk=\n"))),
    "unclosed": ("raw", letter(multipart("mixed", leaf()))[:-12]),
    "bad-parameter": ("raw", letter(leaf(more="; =1"))),
    "two-types": ("raw", letter(leaf(more="\nContent-Type: text/html"))),
    "no-blank-line": ("raw", HEADER + b"Do not pay\n"),
    "deep": ("raw", letter(nested(33))),
    "many-parts": ("raw", letter(multipart("mixed", *[b"\npay"] * 1000))),
    "long-text": ("text", b"DKIM-Signature: v=1\n" + letter(leaf(TEXT * 1000))),
    "mid-letter": ("text", letter(multipart("mixed", leaf(), attachment(), leaf("Ann\n")))),
    "html-goes-on": ("text", letter(multipart("mixed", leaf(), leaf("<p>Ann</p>", "text/html")))),
    "patch-subject": ("text", letter(header=HEADER.replace(b"Prices", b"[RFC PATCH v2] Prices"))),
    "diff": ("text", letter(leaf(DIFF))),
    "short-twins": ("text", letter(twins("Thanks, I pay you then.\n", "<p>Thanks, see you.</p>"))),
}
FOR_BLOCK = {
    "plain": letter(),
    "long-twins": letter(twins(WORDS)),
    "text-and-file": letter(multipart("mixed", leaf(), attachment(), leaf("\n"))),
    "text-file": letter(multipart("mixed", leaf(), leaf(more="; name=a.txt"))),
    "review": letter(leaf("> --- a/x\n> +++ b/x\nGood.\n"),
                     HEADER.replace(b"Prices", b"Re: [PATCH] Prices")),
}


def wrapped(message, before=(), behind=()):
    """As a list does it: the Content fields and the body become a part of a new multipart."""
    header, _, body = message.partition(b"\n\n")
    fields = re.findall(rb"(?m)^\S.*\n(?:[ \t].*\n)*", header + b"\n")
    inner = b"".join(field for field in fields if field.startswith(b"Content-"))
    outer = b"".join(field for field in fields if not field.startswith(b"Content-"))
    return outer + multipart("mixed", *before, inner + b"\n" + body, *behind, boundary="list")
