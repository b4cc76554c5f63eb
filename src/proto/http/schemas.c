#include "proto/http/schemas.h"

#include <string.h>

#include "mail/mail.h"
#include "ops/explain.h"
#include "util/fault.h"
#include "util/macros.h"

/* Defines a schema's `value`, from the function that names an enumeration's values. */
#define VALUES(function, name_of, type, first, last)                                               \
    static const char *function(size_t index)                                                      \
    {                                                                                              \
        return index + (first) <= (last) ? name_of((type)(index + (first))) : NULL;                \
    }

VALUES(verdicts, cbind_verdict_name, cbind_verdict, 0, CBIND_VERDICT_PASS)
VALUES(statuses, cbind_status_name, cbind_status, CBIND_STATUS_MALFORMED, CBIND_STATUS_PASS)
VALUES(segment_kinds, cbind_segment_kind_name, cbind_segment_kind, 0, CBIND_SEGMENT_REJECTED)
VALUES(rejections, cbind_rejection_name, cbind_rejection, CBIND_REJECT_UNCLOSED,
       CBIND_REJECT_TRUNCATED_BASE64)
VALUES(matches, cbind_match_name, cbind_match, CBIND_MATCH_INTACT, CBIND_MATCH_WORDS)
VALUES(mail_reasons, mail_reason_name, enum mail_reason, 0, MAIL_REASON_COUNT - 1)
VALUES(mail_places, mail_place_name, enum mail_place, 0, MAIL_PLACE_REWRITTEN_FROM)
VALUES(error_codes, fault_name, enum fault_code, FAULT_NONE + 1, FAULT_CODE_COUNT - 1)

static const char *algorithms(size_t index)
{
    static const cbind_algorithm all[] = {CBIND_ALGORITHM_ED25519, CBIND_ALGORITHM_ES256,
                                          CBIND_ALGORITHM_PS256};
    return index < COUNT_OF(all) ? cbind_algorithm_name(all[index]) : NULL;
}

static const char *forms(size_t index)
{
    static const cbind_form all[] = {CBIND_FORM_EXACT, CBIND_FORM_RELAXED};
    return index < COUNT_OF(all) ? cbind_form_name(all[index]) : NULL;
}

/* `auto` is a signer's choice, and no result. */
static const char *carriers(size_t index)
{
    static const enum mail_carrier all[] = {MAIL_CARRIER_BLOCK, MAIL_CARRIER_HEADER};
    return index < COUNT_OF(all) ? mail_carrier_names[all[index]] : NULL;
}

static const char *repairs(size_t index)
{
    const char *name = cbind_repair_name((cbind_repair)(1U << index));
    return strcmp(name, "unknown") == 0 ? NULL : name;
}

#define MEMBERS(...) .members = ((const struct member[]){__VA_ARGS__, {0}})
#define LIST MEMBER_LIST
#define NULLABLE MEMBER_NULLABLE
#define OPTIONAL MEMBER_OPTIONAL

/* clang-format off */
#define ALL_OF(schema) {NULL, schema, 0, NULL}
#define SIZE {"size", "integer", 0, "The bytes in the text, as UTF-8"}
#define SEGMENTS {"segments", "Segment", LIST, "The whole text, in order"}
#define WARNINGS {"warnings", "Warning", LIST, "They never change a verdict"}
#define HEADERS(flags) {"headers", "pair", LIST | (flags), "The block's headers: name and value"}
#define PAYLOAD_SIZE(flags) {"payload_size", "integer", flags, "The bytes in the block's payload"}
#define AUTHOR {"author", "string", NULLABLE, "The message's one From address"}
#define CARRIER {"carrier", "Carrier", NULLABLE, "Null without a signature"}
#define CAUSE \
    {"cause", "string", NULLABLE, "The field or line behind the reason, for people"}, \
    {"line", "integer", NULLABLE, "The line of that cause, from 1"}, \
    {"field", "string", NULLABLE, "The header field of that cause"}

