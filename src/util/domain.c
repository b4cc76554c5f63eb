#include "util/domain.h"

#include <ctype.h>
#include <idn2.h>
#include <strings.h>

#include "lib/utf8.h"

/* A U-label may take four bytes for each byte of its A-label. */
#define UNICODE_DOMAIN_MAX (4 * CBIND_SIGNER_MAX)

bool domain_is_byte(uint8_t byte)
{
    return byte >= 0x80 || isalnum(byte) || byte == '-' || byte == '.' || byte == '_';
}

static bool copy_ascii(cbind_bytes name, char domain[CBIND_SIGNER_MAX + 1])
{
    if (name.size == 0 || name.size > CBIND_SIGNER_MAX)
        return false;
    for (size_t i = 0; i < name.size; i++) {
        if (!domain_is_byte(name.data[i]) || name.data[i] >= 0x80)
            return false;
        domain[i] = (char)lower_case(name.data[i]);
    }
    domain[name.size] = 0;
    return true;
}

bool domain_to_ascii(cbind_bytes name, char domain[CBIND_SIGNER_MAX + 1])
{
    while (name.size > 0 && name.data[name.size - 1] == '.')
        name.size--;
    if (name.size > UNICODE_DOMAIN_MAX)
        return false;
    char unicode[UNICODE_DOMAIN_MAX + 1];
    bool is_ascii = true;
    for (size_t i = 0; i < name.size; i++) {
        if (!domain_is_byte(name.data[i]))
            return false;
        is_ascii &= name.data[i] < 0x80;
        unicode[i] = (char)name.data[i];
    }
    if (is_ascii)
        return copy_ascii(name, domain);
    unicode[name.size] = 0;
    /* The default flags give nontransitional processing (UTS #46), in which a sharp s stays. */
    char *ascii = NULL;
    bool ok = cbind_utf8_valid(name) && idn2_to_ascii_8z(unicode, &ascii, 0) == IDN2_OK &&
              copy_ascii(span_of_string(ascii), domain);
    idn2_free(ascii);
    return ok;
}

bool domain_from_u_labels(const char *name, char domain[CBIND_SIGNER_MAX + 1])
{
    char *unicode = NULL;
    bool ok = domain_to_ascii(span_of_string(name), domain) &&
              idn2_to_unicode_8z8z(domain, &unicode, 0) == IDN2_OK &&
              strcasecmp(unicode, name) == 0;
    idn2_free(unicode);
    return ok;
}
