/* The steps of a recovery: find the blocks, check their signatures, then search for their texts. */
#include <stdlib.h>

#include "lib/document.h"
#include "lib/error.h"
#include "lib/recover/headers.h"
#include "lib/recover/search.h"
#include "lib/recover/unsigned.h"

enum {
    BLOCKS_PER_SIGNATURE = 4, /* a thread quotes its earlier blocks again and again */
    HEADER_GUESSES_MAX = 32,  /* for one block */
    SPARE_CHECKS = 128,       /* of signatures, for all blocks' guesses after the first */
    WORK_MIN = 2 << 20,
    WORK_FOR_SHORT_MAX = 16 << 20,
    WORK_PER_SHORT_BYTE = 512,
    WORK_PER_BYTE = 8,
    MEMORY_PER_BYTE = 10,
    MEMORY_PER_BLOCK = 8192
};

struct found_block {
    cbind_finding finding;
    cbind_signature signature;
    struct cbind_block_repair repair;
    struct cbind_buffer repaired;
    cbind_document *document; /* of the repaired block alone; NULL if there is none */
    bool is_genuine;
    struct cbind_search search;
};

struct cbind_recovery {
    cbind_bytes text;
    struct cbind_restorer restorer;
    cbind_document *keys;
    struct cbind_buffer blocks; /* of struct found_block */
    struct cbind_buffer runs;   /* of cbind_extent */
    cbind_recovery_summary summary;
    bool has_started;
    bool has_result;
};

struct checker {
    cbind_find_key_fn find;
    const void *find_arg;
    const cbind_verify_options *options;
    size_t spare_checks;
};

static struct found_block *block_at(const cbind_recovery *recovery, size_t index)
{
    return (struct found_block *)recovery->blocks.data + index;
}

/* The bytes that each of the three searches may read: for foreign lines, words and guesses. */
static size_t work_allowed(cbind_bytes text)
{
    size_t work = WORK_MIN + text.size * WORK_PER_SHORT_BYTE;
    return (work < WORK_FOR_SHORT_MAX ? work : WORK_FOR_SHORT_MAX) + text.size * WORK_PER_BYTE;
}

size_t cbind_recovery_memory(size_t text_size, const cbind_limits *limits)
{
    enum { BLOCK_SIZE_MIN = 64 };
    cbind_limits resolved;
    cbind_limits_take(&resolved, limits, NULL);
    size_t blocks = text_size / BLOCK_SIZE_MIN;
    if (blocks / BLOCKS_PER_SIGNATURE >= resolved.signatures)
        blocks = resolved.signatures * BLOCKS_PER_SIGNATURE;
    return text_size * MEMORY_PER_BYTE + (blocks + 4) * MEMORY_PER_BLOCK;
}

/* ---- Finding the blocks ---- */

/*
 * A signature covers the text before the first block, so its text may end above other blocks. A
 * group is blocks of one depth with nothing between them.
 */
struct earlier_blocks {
    size_t count;
    struct cbind_region last;
    struct cbind_text_end group;
    struct cbind_text_end previous_group;
    struct cbind_text_end first_group;
};

static void note_region(struct earlier_blocks *earlier, cbind_bytes text,
                        const struct cbind_region *region)
{
    size_t depth = region->above.prefix.depth;
    if (earlier->count++ == 0) {
        earlier->first_group = earlier->previous_group = earlier->group = region->above;
    } else if (depth != earlier->group.prefix.depth ||
               !cbind_text_is_blank(
                   cbind_text_part(text, earlier->last.whole.end, region->whole.start), depth)) {
        earlier->previous_group = earlier->group;
        earlier->group = region->above;
    }
}

static void add_end(struct cbind_search *search, struct cbind_text_end end)
{
    for (size_t i = 0; i < search->end_count; i++)
        if (search->ends[i].offset == end.offset ||
            search->ends[i].prefix.depth != end.prefix.depth)
            return;
    search->ends[search->end_count++] = end;
}

