#include "mime/rfc2047.h"

#include "lib/utf8.h"
#include "mime/content.h"
#include "mime/rfc5322.h"

struct decoder {
    struct rfc2047_text *out;
    bool after_encoded;
    bool after_padding; /* the last word was Base64 that ends in `=` */
    struct buffer word;
    struct buffer converted;
};

/* RFC 2047 section 4.2. */
static enum mime_status decode_q(cbind_bytes payload, struct buffer *out)
{
    if (!buffer_reserve(out, payload.size))
        return MIME_NO_MEMORY;
    const uint8_t *end = span_end(payload);
    for (const uint8_t *at = payload.data; at < end; at++) {
        int byte = *at == '_' ? ' ' : *at;
        if (*at == '=') {
            byte = hex_octet(at + 1, end);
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

static void note_joint(struct decoder *decoder, uint8_t method, cbind_bytes text)
{
    struct rfc2047_text *out = decoder->out;
    /* GMime joins the payloads before it decodes them, and then stops at the padding. */
    if (decoder->after_padding && method == 'b')
        out->is_portable = false;
    if (out->room.size > 0 && text.size > 0 && !is_space(out->room.data[out->room.size - 1]) &&
        !is_space(text.data[0]))
        out->splits_word = true;
}

static enum mime_status decode_word(struct decoder *decoder, cbind_bytes word)
{
    cbind_bytes label;
    cbind_bytes payload;
    uint8_t method;
    if (!split_word(word, &label, &method, &payload))
        return MIME_UNDECODABLE;
    decoder->word.size = decoder->converted.size = 0;
    enum mime_status status =
        method == 'q' ? decode_q(payload, &decoder->word)
                      : transfer_decode(ENCODING_BASE64, payload, buffer_write, &decoder->word);
    cbind_bytes text = span_of_buffer(&decoder->word);
    if (status == MIME_OK)
        status = content_to_utf8(label, &text, &decoder->converted, &decoder->out->is_portable);
    if (status != MIME_OK)
        return status;
    if (rfc5322_has_control(text))
        return MIME_UNDECODABLE;
    /* RFC 2047 section 2 allows neither in a charset's name, and mailparser holds to that. */
    if (rfc5322_has_any(label, ".:"))
        decoder->out->is_portable = false;
    if (decoder->after_encoded)
        note_joint(decoder, method, text);
    decoder->after_padding = method == 'b' && span_end(payload)[-1] == '=';
    return buffer_append(&decoder->out->room, text.data, text.size) ? MIME_OK : MIME_NO_MEMORY;
}

static enum mime_status decode_words(struct decoder *decoder, cbind_bytes value)
{
    const uint8_t *end = span_end(value);
    for (const uint8_t *at = value.data; at < end;) {
        const uint8_t *gap = at;
        const uint8_t *start = at = skip_space(at, end);
        while (at < end && !is_space(*at))
            at++;
        bool encoded = span_find(span(start, at), "=?") != NULL;
        if (!(encoded && decoder->after_encoded) &&
            !rfc5322_unfold(span(gap, encoded ? start : at), &decoder->out->room))
            return MIME_NO_MEMORY;
        enum mime_status status = encoded ? decode_word(decoder, span(start, at)) : MIME_OK;
        if (status != MIME_OK)
            return status;
        decoder->after_encoded = encoded;
    }
    return MIME_OK;
}

enum mime_status rfc2047_decode(struct rfc2047_text *decoded, cbind_bytes value,
                                struct budget *budget)
{
    *decoded = (struct rfc2047_text){.text = value, .is_portable = true, .room.budget = budget};
    if (!span_find(value, "=?"))
        return MIME_OK;
    decoded->is_encoded = true;
    struct decoder decoder = {decoded, .word.budget = budget, .converted.budget = budget};
    enum mime_status status = decode_words(&decoder, value);
    buffer_release(&decoder.word);
    buffer_release(&decoder.converted);
    if (status != MIME_OK)
        return status;
    decoded->text = span_of_buffer(&decoded->room);
    /* Some readers decode twice, and each has its own guess for bytes that are not UTF-8. */
    if (span_find(decoded->text, "=?") || !cbind_utf8_valid(value))
        decoded->is_portable = false;
    return MIME_OK;
}
