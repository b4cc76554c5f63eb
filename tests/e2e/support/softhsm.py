"""Real SoftHSM2 tokens in a scratch folder."""
import os
import subprocess

from cryptography.hazmat.primitives import serialization

from support.keys import make_key, write_secret
from support.paths import SOURCE, peer, skip

MODULE = "/usr/lib/softhsm/libsofthsm2.so"
PIN = "sésame 4711"


class SoftHsm:
    """Its tokens are seen by processes that have `environment`. The folder gets a file `pin`."""

    def __init__(self, folder):
        self.folder = folder
        self.tokens = folder / "tokens"
        self.tokens.mkdir()
        self.directories = {}
        self.module = MODULE if os.path.exists(MODULE) else skip("softhsm2 is not installed")
        (folder / "softhsm2.conf").write_text(
            f"directories.tokendir = {self.tokens}\nlog.level = ERROR\n")
        self.environment = {**os.environ, "SOFTHSM2_CONF": str(folder / "softhsm2.conf")}
        write_secret(folder / "pin", PIN.encode() + b"\n")

    def _util(self, *arguments):
        subprocess.run([peer("softhsm2-util"), *arguments], env=self.environment, check=True,
                       capture_output=True)

    def add_token(self, label, pin=PIN):
        before = set(self.tokens.iterdir())
        self._util("--init-token", "--free", "--label", label, "--pin", pin, "--so-pin", "87654321")
        [self.directories[label]] = set(self.tokens.iterdir()) - before

    def add_key(self, token, name, algorithm="Ed25519", pin=PIN):
        """Leaves only NAME.pub outside the token, and returns the private key."""
        key = make_key(self.folder, name, algorithm=algorithm)
        path = self.folder / f"{name}.key"
        path.write_bytes(key.private_bytes(serialization.Encoding.PEM,
                                           serialization.PrivateFormat.PKCS8,
                                           serialization.NoEncryption()))
        self._util("--import", path, "--token", token, "--label", name, "--pin", pin,
                   "--id", name.encode().hex())
        path.unlink()
        return key

    def uri(self, token, name):
        return f"pkcs11:token={token};object={name}?module-path={self.module}"

    def remove(self, label):
        """Takes the token out, and returns a function that puts it back."""
        inside = self.directories[label]
        outside = inside.rename(self.folder / inside.name)
        return lambda: outside.rename(inside)

    def interpose(self):
        """From now on, URIs name pkcs11_proxy.c in front of SoftHSM2."""
        self.module = self.folder / "proxy.so"
        flags = subprocess.check_output(["pkg-config", "--cflags", "p11-kit-1"], text=True).split()
        subprocess.run([peer("cc"), "-shared", "-fPIC", *flags, f'-DMODULE="{MODULE}"',
                        f'-DFOLDER="{self.folder}"', "-o", self.module,
                        SOURCE / "tests/e2e/support/pkcs11_proxy.c"], check=True)

    def wrong_pins(self):
        """How many the proxy has passed on."""
        path = self.folder / "wrong-pins"
        return path.stat().st_size if path.exists() else 0
