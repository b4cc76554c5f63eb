#include "lib/digests.h"

#include <openssl/err.h>
#include <stdlib.h>

#include "lib/canon.h"
#include "lib/context.h"
#include "lib/error.h"

/* A canonicalizer that writes into SHA-256. */
struct cbind_digest_stream {
    EVP_MD_CTX *sha256;
    uint64_t size;
    cbind_error failure; /* once set, it is the answer to every later call */
    cbind_former canon;
};

static const cbind_form all_forms[CBIND_FORM_COUNT] = {CBIND_FORM_CANONICAL, CBIND_FORM_EXACT,
                                                       CBIND_FORM_RELAXED, CBIND_FORM_WORDS};

static bool hash(void *arg, const void *data, size_t size)
{
    struct cbind_digest_stream *stream = arg;
    stream->size += size;
    return EVP_DigestUpdate(stream->sha256, data, size) == 1;
}

static bool stream_init(struct cbind_digest_stream *stream, const struct cbind_digests *digests,
                        cbind_form form, EVP_MD_CTX *sha256, cbind_error *error)
{
    stream->sha256 = sha256;
    stream->size = 0;
    stream->failure.code = CBIND_OK;
    ERR_set_mark();
    bool started = sha256 && EVP_DigestInit_ex2(sha256, digests->context->sha256, NULL) == 1;
    ERR_pop_to_mark();
    if (!started)
        return CBIND_FAIL_OPENSSL(error, "start a digest");
    return cbind_canon_init(&stream->canon, form, digests->combining_limit, hash, stream, error);
}

static void stream_feed(struct cbind_digest_stream *stream, const uint8_t *data, size_t size)
{
    if (stream->failure.code == CBIND_OK)
        cbind_former_feed(&stream->canon, data, size, &stream->failure);
}

static bool stream_finish(struct cbind_digest_stream *stream, struct cbind_digest *result,
                          cbind_error *error)
{
    cbind_error *failure = &stream->failure;
    if (failure->code == CBIND_OK && cbind_former_finish(&stream->canon, failure))
        result->ready = EVP_DigestFinal_ex(stream->sha256, result->sha256, NULL) == 1;
    result->size = stream->size;
    if (result->ready)
        return true;
    if (failure->code == CBIND_OK || failure->code == CBIND_E_STOPPED)
        (void)CBIND_FAIL_OPENSSL(failure, "compute a digest");
    return CBIND_FAIL(error, failure->code, "%s", failure->message);
}

static struct cbind_digest_stream *stream_new(const struct cbind_digests *digests, cbind_form form,
                                              cbind_error *error)
{
    struct cbind_digest_stream *stream = cbind_allocate(sizeof *stream, error);
    if (stream && !stream_init(stream, digests, form, EVP_MD_CTX_new(), error)) {
        EVP_MD_CTX_free(stream->sha256);
        free(stream);
        return NULL;
    }
    return stream;
}

static void feed_streams(struct cbind_digests *digests, const uint8_t *data, size_t size)
{
    for (size_t i = 0; i < CBIND_FORM_COUNT; i++)
        if (digests->forms & all_forms[i])
            stream_feed(digests->streams[i], data, size);
}

static bool start_streaming(struct cbind_digests *digests, cbind_error *error)
{
    for (size_t i = 0; i < CBIND_FORM_COUNT; i++) {
        if (!(digests->forms & all_forms[i]))
            continue;
        digests->streams[i] = stream_new(digests, all_forms[i], error);
        if (!digests->streams[i])
            return false;
    }
    digests->streaming = true;
    feed_streams(digests, digests->text.data, digests->text.size);
    cbind_buffer_release(&digests->text);
    return true;
}

void cbind_digests_init(struct cbind_digests *digests, cbind_context *context, unsigned forms,
                        size_t combining_limit)
{
    memset(digests, 0, offsetof(struct cbind_digests, text_storage));
    digests->context = context;
    digests->forms = forms;
    digests->combining_limit = combining_limit;
    digests->text = CBIND_BUFFER_IN(digests->text_storage);
}

bool cbind_digests_feed(struct cbind_digests *digests, const uint8_t *data, size_t size,
                        cbind_error *error)
{
    digests->size += size;
    if (digests->size > CBIND_WORDS_TEXT_MAX)
        digests->forms &= ~(unsigned)CBIND_FORM_WORDS;
    if (!digests->forms)
        return true;
    if (!digests->streaming) {
        if (size <= CBIND_SHORT_TEXT_MAX - digests->text.size)
            return cbind_buffer_append(&digests->text, data, size) || CBIND_FAIL_MEMORY(error);
        if (!start_streaming(digests, error))
            return false;
    }
    feed_streams(digests, data, size);
    return true;
}

static bool digest_short_text(struct cbind_digests *digests, cbind_form form,
                              struct cbind_digest *result, cbind_error *error)
{
    struct cbind_digest_stream stream;
    if (!stream_init(&stream, digests, form, digests->context->digest, error))
        return false;
    stream_feed(&stream, digests->text.data, digests->text.size);
    bool ok = stream_finish(&stream, result, error);
    cbind_canon_release(&stream.canon);
    return ok;
}

const struct cbind_digest *cbind_digests_get(struct cbind_digests *digests, cbind_form form,
                                             cbind_error *error)
{
    for (size_t i = 0; i < CBIND_FORM_COUNT; i++) {
        if (form != all_forms[i] || !(digests->forms & form))
            continue;
        struct cbind_digest *result = &digests->results[i];
        if (result->ready)
            return result;
        bool ok = digests->streaming ? stream_finish(digests->streams[i], result, error)
                                     : digest_short_text(digests, form, result, error);
        return ok ? result : NULL;
    }
    cbind_error_set(error, CBIND_E_FORM_MISSING, "the text was read without its %s form",
                    cbind_form_name(form));
    return NULL;
}

void cbind_digests_assume(struct cbind_digests *digests, cbind_form form, const uint8_t *sha256)
{
    for (size_t i = 0; i < CBIND_FORM_COUNT; i++) {
        if (form != all_forms[i])
            continue;
        digests->results[i].ready = true;
        memcpy(digests->results[i].sha256, sha256, CBIND_DIGEST_SIZE);
    }
}

size_t cbind_digests_heap(const struct cbind_digests *digests)
{
    size_t heap = cbind_buffer_heap(&digests->text);
    for (size_t i = 0; i < CBIND_FORM_COUNT; i++) {
        const struct cbind_digest_stream *stream = digests->streams[i];
        if (stream)
            heap += sizeof *stream + cbind_buffer_heap(&stream->canon.nfc.pending);
    }
    return heap;
}

void cbind_digests_release(struct cbind_digests *digests)
{
    for (size_t i = 0; i < CBIND_FORM_COUNT; i++) {
        struct cbind_digest_stream *stream = digests->streams[i];
        if (!stream)
            continue;
        cbind_canon_release(&stream->canon);
        EVP_MD_CTX_free(stream->sha256);
        free(stream);
    }
    cbind_buffer_release(&digests->text);
}
