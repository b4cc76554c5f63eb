/*
 * Calls every function of the release's cbind.h, and prints what does not depend on a random key.
 * The output must be the same with the release's library and with today's.
 */
#include <cbind.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SIGNER "example.org"
#define NOW 1700000000
#define MUST(condition) must(condition, #condition)

struct text {
    uint8_t data[8192];
    size_t size;
};

static const char letter[] = "Dear Zoe\xcc\x88,\r\n\r\nthe  door is open.\r\n";
static const cbind_header note = {"Note", "kept"};
static cbind_error error;

static void must(bool holds, const char *what)
{
    if (holds)
        return;
    fprintf(stderr, "failed: %s (%s)\n", what, error.message);
    exit(EXIT_FAILURE);
}

static bool append(void *arg, const void *data, size_t size)
{
    struct text *text = arg;
    if (size > sizeof text->data - text->size)
        return false;
    memcpy(text->data + text->size, data, size);
    text->size += size;
    return true;
}

static void print_hex(const char *name, const uint8_t *data, size_t size)
{
    printf("%s ", name);
    for (size_t i = 0; i < size; i++)
        printf("%02x", data[i]);
    printf("\n");
}

static bool keep_text(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    return role != CBIND_ROLE_TEXT || append(arg, data, size);
}

static bool print_segment(void *arg, const cbind_segment *segment)
{
    (void)arg;
    printf("%s at %zu, %zu bytes, line %zu, %zu headers\n", cbind_segment_kind_name(segment->kind),
           (size_t)segment->offset, (size_t)segment->size, (size_t)segment->line,
           segment->header_count);
    if (segment->kind == CBIND_SEGMENT_REJECTED)
        puts(cbind_rejection_name(segment->reason));
    for (size_t i = 0; i < segment->header_count; i++)
        printf("%s: %s\n", segment->headers[i].name, segment->headers[i].value);
    print_hex("payload", segment->payload, segment->payload_size);
    return true;
}

static bool print_warning(void *arg, const cbind_warning *warning)
{
    (void)arg;
    printf("%s in line %zu\n", cbind_warning_name(warning->code), (size_t)warning->line);
    return true;
}

static void use_parser(void)
{
    static const char input[] = "Text\n" CBIND_START_LINE "\nNote: kept\n\naGk=\n" CBIND_END_LINE
                                "\n\nMore\n\n" CBIND_START_LINE "\n\n!\n" CBIND_END_LINE "\n";
    cbind_limits limits = {.headers = 4};
    cbind_limits_resolve(&limits);
    printf("limits %zu %zu %zu %zu %zu %zu\n", limits.block, limits.headers, limits.segments,
           limits.warnings, limits.signatures, limits.combining);
    struct text text = {0};
    cbind_handler handler = {keep_text, print_segment, print_warning, &text};
    cbind_parser *parser = cbind_parser_new(&handler, &limits, &error);
    MUST(parser && cbind_parser_feed(parser, input, strlen(input), &error));
    MUST(cbind_parser_memory(parser) < limits.block && cbind_parser_finish(parser, &error));
    cbind_parser_free(parser);
    print_hex("text", text.data, text.size);
}

static void use_former(cbind_form form)
{
    struct text text = {0};
    cbind_former *former = cbind_former_new(form, NULL, append, &text, &error);
    MUST(former && cbind_former_feed(former, letter, strlen(letter), &error));
    MUST(cbind_former_finish(former, &error));
    cbind_former_free(former);
    print_hex(cbind_form_name(form), text.data, text.size);
}

/* Returns a ring with the key's public half, after a journey through PEM and DER. */
static cbind_keyring *use_keys(const cbind_key *key)
{
    struct text secret = {0};
    struct text public = {0};
    MUST(cbind_key_write_private(key, append, &secret, &error));
    MUST(cbind_key_write_public(key, append, &public, &error));
    cbind_bytes spki = cbind_key_spki(key);
    cbind_key *copies[] = {cbind_key_from_pem(public.data, public.size, NULL, NULL, &error),
                           cbind_key_from_spki(spki.data, spki.size, SIGNER, "s2", &error),
                           cbind_key_from_pem(secret.data, secret.size, NULL, "s3", &error)};
    cbind_keyring *ring = cbind_keyring_new(&error);
    for (size_t i = 0; i < sizeof copies / sizeof copies[0]; i++) {
        MUST(ring && copies[i] && cbind_keyring_add(ring, copies[i], &error));
        cbind_key_free(copies[i]);
    }
    MUST(cbind_keyring_revoke(ring, SIGNER, "s2", &error) &&
         cbind_keyring_has_signer(ring, SIGNER));
    for (size_t i = 0; i < cbind_keyring_count(ring); i++) {
        cbind_key *held = cbind_key_ref(cbind_keyring_at(ring, i));
        const cbind_key *found;
        printf("key %s %s %s, private %d, state %d\n", cbind_key_signer(held), cbind_key_name(held),
               cbind_algorithm_name(cbind_key_algorithm(held)), cbind_key_is_private(held),
               cbind_keyring_find(ring, SIGNER, cbind_key_name(held), &found));
        cbind_key_free(held);
    }
    printf("signs %s\n", cbind_key_name(cbind_keyring_signing_key(ring, SIGNER, NULL)));
    return ring;
}

