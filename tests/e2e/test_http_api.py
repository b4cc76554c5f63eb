"""What a backend sees: operations, parameters, statuses and the resources."""
import base64
import contextlib
import json
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization

from support.daemon import KEYS, free_port
from support.keys import make_key, write_secret
from support.paths import peer
from support.tls import SERVER_TLS, Authority
from support.web import JSON, Web, encode

TEXT = "Grüße, world.\r\nA second line.\n".encode()
TOKEN = "the-blog-token-0123456789"
BEGIN = b"-----BEGIN CONTENT BINDING-----\n"
CONFIG = KEYS + """
listeners = ( { protocol = "http"; address = "unix:http.sock"; sign = true; },
              { protocol = "http"; address = "unix:closed.sock"; },
              { protocol = "line"; address = "unix:line.sock"; sign = true; } );
clients = ( { name = "blog"; token_file = "blog.token"; signers = [ "example.org" ]; } );
"""


@pytest.fixture
def daemon(start, folder):
    write_secret(folder / "blog.token", TOKEN.encode())
    return start(CONFIG)


@pytest.fixture
def web(daemon, folder):
    with Web(folder / "http.sock") as web:
        yield web


def refusal(response):
    error = response.json()
    assert error["message"]
    return response.status, error["error"]


def test_every_operation_answers_as_on_the_line_protocol(daemon, web):
    signed = web.post("sign", TEXT).body
    assert signed.startswith(TEXT + b"\n\n" + BEGIN)
    cases = {"parse": {}, "verify": {"signer": "example.org"}, "annotate": {"format": "html"},
             "bind": {"payload_size": 2}, "canon": {}, "strip": {}, "extract": {"block": 1}}
    for name, parameters in cases.items():
        expected = daemon.ask(name, signed, **parameters)
        plain = web.post(name, signed, **parameters)
        result = web.post(name, signed, JSON, **parameters).json()
        assert plain.status == 200 and plain.headers["x-content-type-options"] == "nosniff"
        if name in ("parse", "verify"):
            assert plain.json() == expected.result
        else:
            assert plain.body == expected.output
            assert expected.output == (base64.b64decode(result.pop("output_base64"))
                                       if name == "extract" else result.pop("output").encode())
        assert result == expected.result


def test_every_verdict_is_a_200(web):
    signed = web.post("sign", TEXT).body
    for text, verdict in [(signed, "pass"), (signed + b"P.S.", "partial"), (b"X" + signed, "fail"),
                          (TEXT, "none"), (b"", "none")]:
        response = web.post("verify", text)
        assert (response.status, response.json()["verdict"]) == (200, verdict)


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_tcp(start, host):
    port = free_port()
    address = f"[{host}]" if ":" in host else host
    start(KEYS + f'listeners = ( {{ protocol = "http"; address = "tcp:{address}:{port}"; }} );')
    with Web((host, port)) as web:
        assert web.post("canon", b"a\r\nb").body == b"a\nb"


def test_tls_serves_long_texts_and_never_plain_text(start, folder):
    address = ("127.0.0.1", free_port())
    context = Authority(folder).issue("localhost").client()
    start(KEYS + 'listeners = ( { protocol = "http"; address = "tcp:%s:%d"; %s } );'
          % (*address, SERVER_TLS))
    with Web(address, context) as web:
        for text in b"A line.\n" * 300_000, b"short":
            assert web.post("canon", text).body == text
    with Web(address) as web, contextlib.suppress(ConnectionResetError):
        web.send(encode("GET", "/healthz"))
        assert b"HTTP" not in web.reader.read()


def test_the_body_is_the_text_whatever_its_type(web):
    text = b"a=1&b=%41+c"
    for media_type in ["application/x-www-form-urlencoded", "application/json", "", ";;=\"",
                       'multipart/form-data; boundary="x;charset=utf-16"']:
        assert web.post("canon", text, {"Content-Type": media_type}).body == text


