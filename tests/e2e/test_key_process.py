"""The daemon's three processes, when one is replaced, dies or hangs."""
import contextlib
import os
import signal

import pytest

from support import milter
from support.daemon import KEYS, LINE, children, is_running, need_root, process_status, wait_for
from support.keys import make_key
from support.line import encode


def signs(daemon):
    return daemon.ask("SIGN", b"text").ok


def wait_gone(*pids):
    wait_for(lambda: not any(map(is_running, pids)), "the processes to end")


@contextlib.contextmanager
def stopped(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        wait_for(lambda: all(process_status(task)["State"][0] == "T"
                             for task in os.listdir(f"/proc/{pid}/task")), "every thread to stop")
        yield pid
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


@pytest.mark.parametrize("end", ["stop", "kill"])
@pytest.mark.parametrize("user", ["", 'user = "nobody";'])
def test_no_process_outlives_the_main_one(start, end, user):
    if user:
        need_root()
    daemon = start(KEYS + LINE + user)
    monitor = daemon.monitor()
    with stopped(daemon.key_process()) if end == "kill" else contextlib.nullcontext(
            daemon.key_process()) as key_process:
        getattr(daemon, end)()
        wait_gone(monitor, key_process)


def test_signals_to_the_whole_group_leave_requests_in_flight_their_key(start):
    daemon = start(process_group=0)
    with daemon.client() as client:
        client.send(b"PING\nSIGN size=10\nhello")
        assert client.reply().ok
        for count, number in enumerate([signal.SIGHUP, signal.SIGUSR1], 1):
            os.killpg(daemon.process.pid, number)
            assert daemon.wait_events("reload", count)[-1]["result"] == "ok"
        os.killpg(daemon.process.pid, signal.SIGTERM)
        daemon.wait_events("stopping")
        client.send(b"world")
        assert client.reply().result["key"] == "s1"
    daemon.wait_exit()


def test_an_old_key_process_ends_with_its_last_request(daemon):
    old = daemon.key_process()
    with daemon.client() as client:
        client.send(b"PING\nSIGN size=10\nhello")
        assert client.reply().ok
        assert daemon.reload(LINE)["result"] == "ok"
        assert is_running(old)
        client.send(b"world")
        assert client.reply().result["key"] == "s1"
        wait_for(lambda: children(daemon.monitor()) == [], "no key process to be left")
    assert daemon.events("key-process-lost") == []


def test_a_killed_key_process_fails_its_requests_and_is_replaced(daemon):
    with daemon.client() as client, stopped(daemon.key_process()) as pid:
        client.send(encode("SIGN", b"text"))
        wait_for(lambda: daemon.ask("STATS").result["memory"] > 1024, "the request to wait")
        os.kill(pid, signal.SIGKILL)
        assert client.reply().result["error"] == "busy"
        daemon.wait_events("reload")
        assert client.ask("SIGN", b"text").ok
    assert len(daemon.events("key-process-lost")) == 1


@pytest.mark.parametrize("same_key", [True, False])
def test_a_request_that_began_before_the_loss_gets_its_own_key_or_none(daemon, folder, same_key):
    with daemon.client() as client:
        client.send(b"PING\nSIGN size=10\nhello")
        assert client.reply().ok
        if not same_key:
            make_key(folder)
        os.kill(daemon.key_process(), signal.SIGKILL)
        daemon.wait_events("reload")
        client.send(b"world")
        reply = client.reply()
    assert (daemon.ask("VERIFY", reply.output).result["verdict"] == "pass" if same_key
            else reply.result["error"] == "busy")


def test_a_hung_key_process_delays_only_signing_and_mail_follows_on_error(start):
    actions = {"defer": 'on_error = "defer";', "accept": ""}
    message = milter.letter()
    with contextlib.ExitStack() as stack:
        waiting = []
        for action, setting in actions.items():
            config = milter.config(setting, "workers = 1;")
            daemon = start(config.replace("unix:", f"unix:{action}"), name=action)
            signed = milter.check(daemon, message, f"{action}signing.sock").message
            pid = stack.enter_context(stopped(daemon.key_process()))
            mta = stack.enter_context(milter.Mta(daemon.folder / f"{action}signing.sock"))
            mta.run(milter.transaction(message, queue_id="HUNG"))
            assert milter.check(daemon, signed, f"{action}milter.sock").verdict == "pass"
            assert daemon.events("key-process-lost") == []
            waiting.append((action, daemon, pid, mta))
        for action, daemon, pid, mta in waiting:
            answer = mta.answer(message)
            assert answer.action == action and answer.message == message, daemon.log()
            assert milter.logged(daemon, "HUNG")["reason"] == "signer-unavailable"
            wait_gone(pid)
            assert mta.send(message).signed


def test_a_lost_key_process_comes_back_once_its_files_do(daemon, folder):
    signed = daemon.ask("SIGN", b"text").output
    (folder / "s1.key").rename(folder / "away")
    os.kill(daemon.key_process(), signal.SIGKILL)
    assert daemon.wait_events("reload")[0]["result"] == "failed"
    assert daemon.ask("SIGN", b"text").result["error"] == "busy"
    assert daemon.ask("VERIFY", signed).result["verdict"] == "pass"
    (folder / "away").rename(folder / "s1.key")
    wait_for(lambda: signs(daemon), "signing to come back")


@pytest.mark.parametrize("victim", ["monitor", "key_process"])
def test_the_daemon_leaves_when_only_a_restart_can_help(daemon, folder, victim):
    pids = daemon.monitor(), daemon.key_process()
    daemon.config_path.write_text(KEYS + LINE.replace("line.sock", "other.sock"))
    os.kill(getattr(daemon, victim)(), signal.SIGKILL)
    assert daemon.process.wait(60) == 1
    daemon.kill()
    assert victim.replace("_", " ") in daemon.events("stopping")[0]["reason"]
    wait_gone(*pids)


def test_a_slow_reload_holds_up_no_client_and_a_second_signal_is_kept(daemon, folder):
    make_key(folder, "s2")
    os.mkfifo(folder / "slow.pub")
    daemon.config_path.write_text(KEYS + LINE + 'trust = ( { file = "slow.pub"; } );')
    daemon.process.send_signal(signal.SIGHUP)
    with open(folder / "slow.pub", "wb") as slow:
        daemon.config_path.write_text(KEYS.replace("s1", "s2") + LINE)
        daemon.process.send_signal(signal.SIGHUP)
        assert daemon.ask("SIGN", b"text").result["key"] == "s1"
        slow.write((folder / "s2.pub").read_bytes())
    assert [line["keys"] for line in daemon.wait_events("reload", 2)] == ["2", "1"]
    assert daemon.ask("SIGN", b"text").result["key"] == "s2"


def test_as_process_1(start):
    need_root()
    daemon = start(wrapper=["unshare", "--pid", "--fork", "--mount-proc", "--kill-child"])
    (main,) = children(daemon.process.pid)
    (monitor,) = children(main)
    os.kill(children(monitor)[0], signal.SIGKILL)
    daemon.wait_events("reload")
    os.kill(main, signal.SIGHUP)
    assert daemon.wait_events("reload", 2)[-1]["result"] == "ok" and signs(daemon)
    os.kill(main, signal.SIGTERM)
    daemon.wait_exit()


def test_pipelined_requests_keep_their_order_and_keys(start, folder):
    names = {"s1": "Ed25519", "ec": "ES256", "rsa": "PS256"}
    for name, algorithm in names.items():
        make_key(folder, name, algorithm=algorithm)
    daemon = start(f'keys = ( {{ file = "{folder}"; }} );' + LINE + 'limits = { line = "1M"; };')
    with daemon.client() as client:
        client.send(b"".join(encode("SIGN", b"text", key=name, reply="block")
                             for name in [*names, *names]))
        replies = [client.reply() for _ in range(6)]
        replies += [client.ask("SIGN", b"text", key="s1", context="c" * 1_000_000, reply="block")]
        keys = [client.ask("VERIFY", b"text" + reply.output).result for reply in replies]
    assert [(each["verdict"], each["signatures"][0]["key"]) for each in keys] == [
        ("pass", name) for name in [*names, *names, "s1"]]


def test_every_bad_key_is_named(daemon):
    event = daemon.reload(LINE + 'keys = ( { file = "a.key"; },\n{ file = "s1.pub"; } );\n'
                                 'trust = ( { file = "c.pub"; } );')
    messages = [line["message"] for line in [event, *daemon.events("bad-key")]]
    assert [message.split(":")[1] for message in messages] == ["2", "3", "4"]
