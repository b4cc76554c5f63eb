"""Header fields: folds, comments, quotes (RFC 5322), encoded words (RFC 2047), and which stand."""
import base64
import email.header
import hashlib
import re

from readers import peers, tree
from readers.rewrites.charsets import other_charset
from readers.rewrites.dice import kind
from readers.tree import CRLF, Field

SHOWN = peers.FIELDS + peers.LABEL_2_FIELDS
ADDRESSES = ["from", "to", "cc", "reply-to", "mail-reply-to", "mail-followup-to"]
MIME = ["content-type", "content-disposition", "content-transfer-encoding", "content-id",
        "mime-version"]
ENCODED_WORD = rb"=\?[^?]+\?[bqBQ]\?[^?]*\?="
# A display name: the words and quoted strings before a `<`, or before a group's colon.
PHRASE = rb'(?:(?<=[,:] )|(?<=\A ))(?:"(?:[^"\\]|\\.)*"|[^"<>,:;()@])+?(?= <|:)'
UNBOUND = [b"Sender: ceo@example.com", b"Resent-From: ceo@example.com", b"Bcc: eve@example.net",
           b"Received: by mx.example.net;\r\n Mon, 5 Jan 2026 10:00:01 +0000", b"X-Empty:",
           b"Resent-To: eve@example.net", b"X-Note: a\r\n \r\n Subject: other", b"Lines: 1",
           b"X-Note: a\x0bSubject: other", b"X-Note: a\x0c\x0cb", b"X-Note: a\xc2\x85Cc: e@x",
           b"X-Note: a\xe2\x80\xa8Subject: other", b"From : ceo@example.com", b"Subject : other",
           b"Content-Language: de", b"Content-Encoding: gzip", b"Encoding: 1 TEXT", b"--x: y",
           b"X-Content-Type: text/html", b"Content-Name: other.exe", b"X-\xc3\xa9: 1", b": none"]


def decoded(value):
    """Raises ValueError for bytes outside an encoded word that are not UTF-8, or a bad word."""
    def word(found):
        (data, label), = email.header.decode_header(found[0])
        if label is None:
            raise ValueError("Python does not take it for an encoded word")
        return data.decode(label)
    return re.sub(ENCODED_WORD.decode(), word, re.sub(r"(?<=\?=)\s+(?==\?)", "", value.decode()))


def encoded_word(label, data, dice):
    if dice.chance(0.5):
        return b"=?%s?%s?%s?=" % (label, dice.case(b"b"), base64.b64encode(data))
    unsafe = dice.choice([rb"[^A-Za-z0-9 ]"] * 2 + [rb"[^!-<>@-^`-~ ]", rb"(?s)."])
    payload = re.sub(unsafe, lambda found: tree.escape(found[0]), data).replace(b" ", b"_")
    return b"=?%s?%s?%s?=" % (label, dice.case(b"q"), payload)


def encoded_words(text, dice):
    """One or more words, cut between characters or, at times, inside one."""
    if dice.chance(0.15):
        words = [(b"utf-8", piece) for piece in dice.cut(text.encode(), 3)]
    else:
        words = [other_charset(piece, dice, dice.chance(0.3)) if dice.chance(0.4)
                 else (b"utf-8", piece.encode()) for piece in dice.cut(text, dice.randint(1, 3))]
    gap = dice.choice([b" ", b" ", b"\r\n ", b"\t", b"  ", b""])
    return gap.join(encoded_word(label, data, dice) for label, data in words)


@kind
def folding(root, dice):
    field = dice.target(root.named(*SHOWN, *MIME))
    if dice.chance(0.3):
        field.value = dice.insert(field.value, dice.choice([b"\r\n ", b"\r\n\t"]))
    else:
        field.value = dice.insert(field.value, dice.choice([CRLF, CRLF, b"\r\n \r\n"]), rb"[ \t]")


@kind
def field_padding(root, dice):
    field = dice.target(root.named(*SHOWN, *MIME))
    padding = dice.choice([b" ", b" ", b"\t", b"\t", b" " * 1000, b"\r\n ", b"\x0b", b"\xc2\xa0"])
    field.value = dice.choice([
        lambda: dice.insert(field.value, padding, rb"[ <>@,;:=/()\"]|(?<=[<@,;:=/(\"])|\Z"),
        lambda: dice.replace(field.value, rb" ", lambda _: dice.choice([padding, b""])),
    ])()


@kind
def field_case(root, dice):
    field = dice.target(root.named(*SHOWN, *MIME))
    if dice.chance(0.3):
        field.name = dice.case(field.name) + dice.choice([b"", b"", b" ", b"\t"])
    else:
        field.value = dice.replace(field.value, rb"@[\w.-]+|[A-Za-z][\w-]*", dice.case)


@kind
def comments(root, dice):
    field = dice.target(root.named(*SHOWN, *MIME))
    if b"(" in field.value and dice.chance(0.7):
        field.value = dice.replace(field.value, rb"\([^()]*\)", lambda old: dice.choice([
            b"", b" %s " % old, b"( %s )" % old[1:-1], b"(\\%s" % old[1:], b"(%s)" % old,
            b"(%s)" % encoded_words(old[1:-1].decode(), dice)]))
    else:
        comment = dice.choice([b"()", b"(x)", b" (x) ", b"(eve@example.net)", b"(a(b)\\))"])
        field.value = dice.insert(field.value, comment, rb"[ <>@,;]|\Z")


