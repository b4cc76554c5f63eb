/* Small text files as people save them: keys, tokens and the configuration. */
#ifndef UTIL_TEXTFILE_H
#define UTIL_TEXTFILE_H

#include <sys/stat.h>

#include "util/buffer.h"
#include "util/fault.h"

/*
 * Reads a file of up to `limit` bytes into the empty buffer `text`, with a NUL behind it. A
 * BOM is dropped, and UTF-16 or UTF-32 that has one becomes UTF-8. No copy is left in
 * freed memory, so buffer_wipe removes a secret. `status` may be NULL. Faults name the file.
 */
bool textfile_read(const char *path, size_t limit, struct buffer *text, struct stat *status,
                   struct fault *fault);

/* Refuses, with the remedy, a secret that others can read. `what` is such as "private key". */
bool textfile_check_secret(const char *path, const struct stat *status, const char *what,
                           struct fault *fault);

/* Reads a bearer token: one word of up to 1,024 printable ASCII characters. Wipe it after use. */
bool textfile_read_token(const char *path, bool allow_readable, struct buffer *token,
                         struct fault *fault);

#define PASSPHRASE_MAX 1024

/*
 * Reads the file's first line, less its line end, as `openssl -passin file:` does. Spaces count.
 * `what` is "passphrase" or "PIN". Wipe it after use.
 */
bool textfile_read_passphrase(const char *path, const char *what, bool allow_readable,
                              struct buffer *passphrase, struct fault *fault);

#endif
