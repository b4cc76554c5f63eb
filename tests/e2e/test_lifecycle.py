"""Starting, reloading and running without systemd."""
import pathlib
import pwd
import re
import socket
import stat
import subprocess
import threading

import pytest

from support.daemon import KEYS, LINE, free_port, need_root
from support.keys import make_key
from support.paths import CBINDD


def failure_to_start(start, config, name="second"):
    daemon = start(config, name=name, wait=False)
    assert daemon.process.wait(60) == 1
    daemon.kill()
    return daemon.log()


def test_a_stale_socket_is_replaced_and_a_live_one_is_not(start):
    start().kill()
    daemon = start()
    assert "another program is listening" in failure_to_start(start, LINE)
    assert daemon.ask("PING").ok


def test_a_file_in_the_way_is_kept(start, folder):
    (folder / "line.sock").write_text("precious")
    assert "no socket" in failure_to_start(start, LINE)
    assert (folder / "line.sock").read_text() == "precious"


def test_a_port_in_use_is_named(start, folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"tcp:127.0.0.1:{taken.getsockname()[1]}"
        log = failure_to_start(start, LINE.replace(
            " );", f',\n{{ protocol = "http"; address = "{address}"; }} );'))
    assert f"second.conf:2: {address}: cannot bind: Address already in use" in log
    assert not (folder / "line.sock").exists()


@pytest.mark.parametrize("setting, mode", [("", 0o660), ('mode = "0600";', 0o600),
                                           ('mode = "666";', 0o666)])
def test_the_socket_has_its_mode_whatever_the_umask(start, folder, setting, mode):
    start(LINE.replace("sign = true;", setting), umask=0o027)
    assert stat.S_IMODE((folder / "line.sock").stat().st_mode) == mode


def test_root_is_given_up_after_the_keys_are_loaded(start, folder):
    need_root()
    nobody = pwd.getpwnam("nobody")
    daemon = start(KEYS + LINE.replace("sign", 'group = "5001"; sign') + 'user = "nobody";')
    for task in pathlib.Path(f"/proc/{daemon.process.pid}/task").iterdir():
        status = dict(re.findall(r"(\w+):\s*(.*)", (task / "status").read_text()))
        assert status["Uid"].split() == [str(nobody.pw_uid)] * 4
        assert status["Gid"].split() == [str(nobody.pw_gid)] * 4
        assert "0" not in status["Groups"].split()
        assert (int(status["CapPrm"], 16), status["NoNewPrivs"]) == (0, "1")
    owner = (folder / "line.sock").stat()
    assert (owner.st_uid, owner.st_gid) == (nobody.pw_uid, 5001)
    assert daemon.ask("SIGN", b"text").ok
    assert daemon.reload()["result"] == "ok"
    assert daemon.ask("SIGN", b"text").ok


def test_it_stops_if_root_could_come_back(folder):
    need_root()
    (folder / "a.conf").write_text(LINE + 'user = "nobody";')
    done = subprocess.run(["setpriv", "--securebits", "+no_setuid_fixup", CBINDD, "-c",
                           folder / "a.conf"], capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and "root can be regained" in done.stderr


def test_no_core_dumps(daemon):
    limits = pathlib.Path(f"/proc/{daemon.process.pid}/limits").read_text()
    assert re.search(r"Max core file size\s+0\s+0\s", limits)


def test_a_reload_swaps_keys_and_lets_a_request_finish_on_the_old(daemon, folder):
    make_key(folder, "s2")
    with daemon.client() as client:
        client.send(b"PING\nSIGN size=10\nhello")
        assert client.reply().ok
        assert daemon.reload(KEYS.replace("s1", "s2") + LINE)["result"] == "ok"
        client.send(b"world")
        old = client.reply()
        assert old.result["key"] == "s1"
        assert client.ask("SIGN", b"text").result["key"] == "s2"
        assert client.ask("VERIFY", old.output).result["verdict"] == "unknown"


@pytest.mark.parametrize("config, why", [
    (KEYS + LINE + "wrokers = 1;", "cbindd.conf:3: unknown setting"),
    (KEYS.replace("s1", "gone") + LINE, "gone.key"),
    (LINE.replace("line.sock", "other.sock"), "listeners.address: removing or moving"),
    (LINE.replace("sign", 'mode = "0600"; sign'), "listeners.mode: changing it"),
    (LINE.replace('"line"', '"http"'), "listeners.protocol: changing it"),
])
def test_a_bad_reload_leaves_the_old_set_running(daemon, config, why):
    event = daemon.reload(config)
    assert event["result"] == "failed" and why in event["message"]
    assert daemon.ask("SIGN", b"text").result["key"] == "s1"
    assert daemon.ask("STATS").result["failed_reloads"] == 1


def test_a_setting_that_needs_a_restart_is_named_and_the_rest_applies(daemon):
    added = f', {{ protocol = "http"; address = "tcp:127.0.0.1:{free_port()}"; }} );'
    event = daemon.reload(LINE.replace(" );", added) + 'workers = 7; user = "nobody";')
    assert event["result"] == "ok"
    assert [line["setting"] for line in daemon.events("restart-needed")] == [
        "workers", "user", "listeners"]
    assert daemon.ask("SIGN", b"text").result["error"] == "no-key"


def test_reloads_under_load_lose_nothing(daemon):
    verdicts = []
    done = threading.Event()

    def work():
        with daemon.client() as client:
            while not done.is_set():
                signed = daemon.ask("SIGN", b"text").output
                verdicts.append(client.ask("VERIFY", signed).result["verdict"])
        verdicts.append("finished")

    threads = [threading.Thread(target=work) for _ in range(3)]
    for thread in threads:
        thread.start()
    try:
        assert [daemon.reload()["result"] for _ in range(10)] == ["ok"] * 10
    finally:
        done.set()
        for thread in threads:
            thread.join()
    assert set(verdicts) == {"pass", "finished"} and verdicts.count("finished") == 3


def test_log_levels(start):
    daemon = start(KEYS + LINE + 'log = { level = "warning"; };')
    daemon.ask("PING")
    daemon.ask("AUTH", token="wrong")
    assert [line["verb"] for line in daemon.wait_events("request")] == ["auth"]
    daemon.reload(KEYS + LINE + 'log = { level = "debug"; };')
    daemon.ask("PING")
    assert daemon.wait_events("close")


def test_syslog(start, folder):
    need_root()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as syslog:
        (folder / "dev").mkdir()
        syslog.bind(str(folder / "dev/log"))
        syslog.settimeout(60)
        # The daemon gets a /dev of its own, so the machine's syslog hears nothing.
        private = ["unshare", "--mount", "sh", "-c", 'mount --bind "$0" /dev && exec "$@"',
                   folder / "dev"]
        daemon = start(KEYS + LINE + 'log = { target = "syslog"; facility = "local3"; };',
                       wrapper=private, wait=False)
        while b"event=ready" not in syslog.recv(4096):
            pass
        daemon.ask("PING")
        assert re.match(rb"<158>.* cbindd\[\d+\]: level=info event=request .*verb=ping",
                        syslog.recv(4096))
    assert daemon.log() == ""
