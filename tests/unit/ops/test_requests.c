#include <string.h>

#include "ops/params.h"
#include "unit/ops/harness.h"

#define TWO_BLOCKS "one\n\n" BLOCK("QQ==") "\ntwo\n\n" BLOCK("Kind: b\n\nQkI=")

static const struct {
    const char *line;
    const char *words;
} bad_parameters[] = {
    {"verify;singer=a", "no parameter \"singer\"; the nearest is \"signer\""},
    {"verify;max_age=1", "the nearest is \"max-age\""},
    {"parse;\x1b[2J=1", "\"\\x1b[2J\"; the nearest is \"charset\""},
    {"sign;form=exact;form=exact", "\"form\" is given twice"},
    {"sign;form=loose", "\"form\" must be exact or relaxed, not \"loose\""},
    {"sign;signer=Example.org", "\"signer\" must be a DNS name in lower case"},
    {"sign;key=a.b", "\"key\""},
    {"sign;context=", "\"context\""},
    {"verify;context=caf\xe9", "not \"caf\\xe9\""},
    {"sign;expires-in=0", "\"expires-in\" must be a whole number from 1"},
    {"sign;expires-in=9007199254740992", "\"expires-in\""},
    {"verify;max-age=-1", "\"max-age\""},
    {"verify;max-age=", "\"max-age\""},
    {"verify;allow-mail=2", "\"allow-mail\" must be 1 or 0"},
    {"sign;header=Name", "\"header\""},
    {"sign;header=Name:value", "\"header\""},
    {"sign;header=Name: ", "\"header\""},
    {"sign;header=: value", "\"header\""},
    {"sign;header=Name: value ", "\"header\""},
    {"sign;header=A: b\nC: d", "\"header\""},
    {"sign;header=tYPE: x", "cannot be named tYPE"},
    {"sign;header=Signer: x", "cannot be named Signer"},
    {"bind", "needs the parameter \"payload-size\""},
    {"bind;payload-size=5", "\"payload-size\" is 5, but the input has only 4"},
    {"extract;block=0", "\"block\""},
    {"canon;charset=latin1//IGNORE", "\"charset\""},
    {"canon;charset=", "\"charset\""},
    {"canon;charset=klingon", "\"klingon\" is not an encoding"},
};

START_TEST(a_bad_parameter_is_named_before_any_text)
{
    struct request *request = prepare(bad_parameters[_i].line);
    ck_assert(!request_begin(request, 4));
    ck_assert(!request_feed(request, "text", 4));
    ck_assert_int_eq(request_finish(request, NULL, NULL), REQUEST_FAILED);
    assert_fault(request, FAULT_BAD_REQUEST, bad_parameters[_i].words);
}
END_TEST

START_TEST(a_nul_cannot_cut_a_value_short)
{
    static const char *const names[] = {"header", "signer", "key", "charset", "form"};
    static const cbind_bytes values[] = {BYTES_OF("A: b\0c"), BYTES_OF("example.org\0"),
                                         BYTES_OF("s1\0"), BYTES_OF("utf-8\0"),
                                         BYTES_OF("exact\0")};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct request *request = prepare("sign");
        ck_assert(!request_set(request, names[i], strlen(names[i]), (const char *)values[i].data,
                               values[i].size));
        assert_fault(request, FAULT_BAD_REQUEST, "\\x00");
    }
}
END_TEST

START_TEST(a_long_value_is_quoted_in_part)
{
    char value[5000];
    memset(value, 'X', sizeof value);
    struct request *request = prepare("sign");
    ck_assert(!request_set(request, "key", 3, value, sizeof value));
    assert_fault(request, FAULT_BAD_REQUEST, "XXX...\"");
}
END_TEST

START_TEST(operations_are_found_in_any_case)
{
    ck_assert_str_eq(op_find("SiGn", 4)->name, "sign");
    ck_assert_ptr_null(op_find("sign", 3));
}
END_TEST

