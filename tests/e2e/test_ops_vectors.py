"""The published vectors of parsing, forms and verifying, through the daemon."""
import hashlib
import json

import cbor2
import pytest

from support import reference
from support.daemon import KEYS, LINE
from support.paths import VECTORS
from support.replies import judgement, output, result


def vectors(kind):
    """Each vector's name, text and expected answers."""
    paths = sorted((VECTORS / kind).glob("*.txt"))
    assert paths
    return [(path.stem, path.read_bytes(), json.loads(path.with_suffix(".json").read_bytes()))
            for path in paths]


@pytest.fixture
def client(start):
    trust = f"trust = ( {{ file = {json.dumps(str(VECTORS / 'keys'), ensure_ascii=False)}; }} );\n"
    with start(KEYS + trust + LINE).client() as connection:
        yield connection


def test_parsing(client):
    for name, text, expected in vectors("parse"):
        found = result(client.ask("PARSE", text))
        assert {field: found[field] for field in expected} == expected, name
        canonical = output(client.ask("CANON", text))
        assert hashlib.sha256(canonical).hexdigest() == expected["canonical"]["sha256"], name
        blocks = [segment for segment in expected["segments"] if segment["kind"] == "block"]
        for number, block in enumerate(blocks, 1):
            payload = output(client.ask("EXTRACT", text, block=number))
            assert len(payload) == block["payload_size"], name
        assert output(client.ask("ANNOTATE", text)).count(b"[Content credentials") == len(blocks)


def test_forms(client):
    for name, text, expected in vectors("forms"):
        assert output(client.ask("CANON", text)).decode() == expected["canonical"], name
        for form in ("exact", "relaxed"):
            cose = output(client.ask("EXTRACT", output(client.ask("SIGN", text, form=form))))
            digest = hashlib.sha256(expected[form].encode()).digest()
            assert cbor2.loads(cose).value[2] == digest == reference.digest(text, form), name


@pytest.mark.parametrize("verb", ["VERIFY", "ANNOTATE"])
def test_verifying(client, verb):
    for name, text, expected in vectors("verify") + vectors("frozen"):
        reply = client.ask(verb, text, **expected["parameters"])
        assert judgement(reply) == [expected["verdict"], *expected["statuses"]], name
