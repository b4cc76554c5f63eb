#include "mail/label/field.h"

#include "mail/label/mend.h"
#include "mime/address.h"
#include "mime/rfc2047.h"
#include "mime/rfc5322.h"

/* Where a text stands decides how far readers agree on its encoded words (RFC 2047 section 5). */
enum context {
    IN_UNSTRUCTURED,
    IN_STRUCTURED,
    IN_PARAMETER,
    IN_DISPLAY_NAME, /* before an address */
    IN_GROUP_NAME,   /* of a group that has members */
    IN_LONE_PHRASE,  /* with neither */
};

static bool is_phrase(enum context context)
{
    return context == IN_DISPLAY_NAME || context == IN_GROUP_NAME || context == IN_LONE_PHRASE;
}

static bool is_portable_in(const struct rfc2047_text *decoded, enum context context)
{
    /* Once mailparser has decoded a group's name, it leaves the members undecoded. */
    if (context == IN_STRUCTURED || context == IN_GROUP_NAME)
        return !decoded->is_encoded;
    /* It also takes addresses out of an encoded name that has none. */
    if (context == IN_LONE_PHRASE && decoded->is_encoded && rfc5322_has_any(decoded->text, "<"))
        return false;
    /* In a phrase, Python keeps the space between two encoded words. */
    if (is_phrase(context) && decoded->is_encoded &&
        (decoded->splits_word || span_trim(decoded->text).size == 0))
        return false;
    /* GMime undoes quoted pairs after it has decoded. */
    if (context == IN_PARAMETER && decoded->is_encoded && rfc5322_has_any(decoded->text, "\\\""))
        return false;
    return decoded->is_portable;
}

/* False if the caller must bind the spelling too. */
static bool add_header_text(struct tlv *tlv, cbind_bytes value, enum context context)
{
    struct rfc2047_text decoded;
    bool decodes = tlv_check(tlv, rfc2047_decode(&decoded, value, tlv->bytes.budget));
    tlv_add_folded(tlv, decodes ? TLV_TEXT : TLV_RAW, decoded.text);
    /* White space counts in a file's name. */
    if (context == IN_PARAMETER && !rfc5322_is_single_spaced(decoded.text))
        tlv_add_unfolded(tlv, TLV_WRITTEN, decoded.text);
    bool is_portable = decodes ? is_portable_in(&decoded, context) : !is_phrase(context);
    buffer_release(&decoded.room);
    return is_portable;
}

/* ---- Addresses ---- */

/* mailparser shows an A-label (RFC 5890) in Unicode only if it is in lower case. */
static bool has_a_label_in_capitals(cbind_bytes address)
{
    const uint8_t *domain = memrchr(address.data, '@', address.size);
    bool has_a_label = false;
    bool has_capital = false;
    for (const uint8_t *at = domain; at && at < span_end(address); at++) {
        has_capital = has_capital || lower_case(*at) != *at;
        has_a_label = has_a_label || span_starts_any_case(span(at, span_end(address)), "xn--");
    }
    return has_a_label && has_capital;
}

/* The domain's case does not matter; the local part's may (RFC 5321 section 2.4). */
static void add_address(struct tlv *tlv, cbind_bytes address)
{
    tlv_add_folded(tlv, TLV_ADDRESS, address);
    if (tlv->status == MIME_OK && rfc5322_has_any(address, "@")) {
        for (uint8_t *at = tlv->bytes.data + tlv->bytes.size - 1; *at != '@'; at--)
            *at = lower_case(*at);
    }
    /* Readers keep the white space inside an address, and GMime even the line end of a fold. */
    address = span_trim(address);
    if (!rfc5322_is_single_spaced(address) || rfc5322_has_any(address, "\n") ||
        has_a_label_in_capitals(address))
        tlv_add_unfolded(tlv, TLV_WRITTEN, address);
}

/* `rest` stands behind the phrase. */
static enum context context_of_phrase(struct address_parser rest)
{
    struct address_token next;
    do {
        if (!address_next(&rest, &next))
            return IN_LONE_PHRASE;
    } while (next.kind == ADDRESS_COMMENT);
    if (next.kind == ADDRESS_ANGLE_ADDR && rfc5322_has_any(next.text, "@"))
        return IN_DISPLAY_NAME;
    bool has_members =
        span_is(next.written, ":") && address_next(&rest, &next) && !span_is(next.written, ";");
    return has_members ? IN_GROUP_NAME : IN_LONE_PHRASE;
}

