#include "lib/cbind.h"

#define NAME_IN(names, value)                                                                      \
    ((size_t)(value) < sizeof(names) / sizeof((names)[0]) ? (names)[value] : "unknown")

const char *cbind_segment_kind_name(cbind_segment_kind kind)
{
    static const char *const names[] = {
        [CBIND_SEGMENT_TEXT] = "text",
        [CBIND_SEGMENT_BLOCK] = "block",
        [CBIND_SEGMENT_REJECTED] = "rejected",
    };
    return NAME_IN(names, kind);
}

const char *cbind_rejection_name(cbind_rejection reason)
{
    static const char *const names[] = {
        [CBIND_REJECT_NONE] = "none",
        [CBIND_REJECT_UNCLOSED] = "unclosed",
        [CBIND_REJECT_NESTED_START] = "nested-start",
        [CBIND_REJECT_NON_ASCII_HEADER] = "non-ascii-header",
        [CBIND_REJECT_INVALID_BASE64] = "invalid-base64",
        [CBIND_REJECT_TRUNCATED_BASE64] = "truncated-base64",
    };
    return NAME_IN(names, reason);
}

const char *cbind_warning_name(cbind_warning_code code)
{
    static const char *const names[] = {
        [CBIND_WARNING_NO_BLANK_BEFORE] = "no-blank-before",
        [CBIND_WARNING_NO_BLANK_AFTER] = "no-blank-after",
        [CBIND_WARNING_LOOKALIKE_DELIMITER] = "lookalike-delimiter",
        [CBIND_WARNING_UNSIGNED_TEXT] = "unsigned-text",
    };
    return NAME_IN(names, code);
}

const char *cbind_form_name(cbind_form form)
{
    switch (form) {
    case CBIND_FORM_CANONICAL:
        return "canonical";
    case CBIND_FORM_EXACT:
        return "exact";
    case CBIND_FORM_RELAXED:
        return "relaxed";
    case CBIND_FORM_WORDS:
        return "words";
    }
    return "unknown";
}

const char *cbind_algorithm_name(cbind_algorithm algorithm)
{
    switch (algorithm) {
    case CBIND_ALGORITHM_ED25519:
        return "Ed25519";
    case CBIND_ALGORITHM_ES256:
        return "ES256";
    case CBIND_ALGORITHM_PS256:
        return "PS256";
    case CBIND_ALGORITHM_NONE:
        return "none";
    }
    return "unknown";
}

const char *cbind_status_name(cbind_status status)
{
    static const char *const names[] = {
        [CBIND_STATUS_UNCHECKED] = "unchecked",
        [CBIND_STATUS_MALFORMED] = "malformed",
        [CBIND_STATUS_WRONG_SIGNER] = "wrong-signer",
        [CBIND_STATUS_TEMPERROR] = "temperror",
        [CBIND_STATUS_UNKNOWN_KEY] = "unknown-key",
        [CBIND_STATUS_REVOKED] = "revoked",
        [CBIND_STATUS_BAD_SIGNATURE] = "bad-signature",
        [CBIND_STATUS_MODIFIED] = "modified",
        [CBIND_STATUS_EXPIRED] = "expired",
        [CBIND_STATUS_WRONG_CONTEXT] = "wrong-context",
        [CBIND_STATUS_PASS] = "pass",
    };
    return NAME_IN(names, status);
}

const char *cbind_verdict_name(cbind_verdict verdict)
{
    static const char *const names[] = {
        [CBIND_VERDICT_NONE] = "none",       [CBIND_VERDICT_UNKNOWN] = "unknown",
        [CBIND_VERDICT_FAIL] = "fail",       [CBIND_VERDICT_TEMPERROR] = "temperror",
        [CBIND_VERDICT_PARTIAL] = "partial", [CBIND_VERDICT_PASS] = "pass",
    };
    return NAME_IN(names, verdict);
}

const char *cbind_match_name(cbind_match match)
{
    static const char *const names[] = {[CBIND_MATCH_NONE] = "none",
                                        [CBIND_MATCH_INTACT] = "intact",
                                        [CBIND_MATCH_WORDS] = "words"};
    return NAME_IN(names, match);
}

const char *cbind_repair_name(cbind_repair repair)
{
    /* In the order of the bits. */
    static const char *const names[] = {
        "text-above",         "text-below",   "quoted",        "indented",    "delimiter",
        "block-lines-joined", "block-layout", "text-in-block", "blank-lines", "white-space",
        "line-breaks",        "split-words",  "typography",
    };
    size_t bit = 0;
    while (bit < sizeof names / sizeof names[0] && (unsigned)repair != 1U << bit)
        bit++;
    return NAME_IN(names, bit);
}
