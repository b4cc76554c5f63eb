/*
 * libcbind: content binding blocks (draft-condrey-content-binding-00) and their signatures.
 *
 * The library does no I/O, keeps no global state and never exits. Text is UTF-8.
 *
 * Errors:    a function that takes a cbind_error returns false or NULL on failure and fills it
 *            in. The pointer may be NULL. An object whose feed or finish failed can only be freed.
 * Ownership: *_new results belong to the caller; *_free accepts NULL. A const pointer that an
 *            object returns is borrowed until that object is freed. Arguments are not kept,
 *            unless the comment says so.
 * Threads:   keys and filled keyrings may be shared. Any other object serves one thread at a time.
 * Options:   zero the struct, then set what you need. Zero selects the default of each field, and
 *            the reserved fields, which let later releases add options, must stay zero.
 */
#ifndef CBIND_H
#define CBIND_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define CBIND_API __attribute__((visibility("default")))
#else
#define CBIND_API
#endif

#define CBIND_START_LINE "-----BEGIN CONTENT BINDING-----"
#define CBIND_END_LINE "-----END CONTENT BINDING-----"
#define CBIND_SIGNATURE_TYPE "application/vnd.cbind.signature+cose"
#define CBIND_DIGEST_SIZE 32
#define CBIND_SIGNER_MAX 253
#define CBIND_KEY_NAME_MAX 63
#define CBIND_RAW_SIGNATURE_MAX 2048
#define CBIND_WORDS_TEXT_MAX 262144    /* bytes; a longer text gets no "words" label */
#define CBIND_RECOVER_TEXT_MAX 8388608 /* bytes that a recovery takes */

CBIND_API const char *cbind_version(void);

/* ---- Errors, limits, bytes ---- */

typedef enum {
    CBIND_OK,
    CBIND_E_ARGUMENT,
    CBIND_E_TOO_LARGE,
    CBIND_E_INVALID_UTF8,
    CBIND_E_UNCLOSED_BLOCK,
    CBIND_E_UNSIGNED_TEXT,
    CBIND_E_KEY,          /* not a usable key; the message says what it is instead */
    CBIND_E_FORM_MISSING, /* the document was read without the digest that this call needs */
    CBIND_E_STOPPED,      /* a callback returned false */
    CBIND_E_MEMORY,
    CBIND_E_INTERNAL /* OpenSSL or ICU failed */
} cbind_code;

typedef struct {
    cbind_code code;
    char message[256]; /* printable ASCII; never quotes the text */
} cbind_error;

/* Past a limit the whole call fails with CBIND_E_TOO_LARGE: a limit never changes a parse. */
typedef struct {
    size_t block;      /* bytes in a block: 16 MiB */
    size_t headers;    /* in a block: 256 */
    size_t segments;   /* 10,000 */
    size_t warnings;   /* 10,000 */
    size_t signatures; /* 16 */
    size_t combining;  /* combining characters in a row: 4,096 */
    size_t reserved[4];
} cbind_limits;

/* Replaces each zero with its default. */
CBIND_API void cbind_limits_resolve(cbind_limits *limits);

typedef struct {
    const uint8_t *data;
    size_t size;
} cbind_bytes;

/* Takes output, borrowed for the call. Returning false ends the work with CBIND_E_STOPPED. */
typedef bool (*cbind_write_fn)(void *arg, const void *data, size_t size);

/* ---- Parser ---- */

/* Both strings are printable ASCII, so they hold no NUL. */
typedef struct {
    const char *name;
    const char *value;
} cbind_header;

typedef enum { CBIND_SEGMENT_TEXT, CBIND_SEGMENT_BLOCK, CBIND_SEGMENT_REJECTED } cbind_segment_kind;

typedef enum {
    CBIND_REJECT_NONE,
    CBIND_REJECT_UNCLOSED,
    CBIND_REJECT_NESTED_START,
    CBIND_REJECT_NON_ASCII_HEADER,
    CBIND_REJECT_INVALID_BASE64,
    CBIND_REJECT_TRUNCATED_BASE64
} cbind_rejection;

typedef struct {
    cbind_segment_kind kind;
    cbind_rejection reason; /* of a rejected region */
    uint64_t offset;
    uint64_t size;
    uint64_t line; /* from 1; blocks and rejected regions only */
    const cbind_header *headers;
    size_t header_count;
    const uint8_t *payload; /* decoded; set only during a parser's segment callback */
    size_t payload_size;
} cbind_segment;