static cbind_document *read_document(cbind_context *context, const struct text *text)
{
    cbind_document_options options = {
        .forms = CBIND_FORM_CANONICAL | CBIND_FORM_EXACT | CBIND_FORM_RELAXED, .check_utf8 = true};
    cbind_document *document = cbind_document_new(context, &options, &error);
    MUST(document && cbind_document_feed(document, text->data, text->size, &error));
    MUST(cbind_document_finish(document, &error) && cbind_document_memory(document) < 1 << 24);
    const cbind_summary *summary = cbind_document_summary(document);
    printf("%zu bytes, %zu covered, UTF-8 %d, unclosed %d, unsigned %d, %zu segments, %zu blocks, "
           "%zu signatures\n",
           (size_t)summary->size, (size_t)summary->covered, summary->utf8, summary->unclosed,
           summary->unsigned_text, summary->segment_count, summary->block_count,
           summary->signature_count);
    print_hex("digest", summary->canonical_sha256, CBIND_DIGEST_SIZE);
    return document;
}

static void verify(cbind_context *context, const struct text *text, const cbind_keyring *ring,
                   int64_t now)
{
    cbind_document *document = read_document(context, text);
    cbind_verify_options options = {.signer = SIGNER, .now = now, .allow_opaque = true};
    cbind_verdict verdict;
    MUST(cbind_verify(document, cbind_keyring_find, ring, &options, &verdict, &error));
    const cbind_signature *signature = cbind_document_signature(document, 0);
    printf("verdict %s\nblock %zu is %s: %s %s, %s, from %lld to %lld\n",
           cbind_verdict_name(verdict), signature->block, cbind_status_name(signature->status),
           signature->signer, signature->key, cbind_form_name(signature->form),
           (long long)signature->created, (long long)signature->expires);
    print_hex("context", signature->context.data, signature->context.size);
    cbind_document_free(document);
}

static void use_signatures(cbind_context *context, cbind_algorithm algorithm)
{
    cbind_key *key = cbind_key_generate(algorithm, SIGNER, "s1", &error);
    MUST(key != NULL);
    cbind_keyring *ring = use_keys(key);
    struct text text = {0};
    MUST(append(&text, letter, strlen(letter)));
    cbind_document *document = read_document(context, &text);
    MUST(cbind_bind(document, &note, 1, (cbind_bytes){(const uint8_t *)"hi", 2}, append, &text,
                    &error));
    cbind_document_free(document);
    print_hex("bound", text.data, text.size);

    document = read_document(context, &text);
    cbind_sign_options options = {.form = CBIND_FORM_RELAXED,
                                  .created = NOW,
                                  .expires = NOW + 60,
                                  .context = {(const uint8_t *)"page", 4},
                                  .headers = &note,
                                  .header_count = 1};
    MUST(!cbind_sign(document, cbind_keyring_at(ring, 0), &options, append, &text, &error));
    printf("a public key gives error %d\n", error.code);
    MUST(cbind_sign(document, key, &options, append, &text, &error));
    cbind_document_free(document);
    verify(context, &text, ring, NOW);
    verify(context, &text, ring, NOW + 86400);
    text.data[0] = 'F';
    verify(context, &text, ring, NOW);
    cbind_keyring_free(ring);
    cbind_key_free(key);
}

int main(void)
{
    MUST(strchr(cbind_version(), '.') != NULL);
    MUST(cbind_signer_valid(SIGNER, strlen(SIGNER)) && !cbind_signer_valid("A.org", 5));
    MUST(cbind_key_name_valid("s1", 2) && !cbind_key_name_valid("s.1", 3));
    MUST(cbind_header_check(&note, &error) &&
         !cbind_header_check(&(cbind_header){"A b", "c"}, &error));
    printf("a bad header gives error %d\n", error.code);
    use_parser();
    use_former(CBIND_FORM_CANONICAL);
    use_former(CBIND_FORM_EXACT);
    use_former(CBIND_FORM_RELAXED);
    cbind_context *context = cbind_context_new(&error);
    MUST(context != NULL);
    use_signatures(context, CBIND_ALGORITHM_ED25519);
    use_signatures(context, CBIND_ALGORITHM_ES256);
    use_signatures(context, CBIND_ALGORITHM_PS256);
    cbind_context_free(context);
    return EXIT_SUCCESS;
}
