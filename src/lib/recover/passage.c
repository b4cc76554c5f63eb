#include "lib/recover/passage.h"

#include <openssl/err.h>

#include "lib/canon.h"
#include "lib/context.h"
#include "lib/document.h"
#include "lib/error.h"

/* What a guess costs besides its bytes, and the most LFs that a text is taken to have ended in. */
enum { GUESS_WORK = 256, FINAL_LFS_MAX = 3 };

/* Takes the result of a call that sets restorer->error. */
static bool stop_unless(struct cbind_restorer *restorer, bool ok)
{
    if (!ok)
        restorer->work = 0;
    return ok;
}

/* What is wrong with a guess only makes it a wrong guess. */
static void keep_own_failure(struct cbind_restorer *restorer, const cbind_error *failure)
{
    if (!stop_unless(restorer,
                     failure->code != CBIND_E_MEMORY && failure->code != CBIND_E_INTERNAL))
        restorer->error = *failure;
}

bool cbind_restorer_read(struct cbind_restorer *restorer, const struct cbind_lines_source *source)
{
    return cbind_spend(&restorer->work, source->end.offset - source->start + GUESS_WORK) &&
           stop_unless(restorer, cbind_lines_read(&restorer->lines, source,
                                                  restorer->limits.combining, &restorer->error));
}

void cbind_restorer_release(struct cbind_restorer *restorer)
{
    EVP_MD_CTX_free(restorer->spare);
    cbind_lines_release(&restorer->lines);
    cbind_buffer_release(&restorer->guess);
}

/* ---- Digests ---- */

static bool check_openssl(struct cbind_restorer *restorer, bool ok)
{
    return stop_unless(restorer, ok || CBIND_FAIL_OPENSSL(&restorer->error, "compute a digest"));
}

bool cbind_restorer_start_hash(struct cbind_restorer *restorer)
{
    ERR_set_mark();
    bool ok = EVP_DigestInit_ex2(restorer->context->digest, restorer->context->sha256, NULL) == 1;
    ERR_pop_to_mark();
    return check_openssl(restorer, ok);
}

bool cbind_restorer_hash(void *arg, const void *data, size_t size)
{
    struct cbind_restorer *restorer = arg;
    return check_openssl(restorer, EVP_DigestUpdate(restorer->context->digest, data, size) == 1);
}

bool cbind_restorer_hash_is(struct cbind_restorer *restorer, cbind_bytes more,
                            const uint8_t *digest)
{
    uint8_t found[CBIND_DIGEST_SIZE];
    ERR_set_mark();
    bool ok = EVP_MD_CTX_copy_ex(restorer->spare, restorer->context->digest) == 1 &&
              EVP_DigestUpdate(restorer->spare, more.data, more.size) == 1 &&
              EVP_DigestFinal_ex(restorer->spare, found, NULL) == 1;
    ERR_pop_to_mark();
    return check_openssl(restorer, ok) && memcmp(found, digest, sizeof found) == 0;
}

/* The lines are in NFC with LF, so the exact form only drops a byte order mark. */
static bool hash_in_form(struct cbind_restorer *restorer, cbind_form form, cbind_bytes text)
{
    if (!cbind_restorer_start_hash(restorer))
        return false;
    if (form == CBIND_FORM_EXACT) {
        if (cbind_char_at(text, 0).code == 0xFEFF)
            cbind_bytes_skip(&text, strlen(CBIND_UTF8_BOM));
        return cbind_restorer_hash(restorer, text.data, text.size);
    }
    cbind_former former;
    cbind_error failure = {0};
    bool ok = cbind_canon_init(&former, form, restorer->limits.combining, cbind_restorer_hash,
                               restorer, &failure) &&
              cbind_former_feed(&former, text.data, text.size, &failure) &&
              cbind_former_finish(&former, &failure);
    cbind_canon_release(&former);
    keep_own_failure(restorer, &failure);
    return ok;
}

/* ---- Making the text ---- */

static size_t start_in_copy(const struct cbind_lines *lines, const struct cbind_passage *passage)
{
    size_t start = lines->count > 0 ? cbind_lines_start(lines, passage->first).copy : 0;
    cbind_bytes copy = cbind_buffer_bytes(&lines->copy);
    while (passage->opening == CBIND_OPENING_AS_FOUND && start > 0) {
        size_t above = cbind_text_line_start(copy, start - 1);
        if (!cbind_text_is_blank(cbind_text_part(copy, above, start), 0))
            break;
        start = above;
    }
    return start;
}

/* Leaves all but the ending in restorer->guess. */
static struct cbind_layout make_guess(struct cbind_restorer *restorer,
                                      const struct cbind_passage *passage)
{
    const struct cbind_lines *lines = &restorer->lines;
    cbind_bytes body = cbind_text_part(cbind_buffer_bytes(&lines->copy),
                                       start_in_copy(lines, passage), lines->copy_end);
    restorer->guess.size = 0;
    cbind_buffer_reserve(&restorer->guess, body.size + 1);
    cbind_buffer_append(&restorer->guess, "\n", passage->opening == CBIND_OPENING_LF);
    return cbind_layout_apply(passage->layout, body, &restorer->guess);
}

static bool pay_for_guess(struct cbind_restorer *restorer, size_t first)
{
    const struct cbind_lines *lines = &restorer->lines;
    size_t size = lines->count > 0 ? lines->copy.size - cbind_lines_start(lines, first).copy : 0;
    return cbind_spend(&restorer->work, size + GUESS_WORK);
}

