#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "lib/cbor.h"
#include "lib/crypto.h"
#include "lib/document.h"
#include "lib/error.h"
#include "lib/line.h"

struct cbind_signing {
    cbind_document *document;
    size_t signature_size;
    struct cbind_cose cose; /* all but the signature */
    struct cbind_buffer protected_header;
    struct cbind_buffer input; /* the Sig_structure */
    uint8_t protected_storage[256];
    uint8_t input_storage[448];
    size_t header_count;
    cbind_header headers[]; /* their strings follow them */
};

static cbind_bytes string_bytes(const char *text)
{
    return (cbind_bytes){(const uint8_t *)text, strlen(text)};
}

static bool check_sign_options(const cbind_sign_options *options, cbind_error *error)
{
    if (options->form && options->form != CBIND_FORM_EXACT && options->form != CBIND_FORM_RELAXED)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "a signature's form is exact or relaxed");
    if (options->context.data && !cbind_utf8_valid(options->context))
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "the context is not UTF-8");
    cbind_bytes mail = options->mail;
    if (mail.data && (!cbind_cbor_skip(&mail) || mail.size > 0))
        return CBIND_FAIL(error, CBIND_E_ARGUMENT,
                          "the mail value is not one CBOR item of definite length");
    for (size_t i = 0; i < options->header_count; i++)
        if (options->headers[i].name && cbind_header_is_reserved(&options->headers[i]))
            return CBIND_FAIL(error, CBIND_E_ARGUMENT,
                              "a signature has its own %s header, and takes no other",
                              options->headers[i].name);
    return cbind_reserved_check(options->reserved, sizeof options->reserved, error);
}

static bool check_all_covered(const cbind_document *document, cbind_error *error)
{
    return !document->summary.unsigned_text ||
           CBIND_FAIL(error, CBIND_E_UNSIGNED_TEXT,
                      "the text from line %" PRIu64
                      " on follows a block, so no signature can cover it",
                      document->unsigned_line);
}

struct cbind_claims cbind_claims_for(const cbind_key *key, const cbind_sign_options *options)
{
    return (struct cbind_claims){
        .algorithm = cbind_key_algorithm(key),
        .form = options->form ? options->form : CBIND_FORM_EXACT,
        .key = string_bytes(cbind_key_name(key)),
        .signer = string_bytes(cbind_key_signer(key)),
        .context = options->context,
        .mail = options->mail,
        .created = options->created ? options->created : (int64_t)time(NULL),
        .expires = options->expires,
        .has_expires = options->expires != 0,
    };
}

static const char *copy_string(char **at, const char *string)
{
    const char *copy = *at;
    *at = stpcpy(*at, string) + 1;
    return copy;
}

/* With Type, Signer and copies of the options' headers, which have been checked. */
static cbind_signing *signing_new(const cbind_key *key, const cbind_sign_options *options,
                                  cbind_error *error)
{
    const char *signer = cbind_key_signer(key);
    size_t count = 2 + options->header_count;
    size_t strings_size =
        strlen(signer) + 1 + cbind_header_lines_size(options->headers, options->header_count);
    cbind_signing *signing =
        cbind_allocate(sizeof *signing + count * sizeof(cbind_header) + strings_size, error);
    if (!signing)
        return NULL;
    signing->protected_header = CBIND_BUFFER_IN(signing->protected_storage);
    signing->input = CBIND_BUFFER_IN(signing->input_storage);
    signing->header_count = count;
    char *at = (char *)(signing->headers + count);
    signing->headers[0] = (cbind_header){"Type", CBIND_SIGNATURE_TYPE};
    signing->headers[1] = (cbind_header){"Signer", copy_string(&at, signer)};
    for (size_t i = 0; i < options->header_count; i++) {
        signing->headers[2 + i].name = copy_string(&at, options->headers[i].name);
        signing->headers[2 + i].value = copy_string(&at, options->headers[i].value);
    }
    return signing;
}

static bool add_words(cbind_document *document, struct cbind_claims *claims, cbind_error *error)
{
    if (!(document->digests.forms & CBIND_FORM_WORDS))
        return true;
    const struct cbind_digest *words =
        cbind_digests_get(&document->digests, CBIND_FORM_WORDS, error);
    if (words)
        claims->words = (struct cbind_words_label){(size_t)words->size, words->sha256};
    return words != NULL;
}

