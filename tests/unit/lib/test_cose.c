/* Signature payloads written out by hand, in hexadecimal. */
#include <openssl/crypto.h>

#include "lib/cose.h"
#include "unit/lib/support.h"

#define ALGORITHM "0127"
#define KEY "04416b"
#define SIGNER "016161"
#define CLAIMS "0fa2" SIGNER "0601"
#define HASH "1901022f"
#define REQUIRED ALGORITHM KEY CLAIMS HASH
#define WITH_CLAIMS(map) "a4" ALGORITHM KEY "0f" map HASH
#define FORM "64666f726d"
#define ZEROS_16 "00000000000000000000000000000000"
#define DIGEST "5820" ZEROS_16 ZEROS_16
#define HEADER "51a4" REQUIRED

static void add_hex(struct text *text, const char *hex)
{
    for (; *hex; hex += 2) {
        int byte = OPENSSL_hexchar2int((uint8_t)hex[0]) * 16 + OPENSSL_hexchar2int((uint8_t)hex[1]);
        text_add(text, &(uint8_t){(uint8_t)byte}, 1);
    }
}

static struct text wrap_header(const char *hex)
{
    struct text payload = {0};
    char head[32];
    snprintf(head, sizeof head, "d2845a%08zx", strlen(hex) / 2);
    add_hex(&payload, head);
    add_hex(&payload, hex);
    add_hex(&payload, "a0" DIGEST "40");
    return payload;
}

static const char *problem_of(cbind_bytes payload)
{
    struct cbind_cose cose;
    struct cbind_claims claims;
    uint8_t *copy = exact_copy(payload.data, payload.size);
    const char *problem = cbind_cose_read((cbind_bytes){copy, payload.size}, &cose, &claims);
    free(copy);
    return problem ? problem : "well-formed";
}

static void assert_header(const char *hex, const char *words)
{
    struct text payload = wrap_header(hex);
    const char *problem = problem_of(bytes_in(&payload));
    ck_assert_msg(strstr(problem, words), "%.200s: %s", hex, problem);
    text_free(&payload);
}

START_TEST(unknown_labels_may_hold_any_item_of_definite_length)
{
    assert_header("a4" REQUIRED, "well-formed");
    assert_header("a4" HASH CLAIMS KEY "18013807", "well-formed");
    assert_header("a6" REQUIRED "2000"
                  "60a1018240f6",
                  "well-formed");
    assert_header("a5" REQUIRED "0588c600d400d82000e0f8fff93c00fa00000000fb0000000000000000",
                  "well-formed");
    assert_header("a5" REQUIRED "05843901003a000100003b00000001000000001b0000000100000000",
                  "well-formed");
}
END_TEST

