/* Header fields as the label's items, in a form that survives refolding and re-encoding. */
#ifndef MAIL_LABEL_FIELD_H
#define MAIL_LABEL_FIELD_H

#include "mail/label/tlv.h"
#include "mime/parser.h"

/* The field's name and value. `mend` undoes Postfix's breaks first, for label 1. */
void field_add(struct tlv *tlv, const struct field *field, bool mend);
/* The part's type and disposition, with their parameters. False if Content-Type is odd. */
bool field_add_content_type(struct tlv *tlv, const struct part *part);

#endif
