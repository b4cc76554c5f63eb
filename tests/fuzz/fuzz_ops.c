/*
 * The operations, through each kind of charset. The first byte picks the charset and the second a
 * split. No answer may depend on the split, what is signed must verify, and ANNOTATE's lines must
 * all have a margin.
 */
#include <stdlib.h>
#include <string.h>

#include "ops/annotate/margin.h"
#include "ops/ops.h"

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char *const charsets[] = {
    NULL, "utf-8", "utf-16", "utf-32be", "cp1252", "cp1255", "shift_jis", "gb18030", "iso-2022-jp",
};

static struct budget budget = {.limit = 256 * MIB};
static struct op_env env = {.text_limit = UINT64_MAX, .budget = &budget};

static void make_env(void)
{
    cbind_keyring *ring = cbind_keyring_new(NULL);
    cbind_key *key = cbind_key_generate(CBIND_ALGORITHM_ED25519, "example.org", "s1", NULL);
    REQUIRE(cbind_keyring_add(ring, key, NULL));
    cbind_key_free(key);
    env.keys.ring = ring;
    env.crypto = cbind_context_new(NULL);
}

static struct request *run(const char *verb, const char *charset, cbind_bytes text, size_t step)
{
    struct request *request = request_new(op_find(verb, strlen(verb)), &env);
    if (charset)
        request_set(request, "charset", strlen("charset"), charset, strlen(charset));
    request_begin(request, text.size);
    for (size_t at = 0; at < text.size; at += step)
        request_feed(request, text.data + at, smaller(step, text.size - at));
    while (request_finish(request, NULL, NULL) == REQUEST_AGAIN)
        continue;
    REQUIRE(request_fault(request)->code != FAULT_INTERNAL);
    return request;
}

static bool failed(const struct request *request)
{
    return request_fault(request)->code != FAULT_NONE;
}

static cbind_bytes output_of(struct request *request)
{
    return (cbind_bytes){request_output(request)->data, request_output(request)->size};
}

static bool starts_with(cbind_bytes bytes, cbind_bytes start)
{
    return bytes.size >= start.size && (!start.size || !memcmp(bytes.data, start.data, start.size));
}

static void check_margins(cbind_bytes shown)
{
    static const char margins[] =
        MARGIN_SIGNED MARGIN_WORDS MARGIN_UNSIGNED MARGIN_VERDICT MARGIN_BLOCK MARGIN_WARNING;
    for (size_t i = 0; i < shown.size; i++) {
        if (i == 0 || shown.data[i - 1] == '\n')
            REQUIRE(shown.size - i > MARGIN_SIZE &&
                    memmem(margins, sizeof margins, shown.data + i, MARGIN_SIZE));
        REQUIRE(shown.data[i] >= ' ' || shown.data[i] == '\n' || shown.data[i] == '\t');
    }
    json_t *utf8 = json_stringn((const char *)shown.data, shown.size);
    REQUIRE(utf8);
    json_decref(utf8);
}

static void check_split(const char *verb, const char *charset, cbind_bytes text, size_t step)
{
    struct request *whole = run(verb, charset, text, text.size);
    struct request *split = run(verb, charset, text, step);
    REQUIRE(strcmp(request_fault(whole)->message, request_fault(split)->message) == 0);
    if (!failed(whole)) {
        REQUIRE(json_equal(request_result(whole), request_result(split)));
        REQUIRE(output_of(whole).size == output_of(split).size &&
                starts_with(output_of(whole), output_of(split)));
        if (strcmp(verb, "annotate") == 0)
            check_margins(output_of(whole));
    }
    request_free(whole);
    request_free(split);
}

/* Text above a signed one gives RECOVER something to do. */
static void check_recovered_view(cbind_bytes above, cbind_bytes text)
{
    struct request *request = request_new(op_find("annotate", strlen("annotate")), &env);
    request_set(request, "recover", strlen("recover"), "1", 1);
    request_begin(request, REQUEST_SIZE_UNKNOWN);
    request_feed(request, above.data, above.size);
    request_feed(request, text.data, text.size);
    while (request_finish(request, NULL, NULL) == REQUEST_AGAIN)
        continue;
    REQUIRE(request_fault(request)->code != FAULT_INTERNAL);
    if (!failed(request))
        check_margins(output_of(request));
    request_free(request);
}

static void check_signing(const char *charset, cbind_bytes text, size_t step)
{
    struct request *sign = run("sign", charset, text, step);
    if (!failed(sign)) {
        REQUIRE(starts_with(output_of(sign), text));
        struct request *verify = run("verify", charset, output_of(sign), step);
        REQUIRE(!failed(verify));
        json_t *signatures = json_object_get(request_result(verify), "signatures");
        json_t *last = json_array_get(signatures, json_array_size(signatures) - 1);
        REQUIRE(last && strcmp(json_string_value(json_object_get(last, "status")), "pass") == 0);
        request_free(verify);
        check_recovered_view((cbind_bytes){text.data, smaller(step, text.size)}, output_of(sign));
    }
    request_free(sign);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!env.crypto)
        make_env();
    if (size < 2)
        return 0;
    const char *charset = charsets[data[0] % COUNT_OF(charsets)];
    size_t step = (size_t)data[1] + 1;
    cbind_bytes text = {data + 2, size - 2};
    check_split("annotate", charset, text, step);
    check_split("strip", charset, text, step);
    check_signing(charset, text, step);
    REQUIRE(budget.used == 0);
    return 0;
}
