#include <inttypes.h>
#include <string.h>
#include <time.h>

#include "lib/cbor.h"
#include "lib/crypto.h"
#include "lib/document.h"
#include "lib/error.h"

static cbind_bytes bytes_of(const char *text)
{
    return (cbind_bytes){(const uint8_t *)text, strlen(text)};
}

static bool check_options(const cbind_sign_options *options, cbind_error *error)
{
    if (options->form && options->form != CBIND_FORM_EXACT && options->form != CBIND_FORM_RELAXED)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "a signature's form is exact or relaxed");
    if (options->context.data && !cbind_utf8_valid(options->context))
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "the context is not UTF-8");
    cbind_bytes mail = options->mail;
    if (mail.data && (!cbind_item_skip(&mail) || mail.size > 0))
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

static struct cbind_claims claims_for(const cbind_key *key, const cbind_sign_options *options)
{
    return (struct cbind_claims){
        .algorithm = cbind_key_algorithm(key),
        .form = options->form ? options->form : CBIND_FORM_EXACT,
        .key = bytes_of(cbind_key_name(key)),
        .signer = bytes_of(cbind_key_signer(key)),
        .context = options->context,
        .mail = options->mail,
        .created = options->created ? options->created : (int64_t)time(NULL),
        .expires = options->expires,
        .has_expires = options->expires != 0,
    };
}

/* Writes the COSE_Sign1 to `payload`. */
static bool make_payload(cbind_document *document, const cbind_key *key,
                         const struct cbind_claims *claims, const cbind_header *headers,
                         size_t header_count, struct cbind_buffer *payload, cbind_error *error)
{
    const struct cbind_digest *digest = cbind_digests_get(&document->digests, claims->form, error);
    if (!digest)
        return false;
    uint8_t protected_storage[512];
    uint8_t message_storage[1024];
    struct cbind_buffer protected_header = CBIND_BUFFER_IN(protected_storage);
    struct cbind_buffer message = CBIND_BUFFER_IN(message_storage);
    cbind_cose_write_claims(&protected_header, claims);
    struct cbind_cose cose = {.protected_header = cbind_buffer_bytes(&protected_header),
                              .digest = {digest->sha256, CBIND_DIGEST_SIZE}};
    cbind_cose_write_signed_bytes(&message, &cose, headers, header_count);

    struct cbind_raw_signature signature;
    bool ok =
        (!(protected_header.failed || message.failed) || CBIND_FAIL_MEMORY(error)) &&
        cbind_crypto_sign(document->context, key, cbind_buffer_bytes(&message), &signature, error);
    if (ok) {
        cose.signature = (cbind_bytes){signature.data, signature.size};
        cbind_cose_write(payload, &cose);
        ok = !payload->failed || CBIND_FAIL_MEMORY(error);
    }
    cbind_buffer_release(&message);
    cbind_buffer_release(&protected_header);
    return ok;
}

static bool sign_with_headers(cbind_document *document, const cbind_key *key,
                              const cbind_sign_options *options, const cbind_header *headers,
                              cbind_write_fn write, void *arg, cbind_error *error)
{
    size_t count = 2 + options->header_count;
    if (!cbind_bind_check(document, headers, count, error) ||
        !(options->allow_unsigned || check_all_covered(document, error)))
        return false;
    struct cbind_claims claims = claims_for(key, options);
    uint8_t storage[1024];
    struct cbind_buffer payload = CBIND_BUFFER_IN(storage);
    bool ok = make_payload(document, key, &claims, headers, count, &payload, error) &&
              cbind_bind(document, headers, count, cbind_buffer_bytes(&payload), write, arg, error);
    cbind_buffer_release(&payload);
    if (ok && document->summary.unsigned_text)
        cbind_document_warn_unsigned(document);
    return ok;
}

bool cbind_sign(cbind_document *document, const cbind_key *key, const cbind_sign_options *options,
                cbind_write_fn write, void *arg, cbind_error *error)
{
    static const cbind_sign_options defaults = {0};
    options = options ? options : &defaults;
    if (!check_options(options, error))
        return false;
    if (!key || !cbind_key_is_private(key))
        return CBIND_FAIL(error, CBIND_E_KEY, "signing needs a private key%s",
                          key ? ", and this one is public" : "");

    const cbind_header own[] = {{"Type", CBIND_SIGNATURE_TYPE}, {"Signer", cbind_key_signer(key)}};
    cbind_header storage[8];
    struct cbind_buffer headers = CBIND_BUFFER_IN(storage);
    cbind_buffer_append(&headers, own, sizeof own);
    cbind_buffer_append(&headers, options->headers, options->header_count * sizeof(cbind_header));
    bool ok = headers.failed
                  ? CBIND_FAIL_MEMORY(error)
                  : sign_with_headers(document, key, options, headers.data, write, arg, error);
    cbind_buffer_release(&headers);
    return ok;
}
