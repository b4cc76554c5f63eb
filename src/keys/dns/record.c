#include "keys/dns/record.h"

#include <openssl/evp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "lib/base64.h"
#include "util/span.h"

#define VERSION_TAG "CBIND1"
#define TEXT_START "v=" VERSION_TAG "; p="
#define STRING_MAX 255
#define TAGS_MAX 32

struct tags {
    cbind_bytes names[TAGS_MAX];
    cbind_bytes values[TAGS_MAX];
    size_t count;
};

bool record_name_set(struct record_name *name, const char *signer, const char *key,
                     struct fault *fault)
{
    if (!cbind_signer_valid(signer, strlen(signer)))
        return fault_set(fault, FAULT_BAD_REQUEST, "the signer \"%s\" is not a lower-case DNS name",
                         signer);
    if (!cbind_key_name_valid(key, strlen(key)))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "the key name \"%s\" is not 1 to 63 of a-z, 0-9 and -", key);
    int size = snprintf(name->owner, sizeof name->owner, "%s._cbind.%s", key, signer);
    if (size > RECORD_NAME_MAX)
        return fault_set(fault, FAULT_TOO_LARGE,
                         "%s._cbind.%s has %d characters, and a name in DNS has at most %d", key,
                         signer, size, RECORD_NAME_MAX);
    snprintf(name->signer, sizeof name->signer, "%s", signer);
    snprintf(name->key, sizeof name->key, "%s", key);
    return true;
}

bool record_without_key(struct record *record, enum record_state state, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(record->reason, sizeof record->reason, format, arguments);
    va_end(arguments);
    record->state = state;
    return false;
}

cbind_key_state record_key_state(const struct record *record)
{
    switch (record->state) {
    case RECORD_FOUND:
        return CBIND_KEY_FOUND;
    case RECORD_REVOKED:
        return CBIND_KEY_REVOKED;
    case RECORD_FAILED:
        return CBIND_KEY_TEMPERROR;
    default:
        return CBIND_KEY_UNKNOWN;
    }
}

static const cbind_bytes *tag_value(const struct tags *tags, cbind_bytes name)
{
    for (size_t i = 0; i < tags->count; i++) {
        if (span_equal(tags->names[i], name))
            return &tags->values[i];
    }
    return NULL;
}

static bool add_tag(struct record *record, struct tags *tags, cbind_bytes tag)
{
    const uint8_t *equals = memchr(tag.data, '=', tag.size);
    cbind_bytes name = span_trim(span(tag.data, equals ? equals : tag.data));
    cbind_bytes value = span_trim(span(equals ? equals + 1 : tag.data, span_end(tag)));
    if (tags->count == 0 &&
        !(span_equal(name, span_of_string("v")) && span_equal(value, span_of_string(VERSION_TAG))))
        return record_without_key(record, RECORD_ILL_FORMED,
                                  "the record does not start with \"v=" VERSION_TAG ";\"");
    if (name.size == 0)
        return record_without_key(record, RECORD_ILL_FORMED,
                                  "a part of the record is not NAME=VALUE");
    if (tag_value(tags, name))
        return record_without_key(record, RECORD_ILL_FORMED, "the record repeats a tag");
    if (tags->count == TAGS_MAX)
        return record_without_key(record, RECORD_ILL_FORMED, "the record has more than %d tags",
                                  TAGS_MAX);
    tags->names[tags->count] = name;
    tags->values[tags->count++] = value;
    return true;
}

static bool split_tags(struct record *record, struct tags *tags, const uint8_t *text, size_t size)
{
    for (size_t start = 0; start < size;) {
        size_t end = (size_t)(find_byte(text + start, text + size, ';') - text);
        cbind_bytes tag = span_trim(span(text + start, text + end));
        if (tag.size > 0 && !add_tag(record, tags, tag))
            return false;
        start = end + 1;
    }
    return true;
}

static void read_key(struct record *record, const struct record_name *name, cbind_bytes base64)
{
    uint8_t der[RECORD_TEXT_MAX];
    size_t size = sizeof der;
    if (!cbind_base64_read(&base64, der, &size)) {
        record_without_key(record, RECORD_ILL_FORMED,
                           "p= is not whole Base64; it may be cut short or hold quotes");
        return;
    }
    cbind_error error;
    record->key = cbind_key_from_spki(der, size, name->signer, name->key, &error);
    if (record->key) {
        record->state = RECORD_FOUND;
        record->reason[0] = 0;
    } else if (error.code == CBIND_E_MEMORY || error.code == CBIND_E_INTERNAL) {
        record_without_key(record, RECORD_FAILED, "%s", error.message);
    } else {
        record_without_key(record, RECORD_ILL_FORMED, "p= is no usable key: %s", error.message);
    }
}

void record_parse(struct record *record, const struct record_name *name, const void *text,
                  size_t size)
{
    if (size > RECORD_TEXT_MAX) {
        record_without_key(record, RECORD_ILL_FORMED, "the record is longer than %d bytes",
                           RECORD_TEXT_MAX);
        return;
    }
    struct tags tags = {0};
    if (!split_tags(record, &tags, text, size))
        return;
    const cbind_bytes *key = tag_value(&tags, span_of_string("p"));
    if (!key)
        record_without_key(record, RECORD_ILL_FORMED, "the record has no p= tag");
    else if (key->size == 0)
        record_without_key(record, RECORD_REVOKED, "its p= is empty, which revokes the key");
    else
        read_key(record, name, *key);
}

bool record_format_value(const cbind_key *key, char value[RECORD_TEXT_MAX + 1], struct fault *fault)
{
    size_t size = strlen(TEXT_START);
    cbind_bytes spki = cbind_key_spki(key);
    if (spki.size > (RECORD_TEXT_MAX - size) / 4 * 3)
        return fault_set(fault, FAULT_TOO_LARGE, "this key is too large for a record of %d bytes",
                         RECORD_TEXT_MAX);
    memcpy(value, TEXT_START, sizeof TEXT_START);
    EVP_EncodeBlock((uint8_t *)value + size, spki.data, (int)spki.size);
    return true;
}

bool record_format_zone(const cbind_key *key, struct buffer *line, struct fault *fault)
{
    struct record_name name;
    char text[RECORD_TEXT_MAX + 1] = "";
    if (!record_name_set(&name, cbind_key_signer(key), cbind_key_name(key), fault) ||
        !record_format_value(key, text, fault))
        return false;
    size_t size = strlen(text);
    bool ok = buffer_printf(line, "%s. IN TXT", name.owner);
    for (size_t at = 0; ok && at < size; at += STRING_MAX)
        ok = buffer_printf(line, " \"%.*s\"", STRING_MAX, text + at);
    return (ok && buffer_terminate(line)) || fault_no_memory(fault);
}
