#include "mail/patch.h"

#include <stdlib.h>

#include "mime/lines.h"

struct patch {
    cbind_bytes old;
    size_t text_start;
    size_t text_size;
};

void patches_init(struct patches *patches, const struct mime_tree *tree, struct budget *budget)
{
    struct buffer empty = {.budget = budget};
    *patches = (struct patches){
        .tree = tree, .list = empty, .text = empty, .folded = empty, .pieces = empty};
}

void patches_release(struct patches *patches)
{
    buffer_release(&patches->list);
    buffer_release(&patches->text);
    buffer_release(&patches->folded);
    buffer_release(&patches->pieces);
}

static const char *header_line_end(const struct mime_tree *tree, const struct header *header)
{
    if (!header->has_blank_line)
        return lines_ending(tree->message, "\r\n");
    return *span_end(header->bytes) == '\r' ? "\r\n" : "\n";
}

const char *part_line_end(const struct mime_tree *tree, const struct part *part)
{
    return header_line_end(tree, &part->header);
}

bool patches_add(struct patches *patches, cbind_bytes old)
{
    struct patch patch = {old, patches->text_taken, patches->text.size - patches->text_taken};
    patches->text_taken = patches->text.size;
    return buffer_append(&patches->list, &patch, sizeof patch);
}

bool patches_set_field(struct patches *patches, const struct part *part, enum field_kind kind,
                       const char *name, const char *value)
{
    const struct field *field = header_find(&part->header, kind);
    if (part->depth == 0) {
        struct mail_plan *plan = &patches->plan;
        plan->edits[plan->edit_count++] = (struct mail_edit){name, value, field != NULL};
        return true;
    }
    if (field)
        return buffer_printf(&patches->text, " %s", value) && patches_add(patches, field->value);
    const uint8_t *end = span_end(part->header.bytes);
    return buffer_printf(&patches->text, "%s: %s%s", name, value,
                         part_line_end(patches->tree, part)) &&
           patches_add(patches, span(end, end));
}

static int compare_patches(const void *left, const void *right)
{
    const struct patch *a = left;
    const struct patch *b = right;
    if (a->old.data != b->old.data)
        return a->old.data < b->old.data ? -1 : 1;
    if ((a->old.size == 0) != (b->old.size == 0))
        return a->old.size == 0 ? -1 : 1;
    return (a->text_start > b->text_start) - (a->text_start < b->text_start);
}

static bool add_piece(struct patches *patches, cbind_bytes piece)
{
    patches->plan.body_size += piece.size;
    return piece.size == 0 || buffer_append(&patches->pieces, &piece, sizeof piece);
}

bool patches_make_plan(struct patches *patches)
{
    struct patch *list = (struct patch *)patches->list.data;
    size_t count = patches->list.size / sizeof *list;
    if (count > 1)
        qsort(list, count, sizeof *list, compare_patches);
    patches->pieces.size = patches->plan.body_size = 0;
    const uint8_t *text = span_of_buffer(&patches->text).data;
    const uint8_t *kept = patches->tree->body.data;
    for (size_t i = 0; i < count; i++) {
        if (!add_piece(patches, span(kept, list[i].old.data)) ||
            !add_piece(patches, (cbind_bytes){text + list[i].text_start, list[i].text_size}))
            return false;
        kept = span_end(list[i].old);
    }
    if (!add_piece(patches, span(kept, span_end(patches->tree->body))))
        return false;
    patches->plan.changes_body = count > 0;
    patches->plan.pieces = (const cbind_bytes *)patches->pieces.data;
    patches->plan.piece_count = patches->pieces.size / sizeof(cbind_bytes);
    return true;
}

bool patches_write(const struct patches *patches, cbind_write_fn write, void *arg)
{
    const struct mail_plan *plan = &patches->plan;
    const struct mime_tree *tree = patches->tree;
    const char *line_end = header_line_end(tree, &tree->header);
    if (plan->signature_field &&
        !header_write_field(span_of_string(MAIL_SIGNATURE_HEADER), plan->signature_field,
                            lines_ending(tree->message, line_end), write, arg))
        return false;
    if (plan->edit_count == 0 && !plan->changes_body)
        return write(arg, tree->message.data, tree->message.size);
    if (!header_write(&tree->header, plan->edits, plan->edit_count, line_end, write, arg) ||
        !write(arg, line_end, strlen(line_end)))
        return false;
    for (size_t i = 0; i < plan->piece_count; i++) {
        if (!write(arg, plan->pieces[i].data, plan->pieces[i].size))
            return false;
    }
    return true;
}
