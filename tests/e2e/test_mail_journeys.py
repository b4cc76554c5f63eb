"""Signed mail behind lists, replies and forwards. journeys/ holds real programs' output."""
import base64
import re
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization

from support import journeys, mail_label, milter, reference
from support.dns import Dnsmasq, published
from support.journeys import FROZEN, JOURNEYS, SIGNINGS, answer, proven, quoted, with_body
from support.keys import make_key
from support.letters import HEADER, TEXT, Post, attached, changed, leaf, letter, multipart
from support.milter import RESULT
from support.paths import SOURCE, VECTORS, peer

TRUST = journeys.trust(FROZEN)
REPORTS = FROZEN / "reports"
MANUAL = (SOURCE / "doc" / "mail.md").read_text()
ANN = ("example.org", "ann@example.org")
BANNER = b"CAUTION: this mail comes from outside.\n\n"


@pytest.fixture
def post(cbind, folder):
    return Post(cbind, folder)


@pytest.fixture
def signed(post):
    return post.sign(letter())


@pytest.fixture
def key(folder):
    return serialization.load_pem_private_key((folder / "s1.key").read_bytes(), None)


def listed(result):
    return [(entry["where"], entry["part"], entry["verdict"], entry["signer"], entry["author"])
            for entry in result["contains"]]


def with_banner(message):
    return with_body(message, lambda body: BANNER + body)


def from_a_list(message, more=b"Reply-To: ann@example.org\n"):
    return re.sub(rb"(?m)^From: .*\n", b"From: lunch@lists.example.net\n" + more, message, 1)


# ---- The table ----

def test_the_manual_has_the_table_that_the_real_programs_gave(post):
    assert journeys.table(FROZEN, post) in MANUAL


def test_label_1_gives_what_label_2_does(post):
    found, expected = ({name: journeys.cell(post.verify(journeys.arrived(FROZEN, signing, name),
                                                        *TRUST)) for name in JOURNEYS}
                       for signing in ("label-1", "block"))
    # Without the words form, nothing tells where the quoted lines were broken.
    expected["Flowed lines are joined, quoted ones too"] = "`fail` modified"
    assert found == expected


@pytest.mark.parametrize("signing", SIGNINGS)
def test_another_word_fails_or_is_not_listed(post, signing):
    for name in JOURNEYS:
        message = journeys.arrived(FROZEN, signing, name)
        before = post.verify(message, *TRUST)
        after = post.verify(journeys.with_another_word(message), *TRUST)
        assert after["verdict"] == ("fail" if before["signer"] else before["verdict"]), name
        assert not proven(after) and "signed-by" not in after["header"], name


@pytest.mark.parametrize("signing", SIGNINGS)
@pytest.mark.parametrize("source", ["munge.plain", "all.plain", "all.twin"])
def test_a_rewritten_from_names_signer_and_author(post, signing, source):
    result = post.verify((FROZEN / signing / f"{source}.eml").read_bytes(), *TRUST)
    assert result["header"] == \
        "unknown; reason=other-signer; signed-by=example.org; signed-for=ann@example.org"
    assert result["signer"] is None
    assert listed(result) == [("rewritten-from", None, "partial", *ANN)]


@pytest.mark.parametrize("name, verdict, contents", [
    ("autoreply-quotes-block", "none quoted-signature", [("quoted", "1", "partial", *ANN)]),
    ("list-header-part", "partial text-above", []),
    ("forward-attached", "none no-signature", [("attached", "2", "pass", *ANN)]),
    ("trailing-spaces", "partial layout-changed", [])])
def test_reported_mail(post, name, verdict, contents):
    place = VECTORS / "paste" if name == "trailing-spaces" else REPORTS
    result = post.verify((place / f"{name}.eml").read_bytes(), "--trust", place / "s1.pub")
    assert (f"{result['verdict']} {result['reason']}", listed(result)) == (verdict, contents)


def test_the_reported_reply_passes_once_it_is_signed(post):
    assert post.verdict(post.sign((REPORTS / "reply-without-prefix.eml").read_bytes())) == "pass"