static bool same_bytes(cbind_bytes a, cbind_bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

/* Tells whether an earlier block has the same payload, and whether one names the same key. */
static void compare_with_earlier(const cbind_recovery *recovery,
                                 const struct cbind_block_repair *repair, bool *is_copy,
                                 bool *has_known_key)
{
    for (size_t i = 0; i + 1 < recovery->summary.finding_count; i++) {
        const struct cbind_block_repair *other = &block_at(recovery, i)->repair;
        if (!other->is_readable || !same_bytes(other->signer, repair->signer) ||
            !same_bytes(other->key, repair->key))
            continue;
        *has_known_key = true;
        *is_copy |=
            same_bytes(cbind_buffer_bytes(&other->payload), cbind_buffer_bytes(&repair->payload));
    }
}

static bool prepare_block(cbind_recovery *recovery, struct found_block *block,
                          const struct earlier_blocks *earlier, cbind_error *error)
{
    const struct cbind_region *region = &block->repair.region;
    block->signature.block = earlier->count;
    block->search = (struct cbind_search){.restorer = &recovery->restorer,
                                          .text = recovery->text,
                                          .block = region->whole,
                                          .previous_block_end = earlier->last.whole.end};
    if (!block->repair.is_readable)
        return true;
    bool is_copy = false;
    bool has_known_key = false;
    compare_with_earlier(recovery, &block->repair, &is_copy, &has_known_key);
    add_end(&block->search, region->above);
    add_end(&block->search, earlier->group);
    /* A block that was copied under another text does not get the original's passage. */
    if (!is_copy) {
        add_end(&block->search, earlier->previous_group);
        add_end(&block->search, earlier->first_group);
    }
    if (has_known_key)
        return true;
    if (!cbind_repair_write(&block->repair, (cbind_bytes){0}, &block->repaired))
        return CBIND_FAIL_MEMORY(error);
    return cbind_document_feed(recovery->keys, block->repaired.data, block->repaired.size, error);
}

static bool add_block(cbind_recovery *recovery, struct cbind_block_repair *repair,
                      const struct earlier_blocks *earlier, cbind_error *error)
{
    size_t count = recovery->summary.finding_count;
    struct found_block block = {.repair = *repair};
    if (count / BLOCKS_PER_SIGNATURE >= recovery->restorer.limits.signatures)
        return CBIND_FAIL(error, CBIND_E_TOO_LARGE,
                          "the text has more signatures than the limit of %zu", count);
    if (!cbind_buffer_append(&recovery->blocks, &block, sizeof block))
        return CBIND_FAIL_MEMORY(error);
    *repair = (struct cbind_block_repair){0};
    recovery->summary.finding_count++;
    return prepare_block(recovery, block_at(recovery, count), earlier, error);
}

static bool find_blocks(cbind_recovery *recovery, cbind_error *error)
{
    struct cbind_region_finder finder = {.text = recovery->text};
    struct earlier_blocks earlier = {0};
    size_t work = work_allowed(recovery->text);
    for (struct cbind_region region; cbind_region_next(&finder, &region); earlier.last = region) {
        note_region(&earlier, recovery->text, &region);
        struct cbind_block_repair repair = {.text = recovery->text, .region = region};
        bool ok = (cbind_repair_read(&repair, &work) || CBIND_FAIL_MEMORY(error)) &&
                  (!repair.is_signature || add_block(recovery, &repair, &earlier, error));
        cbind_repair_release(&repair);
        if (!ok)
            return false;
    }
    recovery->summary.search_limit = work == 0;
    return cbind_document_finish(recovery->keys, error);
}

static bool start_recovery(cbind_recovery *recovery, const cbind_limits *limits, cbind_error *error)
{
    struct cbind_restorer *restorer = &recovery->restorer;
    if (!cbind_limits_take(&restorer->limits, limits, error))
        return false;
    restorer->spare = EVP_MD_CTX_new();
    if (!restorer->spare)
        return CBIND_FAIL_MEMORY(error);
    cbind_document_options options = {.limits = restorer->limits};
    /* Its blocks stand without blank lines between them. */
    options.limits.warnings = SIZE_MAX;
    recovery->keys = cbind_document_new(restorer->context, &options, error);
    return recovery->keys && find_blocks(recovery, error);
}

cbind_recovery *cbind_recovery_new(cbind_context *context, cbind_bytes text,
                                   const cbind_limits *limits, cbind_error *error)
{
    if (text.size > CBIND_RECOVER_TEXT_MAX) {
        cbind_error_set(error, CBIND_E_TOO_LARGE,
                        "the text is over the limit of %d bytes for a recovery",
                        CBIND_RECOVER_TEXT_MAX);
        return NULL;
    }
    cbind_recovery *recovery = cbind_allocate(sizeof *recovery, error);
    if (!recovery)
        return NULL;
    *recovery = (cbind_recovery){.text = {text.data ? text.data : (const uint8_t *)"", text.size},
                                 .restorer.context = context};
    if (start_recovery(recovery, limits, error))
        return recovery;
    cbind_recovery_free(recovery);
    return NULL;
}

const cbind_document *cbind_recovery_keys(const cbind_recovery *recovery)
{
    return recovery->keys;
}

/* ---- Checking the signatures ---- */

static void set_malformed(struct found_block *block)
{
    static const cbind_segment no_headers = {.kind = CBIND_SEGMENT_REJECTED};
    block->is_genuine = false;
    block->signature = (cbind_signature){.block = block->signature.block,
                                         .segment = &no_headers,
                                         .status = CBIND_STATUS_MALFORMED,
                                         .problem = "the block is damaged beyond repair"};
}

/* Gives the block the status that it has with these headers, if its text is the signed one. */
static bool check_with_headers(cbind_recovery *recovery, struct found_block *block,
                               cbind_bytes headers, const struct checker *checker,
                               cbind_error *error)
{
    struct cbind_buffer *repaired = &block->repaired;
    cbind_document_options options = {.limits = recovery->restorer.limits,
                                      .forms = CBIND_FORM_EXACT | CBIND_FORM_RELAXED};
    set_malformed(block);
    cbind_document_free(block->document);
    block->document = cbind_document_new(recovery->restorer.context, &options, error);
    repaired->size = 0;
    if (!block->document || !cbind_repair_write(&block->repair, headers, repaired))
        return CBIND_FAIL_MEMORY(error);
    cbind_error failure = {0};
    if (!cbind_document_feed(block->document, repaired->data, repaired->size, &failure) ||
        !cbind_document_finish(block->document, &failure) ||
        block->document->summary.signature_count != 1) {
        return failure.code != CBIND_E_MEMORY || CBIND_FAIL_MEMORY(error);
    }
    const struct cbind_signed_block *parsed = cbind_document_signed_block(block->document, 0);
    cbind_digests_assume(&block->document->digests, parsed->signature.form,
                         parsed->cose.digest.data);
    cbind_verdict verdict;
    if (!cbind_verify(block->document, checker->find, checker->find_arg, checker->options, &verdict,
                      error))
        return false;
    size_t number = block->signature.block;
    block->signature = *cbind_document_signature(block->document, 0);
    block->signature.block = number;
    block->is_genuine = block->signature.status > CBIND_STATUS_MODIFIED;
    return true;
}

static bool may_have_other_headers(const struct found_block *block)
{
    cbind_status status = block->signature.status;
    return status == CBIND_STATUS_MALFORMED || status == CBIND_STATUS_BAD_SIGNATURE;
}

static bool guess_headers(cbind_recovery *recovery, struct found_block *block,
                          struct checker *checker, cbind_error *error)
{
    struct cbind_buffer lines = {0};
    struct cbind_span left_out = {0};
    bool ok = true;
    for (size_t guess = 0; ok && guess < HEADER_GUESSES_MAX && may_have_other_headers(block) &&
                           (guess == 0 || cbind_spend(&checker->spare_checks, 1)) &&
                           cbind_headers_guess(&block->repair, guess, &lines, &left_out);
         guess++)
        ok = (!lines.failed || CBIND_FAIL_MEMORY(error)) &&
             check_with_headers(recovery, block, cbind_buffer_bytes(&lines), checker, error);
    cbind_buffer_release(&lines);
    /* The last guess may be no block at all. Without extra headers, its claims can be read. */
    if (ok && block->signature.status == CBIND_STATUS_MALFORMED) {
        ok = check_with_headers(recovery, block, (cbind_bytes){0}, checker, error);
        if (block->is_genuine)
            set_malformed(block);
    }
    if (block->is_genuine && left_out.end > left_out.start)
        cbind_repair_set_foreign(&block->repair, left_out);
    return ok;
}

static bool check_block(cbind_recovery *recovery, struct found_block *block,
                        struct checker *checker, cbind_error *error)
{
    set_malformed(block);
    if (!block->repair.is_readable)
        return true;
    if (!guess_headers(recovery, block, checker, error))
        return false;
    if (!block->is_genuine)
        return true;
    const struct cbind_signed_block *signed_block = cbind_document_signed_block(block->document, 0);
    block->search.target =
        (struct cbind_target){block->signature.form, signed_block->cose.digest.data,
                              cbind_buffer_bytes(&block->repaired)};
    block->search.words = signed_block->words.digest ? &signed_block->words : NULL;
    return true;
}

/* ---- Searching for the texts ---- */

static bool wants_search(const struct found_block *block, bool by_words)
{
    return block->is_genuine && block->search.passage.match == CBIND_MATCH_NONE &&
           (block->search.words || !by_words);
}

/* Each block gets an equal share of the work that is left, so that none can starve the others. */
static void search_texts(cbind_recovery *recovery, bool by_words)
{
    struct cbind_restorer *restorer = &recovery->restorer;
    size_t work = work_allowed(recovery->text);
    size_t waiting = 0;
    for (size_t i = 0; i < recovery->summary.finding_count; i++)
        waiting += wants_search(block_at(recovery, i), by_words);
    for (size_t i = 0; waiting > 0 && restorer->error.code == CBIND_OK; i++) {
        struct found_block *block = block_at(recovery, i);
        if (!wants_search(block, by_words))
            continue;
        restorer->work = work / waiting--;
        work -= restorer->work;
        (by_words ? cbind_search_by_words : cbind_search_by_guessing)(&block->search);
        work += restorer->work;
        recovery->summary.search_limit |= !restorer->work && wants_search(block, by_words);
    }
}

/* ---- The result ---- */

static void describe_block(struct found_block *block, struct cbind_line_counter *counter)
{
    const struct cbind_passage *passage = &block->search.passage;
    cbind_finding *finding = &block->finding;
    finding->signature = &block->signature;
    finding->depth = block->repair.region.above.prefix.depth;
    finding->match = passage->match;
    if (passage->match != CBIND_MATCH_NONE) {
        finding->text = cbind_extent_of(counter, passage->span);
        finding->repairs =
            passage->repairs | cbind_repair_list(&block->repair, block->search.target.block);
    } else if (block->is_genuine) {
        block->signature.status = CBIND_STATUS_MODIFIED;
        block->signature.problem = "the text that was signed is not above the block";
    }
    finding->block = cbind_extent_of(counter, block->repair.region.whole);
}

static void add_signed_spans(const struct found_block *block, struct cbind_buffer *list)
{
    struct cbind_span whole = block->repair.region.whole;
    struct cbind_span foreign = block->repair.foreign;
    if (foreign.start == foreign.end)
        foreign.start = foreign.end = whole.end;
    size_t depth = block->finding.depth;
    const struct cbind_signed_span spans[] = {{block->search.passage.span, depth},
                                              {{whole.start, foreign.start}, depth},
                                              {{foreign.end, whole.end}, depth}};
    cbind_buffer_append(list, spans, sizeof spans);
}

static void note_unsigned_neighbours(const cbind_recovery_summary *summary, cbind_finding *finding)
{
    if (summary->unsigned_count == 0 || finding->signature->status != CBIND_STATUS_PASS)
        return;
    if (summary->unsigned_runs[0].offset < finding->text.offset)
        finding->repairs |= CBIND_REPAIR_TEXT_ABOVE;
    if (summary->unsigned_runs[summary->unsigned_count - 1].offset >=
        finding->block.offset + finding->block.size)
        finding->repairs |= CBIND_REPAIR_TEXT_BELOW;
}

static bool sum_up(cbind_recovery *recovery, cbind_error *error)
{
    cbind_recovery_summary *summary = &recovery->summary;
    struct cbind_line_counter counter = {.text = recovery->text};
    struct cbind_buffer spans = {0};
    for (size_t i = 0; i < summary->finding_count; i++) {
        struct found_block *block = block_at(recovery, i);
        describe_block(block, &counter);
        if (block->signature.status == CBIND_STATUS_PASS) {
            summary->passage_count++;
            add_signed_spans(block, &spans);
        }
    }
    cbind_list_unsigned(recovery->text, spans.data, spans.size / sizeof(struct cbind_signed_span),
                        &recovery->runs);
    recovery->has_result = !spans.failed && !recovery->runs.failed;
    cbind_buffer_release(&spans);
    summary->unsigned_runs = recovery->runs.data;
    summary->unsigned_count = recovery->runs.size / sizeof(cbind_extent);
    for (size_t i = 0; i < summary->finding_count; i++)
        note_unsigned_neighbours(summary, &block_at(recovery, i)->finding);
    return recovery->has_result || CBIND_FAIL_MEMORY(error);
}

bool cbind_recover(cbind_recovery *recovery, cbind_find_key_fn find, const void *find_arg,
                   const cbind_verify_options *options, cbind_error *error)
{
    if (recovery->has_started)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "the recovery has already run");
    recovery->has_started = true;
    struct checker checker = {find, find_arg, options, SPARE_CHECKS};
    for (size_t i = 0; i < recovery->summary.finding_count; i++)
        if (!check_block(recovery, block_at(recovery, i), &checker, error))
            return false;
    search_texts(recovery, true);
    search_texts(recovery, false);
    const cbind_error *failure = &recovery->restorer.error;
    if (failure->code != CBIND_OK)
        return CBIND_FAIL(error, failure->code, "%s", failure->message);
    return sum_up(recovery, error);
}

