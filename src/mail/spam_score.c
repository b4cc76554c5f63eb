#include "mail/spam_score.h"

#include <ctype.h>

#include "lib/crypto.h"
#include "mail/message.h"
#include "mail/reason.h"
#include "mail/select_part.h"
#include "mime/rfc5322.h"

/* MPART_ALT_DIFF_COUNT: the text has over this many times the different words of the HTML. */
#define WORD_RATIO 3
/* Counting stops here. A block is then under one in thirty of the words that set off the rule. */
#define WORDS_MAX ((size_t)600)
#define WORD_SLOTS ((size_t)2048)

/* Different words, each as a hash that is not 0. */
struct word_set {
    uint32_t slots[WORD_SLOTS];
    size_t count;
    uint32_t hash; /* of the word in hand, by FNV-1a */
    bool has_letter;
};

#define FNV_BASIS 2166136261U
#define FNV_PRIME 16777619U

static void end_word(struct word_set *set)
{
    uint32_t hash = set->hash | 1;
    size_t slot = (hash >> 1) % WORD_SLOTS;
    while (set->has_letter && set->slots[slot] && set->slots[slot] != hash)
        slot = (slot + 1) % WORD_SLOTS;
    if (set->has_letter && !set->slots[slot]) {
        set->slots[slot] = hash;
        set->count++;
    }
    set->hash = FNV_BASIS;
    set->has_letter = false;
}

/* As for SpamAssassin, a word needs an ASCII letter or digit. */
static void take_byte(struct word_set *set, uint8_t byte)
{
    uint8_t letter = lower_case(byte);
    if (is_space(byte)) {
        end_word(set);
        return;
    }
    set->hash = (set->hash ^ byte) * FNV_PRIME;
    set->has_letter |= (letter >= 'a' && letter <= 'z') || (byte >= '0' && byte <= '9');
}

static size_t count_text_words(cbind_bytes text)
{
    struct word_set set = {.hash = FNV_BASIS};
    for (size_t i = 0; i < text.size && set.count < WORDS_MAX; i++)
        take_byte(&set, text.data[i]);
    end_word(&set);
    return set.count;
}

/* Returns the last byte of a tag or a comment, or of an element that is not shown. */
static const uint8_t *skip_markup(const uint8_t *at, const uint8_t *end)
{
    static const char *const hidden[][2] = {
        {"<!--", "-->"}, {"<style", "</style"}, {"<script", "</script"}};
    for (size_t i = 0; i < COUNT_OF(hidden); i++) {
        if (!span_starts_any_case(span(at, end), hidden[i][0]))
            continue;
        while ((at = find_byte(at + 1, end, (uint8_t)hidden[i][1][0])) < end &&
               !span_starts_any_case(span(at, end), hidden[i][1]))
            continue;
        break;
    }
    return find_byte(at, end, '>');
}

/* Stops at `enough`. An entity may be a space or a letter; it counts as neither. */
static size_t count_html_words(cbind_bytes html, size_t enough)
{
    struct word_set set = {.hash = FNV_BASIS};
    const uint8_t *end = span_end(html);
    for (const uint8_t *at = html.data; at < end && set.count < enough; at += at < end) {
        const uint8_t *entity_end =
            *at == '&' ? memchr(at, ';', smaller((size_t)(end - at), sizeof "&thetasym;")) : NULL;
        if (entity_end) {
            at = entity_end;
        } else if (*at == '<') {
            end_word(&set);
            at = skip_markup(at, end);
        } else {
            take_byte(&set, *at);
        }
    }
    end_word(&set);
    return set.count;
}

/* Its fixed words, and its lines of Base64 at the most. */
static size_t count_block_words(const struct mail *mail, const cbind_key *key)
{
    enum { FIXED_WORDS = 8, FIXED_BYTES = 200, LINE_BYTES = 57 };
    size_t size = FIXED_BYTES + strlen(mail->author.uri) + strlen(cbind_key_signer(key)) +
                  strlen(cbind_key_name(key)) + cbind_crypto_signature_size(key);
    return FIXED_WORDS + size / LINE_BYTES + 1;
}

enum mail_reason block_raises_spam_score(const struct mail *mail, const cbind_key *key,
                                         bool *raises)
{
    *raises = false;
    const struct part *html = select_shown(&mail->tree, "text/html", NULL);
    if (!html || !mime_is_within(&mail->tree, mail->part, "multipart/alternative"))
        return MAIL_OK;
    size_t before = count_text_words(mail->content.text);
    if (before >= WORDS_MAX)
        return MAIL_OK;
    /* Our counts are near SpamAssassin's, not the same, so each side has a margin of an eighth. */
    size_t after = before + count_block_words(mail, key);
    size_t enough = (after + after / 8 + WORD_RATIO - 1) / WORD_RATIO;
    struct buffer room = {.budget = mail->options.budget};
    cbind_bytes bytes = html->content;
    enum mime_status status = content_unwrap(html->encoding, &bytes, &room);
    size_t words = count_html_words(status == MIME_OK ? bytes : html->content, enough);
    buffer_release(&room);
    *raises = words > 1 && words < enough && before - before / 8 <= WORD_RATIO * words;
    return status == MIME_NO_MEMORY ? MAIL_NO_MEMORY : MAIL_OK;
}

/* ---- Bitcoin addresses ---- */

static bool is_bitcoin_id(cbind_bytes word)
{
    return word.size >= 30 && word.size <= 35 && (word.data[0] == '1' || word.data[0] == '3') &&
           !rfc5322_has_any(word, "0OIl");
}

bool block_break_bitcoin_ids(struct buffer *block)
{
    const uint8_t *signer = span_find(span_of_buffer(block), "\nSigner: ");
    size_t line = (size_t)(find_byte(signer + 1, block->data + block->size, '\n') - block->data);
    for (size_t start = line, at = line; at < block->size; at++) {
        if (isalnum(block->data[at]))
            continue;
        if (is_bitcoin_id((cbind_bytes){block->data + start, at - start})) {
            /* Near the middle, and between two groups of four. */
            size_t cut = line + (start - line + 16) / 4 * 4;
            if (!buffer_append(block, "", 1))
                return false;
            memmove(block->data + cut + 1, block->data + cut, block->size - 1 - cut);
            block->data[cut] = '\n';
            line = cut + 1;
            at++;
        }
        start = at + 1;
        line = block->data[at] == '\n' ? start : line;
    }
    return true;
}
