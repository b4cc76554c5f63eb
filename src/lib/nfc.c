/*
 * NFC (UAX #15) as of Unicode 15.0. What the scanner knows to be in NFC passes in bulk. ICU, whose
 * C interface takes UTF-16, gets the stretches between.
 */
#include "lib/nfc.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unicode/uchar.h>
#include <unicode/ustring.h>
#include <unicode/utf16.h>
#include <unicode/utf8.h>

#include "lib/error.h"
#include "lib/output.h"

enum {
    BULK_MIN = 16,        /* bytes; a shorter stable span is not worth a call of ICU before it */
    SLOW_STRETCH = 64,    /* bytes to read singly before the scanner is asked again */
    PENDING_ENOUGH = 256, /* UTF-16 units to normalize at once */
    LONG_RUN = 32,        /* combining characters; more are sorted before ICU sees them */
    GROWTH = 3,           /* the most that NFC lengthens UTF-16, and the most bytes for one unit */
    BYTE_ORDER_MARK = 0xFEFF
};

bool cbind_nfc_init(struct cbind_nfc *nfc, size_t combining_limit, cbind_nfc_fn emit, void *arg,
                    cbind_error *error)
{
    /* ICU counts in 32 bits. */
    const size_t icu_limit = INT32_MAX / 64;
    UErrorCode status = U_ZERO_ERROR;
    memset(nfc, 0, offsetof(struct cbind_nfc, pending_storage));
    nfc->emit = emit;
    nfc->arg = arg;
    nfc->scanner = cbind_scanner_best();
    nfc->icu = unorm2_getNFCInstance(&status);
    nfc->combining_limit = combining_limit < icu_limit ? combining_limit : icu_limit;
    nfc->pending = CBIND_BUFFER_IN(nfc->pending_storage);
    return U_SUCCESS(status) ||
           CBIND_FAIL(error, CBIND_E_INTERNAL, "ICU has no NFC: %s", u_errorName(status));
}

void cbind_nfc_release(struct cbind_nfc *nfc)
{
    cbind_buffer_release(&nfc->pending);
}

static inline bool append_character(struct cbind_buffer *text, UChar32 character)
{
    if (U_IS_BMP(character))
        return cbind_buffer_append(text, &(UChar){(UChar)character}, sizeof(UChar));
    const UChar pair[] = {U16_LEAD(character), U16_TRAIL(character)};
    return cbind_buffer_append(text, pair, sizeof pair);
}

static int32_t length_of(const struct cbind_buffer *text)
{
    return (int32_t)(text->size / sizeof(UChar));
}

/* ---- Long runs of marks ---- */

struct mark {
    uint64_t order; /* the last starter before it, its combining class, its own place */
    UChar32 character;
};

static int compare_marks(const void *left, const void *right)
{
    const struct mark *a = left;
    const struct mark *b = right;
    return (a->order > b->order) - (a->order < b->order);
}

static UChar32 next_character(const UChar *text, int32_t *at)
{
    UChar unit = text[(*at)++];
    return U16_IS_LEAD(unit) ? U16_GET_SUPPLEMENTARY(unit, text[(*at)++]) : unit;
}

static bool decompose(const struct cbind_nfc *nfc, struct cbind_buffer *marks)
{
    uint64_t starter = 0;
    for (int32_t at = 0; at < length_of(&nfc->pending);) {
        const UChar *parts = (const UChar *)nfc->pending.data + at;
        UChar32 whole = next_character(nfc->pending.data, &at);
        UChar mapping[32];
        UErrorCode status = U_ZERO_ERROR;
        int32_t length = unorm2_getDecomposition(nfc->icu, whole, mapping, 32, &status);
        if (U_SUCCESS(status) && length > 0)
            parts = mapping;
        else
            length = U16_LENGTH(whole);
        for (int32_t part = 0; part < length;) {
            UChar32 character = next_character(parts, &part);
            uint64_t class = unorm2_getCombiningClass(nfc->icu, character);
            uint64_t place = marks->size / sizeof(struct mark);
            starter = class == 0 ? place : starter;
            struct mark mark = {starter << 36 | class << 28 | place, character};
            if (!cbind_buffer_append(marks, &mark, sizeof mark))
                return false;
        }
    }
    return true;
}

/*
 * ICU orders marks by insertion, in time that grows with the square of their number. Text that is
 * already decomposed and in order has the same NFC, and takes it linear time.
 */
static bool order_marks(struct cbind_nfc *nfc)
{
    struct cbind_buffer list = {0};
    bool ok = decompose(nfc, &list);
    struct mark *marks = list.data;
    size_t count = list.size / sizeof *marks;
    if (ok && count > 0) {
        qsort(marks, count, sizeof *marks, compare_marks);
        nfc->pending.size = 0;
        for (size_t i = 0; ok && i < count; i++)
            ok = append_character(&nfc->pending, marks[i].character);
    }
    cbind_buffer_release(&list);
    return ok;
}

