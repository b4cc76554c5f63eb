#include "daemon/metrics.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "util/json.h"

/* Sums a tally's rows by one of their labels. */
static json_t *by_label(const struct tally *tally, size_t label)
{
    json_t *sums = json_object();
    for (size_t i = 0; sums && i < tally->size; i++) {
        const char *name = tally->rows[i].labels[label];
        json_int_t sum = json_integer_value(json_object_get(sums, name));
        sums = with_member(sums, name, json_integer(sum + (json_int_t)tally->rows[i].count));
    }
    return sums;
}

static json_t *connections_by_worker(const struct stats *stats)
{
    json_t *list = json_array();
    for (size_t i = 0; list && i < stats->shard_count; i++)
        list = with_element(list, json_integer((json_int_t)stats->shards[i].connections));
    return list;
}

json_t *metrics_json(struct server *server)
{
    struct stats *stats = &server->stats;
    struct counts *counts = stats_sum(stats);
    if (!counts)
        return NULL;
    json_int_t requests = 0;
    for (size_t i = 0; i < counts->requests.size; i++)
        requests += (json_int_t)counts->requests.rows[i].count;
    /* clang-format off */
    json_t *json = json_pack("{ss sI sI so so so so so sI so sI sI sI sI sI sI sI sI}",
        "version", cbind_version(),
        "started", (json_int_t)stats->started,
        "requests", requests,
        "verbs", by_label(&counts->requests, 1),
        "results", by_label(&counts->requests, 2),
        "verdicts", by_label(&counts->verdicts, 1),
        "mail_actions", by_label(&counts->mail, 0),
        "mail_reasons", by_label(&counts->mail, 1),
        "connections", (json_int_t)stats_open_connections(stats),
        "worker_connections", connections_by_worker(stats),
        "refused_connections", (json_int_t)stats->refused,
        "memory", (json_int_t)server->budget.used,
        "memory_limit", (json_int_t)server->budget.limit,
        "jobs_running", (json_int_t)server->pool.running,
        "jobs_queued", (json_int_t)server->pool.queued,
        "reloads", (json_int_t)stats->reloads,
        "failed_reloads", (json_int_t)stats->failed_reloads,
        "dropped_log_lines", (json_int_t)log_dropped());
    /* clang-format on */
    free(counts);
    return json;
}

/* Prometheus's text format. It remembers the first failure, so that no write needs a check. */
struct exposition {
    struct buffer *text;
    const char *family;
    bool ok;
};

static void family(struct exposition *out, const char *name, const char *type, const char *help)
{
    out->family = name;
    out->ok = out->ok && buffer_printf(out->text, "# HELP cbind_%s %s\n# TYPE cbind_%s %s\n", name,
                                       help, name, type);
}

/* `label` may be NULL. Label values are our own fixed words, which need no escaping. */
static void value(struct exposition *out, const char *label, const char *word, uint64_t number)
{
    out->ok = out->ok && buffer_printf(out->text, "cbind_%s", out->family) &&
              (!label || buffer_printf(out->text, "{%s=\"%s\"}", label, word)) &&
              buffer_printf(out->text, " %" PRIu64 "\n", number);
}

static void rows(struct exposition *out, const struct tally *tally,
                 const char *const names[TALLY_LABELS])
{
    for (size_t i = 0; i < tally->size; i++) {
        out->ok = out->ok && buffer_printf(out->text, "cbind_%s", out->family);
        for (size_t label = 0; label < TALLY_LABELS && names[label]; label++)
            out->ok = out->ok && buffer_printf(out->text, "%c%s=\"%s\"", label ? ',' : '{',
                                               names[label], tally->rows[i].labels[label]);
        out->ok = out->ok && buffer_printf(out->text, "} %" PRIu64 "\n", tally->rows[i].count);
    }
}

