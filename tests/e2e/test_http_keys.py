"""A signer's JWK set, as a stock COSE library uses it."""
import hashlib
import os
import subprocess

import pytest

from support import reference
from support.daemon import free_port
from support.keys import make_key
from support.paths import SOURCE, node_package, peer
from support.web import Web


def serve(start, folder, algorithm):
    """Two signers have a key named s1, so that name alone does not tell the key."""
    make_key(folder, "s1", "example.net", algorithm, prefix="net")
    make_key(folder, "s2", "example.org", algorithm)
    make_key(folder, "s1", "example.org", algorithm)
    port = free_port()
    start('keys = ( { file = "net.key"; }, { file = "s2.key"; }, { file = "s1.key"; } );\n'
          f'listeners = ( {{ protocol = "http"; address = "tcp:127.0.0.1:{port}"; }} );')
    return port


@pytest.mark.parametrize("algorithm", reference.NUMBERS)
def test_a_stock_cose_library_finds_the_key_by_kid(start, folder, cbind, algorithm):
    modules = node_package("@auth0/cose").split("/@auth0/")[0]
    port = serve(start, folder, algorithm)
    environment = {**os.environ, "NODE_PATH": modules, "CBIND_URL": f"http://127.0.0.1:{port}"}

    def check(signer, text):
        return subprocess.run([peer("node"), SOURCE / "doc/examples/cose_digest.cjs", signer],
                              input=text, env=environment, capture_output=True, timeout=60)

    signed = cbind("sign", "--key-file", "s1.key", "--header", "A: b", stdin=b"Hello.").stdout
    good = check("example.org", signed)
    assert good.stdout.decode().strip() == hashlib.sha256(b"Hello.").hexdigest(), good.stderr
    for bad in check("example.net", signed), check("example.org", signed.replace(b"A: b", b"A: c")):
        assert bad.stdout == b"" and b"COSESignatureVerificationFailed" in bad.stderr


def test_a_signers_set_differs_from_the_whole_only_in_kid(start, folder):
    with Web(("127.0.0.1", serve(start, folder, "Ed25519"))) as web:
        whole = web.get("/v1/keys").json()["keys"]
        assert sorted(key["kid"] for key in whole) == \
            ["s1._cbind.example.net", "s1._cbind.example.org", "s2._cbind.example.org"]
        for signer in "example.org", "example.net", "org", "example.org/s1":
            assert web.get(f"/v1/keys/{signer}").json()["keys"] == \
                [{**key, "kid": key["key"]} for key in whole if key["signer"] == signer]
        assert web.get("/v1/keys/").status == 404
        assert web.request("POST", "/v1/keys/example.org").status == 405
