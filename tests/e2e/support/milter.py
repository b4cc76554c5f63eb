"""The MTA's side of the milter protocol."""
import re
import struct

from support.daemon import KEYS, wait_for
from support.line import Connection

RESULT = b"Content-Binding-Result"
ALL_ACTIONS = 0x1FF
ALL_FLAGS = 0x1FFFFF
OMITTED_BY = {b"C": 0x1, b"H": 0x2, b"M": 0x4, b"R": 0x8, b"B": 0x10, b"L": 0x20, b"N": 0x40,
              b"U": 0x100, b"T": 0x200}
SILENCED_BY = {b"L": 0x80, b"C": 0x1000, b"H": 0x2000, b"M": 0x4000, b"R": 0x8000, b"T": 0x10000,
               b"U": 0x20000, b"N": 0x40000, b"B": 0x80000}
NEEDED_ACTION = {b"h": 0x1, b"i": 0x1, b"b": 0x2, b"m": 0x10, b"q": 0x20}
CHUNK = 65535

LISTENERS = """listeners = (
  { protocol = "milter"; address = "unix:milter.sock"; },
  { protocol = "milter"; address = "unix:signing.sock"; sign = true; } );
"""


def config(mail="", rest=""):
    """A daemon that judges each message on milter.sock, and signs all on signing.sock."""
    return f"{KEYS}{LISTENERS}mail = {{ {mail} }};\n{rest}"


def letter(body=b"Hello, Bob.\r\n", author=b"Alice <alice@example.org>", extra=b""):
    return (b"From: " + author + b"\r\nTo: bob@example.net\r\nSubject: Plans\r\n"
            b"Date: Mon, 5 Jan 2026 10:00:00 +0000\r\nMessage-ID: <1@example.org>\r\n"
            + extra + b"\r\n" + body)


def packet(command, data=b""):
    return struct.pack("!I", len(data) + 1) + command + data


def strings(*values):
    return b"".join(value + b"\0" for value in values)


def split(message):
    """The fields as an MTA passes them, and the body."""
    head, _, body = (b"\r\n" + message).partition(b"\r\n\r\n")
    fields = [field.partition(b":") for field in re.split(rb"\r\n(?![ \t])", head)[1:]]
    return [(name, value.removeprefix(b" ").replace(b"\r\n", b"\n"))
            for name, _, value in fields], body


def join(fields, body):
    return b"".join(name + b": " + value.replace(b"\n", b"\r\n") + b"\r\n"
                    for name, value in fields) + b"\r\n" + body


def results(message):
    return [value.decode() for name, value in split(message)[0]
            if name.lower().rstrip() == RESULT.lower()]


def macros(stage, **values):
    pairs = [(name.encode() if len(name) == 1 else b"{%s}" % name.encode(), value.encode())
             for name, value in values.items() if value is not None]
    return b"D", stage + b"".join(strings(*pair) for pair in pairs)


def greeting(daemon_name="mx.example.org"):
    return [macros(b"C", j="mx.example.org", daemon_name=daemon_name),
            (b"C", b"localhost\x004\x00\x19127.0.0.1\0"), macros(b"H"), (b"H", b"client\0")]


def transaction(message, login=None, queue_id="4AB12", chunk=CHUNK):
    """The commands for one message, given as bytes or as (fields, body)."""
    fields, body = split(message) if isinstance(message, bytes) else message
    return [macros(b"M", auth_authen=login), (b"M", b"<alice@example.org>\0"),
            macros(b"R"), (b"R", b"<bob@example.net>\0"), (b"T", b""),
            *[(b"L", strings(*field)) for field in fields], (b"N", b""),
            *[(b"B", body[at:at + chunk]) for at in range(0, len(body), chunk)],
            macros(b"E", i=queue_id), (b"E", b"")]