typedef enum {
    CBIND_WARNING_NO_BLANK_BEFORE,
    CBIND_WARNING_NO_BLANK_AFTER,
    CBIND_WARNING_LOOKALIKE_DELIMITER,
    CBIND_WARNING_UNSIGNED_TEXT /* added by cbind_sign with allow_unsigned */
} cbind_warning_code;

typedef struct {
    cbind_warning_code code;
    uint64_t line;
} cbind_warning;

typedef enum {
    CBIND_ROLE_TEXT,      /* includes rejected regions and the line ends around them */
    CBIND_ROLE_SEPARATOR, /* up to two line ends on each side of a block */
    CBIND_ROLE_BLOCK
} cbind_role;

/*
 * Any callback may be NULL; one that returns false stops the parse. Arguments are borrowed for
 * the call. `bytes` sees every input byte once, in order, and a segment follows its bytes.
 */
typedef struct {
    bool (*bytes)(void *arg, cbind_role role, const uint8_t *data, size_t size);
    bool (*segment)(void *arg, const cbind_segment *segment);
    bool (*warning)(void *arg, const cbind_warning *warning);
    void *arg;
} cbind_handler;

/* A push parser for any bytes. It holds only an open block, and any split gives one result. */
typedef struct cbind_parser cbind_parser;

/* Copies the handler and the limits, which may be NULL. */
CBIND_API cbind_parser *cbind_parser_new(const cbind_handler *handler, const cbind_limits *limits,
                                         cbind_error *error);
CBIND_API bool cbind_parser_feed(cbind_parser *parser, const void *data, size_t size,
                                 cbind_error *error);
CBIND_API bool cbind_parser_finish(cbind_parser *parser, cbind_error *error);
/* The heap that the parser holds now, for callers that keep a budget. */
CBIND_API size_t cbind_parser_memory(const cbind_parser *parser);
CBIND_API void cbind_parser_free(cbind_parser *parser);

/* ---- Forms ---- */

/* The values are bits, so that a set of forms fits one `unsigned`. */
typedef enum {
    CBIND_FORM_CANONICAL = 1, /* the draft's section 4.5: takes any bytes */
    CBIND_FORM_EXACT = 2,     /* canonical, less a leading U+FEFF, in NFC */
    CBIND_FORM_RELAXED = 4,   /* exact, with white space folded */
    CBIND_FORM_WORDS = 8      /* exact, with only the words and their quote depth kept */
} cbind_form;

/*
 * Streams text into one form. It knows nothing of blocks: feed it text alone. Its output lags
 * behind, and is complete only after finish.
 */
typedef struct cbind_former cbind_former;

/* Feed and finish fail with CBIND_E_INVALID_UTF8, _TOO_LARGE, _STOPPED or _MEMORY. */
CBIND_API cbind_former *cbind_former_new(cbind_form form, const cbind_limits *limits,
                                         cbind_write_fn write, void *arg, cbind_error *error);
CBIND_API bool cbind_former_feed(cbind_former *former, const void *data, size_t size,
                                 cbind_error *error);
CBIND_API bool cbind_former_finish(cbind_former *former, cbind_error *error);
CBIND_API void cbind_former_free(cbind_former *former);

/* ---- Keys ---- */

/* The values are COSE's. A signature that says -9 or -19 (RFC 9864) is reported as -7 or -8. */
typedef enum {
    CBIND_ALGORITHM_NONE = 0,
    CBIND_ALGORITHM_ES256 = -7,
    CBIND_ALGORITHM_ED25519 = -8,
    CBIND_ALGORITHM_PS256 = -37
} cbind_algorithm;

/* A public or private key with its signer and name. Immutable and reference-counted. */
typedef struct cbind_key cbind_key;

/* A key name is one label, [a-z0-9-]{1,63}; a signer is a DNS name of such labels. */
CBIND_API bool cbind_key_name_valid(const char *name, size_t size);
CBIND_API bool cbind_signer_valid(const char *signer, size_t size);

CBIND_API cbind_key *cbind_key_generate(cbind_algorithm algorithm, const char *signer,
                                        const char *name, cbind_error *error);
/*
 * Reads a private or public key in PEM. `signer` and `name` may be NULL where `Signer:` and `Key:`
 * lines stand above the PEM text; where both are given, the arguments win. The text must hold
 * just one key, not encrypted.
 */
CBIND_API cbind_key *cbind_key_from_pem(const void *pem, size_t size, const char *signer,
                                        const char *name, cbind_error *error);
