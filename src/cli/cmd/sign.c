#include "cli/cmd/sign.h"

#include "cli/cmd/detached.h"
#include "cli/cmd/replace.h"
#include "cli/field.h"
#include "cli/options.h"

const struct cli_option option_replace = {
    .name = "replace",
    .summary = "Drop your earlier signatures, as after an edit; other blocks stay",
};

bool sign_check_options(const struct command *command, struct fault *fault)
{
    if (command_flag(command, option_replace.name) && command_says(command, "reply", "block"))
        return fault_set(fault, FAULT_BAD_REQUEST, "--replace does not go with --reply block");
    if (command->operand_count > 1 && !command_flag(command, option_in_place.name) &&
        !detached_is_wanted(command))
        return fault_set(
            fault, FAULT_BAD_REQUEST,
            "to sign several files, give --in-place or --detached; put a name or value "
            "that has spaces in quotes");
    return detached_check_options(command, fault);
}

static json_t *sign_replacing(struct task *task, struct fault *fault)
{
    struct blocks blocks = {0};
    json_t *result = NULL;
    if (input_measure(&task->input, BACKEND_PIPED_MAX, fault) &&
        blocks_find(&blocks, &task->input, command_value(task->command, "charset"), fault))
        result = replace_signatures(task, &blocks, fault);
    blocks_release(&blocks);
    return result;
}

static json_t *sign_appending(struct task *task, struct fault *fault)
{
    struct input *input = &task->input;
    input_keep(input, TASK_KEPT_MAX);
    json_t *result = task_call(task, fault);
    /* A UTF-8 text that is covered to its end has no blocks, and need not be read again. */
    if (!result || (uint64_t)field_number(result, "covered") == input->position ||
        !input_rewind(input))
        return result;
    struct blocks blocks;
    if (blocks_find(&blocks, input, command_value(task->command, "charset"), &(struct fault){0}))
        replace_warn_of_stale(&blocks, result);
    blocks_release(&blocks);
    return result;
}

json_t *sign_perform(struct task *task, struct fault *fault)
{
    if (detached_is_wanted(task->command))
        return detached_sign(task, fault);
    if (!task_open_output(task, fault))
        return NULL;
    bool replaces = command_flag(task->command, option_replace.name);
    return task_deliver(task, replaces ? sign_replacing(task, fault) : sign_appending(task, fault),
                        fault);
}
