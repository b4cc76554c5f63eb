#include "daemon/config/schema.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "util/words.h"

struct arena_block {
    struct arena_block *next;
    max_align_t bytes[];
};

void arena_release(struct arena *arena)
{
    while (arena->blocks) {
        struct arena_block *block = arena->blocks;
        arena->blocks = block->next;
        free(block);
    }
}

void *loader_allocate(struct loader *loader, size_t count, size_t size)
{
    struct arena_block *block = calloc(1, sizeof *block + count * size);
    if (!block) {
        fault_no_memory(loader->fault);
        return NULL;
    }
    block->next = loader->arena->blocks;
    loader->arena->blocks = block;
    return block->bytes;
}

static char *join(struct loader *loader, const char *first, size_t first_size, const char *second)
{
    size_t size = first_size + strlen(second) + 1;
    char *joined = loader_allocate(loader, size, 1);
    if (joined)
        snprintf(joined, size, "%.*s%s", (int)first_size, first, second);
    return joined;
}

char *loader_join(struct loader *loader, const char *first, const char *second)
{
    return join(loader, first, strlen(first), second);
}

const char *loader_path(struct loader *loader, const char *path)
{
    const char *slash = strrchr(loader->path, '/');
    size_t directory_size = slash && path[0] != '/' ? (size_t)(slash + 1 - loader->path) : 0;
    return join(loader, loader->path, directory_size, path);
}

bool loader_blame(struct loader *loader, const config_setting_t *where, const char *name)
{
    const config_setting_t *member = where && name ? config_setting_get_member(where, name) : NULL;
    if (member)
        where = member;
    if (!where || config_setting_source_line(where) == 0)
        return fault_prefix(loader->fault, "%s", loader->path);
    return fault_prefix(loader->fault, "%s:%u", loader->path, config_setting_source_line(where));
}

