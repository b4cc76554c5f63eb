#include "mail/select_part.h"

/* False inside an attachment, and for what a related multipart's first part only refers to. */
static bool is_shown(const struct mime_tree *tree, const struct part *part)
{
    for (const struct part *parent; (parent = mime_parent(tree, part)); part = parent) {
        if (part->media.is_attachment || content_type_is(&parent->media, "multipart/appledouble") ||
            (content_type_is(&parent->media, "multipart/related") && part->number > 1))
            return false;
    }
    return !part->media.is_attachment;
}

const struct part *select_text_part(const struct mime_tree *tree)
{
    bool is_first = true;
    for (size_t i = 0; i < mime_part_count(tree); i++) {
        const struct part *part = mime_part(tree, i);
        if (part->kind == PART_MULTIPART || part->is_attached)
            continue;
        /* Text with a name is somebody's file, unless it opens the message. */
        bool is_file = part->media.has_name && !is_first;
        if (content_type_is(&part->media, "text/plain") && !is_file && is_shown(tree, part))
            return part;
        is_first = false;
    }
    return NULL;
}

const struct part *select_shown(const struct mime_tree *tree, const char *type,
                                const struct part *after)
{
    size_t first = after ? (size_t)(after - mime_part(tree, 0)) + 1 : 0;
    for (size_t i = first; i < mime_part_count(tree); i++) {
        const struct part *part = mime_part(tree, i);
        if (content_type_is(&part->media, type) && !part->is_attached && !part->media.has_name &&
            is_shown(tree, part))
            return part;
    }
    return NULL;
}

enum mail_reason select_exemption(const struct mime_tree *tree, const struct part *text,
                                  const struct part **cause)
{
    static const struct {
        const char *type;
        enum mail_reason reason;
        bool may_follow_text; /* as an ordinary attached file */
    } exempt[] = {
        {"multipart/signed", MAIL_SIGNED_OR_ENCRYPTED, false},
        {"multipart/encrypted", MAIL_SIGNED_OR_ENCRYPTED, false},
        {"application/pgp-encrypted", MAIL_SIGNED_OR_ENCRYPTED, false},
        {"application/pgp", MAIL_SIGNED_OR_ENCRYPTED, true},
        {"application/pkcs7-mime", MAIL_SIGNED_OR_ENCRYPTED, true},
        {"application/x-pkcs7-mime", MAIL_SIGNED_OR_ENCRYPTED, true},
        {"multipart/report", MAIL_REPORT, false},
        {"message/delivery-status", MAIL_REPORT, false},
        {"message/disposition-notification", MAIL_REPORT, false},
    };
    for (size_t i = 0; i < mime_part_count(tree); i++) {
        const struct part *part = mime_part(tree, i);
        *cause = part;
        if (part->is_attached || part == text)
            continue;
        for (size_t k = 0; k < COUNT_OF(exempt); k++) {
            if (content_type_is(&part->media, exempt[k].type) &&
                !(exempt[k].may_follow_text && text && text < part))
                return exempt[k].reason;
        }
    }
    return MAIL_OK;
}
