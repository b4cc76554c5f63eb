/* One operation's verb on one file: the steps from an open input to delivered output. */
#ifndef CLI_CMD_TASK_H
#define CLI_CMD_TASK_H

#include "cli/backend.h"
#include "cli/cmd/operations.h"
#include "cli/io/destination.h"

/* The most of a pipe that stays in memory, in case it has to be read again. */
#define TASK_KEPT_MAX CBIND_RECOVER_TEXT_MAX

struct task {
    const struct command *command;
    const struct op_verb *row;
    struct input input;
    struct buffer payload;
    struct destination *destination; /* NULL if there is no output, or it goes into the JSON */
    struct buffer embedded;
    bool overflowed;
    struct backend_call call;
};

/* Each json_t that is returned is a new reference, or NULL after a failure. */

/* task_open_output, task_call and task_deliver. */
json_t *task_perform(struct task *task, struct fault *fault);

/* Points `call` at the command's destination, if the operation has output. */
bool task_open_output(struct task *task, struct fault *fault);
json_t *task_call(struct task *task, struct fault *fault);
/* Whether task_call failed because its output could not be kept. */
bool task_output_failed(const struct task *task);
/* Whether task_deliver will replace the input's file. */
bool task_replaces_input(const struct task *task);
/* Drops the output so far, for another task_call. */
bool task_reset_output(struct task *task, struct fault *fault);
/* Commits the output, or puts it into the result. Takes over the result, which may be NULL. */
json_t *task_deliver(struct task *task, json_t *result, struct fault *fault);

/* Takes over the result and the value. Either may be NULL, the value for lack of memory. */
json_t *task_add_member(json_t *result, const char *name, json_t *value, struct fault *fault);

void task_release(struct task *task);

#endif
