/* The forms, each made from a whole text in the plainest way, to hold the streaming code to. */
#ifndef FUZZ_FORMS_MODEL_H
#define FUZZ_FORMS_MODEL_H

#include <unicode/unorm2.h>
#include <unicode/uset.h>
#include <unicode/ustring.h>

#include "fuzz/lib_common.h"
#include "lib/scan.h"
#include "lib/utf8.h"

static void model_canonical(cbind_bytes input, struct text *out)
{
    text_say(out, "");
    for (size_t i = 0; i < input.size; i++) {
        bool is_cr = input.data[i] == '\r';
        text_add(out, is_cr ? (const uint8_t *)"\n" : input.data + i, 1);
        i += is_cr && i + 1 < input.size && input.data[i + 1] == '\n';
    }
}

/* ICU's own way to an older NFC: a filter on the characters' age. */
static const UNormalizer2 *model_nfc(void)
{
    static UNormalizer2 *nfc;
    if (!nfc) {
        UErrorCode status = U_ZERO_ERROR;
        USet *known = uset_openPattern(u"[:age=15.0:]", -1, &status);
        nfc = unorm2_openFiltered(unorm2_getNFCInstance(&status), known, &status);
        REQUIRE(U_SUCCESS(status));
    }
    return nfc;
}

/* Finds the first reason, if any, why the input has no exact form. */
static cbind_code model_refusal(cbind_bytes input, size_t combining_limit, size_t *offset)
{
    size_t run = 0;
    for (size_t at = 0, length = 0; at < input.size; at += length) {
        int32_t character = cbind_utf8_decode(input.data + at, input.size - at, &length);
        *offset = at;
        if (character < 0)
            return CBIND_E_INVALID_UTF8;
        run = unorm2_hasBoundaryBefore(model_nfc(), character) ? 0 : run + 1;
        if (run > combining_limit)
            return CBIND_E_TOO_LARGE;
    }
    return CBIND_OK;
}

static void model_exact(const struct text *canonical, struct text *out)
{
    int32_t capacity = 9 * (int32_t)canonical->size + 1;
    UChar *wide = calloc(3 * (size_t)capacity, sizeof *wide);
    REQUIRE(wide);
    UChar *composed = wide + capacity;
    char *bytes = (char *)(composed + capacity);
    UErrorCode status = U_ZERO_ERROR;
    int32_t length = 0;
    u_strFromUTF8(wide, capacity, &length, canonical->data, (int32_t)canonical->size, &status);
    int32_t mark = wide[0] == 0xFEFF;
    length = unorm2_normalize(model_nfc(), wide + mark, length - mark, composed, capacity, &status);
    u_strToUTF8(bytes, capacity, &length, composed, length, &status);
    REQUIRE(U_SUCCESS(status));
    text_add(out, bytes, (size_t)length);
    free(wide);
}

static size_t model_skip_white(const struct text *text, size_t at, size_t *line_feeds)
{
    for (;; at++) {
        if (text->data[at] == '\xC2' && text->data[at + 1] == '\xA0')
            at++;
        else if (text->data[at] == '\n')
            ++*line_feeds;
        else if (text->data[at] != ' ' && text->data[at] != '\t')
            return at;
    }
}

/* Whether the line that holds the word at `at` starts with `>`. */
static bool model_is_quoted(const struct text *text, size_t at)
{
    size_t ignored = 0;
    while (at > 0 && text->data[at - 1] != '\n')
        at--;
    return text->data[model_skip_white(text, at, &ignored)] == '>';
}

static void model_relaxed(const struct text *exact, struct text *out)
{
    for (size_t at = 0; at < exact->size;) {
        size_t line_feeds = 0;
        size_t end = model_skip_white(exact, at, &line_feeds);
        if (end == at)
            text_add(out, exact->data + end++, 1);
        else if (at == 0 || end == exact->size)
            text_say(out, "");
        else if (line_feeds >= 2)
            text_say(out, "\n\n");
        else if (line_feeds == 1 && (model_is_quoted(exact, at) || model_is_quoted(exact, end)))
            text_say(out, "\n");
        else
            text_say(out, " ");
        at = end;
    }
}

