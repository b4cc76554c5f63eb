/*
 * The input is a signature block's payload. Whatever the reader accepts must survive being written
 * and read again, and nothing may pass but what the one trusted key signed.
 */
#include "fuzz/lib_common.h"
#include "lib/cbor.h"
#include "lib/cose.h"

static const char text[] = "Pay 10 to Bob.\n";
static const cbind_header headers[] = {{"Type", CBIND_SIGNATURE_TYPE}, {"Signer", "example.org"}};

/* The public half of vectors/keys/frozen-ed25519.key, which signed the corpus entry `genuine`. */
static const char trusted[] = "-----BEGIN PUBLIC KEY-----\n"
                              "MCowBQYDK2VwAyEAzbiQHyEKjveW3tWL8NnpMbMD/xDyT1VLtQcIYiFLPrY=\n"
                              "-----END PUBLIC KEY-----\n";
enum { GENUINE_CREATED = 1700000000 };

static cbind_context *context;
static cbind_keyring *ring;

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    context = cbind_context_new(NULL);
    ring = cbind_keyring_new(NULL);
    cbind_key *key =
        cbind_key_from_pem(trusted, strlen(trusted), "example.org", "frozen-ed25519", NULL);
    REQUIRE(context && ring && key && cbind_keyring_add(ring, key, NULL));
    cbind_key_free(key);
    return 0;
}

static bool same(cbind_bytes a, cbind_bytes b)
{
    return !a.data == !b.data && a.size == b.size && (!a.data || !memcmp(a.data, b.data, a.size));
}

static void require_round_trip(struct cbind_cose cose, const struct cbind_claims *claims)
{
    struct cbind_buffer header = {0};
    struct cbind_buffer whole = {0};
    struct cbind_cose cose_again;
    struct cbind_claims again;
    cbind_cose_write_claims(&header, claims);
    REQUIRE(header.size <= cose.protected_header.size);
    cose.protected_header = cbind_buffer_bytes(&header);
    cbind_cose_write(&whole, &cose);
    REQUIRE(!cbind_cose_read(cbind_buffer_bytes(&whole), &cose_again, &again));
    REQUIRE(same(cose.digest, cose_again.digest) && same(cose.signature, cose_again.signature));
    REQUIRE(claims->algorithm == again.algorithm && claims->form == again.form);
    REQUIRE(same(claims->key, again.key) && same(claims->signer, again.signer));
    REQUIRE(same(claims->context, again.context) && same(claims->mail, again.mail));
    REQUIRE(claims->created == again.created && claims->expires == again.expires);
    REQUIRE(claims->has_expires == again.has_expires);
    cbind_buffer_release(&header);
    cbind_buffer_release(&whole);
}

static cbind_document *read_document(const struct text *stream)
{
    cbind_document *document = cbind_document_new(context, NULL, NULL);
    REQUIRE(document && cbind_document_feed(document, stream->data, stream->size, NULL));
    REQUIRE(cbind_document_finish(document, NULL));
    return document;
}

static void require_no_forgery(cbind_bytes payload, bool well_formed)
{
    struct text stream = {0};
    text_say(&stream, text);
    cbind_document *document = read_document(&stream);
    REQUIRE(cbind_bind(document, headers, 2, payload, text_add, &stream, NULL));
    cbind_document_free(document);

    document = read_document(&stream);
    cbind_verdict verdict = CBIND_VERDICT_NONE;
    REQUIRE(cbind_verify(document, cbind_keyring_find, ring, NULL, &verdict, NULL));
    const cbind_signature *signature = cbind_document_signature(document, 0);
    REQUIRE(signature && (well_formed || signature->status == CBIND_STATUS_MALFORMED));
    REQUIRE((verdict == CBIND_VERDICT_PASS) == !signature->problem);
    if (verdict == CBIND_VERDICT_PASS)
        REQUIRE(signature->created == GENUINE_CREATED && signature->form == CBIND_FORM_EXACT &&
                !signature->has_expires && !signature->context.data && !signature->mail.data);
    cbind_document_free(document);
    text_free(&stream);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cbind_bytes input = {data, size};
    struct cbind_cose cose;
    struct cbind_claims claims;
    bool well_formed = !cbind_cose_read(input, &cose, &claims);
    cbind_bytes rest = input;
    bool is_one_item = cbind_cbor_skip(&rest) && rest.size == 0;
    REQUIRE(is_one_item || !well_formed);
    if (well_formed)
        require_round_trip(cose, &claims);
    require_no_forgery(input, well_formed);
    return 0;
}
