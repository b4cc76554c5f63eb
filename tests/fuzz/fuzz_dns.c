/* Reads the input as a name server's reply, and as a record's text. */
#include <assert.h>
#include <string.h>

#include "keys/dns/record.h"

static struct record_name name;

/* What we would publish for a key that we accepted is that key again. */
static void check_round_trip(const cbind_key *key)
{
    struct buffer line = {0};
    struct fault fault;
    if (!record_format_zone(key, &line, &fault)) {
        assert(fault.code == FAULT_TOO_LARGE);
        return;
    }
    size_t size = 0;
    bool quoted = false;
    for (size_t i = 0; i < line.size; i++) {
        if (line.data[i] == '"')
            quoted = !quoted;
        else if (quoted)
            line.data[size++] = line.data[i];
    }
    struct record again = {0};
    record_parse(&again, &name, line.data, size);
    assert(again.state == RECORD_FOUND);
    cbind_bytes first = cbind_key_spki(key);
    cbind_bytes second = cbind_key_spki(again.key);
    assert(first.size == second.size && memcmp(first.data, second.data, first.size) == 0);
    cbind_key_free(again.key);
    buffer_release(&line);
}

static void check_and_free(struct record *record)
{
    assert((record->key != NULL) == (record->state == RECORD_FOUND));
    assert((record->reason[0] == 0) == (record->state == RECORD_FOUND));
    for (const char *c = record->reason; *c; c++)
        assert(*c >= ' ' && *c <= '~');
    if (!record->key)
        return;
    assert(!cbind_key_is_private(record->key));
    assert(strcmp(cbind_key_signer(record->key), name.signer) == 0);
    assert(strcmp(cbind_key_name(record->key), name.key) == 0);
    check_round_trip(record->key);
    cbind_key_free(record->key);
}

/* keycheck prints these lines as they are. */
static void check_served_lines(const uint8_t *data, size_t size)
{
    struct buffer lines = {0};
    answer_format(&lines, &name, data, size);
    for (size_t i = 0; i < lines.size; i++)
        assert((lines.data[i] >= ' ' && lines.data[i] <= '~') || lines.data[i] == '\n');
    buffer_release(&lines);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct fault fault;
    bool named = record_name_set(&name, "example.org", "s1", &fault);
    assert(named);

    struct record record = {0};
    record_parse(&record, &name, data, size);
    /* A stranger's text must never look like a passing fault, which would defer mail. */
    assert(record.state != RECORD_FAILED && record.state != RECORD_ABSENT);
    assert(record.state == RECORD_ILL_FORMED || memmem(data, size, "CBIND1", strlen("CBIND1")));
    check_and_free(&record);

    answer_parse(&record, &name, data, size);
    assert(record.state < RECORD_ILL_FORMED || record.ttl <= INT32_MAX);
    check_and_free(&record);
    check_served_lines(data, size);
    return 0;
}
