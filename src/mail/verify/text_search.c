#include "mail/verify/text_search.h"

#include <stdlib.h>

#include "mail/reason.h"
#include "mime/lines.h"

static bool open_attempt(struct verification *shared, struct search_attempt *attempt)
{
    const struct mail_options *options = shared->options;
    if (!verification_may_search(shared, attempt->text.size) || !verification_context(shared))
        return false;
    cbind_error error = {CBIND_E_MEMORY, ""};
    if (budget_resize(options->budget, &attempt->share,
                      cbind_recovery_memory(attempt->text.size, &options->limits)))
        attempt->recovery =
            cbind_recovery_new(shared->context, attempt->text, &options->limits, &error);
    if (!attempt->recovery && mail_reason_is_failure(reason_from_library(error.code)))
        shared->lacks_memory = true;
    else if (!attempt->recovery)
        shared->is_cut_short = true;
    return attempt->recovery != NULL;
}

struct text_search *text_search_new(struct verification *shared, cbind_bytes text)
{
    struct text_search *search =
        verification_charge(shared, sizeof *search) ? calloc(1, sizeof *search) : NULL;
    if (!search) {
        shared->lacks_memory = true;
        return NULL;
    }
    search->shared = shared;
    search->attempts[ESCAPE_NONE].text = text;
    if (open_attempt(shared, &search->attempts[ESCAPE_NONE]))
        return search;
    text_search_free(search);
    return NULL;
}

void text_search_free(struct text_search *search)
{
    for (size_t i = 0; search && i < ESCAPE_COUNT; i++) {
        cbind_recovery_free(search->attempts[i].recovery);
        buffer_release(&search->attempts[i].room);
        budget_record(search->shared->options->budget, &search->attempts[i].share, 0);
    }
    free(search);
}

const cbind_signature *text_search_key(const struct text_search *search, size_t index)
{
    const cbind_document *keys = cbind_recovery_keys(search->attempts[ESCAPE_NONE].recovery);
    return index < cbind_document_summary(keys)->signature_count
               ? cbind_document_signature(keys, index)
               : NULL;
}

static bool lacks_a_text(const struct text_search *search)
{
    for (size_t i = 0; i < text_search_count(search); i++) {
        if (text_search_finding(search, i).found->signature->status == CBIND_STATUS_MODIFIED)
            return true;
    }
    return false;
}

static bool run_attempt(struct verification *shared, struct search_attempt *attempt,
                        cbind_find_key_fn find, const void *find_arg)
{
    cbind_verify_options options = {.now = shared->options->now, .allow_mail = true};
    bool ok = cbind_recover(attempt->recovery, find, find_arg, &options, NULL);
    shared->lacks_memory |= !ok;
    shared->is_cut_short |= ok && cbind_recovery_result(attempt->recovery)->search_limit;
    return ok;
}

bool text_search_run(struct text_search *search, cbind_find_key_fn find, const void *find_arg)
{
    struct verification *shared = search->shared;
    struct search_attempt *attempts = search->attempts;
    cbind_bytes text = attempts[ESCAPE_NONE].text;
    bool ok = run_attempt(shared, &attempts[ESCAPE_NONE], find, find_arg);
    for (enum from_escape escape = ESCAPE_MBOXO;
         ok && escape < ESCAPE_COUNT && lacks_a_text(search) && span_find(text, ">From ");
         escape++) {
        struct search_attempt *attempt = &attempts[escape];
        attempt->room.budget = shared->options->budget;
        ok = buffer_append(&attempt->room, text.data, text.size);
        shared->lacks_memory |= !ok;
        lines_unescape_from(&attempt->room, escape == ESCAPE_MBOXRD);
        attempt->text = span_of_buffer(&attempt->room);
        if (ok && attempt->text.size < attempts[escape - 1].text.size &&
            open_attempt(shared, attempt))
            ok = run_attempt(shared, attempt, find, find_arg);
    }
    return ok;
}

size_t text_search_count(const struct text_search *search)
{
    return cbind_recovery_result(search->attempts[ESCAPE_NONE].recovery)->finding_count;
}

static struct text_finding describe(const struct search_attempt *attempt,
                                    const cbind_finding *found)
{
    const unsigned harmless = CBIND_REPAIR_TEXT_ABOVE | CBIND_REPAIR_TEXT_BELOW;
    struct text_finding finding = {.found = found};
    if (found->signature->status != CBIND_STATUS_PASS)
        return finding;
    const uint8_t *start = attempt->text.data;
    finding.text = (struct mail_text){
        .above = {start, found->text.offset},
        .covered = {start + found->text.offset, found->text.size},
        .below = span(start + found->block.offset + found->block.size, span_end(attempt->text))};
    if (found->match == CBIND_MATCH_WORDS || found->repairs & ~harmless)
        finding.reasons |= reason_bit(MAIL_LAYOUT_CHANGED);
    if (found->repairs & CBIND_REPAIR_TEXT_IN_BLOCK)
        finding.reasons |= reason_bit(MAIL_TEXT_ADDED);
    return finding;
}

/* Undoing an escape moves no line, so a block has the same line in each attempt. */
struct text_finding text_search_finding(const struct text_search *search, size_t index)
{
    const struct search_attempt *attempts = search->attempts;
    const cbind_finding *first = cbind_recovery_finding(attempts[ESCAPE_NONE].recovery, index);
    for (size_t escape = ESCAPE_MBOXO;
         first->signature->status == CBIND_STATUS_MODIFIED && escape < ESCAPE_COUNT; escape++) {
        const cbind_recovery *recovery = attempts[escape].recovery;
        const cbind_finding *found = recovery ? cbind_recovery_finding(recovery, index) : NULL;
        if (!found || found->block.line != first->block.line ||
            found->signature->status == CBIND_STATUS_MODIFIED)
            continue;
        struct text_finding finding = describe(&attempts[escape], found);
        finding.reasons |= reason_bit(MAIL_FROM_ESCAPED);
        return finding;
    }
    return describe(&attempts[ESCAPE_NONE], first);
}
