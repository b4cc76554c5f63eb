"""Transfer encodings (RFC 2045 section 6), and changes to the content that they carry."""
import base64
import re
import unicodedata

from readers import tree
from readers.rewrites.dice import kind
from readers.tree import CRLF


@kind
def transfer_encoding(root, dice):
    part = dice.target(root.leaves())
    part.set_content(part.content(), dice.choice(
        ["base64", "quoted-printable"] * 2 + ["7bit", "8bit", "binary"]))


@kind
def encoding_spelling(root, dice):
    part = dice.target(root.walk())
    name = part.encoding.encode()
    form = dice.choice([b"%s"] * 3 + [b"%s ", b"\t%s\t", b"\r\n %s", b"%s\r\n ", b"%s (plain)",
                                      b"%s(x)", b"(x) %s", b"(base64) %s", b"%s (base64)",
                                      b'"%s"', b"%s;", b"%s, 7bit", b"x-%s", b"%s\x0b"])
    part.set("Content-Transfer-Encoding", form % dice.case(name))
    if name in (b"7bit", b"8bit") and dice.chance(0.3):
        part.set("Content-Transfer-Encoding", dice.choice(
            [b"", b"8bit", b"binary", b"8-bit", b"8bits", b"x-uuencode", b"(none)"]))
        if dice.chance(0.3):
            part.remove("content-transfer-encoding")


@kind
def encoded_container(root, dice):
    part = dice.target(part for part in root.walk() if part.children)
    body = bytes(part).partition(CRLF * 2)[2]
    part.children, part.delimiters = [], []
    part.set_content(body, dice.choice(["base64", "quoted-printable", "binary", "8bit"]))


@kind
def base64_layout(root, dice):
    part = dice.target(root.leaves())
    data = part.content()
    part.set_content(data, "base64")
    digits = base64.b64encode(data)
    gap = dice.choice([CRLF, CRLF, b" ", b"\t", b" \r\n", b"\r\n ", CRLF * 2, b"\n", b"\r"])
    width = dice.choice([1, 3, 4, 57, 75, 76, 997, 5000])
    part.body = dice.choice([
        lambda: gap.join(digits[at:at + width] for at in range(0, len(digits), width)),
        lambda: gap.join(dice.cut(digits, 4)) + gap,
        lambda: gap + dice.insert(digits, gap, rb"=|\Z"),
        lambda: CRLF.join(map(base64.b64encode, dice.cut(data, 3))),
        lambda: digits.rstrip(b"=") + dice.choice([b"", b"====", b"=\r\nQUJD"]),
        lambda: dice.insert(digits, dice.choice([b"!", b"-", b"_", b"=", b"\0", b"\xa0"])),
        lambda: dice.replace(digits, rb"[AQgw](?==)", lambda digit: bytes([digit[0] + 1])),
    ])()


@kind
def quoted_printable_layout(root, dice):
    part = dice.target(root.leaves())
    part.set_content(part.content(), "quoted-printable")
    pattern, change = dice.choice([
        (rb"=[0-9A-F]{2}", bytes.lower), (rb"(?<!=)(?<!=.)[ -<>-~]", tree.escape),
        (rb"(?<!=)\r\n", lambda _: dice.choice([b"=0D=0A", b"=0A", b"=0D\r\n", b"=0D\n",
                                               b"\r=0A"])),
        (rb"=[0-9A-F]{2}", lambda found: bytes.fromhex(found[1:].decode())),
        (rb"=3D", lambda _: b"="), (rb"=20(?=\r|\Z)", lambda _: b" "),
        (rb"=\r\n", lambda _: dice.choice([b"", b"= \r\n", b"=\n", b"=\r", b"=\r\n=\r\n"])),
        (rb"(?<= )|\Z", lambda _: dice.choice([b"=\r\n", b"=", b"=\r\n\r\n"])),
    ])
    if dice.chance(0.5):
        part.body = dice.replace(part.body, pattern, change)
    else:
        part.body = re.sub(pattern, lambda found: change(found[0]), part.body)


@kind
def content_padding(root, dice):
    part = dice.target(root.leaves())
    padding = dice.choice([b" ", b"\t", b"  ", CRLF, b" " * 1000, b"\x0c", b"\0"])
    place = dice.choice([rb"\r\n", rb"\Z", rb"\A", rb"(?<=\n)"])
    if dice.chance(0.5):
        part.body = dice.insert(part.body, padding, place)
    else:
        part.set_content(dice.insert(part.content(), padding, place))


@kind
def content_line_ends(root, dice):
    part = dice.target(root.leaves())
    ending = dice.choice([b"\n", b"\n", b"\r", b"\r\r\n"])
    data = part.content()
    part.set_content(data.replace(CRLF, ending) if dice.chance(0.5)
                     else dice.replace(data, CRLF, lambda _: ending))


@kind
def relaxed_text(root, dice):
    """What the relaxed form forgives, and its neighbours, in the first text and in its block."""
    part = root.texts()[0]
    pieces = re.split("( +|\r\n)", part.content().decode(part.charset))
    pieces[dice.randrange(1, len(pieces), 2)] = dice.choice(
        [" ", "  ", "\t", "\r\n", " \r\n", "\r\n ", "\r\n\r\n", "\u00a0", "\r", "", "\u2003"])
    text = unicodedata.normalize(dice.choice(["NFC", "NFC", "NFD"]), "".join(pieces))
    part.set_content(text.encode(part.charset))


@kind
def edit(root, dice):
    """One other letter or digit, anywhere. It may pass only where nothing is shown."""
    return dice.replace(bytes(root), rb"[0-9A-Za-z]", lambda old: b"7" if old != b"7" else b"1")
