/*
 * PKCS#11 modules, the drivers of tokens. A module has one state in a process, so all keys share
 * it, and it stays loaded.
 */
#ifndef KEYS_PKCS11_MODULE_H
#define KEYS_PKCS11_MODULE_H

#include "keys/pkcs11/p11kit.h"

#define MODULES_MAX 64

struct module;

struct module_list {
    struct module *items[MODULES_MAX];
    size_t count;
};

/*
 * The module that the URI names by path or name, or else all that are registered with p11-kit.
 * Release the list even after a failure. The last list to hold a module finalizes it.
 */
bool module_list_find(struct module_list *list, P11KitUri *uri, struct fault *fault);
void module_list_release(struct module_list *list);
/* Releases all but one of its modules. */
void module_list_keep(struct module_list *list, struct module *module);

/* Initializes the module if need be, and keeps it so until module_leave. Threads may overlap. */
CK_FUNCTION_LIST *module_enter(struct module *module, struct fault *fault);
void module_leave(struct module *module);

/* These two are for an entered module. Its sessions end when its generation changes. */
unsigned module_generation(const struct module *module);
void module_count_sessions(struct module *module, int change);

/*
 * Finalizes a module, since some see a new token only when they are initialized. That makes its
 * other keys log in again, so unless `at_once` it does so only every few seconds. False if it did
 * not, also if a call to another token stays under way.
 */
bool module_reset(struct module *module, bool at_once);

#endif
