/* A label in the making: its topics, and the functions that digest those of the body. */
#ifndef MAIL_LABEL_TOPICS_H
#define MAIL_LABEL_TOPICS_H

#include "mail/label/label.h"
#include "mail/label/tlv.h"

/* The order is part of the signature format. */
enum topic {
    TOPIC_AUTHOR,
    TOPIC_RECIPIENTS,
    TOPIC_REPLY_TO,
    TOPIC_SUBJECT,
    TOPIC_DATE,
    TOPIC_MESSAGE_ID,
    TOPIC_STRUCTURE,
    TOPIC_HTML,
    TOPIC_ATTACHMENTS,
    TOPIC_MARGINS,
    TOPIC_SPACING,
    TOPIC_QUOTE,
    TOPIC_THREAD, /* label 1 ends before this */
    TOPIC_ENCODING,
    TOPIC_COUNT
};

struct maker {
    const struct label_source *source;
    uint8_t version;
    bool mend;
    struct hash hash;
    struct tlv tlv; /* of the topic in hand */
    struct digest digests[TOPIC_COUNT];
    bool is_misread[MIME_PARTS_MAX]; /* by each part's index: some reader shows its source */
    bool shows_source;
};

static inline void topic_finish(struct maker *maker, enum topic topic)
{
    maker->digests[topic] = hash_bytes(&maker->hash, span_of_buffer(&maker->tlv.bytes));
    maker->tlv.bytes.size = 0;
}

/* ---- structure.c ---- */

/* Structure and margins. It comes first, since it sets `is_misread`. */
void structure_digest(struct maker *maker);
/* Adds the source of each misread part to the topic in hand. */
void structure_add_sources(struct maker *maker);
void structure_add_header_size(struct tlv *tlv, const struct header *header);

/* ---- signed_part.c: for a block ---- */

/* Spacing, encoding and quote. */
enum mail_reason signed_part_digest(struct maker *maker);

/* ---- main_topics.c: for a header signature ---- */

/* The same three topics. */
void main_topics_digest(struct maker *maker);
/* All topics of a body that cannot be taken apart. */
void main_topics_digest_raw(struct maker *maker);

#endif
