/*
 * Signs a text, builds a paste from it and its block, and checks that RECOVER vouches for no more.
 *
 * The input is a byte of options, the text, the byte 1, and the paste. There the bytes 2 to 7 stand
 * for the next byte, line or all the rest: of the text, and then of the block.
 */
#include <ctype.h>

#include "fuzz/lib_common.h"
#include "lib/recover/text.h"

enum { WITH_LABEL = 1, WITH_HEADER = 2, SAMPLE_MAX = 1 << 16 };

static cbind_context *context;
static cbind_key *key;
static cbind_keyring *ring;

static cbind_bytes bytes_in(const struct text *text)
{
    return (cbind_bytes){(const uint8_t *)text->data, text->size};
}

static cbind_document *read_document(cbind_bytes text, unsigned forms)
{
    cbind_document *document =
        cbind_document_new(context, &(cbind_document_options){.forms = forms}, NULL);
    if (cbind_document_feed(document, text.data, text.size, NULL) &&
        cbind_document_finish(document, NULL))
        return document;
    cbind_document_free(document);
    return NULL;
}

static bool sign(cbind_bytes text, unsigned choices, struct text *block)
{
    cbind_sign_options options = {.created = 1000,
                                  .headers = &(cbind_header){"AI-Generated", "in part: yes"},
                                  .header_count = choices & WITH_HEADER ? 1 : 0};
    cbind_document *document =
        read_document(text, CBIND_FORM_EXACT | (choices & WITH_LABEL ? CBIND_FORM_WORDS : 0));
    bool ok = document && cbind_document_summary(document)->block_count == 0 &&
              cbind_sign(document, key, &options, text_add, block, NULL);
    cbind_document_free(document);
    return ok;
}

static void build_paste(cbind_bytes recipe, const cbind_bytes sources[2], struct text *paste)
{
    cbind_bytes rests[2] = {sources[0], sources[1]};
    text_say(paste, "");
    for (size_t i = 0; i < recipe.size && paste->size < SAMPLE_MAX; i++) {
        unsigned code = recipe.data[i] - 2U;
        if (code >= 6) {
            text_add(paste, recipe.data + i, 1);
            continue;
        }
        cbind_bytes *rest = &rests[code / 3];
        *rest = rest->size > 0 ? *rest : sources[code / 3];
        size_t line = cbind_text_line_end(*rest, 0);
        size_t sizes[] = {rest->size > 0, line, rest->size};
        text_add(paste, rest->data, sizes[code % 3]);
        cbind_bytes_skip(rest, code % 3 == 1 ? cbind_text_next_line(*rest, line) : sizes[code % 3]);
    }
}

/* The words form, once each line has lost `depth` marks. */
static struct text words_of(cbind_bytes text, size_t depth)
{
    struct text words = {0};
    cbind_former *former = cbind_former_new(CBIND_FORM_WORDS, NULL, text_add, &words, NULL);
    size_t marks = depth;
    for (size_t at = 0; at < text.size;) {
        struct cbind_char character = cbind_char_at(text, at);
        if (character.code == '>' && marks > 0) {
            marks--;
        } else {
            if (cbind_is_line_end(character.code))
                marks = depth;
            else if (!cbind_char_is_blank(character))
                marks = 0;
            REQUIRE(cbind_former_feed(former, text.data + at, character.size, NULL));
        }
        at += character.size;
    }
    REQUIRE(cbind_former_finish(former, NULL));
    cbind_former_free(former);
    return words;
}

/* A word that was split may differ in these, and a line that was cut may start with a mark. */
static void drop_joints(struct text *words)
{
    size_t size = 0;
    bool in_depth = false;
    for (size_t at = 0; at < words->size; at++) {
        in_depth ^= words->data[at] == '\xFF';
        if (!in_depth && (words->data[at] == '\0' || !strchr(" ->\xFF", words->data[at])))
            words->data[size++] = words->data[at];
    }
    words->size = size;
}

static void check_words(cbind_bytes text, cbind_bytes paste, const cbind_finding *finding)
{
    size_t start = finding->text.offset;
    struct text expected = words_of(text, 0);
    struct text shown =
        words_of(cbind_text_part(paste, start, start + finding->text.size), finding->depth);
    REQUIRE(finding->text.size == 0 || start == 0 || cbind_is_line_end(paste.data[start - 1]));
    if (finding->repairs & CBIND_REPAIR_SPLIT_WORDS) {
        drop_joints(&expected);
        drop_joints(&shown);
    }
    REQUIRE(text_equal(&expected, &shown));
    text_free(&expected);
    text_free(&shown);
}

