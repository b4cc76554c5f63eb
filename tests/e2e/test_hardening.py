"""What a default build does to make a memory fault hard to use."""
import re
import subprocess

import pytest

from support.paths import BUILD, CBIND, CBINDD, SANITIZED, peer

LIBRARY = BUILD / ".libs/libcbind.so"

pytestmark = pytest.mark.skipif(SANITIZED, reason="a sanitizer takes the place of hardening")
each_binary = pytest.mark.parametrize("binary", [CBINDD, CBIND, LIBRARY],
                                      ids=lambda path: path.name)


def readelf(option, binary):
    return subprocess.check_output([peer("readelf"), "--wide", option, binary], text=True)


@pytest.mark.parametrize("program", [CBINDD, CBIND], ids=lambda path: path.name)
def test_programs_are_position_independent(program):
    assert re.search(r"\(FLAGS_1\).* PIE", readelf("--dynamic", program))


@each_binary
def test_relocations_are_all_read_only(binary):
    assert "GNU_RELRO" in readelf("--segments", binary)
    assert "BIND_NOW" in readelf("--dynamic", binary)


@each_binary
def test_the_stack_is_guarded_and_not_executable(binary):
    assert "__stack_chk_fail" in readelf("--dyn-syms", binary)
    assert re.search(r"GNU_STACK .* RW +0x", readelf("--segments", binary))


@pytest.mark.parametrize("program", [CBINDD, CBIND], ids=lambda path: path.name)
def test_library_calls_are_fortified(program):
    assert re.search(r" __\w+printf_chk@", readelf("--dyn-syms", program))
