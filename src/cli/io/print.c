#include "cli/io/print.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/options.h"
#include "util/words.h"

bool print_is_screen(int fd)
{
    const char *terminal = getenv("TERM");
    return isatty(fd) && !(terminal && strcmp(terminal, "dumb") == 0);
}

bool print_wants_color(const struct command *command, int fd)
{
    if (command_says(command, option_color.name, "always"))
        return true;
    const char *declined = getenv("NO_COLOR");
    return !command_says(command, option_color.name, "never") && !(declined && *declined) &&
           print_is_screen(fd);
}

const char *print_tone(enum tone tone)
{
    static const char *const sequences[] = {
        [TONE_PLAIN] = "\033[0m", [TONE_GOOD] = "\033[32m", [TONE_DOUBTFUL] = "\033[33m",
        [TONE_BAD] = "\033[31m",  [TONE_FAINT] = "\033[2m",
    };
    return sequences[tone];
}

enum tone print_verdict_tone(const char *verdict)
{
    if (strcmp(verdict, cbind_verdict_name(CBIND_VERDICT_PASS)) == 0)
        return TONE_GOOD;
    return strcmp(verdict, cbind_verdict_name(CBIND_VERDICT_FAIL)) == 0 ? TONE_BAD : TONE_DOUBTFUL;
}

PRINTF_LIKE(2, 0)
static void print_escaped_line(FILE *stream, const char *format, va_list arguments)
{
    char *raw = NULL;
    int size = vasprintf(&raw, format, arguments);
    if (size < 0) {
        fputs("(out of memory)\n", stream);
        return;
    }
    for (size_t done = 0; done < (size_t)size;) {
        char safe[1024];
        done += words_escape(safe, sizeof safe, raw + done, (size_t)size - done);
        fputs(safe, stream);
    }
    fputc('\n', stream);
    free(raw);
}

void print_line(FILE *stream, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_escaped_line(stream, format, arguments);
    va_end(arguments);
}

void print_headline(const struct command *command, enum tone tone, const char *word,
                    const char *format, ...)
{
    char safe[128];
    words_escape(safe, sizeof safe, word, strlen(word));
    if (print_wants_color(command, STDOUT_FILENO))
        printf("%s%s%s: ", print_tone(tone), safe, print_tone(TONE_PLAIN));
    else
        printf("%s: ", safe);
    va_list arguments;
    va_start(arguments, format);
    print_escaped_line(stdout, format, arguments);
    va_end(arguments);
}

void print_note(const char *format, ...)
{
    fputs("cbind: ", stderr);
    va_list arguments;
    va_start(arguments, format);
    print_escaped_line(stderr, format, arguments);
    va_end(arguments);
}

bool print_json(const json_t *value, struct fault *fault)
{
    /* ASCII keeps bidi marks and C1 controls off a terminal. */
    char *text = value ? json_dumps(value, JSON_COMPACT | JSON_ENSURE_ASCII) : NULL;
    if (!text)
        return fault_no_memory(fault);
    puts(text);
    free(text);
    return true;
}
