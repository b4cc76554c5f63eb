#include "mail/reason.h"

_Static_assert(MAIL_REASON_COUNT <= 64, "each reason is a bit of mail_result.reasons");

static const struct {
    const char *name;
    cbind_verdict verdict; /* of a message for which this is the most serious reason */
    const char *explanation;
} reasons[MAIL_REASON_COUNT] = {
    [MAIL_OK] = {"ok", CBIND_VERDICT_PASS, "the signature covers the whole message"},
    [MAIL_NO_MEMORY] = {"no-memory", CBIND_VERDICT_TEMPERROR,
                        "there is not enough memory for this message now"},
    [MAIL_INTERNAL] = {"internal", CBIND_VERDICT_TEMPERROR,
                       "a library failed, or a charset converter is not installed"},
    [MAIL_SIGNER_UNAVAILABLE] = {"signer-unavailable", CBIND_VERDICT_TEMPERROR,
                                 "the key process or the key's token does not answer now"},
    [MAIL_MALFORMED] = {"malformed", CBIND_VERDICT_NONE,
                        "the header or MIME structure is broken or can be read in two ways"},
    [MAIL_TOO_COMPLEX] = {"too-complex", CBIND_VERDICT_NONE,
                          "the message has too many parts, levels, header fields or blocks"},
    [MAIL_NO_AUTHOR] = {"no-author", CBIND_VERDICT_UNKNOWN,
                        "the message does not have exactly one From mailbox"},
    [MAIL_SIGNED_OR_ENCRYPTED] = {"signed-or-encrypted", CBIND_VERDICT_NONE,
                                  "the message is signed or encrypted with S/MIME or OpenPGP"},
    [MAIL_REPORT] = {"report", CBIND_VERDICT_NONE,
                     "the message is a report, such as a bounce or a read receipt"},
    [MAIL_NO_TEXT] = {"no-text", CBIND_VERDICT_NONE,
                      "the message has no plain text part of its own"},
    [MAIL_UNDECODABLE] =
        {"undecodable", CBIND_VERDICT_NONE,
         "the text does not fit its charset or transfer encoding, or one of them is unknown"},
    [MAIL_NO_KEY] = {"no-key", CBIND_VERDICT_NONE, "there is no private key for the From domain"},
    [MAIL_DKIM_SIGNED] = {"dkim-signed", CBIND_VERDICT_NONE,
                          "the message has a DKIM signature, which signing would break"},
    [MAIL_ALREADY_SIGNED] = {"already-signed", CBIND_VERDICT_NONE,
                             "our own signature already covers the message"},
    [MAIL_UNCLOSED_BLOCK] =
        {"unclosed-block", CBIND_VERDICT_NONE,
         "the text ends inside an unclosed block, which would swallow the signature"},
    [MAIL_NO_SIGNATURE] = {"no-signature", CBIND_VERDICT_NONE, "the text has no signature"},
    [MAIL_QUOTED_SIGNATURE] = {"quoted-signature", CBIND_VERDICT_NONE,
                               "the message is unsigned, and quotes another message's signature"},
    [MAIL_OTHER_SIGNER] = {"other-signer", CBIND_VERDICT_UNKNOWN,
                           "the text has a signature, but none by the From domain"},
    [MAIL_NOT_MAIL_SIGNATURE] = {"not-mail-signature", CBIND_VERDICT_UNKNOWN,
                                 "the From domain's signature was made for a text, not for mail"},
    [MAIL_UNKNOWN_KEY] = {"unknown-key", CBIND_VERDICT_UNKNOWN, "the signature's key is not known"},
    [MAIL_KEY_UNAVAILABLE] = {"key-unavailable", CBIND_VERDICT_TEMPERROR,
                              "the signature's key cannot be looked up now"},
    [MAIL_REVOKED] = {"revoked", CBIND_VERDICT_FAIL, "the signature's key has been withdrawn"},
    [MAIL_MALFORMED_SIGNATURE] = {"malformed-signature", CBIND_VERDICT_FAIL,
                                  "the signature block is damaged"},
    [MAIL_BAD_SIGNATURE] = {"bad-signature", CBIND_VERDICT_FAIL,
                            "the named key did not make the signature"},
    [MAIL_MODIFIED] = {"modified", CBIND_VERDICT_FAIL, "the text is not the text that was signed"},
    [MAIL_EXPIRED] = {"expired", CBIND_VERDICT_FAIL,
                      "the signature has expired, or is dated in the future"},
    [MAIL_AUTHOR_CHANGED] = {"author-changed", CBIND_VERDICT_PARTIAL, "the From field changed"},
    [MAIL_TEXT_ABOVE] =
        {"text-above", CBIND_VERDICT_PARTIAL,
         "unsigned text, such as a banner or a list's header, stands above the signed text"},
    [MAIL_FROM_ESCAPED] = {"from-escaped", CBIND_VERDICT_PARTIAL,
                           "a line that starts with \"From \" got a \">\", as in a mailbox file"},
    [MAIL_LAYOUT_CHANGED] = {"layout-changed", CBIND_VERDICT_PARTIAL,
                             "the signed words are here, but lines were joined, broken or padded, "
                             "or the layout changed in another way"},
    [MAIL_RECIPIENTS_CHANGED] = {"recipients-changed", CBIND_VERDICT_PARTIAL,
                                 "the To or Cc field changed"},
    [MAIL_REPLY_TO_CHANGED] = {"reply-to-changed", CBIND_VERDICT_PARTIAL,
                               "the Reply-To, Mail-Reply-To or Mail-Followup-To field changed"},
    [MAIL_SUBJECT_CHANGED] = {"subject-changed", CBIND_VERDICT_PARTIAL, "the subject changed"},
    [MAIL_DATE_CHANGED] = {"date-changed", CBIND_VERDICT_PARTIAL, "the Date field changed"},
    [MAIL_MESSAGE_ID_CHANGED] = {"message-id-changed", CBIND_VERDICT_PARTIAL,
                                 "the Message-ID field changed"},
    [MAIL_THREAD_CHANGED] = {"thread-changed", CBIND_VERDICT_PARTIAL,
                             "the In-Reply-To or References field changed"},
    [MAIL_STRUCTURE_CHANGED] = {"structure-changed", CBIND_VERDICT_PARTIAL,
                                "a part was added, removed, moved, renamed or given another type"},
    [MAIL_HTML_CHANGED] = {"html-changed", CBIND_VERDICT_PARTIAL,
                           "the HTML version of the text changed"},
    [MAIL_ATTACHMENT_CHANGED] = {"attachment-changed", CBIND_VERDICT_PARTIAL,
                                 "an attachment or another part changed"},
    [MAIL_TEXT_ADDED] =
        {"text-added", CBIND_VERDICT_PARTIAL,
         "unsigned text, such as a list footer, stands behind the signature or outside the parts"},
    [MAIL_SPACING_CHANGED] =
        {"spacing-changed", CBIND_VERDICT_PARTIAL,
         "the line breaks of flowed text changed, which can join or split words"},
    [MAIL_QUOTE_CHANGED] = {"quote-changed", CBIND_VERDICT_PARTIAL,
                            "the text between an earlier block and the signature changed"},
    [MAIL_ENCODING_CHANGED] =
        {"encoding-changed", CBIND_VERDICT_PARTIAL,
         "the text's charset or encoding changed in a way that some mail readers show"},
    [MAIL_OTHER_CHANGE] =
        {"other-change", CBIND_VERDICT_PARTIAL,
         "the rest of the message does not match the signature, which cannot tell where"},
    [MAIL_LINE_BROKEN] =
        {"line-broken", CBIND_VERDICT_PARTIAL,
         "a long line is broken, as a relay does it, which can change what readers show"},
    [MAIL_AMBIGUOUS] = {"ambiguous", CBIND_VERDICT_PARTIAL,
                        "mail readers show this message in different ways, and its "
                        "older signature cannot tell which was meant"},
    [MAIL_TEXT_ONLY] = {"text-only", CBIND_VERDICT_PARTIAL,
                        "the text of a signed mail is here, without the rest of that mail"},
};

