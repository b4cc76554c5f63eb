#include <openssl/evp.h>
#include <unicode/uchar.h>

#include "fuzz/forms_model.h"
#include "lib/nfc.h"
#include "unit/lib/support.h"

/* clang-format off */
static const char *const pieces[] = {
    " ", " ", "\n", "\n", "\r\n", "\r", "\t", "\u00A0", ">", "e", "word", "\uFEFF",
    "a line of plain words that is longer than two steps of the vector code, binding ",
    "привет, мир — это текст", "你好，世界。", "これはテストです", "안녕하세요", "Καλημέρα", "😀", "№",
    "\u0301", "\u0323", "\u0344", "\u0F73", "\u212B", "\u1100", "\u1161", "\u11A8", "\uAC00",
    "\u3099", "\u0958", "\U0001D160", "\u2000",
    "हिन्दी में क्या लिखा", "ন", "न", "\u093C", "\u094D", "বাংলা ভাষা", "\u09C7", "\u09BE", "\u09DF",
    "தமிழ்நாடு", "\u0BC6", "\u0BBE", "ผู้ใช้ที่นี่", "\u0E48", "\u0E38", "كَتَبَ الرسالة", "\u0651", "\u064E",
    "ا", "\u0654", "ۀ",
    /* Newer than Unicode 15.0. */
    "\u0897", "\U000105D2\u0307", "\U00016D67", "\U0001611E",
    /* Not UTF-8. */
    "\xC3", "\x80", "\xC0\xAF", "\xE0\x80\x80", "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xE4\xBD", "\xFF"};
/* clang-format on */
enum { INVALID_PIECES = 8 };

static struct text some_text(uint64_t *seed, bool may_be_invalid)
{
    return random_text(seed, pieces, COUNT_OF(pieces) - (may_be_invalid ? 0 : INVALID_PIECES), 40);
}

START_TEST(any_split_gives_the_forms_of_the_model)
{
    uint64_t seed = 2;
    for (int round = 0; round < 1500; round++) {
        struct text input = some_text(&seed, round % 4 == 0);
        require_forms_agree(bytes_in(&input), (cbind_limits){.combining = round % 5 ? 0 : 2});
        text_free(&input);
    }
}
END_TEST

START_TEST(texts_longer_than_every_buffer_give_the_forms_of_the_model)
{
    uint64_t seed = 3;
    for (int round = 0; round < 12; round++) {
        struct text input = text_of("");
        for (int part = 0; part < 6; part++) {
            struct text pattern = random_text(&seed, pieces, COUNT_OF(pieces) - INVALID_PIECES, 3);
            text_repeat(&input, pattern.data, 5000 / (pattern.size + 1));
            text_free(&pattern);
        }
        require_forms_agree(bytes_in(&input), (cbind_limits){0});
        text_free(&input);
    }
}
END_TEST

START_TEST(long_runs_of_marks_are_put_in_order)
{
    static const char *const marks[] = {"\u0301", "\u0300", "\u0323", "\u0344",    "\u0F73",
                                        "\u0327", "\u1161", "\u0345", "\U0001D165"};
    uint64_t seed = 4;
    for (int round = 0; round < 60; round++) {
        struct text input = text_of(round % 2 ? "x \u1EC7" : "");
        struct text run = random_text(&seed, marks, COUNT_OF(marks), 600);
        text_say(&input, run.data);
        text_say(&input, "\uAC01e\u0301");
        require_forms_agree(bytes_in(&input), (cbind_limits){0});
        text_free(&run);
        text_free(&input);
    }
}
END_TEST

START_TEST(the_vector_scanner_equals_the_portable_one)
{
    uint64_t seed = 5;
    for (int round = 0; round < 600; round++) {
        struct text input = some_text(&seed, round % 2 == 0);
        for (cbind_bytes rest = bytes_in(&input); rest.size > 0; cbind_bytes_skip(&rest, 1))
            require_scanners_agree(rest);
        text_free(&input);
    }
}
END_TEST

/* All that the vector code accepts without asking is in the first three bytes of a character. */
START_TEST(the_vector_scanner_equals_the_portable_one_on_every_lead_and_trail)
{
    const struct cbind_scanner *best = cbind_scanner_best();
    for (unsigned bits = 0; bits < 1U << 19; bits++) {
        uint8_t text[72];
        uint8_t *character = text + 26 + bits % 7;
        memset(text, 'a', sizeof text);
        character[0] = (uint8_t)(0xC0 | bits >> 13);
        character[1] = (uint8_t)(0x80 | (bits >> 6 & 0x7F));
        if (character[0] >= 0xE0)
            character[2] = (uint8_t)(0x80 | (bits & 0x3F));
        if (character[0] >= 0xF0)
            character[3] = 0x80;
        REQUIRE(best->span_stable(text, sizeof text) ==
                cbind_scanner_portable.span_stable(text, sizeof text));
        REQUIRE(best->span_unspaced(character, 40) ==
                cbind_scanner_portable.span_unspaced(character, 40));
    }
}
END_TEST

