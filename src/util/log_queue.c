#include "util/log_queue.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

#include "util/macros.h"

#define BATCH_MAX (2 * MIB)
#define BATCH_PAUSE_NS 10000000L
#define STOP_WAIT_SECONDS 2
#define STAMP_SIZE (sizeof "time=2026-01-01T00:00:00Z " - 1)

/* Lines start with "<N>", syslog's priority, for the journal and syslog, else with the time. */
struct batch {
    size_t size;
    char text[BATCH_MAX];
};

static struct {
    pthread_mutex_t lock;
    pthread_cond_t filled;
    pthread_t writer;
    bool running;
    bool stopping;
    bool to_syslog;
    bool to_journal;
    int facility;
    struct batch *filling;
    time_t stamped_at;
    char stamp[STAMP_SIZE + 1];
} queue = {.lock = PTHREAD_MUTEX_INITIALIZER, .filled = PTHREAD_COND_INITIALIZER};

static struct batch batches[2];
static _Atomic uint64_t dropped;

static bool stderr_is_journal(void)
{
    const char *named = secure_getenv("JOURNAL_STREAM");
    struct stat status;
    char actual[48];
    if (!named || fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(actual, sizeof actual, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(named, actual) == 0;
}

const char *log_error_prefix(void)
{
    return stderr_is_journal() ? "<3>" : "";
}

void log_queue_set_target(enum log_target target, int facility)
{
    pthread_mutex_lock(&queue.lock);
    queue.to_syslog = target == LOG_TO_SYSLOG;
    queue.to_journal = stderr_is_journal();
    queue.facility = facility;
    pthread_mutex_unlock(&queue.lock);
}

static void count_dropped(const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++)
        dropped += text[i] == '\n';
}

static void write_stderr(const char *text, size_t size)
{
    while (size > 0) {
        ssize_t written = write(STDERR_FILENO, text, size);
        if (written > 0) {
            text += written;
            size -= (size_t)written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            count_dropped(text, size);
            return;
        }
    }
}

static void write_syslog(const char *text, size_t size, int facility)
{
    openlog("cbindd", LOG_PID, facility);
    for (const char *end; (end = memchr(text, '\n', size)); text = end + 1) {
        size -= (size_t)(end + 1 - text);
        bool ranked = text[0] == '<';
        const char *start = text + (ranked ? 3 : STAMP_SIZE);
        syslog(facility | (ranked ? text[1] - '0' : LOG_INFO), "%.*s", (int)(end - start), start);
    }
}

/* Called with the lock held. */
static size_t format(char *out, const struct log_line *line)
{
    static const char ranks[][4] = {"<7>", "<6>", "<4>", "<3>"};
    bool ranked = queue.to_syslog || queue.to_journal;
    time_t now = time(NULL);
    if (!ranked && now != queue.stamped_at) {
        struct tm parts;
        strftime(queue.stamp, sizeof queue.stamp, "time=%FT%TZ ", gmtime_r(&now, &parts));
        queue.stamped_at = now;
    }
    size_t size = ranked ? 3 : STAMP_SIZE;
    memcpy(out, ranked ? ranks[line->level] : queue.stamp, size);
    memcpy(out + size, line->text, line->size);
    out[size + line->size] = '\n';
    return size + line->size + 1;
}

/* Called with the lock held, which it lets go while it writes. */
static void deliver(const char *text, size_t size)
{
    bool to_syslog = queue.to_syslog;
    int facility = queue.facility;
    pthread_mutex_unlock(&queue.lock);
    if (to_syslog)
        write_syslog(text, size, facility);
    else
        write_stderr(text, size);
    pthread_mutex_lock(&queue.lock);
}

void log_queue_add(const struct log_line *line)
{
    pthread_mutex_lock(&queue.lock);
    struct batch *batch = queue.filling;
    if (!queue.running) {
        char text[STAMP_SIZE + LOG_LINE_MAX + 1];
        deliver(text, format(text, line));
    } else if (batch->size + STAMP_SIZE + line->size + 1 > BATCH_MAX) {
        dropped++;
    } else {
        if (batch->size == 0)
            pthread_cond_signal(&queue.filled);
        batch->size += format(batch->text + batch->size, line);
    }
    pthread_mutex_unlock(&queue.lock);
}

static void report_dropped(uint64_t *reported)
{
    uint64_t total = dropped;
    if (total == *reported)
        return;
    struct log_line line = {.level = LOG_LEVEL_WARNING};
    line.size =
        (size_t)snprintf(line.text, sizeof line.text,
                         "level=warning event=log-dropped lines=%" PRIu64, total - *reported);
    char text[STAMP_SIZE + LOG_LINE_MAX + 1];
    deliver(text, format(text, &line));
    *reported = total;
}

static void *write_batches(void *unused)
{
    uint64_t reported = 0;
    pthread_mutex_lock(&queue.lock);
    for (;;) {
        struct batch *full = queue.filling;
        while (full->size == 0 && !queue.stopping)
            pthread_cond_wait(&queue.filled, &queue.lock);
        if (full->size == 0)
            break;
        queue.filling = &batches[full == &batches[0]];
        deliver(full->text, full->size);
        full->size = 0;
        report_dropped(&reported);
        /* The pause lets lines gather, so that a busy daemon makes few writes and wake-ups. */
        pthread_mutex_unlock(&queue.lock);
        nanosleep(&(struct timespec){.tv_nsec = BATCH_PAUSE_NS}, NULL);
        pthread_mutex_lock(&queue.lock);
    }
    queue.running = false;
    pthread_mutex_unlock(&queue.lock);
    return unused;
}

bool log_start(void)
{
    pthread_mutex_lock(&queue.lock);
    queue.filling = &batches[0];
    queue.stopping = false;
    bool started = pthread_create(&queue.writer, NULL, write_batches, NULL) == 0;
    queue.running = started;
    pthread_mutex_unlock(&queue.lock);
    return started;
}

void log_stop(void)
{
    pthread_mutex_lock(&queue.lock);
    bool running = queue.running;
    queue.stopping = true;
    pthread_cond_signal(&queue.filled);
    pthread_mutex_unlock(&queue.lock);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += STOP_WAIT_SECONDS;
    if (running && pthread_timedjoin_np(queue.writer, NULL, &deadline) != 0)
        pthread_detach(queue.writer);
}

uint64_t log_dropped(void)
{
    return dropped;
}
