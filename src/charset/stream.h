/*
 * Turns a request's text into UTF-8 as it comes, however it is split, and turns what is to be
 * appended back into the text's encoding. UTF-8 passes through, unchecked and without iconv.
 */
#ifndef CHARSET_STREAM_H
#define CHARSET_STREAM_H

#include <iconv.h>

#include "charset/detect.h"

/* Zero it, then set the first group. */
struct codec {
    const char *named;    /* the caller's charset, or NULL */
    bool appends;         /* codec_encode will be called */
    cbind_write_fn write; /* takes the UTF-8, and sets the fault if it refuses */
    void *arg;
    struct fault *fault;

    bool chosen;
    struct charset_choice charset; /* once chosen */
    iconv_t decoder;               /* NULL for UTF-8 */
    iconv_t encoder;
    const char *unshift; /* takes a text that ends in a shifted state back to ASCII, or NULL */
    uint64_t offset;     /* of the first byte not yet decoded */
    size_t held_size;
    uint8_t held[CHARSET_HEAD_SIZE]; /* the head until the choice; then a split character */
};

/* Refuses an unknown charset before any text comes. */
bool codec_begin(struct codec *codec);
bool codec_feed(struct codec *codec, const uint8_t *data, size_t size);
bool codec_finish(struct codec *codec);
/* After codec_finish, and not for UTF-8: writes bytes that continue the text with `ascii`. */
bool codec_encode(struct codec *codec, cbind_bytes ascii, cbind_write_fn write, void *arg);
/* About what iconv holds for it. */
size_t codec_memory(const struct codec *codec);
void codec_release(struct codec *codec);

#endif
