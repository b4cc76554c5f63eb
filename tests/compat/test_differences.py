"""differences.toml names tests that exist, and says why each differs."""
import os
import subprocess
import sys

import differences
from release import RELEASE


def test_each_difference_is_explained_and_names_released_tests():
    listing = subprocess.check_output(
        [sys.executable, "-m", "pytest", "--collect-only", "-q"], cwd=RELEASE / "tests/e2e",
        env={**os.environ, "PYTHONPATH": ""}, text=True)
    known = {name for line in listing.splitlines() for name in differences.names_of(line)}
    listed = [name for entry in differences.LISTED for name in entry.tests]
    assert [name for name in listed if name not in known or listed.count(name) > 1] == []
    for entry in differences.LISTED:
        assert entry.reason and entry.now and entry.fails_with and entry.tested_by, entry.tests
