"""Parameters of Content-Type and Content-Disposition (RFC 2045 section 5.1, RFC 2231)."""
import re
import urllib.parse

from readers import tree
from readers.rewrites.charsets import other_charset
from readers.rewrites.dice import kind
from readers.rewrites.fields import decoded, encoded_words

FILE_NAME = re.compile(rb'; ((?:file)?name)(\*?)=("(?:[^"\\]|\\.)*"|[^;\s]*)')


def rename(root, dice, write):
    """Replaces a file name's parameter by write(its name, its text)."""
    def replace(found):
        text = decoded(tree.unquote(found[3]))
        if found[2]:
            label, _, value = text.split("'", 2)
            text = urllib.parse.unquote(value, label or "ascii")
        return b"; " + write(found[1], text)
    field = dice.target(field for field in root.named("content-type", "content-disposition")
                        if FILE_NAME.search(field.value))
    field.value = FILE_NAME.sub(replace, field.value, count=1)


def percent(data, dice):
    unsafe = dice.choice([rb"[^\w.]", rb"[^\w.]", rb"(?s).", rb"[^\w.'*]"])
    return re.sub(unsafe, lambda found: tree.escape(found[0], b"%"), data)


def extended(name, text, dice):
    label, data = (other_charset(text, dice, dice.chance(0.3)) if dice.chance(0.3)
                   else (dice.choice([b"utf-8"] * 4 + [b""]), text.encode()))
    prefix = b"%s'%s'" % (label, dice.choice([b"", b"", b"en"]))
    if dice.chance(0.4):
        return dice.choice([b"%s*=%s"] * 3 + [b'%s*="%s"']) % (name, prefix + percent(data, dice))
    sections, number = [], dice.choice([b"%d"] * 7 + [b"0%d"])
    for index, piece in enumerate(dice.cut(data, dice.choice([1, 2, 3, 12]))):
        value = (b"=" + tree.quote(piece) if dice.chance(0.4)
                 else b"*=" + (b"" if index else prefix) + percent(piece, dice))
        sections.append(b"%s*%s%s" % (name, number % index, value))
    if dice.chance(0.3):
        dice.shuffle(sections)
    return b";\r\n ".join(sections)


@kind
def rfc2231(root, dice):
    rename(root, dice, lambda name, text: extended(name, text, dice))


@kind
def file_name(root, dice):
    def write(name, text):
        plain = b"%s=%s" % (name, tree.quote(text.encode()))
        return dice.choice([
            plain, b"%s=%s" % (name, text.encode()), plain.replace(b"=", b" = ", 1),
            b"%s=%s" % (name, tree.quote(b" %s " % text.encode())),
            b'%s="%s"' % (name, encoded_words(text, dice)),
            b"%s=%s" % (name, encoded_words(text, dice)),
            dice.insert(plain, b"\\", rb'(?<=["\w])\w(?!.*=")'), plain + b"; " + plain,
            plain + b"; " + extended(name, text, dice), extended(name, text, dice) + b"; " + plain,
            plain + b"; " + extended(name, "other.exe", dice)])
    rename(root, dice, write)


@kind
def parameter_list(root, dice):
    field = dice.target(root.named("content-type", "content-disposition"))
    value, *parameters = re.findall(rb'(?:"(?:[^"\\]|\\.)*"|[^;])+', field.value)
    dice.shuffle(parameters)
    separator = dice.choice([b";", b";", b" ; ", b";\r\n\t", b";;", b"; ;", b" ", b","])
    ending = dice.choice([b"", b"", b";", b"; x", b"; x="])
    field.value = separator.join([value, *parameters]) + ending


@kind
def flowed(root, dice):
    """RFC 3676."""
    part = dice.target(root.texts())
    name, values = dice.choice([("format", [b"=flowed", b"=Flowed", b'="flowed"', b"=fixed",
                                            b'=" flowed"', b"*=''flowed", b"*0=flowed"]),
                                ("delsp", [b"=yes", b"=YES", b"=no", b'="yes "', b"*=''yes"])])
    part.set_parameter(name, dice.choice([b"", *(name.encode() + value for value in values)]))


@kind
def default_type(root, dice):
    part = dice.target(part for part in root.leaves() if part.type == "text/plain")
    if dice.chance(0.5):
        part.remove("content-type")
    else:
        part.set("Content-Type",
                 dice.choice([b"text/plain", b"text", b"", b"text/", b"TEXT / PLAIN"]))
