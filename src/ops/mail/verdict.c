#include "ops/mail/verdict.h"

#include "lib/utf8.h"
#include "mail/reason.h"
#include "mime/header.h"
#include "mime/rfc2047.h"
#include "ops/result.h"
#include "util/json.h"

/* What jansson allocates for a verdict, and for each of its reasons or fields, with fixed strings.
 */
#define VERDICT_COST (8 * KIB)
#define ITEM_COST KIB
/* A byte of the message may become three of UTF-8. */
#define TEXT_COST 3

struct report {
    struct request *request;
    bool shows_text;
    size_t room; /* for more text and fields, in bytes of the message */
};

static const struct shown_field {
    const char *name;
    enum field_kind kind;
    enum mail_reason change;
} shown_fields[] = {
    {"From", FIELD_FROM, MAIL_AUTHOR_CHANGED},
    {"To", FIELD_TO, MAIL_RECIPIENTS_CHANGED},
    {"Cc", FIELD_CC, MAIL_RECIPIENTS_CHANGED},
    {"Reply-To", FIELD_REPLY_TO, MAIL_REPLY_TO_CHANGED},
    {"Subject", FIELD_SUBJECT, MAIL_SUBJECT_CHANGED},
    {"Date", FIELD_DATE, MAIL_DATE_CHANGED},
};

/* ---- What a page shows ---- */

/* Takes `size` bytes from the room, if it has them. */
static bool take_room(struct report *report, size_t size)
{
    bool fits = size <= report->room;
    report->room -= fits ? size : 0;
    return fits;
}

/* With U+FFFD for what is not UTF-8, and for NUL, which not every JSON reader takes. */
static json_t *string_of(cbind_bytes text, bool unfolds)
{
    struct buffer out = {0};
    bool ok = true;
    for (size_t at = 0, size; ok && at < text.size; at += size) {
        int32_t character = cbind_utf8_decode(text.data + at, text.size - at, &size);
        if (character <= 0)
            ok = buffer_append_string(&out, "\ufffd");
        else if (!unfolds || (character != '\r' && character != '\n'))
            ok = buffer_append(&out, text.data + at, size);
    }
    json_t *string = ok ? json_stringn((const char *)span_of_buffer(&out).data, out.size) : NULL;
    buffer_release(&out);
    return string;
}

static json_t *describe_text(const struct mail_text *text, struct report *report)
{
    size_t size = text->above.size + text->covered.size + text->below.size;
    if ((!text->above.data && !text->covered.data) || !take_room(report, size))
        return json_null();
    if (!result_charge(report->request, TEXT_COST * size))
        return NULL;
    return json_pack("{so so so}", "above", string_of(text->above, false), "signed",
                     text->covered.data ? string_of(text->covered, false) : json_null(), "below",
                     string_of(text->below, false));
}

static json_t *describe_field(const struct shown_field *shown, cbind_bytes value,
                              const struct mail_result *result)
{
    struct rfc2047_text decoded = {0};
    if (rfc2047_decode(&decoded, value, NULL) == MIME_OK)
        value = decoded.text;
    json_t *changed =
        result->signer ? json_boolean(result->reasons & reason_bit(shown->change)) : json_null();
    json_t *field = json_pack("{ss so so}", "name", shown->name, "value",
                              string_of(span_trim(value), true), "changed", changed);
    buffer_release(&decoded.room);
    return field;
}

static json_t *list_fields(const struct header *header, const struct mail_result *result,
                           struct report *report)
{
    size_t size = 0;
    size_t count = 0;
    for (size_t i = 0; header && i < header->count; i++) {
        const struct field *field = header_field(header, i);
        for (size_t k = 0; k < COUNT_OF(shown_fields); k++) {
            if (field->kind != shown_fields[k].kind)
                continue;
            size += field->name.size + field->value.size;
            count++;
        }
    }
    if (!take_room(report, size))
        return json_null();
    if (!result_charge(report->request, TEXT_COST * size + ITEM_COST * count))
        return NULL;
    json_t *list = json_array();
    for (size_t k = 0; header && k < COUNT_OF(shown_fields); k++) {
        for (size_t i = 0; i < header->count; i++) {
            const struct field *field = header_field(header, i);
            if (field->kind == shown_fields[k].kind)
                list = with_element(list, describe_field(&shown_fields[k], field->value, result));
        }
    }
    return list;
}

/* ---- The verdict ---- */

static json_t *list_reasons(uint64_t reasons, bool explains)
{
    json_t *list = json_array();
    for (enum mail_reason reason = 0; reason < MAIL_REASON_COUNT; reason++) {
        if (!(reasons & reason_bit(reason)))
            continue;
        const char *name = mail_reason_name(reason);
        list = with_element(list, explains ? json_pack("{ss ss}", "reason", name, "explanation",
                                                       mail_reason_explanation(reason))
                                           : json_string(name));
    }
    return list;
}

/* What the deciding signature says of itself, which nothing vouches for unless it passes. */
static json_t *describe_claims(const cbind_signature *signature)
{
    if (!signature)
        return json_null();
    bool readable = signature->signer != NULL;
    return json_pack("{ss? ss? ss? so ss?}", "signer", signature->signer, "key", signature->key,
                     "algorithm", readable ? cbind_algorithm_name(signature->algorithm) : NULL,
                     "created", readable ? json_integer(signature->created) : json_null(),
                     "problem", signature->problem);
}

/* `mail` is NULL for a passage. */
static json_t *describe_result(const struct mail *mail, const struct mail_result *result,
                               const char *author, struct report *report)
{
    size_t reason_count = (size_t)__builtin_popcountll(result->reasons);
    if (!result_charge(report->request, VERDICT_COST + ITEM_COST * reason_count))
        return NULL;
    json_t *object = json_pack(
        "{ss ss so ss ss? ss? ss? so ss? so}", "verdict", cbind_verdict_name(result->verdict),
        "reason", mail_reason_name(result->reason), "reasons", list_reasons(result->reasons, false),
        "explanation", mail_reason_explanation(result->reason), "author", author, "signer",
        result->signer, "key", result->key, "created",
        result->signer ? json_integer(result->signature->created) : json_null(), "carrier",
        result->carrier, "claims", describe_claims(result->signature));
    if (!report->shows_text)
        return object;
    object = with_member(object, "changes", list_reasons(result->reasons, true));
    object =
        with_member(object, "fields", list_fields(mail ? mail_header(mail) : NULL, result, report));
    return with_member(object, "text", describe_text(&result->text, report));
}

static json_t *describe_contained(const struct mail_contained *entry, struct report *report)
{
    json_t *object = describe_result(entry->message, &entry->result,
                                     *entry->author ? entry->author : NULL, report);
    object = with_member(object, "where", json_string(mail_place_name(entry->where)));
    return with_member(object, "part", *entry->part ? json_string(entry->part) : json_null());
}

json_t *mail_describe_verdict(struct request *request, const struct mail *mail,
                              const struct mail_result *result, bool shows_text)
{
    struct report report = {request, shows_text, MAIL_SHOWN_TEXT_MAX};
    json_t *object = describe_result(mail, result, mail_author(mail), &report);
    object = with_member(object, "header", json_string(result->header));
    struct mail_contents contents = mail_contents(mail);
    json_t *list = json_array();
    for (size_t i = 0; i < contents.count; i++)
        list = with_element(list, describe_contained(&contents.entries[i], &report));
    object = with_member(object, "contains", list);
    return with_member(object, "contains_complete", json_boolean(contents.is_complete));
}
