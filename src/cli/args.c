#include "cli/args.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "util/domain.h"

static size_t parameter_count(const struct verb *verb)
{
    size_t count = 0;
    while (verb->op && verb->op->params[count])
        count++;
    return count;
}

static struct cli_option option_from_parameter(const struct param *param)
{
    static const char *const values[] = {[PARAM_STRING] = "TEXT",
                                         [PARAM_NUMBER] = "N",
                                         [PARAM_FLAG] = NULL,
                                         [PARAM_CHOICE] = "WORD"};
    return (struct cli_option){
        .name = param->name,
        .value = values[param->type],
        .choices = param->type == PARAM_CHOICE ? param->choices : NULL,
        .summary = param->summary,
        .repeats = param->repeats,
    };
}

bool verb_option(const struct verb *verb, size_t index, struct cli_option *option)
{
    size_t parameters = parameter_count(verb);
    if (index < parameters) {
        *option = option_from_parameter(verb->op->params[index]);
        return true;
    }
    const struct cli_option *const *own = verb->options;
    for (index -= parameters; index > 0 && *own; index--)
        own++;
    if (*own)
        *option = **own;
    return *own != NULL;
}

/*
 * `word` is "--name" or "-x". Unlike getopt_long, this accepts no abbreviations: an option added in
 * a later release could make one ambiguous and break scripts.
 */
static bool find_option(const struct verb *verb, const char *word, size_t size,
                        struct cli_option *option, size_t *index, struct fault *fault)
{
    bool is_long = word[1] == '-';
    size_t dashes = is_long ? 2 : 1;
    struct suggestion suggestion = suggest_begin(word + dashes, size - dashes);
    for (*index = 0; verb_option(verb, *index, option); ++*index) {
        if (is_long ? words_equal(word + 2, size - 2, option->name)
                    : size == 2 && word[1] == option->letter)
            return true;
        suggest_offer(&suggestion, option->name);
    }
    suggest_offer(&suggestion, "help");
    const char *meant = suggest_best(&suggestion);
    if (meant)
        return fault_set(fault, FAULT_BAD_REQUEST, "%s has no option %.*s; did you mean --%s?",
                         verb->name, (int)size, word, meant);
    return fault_set(fault, FAULT_BAD_REQUEST, "%s has no option %.*s; see: cbind %s --help",
                     verb->name, (int)size, word, verb->name);
}

/* "1" or "0" for a word that a flag can take; else NULL. */
static const char *parse_flag_value(const char *word)
{
    if (word && (strcmp(word, "1") == 0 || strcmp(word, "true") == 0))
        return "1";
    return word && (strcmp(word, "0") == 0 || strcmp(word, "false") == 0) ? "0" : NULL;
}

static bool check_choice(const struct cli_option *option, const char *value, struct fault *fault)
{
    char list[256] = "";
    for (const char *const *choice = option->choices; *choice; choice++) {
        if (strcmp(value, *choice) == 0)
            return true;
        const char *joint = choice == option->choices ? "" : choice[1] ? ", " : " or ";
        size_t used = strlen(list);
        snprintf(list + used, sizeof list - used, "%s%s", joint, *choice);
    }
    return fault_set(fault, FAULT_BAD_REQUEST, "--%s takes %s, not \"%s\"", option->name, list,
                     value);
}

static bool check_argument(const struct command *command, const struct cli_option *option,
                           const char *value, struct fault *fault)
{
    if (!option->value && !parse_flag_value(value))
        return fault_set(fault, FAULT_BAD_REQUEST, "--%s takes 1, 0 or no value, not \"%s\"",
                         option->name, value);
    if (!option->repeats && command_value(command, option->name))
        return fault_set(fault, FAULT_BAD_REQUEST, "--%s is given twice", option->name);
    return !option->choices || check_choice(option, value, fault);
}

static bool is_parameter_of(const struct verb *verb, const char *name)
{
    for (size_t i = 0; verb->op && verb->op->params[i]; i++) {
        if (strcmp(verb->op->params[i]->name, name) == 0)
            return true;
    }
    return false;
}

bool command_add(struct command *command, const char *name, const char *value, struct fault *fault)
{
    struct argument *grown = reallocarray(command->arguments, command->count + 1, sizeof *grown);
    if (!grown)
        return fault_no_memory(fault);
    command->arguments = grown;
    char *copy = strdup(value);
    if (!copy)
        return fault_no_memory(fault);
    grown[command->count++] = (struct argument){name, copy, is_parameter_of(command->verb, name)};
    return true;
}

/* Advances *at to the option's value, if that is a separate word. */
static bool parse_option(struct command *command, char **words, size_t *at, struct fault *fault)
{
    const char *word = words[*at];
    size_t size = strcspn(word, "=");
    struct cli_option option = {0};
    size_t index = 0;
    if (!find_option(command->verb, word, size, &option, &index, fault))
        return false;
    bool is_parameter = index < parameter_count(command->verb);
    const char *value = "1";
    if (word[size])
        value = word + size + 1;
    else if (option.value || (is_parameter && parse_flag_value(words[*at + 1])))
        value = words[++*at];
    if (!value)
        return fault_set(fault, FAULT_BAD_REQUEST, "--%s needs a value", option.name);
    if (!check_argument(command, &option, value, fault))
        return false;
    /* What is no domain stays as typed, for the error that names it. */
    char signer[CBIND_SIGNER_MAX + 1];
    if (words_equal(word, size, "--signer") && domain_to_ascii(span_of_string(value), signer))
        value = signer;
    const char *flag = option.value ? NULL : parse_flag_value(value);
    return command_add(command, option.name, flag ? flag : value, fault);
}

