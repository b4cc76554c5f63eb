"""Signature format 1 written a second time, on cbor2 and cryptography, to check ours against."""
import base64
import hashlib
import re
import time
import unicodedata

import cbor2
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

START = b"-----BEGIN CONTENT BINDING-----"
END = b"-----END CONTENT BINDING-----"
TYPE = "Type: application/vnd.cbind.signature+cose"
NUMBERS = {"Ed25519": -8, "ES256": -7, "PS256": -37}
# What cryptography's sign and verify take after the data.
SCHEMES = {
    -8: (),
    -7: (ec.ECDSA(hashes.SHA256()),),
    -37: (padding.PSS(padding.MGF1(hashes.SHA256()), 32), hashes.SHA256()),
}


def block(payload=b"", headers=()):
    head = "".join(header + "\n" for header in headers).encode()
    return START + b"\n" + head + b"\n" * bool(head) + base64.encodebytes(payload) + END + b"\n"


def append(text, new_block):
    return text + (b"" if not text else b"\r\n\n" if text.endswith(b"\r") else b"\n\n") + new_block


def relax(text):
    paragraphs = []
    for paragraph in re.split(r"\n[ \n]*\n", re.sub("[ \t\u00a0]+", " ", text).strip(" \n")):
        lines = [line.strip(" ") for line in paragraph.split("\n")]
        joined = lines[0]
        for before, line in zip(lines, lines[1:]):
            joined += ("\n" if ">" in (before[:1], line[:1]) else " ") + line
        paragraphs.append(joined)
    return "\n\n".join(paragraphs)


def digest(text, form):
    canonical = re.sub("\r\n?", "\n", text.decode())
    exact = unicodedata.normalize("NFC", canonical.removeprefix("\ufeff"))
    return hashlib.sha256((relax(exact) if form == "relaxed" else exact).encode()).digest()


def to_be_signed(protected, headers, payload):
    external = "".join(header + "\n" for header in headers).encode()
    return cbor2.dumps(["Signature1", protected, external, payload])


def sign(text, key, algorithm="Ed25519", form="exact", signer="example.org", name="s1",
         headers=(), claims=None, labels=None):
    """The text with a signature. `claims` and `labels` add to the protected header."""
    number = NUMBERS[algorithm]
    fields = {1: number, 4: name.encode(), 258: -16,
              15: {1: signer, 6: int(time.time()), **(claims or {})}, **(labels or {})}
    if form == "relaxed":
        fields["form"] = form
    protected = cbor2.dumps(fields, canonical=True)
    headers = [TYPE, f"Signer: {signer}", *headers]
    payload = digest(text, form)
    signature = key.sign(to_be_signed(protected, headers, payload), *SCHEMES[number])
    if algorithm == "ES256":
        signature = b"".join(n.to_bytes(32, "big") for n in utils.decode_dss_signature(signature))
    cose = cbor2.dumps(cbor2.CBORTag(18, [protected, {}, payload, signature]))
    return append(text, block(cose, headers))


def verify(stream, public_key):
    """Checks a text that ends in its one block. Returns the protected header and the headers."""
    text, head, body = re.fullmatch(
        rb"(?:(.*?)\r?\n\n)?" + START + rb"\n(.*?)\n\n(.*)" + END + rb"\n", stream, re.S).groups()
    assert all(len(line) == 76 for line in body.splitlines()[:-1])
    cose = base64.b64decode(body.replace(b"\n", b""), validate=True)
    message = cbor2.loads(cose)
    protected, unprotected, payload, signature = message.value
    assert (message.tag, unprotected, cbor2.dumps(message)) == (18, {}, cose)
    fields = cbor2.loads(protected)
    assert cbor2.dumps(fields, canonical=True) == protected
    headers = head.decode().split("\n")
    assert headers[:2] == [TYPE, f"Signer: {fields[15][1]}"]
    assert fields[258] == -16
    assert payload == digest(text or b"", fields.get("form"))
    if fields[1] == NUMBERS["ES256"]:
        signature = utils.encode_dss_signature(int.from_bytes(signature[:32], "big"),
                                               int.from_bytes(signature[32:], "big"))
    public_key.verify(signature, to_be_signed(protected, headers, payload), *SCHEMES[fields[1]])
    return fields, headers
