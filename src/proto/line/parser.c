#include "proto/line/parser.h"

#include <string.h>

#include "util/span.h"

/* A word without `=` has a NULL value. */
static bool next_word(struct request_line *command, struct parameter *word)
{
    while (command->next < command->end && is_blank((uint8_t)*command->next))
        command->next++;
    char *start = command->next;
    while (command->next < command->end && !is_blank((uint8_t)*command->next))
        command->next++;
    char *equals = memchr(start, '=', (size_t)(command->next - start));
    *word = (struct parameter){.name = start,
                               .name_size = (size_t)((equals ? equals : command->next) - start)};
    if (equals) {
        word->value = equals + 1;
        word->value_size = (size_t)(command->next - word->value);
    }
    return command->next > start;
}

bool request_line_open(struct request_line *command, char *line, size_t size)
{
    *command = (struct request_line){.next = line, .end = line + size};
    struct parameter word;
    if (!next_word(command, &word))
        return false;
    command->verb = word.name;
    command->verb_size = (size_t)(command->next - word.name);
    return true;
}

bool request_line_framing(const struct request_line *command, bool *counted, uint64_t *size,
                          struct fault *fault)
{
    struct request_line rest = *command;
    *counted = false;
    for (struct parameter word; next_word(&rest, &word);) {
        /* `Size=5` was surely meant to count, so the text cannot be taken as dot-ended. */
        if (!words_equal_any_case(word.name, word.name_size, "size"))
            continue;
        if (*counted)
            return fault_set(fault, FAULT_BAD_REQUEST, "the parameter \"size\" is repeated");
        if (!words_equal(word.name, word.name_size, "size") || !word.value ||
            !words_to_number(word.value, word.value_size, size) || *size > INT64_MAX)
            return fault_set(fault, FAULT_BAD_REQUEST,
                             "the parameter \"size\" is written size=N, with N in bytes");
        *counted = true;
    }
    return true;
}

bool request_line_next(struct request_line *command, struct parameter *parameter,
                       struct fault *fault)
{
    do {
        if (!next_word(command, parameter))
            return false;
    } while (words_equal(parameter->name, parameter->name_size, "size"));
    if (!parameter->value)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "the parameter \"%.*s\" has no value: write name=value, and a space in a "
                         "value as %%20",
                         (int)parameter->name_size, parameter->name);
    if (!words_percent_decode(parameter->value, &parameter->value_size))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "the parameter \"%.*s\" has a %% without two hex digits; write it as %%25",
                         (int)parameter->name_size, parameter->name);
    return true;
}

/* Up to the next line that starts with a dot, since all before it is plain text. */
static size_t take_lines(enum dots_state *state, const uint8_t *data, size_t size,
                         cbind_bytes *text)
{
    const uint8_t *found = memmem(data, size, "\n.", 2);
    *text = (cbind_bytes){data, found ? (size_t)(found - data) + 1 : size};
    *state = data[text->size - 1] == '\n' ? DOTS_LINE_START : DOTS_IN_LINE;
    return text->size;
}

size_t dots_next(enum dots_state *state, const uint8_t *data, size_t size, cbind_bytes *text)
{
    *text = (cbind_bytes){data, 0};
    bool dotted = *state == DOTS_AFTER_DOT || *state == DOTS_AFTER_DOT_CR;
    if (*state == DOTS_LINE_START && data[0] == '.') {
        *state = DOTS_AFTER_DOT;
    } else if (dotted && data[0] == '\n') {
        *state = DOTS_ENDED;
    } else if (*state == DOTS_AFTER_DOT && data[0] == '\r') {
        *state = DOTS_AFTER_DOT_CR;
    } else if (*state == DOTS_AFTER_DOT_CR) {
        /* The CR that was held back ends no line after all. */
        *text = (cbind_bytes){(const uint8_t *)"\r", 1};
        *state = DOTS_IN_LINE;
        return 0;
    } else {
        return take_lines(state, data, size, text);
    }
    return 1;
}
