#include "keys/pkcs11/login.h"

#include <openssl/sha.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "util/span.h"
#include "util/textfile.h"

/* A PIN that has been offered to a token. These last as long as the process. */
struct attempt {
    struct attempt *next;
    CK_TOKEN_INFO token;
    uint8_t pin_digest[SHA256_DIGEST_LENGTH];
    pthread_mutex_t lock; /* so that keys which share a wrong PIN do not try it side by side */
    struct fault refusal; /* zero unless the token refused it */
};

static pthread_mutex_t attempts_lock = PTHREAD_MUTEX_INITIALIZER;
static struct attempt *attempts;

/* A path, or a file: URI (RFC 7512 section 2.4). */
static const char *pin_source_path(const char *source)
{
    static const char *const schemes[] = {"file://localhost", "file://", "file:"};
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        if (span_starts(span_of_string(source), schemes[i]))
            return source + strlen(schemes[i]);
    }
    return source;
}

bool pin_read(struct pin *pin, const struct key_spec *spec, P11KitUri *uri, struct fault *fault)
{
    const char *source = p11kit.uri_get_pin_source(uri);
    const char *path = source ? pin_source_path(source) : spec->passphrase_file;
    *pin = (struct pin){.prompt = path ? NULL : spec->prompt};
    if (source && spec->passphrase_file)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "give pin-source or a passphrase file, not both");
    /* This also keeps a PIN that was put there by mistake out of the messages. */
    if (source && path[0] != '/')
        return fault_set(fault, FAULT_BAD_REQUEST, "pin-source must be a file's absolute path");
    return !path || textfile_read_passphrase(path, "PIN", spec->allow_readable, &pin->text, fault);
}

#define SAME_FIELD(a, b, field) (memcmp((a)->field, (b)->field, sizeof(a)->field) == 0)

static struct attempt *find_attempt(const CK_TOKEN_INFO *token, const struct buffer *pin)
{
    struct attempt wanted = {.token = *token, .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!SHA256(pin->data, pin->size, wanted.pin_digest))
        return NULL;
    pthread_mutex_lock(&attempts_lock);
    struct attempt *found = wanted.next = attempts;
    while (found && !(SAME_FIELD(found, &wanted, pin_digest) &&
                      SAME_FIELD(&found->token, token, serialNumber) &&
                      SAME_FIELD(&found->token, token, label)))
        found = found->next;
    if (!found && (found = malloc(sizeof *found))) {
        *found = wanted;
        attempts = found;
    }
    pthread_mutex_unlock(&attempts_lock);
    return found;
}

static bool check_login(CK_RV result, struct fault *fault)
{
    switch (result) {
    case CKR_USER_ALREADY_LOGGED_IN:
        return true;
    case CKR_PIN_INCORRECT:
    case CKR_PIN_INVALID:
    case CKR_PIN_LEN_RANGE:
        return fault_set(fault, FAULT_FORBIDDEN, "the PIN is wrong");
    case CKR_PIN_EXPIRED:
    case CKR_PIN_LOCKED:
        return fault_set(fault, FAULT_FORBIDDEN, "the token's PIN is locked or has expired");
    default:
        return p11kit_check(result, "log in", fault);
    }
}

static bool offer_pin(const struct token_session *session, CK_USER_TYPE user,
                      const CK_TOKEN_INFO *info, const struct pin *pin, struct fault *fault)
{
    struct attempt *attempt = find_attempt(info, &pin->text);
    if (!attempt)
        return fault_no_memory(fault);
    pthread_mutex_lock(&attempt->lock);
    bool ok = false;
    if (attempt->refusal.code != FAULT_NONE)
        *fault = attempt->refusal;
    else
        ok = check_login(
            session->functions->C_Login(session->handle, user, pin->text.data, pin->text.size),
            fault);
    if (!ok && fault->code == FAULT_FORBIDDEN)
        attempt->refusal = *fault;
    pthread_mutex_unlock(&attempt->lock);
    return ok;
}

static bool ask_for_pin(struct pin *pin, const CK_TOKEN_INFO *info, struct fault *fault)
{
    if (!pin->prompt)
        return fault_set(fault, FAULT_FORBIDDEN,
                         "the token needs a PIN; name its file with \"passphrase_file\"");
    cbind_bytes label = span_trim((cbind_bytes){info->label, sizeof info->label});
    char prompt[128];
    snprintf(prompt, sizeof prompt, "PIN for the token %.*s%s", (int)label.size, label.data,
             info->flags & CKF_USER_PIN_FINAL_TRY ? " (a wrong one will lock it)" : "");
    return pin->prompt(prompt, &pin->text, fault) || fault_prefix(fault, "the token needs a PIN");
}

bool token_login(const struct token_session *session, CK_USER_TYPE user, struct pin *pin,
                 struct fault *fault)
{
    CK_TOKEN_INFO info;
    if (!p11kit_check(session->functions->C_GetTokenInfo(session->slot, &info), "be read", fault))
        return false;
    bool has_pin = pin->text.size > 0;
    if (!has_pin && user == CKU_USER && !(info.flags & CKF_LOGIN_REQUIRED))
        return true;
    if (info.flags & CKF_USER_PIN_LOCKED)
        return check_login(CKR_PIN_LOCKED, fault);
    /* A restarted process has forgotten its wrong PIN, but the token has not. */
    if ((info.flags & CKF_USER_PIN_FINAL_TRY) && !pin->prompt)
        return fault_set(fault, FAULT_FORBIDDEN,
                         "one more wrong PIN would lock the token, so none from a file is tried; "
                         "sign once with a typed PIN");
    /* The reader has a keypad of its own. */
    if (!has_pin && (info.flags & CKF_PROTECTED_AUTHENTICATION_PATH))
        return check_login(session->functions->C_Login(session->handle, user, NULL, 0), fault);
    return (has_pin || ask_for_pin(pin, &info, fault)) &&
           offer_pin(session, user, &info, pin, fault);
}
