"""Charsets, their labels, byte order marks and shift sequences."""
import base64
import re

from readers.rewrites.dice import kind

# Python's codec, and labels that mean it or something near it.
LABELS = {
    "utf-8": "utf-8 utf8 us-ascii ascii us 646 cp65001 unicode-1-1-utf-8 unknown-8bit x-unknown "
             "default ansi_x3.4-1968 iso646-us",
    "cp1252": "windows-1252 iso-8859-1 latin1 l1 cp1252 x-cp1252 win-1252 8859-1 iso88591 cp819",
    "latin-1": "iso-8859-1 windows-1252",
    "iso-8859-15": "iso-8859-15 latin9 latin-9 iso885915", "iso-8859-2": "iso-8859-2 latin2",
    "cp1254": "windows-1254 iso-8859-9", "cp1251": "windows-1251 cp1251", "cp1258": "windows-1258",
    "cp1255": "windows-1255 iso-8859-8-i", "cp874": "tis-620 windows-874 iso-8859-11",
    "koi8-r": "koi8-r koi8 koi8-u koi8-ru", "iso-8859-5": "iso-8859-5 cyrillic",
    "cp850": "ibm850 cp858", "cp866": "ibm866", "mac-roman": "macintosh mac x-mac-roman",
    "mac-cyrillic": "x-mac-cyrillic", "hp-roman8": "hp-roman8",
    "gb18030": "gb18030 gb2312 gbk x-gbk euc-cn chinese", "big5": "big5 big5-hkscs cp950",
    "cp949": "euc-kr ks_c_5601-1987 cp949 uhc korean", "iso-2022-kr": "iso-2022-kr",
    "cp932": "shift_jis sjis windows-31j x-sjis cp932", "euc-jp": "euc-jp x-euc-jp cp51932",
    "iso-2022-jp": "iso-2022-jp csiso2022jp cp50220 iso-2022-jp-1",
    "iso-2022-jp-2": "iso-2022-jp-2 iso-2022-jp", "iso-2022-jp-3": "iso-2022-jp-3 iso-2022-jp",
    "utf-7": "utf-7 unicode-1-1-utf-7", "utf-16": "utf-16 unicode ucs-2 utf-16le",
    "utf-16-be": "utf-16be utf-16-be utf-16", "utf-16-le": "utf-16le utf-16",
    "utf-32": "utf-32 ucs-4", "utf-32-be": "utf-32be", "cp037": "ibm037", "hz": "hz-gb-2312"}
EMPTY_SHIFTS = {
    "iso-2022-jp": [b"\x1b(B", b"\x1b$B\x1b(B", b"\x1b$A\x1b(B", b"\x1b(J\x1b(B", b"\x1b$@\x1b(B",
                    b"\x1b$(D\x1b(B", b"\x1b$(C\x1b(B", b"\x1b(I\x1b(B", b"\x1b.A", b"\x1b(J"],
    "iso-2022-kr": [b"\x0e\x0f", b"\x0f", b"\x1b$)C", b"\x1b$)C\x0e\x0f"],
    "utf-7": [b"+AA-", b"+A-", b"+/v8-"]}


def holds(codec, text):
    try:
        text.encode(codec)
    except UnicodeEncodeError:
        return False
    return True


def other_charset(text, dice, aliases):
    """The label and the bytes of `text` in some charset that holds it."""
    codecs = [codec for codec in LABELS if holds(codec, text)]
    codec = dice.choice([dice.choice(codecs)] * 3 + ["utf-8"])
    labels = LABELS[codec].split()
    return (dice.choice(labels) if aliases else labels[0]).encode(), text.encode(codec)


def convert(root, dice, aliases):
    part = dice.target(root.texts())
    label, data = other_charset(part.content().decode(part.charset), dice, aliases)
    if aliases and dice.chance(0.3):
        label = dice.case(label).replace(b"-", dice.choice([b"-", b"_"]))
    part.set_parameter("charset", b"charset=" + label)
    part.set_content(data)


@kind
def charset(root, dice):
    convert(root, dice, aliases=False)


@kind
def charset_alias(root, dice):
    convert(root, dice, aliases=True)


@kind
def charset_label(root, dice):
    """Another label, or none, on the same bytes."""
    part = dice.target(root.texts())
    label = dice.choice(dice.choice(list(LABELS.values())).split()).encode()
    own = part.charset.encode("latin-1")
    part.set_parameter("charset", dice.choice([
        b"charset=" + label, b"charset=" + label, b"", b'charset=""', b"CHARSET=" + own.upper(),
        b'charset="%s"' % own, b'charset=" %s"' % own, b"charset*=''" + own, b"charset*0=" + own,
        b"charset=%s (x)" % own, b"charset='%s'" % own, b"charset=%s; charset=%s" % (own, label),
        b"charset=%s; charset*=''%s" % (label, own), b'charset="=?utf-8?q?%s?="' % own]))


@kind
def byte_order_mark(root, dice):
    part = dice.target(root.texts())
    text = dice.choice(["\ufeff"] * 3 + ["\ufeff\ufeff"]) + part.content().decode(part.charset)
    label, codec = dice.choice([("utf-8", "utf-8")] * 3 + [
        ("us-ascii", "utf-8"), ("utf-16", "utf-16-be"), ("utf-16", "utf-16-le"),
        ("utf-16be", "utf-16-be"), ("utf-16le", "utf-16-le"), ("utf-32", "utf-32-be"),
        ("gb18030", "gb18030"), ("iso-8859-1", "utf-8")])
    part.set_parameter("charset", b"charset=" + label.encode())
    part.set_content(text.encode(codec))


@kind
def shift_sequences(root, dice):
    part = dice.target(root.texts())
    text = part.content().decode(part.charset)
    label = dice.choice([label for label in ["iso-2022-jp", *EMPTY_SHIFTS] if holds(label, text)])
    at = dice.randint(0, len(text))
    data = text[:at].encode(label) + dice.choice(EMPTY_SHIFTS[label]) + text[at:].encode(label)
    if label == "utf-7" and dice.chance(0.5):
        data = re.sub(rb"pay", b"+%s-" % base64.b64encode("pay".encode("utf-16-be")),
                      text.encode(label))
    part.set_parameter("charset", b"charset=" + label.encode())
    part.set_content(data)