static bool add_phrase(struct tlv *tlv, cbind_bytes phrase, enum context context)
{
    struct buffer name = {.budget = tlv->bytes.budget};
    bool is_portable = true;
    if (!address_unquote_phrase(phrase, &name))
        tlv_check(tlv, MIME_NO_MEMORY);
    else if (span_trim(span_of_buffer(&name)).size > 0)
        is_portable = add_header_text(tlv, span_of_buffer(&name), context);
    buffer_release(&name);
    return is_portable;
}

static bool add_address_token(struct tlv *tlv, const struct address_token *token,
                              const struct address_parser *rest)
{
    switch (token->kind) {
    case ADDRESS_PHRASE:
        return add_phrase(tlv, token->text, context_of_phrase(*rest));
    case ADDRESS_COMMENT:
        tlv_add(tlv, TLV_COMMENT, span_of_string(""));
        return add_header_text(tlv, token->text, IN_STRUCTURED);
    case ADDRESS_SEPARATOR:
        tlv_add(tlv, TLV_SEPARATOR, token->text);
        return true;
    case ADDRESS_STRAY:
        tlv_add_folded(tlv, TLV_RAW, token->text);
        return true;
    default:
        add_address(tlv, token->text);
        return true;
    }
}

static bool parses_as_addresses(cbind_bytes value)
{
    struct address_parser parser = address_parser_of(value);
    for (struct address_token token; address_next(&parser, &token);)
        continue;
    return !parser.failed;
}

/* Python cannot read a field in which white space follows an empty group. */
static bool has_padded_empty_group(cbind_bytes value)
{
    uint8_t last = 0; /* that is not white space */
    for (const uint8_t *at = value.data; at + 1 < span_end(value); at++) {
        if (*at == ';' && last == ':' && is_space(at[1]))
            return true;
        if (!is_space(*at))
            last = *at;
    }
    return false;
}

/* Python cannot read an address that ends the field with its "@", so a comma there counts. */
static bool ends_plainly(const struct address_token *token)
{
    if (token->kind != ADDRESS_ADDR_SPEC)
        return token->kind == ADDRESS_ANGLE_ADDR;
    uint8_t last = lower_case(span_end(token->text)[-1]);
    return (last >= 'a' && last <= 'z') || (last >= '0' && last <= '9');
}

/* Readers skip an empty entry (RFC 5322 section 4.4), and Sendmail drops its comma. */
static bool opens_empty_entry(const struct address_token *token, const uint8_t *end)
{
    const uint8_t *next = skip_space(span_end(token->written), end);
    return span_is(token->written, ",") && (next == end || *next == ',');
}

static bool add_addresses(struct tlv *tlv, cbind_bytes value)
{
    bool is_portable = address_list_is_portable(value);
    if (!is_portable && !parses_as_addresses(value)) {
        tlv_add_folded(tlv, TLV_RAW, value);
        /* Python takes what is left open for an address, and keeps its white space. */
        if (!rfc5322_is_single_spaced(span_trim(value)))
            tlv_add_unfolded(tlv, TLV_WRITTEN, span_trim(value));
        return true;
    }
    struct address_parser parser = address_parser_of(value);
    bool follows_address = false;
    for (struct address_token token; address_next(&parser, &token);) {
        if (follows_address && opens_empty_entry(&token, span_end(value)))
            continue;
        if (token.kind != ADDRESS_COMMENT)
            follows_address = ends_plainly(&token);
        is_portable = add_address_token(tlv, &token, &parser) && is_portable;
    }
    if (has_padded_empty_group(value))
        tlv_add(tlv, TLV_WRITTEN, span_of_string("group"));
    return is_portable;
}

/* ---- Whole fields ---- */

static bool is_unstructured(cbind_bytes name)
{
    return span_is(name, "Subject") || span_is(name, "Comments") || span_is(name, "Thread-Topic") ||
           span_is(name, "Content-Description") || span_starts_any_case(name, "X-");
}

