"""Each refusal names the field or line that is to blame."""
import pytest

from support.carriers import nested
from support.letters import HEADER, Post, attachment, leaf, letter, multipart
from support.reference import START

MIXED = letter(multipart("mixed", leaf(), attachment()))
# The message, its reason, the start of the line to blame, the field, and words of the cause.
REFUSED = [
    (HEADER + b"no field\n\nHi\n", "malformed", b"no field", None, "neither a field nor a fold"),
    (HEADER + b"X: a\rb\n\nHi\n", "malformed", b"X: a", None, "bare CR"),
    (letter(leaf(more="; =1")), "malformed", b"Content-Type", "Content-Type", "no valid name"),
    (letter(leaf(more="; a")), "malformed", b"Content-Type", "Content-Type", "name=value"),
    (letter(leaf(more='; a="')), "malformed", b"Content-Type", "Content-Type", "quote"),
    (letter(leaf(more="; a=1; a=2")), "malformed", b"Content-Type", "Content-Type", "two values"),
    (letter(leaf(kind="plain")), "malformed", b"Content-Type", "Content-Type", "type/subtype"),
    (letter(leaf(more="\ncontent-type: a/b")), "malformed", b"content-type", "Content-Type",
     "twice"),
    (MIXED.replace(b"; filename", b" filename"), "malformed", b"Content-Disposition",
     "Content-Disposition", "semicolon"),
    (MIXED[:-12], "malformed", b"Content-Type: multipart", "Content-Type", "no closing boundary"),
    (MIXED.replace(b"boundary=", b"b="), "malformed", b"Content-Type: multipart", "Content-Type",
     "no boundary parameter"),
    (MIXED.replace(b"Dear", b"--=_mixedx"), "malformed", b"--=_mixedx", None, "but is none"),
    (letter(nested(33)), "too-complex", b"Content-Type: text", None, "32 levels"),
    (HEADER + b"FROM: b@example.org\n\n", "no-author", b"FROM", "From", "twice"),
    (b"To: a@b\nFrom: a, b\n\n", "no-author", b"From", "From", "exactly one"),
    (b"To: a@b\nFrom: [Help] Ann <ann@example.org>\n\n", "no-author", b"From", "From", "quotes"),
    (b"To: a@b\n\n", "no-author", None, "From", "missing"),
    (HEADER + b"\nDear\ncaf\xe9\n", "undecodable", b"caf", None, "not UTF-8"),
    (letter(leaf(charset="klingon", codec="utf-8")), "undecodable", b"Content-Type",
     "Content-Type", "charset is unknown"),
    (letter(leaf(encoding="base64")) + b"!\n", "undecodable", b"Content-Transfer",
     "Content-Transfer-Encoding", "not valid in this encoding"),
    (letter(leaf(kind="text/html")), "no-text", b"Content-Type", "Content-Type", "text/plain"),
    (letter(leaf(more="; name=a")), "no-text", b"Content-Type", "Content-Type", "named file"),
    (letter(multipart("report", leaf())), "report", b"Content-Type: multipart", "Content-Type",
     "no block"),
    (letter(header=HEADER + b"DKIM-Signature: v=1\n"), "dkim-signed", b"DKIM", "DKIM-Signature",
     "body"),
    (letter(leaf(b"See:\n\n" + START + b"\n")), "unclosed-block", b"See:", None, "block"),
]


@pytest.fixture
def post(cbind, folder):
    return Post(cbind, folder)


@pytest.mark.parametrize("message, reason, start, field, words", REFUSED,
                         ids=[row[4] for row in REFUSED])
def test_a_refusal_names_its_cause(post, message, reason, start, field, words):
    result, _ = post.try_signing(message)
    assert (result["reason"], result["field"]) == (reason, field) and words in result["cause"]
    assert result["line"] == (start and 1 + next(
        index for index, line in enumerate(message.split(b"\n")) if line.startswith(start)))
    if reason in ("malformed", "too-complex"):
        assert post.verify(message)["cause"] == result["cause"]


def test_the_command_counts_lines_as_the_file_does(cbind, folder):
    message = b"From ann Thu Jan  1 09:00:00 2026\n" + letter(leaf(more="; =1"))
    cause = b"line 8, Content-Type: a parameter has no valid name\n"
    assert cause in cbind("mail", "sign", "--key-file", "s1.key", stdin=message).stderr
    assert cause in cbind("mail", "verify", "--trust", "s1.pub", stdin=message).stdout
