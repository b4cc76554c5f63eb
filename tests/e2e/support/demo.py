"""Plays the newcomer in front of `./bootstrap run`."""
import contextlib
import os
import re
import signal
import subprocess
import tempfile

from support.daemon import free_port, wait_for


@contextlib.contextmanager
def serving(command, folder, port=None, seconds=60):
    """Gives what the command printed up to its invitation, and then presses Ctrl-C."""
    with tempfile.NamedTemporaryFile("r") as screen, open(screen.name, "a") as terminal:
        def shown():
            screen.seek(0)
            return screen.read()

        # A shell's background job inherits an ignored SIGINT; a terminal's command does not.
        process = subprocess.Popen(
            ["env", "--default-signal=INT", *command], cwd=folder, stdin=subprocess.DEVNULL,
            stdout=terminal, stderr=terminal, start_new_session=True,
            env={**os.environ, "CBIND_PORT": str(port or free_port())})
        try:
            wait_for(lambda: "until Ctrl-C" in shown() or process.poll() is not None,
                     "the invitation", seconds)
            assert process.poll() is None, shown()
            yield shown()
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(60) == 0, shown()
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def paste(screen):
    """Runs the commands that the screen offers, and returns their output."""
    commands = re.search(r"another terminal:\n\n(.*?)\n\n", screen, re.DOTALL)[1]
    done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", commands], cwd="/",
                          capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_story(screen):
    """The screen shows a text signed, verified, and caught when changed; its commands work."""
    signed, verified, tampered = re.split(r"^\d\. .*$", screen, flags=re.MULTILINE)[1:]
    assert "-----BEGIN CONTENT BINDING-----" in signed
    assert re.search(r"\bpass\b", verified, re.IGNORECASE) and "example.org" in verified
    assert "modified" in tampered
    pasted = paste(screen)
    assert re.search(r'"verdict": ?"pass"', pasted)
    assert pasted.rstrip().endswith("-----END CONTENT BINDING-----")
