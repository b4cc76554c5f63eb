"""Looks for a message that passes, and that a reader does not show as it showed the original."""
import collections
import dataclasses
import pathlib
import random
import re

from readers import letters, rewrites, same, tree
from readers.product import CARRIERS, label_version

FROZEN = sorted(pathlib.Path(__file__).with_name("label-1").glob("*.eml"))
CASES_PER_SEED = 20
KINDS = sorted(rewrites.KINDS)


@dataclasses.dataclass
class Original:
    letter: bytes | None  # before signing; None for a frozen message
    carrier: str
    signed: bytes
    views: dict
    label: int
    misreaders: set


@dataclasses.dataclass
class Finding:
    name: str  # SEED-CASE
    original: Original
    steps: list  # of (kind, seed)
    rewritten: bytes
    differences: list

    def kinds(self):
        return " + ".join(name for name, _ in self.steps)

    def place(self):
        return re.sub(r"part \d+ ", "part's ", self.differences[0][1])

    def __str__(self):
        firsts = {difference[0]: difference for difference in reversed(self.differences)}
        return "\n  ".join([f"{self.name}: label {self.original.label}, {self.kinds()}",
                            *map(same.explain, firsts.values())])

    def save(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{self.name}.signed.eml").write_bytes(self.original.signed)
        (folder / f"{self.name}.rewritten.eml").write_bytes(self.rewritten)
        (folder / f"{self.name}.txt").write_text(f"{self}\n")


def rewrite(message, steps):
    """The result, and the steps that changed something."""
    taken = []
    for step in steps:
        if (changed := rewrites.apply(message, *step)) != message:
            message = changed
            taken.append(step)
    return message, taken


def random_steps(rng, count):
    return [(rng.choice(KINDS), rng.getrandbits(32)) for _ in range(count)]


def smaller_letters(letter):
    """The letter less one part, or less all fields but From and one or no other."""
    for index in reversed(range(1, len(list(tree.Part(letter).walk())))):
        root = tree.Part(letter)
        part = list(root.walk())[index]
        if len(part.parent.children) > 1:
            part.parent.children.remove(part)
            del part.parent.delimiters[1]
            yield bytes(root)
    needed = r"from|mime-version|content-"
    spare = [field.key for field in tree.Part(letter).fields if not re.match(needed, field.key)]
    for kept in [None, *spare] if len(spare) > 1 else []:
        root = tree.Part(letter)
        root.fields = [f for f in root.fields if f.key not in spare or f.key == kept]
        yield bytes(root)


class Search:
    def __init__(self, product, readers, kinds=KINDS):
        self.product, self.readers, self.kinds = product, readers, kinds
        self.seed = self.cases = self.passes = 0
        self.unverified = set()  # seeds whose mail did not pass as it was signed
        self.labels = collections.Counter()  # passes by label version
        self.tried, self.passed = collections.Counter(), collections.Counter()  # by kind

    def views(self, file):
        return self.readers.views(same.message_in(file))

    def original(self, letter, carrier, misreaders=frozenset(), signed=None):
        """None unless the letter is signed and then passes."""
        signed = signed or self.product.sign(letter, carrier)
        if not signed:
            return None
        if not self.product.passes(signed):
            self.unverified.add(self.seed)
            return None
        views = self.views(signed)
        label = label_version(signed, views, carrier)
        excused = misreaders if same.has_encoded_block(signed) else frozenset()
        return Original(letter, carrier, signed, views, label, excused)

    def odd_original(self, letter, carrier, steps):
        """A letter that is rewritten before it is signed."""
        misreaders, views = set(), self.views(letter)
        for step in steps:
            letter = rewrites.apply(letter, *step)
            before, views = views, self.views(letter)
            misreaders |= same.misreaders(before, views)
        return self.original(letter, carrier, misreaders)

    def original_for(self, seed, rng):
        """Each fifth is frozen. A third of the others are odd."""
        if seed % 5 == 4:
            frozen = FROZEN[seed // 5 % len(FROZEN)]
            return self.original(None, "block", signed=frozen.read_bytes())
        letter, carrier = letters.letter(rng), rng.choice(sorted(CARRIERS))
        steps = random_steps(rng, rng.choice([0, 0, 3]))
        return steps and self.odd_original(letter, carrier, steps) or self.original(letter, carrier)

    def differences(self, original, message):
        views = self.views(message)
        found = same.differences(original.views, views, original.label, original.carrier)
        return same.counted(found, original.misreaders)

    def retry(self, finding, original, steps):
        """The finding that another original or other steps give, or None."""
        if not original:
            return None
        message, taken = rewrite(original.signed, steps)
        found = taken and self.product.passes(message) and self.differences(original, message)
        return Finding(finding.name, original, taken, message, found) if found else None

    def fewer_steps(self, finding):
        for step in list(finding.steps):
            others = [other for other in finding.steps if other != step]
            finding = self.retry(finding, finding.original, others) or finding
        return finding

    def smaller_letter(self, finding):
        carrier, misreaders = finding.original.carrier, finding.original.misreaders
        while finding.original.letter:
            tries = (self.retry(finding, self.original(letter, carrier, misreaders), finding.steps)
                     for letter in smaller_letters(finding.original.letter))
            if not (smaller := next(filter(None, tries), None)):
                break
            finding = smaller
        return finding

    def case(self, original, number, rng):
        """The kinds take turns to come last, and others are stacked before them at random."""
        for last in [self.kinds[number % len(self.kinds)]] * 5 + rng.choices(self.kinds, k=10):
            steps = random_steps(rng, rng.choice([0, 0, 0, 1, 1, 2]))
            steps.append((last, rng.getrandbits(32)))
            message, taken = rewrite(original.signed, steps)
            if steps[-1] in taken:
                break
        return message, taken

    def run(self, seed):
        """Yields the findings of one seed, each with no step that it does not need."""
        self.seed, rng = seed, random.Random(seed)
        original = self.original_for(seed, rng)
        for case in range(CASES_PER_SEED if original else 0):
            message, steps = self.case(original, seed * CASES_PER_SEED + case, rng)
            kinds = {name for name, _ in steps}
            self.cases += 1
            self.tried.update(kinds)
            if steps and self.product.passes(message):
                self.passes += 1
                self.passed.update(kinds)
                self.labels[original.label] += 1
                if found := self.differences(original, message):
                    finding = Finding(f"{seed}-{case}", original, steps, message, found)
                    yield self.fewer_steps(finding)

    def gaps(self):
        """Why this search shows too little, if it does."""
        gaps = [f"{name} was never tried" for name in self.kinds if not self.tried[name]]
        gaps += [f"the mail of seed {seed} does not pass as signed" for seed in self.unverified]
        if self.passes < max(1, self.cases // 6):
            gaps.append(f"only {self.passes} of {self.cases} rewritten messages passed")
        return gaps
