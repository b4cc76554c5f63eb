#include "util/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <string.h>

#include "util/log_queue.h"
#include "util/words.h"

/* No value may crowd out the pairs behind it. */
#define VALUE_MAX 1280
#define CUT_MARK "..."

static atomic_int threshold = LOG_LEVEL_INFO;

void log_configure(enum log_level level, enum log_target target, int facility)
{
    atomic_store(&threshold, (int)level);
    log_queue_set_target(target, facility);
}

static void put(struct log_line *line, const void *text, size_t size)
{
    memcpy(line->text + line->size, text, size);
    line->size += size;
}

/* Writes " key=" if a value of `size` bytes fits behind it; else it marks the line as cut. */
static bool put_key(struct log_line *line, const char *key, size_t size)
{
    static const char cut[] = " " CUT_MARK;
    size_t key_size = strlen(key);
    if (line->size + key_size + 2 + size + strlen(cut) > LOG_LINE_MAX) {
        if (line->size + strlen(cut) <= LOG_LINE_MAX)
            put(line, cut, strlen(cut));
        return false;
    }
    put(line, " ", 1);
    put(line, key, key_size);
    put(line, "=", 1);
    return true;
}

void log_begin(struct log_line *line, enum log_level level, const char *event)
{
    static const char *const starts[] = {"level=debug", "level=info", "level=warning",
                                         "level=error"};
    line->level = level;
    line->enabled = (int)level >= atomic_load_explicit(&threshold, memory_order_relaxed);
    line->size = 0;
    put(line, starts[level], strlen(starts[level]));
    log_string(line, "event", event);
}

static bool is_bare_word(const uint8_t *value, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (value[i] <= ' ' || value[i] > '~' || value[i] == '"' || value[i] == '\\' ||
            value[i] == '=')
            return false;
    }
    return size > 0 && size <= VALUE_MAX;
}

static size_t quote(char *out, const void *value, size_t size)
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
        size = quote(quoted, value, size);
        value = quoted;
    }
    if (put_key(line, key, size))
        put(line, value, size);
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

void log_end(struct log_line *line)
{
    if (line->enabled)
        log_queue_add(line);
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
