"""A certificate authority for tests."""
import datetime
import ipaddress
import ssl

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from support.keys import write_secret

SERVER_TLS = ('tls = { certificate = "localhost.crt"; key = "localhost.key"; '
              'client_ca = "ca.crt"; };')


def subject(name):
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


class Authority:
    """Writes NAME.crt into the folder. With a parent it is an intermediate."""

    def __init__(self, folder, name="ca", parent=None):
        self.folder = folder
        self.name = name
        self.key = ec.generate_private_key(ec.SECP256R1())
        (parent or self)._write(name, name, self.key, x509.BasicConstraints(True, None), 1)

    def _write(self, prefix, name, key, extension, days):
        now = datetime.datetime.utcnow()
        certificate = x509.CertificateBuilder(
            subject(self.name), subject(name), key.public_key(), x509.random_serial_number(),
            now - datetime.timedelta(2), now + datetime.timedelta(days),
        ).add_extension(extension, False).sign(self.key, hashes.SHA256())
        (self.folder / f"{prefix}.crt").write_bytes(
            certificate.public_bytes(serialization.Encoding.PEM))

    def issue(self, name, prefix=None, days=1, dns_names=None):
        """Writes PREFIX.crt and PREFIX.key (by default, NAME.*). localhost is 127.0.0.1 too.

        NAME is the common name, and the DNS name unless `dns_names` lists others, or none.
        """
        key = ec.generate_private_key(ec.SECP256R1())
        names = [x509.DNSName(each) for each in ([name] if dns_names is None else dns_names)]
        if name == "localhost":
            names.append(x509.IPAddress(ipaddress.ip_address("127.0.0.1")))
        self._write(prefix or name, name, key, x509.SubjectAlternativeName(names) if names
                    else x509.BasicConstraints(False, None), days)
        write_secret(self.folder / f"{prefix or name}.key", key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption()))
        return self

    def client(self, prefix=None):
        """A context that trusts this authority, and shows PREFIX.crt if one is named."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(self.folder / f"{self.name}.crt")
        if prefix:
            context.load_cert_chain(self.folder / f"{prefix}.crt", self.folder / f"{prefix}.key")
        return context
