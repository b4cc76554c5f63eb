#include "ops/mail/mbox.h"

#include <ctype.h>
#include <string.h>

#include "util/bom.h"

#define OLE_SIGNATURE "\xd0\xcf\x11\xe0"
#define FROM_ "From "
/* Of a From_ line and the field name behind it, only so much is looked at. */
#define FROM_LINE_MAX 512

static size_t bom_size(cbind_bytes file)
{
    return file.size - span_skip_utf8_bom(file).size;
}

static bool has_time(const char *at, const char *end)
{
    while ((at = memchr(at + 1, ':', (size_t)(end - at)))) {
        if (isdigit((uint8_t)at[-1]) && isdigit((uint8_t)at[1]) && isdigit((uint8_t)at[2]))
            return true;
    }
    return false;
}

/* What follows "From ": "SENDER Mon Jan  1 09:30...", and a header field on the next line. */
static bool starts_message(cbind_bytes rest)
{
    char line[FROM_LINE_MAX] = "";
    memcpy(line, rest.data, smaller(rest.size, sizeof line - 1));
    const char *end = strchr(line, '\n');
    const char *day = line + strcspn(line, " \n");
    day += strspn(day, " ");
    if (!end || !isupper((uint8_t)day[0]) || !islower((uint8_t)day[1]) ||
        !islower((uint8_t)day[2]) || day[3 + (day[3] == ',')] != ' ' || !has_time(day, end))
        return false;
    const char *name_end = end + 1;
    while (isgraph((uint8_t)*name_end) && *name_end != ':')
        name_end++;
    return name_end > end + 1 && *name_end == ':';
}

size_t mbox_prefix_size(cbind_bytes file)
{
    size_t bom = bom_size(file);
    cbind_bytes rest = {file.data + bom, file.size - bom};
    const uint8_t *end = span_starts(rest, FROM_) ? memchr(rest.data, '\n', rest.size) : NULL;
    /* Some readers end a line at a bare CR, and would take what follows it for header fields. */
    if (!end || find_byte(rest.data, end, '\r') < end - 1)
        return bom;
    /* "From :" is a header field in the obsolete syntax (RFC 5322 section 4.5.2). */
    const uint8_t *word = rest.data + strlen(FROM_);
    while (is_blank(*word))
        word++;
    if (*word == ':')
        return bom;
    /* Behind a BOM, Python shows the line as text. So it must be a real From_ line, not words. */
    if (bom > 0 && !starts_message(span(word, span_end(file))))
        return bom;
    return (size_t)(end + 1 - file.data);
}

static bool has_second_message(cbind_bytes file)
{
    const uint8_t *end = span_end(file);
    for (const uint8_t *at = file.data; (at = span_find(span(at, end), "\n" FROM_));) {
        at += strlen("\n" FROM_);
        if (starts_message(span(at, end)))
            return true;
    }
    return false;
}

static const char *find_problem(cbind_bytes file)
{
    if (file.size == 0)
        return "it is empty, so it holds no message";
    if (bom_find(file, NULL))
        return "it was saved as UTF-16 or UTF-32, which changes a message's bytes; save it again "
               "from the mail program, as .eml";
    if (span_starts(file, OLE_SIGNATURE))
        return "this looks like an Outlook .msg file; save the message as .eml";
    if (mbox_prefix_size(file) > bom_size(file) && has_second_message(file))
        return "this mailbox holds several messages; save one as a file of its own";
    return NULL;
}

bool mbox_check(cbind_bytes file, struct fault *fault)
{
    const char *problem = find_problem(file);
    return !problem || fault_set(fault, FAULT_BAD_REQUEST, "%s", problem);
}