static bool parse_operand(struct command *command, const char *word, struct fault *fault)
{
    const struct verb *verb = command->verb;
    if (!verb->operand)
        return fault_set(fault, FAULT_BAD_REQUEST, "%s takes only options, not \"%s\"", verb->name,
                         word);
    if (command->operand && !strstr(verb->operand, "..."))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "%s takes one file name, but got \"%s\" and \"%s\"; put a name or value "
                         "that has spaces in quotes",
                         verb->name, command->operand, word);
    command->operands[command->operand_count++] = word;
    command->operand = command->operands[0];
    return true;
}

static bool check_required_arguments(const struct command *command, struct fault *fault)
{
    const struct verb *verb = command->verb;
    struct cli_option option;
    for (size_t i = 0; verb_option(verb, i, &option); i++) {
        if (option.required && !command_value(command, option.name))
            return fault_set(fault, FAULT_BAD_REQUEST, "%s needs --%s; see: cbind %s --help",
                             verb->name, option.name, verb->name);
    }
    if (verb->operand && verb->operand[0] != '[' && !command->operand)
        return fault_set(fault, FAULT_BAD_REQUEST, "%s needs a %s; see: cbind %s --help",
                         verb->name, verb->operand, verb->name);
    return true;
}

bool command_parse(struct command *command, const struct verb *verb, char **words,
                   struct fault *fault)
{
    size_t count = 0;
    while (words[count])
        count++;
    *command = (struct command){.verb = verb};
    command->operands = calloc(count + 1, sizeof *command->operands);
    if (!command->operands)
        return fault_no_memory(fault);

    bool options_ended = false;
    for (size_t at = 0; at < count && !command->wants_help; at++) {
        const char *word = words[at];
        if (options_ended || word[0] != '-' || !word[1]) {
            if (!parse_operand(command, word, fault))
                return false;
        } else if (strcmp(word, "--") == 0) {
            options_ended = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            command->wants_help = true;
        } else if (!parse_option(command, words, &at, fault)) {
            return false;
        }
    }
    return command->wants_help || check_required_arguments(command, fault);
}

bool command_copy(struct command *copy, const struct command *command, const struct verb *verb,
                  struct fault *fault)
{
    *copy = (struct command){.verb = verb, .operand = command->operand};
    for (size_t i = 0; i < command->count; i++) {
        if (!command_add(copy, command->arguments[i].name, command->arguments[i].value, fault))
            return false;
    }
    return true;
}

void command_release(struct command *command)
{
    for (size_t i = 0; i < command->count; i++)
        free(command->arguments[i].value);
    free(command->operands);
    free(command->arguments);
    *command = (struct command){0};
}

const char *command_next(const struct command *command, const char *name, size_t *position)
{
    while (*position < command->count) {
        const struct argument *argument = &command->arguments[(*position)++];
        if (strcmp(argument->name, name) == 0)
            return argument->value;
    }
    return NULL;
}

const char *command_value(const struct command *command, const char *name)
{
    size_t position = 0;
    return command_next(command, name, &position);
}

bool command_says(const struct command *command, const char *name, const char *value)
{
    const char *given = command_value(command, name);
    return given && strcmp(given, value) == 0;
}

bool command_flag(const struct command *command, const char *name)
{
    return command_says(command, name, "1");
}

bool command_number(const struct command *command, const char *name, uint64_t least, uint64_t most,
                    uint64_t *number, struct fault *fault)
{
    const char *value = command_value(command, name);
    if (!value ||
        (words_to_number(value, strlen(value), number) && *number >= least && *number <= most))
        return true;
    return fault_set(fault, FAULT_BAD_REQUEST,
                     "--%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"", name,
                     least, most, value);
}

struct suggestion suggest_begin(const char *word, size_t size)
{
    return (struct suggestion){.nearest = {.word = word, .size = size}};
}

static bool differs_by_swap(const char *word, size_t size, const char *name)
{
    if (strlen(name) != size)
        return false;
    size_t at = 0;
    while (at < size && word[at] == name[at])
        at++;
    return at + 2 <= size && word[at] == name[at + 1] && word[at + 1] == name[at] &&
           memcmp(word + at + 2, name + at + 2, size - at - 2) == 0;
}

void suggest_offer(struct suggestion *suggestion, const char *name)
{
    struct nearest *nearest = &suggestion->nearest;
    nearest_offer(nearest, name);
    if (differs_by_swap(nearest->word, nearest->size, name))
        suggestion->unswapped = name;
    if (!suggestion->completion && nearest->size > 0 &&
        strncasecmp(name, nearest->word, nearest->size) == 0)
        suggestion->completion = name;
}

const char *suggest_best(const struct suggestion *suggestion)
{
    const struct nearest *nearest = &suggestion->nearest;
    if (suggestion->unswapped)
        return suggestion->unswapped;
    if (suggestion->completion && nearest->distance > 1)
        return suggestion->completion;
    return nearest->distance <= (nearest->size + 1) / 3 ? nearest->best : NULL;
}
