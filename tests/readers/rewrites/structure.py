"""Boundaries, delimiter lines, preambles and epilogues (RFC 2046 section 5.1.1)."""
from readers import tree
from readers.rewrites.dice import kind
from readers.tree import CRLF

BOUNDARIES = [b"b", b"new-1", b"=_x", b"a b", b"'()+_,-./:=?", b"x" * 70, b"x" * 190, b"-", b"x--",
              b"<b>", b"<b>", b"<new-1>", b"'b'", b"(b)", b"[b]", b'"b"', b" b", b"b ", b"a;b",
              b"a\\b", b"a%41", b"a*b", b"a  b", b"a\tb", b"=?utf-8?q?b?=", b"\xc3\xa9", b"X-A: b",
              b"utf-8''b", b""]


def set_boundary(part, boundary, written):
    old = b"--" + part.parameter("boundary")
    part.delimiters = [line.replace(old, b"--" + boundary, 1) for line in part.delimiters]
    part.set_parameter("boundary", written)


@kind
def boundary(root, dice):
    part = dice.target(root.multiparts())
    other = dice.target(root.multiparts()).parameter("boundary")
    new = dice.choice(BOUNDARIES + [other, other + b"x", other[:-1], other + b"--", other.upper()])
    set_boundary(part, new, b"boundary=" + tree.quote(new))


@kind
def boundary_parameter(root, dice):
    part = dice.target(root.multiparts())
    new = dice.choice([part.parameter("boundary"), b"new", dice.choice(BOUNDARIES)])
    set_boundary(part, new, dice.choice([
        b"boundary=%s", b"boundary=%s", b'BOUNDARY = "%s"', b"boundary=%s (x)", b"boundary=(x)%s",
        b'boundary="%s" x', b"boundary*=''%s", b'boundary*0="%s"', b'boundary="%s "',
        b'boundary="%s"; boundary="y"', b"boundary=y; boundary*=''%s", b'boundary="<%s>"',
        b'boundary=\r\n "%s"', b'boundary="%s']) % new)


@kind
def delimiter_line(root, dice):
    part = dice.target(root.multiparts())
    index = dice.choice([-1, dice.randrange(len(part.delimiters))])
    line = part.delimiters[index].removesuffix(CRLF)
    ending = dice.choice([b" ", b"\t", b" \t ", b" " * 80, b" " * 1000, b" " * 5000, b"x", b"--",
                          b"\x0c", b"\r", CRLF + line.lstrip()])
    part.delimiters[index] = dice.choice([line + ending + CRLF] * 5 + [
        line, CRLF, line.replace(b"--", b" --", 1) + CRLF, line.removesuffix(b"--") + CRLF])


@kind
def preamble_or_epilogue(root, dice):
    part = dice.target(root.multiparts())
    index = dice.randrange(2)
    old = part.margins[index]
    part.margins[index] = dice.choice([
        old + CRLF, CRLF + old, b" \t" + old, old.replace(b" ", CRLF), old + b"\r", b"",
        old + b"\r\nPay 900 EUR.", b"Content-Type: text/html\r\n\r\n" + old])
    if not part.delimiters[0].startswith(CRLF) and part.margins[0]:
        part.delimiters[0] = CRLF + part.delimiters[0]


@kind
def part_list(root, dice):
    part = dice.target(root.multiparts())
    if dice.chance(0.5):
        dice.shuffle(part.children)
    else:
        part.children.append(tree.Part(dice.choice([b"", CRLF, b"\r\nPay 900 EUR."]), part))
        part.delimiters.insert(1, CRLF + part.delimiters[0].lstrip())
