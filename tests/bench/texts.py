"""Made-up text and mail of any size, the same in every run."""
import random

ENGLISH = ("the of and to a in that is was for on with as it by at from this report meeting "
           "quarter figures customer delivery schedule agreed tomorrow, attached. however, "
           "signature message between").split()
MIXED = ("это и в не на что для письмо отчёт встреча завтра, подпись получатель сообщение. "
         "我们 明天 会议 报告， 签名 邮件 已经收到。 请确认 客户 交付时间 2024 cbind").split()
# With marks about as often as in translated software, and some words as keyboards give them, which
# is not NFC: Bengali YYA as one character, a two-part vowel in parts, shadda before its vowel.
SCRIPTS = {name: words.split() for name, words in {
    "Hindi": "के है में की और से को का यह पर नहीं लिए हम कल बैठक रिपोर्ट ग्राहक हस्ताक्षर संदेश "
             "कृपया तिमाही आँकड़े ज़रूरी फ़ाइल प्राप्त भेजा गया है। किया, समय स्वीकार 2024",
    "Bengali": "এবং এই করে না থেকে জন্য আমরা আগামীকাল সভা প্রতিবেদন গ্রাহক স্বাক্ষর বার্তা অনুগ্রহ "
               "পাঠানো হবে। তারিখ, কোনো পৌঁছেছে হিসাব একটি সঙ্গে তার কাজ "
               "সম\u09df হ\u09dfেছে ২০২৪",
    "Tamil": "மற்றும் இந்த ஒரு என்று நாங்கள் நாளை கூட்டம் அறிக்கை வாடிக்கையாளர் கையொப்பம் செய்தி "
             "தயவுசெய்து அனுப்பப்பட்டது. காலாண்டு நேரம், கோப்பு இல்லை உள்ளது அது வேண்டும் புதிய "
             "விலை தேதி பெயர் ப\u0bc7\u0bbeது 2024",
    "Thai": "เราจะประชุมกันในวันจันทร์ รายงานประจำไตรมาส ลูกค้าได้รับสินค้าแล้ว "
            "กรุณาตรวจสอบลายเซ็น ข้อความนี้ส่งถึงผู้รับ และ กำหนดการจัดส่ง ตามที่ตกลงกันไว้ "
            "ขอบคุณครับ เอกสารแนบ ไม่สามารถเปิดแฟ้มได้ ตัวเลขของเดือนนี้ 2024",
    "Arabic": "في من على إلى أن هذا مع عن التي لا تم الاجتماع التقرير العميل التوقيع الرسالة غدًا، "
              "شكرًا. يُرجى المرفق أرقام الربع موعد التسليم بين كان بعد قبل كل وقد الشركة هذه "
              "أُرسلت خاصّة تعذ\u0651\u064eر 2024",
}.items()}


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
