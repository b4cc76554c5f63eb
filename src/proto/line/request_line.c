#include "proto/line/request_line.h"

#include <string.h>

#include "util/words.h"

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\t';
}

/* A word without `=` has a NULL value. */
static bool next_word(struct request_line *command, struct parameter *word)
{
    while (command->next < command->end && is_blank(*command->next))
        command->next++;
    char *start = command->next;
    while (command->next < command->end && !is_blank(*command->next))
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
