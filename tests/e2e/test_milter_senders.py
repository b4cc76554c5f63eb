"""Who gets signed, through one real Postfix: relays, plus addresses, subdomains, odd names."""
import base64
import contextlib
import pathlib
import re
import smtplib
import tempfile

import pytest

from readers import peers
from support.daemon import Daemon
from support.dns import Dnsmasq, published
from support.keys import make_key
from support.milter import letter, results
from support.paths import skip
from support.postfix import PASSWORD, Postfix, documented
from support.reference import START

IDN = "xn--bcher-kva.example"
KEYS = 'keys = ( { file = "s1.key"; }, { file = "idn.key"; } );\n'
PARENT = 'keys = ( { file = "s1.key"; subdomains = true; } );\n'
RELAYS = 'internal_networks = [ "127.0.0.2" ];'
CRON = "www-data@web1.example.org"


class Site:
    def __init__(self, folder, stack):
        self.folder = folder
        self.key = make_key(folder)
        make_key(folder, signer=IDN, prefix="idn")
        make_key(folder, signer="web1.example.org", prefix="web1")
        self.postfix = Postfix(folder, stack)
        self.postfix.add_login("alice")
        self.postfix.add_login("anna", "bücher.example")
        self.listener = documented("Without systemd", "# /etc/cbind/cbindd.conf").replace(
            "/var/spool/postfix", str(self.postfix.queue)).replace('user = "cbind";', "")
        self.daemon = Daemon(folder, self.listener)
        stack.callback(self.daemon.stop)
        self.daemon.start()
        self.postfix.start(documented("Set-up", "# /etc/postfix/main.cf") + (
            "relay_domains = example.net\nrelay_transport = smtp\n"
            "smtpd_authorized_xclient_hosts = 127.0.0.1\n"
            "inet_protocols = all\nlocal_header_rewrite_clients =\n"))

    def configure(self, mail="", keys=KEYS):
        assert self.daemon.reload(f"{self.listener}{keys}mail = {{ {mail} }};")["result"] == "ok"

    def send(self, message, login=None, source="127.0.0.1", xclient=None, to="bob@example.net"):
        """The log's line. `arrived` is then the message, or None if it was refused."""
        if isinstance(message, str):
            message = letter(author=message.encode())
        count = len(self.daemon.events("mail"))
        with smtplib.SMTP("127.0.0.1", self.postfix.ports["submission"], "client.example", 60,
                          (source, 0)) as client:
            client.ehlo()
            if xclient:
                assert client.docmd("XCLIENT", xclient)[0] == 220, xclient
                client.ehlo()
            if login:
                secret = base64.b64encode(f"\0{login}\0{PASSWORD}".encode()).decode()
                assert client.docmd("AUTH PLAIN", secret)[0] == 235
            try:
                client.sendmail("alice@example.org", to, message)
                (self.arrived,) = self.postfix.delivered(seconds=30)
            except smtplib.SMTPDataError as refusal:
                assert refusal.smtp_code == 550
                self.arrived = None
        return self.daemon.wait_events("mail", count + 1)[-1]

    def signs(self, author, **options):
        signed = self.send(author, **options)["action"] == "signed"
        assert signed == (START in (self.arrived or b""))
        return signed

    def result(self, message):
        self.send(message)
        return results(self.arrived)[0] if self.arrived else "refused"


@pytest.fixture(scope="module")
def site():
    with tempfile.TemporaryDirectory(prefix="cbind-") as name, contextlib.ExitStack() as stack:
        yield Site(pathlib.Path(name), stack)


def fields(line, *names):
    return tuple(map(line.get, names))


def test_internal_networks(site):
    mail = documented("Relays", "# /etc/cbind/cbindd.conf")
    site.configure(re.search(r"internal_networks = .*?\];", mail)[0])
    inside = ["10.1.2.3", "IPV6:2001:db8:1::25", "IPV6:::ffff:10.1.2.3",
              "10.1.0.1 PORT=[UNAVAILABLE]"]
    outside = ["10.2.0.1", "IPV6:2001:db8:2::25", "IPV6:::ffff:10.2.0.1", "IPV6:::10.1.2.3",
               "IPV6:::1", "[UNAVAILABLE]"]
    assert [address for address in inside + outside
            if site.signs("ceo@example.org", xclient=f"ADDR={address}")] == inside
    assert fields(site.send("ceo@example.org"), "action", "not_signed", "domain", "level") == (
        "verified", "not-outgoing", "example.org", "info")
    assert "not_signed" not in site.send("eve@example.com")


def test_loopback_counts_if_listed_but_not_for_the_sendmail_command(site):
    site.configure(RELAYS)
    assert site.signs("ceo@example.org", source="127.0.0.2")
    assert not site.signs("ceo@example.org")
    site.configure('internal_networks = [ "127.0.0.0/8", "::1" ];')
    assert "content filter" in site.daemon.events("unsafe-networks")[-1]["message"]
    assert site.signs("ceo@example.org")
    assert not site.signs("ceo@example.org", xclient="ADDR=192.0.2.1")
    site.postfix.sendmail(letter())
    assert results(site.postfix.delivered()[0]) == ["none; reason=no-signature"]


def test_plus_addresses(site):
    required = 'require_signature = [ "example.org" ];'
    site.configure(required)
    assert fields(site.send("alice+shop@example.org", "alice"), "action", "not_signed") == (
        "rejected", "login-mismatch")
    site.configure(required + """recipient_delimiter = "+";
        logins = ( { login = "alice@example.org"; addresses = [ "sales@example.org" ]; } );
        excluded_senders = [ "sales@example.org" ];""")
    assert site.signs("alice+shop@example.org", login="alice")
    assert site.result(site.arrived) == "pass; signer=example.org; key=s1; reason=ok"
    assert not site.signs("bob+alice@example.org", login="alice")
    assert site.send("sales+eu@example.org", "alice")["reason"] == "excluded"