/* Reads a DER SubjectPublicKeyInfo. */
CBIND_API cbind_key *cbind_key_from_spki(const void *der, size_t size, const char *signer,
                                         const char *name, cbind_error *error);
/* Both write the `Signer:` and `Key:` lines, then the PEM text. */
CBIND_API bool cbind_key_write_private(const cbind_key *key, cbind_write_fn write, void *arg,
                                       cbind_error *error);
CBIND_API bool cbind_key_write_public(const cbind_key *key, cbind_write_fn write, void *arg,
                                      cbind_error *error);
/* The public half as a DER SubjectPublicKeyInfo. */
CBIND_API cbind_bytes cbind_key_spki(const cbind_key *key);
CBIND_API const char *cbind_key_signer(const cbind_key *key);
CBIND_API const char *cbind_key_name(const cbind_key *key);
CBIND_API cbind_algorithm cbind_key_algorithm(const cbind_key *key);
CBIND_API bool cbind_key_is_private(const cbind_key *key);
/* Adds a reference, which cbind_key_free drops. The last one wipes the secret. */
CBIND_API cbind_key *cbind_key_ref(const cbind_key *key);
CBIND_API void cbind_key_free(cbind_key *key);

typedef enum {
    CBIND_KEY_FOUND,
    CBIND_KEY_UNKNOWN,
    CBIND_KEY_REVOKED,
    CBIND_KEY_TEMPERROR
} cbind_key_state;

/* With CBIND_KEY_FOUND it sets *key, which must outlive the cbind_verify call. */
typedef cbind_key_state (*cbind_find_key_fn)(const void *arg, const char *signer, const char *name,
                                             const cbind_key **key);

/* Keys by signer and name. A look-up takes constant time. */
typedef struct cbind_keyring cbind_keyring;

CBIND_API cbind_keyring *cbind_keyring_new(cbind_error *error);
/*
 * Takes a reference. The same key may come twice, and its private half is kept; another key under
 * the same signer and name is CBIND_E_KEY.
 */
CBIND_API bool cbind_keyring_add(cbind_keyring *ring, const cbind_key *key, cbind_error *error);
/* The same, but a public key then counts as private here: its private half is kept elsewhere. */
CBIND_API bool cbind_keyring_add_signing(cbind_keyring *ring, const cbind_key *key,
                                         cbind_error *error);
/* Withdraws a name, whether its key is added before, after or never. */
CBIND_API bool cbind_keyring_revoke(cbind_keyring *ring, const char *signer, const char *name,
                                    cbind_error *error);
/* A cbind_find_key_fn whose `ring` is a cbind_keyring. */
CBIND_API cbind_key_state cbind_keyring_find(const void *ring, const char *signer, const char *name,
                                             const cbind_key **key);
/* The first private, unrevoked key that matches, or NULL. A NULL signer or name matches any. */
CBIND_API const cbind_key *cbind_keyring_signing_key(const cbind_keyring *ring, const char *signer,
                                                     const char *name);
/* True also when all of the signer's keys are revoked. */
CBIND_API bool cbind_keyring_has_signer(const cbind_keyring *ring, const char *signer);
/* The keys in the order added, revoked ones too: cbind_keyring_find tells those apart. */
CBIND_API size_t cbind_keyring_count(const cbind_keyring *ring);
CBIND_API const cbind_key *cbind_keyring_at(const cbind_keyring *ring, size_t index);
CBIND_API void cbind_keyring_free(cbind_keyring *ring);

/* ---- Documents ---- */

/* One thread's fetched algorithms and reusable OpenSSL state. Make one and keep it. */
typedef struct cbind_context cbind_context;

CBIND_API cbind_context *cbind_context_new(cbind_error *error);
CBIND_API void cbind_context_free(cbind_context *context);

typedef struct {
    cbind_limits limits;
    /*
     * The forms to digest, as cbind_form bits; 0 digests none. To verify a stream that is read only
     * once, ask for exact and relaxed: up to 32 KiB are digested only in the form that is used.
     * With CBIND_FORM_WORDS as well, a signature gets the "words" label, for cbind_recover.
     */
    unsigned forms;
    bool check_utf8;        /* fill in cbind_summary.utf8 */
    cbind_handler observer; /* sees the parse as well */
    void *reserved[4];
} cbind_document_options;

/* What one pass over a stream leaves: its layout, digests and signatures, but not its text. */
typedef struct cbind_document cbind_document;

