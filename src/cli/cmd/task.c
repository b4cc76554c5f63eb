#include "cli/cmd/task.h"

#include "cli/field.h"
#include "cli/io/print.h"
#include "cli/options.h"
#include "util/json.h"

#define EMBEDDED_MAX (64 * MIB)

static bool keep_for_json(void *arg, const void *data, size_t size)
{
    struct task *task = arg;
    task->overflowed = size > EMBEDDED_MAX - task->embedded.size;
    return !task->overflowed && buffer_append(&task->embedded, data, size);
}

bool task_open_output(struct task *task, struct fault *fault)
{
    const struct command *command = task->command;
    if (!command->verb->op->has_output)
        return true;
    struct destination *destination = destination_open(command, &task->input, fault);
    if (!destination)
        return false;
    if (command_flag(command, option_json.name) && destination_is_stdout(destination)) {
        destination_free(destination);
        task->call.write = keep_for_json;
        task->call.write_arg = task;
        return true;
    }
    task->destination = destination;
    task->call.write = destination_write;
    task->call.write_arg = destination;
    bool drops_text = command_says(command, "reply", "block") || task->row->drops_text;
    if (drops_text && destination_replaces_input(destination))
        return fault_set(
            fault, FAULT_BAD_REQUEST,
            "%s: this output has no text in it, or only a part, so it must not replace the input",
            task->input.name);
    return true;
}

static void add_encoding_hint(const struct task *task, struct fault *fault)
{
    const char *hint = sniff_hint(&task->call.sniff);
    if (!hint && !command_value(task->command, "charset"))
        hint = "For a file from older Windows programs, try --charset windows-1252";
    if (hint)
        fault_set(fault, fault->code, "%s. %s", fault->message, hint);
}

/* An operation knows only that its writer stopped, not why. */
static void explain_failure(const struct task *task, struct fault *fault)
{
    const struct destination *destination = task->destination;
    if (destination && destination_fault(destination))
        *fault = *destination_fault(destination);
    else if (task->overflowed)
        fault_set(fault, FAULT_TOO_LARGE,
                  "--json holds at most %zu MiB of output; add --output FILE", EMBEDDED_MAX / MIB);
    else if (fault->code == FAULT_INVALID_UTF8)
        add_encoding_hint(task, fault);
}

json_t *task_call(struct task *task, struct fault *fault)
{
    json_t *result = backend_run(&task->call, fault);
    if (!result)
        explain_failure(task, fault);
    return result;
}

bool task_output_failed(const struct task *task)
{
    return task->overflowed || (task->destination && destination_fault(task->destination));
}

bool task_replaces_input(const struct task *task)
{
    return task->destination && destination_replaces_input(task->destination);
}

bool task_reset_output(struct task *task, struct fault *fault)
{
    task->embedded.size = 0;
    return !task->destination || destination_reset(task->destination, fault);
}

static bool deliver(struct task *task, json_t *result, struct fault *fault)
{
    const struct command *command = task->command;
    if (!task->destination)
        return !command->verb->op->has_output || field_set_output(result, &task->embedded, fault);
    if (task->row->has_margins && !command_says(command, "format", "html"))
        destination_has_margins(task->destination, command,
                                print_verdict_tone(field_text(result, "verdict").text));
    return destination_commit(task->destination, fault);
}

json_t *task_deliver(struct task *task, json_t *result, struct fault *fault)
{
    if (!result || deliver(task, result, fault))
        return result;
    json_decref(result);
    return NULL;
}

json_t *task_perform(struct task *task, struct fault *fault)
{
    return task_open_output(task, fault) ? task_deliver(task, task_call(task, fault), fault) : NULL;
}

void task_release(struct task *task)
{
    destination_free(task->destination);
    buffer_release(&task->embedded);
    buffer_release(&task->payload);
    input_close(&task->input);
}

json_t *task_add_member(json_t *result, const char *name, json_t *value, struct fault *fault)
{
    json_t *extended = with_member(result, name, value);
    if (result && !extended)
        fault_no_memory(fault);
    return extended;
}
