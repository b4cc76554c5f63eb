"""A client of the HTTP front end, over TCP, a Unix socket or TLS, that can also send raw bytes."""
import collections
import json
import socket
import urllib.parse

from support.line import Connection, connect

HTTP = 'listeners = ( { protocol = "http"; address = "unix:http.sock"; sign = true; } );\n'
JSON = {"Accept": "application/json"}


class Response(collections.namedtuple("Response", "status headers body")):
    """The names of `headers` are in lower case."""

    def json(self):
        assert self.headers["content-type"] == "application/json"
        return json.loads(self.body)


def encode(method, path, body=None, headers=None):
    fields = {"Host": "localhost", **(headers or {})}
    if body is not None:
        fields["Content-Length"] = len(body)
    head = [f"{method} {path} HTTP/1.1", *(f"{name}: {value}" for name, value in fields.items())]
    return "\r\n".join([*head, "", ""]).encode() + (body or b"")


def operation(name, **parameters):
    """An operation's path. `max_age=1` is sent as max-age=1, and a list repeats its parameter."""
    query = urllib.parse.urlencode(
        {key.replace("_", "-"): value for key, value in parameters.items()}, doseq=True)
    return f"/v1/{name.lower()}" + (f"?{query}" if query else "")


class Web(Connection):
    """One connection, to a path, a (host, port) pair or a socket. `tls` is an ssl.SSLContext."""

    def __init__(self, address, tls=None, server_name="localhost"):
        sock = address if isinstance(address, socket.socket) else connect(address)
        super().__init__(tls.wrap_socket(sock, server_hostname=server_name) if tls else sock)

    def send(self, data):
        self.sock.sendall(data)

    def response(self, has_body=True):
        """The next response, or None once the daemon has closed the connection."""
        line = self.reader.readline()
        if not line:
            return None
        version, status, _ = line.split(b" ", 2)
        assert version in (b"HTTP/1.0", b"HTTP/1.1")
        headers = {}
        while (line := self.reader.readline()) != b"\r\n":
            name, value = line.decode().split(":", 1)
            assert name.lower() not in headers
            headers[name.lower()] = value.strip()
        size = int(headers["content-length"]) if has_body and status != b"100" else 0
        body = self.reader.read(size)
        assert len(body) == size
        return Response(int(status), headers, body)

    def request(self, method, path, body=None, headers=None, token=None):
        bearer = {} if token is None else {"Authorization": f"Bearer {token}"}
        self.send(encode(method, path, body, {**bearer, **(headers or {})}))
        return self.response(has_body=method != "HEAD")

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def post(self, name, text, /, headers=None, token=None, **parameters):
        """Runs an operation."""
        return self.request("POST", operation(name, **parameters), text, headers, token)