START_TEST(icu_agrees_that_each_stable_character_is_stable)
{
    UErrorCode status = U_ZERO_ERROR;
    const UNormalizer2 *nfc = unorm2_getNFCInstance(&status);
    size_t stable = 0;
    for (UChar32 character = 0; character <= UCHAR_MAX_VALUE; character++) {
        UChar wide[2];
        char bytes[4];
        int32_t size = 0;
        status = U_ZERO_ERROR;
        u_strFromUTF32(wide, 2, &size, &character, 1, &status);
        u_strToUTF8(bytes, sizeof bytes, &size, wide, size, &status);
        if (U_FAILURE(status) || !cbind_stable_size((const uint8_t *)bytes, (size_t)size))
            continue;
        stable++;
        if (cbind_nfc_is_too_new(character))
            continue;
        if (!unorm2_hasBoundaryBefore(nfc, character) || u_getCombiningClass(character) != 0 ||
            u_getIntPropertyValue(character, UCHAR_NFC_QUICK_CHECK) != UNORM_YES)
            ck_abort_msg("U+%04X is not stable", (unsigned)character);
    }
    ck_assert_uint_gt(stable, 80000);
}
END_TEST

static size_t put_character(uint8_t *text, size_t at, UChar32 character)
{
    U8_APPEND_UNSAFE(text, at, (uint32_t)character);
    return at;
}

static bool is_in_nfc(UChar32 first, UChar32 second)
{
    UErrorCode status = U_ZERO_ERROR;
    UChar wide[4];
    int32_t length = 0;
    u_strFromUTF32(wide, 4, &length, (const UChar32[]){first, second}, 2, &status);
    REQUIRE(U_SUCCESS(status));
    return unorm2_isNormalized(model_nfc(), wide, length, &status);
}

/* Whatever the scanners pass of the two characters, at any place in a step, must be in NFC. */
static bool scanners_pass(UChar32 first, UChar32 second, size_t place)
{
    uint8_t text[80];
    memset(text, 'a', sizeof text);
    size_t middle = put_character(text, place, first);
    size_t end = put_character(text, middle, second);
    size_t span = cbind_scanner_best()->span_stable(text, sizeof text);
    REQUIRE(span == cbind_scanner_portable.span_stable(text, sizeof text));
    if (span >= end && !is_in_nfc(first, second))
        ck_abort_msg("U+%04X U+%04X is not in NFC", (unsigned)first, (unsigned)second);
    return span >= end;
}

START_TEST(icu_agrees_on_each_pair_within_a_script)
{
    size_t passed = 0;
    for (UChar32 first = CBIND_SCRIPTS_START; first < CBIND_SCRIPTS_END; first++) {
        /* The neighbouring blocks too, which the vector code must tell apart. */
        UChar32 start = (first / CBIND_SCRIPT_BLOCK_SIZE - 1) * CBIND_SCRIPT_BLOCK_SIZE;
        for (UChar32 second = start; second < start + 3 * CBIND_SCRIPT_BLOCK_SIZE; second++)
            passed += scanners_pass(first, second, 20 + (size_t)(first + second) % 13);
    }
    ck_assert_uint_gt(passed, 500000);
    ck_assert(scanners_pass(0x0930, 0x094D, 0) && scanners_pass(0x091C, 0x093C, 0));
    ck_assert(scanners_pass(0x09AC, 0x09BE, 0) && !scanners_pass(0x09C7, 0x09BE, 0));
}
END_TEST

/* A character that neither decomposes nor composes cannot change what follows it. */
START_TEST(icu_agrees_on_each_mark_behind_each_character_that_is_not_inert)
{
    UChar32 marks[256];
    size_t count = 0;
    for (UChar32 mark = CBIND_SCRIPTS_START; mark < CBIND_SCRIPTS_END; mark++) {
        if (!unorm2_hasBoundaryBefore(model_nfc(), mark) && scanners_pass('a', mark, 0)) {
            REQUIRE(count < COUNT_OF(marks));
            marks[count++] = mark;
        }
    }
    ck_assert_uint_gt(count, 90);
    UErrorCode status = U_ZERO_ERROR;
    const UNormalizer2 *nfd = unorm2_getNFDInstance(&status);
    for (UChar32 first = 0; first <= UCHAR_MAX_VALUE; first++) {
        if (unorm2_isInert(model_nfc(), first) && unorm2_isInert(nfd, first))
            continue;
        for (size_t i = 0; i < count; i++)
            scanners_pass(first, marks[i], 20 + i % 13);
    }
}
END_TEST

