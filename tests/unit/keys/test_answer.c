#include <arpa/nameser.h>
#include <stdio.h>

#include "keys/dns/record.h"
#include "unit/keys/suite.h"

#define OWNER "s1._cbind.example.org"

enum { REPLY = 0x8000, AUTHORITATIVE = 0x8400, TRUNCATED = 0x8200, RECURSIVE = 0x8080 };
enum { ANSWER_COUNT_AT = 7, AUTHORITY_COUNT_AT = 9 };

static uint8_t reply[8192];
static size_t reply_size;

static void put_number(uint64_t number, size_t size)
{
    while (size-- > 0)
        reply[reply_size++] = (uint8_t)(number >> 8 * size);
}

static void put_string(const char *string, size_t size)
{
    put_number(size, 1);
    memcpy(reply + reply_size, string, size);
    reply_size += size;
}

static void put_name(const char *name)
{
    for (size_t size = 0; *name; name += size + (name[size] == '.')) {
        size = strcspn(name, ".");
        put_string(name, size);
    }
    put_number(0, 1);
}

static void begin(unsigned flags, const char *question)
{
    reply_size = 0;
    put_number(flags, 4);
    put_number((uint64_t)1 << 48, 8);
    put_name(question);
    put_number(ns_t_txt, 2);
    put_number(ns_c_in, 2);
}

static void put_resource(const char *owner, unsigned type, uint32_t ttl, size_t size)
{
    reply[type == ns_t_soa ? AUTHORITY_COUNT_AT : ANSWER_COUNT_AT]++;
    put_name(owner);
    put_number(type, 2);
    put_number(ns_c_in, 2);
    put_number(ttl, 4);
    put_number(size, 2);
}

/* In two strings, cut inside the version. */
static void put_key(const char *owner, uint32_t ttl)
{
    static const char text[] = SAMPLE_RECORD;
    put_resource(owner, ns_t_txt, ttl, strlen(text) + 2);
    put_string(text, 4);
    put_string(text + 4, strlen(text) - 4);
}

static void put_alias(const char *owner, const char *target, uint32_t ttl)
{
    put_resource(owner, ns_t_cname, ttl, strlen(target) + 2);
    put_name(target);
}

static void put_soa(uint32_t ttl, uint32_t minimum)
{
    put_resource("example.org", ns_t_soa, ttl, 22);
    put_number(0, 2);
    for (int i = 0; i < 4; i++)
        put_number(1, 4);
    put_number(minimum, 4);
}

static struct record expect(enum record_state state)
{
    struct record record;
    answer_parse(&record, sample_name(), reply, reply_size);
    ck_assert_msg(record.state == state, "state %d: %s", record.state, record.reason);
    cbind_key_free(record.key);
    return record;
}

START_TEST(strings_are_joined_and_names_ignore_case)
{
    begin(RECURSIVE, "S1._cbind.Example.ORG");
    put_key("s1._CBIND.example.org", 77);
    ck_assert_uint_eq(expect(RECORD_FOUND).ttl, 77);
}
END_TEST

START_TEST(a_ttl_with_its_top_bit_set_is_zero)
{
    begin(RECURSIVE, OWNER);
    put_key(OWNER, 0x80000001);
    ck_assert_uint_eq(expect(RECORD_FOUND).ttl, 0);
}
END_TEST

START_TEST(a_chain_in_any_order_lasts_as_its_shortest_link)
{
    begin(RECURSIVE, OWNER);
    put_key("c.example", 300);
    put_alias("b.example", "c.example", 20);
    put_alias(OWNER, "b.example", 600);
    ck_assert_uint_eq(expect(RECORD_FOUND).ttl, 20);
}
END_TEST

START_TEST(a_chain_has_a_limit)
{
    for (int length = 16; length <= 17; length++) {
        char owner[32] = OWNER;
        begin(RECURSIVE, OWNER);
        for (int i = 0; i < length; i++) {
            char target[sizeof owner];
            snprintf(target, sizeof target, "n%d.example", i);
            put_alias(owner, target, 60);
            memcpy(owner, target, sizeof owner);
        }
        put_key(owner, 60);
        expect(length == 16 ? RECORD_FOUND : RECORD_FAILED);
    }
}
END_TEST

START_TEST(the_records_of_a_reply_have_a_limit)
{
    begin(RECURSIVE, OWNER);
    put_key(OWNER, 60);
    for (int count = 2; count <= 65; count++) {
        put_alias("a.example", "b.example", 60);
        expect(count <= 64 ? RECORD_FOUND : RECORD_FAILED);
    }
}
END_TEST

START_TEST(a_key_at_another_name_does_not_count)
{
    begin(RECURSIVE, OWNER);
    put_key("s1._cbind.example.net", 60);
    expect(RECORD_ABSENT);
    begin(RECURSIVE, "s1._cbind.example.net");
    put_key(OWNER, 60);
    expect(RECORD_FAILED);
}
END_TEST

START_TEST(absence_lasts_as_the_zone_says)
{
    begin(RECURSIVE | ns_r_nxdomain, OWNER);
    ck_assert_uint_eq(expect(RECORD_ABSENT).ttl, UINT32_MAX);
    put_soa(90, 40);
    ck_assert_uint_eq(expect(RECORD_ABSENT).ttl, 40);
    begin(REPLY, OWNER);
    put_soa(30, 40);
    ck_assert_uint_eq(expect(RECORD_ABSENT).ttl, 30);
}
END_TEST

START_TEST(an_unfinished_answer_is_not_absence)
{
    begin(REPLY, OWNER);
    expect(RECORD_FAILED);
    begin(AUTHORITATIVE, OWNER);
    expect(RECORD_ABSENT);
    put_alias(OWNER, "elsewhere.example", 60);
    expect(RECORD_FAILED);
    begin(RECURSIVE | TRUNCATED, OWNER);
    expect(RECORD_FAILED);
    begin(RECURSIVE | ns_r_servfail, OWNER);
    expect(RECORD_FAILED);
}
END_TEST

START_TEST(a_reply_cut_anywhere_is_a_failure)
{
    begin(RECURSIVE, OWNER);
    put_alias(OWNER, "b.example", 60);
    put_key("b.example", 60);
    while (reply_size-- > 0)
        expect(RECORD_FAILED);
}
END_TEST

START_TEST(a_string_may_not_pass_its_record)
{
    begin(RECURSIVE, OWNER);
    put_resource(OWNER, ns_t_txt, 60, strlen(SAMPLE_RECORD));
    put_string(SAMPLE_RECORD, strlen(SAMPLE_RECORD));
    expect(RECORD_FAILED);
}
END_TEST

TCase *answer_cases(void)
{
    TCase *cases = tcase_create("answer");
    tcase_add_test(cases, strings_are_joined_and_names_ignore_case);
    tcase_add_test(cases, a_ttl_with_its_top_bit_set_is_zero);
    tcase_add_test(cases, a_chain_in_any_order_lasts_as_its_shortest_link);
    tcase_add_test(cases, a_chain_has_a_limit);
    tcase_add_test(cases, the_records_of_a_reply_have_a_limit);
    tcase_add_test(cases, a_key_at_another_name_does_not_count);
    tcase_add_test(cases, absence_lasts_as_the_zone_says);
    tcase_add_test(cases, an_unfinished_answer_is_not_absence);
    tcase_add_test(cases, a_reply_cut_anywhere_is_a_failure);
    tcase_add_test(cases, a_string_may_not_pass_its_record);
    return cases;
}
