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


def topics(message, version=2):
    """The bytes of each topic of a signed message, by name."""
    Rules.version = version
    root = Part(message)
    parts, signed = list(root.walk()), signed_part(root)
    covered, quote, _ = signed_text(signed)
    exact_quote = re.sub("\r\n?", "\n", unicodedata.normalize("NFC", quote.decode()))
    leaves = [part for part in parts if not part.children and part is not signed]
    twins = [part for part in leaves
             if part.type == b"text/html" and not part.attached and part.says() in (b"", b"inline")]

    def fields(*names):
        return b"".join(field(line) for name in names for key, line in root.fields if key == name)
    return dict(zip(TOPICS if version > 1 else TOPICS[:12], [
        fields(b"from"), fields(b"to", b"cc"),
        fields(b"reply-to") + fields(b"mail-reply-to", b"mail-followup-to") * (version > 1),
        fields(b"subject"),
        fields(b"date"), fields(b"message-id"),
        b"".join(part.description(part is signed) for part in parts),
        b"".join(part.leaf() for part in twins),
        b"".join(part.leaf() for part in leaves if part not in twins),
        b"".join(item("X", fold(mend(margin))) for part in parts for margin in part.margins),
        (unicode_item(covered) + unicode_item(quote))
        * (signed.flowed if version > 1 else signed.delsp)
        + item("O", b"flowed" if signed.delsp else b"flowed-lines")
        * (signed.flowed and version > 1),
        reference.relax(exact_quote).encode(), fields(b"in-reply-to", b"references"),
        item("W", b"quoted-printable") * bool(signed.is_odd_quoted_printable())
        + signed.signed_spelling()]))


def label(message, version=2):
    digests = [sha(topic) for topic in topics(message, version).values()]
    return [version, sha(b"".join(digests)), b"".join(digest[:2] for digest in digests)]


def check(message, public_key):
    """Checks a signed message's last signature, all of it, and returns the label's bytes."""
    Rules.version = 2
    covered, _, payload = signed_text(signed_part(Part(message)))
    protected, _, digest, signature = cbor2.loads(payload).value
    header = cbor2.loads(protected)
    lines = [reference.TYPE, f"Signer: {header[15][1]}"]
    public_key.verify(signature, reference.to_be_signed(protected, lines, digest))
    assert header["form"] == "relaxed" and digest == reference.digest(covered, "relaxed")
    author, = email.message_from_bytes(message, policy=email.policy.default)["From"].addresses
    assert header[15][2] == f"mailto:{author.username}@{author.domain.lower()}"
    assert header["mail"] == label(message, header["mail"][0])
    return cbor2.dumps(header["mail"])
