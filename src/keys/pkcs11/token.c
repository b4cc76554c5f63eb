#include "keys/pkcs11/token.h"

#include <openssl/sha.h>
#include <pthread.h>
#include <stdlib.h>

#include "keys/keyfile.h"
#include "keys/pkcs11/login.h"
#include "keys/pkcs11/object.h"
#include "lib/crypto.h"
#include "util/log.h"
#include "util/span.h"

#define TEST_WAIT_SECONDS 2

struct token_key {
    P11KitUri *uri;
    struct module_list modules;
    cbind_key *public_key;
    pthread_t tester;
    bool is_testing; /* `tester` has not been joined */

    pthread_mutex_t lock; /* for all below */
    struct pin pin;
    struct token_session session;
    CK_OBJECT_HANDLE object;
    bool login_per_signature;
    struct fault trouble; /* why the last signature failed */
};

static bool is_same_key(const cbind_key *a, const cbind_key *b)
{
    return span_equal(cbind_key_spki(a), cbind_key_spki(b));
}

static bool other_key_fault(struct fault *fault)
{
    return fault_set(fault, FAULT_NO_KEY, "the token holds another key than the one expected");
}

/* Comes before the login, so that a different token with the same label never gets the PIN. */
static bool check_public_key(const struct token_key *key, struct fault *fault)
{
    CK_OBJECT_HANDLE object;
    if (!object_find(&key->session, CKO_PUBLIC_KEY, key->uri, &object, fault))
        return true;
    cbind_key *shown =
        object_read_public_key(&key->session, object, cbind_key_signer(key->public_key),
                               cbind_key_name(key->public_key), fault);
    bool differs = shown && !is_same_key(shown, key->public_key);
    cbind_key_free(shown);
    return !differs || other_key_fault(fault);
}

static bool find_private_key(struct token_key *key, struct fault *fault)
{
    if (!token_login(&key->session, CKU_USER, &key->pin, fault) ||
        !object_find(&key->session, CKO_PRIVATE_KEY, key->uri, &key->object, fault))
        return false;
    key->login_per_signature = object_flag(&key->session, key->object, CKA_ALWAYS_AUTHENTICATE);
    return true;
}

/* PKCS#11 gives each of these signatures in the form that COSE wants (RFC 9053, RFC 8230). */
static bool sign_in_session(struct token_key *key, cbind_bytes input,
                            cbind_raw_signature *signature, struct fault *fault)
{
    CK_RSA_PKCS_PSS_PARAMS pss = {CKM_SHA256, CKG_MGF1_SHA256, SHA256_DIGEST_LENGTH};
    CK_MECHANISM mechanism = {.mechanism = CKM_EDDSA};
    uint8_t digest[SHA256_DIGEST_LENGTH];
    cbind_algorithm algorithm = cbind_key_algorithm(key->public_key);
    /* More tokens can sign a digest than can make one. */
    if (algorithm != CBIND_ALGORITHM_ED25519) {
        if (!SHA256(input.data, input.size, digest))
            return fault_no_memory(fault);
        input = (cbind_bytes){digest, sizeof digest};
        mechanism = algorithm == CBIND_ALGORITHM_ES256
                        ? (CK_MECHANISM){.mechanism = CKM_ECDSA}
                        : (CK_MECHANISM){CKM_RSA_PKCS_PSS, &pss, sizeof pss};
    }
    const struct token_session *session = &key->session;
    CK_ULONG size = sizeof signature->data;
    bool ok = p11kit_check(session->functions->C_SignInit(session->handle, &mechanism, key->object),
                           "sign", fault) &&
              (!key->login_per_signature ||
               token_login(session, CKU_CONTEXT_SPECIFIC, &key->pin, fault)) &&
              p11kit_check(session->functions->C_Sign(session->handle, (CK_BYTE *)input.data,
                                                      input.size, signature->data, &size),
                           "sign", fault);
    signature->size = smaller(size, sizeof signature->data);
    return ok;
}

/* A handle may come to mean another key, and a token may show no public key to compare. */
static bool check_signature(const struct token_key *key, cbind_context *context, cbind_bytes input,
                            const cbind_raw_signature *signature, struct fault *fault)
{
    cbind_error error;
    bool is_genuine = false;
    if (!cbind_crypto_verify(context, key->public_key, input,
                             (cbind_bytes){signature->data, signature->size}, &is_genuine, &error))
        return fault_from_library(fault, &error);
    return is_genuine || other_key_fault(fault);
}

/* Keeps the entered session for later if all went well. */
static bool end_use(struct token_key *key, bool ok)
{
    if (ok)
        token_session_leave(&key->session);
    else
        token_session_close(&key->session);
    return ok;
}

static bool sign_or_reconnect(struct token_key *key, cbind_context *context, cbind_bytes input,
                              cbind_raw_signature *signature, bool is_new, struct fault *fault)
{
    if (token_session_enter(&key->session) &&
        end_use(key, sign_in_session(key, input, signature, fault) &&
                         check_signature(key, context, input, signature, fault)))
        return true;
    return token_session_open(&key->session, &key->modules, key->uri, is_new, fault) &&
           end_use(key, check_public_key(key, fault) && find_private_key(key, fault) &&
                            sign_in_session(key, input, signature, fault) &&
                            check_signature(key, context, input, signature, fault));
}

