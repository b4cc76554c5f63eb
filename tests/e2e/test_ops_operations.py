"""Each operation and each of its errors, through the daemon."""
import base64
import hashlib
import random
import time

import pytest
from cryptography.hazmat.primitives import serialization

from support import reference
from support.daemon import KEYS, LINE
from support.keys import make_key
from support.reference import START, block
from support.replies import judgement, output, refused, result, warnings

TEXT = b"Hello, world.\nThis is a test."
MIXED = b"one\r\n\r\n" + block(b"A") + b"\ntwo\n\n" + block(b"\0\xff", ["Kind: b"]) + b"\nthree"


def test_parse_gives_the_documented_fields(daemon):
    text = TEXT + b"\n\n" + START + b"\n\nSGVsbG8=\n" + reference.END + b"\n"
    assert result(daemon.ask("PARSE", text)) == {
        "size": 103, "utf8": True,
        "canonical": {"size": 29, "sha256": hashlib.sha256(TEXT).hexdigest()},
        "segments": [
            {"kind": "text", "offset": 0, "size": 29},
            {"kind": "block", "offset": 31, "size": 71, "line": 4, "headers": [],
             "payload_size": 5}],
        "warnings": []}
    assert result(daemon.ask("PARSE", b"\xff\0\x80"))["utf8"] is False


def test_verify_reports_what_sign_was_told(daemon):
    before = int(time.time())
    signed = daemon.ask("SIGN", TEXT, context="post/é 17", expires_in=600, form="relaxed",
                        header=["AI-Generated: true", "Note: a: b"])
    assert result(signed) == {"signer": "example.org", "key": "s1", "covered": 29, "warnings": []}
    found = result(daemon.ask("VERIFY", signed.output))
    created = found["signatures"][0]["created"]
    assert before <= created <= time.time()
    assert found.pop("segments")[1]["headers"][2:] == [["AI-Generated", "true"], ["Note", "a: b"]]
    assert found == {
        "verdict": "pass", "size": len(signed.output), "covered": 29, "warnings": [],
        "signatures": [{
            "block": 1, "status": "pass", "signer": "example.org", "key": "s1",
            "algorithm": "Ed25519", "form": "relaxed", "created": created,
            "expires": created + 600, "context": "post/é 17", "problem": None, "mail": False}]}


def test_nothing_is_known_of_a_malformed_signature(daemon):
    found = result(daemon.ask("VERIFY", TEXT + b"\n\n" + block(b"x", [reference.TYPE])))
    [signature] = found["signatures"]
    assert (found["verdict"], found["covered"]) == ("fail", 0)
    assert signature.pop("problem")
    assert signature == {"block": 1, "status": "malformed", "mail": False, **dict.fromkeys(
        ["signer", "key", "algorithm", "form", "created", "expires", "context"])}


def test_each_parameter_of_verify_counts(folder, start):
    key = make_key(folder)
    daemon = start()
    old = reference.sign(TEXT, key, claims={2: "here", 6: int(time.time()) - 1000})
    mail = reference.sign(TEXT, key, labels={"mail": [1]})
    opaque = old + b"\n" + block(b"x")
    for text, parameters, expected in [
            (old, {"signer": "example.org", "context": "here", "max_age": 2000}, "pass pass"),
            (old, {"signer": "example.net"}, "fail wrong-signer"),
            (old, {"context": "there"}, "fail wrong-context"),
            (old, {"context": "here\0"}, "fail wrong-context"),
            (old, {"max_age": 900}, "fail expired"),
            (old, {"max_age": 0}, "fail expired"),
            (mail, {"allow_mail": 0}, "fail wrong-context"),
            (mail, {"allow_mail": 1}, "pass pass"),
            (opaque, {"allow_opaque": "false"}, "partial pass"),
            (opaque, {"allow_opaque": "true"}, "pass pass"),
            (reference.sign(TEXT, key, name="s2"), {}, "unknown unknown-key"),
            (TEXT, {}, "none")]:
        for verb in ("VERIFY", "ANNOTATE"):
            reply = daemon.ask(verb, text, **parameters)
            assert judgement(reply) == expected.split(), parameters
            assert reply.result["covered"] == (29 if expected.endswith(" pass") else 0)


def test_a_second_signer_covers_the_same_text(folder, start):
    make_key(folder, "k7", "example.net", "ES256")
    daemon = start('keys = ( { file = "s1.key"; }, { file = "k7.key"; } );\n' + LINE)
    once = output(daemon.ask("SIGN", TEXT))
    second = daemon.ask("SIGN", once, signer="example.net", reply="block")
    assert (second.result["key"], second.result["covered"]) == ("k7", 29)
    assert second.output.startswith(b"\n" + START)
    assert judgement(daemon.ask("VERIFY", once + second.output)) == ["pass", "pass", "pass"]
    assert result(daemon.ask("SIGN", TEXT, key="k7"))["signer"] == "example.net"


def test_canon_strip_and_extract(daemon):
    assert output(daemon.ask("CANON", MIXED)) == b"one"
    assert output(daemon.ask("CANON", b"\xef\xbb\xbfa\r\nb\re\xcc\x81\xff\r")) == \
        b"\xef\xbb\xbfa\nb\ne\xcc\x81\xff\n"
    assert daemon.ask("STRIP", MIXED)[1:] == ({"blocks": 2, "warnings": []}, b"one\n\ntwo\n\nthree")
    assert output(daemon.ask("STRIP", block() + b"\n" + block() + b"\nlast")) == b"last"
    assert output(daemon.ask("EXTRACT", MIXED)) == b"A"
    assert daemon.ask("EXTRACT", MIXED, block=2)[1:] == (
        {"block": 2, "headers": [["Kind", "b"]], "payload_size": 2, "warnings": []}, b"\0\xff")
    damaged = b"a\n\n" + block(b"x").replace(b"==", b"!") + b"b"
    for verb in ("CANON", "STRIP"):
        assert output(daemon.ask(verb, damaged)) == damaged


