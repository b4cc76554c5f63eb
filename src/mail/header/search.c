#include "mail/header/search.h"

#include "mail/reason.h"
#include "mail/select_part.h"
#include "mime/flowed.h"
#include "mime/lines.h"

#define ALLOWANCE_BASE (8 * MIB)
#define ALLOWANCE_PER_BYTE 6
#define TRY_COST KIB /* besides a try's bytes */

struct search {
    const struct main_part *view;
    const struct main_claim *claim;
    size_t *allowance;
    struct hash hash;
    struct buffer copy; /* the candidate, with the line ends of the claim's kind */
    /* The signed HTML may start and end with these, with the additions just inside them. */
    cbind_bytes head;
    cbind_bytes tail;
    enum mail_reason failure;
    struct main_match match;
};

size_t main_search_allowance(size_t message_size)
{
    return ALLOWANCE_BASE + ALLOWANCE_PER_BYTE * message_size;
}

static bool is_over(const struct search *search)
{
    return search->match.is_found || search->failure != MAIL_OK || *search->allowance == 0;
}

static bool spend(struct search *search, size_t size)
{
    if (is_over(search))
        return false;
    *search->allowance -= smaller(*search->allowance, size + TRY_COST);
    return true;
}

static bool check(struct search *search, enum mail_reason reason)
{
    if (mail_reason_is_failure(reason))
        search->failure = reason;
    return reason == MAIL_OK;
}

static bool is_claimed(const struct search *search, struct digest digest)
{
    return memcmp(digest.bytes, search->claim->digest.bytes, sizeof digest.bytes) == 0;
}

/* ---- Within one text ---- */

/* `text` lies in `whole`. */
static void try_span(struct search *search, cbind_bytes whole, cbind_bytes text)
{
    if (!spend(search, search->head.size + text.size + search->tail.size))
        return;
    struct hash *hash = &search->hash;
    cbind_code code = CBIND_OK;
    hash_write(hash, search->head.data, search->head.size);
    if (search->claim->is_relaxed)
        code = hash_write_relaxed(hash, text, &search->view->options->limits);
    else
        hash_write(hash, text.data, text.size);
    hash_write(hash, search->tail.data, search->tail.size);
    struct digest digest = hash_finish(hash);
    if (search->claim->kind == MAIN_PARTS)
        digest = hash_bytes(hash, (cbind_bytes){digest.bytes, sizeof digest.bytes});
    if (check(search, reason_from_library(code)) && is_claimed(search, digest))
        search->match = (struct main_match){
            .is_found = true,
            .has_above = span_trim(span(whole.data, text.data)).size > 0,
            .has_behind = span_trim(span(span_end(text), span_end(whole))).size > 0,
            .text = search->claim->kind == MAIN_TEXT ? text : (cbind_bytes){0}};
}

/* Tries each run of whole lines that has as many bytes besides white space as were signed. */
static void search_relaxed(struct search *search, cbind_bytes text)
{
    const uint8_t *end = span_end(text);
    const uint8_t *stop = text.data;
    size_t weight = 0;
    for (const uint8_t *next = text.data; next < end && !is_over(search);) {
        const uint8_t *start = next;
        while (stop < end && weight < search->claim->size)
            weight += main_text_weight(lines_next(&stop, end));
        size_t first = main_text_weight(lines_next(&next, end));
        if (weight == search->claim->size && first > 0)
            try_span(search, text, span(start, stop));
        weight -= first;
    }
}

/* An addition must not lengthen a signed word or number, so it meets it at a line end or a tag. */
static bool may_cut(const struct search *search, cbind_bytes text, const uint8_t *at)
{
    if (at == text.data || at == span_end(text) || at[-1] == '\n' || *at == '\n' || *at == '\r')
        return true;
    return search->claim->kind == MAIN_HTML && (at[-1] == '>' || *at == '<');
}

static void try_at(struct search *search, cbind_bytes text, const uint8_t *start, size_t size)
{
    if (may_cut(search, text, start) && may_cut(search, text, start + size))
        try_span(search, text, (cbind_bytes){start, size});
}

/* A footer alone and a banner alone are the usual cases, so they come before the line starts. */
static void search_exact(struct search *search, cbind_bytes text)
{
    uint64_t outside = search->head.size + search->tail.size;
    if (search->claim->size < outside || search->claim->size - outside > text.size)
        return;
    size_t size = (size_t)(search->claim->size - outside);
    const uint8_t *last = span_end(text) - size;
    try_at(search, text, text.data, size);
    try_at(search, text, last, size);
    for (const uint8_t *at = text.data;
         !is_over(search) && (at = find_byte(at, last, '\n')) < last;)
        try_at(search, text, ++at, size);
}

static const uint8_t *find_tag(const uint8_t *at, const uint8_t *end, const char *start)
{
    while ((at = find_byte(at, end, '<')) < end && !span_starts_any_case(span(at, end), start))
        at++;
    return at;
}

/* Gateways put their banner behind <body>, and lists their footer before </body>. */
static void search_html_body(struct search *search, cbind_bytes html)
{
    const uint8_t *end = span_end(html);
    const uint8_t *start = find_byte(find_tag(html.data, end, "<body"), end, '>');
    start = start < end ? start + 1 : html.data;
    const uint8_t *stop = find_tag(start, end, "</body");
    if (start == html.data && stop == end)
        return;
    search->head = span(html.data, start);
    search->tail = span(stop, end);
    search_exact(search, span(start, stop));
    search->head.size = search->tail.size = 0;
}