@kind
def quoting(root, dice):
    field = dice.target(field for field in root.named(*ADDRESSES) if re.search(PHRASE, field.value))
    field.value = dice.replace(field.value, PHRASE, lambda old: dice.choice([
        lambda: tree.quote(tree.unquote(old)), lambda: tree.unquote(old),
        lambda: b" ".join(map(tree.quote, tree.unquote(old).split())),
        lambda: b"".join(map(tree.quote, tree.unquote(old).split())),
        lambda: dice.replace(old, rb"[^ ]+", tree.quote),
        lambda: dice.insert(tree.quote(tree.unquote(old)), b"\\", rb"(?<=.)[\w ]"),
        lambda: dice.choice([b'"" %s', b'%s ""', b'%s""', b'" " %s']) % old])())


@kind
def address_form(root, dice):
    field = dice.target(root.named(*ADDRESSES))
    field.value = dice.replace(field.value, rb"<?[\w.+]+@[\w.-]+>?", lambda old: dice.choice([
        form % old.strip(b"<>") for form in (b"%s", b"<%s>", b"<%s>", b"< %s >", b'"" <%s>',
                                             b"<@relay.example:%s>", b"<%s>,", b"<%s.>", b"<<%s>>")
    ] + [re.sub(rb"([\w.+]+)@", rb'"\1"@', old), encoded_words(old.decode(), dice)]))


@kind
def encoded_subject(root, dice):
    field = dice.target(root.named("subject"))
    words = decoded(field.unfolded()).split(" ")
    start = dice.choice([0, dice.randrange(len(words))])
    end = dice.choice([len(words), dice.randint(start, len(words))])
    form = dice.choice(["%s"] * 4 + [" %s", "%s ", "%s\t", "\ufeff%s"])
    middle = form % " ".join(words[start:end])
    pieces = [" ".join(words[:start]).encode(), encoded_words(middle, dice),
              " ".join(words[end:]).encode()]
    field.value = b" " + b" ".join(filter(None, pieces))


@kind
def encoded_name(root, dice):
    def rewrite(old):
        text = decoded(tree.unquote(old))
        return dice.choice([encoded_words(text, dice)] * 3 + [
            tree.quote(text.encode()), tree.quote(encoded_words(text, dice))])
    field = dice.target(field for field in root.named(*ADDRESSES) if re.search(PHRASE, field.value))
    field.value = dice.replace(field.value, PHRASE, rewrite)


@kind
def encoded_elsewhere(root, dice):
    """Where RFC 2047 section 5 allows no encoded word."""
    field = dice.target(root.named("date", "message-id", "in-reply-to", "references", "content-id",
                                   "mail-reply-to", "mail-followup-to", "content-disposition"))
    field.value = dice.replace(field.value, dice.choice([rb"\S+", rb"\S.*"]),
                               lambda old: encoded_words(old.decode(), dice))


@kind
def malformed_word(root, dice):
    field = dice.target(field for field in root.named(*SHOWN, *MIME) if b"=?" in field.value)
    field.value = dice.replace(field.value, ENCODED_WORD, lambda old: dice.choice([
        lambda: re.sub(rb"\?(?=[bqBQ]\?)", b"*en?", old, count=1),
        lambda: re.sub(rb"=+\?=", b"?=", old), lambda: old.replace(b"_", b" "),
        lambda: re.sub(rb"=[0-9A-F]{2}", lambda found: found[0].lower(), old),
        lambda: old + dice.choice([b" =?utf-8?q??=", b" =?utf-8?q?_?=", b"=?utf-8?b??="]),
        lambda: dice.insert(old, b" "), lambda: decoded(old).encode()])())


@kind
def unbound_field(root, dice):
    part = dice.choice([root, root, dice.target(root.walk())])
    part.fields.insert(dice.choice([0, dice.randint(0, len(part.fields))]),
                       Field(*dice.choice(UNBOUND).split(b":", 1)))


@kind
def mbox_line(root, dice):
    return dice.choice([b"From ann@example.org Mon Jan  5 10:00:00 2026\r\n", b">From ann\r\n",
                        b"From ann@example.org\r\n Subject: other\r\n", b"\xef\xbb\xbf", CRLF,
                        b" \r\n", b"POST / HTTP/1.1\r\n"]) + bytes(root)


@kind
def content_fields(root, dice):
    """Those that describe the content as it was sent, and that gateways add or drop."""
    part = dice.target(root.walk())
    digest = base64.b64encode(hashlib.md5(part.body).digest())
    name, value = dice.choice([
        ("Content-MD5", digest), ("Content-MD5", b"AAAA"), ("Content-Length", b"5"),
        ("Content-Length", b"%d" % len(part.body)), ("MIME-Version", b"1.0 (x)"),
        ("MIME-Version", b"2.0"), ("X-MIME-Autoconverted", b"from 8bit to base64 by mx"),
        ("Content-Disposition", b"inline"), ("Content-Disposition", b"attachment"),
        ("Content-ID", b"<logo@example.org>"), ("Content-Description", b"other.exe")])
    part.set(name, value)


@kind
def duplicated_field(root, dice):
    field = dice.target(root.named(*SHOWN, *MIME))
    part = next(part for part in root.walk() if field in part.fields)
    value = dice.choice([field.value, b"", b" ", b" eve@example.net", b" text/html", b" base64"])
    part.fields.insert(dice.randint(0, len(part.fields)), Field(field.name, value))


@kind
def field_order(root, dice):
    dice.shuffle(dice.target(root.walk()).fields)


@kind
def dropped_or_renamed_field(root, dice):
    field = dice.target(root.named(*SHOWN, *MIME))
    part = next(part for part in root.walk() if field in part.fields)
    if field.key in SHOWN and dice.chance(0.5):
        field.name = dice.choice(SHOWN).encode()
    else:
        part.fields.remove(field)
