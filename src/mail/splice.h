/* Puts a block at the end of one part's content. */
#ifndef MAIL_SPLICE_H
#define MAIL_SPLICE_H

#include "mail/patch.h"
#include "mime/content.h"

struct splice {
    struct patches patches;
    bool shows_source; /* as the label found; quoted-printable then gets no needless escapes */
    bool is_complete;
    char part_number[MIME_PART_NUMBER_MAX];
};

/* Adds the patches that the label must see. False when out of memory. */
bool splice_prepare(struct splice *splice, const struct part *part, const struct content *content);
/* MAIL_UNDECODABLE if the text ends in a state of its charset that no block can follow. */
enum mail_reason splice_check(struct splice *splice, const struct part *part,
                              const struct content *content);
/* Names the part in the plan, with the encoding that it will have. */
void splice_describe(struct splice *splice, const struct part *part,
                     enum transfer_encoding encoding);
/* Adds the last patches, and completes their plan. `appended` is what cbind_sign wrote. */
enum mail_reason splice_make(struct splice *splice, const struct part *part,
                             const struct content *content, cbind_bytes appended);

#endif
