"""The "mail" label, written from doc/mail-format.md. It shares no code with src/mail.

Of malformed messages it knows only attached ones that lack parts or a closing line, and of charsets
those that Python knows by their label. It takes readers to agree on each such label.
"""
import base64
import contextlib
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
          "attachments", "margins", "spacing", "quote", "thread", "encoding"]
READ_AS = {"": "utf-8", "us-ascii": "utf-8", "iso-8859-1": "cp1252", "gb2312": "gb18030",
           "ks_c_5601-1987": "cp949", "shift_jis": "cp932", "latin1": "cp1252"}
DISPUTED = {"utf-7", "iso-2022-kr", "utf-32"}
GB18030_DISPUTED = "[\ue815-\ue864\U00020087\U00020089\U000200cc\U000215d7\U0002298f\U000241fe]"
UNBOUND = {b"content-type", b"content-disposition", b"mime-version", b"content-transfer-encoding",
           b"content-length", b"content-md5", b"x-mime-autoconverted"}
BOUND_ON_TOP = {b"content-id", b"content-description", b"content-location", b"content-base"}
UNSTRUCTURED = rb"subject|comments|thread-topic|content-description|x-.*"
IDENTITY = (b"", b"7bit", b"8bit", b"binary")


class Rules:
    """Of the label in hand."""
    version = 2


def item(tag, value=b""):
    if tag == "W" and Rules.version == 1:
        return b""
    return tag.encode() + len(value).to_bytes(8, "big") + value


def sha(data):
    return hashlib.sha256(data).digest()


def fold(data):
    return re.sub(rb"[ \t\r\n]+", b" ", data.strip(SPACE))


def unfold(data):
    return data.translate(None, b"\r\n")


def single_spaced(data):
    return unfold(data) == fold(data)


def mend(data):
    if Rules.version > 1:
        return data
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
    if encoding in IDENTITY:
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


def to_text(data, label):
    codec = READ_AS.get(label, label)
    try:
        return data.decode(codec)
    except UnicodeDecodeError:
        return data.decode({"cp1252": "latin-1", "cp1254": "iso-8859-9"}.get(codec, codec))


def to_utf8(data, label):
    label = label.decode("latin-1").lower()
    if label == "utf-7" or not re.fullmatch(r"([a-z0-9]+([-_.][a-z0-9]+)*)?", label):
        raise ValueError(label)
    try:
        return to_text(data, label).encode()
    except LookupError:
        raise ValueError(label) from None


def agreed(data, label):
    """Whether readers agree on the characters of these bytes."""
    label = label.decode("latin-1").lower()
    try:
        characters = to_text(data, label)
        exact = data.decode(label or "ascii")
        spelling = data if label in ("utf-16", "utf-32") else exact.encode(label or "ascii")
    except (ValueError, LookupError):
        return False
    return (label not in DISPUTED and exact == characters and spelling == data
            and not exact.startswith("\ufeff")
            and not (label == "gb18030" and re.search(GB18030_DISPUTED, exact))
            and (label == "utf-8" or not re.search("[\x80-\x9f]", exact)))


def header_utf8(data, label):
    """The text, and whether readers agree on it."""
    utf8 = to_utf8(data, label)
    if re.search(rb"[\x00-\x08\x0a-\x1f]", utf8):
        raise ValueError(data)
    return utf8, agreed(data, label)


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


def decode_words(value):
    """The text, whether it is portable, and whether two encoded words meet inside a word."""
    joined, after_encoded, portable, splits = b"", False, True, False
    for gap, word in re.findall(rb"([ \t\r\n]*)([^ \t\r\n]*)", value):
        encoded = b"=?" in word
        piece, is_agreed = encoded_word(word) if encoded else (word, True)
        if encoded and after_encoded:
            splits |= bool(fold(joined[-1:]) and fold(piece[:1]))
        else:
            joined += unfold(gap)
        joined, after_encoded, portable = joined + piece, encoded, portable and is_agreed
    if b"=?" in value:
        portable &= not (re.search(rb"\?[bB]\?[^?\s]*=\?=\s+=\?[^?]+\?[bB]\?", value)
                         or re.search(rb"(?:\A|\s)=\?[^?]*[.:]", value)
                         or b"=?" in joined or value.decode(errors="ignore").encode() != value)
    return joined, portable, splits


