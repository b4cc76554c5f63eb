"""Which mail the milter signs, and what it does about each verdict."""
import subprocess

import pytest

from support import milter
from support.dns import REVOKED, Dnsmasq, Gate, published, txt
from support.keys import make_key
from support.milter import RESULT, Mta, check, letter, logged, signed
from support.paths import CBINDD

FORGED = (RESULT + b": pass; signer=example.org\r\nX-Between: kept\r\n" + RESULT.upper()
          + b":\r\n pass\r\n" + RESULT.lower() + b" : pass\r\n" + RESULT + b"-Not: kept\r\n")
MAP = """logins = ( { login = "shop"; addresses = [ "sales@example.org", "help@example.org" ]; },
                    { login = "relay@example.net"; addresses = [ "@example.org" ]; } );"""
REQUIRE = 'require_signature = [ "example.org", ".bank.example" ];'


def samples(daemon):
    """A message for each verdict that needs no DNS."""
    good = signed(daemon, letter())
    return {"pass": good, "none": letter(), "fail": good.replace(b"Hello", b"Jello"),
            "partial": good.replace(b"Plans", b"Plots"),
            "unknown": good.replace(b"alice@example.org", b"alice@example.com")}


@pytest.mark.parametrize("setting, allowed, refused", [
    ("", ["alice", "ALICE", "alice@example.org", "Alice@Example.ORG"],
     [None, "", "bob", "alic", "alicea", "alice@", "alice@example.net", "bob@example.org",
      "@example.org", "alice" + " " * 300]),
    (MAP, ["alice", "relay@example.net"], ["shop", "relay"]),
    ('login_check = "domain";', ["alice", "bob@example.org"],
     [None, "bob", "alice@example.net", "bob@sub.example.org"]),
    ('login_check = "any";', ["bob", "eve@example.net"], [None, ""]),
    ('login_domain = "example.org";', ["alice", "alice@example.org"], ["bob", "alice@example.net"]),
    ('login_domain = "example.net";', ["alice@example.org"], ["alice"]),
    (MAP + 'login_check = "listed";', ["relay@example.net"], ["alice", "alice@example.org", None]),
], ids=["address", "map", "domain", "any", "login_domain", "other login_domain", "listed"])
def test_login_must_fit_the_from_address(start, setting, allowed, refused):
    daemon = start(milter.config(setting))
    assert [login for login in allowed + refused
            if check(daemon, letter(), login=login).signed] == allowed


def test_map_gives_a_login_single_addresses(start):
    daemon = start(milter.config(MAP))
    assert check(daemon, letter(author=b"Help@example.org"), login="shop").signed
    assert not check(daemon, letter(author=b"help@example.org"), login="bob", queue_id="X").signed
    assert "login may not use" in logged(daemon, "X")["detail"]


def test_only_a_listed_daemon_name_makes_mail_outgoing(start):
    daemon = start(milter.config('daemon_names = [ "LOCAL", "APP" ];'))
    names = ["LOCAL", "APP", "ORIGINATING", "LOCALS", "", None]
    assert [name for name in names if check(daemon, letter(), daemon_name=name).signed] == names[:2]


def test_log_line_says_what_was_done_and_why(start):
    daemon = start(milter.config())
    message = check(daemon, letter(b"A secret.\r\n"), login="alice", queue_id="OUT").message
    check(daemon, message + b"More.\r\n", queue_id="IN")
    assert logged(daemon, "OUT").items() >= {
        "action": "signed", "signer": "example.org", "key": "s1"}.items()
    assert logged(daemon, "IN").items() >= {
        "action": "verified", "verdict": "partial", "reason": "text-added"}.items()
    assert "secret" not in daemon.log()


def test_skipped_mail_loses_only_its_forged_results(start):
    daemon = start(milter.config('excluded_senders = [ "robot@example.org", "@example.com" ];'))
    cases = [("excluded", b"Robot@example.org", b""), ("excluded", b"any@example.com", b""),
             ("no-key", b"alice@example.net", b""), ("no-author", b"alice@[127.0.0.1]", b""),
             ("no-author", b"a@example.org, b@example.org", b""),
             ("dkim-signed", b"alice@example.org", b"DKIM-Signature: v=1\r\n"),
             ("no-text", b"alice@example.org", b"Content-Type: text/html\r\n")]
    for number, (reason, author, extra) in enumerate(cases):
        answer = check(daemon, letter(author=author, extra=extra + FORGED), "signing.sock",
                       queue_id=str(number))
        kept = b"X-Between: kept\r\n" + RESULT + b"-Not: kept\r\n"
        assert answer.message == letter(author=author, extra=extra + kept)
        assert logged(daemon, str(number)).items() >= {
            "action": "skipped", "reason": reason}.items()


