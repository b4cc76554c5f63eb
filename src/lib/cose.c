#include "lib/cose.h"

#include "lib/cbor.h"
#include "lib/line.h"
#include "lib/utf8.h"

/* RFC 9052 sections 2 and 3.1; the claims are those of RFC 8392 section 3.1, placed by RFC 9597. */
enum { TAG_SIGN1 = 18, HASH_SHA256 = -16 };
enum { LABEL_ALGORITHM = 1, LABEL_CRIT = 2, LABEL_KEY = 4, LABEL_CLAIMS = 15, LABEL_HASH = 258 };
enum { CLAIM_SIGNER = 1, CLAIM_CONTEXT = 2, CLAIM_EXPIRES = 4, CLAIM_CREATED = 6 };
/* RFC 9864 section 2 gives two of our algorithms second numbers, which also name the curve. */
enum { ALGORITHM_ESP256 = -9, ALGORITHM_FULLY_SPECIFIED_ED25519 = -19 };

static const char bad_cbor[] = "the CBOR is ill-formed or has an indefinite length";

bool cbind_headers_mark_signature(const cbind_header *headers, size_t count)
{
    return count > 0 && strcmp(headers[0].name, "Type") == 0 &&
           strcmp(headers[0].value, CBIND_SIGNATURE_TYPE) == 0;
}

bool cbind_header_is_reserved(const cbind_header *header)
{
    size_t size = strlen(header->name);
    return cbind_equal_ignoring_case(header->name, size, "type") ||
           cbind_equal_ignoring_case(header->name, size, "signer");
}

/* ---- Reading: each function returns NULL, or the problem ---- */

static const char *unless(bool ok, const char *problem)
{
    return ok ? NULL : problem;
}

static const char *read_claim(cbind_bytes *input, int64_t label, struct cbind_claims *claims)
{
    switch (label) {
    case CLAIM_SIGNER:
        return unless(
            cbind_cbor_read_string(input, CBIND_CBOR_TEXT, &claims->signer) &&
                cbind_signer_valid((const char *)claims->signer.data, claims->signer.size),
            "the signer is not a lower-case DNS name");
    case CLAIM_CONTEXT:
        return unless(cbind_cbor_read_string(input, CBIND_CBOR_TEXT, &claims->context) &&
                          cbind_utf8_valid(claims->context),
                      "the context is not UTF-8 text");
    case CLAIM_EXPIRES:
        claims->has_expires = true;
        return unless(cbind_cbor_read_integer(input, &claims->expires),
                      "the expiry time is not an integer");
    case CLAIM_CREATED:
        return unless(cbind_cbor_read_integer(input, &claims->created),
                      "the signing time is not an integer");
    default:
        return "a claim is unknown";
    }
}

static const char *read_claims(cbind_bytes *input, struct cbind_claims *claims)
{
    struct cbind_cbor_item map = cbind_cbor_read(input);
    if (map.type != CBIND_CBOR_MAP)
        return "the claims are not a map";
    unsigned seen = 0;
    for (uint64_t i = 0; i < map.number; i++) {
        int64_t label = 0;
        if (!cbind_cbor_read_integer(input, &label))
            return "a claim is unknown";
        const char *problem = read_claim(input, label, claims);
        if (problem)
            return problem;
        if (seen & 1U << label)
            return "a claim comes twice";
        seen |= 1U << label;
    }
    return unless((seen & 1U << CLAIM_SIGNER) && (seen & 1U << CLAIM_CREATED),
                  "the signer or the signing time is missing");
}

static const char *read_algorithm(cbind_bytes *input, struct cbind_claims *claims)
{
    int64_t value = 0;
    if (!cbind_cbor_read_integer(input, &value))
        value = CBIND_ALGORITHM_NONE;
    else if (value == ALGORITHM_ESP256)
        value = CBIND_ALGORITHM_ES256;
    else if (value == ALGORITHM_FULLY_SPECIFIED_ED25519)
        value = CBIND_ALGORITHM_ED25519;
    if (value != CBIND_ALGORITHM_ED25519 && value != CBIND_ALGORITHM_ES256 &&
        value != CBIND_ALGORITHM_PS256)
        return "the algorithm is unknown";
    claims->algorithm = (cbind_algorithm)value;
    return NULL;
}

static bool is_number(struct cbind_cbor_item label, uint64_t number)
{
    return label.type == CBIND_CBOR_UNSIGNED && label.number == number;
}

static bool is_text(struct cbind_cbor_item label, const char *text)
{
    return label.type == CBIND_CBOR_TEXT && cbind_bytes_are(label.string, text);
}

/* Release 0.1.0 ignores this label, so a value of another shape cannot be malformed. */
static struct cbind_words_label read_words(cbind_bytes input)
{
    struct cbind_cbor_item array = cbind_cbor_read(&input);
    int64_t size = 0;
    cbind_bytes digest;
    if (array.type == CBIND_CBOR_ARRAY && array.number == 2 &&
        cbind_cbor_read_integer(&input, &size) && size >= 0 && size <= CBIND_RECOVER_TEXT_MAX &&
        cbind_cbor_read_string(&input, CBIND_CBOR_BYTES, &digest) &&
        digest.size == CBIND_DIGEST_SIZE)
        return (struct cbind_words_label){(size_t)size, digest.data};
    return (struct cbind_words_label){0};
}

