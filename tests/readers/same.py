"""When a reader "shows the same" for two messages.

Two views must be equal, but for what doc/mail-format.md openly gives up. This is all of that:

- In a field or a display name: the length and kind of each run of white space.
- The case of an address's domain, and of a type or disposition.
- In the signed text: what the relaxed form drops. In its block: white space.
- In other text, and in a file that either message does not carry in Base64: CR LF against LF.
- Under label 1: the fields that it does not bind, and CR LF against LF in any file of text.
- A BOM that an editor put before a saved message.
- Under a header signature: the line ends at the end of the first text or HTML.
- For a reader that misreads the signed message and shows its source: how the block's part is
  wrapped in Base64 or quoted-printable.
"""
import re
import unicodedata

from readers import tree
from readers.peers import LABEL_2_FIELDS

START, END = "-----BEGIN CONTENT BINDING-----", "-----END CONTENT BINDING-----"


def fold(text):
    return re.sub(r"[ \t\r\n]+", " ", text or "").strip(" ")


def entry(value):
    if not isinstance(value, dict):
        return fold(value)
    if "members" in value:
        return fold(value["name"]), [entry(member) for member in value["members"]]
    local, at, domain = (value["address"] or "").rpartition("@")
    return fold(value["name"]), local + at + (domain.lower() if at else domain)


def fields(view):
    """An empty field shows as little as an absent one."""
    found = {name: list(filter(None, map(entry, values)))
             for name, values in view.get("fields", {}).items()}
    return {name: entries for name, entries in found.items() if entries}


def relaxed(text):
    """doc/signature-format.md, "Forms"."""
    text = unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", text))
    text = re.sub(" ?\n ?", "\n", re.sub("[ \t\u00a0]+", " ", text)).strip(" \n")
    paragraphs = []
    for paragraph in re.split("\n\n+", text):
        lines = paragraph.split("\n")
        paragraphs.append(lines[0] + "".join(
            ("\n" if ">" in (before[:1], line[:1]) else " ") + line
            for before, line in zip(lines, lines[1:])))
    return "\n\n".join(paragraphs)


def text(content, is_signed):
    if not is_signed:
        return content.replace("\r\n", "\n")
    before, _, rest = content.rpartition(START)
    block, end, after = rest.partition(END)
    # mailparser joins later text parts to this one, so more than white space may follow.
    return (relaxed(before), re.sub(r"[ \t\r\n]", "", block + end),
            after.lstrip(" \t\r\n").replace("\r\n", "\n"))


def has_free_line_ends(part, label):
    return ((label == 1 and (part.get("type") or "").lower().startswith("text/"))
            or (part.get("encoding") or "").lower() != "base64")


def is_first_of_its_type(part, parts):
    return part is next(one for one in parts if fold(one.get("type")).lower()
                        == fold(part.get("type")).lower())


def shown(view, other, label, is_header_signed):
    """What counts of `view` when it is compared with `other`, by the name of its place."""
    if "error" in view:
        return {"error": view["error"]}
    places = {name: values for name, values in fields(view).items()
              if label > 1 or name not in LABEL_2_FIELDS}
    parts, others = view["parts"], other.get("parts", [])
    signed = next((part for part in parts
                   if START in part.get("text", "") and not is_header_signed), None)
    for index, part in enumerate(parts):
        kept = {key: fold(part.get(key)).lower() for key in ("type", "disposition")}
        kept.update(fields(part), filename=part.get("filename") or "", id=fold(part.get("id")))
        if "text" in part:
            kept["text"] = text(part["text"], part is signed)
            if is_header_signed and is_first_of_its_type(part, parts):
                kept["text"] = kept["text"].rstrip("\r\n")
        if "bytes" in part:
            free = any(has_free_line_ends(one, label) for one in [part, *others[index:index + 1]])
            kept["bytes"] = part["bytes"].replace("\r\n", "\n") if free else part["bytes"]
        places.update((f"part {index} {key}", value) for key, value in kept.items())
    return places


def differences(originals, views, label, carrier="block"):
    """(reader, place, what it showed, what it shows) for each place that is not the same."""
    found = []
    for reader, original in originals.items():
        before, after = (shown(one, other, label, carrier == "header") for one, other in
                         [(original, views[reader]), (views[reader], original)])
        found += [(reader, place, before.get(place), after.get(place))
                  for place in {**before, **after} if before.get(place) != after.get(place)]
    return found


def message_in(file):
    return file.removeprefix(b"\xef\xbb\xbf")


def is_content(difference):
    return re.fullmatch(r"part \d+ (type|text|bytes)", difference[1])


def misreaders(originals, views):
    """The readers that a new spelling makes show other content, while another shows the same."""
    readers = {found[0] for found in differences(originals, views, 2) if is_content(found)}
    return readers if readers != set(views) else set()


def has_encoded_block(message):
    return any(part.encoding in ("base64", "quoted-printable") and START.encode() in content(part)
               for part in tree.Part(message).texts())


def content(part):
    """Less the NULs of UTF-16 and UTF-32."""
    try:
        return part.content().replace(b"\0", b"")
    except ValueError:
        return b""


def counted(found, excused):
    """Less the parts of the readers in `excused`."""
    return [one for one in found if one[0] not in excused or not is_content(one)]


def explain(difference):
    """One line, cut to the surroundings of the first character that differs."""
    reader, place, *values = difference
    before, after = map(ascii, values)
    first = next((index for index, (a, b) in enumerate(zip(before, after)) if a != b),
                 min(len(before), len(after)))
    window = slice(max(0, first - 30), first + 50)
    return f"{reader}, {place}: {before[window]}  ->  {after[window]}"
