/* What the label adds about the part that bears a block, beyond the text that the block covers. */
#include "mail/label/leaf.h"
#include "mail/label/topics.h"
#include "mail/reason.h"
#include "mime/lines.h"

/* RFC 3676 section 4.5 joins only lines of one quote depth, but mailparser joins any. */
static bool flows_into_quote(cbind_bytes text)
{
    bool is_open_quote = false;
    for (const uint8_t *at = text.data; at < span_end(text);) {
        cbind_bytes line = lines_next(&at, span_end(text));
        cbind_bytes words = span_trim(line);
        bool is_quote = span_starts(words, ">");
        if (is_open_quote && words.size > 0 && !is_quote)
            return true;
        is_open_quote = (is_quote || (is_open_quote && words.size == 0)) && line.size > 0 &&
                        span_end(line)[-1] == ' ';
    }
    return false;
}

/* The relaxed form cannot see a final space, which joins lines, and with DelSp=yes words. */
static void digest_spacing(struct maker *maker)
{
    const struct content_type *media = &maker->source->signed_part->media;
    if (media->flowed && (media->delsp || maker->version > 1)) {
        tlv_add_digest(&maker->tlv, TLV_UNICODE, hash_text(&maker->hash, maker->source->covered));
        tlv_add_digest(&maker->tlv, TLV_UNICODE,
                       hash_text(&maker->hash, span_trim(maker->source->quoted)));
    } else if (media->flowed) {
        tlv_add_spelling(&maker->tlv, flows_into_quote(maker->source->covered), "joined");
    }
    tlv_add_option(&maker->tlv, media->flowed && maker->version > 1,
                   media->delsp ? "flowed" : "flowed-lines");
    topic_finish(maker, TOPIC_SPACING);
}

/*
 * Label 1's signer left blanks at the ends of quoted-printable lines. Some readers drop them, and
 * so does the relaxed form, unless they join flowed lines or are half of a wide character.
 */
static bool is_portable_encoding(const struct maker *maker)
{
    const struct part *part = maker->source->signed_part;
    if (maker->version > 1 || part->media.flowed || part->encoding != ENCODING_QUOTED_PRINTABLE ||
        maker->source->content->charset->kind == CHARSET_WIDE)
        return transfer_is_portable(part->encoding, part->content);
    for (const uint8_t *at = part->content.data; at < span_end(part->content);) {
        cbind_bytes line = lines_next(&at, span_end(part->content));
        while (line.size > 0 && is_blank(span_end(line)[-1]))
            line.size--;
        if (!transfer_is_portable(part->encoding, line))
            return transfer_is_portable(part->encoding, part->content);
    }
    return true;
}

static void digest_encoding(struct maker *maker)
{
    const struct label_source *source = maker->source;
    const struct part *part = source->signed_part;
    /* The signer writes such content anew, so only a verifier can find it. */
    tlv_add_spelling(&maker->tlv, source->block.size > 0 && !is_portable_encoding(maker),
                     "quoted-printable");
    leaf_add_signed(&maker->tlv, &part->media, source->content, source->block, &maker->hash);
    structure_add_sources(maker);
    if (maker->version > 1)
        leaf_add_overprinted(&maker->tlv, span(source->content->text.data, source->block.data),
                             &maker->hash);
    topic_finish(maker, TOPIC_ENCODING);
}

static enum mail_reason digest_quote(struct maker *maker)
{
    cbind_bytes quoted = span_trim(maker->source->quoted);
    cbind_code code =
        quoted.size > 0 ? hash_write_relaxed(&maker->hash, quoted, &maker->source->options->limits)
                        : CBIND_OK;
    maker->digests[TOPIC_QUOTE] = hash_finish(&maker->hash);
    return reason_from_library(code);
}

enum mail_reason signed_part_digest(struct maker *maker)
{
    digest_spacing(maker);
    digest_encoding(maker);
    return digest_quote(maker);
}