const struct schema schemas[] = {
    {"Verdict", "Believe a text or a message only if this is pass.", .value = verdicts},
    {"Status", "What the check of one signature found.", .value = statuses},
    {"Algorithm", "A signature's algorithm.", .value = algorithms},
    {"Form", "What is signed; the relaxed form survives re-wrapping.", .value = forms},
    {"SegmentKind", "A rejected region began like a block, but is text.", .value = segment_kinds},
    {"Rejection", "Why a region is no block.", .value = rejections},
    {"WarningCode", "What a warning is about.", .value = explain_warning_code},
    {"Match", "The signed form was restored (intact), or these are " EXPLAIN_WORDS_MATCH ".",
     .value = matches},
    {"Repair", "What had to be set aside or undone to find a passage.", .value = repairs},
    {"MailReason", "Why a message is not signed or does not pass; else ok.", .value = mail_reasons},
    {"Carrier", "Where a mail signature travels.", .value = carriers},
    {"MailPlace", "How signed mail or text came into a message.", .value = mail_places},
    {"ErrorCode", "Why a request was refused.", .value = error_codes},

    {"Error", "A refusal.", MEMBERS(
        {"error", "ErrorCode", 0, "For programs"},
        {"message", "string", 0, "The cause, for people"})},
    {"Warning", "Something odd in the text.", MEMBERS(
        {"code", "WarningCode", 0, NULL},
        {"line", "integer", 0, "From 1"})},
    {"Segment", "A text, a block or a rejected region.", MEMBERS(
        {"kind", "SegmentKind", 0, NULL},
        {"offset", "integer", 0, "In bytes of UTF-8"},
        {"size", "integer", 0, "In bytes of UTF-8"},
        {"line", "integer", OPTIONAL, "Where a block or a rejected region starts, from 1"},
        {"reason", "Rejection", OPTIONAL, "Of a rejected region"},
        HEADERS(OPTIONAL), PAYLOAD_SIZE(OPTIONAL))},
    {"Signature", "Unless the status is pass, the rest is a stranger's claim.", MEMBERS(
        {"block", "integer", 0, "Its number among all blocks, from 1"},
        {"status", "Status", 0, NULL},
        {"problem", "string", NULLABLE, "Why it does not pass, for people"},
        {"signer", "string", NULLABLE, "A DNS name; null if the signature is malformed"},
        {"key", "string", NULLABLE, "The key's name; null if the signature is malformed"},
        {"algorithm", "Algorithm", NULLABLE, "Null if the signature is malformed"},
        {"form", "Form", NULLABLE, "Null if the signature is malformed"},
        {"created", "integer", NULLABLE, "Unix seconds"},
        {"expires", "integer", NULLABLE, "Unix seconds"},
        {"context", "string", NULLABLE, "Where the text belongs, such as its URL"},
        {"mail", "boolean", 0, "Whether it was made for a mail message"})},
    {"Digest", "The size and digest of the canonical form.", MEMBERS(
        {"size", "integer", 0, "In bytes"},
        {"sha256", "string", 0, "In hexadecimal"})},

    {"ParseResult", "How the text is made up.", .verb = "parse", MEMBERS(
        SIZE,
        {"utf8", "boolean", 0, "Whether all of the text is UTF-8"},
        {"canonical", "Digest", 0, NULL},
        SEGMENTS, WARNINGS)},
    {"VerifyResult", "The verdict on a text.", .verb = "verify", MEMBERS(
        {"verdict", "Verdict", 0, NULL},
        SIZE,
        {"covered", "integer", 0, "How many bytes from the start are signed"},
        {"signatures", "Signature", LIST, "In the order of their blocks"},
        SEGMENTS, WARNINGS)},
    {"AnnotateResult", "The verdict on a text, and a view of it.", .verb = "annotate", MEMBERS(
        ALL_OF("VerifyResult"),
        {"recovery", "Recovery", OPTIONAL, "With the parameter recover"})},
    {"SignResult", "Who signed the text.", .verb = "sign", MEMBERS(
        {"signer", "string", 0, "A DNS name"},
        {"key", "string", 0, "The key's name"},
        {"covered", "integer", 0, "How many bytes from the start are signed"},
        WARNINGS)},
    {"BindResult", "The new block.", .verb = "bind", MEMBERS(
        {"block", "integer", 0, "Its number among all blocks, from 1"},
        PAYLOAD_SIZE(0), WARNINGS)},
    {"CanonResult", "The text's canonical form.", .verb = "canon", MEMBERS(
        {"blocks", "integer", 0, "How many blocks the text had"},
        WARNINGS)},
    {"StripResult", "The text without its blocks.", .verb = "strip", MEMBERS(
        ALL_OF("CanonResult"))},
    {"ExtractResult", "One block.", .verb = "extract", MEMBERS(
        ALL_OF("BindResult"), HEADERS(0))},

    {"Extent", "A part of the input.", MEMBERS(
        {"offset", "integer", 0, "In bytes of UTF-8"},
        {"size", "integer", 0, "In bytes of UTF-8"},
        {"line", "integer", 0, "Its first line, from 1"},
        {"end_line", "integer", 0, "Its last line"})},
    {"FoundText", "Where a signature's text stands.", MEMBERS(
        ALL_OF("Extent"),
        {"match", "Match", 0, NULL})},
    {"Passage", "A text whose signature passes.", MEMBERS(
        ALL_OF("FoundText"),
        {"repairs", "Repair", LIST, NULL},
        {"depth", "integer", 0, "How many quotation marks (>) stand before its block"},
        {"block", "Extent", 0, "Where its block stands"},
        HEADERS(0),
        {"signature", "Signature", 0, NULL})},
    {"UnverifiedSignature", "A signature that gives no passage.", MEMBERS(
        ALL_OF("Signature"),
        {"line", "integer", 0, "The first line of its block, from 1"},
        {"end_line", "integer", 0, "The last line of its block"},
        {"text", "FoundText", NULLABLE, "If it has expired or has the wrong context"})},
    {"Recovery", "The signed passages in a text.", MEMBERS(
        SIZE,
        {"passages", "Passage", LIST, "In the order of their blocks; they may overlap"},
        {"unverified", "UnverifiedSignature", LIST, NULL},
        {"unsigned", "Extent", LIST, "All but the passages, their blocks and white space"},
        {"sentences", "string", LIST, "For people: one for each passage, then the rest"},
        WARNINGS)},
    {"RecoverResult", "The signed passages, and one of them alone.", .verb = "recover", MEMBERS(
        ALL_OF("Recovery"))},

    {"MailSignResult", "What was done to a message.", .verb = "mail-sign", MEMBERS(
        {"signed", "boolean", 0, "Whether the message was signed now"},
        {"reason", "MailReason", 0, NULL},
        {"explanation", "string", 0, "The reason, for people"},
        AUTHOR,
        {"signer", "string", NULLABLE, "Who signed"},
        {"key", "string", NULLABLE, "The name of the key that signed"},
        {"part", "string", NULLABLE, "The signed MIME part, numbered as in IMAP"},
        {"charset", "string", NULLABLE, "That part's charset"},
        {"encoding", "string", NULLABLE, "That part's transfer encoding"},
        {"recoded", "boolean", 0, "Whether a part was encoded anew"},
        CARRIER, CAUSE)},
    {"MailClaims", "What the deciding signature says of itself, unproven.", MEMBERS(
        {"signer", "string", NULLABLE, "A DNS name"},
        {"key", "string", NULLABLE, "The key's name"},
        {"algorithm", "Algorithm", NULLABLE, NULL},
        {"created", "integer", NULLABLE, "Unix seconds"},
        {"problem", "string", NULLABLE, "Why it does not pass, for people"})},
    {"MailChange", "A reason, with its explanation.", MEMBERS(
        {"reason", "MailReason", 0, NULL},
        {"explanation", "string", 0, "For people"})},
    {"MailField", "A header field that readers show.", MEMBERS(
        {"name", "string", 0, "From, To, Cc, Reply-To, Subject or Date"},
        {"value", "string", 0, "Decoded and unfolded"},
        {"changed", "boolean", NULLABLE, "Null if nothing is proven; false is proof only with pass"})},
    {"MailText", "The text of the part that bears the signature.", MEMBERS(
        {"above", "string", 0, "Unsigned; all of the text if nothing is proven"},
        {"signed", "string", NULLABLE, "What the signature covers, if it holds"},
        {"below", "string", 0, "Unsigned"})},
    {"MailVerdict", "The verdict on a message.", MEMBERS(
        {"verdict", "Verdict", 0, NULL},
        {"reason", "MailReason", 0, "The most serious one"},
        {"reasons", "MailReason", LIST, "Each that applies, the most serious first"},
        {"explanation", "string", 0, "The reason, for people"},
        AUTHOR,
        {"signer", "string", NULLABLE, "Who signed, if the verdict is pass or partial"},
        {"key", "string", NULLABLE, "The name of that signer's key"},
        {"created", "integer", NULLABLE, "When that key signed, in Unix seconds"},
        {"claims", "MailClaims", NULLABLE, NULL},
        CARRIER,
        {"changes", "MailChange", LIST | OPTIONAL, "With the parameter text"},
        {"fields", "MailField", LIST | OPTIONAL | NULLABLE, "Likewise; null if they are too long"},
        {"text", "MailText", OPTIONAL | NULLABLE, "Likewise; null if there is none, or too much"})},
    {"MailContained", "A signed message or passage inside a message.", MEMBERS(
        ALL_OF("MailVerdict"),
        {"where", "MailPlace", 0, NULL},
        {"part", "string", NULLABLE, "Numbered as in IMAP; null for the message itself"})},
    {"MailVerifyResult", "The verdict on a message.", .verb = "mail-verify", MEMBERS(
        ALL_OF("MailVerdict"),
        {"header", "string", 0, "The value for the field Content-Binding-Result"},
        {"contains", "MailContained", LIST, "They never raise the verdict"},
        {"contains_complete", "boolean", 0, "False if a limit stopped the search for those"},
        CAUSE)},

    {"Key", "A public key, as a JWK (RFC 7517).", MEMBERS(
        {"signer", "string", 0, "A DNS name"},
        {"key", "string", 0, "The key's name"},
        {"kid", "string", 0, "Its name in DNS; in one signer's set, the key's name"},
        {"use", "string", 0, "Always sig"},
        {"kty", "string", 0, "OKP, EC or RSA"},
        {"alg", "string", 0, "EdDSA, ES256 or PS256"},
        {"crv", "string", OPTIONAL, "Ed25519 or P-256"},
        {"x", "string", OPTIONAL, "Of an OKP or EC key"},
        {"y", "string", OPTIONAL, "Of an EC key"},
        {"n", "string", OPTIONAL, "Of an RSA key"},
        {"e", "string", OPTIONAL, "Of an RSA key"})},
    {"KeySet", "The public keys that are not revoked.", .verb = "keys", MEMBERS(
        {"keys", "Key", LIST, NULL})},
    {"SignerKeySet", "Those of one signer.", .verb = "signer-keys", MEMBERS(ALL_OF("KeySet"))},
    {"SignerInfo", "How a signer's keys are found.", .verb = "signer", MEMBERS(
        {"dns", "boolean", 0, "Whether DNS is asked for them when a request names this signer"})},
    {0},
};
/* clang-format on */
