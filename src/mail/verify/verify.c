/* The verify steps of mail.h. */
#include "mail/message.h"
#include "mail/verify/verdict.h"

void mail_verify_begin(struct mail *mail)
{
    mail->verification.options = &mail->options;
    mail->verification.keys.budget = mail->options.budget;
    mail->verification.allowance = main_search_allowance(mail->tree.message.size);
    mail->reading.shared = &mail->verification;
    mail->reading.decides_verdict = true;
    reading_begin(mail);
    if (mail->options.lists_contents)
        contents_begin(&mail->contents, mail);
}

const struct key_name *mail_wanted_keys(const struct mail *mail, size_t *count)
{
    *count = mail->verification.keys.size / sizeof(struct key_name);
    return (const struct key_name *)mail->verification.keys.data;
}

bool mail_verify_check(struct mail *mail, cbind_find_key_fn find, const void *find_arg)
{
    return reading_check(mail, find, find_arg) || mail->contents.first;
}

const struct mail_result *mail_verify_finish(struct mail *mail, cbind_find_key_fn find,
                                             const void *find_arg)
{
    reading_finish(mail, find, find_arg);
    if (mail->options.lists_contents)
        contents_finish(&mail->contents, mail, find, find_arg);
    /* Whatever was not looked at for lack of memory might have given a better verdict. */
    if (mail->verification.lacks_memory) {
        mail->result = verdict_of_reason(MAIL_NO_MEMORY);
        verdict_write_header(&mail->result, NULL, NULL);
    }
    return &mail->result;
}

struct mail_contents mail_contents(const struct mail *mail)
{
    const struct buffer *entries = &mail->contents.entries;
    return (struct mail_contents){(const struct mail_contained *)entries->data,
                                  entries->size / sizeof(struct mail_contained),
                                  !mail->verification.is_cut_short};
}

const struct header *mail_header(const struct mail *mail)
{
    return mail->header_reason == MAIL_OK ? &mail->tree.header : NULL;
}
