"""Ways to write a signed message again that keep its digest, or nearly do.

A kind of rewrite is a function of a tree.Part and a Dice, marked with @kind. It changes the tree,
or returns the new message. It raises ValueError or LookupError where it does not apply.
"""
from readers import tree
from readers.rewrites import breaks, charsets, fields, parameters, structure, transfer  # noqa: F401
from readers.rewrites.dice import KINDS, Dice


def apply(message, name, seed):
    """The message after one rewrite. It is the same message if that does not apply."""
    root = tree.Part(message)
    if bytes(root) != message:
        return message
    try:
        return KINDS[name](root, Dice(seed)) or bytes(root)
    except (ValueError, LookupError):
        return message