def test_charset_comes_from_the_query_or_else_from_content_type(web):
    text = "Grüße".encode("latin-1")
    for media_type in ["text/plain; charset=ISO-8859-1", 'text/plain;a=b;\tCharset="latin1"']:
        assert web.post("canon", text, {"Content-Type": media_type}).body == "Grüße".encode()
    mislabelled = {"Content-Type": "text/plain;charset=UTF-8"}
    assert web.post("canon", text, mislabelled, charset="latin1").body == "Grüße".encode()
    unknown = web.post("canon", text, {"Content-Type": "text/plain; charset=klingon"})
    assert refusal(unknown) == (400, "bad-request") and b"klingon" in unknown.body


def test_query_is_decoded_like_a_form(web):
    path = "/v1/sign?context=a+b%2Bc%26=%C3%A9&&header=A:+1&header=B:%202&"
    result = web.post("verify", web.request("POST", path, TEXT).body).json()
    assert result["signatures"][0]["context"] == "a b+c&=é"
    assert result["segments"][-1]["headers"][2:] == [["A", "1"], ["B", "2"]]


def test_a_bad_parameter_is_named(web):
    for query, name in [("colour=red", "colour"), ("max-age=soon", "max-age"), ("signer", "signer"),
                        ("signer=a.org&signer=b.org", "signer"), ("context=100%", "context"),
                        ("signer=example.org%00x", "signer"), ("%zz=1", "name")]:
        response = web.request("POST", f"/v1/verify?{query}", TEXT)
        assert refusal(response) == (400, "bad-request") and name in response.json()["message"]


def test_accept_chooses_json(web):
    for accept, is_json in [("application/json, text/plain, */*", True), ("*/*", False),
                            ("text/html,Application/JSON;q=0.5", True),
                            ("application/json; q=0.0", False), ("application/json-seq", False)]:
        body = web.post("canon", b"text", {"Accept": accept}).body
        assert json.loads(body)["output"] == "text" if is_json else body == b"text"


def test_long_output_in_json_is_whole_wherever_it_is_cut(web):
    for shift in range(4):
        text = "x" * shift + "\U0001F600" * 30_000 + '"\\\0\n'
        assert web.post("canon", text.encode(), JSON).json()["output"] == text
    payload = b"a" * 100_000 + b"\xff"
    bound = web.post("bind", payload + b"text", payload_size=len(payload)).body
    result = web.post("extract", bound, JSON, block=1).json()
    assert "output" not in result and base64.b64decode(result["output_base64"]) == payload
    assert web.post("canon", b"", JSON).json()["output"] == ""


def test_errors_have_fitting_statuses_and_keep_the_connection(web):
    signed = web.post("sign", TEXT).body
    assert refusal(web.post("sign", b"caf\xe9")) == (422, "invalid-utf8")
    assert refusal(web.post("sign", BEGIN)) == (422, "unclosed-block")
    assert refusal(web.post("sign", signed + b"P.S.")) == (422, "unsigned-text")
    assert refusal(web.post("sign", TEXT, key="s9")) == (422, "no-key")
    assert refusal(web.post("extract", signed, block=2)) == (404, "not-found")
    assert refusal(web.post("sign", TEXT, {"Content-Encoding": "gzip"})) == (415, "bad-request")
    for path in ["/v1/frob", "/v1/SIGN", "/v1/sign/", "/v1/%73ign", "/v1/", "/../v1/sign"]:
        assert refusal(web.request("POST", path, TEXT)) == (404, "not-found")
    for method, path, allowed in [("GET", "/v1/sign", "POST"), ("POST", "/healthz", "GET, HEAD")]:
        response = web.request(method, path, TEXT)
        assert refusal(response) == (405, "bad-request") and response.headers["allow"] == allowed