START_TEST(calls_out_of_order_fail)
{
    struct request *request = prepare("parse");
    ck_assert(!request_feed(request, "a", 1));
    assert_fault(request, FAULT_INTERNAL, "out of order");
}
END_TEST

static const cbind_key *forbid(const struct op_env *from, const char *signer, const char *name,
                               struct fault *fault)
{
    ck_assert_ptr_eq(from, &env);
    fault_set(fault, FAULT_FORBIDDEN, "not %s of %s", name, signer);
    return NULL;
}

START_TEST(the_key_is_picked_before_any_text)
{
    struct request *request = prepare("sign;signer=example.org;key=s2");
    ck_assert(!request_begin(request, 4));
    assert_fault(request, FAULT_NO_KEY, "no private key named s2 for example.org");
    env.signing_key = forbid;
    request = prepare("sign;signer=example.org;key=s1");
    ck_assert(!request_begin(request, 4));
    assert_fault(request, FAULT_FORBIDDEN, "not s1 of example.org");
}
END_TEST

START_TEST(the_text_limit_holds_announced_or_not)
{
    env.text_limit = 4;
    ck_assert(request_begin(prepare("parse"), 4));
    ck_assert(!request_begin(prepare("parse"), 5));
    ck_assert_str_eq(text_of(complete(prepare("canon"), BYTES("1234"), 1)), "1234");
    assert_fault(complete(prepare("canon"), BYTES("12345"), 1), FAULT_TOO_LARGE, "4 bytes");
}
END_TEST

START_TEST(an_unannounced_payload_may_not_be_short)
{
    assert_fault(run("bind;payload-size=5", BYTES("1234")), FAULT_BAD_REQUEST, "only 4 bytes");
}
END_TEST

START_TEST(any_split_gives_the_same_answer)
{
    static const char *const lines[] = {
        "parse",           "verify",
        "annotate",        "canon",
        "strip",           "annotate;format=html",
        "extract;block=2", "bind;payload-size=2;header=A: b;header=A: c"};
    struct request *whole = run(lines[_i], BYTES(TWO_BLOCKS));
    for (size_t step = 1; step < 40; step++) {
        struct request *split = complete(prepare(lines[_i]), BYTES(TWO_BLOCKS), step);
        assert_same_bytes(output_of(split), output_of(whole));
        ck_assert(json_equal(request_result(split), request_result(whole)));
    }
}
END_TEST

START_TEST(a_missed_signature_is_explained_however_the_text_is_split)
{
    static const cbind_bytes texts[] = {
        BYTES_OF("-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\nA line or two\nof text"),
        BYTES_OF("Text\r\r" CBIND_START_LINE "\rQQ==\r" CBIND_END_LINE "\r\r")};
    static const char *const codes[] = {"pgp-signed", "cr-line-ends"};
    for (size_t step = 1; step <= texts[_i].size; step++) {
        json_t *warnings = field_of(complete(prepare("verify"), texts[_i], step), "warnings");
        ck_assert_pstr_eq(json_string_value(json_object_get(json_array_get(warnings, 0), "code")),
                          codes[_i]);
        harness_forget();
    }
}
END_TEST

START_TEST(a_wrong_form_hint_asks_for_another_reading)
{
    cbind_bytes text = output_of(run("sign;form=relaxed", BYTES("Hello")));
    struct request *request = prepare("annotate");
    request_expect_forms(request, CBIND_FORM_EXACT);
    ck_assert(request_wants_other_form(complete(request, text, SIZE_MAX)));
    ck_assert_int_ne(request_fault(request)->code, FAULT_NONE);
    ck_assert_uint_eq(request_output(request)->size, 0);

    request = prepare("verify");
    request_expect_forms(request, CBIND_FORM_RELAXED);
    ck_assert_str_eq(verdict_of(complete(request, text, SIZE_MAX)), "pass");
    ck_assert(!request_wants_other_form(request));
}
END_TEST

static bool refuse_output(void *arg, const void *data, size_t size)
{
    (void)arg;
    (void)data;
    (void)size;
    return false;
}

