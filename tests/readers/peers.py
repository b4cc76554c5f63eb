"""Python's email package, GMime and Node's mailparser, each in a process that stays.

A reader takes a message as one line of Base64, and answers with one line of JSON, its view:

    fields  by lower-case name, a list of texts, of {name, address} and of {name, members}
    parts   a list of {type, disposition, filename, id, encoding}, each with `text`, `bytes` (one
            character for each), the `fields` of an attached message, or nothing more
    error   in place of both, if the reader gave up

A reader reports what its library gives. same.py alone decides which differences do not count.
"""
import base64
import json
import pathlib
import subprocess
import sys

HERE = pathlib.Path(__file__).resolve().parent
FIELDS = ["from", "to", "cc", "reply-to", "subject", "date", "message-id"]
LABEL_2_FIELDS = ["in-reply-to", "references", "mail-reply-to", "mail-followup-to"]
COMMANDS = {"python": [sys.executable, "-B", HERE / "read_python.py"],
            "gmime": [sys.executable, "-B", HERE / "read_gmime.py"],
            "mailparser": ["node", HERE / "read_mailparser.js"]}
NEEDS = {"python": "python3", "gmime": "python3-gi and gir1.2-gmime-3.0",
         "mailparser": "nodejs, and `npm ci` in tests/"}


class Missing(Exception):
    """A reader is not installed."""


class Reader:
    def __init__(self, name):
        self.name = name
        self.start()

    def start(self):
        try:
            self.process = subprocess.Popen(
                [*COMMANDS[self.name], *FIELDS, *LABEL_2_FIELDS], stdin=subprocess.PIPE,
                stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        except FileNotFoundError:
            self.process = None
        if not self.process or self.process.stdout.readline() != b"ready\n":
            self.close()
            raise Missing(f"the {self.name} reader needs {NEEDS[self.name]}")

    def send(self, message):
        self.process.stdin.write(base64.b64encode(message) + b"\n")
        self.process.stdin.flush()

    def receive(self):
        if line := self.process.stdout.readline():
            return json.loads(line)
        self.close()
        self.start()
        return {"error": "the reader crashed"}

    def close(self):
        if self.process:
            self.process.kill()
            self.process.communicate()


class Readers:
    """All three, as a context manager. Raises Missing."""

    def __init__(self):
        self.readers = []
        try:
            for name in COMMANDS:
                self.readers.append(Reader(name))
        except Missing:
            self.__exit__()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for reader in self.readers:
            reader.close()

    def views(self, message):
        """Each reader's view, by its name."""
        for reader in self.readers:
            reader.send(message)
        return {reader.name: reader.receive() for reader in self.readers}
