"""Key files made without our code."""
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

MAKERS = {
    "Ed25519": ed25519.Ed25519PrivateKey.generate,
    "ES256": lambda: ec.generate_private_key(ec.SECP256R1()),
    "PS256": lambda: rsa.generate_private_key(65537, 2048),
}


def write_secret(path, data):
    path.touch(0o600)
    path.write_bytes(data)
    return path


def make_key(folder, name="s1", signer="example.org", algorithm="Ed25519", prefix=None):
    """Writes PREFIX.key and PREFIX.pub (by default, NAME.*) and returns the private key."""
    key = MAKERS[algorithm]()
    label = f"Signer: {signer}\nKey: {name}\n".encode()
    pem = serialization.Encoding.PEM
    write_secret(folder / f"{prefix or name}.key", label + key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    (folder / f"{prefix or name}.pub").write_bytes(label + key.public_key().public_bytes(
        pem, serialization.PublicFormat.SubjectPublicKeyInfo))
    return key


def encrypt_key(path, passphrase):
    """Encrypts a file of make_key in place, and returns its path."""
    text = path.read_bytes()
    key = serialization.load_pem_private_key(text, None)
    return write_secret(path, text[:text.index(b"-----")] + key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(passphrase.encode())))
