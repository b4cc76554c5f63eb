"""A private certificate authority for TLS tests."""
import datetime
import ipaddress

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from support.keys import write_secret

PEM = serialization.Encoding.PEM


def alternative_name(name):
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        return x509.DNSName(name)


class Authority:
    """Writes its own certificate to PREFIX.crt."""

    def __init__(self, folder, prefix="ca"):
        self.folder = folder
        self.name = prefix
        self.key = ec.generate_private_key(ec.SECP256R1())
        self._write(prefix, self.key, x509.BasicConstraints(ca=True, path_length=None), 1)

    def issue(self, prefix, *names, days=1):
        """Writes PREFIX.crt and PREFIX.pem, its key. With days=-1 it has expired."""
        key = ec.generate_private_key(ec.SECP256R1())
        self._write(prefix, key, x509.SubjectAlternativeName(map(alternative_name, names)), days)
        write_secret(self.folder / f"{prefix}.pem", key.private_bytes(
            PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))

    def _write(self, prefix, key, extension, days):
        now = datetime.datetime.now(datetime.timezone.utc)
        subject, issuer = (x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
                           for name in (prefix, self.name))
        certificate = x509.CertificateBuilder().subject_name(subject).issuer_name(issuer) \
            .public_key(key.public_key()).serial_number(x509.random_serial_number()) \
            .not_valid_before(now - datetime.timedelta(2)) \
            .not_valid_after(now + datetime.timedelta(days)) \
            .add_extension(extension, critical=False).sign(self.key, hashes.SHA256())
        (self.folder / f"{prefix}.crt").write_bytes(certificate.public_bytes(PEM))