def test_the_manuals_sieve_rule_junks_only_what_fails(post, folder):
    folder.chmod(0o777)
    (folder / "rule.sieve").write_text(re.search(r"```sieve\n(.*?)```", MANUAL, re.S)[1])
    (folder / "dovecot.conf").write_text("mail_uid = nobody\nmail_gid = nogroup\n")

    def mailbox(message):
        field = post.verify(message, *TRUST)["header"].encode()
        (folder / "in.eml").write_bytes(RESULT + b": " + field + b"\n" + message)
        run = subprocess.run([peer("sieve-test"), "-c", "dovecot.conf", "-l", f"maildir:{folder}/m",
                              "rule.sieve", "in.eml"], cwd=folder, capture_output=True, text=True)
        assert run.returncode == 0, run
        return re.search(r"store message in folder: (\w+)", run.stdout)[1]
    messages = [journeys.arrived(FROZEN, "block", name) for name in JOURNEYS]
    assert {mailbox(message) for message in messages} == {"INBOX"}
    assert mailbox(journeys.with_another_word(messages[0])) == "Junk"


# ---- The message's own signature ----

def test_a_banner_is_found_above_a_reply_with_its_quote(post, signed):
    reply = post.sign(with_body(journeys.reply_to(signed), lambda body: body + b"\nDave\n"))
    assert post.verdict(with_banner(reply)) == "partial text-above"
    assert post.verdict(changed(with_banner(reply), b"\nDave\n", b"\nEve\n")) == \
        "partial text-above quote-changed"
    assert post.verdict(changed(with_banner(reply), b"Fine by", b"Not for")) == "fail modified"


@pytest.mark.parametrize("old, new", [
    (b"Dear", b"Not so dear"), (b"Dear", b"No, Dear"), (b"for the first", b"> for the first"),
    (b"cup.\n", b"cup.\nOr do pay.\n")])
def test_a_banner_hides_no_change_in_the_text(post, signed, old, new):
    assert post.verdict(with_banner(signed)) == "partial text-above"
    assert post.verdict(changed(with_banner(signed), old, new)) == "fail modified"


@pytest.mark.parametrize("pattern", [rb"From ", rb">*From "], ids=["mboxo", "mboxrd"])
def test_both_kinds_of_mailbox_escape_are_undone(post, pattern):
    text = b"From now on:\n" + (b">From me\n" if b"*" in pattern else b"") + b"From nine.\n"
    message = post.sign(letter(leaf(text.decode(), encoding="base64")))
    decoded = base64.b64decode(journeys.body_of(message))
    escaped = letter(leaf(re.sub(b"(?m)^" + pattern, rb">\g<0>", decoded).decode()))
    assert post.verdict(escaped) == "partial from-escaped"
    assert post.verdict(with_banner(escaped)) == "partial text-above from-escaped"


def test_no_field_turns_a_broken_signature_into_more_than_none(post, signed):
    broken = changed(with_banner(signed), b"need not", b"need to")
    fields = HEADER.splitlines(True)
    for field in fields[1:]:
        assert post.verdict(changed(broken, field, b"")) == "fail modified"
        assert post.verdict(changed(broken, field, field[:-2] + b"x\n")) == "fail modified"
    tagged = changed(broken, b"Prices", b"[list] Prices")
    assert post.verdict(changed(tagged, b"<ann@", b"<list@")) == "fail modified"
    assert post.verdict(changed(tagged, fields[-1], b"")) == "none quoted-signature"


def test_fields_that_a_relay_adds_do_not_make_it_another_message(post):
    header = HEADER.split(b"Date:")[0]
    arrived = HEADER[len(header):] + changed(post.sign(letter(header=header)), b"Pri", b"[a] Pri")
    assert post.verify(with_banner(arrived))["reason"] == "text-above"
    assert post.verdict(changed(arrived, b"need not", b"need to")) == "fail modified"


def test_a_quoted_block_does_not_excuse_the_messages_own(post, signed):
    reply = post.sign(journeys.reply_to(signed))
    assert listed(post.verify(reply)) == [("quoted", "1", "partial", *ANN)]
    assert post.verdict(changed(reply, b"Fine by", b"Not for")) == "fail modified"
    head, _, block = reply.rpartition(b"\n0oRY")
    assert post.verdict(head + b"\nAAAA" + block) == "fail malformed-signature"


