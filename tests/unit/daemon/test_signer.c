/* The key process's side of a link, against a worker that may be subverted. */
#include <string.h>
#include <unistd.h>

#include "daemon/keyproc/signer.h"
#include "daemon/keyproc/wire.h"
#include "unit/main.h"
#include "util/span.h"

#define INPUT_MAX 1024
#define BYTES(text)                                                                                \
    {                                                                                              \
        (const uint8_t *)(text), sizeof(text) - 1                                                  \
    }

/* A Sig_structure for the key s1 of example.org, in pieces that a case can change. */
#define CONTEXT "\x84\x6aSignature1"
#define HEADER(algorithm, name, signer)                                                            \
    "\x58\x1c\xa4\x01" algorithm "\x04\x42" name "\x0f\xa2\x01\x6b" signer                         \
    "\x06\x01\x19\x01\x02\x2f"
#define OWN_HEADER HEADER("\x27", "s1", "example.org")
#define NO_AAD "\x40"
#define DIGEST                                                                                     \
    "\x58\x20"                                                                                     \
    "0123456789abcdef0123456789abcdef"

static const cbind_bytes good = BYTES(CONTEXT OWN_HEADER NO_AAD DIGEST);

static const struct {
    cbind_bytes input;
    const char *why;
} refused[] = {
    {BYTES(""), "not the Sig_structure"},
    {BYTES("any bytes, such as a TLS handshake or a DKIM header"), "not the Sig_structure"},
    {BYTES("\x84\x69Signature" OWN_HEADER NO_AAD DIGEST), "not the Sig_structure"},
    {BYTES(CONTEXT OWN_HEADER NO_AAD DIGEST "x"), "not the Sig_structure"},
    {BYTES(CONTEXT OWN_HEADER NO_AAD "\x41x"), "not 32 bytes"},
    {BYTES(CONTEXT "\x41\xa0" NO_AAD DIGEST), "label is missing"},
    {BYTES(CONTEXT HEADER("\x27", "s1", "example.net") NO_AAD DIGEST), "another signer"},
    {BYTES(CONTEXT HEADER("\x27", "s2", "example.org") NO_AAD DIGEST), "another key"},
    {BYTES(CONTEXT HEADER("\x26", "s1", "example.org") NO_AAD DIGEST), "or algorithm"},
};

static struct key_table keys;
static struct signer *signer;
static int link_fd;
static char body[CBIND_RAW_SIGNATURE_MAX + 1];

/* The same key twice: the second counts as one in a token. */
static void start_signer(void)
{
    struct key_spec spec = {.file = VECTORS "/keys/frozen-ed25519.key",
                            .signer = "example.org",
                            .name = "s1",
                            .allow_readable = true};
    for (int in_token = 0; in_token < 2; in_token++) {
        struct fault fault;
        struct signing_key *secret = signing_key_open(&spec, &fault);
        ck_assert_msg(secret, "%s", fault.message);
        ck_assert(key_table_add(&keys, signing_key_public(secret), secret, in_token));
    }
    int ends[2];
    signer = signer_new(&keys, INPUT_MAX);
    ck_assert(signer && socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    signer_add_link(signer, ends[1]);
    link_fd = ends[0];
}

static void stop_signer(void)
{
    close(link_fd);
    signer_free(signer);
    key_table_release(&keys);
}

static void put(const void *data, size_t size)
{
    ck_assert_int_eq(write(link_fd, data, size), (ssize_t)size);
}

static void ask(uint32_t id, uint32_t key, cbind_bytes input)
{
    put(&(struct sign_request){id, key, (uint32_t)input.size}, sizeof(struct sign_request));
    for (size_t i = 0; i < input.size; i++)
        put(input.data + i, 1);
}

/* Fills `body`, and returns its size. */
static size_t expect(uint32_t id, unsigned code)
{
    struct sign_answer answer;
    ck_assert_int_eq(recv(link_fd, &answer, sizeof answer, MSG_WAITALL), sizeof answer);
    ck_assert(answer.size == 0 || recv(link_fd, body, answer.size, MSG_WAITALL) == answer.size);
    body[answer.size] = 0;
    ck_assert_msg(answer.id == id && answer.code == code, "%u: %s", answer.code, body);
    return answer.size;
}

static void expect_signature(uint32_t id)
{
    cbind_context *context = cbind_context_new(NULL);
    cbind_raw_signature right;
    struct fault fault;
    ck_assert(signing_key_sign(keys.rows[0].secret, context, good, &right, &fault));
    ck_assert_uint_eq(expect(id, FAULT_NONE), right.size);
    ck_assert_mem_eq(body, right.data, right.size);
    cbind_context_free(context);
}

START_TEST(only_the_keys_own_structure_is_signed)
{
    for (uint32_t key = 0; key < keys.count; key++) {
        ask(key, key, refused[_i].input);
        expect(key, FAULT_INTERNAL);
        ck_assert_msg(strstr(body, refused[_i].why), "%s", body);
    }
    ask(7, 0, good);
    expect_signature(7);
}
END_TEST

START_TEST(a_token_answers_twice)
{
    ask(7, 1, good);
    expect(7, SIGN_QUEUED);
    expect_signature(7);
}
END_TEST

START_TEST(a_request_out_of_bounds_ends_the_link)
{
    static const struct sign_request requests[] = {
        {1, 2, 0}, {1, 0, INPUT_MAX + 1}, {1, 0, UINT32_MAX}};
    static const uint8_t longest[INPUT_MAX];
    ask(1, 0, (cbind_bytes){longest, sizeof longest});
    expect(1, FAULT_INTERNAL);
    put(&requests[_i], sizeof *requests);
    ck_assert_int_eq(recv(link_fd, body, 1, 0), 0);
}
END_TEST

void add_suites(SRunner *runner)
{
    Suite *suite = suite_create("signer");
    TCase *tests = tcase_create("link");
    tcase_add_checked_fixture(tests, start_signer, stop_signer);
    tcase_set_timeout(tests, 60);
    tcase_add_loop_test(tests, only_the_keys_own_structure_is_signed, 0, COUNT_OF(refused));
    tcase_add_test(tests, a_token_answers_twice);
    tcase_add_loop_test(tests, a_request_out_of_bounds_ends_the_link, 0, 3);
    suite_add_tcase(suite, tests);
    srunner_add_suite(runner, suite);
}
