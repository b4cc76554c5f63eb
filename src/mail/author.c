#include "mail/author.h"

#include "lib/utf8.h"
#include "mime/address.h"
#include "mime/lines.h"
#include "mime/rfc2047.h"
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

/* At most a name, then one address; comments may stand anywhere. */
static bool find_only_address(cbind_bytes framed, cbind_bytes *address)
{
    enum tlv_tag tag;
    cbind_bytes value;
    bool found = false;
    while (tlv_next(&framed, &tag, &value)) {
        if (tag == TLV_COMMENT) {
            tlv_next(&framed, &tag, &value);
        } else if (found || tag == TLV_SEPARATOR ||
                   (tag == TLV_RAW && memchr(value.data, '@', value.size))) {
            return false;
        } else if (tag == TLV_ADDRESS) {
            *address = value;
            found = true;
        }
    }
    return found;
}

enum mail_reason author_read(struct author *author, cbind_bytes from, struct budget *budget)
{
    struct tlv tlv = {.bytes.budget = budget};
    cbind_bytes address = from;
    addresses_add(&tlv, from);
    enum mail_reason reason = MAIL_NO_AUTHOR;
    if (tlv.failed)
        reason = MAIL_NO_MEMORY;
    else if (find_only_address(span_of_buffer(&tlv.bytes), &address) &&
             read_address(author, address))
        reason = MAIL_OK;
    buffer_release(&tlv.bytes);
    return reason;
}

/* ---- Domains in From fields that do not parse ---- */

struct search {
    bool (*wanted)(const void *arg, const char *domain);
    const void *arg;
    struct tlv decoded;
    struct buffer name;
};

/* Old syntax allows white space and comments around the @ and the dots of a domain. */
static const uint8_t *skip_filler(const uint8_t *at, const uint8_t *end)
{
    while ((at = skip_space(at, end)) < end && *at == '(') {
        at = rfc5322_skip_enclosed(at, end);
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
        if (name->size > 0 && *at != '.' && name->data[name->size - 1] != '.')
            break;
        const uint8_t *start = at;
        while (at < end && domain_is_byte(*at))
            at++;
        if (!buffer_append(name, start, (size_t)(at - start)))
            return true;
        if (domain_to_ascii(span_of_buffer(name), domain) && search->wanted(search->arg, domain))
            return true;
    }
    return false;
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

static bool search_fields(struct search *search, cbind_bytes header)
{
    const uint8_t *end = span_end(header);
    size_t signs = 0;
    size_t bytes = 0;
    for (const uint8_t *at = header.data; at < end;) {
        cbind_bytes field = next_loose_field(&at, end);
        const uint8_t *colon = find_byte(field.data, at, ':');
        if (colon == at || !span_is(span_trim(span(field.data, colon)), "From"))
            continue;
        bytes += field.size;
        if (bytes > SEARCH_BYTES_MAX || search_text(search, span(colon, at), &signs))
            return true;
        phrase_add(&search->decoded, span(colon + 1, at));
    }
    cbind_bytes framed = span_of_buffer(&search->decoded.bytes);
    enum tlv_tag tag;
    signs = 0;
    for (cbind_bytes text; tlv_next(&framed, &tag, &text);) {
        if (search_text(search, text, &signs))
            return true;
    }
    return search->decoded.failed;
}

bool author_search(cbind_bytes message, bool (*wanted)(const void *arg, const char *domain),
                   const void *arg, struct budget *budget)
{
    struct search search = {wanted, arg, .decoded.bytes.budget = budget, .name.budget = budget};
    bool found = search_fields(&search, top_header(message));
    buffer_release(&search.decoded.bytes);
    buffer_release(&search.name);
    return found;
}
