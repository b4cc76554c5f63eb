"""Several files in one call, --quiet, and signing again after an edit."""
import json
import os

import pytest

from support import reference
from support.command import LETTER, SIGN, VERIFY, refused, succeeded, verdict
from support.keys import make_key
from support.paths import VECTORS

START = reference.START


def test_one_bad_file_does_not_stop_the_rest(either, folder):
    for name, text in ("a", LETTER), ("latin", b"caf\xe9"), ("b", b"B\n"), ("plain", LETTER):
        (folder / name).write_bytes(text)
    signing = either("sign", "-i", "a", "latin", "missing", "b")
    assert signing.returncode == 2 and (folder / "latin").read_bytes() == b"caf\xe9"
    assert signing.stdout.decode().splitlines() == [
        f"signed: {name}: as example.org, with key s1" for name in "ab"]
    assert [line.split(": ")[1:3] for line in signing.stderr.decode().splitlines()] == [
        ["invalid-utf8", "latin"], ["not-found", "missing"], ["2 of 4 files could not be signed"]]

    for names, status in (("a", "b"), 0), (("plain", "a"), 1), (("missing", "plain", "a"), 2):
        assert either("verify", *names).returncode == status
    checked = either("verify", "a", "plain", "b")
    assert [line.split(": ")[:2] for line in checked.stdout.decode().splitlines()
            if line.startswith(("pass", "none"))] == [
        ["pass", "a"], ["none", "plain"], ["pass", "b"]]
    assert checked.stderr == b"cbind: 1 of 3 files did not pass\n"
    lines = map(json.loads, either("verify", "--json", "a", "missing", "plain").stdout.splitlines())
    assert [(line["file"], line.get("verdict") or line["error"]) for line in lines] == [
        ("a", "pass"), ("missing", "not-found"), ("plain", "none")]


def test_a_name_cannot_add_a_line_to_the_report(cbind, folder):
    names = ["x\npass: y", os.fsdecode(b"\xff")]
    for name in names:
        (folder / name).write_bytes(LETTER)
    assert b"\npass" not in cbind(*VERIFY, *names).stdout
    lines = cbind(*VERIFY, "--json", *names).stdout.splitlines()
    assert [json.loads(line)["file"] for line in lines] == [names[0], None]


def test_keys_are_read_once_for_all_files(cbind, folder):
    for name in "ab":
        (folder / name).write_bytes(succeeded(cbind(*SIGN, stdin=LETTER)))
    succeeded(cbind("verify", "--trust", "/dev/stdin", "a", "b",
                    stdin=(folder / "s1.pub").read_bytes()))


def test_quiet_leaves_errors_output_and_the_status(either):
    signed = succeeded(either("sign", "-q", stdin=LETTER))
    edited = signed.replace(b"nine", b"ten")
    for text, status in (signed, 0), (edited, 1):
        run = either("verify", "-q", stdin=text)
        assert (run.returncode, run.stdout, run.stderr) == (status, b"", b"")
    assert succeeded(either("sign", "-q", stdin=edited)).startswith(edited)
    assert "missing" in refused(either("verify", "-q", "missing"))


def test_a_stale_signature_is_reported_or_replaced(either, folder):
    edited = (VECTORS / "paste/edited.txt").read_bytes()
    kept = either("sign", stdin=edited)
    assert b"warning: line 4: stale-signature" in kept.stderr and b"--replace" in kept.stderr
    assert kept.stdout.startswith(edited)
    assert verdict(either("verify", stdin=kept.stdout)) == "partial"
    assert json.loads(succeeded(either("sign", "--json", stdin=edited)))["warnings"] == [
        {"code": "stale-signature", "line": 4}]

    (folder / "a").write_bytes(kept.stdout)
    assert json.loads(succeeded(either("sign", "--replace", "-i", "--json", "a")))["replaced"] == 2
    assert (folder / "a").read_bytes().startswith(b"Meet at one.\n\n\n" + START)
    assert verdict(either("verify", "a")) == "pass"