class Answer:
    """What the filter said at the end of a message, and the message with its edits made."""

    def __init__(self, message, packets):
        self.progress = [code for code, _ in packets].count(b"p")
        *self.edits, (code, text) = packets[self.progress:]
        self.codes = b"".join(code for code, _ in self.edits)
        assert re.fullmatch(rb"[mhi]*b*q?", self.codes)
        self.reply = text.rstrip(b"\0").decode()
        self.action = {b"c": "accept", b"y4": "defer", b"y5": "reject"}[code + text[:1]]
        assert self.action == "accept" or not self.edits
        if b"q" in self.codes:
            self.action = "quarantine"
        fields, body = split(message) if isinstance(message, bytes) else message
        self.fields = list(fields)
        for code, data in self.edits:
            if code in b"mhi":
                self._edit_header(code, data)
        chunks = [data for code, data in self.edits if code == b"b"]
        assert all(0 < len(chunk) <= CHUNK for chunk in chunks)
        self.message = join(self.fields, b"".join(chunks) if chunks else body)
        self.signed = bool(chunks)

    def _edit_header(self, code, data):
        index = len(self.fields) if code == b"h" else struct.unpack("!I", data[:4])[0]
        name, value, rest = data[0 if code == b"h" else 4:].split(b"\0")
        assert rest == b"" and b"\r" not in value
        if code == b"m":
            index = [at for at, field in enumerate(self.fields)
                     if field[0].lower().rstrip() == name.lower()][index - 1]
            del self.fields[index]
        if value:
            self.fields.insert(index, (name, value))

    @property
    def result(self):
        """The value of the one result header, or None."""
        found = results(self.message)
        assert len(found) <= 1
        return found[0] if found else None

    @property
    def verdict(self):
        return self.result and self.result.split(";")[0]


class Mta(Connection):
    def __init__(self, address, version=6, actions=ALL_ACTIONS, flags=ALL_FLAGS,
                 daemon_name="mx.example.org"):
        super().__init__(address)
        self.sock.sendall(packet(b"O", struct.pack("!III", version, actions, flags)))
        code, data = self.read()
        assert code == b"O"
        self.version, self.actions, self.flags = struct.unpack("!III", data[:12])
        self.macro_lists = data[12:]
        assert self.version <= version and not self.actions & ~actions and not self.flags & ~flags
        self.run(greeting(daemon_name))

    def read(self):
        """The next packet, or None once the filter has closed the connection."""
        head = self.reader.read(4)
        if not head:
            return None
        data = self.reader.read(struct.unpack("!I", head)[0])
        return data[:1], data[1:]

    def encode(self, commands):
        """The bytes of the commands that the filter did not ask to be left out."""
        return b"".join(packet(code, data) for code, data in commands
                        if not self.flags & OMITTED_BY.get(code, 0))

    def run(self, commands):
        """Sends the commands, and waits for "continue" wherever a reply is due."""
        batch = []
        for code, data in commands:
            batch.append((code, data))
            if code in SILENCED_BY and not self.flags & (OMITTED_BY[code] | SILENCED_BY[code]):
                self.sock.sendall(self.encode(batch))
                batch = []
                assert self.read() == (b"c", b"")
        self.sock.sendall(self.encode(batch))

    def answer(self, message):
        packets = [self.read()]
        while packets[-1][0] not in b"cy":
            assert packets[-1][0] == b"p" or self.actions & NEEDED_ACTION[packets[-1][0]]
            packets.append(self.read())
        return Answer(message, packets)

    def send(self, message, **options):
        self.run(transaction(message, **options))
        return self.answer(message)


def check(daemon, message, listener="milter.sock", daemon_name="mx.example.org", **options):
    """One message on a connection of its own."""
    with Mta(daemon.folder / listener, daemon_name=daemon_name) as mta:
        return mta.send(message, **options)


def signed(daemon, message):
    answer = check(daemon, message, "signing.sock")
    assert answer.signed, daemon.log()
    return answer.message


def logged(daemon, queue_id):
    """The one log line about a message."""
    (line,) = wait_for(lambda: [line for line in daemon.events("mail")
                                if line.get("queue_id") == queue_id], f"the log of {queue_id}")
    return line