const char *mail_reason_name(enum mail_reason reason)
{
    return reasons[reason].name;
}

const char *mail_reason_explanation(enum mail_reason reason)
{
    return reasons[reason].explanation;
}

bool mail_reason_is_failure(enum mail_reason reason)
{
    return reason == MAIL_NO_MEMORY || reason == MAIL_INTERNAL || reason == MAIL_SIGNER_UNAVAILABLE;
}

cbind_verdict reason_verdict(enum mail_reason reason)
{
    return reasons[reason].verdict;
}

enum mail_reason reason_from_mime(enum mime_status status)
{
    static const enum mail_reason by_status[] = {
        [MIME_OK] = MAIL_OK,
        [MIME_NO_MEMORY] = MAIL_NO_MEMORY,
        [MIME_INTERNAL] = MAIL_INTERNAL,
        [MIME_MALFORMED] = MAIL_MALFORMED,
        [MIME_TOO_COMPLEX] = MAIL_TOO_COMPLEX,
        [MIME_UNDECODABLE] = MAIL_UNDECODABLE,
    };
    return by_status[status];
}

enum mail_reason reason_from_library(cbind_code code)
{
    switch (code) {
    case CBIND_OK:
        return MAIL_OK;
    case CBIND_E_TOO_LARGE:
        return MAIL_TOO_COMPLEX;
    case CBIND_E_INVALID_UTF8:
        return MAIL_UNDECODABLE;
    case CBIND_E_UNCLOSED_BLOCK:
        return MAIL_UNCLOSED_BLOCK;
    case CBIND_E_MEMORY:
    case CBIND_E_STOPPED:
        return MAIL_NO_MEMORY;
    default:
        return MAIL_INTERNAL;
    }
}