def text(value, place="unstructured"):
    """Its items, and whether it is portable in that place."""
    try:
        joined, portable, splits = decode_words(value)
        items = item("T", fold(joined))
        if b"=?" in value and (place == "structured"
                               or place == "name" and (splits or not fold(joined))
                               or place == "parameter" and re.search(rb'["\\]', joined)):
            portable = False
    except ValueError:
        joined, items, portable = value, item("X", fold(value)), place != "name"
    if place == "parameter" and not single_spaced(joined):
        items += item("W", unfold(joined))
    return items, portable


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
    value = value.strip(SPACE)
    capitals = sign and b"xn--" in domain.lower() and domain != domain.lower()
    return (item("A", local + sign + (domain.lower() if sign else domain))
            + (b"" if fold(value) == value and not capitals else item("W", unfold(value))))


def address_pieces(value):
    """Each piece's kind, its bytes, and whether white space stands before it."""
    rest, opens = value, True
    while fold(rest):
        spaced, rest = rest[:1] in SPACE, rest.lstrip(SPACE)
        if rest[:1] == b"(" and (size := comment_size(rest)):
            kind = "comment"
        elif rest[:1] in b",:;":
            kind, size = "separator", 1
        elif found := re.match(rb'<(?:%s|[^">])*>' % QUOTED, rest, re.S):
            kind, size = "angle", found.end()
        elif found := re.match(rb'(?:%s|[^"(),:;<>[\]\\])+' % QUOTED, rest, re.S):
            size, kind = len(found[0].rstrip(SPACE)), "name"
            if b"@" in re.sub(QUOTED, b"", found[0], flags=re.S):
                kind = "bare" if opens and rest[found.end():][:1] != b"<" else "stray"
        else:
            raise ValueError(value)
        yield kind, rest[:size], spaced
        rest, opens = rest[size:], kind == "separator" or (opens and kind == "comment")


def entry_is_regular(pieces, opens_group):
    comments = [data for kind, data, _ in pieces if kind == "comment"]
    shape = "".join({"name": "n", "stray": "n", "angle": "a", "bare": "b"}.get(kind, "")
                    for kind, _, _ in pieces)
    name = b"".join(data for kind, data, _ in pieces if kind in ("name", "stray"))
    spec = b"".join(data[1:-1] if kind == "angle" else data
                    for kind, data, _ in pieces if kind in ("angle", "bare"))
    if (shape not in (("", "n") if opens_group else ("", "n", "a", "na", "b"))
            or any(b"=?" in comment for comment in comments)
            or any("comment" in (one[0], two[0]) and not two[2]
                   for one, two in zip(pieces, pieces[1:]))
            or re.search(rb"[^ \t\r\n]\0|\0[^ \t\r\n]", re.sub(QUOTED, b"\0", name, flags=re.S))
            or (b"=?" in name and b"\\" in name)):
        return False
    if shape == "n" and not opens_group:
        return b'"' not in name and b"=?" not in name
    if shape.endswith("a"):
        plain = not re.search(rb'[ \t"(),:;<[\]\\]|=\?', spec.strip(SPACE))
        return (plain or single_spaced(spec)) if name.strip(SPACE + b'"\\') else (
            plain and not comments)
    return b"=?" not in spec


def addresses(value):
    try:
        pieces = list(address_pieces(value))
    except ValueError:
        return item("X", fold(value)), True
    results, entry = [], []
    for kind, data, spaced in pieces:
        if kind == "separator":
            results.append((item("S", data), entry_is_regular(entry, data == b":")))
            entry = []
            continue
        entry.append((kind, data, spaced))
        if kind == "comment":
            results += [(item("C"), True), text(data[1:-1], "structured")]
        elif kind == "name":
            name = re.sub(QUOTED, lambda found: b" " + unquote(found[0]) + b" ", data, flags=re.S)
            results += [text(name, "name")] if fold(name) else []
        else:
            results.append((item("X", fold(data)) if kind == "stray"
                            else address(data[1:-1] if kind == "angle" else data), True))
    if re.search(rb":[ \t\r\n]*;[ \t\r\n]", value):
        results.append((item("W", b"group"), True))
    return (b"".join(items for items, _ in results),
            entry_is_regular(entry, False) and all(portable for _, portable in results))


