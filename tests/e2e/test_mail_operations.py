"""MAIL-SIGN and MAIL-VERIFY on every front end, and the pool that takes large mail."""
import contextlib
import json
import os
import signal

import pytest

from support import milter
from support.command import refused, succeeded
from support.daemon import KEYS, wait_for
from support.dns import Dnsmasq, published
from support.keys import make_key, write_secret
from support.letters import HEADER, changed, leaf, letter, rich_letter
from support.line import encode
from support.web import JSON, Web

LISTENERS = """listeners = (
  { protocol = "line"; address = "unix:line.sock"; sign = true; mail = true; },
  { protocol = "http"; address = "unix:http.sock"; sign = true; mail = true; },
  { protocol = "line"; address = "unix:text.sock"; sign = true; },
  { protocol = "line"; address = "unix:closed.sock"; },
  { protocol = "milter"; address = "unix:signing.sock"; sign = true; } );
"""
CONFIG = KEYS + LISTENERS
ONE_THREAD = CONFIG + "workers = 1;\n"
CONNECT = ("--connect", "line.sock")
HTML_ONLY = letter(leaf("<p>Hi</p>\n", "text/html"))
# Decomposed accents make each job slow, and 4 MiB sends it to the pool.
LARGE = letter(leaf(("e\u0301 " * 4 + "word " * 11 + "end\n") * 56000))


@pytest.mark.parametrize("message", [letter(), rich_letter(), HTML_ONLY, b"no header"],
                         ids=["plain", "rich", "html", "junk"])
def test_every_front_end_signs_alike(start, cbind, message):
    daemon = start(CONFIG)
    local = cbind("mail", "sign", "--key-file", "s1.key", "--json", stdin=message)
    remote = cbind("mail", "sign", *CONNECT, "--json", stdin=message)
    assert local.returncode == remote.returncode
    line = daemon.ask("MAIL-SIGN", message, carrier="block", key="s1")
    with Web(daemon.folder / "http.sock") as web:
        raw = web.post("mail-sign", message)
        results = [json.loads(local.stdout), json.loads(remote.stdout),
                   web.post("mail-sign", message, JSON).json()]
    assert raw.headers["content-type"] == "message/rfc822"
    assert raw.headers["cbind-reason"] == line.result["reason"]
    outputs = [line.output, raw.body, *(result.pop("output").encode() for result in results)]
    assert results == [line.result] * 3
    for output in outputs:
        if line.result["signed"]:
            assert daemon.ask("MAIL-VERIFY", output).result["verdict"] == "pass"
        else:
            assert output == message


def test_every_front_end_verifies_alike(start, cbind):
    daemon = start(CONFIG)
    signed = daemon.ask("MAIL-SIGN", rich_letter()).output
    retitled = changed(changed(signed, b"Subject: ", b"Subject: [list] "), b"Bob <bob", b"Bo <bo")
    for message, verdict in ((signed, "pass"), (retitled, "partial"), (letter(), "none"),
                             (changed(signed, b"Dear", b"Deer"), "fail")):
        result = daemon.ask("MAIL-VERIFY", message).result
        assert result["verdict"] == verdict
        with Web(daemon.folder / "http.sock") as web:
            assert web.post("mail-verify", message).json() == result
        for options in ((), ("--json",)):
            local = cbind("mail", "verify", "--trust", "s1.pub", *options, stdin=message)
            remote = cbind("mail", "verify", *CONNECT, *options, stdin=message)
            assert (local.returncode, local.stdout) == (remote.returncode, remote.stdout)
        assert json.loads(local.stdout) == result


@pytest.mark.parametrize("label", ["text/plain;charset=UTF-8", "message/rfc822; charset=utf-16"])
def test_the_charset_of_an_http_request_does_not_apply_to_mail(start, label):
    with Web(start(CONFIG).folder / "http.sock") as web:
        signed = web.post("mail-sign", letter(), {"Content-Type": label}).body
        assert web.post("mail-verify", signed, {"Content-Type": label}).json()["verdict"] == "pass"
        assert web.post("mail-verify", signed, charset="utf-8").status == 400


def test_the_authors_key_comes_from_dns(start, folder):
    key = make_key(folder, "d1", "example.net")
    signer = start('keys = ( { file = "d1.key"; } );' + LISTENERS, "signer")
    message = letter(header=HEADER.replace(b"ann@example.org", b"ann@example.net"))
    signed = signer.ask("MAIL-SIGN", message).output
    signer.stop()
    with Dnsmasq(folder, published(key, "d1", "example.net")) as dns:
        assert start(CONFIG + dns.config()).ask("MAIL-VERIFY", signed).result["verdict"] == "pass"


