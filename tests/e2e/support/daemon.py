"""Runs the real cbindd in a folder of its own."""
import os
import pathlib
import re
import shlex
import signal
import socket
import subprocess
import time

from support.line import Client
from support.paths import CBINDD, skip

KEYS = 'keys = ( { file = "s1.key"; } );\n'
LINE = 'listeners = ( { protocol = "line"; address = "unix:line.sock"; sign = true; } );\n'


def free_port():
    with socket.socket() as sock:
        sock.bind(("127.0.0.1", 0))
        return sock.getsockname()[1]


def wait_for(condition, what, seconds=30):
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return found


def need_root():
    if os.getuid() != 0:
        skip("this needs root")


def process_status(pid):
    return dict(re.findall(r"(\w+):\s*(.*)", pathlib.Path(f"/proc/{pid}/status").read_text()))


def is_running(pid):
    try:
        return process_status(pid)["State"][0] not in "ZX"
    except (FileNotFoundError, ProcessLookupError):
        return False


def children(pid):
    listed = pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text()
    return [int(child) for child in listed.split()]


class Daemon:
    def __init__(self, folder, config, name="cbindd"):
        self.folder = folder
        self.config_path = folder / f"{name}.conf"
        self.log_path = folder / f"{name}.log"
        self.config_path.write_text(config)
        self.process = None

    def start(self, wrapper=(), wait=True, **popen):
        """`wrapper` is a command that runs the daemon's; `popen` goes to subprocess.Popen."""
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen(
                [*wrapper, CBINDD, "-c", self.config_path],
                **{"stdin": subprocess.DEVNULL, "stderr": log, **popen})
        if wait:
            wait_for(lambda: "event=ready" in self.log() or self.process.poll() is not None,
                     "the daemon to start")
            assert self.process.poll() is None, self.log()
        return self

    def log(self):
        return self.log_path.read_text(errors="replace")

    def events(self, event):
        """The log's whole lines for one event, as dictionaries."""
        lines = re.findall(rf"^.* event={event}(?: .*)?\n", self.log(), re.MULTILINE)
        return [dict(pair.partition("=")[::2] for pair in shlex.split(line)) for line in lines]

    def wait_events(self, event, count=1):
        wait_for(lambda: len(self.events(event)) >= count, f"{count} of event={event}")
        return self.events(event)

    def reload(self, config=None):
        """Sends SIGHUP and returns the event that answers it: its `result` is ok or failed."""
        if config is not None:
            self.config_path.write_text(config)
        count = len(self.events("reload"))
        self.process.send_signal(signal.SIGHUP)
        return self.wait_events("reload", count + 1)[-1]

    def client(self, name="line.sock"):
        return Client(self.folder / name)

    def ask(self, verb, text=None, **parameters):
        """One request on a connection of its own."""
        with self.client() as client:
            return client.ask(verb, text, **parameters)

    def memory(self, field="VmHWM"):
        """Bytes: the peak, or with "VmRSS" what is held now."""
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{field}:\s*(\d+)", status)[1]) * 1024

    def monitor(self):
        (pid,) = children(self.process.pid)
        return pid

    def key_process(self):
        """Its id, once there is just one."""
        return wait_for(lambda: len(found := children(self.monitor())) == 1 and found[0],
                        "one key process")

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process = None

    def stop(self):
        """Ends the daemon, which must leave cleanly: a sanitizer's report fails the test here."""
        if self.process is None:
            return
        self.process.terminate()
        self.wait_exit()

    def wait_exit(self):
        try:
            assert self.process.wait(60) == 0, self.log()[-8000:]
        finally:
            self.kill()
