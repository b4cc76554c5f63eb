#include "cli/io/blocks.h"

#include "charset/stream.h"
#include "util/span.h"

struct reader {
    struct blocks *blocks;
    struct fault *fault;
};

static bool note_text(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    struct blocks *blocks = arg;
    if (role == CBIND_ROLE_TEXT && blocks->count > 0 && skip_space(data, data + size) < data + size)
        blocks->list[blocks->count - 1].text_follows = true;
    return true;
}

static bool note_block(void *arg, const cbind_segment *segment)
{
    struct blocks *blocks = arg;
    if (segment->kind != CBIND_SEGMENT_BLOCK)
        return true;
    if (!buffer_append(&blocks->storage, &(struct found_block){0}, sizeof *blocks->list))
        return false;
    blocks->list = (void *)blocks->storage.data;
    blocks->count++;
    return true;
}

static bool feed_document(void *arg, const void *data, size_t size)
{
    const struct reader *reader = arg;
    cbind_error error;
    return cbind_document_feed(reader->blocks->document, data, size, &error) ||
           fault_from_library(reader->fault, &error);
}

static bool decode_input(struct blocks *blocks, struct input *input, const char *charset,
                         struct fault *fault)
{
    struct reader reader = {blocks, fault};
    struct codec codec = {.named = charset, .write = feed_document, .arg = &reader, .fault = fault};
    uint8_t chunk[CHUNK_SIZE];
    size_t got = 1;
    bool ok = codec_begin(&codec);
    while (ok && got > 0)
        ok = input_read(input, chunk, sizeof chunk, &got, fault) && codec_feed(&codec, chunk, got);
    ok = ok && codec_finish(&codec);
    blocks->is_decoded = codec.charset.name != NULL;
    codec_release(&codec);
    return ok;
}

static void describe_blocks(struct blocks *blocks)
{
    const cbind_summary *summary = cbind_document_summary(blocks->document);
    const cbind_segment *segments = summary->segments;
    blocks->text_size = summary->size;
    for (size_t i = 0, found = 0; i < summary->segment_count; i++) {
        if (segments[i].kind != CBIND_SEGMENT_BLOCK)
            continue;
        struct found_block *block = &blocks->list[found++];
        block->segment = &segments[i];
        block->before = i > 0 ? segments[i - 1].offset + segments[i - 1].size : 0;
        block->after = i + 1 < summary->segment_count ? segments[i + 1].offset : summary->size;
    }
    for (size_t i = 0; i < summary->signature_count; i++) {
        const cbind_signature *signature = cbind_document_signature(blocks->document, i);
        struct found_block *block = &blocks->list[signature->block - 1];
        block->signature = signature;
        block->is_stale = !cbind_document_digest_matches(blocks->document, i);
    }
}

bool blocks_find(struct blocks *blocks, struct input *input, const char *charset,
                 struct fault *fault)
{
    *blocks = (struct blocks){0};
    cbind_document_options options = {
        .forms = CBIND_FORM_EXACT | CBIND_FORM_RELAXED,
        .observer = {.bytes = note_text, .segment = note_block, .arg = blocks},
    };
    cbind_error error;
    blocks->crypto = cbind_context_new(&error);
    blocks->document = blocks->crypto ? cbind_document_new(blocks->crypto, &options, &error) : NULL;
    if (!blocks->document)
        return fault_from_library(fault, &error);
    if (charset && !charset_name_valid(charset, strlen(charset)))
        return fault_set(fault, FAULT_BAD_REQUEST, "\"%s\" is not the name of a charset", charset);
    if (!decode_input(blocks, input, charset, fault))
        return false;
    input_seek(input, 0);
    if (!cbind_document_finish(blocks->document, &error))
        return fault_from_library(fault, &error);
    describe_blocks(blocks);
    return true;
}

void blocks_release(struct blocks *blocks)
{
    cbind_document_free(blocks->document);
    cbind_context_free(blocks->crypto);
    buffer_release(&blocks->storage);
    *blocks = (struct blocks){0};
}
