"""Keys, text and mail that the released programs made still work today."""
import json
import subprocess

import pytest

from release import RELEASE_BUILD
from support import milter
from support.daemon import Daemon
from support.letters import HEADER, HTML, TEXT, attachment, leaf, letter, multipart, rich_letter
from support.paths import CBIND

RELEASED = RELEASE_BUILD / "cbind"
TEXTS = {
    "plain": (TEXT.encode(), []),
    "empty": (b"", []),
    "crlf": (TEXT.replace("\n", "\r\n").encode(), []),
    "decomposed": ("Zoe\u0308 \u1112\u1161\u11ab".encode(), []),
    "large": (TEXT.encode() * 5000, []),
    "utf-16": (TEXT.encode("utf-16"), []),
    "latin1": (TEXT.encode("latin1"), ["--charset", "latin1"]),
    "shift_jis": ("日本語の手紙\n".encode("shift_jis"), ["--charset", "shift_jis"]),
    "context": (TEXT.encode(), ["--context", "https://example.org/a"]),
}
LETTERS = {
    "plain": letter(),
    "no MIME": HEADER + b"\nHello.\n",
    "crlf": letter().replace(b"\n", b"\r\n"),
    "base64": letter(leaf(encoding="base64")),
    "quoted-printable": letter(leaf(charset="iso-8859-1", encoding="quoted-printable")),
    "iso-2022-jp": letter(leaf("日本語の手紙\n", charset="iso-2022-jp", encoding="7bit")),
    "gb18030": letter(leaf("你好，世界\n", charset="gb18030")),
    "flowed": letter(leaf("One line \nthat flows.\n", more="; format=flowed")),
    "long text line": letter(leaf("word " * 400 + "\n")),
    "long HTML line": letter(multipart("alternative", leaf(), leaf(HTML[:-1].replace(
        "\n", "") * 60 + "\n", "text/html"))),
    "attachment": letter(multipart("mixed", leaf(), attachment())),
    "rich": rich_letter(),
    "reply": letter(header=HEADER + b"In-Reply-To: <0@example.net>\nReferences: <0@example.net>\n"
                    b"Reply-To: desk@example.org\nCc: =?utf-8?q?Zo=C3=AB?= <zoe@example.net>\n"),
}


@pytest.fixture(scope="module", params=["Ed25519", "ES256", "PS256"])
def keys(request, tmp_path_factory):
    """A directory with the release's s1.key and s1.pub."""
    directory = tmp_path_factory.mktemp("keys")
    run(directory, RELEASED, "keygen", "--signer=example.org", "--key=s1",
        f"--algorithm={request.param}", "s1")
    return directory


def run(directory, *command, stdin=b"", check=True):
    return subprocess.run(command, input=stdin, cwd=directory, stdout=subprocess.PIPE, timeout=120,
                          check=check).stdout


def verdict(directory, *command, stdin):
    return json.loads(run(directory, *command, "--trust=s1.pub", "--json", stdin=stdin,
                          check=False))["verdict"]


@pytest.mark.parametrize("signer, verifier", [(RELEASED, CBIND), (CBIND, RELEASED)],
                         ids=["signed by the release", "verified by the release"])
@pytest.mark.parametrize("form", ["exact", "relaxed"])
def test_text_passes(keys, signer, verifier, form):
    for name, (text, options) in TEXTS.items():
        signed = run(keys, signer, "sign", "--key-file=s1.key", f"--form={form}", *options,
                     stdin=text)
        assert verdict(keys, verifier, "verify", *options, stdin=signed) == "pass", name
        if name == "plain":
            assert verdict(keys, verifier, "verify", stdin=b"Not " + signed) == "fail"


@pytest.mark.parametrize("name", LETTERS)
def test_mail_signed_by_the_released_command_passes(keys, name):
    signed = run(keys, RELEASED, "mail", "sign", "--key-file=s1.key", stdin=LETTERS[name])
    assert verdict(keys, CBIND, "mail", "verify", stdin=signed) == "pass"
    changed = signed.replace(b"Prices for May", b"Prices for June")
    assert verdict(keys, CBIND, "mail", "verify", stdin=changed) == "partial"


def test_released_mail_that_readers_show_differently_is_partial(keys):
    """Label 1 cannot tell 8-bit text without a charset from text whose charset was removed."""
    signed = run(keys, RELEASED, "mail", "sign", "--key-file=s1.key",
                 stdin=letter(leaf(TEXT.encode())))
    assert verdict(keys, RELEASED, "mail", "verify", stdin=signed) == "pass"
    assert verdict(keys, CBIND, "mail", "verify", stdin=signed) == "partial"


def test_mail_signed_by_the_released_milter_passes_todays(keys, monkeypatch):
    def through_daemon(listener, messages):
        daemon = Daemon(keys, milter.config())
        try:
            daemon.start()
            return {name: milter.check(daemon, each, listener) for name, each in messages.items()}
        finally:
            daemon.stop()

    with monkeypatch.context() as patch:
        patch.setattr("support.daemon.CBINDD", RELEASE_BUILD / "cbindd")
        signed = through_daemon("signing.sock", {
            name: each.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")
            for name, each in LETTERS.items()})
    verified = through_daemon("milter.sock", {name: each.message for name, each in signed.items()})
    assert {name: each.verdict for name, each in verified.items()} == dict.fromkeys(LETTERS, "pass")
