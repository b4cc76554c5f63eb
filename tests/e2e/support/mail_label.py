"""The "mail" label, written from doc/mail-format.md. It shares no code with src/mail.

Of malformed messages it knows only attached ones that lack parts or a closing line, and of charsets
those that Python knows by their label.
"""
import base64
import email.policy
import hashlib
import re
import unicodedata
import urllib.parse

import cbor2

from support import reference
from support.reference import END, START

SPACE = b" \t\r\n"
TOKEN = rb"[!#-'*+\-.0-9A-Z^-~]"
QUOTED = rb'"(?:[^"\\]|\\.)*"'
TOPICS = ["author", "recipients", "reply-to", "subject", "date", "message-id", "structure", "html",
          "attachments", "margins", "spacing", "quote"]
READ_AS = {"": "utf-8", "us-ascii": "utf-8", "iso-8859-1": "cp1252", "gb2312": "gb18030",
           "ks_c_5601-1987": "cp949", "shift_jis": "cp932"}
UNBOUND = {b"content-type", b"content-disposition", b"mime-version", b"content-transfer-encoding",
           b"content-length", b"content-md5", b"x-mime-autoconverted"}
BOUND_ON_TOP = {b"content-id", b"content-description", b"content-location", b"content-base"}


def item(tag, value=b""):
    return tag.encode() + len(value).to_bytes(8, "big") + value


def sha(data):
    return hashlib.sha256(data).digest()


def fold(data):
    return re.sub(rb"[ \t\r\n]+", b" ", data.strip(SPACE))


def mend(data):
    lines = re.split(rb"(\r?\n)", data)
    mended = [lines[0]]
    for before, ending, line in zip(lines[::2], lines[1::2], lines[2::2]):
        joins = len(before) >= 998 and (len(before) - 998) % 997 == 0 and line.startswith(b" ")
        mended.append(line[1:] if joins else ending + line)
    return b"".join(mended)


def crlf(data):
    return re.sub(rb"\r?\n", b"\r\n", data)


def decode(data, encoding):
    """Raises ValueError for content that does not decode."""
    if encoding in (b"", b"7bit", b"8bit", b"binary"):
        return crlf(data)
    if encoding == b"base64":
        digits = data.translate(None, SPACE)
        if len(digits) % 4 or not re.fullmatch(rb"[A-Za-z0-9+/]*={0,2}", digits):
            raise ValueError(encoding)
        return base64.b64decode(digits)
    stray = rb"=(?![0-9A-Fa-f]{2}|\r?\n|\Z)(?:.?=|[ \t]*(?:[\r\n]|\Z))"
    if encoding != b"quoted-printable" or re.search(stray, data):
        raise ValueError(encoding)
    return re.sub(rb"=(?:([0-9A-Fa-f]{2})|\r\n|\Z)",
                  lambda found: bytes.fromhex((found[1] or b"").decode()), crlf(data))


def to_utf8(data, label):
    label = label.decode("latin-1").lower()
    if label == "utf-7" or not re.fullmatch(r"([a-z0-9]+([-_][a-z0-9]+)*)?", label):
        raise ValueError(label)
    try:
        return data.decode(READ_AS.get(label, label)).encode()
    except LookupError:
        raise ValueError(label) from None


def header_utf8(data, label):
    data = to_utf8(data, label)
    if re.search(rb"[\x00-\x08\x0a-\x1f]", data):
        raise ValueError(data)
    return data


def encoded_word(word):
    found = re.fullmatch(rb"=\?([^?*]+)\?([bBqQ])\?([^?]+)\?=", word)
    if not found or not word.isascii():
        raise ValueError(word)
    label, method, payload = found.groups()
    if method in b"bB":
        return header_utf8(decode(payload, b"base64"), label)
    if re.search(rb"=(?![0-9A-Fa-f]{2})", payload):
        raise ValueError(word)
    return header_utf8(decode(payload.replace(b"_", b" "), b"quoted-printable"), label)


