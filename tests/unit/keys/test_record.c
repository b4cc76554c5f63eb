#include <stdio.h>

#include "unit/keys/suite.h"

static struct record parse(const void *text, size_t size)
{
    struct record record = {0};
    record_parse(&record, sample_name(), text, size);
    ck_assert_int_eq(record.key != NULL, record.state == RECORD_FOUND);
    return record;
}

static enum record_state state_of(const void *text, size_t size)
{
    struct record record = parse(text, size);
    cbind_key_free(record.key);
    return record.state;
}

static const struct {
    const char *text;
    enum record_state state;
    const char *reason;
} texts[] = {
    {SAMPLE_RECORD, RECORD_FOUND, ""},
    {SAMPLE_RECORD ";", RECORD_FOUND, ""},
    {" v = CBIND1 ;\tnote=a=b;p = " SAMPLE_KEY " ; later=", RECORD_FOUND, ""},
    {"v=CBIND1;p=MCowBQYDK2VwAyEA 11qYAYKxCrfVS/7T\r\n\tyWQHOg7hcvPapiMlrwIaaPcHURo =",
     RECORD_FOUND, ""},
    {"v=CBIND1; p=", RECORD_REVOKED, "revokes"},
    {"v=CBIND1; p= ; note=lost", RECORD_REVOKED, "revokes"},
    {"", RECORD_ILL_FORMED, "no p="},
    {"v=CBIND1", RECORD_ILL_FORMED, "no p="},
    {"v=CBIND1; P=" SAMPLE_KEY, RECORD_ILL_FORMED, "no p="},
    {"v=DKIM1; p=" SAMPLE_KEY, RECORD_ILL_FORMED, "v=CBIND1"},
    {"v=CBIND10; p=" SAMPLE_KEY, RECORD_ILL_FORMED, "v=CBIND1"},
    {"v=spf1 -all", RECORD_ILL_FORMED, "v=CBIND1"},
    {"p=" SAMPLE_KEY "; v=CBIND1", RECORD_ILL_FORMED, "v=CBIND1"},
    {"\"" SAMPLE_RECORD "\"", RECORD_ILL_FORMED, "v=CBIND1"},
    {SAMPLE_RECORD "; p=", RECORD_ILL_FORMED, "repeats"},
    {SAMPLE_RECORD "; stray", RECORD_ILL_FORMED, "NAME=VALUE"},
    {SAMPLE_RECORD "; =1", RECORD_ILL_FORMED, "NAME=VALUE"},
    {SAMPLE_RECORD "=", RECORD_ILL_FORMED, "Base64"},
    {SAMPLE_RECORD "AAAA", RECORD_ILL_FORMED, "Base64"},
    {"v=CBIND1; p=MCowBQ", RECORD_ILL_FORMED, "Base64"},
    {"v=CBIND1; p=====", RECORD_ILL_FORMED, "Base64"},
    {"v=CBIND1; p=MCowBQYD", RECORD_ILL_FORMED, "no usable key"},
    /* The bare key, as DKIM publishes it. */
    {"v=CBIND1; p=11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo=", RECORD_ILL_FORMED, "no usable"},
    /* An X25519 key, which cannot sign. */
    {"v=CBIND1; p=MCowBQYDK2VuAyEA11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo=", RECORD_ILL_FORMED,
     "no usable key"},
};

START_TEST(a_text_is_a_key_or_says_why_not)
{
    struct record record = parse(texts[_i].text, strlen(texts[_i].text));
    ck_assert_int_eq(record.state, texts[_i].state);
    assert_holds(record.reason, texts[_i].reason);
    cbind_key_free(record.key);
}
END_TEST

START_TEST(a_nul_does_not_end_the_text)
{
    static const char text[] = "v=CBIND1; p=\0" SAMPLE_KEY;
    ck_assert_int_eq(state_of(text, sizeof text - 1), RECORD_ILL_FORMED);
}
END_TEST

