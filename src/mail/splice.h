/* Puts a block at the end of one part's content, and leaves every other byte where it is. */
#ifndef MAIL_SPLICE_H
#define MAIL_SPLICE_H

#include "mail/mail.h"
#include "mime/content.h"

struct splice {
    struct mail_plan plan;
    const char *line_end;
    cbind_bytes pieces[3]; /* the body before, what is new, and the body after */
    struct buffer inserted;
    char part_number[MIME_DEPTH_MAX * sizeof "1000."];
};

/* `appended` is what cbind_sign wrote. The splice starts zeroed; release it whatever this returns.
 */
enum mail_reason splice_make(struct splice *splice, const struct mime_tree *tree,
                             const struct part *part, const struct content *content,
                             cbind_bytes appended, struct budget *budget);
/* Writes the whole message. */
bool splice_write(const struct splice *splice, const struct mime_tree *tree, cbind_write_fn write,
                  void *arg);
void splice_release(struct splice *splice);

#endif
