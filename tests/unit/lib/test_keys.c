/* Key files, most of them written by OpenSSL's own encoders. */
#include <openssl/core_names.h>
#include <openssl/encoder.h>
#include <openssl/err.h>
#include <openssl/pem.h>

#include "unit/lib/support.h"

static struct text encode(const EVP_PKEY *pkey, bool secret, const char *type,
                          const char *structure, const char *pass_phrase)
{
    int selection = secret ? EVP_PKEY_KEYPAIR : EVP_PKEY_PUBLIC_KEY;
    OSSL_ENCODER_CTX *encoder =
        OSSL_ENCODER_CTX_new_for_pkey(pkey, selection, type, structure, NULL);
    if (pass_phrase) {
        OSSL_ENCODER_CTX_set_cipher(encoder, "AES-128-CBC", NULL);
        OSSL_ENCODER_CTX_set_passphrase(encoder, (const uint8_t *)pass_phrase, strlen(pass_phrase));
    }
    uint8_t *data = NULL;
    size_t size = 0;
    ck_assert(OSSL_ENCODER_to_data(encoder, &data, &size));
    struct text text = {0};
    text_add(&text, data, size);
    OPENSSL_free(data);
    OSSL_ENCODER_CTX_free(encoder);
    ERR_clear_error();
    return text;
}

/* The key as OpenSSL reads it from the file that we write. */
static EVP_PKEY *to_openssl(const cbind_key *key)
{
    struct text pem = {0};
    ck_assert(cbind_key_write_private(key, text_add, &pem, NULL));
    BIO *input = BIO_new_mem_buf(pem.data, (int)pem.size);
    EVP_PKEY *pkey = PEM_read_bio_PrivateKey(input, NULL, NULL, NULL);
    ck_assert(pkey);
    BIO_free(input);
    text_free(&pem);
    return pkey;
}

/* These two free the file. */
static void assert_reads_as(struct text file, const cbind_key *expected, bool is_private)
{
    cbind_error error = {0};
    cbind_key *key = cbind_key_from_pem(file.data, file.size, cbind_key_signer(expected),
                                        cbind_key_name(expected), &error);
    ck_assert_msg(key, "%s", error.message);
    ck_assert(cbind_key_is_private(key) == is_private);
    ck_assert_int_eq(cbind_key_algorithm(key), cbind_key_algorithm(expected));
    ck_assert_uint_eq(cbind_key_spki(key).size, cbind_key_spki(expected).size);
    ck_assert_mem_eq(cbind_key_spki(key).data, cbind_key_spki(expected).data,
                     cbind_key_spki(key).size);
    if (is_private) {
        struct text text = text_of("Text");
        sign(&text, key, NULL);
        ck_assert_str_eq(verify(&text, NULL), "pass pass");
        text_free(&text);
    }
    cbind_key_free(key);
    text_free(&file);
}

static void assert_refused(struct text file, const char *words)
{
    cbind_error error = {0};
    ck_assert(!cbind_key_from_pem(file.data, file.size, "example.org", "k", &error));
    ASSERT_ERROR(error, CBIND_E_KEY, words);
    text_free(&file);
}

START_TEST(new_keys_are_written_as_openssl_reads_them)
{
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        char name[] = {(char)('a' + i), '\0'};
        cbind_key *key = cbind_key_generate(cbind_key_algorithm(keys[i]), "a.example", name, NULL);
        ck_assert(cbind_keyring_add(ring, key, NULL));
        EVP_PKEY *pkey = to_openssl(key);
        struct text theirs = encode(pkey, false, "PEM", "SubjectPublicKeyInfo", NULL);
        struct text ours = {0};
        char expected[1024];
        snprintf(expected, sizeof expected, "Signer: a.example\nKey: %s\n%s", name, theirs.data);
        ck_assert(cbind_key_write_public(key, text_add, &ours, NULL));
        ck_assert_str_eq(ours.data, expected);
        assert_reads_as(theirs, key, false);
        assert_reads_as(encode(pkey, true, "PEM", "PrivateKeyInfo", NULL), key, true);
        ck_assert(!cbind_key_write_private(key, refuse_output, NULL, NULL));
        text_free(&ours);
        EVP_PKEY_free(pkey);
        cbind_key_free(key);
    }
}
END_TEST

