"""MIME parts, and the blocks in the signed one."""
import base64
import contextlib
import re

from support.reference import END, START

from .fields import Media, field
from .items import (IDENTITY, SPACE, Rules, agreed, crlf, decode, fold, item, mend, sha, to_text,
                    to_utf8, unfold, unicode_item)

UNBOUND = {b"content-type", b"content-disposition", b"mime-version", b"content-transfer-encoding",
           b"content-length", b"content-md5", b"x-mime-autoconverted"}
BOUND_ON_TOP = {b"content-id", b"content-description", b"content-location", b"content-base"}


class Part:
    def __init__(self, data, parent=None, padded=False, after=b""):
        """`after` is the line end that follows the part."""
        self.parent, self.children, self.after = parent, [], after
        self.offset = 0  # in its parent's content
        self.padded, self.close_padded, self.unclosed = padded, False, False
        self.depth = parent.depth + 1 if parent else 0
        self.attached = bool(parent) and (parent.attached or not parent.margins)
        header, self.blank_line, self.content = (
            re.split(rb"(?:\A|\r?\n)(\r?\n)", data, maxsplit=1) + [b"", b""])[:3]
        self.header = data[:len(data) - len(self.blank_line + self.content)]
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
        for child, line in zip(self.children, re.finditer(
                rb"(?m)^--%s[ \t]*(?:\r?\n|\Z)" % boundary, inside)):
            child.offset = line.end()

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
            b"encoding": self.has_padded_encoding()}
        if not (signed or self.children or self.attached):
            spellings[b"no-body"] = not (self.blank_line or self.touches or not self.fields)
            spellings[b"empty-line"] = (self.blank_line and not self.content
                                        and self.encoding != b"base64")
        spellings[b"large-header"] = len(self.header) + 2 > 2 ** 20
        items += b"".join(item("O", name) for name, applies in options.items() if applies)
        return items + b"".join(item("W", name) for name, applies in spellings.items() if applies)

    def has_padded_encoding(self):
        return self.encoding not in IDENTITY and re.search(
            rb"\A[ \t]*\r?\n|[ \t]\Z", self.get(b"content-transfer-encoding"))

    def is_misread(self):
        if not self.children:
            return self.has_padded_encoding()
        return (self.media.is_odd() or self.get(b"content-type") is None or self.close_padded
                or any(child.padded for child in self.children))

    def around(self, inner):
        """The content up to the end of an inner part's header, and that behind the inner part."""
        start, part = 0, inner
        while part is not self:
            start += part.offset + len(part.header + part.blank_line) * (part is not inner)
            part = part.parent
        start += len(inner.header)
        return self.content[:start], self.content[start + len(inner.blank_line + inner.content):]

    def sources(self, signed=None):
        """The items of the outermost misread parts, and whether the signed part is in one."""
        if not self.is_misread():
            found = [child.sources(signed) for child in self.children]
            return b"".join(items for items, _ in found), any(holds for _, holds in found)
        if self is signed:
            return item("W", self.encoding), True
        holds = signed in self.walk()
        before, after = self.around(signed) if holds else (b"", self.content)
        after = after.lstrip(SPACE) if holds else after
        return item("W", sha(crlf(before) + crlf(after.rstrip(b"\r\n")))), holds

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

    def overprinted_lines(self):
        utf8 = to_text(decode(self.content, self.encoding), self.charset.decode()).encode()
        lines = [line.removeprefix("\ufeff".encode()).strip(b" \t\r") + b"\n"
                 for line in utf8[:list(find_blocks(utf8))[-1][0]].split(b"\n")
                 if b"\r" in line.rstrip(b"\r")]
        return item("W", sha(b"".join(lines))) if lines else b""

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
