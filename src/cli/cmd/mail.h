/* The verbs that treat a saved message as the milter would. */
#ifndef CLI_CMD_MAIL_H
#define CLI_CMD_MAIL_H

#include "cli/args.h"

extern const struct verb verb_mail_sign, verb_mail_verify;

#endif
