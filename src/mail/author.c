#include "mail/author.h"

#include "lib/utf8.h"
#include "mail/signer.h"
#include "mime/address.h"
#include "mime/lines.h"
#include "mime/rfc2047.h"
#include "mime/rfc5322.h"
#include "util/domain.h"

static bool is_local_part(cbind_bytes local)
{
    if (local.size == 0 || local.size > AUTHOR_LOCAL_MAX || !cbind_utf8_valid(local) ||
        rfc5322_has_control(local))
        return false;
    if (local.data[0] == '"')
        return rfc5322_skip_enclosed(local.data, span_end(local)) == span_end(local);
    for (size_t i = 0; i < local.size; i++) {
        if (strchr(" \t\"(),:;<>@[\\]\x7f", local.data[i]))
            return false;
    }
    return true;
}

static bool read_address(struct author *author, cbind_bytes address)
{
    const uint8_t *at_sign = memrchr(address.data, '@', address.size);
    if (!at_sign || !is_local_part(span(address.data, at_sign)))
        return false;
    char *start = stpcpy(author->uri, AUTHOR_SCHEME);
    char *domain = mempcpy(start, address.data, (size_t)(at_sign + 1 - address.data));
    if (!domain_to_ascii(span(at_sign + 1, span_end(address)), domain))
        return false;
    author->address = start;
    author->domain = domain;
    return true;
}

bool author_from_uri(struct author *author, cbind_bytes uri)
{
    return span_starts(uri, AUTHOR_SCHEME) &&
           read_address(author, span(uri.data + strlen(AUTHOR_SCHEME), span_end(uri))) &&
           span_equal(uri, span_of_string(author->uri));
}

bool author_of_signature(struct author *author, const cbind_signature *signature,
                         const cbind_keyring *ring)
{
    return signature->mail.data && author_from_uri(author, signature->context) &&
           signer_of_signature(signature, author->domain, ring);
}

/* An @ in a name is harmless if it is quoted, but not beside an encoded word that is broken. */
static enum mail_reason check_name(cbind_bytes phrase, bool follows_address, struct budget *budget)
{
    struct buffer name = {.budget = budget};
    struct rfc2047_text decoded = {0};
    enum mime_status status = address_unquote_phrase(phrase, &name)
                                  ? rfc2047_decode(&decoded, span_of_buffer(&name), budget)
                                  : MIME_NO_MEMORY;
    bool is_misplaced = follows_address && span_trim(span_of_buffer(&name)).size > 0;
    buffer_release(&decoded.room);
    buffer_release(&name);
    if (status == MIME_NO_MEMORY)
        return MAIL_NO_MEMORY;
    return is_misplaced || (status == MIME_UNDECODABLE && rfc5322_has_any(phrase, "@"))
               ? MAIL_NO_AUTHOR
               : MAIL_OK;
}

/* Programs write `a@b <a@b>`. Some readers take the first address, and some the second. */
static bool names_itself(struct address_parser parser, cbind_bytes name)
{
    struct address_token next;
    return !rfc5322_has_any(name, "\"") && !span_find(name, "=?") && address_next(&parser, &next) &&
           next.kind == ADDRESS_ANGLE_ADDR && span_equal(next.text, name) &&
           !address_next(&parser, &next);
}

/* At most a name, then one address; comments may stand anywhere. */
static enum mail_reason find_only_address(cbind_bytes from, cbind_bytes *address,
                                          struct budget *budget)
{
    struct address_parser parser = address_parser_of(from);
    enum mail_reason reason = MAIL_OK;
    bool found = false;
    const uint8_t *first = skip_space(from.data, span_end(from));
    for (struct address_token token; reason == MAIL_OK && address_next(&parser, &token);) {
        if (token.kind == ADDRESS_PHRASE) {
            reason = check_name(token.text, found, budget);
        } else if (!found &&
                   (token.kind == ADDRESS_ANGLE_ADDR || token.kind == ADDRESS_ADDR_SPEC)) {
            *address = token.text;
            found = true;
        } else if (token.kind == ADDRESS_STRAY && token.text.data == first) {
            reason = names_itself(parser, token.text) ? MAIL_OK : MAIL_NO_AUTHOR;
        } else if (token.kind != ADDRESS_COMMENT) {
            reason = MAIL_NO_AUTHOR;
        }
    }
    return reason == MAIL_OK && (!found || parser.failed) ? MAIL_NO_AUTHOR : reason;
}

enum mail_reason author_read(struct author *author, cbind_bytes from, struct budget *budget)
{
    cbind_bytes address = from;
    enum mail_reason reason = find_only_address(from, &address, budget);
    if (reason != MAIL_OK)
        return reason;
    struct buffer unfolded = {.budget = budget};
    if (!rfc5322_collapse_space(address, &unfolded))
        reason = MAIL_NO_MEMORY;
    else if (!read_address(author, span_of_buffer(&unfolded)))
        reason = MAIL_NO_AUTHOR;
    buffer_release(&unfolded);
    return reason;
}

bool author_search_list(cbind_bytes list, bool (*wanted)(const void *arg, const char *address),
                        const void *arg)
{
    struct address_parser parser = address_parser_of(list);
    for (struct address_token token; address_next(&parser, &token);) {
        struct author mailbox;
        if ((token.kind == ADDRESS_ANGLE_ADDR || token.kind == ADDRESS_ADDR_SPEC) &&
            read_address(&mailbox, span_trim(token.text)) && wanted(arg, mailbox.address))
            return true;
    }
    return false;
}

/* ---- Domains in From fields that do not parse ---- */