def test_forged_results_go_from_the_last_to_the_first(start):
    daemon = start(milter.config())
    incoming = check(daemon, letter(extra=FORGED))
    assert [data[:4] for _, data in incoming.edits] == [bytes([0, 0, 0, n]) for n in (3, 2, 1, 0)]
    assert incoming.fields[0] == (RESULT, b"none; reason=no-signature")
    assert milter.results(signed(daemon, letter(extra=FORGED))) == []


def test_mail_is_signed_once(start):
    daemon = start(milter.config())
    assert check(daemon, signed(daemon, letter()), "signing.sock", queue_id="X").edits == []
    assert logged(daemon, "X")["reason"] == "already-signed"


def test_dkim_signed_mail_is_signed_on_request(start):
    daemon = start(milter.config("sign_dkim_signed = true;"))
    assert check(daemon, signed(daemon, letter(extra=b"DKIM-Signature: v=1\r\n"))).verdict == "pass"


def test_listener_signs_only_for_its_signers(start, folder):
    make_key(folder, signer="example.net", prefix="net")
    daemon = start("""keys = ( { file = "s1.key"; }, { file = "net.key"; } );
        listeners = ( { protocol = "milter"; address = "unix:milter.sock"; sign = true;
                        signers = [ "example.net" ]; } );\n""")
    assert check(daemon, letter(author=b"alice@example.net")).signed
    assert not check(daemon, letter(), queue_id="X").signed
    assert logged(daemon, "X")["reason"] == "forbidden"


def test_dry_run_only_logs(start):
    daemon = start(milter.config('dry_run = true; on_none = "reject";'))
    assert check(daemon, letter(), login="alice", queue_id="OUT").edits == []
    incoming = check(daemon, letter(extra=FORGED), queue_id="IN")
    assert (incoming.action, incoming.verdict) == ("accept", "none")
    assert logged(daemon, "OUT")["action"] == "would-sign"
    assert logged(daemon, "IN")["action"] == "would-reject"


def test_nothing_is_refused_by_default(start):
    daemon = start(milter.config())
    for verdict, message in samples(daemon).items():
        answer = check(daemon, message)
        assert (answer.action, answer.verdict, answer.codes) == ("accept", verdict, b"i")


@pytest.mark.parametrize("action", ["reject", "defer", "quarantine"])
def test_each_verdict_has_its_own_action(start, action):
    daemon = start(milter.config())
    messages = samples(daemon)
    for chosen in ("none", "unknown", "fail", "partial"):
        assert daemon.reload(milter.config(f'on_{chosen} = "{action}";'))["result"] == "ok"
        for verdict, message in messages.items():
            assert check(daemon, message).action == (action if verdict == chosen else "accept")
    answer = check(daemon, messages["partial"])
    assert answer.reply == {"reject": "550 5.7.1 Content binding: partial (subject-changed)",
                            "defer": "451 4.7.1 Content binding: partial (subject-changed)",
                            "quarantine": ""}[action]


def test_required_domain_must_bring_a_signature_that_holds(start):
    daemon = start(milter.config(REQUIRE))
    messages = samples(daemon)
    assert {verdict: check(daemon, message).action for verdict, message in messages.items()} == {
        "pass": "accept", "partial": "accept", "unknown": "accept",
        "none": "reject", "fail": "reject"}
    required = [b"a@EXAMPLE.org", b"a@mail.bank.example", b"a@example.org, b@example.com",
                b"b@example.com\r\nFrom: a@example.org", b"Team: a@example.org;",
                b"a@example.org.", b"Alice <a@example.org"]
    others = [b"a@sub.example.org", b"a@bank.example", b"a@nobank.example", b"nobody",
              b"a@example.com, b@example.net"]
    assert [author for author in required + others
            if check(daemon, letter(author=author)).action == "reject"] == required
    assert check(daemon, letter(), login="alice").signed


@pytest.mark.parametrize("rule, action, result", [
    ("require_signature", "accept", "partial; signer=example.org; key=s1; reason=html-changed"),
    ("require_pass", "quarantine", "fail; reason=signature-required")])
def test_only_require_pass_stops_replaced_html(start, rule, action, result):
    daemon = start(milter.config(f'{rule} = [ "example.org" ]; on_missing = "quarantine";'))
    good = signed(daemon, letter(
        b"--b\r\n\r\nPay 100.\r\n"
        b"--b\r\nContent-Type: text/html\r\n\r\n<p>Pay 100.</p>\r\n--b--\r\n",
        extra=b"MIME-Version: 1.0\r\nContent-Type: multipart/alternative; boundary=b\r\n"))
    assert (check(daemon, good).action, check(daemon, letter()).action) == ("accept", "quarantine")
    forged = check(daemon, good.replace(b"<p>Pay 100", b"<p>Pay 900"))
    assert (forged.action, forged.result) == (action, result)


