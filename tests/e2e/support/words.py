"""The words form, written from doc/signature-format.md, whose table of code points it reads."""
import hashlib
import re
import unicodedata

from support.paths import SOURCE


def _character_classes():
    page = (SOURCE / "doc/signature-format.md").read_text(encoding="utf-8")
    table = page.split("| Characters | Code points |\n|---|---|\n")[1].split("\n\n")[0]
    folds, classes = {}, {}
    for name, points in re.findall(r"^\| (.*) \| (.*) \|$", table, re.M):
        ranges = [[int(point, 16) for point in each.split("-")] for each in points.split(", ")]
        folded = re.findall("`(.*?)`", name)
        for at, (first, *last) in enumerate(ranges if folded else []):
            for point in range(first, (last or [first])[0] + 1):
                folds[point] = folded[at % len(folded)]
        classes[name.split(":")[0]] = "".join(
            "-".join(f"\\U{point:08x}" for point in each) for each in ranges)
    return folds, classes


FOLDS, _CLASSES = _character_classes()
INVISIBLE, DASH, WHITE, UNSPACED = (
    _CLASSES[name] for name in ("invisible", "dashes", "white space", "unspaced"))
# A lone surrogate cannot be in a text.
FF, SIGN = "\udcff", "\udc2d"


def _fold_dashes(line):
    line = re.sub(f"([{DASH}])(?!\\1)[-\u2212]{SIGN}?(?=[0-9])", f"-{SIGN}", line)
    return re.sub(f"[{DASH}]+", "-", line).replace(SIGN, "-")


def form(text):
    """Takes a str, and gives bytes."""
    exact = unicodedata.normalize("NFC", re.sub("\r\n?", "\n", text))
    visible = re.sub(f"\u00ad[{INVISIBLE}]*(?=[0-9])", SIGN, exact.translate(FOLDS))
    kept, depth = [], 0
    for line in re.sub(f"[{INVISIBLE}]", "", visible).split("\n"):
        marks, rest = re.fullmatch(f"([>{WHITE}]*)(.*)", line, re.S).groups()
        if marks.count(">") > depth or (rest and marks.count(">") < depth):
            depth = marks.count(">")
            kept.append(f"{FF}{depth}{FF}")
        kept.append(_fold_dashes(rest))
    spaced = re.sub(f"[{WHITE}]+", " ", " ".join(kept)).strip(" ")
    tight = re.sub(f" (?=[{FF}{UNSPACED}])|(?<=[{FF}{UNSPACED}]) ", "", spaced)
    return tight.encode(errors="surrogateescape")


def label(text):
    words = form(text)
    return [len(words), hashlib.sha256(words).digest()]