static bool make_input(cbind_signing *signing, const struct cbind_claims *claims,
                       cbind_error *error)
{
    const struct cbind_digest *digest =
        cbind_digests_get(&signing->document->digests, claims->form, error);
    if (!digest)
        return false;
    cbind_cose_write_claims(&signing->protected_header, claims);
    signing->cose =
        (struct cbind_cose){.protected_header = cbind_buffer_bytes(&signing->protected_header),
                            .digest = {digest->sha256, CBIND_DIGEST_SIZE}};
    cbind_cose_write_signed_bytes(&signing->input, &signing->cose, signing->headers,
                                  signing->header_count);
    return !(signing->protected_header.failed || signing->input.failed) || CBIND_FAIL_MEMORY(error);
}

static bool check_key(const cbind_key *key, bool needs_private, cbind_error *error)
{
    return needs_private ? cbind_crypto_check_private(key, error)
                         : key || CBIND_FAIL(error, CBIND_E_KEY, "signing needs a key");
}

static cbind_signing *prepare_signing(cbind_document *document, const cbind_key *key,
                                      bool needs_private, const cbind_sign_options *options,
                                      cbind_error *error)
{
    static const cbind_sign_options defaults = {0};
    options = options ? options : &defaults;
    if (!check_sign_options(options, error) || !check_key(key, needs_private, error) ||
        !cbind_headers_check(options->headers, options->header_count, error))
        return NULL;
    cbind_signing *signing = signing_new(key, options, error);
    if (!signing)
        return NULL;
    signing->document = document;
    signing->signature_size = cbind_crypto_signature_size(key);
    struct cbind_claims claims = cbind_claims_for(key, options);
    if (cbind_bind_check(document, signing->headers, signing->header_count, error) &&
        (options->allow_unsigned || check_all_covered(document, error)) &&
        add_words(document, &claims, error) && make_input(signing, &claims, error))
        return signing;
    cbind_signing_free(signing);
    return NULL;
}

cbind_signing *cbind_sign_prepare(cbind_document *document, const cbind_key *key,
                                  const cbind_sign_options *options, cbind_error *error)
{
    return prepare_signing(document, key, false, options, error);
}

cbind_bytes cbind_signing_input(const cbind_signing *signing)
{
    return cbind_buffer_bytes(&signing->input);
}

static const char *input_problem(const cbind_key *key, cbind_bytes input)
{
    struct cbind_claims claims;
    const char *problem = cbind_cose_read_signed_bytes(input, &claims);
    if (problem)
        return problem;
    if (!cbind_bytes_are(claims.signer, cbind_key_signer(key)))
        return "it names another signer";
    if (!cbind_bytes_are(claims.key, cbind_key_name(key)) ||
        claims.algorithm != cbind_key_algorithm(key))
        return "it names another key or algorithm";
    return NULL;
}

bool cbind_signing_input_check(const cbind_key *key, cbind_bytes input, cbind_error *error)
{
    const char *problem = input_problem(key, input);
    return !problem || CBIND_FAIL(error, CBIND_E_ARGUMENT, "this cannot be signed: %s", problem);
}

void cbind_signing_free(cbind_signing *signing)
{
    if (!signing)
        return;
    cbind_buffer_release(&signing->protected_header);
    cbind_buffer_release(&signing->input);
    free(signing);
}

bool cbind_sign_complete(cbind_signing *signing, cbind_bytes signature, cbind_write_fn write,
                         void *arg, cbind_error *error)
{
    if (signature.size != signing->signature_size)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT,
                          "the raw signature has %zu bytes, but this key's have %zu",
                          signature.size, signing->signature_size);
    struct cbind_cose cose = signing->cose;
    cose.signature = signature;
    uint8_t storage[1024];
    struct cbind_buffer payload = CBIND_BUFFER_IN(storage);
    cbind_cose_write(&payload, &cose);
    bool ok = (!payload.failed || CBIND_FAIL_MEMORY(error)) &&
              cbind_bind(signing->document, signing->headers, signing->header_count,
                         cbind_buffer_bytes(&payload), write, arg, error);
    cbind_buffer_release(&payload);
    if (ok && signing->document->summary.unsigned_text)
        cbind_document_warn_unsigned(signing->document);
    return ok;
}

bool cbind_sign(cbind_document *document, const cbind_key *key, const cbind_sign_options *options,
                cbind_write_fn write, void *arg, cbind_error *error)
{
    cbind_signing *signing = prepare_signing(document, key, true, options, error);
    cbind_raw_signature raw;
    bool ok = signing &&
              cbind_key_sign(document->context, key, cbind_signing_input(signing), &raw, error) &&
              cbind_sign_complete(signing, (cbind_bytes){raw.data, raw.size}, write, arg, error);
    cbind_signing_free(signing);
    return ok;
}
