/* The verbs that run an operation. */
#ifndef CLI_CMD_OPERATIONS_H
#define CLI_CMD_OPERATIONS_H

#include "cli/args.h"
#include "cli/io/sniff.h"

struct task;

/*
 * What the command does for an operation beyond what struct op says. Each member may be zero, and
 * an operation needs no such row.
 */
struct op_verb {
    const char *op_name;
    const char *name; /* by default the operation's */
    const char *examples;
    const struct cli_option *const *options; /* by default by its use of keys and its output */

    /* Refuses options that do not go together. */
    bool (*check)(const struct command *command, struct fault *fault);
    /* Works on one open input and delivers the output; by default task_perform. */
    json_t *(*perform)(struct task *task, struct fault *fault);
    /* The exit status is 1 for a result that this rejects. */
    bool (*succeeded)(const json_t *result);
    /* Tells the result in words; by default only its warnings are told. */
    void (*report)(const struct command *command, json_t *result, const struct sniff *sniff);
    bool takes_payload; /* needs --payload or --payload-size */
    bool appends;       /* warns if the input looks like something that a block would harm */
    bool drops_text;    /* its output must not replace the input */
    bool has_margins;   /* its text output is ANNOTATE's, with the warnings in it */
    bool takes_many;    /* several files in one call */
};

const struct op_verb *operations_row(const struct op *op);
struct verb operations_verb(const struct op *op);

/* Defined in text.c. */
extern const struct cli_option option_payload;
enum exit_status run_text_command(const struct command *command, struct fault *fault);

#endif
