"""Ways to run the command that the `cbind` fixture does not offer."""
import fcntl
import os
import pty
import resource
import select
import signal
import struct
import subprocess
import termios
import tty

from support.paths import CBIND

SIGN = ("sign", "--key-file", "s1.key")
VERIFY = ("verify", "--trust", "s1.pub")
LETTER = "Dear Zoë,\n\nthe café opens at nine.\n".encode()


def succeeded(run):
    """The output of a run that had nothing to complain about."""
    assert (run.returncode, run.stderr) == (0, b"")
    return run.stdout


def refused(run):
    """The message of a run that failed and wrote nothing."""
    assert (run.returncode, run.stdout or b"") == (2, b""), run.stderr
    return run.stderr.decode()


def run_with(folder, *arguments, **streams):
    """Runs the command with standard streams of the caller's choice."""
    pipe = subprocess.PIPE
    return subprocess.run([CBIND, *arguments], cwd=folder, timeout=120, **{
        "stdin": subprocess.DEVNULL, "stdout": pipe, "stderr": pipe, **streams})


def file_size_limit(size):
    """A preexec_fn after which files cannot grow past `size`, as on a full disk."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


class Terminal:
    """The command with its output and errors on a pseudo-terminal, and its input on a pipe."""

    def __init__(self, folder, *arguments, columns=200, **variables):
        self.master, slave = pty.openpty()
        tty.setraw(slave)
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
        self.shown = b""
        self.process = subprocess.Popen(
            [CBIND, *arguments], cwd=folder, stdin=subprocess.PIPE, stdout=slave, stderr=slave,
            env={**os.environ, "TERM": "xterm", "NO_COLOR": "", **variables})
        os.close(slave)

    def read(self, seconds):
        """Adds to `shown`. False if nothing came in time, or the command has ended."""
        if not select.select([self.master], [], [], seconds)[0]:
            return False
        try:
            more = os.read(self.master, 65536)
        except OSError:
            return False
        self.shown += more
        return bool(more)

    def finish(self, text=b"", status=0):
        self.process.stdin.write(text)
        self.process.stdin.close()
        while self.read(60):
            pass
        os.close(self.master)
        assert self.process.wait(60) == status, self.shown
        return self.shown.decode()


def answer_prompts(folder, *arguments, answers, stdin=b"", **options):
    """
    Runs the command with a controlling terminal, and types an answer at each prompt. Returns the
    run and what the terminal showed, once its echo is seen to be on again.
    """
    master, slave = pty.openpty()

    def take_terminal():
        fcntl.ioctl(slave, termios.TIOCSCTTY, 0)
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    pipe = subprocess.PIPE
    process = subprocess.Popen(
        [CBIND, *arguments], cwd=folder, stdin=pipe, stdout=pipe, stderr=pipe,
        start_new_session=True, preexec_fn=take_terminal, **options)
    shown = b""
    try:
        for count, answer in enumerate(answers, 1):
            while shown.count(b": ") < count:
                assert select.select([master], [], [], 60)[0], shown
                shown += os.read(master, 4096)
            os.write(master, answer.encode())
        output, errors = process.communicate(stdin, 60)
        while select.select([master], [], [], 0)[0]:
            shown += os.read(master, 4096)
        assert termios.tcgetattr(slave)[3] & termios.ECHO
    finally:
        process.kill()
        os.close(master)
        os.close(slave)
    return subprocess.CompletedProcess(arguments, process.wait(), output, errors), shown.decode()


def verdict(run):
    """The first word of a report, which the exit status must agree with."""
    word = run.stdout.split(b":")[0].decode()
    assert (run.returncode, run.stderr) == (0 if word == "pass" else 1, b"")
    return word
