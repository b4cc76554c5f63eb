/* Where a key is and how to unlock it: a `keys` entry, or the command's options. */
#ifndef KEYS_SPEC_H
#define KEYS_SPEC_H

#include "util/buffer.h"
#include "util/fault.h"

/* Asks a person for a passphrase or PIN, and puts it in the empty buffer `secret`. */
typedef bool key_prompt_fn(const char *prompt, struct buffer *secret, struct fault *fault);

/* It needs `file` or `pkcs11`. With both, the file is the public half of the key in the token. */
struct key_spec {
    const char *file;
    const char *pkcs11; /* an RFC 7512 URI */
    const char *signer;
    const char *name;
    bool file_names_win;         /* `signer` and `name` only fill in lines that the file lacks */
    bool allow_readable;         /* take the key and its passphrase file whatever their modes */
    const char *passphrase_file; /* holds an encrypted key's passphrase, or a token's PIN */
    key_prompt_fn *prompt;       /* used when one is needed and there is no such file */
};

#endif
