/* MAIL-VERIFY's result as JSON. */
#ifndef OPS_MAIL_VERDICT_H
#define OPS_MAIL_VERDICT_H

#include <jansson.h>

#include "mail/mail.h"

#define MAIL_SHOWN_TEXT_MAX (256 * KIB) /* bytes of text and fields in one result */

struct request;

/*
 * With `text`, `fields` and `changes` if `shows_text`. It is charged to the request. NULL when out
 * of memory.
 */
json_t *mail_describe_verdict(struct request *request, const struct mail *mail,
                              const struct mail_result *result, bool shows_text);

#endif
