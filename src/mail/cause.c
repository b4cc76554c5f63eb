/* The field or line behind a reason. It is worked out only when somebody asks. */
#include <stdio.h>

#include "lib/utf8.h"
#include "mail/message.h"
#include "mail/reason.h"
#include "mime/lines.h"

enum mail_reason message_refuse(struct mail *mail, enum mail_reason reason,
                                struct mime_problem problem)
{
    mail->refusal = reason;
    mail->problem = problem;
    return reason;
}

static struct mime_problem in_part(const struct part *part, const char *why)
{
    const struct field *type = header_find(&part->header, FIELD_TYPE);
    return type ? (struct mime_problem){type->name.data, "Content-Type", why}
                : (struct mime_problem){part->content.data, NULL, why};
}

enum mail_reason message_refuse_part(struct mail *mail, enum mail_reason reason,
                                     const struct part *part, const char *why)
{
    return message_refuse(mail, reason, in_part(part, why));
}

enum mail_reason message_refuse_text(struct mail *mail)
{
    const cbind_error *error = &mail->library_error;
    const struct part *part = mail->part;
    if (error->code == CBIND_E_INVALID_UTF8 && part->encoding == ENCODING_IDENTITY) {
        for (const uint8_t *at = part->content.data; at < span_end(part->content);) {
            cbind_bytes line = lines_next(&at, span_end(part->content));
            if (!cbind_utf8_valid(line))
                return message_refuse(
                    mail, MAIL_UNDECODABLE,
                    (struct mime_problem){
                        line.data, NULL,
                        "the line is not UTF-8, and its part names no other charset"});
        }
    }
    return message_refuse(mail, reason_from_library(error->code),
                          (struct mime_problem){part->content.data, NULL, error->message});
}

static struct mime_problem problem_of_author(const struct header *header)
{
    const struct field *first = header_find(header, FIELD_FROM);
    if (!first)
        return (struct mime_problem){NULL, "From", "the field is missing"};
    for (const struct field *field = first + 1; field <= header_field(header, header->count - 1);
         field++) {
        if (field->kind == FIELD_FROM)
            return (struct mime_problem){field->name.data, "From", "the field comes twice"};
    }
    return (struct mime_problem){first->name.data, "From",
                                 "it does not hold exactly one valid address; a name with "
                                 "brackets, a comma or an @ needs quotes"};
}

static struct mime_problem problem_of_content(const struct part *part,
                                              const struct content *content)
{
    if (content->charset)
        return in_part(part, "the text is not valid in its charset");
    if (transfer_decodes(part->encoding, part->content))
        return in_part(part, "the charset is unknown, or lacks its byte order mark");
    return (struct mime_problem){
        header_find(&part->header, FIELD_ENCODING)->name.data, "Content-Transfer-Encoding",
        part->encoding == ENCODING_UNKNOWN ? "the encoding is unknown"
                                           : "the text is not valid in this encoding"};
}

static struct mime_problem find_problem(const struct mail *mail, enum mail_reason reason)
{
    if (reason == mail->refusal)
        return mail->problem;
    if (reason == MAIL_MALFORMED || reason == MAIL_TOO_COMPLEX)
        return mail->tree.problem;
    if (reason == MAIL_NO_AUTHOR)
        return problem_of_author(&mail->tree.header);
    if (reason == MAIL_UNDECODABLE && mail->part)
        return problem_of_content(mail->part, &mail->content);
    return (struct mime_problem){0};
}

static size_t line_of(cbind_bytes message, const uint8_t *at)
{
    return lines_count(span(message.data, at)) + (at == message.data || at[-1] == '\n');
}

bool mail_find_cause(const struct mail *mail, enum mail_reason reason, size_t lines_before,
                     struct mail_cause *cause)
{
    struct mime_problem problem = find_problem(mail, reason);
    cause->line =
        problem.at && problem.why ? lines_before + line_of(mail->tree.message, problem.at) : 0;
    cause->field = problem.field;
    cause->text[0] = '\0';
    if (!problem.why)
        return false;
    char line[32] = "";
    if (cause->line > 0)
        snprintf(line, sizeof line, "line %zu%s", cause->line, problem.field ? ", " : ": ");
    const char *joint =
        problem.why == mail->library_error.message ? "in the text that starts there, " : "";
    snprintf(cause->text, sizeof cause->text, "%s%s%s%s%s", line,
             problem.field ? problem.field : "", problem.field ? ": " : "", joint, problem.why);
    return true;
}
