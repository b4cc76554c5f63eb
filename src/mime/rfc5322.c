#include "mime/rfc5322.h"

const uint8_t *rfc5322_skip_enclosed(const uint8_t *at, const uint8_t *end)
{
    bool comment = *at == '(';
    size_t depth = 1;
    for (at++; at < end; at++) {
        if (*at == '\\' && at + 1 < end)
            at++;
        else if (comment && *at == '(')
            depth++;
        else if (*at == (comment ? ')' : '"') && --depth == 0)
            return at + 1;
    }
    return NULL;
}

bool rfc5322_unquote(cbind_bytes enclosed, struct buffer *out)
{
    if (!buffer_reserve(out, enclosed.size))
        return false;
    for (size_t i = 1; i + 1 < enclosed.size; i++) {
        if (enclosed.data[i] == '\\')
            i++;
        out->data[out->size++] = enclosed.data[i];
    }
    return true;
}

bool rfc5322_unfold(cbind_bytes text, struct buffer *out)
{
    if (!buffer_reserve(out, text.size))
        return false;
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] != '\r' && text.data[i] != '\n')
            out->data[out->size++] = text.data[i];
    }
    return true;
}

bool rfc5322_collapse_space(cbind_bytes text, struct buffer *out)
{
    text = span_trim(text);
    if (!buffer_reserve(out, text.size))
        return false;
    size_t size = out->size;
    bool in_run = false;
    for (size_t i = 0; i < text.size; i++) {
        bool space = is_space(text.data[i]);
        if (!space || !in_run)
            out->data[size++] = space ? ' ' : text.data[i];
        in_run = space;
    }
    out->size = size;
    return true;
}

bool rfc5322_is_single_spaced(cbind_bytes text)
{
    uint8_t last = ' ';
    for (size_t i = 0; i < text.size; i++) {
        uint8_t byte = text.data[i];
        if (byte == '\t' || (byte == ' ' && last == ' '))
            return false;
        if (byte != '\r' && byte != '\n')
            last = byte;
    }
    return text.size == 0 || last != ' ';
}

bool rfc5322_has_control(cbind_bytes text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] < ' ' && text.data[i] != '\t')
            return true;
    }
    return false;
}

bool rfc5322_has_any(cbind_bytes text, const char *bytes)
{
    for (; *bytes; bytes++) {
        if (memchr(text.data, *bytes, text.size))
            return true;
    }
    return false;
}
