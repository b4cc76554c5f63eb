"""Keys from DNS, through the daemon and a real dnsmasq."""
import contextlib
import socket

import pytest

from support.daemon import KEYS, LINE, free_port, wait_for
from support.dns import REVOKED, Dnsmasq, Gate, Server, key_record, published, txt
from support.keys import make_key
from support.line import encode

TEXT = b"The meeting is at noon.\n"
SIGNER = "example.net"
OWNER = "k1._cbind.example.net"
# Each worker has a resolver of its own, so counting questions takes one worker.
BASE = "workers = 1;\n" + KEYS + LINE


@pytest.fixture
def sign(folder, cbind):
    """Makes a key that the daemon does not hold, and returns it with the text signed by it."""
    def sign_with_new_key(name="k1", signer=SIGNER, algorithm="Ed25519", text=TEXT):
        key = make_key(folder, name, signer, algorithm)
        signed = cbind("sign", "--key-file", f"{name}.key", stdin=text)
        assert signed.returncode == 0, signed.stderr
        return key, signed.stdout
    return sign_with_new_key


def outcome(reply):
    return reply.result["verdict"], *(each["status"] for each in reply.result["signatures"])


def verify(daemon, signed, signer=SIGNER):
    return outcome(daemon.ask("VERIFY", signed, signer=signer))


def begin_verify(daemon, signed):
    client = daemon.client()
    client.send(encode("VERIFY", signed, signer=SIGNER))
    return client


PASS = "pass", "pass"
UNKNOWN = "unknown", "unknown-key"
TEMPERROR = "temperror", "temperror"


@pytest.mark.parametrize("algorithm", ["Ed25519", "ES256", "PS256"])
def test_a_published_key_verifies(folder, start, sign, algorithm):
    key, signed = sign(algorithm=algorithm)
    with Dnsmasq(folder, published(key, "k1", SIGNER)) as dns:
        daemon = start(BASE + dns.config())
        assert verify(daemon, signed) == PASS
        assert verify(daemon, signed.replace(b"noon", b"nine")) == ("fail", "modified")
        assert dns.queries() == [OWNER]


@pytest.mark.parametrize("padding, questions", [(900, 1), (1500, 2)], ids=["edns", "tcp"])
def test_a_long_record_arrives_whole(folder, start, sign, padding, questions):
    key, signed = sign()
    record = key_record(key).replace("p=", f"note={'x' * padding}; p=")
    with Dnsmasq(folder, txt(OWNER, record)) as dns:
        assert verify(start(BASE + dns.config()), signed) == PASS
        assert dns.queries() == [OWNER] * questions


def test_each_kind_of_answer_gives_its_status(folder, start, sign):
    names = "alias", "none", "no-txt", "revoked", "several", "spf", "other"
    keys, texts = zip(*map(sign, names))
    owner = {name: f"{name}._cbind.{SIGNER}" for name in names}
    with Dnsmasq(folder,
                 f"cname={owner['alias']},keys.example.com",
                 txt("keys.example.com", key_record(keys[0])),
                 f"host-record={owner['no-txt']},192.0.2.1",
                 txt(owner["revoked"], REVOKED),
                 published(keys[4], "several", SIGNER), txt(owner["several"], "note"),
                 txt(owner["spf"], "v=spf1 -all"),
                 published(keys[0], "other", SIGNER)) as dns:
        daemon = start(BASE + dns.config() + 'log = { level = "debug"; };\n')
        for _ in "asked", "cached":
            assert dict(zip(names, (verify(daemon, text) for text in texts))) == {
                "alias": PASS, "none": UNKNOWN, "no-txt": UNKNOWN, "revoked": ("fail", "revoked"),
                "several": UNKNOWN, "spf": UNKNOWN, "other": ("fail", "bad-signature")}
            assert dns.queries() == list(owner.values())
        problems = {event["name"]: event.get("problem") for event in daemon.wait_events("dns", 7)}
        assert problems[owner["alias"]] is None and "2 TXT records" in problems[owner["several"]]


def test_a_silent_closed_or_refusing_server_is_a_temperror(folder, start, sign):
    _, signed = sign()
    closed = Server()
    closed.port = free_port()
    # With no upstream, dnsmasq refuses what it would forward.
    with Gate() as silent, Dnsmasq(folder, f"server=/{SIGNER}/#") as refusing:
        daemon = start(BASE)
        for server in silent, closed, refusing:
            assert daemon.reload(BASE + server.config("timeout = 1;"))["result"] == "ok"
            assert verify(daemon, signed) == TEMPERROR
        assert 1 <= silent.questions() <= 3 and refusing.queries()


