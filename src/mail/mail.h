/*
 * Signs and verifies one mail message, as doc/mail-format.md describes. It does no I/O.
 *
 * A message serves one thread at a time, and may move between threads together with its context.
 * Whatever it returns is borrowed until mail_free. Call the sign or the verify steps, once.
 */
#ifndef MAIL_MAIL_H
#define MAIL_MAIL_H

#include "lib/cbind.h"
#include "mime/edit.h"
#include "util/budget.h"

#define MAIL_RESULT_HEADER "Content-Binding-Result"
#define MAIL_SIGNATURE_HEADER "Cbind-Signature"
#define MAIL_CAUSE_MAX 384
#define MAIL_RESULT_MAX 960 /* a result header's value, with its NUL; it fits one line */
#define MAIL_PART_NUMBER_MAX 960
#define MAIL_ADDRESS_MAX 512
#define MAIL_EDITS_MAX 24

enum mail_reason {
    MAIL_OK, /* signed, or passes */

    /* Trouble on our side: trying later may work. See mail_reason_is_failure. */
    MAIL_NO_MEMORY,
    MAIL_INTERNAL,
    MAIL_SIGNER_UNAVAILABLE,

    /* Why mail is left unsigned, or holds no signature that could count. */
    MAIL_MALFORMED,
    MAIL_TOO_COMPLEX,
    MAIL_NO_AUTHOR,
    MAIL_SIGNED_OR_ENCRYPTED,
    MAIL_REPORT,
    MAIL_NO_TEXT,
    MAIL_UNDECODABLE,

    /* Why mail is left unsigned. */
    MAIL_NO_KEY,
    MAIL_DKIM_SIGNED,
    MAIL_ALREADY_SIGNED,
    MAIL_UNCLOSED_BLOCK,

    /* Why a verdict is not `pass`. The most serious come first. */
    MAIL_NO_SIGNATURE,
    MAIL_QUOTED_SIGNATURE,
    MAIL_OTHER_SIGNER,
    MAIL_NOT_MAIL_SIGNATURE,
    MAIL_UNKNOWN_KEY,
    MAIL_KEY_UNAVAILABLE,
    MAIL_REVOKED,
    MAIL_MALFORMED_SIGNATURE,
    MAIL_BAD_SIGNATURE,
    MAIL_MODIFIED,
    MAIL_EXPIRED,
    MAIL_AUTHOR_CHANGED,
    MAIL_TEXT_ABOVE,
    MAIL_FROM_ESCAPED,
    MAIL_LAYOUT_CHANGED,
    MAIL_RECIPIENTS_CHANGED,
    MAIL_REPLY_TO_CHANGED,
    MAIL_SUBJECT_CHANGED,
    MAIL_DATE_CHANGED,
    MAIL_MESSAGE_ID_CHANGED,
    MAIL_THREAD_CHANGED,
    MAIL_STRUCTURE_CHANGED,
    MAIL_HTML_CHANGED,
    MAIL_ATTACHMENT_CHANGED,
    MAIL_TEXT_ADDED,
    MAIL_SPACING_CHANGED,
    MAIL_QUOTE_CHANGED,
    MAIL_ENCODING_CHANGED,
    MAIL_OTHER_CHANGE,
    MAIL_LINE_BROKEN,
    MAIL_AMBIGUOUS,
    MAIL_TEXT_ONLY,

    MAIL_REASON_COUNT
};

/* As in logs and the result header: "no-text". The strings are static. */
const char *mail_reason_name(enum mail_reason reason);
/* One plain clause, without a capital or a full stop. */
const char *mail_reason_explanation(enum mail_reason reason);
/* True where the fault is ours and not the message's, so that deferring the mail makes sense. */
bool mail_reason_is_failure(enum mail_reason reason);

/* Where a signature travels. */
enum mail_carrier {
    MAIL_CARRIER_BLOCK,
    MAIL_CARRIER_AUTO, /* only for signers: a block, unless that cannot be or would do harm */
    MAIL_CARRIER_HEADER
};

/* As in settings and results, in the enum's order. A NULL ends them. */
extern const char *const mail_carrier_names[];

struct mail_options {
    cbind_context *context;    /* must outlive the message, and serves only its thread meanwhile */
    struct budget *budget;     /* may be NULL */
    cbind_limits limits;       /* zero selects each default */
    int64_t now;               /* Unix seconds; 0 is the clock */
    const cbind_keyring *ring; /* the configured keys, for signer_speaks_for; may be NULL */
    bool lists_contents;       /* verifying also finds mail_contents */
};

struct mail;

/*
 * Takes the header fields, a blank line and the body. Each line may end in LF or CR LF. The bytes
 * must stay as they are until mail_free. It reads only the top header, so it is quick for any size.
 * NULL only when out of memory: what is wrong with a message comes later, as a reason.
 */
struct mail *mail_open(const uint8_t *data, size_t size, const struct mail_options *options);
/* Accepts NULL. */
void mail_free(struct mail *mail);

/*
 * The one From mailbox as local@domain, and its domain, which is in lower case and in A-labels in
 * both. NULL unless there is exactly one; signing then gives the reason.
 */
const char *mail_author(const struct mail *mail);
const char *mail_author_domain(const struct mail *mail);
/*
 * Asks `wanted` about each domain that stands behind an @ in a From field, in lower case and in
 * A-labels. With one author that is the author's alone. Without, it errs towards true: it reads
 * fields that do not parse, and is true when it runs out of memory.
 */
bool mail_names_domain(const struct mail *mail, bool (*wanted)(const void *arg, const char *domain),
                       const void *arg);

/* For a log: the author's domain, or else the last that a From field names. It may be empty. */
void mail_guess_domain(const struct mail *mail, char domain[CBIND_SIGNER_MAX + 1]);

