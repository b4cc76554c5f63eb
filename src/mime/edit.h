#ifndef MIME_EDIT_H
#define MIME_EDIT_H

#include <stdbool.h>

/* Sets a field of a header that has no second field of that name. */
struct mail_edit {
    const char *name;
    const char *value; /* never empty, with no leading space; a fold is a bare LF, as in milter */
    bool exists;       /* change that field; else add one at the end of the header */
};

#endif
