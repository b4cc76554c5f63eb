#include <gmime/gmime.h>

#include "lib/base64.h"
#include "mail/label/mend.h"
#include "mime/encode.h"
#include "mime/lines.h"
#include "mime/transfer.h"
#include "unit/mail/fixture.h"

static const struct {
    enum transfer_encoding encoding;
    const char *encoded;
    const char *decoded; /* NULL if it must not decode */
} decodings[] = {
    {ENCODING_BASE64, " QU\r\nJD\tRA = =\n\n", "ABCD"},
    {ENCODING_BASE64, "QUI=", "AB"},
    {ENCODING_BASE64, "QUI", NULL},
    {ENCODING_BASE64, "QUI=QUI=", NULL},
    {ENCODING_BASE64, "QU=I", NULL},
    {ENCODING_BASE64, "Q===", NULL},
    {ENCODING_BASE64, "QUJD*", NULL},
    {ENCODING_QUOTED_PRINTABLE, "a=3d=\r\nb=\nc \nd\r\n=", "a=bc \r\nd\r\n"},
    {ENCODING_QUOTED_PRINTABLE, "?id=x1 a = b =4", "?id=x1 a = b =4"},
    {ENCODING_QUOTED_PRINTABLE, "==41", NULL},
    {ENCODING_QUOTED_PRINTABLE, "=x=41", NULL},
    {ENCODING_QUOTED_PRINTABLE, "a= \nb", NULL},
    {ENCODING_QUOTED_PRINTABLE, "a=\rb", NULL},
    {ENCODING_IDENTITY, "a\nb\r\nc\rd", "a\r\nb\r\nc\rd"},
    {ENCODING_UNKNOWN, "a", NULL},
};

START_TEST(only_what_readers_agree_on_decodes)
{
    struct buffer out = {0};
    enum mime_status status = transfer_decode(
        decodings[_i].encoding, span_of_string(decodings[_i].encoded), buffer_write, &out);
    ck_assert_int_eq(status, decodings[_i].decoded ? MIME_OK : MIME_UNDECODABLE);
    ck_assert(!decodings[_i].decoded ||
              span_equal(span_of_buffer(&out), span_of_string(decodings[_i].decoded)));
    buffer_release(&out);
}
END_TEST

static void assert_both_decode(enum transfer_encoding encoding, cbind_bytes encoded,
                               cbind_bytes bytes)
{
    struct buffer ours = {0};
    ck_assert_int_eq(transfer_decode(encoding, encoded, buffer_write, &ours), MIME_OK);
    ck_assert(span_equal(span_of_buffer(&ours), bytes));
    ck_assert(buffer_reserve(&ours, encoded.size));
    GMimeEncoding theirs;
    g_mime_encoding_init_decode(&theirs, encoding == ENCODING_BASE64
                                             ? GMIME_CONTENT_ENCODING_BASE64
                                             : GMIME_CONTENT_ENCODING_QUOTEDPRINTABLE);
    ours.size =
        g_mime_encoding_flush(&theirs, (const char *)encoded.data, encoded.size, (char *)ours.data);
    ck_assert(span_equal(span_of_buffer(&ours), bytes));
    ck_assert(!lines_are_fragile(encoded) && !span_find(encoded, "\n--"));
    buffer_release(&ours);
}

START_TEST(any_bytes_come_back_from_both_encodings)
{
    static const char *const atoms[] = {"a", " ", "\t", "=", "--", "From ", "\r\n", "\r", "é", "."};
    uint32_t seed = 1;
    for (int round = 0; round < 200; round++) {
        struct buffer bytes = {0};
        struct buffer encoded = {0};
        bool fits = true;
        /* Some are longer than the decoder's chunk. */
        for (size_t size = next_random(&seed) % (round % 10 ? 300 : 40000); bytes.size < size;)
            fits =
                fits && buffer_append_string(&bytes, atoms[next_random(&seed) % COUNT_OF(atoms)]);
        struct quoted_style style = {"\r\n", .binary = round % 3 == 0};
        ck_assert(fits && encode_quoted(span_of_buffer(&bytes), &style, &encoded));
        assert_both_decode(ENCODING_QUOTED_PRINTABLE, span_of_buffer(&encoded),
                           span_of_buffer(&bytes));
        encoded.size = 0;
        ck_assert(encode_base64(span_of_buffer(&bytes), "\n", &encoded));
        assert_both_decode(ENCODING_BASE64, span_of_buffer(&encoded), span_of_buffer(&bytes));
        buffer_release(&bytes);
        buffer_release(&encoded);
    }
}
END_TEST

