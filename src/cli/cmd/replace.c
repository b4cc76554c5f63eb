#include "cli/cmd/replace.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cmd/report.h"
#include "cli/field.h"

#define CODE_UNIT_MAX 4

/* `signing` is SIGN's result. NULL stands for any signer and key. */
static bool is_replaced(const struct found_block *block, const json_t *signing)
{
    const cbind_signature *signature = block->signature;
    if (!signature || signature->status == CBIND_STATUS_MALFORMED)
        return false;
    /* Several people may sign as one domain, each with a key of their own. */
    return !signing || (field_is(signing, "signer", signature->signer) &&
                        (block->is_stale || field_is(signing, "key", signature->key)));
}

static size_t count_replaced(const struct blocks *blocks, const json_t *signing)
{
    size_t count = 0;
    for (size_t i = 0; i < blocks->count; i++)
        count += is_replaced(&blocks->list[i], signing);
    return count;
}

/* Text that moves above the first remaining block would break that block's signature. */
static bool check_covered_text_stays(const struct blocks *blocks, const json_t *signing,
                                     struct fault *fault)
{
    bool text_moves = false;
    for (size_t i = 0; i < blocks->count; i++) {
        const struct found_block *block = &blocks->list[i];
        if (!is_replaced(block, signing))
            return !text_moves ||
                   fault_set(fault, FAULT_UNSIGNED_TEXT,
                             "text stands between your signature and the block at line %" PRIu64
                             ", which is not yours; move that text, or use `cbind strip`",
                             block->segment->line);
        text_moves |= block->text_follows;
    }
    return true;
}

static bool has_start_line(struct input *input, uint64_t position, size_t unit)
{
    uint8_t bytes[CODE_UNIT_MAX * sizeof CBIND_START_LINE];
    size_t size = 0;
    input_seek(input, position);
    if (!input_read(input, bytes, unit * strlen(CBIND_START_LINE), &size, &(struct fault){0}))
        return false;
    size_t narrow = 0;
    for (size_t i = 0; i < size; i++) {
        if (bytes[i])
            bytes[narrow++] = bytes[i];
    }
    return words_equal((const char *)bytes, narrow, CBIND_START_LINE);
}

/*
 * Turns a block's range in the decoded text into bytes of the input. Blocks and line ends are
 * ASCII, so the distance from the end only scales with the size of a code unit. Any other character
 * behind the block upsets that, and then its start line is not found.
 */
static bool locate_in_input(const struct blocks *blocks, const struct found_block *block,
                            struct input *input, struct byte_range *range, struct fault *fault)
{
    if (!blocks->is_decoded)
        return true;
    uint64_t size = blocks->text_size;
    for (size_t unit = 1; unit <= CODE_UNIT_MAX; unit *= 2) {
        if ((size - range->start) * unit > input->size ||
            !has_start_line(input, input->size - (size - block->segment->offset) * unit, unit))
            continue;
        range->start = input->size - (size - range->start) * unit;
        range->end = input->size - (size - range->end) * unit;
        return true;
    }
    return fault_set(fault, FAULT_UNSIGNED_TEXT,
                     "text follows the block at line %" PRIu64 ", which therefore cannot be "
                     "replaced in this charset; move that text above it, or use `cbind strip`",
                     block->segment->line);
}

/* Fills in a range for each replaced block, but one for all of those that end the text. */
static bool find_ranges(const struct blocks *blocks, const json_t *signing, struct input *input,
                        struct byte_range *ranges, size_t *count, struct fault *fault)
{
    const struct found_block *list = blocks->list;
    size_t tail = blocks->count;
    while (tail > 0 && is_replaced(&list[tail - 1], signing) && !list[tail - 1].text_follows)
        tail--;
    for (size_t i = 0; i <= tail && i < blocks->count; i++) {
        if (!is_replaced(&list[i], signing))
            continue;
        struct byte_range *range = &ranges[(*count)++];
        if (i == tail)
            *range = (struct byte_range){list[i].before, blocks->text_size};
        else
            *range = (struct byte_range){list[i].segment->offset,
                                         list[i].text_follows ? list[i].after
                                                              : list[i + 1].segment->offset};
        if (!locate_in_input(blocks, &list[i], input, range, fault))
            return false;
    }
    return true;
}

static json_t *sign_without(struct task *task, const struct blocks *blocks, const json_t *signing,
                            struct fault *fault)
{
    struct backend_call *call = &task->call;
    struct byte_range *ranges = calloc(blocks->count + 1, sizeof *ranges);
    if (!ranges) {
        fault_no_memory(fault);
        return NULL;
    }
    json_t *result = NULL;
    call->omitted = ranges;
    if (check_covered_text_stays(blocks, signing, fault) &&
        find_ranges(blocks, signing, call->input, ranges, &call->omitted_count, fault)) {
        input_seek(call->input, 0);
        result = task_call(task, fault);
    }
    call->omitted = NULL;
    call->omitted_count = 0;
    free(ranges);
    return result;
}

/* Lack of memory here costs only the warning. */
static void warn_if_stale(const struct found_block *block, json_t *result)
{
    if (block->is_stale)
        json_array_append_new(json_object_get(result, "warnings"),
                              json_pack("{ss sI}", "code", WARNING_STALE_SIGNATURE, "line",
                                        (json_int_t)block->segment->line));
}

void replace_warn_of_stale(const struct blocks *blocks, json_t *result)
{
    for (size_t i = 0; i < blocks->count; i++)
        warn_if_stale(&blocks->list[i], result);
}

json_t *replace_signatures(struct task *task, const struct blocks *blocks, struct fault *fault)
{
    /*
     * Only a result tells which key a daemon picks. So first take all signatures for that key's, as
     * they usually are, and sign again if some turn out to be another's.
     */
    json_t *result = sign_without(task, blocks, NULL, fault);
    if (result && count_replaced(blocks, result) < count_replaced(blocks, NULL)) {
        json_t *first = result;
        result = task_reset_output(task, fault) ? sign_without(task, blocks, first, fault) : NULL;
        json_decref(first);
    }
    if (!result)
        return NULL;
    for (size_t i = 0; i < blocks->count; i++) {
        if (!is_replaced(&blocks->list[i], result))
            warn_if_stale(&blocks->list[i], result);
    }
    json_int_t replaced = (json_int_t)count_replaced(blocks, result);
    return task_add_member(result, "replaced", json_integer(replaced), fault);
}
