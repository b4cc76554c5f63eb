"""Both carriers in the daemon: through the milter, MAIL-SIGN, and Postfix with OpenDKIM."""
import contextlib

import pytest

from support import milter
from support.carriers import FIELD, FOR_HEADER
from support.letters import leaf, letter
from support.milter import check, logged, results
from test_mail_operations import CONFIG
from test_milter_postfix import PASS, Site, dkim_holds

AUTO = 'carrier = "auto";'
SMFIF_CHGBODY = 2


def crlf(message):
    return message.replace(b"\n", b"\r\n")


def test_the_milter_does_not_hand_the_body_back(start):
    daemon = start(milter.config(AUTO))
    for name, (_, message) in FOR_HEADER.items():
        if name == "no-blank-line":  # an MTA adds it
            continue
        answer = check(daemon, crlf(message), "signing.sock", queue_id=name)
        assert (answer.codes, answer.fields[0][0]) == (b"i", b"Cbind-Signature"), name
        assert check(daemon, answer.message, queue_id="in-" + name).verdict == "pass", name
        assert {logged(daemon, way + name)["carrier"] for way in ("", "in-")} == {"header"}
    assert check(daemon, crlf(letter()), "signing.sock", queue_id="B").codes == b"b"
    assert logged(daemon, "B")["carrier"] == "block"


def test_an_mta_that_takes_no_body_gets_the_field(start):
    daemon = start(milter.config('carrier = "header";'))
    with milter.Mta(daemon.folder / "signing.sock",
                    actions=milter.ALL_ACTIONS & ~SMFIF_CHGBODY) as mta:
        assert check(daemon, mta.send(crlf(letter())).message).verdict == "pass"


def test_header_addresses(start):
    daemon = start(milter.config(AUTO + 'recipient_delimiter = "+"; header_addresses = '
                                 '[ "help@example.org", "@lists.bücher.example" ];'))
    for author, extra, codes in [
            (b"Help+7@example.org", b"", b"i"), (b"ann@example.org", b"", b"b"),
            (b"ann@example.org", b"Cc: Team: a@b.example, Desk <help@EXAMPLE.org>;\r\n", b"i"),
            (b"ann@example.org", "Cc: join@lists.bücher.example\r\n".encode(), b"i"),
            (b"ann@example.org", b'Cc: "help@example.org" <a@b.example>\r\n', b"b")]:
        message = milter.letter(author=author, extra=extra)
        assert check(daemon, message, "signing.sock").codes == codes, (author, extra)


def test_the_log_names_the_cause(start):
    daemon = start(milter.config())
    check(daemon, crlf(letter(leaf(more="; =secret"))), "signing.sock", queue_id="M")
    assert logged(daemon, "M")["cause"] == "line 7, Content-Type: a parameter has no valid name"
    assert "secret" not in daemon.log()


def test_the_parameter_overrides_the_setting(start):
    daemon = start(CONFIG + 'mail = { carrier = "auto"; header_addresses = [ "@example.net" ]; };')
    assert daemon.ask("MAIL-SIGN", letter()).result["carrier"] == "header"
    assert daemon.ask("MAIL-SIGN", letter(), carrier="block").result["carrier"] == "block"


@pytest.fixture
def site(folder):
    with contextlib.ExitStack() as stack:
        yield Site(folder, stack, dkim=True, main="disable_mime_output_conversion = yes\n")


def test_postfix_and_opendkim_as_the_manual_sets_them_up(site):
    for name, (_, message) in FOR_HEADER.items():
        # Two have a dummy for a DKIM-Signature, and Postfix adds the blank line.
        if name in ("dkim", "long-text", "no-blank-line"):
            continue
        message = crlf(message.replace(b"ann@", b"alice@", 1))
        arrived = site.send(message)
        assert FIELD.search(arrived) and dkim_holds(site, arrived), name
        assert arrived.endswith(message.partition(b"\r\n\r\n")[2]), name
        assert results(site.receive(arrived)) == PASS, name

    page = leaf("<p>" + "word " * 700 + "</p>\n", "text/html")
    arrived = site.send(crlf(letter(page).replace(b"ann@", b"alice@")))
    assert dkim_holds(site, arrived) and results(site.receive(arrived)) == PASS


def test_an_earlier_dkim_signature_stays_valid(site):
    # Mail from a stranger is signed by OpenDKIM alone.
    earlier = site.receive(milter.letter(b"From here on, pay.  \r\n"))
    assert dkim_holds(site, earlier) and not FIELD.search(earlier)
    signed = milter.check(site.daemon, earlier, site.postfix.queue / "cbind/milter.sock",
                          login="alice@example.org").message
    assert FIELD.match(signed) and dkim_holds(site, signed)
    assert results(site.receive(signed)) == PASS