static bool add_value(struct tlv *tlv, const struct field *field, cbind_bytes value)
{
    switch (field->kind) {
    case FIELD_FROM:
    case FIELD_TO:
    case FIELD_CC:
    case FIELD_REPLY_TO:
        return add_addresses(tlv, value);
    case FIELD_DATE:
    case FIELD_MESSAGE_ID:
        tlv_add_folded(tlv, TLV_RAW, value);
        return true;
    default:
        return add_header_text(tlv, value,
                               is_unstructured(field->name) ? IN_UNSTRUCTURED : IN_STRUCTURED);
    }
}

void field_add(struct tlv *tlv, const struct field *field, bool mend)
{
    struct buffer mended = {.budget = tlv->bytes.budget};
    cbind_bytes whole = span(field->name.data, span_end(field->value));
    if (mend && !mend_lines(&whole, &mended))
        tlv_check(tlv, MIME_NO_MEMORY);
    cbind_bytes value =
        span(whole.data + smaller(field->name.size + 1, whole.size), span_end(whole));
    tlv_add_lower(tlv, TLV_FIELD, field->name);
    if (!add_value(tlv, field, value))
        tlv_add_folded(tlv, TLV_WRITTEN, value);
    buffer_release(&mended);
}

/* ---- Parameters ---- */

static bool add_sections(struct tlv *tlv, const struct parameter_section *sections, size_t count)
{
    struct parameter_value value;
    bool is_portable = true;
    if (tlv_check(tlv, parameter_decode(&value, sections, count, tlv->bytes.budget))) {
        is_portable = add_header_text(tlv, value.text, IN_PARAMETER) && value.is_portable;
        count = 0;
    }
    parameter_value_release(&value);
    for (size_t i = 0; i < count; i++) {
        if (sections[i].is_extended)
            tlv_add(tlv, TLV_OPTION, span_of_string("*"));
        tlv_add_folded(tlv, TLV_RAW, sections[i].value);
    }
    return is_portable;
}

/* Mailers give a file's name both plainly and in sections. Where the two agree, one is enough. */
static bool add_parameter_items(struct tlv *tlv, const struct parameter *parameter)
{
    struct buffer *bytes = &tlv->bytes;
    tlv_add_lower(tlv, TLV_PARAMETER, parameter->name);
    size_t first = bytes->size;
    bool is_portable = !parameter->plain || add_sections(tlv, parameter->plain, 1);
    size_t second = bytes->size;
    if (parameter->section_count > 0)
        is_portable =
            add_sections(tlv, parameter->sections, parameter->section_count) && is_portable;
    if (bytes->size - second == second - first && second > first &&
        memcmp(bytes->data + first, bytes->data + second, second - first) == 0)
        bytes->size = second;
    return is_portable;
}

/* `media` is NULL for Content-Disposition. Its own parameters are bound by what they do. */
static bool add_parameter_list(struct tlv *tlv, cbind_bytes value, const struct content_type *media)
{
    struct parameter_list list;
    tlv_check(tlv, parameter_list_parse(&list, value, media != NULL, tlv->bytes.budget));
    tlv_add_lower(tlv, media ? TLV_TYPE : TLV_DISPOSITION, list.type);
    const cbind_bytes *comments = (const cbind_bytes *)list.comments.data;
    for (size_t i = 0; i < list.comments.size / sizeof *comments; i++)
        tlv_add_folded(tlv, TLV_COMMENT, comments[i]);
    buffer_release(&list.comments);
    bool is_portable = list.is_portable && (!media || media->is_portable);
    for (size_t i = 0; i < list.count; i++) {
        if (!media || !content_type_holds(media, list.parameters[i].name))
            is_portable = add_parameter_items(tlv, &list.parameters[i]) && is_portable;
    }
    if (!is_portable)
        tlv_add_folded(tlv, TLV_WRITTEN, value);
    return is_portable;
}

bool field_add_content_type(struct tlv *tlv, const struct part *part)
{
    const struct field *type = header_find(&part->header, FIELD_TYPE);
    const struct field *disposition = header_find(&part->header, FIELD_DISPOSITION);
    bool is_portable = !type || add_parameter_list(tlv, type->value, &part->media);
    if (!type)
        tlv_add(tlv, TLV_TYPE, span_of_string(part->media.type));
    if (disposition)
        add_parameter_list(tlv, disposition->value, NULL);
    return is_portable;
}
