#include "mime/address.h"

#include "mime/rfc5322.h"

static bool is_separator(uint8_t byte)
{
    return byte == ',' || byte == ':' || byte == ';';
}

/* Behind the byte or the quoted string at `at`; NULL if that string stays open. */
static const uint8_t *step(const uint8_t *at, const uint8_t *end)
{
    return *at == '"' ? rfc5322_skip_enclosed(at, end) : at + 1;
}

/* Words up to the next separator, comment or angle bracket. Returns their end, or NULL. */
static const uint8_t *read_words(const struct address_parser *parser, enum address_token_kind *kind)
{
    const uint8_t *at = parser->at;
    const uint8_t *end = parser->end;
    bool has_at_sign = false;
    for (; at && at < end && !is_separator(*at) && *at != '(' && *at != '<'; at = step(at, end)) {
        if (*at == '>' || *at == ')' || *at == '[' || *at == ']' || *at == '\\')
            return NULL;
        has_at_sign = has_at_sign || *at == '@';
    }
    if (!has_at_sign)
        *kind = ADDRESS_PHRASE;
    else if (at && parser->opens_entry && (at == end || *at != '<'))
        *kind = ADDRESS_ADDR_SPEC;
    else
        *kind = ADDRESS_STRAY;
    return at;
}

static const uint8_t *skip_angle_addr(const uint8_t *at, const uint8_t *end)
{
    while (at && at < end && *at != '>')
        at = step(at, end);
    return at && at < end ? at + 1 : NULL;
}

static const uint8_t *read_token(const struct address_parser *parser, enum address_token_kind *kind)
{
    switch (*parser->at) {
    case '(':
        *kind = ADDRESS_COMMENT;
        return rfc5322_skip_enclosed(parser->at, parser->end);
    case '<':
        *kind = ADDRESS_ANGLE_ADDR;
        return skip_angle_addr(parser->at, parser->end);
    default:
        *kind = ADDRESS_SEPARATOR;
        return is_separator(*parser->at) ? parser->at + 1 : read_words(parser, kind);
    }
}

struct address_parser address_parser_of(cbind_bytes value)
{
    return (struct address_parser){value.data, span_end(value), .opens_entry = true};
}

bool address_next(struct address_parser *parser, struct address_token *token)
{
    const uint8_t *start = parser->at = skip_space(parser->at, parser->end);
    if (start == parser->end)
        return false;
    const uint8_t *after = read_token(parser, &token->kind);
    if (!after) {
        parser->failed = true;
        return false;
    }
    token->text = token->written = span_trim(span(start, after));
    if (token->kind == ADDRESS_COMMENT || token->kind == ADDRESS_ANGLE_ADDR)
        token->text = span(start + 1, after - 1);
    if (token->kind != ADDRESS_COMMENT)
        parser->opens_entry = token->kind == ADDRESS_SEPARATOR;
    parser->at = after;
    return true;
}

bool address_unquote_phrase(cbind_bytes phrase, struct buffer *out)
{
    const uint8_t *end = span_end(phrase);
    for (const uint8_t *at = phrase.data; at < end;) {
        const uint8_t *quote = find_byte(at, end, '"');
        if (!buffer_append(out, at, (size_t)(quote - at)))
            return false;
        if (quote == end)
            break;
        at = rfc5322_skip_enclosed(quote, end);
        if (!buffer_append_string(out, " ") || !rfc5322_unquote(span(quote, at), out) ||
            !buffer_append_string(out, " "))
            return false;
    }
    return true;
}

/* Readers show `"Al"Bo` as one word, and differ on a quoted pair inside an encoded word. */
static bool is_portable_phrase(cbind_bytes phrase)
{
    const uint8_t *end = span_end(phrase);
    for (const uint8_t *at = phrase.data; (at = find_byte(at, end, '"')) < end;) {
        if (at > phrase.data && !is_space(at[-1]))
            return false;
        at = rfc5322_skip_enclosed(at, end);
        if (at < end && !is_space(*at))
            return false;
    }
    return !(span_find(phrase, "=?") && rfc5322_has_any(phrase, "\\"));
}

/* One that reads the same with angle brackets and without. */
static bool is_plain_address(cbind_bytes address)
{
    return !rfc5322_has_any(span_trim(address), " \t\"(),:;<[]\\") && !span_find(address, "=?");
}

static bool is_quoted_or_encoded(cbind_bytes words)
{
    return rfc5322_has_any(words, "\"") || span_find(words, "=?");
}

static bool is_empty_phrase(cbind_bytes phrase)
{
    for (size_t i = 0; i < phrase.size; i++) {
        if (!is_space(phrase.data[i]) && phrase.data[i] != '"' && phrase.data[i] != '\\')
            return false;
    }
    return true;
}

/* What has come since the last separator. */
struct entry {
    cbind_bytes name;
    bool has_address;
    bool has_comment;
    bool is_nameless_angle_addr;
    const uint8_t *last_end; /* of its last token */
    bool last_is_comment;
};

static bool add_to_entry(struct entry *entry, const struct address_token *token)
{
    bool is_comment = token->kind == ADDRESS_COMMENT;
    bool touches_last = token->written.data == entry->last_end;
    /* GMime and mailparser show whether white space stands beside a comment. */
    if (touches_last && (is_comment || entry->last_is_comment))
        return false;
    entry->last_end = span_end(token->written);
    entry->last_is_comment = is_comment;
    if (is_comment) {
        entry->has_comment = true;
        return !span_find(token->text, "=?");
    }
    if (entry->has_address)
        return false;
    if (token->kind == ADDRESS_PHRASE || token->kind == ADDRESS_STRAY) {
        if (entry->name.size > 0)
            return false;
        entry->name = token->text;
        return is_portable_phrase(token->text);
    }
    entry->has_address = true;
    entry->is_nameless_angle_addr =
        token->kind == ADDRESS_ANGLE_ADDR && is_empty_phrase(entry->name);
    if (token->kind == ADDRESS_ADDR_SPEC)
        return !span_find(token->text, "=?");
    return is_plain_address(token->text) ||
           (!entry->is_nameless_angle_addr && rfc5322_is_single_spaced(token->text));
}

static bool end_entry(const struct entry *entry, bool opens_group)
{
    /* GMime takes a comment for the name of a bare address, but not of one in brackets. */
    if (entry->has_address)
        return !opens_group && !(entry->is_nameless_angle_addr && entry->has_comment);
    /* mailparser looks for an address inside a name that has none. */
    return opens_group || entry->name.size == 0 || !is_quoted_or_encoded(entry->name);
}

bool address_list_is_portable(cbind_bytes value)
{
    struct address_parser parser = address_parser_of(value);
    struct entry entry = {0};
    for (struct address_token token; address_next(&parser, &token);) {
        if (token.kind != ADDRESS_SEPARATOR) {
            if (!add_to_entry(&entry, &token))
                return false;
        } else if (end_entry(&entry, token.text.data[0] == ':')) {
            entry = (struct entry){0};
        } else {
            return false;
        }
    }
    return !parser.failed && end_entry(&entry, false);
}