/* ---- Normalizing ---- */

/* `space` has room for the text in NFC, and behind it for that in UTF-8. */
static UErrorCode emit_normalized(struct cbind_nfc *nfc, UChar *space, int32_t capacity)
{
    UErrorCode status = U_ZERO_ERROR;
    const UChar *text = nfc->pending.data;
    int32_t length = length_of(&nfc->pending);
    if (unorm2_spanQuickCheckYes(nfc->icu, text, length, &status) < length) {
        length = unorm2_normalize(nfc->icu, text, length, space, capacity, &status);
        text = space;
    }
    char *bytes = (char *)(space + capacity);
    int32_t size = 0;
    u_strToUTF8(bytes, capacity * GROWTH, &size, text, length, &status);
    if (U_SUCCESS(status))
        nfc->emit(nfc->arg, (const uint8_t *)bytes, (size_t)size);
    return status;
}

/* Call it only where the next character cannot join what is pending. */
static bool flush(struct cbind_nfc *nfc, cbind_error *error)
{
    if (nfc->pending.size == 0)
        return true;
    if (nfc->has_long_run && !order_marks(nfc))
        return CBIND_FAIL_MEMORY(error);
    UChar storage[2560];
    struct cbind_buffer space = CBIND_BUFFER_IN(storage);
    int32_t capacity = length_of(&nfc->pending) * GROWTH;
    if (!cbind_buffer_reserve(&space, (size_t)capacity * (sizeof(UChar) + GROWTH)))
        return CBIND_FAIL_MEMORY(error);
    UErrorCode status = emit_normalized(nfc, space.data, capacity);
    cbind_buffer_release(&space);
    nfc->pending.size = 0;
    nfc->has_long_run = false;
    if (status == U_MEMORY_ALLOCATION_ERROR)
        return CBIND_FAIL_MEMORY(error);
    return U_SUCCESS(status) ||
           CBIND_FAIL(error, CBIND_E_INTERNAL, "ICU cannot normalize: %s", u_errorName(status));
}

static bool fail_invalid(const struct cbind_nfc *nfc, cbind_error *error)
{
    return CBIND_FAIL(error, CBIND_E_INVALID_UTF8, "the text is not UTF-8 at offset %" PRIu64,
                      nfc->offset);
}

bool cbind_nfc_is_too_new(int32_t character)
{
    /* ICU 72 and 73 have Unicode 15.0, and configure refuses older ones. */
    if (U_ICU_VERSION_MAJOR_NUM <= 73 || character < 0x80)
        return false;
    UVersionInfo age;
    u_charAge(character, age);
    return age[0] > 15 || (age[0] == 15 && age[1] > 0);
}

/* NFC leaves an unassigned code point as it is, and neither joins nor reorders across it. */
static bool take_unassigned(struct cbind_nfc *nfc, UChar32 character, cbind_error *error)
{
    if (!flush(nfc, error))
        return false;
    uint8_t bytes[U8_MAX_LENGTH];
    size_t size = 0;
    U8_APPEND_UNSAFE(bytes, size, (uint32_t)character);
    nfc->emit(nfc->arg, bytes, size);
    nfc->combining = 0;
    return true;
}

static inline bool take_character(struct cbind_nfc *nfc, cbind_bytes *input, cbind_error *error)
{
    UChar32 character = cbind_utf8_read(&nfc->reader, input);
    if (character == CBIND_UTF8_MORE)
        return true;
    if (character == CBIND_UTF8_INVALID)
        return fail_invalid(nfc, error);
    bool is_first = nfc->offset == 0;
    nfc->offset += (uint64_t)U8_LENGTH(character);
    if (is_first && character == BYTE_ORDER_MARK)
        return true;
    if (cbind_nfc_is_too_new(character))
        return take_unassigned(nfc, character, error);

    if (character < 0x80 || unorm2_hasBoundaryBefore(nfc->icu, character)) {
        nfc->combining = 0;
        if (length_of(&nfc->pending) >= PENDING_ENOUGH && !flush(nfc, error))
            return false;
    } else if (++nfc->combining > nfc->combining_limit) {
        return CBIND_FAIL(error, CBIND_E_TOO_LARGE,
                          "the text has more combining characters in a row than the limit of %zu",
                          nfc->combining_limit);
    }
    nfc->has_long_run |= nfc->combining > LONG_RUN;
    return append_character(&nfc->pending, character) || CBIND_FAIL_MEMORY(error);
}

/* Takes characters until at most `rest` bytes are left. */
static bool take_singly(struct cbind_nfc *nfc, cbind_bytes *input, size_t rest, cbind_error *error)
{
    while (input->size > rest)
        if (!take_character(nfc, input, error))
            return false;
    return true;
}

/* ---- Short segments ---- */

