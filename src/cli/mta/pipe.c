#include "cli/mta/pipe.h"

#include <syslog.h>
#include <unistd.h>

#include "cli/backend.h"
#include "cli/cmd/mail.h"
#include "cli/field.h"
#include "cli/io/print.h"
#include "cli/local.h"
#include "cli/mta/raw_field.h"
#include "cli/options.h"
#include "mail/mail.h"
#include "mime/lines.h"
#include "ops/mail/mbox.h"

const struct cli_option option_filter = {
    .name = "filter",
    .summary = "For a mail server's pipe: print only the message, and exit with 0, or with 75 to "
               "be tried again later; syslog then has the cause",
};

static bool check_filter_options(const struct command *command, struct fault *fault)
{
    static const struct cli_option *const others[] = {&option_json, &option_output,
                                                      &option_in_place, &option_dry_run};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        if (command_value(command, others[i]->name))
            return fault_set(fault, FAULT_BAD_REQUEST, "--%s does not go with --filter",
                             others[i]->name);
    }
    return backend_check_options(command, fault);
}

static bool read_whole_message(const struct command *command, struct input *held,
                               struct fault *fault)
{
    struct input input = {0};
    struct buffer bytes = {0};
    bool ok = input_open(&input, command->operand, fault) &&
              input_read_all(&input, LOCAL_MAIL_MAX, &bytes, fault);
    if (ok)
        input_from_buffer(held, input.name, &bytes);
    buffer_release(&bytes);
    input_close(&input);
    return ok;
}

/*
 * These refusals are about the message, so the milter would skip it too. Any other lasts only until
 * the daemon is back or the set-up is mended, and the mail should wait for that.
 */
static bool is_about_message(const struct fault *fault)
{
    return fault->code == FAULT_TOO_LARGE ||
           (fault->code == FAULT_FORBIDDEN &&
            span_starts(span_of_string(fault->message), MAIL_FORBIDDEN_WORDS));
}

static bool append_span(struct buffer *output, cbind_bytes bytes)
{
    return buffer_append(output, bytes.data, bytes.size);
}

/* `result` may be NULL. Lines that continue nothing stay on top, or they would continue it. */
static bool replace_result(cbind_bytes message, const char *result, struct buffer *output)
{
    cbind_bytes rest = span(message.data + mbox_prefix_size(message), span_end(message));
    const char *line_end = lines_ending(rest, "\n");
    struct raw_field field;
    bool ok = append_span(output, span(message.data, rest.data));
    if (rest.size > 0 && is_blank(rest.data[0]) && raw_field_next(&rest, &field) &&
        !raw_field_holds_result(&field)) {
        ok = ok && append_span(output, field.whole);
        result = span_end(field.whole)[-1] == '\n' ? result : NULL;
    }
    ok = ok && (!result || buffer_printf(output, MAIL_RESULT_HEADER ": %s%s", result, line_end));
    while (ok && raw_field_next(&rest, &field))
        ok = raw_field_holds_result(&field) || append_span(output, field.whole);
    return ok && append_span(output, rest);
}

static bool filter_message(const struct command *command, struct input *input,
                           struct buffer *output, struct fault *fault)
{
    bool signs = command->verb->op->key_use == OP_SIGNS;
    cbind_bytes message = span_of_buffer(&input->spool.memory);
    struct backend_call call = {command, input, .write = signs ? buffer_write : NULL,
                                .write_arg = output};
    bool is_message = mbox_check(message, &(struct fault){0});
    json_t *result = is_message ? backend_run(&call, fault) : NULL;
    if (is_message && !result && !is_about_message(fault))
        return false;
    bool ok = true;
    if (field_is(result, "verdict", cbind_verdict_name(CBIND_VERDICT_TEMPERROR))) {
        ok = fault_set(fault, FAULT_BUSY, "%s", field_text(result, "explanation").text);
    } else if (!signs) {
        const char *header = json_string_value(json_object_get(result, "header"));
        ok = replace_result(message, header, output) || fault_no_memory(fault);
    } else if (!result) {
        output->size = 0;
        ok = append_span(output, message) || fault_no_memory(fault);
    }
    json_decref(result);
    return ok;
}

/* Exim puts a filter's standard error into the message. */
static void report_deferral(const struct fault *fault)
{
    openlog("cbind", LOG_PID, LOG_MAIL);
    syslog(LOG_WARNING, "deferred: %s: %s", fault_name(fault->code), fault->message);
    closelog();
    if (isatty(STDERR_FILENO))
        print_note("%s: %s", fault_name(fault->code), fault->message);
}

enum exit_status pipe_run(const struct command *command)
{
    struct fault fault = {0};
    struct input input = {0};
    struct buffer output = {0};
    bool ok = check_filter_options(command, &fault) &&
              read_whole_message(command, &input, &fault) &&
              filter_message(command, &input, &output, &fault) &&
              (files_write(STDOUT_FILENO, output.data, output.size) ||
               files_fault(&fault, "standard output", "write it"));
    buffer_release(&output);
    input_close(&input);
    if (!ok)
        report_deferral(&fault);
    return ok ? STATUS_SUCCESS : STATUS_TEMPFAIL;
}