static bool feed_former(void *former, const void *data, size_t size, cbind_error *error)
{
    return cbind_former_feed(former, data, size, error);
}

static void require_form(cbind_bytes input, cbind_form form, const cbind_limits *limits,
                         const struct text *expected, cbind_code refusal, size_t offset)
{
    static const size_t chunk_sizes[] = CHUNK_SIZES;
    for (size_t i = 0; i < sizeof chunk_sizes / sizeof *chunk_sizes; i++) {
        struct text got = {0};
        cbind_error error = {0};
        cbind_former *former = cbind_former_new(form, limits, text_add, &got, &error);
        REQUIRE(former);
        bool ok = feed_in_chunks(feed_former, former, input, chunk_sizes[i], &error) &&
                  cbind_former_finish(former, &error);
        REQUIRE(ok == (refusal == CBIND_OK) && error.code == refusal);
        REQUIRE(!ok || text_equal(&got, expected));
        if (refusal == CBIND_E_INVALID_UTF8)
            REQUIRE(strtoull(strrchr(error.message, ' '), NULL, 10) == offset);
        cbind_former_free(former);
        text_free(&got);
    }
}

/* Aborts unless all three forms agree with the model, however the input is split. */
static void require_forms_agree(cbind_bytes input, cbind_limits limits)
{
    struct text canonical = {0};
    struct text exact = {0};
    struct text relaxed = {0};
    size_t offset = 0;
    cbind_limits_resolve(&limits);
    cbind_code refusal = model_refusal(input, limits.combining, &offset);
    REQUIRE(refusal == CBIND_E_TOO_LARGE || cbind_utf8_valid(input) == (refusal == CBIND_OK));
    model_canonical(input, &canonical);
    if (refusal == CBIND_OK) {
        model_exact(&canonical, &exact);
        model_relaxed(&exact, &relaxed);
    }
    require_form(input, CBIND_FORM_CANONICAL, &limits, &canonical, CBIND_OK, 0);
    require_form(input, CBIND_FORM_EXACT, &limits, &exact, refusal, offset);
    require_form(input, CBIND_FORM_RELAXED, &limits, &relaxed, refusal, offset);
    text_free(&canonical);
    text_free(&exact);
    text_free(&relaxed);
}

/* Aborts unless this processor's scanner gives the answers of the portable one. */
static void require_scanners_agree(cbind_bytes input)
{
    const struct cbind_scanner *best = cbind_scanner_best();
    const struct cbind_scanner *plain = &cbind_scanner_portable;
    size_t size = input.size;
    uint8_t *data = exact_copy(input.data, size);
    uint8_t *got = exact_copy(data, size);
    uint8_t *expected = exact_copy(data, size);
    REQUIRE(best->find_keyword(data, size) == plain->find_keyword(data, size));
    REQUIRE(best->count_lines(data, size) == plain->count_lines(data, size));
    REQUIRE(best->span_stable(data, size) == plain->span_stable(data, size));
    REQUIRE(best->span_words(data, size) == plain->span_words(data, size));
    REQUIRE(best->span_unspaced(data, size) == plain->span_unspaced(data, size));
    size_t copied = plain->copy_with_lf(expected, data, size);
    REQUIRE(best->copy_with_lf(got, data, size) == copied && memcmp(got, expected, copied) == 0);
    for (int joins_lines = 0; joins_lines < 2; joins_lines++) {
        copied = plain->copy_plain(expected, data, size, joins_lines);
        REQUIRE(best->copy_plain(got, data, size, joins_lines) == copied);
        REQUIRE(memcmp(got, expected, copied) == 0);
    }
    free(data);
    free(got);
    free(expected);
}

#endif
