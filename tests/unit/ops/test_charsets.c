#include <stdio.h>
#include <string.h>

#include "charset/detect.h"
#include "unit/ops/harness.h"

/* A text is the start, the piece any number of times, and the end. */
static const struct sample {
    const char *parameter;
    cbind_bytes start, piece, end;
    const char *piece_utf8, *end_utf8;
} samples[] = {
    {"", BYTES_OF("\xff\xfe"), BYTES_OF("x\0\x3d\xd8\x00\xde"), BYTES_OF("\xe9\0"), "x😀", "é"},
    {"", BYTES_OF("\xfe\xff"), BYTES_OF("\0x\xd8\x3d\xde\x00"), BYTES_OF("\0\xe9"), "x😀", "é"},
    {"", BYTES_OF("\xff\xfe\0\0"), BYTES_OF("\0\xf6\x01\0"), BYTES_OF("x\0\0\0"), "😀", "x"},
    {"", BYTES_OF("\0\0\xfe\xff"), BYTES_OF("\0\x01\xf6\0"), BYTES_OF("\0\0\0x"), "😀", "x"},
    {";charset=UTF-16", BYTES_OF("\xfe\xff"), BYTES_OF("\0x"), BYTES_OF(""), "x", ""},
    {";charset=UTF-16", BYTES_OF(""), BYTES_OF("\0x"), BYTES_OF("\0y\0z"), "x", "yz"},
    {";charset=unicode", BYTES_OF(""), BYTES_OF("x\0"), BYTES_OF("y\0z\0"), "x", "yz"},
    {";charset=utf_16le", BYTES_OF("\xff\xfe"), BYTES_OF("x\0"), BYTES_OF(""), "x", ""},
    {";charset=utf-16be", BYTES_OF(""), BYTES_OF("\x65\xe5"), BYTES_OF(""), "日", ""},
    {";charset=UTF8", BYTES_OF(""), BYTES_OF("é"), BYTES_OF(""), "é", ""},
    {";charset=cp1252", BYTES_OF(""), BYTES_OF("\x80"), BYTES_OF("\xe9"), "€", "é"},
    {";charset=x-sjis", BYTES_OF(""), BYTES_OF("\x93\xfa\\"), BYTES_OF("~"), "日\\", "~"},
    {";charset=gb18030", BYTES_OF(""), BYTES_OF("x\x94\x39\xfc\x36"), BYTES_OF(""), "x😀", ""},
    {";charset=ibm037", BYTES_OF(""), BYTES_OF("\xc1"), BYTES_OF("\x25"), "A", "\n"},
    /* Its decoder holds a letter back until it has seen the next. */
    {";charset=cp1255", BYTES_OF(""), BYTES_OF("\xe0"), BYTES_OF("\xe1"), "א", "ב"},
    /* Stateful: ending in ASCII, in kanji, in JIS-Roman, shifted out, and inside Base64. */
    {";charset=iso-2022-jp", BYTES_OF("\x1b$B"), BYTES_OF("F|"), BYTES_OF("\x1b(B"), "日", ""},
    {";charset=iso-2022-jp", BYTES_OF("\x1b$B"), BYTES_OF("F|"), BYTES_OF(""), "日", ""},
    {";charset=iso-2022-jp", BYTES_OF("\x1b(J"), BYTES_OF("\\"), BYTES_OF(""), "¥", ""},
    {";charset=iso-2022-kr", BYTES_OF("\x1b$)C\x0e"), BYTES_OF("0!"), BYTES_OF(""), "가", ""},
    {";charset=utf-7", BYTES_OF(""), BYTES_OF("+AOk-"), BYTES_OF("+AOk"), "é", "é"},
};

static cbind_bytes build(struct buffer *into, cbind_bytes start, cbind_bytes piece, size_t count,
                         cbind_bytes end)
{
    into->size = 0;
    bool built = buffer_append(into, start.data, start.size);
    while (count-- > 0)
        built &= buffer_append(into, piece.data, piece.size);
    ck_assert(built && buffer_append(into, end.data, end.size));
    return (cbind_bytes){into->data, into->size};
}

static cbind_bytes bytes_of(const char *string)
{
    return (cbind_bytes){(const uint8_t *)string, strlen(string)};
}

