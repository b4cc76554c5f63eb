/* Address fields, in a form that ignores quoting, folding and encoding but drops no word. */
#ifndef MAIL_ADDRESSES_H
#define MAIL_ADDRESSES_H

#include "mail/items.h"

void addresses_add(struct items *items, cbind_bytes value);

#endif
