/*
 * The process's log: one line of key=value pairs for each event. Values are quoted and escaped
 * here, once. A thread of its own writes the lines in batches, so a stalled reader never stalls a
 * worker: past the queue's limit, lines are counted and dropped.
 */
#ifndef UTIL_LOG_H
#define UTIL_LOG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum log_level { LOG_LEVEL_DEBUG, LOG_LEVEL_INFO, LOG_LEVEL_WARNING, LOG_LEVEL_ERROR };
enum log_target { LOG_TO_STDERR, LOG_TO_SYSLOG };

/* A value or line too long for this ends in "...". */
#define LOG_LINE_MAX 4096

struct log_line {
    enum log_level level;
    bool enabled;
    size_t size;
    char text[LOG_LINE_MAX];
};

/* Keys and events are trusted literals. A NULL value leaves its pair out. */
void log_begin(struct log_line *line, enum log_level level, const char *event);
void log_string(struct log_line *line, const char *key, const char *value);
void log_bytes(struct log_line *line, const char *key, const void *value, size_t size);
void log_number(struct log_line *line, const char *key, uint64_t value);
void log_end(struct log_line *line);

/* A whole line from pairs of strings, key and value, ended by NULL. */
void log_event(enum log_level level, const char *event, ...) __attribute__((sentinel));

/* May be called at any time. `facility` is one of syslog's. */
void log_configure(enum log_level level, enum log_target target, int facility);
/* Before there are threads: hands each line to `take`, and writes none. */
void log_divert(void (*take)(const struct log_line *line));
/* Drops the lines of the calling thread. */
void log_mute_thread(bool muted);
/* Until this starts the writer, lines go straight to the target. */
bool log_start(void);
/* Writes what is queued, waiting up to two seconds for a stalled reader. */
void log_stop(void);
/* "<3>" if stderr is the journal, which marks a line as an error (sd-daemon(3)); else "". */
const char *log_error_prefix(void);
uint64_t log_dropped(void);

#endif
