#include "tally.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "load.h"

#define DISTINCT_MAX 1024
#define DISTINCT_BYTES_MAX (1024 * MIB)

static struct buffer distinct[DISTINCT_MAX];
static size_t distinct_count;
static size_t distinct_bytes;
static struct buffer latencies; /* of int64_t */

void tally_reply(const uint8_t *reply, size_t size, const char *expected, int64_t nanoseconds)
{
    append(&latencies, &nanoseconds, sizeof nanoseconds);
    for (size_t i = distinct_count; i-- > 0;) {
        if (distinct[i].size == size && memcmp(distinct[i].data, reply, size) == 0)
            return;
    }
    if (!memmem(reply, size, expected, strlen(expected)))
        die("a reply of %zu bytes lacks \"%s\"", size, expected);
    distinct_bytes += size;
    if (distinct_count == DISTINCT_MAX || distinct_bytes > DISTINCT_BYTES_MAX)
        die("too many replies differ to keep them all for checking");
    append(&distinct[distinct_count++], reply, size);
}

static int compare_times(const void *left, const void *right)
{
    int64_t a = *(const int64_t *)left;
    int64_t b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

static void save_replies(const char *folder)
{
    for (size_t i = 0; i < distinct_count; i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%zu", folder, i);
        FILE *file = fopen(path, "wb");
        if (!file || fwrite(distinct[i].data, distinct[i].size, 1, file) != 1 || fclose(file) != 0)
            die("cannot write %s", path);
    }
}

void tally_report(int64_t nanoseconds, const char *folder)
{
    int64_t *times = (int64_t *)latencies.data;
    size_t count = latencies.size / sizeof *times;
    if (count == 0)
        die("no request was answered");
    qsort(times, count, sizeof *times, compare_times);
    size_t median = count / 2;
    size_t p99 = count * 99 / 100;
    if (folder)
        save_replies(folder);
    printf("{\"requests\": %zu, \"seconds\": %.9f, \"p50\": %.9f, \"p99\": %.9f}\n", count,
           (double)nanoseconds / 1e9, (double)times[median] / 1e9, (double)times[p99] / 1e9);
}
