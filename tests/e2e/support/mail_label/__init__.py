"""The "mail" label, written from doc/mail-format.md. It shares no code with src/mail.

Of malformed messages it knows only attached ones that lack parts or a closing line, and of charsets
those that Python knows by their label. It takes readers to agree on each such label.
"""
from . import header
from .block import check, label, topics

__all__ = ["check", "header", "label", "topics"]
