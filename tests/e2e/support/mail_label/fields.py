"""Header fields as items: text, addresses and parameters."""
import re
import urllib.parse

from .items import SPACE, agreed, decode, fold, item, mend, single_spaced, to_utf8, unfold

TOKEN = rb"[!#-'*+\-.0-9A-Z^-~]"
QUOTED = rb'"(?:[^"\\]|\\.)*"'
UNSTRUCTURED = rb"subject|comments|thread-topic|content-description|x-.*"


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
        if b"=?" in value and (place in ("structured", "group name")
                               or place.endswith("name") and (splits or not fold(joined))
                               or place == "lone name" and b"<" in joined
                               or place == "parameter" and re.search(rb'["\\]', joined)):
            portable = False
    except ValueError:
        joined, items, portable = value, item("X", fold(value)), not place.endswith("name")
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


def place_of_name(later):
    """`later` are the pieces behind it."""
    while later and later[0][0] == "comment":
        later = later[1:]
    first, second = ([data for _, data, _ in later[:2]] + [b";", b";"])[:2]
    if first.startswith(b"<") and b"@" in first:
        return "name"
    return "group name" if first == b":" and second != b";" else "lone name"


def addresses(value):
    try:
        pieces = list(address_pieces(value))
    except ValueError:
        written = re.sub(rb"[\r\n]", b"", value.strip(b" \t\r\n"))
        spacing = b"" if written == fold(value) else item("W", written)
        return item("X", fold(value)) + spacing, True
    results, entry, follows_address = [], [], False
    for number, (kind, data, spaced) in enumerate(pieces, 1):
        following = pieces[number][1] if number < len(pieces) else b","
        is_spare = follows_address and data == following == b","
        if kind != "comment" and not is_spare:
            follows_address = kind == "angle" or (kind == "bare" and data[-1:].isalnum())
        if kind == "separator":
            results.append((b"" if is_spare else item("S", data),
                            entry_is_regular(entry, data == b":")))
            entry = []
            continue
        entry.append((kind, data, spaced))
        if kind == "comment":
            results += [(item("C"), True), text(data[1:-1], "structured")]
        elif kind == "name":
            name = re.sub(QUOTED, lambda found: b" " + unquote(found[0]) + b" ", data, flags=re.S)
            results += [text(name, place_of_name(pieces[number:]))] if fold(name) else []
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
                self.portable &= rest[found.end(1):][:1] == b"="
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
        self.portable &= is_agreed and not re.search(rb'\A\Z|[ \t"\\<(]', value)
        return value

    def is_odd(self):
        return not (self.portable and all(parameter_items(form)[1] for name in self.parameters
                                          for form in self.forms(name)))

    def items(self):
        items = self.comments
        for name in sorted(self.parameters):
            (plain, _), (sectioned, _) = map(parameter_items, self.forms(name))
            items += item("K", name) + plain + (sectioned if sectioned != plain else b"")
        return items + item("W", fold(self.value)) * self.is_odd()
