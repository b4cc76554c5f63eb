/* A message as people save it, opened with the keys that the command names. */
#ifndef CLI_CMD_MAIL_FILE_H
#define CLI_CMD_MAIL_FILE_H

#include "cli/io/input.h"
#include "cli/local.h"
#include "mail/mail.h"

struct mail_file {
    struct local local;
    struct input input;
    struct buffer bytes;
    size_t lead_size; /* a byte-order mark and an mbox line, which are no part of the message */
    struct mail *mail;
};

/* Opens the operand, and gives it to `use`. */
enum exit_status mail_file_run(const struct command *command,
                               enum exit_status (*use)(const struct command *command,
                                                       struct mail_file *file, struct fault *fault),
                               struct fault *fault);

/* False, with a fault, for a reason that is our failure and not a decision. */
bool mail_file_check(const struct mail_file *file, enum mail_reason reason, struct fault *fault);

#endif