START_TEST(older_and_shorter_encodings_give_the_same_key)
{
    EVP_PKEY *ec = to_openssl(keys[1]);
    EVP_PKEY *rsa = to_openssl(keys[2]);
    assert_reads_as(encode(rsa, true, "PEM", "type-specific", NULL), keys[2], true);
    assert_reads_as(encode(rsa, false, "PEM", "type-specific", NULL), keys[2], false);
    assert_reads_as(encode(ec, true, "PEM", "type-specific", NULL), keys[1], true);
    EVP_PKEY_set_utf8_string_param(ec, OSSL_PKEY_PARAM_EC_POINT_CONVERSION_FORMAT, "compressed");
    assert_reads_as(encode(ec, false, "PEM", "SubjectPublicKeyInfo", NULL), keys[1], false);
    EVP_PKEY_set_int_param(ec, OSSL_PKEY_PARAM_EC_INCLUDE_PUBLIC, 0);
    assert_reads_as(encode(ec, true, "PEM", "PrivateKeyInfo", NULL), keys[1], true);
    EVP_PKEY_set_utf8_string_param(ec, OSSL_PKEY_PARAM_EC_ENCODING, "explicit");
    assert_refused(encode(ec, true, "PEM", "PrivateKeyInfo", NULL), "names no curve");
    EVP_PKEY_free(ec);
    EVP_PKEY_free(rsa);
}
END_TEST

#define BODY "MCowBQYDK2VwAyEAr7wMTbz5fUmehbqn9iP4ulvTmNqGs2Wa3KmC4KI1rd8="
#define BEGIN_PUBLIC "-----BEGIN PUBLIC KEY-----"
#define END_PUBLIC "-----END PUBLIC KEY-----"
#define PEM BEGIN_PUBLIC "\n" BODY "\n" END_PUBLIC "\n"

static cbind_key *parse(const char *file, const char *signer, const char *name, cbind_error *error)
{
    return cbind_key_from_pem(file, strlen(file), signer, name, error);
}

START_TEST(key_files_are_read_as_people_save_them)
{
    static const char *const files[] = {
        "\uFEFFSigner: a.org\r\nKey: k\r\n" BEGIN_PUBLIC "\r\n" BODY "\r\n" END_PUBLIC,
        "Cl\u00E9 du blog\n=====\n\nkey:k \nsigner:\ta.org\n\n" PEM "\nMade in May.\n",
        "  Signer: a.org\n  Key: k\n  " BEGIN_PUBLIC "\n  " BODY " \n  " END_PUBLIC "\n",
        "Key: for the blog\nSigner: a.org\rKey: k\r" BEGIN_PUBLIC " " BODY " " END_PUBLIC,
        "Signer: a.org\nKey: k\n-----BEGIN CERTIFICATE-----\nAA==\n-----END CERTIFICATE-----\n" PEM,
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        cbind_error error = {0};
        cbind_key *key = parse(files[i], NULL, NULL, &error);
        ck_assert_msg(key, "file %zu: %s", i, error.message);
        ck_assert_str_eq(cbind_key_signer(key), "a.org");
        ck_assert_str_eq(cbind_key_name(key), "k");
        ck_assert(!cbind_key_write_private(key, refuse_output, NULL, &error));
        ASSERT_ERROR(error, CBIND_E_KEY, "public key");
        cbind_key_free(key);
    }
}
END_TEST

START_TEST(a_key_needs_a_valid_signer_and_name)
{
    cbind_error error = {0};
    cbind_key *key = parse("Signer: Not Valid\nKey: k\n" PEM, "b.org", NULL, NULL);
    ck_assert_str_eq(cbind_key_signer(key), "b.org");
    cbind_key_free(key);
    ck_assert(!parse(PEM, NULL, "k", &error));
    ASSERT_ERROR(error, CBIND_E_KEY, "no Signer: line");
    ck_assert(!parse(PEM "Key: k\n", "a.org", NULL, &error));
    ASSERT_ERROR(error, CBIND_E_KEY, "no Key: line");
    ck_assert(!parse("Signer: A.org\n" PEM, NULL, "k", &error));
    ASSERT_ERROR(error, CBIND_E_KEY, "lower case");
    ck_assert(!parse("Key: " BODY BODY "\n" PEM, "a.org", NULL, &error));
    ASSERT_ERROR(error, CBIND_E_KEY, "1 to 63");
    ck_assert(!parse(PEM, "a.org", "k.1", &error));
    ASSERT_ERROR(error, CBIND_E_ARGUMENT, "key name");
    ck_assert(!cbind_key_generate(CBIND_ALGORITHM_ED25519, NULL, "k", NULL));
    ck_assert(!cbind_key_generate(CBIND_ALGORITHM_NONE, "a.org", "k", &error));
    ASSERT_ERROR(error, CBIND_E_ARGUMENT, "algorithm");
}
END_TEST

