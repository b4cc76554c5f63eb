#ifndef UNIT_KEYS_SUITE_H
#define UNIT_KEYS_SUITE_H

#include <check.h>
#include <string.h>

#include "keys/dns/record.h"

/* An Ed25519 public key, as SubjectPublicKeyInfo. */
#define SAMPLE_KEY "MCowBQYDK2VwAyEA11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="
#define SAMPLE_RECORD "v=CBIND1; p=" SAMPLE_KEY

#define assert_holds(text, part)                                                                   \
    ck_assert_msg(strstr(text, part), "\"%s\" lacks \"%s\"", text, part)

/* s1._cbind.example.org */
const struct record_name *sample_name(void);
cbind_key *new_key(const char *signer, const char *name);

TCase *answer_cases(void);
TCase *cache_cases(void);
TCase *keyfile_cases(void);
TCase *record_cases(void);
TCase *search_cases(void);

#endif
