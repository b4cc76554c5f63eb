"""Made-up text and mail of any size, the same in every run."""
import random

ENGLISH = ("the of and to a in that is was for on with as it by at from this report meeting "
           "quarter figures customer delivery schedule agreed tomorrow, attached. however, "
           "signature message between").split()
MIXED = ("это и в не на что для письмо отчёт встреча завтра, подпись получатель сообщение. "
         "我们 明天 会议 报告， 签名 邮件 已经收到。 请确认 客户 交付时间 2024 cbind").split()


def prose(size: int, words: list[str] = ENGLISH, line_end: str = "\n") -> bytes:
    """Exactly `size` bytes, in paragraphs with lines of up to about 72 columns."""
    choose = random.Random(1)
    lines = []
    # So many lines that a branch predictor cannot learn them.
    for _ in range(min(size // 20 + 1, 20000)):
        line = choose.choice(words)
        while len(line) < 62:
            line += " " + choose.choice(words)
        lines.append(line + line_end * (2 if choose.random() < 0.2 else 1))
    sample = "".join(lines).encode()
    copies, rest = divmod(size - len(line_end), len(sample))
    text = sample * copies + sample[:rest].decode(errors="ignore").rstrip().encode()
    return text.ljust(size - len(line_end), b".") + line_end.encode()


def mail(size: int) -> bytes:
    """A plain message whose body has `size` bytes."""
    return ("From: Ada <ada@example.org>\r\n"
            "To: Bob <bob@example.net>\r\n"
            "Subject: Figures for the quarter\r\n"
            "Date: Mon, 06 Jan 2025 10:00:00 +0000\r\n"
            "Message-ID: <20250106100000.1@example.org>\r\n"
            "MIME-Version: 1.0\r\n"
            "Content-Type: text/plain; charset=utf-8\r\n"
            "Content-Transfer-Encoding: 7bit\r\n"
            "\r\n").encode() + prose(size, line_end="\r\n")
