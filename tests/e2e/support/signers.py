"""Thousands of key files, quickly: OpenSSL takes about a millisecond to write each."""
import base64
import os

from support.keys import write_secret

ED25519_PKCS8_START = bytes.fromhex("302e020100300506032b657004220420")


def make_signers(folder, count, files):
    """The `keys` setting of the signers dN.example, from 0, who use the files dN.key in turn."""
    for number in range(files):
        key = base64.b64encode(ED25519_PKCS8_START + os.urandom(32)).decode()
        write_secret(folder / f"d{number}.key", (
            f"Signer: d{number}.example\nKey: s1\n"
            f"-----BEGIN PRIVATE KEY-----\n{key}\n-----END PRIVATE KEY-----\n").encode())
    entries = (f'{{ signer = "d{n}.example"; file = "d{n % files}.key"; }}' for n in range(count))
    return "keys = (\n" + ",\n".join(entries) + " );\n"
