/* The name servers of resolv.conf(5), for a process in which c-ares cannot open that file. */
#ifndef KEYS_DNS_RESOLV_CONF_H
#define KEYS_DNS_RESOLV_CONF_H

#include <stdio.h>

#include "keys/dns/resolver.h"

/* From now on, all resolvers without servers of their own ask those that the file names. */
void resolv_conf_use(FILE *file);
/* Gives those to options that have none. From any thread. */
void resolv_conf_fill(struct resolver_options *options);

#endif
