#include "mime/rfc2047.h"

#include "charset/charset.h"
#include "mime/content.h"

struct decoding {
    struct buffer text;
    struct buffer word;
    struct buffer converted;
};

static enum mime_status decode_q(cbind_bytes payload, struct buffer *out)
{
    if (!buffer_reserve(out, payload.size))
        return MIME_NO_MEMORY;
    const uint8_t *end = span_end(payload);
    for (const uint8_t *at = payload.data; at < end; at++) {
        int byte = *at == '_' ? ' ' : *at;
        if (*at == '=') {
            byte = transfer_hex_octet(at + 1, end);
            if (byte < 0)
                return MIME_UNDECODABLE;
            at += 2;
        }
        out->data[out->size++] = (uint8_t)byte;
    }
    return MIME_OK;
}

/* Splits =?LABEL?METHOD?PAYLOAD?=, which must be all of the word. */
static bool split_word(cbind_bytes word, cbind_bytes *label, uint8_t *method, cbind_bytes *payload)
{
    if (word.size < strlen("=?c?q?p?=") || !span_starts(word, "=?") || !charset_is_ascii(word))
        return false;
    const uint8_t *last = span_end(word) - 2;
    const uint8_t *mark = find_byte(word.data + 2, last, '?');
    if (last[0] != '?' || last[1] != '=' || last - mark < 4 || mark[2] != '?')
        return false;
    *label = span(word.data + 2, mark);
    *method = lower_case(mark[1]);
    *payload = span(mark + 3, last);
    return label->size > 0 && (*method == 'q' || *method == 'b') &&
           !memchr(payload->data, '?', payload->size);
}

static enum mime_status decode_word(struct decoding *decoding, cbind_bytes word)
{
    cbind_bytes label;
    cbind_bytes payload;
    uint8_t method;
    if (!split_word(word, &label, &method, &payload))
        return MIME_UNDECODABLE;
    decoding->word.size = decoding->converted.size = 0;
    enum mime_status status =
        method == 'q' ? decode_q(payload, &decoding->word)
                      : transfer_decode(ENCODING_BASE64, payload, buffer_write, &decoding->word);
    if (status != MIME_OK)
        return status;
    cbind_bytes text = span_of_buffer(&decoding->word);
    status = content_to_utf8(label, &text, &decoding->converted);
    if (status != MIME_OK)
        return status;
    if (rfc5322_has_control(text))
        return MIME_UNDECODABLE;
    return buffer_append(&decoding->text, text.data, text.size) ? MIME_OK : MIME_NO_MEMORY;
}

static enum mime_status decode_words(struct decoding *decoding, cbind_bytes value)
{
    const uint8_t *end = span_end(value);
    bool after_encoded = false;
    for (const uint8_t *at = value.data; (at = skip_space(at, end)) < end;) {
        const uint8_t *start = at;
        while (at < end && !is_space(*at))
            at++;
        cbind_bytes word = span(start, at);
        bool encoded = span_find(word, "=?") != NULL;
        if (!(encoded && after_encoded) && !buffer_append_string(&decoding->text, " "))
            return MIME_NO_MEMORY;
        if (encoded) {
            enum mime_status status = decode_word(decoding, word);
            if (status != MIME_OK)
                return status;
        } else if (!buffer_append(&decoding->text, word.data, word.size)) {
            return MIME_NO_MEMORY;
        }
        after_encoded = encoded;
    }
    return MIME_OK;
}

void phrase_add(struct tlv *tlv, cbind_bytes value)
{
    if (!span_find(value, "=?")) {
        tlv_add_folded(tlv, TLV_TEXT, value);
        return;
    }
    struct buffer empty = {.budget = tlv->bytes.budget};
    struct decoding decoding = {empty, empty, empty};
    enum mime_status status = decode_words(&decoding, value);
    if (status == MIME_OK)
        tlv_add_folded(tlv, TLV_TEXT, span_of_buffer(&decoding.text));
    else if (status == MIME_UNDECODABLE)
        tlv_add_folded(tlv, TLV_RAW, value);
    else
        tlv->failed = true;
    buffer_release(&decoding.text);
    buffer_release(&decoding.word);
    buffer_release(&decoding.converted);
}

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

bool rfc5322_has_control(cbind_bytes text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] < ' ' && text.data[i] != '\t')
            return true;
    }
    return false;
}
