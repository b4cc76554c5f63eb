#include "charset/convert.h"

#include <errno.h>

#include "lib/utf8.h"

#define CHUNK_SIZE (16 * KIB)

iconv_t convert_open(const char *to, const char *from)
{
    iconv_t converter = iconv_open(to, from);
    return (intptr_t)converter == -1 ? NULL : converter;
}

/*
 * glibc reads its list of encodings at the first iconv_open and never again. Were descriptors
 * short just then, the process would know none for the rest of its life.
 */
__attribute__((constructor)) static void load_encodings(void)
{
    iconv_t converter = convert_open("utf-8", "utf-8");
    if (converter)
        iconv_close(converter);
}

enum convert_outcome convert(iconv_t converter, cbind_bytes *input, cbind_write_fn write, void *arg)
{
    char chunk[CHUNK_SIZE];
    int problem;
    do {
        char *in = input ? (char *)input->data : NULL;
        /* Short steps, since glibc converts again whatever did not fit the output. */
        size_t step = input ? smaller(input->size, CHUNK_SIZE / 4) : 0;
        size_t left = step;
        char *out = chunk;
        size_t room = sizeof chunk;
        problem = iconv(converter, &in, &left, &out, &room) == (size_t)-1 ? errno : 0;
        if (out > chunk && !write(arg, chunk, (size_t)(out - chunk)))
            return CONVERT_STOPPED;
        if (!input)
            break;
        if (problem == EINVAL && step < input->size && left < step)
            problem = 0;
        input->data += step - left;
        input->size -= step - left;
    } while (problem == E2BIG || (problem == 0 && input->size > 0));
    return problem == 0 ? CONVERT_DONE : problem == EINVAL ? CONVERT_INCOMPLETE : CONVERT_INVALID;
}

/*
 * Newer C libraries follow GB 18030-2022, and so give 24 private-use characters that glibc 2.36,
 * with which signatures were made, never gives. There, six of their codes are ideographs and the
 * others are invalid.
 */
static const struct {
    int32_t private_use;
    const char *ideograph;
} gb18030_ideographs[] = {
    {0xE816, "\U00020087"}, {0xE817, "\U00020089"}, {0xE818, "\U000200CC"},
    {0xE831, "\U000215D7"}, {0xE83B, "\U0002298F"}, {0xE855, "\U000241FE"},
};
static const struct cbind_range gb18030_invalid[] = {
    {0xE78D, 0xE796}, {0xE81E, 0xE81E}, {0xE826, 0xE826}, {0xE82B, 0xE82C},
    {0xE832, 0xE832}, {0xE843, 0xE843}, {0xE854, 0xE854}, {0xE864, 0xE864},
};

struct gb18030_filter {
    cbind_write_fn write;
    void *arg;
    bool invalid;
};

/* iconv writes whole characters, so none is split between two calls. */
static bool write_gb18030(void *arg, const void *data, size_t size)
{
    struct gb18030_filter *filter = arg;
    const uint8_t *start = data;
    const uint8_t *end = start + size;
    for (const uint8_t *at = start; (at = find_byte(at, end, 0xEE)) < end; at++) {
        size_t length = 0;
        int32_t character = cbind_utf8_decode(at, (size_t)(end - at), &length);
        filter->invalid = CBIND_IN_RANGES(character, gb18030_invalid);
        if (filter->invalid)
            return false;
        for (size_t i = 0; i < COUNT_OF(gb18030_ideographs); i++) {
            const char *ideograph = gb18030_ideographs[i].ideograph;
            if (character != gb18030_ideographs[i].private_use)
                continue;
            if ((at > start && !filter->write(filter->arg, start, (size_t)(at - start))) ||
                !filter->write(filter->arg, ideograph, strlen(ideograph)))
                return false;
            start = at + length;
        }
    }
    return start == end || filter->write(filter->arg, start, (size_t)(end - start));
}

enum convert_outcome convert_pinned(iconv_t converter, const char *from, cbind_bytes *input,
                                    cbind_write_fn write, void *arg)
{
    if (strcasecmp(from, "gb18030") != 0)
        return convert(converter, input, write, arg);
    struct gb18030_filter filter = {write, arg, false};
    enum convert_outcome outcome = convert(converter, input, write_gb18030, &filter);
    return filter.invalid ? CONVERT_INVALID : outcome;
}

bool convert_compare(void *expected, const void *data, size_t size)
{
    cbind_bytes *rest = expected;
    if (size > rest->size || memcmp(data, rest->data, size) != 0)
        return false;
    *rest = span(rest->data + size, span_end(*rest));
    return true;
}
