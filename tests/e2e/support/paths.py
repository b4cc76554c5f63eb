"""Where the programs under test are, and the peers that tests need."""
import os
import pathlib
import shutil
import subprocess

import pytest

SOURCE = pathlib.Path(__file__).resolve().parents[3]
BUILD = pathlib.Path(os.environ.get("CBIND_BUILD", SOURCE / "build")).resolve()
VECTORS = SOURCE / "vectors"
CBIND = BUILD / "cbind"
CBINDD = BUILD / "cbindd"
# Sanitizers multiply memory and time, so caps on those hold only without them.
SANITIZED = os.environ.get("CBIND_SANITIZER", "no") != "no"


def skip(reason):
    """Skips the test, or fails it where CBIND_REQUIRE_PEERS says that all peers are installed."""
    if os.environ.get("CBIND_REQUIRE_PEERS"):
        pytest.fail(reason)
    pytest.skip(reason)


def peer(name):
    """The path of another project's program."""
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    return path or skip(f"{name} is not installed")


def node_package(name):
    """The path of a package of tests/package.json, for Node's require()."""
    found = subprocess.run([peer("node"), "-p", "require.resolve(process.argv[1])", name],
                           cwd=SOURCE / "tests", capture_output=True, text=True)
    return found.stdout.strip() or skip(f"{name} is not installed: run `npm ci` in tests/")
