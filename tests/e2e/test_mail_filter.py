"""`cbind mail sign --filter` and `cbind mail verify --filter`."""
import pytest

from support.daemon import KEYS, free_port
from support.keys import make_key
from support.letters import HEADER, HTML, changed, leaf, letter

LINE = ('listeners = ( { protocol = "line"; address = "unix:line.sock"; sign = true; mail = true;'
        ' signers = [ "example.org" ]; } );\n')
PASS = b"Content-Binding-Result: pass; signer=example.org; key=s1; reason=ok\n"
NONE = b"Content-Binding-Result: none; reason=no-signature\n"
POSTMARK = b"From ann@example.org Thu Jan  1 09:00:00 2026\n"
CONNECT = ("--connect", "line.sock")


def output(done):
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


def is_deferred(done):
    return (done.returncode, done.stdout, done.stderr) == (75, b"", b"")


@pytest.fixture(params=["alone", "daemon"])
def pipe(request, start, cbind):
    way = ("--key-file", "s1.key") if request.param == "alone" else start(KEYS + LINE) and CONNECT
    return lambda verb, message: output(cbind("mail", verb, "--filter", *way, stdin=message))


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_signed_mail_gets_its_result_below_an_mbox_line(pipe, line_end):
    postmark = POSTMARK.replace(b"\n", line_end)
    signed = pipe("sign", postmark + letter().replace(b"\n", line_end))
    assert pipe("verify", signed) == \
        postmark + PASS.replace(b"\n", line_end) + signed.removeprefix(postmark)


def test_what_cannot_be_signed_comes_out_unchanged(pipe):
    for message in (letter(leaf(HTML, "text/html")), b"", b"no header", b"\xff\xfeF\0",
                    changed(letter(), b"ann@example.org", b"ann@example.net")):
        assert pipe("sign", message) == message


def test_forged_results_go_and_the_body_stays(pipe):
    forged = PASS + b"content-binding-RESULT :\n pass\nX-Note: a\r" + PASS
    body = b"\n" + PASS
    assert pipe("verify", forged + HEADER + forged + body).split(b"\n", 1)[1] == HEADER + body
    assert pipe("verify", HEADER + body) == NONE + HEADER + body


def test_a_stray_first_line_does_not_continue_the_result(pipe):
    assert pipe("verify", b" ; signer=x\n" + letter()).startswith(b" ; signer=x\nContent-Binding-")


def test_lasting_refusals_of_the_daemon_leave_mail_unchanged(start, cbind, folder):
    make_key(folder, signer="example.net", prefix="net")
    start('keys = ( { file = "s1.key"; }, { file = "net.key"; } ); limits = { mail = 65536; };'
          + LINE)
    large = letter(leaf("A line.\n" * 9000))
    for message in (large, changed(letter(), b"ann@example.org", b"ann@example.net")):
        assert output(cbind("mail", "sign", "--filter", *CONNECT, stdin=message)) == message
    assert output(cbind("mail", "verify", "--filter", *CONNECT, stdin=PASS + large)) == large


@pytest.mark.parametrize("arguments", [
    ("sign", *CONNECT), ("verify", *CONNECT), ("sign", "--key-file", "absent.key"), ("sign",),
    ("sign", "--key-file", "s1.key", "--dry-run"), ("verify", "--json")], ids=" ".join)
def test_trouble_on_our_side_defers(cbind, arguments):
    assert is_deferred(cbind("mail", *arguments, "--filter", stdin=letter()))


def test_a_client_that_may_sign_no_mail_defers(daemon, cbind):
    assert is_deferred(cbind("mail", "sign", "--filter", *CONNECT, stdin=letter()))


def test_a_key_that_cannot_be_had_now_defers(cbind):
    signed = output(cbind("mail", "sign", "--filter", "--key-file", "s1.key", stdin=letter()))
    assert is_deferred(cbind("mail", "verify", "--filter", "--dns-server",
                             f"127.0.0.1:{free_port()}", "--timeout", 1, stdin=signed))


@pytest.mark.slow
def test_a_message_too_large_to_hold_stays_queued(cbind, folder):
    with open(folder / "large.eml", "wb") as file:
        file.truncate((256 << 20) + 1)
    assert is_deferred(cbind("mail", "verify", "--filter", "large.eml"))
