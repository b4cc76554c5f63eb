#include "mail/header/field.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base64.h"

#define LINE_BYTES ((size_t)54) /* 72 digits of Base64 */

void signature_field_tags(char tags[SIGNATURE_TAGS_MAX], const char *signer,
                          const struct main_claim *claim)
{
    snprintf(tags, SIGNATURE_TAGS_MAX, "v=1;d=%s;m=%s;n=%" PRIu64 ";l=%" PRIu64, signer,
             main_kind_name(claim->kind), claim->count, claim->size);
}

bool signature_field_write(const char *tags, cbind_bytes cose, struct buffer *out)
{
    bool done = true;
    for (const char *at = tags; done && *at; at++)
        done = buffer_append(out, at, 1) && (*at != ';' || buffer_append_string(out, " "));
    done = done && buffer_append_string(out, ";");
    for (size_t at = 0; done && at < cose.size; at += LINE_BYTES)
        done = buffer_append_string(out, at == 0 ? "\n\tb=" : "\n\t") &&
               buffer_append_base64(out, cose.data + at, smaller(cose.size - at, LINE_BYTES));
    return done;
}

/* ---- Reading ---- */

/* Takes NAME=VALUE; off the front. */
static bool take_tag(cbind_bytes *rest, const char *start, cbind_bytes *value)
{
    const uint8_t *stop = find_byte(rest->data, span_end(*rest), ';');
    if (!span_starts(*rest, start) || stop == span_end(*rest))
        return false;
    *value = span(rest->data + strlen(start), stop);
    *rest = span(stop + 1, span_end(*rest));
    return true;
}

static bool take_number(cbind_bytes *rest, const char *start, uint64_t *number)
{
    cbind_bytes digits;
    return take_tag(rest, start, &digits) &&
           words_to_number((const char *)digits.data, digits.size, number);
}

static bool take_kind(cbind_bytes *rest, enum main_kind *kind)
{
    cbind_bytes name;
    if (!take_tag(rest, "m=", &name))
        return false;
    for (enum main_kind known = 0; known < MAIN_KIND_COUNT; known++) {
        if (span_equal(name, span_of_string(main_kind_name(known)))) {
            *kind = known;
            return true;
        }
    }
    return false;
}

/* Leaves the Base64 in *rest. The tags must be spelled as a writer would spell them. */
static bool take_tags(struct signature_field *field, cbind_bytes *rest)
{
    cbind_bytes whole = *rest;
    cbind_bytes signer;
    if (!take_tag(rest, "v=1", &signer) || signer.size > 0 || !take_tag(rest, "d=", &signer) ||
        !cbind_signer_valid((const char *)signer.data, signer.size))
        return false;
    memcpy(field->signer, signer.data, signer.size);
    if (!take_kind(rest, &field->claim.kind) || !take_number(rest, "n=", &field->claim.count) ||
        !take_number(rest, "l=", &field->claim.size) || !span_starts(*rest, "b="))
        return false;
    signature_field_tags(field->tags, field->signer, &field->claim);
    bool is_plain = span_equal(span(whole.data, rest->data - 1), span_of_string(field->tags));
    *rest = span(rest->data + strlen("b="), span_end(*rest));
    return is_plain;
}

/* Sets *payload, in `room`, or returns what is wrong. */
static const char *decode(struct signature_field *field, cbind_bytes value,
                          uint8_t room[SIGNATURE_FIELD_MAX], cbind_bytes *payload)
{
    cbind_bytes rest = {room, 0};
    for (size_t i = 0; i < smaller(value.size, SIGNATURE_FIELD_MAX); i++) {
        if (!is_space(value.data[i]))
            room[rest.size++] = value.data[i];
    }
    bool has_tags = take_tags(field, &rest);
    if (value.size > SIGNATURE_FIELD_MAX)
        return "the field is longer than 8 KiB";
    if (!has_tags)
        return "the field does not have the tags v, d, m, n, l and b";
    struct cbind_base64 seen = {0};
    if (!cbind_base64_scan(&seen, rest.data, rest.size) || !cbind_base64_complete(&seen))
        return "the field's b tag is not Base64";
    uint8_t *digits = room + (rest.data - room);
    *payload = (cbind_bytes){digits, cbind_base64_decode(digits, digits, rest.size)};
    return NULL;
}

static const char *take_claims(struct signature_field *field)
{
    const cbind_signature *signature = signature_field_claims(field);
    if (signature->problem)
        return signature->problem;
    field->claim.is_relaxed = signature->form == CBIND_FORM_RELAXED;
    memcpy(field->claim.digest.bytes, field->block->cose.digest.data, CBIND_DIGEST_SIZE);
    if (field->claim.is_relaxed && field->claim.kind != MAIN_TEXT)
        return "only plain text has a relaxed form";
    return signature->mail.data ? NULL : "it has no mail label";
}

bool signature_field_read(struct signature_field *field, cbind_bytes value)
{
    *field = (struct signature_field){
        .signed_line = {MAIL_SIGNATURE_HEADER, field->tags},
        .segment = {CBIND_SEGMENT_BLOCK, .headers = &field->signed_line, .header_count = 1}};
    uint8_t room[SIGNATURE_FIELD_MAX];
    cbind_bytes payload = span_of_string("");
    const char *problem = decode(field, value, room, &payload);
    field->block = cbind_detached_read(payload, field->signer, &field->segment);
    if (!field->block)
        return false;
    problem = problem ? problem : take_claims(field);
    if (problem)
        field->block->signature = (cbind_signature){
            .segment = &field->segment, .status = CBIND_STATUS_MALFORMED, .problem = problem};
    return true;
}

void signature_field_release(struct signature_field *field)
{
    free(field->block);
    buffer_release(&field->match.room);
}