def test_a_forged_block_is_not_taken_for_a_quote(post, signed, folder):
    make_key(folder, prefix="other")
    assert post.verdict(journeys.reply_to(signed), "--trust", "other.pub") == "fail bad-signature"


def test_a_required_signature_is_not_met_by_a_quoted_one(start, folder, signed):
    daemon = start(milter.config('require_signature = [ "example.org" ];'))
    message = journeys.reply_to(signed).replace(b"\n", b"\r\n")
    with milter.Mta(folder / "milter.sock") as mta:
        mta.run(milter.transaction(message))
        assert mta.answer(message).action == "reject"
    assert daemon.wait_events("mail")[0]["detail"] == "quoted-signature"


# ---- Contents ----

def test_nested_and_encoded_messages_are_listed_with_their_own_verdicts(post, signed):
    inner = answer(multipart("digest", b"\n" + changed(signed, b"need not", b"need to"),
                             b"\n" + changed(signed, b"May", b"June"), b"\n" + letter()))
    result = post.verify(answer(multipart(
        "mixed", attached(inner), leaf(signed, "message/rfc822", encoding="base64"))))
    assert (result["verdict"], result["contains_complete"]) == ("none", True)
    assert listed(result) == [("attached", "1.1", "fail", None, ANN[1]),
                              ("attached", "1.2", "partial", *ANN), ("attached", "2", "pass", *ANN)]


def test_a_signed_text_that_is_quoted_passes_by_itself(post, key):
    result = post.verify(answer(leaf(b"See:\n" + quoted(reference.sign(TEXT.encode(), key)))))
    assert result["verdict"] == "none"
    assert listed(result) == [("quoted", "1", "pass", "example.org", None)]


def test_a_list_in_the_authors_domain_is_partial_and_names_the_author(post, signed):
    result = post.verify(changed(signed, b"<ann@", b"<lunch@"))
    assert result["reasons"] == ["author-changed"]
    assert listed(result) == [("rewritten-from", None, "partial", *ANN)]


@pytest.mark.parametrize("author, named", [
    ('"a;\\" pass"@example.org', "%22a%3B%5C%22%20pass%22@example.org"),
    ("zoë@example.org", "zo%C3%AB@example.org"), ("é" * 127 + "@example.org", "%C3%A9" * 127
                                                  + "@example.org"),
    ("a\r\nX: y@example.org", None), ("boss@bank.example", None)],
    ids=["quoted", "utf-8", "long", "line-end", "other-domain"])
def test_the_result_field_names_an_author_safely_or_not_at_all(post, signed, key, author, named):
    text = reference.sign(TEXT.encode(), key, labels={"mail": mail_label.label(signed)},
                          claims={2: "mailto:" + author})
    result = post.verify(from_a_list(letter(leaf(text.decode()))))
    assert result["header"] == "unknown; reason=other-signer" + (
        f"; signed-by=example.org; signed-for={named}" if named else "")
    assert [entry["author"] for entry in result["contains"]] == [author if named else None]


def test_the_command_says_it_in_words(cbind, signed):
    run = cbind("mail", "verify", "--trust", "s1.pub", stdin=answer(multipart(
        "mixed", leaf(quoted(journeys.body_of(signed))), attached(signed))))
    assert run.returncode == 1
    assert re.findall(r"contains (.*)\n +(.*)\n +(\w+):", run.stdout.decode()) == [
        ("a quoted passage, in part 1", "signed by example.org, for ann@example.org", "partial"),
        ("an attached message, in part 2", "signed by example.org, for ann@example.org", "pass")]


def test_the_text_is_given_with_what_stands_around_it(post, signed):
    message = changed(with_banner(signed), b"Prices", b"=?utf-8?q?Caf=C3=A9?=") + b"D\xe9but\n"
    result = post.verify(message, "--trust", "s1.pub", "--text")
    assert {name: text.strip() for name, text in result["text"].items()} == \
        {"above": BANNER.decode().strip(), "signed": TEXT.strip(), "below": "D\ufffdbut"}
    assert [field["value"] for field in result["fields"] if field["changed"]] == ["Café for May"]
    assert [change["reason"] for change in result["changes"]] == result["reasons"]
    failed = post.verify(changed(signed, b"need not", b"need to"), "--trust", "s1.pub", "--text")
    assert failed["text"]["signed"] is None and "need to" in failed["text"]["above"]


