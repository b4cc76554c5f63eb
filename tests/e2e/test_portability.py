"""What was signed on one system holds on another, and a system that lacks charsets says so."""
import base64
import json
import os
import subprocess

import pytest

from support import milter
from support.milter import check, letter, signed
from support.paths import CBINDD, VECTORS
from support.replies import output, result, warnings

SAMPLES = VECTORS / "portable"
TRUST = ("--trust", SAMPLES / "s1.pub", "--json")
LATIN1 = b"MIME-Version: 1.0\r\nContent-Type: text/plain; charset=iso-8859-1"


@pytest.mark.parametrize("command, name", [
    (["verify"], "unassigned-mark.txt"), (["mail", "verify"], "gb18030.eml")])
def test_a_signature_from_debian_12_passes(cbind, command, name):
    assert json.loads(cbind(*command, *TRUST, SAMPLES / name).stdout)["verdict"] == "pass"


def test_text_operations_read_gb18030_alike_on_every_system(daemon):
    assert output(daemon.ask("CANON", b"a\xfe\x51z", charset="GB18030")) == "a\U00020087z".encode()


def test_a_bare_cr_passes_with_a_warning(cbind):
    answer = json.loads(cbind("verify", *TRUST, SAMPLES / "bare-cr.txt").stdout)
    assert (answer["verdict"], answer["warnings"]) == ("pass", [{"code": "bare-cr", "line": 1}])
    for command in "verify", "annotate":
        shown = cbind(command, *TRUST[:2], SAMPLES / "bare-cr.txt")
        assert b"terminal" in shown.stdout + shown.stderr


@pytest.mark.parametrize("lines", [0, 1, 30, 5000])
def test_the_warning_names_the_line_of_the_bare_cr(daemon, lines):
    start = b"A line.\r\n" * lines
    assert warnings(daemon.ask("VERIFY", output(daemon.ask("SIGN", start + b"x\r\n")))) == []
    text = output(daemon.ask("SIGN", start + b"No:\rYes.\r\n" + start))
    assert result(daemon.ask("VERIFY", text))["warnings"] == [
        {"code": "bare-cr", "line": lines + 1}]


@pytest.fixture
def no_cp1252(tmp_path):
    """An environment in which glibc looks for that module in a file that is not there."""
    (tmp_path / "gconv-modules").write_text(
        "module CP1252// INTERNAL absent 1\nmodule INTERNAL CP1252// absent 1\n")
    return {**os.environ, "GCONV_PATH": str(tmp_path)}


def test_missing_charsets_are_reported_at_start_and_by_the_check(start, no_cp1252):
    assert not start().events("charsets-missing")
    daemon = start(milter.config(), name="lacking", env=no_cp1252)
    assert daemon.wait_events("charsets-missing")[0]["first"] == "iso-8859-1"
    checked = subprocess.run([CBINDD, "-n", "-c", daemon.config_path], env=no_cp1252,
                             capture_output=True)
    assert checked.returncode == 0 and b"gconv modules" in checked.stderr


def test_a_missing_charset_defers_only_signed_mail(start, no_cp1252):
    text = letter(b"Gr\xfc\xdfe\r\n", extra=LATIN1 + b"\r\n")
    encoded = letter(base64.encodebytes(b"Gr\xfc\xdfe\r\n"),
                     extra=LATIN1 + b"\r\nContent-Transfer-Encoding: base64\r\n")
    whole = start(milter.config())
    good = [signed(whole, message) for message in (text, encoded)]
    whole.stop()
    daemon = start(milter.config('on_error = "defer";'), name="lacking", env=no_cp1252)
    for message in (text, encoded, letter(author=b"=?latin1?q?J=F6rg?= <j@example.org>"),
                    letter(extra=b"Subject: =?latin1?q?=FC?=\r\n"),
                    letter(extra=LATIN1 + b"; name*=iso-8859-1''%FC.txt\r\n")):
        assert check(daemon, message).verdict == "none"
    for message in good:
        assert check(daemon, message).reply.startswith("451")
