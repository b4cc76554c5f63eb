/* Encrypted private keys: EncryptedPrivateKeyInfo (RFC 5958 section 3) in PEM. */
#ifndef KEYS_PKCS8_H
#define KEYS_PKCS8_H

#include "util/buffer.h"
#include "util/fault.h"

bool pkcs8_is_encrypted(cbind_bytes pem);

/*
 * Both put into the empty buffer `result` the text above the key, such as its Signer: and Key:
 * lines, and then the key in its other form. Wipe the buffer after use.
 */
bool pkcs8_decrypt(cbind_bytes pem, cbind_bytes passphrase, struct buffer *result,
                   struct fault *fault);
bool pkcs8_encrypt(cbind_bytes pem, cbind_bytes passphrase, struct buffer *result,
                   struct fault *fault);

#endif
