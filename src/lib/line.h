/* Classifies the lines of a text (draft section 4.2). Lines are passed without their endings. */
#ifndef LIB_LINE_H
#define LIB_LINE_H

#include <string.h>

#include "lib/cbind.h"

/* Longer lines never count as look-alikes, so the parser buffers at most this much of a line. */
enum { CBIND_LOOKALIKE_MAX = 256 };

static inline bool cbind_bytes_are(cbind_bytes bytes, const char *text)
{
    return bytes.size == strlen(text) && memcmp(bytes.data, text, bytes.size) == 0;
}

/* 2 if the bytes end in CR LF, 1 if in another LF, else 0. */
size_t cbind_line_ending_size(const uint8_t *data, size_t size);
/* Whether a person could take the character for a delimiter's hyphen. */
bool cbind_is_dashlike(int32_t character);
/* True for a line that looks like a start or end line to a person, but does not match exactly. */
bool cbind_line_is_lookalike(cbind_bytes line);
bool cbind_line_is_header(cbind_bytes line);

/* The size of the headers as `Name: value` lines that end in LF. */
size_t cbind_header_lines_size(const cbind_header *headers, size_t count);
bool cbind_is_header_name(const void *name, size_t size);
/* All bytes are 0x20 to 0x7E. */
bool cbind_is_printable(const void *text, size_t size);
/* Like strncasecmp, but ASCII only and independent of the locale. */
bool cbind_equal_ignoring_case(const void *text, size_t size, const char *lower_case);

#endif