@pytest.mark.parametrize("line", [b"From x\rFrom: boss@example.org\rSubject: Pay\n",
                                  b"From x\r\rPay 900.\r\n", b"From x\r\r\n"])
def test_an_mbox_line_hides_nothing_behind_a_bare_cr(start, line):
    daemon = start(CONFIG)
    signed = daemon.ask("MAIL-SIGN", letter()).output
    assert daemon.ask("MAIL-VERIFY", b"From x\r\n" + signed).result["verdict"] == "pass"
    result = daemon.ask("MAIL-VERIFY", line + signed).result
    assert result["verdict"] != "pass" and result["reason"] == "malformed"
    assert daemon.ask("MAIL-SIGN", line + letter()).result["reason"] == "malformed"


def test_a_from_field_in_the_obsolete_syntax_is_no_mbox_line(start):
    daemon = start(CONFIG)
    signed = daemon.ask("MAIL-SIGN", letter()).output
    assert daemon.ask("MAIL-VERIFY", b"From ann Thu Jan  1 09:00:00 2026\n" + signed).result[
        "verdict"] == "pass"
    assert daemon.ask("MAIL-VERIFY", b"From : boss@example.org\n" + signed).result[
        "verdict"] != "pass"


def test_signing_mail_needs_its_own_right(start, folder, cbind):
    make_key(folder, "n1", "example.net")
    rights = {"mailer": 'signers = [ "example.org" ]; mail = true;', "writer": 'signers = [ "*" ];'}
    for name in rights:
        write_secret(folder / name, f"{name}-0123456789abcdef".encode())
    clients = ",".join(f'{{ name = "{name}"; token_file = "{name}"; {right} }}'
                       for name, right in rights.items())
    daemon = start('keys = ( { file = "s1.key"; }, { file = "n1.key"; } );'
                   f"{LISTENERS} clients = ( {clients} );")

    def sign(listener, token=None, domain=b"example.org"):
        with daemon.client(listener) as client:
            assert not token or client.ask("AUTH", token=f"{token}-0123456789abcdef").ok
            result = client.ask("MAIL-SIGN", letter().replace(b"example.org", domain)).result
            assert client.ask("MAIL-VERIFY", letter()).ok
        return result.get("error") or result["reason"]

    assert sign("closed.sock") == sign("text.sock") == sign("closed.sock", "writer") == "forbidden"
    assert sign("closed.sock", "mailer") == sign("line.sock", domain=b"example.net") == "ok"
    assert sign("closed.sock", "mailer", b"example.net") == "forbidden"
    assert sign("text.sock", "mailer", b"example.net") == "forbidden"
    assert sign("closed.sock", "mailer", b"example.com") == "no-key"
    with daemon.client("text.sock") as client:
        client.send(b"MAIL-SIGN size=100\n")
        assert client.reply().result["error"] == "forbidden"
    assert "mail = true" in refused(cbind("mail", "sign", "--connect", "text.sock", stdin=letter()))


def test_parameters(start):
    daemon = start(CONFIG)
    assert daemon.ask("MAIL-SIGN", letter(), key="s2").result["reason"] == "no-key"
    for verb, parameters in (("MAIL-SIGN", {"carrier": "pigeon"}), ("MAIL-VERIFY", {"key": "s1"})):
        assert daemon.ask(verb, letter(), **parameters).result["error"] == "bad-request"
    message = b"DKIM-Signature: v=1; d=example.org\n" + letter()
    assert daemon.ask("MAIL-SIGN", message).result["reason"] == "dkim-signed"
    assert daemon.ask("MAIL-SIGN", message, sign_dkim_signed=1).result["signed"]
    daemon.reload(CONFIG + "mail = { sign_dkim_signed = true; };")
    assert daemon.ask("MAIL-SIGN", message).result["signed"]
    assert not daemon.ask("MAIL-SIGN", message, sign_dkim_signed=0).result["signed"]


@pytest.mark.parametrize("text_limit", ["1K", "1M"])
def test_the_mail_limit_holds_and_not_the_text_limit(start, text_limit):
    daemon = start(CONFIG + f'limits = {{ mail = "64K"; text = "{text_limit}"; }};')
    fitting = letter().ljust(65536, b"\n")
    for verb in ("MAIL-SIGN", "MAIL-VERIFY"):
        assert daemon.ask(verb, fitting).ok
        assert "limits.mail" in daemon.ask(verb, fitting + b"\n").result["message"]
        with daemon.client() as client:
            client.send(verb.encode() + b"\n" + fitting + b"\n.\n")
            assert client.reply().result["error"] == "too-large"
        with Web(daemon.folder / "http.sock") as web:
            assert web.post(verb, fitting).status == 200
            response = web.post(verb, fitting + b"\n")
            assert response.status == 413 and "limits.mail" in response.json()["message"]


