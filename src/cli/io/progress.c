#include "cli/io/progress.h"

#include <inttypes.h>
#include <unistd.h>

#include "cli/io/print.h"
#include "util/clock.h"

#define FIRST_DELAY_MS 500
#define INTERVAL_MS 100
#define CLEAR_LINE "\r\033[K"

/* A job in the background must not draw over the shell's prompt. */
static bool is_in_background(void)
{
    pid_t foreground = tcgetpgrp(STDERR_FILENO);
    return foreground > 0 && foreground != getpgrp();
}

struct progress progress_begin(const char *verb, const struct input *input)
{
    return (struct progress){
        .verb = verb,
        .enabled = print_is_screen(STDERR_FILENO) && !isatty(input->fd),
        .due = clock_ms() + FIRST_DELAY_MS,
    };
}

void progress_update(struct progress *progress, const struct input *input)
{
    if (!progress->enabled || input->position < MIB || clock_ms() < progress->due)
        return;
    progress->due = clock_ms() + INTERVAL_MS;
    if (is_in_background())
        return;
    progress->shown = true;
    uint64_t done = input->position / MIB;
    if (input->sized)
        fprintf(stderr, CLEAR_LINE "%s: %" PRIu64 " of %" PRIu64 " MiB (%" PRIu64 "%%)",
                progress->verb, done, input->size / MIB, input->position * 100 / input->size);
    else
        fprintf(stderr, CLEAR_LINE "%s: %" PRIu64 " MiB", progress->verb, done);
    fflush(stderr);
}

void progress_end(struct progress *progress)
{
    if (progress->shown) {
        fputs(CLEAR_LINE, stderr);
        fflush(stderr);
    }
    progress->shown = false;
}