static void check_output(cbind_recovery *recovery, size_t index)
{
    struct text output = {0};
    REQUIRE(cbind_recovery_write(recovery, index, text_add, &output, NULL));
    if (cbind_recovery_finding(recovery, index)->match == CBIND_MATCH_INTACT) {
        cbind_document *document = read_document(bytes_in(&output), CBIND_FORM_EXACT);
        cbind_verdict verdict = CBIND_VERDICT_NONE;
        REQUIRE(document && cbind_verify(document, cbind_keyring_find, ring, NULL, &verdict, NULL));
        REQUIRE(verdict == CBIND_VERDICT_PASS);
        cbind_document_free(document);
    }
    text_free(&output);
}

static size_t count_letters(const char *data, size_t size)
{
    size_t count = 0;
    for (size_t at = 0; at < size; at++)
        count += isalnum((unsigned char)data[at]) != 0;
    return count;
}

static void blank_out(struct text *paste, cbind_extent extent)
{
    REQUIRE(extent.offset + extent.size <= paste->size);
    memset(paste->data + extent.offset, ' ', extent.size);
}

/* All is unsigned, a passage or its block. A block has no words but its own, and a link. */
static void check_rest(const cbind_recovery *recovery, const struct text *block, struct text *rest)
{
    const cbind_recovery_summary *summary = cbind_recovery_result(recovery);
    for (size_t i = 0, end = 0; i < summary->unsigned_count; i++) {
        REQUIRE(summary->unsigned_runs[i].offset >= end);
        end = summary->unsigned_runs[i].offset + summary->unsigned_runs[i].size;
        blank_out(rest, summary->unsigned_runs[i]);
    }
    for (size_t i = 0; i < summary->finding_count; i++) {
        const cbind_finding *finding = cbind_recovery_finding(recovery, i);
        if (finding->signature->status != CBIND_STATUS_PASS)
            continue;
        REQUIRE(finding->text.offset + finding->text.size <= finding->block.offset);
        REQUIRE(count_letters(rest->data + finding->block.offset, finding->block.size) <=
                count_letters(block->data, block->size) + strlen("httpshttpsexampleorg"));
        blank_out(rest, finding->text);
        blank_out(rest, finding->block);
    }
    REQUIRE(cbind_text_is_blank(bytes_in(rest), SIZE_MAX));
}

static void check_paste(cbind_bytes text, const struct text *block, struct text *paste)
{
    uint8_t *copy = exact_copy(paste->data, paste->size);
    cbind_bytes input = {copy, paste->size};
    cbind_error error;
    cbind_recovery *recovery = cbind_recovery_new(context, input, NULL, &error);
    REQUIRE(recovery ? cbind_recover(recovery, cbind_keyring_find, ring, NULL, NULL)
                     : error.code == CBIND_E_TOO_LARGE);
    const cbind_finding *finding = NULL;
    for (size_t i = 0; recovery && (finding = cbind_recovery_finding(recovery, i)); i++) {
        REQUIRE((finding->signature->status == CBIND_STATUS_PASS) ==
                (finding->match != CBIND_MATCH_NONE));
        if (finding->match != CBIND_MATCH_NONE) {
            check_words(text, input, finding);
            check_output(recovery, i);
        }
    }
    if (recovery)
        check_rest(recovery, block, paste);
    cbind_recovery_free(recovery);
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!context) {
        context = cbind_context_new(NULL);
        key = cbind_key_generate(CBIND_ALGORITHM_ED25519, "example.org", "s1", NULL);
        ring = cbind_keyring_new(NULL);
        REQUIRE(cbind_keyring_add(ring, key, NULL));
    }
    const uint8_t *mark = size > 1 ? memchr(data + 1, 1, size - 1) : NULL;
    if (!mark)
        return 0;
    cbind_bytes text = {data + 1, (size_t)(mark - data - 1)};
    struct text block = {0};
    struct text paste = {0};
    if (sign(text, data[0], &block)) {
        build_paste((cbind_bytes){mark + 1, size - text.size - 2},
                    (const cbind_bytes[]){text, bytes_in(&block)}, &paste);
        check_paste(text, &block, &paste);
    }
    text_free(&block);
    text_free(&paste);
    return 0;
}
