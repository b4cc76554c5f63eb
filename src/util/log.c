#include "util/log.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

#include "util/macros.h"
#include "util/words.h"

/* Limits each value, so that a long one leaves room for the pairs after it. */
#define VALUE_MAX 1280
#define CUT_MARK "..."

static atomic_int threshold = LOG_LEVEL_INFO;
static void (*diverted_to)(const struct log_line *line);
static _Thread_local bool is_muted;

/* ---- Building a line ---- */

static void log_append(struct log_line *line, const void *text, size_t size)
{
    memcpy(line->text + line->size, text, size);
    line->size += size;
}

/* Writes " key=" if a value of `size` bytes fits after it; otherwise marks the line as cut. */
static bool log_append_key(struct log_line *line, const char *key, size_t size)
{
    static const char cut[] = " " CUT_MARK;
    size_t key_size = strlen(key);
    if (line->size + key_size + 2 + size + strlen(cut) > LOG_LINE_MAX) {
        if (line->size + strlen(cut) <= LOG_LINE_MAX)
            log_append(line, cut, strlen(cut));
        return false;
    }
    log_append(line, " ", 1);
    log_append(line, key, key_size);
    log_append(line, "=", 1);
    return true;
}

void log_begin(struct log_line *line, enum log_level level, const char *event)
{
    static const char *const starts[] = {"level=debug", "level=info", "level=warning",
                                         "level=error"};
    line->level = level;
    line->enabled = (int)level >= atomic_load_explicit(&threshold, memory_order_relaxed);
    line->size = 0;
    log_append(line, starts[level], strlen(starts[level]));
    log_string(line, "event", event);
}

static bool is_bare_word(const uint8_t *value, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (value[i] >= 'a' && value[i] <= 'z') /* as most are */
            continue;
        if (value[i] <= ' ' || value[i] > '~' || value[i] == '"' || value[i] == '\\' ||
            value[i] == '=')
            return false;
    }
    return size > 0 && size <= VALUE_MAX;
}

static size_t quote_log_value(char *out, const void *value, size_t size)
{
    char safe[VALUE_MAX];
    bool whole = words_escape(safe, sizeof safe, value, size) == size;
    size_t used = 0;
    out[used++] = '"';
    for (const char *at = safe; *at; at++) {
        if (*at == '"' || *at == '\\')
            out[used++] = '\\';
        out[used++] = *at;
    }
    for (const char *at = whole ? "\"" : CUT_MARK "\""; *at; at++)
        out[used++] = *at;
    return used;
}

void log_bytes(struct log_line *line, const char *key, const void *value, size_t size)
{
    if (!line->enabled || !value)
        return;
    char quoted[2 * VALUE_MAX + sizeof CUT_MARK + 2];
    if (!is_bare_word(value, size)) {
        size = quote_log_value(quoted, value, size);
        value = quoted;
    }
    if (log_append_key(line, key, size))
        log_append(line, value, size);
}

void log_string(struct log_line *line, const char *key, const char *value)
{
    if (line->enabled && value)
        log_bytes(line, key, value, strlen(value));
}

void log_number(struct log_line *line, const char *key, uint64_t value)
{
    char digits[20];
    size_t first = sizeof digits;
    do {
        digits[--first] = (char)('0' + value % 10);
        value /= 10;
    } while (value > 0);
    log_bytes(line, key, digits + first, sizeof digits - first);
}

void log_event(enum log_level level, const char *event, ...)
{
    struct log_line line;
    log_begin(&line, level, event);
    va_list pairs;
    va_start(pairs, event);
    for (const char *key; (key = va_arg(pairs, const char *));)
        log_string(&line, key, va_arg(pairs, const char *));
    va_end(pairs);
    log_end(&line);
}

/* ---- Writing lines ---- */

#define BATCH_MAX (2 * MIB)
#define BATCH_PAUSE_NS 10000000L
#define STOP_WAIT_SECONDS 2
#define STAMP_SIZE (sizeof "time=2026-01-01T00:00:00Z " - 1)

/*
 * Each line starts with its syslog priority, as "<N>", if it goes to the journal or syslog.
 * Otherwise it starts with a timestamp.
 */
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

void log_configure(enum log_level level, enum log_target target, int facility)
{
    atomic_store(&threshold, (int)level);
    pthread_mutex_lock(&queue.lock);
    queue.to_syslog = target == LOG_TO_SYSLOG;
    queue.to_journal = stderr_is_journal();
    queue.facility = facility;
    bool connects = queue.to_syslog && !queue.running;
    pthread_mutex_unlock(&queue.lock);
    /* A sandbox may later allow only datagrams, and some syslog daemons take only a stream. */
    if (connects)
        openlog("cbindd", LOG_PID | LOG_NDELAY, facility);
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
        bool has_priority = text[0] == '<';
        const char *start = text + (has_priority ? 3 : STAMP_SIZE);
        syslog(facility | (has_priority ? text[1] - '0' : LOG_INFO), "%.*s", (int)(end - start),
               start);
    }
}

/* Called with the lock held. */
static size_t format_log_line(char *out, const struct log_line *line)
{
    static const char priorities[][4] = {"<7>", "<6>", "<4>", "<3>"};
    bool has_priority = queue.to_syslog || queue.to_journal;
    time_t now = time(NULL);
    if (!has_priority && now != queue.stamped_at) {
        struct tm parts;
        strftime(queue.stamp, sizeof queue.stamp, "time=%FT%TZ ", gmtime_r(&now, &parts));
        queue.stamped_at = now;
    }
    size_t size = has_priority ? 3 : STAMP_SIZE;
    memcpy(out, has_priority ? priorities[line->level] : queue.stamp, size);
    memcpy(out + size, line->text, line->size);
    out[size + line->size] = '\n';
    return size + line->size + 1;
}

/* Called with the lock held. It releases the lock while it writes. */
static void write_to_target(const char *text, size_t size)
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

void log_divert(void (*take)(const struct log_line *line))
{
    diverted_to = take;
}

void log_mute_thread(bool muted)
{
    is_muted = muted;
}

void log_end(struct log_line *line)
{
    if (!line->enabled || is_muted)
        return;
    if (diverted_to) {
        diverted_to(line);
        return;
    }
    pthread_mutex_lock(&queue.lock);
    struct batch *batch = queue.filling;
    if (!queue.running) {
        char text[STAMP_SIZE + LOG_LINE_MAX + 1];
        write_to_target(text, format_log_line(text, line));
    } else if (batch->size + STAMP_SIZE + line->size + 1 > BATCH_MAX) {
        dropped++;
    } else {
        if (batch->size == 0)
            pthread_cond_signal(&queue.filled);
        batch->size += format_log_line(batch->text + batch->size, line);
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
    write_to_target(text, format_log_line(text, &line));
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
        write_to_target(full->text, full->size);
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
