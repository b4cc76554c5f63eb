#include <string.h>
#include <time.h>

#include "lib/crypto.h"
#include "lib/detached.h"
#include "lib/error.h"

enum { CLOCK_SKEW = 5 * 60 };

struct verification {
    cbind_context *context;
    cbind_find_key_fn find;
    const void *find_arg;
    const cbind_verify_options *options;
    int64_t now;
};

/* True, so that a check can end with it. */
static bool set_status(cbind_signature *signature, cbind_status status, const char *problem)
{
    signature->status = status;
    signature->problem = problem;
    return true;
}

/* Whether `later` is more than `seconds` after `earlier`, for any values. */
static bool later_by(int64_t later, int64_t earlier, int64_t seconds)
{
    return later > earlier && (uint64_t)later - (uint64_t)earlier > (uint64_t)seconds;
}

static const char *time_problem(const struct verification *job, const cbind_signature *signature)
{
    if (signature->has_expires && job->now > signature->expires)
        return "the signature is past its expiry time";
    if (job->options->has_max_age && later_by(job->now, signature->created, job->options->max_age))
        return "the signature is older than the greatest age allowed";
    if (later_by(signature->created, job->now, CLOCK_SKEW))
        return "the signature is dated in the future";
    return NULL;
}

static const char *context_problem(const cbind_verify_options *options,
                                   const cbind_signature *signature)
{
    cbind_bytes wanted = options->context;
    if (wanted.data && !signature->context.data)
        return "the signature names no context";
    if (wanted.data && (wanted.size != signature->context.size ||
                        memcmp(wanted.data, signature->context.data, wanted.size) != 0))
        return "the signature was made for another context";
    if (signature->mail.data && !options->allow_mail)
        return "the signature was made for a mail message";
    return NULL;
}

/* Returns NULL, having set the status, when there is no key to check with. */
static const cbind_key *find_key(const struct verification *job, cbind_signature *signature)
{
    const cbind_key *key = NULL;
    cbind_key_state state = job->find
                                ? job->find(job->find_arg, signature->signer, signature->key, &key)
                                : CBIND_KEY_UNKNOWN;
    if (state == CBIND_KEY_FOUND && key)
        return key;
    if (state == CBIND_KEY_UNKNOWN)
        set_status(signature, CBIND_STATUS_UNKNOWN_KEY, "the key is not known");
    else if (state == CBIND_KEY_REVOKED)
        set_status(signature, CBIND_STATUS_REVOKED, "the key is revoked");
    else
        set_status(signature, CBIND_STATUS_TEMPERROR, "the key cannot be looked up now");
    return NULL;
}

static bool check_genuine(const struct verification *job, const struct cbind_signed_block *block,
                          const cbind_key *key, bool *genuine, cbind_error *error)
{
    const cbind_segment *segment = block->signature.segment;
    uint8_t storage[1024];
    struct cbind_buffer message = CBIND_BUFFER_IN(storage);
    cbind_cose_write_signed_bytes(&message, &block->cose, segment->headers, segment->header_count);
    bool ok = message.failed ? CBIND_FAIL_MEMORY(error)
                             : cbind_crypto_verify(job->context, key, cbind_buffer_bytes(&message),
                                                   block->cose.signature, genuine, error);
    cbind_buffer_release(&message);
    return ok;
}

/* Gives a well-formed signature the first status that applies. A NULL digest matches none. */
static bool check_signature(const struct verification *job, struct cbind_signed_block *block,
                            const uint8_t *digest, cbind_error *error)
{
    cbind_signature *signature = &block->signature;
    if (job->options->signer && strcmp(job->options->signer, signature->signer) != 0)
        return set_status(signature, CBIND_STATUS_WRONG_SIGNER, "it names another signer");
    const cbind_key *key = find_key(job, signature);
    if (!key)
        return true;
    if (cbind_key_algorithm(key) != signature->algorithm)
        return set_status(signature, CBIND_STATUS_BAD_SIGNATURE,
                          "the key does not fit the algorithm");
    bool genuine = false;
    if (!check_genuine(job, block, key, &genuine, error))
        return false;
    if (!genuine)
        return set_status(signature, CBIND_STATUS_BAD_SIGNATURE,
                          "the key did not make this signature");
    if (!digest || memcmp(digest, block->cose.digest.data, CBIND_DIGEST_SIZE) != 0)
        return set_status(signature, CBIND_STATUS_MODIFIED,
                          "the text has changed since it was signed");
    const char *problem = time_problem(job, signature);
    if (problem)
        return set_status(signature, CBIND_STATUS_EXPIRED, problem);
    problem = context_problem(job->options, signature);
    return set_status(signature, problem ? CBIND_STATUS_WRONG_CONTEXT : CBIND_STATUS_PASS, problem);
}