const cbind_recovery_summary *cbind_recovery_result(const cbind_recovery *recovery)
{
    return recovery->has_result ? &recovery->summary : NULL;
}

const cbind_finding *cbind_recovery_finding(const cbind_recovery *recovery, size_t index)
{
    bool exists = recovery->has_result && index < recovery->summary.finding_count;
    return exists ? &block_at(recovery, index)->finding : NULL;
}

bool cbind_recovery_write(cbind_recovery *recovery, size_t index, cbind_write_fn write, void *arg,
                          cbind_error *error)
{
    const cbind_finding *finding = cbind_recovery_finding(recovery, index);
    if (!finding || finding->match == CBIND_MATCH_NONE)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "no text was found for this signature");
    const struct cbind_search *search = &block_at(recovery, index)->search;
    return cbind_passage_write(&recovery->restorer, &search->passage, search->target.block, write,
                               arg, error);
}

void cbind_recovery_free(cbind_recovery *recovery)
{
    if (!recovery)
        return;
    for (size_t i = 0; i < recovery->summary.finding_count; i++) {
        struct found_block *block = block_at(recovery, i);
        cbind_repair_release(&block->repair);
        cbind_buffer_release(&block->repaired);
        cbind_document_free(block->document);
    }
    cbind_buffer_release(&recovery->blocks);
    cbind_buffer_release(&recovery->runs);
    cbind_document_free(recovery->keys);
    cbind_restorer_release(&recovery->restorer);
    free(recovery);
}
