"""libcbind as a C program meets it: its symbols, its manual page and its frozen samples."""
import re
import subprocess

import pytest
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from support import reference
from support.paths import BUILD, SANITIZED, SOURCE, VECTORS, peer

LIBRARIES = BUILD / ".libs"
FUNCTIONS = set(re.findall(r"^CBIND_API [^(]*?(\w+)\(",
                           (SOURCE / "src/lib/cbind.h").read_text(), re.M))
MANUAL = (SOURCE / "doc/man/libcbind.3").read_text()

plain_build_only = pytest.mark.skipif(SANITIZED, reason="a sanitizer adds symbols of its own")


def symbols(*arguments):
    """The kind of each symbol, by name."""
    listing = subprocess.check_output([peer("nm"), "--defined-only", *arguments], text=True)
    return {name: kind for kind, name in re.findall(r"^\w+ (\w) (\S+)$", listing, re.M)
            if "gcov" not in name and name != "mangle_path"}


@plain_build_only
def test_the_shared_library_exports_just_the_header():
    assert set(symbols("--dynamic", LIBRARIES / "libcbind.so")) == FUNCTIONS


@plain_build_only
def test_the_static_library_defines_only_cbind_names():
    names = set(symbols("--extern-only", LIBRARIES / "libcbind.a"))
    assert names >= FUNCTIONS
    assert [name for name in names if not name.startswith("cbind_")] == []


def test_the_manual_page_names_just_the_headers_functions():
    assert set(re.findall(r"^\.(?:It )?Fn (cbind_\w+)", MANUAL, re.M)) == FUNCTIONS


def test_the_manual_pages_declarations_are_the_headers():
    def tokens(source):
        return " ".join(re.findall(r"\w+|\S", re.sub(r"/\*.*?\*/", "", source, flags=re.S)))
    header = tokens((SOURCE / "src/lib/cbind.h").read_text())
    shown = tokens(re.search(r"\.Bd -literal\n(typedef.*?)\.Ed", MANUAL, re.S)[1])
    declarations = re.findall(r"(?:[^;{]|\{.*?\})+;", shown)
    assert len(declarations) > 10
    assert [each for each in declarations if each.strip() not in header] == []


def build_example(folder, name, calling):
    (source,) = [each.replace("\\e", "\\") for each in
                 re.findall(r"\.Bd -literal\n(#include.*?)\.Ed", MANUAL, re.S) if calling in each]
    (folder / "main.c").write_text(source)
    subprocess.run([peer("cc"), "-std=c99", "-Wall", "-Wextra", "-Werror", "-o", name, "main.c",
                    f"-I{SOURCE}/src/lib", f"-L{LIBRARIES}", f"-Wl,-rpath,{LIBRARIES}", "-lcbind"],
                   cwd=folder, check=True)


@pytest.mark.skipif(SANITIZED, reason="a sanitized library needs a sanitized program")
def test_the_signer_of_the_manual_page_works(tmp_path):
    def run(*command, text=b""):
        return subprocess.run(command, cwd=tmp_path, input=text, capture_output=True)
    build_example(tmp_path, "sign", "cbind_sign(")
    run(BUILD / "cbind", "keygen", "--signer", "example.org", "--key", "s1", "s1")
    signed = run("./sign", "s1.key", text=b"Meet at noon.\n").stdout
    assert signed.startswith(b"Meet at noon.\n") and b"\nAI-Generated: true\n" in signed
    assert run(BUILD / "cbind", "verify", "--trust", "s1.pub", text=signed).returncode == 0
    wrapped = signed.replace(b"Meet at", b"Meet\nat")
    assert run(BUILD / "cbind", "recover", "--trust", "s1.pub", text=wrapped).returncode == 0
    assert run("./sign", "s1.pub", text=b"Meet at noon.\n").returncode == 2


@pytest.mark.skipif(SANITIZED, reason="a sanitized library needs a sanitized program")
def test_the_example_of_the_manual_page_works(tmp_path):
    build_example(tmp_path, "check", "cbind_verify(")
    for sample, verdict, code in (("ed", "pass", 0), ("text-changed", "fail", 1)):
        with open(VECTORS / f"verify/{sample}.txt", "rb") as text:
            run = subprocess.run([tmp_path / "check", (VECTORS / "keys/ed.pub").read_text()],
                                 stdin=text, capture_output=True, text=True)
        assert (run.stdout, run.returncode) == (verdict + "\n", code)


@pytest.mark.parametrize("sample", sorted((VECTORS / "frozen").glob("*.txt")), ids=lambda p: p.stem)
def test_another_implementation_accepts_the_frozen_samples(sample):
    name = "frozen-" + sample.stem.split("-")[0]
    key = load_pem_public_key((VECTORS / f"keys/{name}.pub").read_bytes())
    fields, _ = reference.verify(sample.read_bytes(), key)
    assert (fields[4], fields[15][6]) == (name.encode(), 1700000000)


def test_the_conformance_page_cites_tests_and_vectors_that_exist():
    page = (SOURCE / "doc/conformance.md").read_text()
    tests = "".join(path.read_text() for pattern in ("unit/lib/*.c", "e2e/test_*.py")
                    for path in (SOURCE / "tests").glob(pattern))
    cited = re.findall(r"`(\w+_\w+_\w+)`", page)
    vectors = re.findall(r"`((?:parse|forms|verify)/[\w-]+)`", page)
    assert cited and vectors
    assert [name for name in cited if not re.search(rf"\b{name}\b", tests)] == []
    assert [name for name in vectors if not (VECTORS / f"{name}.txt").exists()] == []
