#include "cli/commands.h"

#include <string.h>
#include <strings.h>

#include "cli/cmd/keycheck.h"
#include "cli/cmd/keygen.h"
#include "cli/cmd/mail.h"
#include "cli/cmd/operations.h"
#include "cli/cmd/service.h"
#include "cli/suggest.h"

static const struct verb *const other_verbs[] = {
    &verb_mail_sign, &verb_mail_verify, &verb_keygen, &verb_keycheck,
    &verb_keys,      &verb_ping,        &verb_stats,
};

bool commands_at(size_t index, struct verb *verb)
{
    if (index < OP_COUNT)
        *verb = operations_verb(&op_table[index]);
    else if (index - OP_COUNT < COUNT_OF(other_verbs))
        *verb = *other_verbs[index - OP_COUNT];
    else
        return false;
    return true;
}

/* How many of the words spell the name; 0 if they do not. */
static size_t match(const char *name, char *const *words)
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

static bool refuse(char *const *words, struct fault *fault)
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
        *taken = match(verb->name, words);
        if (*taken > 0)
            return true;
    }
    return refuse(words, fault);
}