/* More segments than there are slots, each twice, and the one that grows most. */
START_TEST(segments_that_were_seen_before_give_the_forms_of_the_model)
{
    struct text input = text_of("a line of plain words ");
    for (UChar32 round = 0; round < 1200; round++) {
        uint8_t letter[U8_MAX_LENGTH + 1] = {0};
        put_character(letter, 0, 0x0900 + round / 2 % 300);
        text_say(&input, (const char *)letter);
        text_say(&input, round % 4 < 2 ? "\u09DF " : "\u094D\u093C");
    }
    text_repeat(&input, "a\U0001D160\U0001D160\uFB2C", 3);
    require_forms_agree(bytes_in(&input), (cbind_limits){0});
    require_forms_agree(bytes_in(&input), (cbind_limits){.combining = 1});
    text_free(&input);
}
END_TEST

static bool digest_output(void *digest, const void *data, size_t size)
{
    return EVP_DigestUpdate(digest, data, size);
}

/* Each code point stands between marks, before one, and twice. NFC changes none above plane 2. */
START_TEST(the_exact_form_is_that_of_unicode_15_with_any_icu)
{
    EVP_MD_CTX *digest = EVP_MD_CTX_new();
    ck_assert(EVP_DigestInit(digest, EVP_sha256()));
    cbind_former *former = cbind_former_new(CBIND_FORM_EXACT, NULL, digest_output, digest, NULL);
    for (UChar32 character = 0x80; character < 0x30000; character++) {
        if (character >= 0xD800 && character <= 0xDFFF)
            continue;
        uint8_t one[U8_MAX_LENGTH + 1] = {0};
        size_t size = 0;
        U8_APPEND_UNSAFE(one, size, (uint32_t)character);
        char line[64];
        int length =
            snprintf(line, sizeof line, "a\u0345%s\u0334 %s\u0307 %s%s\n", one, one, one, one);
        REQUIRE(cbind_former_feed(former, line, (size_t)length, NULL));
    }
    uint8_t sum[32];
    ck_assert(cbind_former_finish(former, NULL) && EVP_DigestFinal(digest, sum, NULL));
    /* From ICU 72's unorm2_normalize, given the whole text at once. */
    ck_assert_mem_eq(sum, "\x98\xe7\x2b\xaf\xc8\x3c\xd8\xa2\xf6\x2d\x83\x27", 12);
    cbind_former_free(former);
    EVP_MD_CTX_free(digest);
}
END_TEST

START_TEST(a_failed_write_stops_the_former)
{
    struct text input = {0};
    cbind_error error = {0};
    text_repeat(&input, "Some words.\r\n", 1000);
    for (cbind_form form = CBIND_FORM_CANONICAL; form <= CBIND_FORM_RELAXED; form *= 2) {
        cbind_former *former = cbind_former_new(form, NULL, refuse_output, NULL, NULL);
        ck_assert(!cbind_former_feed(former, input.data, input.size, &error));
        ck_assert_int_eq(error.code, CBIND_E_STOPPED);
        ck_assert(!cbind_former_finish(former, NULL));
        cbind_former_free(former);

        former = cbind_former_new(form, NULL, refuse_output, NULL, NULL);
        ck_assert(!(cbind_former_feed(former, "x", 1, NULL) && cbind_former_finish(former, NULL)));
        cbind_former_free(former);
    }
    ck_assert(!cbind_former_new(0, NULL, refuse_output, NULL, &error));
    ASSERT_ERROR(error, CBIND_E_ARGUMENT, "form");
    text_free(&input);
}
END_TEST

TCase *forms_cases(void)
{
    TCase *cases = tcase_create("forms");
    tcase_add_test(cases, any_split_gives_the_forms_of_the_model);
    tcase_add_test(cases, texts_longer_than_every_buffer_give_the_forms_of_the_model);
    tcase_add_test(cases, long_runs_of_marks_are_put_in_order);
    tcase_add_test(cases, the_vector_scanner_equals_the_portable_one);
    tcase_add_test(cases, the_vector_scanner_equals_the_portable_one_on_every_lead_and_trail);
    tcase_add_test(cases, icu_agrees_that_each_stable_character_is_stable);
    tcase_add_test(cases, icu_agrees_on_each_pair_within_a_script);
    tcase_add_test(cases, icu_agrees_on_each_mark_behind_each_character_that_is_not_inert);
    tcase_add_test(cases, segments_that_were_seen_before_give_the_forms_of_the_model);
    tcase_add_test(cases, the_exact_form_is_that_of_unicode_15_with_any_icu);
    tcase_add_test(cases, a_failed_write_stops_the_former);
    return cases;
}
