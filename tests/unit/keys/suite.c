#include "unit/keys/suite.h"

#include "unit/main.h"

const struct record_name *sample_name(void)
{
    static struct record_name name;
    struct fault fault;
    ck_assert(record_name_set(&name, "example.org", "s1", &fault));
    return &name;
}

cbind_key *new_key(const char *signer, const char *name)
{
    cbind_key *key = cbind_key_generate(CBIND_ALGORITHM_ED25519, signer, name, NULL);
    ck_assert_ptr_nonnull(key);
    return key;
}

void add_suites(SRunner *runner)
{
    Suite *suite = suite_create("keys");
    suite_add_tcase(suite, answer_cases());
    suite_add_tcase(suite, cache_cases());
    suite_add_tcase(suite, keyfile_cases());
    suite_add_tcase(suite, record_cases());
    suite_add_tcase(suite, search_cases());
    srunner_add_suite(runner, suite);
}
