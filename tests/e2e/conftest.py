import contextlib
import os
import pathlib
import subprocess
import tempfile

import pytest

from support.daemon import KEYS, LINE, Daemon
from support.keys import make_key
from support.paths import CBIND, skip
from support.recovering import Recoverer
from support.softhsm import SoftHsm

# The default keys of whoever runs the tests must not count.
os.environ["XDG_CONFIG_HOME"] = os.devnull


@pytest.fixture
def folder():
    """A scratch folder that holds example.org's s1.key and s1.pub. Its path fits a socket."""
    with tempfile.TemporaryDirectory(prefix="cbind-") as name:
        make_key(pathlib.Path(name))
        yield pathlib.Path(name)


@pytest.fixture
def start(folder):
    """Starts daemons in the folder, and stops them after the test."""
    with contextlib.ExitStack() as stack:
        def start_daemon(config=KEYS + LINE, name="cbindd", **options):
            daemon = Daemon(folder, config, name)
            stack.callback(daemon.stop)
            return daemon.start(**options)
        yield start_daemon


@pytest.fixture
def daemon(start):
    """A daemon that signs as example.org on line.sock."""
    return start()


@pytest.fixture
def recoverer(daemon):
    with daemon.client() as client:
        yield Recoverer(client)


@pytest.fixture
def cbind(folder):
    """Runs the command in the folder."""
    def run(*arguments, stdin=b"", **options):
        return subprocess.run([CBIND, *map(str, arguments)], input=stdin, cwd=folder,
                              capture_output=True, timeout=120, **options)
    return run


@pytest.fixture
def hsm(folder, monkeypatch):
    """SoftHSM2 with an empty token `one`, as the command and daemons of this test see it."""
    softhsm = SoftHsm(folder)
    monkeypatch.setenv("SOFTHSM2_CONF", softhsm.environment["SOFTHSM2_CONF"])
    softhsm.add_token("one")
    return softhsm


@pytest.fixture(params=["alone", "daemon"])
def either(request, cbind):
    """Runs a verb with example.org's key, once alone and once through a daemon."""
    if request.param == "daemon":
        request.getfixturevalue("daemon")

    def run(verb, *arguments, **options):
        keys = ("--key-file", "s1.key") if verb == "sign" else ("--trust", "s1.pub")
        way = keys if request.param == "alone" else ("--connect", "line.sock")
        return cbind(verb, *way, *arguments, **options)
    return run


@pytest.fixture(scope="module")
def readers():
    """Python's email package, GMime and mailparser."""
    from readers import peers
    try:
        started = peers.Readers()
    except peers.Missing as error:
        skip(str(error))
    with started:
        yield started
