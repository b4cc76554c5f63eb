/* Reads a name server's reply. c-ares's own TXT parser gives no TTL and checks no owner name. */
#ifndef KEYS_DNS_ANSWER_H
#define KEYS_DNS_ANSWER_H

#include "keys/dns/record.h"

/* Fills in all of `record` from a reply, of any bytes, to a TXT query for `name`. */
void answer_parse(struct record *record, const struct record_name *name, const uint8_t *bytes,
                  size_t size);

#endif
