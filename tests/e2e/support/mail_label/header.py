"""The Cbind-Signature field."""
import base64
import re

import cbor2

from support import reference

from .block import TOPICS, author_uri, field_topics, part_topics, seal
from .items import SPACE, Rules, agreed, crlf, decode, item, sha, to_utf8, unfold
from .parts import BOUND_ON_TOP, Part

FIELD = re.compile(rb"(?im)^Cbind-Signature:(.*\n(?:[ \t].*\n)*)")
TOP_HEADER = rb"(?:[!-9;-~]+:[^\0\r\n]*(?:\r?\n|\Z)(?:[ \t][^\0\r\n]*(?:\r?\n|\Z))*)*"
CONTENT_FIELDS = BOUND_ON_TOP | {b"mime-version", b"content-type", b"content-transfer-encoding",
                                 b"content-disposition"}
TYPES = {"text": b"text/plain", "html": b"text/html"}


def read_field(message):
    """The first field's signed tags, as text and by name, and its COSE_Sign1."""
    tags, _, digits = FIELD.search(message)[1].translate(None, SPACE).decode().partition(";b=")
    return tags, dict(tag.split("=") for tag in tags.split(";")), base64.b64decode(digits)


def main_text(root, kind):
    """The part and its trimmed text, or None twice."""
    part = next((part for part in root.walk() if part.type == TYPES.get(kind)
                 and part.is_shown() and not part.is_named()), None)
    try:
        utf8 = part and to_utf8(decode(part.content, part.encoding), part.charset)
    except ValueError:
        return None, None
    return part, part and utf8.removeprefix("\ufeff".encode()).rstrip(b"\r\n")


def join_flowed(text, delsp):
    lines = [re.fullmatch(rb"(>*) ?(.*)", line) for line in text.split(b"\n")]
    joined = lines[0][0]
    for line, following in zip(lines, lines[1:]):
        flows = (line[2].endswith(b" ") and line[1] == following[1]
                 and b"-- " not in (line[2], following[2]))
        joined = (joined[:-1] if delsp else joined) + following[2] if flows else (
            joined + b"\n" + following[0])
    return joined


def main_spelling(part):
    data, items = decode(part.content, part.encoding), b""
    wide = part.charset.startswith((b"utf-16", b"utf-32"))
    if not agreed(data, part.charset) or (wide and part.flowed):
        items = item("W", unfold(part.charset)) + item("W", sha(crlf(data.rstrip(b"\r\n"))))
    if part.is_odd_quoted_printable():
        items += item("W", sha(crlf(part.content.rstrip(b"\r\n"))))
    return items


def final_line_ends(root, main):
    """Their item, if more text is shown behind them."""
    def is_alternative(part):
        return part and (part.type == b"multipart/alternative" or is_alternative(part.parent))
    parts = list(root.walk())
    is_continued = any(
        part.type in (b"text/plain", b"message/delivery-status", main.type)
        or (part.type == b"text/html" and not is_alternative(part))
        for part in parts[parts.index(main) + 1:] if part.says() in (b"", b"inline"))
    text = to_utf8(decode(main.content, main.encoding), main.charset)
    return item("W", sha(crlf(text[len(text.rstrip(b"\r\n")):]))) * is_continued


def leaf_digest(part):
    """The value of its U or B item, and the size that counts towards the l tag."""
    items = part.leaf()
    while items[:1] not in b"UB":
        items = items[9 + int.from_bytes(items[1:9], "big"):]
    try:
        data = decode(part.content, part.encoding)
    except ValueError:
        data = crlf(part.content)
    if items[:1] == b"U":
        data = to_utf8(data, part.charset).replace(b"\r\n", b"\n").removeprefix(b"\xef\xbb\xbf")
    return items[9:41], len(data)


def read_parsed(message, kind, relaxed):
    root = Part(message)
    leaves = [leaf for leaf in root.walk() if not leaf.children]
    plain, text = main_text(root, "text")
    passed_over = plain and not text.strip(SPACE) and any(
        leaf is not plain and leaf.content.strip(SPACE) for leaf in leaves)
    kinds = ["html"] if passed_over else TYPES
    assert kind == next((name for name in kinds if main_text(root, name)[0]), "parts")
    part, text = main_text(root, kind)
    found = field_topics(root.fields) | part_topics(root, part, None)
    found["encoding"] = (main_spelling(part) if part else b"") + root.sources()[0]
    if not part:
        leaves = [leaf_digest(leaf) for leaf in leaves[bool(passed_over and leaves[0] is plain):]]
        return found, (len(leaves), sum(size for _, size in leaves),
                       sha(b"".join(digest for digest, _ in leaves)))
    found["structure"] += final_line_ends(root, part)
    exact = text.replace(b"\r\n", b"\n")
    found["spacing"] = item("U", sha(exact))
    if relaxed:
        text = join_flowed(exact, part.delsp) if part.flowed else text
        return found, (1, len(text.translate(None, SPACE)), reference.digest(text, "relaxed"))
    return found, (1, len(exact), sha(exact))


def read_raw(message):
    header = re.match(TOP_HEADER, message)[0]
    blank_line = re.match(rb"\r?\n", message[len(header):])
    body = message[len(header) + (blank_line.end() if blank_line else 0):]
    fields = [(line.split(b":")[0].lower(), line)
              for line in re.split(rb"\r?\n(?![ \t])", header) if line]
    found = field_topics(fields)
    found["structure"] = (item("O", b"raw") + b"".join(
        item("F", name) + item("W", sha(crlf(line.partition(b":")[2].lstrip(b" \t"))))
        for name, line in fields if name in CONTENT_FIELDS)
        + item("W", b"broken-header") * bool(body and not blank_line)
        + item("W", b"large-header") * (len(header) + 2 > 2 ** 20))
    trimmed = body.rstrip(b"\r\n")
    is_mixed = 0 < body.count(b"\r\n") < body.count(b"\n")
    found["spacing"] = item("W", sha(crlf(body[len(trimmed):] or b"\n") + body * is_mixed))
    return found, (1, len(crlf(trimmed)), sha(crlf(trimmed)))


def read(message, kind, relaxed=False):
    """The bytes of each topic by name, and the main part's n, l and digest."""
    Rules.version = 2
    found, claim = read_raw(message) if kind == "raw" else read_parsed(message, kind, relaxed)
    return {name: found.get(name, b"") for name in TOPICS}, claim


def check(message, public_key):
    """Checks the first field, all of it. Returns the kind of its main part and its topics."""
    signed_tags, tags, payload = read_field(message)
    protected, _, digest, signature = cbor2.loads(payload).value
    claims = cbor2.loads(protected)
    public_key.verify(signature, reference.to_be_signed(
        protected, [f"Cbind-Signature: {signed_tags}"], digest))
    topics, claim = read(message, tags["m"], claims.get("form") == "relaxed")
    assert list(tags) == ["v", "d", "m", "n", "l"] and tags["v"] == "1"
    assert (int(tags["n"]), int(tags["l"]), digest) == claim
    assert (claims[15][1], claims[15][2]) == (tags["d"], author_uri(message))
    assert claims["mail"] == seal(topics)
    return tags["m"], topics
