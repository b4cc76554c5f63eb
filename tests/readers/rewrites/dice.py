"""The list of kinds, and the random choices that they share."""
import random
import re
import zlib

from readers import tree

KINDS = {}


def kind(function):
    KINDS[function.__name__.replace("_", "-")] = function
    return function


def identity(target):
    if isinstance(target, tree.Field):
        return target.name + target.value
    return b"".join(field.value for field in target.fields if field.key.startswith("content-"))


class Dice(random.Random):
    def target(self, candidates):
        """One part or field. It stays the same one when a finding is cut down to fewer."""
        salt = self.getrandbits(32)
        return min(candidates, key=lambda one: hash((salt, zlib.crc32(identity(one)))))

    def chance(self, share):
        return self.random() < share

    def insert(self, data, piece, pattern=rb""):
        """Puts `piece` before one match of `pattern`: by default, at any offset."""
        return self.replace(data, pattern, lambda found: piece + found)

    def replace(self, data, pattern, change):
        """Chooses by offset, not by count: each signing of a letter gives other Base64."""
        salt = self.getrandbits(32)
        found = min(re.finditer(pattern, data), key=lambda match: hash((salt, match.start())))
        return data[:found.start()] + change(found[0]) + data[found.end():]

    def cut(self, data, count):
        """Up to `count` pieces, none of them empty."""
        ends = sorted({0, len(data), *(self.randint(0, len(data)) for _ in range(count - 1))})
        return [data[start:end] for start, end in zip(ends, ends[1:])]

    def case(self, data):
        return self.choice([data.upper(), data.lower(), data.title(), data.swapcase()])
