"""A client of the line protocol."""
import collections
import json
import socket
import urllib.parse

Reply = collections.namedtuple("Reply", "ok result output")


def connect(address, timeout=60):
    """A socket connected to a path, or to a (host, port) pair."""
    if isinstance(address, tuple):
        return socket.create_connection(address, timeout)
    sock = socket.socket(socket.AF_UNIX)
    try:
        sock.connect(str(address))
    except OSError:
        sock.close()
        raise
    sock.settimeout(timeout)
    return sock


def encode(verb, text=None, **parameters):
    """One request. `max_age=1` is sent as max-age=1, and a list repeats its parameter."""
    words = [verb] if text is None else [verb, f"size={len(text)}"]
    for name, values in parameters.items():
        for value in values if isinstance(values, list) else [values]:
            value = value if isinstance(value, bytes) else str(value)
            words.append(name.replace("_", "-") + "=" + urllib.parse.quote(value))
    return " ".join(words).encode() + b"\n" + (text or b"")


class Connection:
    """A socket with a reader, which the clients of all three protocols share."""

    def __init__(self, address):
        self.sock = address if isinstance(address, socket.socket) else connect(address)
        self.reader = self.sock.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.reader.close()
        self.sock.close()


class Client(Connection):
    def send(self, data):
        self.sock.sendall(data)

    def reply(self):
        """The next reply, or None once the daemon has closed the connection."""
        head = self.reader.readline()
        if not head:
            return None
        word, size, result = head.split(b" ", 2)
        assert word in (b"OK", b"ERR")
        output = self.reader.read(int(size))
        assert len(output) == int(size)
        return Reply(word == b"OK", json.loads(result), output)

    def ask(self, verb, text=None, **parameters):
        self.send(encode(verb, text, **parameters))
        return self.reply()
