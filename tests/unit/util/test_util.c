#include <string.h>

#include "unit/main.h"
#include "util/address.h"
#include "util/buffer.h"
#include "util/log.h"
#include "util/words.h"

START_TEST(numbers_refuse_signs_and_overflow)
{
    uint64_t number = 0;
    ck_assert(words_to_number("18446744073709551615", 20, &number));
    ck_assert_uint_eq(number, UINT64_MAX);
    ck_assert(!words_to_number("18446744073709551616", 20, &number));
    ck_assert(!words_to_number("+1", 2, &number));
    ck_assert(!words_to_number("", 0, &number));
}
END_TEST

START_TEST(percent_decoding_needs_two_digits)
{
    char word[] = "a%20b+%C3%a9";
    size_t size = strlen(word);
    ck_assert(words_percent_decode(word, &size));
    ck_assert(words_equal(word, size, "a b+\xC3\xA9"));
    char cut[] = "a%2";
    size = strlen(cut);
    ck_assert(!words_percent_decode(cut, &size));
}
END_TEST

START_TEST(messages_hold_no_controls)
{
    struct fault fault;
    fault_set(&fault, FAULT_BAD_REQUEST, "%s", "\xC3\xA9\x1B[2J\xFF\xD8\x9C");
    ck_assert_str_eq(fault.message, "\xC3\xA9\\x1b[2J\\xff\\xd8\\x9c");
    fault_set(&fault, FAULT_BAD_REQUEST, "%2000d", 1);
    ck_assert_str_eq(fault.message + strlen(fault.message) - 3, "...");
}
END_TEST

START_TEST(log_values_cannot_forge_pairs_or_lines)
{
    struct log_line line;
    log_begin(&line, LOG_LEVEL_INFO, "test");
    log_string(&line, "a", "x\" b=1\n");
    log_number(&line, "n", 120);
    ck_assert(
        words_equal(line.text, line.size, "level=info event=test a=\"x\\\" b=1\\\\x0a\" n=120"));
}
END_TEST

START_TEST(large_shares_leave_room_for_small_ones)
{
    struct budget budget = {.limit = 8 * MIB};
    struct buffer large = {.budget = &budget};
    struct buffer small = {.budget = &budget};
    ck_assert(!buffer_reserve(&large, 7 * MIB + 1));
    ck_assert(buffer_reserve(&large, 7 * MIB));
    ck_assert(buffer_reserve(&small, 256 * KIB));
    buffer_release(&large);
    buffer_release(&small);
    ck_assert_uint_eq(budget.used, 0);
}
END_TEST

START_TEST(networks_match_by_prefix)
{
    static const struct {
        const char *network, *host;
        bool inside;
    } cases[] = {
        {"192.0.2.0/25", "192.0.2.127", true},      {"192.0.2.0/25", "192.0.2.128", false},
        {"192.0.2.0/25", "::ffff:192.0.2.1", true}, {"0.0.0.0/0", "2001:db8::1", false},
        {"2001:db8::/32", "2001:db8:1::1", true},   {"::1", "::2", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct fault fault;
        struct network network;
        struct address address;
        ck_assert(network_parse(cases[i].network, &network, &fault));
        ck_assert(address_from_host(cases[i].host, 1, &address, &fault));
        ck_assert_int_eq(network_contains(&network, &address), cases[i].inside);
    }
}
END_TEST

void add_suites(SRunner *runner)
{
    TCase *cases = tcase_create("util");
    tcase_add_test(cases, numbers_refuse_signs_and_overflow);
    tcase_add_test(cases, percent_decoding_needs_two_digits);
    tcase_add_test(cases, messages_hold_no_controls);
    tcase_add_test(cases, log_values_cannot_forge_pairs_or_lines);
    tcase_add_test(cases, large_shares_leave_room_for_small_ones);
    tcase_add_test(cases, networks_match_by_prefix);
    Suite *suite = suite_create("util");
    suite_add_tcase(suite, cases);
    srunner_add_suite(runner, suite);
}
