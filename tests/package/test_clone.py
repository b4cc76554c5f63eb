"""A newcomer's first commands, in a fresh clone whose path has a space and an accent."""
import subprocess

import pytest

from support.demo import check_story, serving
from support.paths import BUILD, SOURCE

# Compiling is most of the time, and the optimiser is not what these test.
UNOPTIMISED = "CFLAGS=-O0"


def output(*command):
    return subprocess.check_output(command, text=True)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone") / "Mes téléchargements"
    output("git", "clone", "-q", SOURCE, folder)
    with serving(["./bootstrap", "run", UNOPTIMISED], folder, seconds=1200) as screen:
        check_story(screen)
    return folder


def test_running_leaves_the_clone_clean(clone):
    assert output("git", "-C", clone, "status", "--porcelain") == ""


def test_installing_twice_keeps_the_administrators_configuration(clone, tmp_path):
    def make(target):
        output("make", "-s", "-C", clone / "build", target, f"DESTDIR={tmp_path}")

    config = tmp_path / "usr/local/etc/cbind/cbindd.conf"
    make("install")
    assert config.read_text() == (SOURCE / "etc/cbindd.conf").read_text()
    assert "cbindd" in output(tmp_path / "usr/local/sbin/cbindd", "--version")
    config.write_text("workers = 3;\n")
    make("install")
    make("uninstall")
    assert [path for path in tmp_path.rglob("*") if not path.is_dir()] == [config]
    assert config.read_text() == "workers = 3;\n"


def test_the_tarball_lacks_nothing_that_git_has():
    tarball, = BUILD.glob("cbind-*.tar.gz")
    shipped = {name.partition("/")[2] for name in output("tar", "-tf", tarball).splitlines()}
    tracked = output("git", "-C", SOURCE, "ls-files").splitlines()
    assert [name for name in tracked
            if name not in shipped and not name.startswith((".git", ".ci/"))] == []
