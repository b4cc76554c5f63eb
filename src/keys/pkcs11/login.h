/* Logging in to a token. A few wrong PINs lock one, so none is tried twice. */
#ifndef KEYS_PKCS11_LOGIN_H
#define KEYS_PKCS11_LOGIN_H

#include "keys/pkcs11/session.h"
#include "keys/spec.h"

struct pin {
    struct buffer text;    /* empty until it is known; wipe it after use */
    key_prompt_fn *prompt; /* NULL if it comes from a file */
};

/* Reads the spec's passphrase file or the URI's pin-source, if there is either. */
bool pin_read(struct pin *pin, const struct key_spec *spec, P11KitUri *uri, struct fault *fault);

/*
 * Logs in to an entered session, if the token asks for that. FAULT_FORBIDDEN for a PIN that is
 * wrong, was wrong before in this process, or is from a file and would use the token's last try.
 */
bool token_login(const struct token_session *session, CK_USER_TYPE user, struct pin *pin,
                 struct fault *fault);

#endif
