#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "keys/keyfile.h"
#include "unit/keys/suite.h"

#define PLAIN_PEM "-----BEGIN PUBLIC KEY-----\n" SAMPLE_KEY "\n-----END PUBLIC KEY-----\n"
#define FOLDER_PATTERN "/tmp/cbind clés XXXXXX"

static char folder[sizeof FOLDER_PATTERN];
static struct fault fault;

static void set_up(void)
{
    memcpy(folder, FOLDER_PATTERN, sizeof folder);
    ck_assert(mkdtemp(folder) && chdir(folder) == 0);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

static void tear_down(void)
{
    ck_assert(chdir("/") == 0 && nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS) == 0);
}

static void save(const char *path, const char *text)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    ck_assert(write(fd, text, strlen(text)) == (ssize_t)strlen(text) && close(fd) == 0);
}

static void save_new_key(const char *path, const char *name, enum keyfile_use use)
{
    cbind_key *key = new_key("example.org", name);
    struct buffer pem = {0};
    ck_assert((use == KEYFILE_SIGN ? cbind_key_write_private
                                   : cbind_key_write_public)(key, buffer_write, &pem, NULL));
    ck_assert(buffer_terminate(&pem));
    save(path, (char *)pem.data);
    buffer_release(&pem);
    cbind_key_free(key);
}

static void expect_labels(cbind_key *key, const char *signer, const char *name)
{
    ck_assert_msg(key, "%s", fault.message);
    ck_assert_str_eq(cbind_key_signer(key), signer);
    ck_assert_str_eq(cbind_key_name(key), name);
    cbind_key_free(key);
}

static cbind_key *load_key(const char *path, enum keyfile_use use, const char *signer,
                           const char *name, struct fault *cause)
{
    return keyfile_read(&(struct key_spec){.file = path, .signer = signer, .name = name}, use,
                        cause);
}

struct trust_run {
    cbind_keyring *ring;
    struct fault *cause; /* the first */
    bool ok;
};

static void trust_key(void *arg, const char *path, cbind_key *key, struct fault *cause)
{
    struct trust_run *run = arg;
    cbind_error error;
    bool added = key && (cbind_keyring_add(run->ring, key, &error) ||
                         fault_from_library(cause, &error) || fault_prefix(cause, "%s", path));
    if (!added && run->ok)
        *run->cause = *cause;
    run->ok = run->ok && added;
    cbind_key_free(key);
}

static bool trust_each(cbind_keyring *ring, const char *path, struct fault *cause)
{
    struct trust_run run = {ring, cause, true};
    keyfile_read_each(&(struct key_spec){.file = path}, KEYFILE_VERIFY, trust_key, &run);
    return run.ok;
}

START_TEST(a_private_key_gives_only_its_public_half_for_verifying)
{
    save_new_key("a.key", "s1", KEYFILE_SIGN);
    cbind_key *whole = load_key("a.key", KEYFILE_SIGN, NULL, NULL, &fault);
    cbind_key *half = load_key("a.key", KEYFILE_VERIFY, NULL, NULL, &fault);
    ck_assert(cbind_key_is_private(whole) && !cbind_key_is_private(half));
    ck_assert_mem_eq(cbind_key_spki(whole).data, cbind_key_spki(half).data,
                     cbind_key_spki(whole).size);
    cbind_key_free(whole);
    expect_labels(half, "example.org", "s1");
}
END_TEST

START_TEST(a_private_key_that_others_can_read_is_refused_for_any_use)
{
    save_new_key("a.key", "s1", KEYFILE_SIGN);
    ck_assert_int_eq(chmod("a.key", 0644), 0);
    ck_assert_ptr_null(load_key("a.key", KEYFILE_SIGN, NULL, NULL, &fault));
    assert_holds(fault.message, "chmod 600 'a.key'");
    ck_assert_ptr_null(load_key("a.key", KEYFILE_VERIFY, NULL, NULL, &fault));
}
END_TEST

START_TEST(a_public_key_is_named_as_such_before_its_mode)
{
    save_new_key("a.pub", "s1", KEYFILE_VERIFY);
    ck_assert_int_eq(chmod("a.pub", 0644), 0);
    ck_assert_ptr_null(load_key("a.pub", KEYFILE_SIGN, NULL, NULL, &fault));
    assert_holds(fault.message, "a.pub: this is a public key");
}
END_TEST

START_TEST(arguments_replace_labels_and_defaults_fill_them_in)
{
    static const char *const cases[][3] = {
        {PLAIN_PEM, "flag.example", "flag"},
        {"Signer: file.example\n" PLAIN_PEM, "file.example", "flag"},
        {"Key: file\n" PLAIN_PEM, "flag.example", "file"},
        {"Signer: file.example\nKey: file\n" PLAIN_PEM, "file.example", "file"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        save("a.pub", cases[i][0]);
        expect_labels(load_key("a.pub", KEYFILE_VERIFY, "flag.example", "flag", &fault),
                      "flag.example", "flag");
        expect_labels(keyfile_read(&(struct key_spec){.file = "a.pub",
                                                      .signer = "flag.example",
                                                      .name = "flag",
                                                      .file_names_win = true},
                                   KEYFILE_VERIFY, &fault),
                      cases[i][1], cases[i][2]);
    }
}
END_TEST

START_TEST(a_file_has_a_size_limit)
{
    static char text[256 * KIB + 2];
    snprintf(text, sizeof text, "%-*s", 256 * 1024 + 1, PLAIN_PEM);
    save("a.pub", text);
    ck_assert_ptr_null(load_key("a.pub", KEYFILE_VERIFY, "example.org", "s1", &fault));
    ck_assert_int_eq(fault.code, FAULT_TOO_LARGE);
    text[256 * KIB] = 0;
    save("a.pub", text);
    expect_labels(load_key("a.pub", KEYFILE_VERIFY, "example.org", "s1", &fault), "example.org",
                  "s1");
}
END_TEST

START_TEST(a_folder_gives_its_pub_files_and_names_a_bad_one)
{
    save_new_key("a.pub", "s1", KEYFILE_VERIFY);
    save_new_key("b.pub", "s2", KEYFILE_VERIFY);
    save_new_key("c.key", "s3", KEYFILE_SIGN);
    save(".#a.pub", "an editor's lock");
    cbind_keyring *ring = cbind_keyring_new(NULL);
    ck_assert(trust_each(ring, folder, &fault));
    ck_assert_uint_eq(cbind_keyring_count(ring), 2);

    save_new_key("twin.pub", "s1", KEYFILE_VERIFY);
    ck_assert(!trust_each(ring, folder, &fault));
    assert_holds(fault.message, "/twin.pub: ");
    ck_assert_int_eq(mkfifo("pipe.pub", 0600), 0);
    ck_assert(!trust_each(ring, folder, &fault));
    assert_holds(fault.message, "/pipe.pub: this is not an ordinary file");
    cbind_keyring_free(ring);
}
END_TEST

TCase *keyfile_cases(void)
{
    TCase *cases = tcase_create("keyfile");
    tcase_add_checked_fixture(cases, set_up, tear_down);
    tcase_add_test(cases, a_private_key_gives_only_its_public_half_for_verifying);
    tcase_add_test(cases, a_private_key_that_others_can_read_is_refused_for_any_use);
    tcase_add_test(cases, a_public_key_is_named_as_such_before_its_mode);
    tcase_add_test(cases, arguments_replace_labels_and_defaults_fill_them_in);
    tcase_add_test(cases, a_file_has_a_size_limit);
    tcase_add_test(cases, a_folder_gives_its_pub_files_and_names_a_bad_one);
    return cases;
}