@pytest.mark.parametrize("charset", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_replacing_keeps_the_text_byte_for_byte(cbind, charset):
    sign = (*SIGN, *(("--charset", "windows-1252") if charset == "cp1252" else ()))
    for text in "", "no end", "Zoë\r\n\r\n\r\n", "café\n" * 50000:
        signed = succeeded(cbind(*sign, stdin=text.encode(charset)))
        again = succeeded(cbind(*sign, "--replace", stdin=signed))
        assert again.startswith(text.encode(charset)) and len(again) == len(signed)
    windows = succeeded(cbind(*SIGN, stdin=LETTER)).decode().replace("\n", "\r\n") + " \r\n"
    again = succeeded(cbind(*sign, "--replace", stdin=windows.encode(charset))).decode(charset)
    assert again.startswith(LETTER.decode().replace("\n", "\r\n")) and again.count("BEGIN") == 1
    assert verdict(cbind(*VERIFY, stdin=again.encode())) == "pass"


def test_replacing_signs_the_text_behind_the_block_too(either):
    added = succeeded(either("sign", stdin=b"No end")) + "\nP.S. é\n".encode()
    again = succeeded(either("sign", "--replace", stdin=added))
    assert again.startswith("No end\n\nP.S. é\n\n\n".encode() + START)
    assert verdict(either("verify", stdin=again)) == "pass"
    assert "in this charset" in refused(
        either("sign", "--replace", stdin=added.decode().encode("utf-16")))


def test_replacing_keeps_what_is_not_ones_own(either, cbind, folder):
    make_key(folder, "bob", "example.org")
    make_key(folder, "s1", "example.net", prefix="net")

    def add(text, key, *options):
        return succeeded(cbind("sign", "--key-file", f"{key}.key", *options, stdin=text))

    def signers(text):
        return [(s["signer"], s["key"], s["status"]) for s in json.loads(cbind(
            "verify", "--trust", ".", "--json", stdin=text).stdout)["signatures"]]

    opaque = reference.block(b"manifest")
    text = add(add(add(LETTER, "s1"), "net", "--form", "relaxed"), "bob") + b"\n" + opaque + b"\n"
    (folder / "a").write_bytes(text)
    succeeded(either("sign", "--replace", "-i", "a"))
    again = (folder / "a").read_bytes()
    assert again.startswith(LETTER + b"\n\n" + START) and opaque in again
    assert signers(again) == [("example.net", "s1", "pass"), ("example.org", "bob", "pass"),
                              ("example.org", "s1", "pass")]

    edited = either("sign", "--replace", stdin=text.replace(b"nine", b"ten"))
    assert edited.stderr.count(b"stale-signature") == 1 and opaque in edited.stdout
    assert signers(edited.stdout) == [("example.net", "s1", "modified"),
                                      ("example.org", "s1", "pass")]
    between = add(add(LETTER, "s1") + b"\nP.S.\n", "net", "--allow-unsigned", "-q")
    for text in between, add(LETTER, "net") + b"\nP.S.\n":
        assert "unsigned-text" in refused(either("sign", "--replace", stdin=text))
    assert "--reply block" in refused(either("sign", "--replace", "--reply", "block"))


@pytest.mark.parametrize("name, text, warns", [
    ("a.json", b"1", True), ("a.YML", b"a: b", True), ("a.c", b"int a;", True),
    ("Makefile", b"a:", True), ("run", b"#!/bin/sh\n", True), ("data", b'[\n {"a": 1}]', True),
    ("a.txt", b'"Hi," I said.', False), ("a.md", b"[a](b)", False), ("c", b"Hello.", False)])
def test_signing_in_place_warns_of_files_that_programs_read(cbind, folder, name, text, warns):
    (folder / name).write_bytes(text)
    succeeded(cbind(*SIGN, name))
    run = cbind(*SIGN, "-i", name)
    assert (run.returncode, b"--detached" in run.stderr) == (0, warns)
