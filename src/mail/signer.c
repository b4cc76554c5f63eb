#include "mail/signer.h"

#include "util/span.h"

/* NULL where only a top-level domain is left. */
static const char *parent_of(const char *domain)
{
    const char *dot = strchr(domain, '.');
    return dot && strchr(dot + 1, '.') ? dot + 1 : NULL;
}

/* The next domain up that may speak for this one, or NULL. */
static const char *next_signer(const char *domain, const cbind_keyring *ring)
{
    if (!cbind_signer_valid(domain, strlen(domain)) ||
        (ring && cbind_keyring_has_signer(ring, domain)))
        return NULL;
    return parent_of(domain);
}

bool signer_speaks_for(const char *signer, const char *domain, const cbind_keyring *ring)
{
    while (domain && strcmp(signer, domain) != 0)
        domain = next_signer(domain, ring);
    return domain != NULL;
}

static bool is_made_for(const cbind_signature *signature, const char *domain)
{
    cbind_bytes uri = signature->context;
    const uint8_t *at_sign = uri.size > 0 ? memrchr(uri.data, '@', uri.size) : NULL;
    return at_sign && span_equal(span(at_sign + 1, span_end(uri)), span_of_string(domain));
}

/* A damaged signature has no claims, but its block's second header still names a signer. */
static const char *named_signer(const cbind_signature *signature)
{
    if (signature->status != CBIND_STATUS_MALFORMED)
        return signature->signer;
    const cbind_segment *block = signature->segment;
    return block && block->header_count > 1 ? block->headers[1].value : NULL;
}

const char *signer_of_signature(const cbind_signature *signature, const char *domain,
                                const cbind_keyring *ring)
{
    const char *signer = named_signer(signature);
    if (!signer || strcmp(signer, domain) == 0)
        return signer;
    bool fits = signature->status == CBIND_STATUS_MALFORMED || is_made_for(signature, domain);
    return fits && signer_speaks_for(signer, domain, ring) ? signer : NULL;
}

/* For a signer whose first key does not sign for subdomains. */
static const cbind_key *find_later_key(const char *signer, const cbind_keyring *ring,
                                       const cbind_keyring *subdomain_keys)
{
    const cbind_key *key = NULL;
    for (size_t i = 0; !key && i < cbind_keyring_count(subdomain_keys); i++) {
        const cbind_key *candidate = cbind_keyring_at(subdomain_keys, i);
        if (strcmp(cbind_key_signer(candidate), signer) == 0)
            key = cbind_keyring_signing_key(ring, signer, cbind_key_name(candidate));
    }
    return key;
}

const cbind_key *signer_parent_key(const char *domain, const char *name, const cbind_keyring *ring,
                                   const cbind_keyring *subdomain_keys)
{
    if (!ring || !subdomain_keys || cbind_keyring_count(subdomain_keys) == 0)
        return NULL;
    const char *signer = next_signer(domain, ring);
    while (signer && !cbind_keyring_has_signer(subdomain_keys, signer))
        signer = next_signer(signer, ring);
    const cbind_key *key = signer ? cbind_keyring_signing_key(ring, signer, name) : NULL;
    if (!key)
        return NULL;
    const cbind_key *listed;
    if (cbind_keyring_find(subdomain_keys, signer, cbind_key_name(key), &listed) == CBIND_KEY_FOUND)
        return key;
    return name ? NULL : find_later_key(signer, ring, subdomain_keys);
}
