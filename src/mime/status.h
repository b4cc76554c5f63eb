/* How reading a message, or a piece of one, ended. */
#ifndef MIME_STATUS_H
#define MIME_STATUS_H

enum mime_status {
    MIME_OK,
    MIME_NO_MEMORY,
    MIME_INTERNAL,    /* a charset converter is not installed */
    MIME_MALFORMED,   /* broken, or mail readers would take it apart in different ways */
    MIME_TOO_COMPLEX, /* past a limit */
    MIME_UNDECODABLE  /* the bytes do not fit their transfer encoding or charset */
};

/* Notes why something is refused, in fixed words that never quote the message. */
static inline enum mime_status mime_refuse(const char **problem, enum mime_status status,
                                           const char *why)
{
    *problem = why;
    return status;
}

#define MIME_REFUSE(problem, why) mime_refuse(problem, MIME_MALFORMED, why)

#endif