static void search_copy(struct search *search)
{
    cbind_bytes text = span_of_buffer(&search->copy);
    if (search->claim->size == 0) {
        try_span(search, text, (cbind_bytes){text.data, 0});
        return;
    }
    if (search->claim->is_relaxed)
        search_relaxed(search, text);
    else
        search_exact(search, search->claim->kind == MAIN_PARTS ? text : lines_trim_end(text));
    if (search->claim->kind == MAIN_HTML)
        search_html_body(search, lines_trim_end(text));
}

/* A new multipart may have taken the text's last line end for its boundary, so one is added. */
static void search_text(struct search *search, cbind_bytes text, const char *line_end)
{
    if (!spend(search, text.size))
        return;
    search->copy.size = 0;
    if (!lines_write(text, line_end, buffer_write, &search->copy) ||
        !buffer_append_string(&search->copy, line_end)) {
        search->failure = MAIL_NO_MEMORY;
        return;
    }
    search_copy(search);
    if (is_over(search) || !lines_unescape_from(&search->copy, false))
        return;
    search_copy(search);
    search->match.is_escaped = search->match.is_found;
}

/* ---- Among the parts ---- */

/* Flowed text was signed with its lines joined, and a list may have dropped the parameters. */
static void search_shown_text(struct search *search, cbind_bytes text)
{
    search_text(search, text, "\n");
    struct buffer joined = {.budget = search->copy.budget};
    for (int delsp = 0; delsp <= 1 && search->claim->is_relaxed && spend(search, text.size);
         delsp++) {
        joined.size = 0;
        if (check(search, flowed_join(text, delsp, &joined) ? MAIL_OK : MAIL_NO_MEMORY))
            search_text(search, span_of_buffer(&joined), "\n");
    }
    buffer_release(&joined);
}

static void search_shown_parts(struct search *search)
{
    const struct main_part *view = search->view;
    const char *type = main_kind_type(view->kind);
    for (const struct part *part = NULL;
         (part = select_shown(view->tree, type, part)) && spend(search, part->content.size);) {
        struct content content;
        if (check(search,
                  reason_from_mime(content_read_checked(&content, part, view->options->budget))))
            search_shown_text(search, main_text_trim(content.text));
        content_release(&content);
        if (search->match.is_found) {
            search->match.part = part;
            search->match.has_above |= part != select_shown(view->tree, type, NULL);
        }
    }
}

static void try_leaves_from(struct search *search, size_t index)
{
    const struct mime_tree *tree = search->view->tree;
    const struct sized_digest *leaves = (const struct sized_digest *)search->view->leaves.data;
    uint64_t count = 0;
    for (; index < mime_part_count(tree) && count < search->claim->count; index++) {
        if (mime_part(tree, index)->kind != PART_LEAF)
            continue;
        hash_write(&search->hash, leaves[index].digest.bytes, CBIND_DIGEST_SIZE);
        count++;
    }
    struct sized_digest run = hash_finish_sized(&search->hash);
    if (spend(search, (size_t)run.size) && is_claimed(search, run.digest))
        search->match.is_found = true;
}

/* Base64 keeps a file's own line ends, which are lost if a list decodes it. */
static void search_text_leaf(struct search *search, const struct part *part)
{
    struct buffer room = {.budget = search->copy.budget};
    cbind_bytes bytes = part->content;
    enum mime_status status = content_unwrap(part->encoding, &bytes, &room);
    if (status == MIME_UNDECODABLE)
        bytes = part->content;
    check(search, reason_from_mime(status));
    search_text(search, bytes, "\r\n");
    search_text(search, bytes, "\n");
    buffer_release(&room);
}

static void search_leaves(struct search *search)
{
    const struct mime_tree *tree = search->view->tree;
    for (size_t i = 0; i < mime_part_count(tree) && !is_over(search); i++) {
        if (mime_part(tree, i)->kind == PART_LEAF)
            try_leaves_from(search, i);
    }
    for (size_t i = 0; i < mime_part_count(tree) && search->claim->count == 1; i++) {
        const struct part *part = mime_part(tree, i);
        if (content_type_is(&part->media, "text/") && spend(search, part->content.size))
            search_text_leaf(search, part);
    }
}

static bool is_same(struct search *search, struct main_part *view)
{
    if (!main_part_exists(view))
        return false;
    if (!search->claim->is_relaxed)
        return is_claimed(search, view->exact.digest);
    return check(search, main_part_relax(view)) && is_claimed(search, view->relaxed.digest);
}

enum mail_reason main_search(struct main_part *view, const struct main_claim *claim,
                             size_t *allowance, struct main_match *match)
{
    struct search search = {view, claim, .copy.budget = view->options->budget};
    search.allowance = allowance;
    if (is_same(&search, view)) {
        *match = (struct main_match){
            .is_found = true, .is_same = true, .part = view->part, .text = view->content.text};
        return MAIL_OK;
    }
    hash_open(&search.hash);
    if (claim->kind == MAIN_RAW)
        search_text(&search, view->tree->body, "\r\n");
    else if (claim->kind == MAIN_PARTS)
        search_leaves(&search);
    else
        search_shown_parts(&search);
    hash_close(&search.hash);
    *match = search.match;
    if (match->is_found && claim->kind == MAIN_TEXT)
        match->room = search.copy;
    else
        buffer_release(&search.copy);
    return search.hash.failed ? MAIL_INTERNAL : search.failure;
}
