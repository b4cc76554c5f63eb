/* A session with the one token that a URI names. */
#ifndef KEYS_PKCS11_SESSION_H
#define KEYS_PKCS11_SESSION_H

#include "keys/pkcs11/module.h"

/* A zeroed one is closed. It serves one thread at a time. */
struct token_session {
    struct module *module; /* NULL while closed */
    unsigned generation;
    CK_FUNCTION_LIST *functions;
    CK_SLOT_ID slot;
    CK_SESSION_HANDLE handle;
};

/*
 * On success the session is entered: use it, then leave or close it. FAULT_BUSY if the token is
 * not there. `at_once` is as for module_reset. The list shrinks to the token's module, so that a
 * later search for it disturbs no other.
 */
bool token_session_open(struct token_session *session, struct module_list *modules, P11KitUri *uri,
                        bool at_once, struct fault *fault);
/* False if the session is closed, or ended when its module was reset. */
bool token_session_enter(struct token_session *session);
void token_session_leave(struct token_session *session);
/* Takes an entered session. */
void token_session_close(struct token_session *session);

#endif
