#include "util/bom.h"

/* UTF-32LE comes first, since its BOM starts with that of UTF-16LE. */
const struct bom boms[] = {
    {"utf-32le", "utf-32", "\xFF\xFE\0\0", 4, 0},
    {"utf-32be", "utf-32", "\0\0\xFE\xFF", 4, 3},
    {"utf-16le", "utf-16", "\xFF\xFE", 2, 0},
    {"utf-16be", "utf-16", "\xFE\xFF", 2, 1},
};

bool bom_fits(const struct bom *bom, const char *name)
{
    return !name || strcmp(name, bom->name) == 0 || strcmp(name, bom->family) == 0;
}

const struct bom *bom_find(cbind_bytes text, const char *name)
{
    for (const struct bom *bom = boms; bom < boms + COUNT_OF(boms); bom++) {
        if (text.size >= bom->size && memcmp(text.data, bom->bytes, bom->size) == 0 &&
            bom_fits(bom, name))
            return bom;
    }
    return NULL;
}