def test_a_token_counts_for_its_own_request_alone(daemon, folder):
    with Web(folder / "closed.sock") as web:
        assert web.post("sign", TEXT, {"authorization": f"bearer  {TOKEN}"}).status == 200
        for response in [web.post("sign", TEXT), web.post("verify", TEXT, token=TOKEN + "x"),
                         web.post("sign", TEXT, token="")]:
            assert refusal(response) == (401, "forbidden")
            assert response.headers["www-authenticate"].startswith("Bearer")
        other = web.post("sign", TEXT, token=TOKEN, signer="example.net")
        assert refusal(other) == (403, "forbidden") and "www-authenticate" not in other.headers
        assert web.post("verify", TEXT, {"Authorization": "Basic YTpi"}).status == 200
    assert len(daemon.wait_events("request", 6)) == 6 and TOKEN not in daemon.log()


def test_a_browser_never_runs_what_users_wrote(web):
    script = b"<script>alert(1)</script>"
    bound = web.post("bind", script + script, payload_size=len(script))
    for response in [bound, web.post("canon", script), web.post("annotate", script),
                     web.post("strip", bound.body), web.post("sign", script)]:
        assert response.headers["content-type"].startswith("text/plain")
    payload = web.post("extract", bound.body, block=1)
    assert payload.headers["content-type"] == "application/octet-stream"
    fragment = web.post("annotate", script, format="html")
    assert script not in fragment.body and "sandbox" in fragment.headers["content-security-policy"]


def test_keys_are_a_jwk_set(start, folder):
    public = make_key(folder, "k7").public_key().public_bytes(
        serialization.Encoding.Raw, serialization.PublicFormat.Raw)
    start('keys = ( { file = "k7.key"; } );\n'
          'listeners = ( { protocol = "http"; address = "unix:http.sock"; } );')
    with Web(folder / "http.sock") as web:
        [key] = web.get("/v1/keys").json()["keys"]
    assert (key["kty"], key["crv"], key["signer"]) == ("OKP", "Ed25519", "example.org")
    assert base64.urlsafe_b64decode(key["x"] + "=") == public and "d" not in key


def test_openapi_lists_the_table_of_operations(daemon, web):
    document = web.get("/v1/openapi.json").json()
    described = {path: [parameter["name"] for parameter in item["post"]["parameters"]]
                 for path, item in document["paths"].items() if "post" in item}
    table = daemon.ask("HELP").result["operations"]
    assert len(table) == 11
    assert described == {f"/v1/{op['name'].lower()}": [each["name"] for each in op["parameters"]]
                         for op in table}
    for path in document["paths"].keys() - described.keys():
        content = document["paths"][path]["get"]["responses"]["200"]["content"]
        assert [web.get(path).headers["content-type"]] == list(content)


def test_metrics_satisfy_promtool(web):
    web.post("verify", web.post("sign", TEXT).body)
    web.get("/nowhere")
    response = web.get("/metrics")
    assert response.headers["content-type"].startswith("text/plain; version=0.0.4")
    assert b'verdict="pass"} 1\n' in response.body
    subprocess.run([peer("promtool"), "check", "metrics"], input=response.body, check=True)


def test_head_has_the_length_and_no_body(web):
    assert web.request("HEAD", "/healthz").headers["content-length"] == "3"
    assert web.get("/healthz").body == b"ok\n"


def test_pipelined_requests_are_answered_in_order(web):
    texts = [b"%d" % number * number for number in range(200)]
    web.send(b"\r\n".join(encode("POST", "/v1/canon", text) for text in texts))
    assert [web.response().body for _ in texts] == texts


def test_each_request_is_logged_without_its_text(daemon, web):
    web.post("verify", web.post("sign", b"A secret plan.").body)
    web.get("/nowhere")
    events = daemon.wait_events("request", 3)
    assert [event["verb"] for event in events] == ["sign", "verify", "invalid"]
    assert events[1]["verdict"] == "pass" and "secret" not in daemon.log()