/* Asks `wanted` about each address in From, To and Cc, as local@domain with A-labels. */
bool mail_names_address(const struct mail *mail,
                        bool (*wanted)(const void *arg, const char *address), const void *arg);

/* What in a message led to a reason. Its words are fixed: they never quote the message. */
struct mail_cause {
    size_t line;               /* from 1; 0 where no line is at fault */
    const char *field;         /* a static name, or NULL */
    char text[MAIL_CAUSE_MAX]; /* "line 7, Content-Type: a parameter has no valid name" */
};

/*
 * For the reason that signing or verifying gave. False, with an empty cause, if there is no more to
 * say. `lines_before` are those that stand before the message in its file.
 */
bool mail_find_cause(const struct mail *mail, enum mail_reason reason, size_t lines_before,
                     struct mail_cause *cause);

/* ---- Signing ---- */

struct mail_sign_options {
    const cbind_key *key;      /* of the author's domain or a parent; else MAIL_NO_KEY */
    const cbind_keyring *ring; /* our other keys, whose signatures also count as ours; or NULL */
    bool sign_dkim_signed;     /* sign although that breaks a DKIM signature */
    enum mail_carrier carrier;
};

struct mail_plan {
    enum mail_carrier carrier;
    /* The value of a MAIL_SIGNATURE_HEADER to put on top of the header, as in an edit; or NULL. */
    const char *signature_field;
    struct mail_edit edits[MAIL_EDITS_MAX];
    size_t edit_count;
    /*
     * The whole new body, in order; no piece is empty. New lines end as the body's own do, or
     * where it has none, as the blank line before it.
     */
    const cbind_bytes *pieces;
    size_t piece_count;
    size_t body_size;
    bool changes_body; /* else the pieces are the old body, and need not be handed back */
    /* These three are NULL for a header signature that covers neither text nor HTML. */
    const char *part;     /* the signed part's number, as in IMAP: "1.2" */
    const char *charset;  /* in which its text was read */
    const char *encoding; /* its transfer encoding from now on */
    bool recoded;         /* it was made quoted-printable, so that transport leaves it whole */
};

/*
 * With any reason but MAIL_OK from either step, the message must go on as it is.
 *
 * Step 1, whose time grows with the message, needs only the public key. It sets *input to the bytes
 * for cbind_key_sign.
 */
enum mail_reason mail_sign_prepare(struct mail *mail, const struct mail_sign_options *options,
                                   cbind_bytes *input);
/*
 * Step 2 takes the raw signature of those bytes, and sets *plan. It does not use the context. Its
 * time grows with the signed part only if that must be encoded again or has shift sequences.
 */
enum mail_reason mail_sign_complete(struct mail *mail, cbind_bytes signature,
                                    const struct mail_plan **plan);

/* Writes the whole message with its plan, if any, applied. False if `write` refused. */
bool mail_write(const struct mail *mail, cbind_write_fn write, void *arg);

/* ---- Verifying ---- */

/* The text of the part that bears the signature, as UTF-8 that is not checked. */
struct mail_text {
    cbind_bytes above;   /* unsigned; all of the text, if nothing vouches for any */
    cbind_bytes covered; /* its data is NULL if no text is vouched for */
    cbind_bytes below;   /* unsigned */
};

struct mail_result {
    cbind_verdict verdict;   /* temperror also where mail_reason_is_failure */
    enum mail_reason reason; /* the most serious one; MAIL_OK exactly with `pass` */
    uint64_t reasons;        /* all that apply, each as the bit 1 << reason */
    /* Set only for `pass` and `partial`, since otherwise nothing vouches for them; else NULL. */
    const char *signer;
    const char *key;
    /* The signature that decided, with what it claims; NULL where there is none. */
    const cbind_signature *signature;
    const char *carrier; /* of that signature, by its name; else NULL */
    struct mail_text text;
    char header[MAIL_RESULT_MAX]; /* the value of MAIL_RESULT_HEADER: one line of ASCII */
};

struct header;
struct key_name;

/* Step 1, whose time grows with the message. */
void mail_verify_begin(struct mail *mail);
/* After step 1: the keys that DNS may be asked for, within the limits of doc/mail.md. */
const struct key_name *mail_wanted_keys(const struct mail *mail, size_t *count);
/*
 * Step 2 takes only the time of the signatures, and may be left to step 3. `find` may be NULL. True
 * if step 3 has more to do, which may take long.
 */
bool mail_verify_check(struct mail *mail, cbind_find_key_fn find, const void *find_arg);
/*
 * Step 3 searches for text that has moved, and for the contents. After step 2 it does not use the
 * caller's context, so any thread may take it. There is always a result.
 */
const struct mail_result *mail_verify_finish(struct mail *mail, cbind_find_key_fn find,
                                             const void *find_arg);

enum mail_place { MAIL_PLACE_ATTACHED, MAIL_PLACE_QUOTED, MAIL_PLACE_REWRITTEN_FROM };

/* As in results. The strings are static. */
const char *mail_place_name(enum mail_place place);

/* A signed message or passage inside a message. */
struct mail_contained {
    enum mail_place where;
    char part[MAIL_PART_NUMBER_MAX]; /* as in IMAP; empty for the message itself */
    char author[MAIL_ADDRESS_MAX];   /* may be empty; only `result` tells if it is proven */
    struct mail_result result;
    const struct mail *message; /* NULL for a passage */
};

struct mail_contents {
    const struct mail_contained *entries;
    size_t count;
    bool is_complete; /* no limit stopped the search */
};

/* After step 3. Empty without mail_options.lists_contents. */
struct mail_contents mail_contents(const struct mail *mail);
/* The top header, or NULL if it is malformed. */
const struct header *mail_header(const struct mail *mail);

#endif
