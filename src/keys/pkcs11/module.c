#include "keys/pkcs11/module.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "util/clock.h"

enum { RESET_PAUSE_MS = 1000, RESET_PAUSE_IN_USE_MS = 5000, RESET_WAIT_SECONDS = 1 };

struct module {
    CK_FUNCTION_LIST *functions;
    struct stat file; /* zero for one that p11-kit runs in another process */
    /* Held for writing to finalize. glibc lets readers pass a waiting writer. */
    pthread_rwlock_t use;
    pthread_mutex_t starting;
    _Atomic uint64_t reset_ms;
    atomic_uint holders;
    atomic_int sessions;
    unsigned generation;
    bool is_initialized;
};

static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;
static struct module table[MODULES_MAX];
static size_t table_size;
static CK_FUNCTION_LIST **registered;

/* p11-kit wraps a module anew at each load, and finalizes it only with the last wrapper. */
static struct module *find_or_add(CK_FUNCTION_LIST *functions)
{
    struct stat file = {0};
    char *path = p11kit.module_get_filename(functions);
    bool has_file = path && stat(path, &file) == 0;
    free(path);
    for (struct module *known = table; known < table + table_size; known++) {
        if (known->functions == functions ||
            (has_file && known->file.st_dev == file.st_dev && known->file.st_ino == file.st_ino))
            return known;
    }
    if (table_size == MODULES_MAX)
        return NULL;
    table[table_size] = (struct module){.functions = functions,
                                        .file = file,
                                        .use = PTHREAD_RWLOCK_INITIALIZER,
                                        .starting = PTHREAD_MUTEX_INITIALIZER};
    return &table[table_size++];
}

static bool hold(struct module_list *list, struct module *module, struct fault *fault)
{
    if (!module)
        return fault_set(fault, FAULT_TOO_LARGE, "there are over %d PKCS#11 modules", MODULES_MAX);
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i] == module)
            return true;
    }
    module->holders++;
    list->items[list->count++] = module;
    return true;
}

static bool load_fault(struct fault *fault)
{
    const char *message = p11kit.message();
    return fault_set(fault, FAULT_NOT_FOUND, "p11-kit: %s",
                     message ? message : "cannot load the module");
}

static bool hold_by_path(struct module_list *list, const char *path, struct fault *fault)
{
    if (path[0] != '/')
        return fault_set(fault, FAULT_BAD_REQUEST, "module-path must be absolute");
    CK_FUNCTION_LIST *functions = p11kit.module_load(path, 0);
    if (!functions)
        return load_fault(fault);
    struct module *module = find_or_add(functions);
    if (!module || module->functions != functions)
        p11kit.module_release(functions);
    return hold(list, module, fault);
}

static bool is_wanted(CK_FUNCTION_LIST *functions, const char *wanted_name)
{
    /* The system's store of trusted certificates holds no private key. */
    if (!wanted_name)
        return !(p11kit.module_get_flags(functions) & P11_KIT_MODULE_TRUSTED);
    char *name = p11kit.module_get_name(functions);
    bool is_same = name && strcmp(name, wanted_name) == 0;
    free(name);
    return is_same;
}

static bool hold_registered(struct module_list *list, const char *name, struct fault *fault)
{
    if (!registered)
        registered = p11kit.modules_load(NULL, 0);
    if (!registered)
        return load_fault(fault);
    for (CK_FUNCTION_LIST **functions = registered; *functions; functions++) {
        if (is_wanted(*functions, name) && !hold(list, find_or_add(*functions), fault))
            return false;
    }
    return list->count > 0 ||
           fault_set(
               fault, FAULT_NOT_FOUND,
               "no PKCS#11 module%s is registered with p11-kit; add ?module-path=PATH to the URI",
               name ? " of that name" : "");
}

bool module_list_find(struct module_list *list, P11KitUri *uri, struct fault *fault)
{
    const char *path = p11kit.uri_get_module_path(uri);
    list->count = 0;
    pthread_mutex_lock(&table_lock);
    bool ok = path ? hold_by_path(list, path, fault)
                   : hold_registered(list, p11kit.uri_get_module_name(uri), fault);
    pthread_mutex_unlock(&table_lock);
    return ok;
}

void module_list_release(struct module_list *list)
{
    while (list->count > 0) {
        struct module *module = list->items[--list->count];
        if (--module->holders == 0)
            module_reset(module, true);
    }
}

void module_list_keep(struct module_list *list, struct module *module)
{
    module->holders++;
    module_list_release(list);
    list->items[list->count++] = module;
}

CK_FUNCTION_LIST *module_enter(struct module *module, struct fault *fault)
{
    pthread_rwlock_rdlock(&module->use);
    pthread_mutex_lock(&module->starting);
    CK_RV result = module->is_initialized ? CKR_OK : p11kit.module_initialize(module->functions);
    module->is_initialized = result == CKR_OK;
    pthread_mutex_unlock(&module->starting);
    if (p11kit_check(result, "be reached, since its module does not start", fault))
        return module->functions;
    module_leave(module);
    return NULL;
}

void module_leave(struct module *module)
{
    pthread_rwlock_unlock(&module->use);
}

unsigned module_generation(const struct module *module)
{
    return module->generation;
}

void module_count_sessions(struct module *module, int change)
{
    module->sessions += change;
}

bool module_reset(struct module *module, bool at_once)
{
    uint64_t pause = module->sessions > 0 ? RESET_PAUSE_IN_USE_MS : RESET_PAUSE_MS;
    if (!at_once && clock_ms() < module->reset_ms + pause)
        return false;
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += RESET_WAIT_SECONDS;
    bool is_locked = pthread_rwlock_timedwrlock(&module->use, &deadline) == 0;
    if (is_locked) {
        if (module->is_initialized)
            p11kit.module_finalize(module->functions);
        module->is_initialized = false;
        module->generation++;
        module->sessions = 0;
        pthread_rwlock_unlock(&module->use);
    }
    module->reset_ms = clock_ms();
    return is_locked;
}