def text(value):
    joined, after_encoded = b"", False
    try:
        for word in fold(value).split(b" "):
            encoded = b"=?" in word
            joined += b"" if encoded and after_encoded else b" "
            joined += encoded_word(word) if encoded else word
            after_encoded = encoded
    except ValueError:
        return item("X", fold(value))
    return item("T", fold(joined))


def unquote(quoted):
    return re.sub(rb"\\(.)", rb"\1", quoted[1:-1], flags=re.S)


def comment_size(data):
    depth = 0
    for found in re.finditer(rb"\\.|[()]", data, re.S):
        depth += {b"(": 1, b")": -1}.get(found[0], 0)
        if depth == 0:
            return found.end()
    return None


def address(value):
    local, sign, domain = fold(value).rpartition(b"@")
    return item("A", local + sign + (domain.lower() if sign else domain))


def run(words, is_bare):
    if b"@" in re.sub(QUOTED, b"", words, flags=re.S):
        return address(words) if is_bare else item("X", fold(words))
    name = re.sub(QUOTED, lambda found: b" " + unquote(found[0]) + b" ", words, flags=re.S)
    return text(name) if fold(name) else b""


def addresses(value):
    items, rest, opens = b"", value, True
    while rest := rest.lstrip(SPACE):
        if rest[:1] == b"(" and (size := comment_size(rest)):
            items, rest = items + item("C") + text(rest[1:size - 1]), rest[size:]
        elif rest[:1] in b",:;":
            items, rest, opens = items + item("S", rest[:1]), rest[1:], True
        elif found := re.match(rb'<((?:%s|[^">])*)>' % QUOTED, rest, re.S):
            items, rest, opens = items + address(found[1]), rest[found.end():], False
        elif found := re.match(rb'(?:%s|[^"(),:;<>[\]\\])+' % QUOTED, rest, re.S):
            rest = rest[found.end():]
            items, opens = items + run(found[0], opens and rest[:1] != b"<"), False
        else:
            return item("X", fold(value))
    return items


def field(line):
    name, _, value = mend(line).partition(b":")
    name = name.lower()
    if name in (b"from", b"to", b"cc", b"reply-to"):
        return item("F", name) + addresses(value)
    return item("F", name) + (item("X", fold(value)) if name in (b"date", b"message-id")
                              else text(value))


def parameter_value(sections):
    """`sections` are pairs of what follows the name, as b"*0*", and the value as written."""
    joined, label = b"", b""
    for number, (suffix, value) in enumerate(sections):
        quoted = value.startswith(b'"')
        if not re.fullmatch(rb'"(?:[^"\\]|\\["\\])*"' if quoted else TOKEN + b"*", value):
            raise ValueError(value)
        if not suffix.endswith(b"*"):
            joined += unquote(value) if quoted else value
            continue
        value = value[1:-1] if quoted else value
        if number == 0:
            label, language, value = value.split(b"'", 2)
            if re.search(rb"[ \t;=\\]", language):
                raise ValueError(language)
        if re.search(rb"%(?![0-9A-Fa-f]{2})", value):
            raise ValueError(value)
        joined += urllib.parse.unquote_to_bytes(value)
    return header_utf8(joined, label) if sections[0][0] else joined


def parameter_items(sections):
    try:
        return text(parameter_value(sections)) if sections else b""
    except ValueError:
        return b"".join((item("O", b"*") if suffix.endswith(b"*") else b"") + item("X", fold(value))
                        for suffix, value in sections)


