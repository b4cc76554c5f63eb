"""Varied, well-formed mail to sign."""
import base64

from readers import tree

NAMES = ["Ann Berg", '"Berg, Ann"', "=?utf-8?q?Zo=C3=AB_Berg?=", '"A. \\"Ann\\" Berg"', "Zoë Berg",
         "=?iso-8859-1?b?SvxyZ2Vu?= Roth", '"ceo@example.com"', "O'Neil", "Sales Team West",
         '"Pay (urgent)"', "=?utf-8?b?5bGx55Sw?=", '"Ann <ann@example.com>"']
SUBJECTS = ["Invoice 7", "Re: pay 100 EUR by Friday, not later", "=?utf-8?q?Caf=C3=A9?= opens at 9",
            "=?utf-8?b?0J/RgNC40LLQtdGC?= =?utf-8?b?INC80LjRgA==?=", "Grüße aus Köln",
            "[list] a_b = c? (yes)", 'C:\\temp ~ "100"', "=?iso-8859-1?q?=A3100_due?=", "",
            "=?utf-8?b?6KuL5rGC5pu4?="]
DATES = ["Mon, 5 Jan 2026 10:00:00 +0000", "Thu, 01 Jan 2026 09:00:00 +0100 (CET)",
         "2 Jan 2026 23:59 -0800"]
LINES = ["Please pay 100 EUR.", "You need not pay for the first cup.", "> You wrote this", "",
         "-- ", "a=3D1&b=2 + 3", "C:\\temp\\new ~ 5", "  indented\tcolumns  ", "ends in a space ",
         "From here on", "--", ".", "Thank you for your order, which we have sent today."]
# Lines, and charsets that hold them.
LANGUAGES = [([], ["us-ascii", "utf-8", "iso-8859-1"])] * 3 + [
    (["Grüße, Zoë", "£5 × 2\u00a0kg"], ["utf-8", "iso-8859-1", "iso-8859-15"]),
    (["“5 €” – naïve…"], ["utf-8", "windows-1252"]),
    (["5 \x80 \x81"], ["utf-8", "iso-8859-1"]),
    (["Привет, мир"], ["utf-8", "koi8-r", "windows-1251"]),
    (["請求書は100円です", "表示 〜 −1"], ["utf-8", "iso-2022-jp", "euc-jp"]),
    (["请付100元 · 好"], ["utf-8", "gb18030"]), (["안녕하세요"], ["utf-8", "euc-kr"]),
    (["Tiếng Việt 😀 שלום"], ["utf-8"])]
FILE_NAMES = ['filename="may.pdf"', "filename=pay.csv", 'filename="my report (final).txt"',
              "filename*=utf-8''Gr%C3%BC%C3%9Fe.pdf", 'filename="=?utf-8?q?caf=C3=A9.doc?="',
              'filename="a;b\'s 100%25.txt"', 'filename="say \\"no\\".txt"',
              'filename="dir\\\\x.exe"', 'filename*0="long "; filename*1="name.zip"']


def mailbox(rng, address):
    return rng.choice([address, f"<{address}>", f"{address} (Sales)"]
                      + [f"{rng.choice(NAMES)} <{address}>"] * 5)


def address_list(rng):
    some = ", ".join(mailbox(rng, address) for address in rng.sample(
        ["bob@example.net", "billing@example.com", "Eve.Ng+x@Example.NET", '"j doe"@example.net',
         "anna@xn--bcher-kva.example"], rng.randint(1, 2)))
    return rng.choice([some] * 6 + [f"Team: {some};", "undisclosed-recipients:;"])


def header(rng):
    fields = {"From": mailbox(rng, "ann@example.org"), "To": address_list(rng),
              "Subject": rng.choice(SUBJECTS), "Date": rng.choice(DATES),
              "Message-ID": "<20260105.Ab1@example.org>"}
    optional = {"Cc": address_list(rng), "Reply-To": address_list(rng),
                "In-Reply-To": "<lunch@example.net>",
                "References": "<first@example.net>\r\n <lunch@example.net>",
                "Mail-Reply-To": address_list(rng), "Mail-Followup-To": address_list(rng)}
    fields.update(item for item in optional.items() if rng.random() < 0.6)
    return "".join(f"{name}: {value}\r\n" for name, value in fields.items()).encode()


