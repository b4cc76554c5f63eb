/*
 * What one verification shares. A message may be read again, for a later text part or for the
 * author whom a list replaced, and so may the messages inside it. Each such reading is a struct
 * mail of its own, and all of them draw on the limits here.
 */
#ifndef MAIL_VERIFY_VERIFICATION_H
#define MAIL_VERIFY_VERIFICATION_H

#include "keys/search.h"
#include "mail/mail.h"
#include "util/span.h"

#define VERIFY_SEARCH_SIZE_MAX MIB /* bytes in a text that is searched */
#define VERIFY_SEARCHES_MAX 3
#define VERIFY_OTHER_KEYS_MAX 1 /* look-ups that the message's own verdict does not need */
/* The last two, with mail_options.lists_contents. */
#define CONTENTS_SEARCHES_MAX 32
#define CONTENTS_OTHER_KEYS_MAX 8

struct verification {
    const struct mail_options *options;
    cbind_context *context; /* made on demand, so that the last step can run on any thread */
    struct buffer keys;     /* of struct key_name */
    size_t share;           /* of the budget, for what verification_charge was asked for */
    size_t other_keys;
    size_t searches;
    size_t allowance;  /* what is left for the main parts of header signatures */
    bool asks_no_dns;  /* for the reading that is being begun */
    bool is_cut_short; /* by a limit */
    bool lacks_memory;
};

/* NULL when out of memory. */
cbind_context *verification_context(struct verification *verification);
/* Charges so many bytes to the budget until verification_release. False when out of memory. */
bool verification_charge(struct verification *verification, size_t size);
/* Opens a further reading. NULL when out of memory. */
struct mail *verification_open(struct verification *verification, cbind_bytes message);
/* Adds the signature's key to those that DNS may be asked for. It borrows the names. */
void verification_want_key(struct verification *verification, const cbind_signature *signature,
                           bool decides_verdict);
/* Counts a search in so many bytes. False if a limit forbids it. */
bool verification_may_search(struct verification *verification, size_t size);
void verification_release(struct verification *verification);

/* True if the bytes hold an address in the signer's domain, or below it. */
bool verification_is_named(cbind_bytes bytes, const char *signer);
/* The same for From, and for the fields where a list that rewrites From keeps the author. */
bool verification_is_named_as_author(const struct header *header, const char *signer);

#endif