typedef struct {
    uint64_t size;
    uint64_t covered;   /* bytes before the first block and its separator; with no block, all */
    bool utf8;          /* the whole stream; needs check_utf8 */
    bool unclosed;      /* it ends inside a block, which would swallow an appended one */
    bool unsigned_text; /* more than white space and blocks follows the first block */
    uint64_t canonical_size; /* these two need CBIND_FORM_CANONICAL */
    uint8_t canonical_sha256[CBIND_DIGEST_SIZE];
    const cbind_segment *segments;
    size_t segment_count;
    const cbind_warning *warnings;
    size_t warning_count;
    size_t block_count;
    size_t signature_count;
} cbind_summary;

/*
 * The context must outlive the document. NULL options digest the exact and relaxed forms.
 * Text that has no exact form (not UTF-8, too many combining characters) fails only the later call
 * that needs that form.
 */
CBIND_API cbind_document *cbind_document_new(cbind_context *context,
                                             const cbind_document_options *options,
                                             cbind_error *error);
CBIND_API bool cbind_document_feed(cbind_document *document, const void *data, size_t size,
                                   cbind_error *error);
CBIND_API bool cbind_document_finish(cbind_document *document, cbind_error *error);
/* The heap that the document holds now, for callers that keep a budget. */
CBIND_API size_t cbind_document_memory(const cbind_document *document);
CBIND_API void cbind_document_free(cbind_document *document);

/* Everything below takes a finished document. */
CBIND_API const cbind_summary *cbind_document_summary(const cbind_document *document);

/* ---- Writing blocks ---- */

/* CBIND_E_ARGUMENT for a header outside the grammar, or whose value is empty or ends in a space. */
CBIND_API bool cbind_header_check(const cbind_header *header, cbind_error *error);

/*
 * Writes the bytes to append to the document: a separator, the block and one LF. Writes nothing
 * when it refuses: CBIND_E_ARGUMENT, _UNCLOSED_BLOCK, or _TOO_LARGE if the result would not parse
 * within the document's limits.
 */
CBIND_API bool cbind_bind(const cbind_document *document, const cbind_header *headers,
                          size_t header_count, cbind_bytes payload, cbind_write_fn write, void *arg,
                          cbind_error *error);

typedef struct {
    cbind_form form;     /* exact (the default) or relaxed */
    bool allow_unsigned; /* text behind the first block adds a warning and is no error */
    int64_t created;     /* Unix seconds; 0 is now */
    int64_t expires;     /* Unix seconds; 0 is never */
    cbind_bytes context; /* the `sub` claim, in UTF-8; NULL data is none */
    cbind_bytes mail;    /* the "mail" label's value, as one encoded CBOR item; NULL data is none */
    const cbind_header *headers; /* follow Type and Signer */
    size_t header_count;
    void *reserved[4];
} cbind_sign_options;

/*
 * Like cbind_bind, for a signature by a private key. Options may be NULL. It also refuses with
 * CBIND_E_INVALID_UTF8, _UNSIGNED_TEXT, _KEY and _FORM_MISSING.
 */
CBIND_API bool cbind_sign(cbind_document *document, const cbind_key *key,
                          const cbind_sign_options *options, cbind_write_fn write, void *arg,
                          cbind_error *error);

/* ---- cbind_sign in three steps, for a private key that is kept elsewhere ---- */

/* A signature block that lacks only its signature. */
typedef struct cbind_signing cbind_signing;

/*
 * Step 1 needs only the public key. It takes the options of cbind_sign and refuses as that does.
 * The document must outlive the result; the key and the options need not.
 */
CBIND_API cbind_signing *cbind_sign_prepare(cbind_document *document, const cbind_key *key,
                                            const cbind_sign_options *options, cbind_error *error);
/* The bytes to be signed: the Sig_structure of RFC 9052 section 4.4, not hashed. */
CBIND_API cbind_bytes cbind_signing_input(const cbind_signing *signing);
CBIND_API void cbind_signing_free(cbind_signing *signing);

/* As COSE carries it. For ES256 that is r and s in 32 bytes each (RFC 9053 section 2.1). */
typedef struct {
    size_t size;
    uint8_t data[CBIND_RAW_SIGNATURE_MAX];
} cbind_raw_signature;

/*
 * For a holder of keys that does not trust step 1. CBIND_E_ARGUMENT unless `input` is a well-formed
 * Sig_structure whose protected header names this key's signer, name and algorithm.
 */
