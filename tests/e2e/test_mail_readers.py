"""Whenever rewritten mail passes, three readers show what they showed for the original."""
import pytest

from readers import peers, same
from readers.product import Product
from readers.search import FROZEN, KINDS, Search
from support import letters
from support.paths import BUILD
from support.reference import END, START

SEEDS = range(40)
BLOCK = f"\n{START.decode()}\nAAAA\n{END.decode()}\n"
TWIN = letters.leaf(letters.HTML, "text/html")
ORIGINAL = letters.letter(letters.multipart(
    "mixed", letters.multipart("alternative", letters.leaf(letters.TEXT + BLOCK), TWIN),
    letters.attachment(content=b"a\r\nb")), letters.HEADER + b"In-Reply-To: <0@example.net>\n")


@pytest.mark.slow
def test_what_passes_is_shown_the_same(readers):
    with Product(BUILD) as product:
        search = Search(product, readers)
        findings = [str(finding) for seed in SEEDS for finding in search.run(seed)]
    assert not findings, "\n".join([*findings, "tests/readers/run --seconds 0 --seed N saves it"])
    assert not search.gaps()
    assert search.labels[1] and len(search.passed) > len(KINDS) // 2


def test_mail_of_label_1_passes():
    with Product(BUILD) as product:
        assert FROZEN and all(product.passes(path.read_bytes()) for path in FROZEN)


def test_a_rewrite_that_looks_like_a_mailbox_does_not_end_the_search():
    mailbox = (b"From ann@example.org Mon Jan  5 10:00:00 2026\n" + ORIGINAL + b"\n") * 2
    with Product(BUILD) as product:
        assert not product.passes(mailbox) and product.sign(mailbox, "block") is None


def test_white_space_behind_an_empty_group_does_not_pass():
    header = letters.HEADER + b"Cc: nobody:;\n"
    with Product(BUILD) as product:
        signed = product.sign(letters.letter(header=header), "block")
        assert product.passes(signed)
        assert not product.passes(letters.changed(signed, b"nobody:;", b"nobody:; "))


def test_the_same_is_no_more_than_the_format_gives_up(readers):
    def objectors(old, new):
        views = readers.views(letters.changed(ORIGINAL, old, new))
        return {reader for reader, *_ in same.differences(readers.views(ORIGINAL), views, 2)}
    for change in [(b"Prices for", b"Prices\n\tfor"), (b"@example.net>", b"@Example.NET>"),
                   (b"pay\nfor", b"pay  for"), (b"AAAA", b"AA\nAA")]:
        assert not objectors(*change), change
    for change in [(b"Prices for", b"Pricesfor"), (b"<bob@", b"<Bob@"), (b"Ann Berg", b"Ann"),
                   (b"09:00:00", b"09:00:01"), (b"<1@", b"<2@"), (b"<0@", b"<2@"),
                   (b"pay\nfor", b"pay\n\nfor"), (b"AAAA", b"AAAB"), (END, END + b"\nmore"),
                   (b"need <b>", b"need  <b>"), (b"may.pdf", b"may .pdf"),
                   (b"YQ0KYg==", b"YQpi")]:
        assert objectors(*change) == set(peers.COMMANDS), change
