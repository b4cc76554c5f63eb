"""The unit files, as systemd's own tools judge them."""
import os
import re
import shutil
import subprocess

import pytest

from support.paths import BUILD, CBINDD, SOURCE, peer, skip
from support.units import SERVICE, SOCKETS, analyze, values


@pytest.fixture
def units(folder):
    """Copies of the units that run the daemon under test, since systemd looks for the file."""
    if os.geteuid() != 0 and not os.path.isdir("/run/systemd"):
        skip("systemd-analyze needs root where systemd has never run")
    (folder / "cbindd").symlink_to(CBINDD)
    service = folder / SERVICE.name
    service.write_text(re.sub(r"/\S+/cbindd ", f"{folder}/cbindd ", SERVICE.read_text()))
    return [service, *(shutil.copy(unit, folder) for unit in SOCKETS)]


def test_systemd_finds_no_fault(units):
    done = analyze("verify", "--man=no", "--recursive-errors=no", *units)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_exposure_is_at_most_1_2(units):
    done = analyze("security", "--offline=true", "--threshold=12", units[0])
    assert done.returncode == 0, done.stdout
    assert float(re.search(r"level for cbindd.service: ([\d.]+)", done.stdout)[1]) <= 1.2


def test_the_default_configuration_claims_each_socket():
    claimed = re.findall(r'^[^#\n]*"systemd:(\w+)"', (SOURCE / "etc/cbindd.conf").read_text(), re.M)
    passed = [name for unit in SOCKETS for name in values(unit, "FileDescriptorName")]
    assert sorted(claimed) == passed == ["http", "line", "milter"]
    assert sorted(values(SERVICE, "Sockets")[0].split()) == [unit.name for unit in SOCKETS]


def test_no_socket_is_open_to_the_network_or_to_every_user():
    for unit in SOCKETS:
        address, = values(unit, "ListenStream")
        assert address.startswith("127.0.0.1:") or values(unit, "SocketMode") == ["0660"]


def test_a_reload_checks_where_credentials_can_be_seen_and_then_signals():
    first, check, signal = values(SERVICE, "ExecReload")
    assert first == "/bin/true" and "-HUP" in signal
    assert check.replace(" -n ", " ") == values(SERVICE, "ExecStart")[0] != check


def test_the_reload_check_passes_without_sockets():
    done = subprocess.run([CBINDD, "-n", "-c", SOURCE / "etc/cbindd.conf"], capture_output=True,
                          timeout=60)
    assert done.returncode == 0, done.stderr


def test_sysusers_would_make_every_account_that_the_units_name(folder):
    (folder / "etc").mkdir()
    done = subprocess.run([peer("systemd-sysusers"), "--dry-run", f"--root={folder}",
                           SOURCE / "systemd/sysusers.d/cbind.conf"],
                          capture_output=True, text=True, check=True)
    named = {*values(SERVICE, "User"), *values(SERVICE, "Group"),
             *(group for unit in SOCKETS for group in values(unit, "SocketGroup"))}
    for line in (BUILD / "systemd/tmpfiles.d/cbind.conf").read_text().splitlines():
        named.update(line.split()[3:5])
    made = set(re.findall(r"Creating (?:user|group) '?([\w-]+)", done.stderr))
    assert made == named - {"root", "postfix"}
