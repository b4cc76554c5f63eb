"""A message as a tree that can be changed and written again, byte for byte where it is not changed.

It reads the generator's own mail with CR LF line ends. What it cannot take apart stays a leaf.
"""
import base64
import binascii
import dataclasses
import re

CRLF = b"\r\n"


@dataclasses.dataclass(eq=False)
class Field:
    name: bytes
    value: bytes  # all behind the colon, with its folds

    @property
    def key(self):
        return self.name.strip().lower().decode("latin-1")

    def unfolded(self):
        return self.value.replace(CRLF, b"").strip()


def parameter_pattern(name):
    return re.compile(rb';\s*%s\s*=\s*("(?:[^"\\]|\\.)*"|[^;\s]*)' % name.encode(), re.I | re.S)


def unquote(value):
    return re.sub(rb"\\(.)", rb"\1", value[1:-1]) if value.startswith(b'"') else value


def quote(value):
    return b'"%s"' % re.sub(rb'(["\\])', rb"\\\1", value)


def escape(data, mark=b"="):
    return b"".join(b"%s%02X" % (mark, byte) for byte in data)


def quoted_printable(data):
    """Unlike the standard library's encoder, this keeps a lone CR or LF."""
    def line(text):
        units = re.findall(rb"=..|.", re.sub(rb"[^ -<>-~]| \Z", lambda m: escape(m[0]), text))
        return b"=\r\n".join(b"".join(units[at:at + 25]) for at in range(0, len(units), 25))
    return CRLF.join(map(line, data.split(CRLF)))


def encode(data, encoding):
    if encoding == "base64":
        return base64.encodebytes(data).replace(b"\n", CRLF)
    return quoted_printable(data) if encoding == "quoted-printable" else data


class Part:
    def __init__(self, data, parent=None):
        self.parent, self.children, self.fields = parent, [], []
        header, self.body = (re.split(rb"(?:\A|\r\n)\r\n", data, maxsplit=1) + [b""])[:2]
        for line in filter(None, re.split(rb"\r\n(?![ \t])", header)):
            name, _, value = line.partition(b":")
            self.fields.append(Field(name, value))
        # A multipart's preamble and epilogue, and the delimiter lines around its children.
        self.margins, self.delimiters = [], []
        if self.type.startswith("multipart/") and (boundary := self.parameter("boundary")):
            self.split(boundary)
        elif self.type.startswith("message/") and self.encoding in ("7bit", "8bit"):
            self.children = [Part(self.body, self)]

    def split(self, boundary):
        pieces = re.split(rb"((?:\A|\r\n)--%s(?:--)?[ \t]*(?:\r\n|\Z))" % re.escape(boundary),
                          self.body)
        if len(pieces) >= 5:
            self.margins, self.delimiters = [pieces[0], pieces[-1]], pieces[1::2]
            self.children = [Part(piece, self) for piece in pieces[2:-1:2]]

    def __bytes__(self):
        body = self.body
        if self.delimiters:
            insides = [*map(bytes, self.children), self.margins[1]]
            body = self.margins[0] + b"".join(a + b for a, b in zip(self.delimiters, insides))
        elif self.children:
            body = bytes(self.children[0])
        return b"".join(b"%s:%s\r\n" % (f.name, f.value) for f in self.fields) + CRLF + body

    def walk(self):
        yield self
        for child in self.children:
            yield from child.walk()

    def leaves(self):
        return [part for part in self.walk() if not part.children]

    def texts(self):
        return [part for part in self.leaves() if part.type.startswith("text/")]

    def multiparts(self):
        return [part for part in self.walk() if part.delimiters]

    def named(self, *keys):
        """The fields with these names, in this part and all below it."""
        return [field for part in self.walk() for field in part.fields if field.key in keys]

    def field(self, key):
        return next((field for field in self.fields if field.key == key), None)

    def remove(self, key):
        self.fields = [field for field in self.fields if field.key != key]

    def set(self, name, value):
        if field := self.field(name.lower()):
            field.value = b" " + value
        else:
            self.fields.append(Field(name.encode(), b" " + value))

    def first_token(self, key, default):
        field = self.field(key)
        found = field and re.match(rb"[\w/+.-]+", field.unfolded())
        return found[0].decode().lower() if found else default

    @property
    def type(self):
        in_digest = self.parent and self.parent.type == "multipart/digest"
        return self.first_token("content-type", "message/rfc822" if in_digest else "text/plain")

    @property
    def encoding(self):
        return self.first_token("content-transfer-encoding", "7bit")

    @property
    def charset(self):
        return (self.parameter("charset") or b"utf-8").decode("latin-1").lower()

    def parameter(self, name):
        field = self.field("content-type")
        found = field and parameter_pattern(name).search(field.value)
        return found and unquote(found[1])

    def set_parameter(self, name, written):
        """Puts `written`, as in b'charset="utf-8"', in the place of the parameter `name`."""
        if not self.field("content-type"):
            self.set("Content-Type", self.type.encode())
        field = self.field("content-type")
        field.value = parameter_pattern(name).sub(b"", field.value)
        field.value += b"; " + written if written else b""

    def content(self):
        """Raises ValueError if it does not decode."""
        if self.encoding == "base64":
            return base64.b64decode(self.body)
        return binascii.a2b_qp(self.body) if self.encoding == "quoted-printable" else self.body

    def set_content(self, data, encoding=None):
        """Without `encoding`, keeps the present one if that can carry the data."""
        if not encoding and self.encoding in ("7bit", "8bit"):
            if re.search(rb"\0|\r(?!\n)|(?<!\r)\n", data):
                encoding = "base64"
            elif not data.isascii():
                encoding = "8bit"
        if encoding:
            self.set("Content-Transfer-Encoding", encoding.encode())
        self.body = encode(data, self.encoding)