/* Logs changes only, however many requests fail. */
static void note_state(struct token_key *key, const struct fault *trouble)
{
    bool failed = trouble->code != FAULT_NONE;
    if (trouble->code != key->trouble.code)
        log_event(failed ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "token", "signer",
                  cbind_key_signer(key->public_key), "key", cbind_key_name(key->public_key),
                  "state", failed ? "unavailable" : "available", "message",
                  failed ? trouble->message : NULL, NULL);
    key->trouble = *trouble;
}

bool token_key_sign(struct token_key *key, cbind_context *context, cbind_bytes input,
                    cbind_raw_signature *signature, struct fault *fault)
{
    struct fault cause = {0};
    pthread_mutex_lock(&key->lock);
    bool ok = sign_or_reconnect(key, context, input, signature, false, &cause);
    note_state(key, ok ? &(struct fault){0} : &cause);
    pthread_mutex_unlock(&key->lock);
    return ok || fault_set(fault, FAULT_BUSY, "%s", cause.message);
}

/* Finds a wrong PIN, a missing mechanism or halves that do not match before a request does. */
static void *test_signing(void *arg)
{
    struct token_key *key = arg;
    cbind_context *context = cbind_context_new(NULL);
    cbind_raw_signature signature = {0};
    struct fault fault = {0};
    pthread_mutex_lock(&key->lock);
    bool ok = context ? sign_or_reconnect(key, context, span_of_string("cbind self-test"),
                                          &signature, true, &fault)
                      : fault_no_memory(&fault);
    note_state(key, ok ? &(struct fault){0} : &fault);
    pthread_mutex_unlock(&key->lock);
    cbind_context_free(context);
    return NULL;
}

/* A token that is slow must not keep the other keys from loading, so its test may end later. */
static bool test_key(struct token_key *key, bool may_be_away, struct fault *fault)
{
    if (pthread_create(&key->tester, NULL, test_signing, key) != 0)
        return fault_no_memory(fault);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += TEST_WAIT_SECONDS;
    key->is_testing = pthread_timedjoin_np(key->tester, NULL, &deadline) != 0;
    if (key->is_testing || key->trouble.code == FAULT_NONE ||
        (may_be_away && key->trouble.code == FAULT_BUSY))
        return true;
    *fault = key->trouble;
    return false;
}

static bool fetch_public_key(struct token_key *key, const struct key_spec *spec, bool will_sign,
                             struct fault *fault)
{
    if (!token_session_open(&key->session, &key->modules, key->uri, true, fault))
        return false;
    CK_OBJECT_HANDLE object;
    bool is_shown = object_find(&key->session, CKO_PUBLIC_KEY, key->uri, &object, fault);
    if ((is_shown && !will_sign) || find_private_key(key, fault)) {
        if (!is_shown)
            object = object_find_public_half(&key->session, key->object);
        key->public_key =
            object_read_public_key(&key->session, object, spec->signer, spec->name, fault);
    }
    return end_use(key, key->public_key != NULL);
}

void token_key_free(struct token_key *key)
{
    if (!key)
        return;
    if (key->is_testing)
        pthread_join(key->tester, NULL);
    if (token_session_enter(&key->session))
        token_session_close(&key->session);
    module_list_release(&key->modules);
    buffer_wipe(&key->pin.text);
    cbind_key_free(key->public_key);
    if (key->uri)
        p11kit.uri_free(key->uri);
    free(key);
}

static bool read_settings(struct token_key *key, const struct key_spec *spec, struct fault *fault)
{
    key->uri = p11kit_parse_uri(spec->pkcs11, fault);
    if (!key->uri)
        return false;
    if (spec->file)
        key->public_key = keyfile_read(spec, KEYFILE_VERIFY, fault);
    else if (!spec->signer || !spec->name)
        return fault_set(fault, FAULT_BAD_REQUEST, "a key in a token needs %s",
                         spec->prompt ? "--signer and --key" : "\"signer\" and \"name\"");
    return (!spec->file || key->public_key) && pin_read(&key->pin, spec, key->uri, fault) &&
           module_list_find(&key->modules, key->uri, fault);
}

/* Does not speak to the token yet. */
static struct token_key *new_key(const struct key_spec *spec, struct fault *fault)
{
    struct token_key *key = malloc(sizeof *key);
    if (!key) {
        fault_no_memory(fault);
        return NULL;
    }
    *key = (struct token_key){.lock = PTHREAD_MUTEX_INITIALIZER};
    if (read_settings(key, spec, fault))
        return key;
    token_key_free(key);
    return NULL;
}

struct token_key *token_key_open(const struct key_spec *spec, struct fault *fault)
{
    struct token_key *key = new_key(spec, fault);
    /* The command signs once anyway, and a test could cost its user a second touch of the token. */
    if (key && (key->public_key || fetch_public_key(key, spec, true, fault)) &&
        (spec->prompt || test_key(key, spec->file != NULL, fault)))
        return key;
    token_key_free(key);
    return NULL;
}

const cbind_key *token_key_public(const struct token_key *key)
{
    return key->public_key;
}

cbind_key *token_read_public_key(const struct key_spec *spec, struct fault *fault)
{
    struct token_key *key = new_key(spec, fault);
    if (!key)
        return NULL;
    bool ok = key->public_key || fetch_public_key(key, spec, false, fault);
    cbind_key *public_key = ok ? cbind_key_ref(key->public_key) : NULL;
    token_key_free(key);
    return public_key;
}
