"""Holds doc/limits.md to the settings and tests that exist, and tests what no other area does."""
import re
import socket
import subprocess

import pytest

from support.daemon import LINE
from support.paths import CBINDD, SOURCE
from support.tls import Authority

PAGE = (SOURCE / "doc/limits.md").read_text(encoding="utf-8")
TESTS = (SOURCE / "tests/limits.md").read_text(encoding="utf-8")
TLS_FILE_LIMIT = 4 << 20


def cbindd(*arguments):
    return subprocess.run([CBINDD, *arguments], capture_output=True, text=True, timeout=120)


def check(folder, config):
    (folder / "test.conf").write_text(config)
    return cbindd("-n", "-c", folder / "test.conf")


def test_the_page_lists_every_limit_and_time_out():
    pattern = r"\b(?:limits|timeouts)\.\w+"
    assert set(re.findall(pattern, PAGE)) == \
        set(re.findall(pattern, cbindd("--list-settings").stdout))


def test_the_page_names_tests_that_exist():
    named = re.findall(r"`([\w/]+\.(?:py|c))::(\w+)`", TESTS)
    assert named
    for file, test in named:
        path = SOURCE / "tests" / ("e2e" if file.endswith(".py") else "unit") / file
        assert re.search(rf"(def |START_TEST\(){test}\b", path.read_text(encoding="utf-8")), test


def test_number_of_workers(folder):
    assert check(folder, LINE + "workers = 256;").returncode == 0
    assert "0 to 256" in check(folder, LINE + "workers = 257;").stderr


@pytest.mark.parametrize("excess", [0, 1])
def test_size_of_a_tls_file(folder, cbind, excess):
    Authority(folder).issue("localhost", "server")
    certificate = folder / "server.crt"
    certificate.write_bytes(certificate.read_bytes().rjust(TLS_FILE_LIMIT + excess, b"\n"))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp:127.0.0.1:{deaf.getsockname()[1]}"
        daemon = check(folder, f'listeners = ( {{ protocol = "line"; address = "{address}"; '
                               'tls = { certificate = "server.crt"; key = "server.key"; }; } );')
        command = cbind("ping", "--connect", address, "--tls-ca", "server.crt").stderr.decode()
    assert daemon.returncode == excess, daemon.stderr
    if excess:
        assert str(TLS_FILE_LIMIT) in daemon.stderr and str(TLS_FILE_LIMIT) in command
    else:
        assert "cannot connect" in command
