"""Who may sign as whom, the same on the line protocol and HTTP."""
import contextlib
import os
import re
import socket
import ssl
import subprocess

import pytest

from support.daemon import free_port
from support.keys import make_key, write_secret
from support.line import Client, connect, encode
from support.paths import peer, skip
from support.tls import SERVER_TLS, Authority
from support.web import Web

SIGNERS = ["a.example", "b.example", "c.example"]
TOKENS = {"alpha": "alpha-0123456789abcdef", "every": "every+/=0123456789abcdef",
          "none": "none-0123456789abcdef", "wrong": "alpha-0123456789abcdeg"}
TOKEN_CLIENTS = """
  { name = "alpha"; token_file = "alpha.token"; signers = [ "a.example" ]; },
  { name = "every"; token_file = "every.token"; signers = [ "*" ]; },
  { name = "none"; token_file = "none.token"; signers = []; },
  { name = "bravo"; certificate = "bravo.test"; signers = [ "b.example" ]; }"""


class Setup:
    """A daemon with one listener, and a key for each of SIGNERS."""

    def __init__(self, folder, start, protocol):
        self.folder, self.start_daemon, self.protocol = folder, start, protocol
        self.authority = Authority(folder).issue("localhost").issue("bravo.test")
        self.port = free_port()
        for signer in SIGNERS:
            make_key(folder, signer=signer, prefix=signer)
        for name, token in TOKENS.items():
            write_secret(folder / f"{name}.token", token.encode() + b"\n")

    def config(self, host=None, settings="", clients=TOKEN_CLIENTS):
        self.address = ("127.0.0.1", self.port) if host else self.folder / "a.sock"
        address = f"tcp:{host}:{self.port}" if host else "unix:a.sock"
        keys = ",".join(f'{{ file = "{signer}.key"; }}' for signer in SIGNERS)
        return (f'listeners = ({{ protocol = "{self.protocol}"; address = "{address}"; '
                f'{settings} }}); keys = ({keys}); clients = ({clients});')

    def start(self, *arguments, **options):
        self.daemon = self.start_daemon(self.config(*arguments, **options))

    def connect(self, tls=None):
        sock = connect(self.address)
        if tls:
            sock = tls.wrap_socket(sock, server_hostname="localhost")
        return (Client if self.protocol == "line" else Web)(sock)

    def sign(self, client, token=None, **parameters):
        """The signer that was used, or the error's code."""
        if self.protocol == "http":
            response = client.post("sign", b"text", token=TOKENS.get(token), **parameters)
            output = response.body
            result = {} if response.status == 200 else response.json()
            assert (response.status in (401, 403)) == (result.get("error") == "forbidden")
        else:
            reply = client.ask("AUTH", token=TOKENS[token]) if token else None
            if not reply or reply.ok:
                reply = client.ask("SIGN", b"text", **parameters)
            _, result, output = reply
        return result.get("error") or re.search(rb"Signer: (\S+)", output)[1].decode()

    def allowed(self, token=None, tls=None):
        """The first letters of the signers that a new connection may sign as."""
        letters = ""
        for signer in SIGNERS:
            with self.connect(tls) as client:
                outcome = self.sign(client, token, signer=signer)
            assert outcome in (signer, "forbidden")
            letters += signer[0] if outcome == signer else ""
        return letters


@pytest.fixture(params=["line", "http"])
def site(request, folder, start):
    return Setup(folder, start, request.param)


@contextlib.contextmanager
def acting_as(uid, gid, groups=()):
    before = os.getgroups()
    os.setgroups(groups)
    os.setegid(gid)
    os.seteuid(uid)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(0)
        os.setgroups(before)


@pytest.mark.parametrize("host", [None, "127.0.0.1"])
def test_tokens(site, host):
    site.start(host)
    assert {name: site.allowed(name) for name in [None, *TOKENS]} == {
        None: "", "alpha": "a", "every": "abc", "none": "", "wrong": ""}
    site.daemon.stop()
    assert "client=alpha" in site.daemon.log() and "0123456789" not in site.daemon.log()


def test_an_open_listener(site):
    site.start(None, 'sign = true; signers = [ "c.example" ];')
    assert [site.allowed(name) for name in (None, "alpha", "wrong")] == ["c", "ac", ""]
    site.daemon.reload(site.config(None, "sign = true;"))
    assert site.allowed() == "abc"
    site.daemon.reload(site.config(None, "sign = true; signers = [];"))
    assert site.allowed() == ""


def test_the_default_signer_is_one_that_the_client_may_use(site):
    site.start("127.0.0.1", SERVER_TLS)
    with site.connect(site.authority.client("bravo.test")) as client:
        assert site.sign(client) == "b.example"
        assert site.sign(client, key="gone") == "no-key"
        # What keys there are is not told to someone who may not use them.
        assert site.sign(client, signer="unknown.example") == "forbidden"
        assert site.sign(client, "every", signer="unknown.example") == "no-key"
    with site.connect(site.authority.client()) as client:
        assert site.sign(client) == "forbidden"


