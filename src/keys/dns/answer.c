/* Reads a name server's reply. c-ares's own TXT parser gives no TTL and checks no owner name. */
#include <ares.h>
#include <arpa/nameser.h>
#include <string.h>
#include <strings.h>

#include "keys/dns/record.h"

#define RESOURCES_MAX 64
#define ALIASES_MAX 16
#define AUTHORITATIVE_BIT 0x0400
#define RECURSIVE_BIT 0x0080
#define TRUNCATED_BIT 0x0200
#define RCODE_BITS 0x000F
#define SOA_NUMBERS_SIZE 20

struct resource {
    char *owner;
    char *target; /* of a CNAME */
    unsigned type;
    uint32_t ttl;
    const uint8_t *data;
    size_t size;
};

struct reply {
    const uint8_t *bytes;
    size_t size;
    size_t at;
    unsigned flags;
    struct resource resources[RESOURCES_MAX]; /* the answers, then the authority section */
    size_t answer_count;
    size_t count;
};

static unsigned read_16(const uint8_t *bytes)
{
    return (unsigned)bytes[0] << 8 | bytes[1];
}

/* RFC 2181 reads a time with its top bit set as zero. */
static uint32_t read_seconds(const uint8_t *bytes)
{
    return bytes[0] & 0x80 ? 0 : (uint32_t)read_16(bytes) << 16 | read_16(bytes + 2);
}

static const uint8_t *take(struct reply *reply, size_t size)
{
    if (size > reply->size - reply->at)
        return NULL;
    reply->at += size;
    return reply->bytes + reply->at - size;
}

/* Any *name that this sets is the caller's to free, also on failure. */
static bool take_name(struct reply *reply, char **name)
{
    long used = 0;
    return reply->at < reply->size &&
           ares_expand_name(reply->bytes + reply->at, reply->bytes, (int)reply->size, name,
                            &used) == ARES_SUCCESS &&
           take(reply, (size_t)used);
}

static bool take_question(struct reply *reply, const char *owner)
{
    char *name = NULL;
    bool same = take_name(reply, &name) && strcasecmp(name, owner) == 0;
    ares_free_string(name);
    const uint8_t *fixed = same ? take(reply, NS_QFIXEDSZ) : NULL;
    return fixed && read_16(fixed) == ns_t_txt && read_16(fixed + 2) == ns_c_in;
}

static bool take_resource(struct reply *reply, struct resource *resource)
{
    const uint8_t *fixed = take_name(reply, &resource->owner) ? take(reply, NS_RRFIXEDSZ) : NULL;
    if (!fixed)
        return false;
    resource->type = read_16(fixed + 2) == ns_c_in ? read_16(fixed) : ns_t_invalid;
    resource->ttl = read_seconds(fixed + 4);
    resource->size = read_16(fixed + 8);
    if (resource->type == ns_t_cname) {
        size_t end = reply->at + resource->size;
        return take_name(reply, &resource->target) && reply->at == end;
    }
    resource->data = take(reply, resource->size);
    return resource->data != NULL;
}

static bool unreadable(struct record *record)
{
    return record_without_key(record, RECORD_FAILED, "the name server's reply cannot be read");
}

static bool take_reply(struct record *record, struct reply *reply, const char *owner)
{
    const uint8_t *header = reply->size <= UINT16_MAX ? take(reply, NS_HFIXEDSZ) : NULL;
    if (!header)
        return unreadable(record);
    reply->flags = read_16(header + 2);
    unsigned code = reply->flags & RCODE_BITS;
    if (code != ns_r_noerror && code != ns_r_nxdomain)
        return record_without_key(record, RECORD_FAILED, "the name server reported error %u", code);
    if ((reply->flags & TRUNCATED_BIT) || read_16(header + 4) != 1 || !take_question(reply, owner))
        return unreadable(record);
    reply->answer_count = read_16(header + 6);
    size_t count = reply->answer_count + read_16(header + 8);
    if (count > RESOURCES_MAX)
        return record_without_key(record, RECORD_FAILED, "the reply has more than %d records",
                                  RESOURCES_MAX);
    while (reply->count < count) {
        if (!take_resource(reply, &reply->resources[reply->count++]))
            return unreadable(record);
    }
    return true;
}

static void limit_ttl(struct record *record, uint32_t ttl)
{
    if (ttl < record->ttl)
        record->ttl = ttl;
}

/* Counts the answers of a type at a name. The record lasts no longer than any of them. */
static size_t find_answers(struct record *record, const struct reply *reply, const char *owner,
                           unsigned type, const struct resource **last)
{
    size_t count = 0;
    for (size_t i = 0; i < reply->answer_count; i++) {
        const struct resource *resource = &reply->resources[i];
        if (resource->type == type && strcasecmp(resource->owner, owner) == 0) {
            limit_ttl(record, resource->ttl);
            *last = resource;
            count++;
        }
    }
    return count;
}