struct cbind_layout cbind_restorer_try_layout(struct cbind_restorer *restorer, size_t first,
                                              struct cbind_layout layout)
{
    struct cbind_passage passage = {.first = first, .layout = layout};
    struct cbind_layout changes = {0};
    if (pay_for_guess(restorer, first))
        changes = make_guess(restorer, &passage);
    stop_unless(restorer, !restorer->guess.failed || CBIND_FAIL_MEMORY(&restorer->error));
    return changes;
}

/* As found, up to two line endings are the separator (draft section 4.5). */
static cbind_bytes ending_bytes(const struct cbind_lines *lines, size_t ending)
{
    if (ending > 0)
        return (cbind_bytes){(const uint8_t *)"\n\n\n", ending - 1};
    cbind_bytes rest =
        cbind_text_part(cbind_buffer_bytes(&lines->copy), lines->copy_end, lines->copy.size);
    for (size_t i = 0; i < 2 && rest.size > 0 && rest.data[rest.size - 1] == '\n'; i++)
        rest.size--;
    return rest;
}

static bool write_guess(const struct cbind_restorer *restorer, size_t ending, cbind_bytes block,
                        cbind_write_fn write, void *arg)
{
    const cbind_bytes parts[] = {cbind_buffer_bytes(&restorer->guess),
                                 ending_bytes(&restorer->lines, ending),
                                 {(const uint8_t *)"\n\n", 2},
                                 block};
    for (size_t i = 0; i < sizeof parts / sizeof parts[0]; i++)
        if (parts[i].size > 0 && !write(arg, parts[i].data, parts[i].size))
            return false;
    return true;
}

bool cbind_passage_write(struct cbind_restorer *restorer, const struct cbind_passage *passage,
                         cbind_bytes block, cbind_write_fn write, void *arg, cbind_error *error)
{
    if (!cbind_lines_read(&restorer->lines, &passage->source, restorer->limits.combining, error))
        return false;
    make_guess(restorer, passage);
    if (restorer->guess.failed)
        return CBIND_FAIL_MEMORY(error);
    return write_guess(restorer, passage->ending, block, write, arg) || CBIND_FAIL_STOPPED(error);
}

/* ---- Testing it ---- */

struct trial {
    cbind_document *document;
    cbind_error failure;
};

static bool feed_trial(void *arg, const void *data, size_t size)
{
    struct trial *trial = arg;
    return cbind_document_feed(trial->document, data, size, &trial->failure);
}

/* The parser has the last word: without its prefix, some of the text may have become a block. */
static bool would_verify(struct cbind_restorer *restorer, size_t ending,
                         const struct cbind_target *target)
{
    cbind_document_options options = {.limits = restorer->limits, .forms = target->form};
    struct trial trial = {0};
    trial.document = cbind_document_new(restorer->context, &options, &trial.failure);
    cbind_document *document = trial.document;
    bool parses = document && write_guess(restorer, ending, target->block, feed_trial, &trial) &&
                  cbind_document_finish(document, &trial.failure) &&
                  document->summary.block_count == 1 && document->summary.signature_count == 1;
    const struct cbind_digest *digest =
        parses ? cbind_digests_get(&document->digests, target->form, &trial.failure) : NULL;
    bool verifies = digest && memcmp(digest->sha256, target->digest, CBIND_DIGEST_SIZE) == 0;
    cbind_document_free(document);
    keep_own_failure(restorer, &trial.failure);
    return verifies;
}

static void set_match(const struct cbind_restorer *restorer, struct cbind_passage *passage,
                      cbind_match match)
{
    const struct cbind_lines *lines = &restorer->lines;
    const struct cbind_lines_source *source = &passage->source;
    passage->match = match;
    passage->span = (struct cbind_span){source->end.offset, source->end.offset};
    if (lines->count == 0)
        return;
    passage->span.start = cbind_lines_start(lines, passage->first).input;
    passage->span.end = lines->input_end;
    if (ending_bytes(lines, passage->ending).size > 0 && lines->input_end < source->end.offset)
        passage->span.end = cbind_text_next_line(source->text, lines->input_end);
    size_t joints = lines->joint_count;
    if (joints > 0 && lines->joints[(joints - 1) % CBIND_JOINTS_MAX] > passage->span.start)
        passage->repairs |= CBIND_REPAIR_SPLIT_WORDS;
}

void cbind_passage_set_words(const struct cbind_restorer *restorer, struct cbind_passage *passage)
{
    set_match(restorer, passage, CBIND_MATCH_WORDS);
}

bool cbind_passage_is_intact(struct cbind_restorer *restorer, struct cbind_passage *passage,
                             const struct cbind_target *target)
{
    if (!pay_for_guess(restorer, passage->first))
        return false;
    struct cbind_layout changes = make_guess(restorer, passage);
    if (!stop_unless(restorer, !restorer->guess.failed || CBIND_FAIL_MEMORY(&restorer->error)) ||
        !hash_in_form(restorer, target->form, cbind_buffer_bytes(&restorer->guess)))
        return false;
    bool is_exact = target->form == CBIND_FORM_EXACT;
    for (size_t ending = 0; ending <= (is_exact ? FINAL_LFS_MAX + 1 : 0); ending++) {
        cbind_bytes more = ending_bytes(&restorer->lines, is_exact ? ending : 1);
        if (!cbind_restorer_hash_is(restorer, more, target->digest))
            continue;
        if (!would_verify(restorer, ending, target))
            return false;
        passage->ending = ending;
        passage->repairs = cbind_layout_repairs(changes);
        if (ending > 0 || passage->opening == CBIND_OPENING_LF || passage->layout.paragraphs)
            passage->repairs |= CBIND_REPAIR_BLANK_LINES;
        set_match(restorer, passage, CBIND_MATCH_INTACT);
        return true;
    }
    return false;
}
