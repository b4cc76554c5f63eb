/* Prints JSON results for people to read. A result may come from a daemon, so it is untrusted. */
#ifndef CLI_CMD_REPORT_H
#define CLI_CMD_REPORT_H

#include "cli/args.h"
#include "cli/io/sniff.h"

/* These two write to standard output. */
void report_verify(const struct command *command, json_t *result, const struct sniff *sniff);
void report_parse(const struct command *command, json_t *result, const struct sniff *sniff);
/* On standard error, for an operation whose output is the text. */
void report_warnings(json_t *result);

#endif