def field(line):
    name, _, value = mend(line).partition(b":")
    name = name.lower()
    if name in (b"from", b"to", b"cc", b"reply-to"):
        items, portable = addresses(value)
    elif name in (b"date", b"message-id"):
        items, portable = item("X", fold(value)), True
    else:
        items, portable = text(value, "unstructured" if re.fullmatch(UNSTRUCTURED, name)
                               else "structured")
    return item("F", name) + items + (b"" if portable else item("W", fold(value)))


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
    if not sections[0][0]:
        return joined, True
    utf8, is_agreed = header_utf8(joined, label)
    return utf8, is_agreed and b"=?" not in utf8 and label.lower()[:6] not in (b"utf-16", b"utf-32")


def parameter_items(sections):
    """Their items, and whether they are portable."""
    if not sections:
        return b"", True
    try:
        value, is_agreed = parameter_value(sections)
    except ValueError:
        return b"".join((item("O", b"*") if suffix.endswith(b"*") else b"") + item("X", fold(value))
                        for suffix, value in sections), True
    items, portable = text(value, "parameter")
    return items, portable and is_agreed


def section_is_regular(suffix, value, first_is_extended):
    quoted = value.startswith(b'"')
    inside = value[1:-1] if quoted else value
    if suffix.endswith(b"*"):
        lead = rb"[^']*'(?:(?![*%%'])%s)*'" % TOKEN if suffix in (b"*", b"*0*") else b""
        return first_is_extended and re.fullmatch(lead + rb"(?:(?![*'])%s)*" % TOKEN, inside)
    if not value.isascii() or not quoted and re.search(rb"['*]", value):
        return False
    return not suffix or (inside == inside.strip(SPACE)
                          and not (first_is_extended and b"%" in inside))


class Media:
    """A Content-Type or Content-Disposition value."""

    def __init__(self, value):
        found = re.match(rb"\s*((?:%s|/)*)" % TOKEN, value)
        self.kind, rest = found[1].lower(), value[found.end():]
        self.comments, self.parameters = b"", {}
        self.value, self.portable, spellings = value, True, {}
        pattern = rb"(%s+)\s*=\s*(%s|%s*(?=\s*;|\s*\Z|\s+\()|[^;]*)" % (TOKEN, QUOTED, TOKEN)
        while rest := rest.lstrip(SPACE):
            if rest[:1] == b";":
                rest = rest[1:].lstrip(SPACE)
                self.portable &= rest[:1] not in (b";", b"(")
                continue
            if rest[:1] == b"(" and (size := comment_size(rest)):
                self.comments, rest = self.comments + item("C", fold(rest[:size])), rest[size:]
                self.portable &= not self.parameters
                continue
            found = re.match(pattern, rest, re.S)
            if not found:
                raise ValueError(rest)
            name, star, section = found[1].lower().partition(b"*")
            if star:
                spelt = found[1][:len(name)]
                self.portable &= spellings.setdefault(name, spelt) == spelt
            self.parameters.setdefault(name, {})[star + section] = found[2].strip(SPACE)
            rest = rest[found.end():]
            self.portable &= bool(re.fullmatch(rb"%s|%s*" % (QUOTED, TOKEN), found[2], re.S)
                                  or len(rest.strip(SPACE)) < 2)
        for name, given in self.parameters.items():
            plain, sections = self.forms(name)
            extended = bool(sections) and sections[0][0].endswith(b"*")
            self.portable &= list(given.items()) == plain + sections and all(
                section_is_regular(*section, extended) for section in plain + sections)

    def forms(self, name):
        given = sorted(self.parameters[name].items(), key=lambda s: int(s[0].strip(b"*") or 0))
        return [s for s in given if not s[0]], [s for s in given if s[0]]

    def take(self, name):
        """Removes a parameter that is not bound, and returns its value."""
        if name not in self.parameters:
            return b""
        sections = max(self.forms(name), key=len)
        del self.parameters[name]
        if name == b"boundary":
            self.portable &= bool(re.fullmatch(rb'"[^< ].*|%s+' % TOKEN, sections[0][1], re.S))
            return sections[0][1].strip(b'"')
        value, is_agreed = parameter_value(sections)
        self.portable &= is_agreed and not re.search(rb'[ \t"\\<(]', value)
        return value

    def items(self):
        items, portable = self.comments, self.portable
        for name in sorted(self.parameters):
            (plain, one), (sectioned, two) = map(parameter_items, self.forms(name))
            items += item("K", name) + plain + (sectioned if sectioned != plain else b"")
            portable &= one and two
        return items + (b"" if portable else item("W", fold(self.value)))


