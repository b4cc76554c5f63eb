/* A message as GMime reads it, to hold src/mail's own reader against. Call g_mime_init first. */
#ifndef FUZZ_MAIL_PEER_H
#define FUZZ_MAIL_PEER_H

#include <gmime/gmime.h>
#include <string.h>

#include "lib/cbind.h"
#include "mime/lines.h"

struct peer_mail {
    cbind_bytes bytes;
    GMimeStream *stream;
    GMimeMessage *message; /* NULL if GMime finds none */
    GPtrArray *leaves;     /* of GMimePart, also those of attached messages */
};

static inline void peer_gather(GPtrArray *leaves, GMimeObject *object)
{
    if (GMIME_IS_MULTIPART(object)) {
        for (int i = 0; i < g_mime_multipart_get_count(GMIME_MULTIPART(object)); i++)
            peer_gather(leaves, g_mime_multipart_get_part(GMIME_MULTIPART(object), i));
    } else if (GMIME_IS_MESSAGE_PART(object)) {
        GMimeMessage *inner = g_mime_message_part_get_message(GMIME_MESSAGE_PART(object));
        peer_gather(leaves, inner ? g_mime_message_get_mime_part(inner) : NULL);
    } else if (GMIME_IS_PART(object)) {
        g_ptr_array_add(leaves, object);
    }
}

/* GMime takes a byte off a part that ends in LF before a boundary that ends in CR LF. */
static inline GMimeStream *peer_stream(cbind_bytes bytes, bool all_crlf)
{
    GByteArray *even = g_byte_array_new();
    for (size_t i = 0; i < bytes.size; i++) {
        if (all_crlf && bytes.data[i] == '\n' && (i == 0 || bytes.data[i - 1] != '\r'))
            g_byte_array_append(even, (const guint8 *)"\r", 1);
        g_byte_array_append(even, bytes.data + i, 1);
    }
    return g_mime_stream_mem_new_with_byte_array(even);
}

static inline struct peer_mail peer_open(cbind_bytes bytes, bool all_crlf)
{
    GMimeStream *stream = peer_stream(bytes, all_crlf);
    GByteArray *even = g_mime_stream_mem_get_byte_array(GMIME_STREAM_MEM(stream));
    GMimeParser *parser = g_mime_parser_new_with_stream(stream);
    struct peer_mail mail = {{even->data, even->len},
                             stream,
                             g_mime_parser_construct_message(parser, NULL),
                             g_ptr_array_new()};
    if (mail.message)
        peer_gather(mail.leaves, g_mime_message_get_mime_part(mail.message));
    g_object_unref(parser);
    return mail;
}

static inline void peer_close(struct peer_mail *mail)
{
    g_ptr_array_free(mail->leaves, TRUE);
    if (mail->message)
        g_object_unref(mail->message);
    g_object_unref(mail->stream);
}

/* A leaf's encoded content, within the message's bytes. NULL data if it has none. */
static inline cbind_bytes peer_range(const struct peer_mail *mail, size_t index)
{
    GMimeDataWrapper *content = g_mime_part_get_content(mail->leaves->pdata[index]);
    if (!content)
        return (cbind_bytes){0};
    GMimeStream *stream = g_mime_data_wrapper_get_stream(content);
    return (cbind_bytes){mail->bytes.data + stream->bound_start,
                         (size_t)(stream->bound_end - stream->bound_start)};
}

/* A leaf's decoded content, less each byte in `dropped`. The caller frees it. */
static inline GString *peer_decode(const struct peer_mail *mail, size_t index, const char *dropped)
{
    GMimeDataWrapper *content = g_mime_part_get_content(mail->leaves->pdata[index]);
    GMimeStream *stream = g_mime_stream_mem_new();
    if (content)
        g_mime_data_wrapper_write_to_stream(content, stream);
    GByteArray *bytes = g_mime_stream_mem_get_byte_array(GMIME_STREAM_MEM(stream));
    GString *decoded = g_string_new("");
    for (guint i = 0; i < bytes->len; i++) {
        if (!bytes->data[i] || !strchr(dropped, bytes->data[i]))
            g_string_append_c(decoded, (char)bytes->data[i]);
    }
    g_object_unref(stream);
    return decoded;
}