bool cbind_document_digest_matches(cbind_document *document, size_t index)
{
    const cbind_signature *signature = cbind_document_signature(document, index);
    if (!signature || signature->status == CBIND_STATUS_MALFORMED)
        return false;
    const struct cbind_digest *digest =
        cbind_digests_get(&document->digests, signature->form, NULL);
    const struct cbind_cose *cose = &cbind_document_signed_block(document, index)->cose;
    return digest && memcmp(digest->sha256, cose->digest.data, CBIND_DIGEST_SIZE) == 0;
}

/* Leaves no status of an earlier call. Returns how many signatures are well-formed. */
static size_t reset_statuses(cbind_document *document)
{
    size_t well_formed = 0;
    for (size_t i = 0; i < document->summary.signature_count; i++) {
        cbind_signature *signature = &cbind_document_signed_block(document, i)->signature;
        if (signature->status == CBIND_STATUS_MALFORMED)
            continue;
        set_status(signature, CBIND_STATUS_UNCHECKED, NULL);
        well_formed++;
    }
    return well_formed;
}

/* Signed text that is not UTF-8 is refused even when no signature is fit to be checked. */
static bool check_text(cbind_document *document, cbind_error *error)
{
    unsigned forms = document->digests.forms;
    cbind_form form = forms & CBIND_FORM_EXACT ? CBIND_FORM_EXACT : CBIND_FORM_RELAXED;
    return !(forms & form) || cbind_digests_get(&document->digests, form, error);
}

static cbind_verdict verdict_of(const cbind_document *document, bool allow_opaque)
{
    const cbind_summary *summary = &document->summary;
    size_t counts[CBIND_STATUS_PASS + 1] = {0};
    for (size_t i = 0; i < summary->signature_count; i++)
        counts[cbind_document_signature(document, i)->status]++;
    if (summary->signature_count == 0)
        return CBIND_VERDICT_NONE;
    if (counts[CBIND_STATUS_PASS] > 0) {
        size_t must_pass = allow_opaque ? summary->signature_count : summary->block_count;
        bool whole = counts[CBIND_STATUS_PASS] == must_pass && !summary->unsigned_text;
        return whole ? CBIND_VERDICT_PASS : CBIND_VERDICT_PARTIAL;
    }
    if (counts[CBIND_STATUS_TEMPERROR] > 0)
        return CBIND_VERDICT_TEMPERROR;
    return counts[CBIND_STATUS_UNKNOWN_KEY] == summary->signature_count ? CBIND_VERDICT_UNKNOWN
                                                                        : CBIND_VERDICT_FAIL;
}

static bool check_verify_options(const cbind_verify_options *options, cbind_error *error)
{
    if (options->has_max_age && options->max_age < 0)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "the greatest age is negative");
    return cbind_reserved_check(options->reserved, sizeof options->reserved, error);
}

bool cbind_verify(cbind_document *document, cbind_find_key_fn find, const void *find_arg,
                  const cbind_verify_options *options, cbind_verdict *verdict, cbind_error *error)
{
    static const cbind_verify_options defaults = {0};
    options = options ? options : &defaults;
    *verdict = CBIND_VERDICT_FAIL;
    size_t count = document->summary.signature_count;
    size_t well_formed = reset_statuses(document);
    if (!cbind_document_check_finished(document, error) || !check_verify_options(options, error) ||
        (count > 0 && well_formed == 0 && !check_text(document, error)))
        return false;

    struct verification job = {document->context, find, find_arg, options,
                               options->now ? options->now : (int64_t)time(NULL)};
    for (size_t i = 0; i < count; i++) {
        struct cbind_signed_block *block = cbind_document_signed_block(document, i);
        if (block->signature.status != CBIND_STATUS_UNCHECKED)
            continue;
        const struct cbind_digest *digest =
            cbind_digests_get(&document->digests, block->signature.form, error);
        if (!digest || !check_signature(&job, block, digest->sha256, error)) {
            reset_statuses(document);
            return false;
        }
    }
    *verdict = verdict_of(document, options->allow_opaque);
    return true;
}

bool cbind_detached_verify(struct cbind_signed_block *block, const uint8_t *digest,
                           const struct cbind_detached_keys *keys, cbind_error *error)
{
    static const cbind_verify_options options = {.allow_mail = true};
    struct verification job = {keys->context, keys->find, keys->find_arg, &options,
                               keys->now ? keys->now : (int64_t)time(NULL)};
    return block->signature.status == CBIND_STATUS_MALFORMED ||
           check_signature(&job, block, digest, error);
}
