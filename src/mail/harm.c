#include "mail/harm.h"

#include "mail/message.h"
#include "mail/reason.h"
#include "mail/recode.h"
#include "mail/select_part.h"
#include "mail/spam_score.h"
#include "mime/lines.h"

/* ---- In mid-letter ---- */

/* The innermost multipart around both. `first` comes before `second`. */
static const struct part *common_parent(const struct mime_tree *tree, const struct part *first,
                                        const struct part *second)
{
    while (second > first)
        second = mime_part(tree, second->parent);
    return second;
}

static bool is_continued_in(const struct mime_tree *tree, const struct part *text, const char *type)
{
    for (const struct part *part = text; (part = select_shown(tree, type, part));) {
        if (span_trim(part->content).size > 0 &&
            !content_type_is(&common_parent(tree, text, part)->media, "multipart/alternative"))
            return true;
    }
    return false;
}

/* ---- In a patch: git am takes all that stands before the diff for the commit message ---- */

static bool has_patch_tag(cbind_bytes subject)
{
    const uint8_t *end = span_end(subject);
    /* A reply to a patch starts with "Re:", and is a letter. */
    for (const uint8_t *at = skip_space(subject.data, end); at < end && *at == '[';) {
        cbind_bytes tag = span(at, find_byte(at, end, ']'));
        if (span_find(tag, "PATCH") || span_find(tag, "patch"))
            return true;
        at = span_end(tag) < end ? skip_space(span_end(tag) + 1, end) : end;
    }
    return false;
}

/* git format-patch ends with its version for a signature. */
static bool is_version(cbind_bytes line)
{
    return line.size >= strlen("2.0.0") && line.data[0] >= '1' && line.data[0] <= '9' &&
           line.data[1] == '.' && line.data[2] >= '0' && line.data[2] <= '9' &&
           (line.data[3] == '.' || line.data[4] == '.');
}

static bool has_diff(cbind_bytes text)
{
    cbind_bytes previous = span_of_string("");
    for (const uint8_t *at = text.data; at < span_end(text);) {
        cbind_bytes line = lines_next(&at, span_end(text));
        if (span_starts(line, "diff --git ") ||
            (span_starts(previous, "--- ") && span_starts(line, "+++ ")) ||
            (span_starts(previous, "*** ") && span_starts(line, "--- ")) ||
            (span_equal(previous, span_of_string("-- ")) && is_version(line)))
            return true;
        previous = line;
    }
    return false;
}

static bool has_patch_part(const struct mime_tree *tree)
{
    for (size_t i = 0; i < mime_part_count(tree); i++) {
        const struct part *part = mime_part(tree, i);
        if (!part->is_attached && (content_type_is(&part->media, "text/x-patch") ||
                                   content_type_is(&part->media, "text/x-diff")))
            return true;
    }
    return false;
}

static bool is_patch(const struct mail *mail)
{
    const struct field *subject = header_find(&mail->tree.header, FIELD_SUBJECT);
    const struct field *mailer = header_find_name(&mail->tree.header, "X-Mailer");
    return (subject && has_patch_tag(subject->value)) ||
           (mailer && span_starts(span_trim(mailer->value), "git-send-email")) ||
           has_patch_part(&mail->tree) || has_diff(mail->content.text);
}

enum mail_reason block_would_harm(const struct mail *mail, const cbind_key *key, bool *harms)
{
    const struct mime_tree *tree = &mail->tree;
    *harms = mail->part->media.has_name || span_trim(mail->content.text).size == 0 ||
             recode_find_signature(&tree->header) ||
             is_continued_in(tree, mail->part, "text/plain") ||
             is_continued_in(tree, mail->part, "text/html") || is_patch(mail);
    return *harms ? MAIL_OK : block_raises_spam_score(mail, key, harms);
}

bool block_would_leave_text_out(const struct mail *mail)
{
    return cbind_document_summary(mail->document)->unsigned_text;
}
