/* Runs an operation's verb on each of its files, with the reports and the exit status. */
#include <string.h>

#include "cli/cmd/report.h"
#include "cli/cmd/task.h"
#include "cli/field.h"
#include "cli/io/print.h"
#include "cli/local.h"
#include "cli/options.h"
#include "util/json.h"
#include "util/span.h"

#define PAYLOAD_MAX (64 * MIB)

const struct cli_option option_payload = {
    .name = "payload",
    .value = "FILE",
    .summary = "Take the payload from this file, so that the input is only the text",
};

static bool check_text_options(const struct command *command, const struct op_verb *row,
                               struct fault *fault)
{
    const char *payload = command_value(command, option_payload.name);
    if (row->takes_payload && !payload == !command_value(command, "payload-size"))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "bind needs either --payload FILE or --payload-size N");
    if (payload && input_names_stdin(payload) && input_names_stdin(command->operand))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "the payload and the text cannot both come from standard input");
    return (!row->check || row->check(command, fault)) && backend_check_options(command, fault);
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

/* Takes over the result. Among several files it gains `file`: null for a name that is not UTF-8. */
static bool print_json_of_file(const struct command *command, json_t *result, struct fault *fault)
{
    if (command->operand_count > 1) {
        json_t *name = json_string(command->operand);
        result = with_member(result, "file", name ? name : json_null());
    }
    bool printed = print_json(result, fault);
    json_decref(result);
    return printed;
}

static bool report(const struct task *task, json_t *result, struct fault *fault)
{
    const struct command *command = task->command;
    bool is_quiet = command_flag(command, option_quiet.name);
    if (task->row->appends && !is_quiet)
        report_harm(command, &task->call.sniff, task_replaces_input(task));
    if (command_flag(command, option_json.name))
        return print_json_of_file(command, json_incref(result), fault);
    if (is_quiet)
        return true;
    if (task->row->report)
        task->row->report(command, result, &task->call.sniff);
    else if (!task->row->has_margins)
        report_warnings(command, result);
    return true;
}

static enum exit_status run_on_file(const struct command *command, struct local *local,
                                    struct fault *fault)
{
    const struct op_verb *row = operations_row(command->verb->op);
    struct task task = {
        .command = command,
        .row = row,
        .call = {.command = command, .input = &task.input, .local = local},
    };
    json_t *result = NULL;
    if (input_open(&task.input, command->operand, fault) && read_payload(&task, fault))
        result = (row->perform ? row->perform : task_perform)(&task, fault);
    enum exit_status status = STATUS_ERROR;
    if (result && report(&task, result, fault))
        status = !row->succeeded || row->succeeded(result) ? STATUS_SUCCESS : STATUS_VERDICT;
    json_decref(result);
    task_release(&task);
    return status;
}

static void report_file_fault(const struct command *command, struct fault *fault)
{
    cbind_bytes message = span_of_string(fault->message);
    if (!span_starts(message, command->operand) || message.data[strlen(command->operand)] != ':')
        fault_prefix(fault, "%s", command->operand);
    fflush(stdout);
    print_note("%s: %s", fault_name(fault->code), fault->message);
    if (command_flag(command, option_json.name))
        print_json_of_file(command, op_fault_json(fault), &(struct fault){0});
}

/* Goes on after an error, and returns the worst status. */
static enum exit_status run_on_files(const struct command *command, struct local *local)
{
    enum exit_status worst = STATUS_SUCCESS;
    size_t failures = 0;
    struct command current = *command;
    for (size_t i = 0; i < command->operand_count; i++) {
        struct fault fault = {0};
        current.operand = command->operands[i];
        enum exit_status status = run_on_file(&current, local, &fault);
        if (status == STATUS_ERROR)
            report_file_fault(&current, &fault);
        failures += status != STATUS_SUCCESS;
        worst = status > worst ? status : worst;
    }
    if (failures > 0 && !command_flag(command, option_quiet.name) &&
        !command_flag(command, option_json.name) && fflush(stdout) == 0)
        print_note("%zu of %zu files %s", failures, command->operand_count,
                   command->verb->op->key_use == OP_SIGNS ? "could not be signed" : "did not pass");
    return worst;
}

enum exit_status run_text_command(const struct command *command, struct fault *fault)
{
    if (!check_text_options(command, operations_row(command->verb->op), fault))
        return STATUS_ERROR;
    struct local local = {0};
    enum exit_status status = STATUS_ERROR;
    if (backend_is_remote(command) || local_open(&local, command, fault))
        status = command->operand_count > 1 ? run_on_files(command, &local)
                                            : run_on_file(command, &local, fault);
    local_close(&local);
    return status;
}
