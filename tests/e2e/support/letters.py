"""Messages built by hand, and `cbind mail` to sign and check them."""
import base64
import email
import json
import quopri

from cryptography.hazmat.primitives import serialization

from support import mail_label
from support.reference import END, START

HEADER = (b"From: Ann Berg <ann@example.org>\nTo: Bob <bob@example.net>\nSubject: Prices for May\n"
          b"Date: Thu, 01 Jan 2026 09:00:00 +0100\nMessage-ID: <1@example.org>\n")
TEXT = "Dear Zoë,\n\nthe café opens at nine, and you need not pay\nfor the first cup.\n"
HTML = "<p>Dear Zoë,</p>\n<p>you need <b>not</b> pay.</p>\n"
FILE = bytes(range(256)) * 3
ENCODERS = {"base64": base64.encodebytes, "quoted-printable": quopri.encodestring}


def leaf(content=TEXT, kind="text/plain", charset="utf-8", encoding="8bit", more="", codec=None):
    """`more` follows the type and charset: parameters, or a line end and fields."""
    if isinstance(content, str):
        content = content.encode(codec or charset)
        kind += f"; charset={charset}"
    header = f"Content-Type: {kind}{more}\nContent-Transfer-Encoding: {encoding}\n\n"
    return header.encode() + ENCODERS.get(encoding, bytes)(content)


def attachment(name="may.pdf", content=FILE, kind="application/pdf", encoding="base64"):
    return leaf(content, kind, encoding=encoding,
                more=f'\nContent-Disposition: attachment; filename="{name}"')


def multipart(subtype, *parts, boundary=None, preamble=b"", epilogue=b""):
    boundary = (boundary or "=_" + subtype).encode()
    return (b'Content-Type: multipart/%s;\n\tboundary="%s"\n\n' % (subtype.encode(), boundary)
            + preamble + b"".join(b"--%s\n%s\n" % (boundary, part) for part in parts)
            + b"--%s--\n" % boundary + epilogue)


def attached(message):
    return b"Content-Type: message/rfc822\n\n" + message


def letter(body=None, header=HEADER):
    return header + b"MIME-Version: 1.0\n" + (body or leaf())


def rich_letter():
    """Text, its HTML twin with a picture, a file and an attached message."""
    picture = leaf(b"GIF89a", "image/gif", encoding="base64", more="\nContent-ID: <logo>")
    earlier = letter(leaf("Was ist fällig?\n"), b"From: bob@example.net\nSubject: Prices?\n")
    return letter(multipart(
        "mixed",
        multipart("alternative", leaf(), multipart("related", leaf(HTML, "text/html"), picture)),
        attachment(), attached(earlier), preamble=b"This is MIME.\n"))


def changed(message, old, new):
    assert old in message
    return message.replace(old, new, 1)


def leaves(message):
    """As Python's email package reads them."""
    return [part for part in email.message_from_bytes(message).walk() if not part.is_multipart()]


class Post:
    """Signs and verifies with the folder's key."""

    def __init__(self, cbind, folder):
        self.cbind = cbind
        self.public_key = serialization.load_pem_public_key((folder / "s1.pub").read_bytes())

    def try_signing(self, message, *options):
        run = self.cbind("mail", "sign", "--key-file", "s1.key", "--json", *options, stdin=message)
        assert run.returncode in (0, 1) and not run.stderr, run
        result = json.loads(run.stdout)
        output = result.get("output")
        return result, (base64.b64decode(result["output_base64"]) if output is None
                        else output.encode())

    def sign(self, message, *options):
        result, signed = self.try_signing(message, *options)
        assert result["reason"] == "ok"
        return signed

    def refusal(self, message):
        result, output = self.try_signing(message)
        assert output == message and not result["signed"]
        return result["reason"]

    def verify(self, message, *options):
        run = self.cbind("mail", "verify", "--json", *(options or ("--trust", "s1.pub")),
                         stdin=message)
        result = json.loads(run.stdout)
        assert (run.returncode, run.stderr) == (int(result["verdict"] != "pass"), b""), run
        return result

    def verdict(self, message, *options):
        """The verdict and all its reasons, as in "partial subject-changed"."""
        result = self.verify(message, *options)
        return " ".join([result["verdict"], *result["reasons"]])

    def splice(self, message, index=0, codec=None):
        """Signs, and has Python confirm that leaf `index` gained a block and no other changed."""
        result, signed = self.try_signing(message)
        assert result["reason"] == "ok"
        before, after = leaves(message), leaves(signed)
        old, new = before.pop(index), after.pop(index)
        assert [(part.items(), part.get_payload()) for part in before] == \
            [(part.items(), part.get_payload()) for part in after]
        assert result["recoded"] or old.items() == new.items()
        old_text, new_text = (
            part.get_payload(decode=True).decode(codec or part.get_content_charset("utf-8"))
            .replace("\r\n", "\n") for part in (old, new))
        assert new_text.startswith(old_text)
        added = new_text[len(old_text):].encode()
        assert added.lstrip(b"\n").startswith(START + b"\n") and added.endswith(END + b"\n")
        if not codec:
            mail_label.check(signed, self.public_key)
        return result, signed
