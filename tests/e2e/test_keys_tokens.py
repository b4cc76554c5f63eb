"""The daemon with keys in PKCS#11 tokens."""
import subprocess

import pytest

from support import milter
from support.command import LETTER, succeeded
from support.daemon import LINE, need_root, wait_for
from support.keys import MAKERS, encrypt_key, write_secret
from support.line import encode
from support.paths import CBINDD, SANITIZED
from support.softhsm import PIN
from test_sandbox import holds

WITH_PIN = 'passphrase_file = "pin";'


def entry(hsm, token, name, pin=WITH_PIN):
    uri = hsm.uri(token, name)
    return f'{{ pkcs11 = "{uri}"; signer = "example.org"; name = "{name}"; {pin} }}'


def config(*entries):
    return f'workers = 1;\n{LINE}keys = ( {{ file = "s1.key"; }}, {", ".join(entries)} );\n'


def sign(daemon, name):
    return daemon.ask("SIGN", LETTER, key=name)


def signs(daemon, name):
    reply = sign(daemon, name)
    assert reply.ok or reply.result["error"] == "busy", reply.result
    return reply.ok


def states(daemon, count):
    return [event["state"] for event in daemon.wait_events("token", count)]


def test_each_algorithm_signs_before_and_after_a_reload(cbind, hsm, start):
    names = {algorithm.lower(): algorithm for algorithm in MAKERS}
    for name, algorithm in names.items():
        hsm.add_key("one", name, algorithm)
    daemon = start(config(*(entry(hsm, "one", name) for name in names)))
    for _ in range(2):
        for name, algorithm in names.items():
            verified = cbind("verify", "--trust", f"{name}.pub", stdin=sign(daemon, name).output)
            assert algorithm.encode() in succeeded(verified)
        assert daemon.reload()["result"] == "ok"
    assert not daemon.events("token")


def test_the_pin_may_be_a_credential(folder, hsm, start, monkeypatch):
    hsm.add_key("one", "t1")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(folder))
    assert signs(start(config(entry(hsm, "one", "t1", 'passphrase_credential = "pin";'))), "t1")


@pytest.mark.parametrize("algorithm", MAKERS)
def test_a_removed_token_fails_alone_and_is_used_again(cbind, hsm, start, algorithm):
    hsm.add_token("two")
    hsm.add_key("one", "t1", algorithm)
    hsm.add_key("two", "t2")
    daemon = start(config(entry(hsm, "one", "t1"), entry(hsm, "two", "t2")))
    put_back = hsm.remove("one")
    for _ in range(3):
        assert [signs(daemon, name) for name in ("t1", "t2", "s1")] == [False, True, True]
    put_back()
    wait_for(lambda: signs(daemon, "t1"), "the token to be used again")
    succeeded(cbind("verify", "--trust", "t1.pub", stdin=sign(daemon, "t1").output))
    assert signs(daemon, "t2") and states(daemon, 2) == ["unavailable", "available"]


def test_mail_follows_on_error_while_its_token_is_away(hsm, start):
    hsm.add_key("one", "t1")
    daemon = start(f'{milter.LISTENERS}mail = {{ on_error = "defer"; }};\n'
                   f'keys = ( {entry(hsm, "one", "t1")} );')
    assert milter.check(daemon, milter.signed(daemon, milter.letter())).verdict == "pass"
    put_back = hsm.remove("one")
    assert milter.check(daemon, milter.letter(), "signing.sock").action == "defer"
    put_back()
    wait_for(lambda: milter.check(daemon, milter.letter(), "signing.sock").signed, "a signature")


@pytest.mark.skipif(SANITIZED, reason="a sanitizer maps terabytes")
def test_pins_and_passphrases_stay_in_the_key_process(folder, hsm, start):
    need_root()
    hsm.add_key("one", "t1")
    phrase = "a passphrase that is long enough to outlast a free()"
    encrypt_key(folder / "s1.key", phrase)
    write_secret(folder / "phrase", phrase.encode())
    daemon = start(config(entry(hsm, "one", "t1")).replace(
        '"s1.key";', '"s1.key"; passphrase_file = "phrase";'))
    secrets = [PIN.encode(), phrase[-24:].encode()]
    for _ in range(2):
        assert signs(daemon, "t1") and signs(daemon, "s1")
        assert holds(daemon.key_process(), secrets[:1]), "the search must find the PIN where it is"
        assert not holds(daemon.process.pid, secrets) and not holds(daemon.monitor(), secrets)
        assert daemon.reload()["result"] == "ok"


