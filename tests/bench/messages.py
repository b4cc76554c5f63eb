"""Made-up mail with several parts, the same in every run."""
import base64
import quopri
import random

import texts

HEAD = texts.mail(10).partition(b"Content-Type")[0]


def entity(kind: str, encoding: str, body: bytes) -> bytes:
    return f"Content-Type: {kind}\r\nContent-Transfer-Encoding: {encoding}\r\n\r\n".encode() + body


def multipart(subtype: str, *parts: bytes) -> bytes:
    boundary = f"=_{subtype}_0123456789abcdef"
    delimiter = f"\r\n--{boundary}".encode()
    return (f'Content-Type: multipart/{subtype}; boundary="{boundary}"\r\n'.encode()
            + b"".join(delimiter + b"\r\n" + part for part in parts) + delimiter + b"--\r\n")


def letter(text: bytes) -> bytes:
    return entity("text/plain; charset=utf-8", "7bit", text)


def with_twin(size: int) -> bytes:
    """About `size` bytes: a text, and the same in styled HTML, as quoted-printable."""
    text = texts.prose(round(size / 2.4), line_end="\r\n")
    style = b"margin:0 0 12px;font-family:Arial,Helvetica,sans-serif;font-size:14px;color:#222"
    paragraphs = b"".join(b'<p style="%s">%s</p>\n' % (style, paragraph.replace(b"\r\n", b" "))
                          for paragraph in text.split(b"\r\n\r\n"))
    html = quopri.encodestring(b"<html><body>\n" + paragraphs + b"</body></html>\n")
    return HEAD + multipart("alternative", letter(text), entity(
        "text/html; charset=utf-8", "quoted-printable", html.replace(b"\n", b"\r\n")))


def with_attachment(size: int) -> bytes:
    """About `size` bytes: a short text, and a file in Base64."""
    file = base64.encodebytes(random.Random(1).randbytes(size * 57 // 78))
    return HEAD + multipart(
        "mixed", letter(texts.prose(2000, line_end="\r\n")),
        b'Content-Disposition: attachment; filename="figures.pdf"\r\n'
        + entity("application/pdf", "base64", file.replace(b"\n", b"\r\n")))
