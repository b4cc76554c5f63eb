"""The topics and the label of a message with a block."""
import email.policy
import re
import unicodedata

import cbor2

from support import reference

from .fields import field
from .items import Rules, fold, item, mend, sha, unicode_item
from .parts import Part, signed_part, signed_text

TOPICS = ["author", "recipients", "reply-to", "subject", "date", "message-id", "structure", "html",
          "attachments", "margins", "spacing", "quote", "thread", "encoding"]


def field_topics(lines, version=2):
    """`lines` are the top header's fields, each with its name in lower case."""
    def fields(*names):
        return b"".join(field(line) for name in names for key, line in lines if key == name)
    return {"author": fields(b"from"), "recipients": fields(b"to", b"cc"),
            "reply-to": fields(b"reply-to") + fields(b"mail-reply-to", b"mail-followup-to")
            * (version > 1), "subject": fields(b"subject"), "date": fields(b"date"),
            "message-id": fields(b"message-id"), "thread": fields(b"in-reply-to", b"references")}


def part_topics(root, covered, signed):
    """The leaf `covered` gives no content. `signed` is the one with the block, if any."""
    parts = list(root.walk())
    leaves = [part for part in parts if not part.children and part is not covered]
    twins = [part for part in leaves
             if part.type == b"text/html" and not part.attached and part.says() in (b"", b"inline")]
    return {"structure": b"".join(part.description(part is signed) for part in parts),
            "html": b"".join(part.leaf() for part in twins),
            "attachments": b"".join(part.leaf() for part in leaves if part not in twins),
            "margins": b"".join(item("X", fold(mend(margin)))
                                for part in parts for margin in part.margins)}


def topics(message, version=2):
    """The bytes of each topic of a signed message, by name."""
    Rules.version = version
    root = Part(message)
    signed = signed_part(root)
    covered, quote, _ = signed_text(signed)
    exact_quote = re.sub("\r\n?", "\n", unicodedata.normalize("NFC", quote.decode()))
    sources, shows_source = root.sources(signed)
    escapes = shows_source and signed.encoding == b"quoted-printable" and re.search(
        rb"(?im)(?!^=46)=(?:3[0-9]|[46][1-9a-f]|[57][0-9a])", signed.content)
    found = field_topics(root.fields, version) | part_topics(root, signed, signed) | {
        "spacing": (unicode_item(covered) + unicode_item(quote))
        * (signed.flowed if version > 1 else signed.delsp)
        + item("O", b"flowed" if signed.delsp else b"flowed-lines")
        * (signed.flowed and version > 1),
        "quote": reference.relax(exact_quote).encode(),
        "encoding": item("W", b"quoted-printable") * bool(signed.is_odd_quoted_printable())
        + signed.signed_spelling() + sources + item("W", b"escapes") * bool(escapes)
        + signed.overprinted_lines()}
    return {name: found[name] for name in (TOPICS if version > 1 else TOPICS[:12])}


def seal(by_topic, version=2):
    digests = [sha(topic) for topic in by_topic.values()]
    return [version, sha(b"".join(digests)), b"".join(digest[:2] for digest in digests)]


def label(message, version=2):
    return seal(topics(message, version), version)


def author_uri(message):
    author, = email.message_from_bytes(message, policy=email.policy.default)["From"].addresses
    return f"mailto:{author.username}@{author.domain.lower()}"


def check(message, public_key):
    """Checks a signed message's last signature, all of it, and returns the label's bytes."""
    Rules.version = 2
    covered, _, payload = signed_text(signed_part(Part(message)))
    protected, _, digest, signature = cbor2.loads(payload).value
    header = cbor2.loads(protected)
    lines = [reference.TYPE, f"Signer: {header[15][1]}"]
    public_key.verify(signature, reference.to_be_signed(protected, lines, digest))
    assert header["form"] == "relaxed" and digest == reference.digest(covered, "relaxed")
    assert header[15][2] == author_uri(message)
    assert header["mail"] == label(message, header["mail"][0])
    return cbor2.dumps(header["mail"])
