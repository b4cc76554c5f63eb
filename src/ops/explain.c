#include "ops/explain.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "util/macros.h"

#define LAST_SECOND_OF_9999 INT64_C(253402300799)

/* Each list ends with what to say of any other code. */
struct meaning {
    const char *code;
    const char *words;
};

static const struct meaning verdict_titles[] = {
    {"pass", "Signed and unchanged."},
    {"partial", "Only partly signed."},
    {"temperror", "Cannot be checked just now."},
    {"fail", "Failed the check."},
    {"unknown", "Signed with an unknown key."},
    {"none", "Not signed."},
    {NULL, "Not verified."},
};

static const struct meaning verdicts[] = {
    {"pass", "A valid signature covers all of the text."},
    {"partial", "A valid signature covers the text above the first block. Anyone could have added "
                "the other text or blocks."},
    {"temperror", "The signer's key could not be fetched. Try again later."},
    {"fail", "No signature is valid for this text, so do not rely on who it says wrote it."},
    {"unknown", "The key is not one that is trusted here, so the signature proves nothing."},
    {"none", "The text has no signature, so nothing shows who wrote it."},
    {NULL, "This release does not know the verdict."},
};

static const struct meaning statuses[] = {
    {"pass", "The signature is genuine, and the text that it covers has not changed."},
    {"malformed", "The block calls itself a signature, but cannot be read as one."},
    {"wrong-signer", "The signature names another signer than the one asked for."},
    {"temperror", "The key could not be fetched just now. Try again later."},
    {"unknown-key", "The key is not known here, so anyone could have made this signature."},
    {"revoked", "The key has been withdrawn, so its signatures no longer count."},
    {"bad-signature", "The named key did not make this signature, or the block was altered."},
    {"modified", "The signature is genuine, but the text has changed since it was signed."},
    {"expired", "The signature is genuine, but it has run out, is too old or is dated ahead."},
    {"wrong-context", "The signature is genuine, but was made for another place or purpose."},
    {NULL, "This release does not know the status."},
};

static const struct meaning mail_statuses[] = {
    {"pass", "The text is as it was mailed. The subject, recipients and attachments were not "
             "checked, and the signer vouches only that one of its mailboxes sent it."},
    {"wrong-context", "The signature is genuine, but was made for a mail message, which any of the "
                      "signer's mailboxes can send. It passes only with allow-mail, and in the "
                      "context of its author."},
    {NULL, NULL},
};

#define AS_TEXT ", so it counts as ordinary text."

static const struct meaning rejections[] = {
    {"unclosed", "A block starts here but has no end line" AS_TEXT},
    {"nested-start", "A block starts here, but another starts inside it" AS_TEXT},
    {"non-ascii-header", "A block starts here, but has a header that is not plain ASCII" AS_TEXT},
    {"invalid-base64", "A block starts here, but has a line that is not Base64" AS_TEXT},
    {"truncated-base64", "A block starts here, but its Base64 is cut short or damaged" AS_TEXT},
    {NULL, "A block starts here, but is damaged" AS_TEXT},
};

static const struct meaning warnings[] = {
    {"no-blank-before", "No blank line stands before this block, so other programs may miss it."},
    {"no-blank-after", "No blank line stands after this block, so other programs may miss it."},
    {"lookalike-delimiter",
     "This line looks like the edge of a block, but is ordinary text and proves nothing. It may be "
     "an imitation, or a block that was indented, quoted with >, padded with spaces or given other "
     "dashes."},
    {"unsigned-text", "No signature can cover this text, since it stands behind the first block."},
    {WARNING_MISSING_CHARSET,
     "The text looks like UTF-16 or UTF-32 without a byte order mark, and was read as UTF-8. Name "
     "its charset, as utf-16le."},
    {WARNING_PGP_SIGNED, "The text is signed with OpenPGP, which is another format. Check it with "
                         "a program such as gpg."},
    {WARNING_CR_LINE_ENDS,
     "The lines end in a lone CR, which hides the block. Save the text with LF or CR LF."},
    {WARNING_BARE_CR,
     "A lone CR stands in this line. The signature takes it for a line break, but a terminal "
     "prints what follows over the start of the line, and so hides signed words."},
    {WARNING_SEARCH_LIMIT,
     "The search for this signature's text was given up, since it took too much "
     "work. Try again with less text around it."},
    {NULL, "This release does not know the warning."},
};

static const char *look_up(const struct meaning *meaning, const char *code)
{
    while (meaning->code && (!code || strcmp(meaning->code, code) != 0))
        meaning++;
    return meaning->words;
}

const char *explain_verdict_title(const char *verdict)
{
    return look_up(verdict_titles, verdict);
}

const char *explain_verdict(const char *verdict)
{
    return look_up(verdicts, verdict);
}

const char *explain_status(const char *status, bool mail)
{
    const char *words = mail ? look_up(mail_statuses, status) : NULL;
    return words ? words : look_up(statuses, status);
}

const char *explain_rejection(const char *reason)
{
    return look_up(rejections, reason);
}

const char *explain_warning(const char *code)
{
    return look_up(warnings, code);
}

const char *explain_warning_code(size_t index)
{
    return index < COUNT_OF(warnings) ? warnings[index].code : NULL;
}

bool explain_time(char out[EXPLAIN_TIME_SIZE], int64_t seconds)
{
    time_t moment = (time_t)seconds;
    struct tm parts;
    if (seconds >= 0 && seconds <= LAST_SECOND_OF_9999 && moment == seconds &&
        gmtime_r(&moment, &parts))
        return strftime(out, EXPLAIN_TIME_SIZE, "%Y-%m-%d %H:%M:%S UTC", &parts) > 0;
    snprintf(out, EXPLAIN_TIME_SIZE, "Unix time %" PRId64, seconds);
    return false;
}