def test_removed_block_shows_in_the_result(start):
    daemon = start(milter.config(REQUIRE + 'on_missing = "accept";'))
    answer = check(daemon, letter())
    assert (answer.action, answer.result) == ("accept", "fail; reason=signature-required")
    assert logged(daemon, "4AB12")["detail"] == "no-signature"


def test_reload_leaves_a_begun_message_on_its_configuration(start):
    daemon = start(milter.config())
    commands = milter.transaction(letter(), login="alice")
    with Mta(daemon.folder / "milter.sock", flags=0) as mta:
        mta.run(commands[:-3])
        assert daemon.reload(milter.config("dry_run = true;"))["result"] == "ok"
        mta.run(commands[-3:])
        assert check(daemon, mta.answer(letter()).message).verdict == "pass"
        assert not mta.send(letter(), login="alice").signed


@pytest.mark.parametrize("setting, complaint", [
    ('on_temperror = "reject";', "on_temperror"), ('on_error = "reject";', "on_error"),
    ('on_fail = "rejct";', "reject"), ('login_check = "loose";', "login_check"),
    ('excluded_senders = [ "example.org" ];', "@domain"),
    ('excluded_senders = [ "a@bü cher.example" ];', "@domain"),
    ('excluded_senders = [ "a+*@" ];', "user+*@domain"), ('recipient_delimiter = "@";', "one or"),
    ('internal_networks = [ "10.0.0.0/33" ];', "not a network"),
    ('require_signature = [ "@example.org" ];', "domain"), ('daemon_names = [ "" ];', "not empty"),
    ('require_pass = [ "*.example.org" ];', "domain"), ('login_domain = "@a.example";', "domain"),
    ('logins = ( { login = "a"; } );', "addresses"),
    ('logins = ( { login = "a"; addresses = [ "b" ]; } );', "@domain")])
def test_wrong_setting_is_named(folder, setting, complaint):
    (folder / "c.conf").write_text(milter.config(setting))
    run = subprocess.run([CBINDD, "-n", "-c", folder / "c.conf"], capture_output=True, text=True)
    assert run.returncode == 1 and complaint in run.stderr and "c.conf:5" in run.stderr


@pytest.fixture
def partner(start, folder):
    """A key that example.net publishes, and a message signed with it."""
    key = make_key(folder, signer="example.net", prefix="net")
    daemon = start(milter.config().replace("s1.key", "net.key"), name="partner")
    message = signed(daemon, letter(author=b"carol@example.net"))
    daemon.stop()
    return published(key, signer="example.net"), message


def test_key_comes_from_the_from_domain_in_dns(start, folder, partner):
    record, message = partner
    with Dnsmasq(folder, record, ttl=0) as dns:
        daemon = start(milter.config(rest=dns.config()))
        assert check(daemon, message.replace(b"l@example.net", b"l@x.example")).verdict == "unknown"
        assert dns.queries() == []
        assert check(daemon, message).result == "pass; signer=example.net; key=s1; reason=ok"
        assert dns.queries() == ["s1._cbind.example.net"]
    with Dnsmasq(folder, txt("s1._cbind.example.net", REVOKED)) as dns:
        daemon.reload(milter.config(rest=dns.config()))
        assert check(daemon, message).result == "fail; reason=revoked"


def test_progress_is_sent_while_dns_is_slow(start, folder, partner):
    record, message = partner
    with Dnsmasq(folder, record) as dns, Gate() as gate:
        daemon = start(milter.config(rest="workers = 1;" + gate.config("timeout = 60;")))
        with Mta(folder / "milter.sock") as mta, Mta(folder / "milter.sock") as leaver:
            mta.run(milter.transaction(message) + milter.transaction(letter()))
            leaver.run(milter.transaction(message))
            assert mta.read() == leaver.read() == (b"p", b"")
            leaver.close()
            assert check(daemon, letter(), login="alice").signed
            assert daemon.reload(milter.config())["result"] == "ok"
            assert mta.read() == (b"p", b"")
            gate.release(dns)
            assert mta.answer(message).verdict == "pass"
            assert mta.answer(letter()).verdict == "none"


@pytest.mark.parametrize("setting, action", [
    ('on_fail = "reject"; on_unknown = "reject"; on_none = "reject";', "accept"),
    ('on_temperror = "defer";', "defer"), ('require_signature = [ "example.net" ];', "defer")])
def test_dead_dns_never_refuses_for_good(start, partner, setting, action):
    with Gate() as gate:
        daemon = start(milter.config(setting, gate.config("timeout = 1;")))
        assert check(daemon, partner[1]).action == action
    assert logged(daemon, "4AB12")["verdict"] == "temperror"