static struct request *run_as(const char *verb, const struct sample *sample, cbind_bytes text,
                              size_t step)
{
    char line[128];
    snprintf(line, sizeof line, "%s%s", verb, sample->parameter);
    return complete(prepare(line), text, step);
}

static void check_round_trip(const struct sample *sample, cbind_bytes text, cbind_bytes utf8,
                             size_t step)
{
    assert_same_bytes(output_of(run_as("canon", sample, text, step)), utf8);
    cbind_bytes sealed = output_of(run_as("sign;header=Path: ~\\+", sample, text, step));
    assert_same_bytes((cbind_bytes){sealed.data, text.size}, text);
    ck_assert_str_eq(verdict_of(run_as("verify", sample, sealed, step)), "pass");
    assert_same_bytes(output_of(run_as("strip", sample, sealed, step)), utf8);
    harness_forget();
}

START_TEST(a_text_decodes_and_signs_however_it_is_split)
{
    static const size_t counts[] = {1, 70, 6000};
    static const size_t steps[] = {
        1, 2, 3, 5, CHARSET_HEAD_SIZE - 1, CHARSET_HEAD_SIZE, CHARSET_HEAD_SIZE + 1, SIZE_MAX};
    const struct sample *sample = &samples[_i];
    struct buffer encoded = {0};
    struct buffer decoded = {0};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        cbind_bytes text = build(&encoded, sample->start, sample->piece, counts[i], sample->end);
        cbind_bytes utf8 = build(&decoded, BYTES(""), bytes_of(sample->piece_utf8), counts[i],
                                 bytes_of(sample->end_utf8));
        for (size_t j = counts[i] > 100 ? 4 : 0; j < COUNT_OF(steps); j++)
            check_round_trip(sample, text, utf8, steps[j]);
    }
    buffer_release(&encoded);
    buffer_release(&decoded);
}
END_TEST

START_TEST(a_block_starts_in_the_state_that_the_text_left)
{
    static const struct {
        const char *line;
        cbind_bytes text, start;
    } cases[] = {
        {"sign;reply=block", BYTES_OF("\xff\xfex\0"), BYTES_OF("\n\0\n\0-\0")},
        {"sign;reply=block", BYTES_OF("\xfe\xff"), BYTES_OF("\0-")},
        {"sign;reply=block;charset=iso-2022-jp", BYTES_OF("\x1b$BF|"), BYTES_OF("\x1b(B\n\n-")},
        {"sign;reply=block;charset=iso-2022-jp", BYTES_OF("\x1b$BF|\x1b(B"), BYTES_OF("\n\n-")},
        {"sign;reply=block;charset=iso-2022-kr", BYTES_OF("\x1b$)Cx"), BYTES_OF("\n\n-")},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        cbind_bytes block = output_of(run(cases[i].line, cases[i].text));
        assert_same_bytes((cbind_bytes){block.data, cases[i].start.size}, cases[i].start);
    }
}
END_TEST

START_TEST(an_empty_text_gets_the_mark_that_it_lacks)
{
    cbind_bytes sealed = output_of(run("sign;charset=utf-16", BYTES("")));
    ck_assert_str_eq(verdict_of(run("verify", sealed)), "pass");
}
END_TEST

START_TEST(a_payload_is_never_decoded)
{
    for (size_t step = 1; step < 8; step++) {
        cbind_bytes input = BYTES("\xfe\xff\xd8"
                                  "\xff\xfex\0");
        cbind_bytes bound = output_of(complete(prepare("bind;payload-size=3"), input, step));
        assert_same_bytes(output_of(run("extract", bound)), BYTES("\xfe\xff\xd8"));
        ck_assert_str_eq(text_of(run("strip", bound)), "x");
    }
}
END_TEST