bool loader_fail(struct loader *loader, const config_setting_t *where, const char *name,
                 const char *format, ...)
{
    char message[sizeof loader->fault->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fault_set(loader->fault, FAULT_BAD_REQUEST, "%s", message);
    return loader_blame(loader, where, name);
}

static bool expected(struct loader *loader, const config_setting_t *value,
                     const struct setting *setting, const char *what)
{
    return loader_fail(loader, value, NULL, "\"%s\" must be %s", setting->name, what);
}

static bool parse_size(const char *text, uint64_t *size)
{
    static const char units[] = "KMG";
    size_t digits = strspn(text, "0123456789");
    const char *rest = text + digits + strspn(text + digits, " ");
    const char *unit = *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;
    if (unit)
        rest += rest[1] == 'i' ? 2 : 1;
    uint64_t factor = unit ? UINT64_C(1) << (10 * (unit - units + 1)) : 1;
    return (!*rest || strcmp(rest, "B") == 0) && words_to_number(text, digits, size) &&
           !__builtin_mul_overflow(*size, factor, size);
}

static bool load_number(struct loader *loader, const struct setting *setting,
                        const config_setting_t *value, size_t *field)
{
    bool is_size = setting->type == SETTING_SIZE;
    int type = config_setting_type(value);
    uint64_t number = 0;
    if (type == CONFIG_TYPE_INT || type == CONFIG_TYPE_INT64)
        number = (uint64_t)config_setting_get_int64(value);
    else if (!is_size)
        return expected(loader, value, setting, "a whole number, without quotes");
    else if (type != CONFIG_TYPE_STRING || !parse_size(config_setting_get_string(value), &number))
        return expected(loader, value, setting, "a size, such as \"8K\", \"64M\" or \"1G\"");
    if (number < setting->min || number > setting->max)
        return loader_fail(loader, value, NULL, "\"%s\" must be from %zu to %zu%s", setting->name,
                           setting->min, setting->max, is_size ? " bytes" : "");
    *field = (size_t)number;
    return true;
}

static bool load_string(struct loader *loader, const struct setting *setting,
                        const config_setting_t *value, const char **field)
{
    const char *text = config_setting_get_string(value);
    if (!text || !*text)
        return expected(loader, value, setting, "text in double quotes, and not empty");
    *field =
        setting->type == SETTING_PATH ? loader_path(loader, text) : loader_join(loader, text, "");
    return *field != NULL;
}

static bool load_choice(struct loader *loader, const struct setting *setting,
                        const config_setting_t *value, int *field)
{
    const char *text = config_setting_get_string(value);
    struct nearest nearest = {.word = text ? text : "", .size = text ? strlen(text) : 0};
    char all[256] = "";
    for (int i = 0; setting->choices[i]; i++) {
        if (text && strcmp(text, setting->choices[i]) == 0) {
            *field = i;
            return true;
        }
        nearest_offer(&nearest, setting->choices[i]);
        snprintf(all + strlen(all), sizeof all - strlen(all), "%s\"%s\"", i ? ", " : "",
                 setting->choices[i]);
    }
    if (!text)
        return loader_fail(loader, value, NULL, "\"%s\" must be one of %s", setting->name, all);
    return loader_fail(loader, value, NULL,
                       "\"%s\" cannot be \"%s\"; did you mean \"%s\"? It takes %s", setting->name,
                       text, nearest.best, all);
}

static bool load_strings(struct loader *loader, const struct setting *setting,
                         const config_setting_t *value, struct string_list *list)
{
    if (!config_setting_is_array(value) && !config_setting_is_list(value))
        return expected(loader, value, setting, "a list of strings: [ \"one\", \"two\" ]");
    list->count = (size_t)config_setting_length(value);
    list->items = loader_allocate(loader, list->count, sizeof *list->items);
    for (unsigned i = 0; list->items && i < list->count; i++) {
        if (!load_string(loader, setting, config_setting_get_elem(value, i), &list->items[i]))
            return false;
    }
    return list->items != NULL;
}

static bool load_group(struct loader *loader, const struct section *group,
                       const config_setting_t *where, void *target);

static bool load_list(struct loader *loader, const struct setting *setting,
                      const config_setting_t *value, struct item_list *list)
{
    static const char shape[] = "a list of groups: ( { ... }, { ... } )";
    size_t count = (size_t)config_setting_length(value);
    if (!config_setting_is_list(value) && !(config_setting_is_array(value) && count == 0))
        return expected(loader, value, setting, shape);
    list->items = loader_allocate(loader, count, setting->group->size);
    for (unsigned i = 0; list->items && i < count; i++) {
        const config_setting_t *item = config_setting_get_elem(value, i);
        if (!config_setting_is_group(item))
            return expected(loader, item, setting, shape);
        /* Counted first, so that the owner releases what a failing item holds. */
        list->count++;
        if (!load_group(loader, setting->group, item,
                        (char *)list->items + i * setting->group->size))
            return false;
    }
    return list->items != NULL;
}

static bool load_value(struct loader *loader, const struct setting *setting,
                       const config_setting_t *value, void *field)
{
    switch (setting->type) {
    case SETTING_BOOL:
        if (config_setting_type(value) != CONFIG_TYPE_BOOL)
            return expected(loader, value, setting, "true or false, without quotes");
        *(bool *)field = config_setting_get_bool(value);
        return true;
    case SETTING_NUMBER:
    case SETTING_SIZE:
        return load_number(loader, setting, value, field);
    case SETTING_STRING:
    case SETTING_PATH:
        return load_string(loader, setting, value, field);
    case SETTING_CHOICE:
        return load_choice(loader, setting, value, field);
    case SETTING_STRINGS:
        return load_strings(loader, setting, value, field);
    case SETTING_GROUP:
        if (!config_setting_is_group(value))
            return expected(loader, value, setting, "a group: { ... }");
        return load_group(loader, setting->group, value, field);
    case SETTING_LIST:
        return load_list(loader, setting, value, field);
    }
    return false;
}

static bool load_default(struct loader *loader, const struct setting *setting, void *field)
{
    if (setting->type == SETTING_BOOL)
        *(bool *)field = setting->initial != 0;
    else if (setting->type == SETTING_NUMBER || setting->type == SETTING_SIZE)
        *(size_t *)field = setting->initial;
    else if (setting->type == SETTING_CHOICE)
        *(int *)field = (int)setting->initial;
    return setting->type != SETTING_GROUP || load_group(loader, setting->group, NULL, field);
}

static bool check_names(struct loader *loader, const struct section *group,
                        const config_setting_t *where)
{
    for (unsigned i = 0; i < (unsigned)config_setting_length(where); i++) {
        const char *name = config_setting_name(config_setting_get_elem(where, i));
        const struct setting *known = group->settings;
        while (known->name && strcmp(known->name, name) != 0)
            known++;
        if (known->name)
            continue;
        struct nearest nearest = {.word = name, .size = strlen(name)};
        for (known = group->settings; known->name; known++)
            nearest_offer(&nearest, known->name);
        return loader_fail(loader, where, name, "unknown setting \"%s\"; did you mean \"%s\"?",
                           name, nearest.best ? nearest.best : "");
    }
    return true;
}

static bool load_group(struct loader *loader, const struct section *group,
                       const config_setting_t *where, void *target)
{
    if (where && !check_names(loader, group, where))
        return false;
    for (const struct setting *setting = group->settings; setting->name; setting++) {
        const config_setting_t *value =
            where ? config_setting_get_member(where, setting->name) : NULL;
        void *field = (char *)target + setting->offset;
        if (where && !value && setting->required)
            return loader_fail(loader, where, NULL, "\"%s\" is missing", setting->name);
        if (!(value ? load_value(loader, setting, value, field)
                    : load_default(loader, setting, field)))
            return false;
    }
    return !group->finish || group->finish(loader, where, target);
}

bool schema_load(struct loader *loader, const struct section *group, const config_setting_t *where)
{
    return load_group(loader, group, where, loader->root);
}

void schema_list(const struct section *group, const char *prefix, FILE *out)
{
    for (const struct setting *setting = group->settings; setting->name; setting++) {
        fprintf(out, "%s%s\n", prefix, setting->name);
        if (setting->group) {
            char inner[128];
            snprintf(inner, sizeof inner, "%s%s.", prefix, setting->name);
            schema_list(setting->group, inner, out);
        }
    }
}
