/* The daemon's counters. Each worker counts in a shard of its own, and a reader adds them up. */
#ifndef DAEMON_STATS_H
#define DAEMON_STATS_H

#include <pthread.h>

#include "daemon/config/config.h"

#define TALLY_LABELS 3
/* More than all combinations of the fixed words that label any one tally. */
#define TALLY_ROWS 512

/* Counts by up to three static strings; unused labels are "". */
struct tally {
    size_t size;
    struct tally_row {
        const char *labels[TALLY_LABELS];
        uint64_t count;
    } rows[TALLY_ROWS];
};

#define LATENCY_BUCKETS 12
/* In microseconds. One more bucket takes all that is slower. */
extern const uint64_t latency_bounds[LATENCY_BUCKETS];

struct traffic {
    uint64_t bytes_in;
    uint64_t bytes_out;
    uint64_t total_us;
    uint64_t buckets[LATENCY_BUCKETS + 1];
};

struct counts {
    struct tally requests; /* protocol, verb, result */
    struct tally verdicts; /* protocol, verdict */
    struct tally mail;     /* action, reason */
    struct traffic traffic[PROTOCOL_COUNT];
};

struct stats_shard {
    pthread_mutex_t lock; /* for `counts` */
    struct counts counts;
    atomic_size_t connections;
};

struct stats {
    time_t started;
    struct stats_shard *shards;
    size_t shard_count;
    atomic_size_t open[PROTOCOL_COUNT];
    _Atomic uint64_t accepted[PROTOCOL_COUNT];
    _Atomic uint64_t refused;
    _Atomic uint64_t reloads;
    _Atomic uint64_t failed_reloads;
};

/* `stats` is zeroed. False when out of memory. */
bool stats_init(struct stats *stats, size_t workers);
void stats_release(struct stats *stats);

/* One request or message. Its strings are static, or NULL where they do not apply. */
struct sample {
    enum protocol_kind protocol;
    const char *verb; /* with `result`; a milter has neither */
    const char *result;
    const char *verdict;
    const char *action; /* with `reason`, for mail on any protocol */
    const char *reason;
    uint64_t bytes_in;
    uint64_t bytes_out;
    uint64_t us;
};

void stats_count(struct stats_shard *shard, const struct sample *sample);
/* The sum of all shards, for the caller to free. NULL when out of memory. */
struct counts *stats_sum(struct stats *stats);
size_t stats_open_connections(const struct stats *stats);

#endif