# ---- Limits ----

def test_dns_is_asked_only_about_authors_whom_the_message_names(post, signed, key, folder):
    passage = quoted(journeys.body_of(signed))
    stranger = b"From: eve@example.com\nTo: bob@example.net\n"
    with Dnsmasq(folder, published(key)) as server:
        for message, is_named in (
                (from_a_list(signed, b""), False), (letter(leaf(passage), stranger), False),
                (from_a_list(signed), True), (letter(attached(signed), stranger), True),
                (letter(leaf(b"From: ann@example.org\n" + passage), stranger), True)):
            before = len(server.queries())
            (entry,) = post.verify(message, "--dns-server", server.address)["contains"]
            assert server.queries()[before:] == ["s1._cbind.example.org"] * is_named
            assert entry["signer"] == ("example.org" if is_named else None)


def test_the_milter_looks_up_a_rewritten_author_but_no_contents(start, folder, post):
    key = make_key(folder, signer="example.com", prefix="com")
    header = HEADER.replace(b"ann@example.org", b"ann@example.com")
    signed = post.cbind("mail", "sign", "--key-file", "com.key", stdin=letter(header=header)).stdout
    with Dnsmasq(folder, published(key, signer="example.com")) as server:
        start(milter.config(rest=server.config()))
        with milter.Mta(folder / "milter.sock") as mta:
            def result(message):
                message = message.replace(b"\n", b"\r\n")
                mta.run(milter.transaction(message))
                return mta.answer(message).result
            assert result(answer(attached(signed))) == "none; reason=no-text"
            assert server.queries() == []
            assert result(with_banner(from_a_list(signed, b"Cc: ann@example.com\n"))) == \
                "unknown; reason=other-signer; signed-by=example.com; signed-for=ann@example.com"
            assert server.queries() == ["s1._cbind.example.com"]


def test_contents_cost_at_most_eight_look_ups(post, signed, key, folder):
    def by(domain):
        text = reference.sign(b"Hi", key, signer=domain, labels={"mail": mail_label.label(signed)})
        return attached(letter(leaf(text), f"From: a@{domain}\n".encode()))
    message = answer(multipart("mixed", *(by(f"d{number}.example.org") for number in range(12))))
    with Dnsmasq(folder) as server:
        result = post.verify(message, "--dns-server", server.address)
        assert len(server.queries()) == 8
    assert (len(result["contains"]), result["contains_complete"]) == (12, False)


def test_a_block_is_found_in_the_first_five_text_parts(post, signed):
    part = leaf(journeys.body_of(signed).decode())
    assert [post.verify(letter(multipart("mixed", *[leaf("Banner\n")] * count, part)))["reason"]
            for count in (4, 5)] == ["text-above", "no-signature"]


def test_attached_messages_share_one_search_for_main_parts(post):
    signed = post.sign(letter(leaf("<p>a</p>\n" * 2000, "text/html")), "--carrier", "header")
    with_footer = signed + b"<p>b</p>\n"
    costly = changed(signed, b">a<", b">b<") + b"<p>b</p>\n" * 2000

    def outcome(*messages):
        result = post.verify(answer(multipart("mixed", *map(attached, messages))))
        return [entry["verdict"] for entry in result["contains"]], result["contains_complete"]
    assert outcome(with_footer, with_footer) == (["partial", "partial"], True)
    assert outcome(costly, with_footer, signed) == (["pass"], False)


def test_a_limit_that_stops_the_search_is_reported(post, signed):
    def outcome(message):
        result = post.verify(message)
        return result["verdict"], len(result["contains"]), result["contains_complete"]

    def nested(depth):
        return answer(attached(nested(depth - 1))) if depth else signed
    assert [outcome(nested(depth)) for depth in (4, 5)] == [("none", 1, True), ("none", 0, False)]
    assert [outcome(answer(multipart("mixed", *[attached(signed)] * count)))
            for count in (64, 65)] == [("none", 64, True), ("none", 64, False)]
    passage = leaf(quoted(journeys.body_of(signed)))
    assert outcome(answer(multipart("mixed", *[passage] * 33))) == ("none", 32, False)
    long_banner = with_body(signed, lambda body: b"Banner\n" * 150000 + body)
    assert outcome(long_banner) == ("fail", 0, False)