static const char *read_parameter(cbind_bytes *input, struct cbind_cbor_item label,
                                  struct cbind_claims *claims)
{
    if (is_number(label, LABEL_ALGORITHM))
        return read_algorithm(input, claims);
    if (is_number(label, LABEL_CRIT))
        return "it has a crit label";
    if (is_number(label, LABEL_KEY))
        return unless(cbind_cbor_read_string(input, CBIND_CBOR_BYTES, &claims->key) &&
                          cbind_key_name_valid((const char *)claims->key.data, claims->key.size),
                      "the key name is not a lower-case DNS label");
    if (is_number(label, LABEL_CLAIMS))
        return read_claims(input, claims);
    if (is_number(label, LABEL_HASH)) {
        int64_t hash = 0;
        return unless(cbind_cbor_read_integer(input, &hash) && hash == HASH_SHA256,
                      "the digest is not SHA-256");
    }
    if (is_text(label, "form")) {
        claims->form = CBIND_FORM_RELAXED;
        return unless(is_text(cbind_cbor_read(input), "relaxed"), "the form is unknown");
    }
    const uint8_t *start = input->data;
    if (!cbind_cbor_skip(input))
        return bad_cbor;
    cbind_bytes value = {start, (size_t)(input->data - start)};
    if (is_text(label, "mail"))
        claims->mail = value;
    else if (is_text(label, "words"))
        claims->words = read_words(value);
    return NULL;
}

/* Labels are compared by value: a longer encoding of the same number is the same label. */
static bool is_among(struct cbind_cbor_item label, const struct cbind_cbor_item *labels,
                     size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (labels[i].type == label.type && labels[i].number == label.number &&
            labels[i].string.size == label.string.size &&
            (label.string.size == 0 ||
             memcmp(labels[i].string.data, label.string.data, label.string.size) == 0))
            return true;
    return false;
}

static const char *read_protected(cbind_bytes input, struct cbind_claims *claims)
{
    struct cbind_cbor_item map = cbind_cbor_read(&input);
    if (map.type != CBIND_CBOR_MAP)
        return "the protected header is not a map of definite length";
    if (map.number > CBIND_LABELS_MAX)
        return "the protected header has too many labels";
    struct cbind_cbor_item labels[CBIND_LABELS_MAX];
    bool has_hash = false;
    for (size_t i = 0; i < map.number; i++) {
        struct cbind_cbor_item label = cbind_cbor_read(&input);
        if (label.type != CBIND_CBOR_UNSIGNED && label.type != CBIND_CBOR_NEGATIVE &&
            label.type != CBIND_CBOR_TEXT)
            return "a label is neither an integer nor text";
        if (is_among(label, labels, i))
            return "a label comes twice";
        labels[i] = label;
        has_hash |= is_number(label, LABEL_HASH);
        const char *problem = read_parameter(&input, label, claims);
        if (problem)
            return problem;
    }
    if (input.size > 0)
        return "bytes follow the protected header";
    return unless(claims->algorithm && claims->key.data && claims->signer.data && has_hash,
                  "a required label is missing");
}

static bool read_head(cbind_bytes *input, enum cbind_cbor_type type, uint64_t number)
{
    struct cbind_cbor_item item = cbind_cbor_read(input);
    return item.type == type && item.number == number;
}

const char *cbind_cose_read(cbind_bytes input, struct cbind_cose *cose, struct cbind_claims *claims)
{
    *claims = (struct cbind_claims){.form = CBIND_FORM_EXACT};
    if (!read_head(&input, CBIND_CBOR_TAG, TAG_SIGN1) || !read_head(&input, CBIND_CBOR_ARRAY, 4))
        return "the payload is not a tagged COSE_Sign1";
    if (!cbind_cbor_read_string(&input, CBIND_CBOR_BYTES, &cose->protected_header))
        return bad_cbor;
    if (!read_head(&input, CBIND_CBOR_MAP, 0))
        return "the unprotected header is not an empty map";
    if (!cbind_cbor_read_string(&input, CBIND_CBOR_BYTES, &cose->digest) ||
        cose->digest.size != CBIND_DIGEST_SIZE)
        return "the digest is not 32 bytes";
    if (!cbind_cbor_read_string(&input, CBIND_CBOR_BYTES, &cose->signature))
        return bad_cbor;
    if (input.size > 0)
        return "bytes follow the COSE structure";
    return read_protected(cose->protected_header, claims);
}