def test_mail_is_logged_and_counted(start):
    daemon = start(CONFIG)
    signed = daemon.ask("MAIL-SIGN", letter()).output
    daemon.ask("MAIL-SIGN", HTML_ONLY)
    with Web(daemon.folder / "http.sock") as web:
        web.post("mail-verify", signed)
    names = ("verb", "action", "verdict", "reason", "signer", "key")
    assert {tuple(map(line.get, names)) for line in daemon.wait_events("request", 3)} == {
        ("mail-sign", "signed", None, None, "example.org", "s1"),
        ("mail-sign", "skipped", None, "no-text", None, None),
        ("mail-verify", "verified", "pass", None, "example.org", "s1")}
    stats = daemon.ask("STATS").result
    assert stats["verbs"] == {"mail-sign": 2, "mail-verify": 1}
    assert stats["mail_actions"] == {"signed": 1, "skipped": 1, "verified": 1}
    assert (stats["mail_reasons"]["no-text"], stats["verdicts"]) == (1, {"pass": 1})


def test_the_command_changes_a_file_only_if_the_daemon_signed_it(start, cbind, folder):
    start(CONFIG)
    path = folder / "m.eml"
    for message, options, status in ((HTML_ONLY, (), 1), (letter(), ("--dry-run",), 0)):
        path.write_bytes(message)
        inode = path.stat().st_ino
        assert cbind("mail", "sign", *CONNECT, "-i", *options, path).returncode == status
        assert (path.read_bytes(), path.stat().st_ino) == (message, inode)
    assert b"signed part 1" in cbind("mail", "sign", *CONNECT, "-i", path).stderr
    assert succeeded(cbind("mail", "verify", *CONNECT, path)).startswith(b"pass")


@contextlib.contextmanager
def busy_pool(daemon, count=4):
    """Clients with a large MAIL-SIGN each, given once the pool is seen at work with a queue."""
    request = encode("MAIL-SIGN", LARGE)
    with contextlib.ExitStack() as stack:
        watcher = stack.enter_context(daemon.client())
        clients = [stack.enter_context(daemon.client()) for _ in range(count)]

        def has_queue():
            stats = watcher.ask("STATS").result
            assert stats["jobs_running"] <= 1
            return stats["jobs_running"] and stats["jobs_queued"]

        # The last bytes go together, so that no job is done before the others have come.
        for piece in (request[:-1], request[-1:]):
            for client in clients:
                client.send(piece)
        wait_for(has_queue, "a job to wait for the pool")
        yield clients


def test_small_mail_is_served_while_large_mail_waits_for_the_pool(start):
    daemon = start(ONE_THREAD)
    tasks = f"/proc/{daemon.process.pid}/task"
    threads = os.listdir(tasks)
    with busy_pool(daemon) as clients:
        assert daemon.ask("MAIL-SIGN", letter()).result["signed"]
        assert os.listdir(tasks) == threads
        large = milter.letter(b"Hello.\r\n" * 600000)
        assert milter.check(daemon, large, "signing.sock").signed
        outputs = [client.reply().output for client in clients]
    sizes = [int(line["in"]) for line in daemon.events("request") if line["verb"] == "mail-sign"]
    assert sizes[-1] == len(LARGE)
    with Web(daemon.folder / "http.sock") as web:
        assert web.post("mail-verify", outputs[-1]).json()["verdict"] == "pass"


def test_clients_may_leave_while_their_mail_is_queued_or_worked_on(start):
    daemon = start(ONE_THREAD)
    with busy_pool(daemon):
        pass

    def is_idle():
        stats = daemon.ask("STATS").result
        return stats["connections"] == 1 and stats["memory"] < 65536
    wait_for(is_idle, "their memory to come back")


def test_large_mail_keeps_its_key_over_a_reload(start, folder):
    make_key(folder, "s2")
    daemon = start(ONE_THREAD)
    with busy_pool(daemon) as clients:
        assert daemon.reload(ONE_THREAD.replace("s1.key", "s2.key"))["result"] == "ok"
        assert daemon.ask("MAIL-SIGN", letter()).result["key"] == "s2"
        assert [client.reply().result["key"] for client in clients] == ["s1"] * len(clients)


def test_a_drain_answers_the_mail_that_waits(start):
    daemon = start(ONE_THREAD)
    with busy_pool(daemon) as clients:
        daemon.process.terminate()
        assert all(client.reply().result["signed"] for client in clients)
    daemon.wait_exit()


def test_a_drain_that_is_cut_short_drops_the_queue(start):
    daemon = start(ONE_THREAD)
    with busy_pool(daemon) as clients:
        daemon.process.terminate()
        daemon.wait_events("stopping")
        daemon.process.send_signal(signal.SIGINT)
        daemon.wait_exit()
        assert clients[-1].reply() is None
