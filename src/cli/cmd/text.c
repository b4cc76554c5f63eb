/* Runs an operation's verb from end to end: input, backend, output, report and exit status. */
#include "cli/backend.h"
#include "cli/cmd/operations.h"
#include "cli/cmd/report.h"
#include "cli/field.h"
#include "cli/io/destination.h"
#include "cli/io/print.h"
#include "cli/options.h"

#define PAYLOAD_MAX (64 * MIB)
#define EMBEDDED_MAX (64 * MIB)

const struct cli_option option_payload = {
    .name = "payload",
    .value = "FILE",
    .summary = "Take the payload from this file, so that the input is only the text",
};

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

static bool check_text_options(const struct task *task, struct fault *fault)
{
    const struct command *command = task->command;
    const char *payload = command_value(command, option_payload.name);
    if (task->row->takes_payload && !payload == !command_value(command, "payload-size"))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "bind needs either --payload FILE or --payload-size N");
    if (payload && input_names_stdin(payload) && input_names_stdin(command->operand))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "the payload and the text cannot both come from standard input");
    return backend_check_options(command, fault);
}

static bool read_payload(struct task *task, struct fault *fault)
{
    const char *path = command_value(task->command, option_payload.name);
    if (!path)
        return true;
    struct input file;
    bool ok =
        input_open(&file, path, fault) && input_read_all(&file, PAYLOAD_MAX, &task->payload, fault);
    input_close(&file);
    task->call.payload = &task->payload;
    return ok;
}

static bool keep_for_json(void *arg, const void *data, size_t size)
{
    struct task *task = arg;
    task->overflowed = size > EMBEDDED_MAX - task->embedded.size;
    return !task->overflowed && buffer_append(&task->embedded, data, size);
}

static bool open_output(struct task *task, struct fault *fault)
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
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "%s: this output has no text in it, so it must not replace the input",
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

static bool report(const struct task *task, json_t *result, struct fault *fault)
{
    const struct command *command = task->command;
    const char *hint = sniff_hint(&task->call.sniff);
    if (hint && task->row->appends)
        print_note("warning: %s", hint);
    if (command_flag(command, option_json.name))
        return print_json(result, fault);
    if (task->row->report)
        task->row->report(command, result, &task->call.sniff);
    else if (!task->row->has_margins)
        report_warnings(result);
    return true;
}

static enum exit_status run_task(struct task *task, struct fault *fault)
{
    json_t *result = backend_run(&task->call, fault);
    if (!result) {
        explain_failure(task, fault);
        return STATUS_ERROR;
    }
    enum exit_status status = STATUS_SUCCESS;
    if (!deliver(task, result, fault) || !report(task, result, fault))
        status = STATUS_ERROR;
    else if (task->row->is_check && !field_is(result, "verdict", "pass"))
        status = STATUS_VERDICT;
    json_decref(result);
    return status;
}

enum exit_status run_text_command(const struct command *command, struct fault *fault)
{
    const struct op_verb *row = operations_row(command->verb->op);
    struct task task = {
        .command = command,
        .row = row,
        .call = {.command = command, .input = &task.input, .guesses_forms = row->is_check},
    };
    enum exit_status status = STATUS_ERROR;
    if (check_text_options(&task, fault) && input_open(&task.input, command->operand, fault) &&
        read_payload(&task, fault) && open_output(&task, fault))
        status = run_task(&task, fault);
    destination_free(task.destination);
    buffer_release(&task.embedded);
    buffer_release(&task.payload);
    input_close(&task.input);
    return status;
}