def test_a_wrong_token_ends_the_earlier_one(site):
    site.start()
    with site.connect() as client:
        assert site.sign(client, "alpha") == "a.example"
        assert site.sign(client) == ("a.example" if site.protocol == "line" else "forbidden")
        assert site.sign(client, "wrong") == "forbidden"
        assert site.sign(client) == "forbidden"


def test_a_token_on_plain_tcp_beyond_loopback_needs_a_setting(site):
    only_us = 'networks = [ "127.0.0.0/8" ];'
    site.start("0.0.0.0", only_us)
    assert site.allowed("alpha") == ""
    site.daemon.reload(site.config("0.0.0.0", only_us + "allow_plain_tokens = true;"))
    assert site.allowed("alpha") == "a"
    site.daemon.stop()
    site.start("0.0.0.0", only_us + SERVER_TLS)
    assert site.allowed("alpha", site.authority.client()) == "a"


def test_networks_turn_others_away(site):
    site.start("127.0.0.1", 'networks = [ "127.0.0.2" ];')
    with connect(site.address) as sock:
        assert sock.recv(1) == b""
    sock = socket.create_connection(site.address, 60, source_address=("127.0.0.2", 0))
    with (Client if site.protocol == "line" else Web)(sock) as client:
        assert site.sign(client, "alpha") == "a.example"


def test_unix_peers_are_not_matched_on_tcp(site):
    clients = f"""{{ name = "me"; user = "{os.getuid()}"; signers = [ "a.example" ]; }},
                  {{ name = "us"; group = "{os.getgid()}"; signers = [ "b.example" ]; }},
                  {{ name = "other"; user = "{os.getuid() + 1}"; signers = [ "*" ]; }}"""
    site.start(clients=clients)
    assert site.allowed() == "ab"
    site.daemon.stop()
    site.start("127.0.0.1", clients=clients)
    assert site.allowed() == ""


def test_other_users_and_groups(site):
    if os.getuid() != 0:
        skip("connecting as other users needs root")
    site.folder.chmod(0o711)
    site.start(None, 'mode = "0666";', """
        { name = "u"; user = "4001"; signers = [ "a.example" ]; },
        { name = "g"; group = "5001"; signers = [ "b.example" ]; }""")
    assert site.allowed() == ""
    for identity, letters in [((4001, 9), "a"), ((4002, 5001), "b"), ((4001, 9, [8, 5001]), "ab"),
                              ((5001, 4001, [4001]), "")]:
        with acting_as(*identity):
            assert site.allowed() == letters


@pytest.mark.parametrize("count, letters", [(16, "a"), (17, "")])
def test_limit_on_matching_clients(site, count, letters):
    site.start(clients=",".join(
        f'{{ name = "c{n}"; user = "{os.getuid()}"; signers = [ "a.example" ]; }}'
        for n in range(count)))
    assert site.allowed() == letters


def test_certificates(site):
    site.authority.issue("other.test").issue("*.test", "wild").issue("bravo.test", "old", days=-1)
    Authority(site.folder, "stranger").issue("bravo.test", "forged")
    site.start("127.0.0.1", SERVER_TLS)
    assert {name: site.allowed(tls=site.authority.client(name))
            for name in (None, "bravo.test", "other.test", "wild")} == {
        None: "", "bravo.test": "b", "other.test": "", "wild": ""}
    assert site.allowed("alpha", site.authority.client("bravo.test")) == "ab"
    for count, name in enumerate(["forged", "old"], 1):
        assert answer_over_tls(site, site.authority.client(name)) == b""
        assert "certificate" in site.daemon.wait_events("tls-error", count)[-1]["message"]


def test_a_certificate_name_is_never_a_pattern(site):
    certificates = {  # the common name, and the DNS names
        "exact": ("x", ["other.test", "CMS.example.org"]), "common": ("cms.example.org", []),
        "overruled": ("cms.example.org", ["other.test"]), "wild": ("x", ["*.example.org"]),
        "wild-common": ("*.example.org", []), "part": ("x", ["c*.example.org"]),
        "below": ("x", ["a.cms.example.org"]), "below-common": ("web.example.org", []),
        "parent": ("x", ["example.org"]), "dot": ("x", [".example.org"])}
    for prefix, (name, dns_names) in certificates.items():
        site.authority.issue(name, prefix, dns_names=dns_names)
    site.start("127.0.0.1", SERVER_TLS, """
        { name = "one"; certificate = "cms.example.org"; signers = [ "a.example" ]; },
        { name = "dot"; certificate = ".example.org"; signers = [ "b.example" ]; },
        { name = "star"; certificate = "*.example.org"; signers = [ "c.example" ]; }""")
    allowed = {prefix: site.allowed(tls=site.authority.client(prefix)) for prefix in certificates}
    assert {prefix: letters for prefix, letters in allowed.items() if letters} == {
        "exact": "a", "common": "a", "wild": "c", "wild-common": "c"}
    assert [line["client"] for line in site.daemon.events("certificate-pattern")] == ["dot", "star"]