def test_patterns(site):
    site.configure("""login_check = "listed";
        logins = ( { login = "alice@example.org"; addresses = [ "alice+*@example.org" ]; } );""")
    assert [site.signs(f"{user}@example.org", login="alice")
            for user in ("alice+shop", "alice", "bob+alice+x")] == [True, False, False]


def test_international_domains(site):
    login = "anna@bücher.example"
    site.configure()
    assert site.signs(login, login=login) and site.signs(f"anna@{IDN}", login=login)
    assert site.result(site.arrived) == f"pass; signer={IDN}; key=s1; reason=ok"
    assert not site.signs("otto@bücher.example", login=login)
    site.configure(f"""login_check = "listed"; login_domain = "bücher.example";
        logins = ( {{ login = "{login}"; addresses = [ "a*@bücher.example" ]; }},
                   {{ login = "anna@{IDN}"; addresses = [ "otto@{IDN}" ]; }} );
        excluded_senders = [ "amt@BÜCHER.example" ]; require_pass = [ "bücher.example" ];""")
    assert site.signs(login, login=login) and site.signs("otto@bücher.example", login=login)
    assert site.send(f"amt@{IDN}", login)["reason"] == "excluded"
    assert site.result(f"anna@{IDN}") == "refused"


def test_a_parent_signs_only_when_told_and_where_no_nearer_key_is(site):
    def signer(author):
        return fields(site.send(author, source="127.0.0.2"), "signer", "reason", "domain")

    site.configure(RELAYS)
    assert signer(CRON) == (None, "no-key", "web1.example.org")
    site.configure(RELAYS, PARENT)
    assert signer("a@x.web1.example.org") == ("example.org", None, "x.web1.example.org")
    assert signer(site.arrived)[1] == "already-signed"
    assert signer("a@badexample.org")[1] == "no-key"
    assert site.send(CRON)["not_signed"] == "not-outgoing"
    site.configure(RELAYS, PARENT.replace(" )", ', { file = "web1.key"; } )'))
    assert [signer(author)[0] for author in (CRON, "a@x.web1.example.org", "a@web2.example.org")
            ] == ["web1.example.org", None, "example.org"]


def test_a_verifier_counts_a_parent(site):
    site.configure(RELAYS, PARENT)
    assert site.signs("ceo@example.org", source="127.0.0.2")
    moved = site.arrived.replace(b"From: ceo@example.org", b"From: " + CRON.encode())
    assert site.signs(CRON, source="127.0.0.2")
    cron = site.arrived
    with Dnsmasq(site.folder, published(site.key)) as dns:
        site.configure("", dns.config())
        assert site.result(cron) == "pass; signer=example.org; key=s1; reason=ok"
        assert site.result(cron.replace(b"Hello", b"Jello")) == "fail; reason=modified"
        assert set(dns.queries()) == {"s1._cbind.example.org"}
        for message in moved, cron.replace(b"@web1.", b"@web2."):
            assert site.result(message).split("; ")[:2] == ["unknown", "reason=other-signer"]

        for rule in "require_signature", "require_pass":
            site.configure(f'{rule} = [ ".example.org" ];', dns.config())
            assert [site.result(message)[:4] for message in (cron, moved, CRON)] == [
                "pass", "refu", "refu"]

        site.configure("", dns.config() + 'trust = ( { file = "web1.pub"; } );')
        assert site.result(cron).split("; ")[:2] == ["unknown", "reason=other-signer"]


def test_header_addresses_match_the_envelope_and_extensions(site):
    site.configure(RELAYS + """carrier = "auto"; recipient_delimiter = "+";
        header_addresses = [ "desk@example.net", "*-request@example.net" ];""", PARENT)
    for to, in_header in ("desk+42", True), ("bob", False), ("list-request", True):
        site.send(CRON, source="127.0.0.2", to=f"{to}@example.net")
        assert (START not in site.arrived) == in_header
        assert site.result(site.arrived).startswith("pass; signer=example.org;")
    site.send(letter(extra=b"Cc: Desk <desk+7@example.net>\r\n"), source="127.0.0.2")
    assert START not in site.arrived and b"Cbind-Signature:" in site.arrived


NAMES = ["[Helpdesk] Alice", "Alice [Helpdesk]", "Berg, Alice", "Alice @ Home", "CORP\\alice",
         "bob@example.org", "alice@example.org", '"[Helpdesk] Alice"', "Alice J. Berg"]


def test_a_display_name_is_signed_where_all_readers_find_the_address(site):
    site.configure()
    try:
        readers = peers.Readers()
    except peers.Missing as error:
        skip(str(error))
    signed = []
    with readers:
        for name in NAMES:
            line = site.send(f"{name} <alice@example.org>", "alice")
            agree = all([entry.get("address") for entry in view["fields"].get("from", [])]
                        == ["alice@example.org"] for view in readers.views(site.arrived).values())
            assert (line["action"] == "signed") == agree, name
            if agree:
                signed.append(name)
                assert site.result(site.arrived).startswith("pass")
            else:
                assert fields(line, "not_signed", "domain") == ("no-author", "example.org")
                assert "login" not in line["detail"]
    assert signed == NAMES[-3:]
    site.configure(RELAYS)
    line = site.send("[Helpdesk] Alice <alice@example.org>", source="127.0.0.2")
    assert fields(line, "action", "reason", "domain") == ("skipped", "no-author", "example.org")
