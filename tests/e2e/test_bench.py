"""The benchmark runs, and notices a wrong reply. Nothing here depends on speed."""
import os
import subprocess
import sys

import pytest

from support.daemon import need_root
from support.line import encode
from support.paths import BUILD, SOURCE, peer


def bench(*arguments):
    done = subprocess.run([sys.executable, SOURCE / "tests/bench/run", "--smoke", *arguments],
                          env={**os.environ, "CBIND_BUILD": str(BUILD)}, capture_output=True,
                          text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_each_kind_of_row_gives_figures():
    peer("wrk")
    peer("time")
    rows = ("mail-connect", "mail-verify", "mail-tcp", "sign", "verify", "http", "file-mixed",
            "scripts", "file-scripts", "file-short", "idle", "beside", "growth", "signers",
            "against", *(["spread"] if os.geteuid() == 0 else []))
    tables = bench("--no-peers", "--against", BUILD, *rows)
    assert "skipped" not in tables
    assert [row for row in rows if f"| {row} |" not in tables] == []


def test_a_peer_is_measured_beside_the_daemon():
    peer("opendkim")
    assert "| mail | rate against OpenDKIM |" in bench("mail")


@pytest.mark.slow
def test_mail_through_postfix_is_measured_beside_its_limit():
    need_root()
    peer("postfix")
    assert bench("--no-peers", "postfix-html").count(": against the limit |") == 4


@pytest.mark.parametrize("request_bytes, complaint", [
    (encode("VERIFY", b"Unsigned.\n"), b'lacks "pass"'),
    (encode("VERIFY", b"", colour="red"), b"bad-request"),
], ids=["verdict", "error"])
def test_the_load_generator_stops_at_a_wrong_reply(folder, daemon, request_bytes, complaint):
    (folder / "request").write_bytes(request_bytes)
    done = subprocess.run([BUILD / "tests/bench-load", "--expect=pass", "line", "unix:line.sock",
                           "request"], cwd=folder, capture_output=True, timeout=60)
    assert done.returncode == 1 and complaint in done.stderr