/* Its size, or 0 if it is too long, is invalid, or may go on in the next chunk. */
static size_t measure_segment(cbind_bytes input, size_t *slot)
{
    uint32_t hash = 0;
    for (size_t size = 0, length = 0; size <= CBIND_NFC_SEGMENT_MAX && size < input.size;
         size += length) {
        if (size > 0 && cbind_stable_size(input.data + size, input.size - size)) {
            *slot = hash / (UINT32_MAX / CBIND_NFC_SLOTS + 1);
            return size;
        }
        int32_t character = cbind_utf8_decode(input.data + size, input.size - size, &length);
        if (character == CBIND_UTF8_INVALID)
            break;
        hash = (hash + (uint32_t)character) * UINT32_C(0x9E3779B1);
    }
    return 0;
}

static void record_normal(void *arg, const uint8_t *data, size_t size)
{
    struct cbind_nfc_segment *segment = arg;
    memcpy(segment->normal + segment->normal_size, data, size);
    segment->normal_size += (uint8_t)size;
}

static bool normalize_segment(struct cbind_nfc *nfc, struct cbind_nfc_segment *segment,
                              cbind_bytes text, cbind_error *error)
{
    cbind_nfc_fn emit = nfc->emit;
    void *arg = nfc->arg;
    *segment = (struct cbind_nfc_segment){.size = (uint8_t)text.size};
    memcpy(segment->text, text.data, text.size);
    nfc->emit = record_normal;
    nfc->arg = segment;
    bool ok = take_singly(nfc, &text, 0, error) && flush(nfc, error);
    nfc->emit = emit;
    nfc->arg = arg;
    return ok;
}

/*
 * A text repeats the few segments that the scanner stops at, such as the Bengali letter YYA or a
 * Thai vowel with a tone mark. So ICU's answers are kept.
 */
static bool take_segment(struct cbind_nfc *nfc, cbind_bytes text, size_t slot,
                         struct cbind_output *output, cbind_error *error)
{
    struct cbind_nfc_segment *segment = &nfc->segments[slot];
    if ((nfc->filled_slots >> slot & 1) && segment->size == text.size &&
        memcmp(segment->text, text.data, text.size) == 0)
        nfc->offset += text.size;
    else if (!normalize_segment(nfc, segment, text, error))
        return false;
    nfc->filled_slots |= UINT64_C(1) << slot;
    cbind_output_put(output, segment->normal, segment->normal_size);
    return true;
}

/* ---- The stream ---- */

static bool has_boundary_at(const struct cbind_nfc *nfc, cbind_bytes input, size_t at)
{
    if (at == input.size)
        return false;
    int32_t character = cbind_utf8_decode(input.data + at, input.size - at, &(size_t){0});
    return character != CBIND_UTF8_INVALID &&
           (cbind_nfc_is_too_new(character) || unorm2_hasBoundaryBefore(nfc->icu, character));
}

/* Emits a span from the scanner, less the end that the next character may yet join. */
static void take_span(struct cbind_nfc *nfc, cbind_bytes *input, size_t size,
                      struct cbind_output *output)
{
    while (size > 0 && !has_boundary_at(nfc, *input, size))
        size = cbind_utf8_previous(input->data, size);
    cbind_output_put(output, input->data, size);
    nfc->offset += size;
    cbind_bytes_skip(input, size);
}

static bool emit_output(void *arg, const void *data, size_t size)
{
    const struct cbind_nfc *nfc = arg;
    nfc->emit(nfc->arg, data, size);
    return true;
}

/* Takes spans and the short segments between them by turns, for as far as that goes. */
static bool take_in_bulk(struct cbind_nfc *nfc, cbind_bytes *input, cbind_error *error)
{
    size_t span = nfc->scanner->span_stable(input->data, input->size);
    if (span < BULK_MIN)
        return true;
    if (!flush(nfc, error))
        return false;
    /* The later stages are faster on long pieces. */
    struct cbind_output output;
    cbind_output_init(&output, emit_output, nfc);
    for (;; span = nfc->scanner->span_stable(input->data, input->size)) {
        take_span(nfc, input, span, &output);
        size_t slot = 0;
        size_t size = measure_segment(*input, &slot);
        if (size == 0)
            return cbind_output_flush(&output);
        if (!take_segment(nfc, (cbind_bytes){input->data, size}, slot, &output, error))
            return false;
        cbind_bytes_skip(input, size);
    }
}

bool cbind_nfc_feed(struct cbind_nfc *nfc, cbind_bytes input, cbind_error *error)
{
    while (input.size > 0) {
        if (nfc->reader.size == 0 && !take_in_bulk(nfc, &input, error))
            return false;
        size_t rest = input.size > SLOW_STRETCH ? input.size - SLOW_STRETCH : 0;
        if (!take_singly(nfc, &input, rest, error))
            return false;
    }
    return true;
}

bool cbind_nfc_finish(struct cbind_nfc *nfc, cbind_error *error)
{
    return nfc->reader.size > 0 ? fail_invalid(nfc, error) : flush(nfc, error);
}
