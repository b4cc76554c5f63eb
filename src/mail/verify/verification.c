#include "mail/verify/verification.h"

#include <ctype.h>

#include "mail/message.h"

cbind_context *verification_context(struct verification *verification)
{
    if (!verification->context)
        verification->context = cbind_context_new(NULL);
    verification->lacks_memory |= !verification->context;
    return verification->context;
}

bool verification_charge(struct verification *verification, size_t size)
{
    bool fits = budget_resize(verification->options->budget, &verification->share,
                              verification->share + size);
    verification->lacks_memory |= !fits;
    return fits;
}

struct mail *verification_open(struct verification *verification, cbind_bytes message)
{
    struct mail_options options = *verification->options;
    options.context = verification_context(verification);
    if (!options.context || !verification_charge(verification, sizeof(struct mail)))
        return NULL;
    struct mail *mail = mail_open(message.data, message.size, &options);
    if (mail)
        mail->reading.shared = verification;
    else
        verification->lacks_memory = true;
    return mail;
}

static bool is_wanted(const struct verification *verification, struct key_name key)
{
    const struct key_name *keys = (const struct key_name *)verification->keys.data;
    for (size_t i = 0; i < verification->keys.size / sizeof key; i++) {
        if (strcmp(keys[i].signer, key.signer) == 0 && strcmp(keys[i].name, key.name) == 0)
            return true;
    }
    return false;
}

void verification_want_key(struct verification *verification, const cbind_signature *signature,
                           bool decides_verdict)
{
    const struct mail_options *options = verification->options;
    struct key_name key = {signature->signer, signature->key};
    if (signature->status == CBIND_STATUS_MALFORMED || verification->asks_no_dns ||
        (options->ring && cbind_keyring_has_signer(options->ring, key.signer)) ||
        is_wanted(verification, key))
        return;
    size_t limit = options->lists_contents ? CONTENTS_OTHER_KEYS_MAX : VERIFY_OTHER_KEYS_MAX;
    if (!decides_verdict && verification->other_keys++ >= limit)
        verification->is_cut_short = true;
    else if (!buffer_append(&verification->keys, &key, sizeof key))
        verification->lacks_memory = true;
}

bool verification_may_search(struct verification *verification, size_t size)
{
    size_t limit =
        verification->options->lists_contents ? CONTENTS_SEARCHES_MAX : VERIFY_SEARCHES_MAX;
    bool may = size <= VERIFY_SEARCH_SIZE_MAX && verification->searches++ < limit;
    verification->is_cut_short |= !may;
    return may;
}

void verification_release(struct verification *verification)
{
    buffer_release(&verification->keys);
    cbind_context_free(verification->context);
    if (verification->options)
        budget_record(verification->options->budget, &verification->share, 0);
}

bool verification_is_named(cbind_bytes bytes, const char *signer)
{
    size_t size = strlen(signer);
    const uint8_t *end = span_end(bytes);
    for (const uint8_t *at = bytes.data; (at = find_byte(at, end, '@')) < end;) {
        const uint8_t *domain = ++at;
        while (at < end && (isalnum(*at) || *at == '-' || *at == '.'))
            at++;
        const uint8_t *last = at > domain && at[-1] == '.' ? at - 1 : at; /* a full stop */
        if ((size_t)(last - domain) < size)
            continue;
        const uint8_t *tail = last - size;
        if ((tail == domain || tail[-1] == '.') && span_is(span(tail, last), signer))
            return true;
    }
    return false;
}

bool verification_is_named_as_author(const struct header *header, const char *signer)
{
    /* Mailman uses the second or third, Google Groups and Sympa the fourth. See also RFC 9057. */
    static const char *const names[] = {"from", "reply-to", "cc", "x-original-from", "author"};
    for (size_t i = 0; i < header->count; i++) {
        const struct field *field = header_field(header, i);
        for (size_t k = 0; k < COUNT_OF(names); k++) {
            if (span_is(field->name, names[k]) && verification_is_named(field->value, signer))
                return true;
        }
    }
    return false;
}
