#include "unit/ops/harness.h"

#include <string.h>

#include "unit/main.h"

struct op_env env;
struct budget budget;
cbind_keyring *ring;

static struct request *requests[64];
static size_t request_count;

static void set_up(void)
{
    ring = cbind_keyring_new(NULL);
    cbind_key *key = cbind_key_generate(CBIND_ALGORITHM_ED25519, "example.org", "s1", NULL);
    ck_assert(cbind_keyring_add(ring, key, NULL));
    cbind_key_free(key);
    budget.limit = 256 * MIB;
    env = (struct op_env){
        .crypto = cbind_context_new(NULL),
        .keys.ring = ring,
        .text_limit = UINT64_MAX,
        .mail_limit = 64 * MIB,
        .budget = &budget,
    };
}

void harness_forget(void)
{
    while (request_count > 0)
        request_free(requests[--request_count]);
    ck_assert_uint_eq(budget.used, 0);
}

static void tear_down(void)
{
    harness_forget();
    cbind_context_free(env.crypto);
    cbind_keyring_free(ring);
}

TCase *harness_case(Suite *suite, const char *name)
{
    TCase *tcase = tcase_create(name);
    tcase_add_checked_fixture(tcase, set_up, tear_down);
    suite_add_tcase(suite, tcase);
    return tcase;
}

struct request *prepare(const char *line)
{
    size_t size = strcspn(line, ";");
    struct request *request = request_new(op_find(line, size), &env);
    ck_assert_uint_lt(request_count, COUNT_OF(requests));
    requests[request_count++] = request;
    for (line += size; *line; line += size) {
        size = strcspn(++line, ";");
        size_t name = strcspn(line, "=");
        request_set(request, line, name, line + name + 1, size - name - 1);
    }
    return request;
}

struct request *complete(struct request *request, cbind_bytes text, size_t step)
{
    request_begin(request, REQUEST_SIZE_UNKNOWN);
    for (size_t at = 0; at < text.size; at += smaller(step, text.size - at))
        request_feed(request, text.data + at, smaller(step, text.size - at));
    enum request_progress progress;
    do
        progress = request_finish(request, NULL, NULL);
    while (progress == REQUEST_AGAIN);
    ck_assert_int_eq(progress, request_fault(request)->code ? REQUEST_FAILED : REQUEST_DONE);
    return request;
}

struct request *run(const char *line, cbind_bytes text)
{
    return complete(prepare(line), text, SIZE_MAX);
}

static void assert_succeeded(const struct request *request)
{
    ck_assert_msg(request_fault(request)->code == FAULT_NONE, "%s",
                  request_fault(request)->message);
}

cbind_bytes output_of(struct request *request)
{
    assert_succeeded(request);
    struct buffer *output = request_output(request);
    ck_assert(buffer_terminate(output));
    return (cbind_bytes){output->data, output->size};
}

const char *text_of(struct request *request)
{
    return (const char *)output_of(request).data;
}

json_t *field_of(struct request *request, const char *name)
{
    assert_succeeded(request);
    json_t *field = json_object_get(request_result(request), name);
    ck_assert_ptr_nonnull(field);
    return field;
}

const char *verdict_of(struct request *request)
{
    return json_string_value(field_of(request, "verdict"));
}

void assert_has(const char *text, const char *part)
{
    ck_assert_msg(strstr(text, part), "no \"%s\" in \"%.1500s\"", part, text);
}

void assert_fault(const struct request *request, enum fault_code code, const char *words)
{
    assert_has(request_fault(request)->message, words);
    ck_assert_str_eq(fault_name(request_fault(request)->code), fault_name(code));
}

void assert_same_bytes(cbind_bytes actual, cbind_bytes expected)
{
    ck_assert_uint_eq(actual.size, expected.size);
    ck_assert(actual.size == 0 || memcmp(actual.data, expected.data, actual.size) == 0);
}

void add_suites(SRunner *runner)
{
    srunner_add_suite(runner, requests_suite());
    srunner_add_suite(runner, charsets_suite());
    srunner_add_suite(runner, annotate_suite());
    srunner_add_suite(runner, async_suite());
    srunner_add_suite(runner, memory_suite());
}
