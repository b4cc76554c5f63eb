"""The command's words: options, help, the manual page and completion."""
import json
import os
import re
import subprocess

import pytest

from support.command import LETTER, SIGN, VERIFY, refused, succeeded
from support.dns import Dnsmasq, published
from support.keys import make_key
from support.paths import BUILD, CBIND, SOURCE


def help_text(*verb):
    return succeeded(subprocess.run([CBIND, *verb, "--help"], capture_output=True)).decode()


def section(text, title):
    return text.split(f"\n{title}:\n")[1].split("\n\n")[0]


@pytest.fixture(scope="module")
def verbs():
    """Each verb's help text."""
    names = re.findall(r"^  (\w+(?: \w+)?)  ", section(help_text(), "Verbs"), re.MULTILINE)
    return {name: help_text(*name.split()) for name in names}


def options_of(text):
    return re.findall(r"^  (?:-\w, )?(--[\w-]+)", section(text, "Options"), re.MULTILINE)


def test_help_lists_every_verb_with_examples(verbs):
    assert list(verbs) == [
        "parse", "verify", "recover", "annotate", "sign", "bind", "canon", "strip", "extract",
        "mail sign", "mail verify", "keygen", "keycheck", "keys", "ping", "stats"]
    for name, text in verbs.items():
        assert f"cbind {name} " in section(text, "Examples")
        assert len(options_of(text)) == len(set(options_of(text)))
        assert max(map(len, text.split("\nExamples:")[0].splitlines())) <= 80


