/*
 * libp11-kit, loaded at its first use. Linking it would add it and libffi to the start of every
 * command, and to the process that serves clients.
 */
#ifndef KEYS_PKCS11_P11KIT_H
#define KEYS_PKCS11_P11KIT_H

#include <p11-kit/p11-kit.h>
#include <p11-kit/uri.h>

#include "util/fault.h"

#define P11KIT_FUNCTIONS(X)                                                                        \
    X(be_quiet)                                                                                    \
    X(message)                                                                                     \
    X(strerror)                                                                                    \
    X(modules_load)                                                                                \
    X(module_load)                                                                                 \
    X(module_release)                                                                              \
    X(module_initialize)                                                                           \
    X(module_finalize)                                                                             \
    X(module_get_filename)                                                                         \
    X(module_get_flags)                                                                            \
    X(module_get_name)                                                                             \
    X(uri_new)                                                                                     \
    X(uri_free)                                                                                    \
    X(uri_parse)                                                                                   \
    X(uri_message)                                                                                 \
    X(uri_any_unrecognized)                                                                        \
    X(uri_get_attribute)                                                                           \
    X(uri_get_module_name)                                                                         \
    X(uri_get_module_path)                                                                         \
    X(uri_get_pin_source)                                                                          \
    X(uri_get_pin_value)                                                                           \
    X(uri_get_slot_id)                                                                             \
    X(uri_match_module_info)                                                                       \
    X(uri_match_slot_info)                                                                         \
    X(uri_match_token_info)

/* p11kit.NAME is p11_kit_NAME, once p11kit_parse_uri has succeeded. */
extern struct p11kit {
#define DECLARE(name) __typeof__(p11_kit_##name) *(name);
    P11KIT_FUNCTIONS(DECLARE)
#undef DECLARE
} p11kit;

/* Loads the library and parses an RFC 7512 URI. Free it with p11kit.uri_free. Faults never quote
 * it. */
P11KitUri *p11kit_parse_uri(const char *text, struct fault *fault);

/* True for CKR_OK. Otherwise FAULT_BUSY: "the token cannot ACTION: REASON". */
bool p11kit_check(CK_RV result, const char *action, struct fault *fault);

#endif
