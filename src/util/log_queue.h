/* The way from log.c's finished lines to the target. Private to the log. */
#ifndef UTIL_LOG_QUEUE_H
#define UTIL_LOG_QUEUE_H

#include "util/log.h"

void log_queue_set_target(enum log_target target, int facility);
void log_queue_add(const struct log_line *line);

#endif