class Part:
    def __init__(self, data, parent=None, padded=False, after=b""):
        """`after` is the line end that follows the part."""
        self.parent, self.children, self.after = parent, [], after
        self.padded, self.close_padded, self.unclosed = padded, False, False
        self.depth = parent.depth + 1 if parent else 0
        self.attached = bool(parent) and (parent.attached or not parent.margins)
        header, self.blank_line, self.content = (
            re.split(rb"(?:\A|\r?\n)(\r?\n)", data, maxsplit=1) + [b"", b""])[:3]
        self.touches = not self.blank_line and header.endswith(b"\n")
        header = header.removesuffix(b"\n").removesuffix(b"\r") if self.touches else header
        self.fields = [(line.split(b":")[0].lower(), line)
                       for line in re.split(rb"\r?\n(?![ \t])", header) if line]
        if not all(re.fullmatch(rb"[!-9;-~]+:(?:[^\0\r]|\r\n)*", line) for _, line in self.fields):
            raise ValueError(header)
        self.encoding = fold(self.get(b"content-transfer-encoding") or b"").lower()
        if Rules.version > 1 and fold(re.sub(rb"\(.*\)", b" ", self.encoding)) in IDENTITY[1:]:
            self.encoding = b""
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
        elif (self.type in (b"message/rfc822", b"message/global")[:Rules.version]
              and self.encoding in IDENTITY):
            try:
                self.children = [Part(self.content, self, after=after)]
            except ValueError:
                if self.attached:
                    raise

    def split(self, boundary):
        def cut(data, tail, before, **options):
            """The pieces, and between them whether the boundary line is padded."""
            line = rb"(\r?\n)?^--%s%s([ \t]*)(\r?\n|\Z)" % (boundary, tail)
            found = re.split(line, data, flags=re.M, **options)
            ends = [end or (last if number else before) for number, (end, last) in
                    enumerate(zip(found[1::4], [b""] + found[3::4]))]
            return found[::4], [bool(blanks) or (one == b"\r\n") != ((two or self.after) == b"\r\n")
                                for one, blanks, two in zip(ends, found[2::4], found[3::4])], ends
        pieces, padded, ends = cut(self.content, b"--", self.blank_line, maxsplit=1)
        self.unclosed = not padded and self.attached and Rules.version > 1
        inside, epilogue = pieces + [b""] * self.unclosed
        self.close_padded = any(padded)
        (preamble, *children), padded, before = cut(inside, b"", self.blank_line)
        if not children:
            raise ValueError("a multipart without parts")
        self.margins = [preamble, epilogue]
        self.children = [Part(child, self, is_padded, after) for child, is_padded, after in
                         zip(children, padded, before[1:] + (ends or [self.after]))]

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
        is_message = not self.parent or not self.parent.margins
        options = {b"mime": self.margins and is_message and self.get(b"mime-version") is not None,
                   b"signed": signed, b"utf-7": signed and self.charset == b"utf-7",
                   b"flowed": self.flowed and not signed, b"delsp": self.delsp and not signed}
        spellings = {
            b"padded": self.padded, b"close-padded": self.close_padded, b"unclosed": self.unclosed,
            b"untyped": self.get(b"content-type") is None and (
                self.is_named() or self.type != b"text/plain"),
            b"encoding": self.encoding not in IDENTITY and re.search(
                rb"\A[ \t]*\r?\n|[ \t]\Z", self.get(b"content-transfer-encoding"))}
        if not (signed or self.children or self.attached):
            spellings[b"no-body"] = not (self.blank_line or self.touches or not self.fields)
            spellings[b"empty-line"] = (self.blank_line and not self.content
                                        and self.encoding != b"base64")
        items += b"".join(item("O", name) for name, applies in options.items() if applies)
        return items + b"".join(item("W", name) for name, applies in spellings.items() if applies)

    def is_odd_quoted_printable(self):
        return self.encoding == b"quoted-printable" and re.search(
            rb"[\0\x80-\xff]|\r(?!\n)|[ \t](?:\r?\n|\Z)|=[^\n]\Z", self.content)

    def signed_spelling(self):
        data = decode(self.content, self.encoding)
        if self.charset.startswith((b"utf-16", b"utf-32")):
            utf8 = to_text(data, self.charset.decode()).removeprefix("\ufeff").encode()
            is_blank = not fold(utf8[:list(find_blocks(utf8))[-1][0]])
            return (b"" if is_blank or (agreed(data, self.charset) and not self.flowed)
                    else item("W", self.charset) + item("W", data[:2]))
        utf8 = to_text(data, self.charset.decode()).encode()
        lines = utf8[list(find_blocks(utf8))[-1][0]:].count(b"\n")
        data = data.rsplit(b"\n", lines + 1)[0] + b"\n"
        if agreed(data, self.charset):
            return b""
        reset = rb"|\x0f" if self.charset == b"iso-2022-kr" else rb"|\x1b\(B"
        data = re.sub(rb"(?:\s%s)*\Z" % (reset * self.charset.startswith(b"iso-2022")), b"", data)
        return item("W", self.charset) + item("W", sha(fold(data)))

    def is_file(self):
        return (self.says() not in (b"", b"inline") or self.is_named()
                or self.type not in (b"text/plain", b"text/html"))

    def leaf_spelling(self):
        if (self.encoding != b"base64" and not self.type.startswith((b"text/", b"message/"))
                and 0 < self.content.count(b"\r\n") < self.content.count(b"\n")):
            return item("W", sha(self.content))
        odd = self.is_odd_quoted_printable() or (self.type.startswith(b"message/")
                                                 and self.encoding not in IDENTITY)
        return item("W", sha(crlf(self.content))) if odd else b""

    def leaf(self):
        content, label = mend(self.content), unfold(self.charset)[:41]
        try:
            decoded = decode(content, self.encoding)
        except ValueError:
            return item("H", label) + item("E", self.encoding) + item("B", sha(crlf(content)))
        items = item("H", label) + item("B", sha(decoded))
        if self.type.startswith(b"text/") and not (Rules.version > 1 and self.is_file()):
            encoded = self.encoding in (b"base64", b"quoted-printable")
            with contextlib.suppress(ValueError):
                items = unicode_item(to_utf8(mend(decoded) if encoded else decoded, self.charset))
                wide = self.charset.startswith((b"utf-16", b"utf-32"))
                if not agreed(decoded, self.charset) or (wide and self.flowed):
                    items += item("W", label) + item("W", sha(crlf(decoded)))
        return items + self.leaf_spelling()


