"""Line breaks. Postfix cuts a line after 998 bytes, and starts the rest with a space."""
import base64
import re

from readers import peers, tree
from readers.rewrites.dice import kind
from readers.tree import CRLF

LIMIT = 998  # RFC 5322 section 2.1.1


def length(dice):
    """Mostly where a first or second break of Postfix's falls."""
    return dice.choice([LIMIT] * 8 + [2 * LIMIT - 1, LIMIT - 1, LIMIT + 1, 990])


def break_content(part, dice):
    """Makes one long line of the content, and moves it so that the break falls at any offset."""
    data, size = part.content(), length(dice)
    if dice.chance(0.25):
        part.set_content(data, "base64")
        line = base64.b64encode(data)
        at = dice.randint(0, min(size, len(line)))
        part.body = line[:at].rjust(size) + b"\r\n " + line[at:]
        return
    part.set_content(data, "quoted-printable")
    skipped = dice.randrange(len(data) - size // 3)
    # Each letter that is not escaped moves the rest by two bytes.
    line = re.sub(rb"=(6[1-9])", lambda found: bytes.fromhex(found[1].decode()),
                  tree.escape(data[skipped:]), count=dice.randint(0, 3))
    part.body = (tree.quoted_printable(data[:skipped]) + b"=\r\n"
                 + line[:size] + b"\r\n " + line[size:])


@kind
def long_line_in_text(root, dice):
    break_content(dice.target(part for part in root.texts() if len(part.body) > LIMIT // 3), dice)


@kind
def long_line_in_file(root, dice):
    break_content(dice.target(part for part in root.leaves()
                              if part not in root.texts() and len(part.body) > LIMIT // 3), dice)


def break_field(field, dice):
    """Pads the value so that the break falls at any offset in it."""
    value = field.unfolded()
    at = dice.randint(0, len(value))
    field.value = value[:at].rjust(length(dice) - len(field.name) - 1) + b"\r\n " + value[at:]


@kind
def long_line_in_field(root, dice):
    break_field(dice.target(field for field in root.fields
                            if field.key in peers.FIELDS + peers.LABEL_2_FIELDS), dice)


@kind
def long_line_in_mime_field(root, dice):
    break_field(dice.target(root.named("content-type", "content-disposition", "content-id",
                                       "content-transfer-encoding")), dice)


@kind
def postfix(root, dice):
    """The breaks as Postfix makes them, after a part lost its encoding."""
    part = dice.target(part for part in root.leaves()
                       if re.search(rb"[^\n]{%d}" % LIMIT, part.content()))
    part.set_content(part.content(), "8bit")
    return re.sub(rb"(?:(?<=\n)[^\r\n])?[^\r\n]{%d}(?=[^\r\n])" % (LIMIT - 1), rb"\g<0>\r\n ",
                  bytes(root))


@kind
def break_in_content(root, dice):
    part = dice.target(root.leaves())
    part.body = dice.insert(part.body, dice.choice([CRLF, b"\r\n ", b"=\r\n", b"=\r\n", b"\n"]))


@kind
def line_ends(root, dice):
    """Of the whole message, of its header or body, or of one line."""
    message = bytes(root)
    header, gap, body = message.partition(CRLF * 2)
    return dice.choice([
        lambda: message.replace(CRLF, b"\n"),
        lambda: (header + gap).replace(CRLF, b"\n") + body,
        lambda: header + gap + body.replace(CRLF, b"\n"),
        lambda: dice.replace(message, CRLF, lambda _: dice.choice([b"\n", b"\r", b"\r\r\n"])),
        lambda: dice.replace(message, rb"\r\n(?=--)", lambda _: b"\n"),
        lambda: dice.replace(message, rb"\n--.*\r\n", lambda line: line[:-2] + b"\n"),
        lambda: dice.replace(message, rb"\r\n\r\n", lambda _: dice.choice([b"\n\r\n", b"\r\n\n"])),
        lambda: message.removesuffix(CRLF),
    ])()
