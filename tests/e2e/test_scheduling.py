"""The scheduling policy of the processes that mail goes through."""
import os

import pytest

from support.daemon import KEYS, LINE, wait_for
from support.paths import peer
from support.units import SERVICE, values

WITH_MILTER = LINE.replace("}", '}, { protocol = "milter"; address = "unix:milter.sock"; }')


def policies(daemon):
    assert daemon.ask("SIGN", b"text").ok
    return {os.sched_getscheduler(int(thread))
            for pid in (daemon.process.pid, daemon.key_process())
            for thread in os.listdir(f"/proc/{pid}/task")}


@pytest.mark.parametrize("listeners, before, environment, after", [
    (WITH_MILTER, "--other", {}, os.SCHED_BATCH),
    (LINE, "--other", {}, os.SCHED_OTHER),
    (WITH_MILTER, "--idle", {}, os.SCHED_IDLE),
    (WITH_MILTER, "--other", {"INVOCATION_ID": "1"}, os.SCHED_OTHER),
    (WITH_MILTER, "--other", {"NOTIFY_SOCKET": "/dev/null"}, os.SCHED_OTHER),
], ids=["milter", "no-milter", "chosen", "systemd", "wrapped"])
def test_a_milter_runs_as_a_batch_process_unless_others_decide(start, listeners, before,
                                                               environment, after):
    inherited = {name: value for name, value in os.environ.items()
                 if name not in ("INVOCATION_ID", "NOTIFY_SOCKET")}
    daemon = start(KEYS + listeners, wrapper=[peer("chrt"), before, "0"],
                   env={**inherited, **environment})
    assert policies(daemon) == {after}
    old = daemon.key_process()
    assert daemon.reload()["result"] == "ok"
    wait_for(lambda: not os.path.exists(f"/proc/{old}"), "the old key process to end")
    assert policies(daemon) == {after}


def test_the_unit_sets_the_policy():
    assert values(SERVICE, "CPUSchedulingPolicy") == ["batch"]
