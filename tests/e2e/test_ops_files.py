"""Texts as people save them: each gives the clean file's result, or a message that says why not."""
import codecs
import textwrap
import unicodedata

import pytest

from support.replies import judgement, output, refused, result, warnings

LETTER = "Chère Zoé,\n\nLe loyer est de 900 € à partir de février.\nÀ bientôt\n"


def windows(text):
    return text.replace("\r\n", "\n").replace("\n", "\r\n")


# How to save a text, and the charset to name, if the file cannot say.
WAYS = {
    "plain": (str.encode, None),
    "cr-lf": (lambda text: windows(text).encode(), None),
    "utf-8 mark": (lambda text: windows(text).encode("utf-8-sig"), None),
    "utf-16le mark": (lambda text: codecs.BOM_UTF16_LE + windows(text).encode("utf-16le"), None),
    "utf-16be mark": (lambda text: codecs.BOM_UTF16_BE + windows(text).encode("utf-16be"), None),
    "utf-32 mark": (lambda text: text.encode("utf-32"), None),
    "nfd": (lambda text: unicodedata.normalize("NFD", text).encode(), None),
    "ansi": (lambda text: windows(text).encode("cp1252"), "Windows-1252"),
    "latin-9": (lambda text: text.encode("iso8859-15"), "latin9"),
    "utf-16 bare": (lambda text: windows(text).encode("utf-16le"), "utf-16le"),
}


def test_a_signature_survives_each_way_of_saving(daemon):
    signed = output(daemon.ask("SIGN", LETTER.encode())).decode()
    for way, (save, charset) in WAYS.items():
        named = {"charset": charset} if charset else {}
        for text in (signed, signed.rstrip("\n"), signed + "\n\n  \n"):
            assert judgement(daemon.ask("VERIFY", save(text), **named)) == ["pass", "pass"], way
        assert judgement(daemon.ask("VERIFY", save(signed.replace("900", "990")), **named)) == \
            ["fail", "modified"], way


@pytest.mark.parametrize("charset, text", [
    ("utf-8-sig", LETTER), ("utf-16", LETTER), ("utf-32", LETTER), ("cp1252", LETTER),
    ("mac-roman", "Zoé\rà 9\r"), ("cp437", "Zoé\r\n"), ("koi8-r", "Привет"), ("cp1251", "Привет"),
    ("shift_jis", "日本語 C:\\"), ("euc-jp", "日本語"), ("iso-2022-jp", "日本語"), ("utf-7", LETTER),
    ("gb2312", "你好"), ("big5", "你好"), ("euc-kr", "안녕"), ("iso-2022-kr", "안녕")],
    ids=lambda value: value if value.isascii() else "text")
def test_a_signed_file_keeps_its_bytes_and_its_encoding(daemon, charset, text):
    saved = text.encode(charset)
    marked = charset in ("utf-8-sig", "utf-16", "utf-32")
    signed = output(daemon.ask("SIGN", saved, **({} if marked else {"charset": charset})))
    assert signed.startswith(saved)
    converted = signed.decode(charset).encode()
    assert judgement(daemon.ask("VERIFY", converted)) == ["pass", "pass"]
    assert output(daemon.ask("STRIP", converted)) == text.encode()


@pytest.mark.parametrize("way", ["utf-8 mark", "utf-16le mark"])
def test_sign_save_in_notepad_change_a_word_add_a_line(daemon, way):
    save, _ = WAYS[way]
    signed = output(daemon.ask("SIGN", windows(LETTER).encode())).decode()
    assert judgement(daemon.ask("VERIFY", save(signed))) == ["pass", "pass"]
    assert judgement(daemon.ask("VERIFY", save(signed.replace("février", "mars")))) == \
        ["fail", "modified"]
    added = daemon.ask("ANNOTATE", save(signed + "P.S. Payez en espèces.\n"))
    assert judgement(added) == ["partial", "pass"]
    assert [line for line in added.output.decode().splitlines() if line[9] == "|"] == [
        *("signed   | " + line for line in LETTER.splitlines()),
        "UNSIGNED | P.S. Payez en espèces."]


@pytest.mark.parametrize("charset", ["utf-16le", "utf-16be", "utf-32le"])
def test_wide_text_without_a_mark_is_recognised(daemon, charset):
    for text in (LETTER, "Plain ASCII", "Привет, мир", "日本語\r\n"):
        refused(daemon.ask("SIGN", text.encode(charset)), "invalid-utf8", f"charset={charset}")
    signed = output(daemon.ask("SIGN", LETTER.encode())).decode().encode(charset)
    for verb in ("PARSE", "VERIFY", "ANNOTATE", "CANON", "STRIP"):
        assert warnings(daemon.ask(verb, signed)) == ["missing-charset"]
    refused(daemon.ask("EXTRACT", signed), "not-found", f"charset={charset}")


def test_a_code_page_is_not_guessed(daemon):
    refused(daemon.ask("SIGN", LETTER.encode("cp1252")), "invalid-utf8", "offset 2", "charset")


def test_offsets_count_the_utf8(daemon):
    signed = output(daemon.ask("SIGN", LETTER.encode()))
    assert result(daemon.ask("PARSE", signed.decode().encode("utf-16"))) == \
        result(daemon.ask("PARSE", signed))


@pytest.mark.parametrize("prefix, cause", [("    ", "indented"), ("> ", "quoted with >")])
def test_a_displaced_block_is_explained(daemon, prefix, cause):
    signed = output(daemon.ask("SIGN", LETTER.encode())).decode()
    reply = daemon.ask("ANNOTATE", textwrap.indent(signed, prefix).encode())
    assert judgement(reply) == ["none"]
    assert set(warnings(reply)) == {"lookalike-delimiter"}
    assert cause in reply.output.decode()


def test_a_pgp_signed_text_is_explained(daemon):
    text = ("-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\nHello\n"
            "-----BEGIN PGP SIGNATURE-----\n\nAAAA\n-----END PGP SIGNATURE-----\n")
    for saved in (text.encode(), text.encode("utf-8-sig"), text.encode("utf-16")):
        reply = daemon.ask("ANNOTATE", saved)
        assert (judgement(reply), warnings(reply)) == (["none"], ["pgp-signed"])
        assert b"OpenPGP" in reply.output


def test_a_block_hidden_by_lone_crs_is_explained(daemon):
    saved = output(daemon.ask("SIGN", LETTER.encode())).replace(b"\n", b"\r")
    reply = daemon.ask("ANNOTATE", saved)
    assert (judgement(reply), warnings(reply)) == (["none"], ["cr-line-ends"])
    assert b"lone CR" in reply.output