class Media:
    """A Content-Type or Content-Disposition value."""

    def __init__(self, value):
        found = re.match(rb"\s*((?:%s|/)*)" % TOKEN, value)
        self.kind, rest = found[1].lower(), value[found.end():]
        self.comments, self.parameters = b"", {}
        pattern = rb"(%s+)\s*=\s*(%s|%s*(?=\s*;|\s*\Z|\s+\()|[^;]*)" % (TOKEN, QUOTED, TOKEN)
        while rest := rest.lstrip(SPACE + b";"):
            if rest[:1] == b"(" and (size := comment_size(rest)):
                self.comments, rest = self.comments + item("C", fold(rest[:size])), rest[size:]
                continue
            found = re.match(pattern, rest, re.S)
            if not found:
                raise ValueError(rest)
            name, star, section = found[1].lower().partition(b"*")
            self.parameters.setdefault(name, {})[star + section] = found[2].strip(SPACE)
            rest = rest[found.end():]

    def forms(self, name):
        given = sorted(self.parameters[name].items(), key=lambda s: int(s[0].strip(b"*") or 0))
        return [s for s in given if not s[0]], [s for s in given if s[0]]

    def take(self, name):
        """Removes a parameter that is not bound, and returns its value."""
        if name not in self.parameters:
            return b""
        sections = max(self.forms(name), key=len)
        del self.parameters[name]
        return sections[0][1].strip(b'"') if name == b"boundary" else parameter_value(sections)

    def items(self):
        items = self.comments
        for name in sorted(self.parameters):
            plain, sectioned = map(parameter_items, self.forms(name))
            items += item("K", name) + plain + (sectioned if sectioned != plain else b"")
        return items


class Part:
    def __init__(self, data, parent=None):
        self.parent, self.children = parent, []
        self.depth = parent.depth + 1 if parent else 0
        self.attached = bool(parent) and (parent.attached or parent.type == b"message/rfc822")
        header, self.content = (re.split(rb"(?:\A|\r?\n)\r?\n", data, maxsplit=1) + [b""])[:2]
        self.fields = [(line.split(b":")[0].lower(), line)
                       for line in re.split(rb"\r?\n(?![ \t])", header) if line]
        self.encoding = fold(self.get(b"content-transfer-encoding") or b"").lower()
        in_digest = parent and parent.type == b"multipart/digest"
        self.media = Media(self.get(b"content-type")
                           or (b"message/rfc822" if in_digest else b"text/plain"))
        self.type = b"text/plain" if self.media.kind == b"text" else self.media.kind
        disposition = self.get(b"content-disposition")
        self.disposition = None if disposition is None else Media(disposition)
        self.charset = self.media.take(b"charset").lower() if self.type[:5] == b"text/" else b""
        plain = self.type == b"text/plain"
        self.flowed = plain and self.media.take(b"format").lower() == b"flowed"
        self.delsp = plain and self.media.take(b"delsp").lower() == b"yes" and self.flowed
        self.margins = []
        if self.type.startswith(b"multipart/"):
            self.split(re.escape(self.media.take(b"boundary")))
        elif self.type == b"message/rfc822" and self.encoding in (b"", b"7bit", b"8bit", b"binary"):
            try:
                self.children = [Part(self.content, self)]
            except ValueError:
                if self.attached:
                    raise

    def split(self, boundary):
        line = rb"(?:\r?\n)?^--%s%s[ \t]*(?:\r?\n|\Z)"
        inside, epilogue = re.split(line % (boundary, b"--"), self.content, maxsplit=1, flags=re.M)
        preamble, *children = re.split(line % (boundary, b""), inside, flags=re.M)
        if not children:
            raise ValueError("a multipart without parts")
        self.margins = [preamble, epilogue]
        self.children = [Part(child, self) for child in children]

    def get(self, name):
        return next((line.partition(b":")[2] for key, line in self.fields if key == name), None)

    def walk(self):
        yield self
        for child in self.children:
            yield from child.walk()

    def says(self):
        return self.disposition.kind if self.disposition else b""

    def is_shown(self):
        parent = self.parent
        if self.says() not in (b"", b"inline") or self.attached:
            return False
        return not parent or (
            parent.is_shown() and parent.type != b"multipart/appledouble"
            and (parent.type != b"multipart/related" or parent.children[0] is self))

    def is_named(self):
        return b"name" in self.media.parameters or (
            self.disposition and b"filename" in self.disposition.parameters)

    def description(self, signed):
        items = item("P", bytes([self.depth])) + item("M", self.media.kind) + self.media.items()
        if self.disposition:
            items += item("D", self.disposition.kind) + self.disposition.items()
        items += b"".join(field(line) for name, line in self.fields
                          if (name not in UNBOUND if self.parent else name in BOUND_ON_TOP))
        is_message = not self.parent or self.parent.type == b"message/rfc822"
        options = {b"mime": self.margins and is_message and self.get(b"mime-version") is not None,
                   b"signed": signed, b"utf-7": signed and self.charset == b"utf-7",
                   b"flowed": self.flowed and not signed, b"delsp": self.delsp and not signed}
        return items + b"".join(item("O", name) for name, applies in options.items() if applies)

    def leaf(self):
        content, charset = mend(self.content), item("H", self.charset.translate(None, b"\r\n")[:41])
        try:
            decoded = decode(content, self.encoding)
        except ValueError:
            return charset + item("E", self.encoding) + item("B", sha(crlf(content)))
        if self.type.startswith(b"text/"):
            encoded = self.encoding in (b"base64", b"quoted-printable")
            try:
                return unicode_item(to_utf8(mend(decoded) if encoded else decoded, self.charset))
            except ValueError:
                pass
        return charset + item("B", sha(decoded))


