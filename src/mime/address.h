/* Address fields, in a form that ignores quoting, folding and encoding but drops no word. */
#ifndef MIME_ADDRESS_H
#define MIME_ADDRESS_H

#include "mail/label/tlv.h"

void addresses_add(struct tlv *tlv, cbind_bytes value);

#endif
