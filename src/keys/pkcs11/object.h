/* Key objects in a token. All calls take an entered session. */
#ifndef KEYS_PKCS11_OBJECT_H
#define KEYS_PKCS11_OBJECT_H

#include "keys/pkcs11/session.h"

/* The one object of the class that has the URI's id and label. FAULT_NO_KEY for none or several. */
bool object_find(const struct token_session *session, CK_OBJECT_CLASS class, P11KitUri *uri,
                 CK_OBJECT_HANDLE *object, struct fault *fault);
/* The public key with a private key's id, or else the private key itself, which may tell as much.
 */
CK_OBJECT_HANDLE object_find_public_half(const struct token_session *session,
                                         CK_OBJECT_HANDLE private_key);

/* False also if the object has no such attribute. */
bool object_flag(const struct token_session *session, CK_OBJECT_HANDLE object,
                 CK_ATTRIBUTE_TYPE type);
/* The caller frees the key. */
cbind_key *object_read_public_key(const struct token_session *session, CK_OBJECT_HANDLE object,
                                  const char *signer, const char *name, struct fault *fault);

#endif