static const struct {
    const char *line;
    cbind_bytes text;
    enum fault_code code;
    const char *words;
} refusals[] = {
    {"parse", BYTES_OF("\xff\xfex\0\0\xdcy\0"), FAULT_INVALID_UTF8,
     "charset utf-16le: no such character at offset 4"},
    {"parse", BYTES_OF("\xff\xfex\0y"), FAULT_INVALID_UTF8, "inside the character at offset 4"},
    {"sign;charset=us-ascii", BYTES_OF("caf\xe9"), FAULT_INVALID_UTF8,
     "charset us-ascii: no such character at offset 3"},
    {"sign", BYTES_OF("caf\xe9 noir"), FAULT_INVALID_UTF8, "offset 3"},
    {"sign", BYTES_OF("caf\xe9 noir"), FAULT_INVALID_UTF8, "\"charset\""},
    {"sign", BYTES_OF("H\0i\0"), FAULT_INVALID_UTF8, "say charset=utf-16le"},
    {"sign", BYTES_OF("\x04\x34\x04\x30\0 \x04\x34\x04\x30"), FAULT_INVALID_UTF8, "utf-16be"},
    {"bind;payload-size=0", BYTES_OF("\xe5\x65\r\0\n\0"), FAULT_INVALID_UTF8, "utf-16le"},
    {"sign", BYTES_OF("H\0\0\0i\0\0\0"), FAULT_INVALID_UTF8, "utf-32le"},
    {"sign;charset=utf-16", BYTES_OF("\xe5\x65"), FAULT_BAD_REQUEST, "say charset=utf-16le or"},
    {"sign;charset=latin1", BYTES_OF("\xff\xfex\0"), FAULT_BAD_REQUEST, "mark of utf-16le"},
    {"sign;charset=utf-16be", BYTES_OF("\xff\xfex\0"), FAULT_BAD_REQUEST, "mark of utf-16le"},
    {"verify;charset=latin1", BYTES_OF("\xef\xbb\xbfx"), FAULT_BAD_REQUEST, "mark of utf-8"},
    /* One has no @, and the other would read the backslash as a yen sign. */
    {"sign;charset=iso646-de;header=To: a@b", BYTES_OF("x"), FAULT_BAD_REQUEST, "be appended"},
    {"sign;charset=csshiftjis;header=A: \\", BYTES_OF("x"), FAULT_BAD_REQUEST, "be appended"},
};

START_TEST(a_refusal_names_its_cause_however_the_text_is_split)
{
    for (size_t step = 1; step <= refusals[_i].text.size; step++)
        assert_fault(complete(prepare(refusals[_i].line), refusals[_i].text, step),
                     refusals[_i].code, refusals[_i].words);
}
END_TEST

START_TEST(an_offset_counts_the_input_far_into_it)
{
    struct buffer input = {0};
    cbind_bytes text = build(&input, BYTES("x"), BYTES("\x93\xfa"), 9000, BYTES("\x93\n"));
    for (size_t step = 1; step < 100000; step *= 7)
        assert_fault(complete(prepare("parse;charset=shift_jis"), text, step), FAULT_INVALID_UTF8,
                     "offset 18001");
    buffer_release(&input);
}
END_TEST

START_TEST(stray_nuls_do_not_make_a_text_utf16)
{
    static const cbind_bytes texts[] = {BYTES_OF("a\0"), BYTES_OF("a\0b"),
                                        BYTES_OF("\0\0\0\0\0\0\0\0"),
                                        BYTES_OF("one\0two\0three\0four\0")};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        ck_assert_uint_eq(json_array_size(field_of(run("sign", texts[i]), "warnings")), 0);
    cbind_bytes sealed = output_of(run("sign;charset=utf-8", BYTES("H\0i\0")));
    ck_assert_str_eq(verdict_of(run("verify", sealed)), "pass");
}
END_TEST

Suite *charsets_suite(void)
{
    Suite *suite = suite_create("charsets");
    TCase *tcase = harness_case(suite, "charsets");
    tcase_add_loop_test(tcase, a_text_decodes_and_signs_however_it_is_split, 0, COUNT_OF(samples));
    tcase_add_test(tcase, a_block_starts_in_the_state_that_the_text_left);
    tcase_add_test(tcase, an_empty_text_gets_the_mark_that_it_lacks);
    tcase_add_test(tcase, a_payload_is_never_decoded);
    tcase_add_loop_test(tcase, a_refusal_names_its_cause_however_the_text_is_split, 0,
                        COUNT_OF(refusals));
    tcase_add_test(tcase, an_offset_counts_the_input_far_into_it);
    tcase_add_test(tcase, stray_nuls_do_not_make_a_text_utf16);
    return suite;
}