def test_a_token_returns_to_a_daemon_that_has_dropped_root(folder, hsm, start):
    need_root()
    hsm.add_key("one", "t1")
    folder.chmod(0o755)
    subprocess.run(["chown", "-R", "nobody", hsm.tokens], check=True)
    daemon = start(config(entry(hsm, "one", "t1")) + 'user = "nobody";')
    put_back = hsm.remove("one")
    assert not signs(daemon, "t1")
    put_back()
    wait_for(lambda: signs(daemon, "t1"), "the token to be used again")


def test_another_token_under_the_same_label_gets_no_pin(hsm, start):
    hsm.add_key("one", "t1")
    hsm.interpose()
    daemon = start(config(entry(hsm, "one", "t1")))
    put_back = hsm.remove("one")
    hsm.add_token("one", pin="other pin")
    hsm.add_key("one", "t1", pin="other pin")
    wait_for(lambda: "another key" in sign(daemon, "t1").result["message"], "the key's refusal")
    assert hsm.wrong_pins() == 0
    hsm.remove("one")
    put_back()
    wait_for(lambda: signs(daemon, "t1"), "the token to be used again")


def test_with_its_public_half_a_token_may_be_away_at_the_start(hsm, start):
    hsm.add_key("one", "t1")
    put_back = hsm.remove("one")
    daemon = start(config(f'{{ pkcs11 = "{hsm.uri("one", "t1")}"; file = "t1.pub"; {WITH_PIN} }}'))
    assert daemon.reload()["result"] == "ok" and not signs(daemon, "t1") and signs(daemon, "s1")
    put_back()
    wait_for(lambda: signs(daemon, "t1"), "the token to be used")


def test_a_slow_token_delays_only_its_own_requests(folder, hsm, start):
    hsm.add_token("two")
    hsm.add_key("one", "slow")
    hsm.add_key("two", "quick", "ES256")
    hsm.interpose()
    daemon = start(config(entry(hsm, "one", "slow"), entry(hsm, "two", "quick")))
    (folder / "stall").touch()
    waiting = [daemon.client() for _ in range(8)]
    for client in waiting:
        client.send(encode("SIGN", LETTER, key="slow"))
    wait_for((folder / "stalled").exists, "the token to be asked")
    assert signs(daemon, "quick") and signs(daemon, "s1")
    (folder / "stall").unlink()
    for client in waiting:
        with client:
            assert client.reply().ok


def test_keys_that_share_a_wrong_pin_try_it_once(folder, hsm):
    names = ("t1", "t2", "t3")
    for name in names:
        hsm.add_key("one", name)
    hsm.interpose()
    write_secret(folder / "pin", b"old 4711\n")
    (folder / "test.conf").write_text(config(*(entry(hsm, "one", name) for name in names)))
    run = subprocess.run([CBINDD, "-n", "-c", folder / "test.conf"], capture_output=True, text=True)
    assert run.returncode == 1 and run.stderr.count("the PIN is wrong") == len(names)
    assert hsm.wrong_pins() == 1 and "old 4711" not in run.stderr


def test_a_pin_that_changed_is_not_retried_until_a_reload(folder, hsm, start):
    hsm.add_key("one", "t1")
    hsm.interpose()
    put_back = hsm.remove("one")
    write_secret(folder / "pin", b"old 4711\n")
    daemon = start(config(f'{{ pkcs11 = "{hsm.uri("one", "t1")}"; file = "t1.pub"; {WITH_PIN} }}'))
    put_back()
    wait_for(lambda: "PIN is wrong" in sign(daemon, "t1").result["message"], "the PIN's refusal")
    assert not any(signs(daemon, "t1") for _ in range(5)) and hsm.wrong_pins() == 1
    write_secret(folder / "pin", PIN.encode())
    assert daemon.reload()["result"] == "ok" and signs(daemon, "t1")
    assert "old 4711" not in daemon.log() and PIN not in daemon.log()
