"""`cbind mail sign` and `cbind mail verify` of one build."""
import base64
import json
import pathlib
import re
import shutil
import subprocess
import tempfile

from readers import same

KEY = pathlib.Path(__file__).resolve().parents[2] / "vectors/keys/frozen-ed25519"
# For each carrier, a pattern for the signature's Base64 in the message or in its decoded text.
CARRIERS = {"block": rf"(?s).*{same.START}.*?\n\r?\n(.*?){same.END}",
            "header": r"(?s)Cbind-Signature:.*?b=([^:]*)\n\S"}


class Product:
    """A context manager."""

    def __init__(self, build):
        self.command = pathlib.Path(build).resolve() / "cbind"
        self.folder = tempfile.TemporaryDirectory(prefix="cbind-")
        self.key = pathlib.Path(self.folder.name, "test.key")
        shutil.copyfile(KEY.with_suffix(".key"), self.key)
        self.key.chmod(0o600)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.folder.cleanup()

    def run(self, message, *arguments):
        """Empty if the command refuses the input as a mailbox of several messages."""
        done = subprocess.run([self.command, "mail", *arguments, "--json"], input=message,
                              capture_output=True, timeout=120)
        if done.returncode == 2 and b"holds several messages" in done.stdout:
            return {}
        if done.returncode not in (0, 1):
            raise RuntimeError(f"{done}, given {message}")
        return json.loads(done.stdout)

    def sign(self, message, carrier):
        """The signed message, or None if it is refused."""
        result = self.run(message, "sign", "--key-file", self.key, "--carrier", carrier)
        if not result.get("signed"):
            return None
        output = result.get("output")
        return base64.b64decode(result["output_base64"]) if output is None else output.encode()

    def passes(self, message):
        result = self.run(message, "verify", "--trust", KEY.with_suffix(".pub"))
        return result.get("verdict") == "pass"


def label_version(message, views, carrier):
    """The first number of the "mail" label. 1 if no reader shows the signature."""
    texts = [part.get("text", "") for view in views.values() for part in view.get("parts", [])]
    for text in [*texts, message.decode("latin-1")]:
        found = re.match(CARRIERS[carrier], text)
        if found and (label := re.search(rb"(?s)dmail[\x80-\x97](.)", base64.b64decode(found[1]))):
            return label[1][0]
    return 1
