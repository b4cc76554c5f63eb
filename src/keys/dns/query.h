/* One question to DNS about one key, through c-ares on an event loop. No cache is involved. */
#ifndef KEYS_DNS_QUERY_H
#define KEYS_DNS_QUERY_H

#include "keys/dns/record.h"
#include "keys/dns/resolver.h"

struct query;

/* The record is borrowed. The callback may free the query, and the record with it. */
typedef void (*query_done_fn)(void *arg, const struct record *record);

/*
 * The event loop calls `done` once, by the deadline; a failure is a record too. The name must
 * outlive the query. NULL when out of memory.
 */
struct query *query_start(struct event_base *base, const struct resolver_options *options,
                          const struct record_name *name, query_done_fn done, void *arg);
/* Cancels an unfinished query. Accepts NULL. */
void query_free(struct query *query);

/*
 * Asks and waits, on a loop of its own: for the command. `served` gets the lines of answer_format.
 * The caller frees record->key.
 */
void query_and_wait(const struct resolver_options *options, const struct record_name *name,
                    struct record *record, struct buffer *served);

#endif
