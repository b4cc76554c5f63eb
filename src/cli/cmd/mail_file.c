#include "cli/cmd/mail_file.h"

#include <regex.h>

#include "mime/lines.h"
#include "util/bom.h"

#define MESSAGE_MAX (256 * MIB)
#define COMPOUND_FILE_MARK "\xd0\xcf\x11\xe0"

/* "From SENDER Mon Jan  1 ...", and a header field on the next line. */
static bool holds_another_message(cbind_bytes rest, bool *found)
{
    regex_t postmark;
    if (regcomp(&postmark, "^From [^ ]+ +[A-Z][a-z]{2},? [^\n]*[0-9]:[0-9]{2}[^\n]*\n[!-9;-~]+:",
                REG_EXTENDED | REG_NOSUB) != 0)
        return false;
    const uint8_t *end = span_end(rest);
    for (const uint8_t *at = rest.data; !*found && (at = span_find(span(at, end), "\nFrom "));) {
        char start[512] = "";
        at++;
        memcpy(start, at, smaller((size_t)(end - at), sizeof start - 1));
        *found = regexec(&postmark, start, 0, NULL, 0) == 0;
    }
    regfree(&postmark);
    return true;
}

static bool refuse(const struct mail_file *file, const char *why, struct fault *fault)
{
    return fault_set(fault, FAULT_BAD_REQUEST, "%s: %s", file->input.name, why);
}

static bool find_message(struct mail_file *file, struct fault *fault)
{
    cbind_bytes all = span_of_buffer(&file->bytes);
    if (all.size == 0)
        return refuse(file, "it is empty, so it holds no message", fault);
    if (bom_find(all, NULL))
        return refuse(file,
                      "it was saved as UTF-16 or UTF-32, which changes a message's bytes; save it "
                      "again from the mail program, as .eml",
                      fault);
    if (span_starts(all, COMPOUND_FILE_MARK))
        return refuse(file, "this looks like an Outlook .msg file; save the message as .eml",
                      fault);
    const uint8_t *end = span_end(all);
    const uint8_t *at = span_skip_utf8_bom(all).data;
    bool several = false;
    if (span_starts(span(at, end), "From ")) {
        lines_next(&at, end);
        if (!holds_another_message(span(at, end), &several))
            return fault_no_memory(fault);
    }
    file->lead_size = (size_t)(at - all.data);
    return !several ||
           refuse(file, "this mailbox holds several messages; save one as a file of its own",
                  fault);
}

static bool open_message(struct mail_file *file, struct fault *fault)
{
    if (!input_read_all(&file->input, MESSAGE_MAX, &file->bytes, fault) ||
        !find_message(file, fault))
        return false;
    struct mail_options options = {.context = file->local.env.crypto,
                                   .limits = file->local.env.limits};
    file->mail =
        mail_open(file->bytes.data + file->lead_size, file->bytes.size - file->lead_size, &options);
    return file->mail || fault_no_memory(fault);
}

enum exit_status mail_file_run(const struct command *command,
                               enum exit_status (*use)(const struct command *command,
                                                       struct mail_file *file, struct fault *fault),
                               struct fault *fault)
{
    struct mail_file file = {0};
    enum exit_status status = STATUS_ERROR;
    if (input_open(&file.input, command->operand, fault) &&
        local_open(&file.local, command, fault) && open_message(&file, fault))
        status = use(command, &file, fault);
    mail_free(file.mail);
    buffer_release(&file.bytes);
    local_close(&file.local);
    input_close(&file.input);
    return status;
}

bool mail_file_check(const struct mail_file *file, enum mail_reason reason, struct fault *fault)
{
    return !mail_reason_is_failure(reason) ||
           fault_set(fault, reason == MAIL_NO_MEMORY ? FAULT_BUSY : FAULT_INTERNAL, "%s: %s",
                     file->input.name, mail_reason_explanation(reason));
}
