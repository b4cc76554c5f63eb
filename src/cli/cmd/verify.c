#include "cli/cmd/verify.h"

#include <string.h>

#include "cli/cmd/detached.h"
#include "cli/field.h"
#include "cli/options.h"

bool verify_passed(const json_t *result)
{
    return field_is(result, "verdict", "pass");
}

bool recover_found(const json_t *result)
{
    return json_array_size(json_object_get(result, "passages")) > 0;
}

/* NULL if that fails, as with a daemon that has no RECOVER: the verdict stands all the same. */
static json_t *try_recovery(struct task *task)
{
    struct verb verb = operations_verb(op_find("recover", strlen("recover")));
    struct command command;
    struct fault ignored;
    json_t *recovery = NULL;
    /* With allow-mail, a pasted mail body is found, and is called the text of a signed mail. */
    if (command_copy(&command, task->command, &verb, &ignored) &&
        (command_value(&command, "allow-mail") ||
         command_add(&command, "allow-mail", "1", &ignored))) {
        struct backend_call call = {.command = &command,
                                    .input = &task->input,
                                    .write = write_nothing,
                                    .local = task->call.local};
        recovery = backend_run(&call, &ignored);
    }
    command_release(&command);
    return recovery;
}

json_t *verify_perform(struct task *task, struct fault *fault)
{
    const struct command *command = task->command;
    if (detached_is_wanted(command))
        return detached_verify(task, fault);
    bool is_read =
        command_flag(command, option_json.name) || !command_flag(command, option_quiet.name);
    if (is_read)
        input_keep(&task->input, TASK_KEPT_MAX);
    task->call.guesses_forms = true;
    json_t *result = task_call(task, fault);
    /* After a temperror, RECOVER would wait for the same key again. */
    if (!result || !is_read || verify_passed(result) || field_is(result, "verdict", "temperror") ||
        field_number(result, "size") > CBIND_RECOVER_TEXT_MAX || !input_rewind(&task->input))
        return result;
    json_t *recovery = try_recovery(task);
    if (recover_found(recovery) || json_array_size(json_object_get(recovery, "unverified")) > 0)
        return task_add_member(result, "recovery", recovery, fault);
    json_decref(recovery);
    return result;
}

json_t *recover_perform(struct task *task, struct fault *fault)
{
    json_t *result = task_open_output(task, fault) ? task_call(task, fault) : NULL;
    /* Without a passage, a file at --output stays as it is. */
    return task->destination && !recover_found(result) ? result : task_deliver(task, result, fault);
}