def test_examples_in_help_work(verbs, folder, daemon, cbind):
    key = make_key(folder, prefix="published")
    examples = [line.strip() for text in [help_text(), *verbs.values()]
                for line in section(text, "Examples").splitlines()]
    (folder / "manifest.bin").write_bytes(b"\0\1")
    (folder / "letter.eml").write_bytes(b"From: ann@example.org\n\nHello.\n")
    with Dnsmasq(folder, published(key)) as dns:
        for example in examples:
            asks_dns = "--dns" in example or "keycheck" in example
            if asks_dns:
                example = re.sub(r"--dns-server \S+ ", "", example).replace("s1.", "published.")
                example += f" --dns-server {dns.address}"
            key_file = "published.key" if asks_dns else "s1.key"
            if "signed.eml" in example:
                cbind("mail", "sign", "--key-file", key_file, "-o", "signed.eml", "letter.eml")
            elif "signed.txt" in example:
                cbind("sign", "--key-file", key_file, "-o", "signed.txt", stdin=LETTER)
            if "s3" not in example or "keygen" in example:
                (folder / "letter.txt").write_bytes(LETTER)
            run = subprocess.run(["sh", "-c", example], cwd=folder, capture_output=True,
                                 env={**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"})
            assert run.returncode == 0, (example, run.stdout, run.stderr)


def test_manual_names_each_verb_and_option_and_no_other(verbs):
    manual = (SOURCE / "doc/man/cbind.1").read_text()
    assert set(re.findall(r"^\.Ss (.*)", manual, re.MULTILINE)) == set(verbs)
    items = " ".join(re.findall(r"^\.It .*", manual, re.MULTILINE))
    assert set(re.findall(r"(?:Fl|,) -([\w-]+)", items)) == {
        option[2:] for text in verbs.values() for option in options_of(text)}


def complete(*words):
    script = ('. "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
              '_cbind "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"')
    return succeeded(subprocess.run(
        ["bash", "-c", script, "bash", SOURCE / "src/cli/completions/cbind", CBIND, *words],
        capture_output=True)).decode().split()


def test_completion_offers_each_verb_option_and_choice(verbs):
    assert set(complete("")) == {name.split()[0] for name in verbs} | {"--help", "--version"}
    assert complete("mail", "") == ["sign", "verify"]
    for name, text in verbs.items():
        assert complete(*name.split(), "--") == [*options_of(text), "--help"]
    assert complete("sign", "--form", "") == ["exact", "relaxed"]
    assert complete("sign", "--form", "=", "r") == ["relaxed"]
    assert complete("keygen", "--algorithm", "P") == ["PS256"]
    assert complete("verify", "--trust", "") == complete("verify", "let") == []


def test_version_and_other_ways_to_help(cbind):
    assert re.fullmatch(rb"cbind \d+\.\d+\.\d+\n", succeeded(cbind("--version")))
    assert succeeded(cbind("help", "sign")) == succeeded(cbind("sign", "-h"))
    assert refused(cbind()) == help_text()


@pytest.mark.parametrize("words, message", [
    ("verfy", 'did you mean "verify"?'),
    ("sing", 'did you mean "sign"?'),
    ("mail verfy", 'did you mean "mail verify"?'),
    ("mail", '"mail sign" or "mail verify"'),
    ("frobnicate", "is not a verb; see: cbind --help"),
    ("--json verify", "a verb must come before --json"),
    ("verify --turst x", "did you mean --trust?"),
    ("verify --max 1", "did you mean --max-age?"),
    ("sign -key-file x", "did you mean --key-file?"),
    ("verify --zzzzzz", "see: cbind verify --help"),
    ("verify --trust", "--trust needs a value"),
    ("verify --signer a --signer b", "--signer is given twice"),
    ("verify --max-age soon", '"max-age" must be a whole number'),
    ("verify --allow-mail=maybe", "--allow-mail takes 1, 0 or no value"),
    ("verify --timeout 0", "--timeout takes a whole number from 1"),
    ("sign a b", "to sign several files, give --in-place or --detached"),
    ("canon a b", 'takes one file name, but got "a" and "b"'),
    ("verify missing.txt", "missing.txt: cannot open it"),
    ("verify .", "this is a folder"),
    ("verify --tls", "--tls needs --connect"),
    ("verify --connect x --trust s1.pub", "--trust does not go with --connect"),
    ("sign", "needs --key-file FILE or --connect"),
    ("sign --form loose", "--form takes exact or relaxed"),
    ("bind", "either --payload FILE or --payload-size"),
    ("bind --payload s1.pub --payload-size 1", "either --payload FILE or --payload-size"),
    ("bind --payload -", "cannot both come from standard input"),
    ("ping", "needs --connect"),
    ("ping x", "takes only options"),
    ("keygen --signer example.org x", "needs --key"),
    ("keygen --signer example.org --key s2", "needs a PREFIX"),
    ("keycheck", "needs one key file"),
    ("\x1b[2J", "\\x1b[2J"),
])
def test_bad_usage_is_explained(cbind, words, message):
    run = cbind(*words.split())
    assert run.returncode == 2 and message in run.stderr.decode()


def test_errors_are_json_when_that_is_asked_for(cbind):
    for words, code in (("verify --frob --json", "bad-request"), ("extract --json", "not-found")):
        run = cbind(*words.split())
        assert run.returncode == 2 and json.loads(run.stdout)["error"] == code


@pytest.mark.parametrize("flag, status", [
    ("--allow-opaque", 0), ("--allow-opaque=1", 0), ("--allow-opaque 1", 0),
    ("--allow-opaque true", 0), ("--allow-opaque=0", 1), ("--allow-opaque 0", 1), ("", 1)])
def test_flags_have_three_spellings(cbind, folder, flag, status):
    signed = succeeded(cbind(*SIGN, stdin=LETTER))
    (folder / "a").write_bytes(succeeded(cbind("bind", "--payload-size=1", stdin=b"x" + signed)))
    assert cbind(*VERIFY, *flag.split(), "a").returncode == status
    assert cbind(*VERIFY, "a", *flag.split()).returncode == status


def test_odd_file_names_can_be_given(cbind, folder):
    for name in ("--help", "1"):
        (folder / name).write_bytes(LETTER)
        assert succeeded(cbind("canon", "--", name)) == LETTER
    assert json.loads(succeeded(cbind("parse", "--json", "1")))["size"] == len(LETTER)
    assert succeeded(cbind("canon", "-", stdin=b"piped")) == b"piped"