START_TEST(names_have_the_limits_of_dns)
{
    char name[256];
    memset(name, 'a', sizeof name);
    ck_assert(cbind_key_name_valid(name, 63) && !cbind_key_name_valid(name, 64));
    ck_assert(!cbind_key_name_valid(name, 0) && !cbind_signer_valid(name, 64));
    name[63] = name[127] = name[191] = '.';
    ck_assert(cbind_signer_valid(name, 253) && !cbind_signer_valid(name, 254));
    static const char *const bad[] = {"", ".", "a.", ".a", "a..b", "a_b", "a b", "\u00E9"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert(!cbind_signer_valid(bad[i], strlen(bad[i])));
}
END_TEST

START_TEST(the_wrong_kind_of_file_is_named)
{
    static const char *const files[][2] = {
        {"", "empty"},
        {"0 is no key", "no PEM key"},
        {"-----BEGIN OPENSSH PRIVATE KEY-----\nb3BlbnNzaC1rZXktdjEA\n", "OpenSSH"},
        {"ssh-ed25519 AAAAC3NzaC1lZDI1NTE5 me@example.org\n", "OpenSSH"},
        {"-----BEGIN PGP PUBLIC KEY BLOCK-----\n\nmDMEZQ==\n=AAAA\n", "PGP"},
        {"-----BEGIN CERTIFICATE-----\nAA==\n-----END CERTIFICATE-----\n", "a certificate, not"},
        {"-----BEGIN CERTIFICATE REQUEST-----\n", "certificate request"},
        {"Text\n\n" BLOCK, "content binding"},
        {PEM PEM, "more than one"},
        {BEGIN_PUBLIC "\n" BODY, "cut short"},
        {BEGIN_PUBLIC "\nMCow!\n" END_PUBLIC, "Base64"},
        {BEGIN_PUBLIC "\n" END_PUBLIC, "Base64"},
        {BEGIN_PUBLIC "\nMCowBQYD\n" END_PUBLIC, "damaged"},
        {"-----BEGIN PRIVATE KEY-----\n" BODY "\n-----END PRIVATE KEY-----", "damaged"},
    };
    for (size_t i = 0; i < COUNT_OF(files); i++)
        assert_refused(text_of(files[i][0]), files[i][1]);
    struct text wide = {0};
    for (const char *next = PEM; *next; next++)
        text_add(&wide, (char[]){*next, '\0'}, 2);
    assert_refused(wide, "UTF-16");

    EVP_PKEY *pkey = to_openssl(keys[1]);
    assert_refused(encode(pkey, true, "PEM", "PrivateKeyInfo", "secret"), "encrypted");
    assert_refused(encode(pkey, true, "PEM", "type-specific", "secret"), "encrypted");
    assert_refused(encode(pkey, true, "DER", "PrivateKeyInfo", NULL), "DER");
    EVP_PKEY_free(pkey);
}
END_TEST

START_TEST(the_wrong_kind_of_key_is_named)
{
    const struct {
        EVP_PKEY *pkey;
        const char *words;
    } cases[] = {
        {EVP_PKEY_Q_keygen(NULL, NULL, "RSA", (size_t)1024), "1024 bits"},
        {EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-384"), "secp384r1"},
        {EVP_PKEY_Q_keygen(NULL, NULL, "EC", "secp256k1"), "secp256k1"},
        {EVP_PKEY_Q_keygen(NULL, NULL, "X25519"), "X25519"},
        {EVP_PKEY_Q_keygen(NULL, NULL, "ED448"), "ED448"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        EVP_PKEY *pkey = cases[i].pkey;
        assert_refused(encode(pkey, true, "PEM", "PrivateKeyInfo", NULL), cases[i].words);
        assert_refused(encode(pkey, false, "PEM", "SubjectPublicKeyInfo", NULL), cases[i].words);
        EVP_PKEY_free(pkey);
    }
}
END_TEST

static bool is_key(const void *der, size_t size)
{
    cbind_error error = {0};
    uint8_t *copy = exact_copy(der, size);
    cbind_key *key = cbind_key_from_spki(copy, size, "a.org", "k", &error);
    REQUIRE(error.code == (key ? CBIND_OK : CBIND_E_KEY));
    free(copy);
    cbind_key_free(key);
    return error.code == CBIND_OK;
}

START_TEST(a_damaged_spki_is_no_key)
{
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct text der = {0};
        text_add(&der, cbind_key_spki(keys[i]).data, cbind_key_spki(keys[i]).size);
        REQUIRE(der.size > 32);
        for (size_t size = 0; size <= der.size + 1; size++)
            REQUIRE(is_key(der.data, size) == (size == der.size));
        /* That takes a P-256 point off its curve, and makes an RSA exponent even. */
        der.data[der.size - 1] ^= 1;
        ck_assert(i == 0 || !is_key(der.data, der.size));
        if (i == 2) {
            memcpy(der.data + der.size - 3, (char[]){0, 0, 1}, 3);
            ck_assert(!is_key(der.data, der.size));
        }
        text_free(&der);
    }
    static const char infinity[] = "\x30\x19\x30\x13\x06\x07\x2A\x86\x48\xCE\x3D\x02\x01\x06\x08"
                                   "\x2A\x86\x48\xCE\x3D\x03\x01\x07\x03\x02\x00\x00";
    ck_assert(!is_key(infinity, sizeof infinity - 1));
}
END_TEST

/* Whether an RSA key with a modulus of that many bits is taken. Nothing checks its factors. */
static bool is_rsa_size(size_t bits)
{
    size_t size = bits / 8 + 1;
    uint8_t der[2200] = {0x30, 0x82, (uint8_t)((size + 7) >> 8), (uint8_t)(size + 7),
                         0x02, 0x82, (uint8_t)(size >> 8),       (uint8_t)size};
    der[8] = (uint8_t)((1U << bits % 8) - 1);
    memset(der + 9, 0xFF, size - 1);
    memcpy(der + 8 + size, (uint8_t[]){0x02, 0x01, 0x03}, 3);
    char digits[3000];
    EVP_EncodeBlock((uint8_t *)digits, der, (int)size + 11);
    struct text file = text_of("-----BEGIN RSA PUBLIC KEY-----\n");
    text_say(&file, digits);
    text_say(&file, "\n-----END RSA PUBLIC KEY-----\n");
    cbind_key *key = parse(file.data, "a.org", "k", NULL);
    bool taken = key != NULL;
    cbind_key_free(key);
    text_free(&file);
    return taken;
}

START_TEST(rsa_keys_have_2048_to_16384_bits)
{
    ck_assert(!is_rsa_size(2047) && is_rsa_size(2048));
    ck_assert(is_rsa_size(16384) && !is_rsa_size(16385));
}
END_TEST

START_TEST(the_callers_openssl_errors_stay_on_the_queue)
{
    ERR_raise(ERR_LIB_USER, 42);
    ck_assert(!is_key("\x30\x03\x02\x01\x01", 5));
    ck_assert_int_eq(ERR_GET_REASON(ERR_get_error()), 42);
    ck_assert_uint_eq(ERR_get_error(), 0);
}
END_TEST

TCase *keys_cases(void)
{
    TCase *cases = tcase_create("keys");
    tcase_add_test(cases, new_keys_are_written_as_openssl_reads_them);
    tcase_add_test(cases, older_and_shorter_encodings_give_the_same_key);
    tcase_add_test(cases, key_files_are_read_as_people_save_them);
    tcase_add_test(cases, a_key_needs_a_valid_signer_and_name);
    tcase_add_test(cases, names_have_the_limits_of_dns);
    tcase_add_test(cases, the_wrong_kind_of_file_is_named);
    tcase_add_test(cases, the_wrong_kind_of_key_is_named);
    tcase_add_test(cases, a_damaged_spki_is_no_key);
    tcase_add_test(cases, rsa_keys_have_2048_to_16384_bits);
    tcase_add_test(cases, the_callers_openssl_errors_stay_on_the_queue);
    return cases;
}
