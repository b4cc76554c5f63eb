#ifndef UNIT_MAIL_FIXTURE_H
#define UNIT_MAIL_FIXTURE_H

#include "mail/mail.h"
#include "unit/main.h"
#include "util/span.h"

#define FROM "From: ann@example.org\n"
#define MIXED(boundary) "Content-Type: multipart/mixed; boundary=" boundary "\n\n"

#define assert_reason(found, expected)                                                             \
    ck_assert_str_eq(mail_reason_name(found), mail_reason_name(expected))

/* Made afresh for each test, and the budget must be whole again after it. */
extern struct mail_options options;
extern struct mail_sign_options sign_options;
extern cbind_keyring *ring;

/* A new suite's one case, with that fixture. */
TCase *add_case(SRunner *runner, const char *name);

/* Replaces `out`, which may be NULL, with the message as it goes on. */
enum mail_reason sign(cbind_bytes message, struct buffer *out);
enum mail_reason verify(cbind_bytes message);
/* Signs, has GMime confirm the splice, and verifies. */
void assert_signs(cbind_bytes message);

void repeat(struct buffer *out, const char *text, size_t count);
/* A seeded generator. */
uint32_t next_random(uint32_t *state);

void add_codec_tests(SRunner *runner);
void add_field_tests(SRunner *runner);
void add_limit_tests(SRunner *runner);
void add_splice_tests(SRunner *runner);

#endif
