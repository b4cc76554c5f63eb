/* Each allocation of the library fails in turn. The linker's --wrap sends them all here. */
#include <errno.h>
#include <openssl/crypto.h>

#include "unit/lib/support.h"

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
void __real_free(void *memory);
void *__wrap_malloc(size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_realloc(void *memory, size_t size);
void __wrap_free(void *memory);

static bool armed;
static long countdown; /* the allocation that takes it to 0 fails */
static long live;

static bool must_fail(bool is_new)
{
    if (!armed)
        return false;
    live += --countdown != 0 && is_new;
    return countdown == 0;
}

void *__wrap_malloc(size_t size)
{
    return must_fail(true) ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size)
{
    return must_fail(true) ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *memory, size_t size)
{
    return must_fail(!memory) ? NULL : __real_realloc(memory, size);
}

void __wrap_free(void *memory)
{
    if (armed && memory)
        live--;
    __real_free(memory);
}

/* OpenSSL's allocations have a count of their own. */
static long openssl_countdown;

static void *openssl_realloc(void *memory, size_t size, const char *file, int line)
{
    (void)file;
    (void)line;
    if (openssl_countdown == 0 || --openssl_countdown > 0)
        return __real_realloc(memory, size);
    errno = ENOMEM;
    return NULL;
}

static void *openssl_malloc(size_t size, const char *file, int line)
{
    return openssl_realloc(NULL, size, file, line);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

/* A job checks its own result whenever it succeeds. Returns how many allocations it makes. */
static long starve(bool (*job)(cbind_error *error))
{
    for (long victim = 1;; victim++) {
        cbind_error error = {0};
        countdown = victim;
        live = 0;
        armed = true;
        bool ok = job(&error);
        armed = false;
        ck_assert_msg(live == 0, "a leak when allocation %ld fails", victim);
        ck_assert_msg(ok || error.code == CBIND_E_MEMORY, "%ld: %s", victim, error.message);
        if (countdown > 0) {
            ck_assert(ok);
            return victim - 1;
        }
    }
}

/* These have their memory before a job starts. */
static struct text input;
static struct text output;
static struct text expected;
static cbind_sign_options sign_options;
static cbind_verdict right_verdict;

static cbind_document *read_input(cbind_context *own, cbind_error *error)
{
    cbind_document_options options = {.forms = CBIND_FORM_CANONICAL | CBIND_FORM_EXACT |
                                               CBIND_FORM_RELAXED};
    cbind_document *document = own ? cbind_document_new(own, &options, error) : NULL;
    if (document && cbind_document_feed(document, input.data, input.size, error) &&
        cbind_document_finish(document, error))
        return document;
    cbind_document_free(document);
    return NULL;
}

static bool sign_job(cbind_error *error)
{
    cbind_context *own = cbind_context_new(error);
    cbind_document *document = read_input(own, error);
    output.size = 0;
    bool ok = document && cbind_sign(document, keys[0], &sign_options, text_add, &output, error);
    REQUIRE(ok ? text_equal(&output, &expected) : output.size == 0);
    cbind_document_free(document);
    cbind_context_free(own);
    return ok;
}

static bool verify_job(cbind_error *error)
{
    cbind_document *document = read_input(context, error);
    cbind_verdict verdict = CBIND_VERDICT_NONE;
    bool ok = document && cbind_verify(document, cbind_keyring_find, ring, NULL, &verdict, error);
    REQUIRE(ok ? verdict == right_verdict : verdict != CBIND_VERDICT_PASS);
    cbind_document_free(document);
    return ok;
}

static bool recover_job(cbind_error *error)
{
    output.size = 0;
    cbind_recovery *recovery = cbind_recovery_new(context, bytes_in(&input), NULL, error);
    bool ok = recovery && cbind_recover(recovery, cbind_keyring_find, ring, NULL, error) &&
              cbind_recovery_write(recovery, 0, text_add, &output, error);
    REQUIRE(!ok || (text_equal(&output, &expected) &&
                    cbind_recovery_result(recovery)->passage_count == 1 &&
                    cbind_recovery_result(recovery)->unsigned_count == 1));
    cbind_recovery_free(recovery);
    return ok;
}

static bool former_job(cbind_error *error)
{
    output.size = 0;
    cbind_former *former = cbind_former_new(CBIND_FORM_EXACT, NULL, text_add, &output, error);
    bool ok = former && cbind_former_feed(former, input.data, input.size, error) &&
              cbind_former_finish(former, error);
    REQUIRE(!ok || text_equal(&output, &input));
    cbind_former_free(former);
    return ok;
}

static bool keyring_job(cbind_error *error)
{
    cbind_keyring *own = cbind_keyring_new(error);
    bool ok = own && cbind_keyring_revoke(own, "gone.example", "k", error);
    for (size_t i = 0; ok && i < 40; i++) {
        char signer[32];
        snprintf(signer, sizeof signer, "s%zu.example", i);
        cbind_key *key = cbind_key_from_pem(input.data, input.size, signer, NULL, error);
        ok = key && cbind_keyring_add(own, key, error);
        REQUIRE(cbind_keyring_has_signer(own, signer) == ok && cbind_keyring_count(own) == i + ok);
        cbind_key_free(key);
    }
    cbind_keyring_free(own);
    return ok;
}

static void free_texts(void)
{
    text_free(&input);
    text_free(&output);
    text_free(&expected);
}

/* A text and a signature that outgrow every buffer's first storage. */
static void starve_sign_and_verify(size_t lines)
{
    struct text long_value = {0};
    text_repeat(&long_value, "x", 1500);
    cbind_header headers[8];
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        headers[i] = (cbind_header){"Note", "x"};
    sign_options = (cbind_sign_options){.created = 1000,
                                        .context = bytes_in(&long_value),
                                        .headers = headers,
                                        .header_count = COUNT_OF(headers)};
    input = text_of("q");
    text_repeat(&input, "\u0301\u0323", 300);
    text_repeat(&input, "\n> " CBIND_START_LINE, 8);
    text_repeat(&input, "\nSome words.", lines);
    for (int i = 0; i < 5; i++) {
        sign(&input, keys[i % 3], &sign_options);
        sign_options.form = i % 2 ? CBIND_FORM_EXACT : CBIND_FORM_RELAXED;
    }
    size_t size = input.size;
    sign(&input, keys[0], &sign_options);
    text_add(&expected, input.data + size, input.size - size);
    text_add(&output, expected.data, expected.size);
    input.size = size;

    ck_assert_int_gt(starve(sign_job), 30);
    right_verdict = CBIND_VERDICT_PASS;
    ck_assert_int_gt(starve(verify_job), 30);
    input.data[0] = 'r';
    right_verdict = CBIND_VERDICT_FAIL;
    ck_assert_int_gt(starve(verify_job), 30);
    sign_options = (cbind_sign_options){0};
    text_free(&long_value);
    free_texts();
}

START_TEST(a_short_text_survives_each_failed_allocation)
{
    starve_sign_and_verify(200);
}
END_TEST

START_TEST(a_long_text_survives_each_failed_allocation)
{
    starve_sign_and_verify(4000);
}
END_TEST

START_TEST(a_recovery_survives_each_failed_allocation)
{
    expected = text_of("q");
    text_repeat(&expected, "\u0323", 500);
    text_repeat(&expected, "\nSome words.", 300);
    sign(&expected, keys[0],
         &(cbind_sign_options){.headers = &(cbind_header){"Note", "x"}, .header_count = 1});
    input = text_of("Heading\n");
    text_add(&input, expected.data, expected.size);
    text_add(&output, expected.data, expected.size);
    ck_assert_int_gt(starve(recover_job), 20);
    free_texts();
}
END_TEST

START_TEST(a_former_survives_each_failed_allocation)
{
    input = text_of("q");
    text_repeat(&input, "\u0301", 1000);
    text_add(&output, input.data, input.size);
    ck_assert_int_gt(starve(former_job), 3);
    free_texts();
}
END_TEST

START_TEST(keys_and_rings_survive_each_failed_allocation)
{
    input = read_file(VECTORS "/keys/ed.pub");
    ck_assert_int_gt(starve(keyring_job), 160);
    free_texts();
}
END_TEST

/* Reads the key, signs with it, and verifies. A failure may blame neither key nor signature. */
static void use_key(const struct text *pem)
{
    cbind_error error = {0};
    cbind_key *key = cbind_key_from_pem(pem->data, pem->size, NULL, NULL, &error);
    struct text text = text_of("Text");
    if (key)
        error = try_sign(&text, key, NULL, (cbind_limits){0});
    if (error.code == CBIND_OK) {
        const char *outcome = verify(&text, NULL);
        REQUIRE(strcmp(outcome, "pass pass") == 0 || strncmp(outcome, "error", 5) == 0);
    }
    REQUIRE(error.code == CBIND_OK || error.code == CBIND_E_MEMORY ||
            error.code == CBIND_E_INTERNAL);
    text_free(&text);
    cbind_key_free(key);
}

START_TEST(a_failed_allocation_in_openssl_is_no_forgery)
{
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct text pem = {0};
        ck_assert(cbind_key_write_private(keys[i], text_add, &pem, NULL));
        use_key(&pem);
        long victim = 0;
        do {
            openssl_countdown = ++victim;
            use_key(&pem);
        } while (openssl_countdown == 0);
        openssl_countdown = 0;
        ck_assert_int_gt(victim, 30);
        text_free(&pem);
    }
}
END_TEST

TCase *memory_cases(void)
{
    TCase *cases = tcase_create("memory");
    tcase_add_test(cases, a_short_text_survives_each_failed_allocation);
    tcase_add_test(cases, a_long_text_survives_each_failed_allocation);
    tcase_add_test(cases, a_recovery_survives_each_failed_allocation);
    tcase_add_test(cases, a_former_survives_each_failed_allocation);
    tcase_add_test(cases, keys_and_rings_survive_each_failed_allocation);
    tcase_add_test(cases, a_failed_allocation_in_openssl_is_no_forgery);
    /* OpenSSL takes these only before its first allocation. */
    REQUIRE(CRYPTO_set_mem_functions(openssl_malloc, openssl_realloc, NULL));
    return cases;
}
