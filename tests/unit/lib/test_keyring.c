#include "unit/lib/support.h"

static cbind_key *public_half(const cbind_key *key, const char *signer, const char *name)
{
    cbind_bytes spki = cbind_key_spki(key);
    return cbind_key_from_spki(spki.data, spki.size, signer, name, NULL);
}

static cbind_key_state state_of(const char *signer, const char *name)
{
    const cbind_key *key = NULL;
    return cbind_keyring_find(ring, signer, name, &key);
}

START_TEST(a_key_may_come_twice_and_keeps_its_private_half)
{
    cbind_key *secret = cbind_key_generate(CBIND_ALGORITHM_ED25519, "a.org", "k", NULL);
    cbind_key *half = public_half(secret, "a.org", "k");
    ck_assert(cbind_keyring_add(ring, half, NULL));
    ck_assert(!cbind_keyring_signing_key(ring, "a.org", NULL));
    ck_assert(cbind_keyring_add(ring, secret, NULL) && cbind_keyring_add(ring, half, NULL));
    ck_assert(cbind_keyring_add(ring, secret, NULL));
    cbind_key_free(half);
    ck_assert_ptr_eq(cbind_keyring_signing_key(ring, "a.org", NULL), secret);
    ck_assert_uint_eq(cbind_keyring_count(ring), 4);
    ck_assert(cbind_keyring_at(ring, 3) == secret && !cbind_keyring_at(ring, 4));
    cbind_key_free(secret);
}
END_TEST

START_TEST(another_key_under_the_same_name_is_refused)
{
    cbind_error error = {0};
    cbind_key *other = public_half(keys[1], "example.org", "frozen-ed25519");
    ck_assert(!cbind_keyring_add(ring, other, &error));
    ASSERT_ERROR(error, CBIND_E_KEY, "frozen-ed25519 for example.org");
    ck_assert_ptr_eq(cbind_keyring_at(ring, 0), keys[0]);
    cbind_key_free(other);
}
END_TEST

START_TEST(the_first_unrevoked_match_signs)
{
    ck_assert_ptr_eq(cbind_keyring_signing_key(ring, NULL, NULL), keys[0]);
    ck_assert_ptr_eq(cbind_keyring_signing_key(ring, NULL, "frozen-ps256"), keys[2]);
    ck_assert_ptr_eq(cbind_keyring_signing_key(ring, "example.org", "frozen-es256"), keys[1]);
    ck_assert(cbind_keyring_revoke(ring, "example.org", "frozen-ed25519", NULL));
    ck_assert_ptr_eq(cbind_keyring_signing_key(ring, NULL, NULL), keys[1]);
    ck_assert_ptr_eq(cbind_keyring_signing_key(ring, "example.org", NULL), keys[1]);
    ck_assert(!cbind_keyring_signing_key(ring, "example.org", "frozen-ed25519"));
    ck_assert(!cbind_keyring_signing_key(ring, "example.org", ""));
    ck_assert(!cbind_keyring_signing_key(ring, "example.net", NULL));
}
END_TEST

START_TEST(a_name_can_be_revoked_before_its_key_comes)
{
    ck_assert(!cbind_keyring_has_signer(ring, "a.org"));
    ck_assert(cbind_keyring_revoke(ring, "a.org", "k", NULL));
    ck_assert(cbind_keyring_has_signer(ring, "a.org"));
    ck_assert_int_eq(state_of("a.org", "k"), CBIND_KEY_REVOKED);
    cbind_key *key = public_half(keys[0], "a.org", "k");
    ck_assert(cbind_keyring_add(ring, key, NULL));
    ck_assert_int_eq(state_of("a.org", "k"), CBIND_KEY_REVOKED);
    ck_assert_int_eq(state_of("a.org", "l"), CBIND_KEY_UNKNOWN);
    ck_assert_int_eq(state_of("a.org", ""), CBIND_KEY_UNKNOWN);
    ck_assert(!cbind_keyring_revoke(ring, "A.org", "k", NULL));
    cbind_key_free(key);
}
END_TEST

START_TEST(ten_thousand_signers_are_all_found)
{
    char signer[32];
    for (int i = 0; i < 10000; i++) {
        snprintf(signer, sizeof signer, "s%d.example", i);
        cbind_key *key = public_half(keys[0], signer, "k");
        REQUIRE(key && cbind_keyring_add(ring, key, NULL));
        cbind_key_free(key);
    }
    for (size_t i = 0; i < 10000; i++) {
        const cbind_key *key = NULL;
        snprintf(signer, sizeof signer, "s%zu.example", i);
        REQUIRE(cbind_keyring_find(ring, signer, "k", &key) == CBIND_KEY_FOUND);
        REQUIRE(key == cbind_keyring_at(ring, COUNT_OF(keys) + i));
    }
    ck_assert_int_eq(state_of("s10000.example", "k"), CBIND_KEY_UNKNOWN);
}
END_TEST

TCase *keyring_cases(void)
{
    TCase *cases = tcase_create("keyring");
    tcase_add_test(cases, a_key_may_come_twice_and_keeps_its_private_half);
    tcase_add_test(cases, another_key_under_the_same_name_is_refused);
    tcase_add_test(cases, the_first_unrevoked_match_signs);
    tcase_add_test(cases, a_name_can_be_revoked_before_its_key_comes);
    tcase_add_test(cases, ten_thousand_signers_are_all_found);
    return cases;
}