def test_a_failure_is_not_cached(folder, start, sign):
    key, signed = sign()
    with Dnsmasq(folder, f"server=/{SIGNER}/#") as dns:
        daemon = start(BASE + dns.config())
        assert verify(daemon, signed) == TEMPERROR
        dns.restart(published(key, "k1", SIGNER))
        assert verify(daemon, signed) == PASS


def test_the_second_server_answers_for_a_silent_first(folder, start, sign):
    key, signed = sign()
    with Gate() as silent, Dnsmasq(folder, published(key, "k1", SIGNER)) as dns:
        config = silent.config().replace('" ]', f'", "{dns.address}" ]')
        assert verify(start(BASE + config), signed) == PASS
        assert silent.questions() == 1


def test_a_reply_counts_after_the_question_was_asked_again(folder, start, sign):
    key, signed = sign()
    with Gate() as gate, Dnsmasq(folder, published(key, "k1", SIGNER)) as dns:
        daemon = start(BASE + gate.config("timeout = 8;"))
        with begin_verify(daemon, signed) as client:
            gate.wait(2)
            gate.release(dns, only_first=True)
            assert outcome(client.reply()) == PASS


@pytest.mark.parametrize("ttl, setting", [(1, ""), (300, "max_ttl = 1;")], ids=["ttl", "max_ttl"])
def test_a_revocation_shows_once_the_key_expires(folder, start, sign, ttl, setting):
    key, signed = sign()
    with Dnsmasq(folder, published(key, "k1", SIGNER), ttl=ttl) as dns:
        daemon = start(BASE + dns.config(setting))
        assert verify(daemon, signed) == PASS
        dns.restart(txt(OWNER, REVOKED))
        wait_for(lambda: verify(daemon, signed) == ("fail", "revoked"), "the key to expire")
        assert dns.queries() == [OWNER]


def test_a_reload_empties_the_cache(folder, start, sign):
    key, signed = sign()
    with Dnsmasq(folder, published(key, "k1", SIGNER)) as dns:
        daemon = start(BASE + dns.config())
        assert verify(daemon, signed) == PASS
        dns.restart(txt(OWNER, REVOKED))
        assert verify(daemon, signed) == PASS
        assert daemon.reload()["result"] == "ok"
        assert verify(daemon, signed) == ("fail", "revoked")


def test_a_new_key_shows_once_its_absence_expires(folder, start, sign):
    key, signed = sign()
    with Dnsmasq(folder) as dns:
        daemon = start(BASE + dns.config("negative_ttl = 1;"))
        assert verify(daemon, signed) == UNKNOWN
        dns.restart(published(key, "k1", SIGNER))
        wait_for(lambda: verify(daemon, signed) == PASS, "the absence to expire")


def test_a_ttl_of_zero_is_used_but_not_kept(folder, start, sign):
    key, signed = sign()
    with Dnsmasq(folder, published(key, "k1", SIGNER), ttl=0) as dns:
        daemon = start(BASE + dns.config())
        assert verify(daemon, signed) == verify(daemon, signed) == PASS
        assert dns.queries() == [OWNER, OWNER]


def test_a_cache_smaller_than_a_texts_keys_still_verifies_it(folder, start, sign):
    first, signed = sign("k1")
    second, signed = sign("k2", text=signed)
    with Dnsmasq(folder, published(first, "k1", SIGNER), published(second, "k2", SIGNER)) as dns:
        daemon = start(BASE + dns.config("cache_entries = 1;"))
        assert verify(daemon, signed) == verify(daemon, signed) == ("pass", "pass", "pass")
        assert len(dns.queries()) == 3