static void histogram(struct exposition *out, const char *protocol, const struct traffic *traffic)
{
    uint64_t count = 0;
    for (size_t i = 0; i <= LATENCY_BUCKETS; i++) {
        char bound[16] = "+Inf";
        if (i < LATENCY_BUCKETS)
            snprintf(bound, sizeof bound, "%g", (double)latency_bounds[i] / 1e6);
        count += traffic->buckets[i];
        out->ok =
            out->ok &&
            buffer_printf(out->text, "cbind_%s_bucket{protocol=\"%s\",le=\"%s\"} %" PRIu64 "\n",
                          out->family, protocol, bound, count);
    }
    out->ok = out->ok && buffer_printf(out->text,
                                       "cbind_%s_sum{protocol=\"%s\"} %.6f\n"
                                       "cbind_%s_count{protocol=\"%s\"} %" PRIu64 "\n",
                                       out->family, protocol, (double)traffic->total_us / 1e6,
                                       out->family, protocol, count);
}

static void write_work(struct exposition *out, const struct counts *counts)
{
    family(out, "requests_total", "counter", "Requests, by result: ok or an error code.");
    rows(out, &counts->requests, (const char *const[]){"protocol", "verb", "result"});
    family(out, "verdicts_total", "counter", "Verdicts on texts and mail.");
    rows(out, &counts->verdicts, (const char *const[]){"protocol", "verdict", NULL});
    family(out, "mail_total", "counter", "Mail messages, by what was done and why.");
    rows(out, &counts->mail, (const char *const[]){"action", "reason", NULL});
    family(out, "request_duration_seconds", "histogram",
           "From a request's first byte to its reply.");
    for (size_t i = 0; i < PROTOCOL_COUNT; i++)
        histogram(out, protocol_names[i], &counts->traffic[i]);
    family(out, "input_bytes_total", "counter", "Text and mail received.");
    for (size_t i = 0; i < PROTOCOL_COUNT; i++)
        value(out, "protocol", protocol_names[i], counts->traffic[i].bytes_in);
    family(out, "output_bytes_total", "counter", "Output of operations.");
    for (size_t i = 0; i < PROTOCOL_MILTER; i++)
        value(out, "protocol", protocol_names[i], counts->traffic[i].bytes_out);
}

static void write_state(struct exposition *out, const struct server *server)
{
    const struct stats *stats = &server->stats;
    family(out, "connections", "gauge", "Open connections.");
    for (size_t i = 0; i < PROTOCOL_COUNT; i++)
        value(out, "protocol", protocol_names[i], stats->open[i]);
    family(out, "connections_accepted_total", "counter", "Connections taken.");
    for (size_t i = 0; i < PROTOCOL_COUNT; i++)
        value(out, "protocol", protocol_names[i], stats->accepted[i]);
    family(out, "connections_refused_total", "counter", "Connections turned away.");
    value(out, NULL, NULL, stats->refused);
    family(out, "reloads_total", "counter", "Reloads of the configuration.");
    value(out, "result", "ok", stats->reloads);
    value(out, "result", "failed", stats->failed_reloads);
    family(out, "memory_used_bytes", "gauge", "Memory that requests hold.");
    value(out, NULL, NULL, server->budget.used);
    family(out, "memory_limit_bytes", "gauge", "The budget for that memory.");
    value(out, NULL, NULL, server->budget.limit);
    family(out, "jobs", "gauge", "Long work, such as large mail, on the pool of threads.");
    value(out, "state", "running", server->pool.running);
    value(out, "state", "queued", server->pool.queued);
    family(out, "log_lines_dropped_total", "counter", "Log lines that the reader did not take.");
    value(out, NULL, NULL, log_dropped());
    family(out, "start_time_seconds", "gauge", "When the daemon started, in Unix seconds.");
    value(out, NULL, NULL, (uint64_t)stats->started);
    family(out, "build_info", "gauge", "The daemon's version.");
    value(out, "version", cbind_version(), 1);
}

bool metrics_prometheus(struct server *server, struct buffer *text)
{
    struct counts *counts = stats_sum(&server->stats);
    if (!counts)
        return false;
    struct exposition out = {.text = text, .ok = true};
    write_work(&out, counts);
    write_state(&out, server);
    free(counts);
    return out.ok;
}