static inline bool peer_same_bytes(cbind_bytes a, cbind_bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

/* Skips the lines of the fields that signing may set, and blank ones, which it may add. */
static inline GString *peer_fixed_lines(const uint8_t *at, const uint8_t *end)
{
    static const char *const editable[] = {"content-transfer-encoding:", "mime-version: 1.0",
                                           "content-type: text/plain; charset=utf-8"};
    GString *kept = g_string_new("");
    for (bool skips = false; at < end;) {
        const uint8_t *stop = memchr(at, '\n', (size_t)(end - at));
        size_t size = (size_t)((stop ? stop : end) - at);
        skips = skips && (*at == ' ' || *at == '\t');
        for (size_t i = 0; i < G_N_ELEMENTS(editable); i++)
            skips =
                skips || (size >= strlen(editable[i]) &&
                          !g_ascii_strncasecmp((const char *)at, editable[i], strlen(editable[i])));
        if (!skips && size > 0)
            g_string_append_len(kept, (const char *)at, (gssize)(size - (at[size - 1] == '\r')));
        at += size + (stop != NULL);
    }
    return kept;
}

/* Then signing changes bytes outside the signed part too. */
static inline bool peer_is_fragile_around(const struct peer_mail *mail, cbind_bytes content)
{
    if (!content.data)
        return lines_are_fragile(mail->bytes);
    return lines_are_fragile(span(mail->bytes.data, content.data)) ||
           lines_are_fragile(span(span_end(content), span_end(mail->bytes)));
}

static inline bool peer_decodes_alike(const struct peer_mail *before, const struct peer_mail *after,
                                      size_t index)
{
    GString *old = peer_decode(before, index, "\r\n");
    GString *new = peer_decode(after, index, "\r\n");
    bool same = g_string_equal(old, new);
    g_string_free(old, TRUE);
    g_string_free(new, TRUE);
    return same;
}

static inline const char *peer_check_leaf(const struct peer_mail *before,
                                          const struct peer_mail *after, size_t index, bool recoded)
{
    GMimeObject *leaf = after->leaves->pdata[index];
    const char *written = g_mime_object_get_header(leaf, "Content-Type");
    bool lacks_subtype = written && written[strcspn(written, "/;(")] != '/';
    if (!lacks_subtype &&
        !g_mime_content_type_is_type(g_mime_object_get_content_type(leaf), "text", "plain"))
        return "the changed part is not text/plain";
    GString *old_text = peer_decode(before, index, "\r\n");
    GString *new_text = peer_decode(after, index, "\r\n");
    bool extends =
        new_text->len > old_text->len && memcmp(new_text->str, old_text->str, old_text->len) == 0;
    g_string_free(old_text, TRUE);
    g_string_free(new_text, TRUE);
    if (!extends)
        return "the part's text changed";

    cbind_bytes old = peer_range(before, index);
    cbind_bytes new = peer_range(after, index);
    if (peer_is_fragile_around(before, old))
        return NULL;
    if (!new.data)
        return "the part lost its content";
    size_t head = (size_t)(new.data - after->bytes.data);
    size_t tail = after->bytes.size - head - new.size;
    const uint8_t *old_end = before->bytes.data + before->bytes.size;
    /* An empty part may have lacked the line ends around its content. */
    size_t slack = old.size == 0 ? MIN(tail, 2) : 0;
    if (tail - slack > before->bytes.size ||
        memcmp(old_end - (tail - slack), new.data + new.size + slack, tail - slack) != 0 ||
        (old.size > 0 && old.data + old.size + tail != old_end))
        return "bytes behind the part changed";
    if (old.size == 0)
        old.data = old_end - (tail - slack);
    else if (!recoded)
        return peer_same_bytes(
                   (cbind_bytes){before->bytes.data, (size_t)(old.data - before->bytes.data)},
                   (cbind_bytes){after->bytes.data, head})
                   ? NULL
                   : "bytes before the part changed";
    GString *old_head = peer_fixed_lines(before->bytes.data, old.data);
    GString *new_head = peer_fixed_lines(after->bytes.data, new.data);
    bool same = old.size > 0 ? g_string_equal(old_head, new_head)
                             : old_head->len >= new_head->len &&
                                   !memcmp(old_head->str, new_head->str, new_head->len);
    g_string_free(old_head, TRUE);
    g_string_free(new_head, TRUE);
    return same ? NULL : "lines before the part changed";
}

static inline bool peer_is_multipart(cbind_bytes message)
{
    struct peer_mail mail = peer_open(message, false);
    bool is_multipart =
        mail.message && GMIME_IS_MULTIPART(g_mime_message_get_mime_part(mail.message));
    peer_close(&mail);
    return is_multipart;
}

/* NULL if one text part grew and all else stayed, or was fragile and decodes as before; else what
 * went wrong. */
static inline const char *peer_check_splice(cbind_bytes original, cbind_bytes spliced, bool recoded)
{
    bool has_cr =
        memchr(original.data, '\r', original.size) || memchr(spliced.data, '\r', spliced.size);
    /* Signing ends the line of a last close delimiter. */
    GByteArray *ended =
        g_byte_array_append(g_byte_array_new(), original.data, (guint)original.size);
    if (span_end(original)[-1] != '\n' && span_end(spliced)[-1] == '\n' &&
        peer_is_multipart(original))
        g_byte_array_append(ended, (const guint8 *)"\n", 1);
    struct peer_mail before = peer_open((cbind_bytes){ended->data, ended->len}, has_cr);
    g_byte_array_free(ended, TRUE);
    struct peer_mail after = peer_open(spliced, has_cr);
    const char *problem = "no part changed";
    if (before.leaves->len != after.leaves->len)
        problem = "the number of parts changed";
    size_t changed = 0;
    for (size_t i = 0; before.leaves->len == after.leaves->len && i < after.leaves->len; i++) {
        cbind_bytes old = peer_range(&before, i);
        if (peer_same_bytes(old, peer_range(&after, i)) ||
            (lines_are_fragile(old) && peer_decodes_alike(&before, &after, i)))
            continue;
        problem = changed++ ? "two parts changed" : peer_check_leaf(&before, &after, i, recoded);
    }
    peer_close(&before);
    peer_close(&after);
    return problem;
}

#endif