START_TEST(streamed_output_is_the_same_and_may_fail)
{
    static const char *const lines[] = {"annotate", "canon", "strip", "extract",
                                        "bind;payload-size=1;reply=block;charset=latin1"};
    struct buffer streamed = {0};
    struct request *request = prepare(lines[_i]);
    request_stream_to(request, buffer_write, &streamed);
    ck_assert_uint_eq(output_of(complete(request, BYTES(TWO_BLOCKS), 7)).size, 0);
    assert_same_bytes((cbind_bytes){streamed.data, streamed.size},
                      output_of(run(lines[_i], BYTES(TWO_BLOCKS))));
    buffer_release(&streamed);

    request = prepare(lines[_i]);
    request_stream_to(request, refuse_output, NULL);
    assert_fault(complete(request, BYTES(TWO_BLOCKS), 7), FAULT_INTERNAL, "could not be written");
}
END_TEST

START_TEST(output_has_its_media_type)
{
    static const struct {
        const char *line;
        cbind_bytes text;
        const char *type;
    } cases[] = {
        {"sign", BYTES_OF("a"), "text/plain; charset=utf-8"},
        {"sign;charset=Latin_1", BYTES_OF("a"), "text/plain; charset=iso-8859-1"},
        {"sign", BYTES_OF("\xff\xfex\0"), "text/plain; charset=utf-16"},
        {"sign;reply=block", BYTES_OF("\xff\xfex\0"), "text/plain; charset=utf-16le"},
        {"strip;charset=latin1", BYTES_OF("a"), "text/plain; charset=utf-8"},
        {"annotate;format=html", BYTES_OF("a"), "text/html; charset=utf-8"},
        {"extract", BYTES_OF(TWO_BLOCKS), "application/octet-stream"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ck_assert_str_eq(request_output_type(run(cases[i].line, cases[i].text)), cases[i].type);
}
END_TEST

START_TEST(the_key_set_leaves_out_revoked_keys)
{
    for (size_t listed = 1; listed != SIZE_MAX; listed--) {
        json_t *set = op_keys_json(ring);
        ck_assert_uint_eq(json_array_size(json_object_get(set, "keys")), listed);
        json_decref(set);
        ck_assert(cbind_keyring_revoke(ring, "example.org", "s1", NULL));
    }
}
END_TEST

START_TEST(each_operations_parameters_fit_a_request)
{
    for (const struct op *const *op = op_table; *op; op++) {
        for (size_t i = 0; (*op)->params[i]; i++) {
            ck_assert_uint_lt(i, PARAMS_MAX);
            ck_assert(!(*op)->params[i]->repeats || (*op)->params[i] == &param_header);
        }
    }
}
END_TEST

Suite *requests_suite(void)
{
    Suite *suite = suite_create("requests");
    TCase *tcase = harness_case(suite, "requests");
    tcase_add_loop_test(tcase, a_bad_parameter_is_named_before_any_text, 0,
                        COUNT_OF(bad_parameters));
    tcase_add_test(tcase, a_nul_cannot_cut_a_value_short);
    tcase_add_test(tcase, a_long_value_is_quoted_in_part);
    tcase_add_test(tcase, operations_are_found_in_any_case);
    tcase_add_test(tcase, each_operations_parameters_fit_a_request);
    tcase_add_test(tcase, calls_out_of_order_fail);
    tcase_add_test(tcase, the_key_is_picked_before_any_text);
    tcase_add_test(tcase, the_text_limit_holds_announced_or_not);
    tcase_add_test(tcase, an_unannounced_payload_may_not_be_short);
    tcase_add_loop_test(tcase, any_split_gives_the_same_answer, 0, 8);
    tcase_add_loop_test(tcase, a_missed_signature_is_explained_however_the_text_is_split, 0, 2);
    tcase_add_test(tcase, a_wrong_form_hint_asks_for_another_reading);
    tcase_add_loop_test(tcase, streamed_output_is_the_same_and_may_fail, 0, 5);
    tcase_add_test(tcase, output_has_its_media_type);
    tcase_add_test(tcase, the_key_set_leaves_out_revoked_keys);
    return suite;
}
