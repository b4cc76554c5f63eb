/* Prints JSON results for people to read. A result may come from a daemon, so it is untrusted. */
#ifndef CLI_CMD_REPORT_H
#define CLI_CMD_REPORT_H

#include "cli/args.h"
#include "cli/io/sniff.h"

/* `sign` adds this warning to SIGN's. */
#define WARNING_STALE_SIGNATURE "stale-signature"

/* These two write to standard output. */
void report_verify(const struct command *command, json_t *result, const struct sniff *sniff);
void report_parse(const struct command *command, json_t *result, const struct sniff *sniff);
/* The rest write to standard error, since their operation's output is a text. */
void report_recover(const struct command *command, json_t *result, const struct sniff *sniff);
/* Of several files, it also lists each on standard output. */
void report_sign(const struct command *command, json_t *result, const struct sniff *sniff);
void report_warnings(const struct command *command, json_t *result);
/* Warns if the input is something that a block would harm. */
void report_harm(const struct command *command, const struct sniff *sniff, bool in_place);

#endif
