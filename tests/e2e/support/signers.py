"""Thousands of key files, quickly: OpenSSL takes about a millisecond to write each."""
import base64
import os

from support.keys import write_secret

ED25519_PKCS8_START = bytes.fromhex("302e020100300506032b657004220420")


def make_signers(folder, count):
    """Writes dN.key for each signer dN.example, from 0, and returns their `keys` setting."""
    for number in range(count):
        key = base64.b64encode(ED25519_PKCS8_START + os.urandom(32)).decode()
        write_secret(folder / f"d{number}.key", (
            f"Signer: d{number}.example\nKey: s1\n"
            f"-----BEGIN PRIVATE KEY-----\n{key}\n-----END PRIVATE KEY-----\n").encode())
    return "keys = (\n" + ",\n".join(f'{{ file = "d{n}.key"; }}' for n in range(count)) + " );\n"
