"""Where the command's output goes, and what is left when that fails."""
import os
import signal
import struct
import subprocess

import pytest

from support.command import LETTER, SIGN, VERIFY, file_size_limit, refused, run_with, succeeded
from support.daemon import wait_for
from support.paths import CBIND, peer, skip

NOBODY = 65534


@pytest.fixture
def letter(folder):
    path = folder / "mes écrits" / "a letter.txt"
    path.parent.mkdir()
    path.write_bytes(LETTER)
    return path


def is_intact(letter, text=LETTER):
    return letter.read_bytes() == text and os.listdir(letter.parent) == [letter.name]


def test_in_place_follows_a_link_and_keeps_the_mode(cbind, folder, letter, daemon):
    letter.chmod(0o640)
    (folder / "link").symlink_to(letter.relative_to(folder))
    with open(letter, "rb") as reader:
        assert succeeded(cbind("sign", "--connect", "line.sock", "--in-place", "link")) == b""
        assert reader.read() == LETTER
    assert (folder / "link").is_symlink() and letter.stat().st_mode & 0o7777 == 0o640
    succeeded(cbind(*VERIFY, letter))
    succeeded(cbind("strip", "-i", letter))
    assert is_intact(letter)


def test_in_place_keeps_the_owner_or_refuses(cbind, folder, letter):
    if os.geteuid() != 0:
        skip("only root can give a file away")
    os.chown(letter, NOBODY, NOBODY)
    letter.chmod(0o2750)
    assert "keep its owner" in refused(run_without("chown", folder, *SIGN, "-i", letter))
    assert is_intact(letter)
    succeeded(cbind(*SIGN, "--in-place", letter))
    status = letter.stat()
    assert (status.st_uid, status.st_gid, status.st_mode & 0o7777) == (NOBODY, NOBODY, 0o2750)


def test_in_place_keeps_the_access_list(cbind, letter):
    everyone = 0xFFFFFFFF
    entries = [(1, 6, everyone), (2, 6, os.geteuid()), (4, 0, everyone), (16, 6, everyone),
               (32, 0, everyone)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
    try:
        os.setxattr(letter, "system.posix_acl_access", acl)
    except OSError:
        pytest.skip("this file system has no access lists")
    succeeded(cbind(*SIGN, "--in-place", letter))
    assert os.getxattr(letter, "system.posix_acl_access") == acl


def test_output_makes_or_replaces_a_file(cbind, folder, letter):
    succeeded(cbind("canon", "--output", "new", letter, umask=0o027))
    assert (folder / "new").read_bytes() == LETTER
    assert (folder / "new").stat().st_mode & 0o777 == 0o640
    succeeded(cbind(*SIGN, "--output", letter, letter))
    succeeded(cbind(*VERIFY, letter))
    for name in ("-", "/dev/stdout"):
        assert succeeded(cbind("canon", "--output", name, letter)) == LETTER
    assert "cannot make a file" in refused(cbind("canon", "--output", "no/such", letter))
    assert "Is a directory" in refused(cbind("canon", "--output", ".", letter))
    (folder / "link").symlink_to("nowhere")
    assert "leads to no file" in refused(cbind("canon", "--output", "link", letter))


def test_what_would_lose_the_text_is_refused(cbind, letter):
    for options, words in ((["--in-place", "--reply", "block"], "must not replace the input"),
                           (["-o", letter, "--reply", "block"], "must not replace the input"),
                           (["--in-place", "--output", "x"], "not both"),
                           (["--in-place", "--charset", "us-ascii"], "invalid-utf8"),
                           (["--in-place", "--signer", "example.net"], "no-key")):
        assert words in refused(cbind(*SIGN, *options, letter))
        assert is_intact(letter)
    assert "ordinary file" in refused(cbind(*SIGN, "--in-place", stdin=LETTER))


@pytest.mark.parametrize("mode", ["ab", "wb"])
def test_redirecting_into_the_input_is_no_success(folder, letter, mode):
    with open(letter, mode) as same:
        assert "use --in-place" in refused(run_with(folder, *SIGN, letter, stdout=same))
    assert is_intact(letter, LETTER if mode == "ab" else b"")


def run_without(capability, folder, *arguments):
    """Runs the command as root is without one of its rights, or as an ordinary user."""
    sets = [f"--{name}=-{capability}" for name in ("bounding-set", "inh-caps")]
    drop = [peer("setpriv"), *sets] if os.geteuid() == 0 else []
    return subprocess.run([*drop, CBIND, *arguments], cwd=folder, capture_output=True, timeout=120)


def test_a_read_only_file_is_left_alone(folder, letter):
    letter.chmod(0o444)
    assert "Permission denied" in refused(run_without("dac_override", folder, *SIGN, "-i", letter))
    assert is_intact(letter)


@pytest.mark.parametrize("text", [LETTER, LETTER * 150000], ids=["short", "long"])
def test_a_full_disk_leaves_the_original(cbind, folder, letter, text):
    letter.write_bytes(text)
    full = file_size_limit(len(text) + 50)
    for options in (["--in-place"], ["--output", letter.with_name("new")]):
        assert "File too large" in refused(cbind(*SIGN, *options, letter, preexec_fn=full))
        assert is_intact(letter, text)
    with open(letter, "ab") as end:
        assert "File too large" in refused(
            run_with(folder, *SIGN, "--reply", "block", letter, stdout=end, preexec_fn=full))
    assert is_intact(letter, text)


def test_a_full_temporary_folder_is_named(cbind, letter):
    run = cbind(*SIGN, stdin=LETTER * 150000, preexec_fn=file_size_limit(1000),
                env={**os.environ, "TMPDIR": str(letter.parent)})
    assert f"{letter.parent}: cannot keep a temporary file" in refused(run)
    assert is_intact(letter)


@pytest.mark.parametrize("words", [
    SIGN, VERIFY, ("parse", "--json"), ("annotate",), ("sign", "-h")])
def test_output_that_is_lost_is_an_error(folder, letter, words):
    with open("/dev/full", "wb") as full:
        assert "No space left" in refused(run_with(folder, *words, letter, stdout=full))
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        assert "Broken pipe" in refused(run_with(folder, *words, letter, stdout=closed))
    assert "Bad file" in refused(run_with(folder, *words, letter, preexec_fn=lambda: os.close(1)))
    assert is_intact(letter)


@pytest.fixture
def unfinished(folder, letter):
    """A command that has begun to replace the letter, and waits for its input."""
    with subprocess.Popen([CBIND, *SIGN, "--output", letter], cwd=folder, stdin=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        wait_for(lambda: len(os.listdir(letter.parent)) == 2, "the new file")
        yield process


def test_a_signal_leaves_nothing_behind(unfinished, letter):
    unfinished.terminate()
    assert unfinished.wait(60) == -signal.SIGTERM and is_intact(letter)


def test_an_edit_made_meanwhile_is_not_overwritten(unfinished, letter):
    letter.write_bytes(b"edited")
    assert b"another program changed it" in unfinished.communicate(b"text", 60)[1]
    assert unfinished.returncode == 2 and is_intact(letter, b"edited")