def test_an_intermediate_admits_its_own_clients_and_no_others(site):
    root, folder = site.authority, site.folder
    ours = Authority(folder, "ours", root).issue("bravo.test", "own")
    ours.issue("bravo.test", "chained").issue("bravo.test", "expired", days=-1)
    Authority(folder, "lower", ours).issue("bravo.test", "deep")
    Authority(folder, "sibling", root).issue("bravo.test", "cousin")
    (folder / "fake").mkdir()
    Authority(folder / "fake", "ours").issue("bravo.test", "../forged")
    for prefix, chain in {"chained": ["ours", "ca"], "deep": ["lower"], "forged": ["fake/ours"],
                          "cousin": ["sibling", "ours", "ca"], "bravo.test": ["ca"]}.items():
        (folder / f"{prefix}.crt").write_text(
            "".join((folder / f"{name}.crt").read_text() for name in [prefix, *chain]))
    site.start("127.0.0.1", SERVER_TLS.replace("ca.crt", "ours.crt"))
    for prefix in "own", "chained", "deep":
        assert site.allowed(tls=root.client(prefix)) == "b"
    for prefix in "cousin", "bravo.test", "forged", "expired":
        assert answer_over_tls(site, root.client(prefix)) == b""
    with site.connect(root.client("chained")) as client:
        assert site.sign(client) == "b.example"
        site.daemon.reload(site.config("127.0.0.1", SERVER_TLS.replace("ca.crt", "sibling.crt")))
        assert site.sign(client) == "forbidden"


def answer_over_tls(site, context):
    with contextlib.suppress(OSError), \
            context.wrap_socket(connect(site.address), server_hostname="localhost") as sock:
        sock.sendall(b"GET / HTTP/1.0\r\n\r\n")
        return sock.recv(4)
    return b""


def test_a_certificate_can_be_required(site):
    site.start("127.0.0.1", SERVER_TLS.replace("}", "require_client_certificate = true; }"))
    assert answer_over_tls(site, site.authority.client()) == b""
    assert answer_over_tls(site, site.authority.client("bravo.test")) in (b"ERR ", b"HTTP")


def test_tls_is_never_plain_or_old(site):
    site.start("127.0.0.1", SERVER_TLS)
    with connect(site.address) as sock, contextlib.suppress(ConnectionResetError):
        sock.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert sock.recv(4) not in (b"ERR ", b"HTTP")
    old = subprocess.run([peer("openssl"), "s_client", "-connect", f"127.0.0.1:{site.port}",
                          "-tls1_1", "-cipher", "ALL:@SECLEVEL=0"], input=b"", capture_output=True)
    assert old.returncode != 0
    assert site.daemon.wait_events("tls-error", 2)[1]["message"] == "unsupported protocol"
    context = site.authority.client("bravo.test")
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    assert site.allowed(tls=context) == "b"


def test_large_texts_cross_tls_whole(site):
    site.start("127.0.0.1", SERVER_TLS)
    text = b"".join(b"line %d\n" % n for n in range(800_000))
    with site.connect(site.authority.client()) as client:
        if site.protocol == "http":
            assert client.post("strip", text).body == text
        else:
            client.send(encode("STRIP", text) + b"PING\n")
            assert client.reply().output == text and client.reply().ok


def test_a_reload_reaches_open_connections(site):
    site.start("127.0.0.1", SERVER_TLS)
    with site.connect(site.authority.client()) as by_token, \
            site.connect(site.authority.client("bravo.test")) as by_certificate:
        assert site.sign(by_token, "alpha") == "a.example"
        assert site.sign(by_certificate) == "b.example"
        write_secret(site.folder / "alpha.token", TOKENS["wrong"].encode())
        renewed = Authority(site.folder).issue("localhost").issue("bravo.test")
        assert site.daemon.reload()["result"] == "ok"
        assert site.sign(by_token) == "forbidden"
        assert site.sign(by_token, "alpha") == "forbidden"
        assert site.sign(by_token, "wrong") == "a.example"
        assert site.sign(by_certificate) == "forbidden"
    assert site.allowed(tls=renewed.client("bravo.test")) == "b"


@pytest.mark.parametrize("damage, expected", [
    (lambda folder: (folder / "localhost.key").chmod(0o644), "chmod 600"),
    (lambda folder: (folder / "bravo.test.key").replace(folder / "localhost.key"),
     "the certificate's key"),
    (lambda folder: (folder / "ca.crt").write_text("nothing"), "certificates in PEM"),
    (lambda folder: (folder / "every.token").chmod(0o644), "chmod 600"),
    (lambda folder: (folder / "alpha.token").write_text(TOKENS["every"]), "same token"),
])
def test_bad_tls_and_token_files_are_named(folder, start, damage, expected):
    site = Setup(folder, start, "line")
    site.start("127.0.0.1", SERVER_TLS)
    damage(folder)
    assert expected in site.daemon.reload()["message"]
    assert site.allowed("alpha", ssl._create_unverified_context()) == "a"
