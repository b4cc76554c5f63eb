"""differences.toml names tests that exist, and says why each differs."""
import os
import re
import subprocess
import sys

import differences
from release import RELEASE


def test_each_difference_is_explained_and_names_released_tests():
    listing = subprocess.check_output(
        [sys.executable, "-m", "pytest", "--collect-only", "-q"], cwd=RELEASE / "tests/e2e",
        env={**os.environ, "PYTHONPATH": ""}, text=True)
    known = {name for line in listing.splitlines() for name in differences.names_of(line)}
    listed = [name for entry in differences.load() for name in entry.tests]
    assert [name for name in listed if name not in known or listed.count(name) > 1] == []
    for entry in differences.load():
        assert entry.reason and entry.now and entry.tested_by and all(entry.tests.values())


def test_a_listed_test_counts_only_if_it_fails_as_listed(tmp_path):
    (tmp_path / "conftest.py").write_text(
        "import differences\ndifferences.FAILURES = dict.fromkeys(\n"
        "    ['test_x.py::test_' + name for name in ('as_listed', 'otherwise', 'passes')], 'new')")
    (tmp_path / "test_x.py").write_text(
        "def test_as_listed(): assert 'old' == 'new'\ndef test_otherwise(): assert 1 == 2\n"
        "def test_passes(): pass\ndef test_unlisted(): assert 'old' == 'new'\n")
    done = subprocess.run([sys.executable, "-m", "pytest", "-p", "differences", "-v"], cwd=tmp_path,
                          env={**os.environ, "PYTHONPATH": os.path.dirname(__file__)},
                          capture_output=True, text=True)
    assert dict(re.findall(r"::test_(\w+) ([A-Z]+)", done.stdout)) == {
        "as_listed": "PASSED", "otherwise": "FAILED", "passes": "FAILED", "unlisted": "FAILED"}