def leaf(kind, content, encoding, more=""):
    head = f"Content-Type: {kind}\r\nContent-Transfer-Encoding: {encoding}\r\n{more}\r\n"
    return head.encode() + tree.encode(content, encoding)


def text(rng, kind="text/plain", line="{}", more=""):
    foreign, charsets = rng.choice(LANGUAGES)
    lines = [LINES[0], *foreign, *rng.choices(LINES, k=rng.choice([2, 6, 30]))]
    rng.shuffle(lines)
    if rng.random() < 0.1:
        lines.append("a line that transport would break " * 40)
    content = "\r\n".join(map(line.format, lines)) + rng.choice(["\r\n", "\r\n", ""])
    charset = rng.choice(charsets)
    data = content.encode(charset)
    encoding = rng.choice(["7bit" if data.isascii() else "8bit", "quoted-printable", "base64"])
    if kind == "text/plain":
        kind += rng.choice([""] * 4 + ["; format=flowed", "; format=flowed; delsp=yes"])
    return leaf(f"{kind}; charset={charset}", data, encoding, more)


def attachment(rng):
    name = rng.choice(FILE_NAMES)
    more = f"Content-Disposition: attachment; {name}\r\n"
    if rng.random() < 0.3:
        return text(rng, rng.choice(["text/csv", "text/plain", "text/html"]), more=more)
    kind = rng.choice(["application/pdf", "application/octet-stream"])
    if rng.random() < 0.3:
        kind, more = f"{kind}; {name.replace('filename', 'name')}", rng.choice([more, ""])
    if rng.random() < 0.5:
        rows = b"iban,amount\r\n" + b"DE02120300000000202051,50\r\n" * rng.choice([1, 20])
        return leaf(kind, rows, rng.choice(["7bit", "quoted-printable", "base64"]), more)
    return leaf(kind, rng.randbytes(rng.choice([0, 1, 50, 400, 800])), "base64", more)


def multipart(rng, subtype, parts):
    form = rng.choice(["=_%s_%d", "%s-%d", "----=_%s.%d"])
    boundary = form % (subtype, rng.randrange(1000, 9999))
    body = b"".join(b"--%s\r\n%s\r\n" % (boundary.encode(), part) for part in parts)
    return (f'Content-Type: multipart/{subtype}; boundary="{boundary}"\r\n\r\n'.encode()
            + rng.choice([b"", b"", b"This is a MIME message.\r\n"]) + body
            + f"--{boundary}--\r\n".encode())


def html(rng):
    page = text(rng, "text/html", "<p>{}</p>")
    if rng.random() < 0.7:
        return page
    picture = leaf("image/gif", base64.b64decode("R0lGODlhAQABAAAAACw="), "base64",
                   "Content-ID: <logo@example.org>\r\n")
    return multipart(rng, "related", [page, picture])


def attached(rng):
    subtype = rng.choice(["rfc822", "rfc822", "global"])
    disposition = rng.choice(["", "Content-Disposition: inline\r\n"])
    head = f"Content-Type: message/{subtype}\r\n{disposition}\r\n"
    return head.encode() + letter(rng, nested=True)


def letter(rng, nested=False):
    body = text(rng)
    if rng.random() < 0.7:
        body = multipart(rng, "alternative", [body, html(rng)])
    if not nested and rng.random() < 0.75:
        makers = rng.choices([attachment, attached, text], [6, 1, 1], k=rng.randint(1, 2))
        body = multipart(rng, "mixed", [body, *(make(rng) for make in makers)])
    return header(rng) + b"MIME-Version: 1.0\r\n" + body
