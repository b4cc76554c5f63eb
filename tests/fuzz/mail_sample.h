/* The test key of vectors/mail, and a message with something in each topic of the label. */
#ifndef FUZZ_MAIL_SAMPLE_H
#define FUZZ_MAIL_SAMPLE_H

#include "mail/mail.h"

#define SAMPLE_TIME 1767225600

/* All steps of signing. The context is the one that the message was opened with. */
static inline enum mail_reason sign_mail(struct mail *mail, cbind_context *context,
                                         const struct mail_sign_options *how,
                                         const struct mail_plan **plan)
{
    cbind_bytes input;
    cbind_raw_signature raw;
    enum mail_reason reason = mail_sign_prepare(mail, how, &input);
    if (reason != MAIL_OK)
        return reason;
    if (!cbind_key_sign(context, how->key, input, &raw, NULL))
        return MAIL_INTERNAL;
    return mail_sign_complete(mail, (cbind_bytes){raw.data, raw.size}, plan);
}

static const char sample_key[] =
    "Signer: example.org\n"
    "Key: s1\n"
    "-----BEGIN PRIVATE KEY-----\n"
    "MC4CAQAwBQYDK2VwBCIEIMnMgHDtXhRXFMDVyyzymwKfiMlkymrsCLEZcxSPJxOT\n"
    "-----END PRIVATE KEY-----\n";

static const char sample_message[] =
    "From: \"Ann Berg\" <ann@example.org>\r\n"
    "To: Bob <bob@example.net>, team: cy@example.net (Cy);\r\n"
    "Cc: =?iso-8859-1?q?D=F6rte?= <d@example.net>\r\n"
    "Reply-To: desk@example.org\r\n"
    "Subject: =?utf-8?b?UHJpY2Vz?= for May\r\n"
    "Date: Thu, 01 Jan 2026 00:00:00 +0000\r\n"
    "Message-ID: <1@example.org>\r\n"
    "MIME-Version: 1.0\r\n"
    "Content-Type: multipart/mixed; boundary=\"outer\"\r\n"
    "\r\n"
    "MIME follows.\r\n"
    "--outer\r\n"
    "Content-Type: multipart/alternative; boundary=inner\r\n"
    "\r\n"
    "--inner\r\n"
    "Content-Type: text/plain; charset=iso-8859-1; format=flowed\r\n"
    "Content-Transfer-Encoding: quoted-printable\r\n"
    "\r\n"
    "Do not pay the caf=E9.\r\n"
    "--inner\r\n"
    "Content-Type: text/html; charset=utf-8\r\n"
    "\r\n"
    "<p>Do not pay the caf\xc3\xa9.</p>\r\n"
    "--inner--\r\n"
    "--outer\r\n"
    "Content-Type: application/pdf; name=\"may.pdf\"\r\n"
    "Content-Disposition: attachment; filename*=utf-8''may.pdf\r\n"
    "Content-Transfer-Encoding: base64\r\n"
    "\r\n"
    "JVBERi0xLjQKcHJpY2VzCg==\r\n"
    "--outer\r\n"
    "Content-Type: message/rfc822\r\n"
    "\r\n"
    "From: bob@example.net\r\n"
    "Subject: Prices?\r\n"
    "\r\n"
    "What do I owe?\r\n"
    "--outer--\r\n";

#endif
