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

#endif