def test_dns_is_asked_only_about_a_named_signer_without_keys(folder, start, sign):
    key, signed = sign()
    ours, as_us = sign("k2", "example.org")
    listed, as_listed = sign("k3", "example.com")
    make_key(folder, "old", "example.com")
    trust = 'trust = ( { file = "old.pub"; revoked = true; } );\n'
    with Dnsmasq(folder, published(key, "k1", SIGNER), published(ours, "k2"),
                 published(listed, "k3", "example.com")) as dns:
        daemon = start(BASE + trust + dns.config())
        assert outcome(daemon.ask("VERIFY", signed)) == UNKNOWN
        assert verify(daemon, signed, "other.example") == ("fail", "wrong-signer")
        assert verify(daemon, as_us, "example.org") == UNKNOWN
        assert verify(daemon, as_listed, "example.com") == UNKNOWN
        assert dns.queries() == []

        assert verify(daemon, signed) == PASS
        assert outcome(daemon.ask("VERIFY", signed)) == UNKNOWN, "the cache is no keyring"
        assert daemon.reload(BASE + dns.config().replace("true", "false"))["result"] == "ok"
        assert verify(daemon, signed) == UNKNOWN
        assert dns.queries() == [OWNER]


def test_no_search_domain_is_tried(folder, start, sign, monkeypatch):
    monkeypatch.setenv("LOCALDOMAIN", "example.com")
    monkeypatch.setenv("RES_OPTIONS", "ndots:9")
    key, signed = sign()
    with Dnsmasq(folder, published(key, "k1", SIGNER + ".example.com")) as dns:
        assert verify(start(BASE + dns.config()), signed) == UNKNOWN
        assert dns.queries() == [OWNER]


@pytest.fixture
def slow(folder, start, sign):
    """A daemon whose questions wait at a gate, a signed text, and what lets the answers through."""
    key, signed = sign()
    with Gate() as gate, Dnsmasq(folder, published(key, "k1", SIGNER)) as dns:
        yield start(BASE + gate.config("timeout = 30;")), signed, gate, dns


def test_look_ups_merge_and_others_are_served_meanwhile(slow):
    daemon, signed, gate, dns = slow
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(begin_verify(daemon, signed)) for _ in range(20)]
        gate.wait()
        assert verify(daemon, daemon.ask("SIGN", TEXT).output, "example.org") == PASS
        assert gate.questions() == 1
        gate.release(dns)
        assert [outcome(client.reply()) for client in clients] == [PASS] * 20
    assert dns.queries() == [OWNER]


def test_replies_keep_their_order_behind_a_look_up(slow):
    daemon, signed, gate, dns = slow
    with begin_verify(daemon, signed) as client:
        client.send(encode("CANON", TEXT))
        client.sock.shutdown(socket.SHUT_WR)
        gate.wait()
        gate.release(dns)
        assert outcome(client.reply()) == PASS
        assert client.reply().output == TEXT


def test_a_client_may_leave_during_a_look_up(slow):
    daemon, signed, gate, dns = slow
    with begin_verify(daemon, signed):
        gate.wait()
    with begin_verify(daemon, signed) as staying:
        assert daemon.ask("PING").ok
        gate.release(dns)
        assert outcome(staying.reply()) == PASS


@pytest.mark.parametrize("change", ["server", "no-dns"])
def test_a_reload_during_a_look_up_loses_no_request(slow, change):
    daemon, signed, gate, dns = slow
    config = dns.config() if change == "server" else ""
    with begin_verify(daemon, signed) as client:
        gate.wait()
        assert daemon.reload(BASE + config)["result"] == "ok"
        gate.release(dns)
        assert outcome(client.reply()) == PASS
        assert outcome(client.ask("VERIFY", signed, signer=SIGNER)) == (
            UNKNOWN if change == "no-dns" else PASS)


def test_a_stop_waits_for_a_look_up(slow):
    daemon, signed, gate, dns = slow
    with begin_verify(daemon, signed) as client:
        gate.wait()
        daemon.process.terminate()
        daemon.wait_events("stopping")
        gate.release(dns)
        assert outcome(client.reply()) == PASS
    daemon.wait_exit()


def test_the_log_says_once_that_listed_keys_kept_a_signer_from_dns(folder, start, sign):
    _, listed = sign("k0")
    with Dnsmasq(folder) as dns:
        daemon = start(BASE + dns.config() + 'trust = ( { file = "k0.pub"; } );')
        assert verify(daemon, listed) == PASS
        for name in ("k1", "k2", "k3"):
            assert verify(daemon, sign(name)[1]) == UNKNOWN
        daemon.wait_events("request", 4)
        [event] = daemon.events("dns-skipped")
        assert (event["signer"], event["key"], dns.queries()) == (SIGNER, "k1", [])