struct search {
    bool (*wanted)(const void *arg, const char *domain);
    const void *arg;
    size_t decoded_signs;
    struct buffer name;
};

/*
 * Old syntax allows white space and comments around the @ and the dots of a domain, and mailparser
 * drops quotes there.
 */
static const uint8_t *skip_filler(const uint8_t *at, const uint8_t *end)
{
    while ((at = skip_space(at, end)) < end && (*at == '(' || *at == '"')) {
        at = *at == '"' ? at + 1 : rfc5322_skip_enclosed(at, end);
        if (!at)
            return end;
    }
    return at;
}

/* Asks about the domain at `at` as far as each gap in it, since readers differ on where it ends. */
static bool search_domain(struct search *search, const uint8_t *at, const uint8_t *end)
{
    struct buffer *name = &search->name;
    char domain[CBIND_SIGNER_MAX + 1];
    name->size = 0;
    while ((at = skip_filler(at, end)) < end && domain_is_byte(*at)) {
        /* mailparser also joins what follows a comment directly to the word before it. */
        if (name->size > 0 && *at != '.' && name->data[name->size - 1] != '.' && at[-1] != ')')
            break;
        const uint8_t *start = at;
        while (at < end && domain_is_byte(*at))
            at++;
        if (!buffer_append(name, start, (size_t)(at - start)))
            return true;
        if (domain_to_ascii(span_of_buffer(name), domain) && search->wanted(search->arg, domain))
            return true;
    }
    /* Python decodes an encoded word in a domain, even a broken one, so it may be any domain. */
    return span_starts(span(at, end), "=?") &&
           (name->size == 0 || name->data[name->size - 1] == '.' || domain_is_byte(at[-1]));
}

/* Past this many @ signs or bytes a field is no honest one, and searching it would be slow. */
#define SEARCH_SIGNS_MAX 100
#define SEARCH_BYTES_MAX (16 * KIB)

static bool search_text(struct search *search, cbind_bytes text, size_t *signs)
{
    const uint8_t *end = span_end(text);
    for (const uint8_t *at = text.data; (at = find_byte(at, end, '@')) < end; at++) {
        if (++*signs > SEARCH_SIGNS_MAX || search_domain(search, at + 1, end))
            return true;
    }
    return false;
}

/* Takes a line and its folds. Some readers end a line at a bare CR. */
static cbind_bytes next_loose_field(const uint8_t **at, const uint8_t *end)
{
    const uint8_t *start = *at;
    const uint8_t *next = start;
    do {
        while (next < end && *next != '\r' && *next != '\n')
            next++;
        next += span_starts(span(next, end), "\r\n") ? 2 : next < end;
    } while (next < end && is_blank(*next));
    *at = next;
    return span(start, next);
}

static cbind_bytes top_header(cbind_bytes message)
{
    const uint8_t *end = span_end(message);
    const uint8_t *at = message.data;
    while (at < end && lines_next(&at, end).size > 0)
        continue;
    return span(message.data, at);
}

/* The colon of a field that some reader may take for From, or NULL. */
static const uint8_t *find_from_colon(cbind_bytes field)
{
    const uint8_t *colon = memchr(field.data, ':', field.size);
    return colon && span_is(span_trim(span(field.data, colon)), "From") ? colon : NULL;
}

bool author_is_certain(cbind_bytes message, cbind_bytes from_field)
{
    cbind_bytes header = top_header(message);
    for (const uint8_t *at = header.data; at < span_end(header);) {
        cbind_bytes field = next_loose_field(&at, span_end(header));
        if (find_from_colon(field) &&
            (field.data != from_field.data || field.size != from_field.size))
            return false;
    }
    return true;
}

static bool search_decoded(struct search *search, cbind_bytes value)
{
    if (!span_find(value, "=?"))
        return false;
    struct rfc2047_text decoded;
    enum mime_status status = rfc2047_decode(&decoded, value, search->name.budget);
    bool found = status == MIME_OK ? search_text(search, decoded.text, &search->decoded_signs)
                                   : status != MIME_UNDECODABLE;
    buffer_release(&decoded.room);
    return found;
}

/* An encoded word that touches a bracket or a separator does not decode as part of the whole. */
static bool search_decoded_pieces(struct search *search, cbind_bytes value)
{
    const uint8_t *end = span_end(value);
    const uint8_t *start = value.data;
    for (const uint8_t *at = start; at < end; at++) {
        if (!strchr("<>,;:\"", *at))
            continue;
        if (search_decoded(search, span(start, at)))
            return true;
        start = at + 1;
    }
    return start != value.data && search_decoded(search, span(start, end));
}

static bool search_fields(struct search *search, cbind_bytes header)
{
    const uint8_t *end = span_end(header);
    size_t signs = 0;
    size_t bytes = 0;
    for (const uint8_t *at = header.data; at < end;) {
        cbind_bytes field = next_loose_field(&at, end);
        const uint8_t *colon = find_from_colon(field);
        if (!colon)
            continue;
        bytes += field.size;
        if (bytes > SEARCH_BYTES_MAX || search_text(search, span(colon, at), &signs) ||
            search_decoded(search, span(colon + 1, at)) ||
            search_decoded_pieces(search, span(colon + 1, at)))
            return true;
    }
    return false;
}

bool author_search(cbind_bytes message, bool (*wanted)(const void *arg, const char *domain),
                   const void *arg, struct budget *budget)
{
    struct search search = {wanted, arg, .name.budget = budget};
    bool found = search_fields(&search, top_header(message));
    buffer_release(&search.name);
    return found;
}
