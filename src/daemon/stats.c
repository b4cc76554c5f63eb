#include "daemon/stats.h"

#include <stdlib.h>
#include <string.h>

const uint64_t latency_bounds[LATENCY_BUCKETS] = {100,   250,   500,    1000,   2500,    5000,
                                                  10000, 25000, 100000, 500000, 2500000, 10000000};

bool stats_init(struct stats *stats, size_t workers)
{
    stats->started = time(NULL);
    stats->shards = calloc(workers, sizeof *stats->shards);
    if (!stats->shards)
        return false;
    stats->shard_count = workers;
    for (size_t i = 0; i < workers; i++)
        pthread_mutex_init(&stats->shards[i].lock, NULL);
    return true;
}

void stats_release(struct stats *stats)
{
    free(stats->shards);
}

static bool same_labels(const struct tally_row *a, const struct tally_row *b)
{
    for (size_t i = 0; i < TALLY_LABELS; i++) {
        if (a->labels[i] != b->labels[i] && strcmp(a->labels[i], b->labels[i]) != 0)
            return false;
    }
    return true;
}

static void tally_add(struct tally *tally, const struct tally_row *row)
{
    for (size_t i = 0; i < tally->size; i++) {
        if (same_labels(&tally->rows[i], row)) {
            tally->rows[i].count += row->count;
            return;
        }
    }
    if (tally->size < TALLY_ROWS)
        tally->rows[tally->size++] = *row;
}

void stats_count(struct stats_shard *shard, const struct sample *sample)
{
    const char *protocol = protocol_names[sample->protocol];
    struct counts *counts = &shard->counts;
    struct traffic *traffic = &counts->traffic[sample->protocol];
    const char *reason = sample->reason ? sample->reason : "none";
    size_t bucket = 0;
    while (bucket < LATENCY_BUCKETS && sample->us > latency_bounds[bucket])
        bucket++;

    pthread_mutex_lock(&shard->lock);
    if (sample->action)
        tally_add(&counts->mail, &(struct tally_row){{sample->action, reason, ""}, 1});
    if (sample->verb)
        tally_add(&counts->requests,
                  &(struct tally_row){{protocol, sample->verb, sample->result}, 1});
    if (sample->verdict)
        tally_add(&counts->verdicts, &(struct tally_row){{protocol, sample->verdict, ""}, 1});
    traffic->bytes_in += sample->bytes_in;
    traffic->bytes_out += sample->bytes_out;
    traffic->total_us += sample->us;
    traffic->buckets[bucket]++;
    pthread_mutex_unlock(&shard->lock);
}

static void tally_merge(struct tally *sum, const struct tally *part)
{
    for (size_t i = 0; i < part->size; i++)
        tally_add(sum, &part->rows[i]);
}

static void traffic_merge(struct traffic *sum, const struct traffic *part)
{
    sum->bytes_in += part->bytes_in;
    sum->bytes_out += part->bytes_out;
    sum->total_us += part->total_us;
    for (size_t i = 0; i < COUNT_OF(sum->buckets); i++)
        sum->buckets[i] += part->buckets[i];
}

struct counts *stats_sum(struct stats *stats)
{
    struct counts *sum = calloc(1, sizeof *sum);
    for (size_t i = 0; sum && i < stats->shard_count; i++) {
        struct stats_shard *shard = &stats->shards[i];
        pthread_mutex_lock(&shard->lock);
        tally_merge(&sum->requests, &shard->counts.requests);
        tally_merge(&sum->verdicts, &shard->counts.verdicts);
        tally_merge(&sum->mail, &shard->counts.mail);
        for (size_t protocol = 0; protocol < PROTOCOL_COUNT; protocol++)
            traffic_merge(&sum->traffic[protocol], &shard->counts.traffic[protocol]);
        pthread_mutex_unlock(&shard->lock);
    }
    return sum;
}

size_t stats_open_connections(const struct stats *stats)
{
    size_t open = 0;
    for (size_t protocol = 0; protocol < PROTOCOL_COUNT; protocol++)
        open += stats->open[protocol];
    return open;
}