const char *cbind_cose_read_signed_bytes(cbind_bytes input, struct cbind_claims *claims)
{
    *claims = (struct cbind_claims){.form = CBIND_FORM_EXACT};
    cbind_bytes protected_header, external_aad, digest;
    if (!read_head(&input, CBIND_CBOR_ARRAY, 4) ||
        !is_text(cbind_cbor_read(&input), "Signature1") ||
        !cbind_cbor_read_string(&input, CBIND_CBOR_BYTES, &protected_header) ||
        !cbind_cbor_read_string(&input, CBIND_CBOR_BYTES, &external_aad) ||
        !cbind_cbor_read_string(&input, CBIND_CBOR_BYTES, &digest) || input.size > 0)
        return "it is not the Sig_structure of a COSE_Sign1";
    if (digest.size != CBIND_DIGEST_SIZE)
        return "the digest is not 32 bytes";
    return read_protected(protected_header, claims);
}

/* ---- Writing: labels are sorted by their encodings (RFC 8949 section 4.2.1) ---- */

static void write_bytes(struct cbind_buffer *out, enum cbind_cbor_type type, cbind_bytes bytes)
{
    cbind_cbor_write_string(out, type, bytes.data, bytes.size);
}

static void write_text(struct cbind_buffer *out, const char *text)
{
    cbind_cbor_write_string(out, CBIND_CBOR_TEXT, text, strlen(text));
}

static void write_pair(struct cbind_buffer *out, int64_t label, int64_t value)
{
    cbind_cbor_write_integer(out, label);
    cbind_cbor_write_integer(out, value);
}

static void write_claims_map(struct cbind_buffer *out, const struct cbind_claims *claims)
{
    bool has_context = claims->context.data != NULL;
    cbind_cbor_write_head(out, CBIND_CBOR_MAP, 2U + has_context + claims->has_expires);
    cbind_cbor_write_integer(out, CLAIM_SIGNER);
    write_bytes(out, CBIND_CBOR_TEXT, claims->signer);
    if (has_context) {
        cbind_cbor_write_integer(out, CLAIM_CONTEXT);
        write_bytes(out, CBIND_CBOR_TEXT, claims->context);
    }
    if (claims->has_expires)
        write_pair(out, CLAIM_EXPIRES, claims->expires);
    write_pair(out, CLAIM_CREATED, claims->created);
}

void cbind_cose_write_claims(struct cbind_buffer *out, const struct cbind_claims *claims)
{
    bool relaxed = claims->form == CBIND_FORM_RELAXED;
    bool has_mail = claims->mail.data != NULL;
    bool has_words = claims->words.digest != NULL;
    cbind_cbor_write_head(out, CBIND_CBOR_MAP, 4U + relaxed + has_mail + has_words);
    write_pair(out, LABEL_ALGORITHM, claims->algorithm);
    cbind_cbor_write_integer(out, LABEL_KEY);
    write_bytes(out, CBIND_CBOR_BYTES, claims->key);
    cbind_cbor_write_integer(out, LABEL_CLAIMS);
    write_claims_map(out, claims);
    write_pair(out, LABEL_HASH, HASH_SHA256);
    if (relaxed) {
        write_text(out, "form");
        write_text(out, "relaxed");
    }
    if (has_mail) {
        write_text(out, "mail");
        cbind_buffer_append(out, claims->mail.data, claims->mail.size);
    }
    if (has_words) {
        write_text(out, "words");
        cbind_cbor_write_head(out, CBIND_CBOR_ARRAY, 2);
        cbind_cbor_write_head(out, CBIND_CBOR_UNSIGNED, claims->words.size);
        cbind_cbor_write_string(out, CBIND_CBOR_BYTES, claims->words.digest, CBIND_DIGEST_SIZE);
    }
}

void cbind_cose_write(struct cbind_buffer *out, const struct cbind_cose *cose)
{
    cbind_cbor_write_head(out, CBIND_CBOR_TAG, TAG_SIGN1);
    cbind_cbor_write_head(out, CBIND_CBOR_ARRAY, 4);
    write_bytes(out, CBIND_CBOR_BYTES, cose->protected_header);
    cbind_cbor_write_head(out, CBIND_CBOR_MAP, 0);
    write_bytes(out, CBIND_CBOR_BYTES, cose->digest);
    write_bytes(out, CBIND_CBOR_BYTES, cose->signature);
}

void cbind_cose_write_signed_bytes(struct cbind_buffer *out, const struct cbind_cose *cose,
                                   const cbind_header *headers, size_t header_count)
{
    cbind_cbor_write_head(out, CBIND_CBOR_ARRAY, 4);
    write_text(out, "Signature1");
    write_bytes(out, CBIND_CBOR_BYTES, cose->protected_header);
    cbind_cbor_write_head(out, CBIND_CBOR_BYTES, cbind_header_lines_size(headers, header_count));
    for (size_t i = 0; i < header_count; i++) {
        cbind_buffer_append(out, headers[i].name, strlen(headers[i].name));
        cbind_buffer_append(out, ": ", 2);
        cbind_buffer_append(out, headers[i].value, strlen(headers[i].value));
        cbind_buffer_append(out, "\n", 1);
    }
    write_bytes(out, CBIND_CBOR_BYTES, cose->digest);
}
