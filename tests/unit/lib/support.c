#include "unit/lib/support.h"

#include <openssl/err.h>

cbind_context *context;
cbind_key *keys[3];
cbind_keyring *ring;

static void set_up(void)
{
    context = cbind_context_new(NULL);
    ring = cbind_keyring_new(NULL);
    keys[0] = read_key(VECTORS "/keys/frozen-ed25519.key");
    keys[1] = read_key(VECTORS "/keys/frozen-es256.key");
    keys[2] = read_key(VECTORS "/keys/frozen-ps256.key");
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        ck_assert(cbind_keyring_add(ring, keys[i], NULL));
}

static void tear_down(void)
{
    ck_assert_msg(ERR_peek_error() == 0, "something was left on OpenSSL's error queue");
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        cbind_key_free(keys[i]);
    cbind_keyring_free(ring);
    cbind_context_free(context);
}

void add_suites(SRunner *runner)
{
    TCase *cases[] = {vectors_cases(), parser_cases(),     forms_cases(), bind_cases(),
                      cose_cases(),    signatures_cases(), keys_cases(),  keyring_cases(),
                      limits_cases(),  memory_cases()};
    Suite *suite = suite_create("lib");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        tcase_add_checked_fixture(cases[i], set_up, tear_down);
        suite_add_tcase(suite, cases[i]);
    }
    srunner_add_suite(runner, suite);
}

cbind_bytes bytes_in(const struct text *text)
{
    return (cbind_bytes){(const uint8_t *)text->data, text->size};
}

cbind_bytes bytes_of(const char *string)
{
    return (cbind_bytes){(const uint8_t *)string, strlen(string)};
}

struct text text_of(const char *string)
{
    struct text text = {0};
    text_say(&text, string);
    return text;
}

void text_repeat(struct text *text, const char *piece, size_t count)
{
    size_t start = text->size;
    size_t size = strlen(piece) * count;
    text->capacity = start + size + 256;
    char *grown = realloc(text->data, text->capacity);
    REQUIRE(grown);
    text->data = grown;
    text_say(text, count > 0 ? piece : "");
    for (size_t done = 0; (done = text->size - start) < size;)
        text_add(text, grown + start, done < size - done ? done : size - done);
}

struct text random_text(uint64_t *seed, const char *const *pieces, size_t count, size_t most)
{
    struct text text = text_of("");
    for (size_t left = random_below(seed, most + 1); left > 0; left--)
        text_say(&text, pieces[random_below(seed, count)]);
    return text;
}

struct text read_file(const char *path)
{
    struct text text = text_of("");
    FILE *file = fopen(path, "rb");
    ck_assert_msg(file, "cannot open %s", path);
    char chunk[4096];
    for (size_t size; (size = fread(chunk, 1, sizeof chunk, file)) > 0;)
        text_add(&text, chunk, size);
    fclose(file);
    return text;
}

cbind_key *read_key(const char *path)
{
    struct text pem = read_file(path);
    cbind_error error = {0};
    cbind_key *key = cbind_key_from_pem(pem.data, pem.size, NULL, NULL, &error);
    ck_assert_msg(key, "%s: %s", path, error.message);
    text_free(&pem);
    return key;
}

static bool feed_document(void *document, const void *data, size_t size, cbind_error *error)
{
    return cbind_document_feed(document, data, size, error);
}

cbind_document *try_document(cbind_bytes input, const cbind_document_options *options,
                             size_t longest, cbind_error *error)
{
    cbind_document *document = cbind_document_new(context, options, error);
    if (document && feed_in_chunks(feed_document, document, input, longest, error) &&
        cbind_document_finish(document, error))
        return document;
    cbind_document_free(document);
    return NULL;
}

cbind_document *read_document(cbind_bytes input)
{
    cbind_document *document = try_document(input, NULL, 0, NULL);
    REQUIRE(document);
    return document;
}

static cbind_document *read_within(const struct text *text, cbind_limits limits)
{
    cbind_document_options options = {.limits = limits,
                                      .forms = CBIND_FORM_EXACT | CBIND_FORM_RELAXED};
    cbind_document *document = try_document(bytes_in(text), &options, 0, NULL);
    REQUIRE(document);
    return document;
}

cbind_error try_sign(struct text *text, const cbind_key *key, const cbind_sign_options *options,
                     cbind_limits limits)
{
    cbind_error error = {0};
    size_t size = text->size;
    cbind_document *document = read_within(text, limits);
    bool ok = cbind_sign(document, key, options, text_add, text, &error);
    REQUIRE(ok == (error.code == CBIND_OK) && ok == (text->size > size));
    cbind_document_free(document);
    return error;
}

cbind_error try_bind(struct text *text, const cbind_header *headers, size_t header_count,
                     cbind_bytes payload, cbind_limits limits)
{
    cbind_error error = {0};
    size_t size = text->size;
    cbind_document *document = read_within(text, limits);
    bool ok = cbind_bind(document, headers, header_count, payload, text_add, text, &error);
    REQUIRE(ok == (error.code == CBIND_OK) && ok == (text->size > size));
    cbind_document_free(document);
    return error;
}

void sign(struct text *text, const cbind_key *key, const cbind_sign_options *options)
{
    cbind_error error = try_sign(text, key, options, (cbind_limits){0});
    ASSERT_ERROR(error, CBIND_OK, "");
}

const char *verify_with(cbind_document *document, cbind_find_key_fn find, const void *arg,
                        const cbind_verify_options *options)
{
    static char outcome[512];
    cbind_error error = {0};
    cbind_verdict verdict = CBIND_VERDICT_PASS;
    if (!cbind_verify(document, find, arg, options, &verdict, &error)) {
        REQUIRE(verdict != CBIND_VERDICT_PASS);
        snprintf(outcome, sizeof outcome, "error: %s", error.message);
        return outcome;
    }
    char *end = stpcpy(outcome, cbind_verdict_name(verdict));
    for (size_t i = 0; i < cbind_document_summary(document)->signature_count; i++) {
        const cbind_signature *signature = cbind_document_signature(document, i);
        REQUIRE((signature->status == CBIND_STATUS_PASS) == !signature->problem);
        end = stpcpy(stpcpy(end, " "), cbind_status_name(signature->status));
    }
    return outcome;
}

const char *verify(const struct text *text, const cbind_verify_options *options)
{
    cbind_document *document = read_document(bytes_in(text));
    const char *outcome = verify_with(document, cbind_keyring_find, ring, options);
    cbind_document_free(document);
    return outcome;
}

bool refuse_output(void *arg, const void *data, size_t size)
{
    (void)arg;
    (void)data;
    (void)size;
    return false;
}
