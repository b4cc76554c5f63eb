#include "charset/convert.h"

#include <errno.h>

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
 * Since glibc 2.38, six two-byte codes of GB 18030 decode to private-use characters, as in the
 * standard's edition of 2022. Signatures were made with the ideographs that they gave before.
 */
static const struct {
    const char *private_use;
    const char *ideograph;
} gb18030_pins[] = {
    {"\uE816", "\U00020087"}, {"\uE817", "\U00020089"}, {"\uE818", "\U000200CC"},
    {"\uE831", "\U000215D7"}, {"\uE83B", "\U0002298F"}, {"\uE855", "\U000241FE"},
};

struct writer {
    cbind_write_fn write;
    void *arg;
};

/* iconv writes whole characters, so none is split between two calls. */
static bool write_gb18030(void *arg, const void *data, size_t size)
{
    const struct writer *next = arg;
    const uint8_t *start = data;
    const uint8_t *end = start + size;
    for (const uint8_t *at = start; (at = find_byte(at, end, 0xEE)) < end; at++) {
        for (size_t i = 0; i < COUNT_OF(gb18030_pins); i++) {
            const char *ideograph = gb18030_pins[i].ideograph;
            if (!span_starts(span(at, end), gb18030_pins[i].private_use))
                continue;
            if ((at > start && !next->write(next->arg, start, (size_t)(at - start))) ||
                !next->write(next->arg, ideograph, strlen(ideograph)))
                return false;
            start = at + strlen(gb18030_pins[i].private_use);
        }
    }
    return start == end || next->write(next->arg, start, (size_t)(end - start));
}

enum convert_outcome convert_pinned(iconv_t converter, const char *from, cbind_bytes *input,
                                    cbind_write_fn write, void *arg)
{
    if (strcasecmp(from, "gb18030") == 0)
        return convert(converter, input, write_gb18030, &(struct writer){write, arg});
    return convert(converter, input, write, arg);
}

bool convert_compare(void *expected, const void *data, size_t size)
{
    cbind_bytes *rest = expected;
    if (size > rest->size || memcmp(data, rest->data, size) != 0)
        return false;
    *rest = span(rest->data + size, span_end(*rest));
    return true;
}