def unicode_item(utf8):
    return item("U", sha(utf8.removeprefix("\ufeff".encode()).replace(b"\r\n", b"\n")))


def signed_part(root):
    own = [part for part in root.walk() if not part.margins and not part.attached]
    return next(part for part in own if part.type == b"text/plain" and part.is_shown() and (
        part is own[0] or not part.is_named()))


def find_blocks(data):
    """The offset and payload of each block that is not rejected (doc/conformance.md)."""
    start = None
    for found in re.finditer(rb"(.*?)(?:\r?\n|\Z)", data):
        line = found[1]
        if start is None:
            if line == START:
                start, digits, in_headers = found.start(), b"", True
        elif line == END:
            if len(digits) % 4 == 0 and re.fullmatch(rb"[^=]*={0,2}", digits):
                yield start, base64.b64decode(digits)
            start = None
        elif in_headers and b": " in line:
            start = start if re.fullmatch(rb"[ -~]*", line) else None
        elif re.fullmatch(rb"[A-Za-z0-9+/= \t]*", line):
            digits, in_headers = digits + line.translate(None, SPACE), False
        else:
            start = None


def signed_text(part):
    """The covered text, the quote, and the last block's payload."""
    label = part.charset.decode()
    decoded = to_text(decode(part.content, part.encoding), label).encode()
    blocks = list(find_blocks(decoded))
    covered = re.sub(rb"(\r?\n){1,2}\Z", b"", decoded[:blocks[0][0]])
    quote = decoded[len(covered):blocks[-1][0]].strip(SPACE)
    return covered, quote, blocks[-1][1]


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
