/* What `cbind mail sign` and `mail verify` do beyond their operations. See struct op_verb. */
#ifndef CLI_CMD_MAIL_H
#define CLI_CMD_MAIL_H

#include "cli/cmd/task.h"

extern const struct cli_option option_dry_run;

/* task_call, with the file's name in a fault that is about the message. */
json_t *mail_perform(struct task *task, struct fault *fault);
/* A message that stays unsigned is written too, but does not replace its own file. */
json_t *mail_sign_perform(struct task *task, struct fault *fault);
bool mail_has_signature(const json_t *result);

void mail_report_signing(const struct command *command, json_t *result, const struct sniff *sniff);
void mail_report_verdict(const struct command *command, json_t *result, const struct sniff *sniff);

#endif
