"""The label's items, and content that is decoded for them."""
import base64
import hashlib
import re

SPACE = b" \t\r\n"
READ_AS = {"": "utf-8", "us-ascii": "utf-8", "iso-8859-1": "cp1252", "gb2312": "gb18030",
           "ks_c_5601-1987": "cp949", "shift_jis": "cp932", "latin1": "cp1252"}
DISPUTED = {"utf-7", "iso-2022-kr", "utf-32"}
GB18030_DISPUTED = "[\ue815-\ue864\U00020087\U00020089\U000200cc\U000215d7\U0002298f\U000241fe]"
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


def unicode_item(utf8):
    return item("U", sha(utf8.removeprefix("\ufeff".encode()).replace(b"\r\n", b"\n")))
