#include "keys/dns/cache.h"
#include "unit/keys/suite.h"

static struct key_cache cache;

static void set_up(void)
{
    key_cache_init(&cache, 2);
}

static void tear_down(void)
{
    key_cache_clear(&cache);
    ck_assert_uint_eq(cache.count, 0);
}

static bool holds(const char *name, int64_t now)
{
    cbind_key_state state;
    const cbind_key *key = NULL;
    return key_cache_get(&cache, name, now, &state, &key);
}

static void put_absent(const char *name)
{
    key_cache_put(&cache, name, CBIND_KEY_UNKNOWN, NULL, 1000);
}

START_TEST(an_entry_ends_at_its_time)
{
    put_absent("a");
    ck_assert(holds("a", 999));
    ck_assert(!holds("b", 999));
    ck_assert(!holds("a", 1000));
    ck_assert_uint_eq(cache.count, 0);
}
END_TEST

START_TEST(the_least_recently_used_entry_goes)
{
    put_absent("a");
    put_absent("b");
    ck_assert(holds("a", 0));
    put_absent("c");
    ck_assert_uint_eq(cache.count, 2);
    ck_assert(holds("a", 0) && !holds("b", 0) && holds("c", 0));
}
END_TEST

START_TEST(a_new_answer_replaces_only_the_old_one)
{
    put_absent("a");
    put_absent("b");
    cbind_key *made = new_key("example.org", "s1");
    key_cache_put(&cache, "b", CBIND_KEY_FOUND, made, 2000);
    cbind_key_free(made);

    cbind_key_state state;
    const cbind_key *key = NULL;
    ck_assert(holds("a", 0) && key_cache_get(&cache, "b", 1500, &state, &key));
    ck_assert_int_eq(state, CBIND_KEY_FOUND);
    ck_assert_str_eq(cbind_key_name(key), "s1");
}
END_TEST

TCase *cache_cases(void)
{
    TCase *cases = tcase_create("cache");
    tcase_add_checked_fixture(cases, set_up, tear_down);
    tcase_add_test(cases, an_entry_ends_at_its_time);
    tcase_add_test(cases, the_least_recently_used_entry_goes);
    tcase_add_test(cases, a_new_answer_replaces_only_the_old_one);
    return cases;
}
