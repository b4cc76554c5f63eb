"""The OpenAPI document, as a web developer's tools read it, and against the daemon's answers."""
import json
import os
import pathlib
import subprocess
from urllib.parse import urlencode

import pytest

from support import reference
from support.daemon import KEYS
from support.keys import make_key
from support.paths import SOURCE, VECTORS, node_package, peer
from support.web import JSON, Web

CONFIG = """
listeners = ( { protocol = "http"; address = "unix:http.sock"; sign = true; mail = true; } );
"""
TEXT = b"Dear members,\n\nwe meet on Friday.\n"
LETTER = b"From: ann@example.org\nTo: bob@example.net\nSubject: Friday\n\n" + TEXT
OFFLINE = {"REDOCLY_TELEMETRY": "off", "REDOCLY_SUPPRESS_UPDATE_NOTICE": "true"}
CLIENT = """
import type { components, paths } from "./api";

type Answer<Path extends "/v1/verify" | "/v1/recover" | "/v1/mail-verify"> =
  paths[Path]["post"]["responses"][200]["content"]["application/json"];
type Schemas = components["schemas"];
type Same<A, B> = [A] extends [B] ? ([B] extends [A] ? true : false) : false;

const verdicts: Same<Answer<"/v1/verify">["verdict"],
  "pass" | "partial" | "temperror" | "fail" | "unknown" | "none"> = true;
const matches: Same<Answer<"/v1/recover">["passages"][0]["match"], "intact" | "words"> = true;
const signer: Same<Answer<"/v1/verify">["signatures"][0]["signer"], string | null> = true;
const form: Same<Schemas["Signature"]["form"], "exact" | "relaxed" | null> = true;
const reason: Answer<"/v1/mail-verify">["reasons"][0] = "subject-changed";
const status: Schemas["Passage"]["signature"]["status"] = "unknown-key";
const fields: Same<Answer<"/v1/mail-verify">["fields"],
  Schemas["MailField"][] | null | undefined> = true;
// @ts-expect-error
const misspelt: Schemas["Status"] = "passed";
// @ts-expect-error
const misplaced = (result: Answer<"/v1/verify">) => result.passages;
"""


@pytest.fixture
def web(start):
    with Web(start(KEYS + CONFIG).folder / "http.sock") as web:
        yield web


@pytest.fixture
def document(web, folder):
    response = web.get("/v1/openapi.json")
    (folder / "openapi.json").write_bytes(response.body)
    return response.json()


@pytest.fixture
def tool(folder):
    def run(package, command, *arguments):
        manifest = pathlib.Path(node_package(f"{package}/package.json"))
        program = manifest.parent / json.loads(manifest.read_text())["bin"][command]
        done = subprocess.run([peer("node"), program, *arguments], cwd=folder, text=True,
                              capture_output=True, env={**os.environ, **OFFLINE})
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout
    return run


