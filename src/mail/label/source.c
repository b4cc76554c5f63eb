#include "mail/label/source.h"

#include "mime/lines.h"

bool source_holds(const struct mime_tree *tree, const struct part *part, const struct part *inner)
{
    while (inner && inner > part)
        inner = mime_parent(tree, inner);
    return inner == part;
}

void source_add(struct tlv *tlv, const struct mime_tree *tree, const struct part *part,
                const struct part *signed_part, struct hash *hash)
{
    cbind_bytes body = mime_body(tree, part);
    if (part == signed_part) {
        tlv_add_lower(tlv, TLV_WRITTEN, header_find(&part->header, FIELD_ENCODING)->value);
        return;
    }
    if (source_holds(tree, part, signed_part)) {
        /* The splice may add line ends on both sides of the content. */
        lines_write(span(body.data, span_end(signed_part->header.bytes)), "\r\n", hash_write, hash);
        body = span(skip_space(span_end(signed_part->content), span_end(body)), span_end(body));
    }
    tlv_add_digest(tlv, TLV_WRITTEN, hash_lines(hash, lines_trim_end(body)));
}

bool source_has_needless_escape(cbind_bytes quoted)
{
    const uint8_t *end = span_end(quoted);
    for (const uint8_t *at = quoted.data; (at = find_byte(at, end, '=')) < end; at++) {
        int byte = hex_octet(at + 1, end);
        int letter = byte | ('a' - 'A');
        bool starts_line = at == quoted.data || at[-1] == '\n';
        if ((byte >= '0' && byte <= '9') ||
            (letter >= 'a' && letter <= 'z' && !(byte == 'F' && starts_line)))
            return true;
    }
    return false;
}