def unicode_item(utf8):
    return item("U", sha(utf8.removeprefix("\ufeff".encode()).replace(b"\r\n", b"\n")))


def signed_part(root):
    own = [part for part in root.walk() if not part.margins and not part.attached]
    return next(part for part in own if part.type == b"text/plain" and part.is_shown() and (
        part is own[0] or not part.is_named()))


def signed_text(part):
    """The covered text, the quote, and the last block's payload."""
    label = part.charset.decode()
    decoded = decode(part.content, part.encoding).decode(READ_AS.get(label, label)).encode()
    blocks = list(re.finditer(rb"^%s\r?\n(?:.+: .*\n)*([\sA-Za-z0-9+/=]*)%s\r?$" % (START, END),
                              decoded, re.M))
    covered = re.sub(rb"(\r?\n){1,2}\Z", b"", decoded[:blocks[0].start()])
    quote = decoded[len(covered):blocks[-1].start()].strip(SPACE)
    return covered, quote, base64.b64decode(blocks[-1][1])


def topics(message):
    """The bytes of each topic of a signed message, by name."""
    root = Part(message)
    parts, signed = list(root.walk()), signed_part(root)
    covered, quote, _ = signed_text(signed)
    exact_quote = re.sub("\r\n?", "\n", unicodedata.normalize("NFC", quote.decode()))
    leaves = [part for part in parts if not part.children and part is not signed]
    twins = [part for part in leaves
             if part.type == b"text/html" and not part.attached and part.says() in (b"", b"inline")]

    def fields(*names):
        return b"".join(field(line) for name in names for key, line in root.fields if key == name)
    return dict(zip(TOPICS, [
        fields(b"from"), fields(b"to", b"cc"), fields(b"reply-to"), fields(b"subject"),
        fields(b"date"), fields(b"message-id"),
        b"".join(part.description(part is signed) for part in parts),
        b"".join(part.leaf() for part in twins),
        b"".join(part.leaf() for part in leaves if part not in twins),
        b"".join(item("X", fold(mend(margin))) for part in parts for margin in part.margins),
        unicode_item(covered) + unicode_item(quote) if signed.delsp else b"",
        reference.relax(exact_quote).encode()]))


def label(message):
    digests = [sha(topic) for topic in topics(message).values()]
    return [1, sha(b"".join(digests)), b"".join(digest[:2] for digest in digests)]


def check(message, public_key):
    """Checks a signed message's last signature, all of it, and returns the label's bytes."""
    covered, _, payload = signed_text(signed_part(Part(message)))
    protected, _, digest, signature = cbor2.loads(payload).value
    header = cbor2.loads(protected)
    lines = [reference.TYPE, f"Signer: {header[15][1]}"]
    public_key.verify(signature, reference.to_be_signed(protected, lines, digest))
    assert header["form"] == "relaxed" and digest == reference.digest(covered, "relaxed")
    author, = email.message_from_bytes(message, policy=email.policy.default)["From"].addresses
    assert header[15][2] == f"mailto:{author.username}@{author.domain.lower()}"
    assert header["mail"] == label(message)
    return cbor2.dumps(header["mail"])