static void read_text(struct record *record, const struct record_name *name,
                      const struct resource *txt)
{
    struct buffer text = {0};
    if (!buffer_reserve(&text, txt->size + 1)) {
        record_without_key(record, RECORD_FAILED, "no memory is free");
        return;
    }
    size_t at = 0;
    for (; at < txt->size && txt->data[at] < txt->size - at; at += 1U + txt->data[at]) {
        memcpy(text.data + text.size, txt->data + at + 1, txt->data[at]);
        text.size += txt->data[at];
    }
    if (at == txt->size)
        record_parse(record, name, text.data, text.size);
    else
        unreadable(record);
    buffer_release(&text);
}

/* RFC 2308: the zone's SOA says for how long a name is absent. */
static void read_absence(struct record *record, const struct reply *reply, bool aliased)
{
    bool no_name = (reply->flags & RCODE_BITS) == ns_r_nxdomain;
    bool final = no_name || (reply->flags & RECURSIVE_BIT) ||
                 ((reply->flags & AUTHORITATIVE_BIT) && !aliased);
    for (size_t i = reply->answer_count; i < reply->count; i++) {
        const struct resource *soa = &reply->resources[i];
        if (soa->type == ns_t_soa && soa->size > SOA_NUMBERS_SIZE) {
            limit_ttl(record, soa->ttl);
            limit_ttl(record, read_seconds(soa->data + soa->size - sizeof(uint32_t)));
            final = true;
        }
    }
    if (!final)
        record_without_key(record, RECORD_FAILED,
                           "the name server only refers to others; use a recursive one");
    else
        record_without_key(record, RECORD_ABSENT, "%s %s",
                           aliased ? "the target of its CNAME" : "the name",
                           no_name ? "does not exist" : "has no TXT record");
}

static void read_answers(struct record *record, const struct record_name *name,
                         const struct reply *reply)
{
    const char *owner = name->owner;
    const struct resource *found = NULL;
    size_t aliases = 0;
    while (find_answers(record, reply, owner, ns_t_cname, &found) > 0) {
        if (++aliases > ALIASES_MAX) {
            record_without_key(record, RECORD_FAILED, "more than %d CNAME records form a chain",
                               ALIASES_MAX);
            return;
        }
        owner = found->target;
    }
    size_t count = find_answers(record, reply, owner, ns_t_txt, &found);
    if (count == 0 || (reply->flags & RCODE_BITS) == ns_r_nxdomain)
        read_absence(record, reply, aliases > 0);
    else if (count == 1)
        read_text(record, name, found);
    else
        record_without_key(record, RECORD_ILL_FORMED,
                           "the name has %zu TXT records, and a key must be the only one", count);
}

static void release_reply(const struct reply *reply)
{
    for (size_t i = 0; i < reply->count; i++) {
        ares_free_string(reply->resources[i].owner);
        ares_free_string(reply->resources[i].target);
    }
}

void answer_parse(struct record *record, const struct record_name *name, const uint8_t *bytes,
                  size_t size)
{
    *record = (struct record){.ttl = UINT32_MAX};
    struct reply reply = {.bytes = bytes, .size = size};
    if (take_reply(record, &reply, name->owner))
        read_answers(record, name, &reply);
    release_reply(&reply);
}

/* RFC 1035 section 5.1. c-ares escapes names in the same way. */
static bool format_string(struct buffer *lines, const uint8_t *text, size_t size)
{
    bool ok = buffer_append_string(lines, " \"");
    for (size_t i = 0; ok && i < size; i++) {
        if (text[i] < ' ' || text[i] > '~')
            ok = buffer_printf(lines, "\\%03u", text[i]);
        else
            ok = buffer_printf(lines, text[i] == '"' || text[i] == '\\' ? "\\%c" : "%c", text[i]);
    }
    return ok && buffer_append_string(lines, "\"");
}

static bool format_resource(struct buffer *lines, const struct resource *resource)
{
    if (resource->type == ns_t_cname)
        return buffer_printf(lines, "%s. %u IN CNAME %s.\n", resource->owner, resource->ttl,
                             resource->target);
    if (resource->type != ns_t_txt)
        return true;
    bool ok = buffer_printf(lines, "%s. %u IN TXT", resource->owner, resource->ttl);
    for (size_t at = 0; ok && at < resource->size; at += 1U + resource->data[at])
        ok = format_string(lines, resource->data + at + 1,
                           smaller(resource->data[at], resource->size - at - 1));
    return ok && buffer_append_string(lines, "\n");
}

bool answer_format(struct buffer *lines, const struct record_name *name, const uint8_t *bytes,
                   size_t size)
{
    struct reply reply = {.bytes = bytes, .size = size};
    size_t count = take_reply(&(struct record){0}, &reply, name->owner) ? reply.answer_count : 0;
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        ok = format_resource(lines, &reply.resources[i]);
    release_reply(&reply);
    return ok;
}