START_TEST(the_size_has_a_limit)
{
    char text[RECORD_TEXT_MAX + 2];
    snprintf(text, sizeof text, "%-*s", RECORD_TEXT_MAX + 1, SAMPLE_RECORD);
    ck_assert_int_eq(state_of(text, RECORD_TEXT_MAX), RECORD_FOUND);
    ck_assert_int_eq(state_of(text, RECORD_TEXT_MAX + 1), RECORD_ILL_FORMED);
}
END_TEST

START_TEST(the_tags_have_a_limit)
{
    struct buffer text = {0};
    ck_assert(buffer_append_string(&text, SAMPLE_RECORD));
    for (int count = 3; count <= 33; count++) {
        ck_assert(buffer_printf(&text, ";t%d=", count));
        ck_assert_int_eq(state_of(text.data, text.size),
                         count <= 32 ? RECORD_FOUND : RECORD_ILL_FORMED);
    }
    buffer_release(&text);
}
END_TEST

START_TEST(a_name_must_fit_dns)
{
    char signer[CBIND_SIGNER_MAX + 1];
    snprintf(signer, sizeof signer, "%060d.%060d.%060d.%060d", 1, 2, 3, 4);
    struct record_name name;
    struct fault fault;
    ck_assert(record_name_set(&name, signer, "s1", &fault));
    ck_assert_uint_eq(strlen(name.owner), RECORD_NAME_MAX);
    ck_assert(!record_name_set(&name, signer, "s12", &fault));
    assert_holds(fault.message, "254 characters");
    ck_assert(!record_name_set(&name, "example.org.", "s1", &fault));
    ck_assert(!record_name_set(&name, "example.org", "a.b", &fault));
}
END_TEST

START_TEST(the_zone_line_keeps_its_form)
{
    struct record record = parse(SAMPLE_RECORD, strlen(SAMPLE_RECORD));
    struct buffer line = {0};
    struct fault fault;
    ck_assert(record_format_zone(record.key, &line, &fault));
    ck_assert_str_eq((char *)line.data, "s1._cbind.example.org. IN TXT \"" SAMPLE_RECORD "\"");
    buffer_release(&line);
    cbind_key_free(record.key);
}
END_TEST

START_TEST(a_long_key_is_split_and_reads_back)
{
    cbind_key *key = cbind_key_generate(CBIND_ALGORITHM_PS256, "example.org", "s1", NULL);
    struct buffer line = {0};
    struct buffer joined = {0};
    struct fault fault;
    ck_assert(record_format_zone(key, &line, &fault));
    for (char *quote = strchr((char *)line.data, '"'); quote; quote = strchr(quote + 1, '"')) {
        size_t size = strcspn(quote + 1, "\"");
        ck_assert_uint_le(size, 255);
        ck_assert(buffer_append(&joined, quote + 1, size));
        quote += size + 1;
    }
    ck_assert_uint_gt(joined.size, 255);
    struct record record = parse(joined.data, joined.size);
    ck_assert_int_eq(record.state, RECORD_FOUND);
    ck_assert_mem_eq(cbind_key_spki(record.key).data, cbind_key_spki(key).data,
                     cbind_key_spki(key).size);
    cbind_key_free(record.key);
    cbind_key_free(key);
    buffer_release(&joined);
    buffer_release(&line);
}
END_TEST

TCase *record_cases(void)
{
    TCase *cases = tcase_create("record");
    tcase_add_loop_test(cases, a_text_is_a_key_or_says_why_not, 0, COUNT_OF(texts));
    tcase_add_test(cases, a_nul_does_not_end_the_text);
    tcase_add_test(cases, the_size_has_a_limit);
    tcase_add_test(cases, the_tags_have_a_limit);
    tcase_add_test(cases, a_name_must_fit_dns);
    tcase_add_test(cases, the_zone_line_keeps_its_form);
    tcase_add_test(cases, a_long_key_is_split_and_reads_back);
    return cases;
}