CBIND_API bool cbind_signing_input_check(const cbind_key *key, cbind_bytes input,
                                         cbind_error *error);

/* Step 2 signs whatever bytes it is given. CBIND_E_KEY unless the key is private. */
CBIND_API bool cbind_key_sign(cbind_context *context, const cbind_key *key, cbind_bytes input,
                              cbind_raw_signature *signature, cbind_error *error);

/*
 * Step 3 writes what cbind_sign would. It does not verify the raw signature, but one whose size
 * does not fit the key is CBIND_E_ARGUMENT.
 */
CBIND_API bool cbind_sign_complete(cbind_signing *signing, cbind_bytes signature,
                                   cbind_write_fn write, void *arg, cbind_error *error);

/* ---- Verifying ---- */

typedef enum {
    CBIND_STATUS_UNCHECKED, /* before cbind_verify */
    CBIND_STATUS_MALFORMED,
    CBIND_STATUS_WRONG_SIGNER,
    CBIND_STATUS_TEMPERROR,
    CBIND_STATUS_UNKNOWN_KEY,
    CBIND_STATUS_REVOKED,
    CBIND_STATUS_BAD_SIGNATURE,
    CBIND_STATUS_MODIFIED,
    CBIND_STATUS_EXPIRED,
    CBIND_STATUS_WRONG_CONTEXT,
    CBIND_STATUS_PASS
} cbind_status;

typedef enum {
    CBIND_VERDICT_NONE,
    CBIND_VERDICT_UNKNOWN,
    CBIND_VERDICT_FAIL,
    CBIND_VERDICT_TEMPERROR,
    CBIND_VERDICT_PARTIAL,
    CBIND_VERDICT_PASS
} cbind_verdict;

/*
 * What a signature block claims: believe it only when its status is CBIND_STATUS_PASS. A malformed
 * one has that status from the start, and only `block`, `segment` and `problem` are set.
 */
typedef struct {
    size_t block; /* from 1, among all blocks */
    const cbind_segment *segment;
    cbind_status status;
    const char *problem; /* why it does not pass, in a few fixed words; else NULL */
    const char *signer;
    const char *key;
    cbind_algorithm algorithm;
    cbind_form form;
    int64_t created;
    bool has_expires;
    int64_t expires;
    cbind_bytes context; /* NULL data when absent */
    cbind_bytes mail;    /* one encoded CBOR item; NULL data when absent */
} cbind_signature;

/* `index` is below cbind_summary.signature_count. */
CBIND_API const cbind_signature *cbind_document_signature(const cbind_document *document,
                                                          size_t index);
/*
 * Whether that signature gives the digest of the document's text. It needs no key, and so proves
 * nothing. False too if the signature is malformed, or the document lacks its form.
 */
CBIND_API bool cbind_document_digest_matches(cbind_document *document, size_t index);

typedef struct {
    const char *signer;  /* the only signer that may pass; NULL is any */
    cbind_bytes context; /* what `sub` must be; NULL data leaves it unchecked */
    bool has_max_age;
    int64_t max_age; /* seconds */
    int64_t now;     /* Unix seconds; 0 is the clock */
    bool allow_opaque;
    bool allow_mail;
    void *reserved[4];
} cbind_verify_options;

/*
 * Sets each signature's status afresh, and the verdict. Options may be NULL. True means that there
 * is a verdict, not that it is a pass. Fails with CBIND_E_INVALID_UTF8, _TOO_LARGE, _FORM_MISSING,
 * _MEMORY or _INTERNAL.
 */
CBIND_API bool cbind_verify(cbind_document *document, cbind_find_key_fn find, const void *find_arg,
                            const cbind_verify_options *options, cbind_verdict *verdict,
                            cbind_error *error);

/* ---- Recovering signed passages from a text that was copied, quoted or typeset ---- */

typedef enum {
    CBIND_MATCH_NONE,
    CBIND_MATCH_INTACT, /* the signed form was restored */
    CBIND_MATCH_WORDS   /* only the words form holds: the same words, in another layout */
} cbind_match;

