/* Prints messages and JSON. Write errors are not returned: main checks stdout once, at exit. */
#ifndef CLI_IO_PRINT_H
#define CLI_IO_PRINT_H

#include <stdio.h>

#include "cli/args.h"

enum tone { TONE_PLAIN, TONE_GOOD, TONE_DOUBTFUL, TONE_BAD, TONE_FAINT };

/* True for a terminal that understands escape sequences. */
bool print_is_screen(int fd);
/* Whether to colour what goes to a descriptor, by --color, NO_COLOR and TERM. */
bool print_wants_color(const struct command *command, int fd);
/* The escape sequence that starts a tone; TONE_PLAIN's ends it. */
const char *print_tone(enum tone tone);
enum tone print_verdict_tone(const char *verdict);

/* Each prints one line and its LF. Control and bidi characters become \xNN: any text is safe. */
void print_line(FILE *stream, const char *format, ...) PRINTF_LIKE(2, 3);
/* "WORD: the rest" on standard output, with the word in its tone where colour is wanted. */
void print_headline(const struct command *command, enum tone tone, const char *word,
                    const char *format, ...) PRINTF_LIKE(4, 5);
/* "cbind: ..." on standard error. */
void print_note(const char *format, ...) PRINTF_LIKE(1, 2);

/* One line of ASCII on standard output. A NULL value counts as a failed allocation. */
bool print_json(const json_t *value, struct fault *fault);

#endif