START_TEST(each_fault_of_the_protected_header_is_named)
{
    static const char *const cases[][2] = {
        {"", "not a map"},
        {"bf" REQUIRED "ff", "not a map"},
        {"a4" REQUIRED "00", "bytes follow"},
        {"a5" REQUIRED, "neither"},
        {"a5" REQUIRED "4000", "neither"},
        {"a3" KEY CLAIMS HASH, "missing"},
        {"a3" ALGORITHM CLAIMS HASH, "missing"},
        {"a3" ALGORITHM KEY HASH, "missing"},
        {"a3" ALGORITHM KEY CLAIMS, "missing"},
        {"a5" REQUIRED ALGORITHM, "twice"},
        {"a5" REQUIRED "180127", "twice"},
        {"a6" REQUIRED "61780078017800", "twice"},
        {"a5" REQUIRED "028101", "crit"},
        {"a40132" KEY CLAIMS HASH, "well-formed"},
        {"a4013834" KEY CLAIMS HASH, "algorithm"},
        {"a4013832" KEY CLAIMS HASH, "algorithm"},
        {"a4013b0000000100000007" KEY CLAIMS HASH, "algorithm"},
        {"a4" ALGORITHM "04616b" CLAIMS HASH, "key name"},
        {"a4" ALGORITHM "04414b" CLAIMS HASH, "key name"},
        {"a4" ALGORITHM KEY CLAIMS "190102382a", "SHA-256"},
        {"a5" REQUIRED FORM "656578616374", "form"},
        {"a5" REQUIRED "059fff", "indefinite"},
        {"a5" REQUIRED "05815f40ff", "indefinite"},
        {"a5" REQUIRED "05ff", "ill-formed"},
        {"a5" REQUIRED "05f801", "ill-formed"},
        {"a5" REQUIRED "05fb00", "ill-formed"},
        {"a5" REQUIRED "051c", "ill-formed"},
        {WITH_CLAIMS("80"), "not a map"},
        {WITH_CLAIMS("a1" SIGNER), "missing"},
        {WITH_CLAIMS("a10601"), "missing"},
        {WITH_CLAIMS("a3" SIGNER "06010601"), "twice"},
        {WITH_CLAIMS("a3" SIGNER "06010501"), "unknown"},
        {WITH_CLAIMS("a3" SIGNER "06016001"), "unknown"},
        {WITH_CLAIMS("a20162612e0601"), "DNS name"},
        {WITH_CLAIMS("a2016261000601"), "DNS name"},
        {WITH_CLAIMS("a2" SIGNER "06f93c00"), "integer"},
        {WITH_CLAIMS("a2" SIGNER "061b8000000000000000"), "integer"},
        {WITH_CLAIMS("a3" SIGNER "060104f6"), "integer"},
        {WITH_CLAIMS("a3" SIGNER "06010261ff"), "UTF-8"},
        {WITH_CLAIMS("a3" SIGNER "0601024161"), "UTF-8"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_header(cases[i][0], cases[i][1]);
}
END_TEST

START_TEST(each_fault_of_the_envelope_is_named)
{
    static const char *const cases[][2] = {
        {"d284" HEADER "a0" DIGEST "40", "well-formed"},
        {"d81284" HEADER "a0" DIGEST "40", "well-formed"},
        {"84" HEADER "a0" DIGEST "40", "tagged"},
        {"d184" HEADER "a0" DIGEST "40", "tagged"},
        {"d29f" HEADER "a0" DIGEST "40ff", "tagged"},
        {"d284" HEADER "bfff" DIGEST "40", "unprotected"},
        {"d284" HEADER "a0f640", "32 bytes"},
        {"d284" HEADER "a050" ZEROS_16 "40", "32 bytes"},
        {"d284" HEADER "a0" DIGEST "60", "ill-formed"},
        {"d284" HEADER "a0" DIGEST "4000", "bytes follow"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct text payload = {0};
        add_hex(&payload, cases[i][0]);
        const char *problem = problem_of(bytes_in(&payload));
        ck_assert_msg(strstr(problem, cases[i][1]), "%s: %s", cases[i][0], problem);
        for (size_t cut = 0; i == 0 && cut < payload.size; cut++)
            ck_assert_str_ne(problem_of((cbind_bytes){bytes_in(&payload).data, cut}),
                             "well-formed");
        text_free(&payload);
    }
}
END_TEST

START_TEST(deep_nesting_and_huge_lengths_cost_nothing)
{
    struct text hex = text_of("a5" REQUIRED "05");
    text_repeat(&hex, "81c6", 250000);
    assert_header(hex.data, "ill-formed");
    text_say(&hex, "00");
    assert_header(hex.data, "well-formed");
    text_free(&hex);
    assert_header("a5" REQUIRED "059bffffffffffffffff", "ill-formed");
    assert_header("a5" REQUIRED "05bb800000000000000000", "ill-formed");
    assert_header("a5" REQUIRED "055bffffffffffffffff00", "ill-formed");
    assert_header("a5" REQUIRED "057bfffffffffffffff800", "ill-formed");
    assert_header("bbffffffffffffffff" REQUIRED, "too many");
    assert_header(WITH_CLAIMS("bbffffffffffffffff" SIGNER), "unknown");
}
END_TEST

START_TEST(a_protected_header_has_at_most_64_labels)
{
    for (size_t count = 64; count <= 65; count++) {
        char piece[64];
        snprintf(piece, sizeof piece, "b8%02zx" REQUIRED, count);
        struct text hex = text_of(piece);
        for (size_t i = 4; i < count; i++) {
            snprintf(piece, sizeof piece, "38%02zx00", i);
            text_say(&hex, piece);
        }
        assert_header(hex.data, count == 64 ? "well-formed" : "too many");
        text_free(&hex);
    }
}
END_TEST

START_TEST(type_and_signer_stand_first_and_once)
{
    static const struct {
        cbind_header headers[3];
        size_t count;
        const char *outcome;
    } cases[] = {
        {{{"Type", CBIND_SIGNATURE_TYPE}, {"Signer", "a"}, {"A", "b"}}, 3, "unknown unknown-key"},
        {{{"Type", CBIND_SIGNATURE_TYPE}}, 1, "fail malformed"},
        {{{"Type", CBIND_SIGNATURE_TYPE}, {"signer", "a"}}, 2, "fail malformed"},
        {{{"Type", CBIND_SIGNATURE_TYPE}, {"Signer", "A"}}, 2, "fail malformed"},
        {{{"Type", CBIND_SIGNATURE_TYPE}, {"Signer", "a"}, {"SIGNER", "b"}}, 3, "fail malformed"},
        {{{"Type", CBIND_SIGNATURE_TYPE}, {"Signer", "a"}, {"type", "b"}}, 3, "fail malformed"},
        {{{"type", CBIND_SIGNATURE_TYPE}, {"Signer", "a"}}, 2, "none"},
        {{{"Signer", "a"}, {"Type", CBIND_SIGNATURE_TYPE}}, 2, "none"},
    };
    struct text payload = wrap_header("a4" REQUIRED);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct text text = text_of("Text");
        try_bind(&text, cases[i].headers, cases[i].count, bytes_in(&payload), (cbind_limits){0});
        ck_assert_str_eq(verify(&text, NULL), cases[i].outcome);
        text_free(&text);
    }
    text_free(&payload);
}
END_TEST

TCase *cose_cases(void)
{
    TCase *cases = tcase_create("cose");
    tcase_add_test(cases, unknown_labels_may_hold_any_item_of_definite_length);
    tcase_add_test(cases, each_fault_of_the_protected_header_is_named);
    tcase_add_test(cases, each_fault_of_the_envelope_is_named);
    tcase_add_test(cases, deep_nesting_and_huge_lengths_cost_nothing);
    tcase_add_test(cases, a_protected_header_has_at_most_64_labels);
    tcase_add_test(cases, type_and_signer_stand_first_and_once);
    return cases;
}