@pytest.mark.parametrize("payload", [b"", b"\xff\xfe" + bytes(range(256))], ids=["empty", "bytes"])
def test_bind_carries_any_payload(daemon, payload):
    options = {"payload_size": len(payload), "header": "Type: application/x-manifest"}
    bound = daemon.ask("BIND", payload + b"caf\xe9", **options)
    assert result(bound) == {"block": 1, "payload_size": len(payload), "warnings": []}
    assert bound.output == b"caf\xe9\n\n" + block(payload, [options["header"]])
    assert output(daemon.ask("BIND", payload + b"caf\xe9", reply="block", **options)) == \
        bound.output[4:]
    assert output(daemon.ask("EXTRACT", bound.output)) == payload


def test_each_error_names_its_cause_and_spares_the_connection(daemon):
    with daemon.client() as client:
        refused(client.ask("SIGN", TEXT, contxt="a"), "bad-request", "contxt", '"context"')
        refused(client.ask("SIGN", TEXT, key=["s1", "s1"]), "bad-request", "key", "twice")
        refused(client.ask("VERIFY", TEXT, max_age="1h"), "bad-request", "max-age", "1h")
        refused(client.ask("BIND", TEXT, payload_size=30), "bad-request", "payload-size")
        refused(client.ask("SIGN", b"caf\xe9!"), "invalid-utf8", "offset 3", "charset")
        signed = output(client.ask("SIGN", "café!".encode()))
        refused(client.ask("VERIFY", signed.decode().encode("latin-1")), "invalid-utf8",
                "offset 3", "charset")
        refused(client.ask("SIGN", START + b"\nQUJD"), "unclosed-block")
        refused(client.ask("BIND", START, payload_size=0), "unclosed-block")
        refused(client.ask("SIGN", MIXED), "unsigned-text")
        assert warnings(client.ask("SIGN", MIXED, allow_unsigned=1)) == ["unsigned-text"]
        refused(client.ask("SIGN", TEXT, signer="example.net"), "no-key", "example.net")
        refused(client.ask("EXTRACT", MIXED, block=3), "not-found", "block 3", "has 2")


def test_errors_that_depend_on_the_configuration(start):
    daemon = start(KEYS + LINE.replace("sign = true;", "") +
                   'limits = { text = "32M"; memory = "16M"; }; timeouts = { stall = 1; };')
    refused(daemon.ask("SIGN", TEXT), "forbidden")
    refused(daemon.ask("ANNOTATE", b"\n" * 3_000_000), "busy")
    assert judgement(daemon.ask("ANNOTATE", TEXT)) == ["none"]
    with daemon.client() as client:
        client.send(b"VERIFY size=10\nhalf")
        refused(client.reply(), "timeout")


def random_texts(count):
    pieces = ["word", "e\u0301", "é", "\u1100\u1161", "a\u0323\u0307", "\u212b", "日本", "😀", ">",
              " ", "  ", "\t", "\u00a0", "\n", "\n", "\r\n", "\r", "\ufeff", "-----"]
    chance = random.Random(1)
    return ["".join(chance.choices(pieces, k=size)).encode() for size in range(count)]


@pytest.mark.parametrize("algorithm", reference.NUMBERS)
def test_another_implementation_agrees_in_both_directions(folder, start, algorithm):
    key = make_key(folder, algorithm=algorithm)
    with start().client() as client:
        for form in ("exact", "relaxed"):
            for text in random_texts(60):
                ours = output(client.ask("SIGN", text, form=form, context="ü", header="A: b"))
                fields, headers = reference.verify(ours, key.public_key())
                assert (fields[1], fields[4], fields[15][2], fields.get("form", "exact")) == \
                    (reference.NUMBERS[algorithm], b"s1", "ü", form)
                assert headers[2:] == ["A: b"]
                assert output(client.ask("STRIP", ours)) == text
                theirs = reference.sign(text, key, algorithm, form, headers=["A: b"])
                assert judgement(client.ask("VERIFY", theirs)) == ["pass", "pass"]
            assert judgement(client.ask("VERIFY", b"x" + theirs)) == ["fail", "modified"]
            assert judgement(client.ask("VERIFY", theirs.replace(b"A: b", b"A: c"))) == \
                ["fail", "bad-signature"]


@pytest.mark.parametrize("algorithm", reference.NUMBERS)
def test_keys_are_listed_as_public_jwks(folder, start, algorithm):
    def text(value, size=None):
        data = value.to_bytes(size, "big") if size else value
        return base64.urlsafe_b64encode(data).rstrip(b"=").decode()

    public = make_key(folder, algorithm=algorithm).public_key()
    if algorithm == "Ed25519":
        raw = public.public_bytes(serialization.Encoding.Raw, serialization.PublicFormat.Raw)
        own = {"kty": "OKP", "alg": "EdDSA", "crv": "Ed25519", "x": text(raw)}
    elif algorithm == "ES256":
        point = public.public_numbers()
        own = {"kty": "EC", "alg": algorithm, "crv": "P-256",
               "x": text(point.x, 32), "y": text(point.y, 32)}
    else:
        own = {"kty": "RSA", "alg": algorithm, "n": text(public.public_numbers().n, 256),
               "e": "AQAB"}
    assert result(start().ask("KEYS")) == {"keys": [{
        "signer": "example.org", "key": "s1", "kid": "s1._cbind.example.org", "use": "sig", **own}]}
