/*
 * Settings as tables: each row says where in a struct a value goes. One walker checks names, types
 * and ranges, so that nothing in the file is ever ignored.
 */
#ifndef DAEMON_CONFIG_SCHEMA_H
#define DAEMON_CONFIG_SCHEMA_H

#include <libconfig.h>
#include <stdio.h>

#include "util/fault.h"
#include "util/list.h"

/* Each comment gives the C type of the field. */
enum setting_type {
    SETTING_BOOL,    /* bool */
    SETTING_NUMBER,  /* size_t */
    SETTING_SIZE,    /* size_t, from a number or a string such as "64M" */
    SETTING_STRING,  /* const char *, never empty; NULL when absent */
    SETTING_PATH,    /* the same, with a relative path starting at the file's directory */
    SETTING_CHOICE,  /* an enum: the index in `choices` */
    SETTING_STRINGS, /* struct string_list */
    SETTING_GROUP,   /* the struct that `group` describes; defaults apply when it is absent */
    SETTING_LIST     /* struct item_list of such structs */
};

struct loader;
struct section;

struct setting {
    const char *name; /* NULL ends a table */
    enum setting_type type;
    bool required;
    size_t offset;
    size_t initial; /* the default of a bool, number, size or choice */
    size_t min, max;
    const char *const *choices; /* ends with NULL */
    const struct section *group;
};

struct section {
    const struct setting *settings;
    size_t size; /* of the struct; lists need it */
    /* Optional: checks the filled struct and derives the rest. `where` is NULL for an absent group.
     */
    bool (*finish)(struct loader *loader, const config_setting_t *where, void *target);
};

/* Owns the strings and lists that the walker makes. */
struct arena {
    struct arena_block *blocks;
};

struct snapshot;

struct loader {
    const char *path;
    struct arena *arena;
    struct snapshot *snapshot;
    struct fault *fault;
    struct fault first_bad_key; /* fails the load at its end */
    void *root; /* the outermost struct; its fields are filled in the order of their table */
};

bool schema_load(struct loader *loader, const struct section *group, const config_setting_t *where);
/* Prints each setting's dotted name on a line. */
void schema_list(const struct section *group, const char *prefix, FILE *out);

/*
 * Both return false, having put "FILE:LINE: " before the message: the line of the member `name` of
 * `where`, or of `where` itself if it has none or `name` is NULL. loader_blame is for a fault that
 * another function left in loader->fault.
 */
bool loader_fail(struct loader *loader, const config_setting_t *where, const char *name,
                 const char *format, ...) PRINTF_LIKE(4, 5);
bool loader_blame(struct loader *loader, const config_setting_t *where, const char *name);

/* These live as long as the arena. On failure they return NULL and set the fault. */
void *loader_allocate(struct loader *loader, size_t count, size_t size);
char *loader_join(struct loader *loader, const char *first, const char *second);
const char *loader_path(struct loader *loader, const char *path);

void arena_release(struct arena *arena);

#endif
