#include "cli/commands.h"

#include <string.h>
#include <strings.h>

#include "cli/cmd/operations.h"

static const struct verb *const other_verbs[] = {
    &verb_keygen, &verb_keycheck, &verb_keys, &verb_ping, &verb_stats,
};

bool commands_at(size_t index, struct verb *verb)
{
    size_t op_count = 0;
    while (op_table[op_count])
        op_count++;
    if (index < op_count)
        *verb = operations_verb(op_table[index]);
    else if (index - op_count < COUNT_OF(other_verbs))
        *verb = *other_verbs[index - op_count];
    else
        return false;
    return true;
}

/* How many of the words spell the name; 0 if they do not. */
static size_t match_verb_name(const char *name, char *const *words)
{
    size_t first = strcspn(name, " ");
    if (!words_equal_any_case(name, first, words[0]))
        return 0;
    if (!name[first])
        return 1;
    return words[1] && strcasecmp(words[1], name + first + 1) == 0 ? 2 : 0;
}

static const char *nearest_verb(const char *typed)
{
    struct suggestion suggestion = suggest_begin(typed, strlen(typed));
    struct verb verb;
    for (size_t i = 0; commands_at(i, &verb); i++)
        suggest_offer(&suggestion, verb.name);
    return suggest_best(&suggestion);
}

static bool unknown_verb_fault(char *const *words, struct fault *fault)
{
    if (words[0][0] == '-')
        return fault_set(fault, FAULT_BAD_REQUEST, "a verb must come before %s; see: cbind --help",
                         words[0]);
    bool is_mail = strcasecmp(words[0], "mail") == 0;
    if (is_mail && (!words[1] || words[1][0] == '-'))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "write \"mail sign\" or \"mail verify\"; see: cbind mail sign --help");
    char typed[128];
    snprintf(typed, sizeof typed, "%s%s", is_mail ? "mail " : "", words[is_mail ? 1 : 0]);
    const char *meant = nearest_verb(typed);
    if (meant)
        return fault_set(fault, FAULT_BAD_REQUEST, "\"%s\" is not a verb; did you mean \"%s\"?",
                         typed, meant);
    return fault_set(fault, FAULT_BAD_REQUEST, "\"%s\" is not a verb; see: cbind --help", typed);
}

bool commands_find(char *const *words, struct verb *verb, size_t *taken, struct fault *fault)
{
    for (size_t i = 0; commands_at(i, verb); i++) {
        *taken = match_verb_name(verb->name, words);
        if (*taken > 0)
            return true;
    }
    return unknown_verb_fault(words, fault);
}

#define PAGE_WIDTH 80
#define VERB_COLUMN 15
#define OPTION_COLUMN 26

/* Word-wraps the text between `indent` and PAGE_WIDTH. The cursor starts at `column`. */
static void print_wrapped(FILE *stream, int column, int indent, const char *text)
{
    if (column > 0 && column + 2 > indent) {
        fputc('\n', stream);
        column = 0;
    }
    while (*text) {
        int size = (int)strcspn(text, " ");
        if (column > indent && column + 1 + size > PAGE_WIDTH) {
            fputc('\n', stream);
            column = 0;
        }
        int gap = column > indent ? 1 : indent - column;
        fprintf(stream, "%*s%.*s", gap, "", size, text);
        column += gap + size;
        text += size;
        text += strspn(text, " ");
    }
    fputc('\n', stream);
}

static void print_examples(FILE *stream, const char *lines)
{
    fputs("\nExamples:\n", stream);
    while (*lines) {
        int size = (int)strcspn(lines, "\n");
        fprintf(stream, "  %.*s\n", size, lines);
        lines += size + (lines[size] == '\n');
    }
}

void help_overview(FILE *stream)
{
    fputs("Usage: cbind VERB [OPTION]... [FILE]\n"
          "Signs and verifies plain text and mail, alone or through the daemon cbindd.\n"
          "\nVerbs:\n",
          stream);
    struct verb verb;
    for (size_t i = 0; commands_at(i, &verb); i++)
        print_wrapped(stream, fprintf(stream, "  %s", verb.name), VERB_COLUMN, verb.summary);
    print_examples(stream, "cbind keygen --signer example.org --key s3 s3\n"
                           "cbind sign --key-file s3.key --in-place letter.txt\n"
                           "cbind verify --trust s3.pub letter.txt\n"
                           "echo 'Hello, world.' | cbind sign --connect line.sock\n");
    fputs("\nThe exit status is 0 on success (for verify: pass), 1 on any other verdict, and\n"
          "2 on an error. Without a key option, the keys in ~/.config/cbind are used.\n"
          "See also: cbind VERB --help, cbind --version, man cbind.\n",
          stream);
}

static void print_option(FILE *stream, const struct cli_option *option)
{
    int column = option->letter ? fprintf(stream, "  -%c, --%s", option->letter, option->name)
                                : fprintf(stream, "  --%s", option->name);
    for (size_t i = 0; option->choices && option->choices[i]; i++)
        column += fprintf(stream, "%c%s", i == 0 ? ' ' : '|', option->choices[i]);
    if (option->value && !option->choices)
        column += fprintf(stream, " %s", option->value);
    if (option->repeats)
        column += fprintf(stream, "...");
    print_wrapped(stream, column, OPTION_COLUMN, option->summary);
}

void help_verb(FILE *stream, const struct verb *verb)
{
    struct cli_option option;
    fprintf(stream, "Usage: cbind %s", verb->name);
    for (size_t i = 0; verb_option(verb, i, &option); i++) {
        if (option.required)
            fprintf(stream, " --%s %s", option.name, option.value);
    }
    fprintf(stream, " [OPTION]...%s%s\n", verb->operand ? " " : "",
            verb->operand ? verb->operand : "");
    print_wrapped(stream, 0, 0, verb->summary);
    fputs("\nOptions:\n", stream);
    for (size_t i = 0; verb_option(verb, i, &option); i++)
        print_option(stream, &option);
    if (verb->examples)
        print_examples(stream, verb->examples);
}