/* What had to be set aside or undone. The values are bits. */
typedef enum {
    CBIND_REPAIR_TEXT_ABOVE = 1 << 0,
    CBIND_REPAIR_TEXT_BELOW = 1 << 1,
    CBIND_REPAIR_QUOTED = 1 << 2,
    CBIND_REPAIR_INDENTED = 1 << 3,
    CBIND_REPAIR_DELIMITER = 1 << 4,
    CBIND_REPAIR_BLOCK_LINES_JOINED = 1 << 5,
    CBIND_REPAIR_BLOCK_LAYOUT = 1 << 6,
    CBIND_REPAIR_TEXT_IN_BLOCK = 1 << 7,
    CBIND_REPAIR_BLANK_LINES = 1 << 8,
    CBIND_REPAIR_WHITE_SPACE = 1 << 9,
    CBIND_REPAIR_LINE_BREAKS = 1 << 10,
    CBIND_REPAIR_SPLIT_WORDS = 1 << 11,
    CBIND_REPAIR_TYPOGRAPHY = 1 << 12
} cbind_repair;

/* A part of the input. Lines count from 1 and end at LF; `end_line` is that of the last byte. */
typedef struct {
    size_t offset;
    size_t size;
    size_t line;
    size_t end_line;
} cbind_extent;

/*
 * A signature block that was found. It has a passage only if the status is CBIND_STATUS_PASS. The
 * text of one that is expired or in the wrong context is located too, but counts as unsigned.
 */
typedef struct {
    const cbind_signature *signature; /* its `segment` has the headers, but no place in the input */
    cbind_extent block;
    size_t depth; /* the `>` marks before the block */
    cbind_match match;
    cbind_extent text; /* unless the match is none; it starts at the start of a line */
    unsigned repairs;  /* cbind_repair bits */
} cbind_finding;

typedef struct {
    size_t finding_count;
    size_t passage_count;
    /* In order: all outside the passages and their blocks that is more than white space. */
    const cbind_extent *unsigned_runs;
    size_t unsigned_count;
    bool search_limit; /* a text was not found before the work allowed for it ran out */
} cbind_recovery_summary;

typedef struct cbind_recovery cbind_recovery;

/*
 * Finds and repairs the signature blocks. The context and the text must outlive the result; the
 * limits may be NULL. CBIND_E_TOO_LARGE for more than CBIND_RECOVER_TEXT_MAX bytes, for blocks that
 * name more keys than limits.signatures, or for over four times as many blocks.
 */
CBIND_API cbind_recovery *cbind_recovery_new(cbind_context *context, cbind_bytes text,
                                             const cbind_limits *limits, cbind_error *error);
/* A document with one signature for each key that cbind_recover may ask for. */
CBIND_API const cbind_document *cbind_recovery_keys(const cbind_recovery *recovery);
/*
 * Checks each signature as cbind_verify does, and searches for its text. Call it once. True means
 * that there is a summary, not that there is a passage. Fails with CBIND_E_ARGUMENT, _MEMORY or
 * _INTERNAL.
 */
CBIND_API bool cbind_recover(cbind_recovery *recovery, cbind_find_key_fn find, const void *find_arg,
                             const cbind_verify_options *options, cbind_error *error);
/* The most heap that a recovery of so many bytes takes, for callers that keep a budget. */
CBIND_API size_t cbind_recovery_memory(size_t text_size, const cbind_limits *limits);
CBIND_API void cbind_recovery_free(cbind_recovery *recovery);

/* These three follow cbind_recover. Findings are in the order of their blocks; NULL past them. */
CBIND_API const cbind_recovery_summary *cbind_recovery_result(const cbind_recovery *recovery);
CBIND_API const cbind_finding *cbind_recovery_finding(const cbind_recovery *recovery, size_t index);
/*
 * Writes a finding's text and its block, both repaired: if the match is intact, cbind_verify gives
 * that the finding's status. CBIND_E_ARGUMENT if the match is none.
 */
CBIND_API bool cbind_recovery_write(cbind_recovery *recovery, size_t index, cbind_write_fn write,
                                    void *arg, cbind_error *error);

/* ---- Names, as the protocol spells them. The strings are static. ---- */

CBIND_API const char *cbind_segment_kind_name(cbind_segment_kind kind);
CBIND_API const char *cbind_rejection_name(cbind_rejection reason);
CBIND_API const char *cbind_warning_name(cbind_warning_code code);
CBIND_API const char *cbind_form_name(cbind_form form);
CBIND_API const char *cbind_algorithm_name(cbind_algorithm algorithm); /* Ed25519, ES256, PS256 */
CBIND_API const char *cbind_status_name(cbind_status status);
CBIND_API const char *cbind_verdict_name(cbind_verdict verdict);
CBIND_API const char *cbind_match_name(cbind_match match);
CBIND_API const char *cbind_repair_name(cbind_repair repair); /* of one bit */

#ifdef __cplusplus
}
#endif

#endif