/* The library's decoder has no vector loop. */
START_TEST(any_byte_at_any_place_of_base64_decodes_as_in_the_library)
{
    struct buffer text = {0};
    struct buffer out = {0};
    uint8_t bytes[171];
    uint32_t seed = 3;
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(next_random(&seed) >> 8);
    bool agree = encode_base64((cbind_bytes){bytes, sizeof bytes}, _i ? "\n" : "\r\n", &text);
    for (size_t at = 0; at < text.size; at++) {
        /* The last round puts the first byte back. */
        for (int round = 0; round < 256; round++) {
            text.data[at]++;
            uint8_t expected[256];
            size_t size = sizeof expected;
            bool decodes = cbind_base64_read(&(cbind_bytes){text.data, text.size}, expected, &size);
            out.size = 0;
            enum mime_status status =
                transfer_decode(ENCODING_BASE64, span_of_buffer(&text), buffer_write, &out);
            agree = agree && (status == MIME_OK) == decodes &&
                    (!decodes || span_equal(span_of_buffer(&out), (cbind_bytes){expected, size}));
        }
    }
    ck_assert(agree);
    buffer_release(&text);
    buffer_release(&out);
}
END_TEST

static const struct {
    const char *piece;
    bool is_portable;
    bool is_fragile;
} pieces[] = {{"\r\n", true, false},  {"\n", true, false},    {" \r\n", false, false},
              {"\t\n", false, false}, {"\xE9", false, false}, {"\r", false, true},
              {"\r\r\n", false, true}};

START_TEST(a_flaw_is_found_at_any_place)
{
    uint8_t text[300];
    cbind_bytes whole = {text, sizeof text};
    size_t size = strlen(pieces[_i].piece);
    for (size_t at = 0; at + size <= sizeof text; at++) {
        memset(text, 'x', sizeof text);
        memcpy(text + at, pieces[_i].piece, size);
        ck_assert(transfer_is_portable(ENCODING_QUOTED_PRINTABLE, whole) == pieces[_i].is_portable);
        ck_assert(lines_are_fragile(whole) == pieces[_i].is_fragile);
    }
}
END_TEST

/* Writes a line whole to `whole`, and as Postfix sends it to `sent`. */
static void add_line(size_t size, bool indented, struct buffer *whole, struct buffer *sent)
{
    size_t start = whole->size;
    repeat(whole, " ", indented);
    repeat(whole, "x", size - indented);
    for (size_t room = 998; size > room; start += room, size -= room, room = 997)
        ck_assert(buffer_append(sent, whole->data + start, room) &&
                  buffer_append(sent, "\r\n ", 3));
    ck_assert(buffer_append(sent, whole->data + start, size));
    repeat(whole, "\r\n", 1);
    repeat(sent, "\r\n", 1);
}

START_TEST(text_mends_alike_before_and_after_postfix)
{
    static const size_t sizes[] = {1, 70, 997, 998, 999, 1994, 1995, 1996, 2992};
    uint32_t seed = 2;
    for (int round = 0; round < 200; round++) {
        struct buffer buffers[4] = {0};
        for (int line = 0; line < 5; line++) {
            size_t size = sizes[next_random(&seed) % COUNT_OF(sizes)];
            add_line(size, next_random(&seed) >> 10 & 1, &buffers[0], &buffers[1]);
        }
        cbind_bytes whole = span_of_buffer(&buffers[0]);
        cbind_bytes sent = span_of_buffer(&buffers[1]);
        ck_assert(mend_lines(&whole, &buffers[2]) && mend_lines(&sent, &buffers[3]));
        ck_assert(span_equal(whole, sent));
        for (size_t i = 0; i < COUNT_OF(buffers); i++)
            buffer_release(&buffers[i]);
    }
}
END_TEST

void add_codec_tests(SRunner *runner)
{
    TCase *tests = add_case(runner, "codecs");
    tcase_add_loop_test(tests, only_what_readers_agree_on_decodes, 0, COUNT_OF(decodings));
    tcase_add_test(tests, any_bytes_come_back_from_both_encodings);
    tcase_add_loop_test(tests, any_byte_at_any_place_of_base64_decodes_as_in_the_library, 0, 2);
    tcase_add_loop_test(tests, a_flaw_is_found_at_any_place, 0, COUNT_OF(pieces));
    tcase_add_test(tests, text_mends_alike_before_and_after_postfix);
}
