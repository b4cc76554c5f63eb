#include "charset/detect.h"

#include <ctype.h>
#include <string.h>

#include "charset/table.h"
#include "util/bom.h"

bool charset_name_valid(const char *name, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        bool joins = i > 0 && name[i] != '\0' && strchr("-_.:", name[i]);
        if (!joins && !(isascii(name[i]) && isalnum((unsigned char)name[i])))
            return false;
    }
    return size > 0 && size <= CHARSET_LABEL_MAX;
}

/*
 * Read in its own encoding, text is mostly from the alphabets below U+2000 with some ASCII, or has
 * a CR LF. UTF-8 with a stray NUL or two looks like neither.
 */
static bool resembles(const struct bom *wide, cbind_bytes head)
{
    size_t units = head.size / wide->size;
    size_t ascii = 0;
    size_t alphabetic = 0;
    uint32_t before = 0;
    for (size_t i = 0; i < units; i++) {
        uint32_t value = 0;
        for (size_t byte = 0; byte < wide->size; byte++)
            value |= (uint32_t)head.data[i * wide->size + (byte ^ wide->low)] << (8 * byte);
        if (before == '\r' && value == '\n')
            return true;
        ascii += value >= '\t' && value < 0x7F;
        alphabetic += value >= '\t' && value < 0x2000;
        before = value;
    }
    if (units < 4)
        return units > 1 && ascii == units && head.size % wide->size == 0;
    return ascii > 0 && alphabetic * 4 >= units * 3;
}

static const struct bom *guess(cbind_bytes head, const char *name)
{
    if (!memchr(head.data, 0, head.size))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(boms); i++) {
        if (bom_fits(&boms[i], name) && resembles(&boms[i], head))
            return &boms[i];
    }
    return NULL;
}

static bool choose_byte_order(struct charset_choice *charset, cbind_bytes head, struct fault *fault)
{
    const char *family = charset->name;
    const struct bom *wide = guess(head, family);
    if (!wide)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "the text has no byte order mark; say charset=%sle or charset=%sbe",
                         family, family);
    charset->name = charset->label = wide->name;
    return true;
}

bool charset_choose(struct charset_choice *charset, const char *named, cbind_bytes head,
                    struct fault *fault)
{
    const char *name = named ? charset_resolve(named) : NULL;
    *charset = (struct charset_choice){.name = name, .label = name ? name : "utf-8"};
    if (head.size == 0 || (named && !name))
        return true;

    const struct bom *wide = bom_find(head, name);
    if (wide) {
        *charset = (struct charset_choice){wide->name, wide->family, wide->size, NULL};
        return true;
    }
    if (!name) {
        wide = guess(head, NULL);
        charset->suspect = wide ? wide->name : NULL;
        return true;
    }
    wide = bom_find(head, NULL);
    if (wide || span_starts(head, CBIND_UTF8_BOM))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "parameter \"charset\" says %s, but the text starts with the byte order "
                         "mark of %s; leave the parameter out",
                         named, wide ? wide->name : "utf-8");
    bool lacks_order = strcmp(name, "utf-16") == 0 || strcmp(name, "utf-32") == 0;
    return !lacks_order || choose_byte_order(charset, head, fault);
}
