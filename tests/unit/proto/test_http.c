/* The HTTP request parser, fed in pieces of every size, and the response writer. */
#include "proto/http/response.h"
#include "unit/main.h"

#define POST "POST / HTTP/1.1\r\nHost: a\r\n"
#define CHUNKED POST "Transfer-Encoding: chunked\r\n\r\n"
#define GET(target) "GET " target " HTTP/1.1\r\nHost: a\r\n\r\n"

static struct budget budget;
static struct http_parser parser;
static struct http_error error;
static struct buffer body;

static void release(void)
{
    http_parser_release(&parser);
    buffer_release(&body);
    ck_assert_uint_eq(budget.used, 0);
}

static void setup(void)
{
    budget.limit = MIB;
}

/* True if the whole string is one request. */
static bool parse(const char *request, size_t piece)
{
    release();
    http_parser_init(&parser, 64, &budget);
    error = (struct http_error){0};
    cbind_bytes rest = span_of_string(request);
    while (rest.size > 0 && parser.state != HTTP_COMPLETE) {
        size_t taken = 0;
        cbind_bytes input = {rest.data, smaller(piece, rest.size)};
        enum http_event event = http_parser_feed(&parser, input, &taken, &error);
        if (event == HTTP_EVENT_ERROR)
            return false;
        if (event == HTTP_EVENT_DATA)
            ck_assert(buffer_append(&body, rest.data, taken));
        rest = span(rest.data + taken, span_end(rest));
    }
    return rest.size == 0 && parser.state == HTTP_COMPLETE;
}

static bool holds(const struct buffer *buffer, const char *text)
{
    return span_equal(span_of_buffer(buffer), span_of_string(text));
}

static const struct {
    const char *request, *path, *query, *body;
} valid[] = {
    {GET("/a/b?c=d?e"), "/a/b", "c=d?e", ""},
    {GET("//a/b"), "//a/b", "", ""},
    {GET("hTTp://[::1]:80/a?\xc3\xa9"), "/a", "\xc3\xa9", ""},
    {GET("https://a?b"), "", "b", ""},
    {"GET / HTTP/1.0\r\n\r\n", "/", "", ""},
    {POST "content-length:\t03 \r\n\r\na\r\n", "/", "", "a\r\n"},
    {CHUNKED "1;a;b=\"\\\";\"\r\n\n\r\n0A\r\n0123456789\r\n0\r\nA: b\r\n\r\n", "/", "",
     "\n0123456789"},
};

START_TEST(a_request_is_the_same_in_pieces_of_any_size)
{
    for (size_t piece = 1; piece <= strlen(valid[_i].request); piece++) {
        ck_assert(parse(valid[_i].request, piece));
        ck_assert(holds(&parser.path, valid[_i].path) && holds(&parser.query, valid[_i].query));
        ck_assert(holds(&body, valid[_i].body) && parser.body_size == body.size);
    }
}
END_TEST

static const struct {
    const char *request, *cause;
} invalid[] = {
    {"GET / HTTP/1.1\r\n\r\n", "must have a Host"},
    {POST "HOST: a\r\n\r\n", "Host is given twice"},
    {"GET / HTTP/1.1\n", "CR LF"},
    {"GET / HTTP/1.10\r\n", "only HTTP/1.1"},
    {"get / HTTP/1.1\r\n", "method"},
    {GET("http:///a"), "target"},
    {GET("http://a:65536/"), "target"},
    {GET("/\xc3\xa9"), "ASCII"},
    {GET("/a-path-that-takes-the-request-line-past-its-limit"), "limits.line"},
    {POST "A: \x7f", "control character"},
    {POST "Content-Length: 1a\r\n", "decimal"},
    {CHUNKED "1;a=\"\\\"\r\n", "hexadecimal"},
    {CHUNKED "0\r\nContent-Length: 0\r\n", "trailer"},
};

START_TEST(an_error_names_its_cause_in_pieces_of_any_size)
{
    for (size_t piece = 1; piece <= strlen(invalid[_i].request); piece++) {
        ck_assert(!parse(invalid[_i].request, piece));
        ck_assert_msg(strstr(error.fault.message, invalid[_i].cause), "%s", error.fault.message);
    }
}
END_TEST

START_TEST(sizes_saturate)
{
    parse(POST "Content-Length: 18446744073709551616\r\n\r\n", SIZE_MAX);
    ck_assert_uint_eq(parser.body_size, UINT64_MAX);
    parse(CHUNKED "2\r\nab\r\nffffffffffffffff\r\n", SIZE_MAX);
    ck_assert_uint_eq(parser.body_size, UINT64_MAX);
}
END_TEST

START_TEST(field_values_outlive_their_lines)
{
    ck_assert(parse(POST "Authorization: bearer  abc \r\nConnection: TE,Close\r\n"
                         "Content-Type: a/b; c=\";charset=d\"; Charset=\"e\"\r\n"
                         "Accept: application/json;q=0.0\r\n\r\n",
                    1));
    ck_assert(holds(&parser.fields.bearer_token, "abc") && holds(&parser.fields.charset, "e"));
    ck_assert(parser.fields.close && !parser.fields.accepts_json);
}
END_TEST

START_TEST(a_spent_budget_is_busy)
{
    budget.limit = 1;
    ck_assert(!parse(GET("/"), SIZE_MAX));
    ck_assert_int_eq(error.fault.code, FAULT_BUSY);
}
END_TEST

START_TEST(a_response_to_head_has_a_length_and_no_content)
{
    ck_assert(parse("HEAD / HTTP/1.0\r\n\r\n", SIZE_MAX));
    struct http_response response = {.status = HTTP_OK, .type = "a/b"};
    struct evbuffer *output = evbuffer_new();
    ck_assert(buffer_append_string(&response.body, "text"));
    ck_assert(http_response_write(&response, &parser, output) && evbuffer_add(output, "", 1) == 0);
    const char *text = (const char *)evbuffer_pullup(output, -1);
    ck_assert(span_starts(span_of_string(text), "HTTP/1.0 200 OK\r\nContent-Length: 4\r\n"));
    ck_assert_ptr_nonnull(strstr(text, "\r\nConnection: keep-alive\r\n"));
    ck_assert_pstr_eq(strstr(text, " GMT\r\n"), " GMT\r\n\r\n");
    evbuffer_free(output);
}
END_TEST

void add_suites(SRunner *runner)
{
    Suite *suite = suite_create("http");
    TCase *tcase = tcase_create("http");
    tcase_add_checked_fixture(tcase, setup, release);
    tcase_add_loop_test(tcase, a_request_is_the_same_in_pieces_of_any_size, 0, COUNT_OF(valid));
    tcase_add_loop_test(tcase, an_error_names_its_cause_in_pieces_of_any_size, 0,
                        COUNT_OF(invalid));
    tcase_add_test(tcase, sizes_saturate);
    tcase_add_test(tcase, field_values_outlive_their_lines);
    tcase_add_test(tcase, a_spent_budget_is_busy);
    tcase_add_test(tcase, a_response_to_head_has_a_length_and_no_content);
    suite_add_tcase(suite, tcase);
    srunner_add_suite(runner, suite);
}
