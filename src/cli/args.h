/* How a verb (a subcommand) is declared, and the parser of its command line. */
#ifndef CLI_ARGS_H
#define CLI_ARGS_H

#include "ops/ops.h"
#include "util/words.h"

enum exit_status {
    STATUS_SUCCESS,      /* for a verifying verb: pass */
    STATUS_VERDICT,      /* any other verdict */
    STATUS_ERROR,        /* main prints the fault, unless the verb has left it unset */
    STATUS_TEMPFAIL = 75 /* EX_TEMPFAIL of sysexits.h, for --filter */
};

struct cli_option {
    const char *name;           /* without the dashes */
    const char *value;          /* what --help calls the value, as "FILE"; NULL for a flag */
    const char *const *choices; /* if set, the only values; ends with NULL */
    const char *summary;        /* without a full stop; --help wraps it */
    char letter;                /* a short form, or 0 */
    bool repeats;
    bool required;
};

struct command;

struct verb {
    const char *name; /* one word, or two with a space, as "mail sign" */
    const char *summary;
    const char *operand;                     /* "[FILE]", "[FILE]...", "PREFIX" or NULL */
    const struct cli_option *const *options; /* ends with NULL */
    const struct op *op;                     /* if set, its parameters are options too */
    const char *examples;                    /* whole lines, printed as they are */
    enum exit_status (*run)(const struct command *command, struct fault *fault);
};

struct argument {
    const char *name;
    char *value;       /* "1" or "0" for a flag */
    bool is_parameter; /* of the verb's operation */
};

/*
 * A parsed command line. Every option is known, required ones are there, and only those with
 * `repeats` occur twice.
 */
struct command {
    const struct verb *verb;
    struct argument *arguments;
    size_t count;
    const char *operand; /* the first, or the one being worked on; NULL if there is none */
    const char **operands;
    size_t operand_count;
    bool has_default_keys; /* see defaults.h */
    bool wants_help;       /* then nothing else was checked */
};

/* `words` follow the verb, and must outlive the command. Release it even after a failure. */
bool command_parse(struct command *command, const struct verb *verb, char **words,
                   struct fault *fault);
void command_release(struct command *command);

/*
 * A copy with another verb, or the same, to add arguments to. The original must outlive it. Release
 * it even after a failure.
 */
bool command_copy(struct command *copy, const struct command *command, const struct verb *verb,
                  struct fault *fault);
/* Adds an argument as if it had been typed last. The value is copied. */
bool command_add(struct command *command, const char *name, const char *value, struct fault *fault);

/* NULL if the option was not given. */
const char *command_value(const struct command *command, const char *name);
bool command_flag(const struct command *command, const char *name);
/* True if the option was given and has exactly this value. */
bool command_says(const struct command *command, const char *name, const char *value);
/* Each value of an option that repeats, then NULL. Start with *position = 0. */
const char *command_next(const struct command *command, const char *name, size_t *position);
/* Leaves *number alone if the option was not given. */
bool command_number(const struct command *command, const char *name, uint64_t least, uint64_t most,
                    uint64_t *number, struct fault *fault);

/* The verb's options by index, its operation's parameters first. False past the last one. */
bool verb_option(const struct verb *verb, size_t index, struct cli_option *option);

/* Finds the verb or option that a mistyped word was meant to be. Offer it each known name. */
struct suggestion {
    struct nearest nearest;
    const char *unswapped;  /* a name that differs by two neighbouring letters */
    const char *completion; /* the first name that starts with the word */
};

struct suggestion suggest_begin(const char *word, size_t size);
void suggest_offer(struct suggestion *suggestion, const char *name);
/* NULL if no name is near. */
const char *suggest_best(const struct suggestion *suggestion);

#endif
