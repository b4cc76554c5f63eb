/*
 * What a run saw. Every reply is compared with the ones before it. An Ed25519 signature of one text
 * changes only with its date, so few differ, and the driver verifies each of those after the run.
 */
#ifndef BENCH_TALLY_H
#define BENCH_TALLY_H

#include <stddef.h>
#include <stdint.h>

/* Ends the program unless the reply holds the expected string. */
void tally_reply(const uint8_t *reply, size_t size, const char *expected, int64_t nanoseconds);
/* Prints the figures as JSON, and writes each distinct reply to a numbered file in the folder. */
void tally_report(int64_t nanoseconds, const char *folder);

#endif