def errors_of(document, cases):
    node_package("ajv")
    run = subprocess.run([peer("node"), SOURCE / "tests/e2e/support/validate.cjs"], text=True,
                         input=json.dumps({"document": document, "cases": cases}),
                         capture_output=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_redocly_finds_no_error(document, tool):
    report = json.loads(tool("@redocly/cli", "redocly", "lint", "--format=json", "openapi.json"))
    # The project has no licence yet, and Result stays for clients of release 0.1.0.
    assert {(problem["severity"], problem["location"][0]["pointer"])
            for problem in report["problems"]} == {("warn", "#/info"),
                                                   ("warn", "#/components/schemas/Result")}


def test_typescript_gets_real_types(document, tool, folder):
    tool("openapi-typescript", "openapi-typescript", "openapi.json", "--output", "api.d.ts")
    (folder / "client.ts").write_text(CLIENT)
    tool("typescript", "tsc", "--strict", "--noEmit", "--lib", "es5", "client.ts")
    assert "Record<string, never>[]" not in (folder / "api.d.ts").read_text()


def texts(web, folder):
    signed = web.post("sign", TEXT, header="AI-Generated: true", context="c", expires_in=99).body
    stranger = reference.sign(TEXT, make_key(folder, "k7", "example.net"), signer="example.net",
                              name="k7")
    damaged = signed.replace(b"\n\n0o", b"\n\nAA")
    mailed = web.post("mail-sign", LETTER).body.partition(b"\n\n")[2]
    yield from [b"", b"\xff", signed, stranger, damaged, mailed, signed[:-20], b"Note\n\n" + signed,
                signed.replace(b"Friday", b"Monday"), signed.replace(b"we meet", b"we\nmeet"),
                signed + b"P.S.\n" + reference.block(b"\xff"),
                b"> " + signed.replace(b"\n", b"\n> ")]


def messages(web):
    signed = web.post("mail-sign", LETTER).body
    forward = b"From: bob@example.net\nContent-Type: message/rfc822\n\n" + signed
    reply = b"From: bob@example.net\n\n> " + signed.partition(b"\n\n")[2].replace(b"\n", b"\n> ")
    yield from [b"no header", LETTER, LETTER + b"\xff", signed, forward, reply,
                signed + b"Footer\n", signed.replace(b"on Friday", b"on Monday"),
                signed.replace(b"\n\n0o", b"\n\nAA"),
                web.post("mail-sign", LETTER, carrier="header").body]
    yield signed.replace(b"From: ann@example.org", b"From: list@example.net\nCc: ann@example.org")
    yield from (path.read_bytes() for path in sorted(VECTORS.glob("mail/*.eml")))


def variants(operation):
    """No parameter but those required, then each flag and each choice in turn."""
    required = {each["name"]: 0 for each in operation["parameters"] if each["required"]}
    yield required
    for each in operation["parameters"]:
        for value in each["schema"].get("enum", []):
            if value != each["schema"].get("default"):
                yield {**required, each["name"]: value}


def members_in(value):
    if isinstance(value, list):
        return set().union(*map(members_in, value))
    return set(value).union(*map(members_in, value.values())) if isinstance(value, dict) else set()


def properties_in(node):
    if not isinstance(node, dict):
        return set()
    return set(node.get("properties", {})).union(*map(properties_in, node.values()))


def test_every_answer_fits_its_schema(start, folder):
    for name, algorithm in ("ec", "ES256"), ("rsa", "PS256"):
        make_key(folder, name, algorithm=algorithm)
    keys = 'keys = ( { file = "s1.key"; }, { file = "ec.key"; }, { file = "rsa.key"; } );'
    with Web(start(keys + CONFIG).folder / "http.sock") as web:
        document = web.get("/v1/openapi.json").json()
        inputs = {"text/plain": list(texts(web, folder)), "message/rfc822": list(messages(web))}
        answers = []
        for path, item in document["paths"].items():
            operation = item.get("post") or item["get"]
            if "get" in item:
                responses = [web.get(path.replace("{signer}", "example.org"))]
            else:
                responses = [web.request("POST", f"{path}?{urlencode(parameters)}", body, JSON)
                             for body in inputs[next(iter(operation["requestBody"]["content"]))]
                             for parameters in variants(operation)]
            assert 200 in {response.status for response in responses}, path
            for response in responses:
                described = (operation["responses"]["200"] if response.status == 200
                             else document["components"]["responses"]["Error"])
                schema = described["content"][response.headers["content-type"]]["schema"]
                if schema.get("type") != "string" and path != "/v1/openapi.json":
                    assert "$ref" in schema, f"{path} has no row in proto/http/schemas.c"
                    answers.append([schema, response.json()])

    wrong = [{"$ref": "#/components/schemas/Warning"}, {"code": "odd", "line": 1, "more": 1}]
    *errors, of_wrong = errors_of(document, [*answers, wrong])
    assert len(of_wrong) == 2
    assert not [(schema, found) for (schema, _), found in zip(answers, errors) if found][:3]
    assert properties_in(document["components"]) == members_in([answer for _, answer in answers])
