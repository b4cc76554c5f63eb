#include "mail/header/main_part.h"

#include "mail/reason.h"
#include "mail/select_part.h"
#include "mime/count.h"
#include "mime/flowed.h"
#include "mime/lines.h"
#include "util/bom.h"

static const struct {
    const char *name;
    const char *type;
} kinds[MAIN_KIND_COUNT] = {
    [MAIN_TEXT] = {"text", "text/plain"},
    [MAIN_HTML] = {"html", "text/html"},
    [MAIN_PARTS] = {"parts", NULL},
    [MAIN_RAW] = {"raw", NULL},
};

const char *main_kind_name(enum main_kind kind)
{
    return kinds[kind].name;
}

const char *main_kind_type(enum main_kind kind)
{
    return kinds[kind].type;
}

cbind_bytes main_text_trim(cbind_bytes text)
{
    return lines_trim_end(span_skip_utf8_bom(text));
}

static inline byte_vector has_weight(byte_vector bytes, byte_vector next)
{
    (void)next;
    return (bytes != ' ') & (bytes != '\t') & (bytes != '\r') & (bytes != '\n');
}

size_t main_text_weight(cbind_bytes text)
{
    return count_bytes(text, has_weight);
}

bool main_part_is_blank(const struct main_part *view)
{
    return view->part && span_trim(main_text_trim(view->content.text)).size == 0;
}

enum mail_reason main_part_open(struct main_part *view, enum main_kind kind,
                                const struct mime_tree *tree, const struct mail_options *options)
{
    *view = (struct main_part){kind, tree, options, .leaves.budget = options->budget,
                               .exact = {kind, .count = 1}};
    const struct part *part = kinds[kind].type ? select_shown(tree, kinds[kind].type, NULL) : NULL;
    if (!part)
        return MAIL_OK;
    enum mime_status status = content_read_checked(&view->content, part, options->budget);
    view->part = status == MIME_OK ? part : NULL;
    return status == MIME_UNDECODABLE ? MAIL_OK : reason_from_mime(status);
}

bool main_part_exists(const struct main_part *view)
{
    return view->part || !kinds[view->kind].type;
}

static void digest_lines(struct main_claim *claim, cbind_bytes text, const char *line_end,
                         struct hash *hash)
{
    lines_write(text, line_end, hash_write, hash);
    claim->size = hash->written;
    claim->digest = hash_finish(hash);
}

/* A blank text before the files is left out, since a gateway puts its banner there. */
static enum mail_reason find_first_covered(const struct main_part *view, size_t *index)
{
    const struct part *first = mime_part(view->tree, 0);
    while (first->kind != PART_LEAF)
        first++;
    *index = 0;
    if (first != select_shown(view->tree, kinds[MAIN_TEXT].type, NULL))
        return MAIL_OK;
    struct main_part text;
    enum mail_reason reason = main_part_open(&text, MAIN_TEXT, view->tree, view->options);
    if (main_part_is_blank(&text))
        *index = (size_t)(first - mime_part(view->tree, 0)) + 1;
    main_part_release(&text);
    return reason;
}

/* The label has digested each leaf, so their bytes are not read again. */
static enum mail_reason digest_leaves(struct main_part *view, struct hash *hash)
{
    size_t first;
    enum mail_reason reason = find_first_covered(view, &first);
    const struct sized_digest *leaves = (const struct sized_digest *)view->leaves.data;
    view->exact.count = 0;
    for (size_t i = first; i < mime_part_count(view->tree); i++) {
        if (mime_part(view->tree, i)->kind != PART_LEAF)
            continue;
        hash_write(hash, leaves[i].digest.bytes, CBIND_DIGEST_SIZE);
        view->exact.count++;
        view->exact.size += leaves[i].size;
    }
    view->exact.digest = hash_finish(hash);
    return reason;
}

enum mail_reason main_part_digest(struct main_part *view)
{
    if (view->kind == MAIN_PARTS &&
        !buffer_reserve(&view->leaves, mime_part_count(view->tree) * sizeof(struct sized_digest)))
        return MAIL_NO_MEMORY;
    struct hash hash;
    hash_open(&hash);
    if (view->kind == MAIN_RAW)
        digest_lines(&view->exact, lines_trim_end(view->tree->body), "\r\n", &hash);
    else if (view->part)
        digest_lines(&view->exact, main_text_trim(view->content.text), "\n", &hash);
    struct label_main covered = {view->kind == MAIN_RAW, view->part, &view->content,
                                 view->exact.digest, (struct sized_digest *)view->leaves.data};
    struct label_source source = {view->tree, .options = view->options, .main_part = &covered};
    enum mail_reason reason = label_make(&view->label, &source);
    if (reason == MAIL_OK && view->kind == MAIN_PARTS)
        reason = digest_leaves(view, &hash);
    hash_close(&hash);
    return hash.failed ? MAIL_INTERNAL : reason;
}

static enum mail_reason digest_relaxed(const struct main_part *view, struct main_claim *claim)
{
    cbind_bytes text = main_text_trim(view->content.text);
    struct buffer joined = {.budget = view->options->budget};
    if (view->part->media.flowed) {
        if (!flowed_join(text, view->part->media.delsp, &joined)) {
            buffer_release(&joined);
            return MAIL_NO_MEMORY;
        }
        text = span_of_buffer(&joined);
    }
    struct hash hash;
    hash_open(&hash);
    cbind_code code = hash_write_relaxed(&hash, text, &view->options->limits);
    *claim = (struct main_claim){MAIN_TEXT, true, 1, main_text_weight(text), hash_finish(&hash)};
    buffer_release(&joined);
    hash_close(&hash);
    return hash.failed ? MAIL_INTERNAL : reason_from_library(code);
}

enum mail_reason main_part_relax(struct main_part *view)
{
    if (!view->has_tried_relaxed)
        view->relaxed_reason = digest_relaxed(view, &view->relaxed);
    view->has_tried_relaxed = true;
    return view->relaxed_reason;
}

void main_part_release(struct main_part *view)
{
    content_release(&view->content);
    buffer_release(&view->leaves);
}
