/*
 * Plain words for the codes in a result, for whatever shows one to a person. Each function takes a
 * code as the result spells it, and returns whole sentences in static ASCII, also for a code that
 * is NULL or comes from a later release.
 */
#ifndef OPS_EXPLAIN_H
#define OPS_EXPLAIN_H

#include <jansson.h>

#include "lib/cbind.h"

/* The warnings that this layer adds to the library's. */
#define WARNING_MISSING_CHARSET "missing-charset"
#define WARNING_PGP_SIGNED "pgp-signed"
#define WARNING_CR_LINE_ENDS "cr-line-ends"
#define WARNING_BARE_CR "bare-cr"
#define WARNING_SEARCH_LIMIT "search-limit"

/* A few words to stand before explain_verdict: "Signed and unchanged." */
const char *explain_verdict_title(const char *verdict);
const char *explain_verdict(const char *verdict);
/* `mail` is the signature's field of that name. */
const char *explain_status(const char *status, bool mail);
const char *explain_rejection(const char *reason);
const char *explain_warning(const char *code);
/* The code of each warning that a result can hold; NULL past the last. */
const char *explain_warning_code(size_t index);

/* What every view calls a `words` match. */
#define EXPLAIN_WORDS_MATCH "the same words, in another layout"
/* The status `modified` in a recovery, whose search has limits. It follows the subject. */
#define EXPLAIN_NOT_FOUND "is genuine, but the text that it signs was not found."

/*
 * Says what RECOVER's result holds, in an array of strings: one for each passage, one for the
 * unsigned rest if there is a passage, and one for each unverified signature. `text` is the input,
 * as UTF-8. A new reference, or NULL when out of memory.
 */
json_t *explain_recovery(const json_t *result, cbind_bytes text);
/*
 * For a recovery without a passage: whether its sentences are truer than the words for VERIFY's
 * `result`, which would deny a damaged block, or call a text changed that was found.
 */
bool explain_prefers_recovery(const json_t *result, const json_t *recovery);

#define EXPLAIN_TIME_SIZE 48

/* Writes "2026-01-01 09:30:00 UTC". False, with the bare seconds, outside the years 1970 to 9999.
 */
bool explain_time(char out[EXPLAIN_TIME_SIZE], int64_t seconds);

#endif
