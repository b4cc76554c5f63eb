/*
 * The key process's threads: one for each link, and one for each key in a token. They sign only a
 * well-formed Sig_structure (RFC 9052 section 4.4) that names the key's own signer, name and
 * algorithm, and answer any other input with a fault. So a subverted serving process cannot use a
 * key for anything but a cbind signature.
 */
#ifndef DAEMON_KEYPROC_SIGNER_H
#define DAEMON_KEYPROC_SIGNER_H

#include "daemon/config/key_table.h"

struct signer;

/* The keys must outlive it. NULL, with errno set, on failure. */
struct signer *signer_new(const struct key_table *keys, size_t input_max);
/*
 * Takes the descriptor, and answers the requests on it. A request that is too long, or for no key
 * of the table, ends the link. So does any failure, and so do more than WORKERS_MAX links.
 */
void signer_add_link(struct signer *signer, int fd);
/* Ends all links, and waits for the threads. That takes as long as a token does. Accepts NULL. */
void signer_free(struct signer *signer);

#endif
