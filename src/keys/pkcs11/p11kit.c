#include "keys/pkcs11/p11kit.h"

#include <dlfcn.h>
#include <pthread.h>
#include <string.h>

#define LIBRARY "libp11-kit.so.0"

struct p11kit p11kit;
static struct fault load_fault;

static void load_library(void)
{
    static const struct {
        const char *name;
        void *pointer;
    } symbols[] = {
#define SYMBOL(name) {"p11_kit_" #name, &p11kit.name},
        P11KIT_FUNCTIONS(SYMBOL)
#undef SYMBOL
    };
    void *library = dlopen(LIBRARY, RTLD_NOW | RTLD_LOCAL);
    for (size_t i = 0; i < COUNT_OF(symbols); i++) {
        void *address = library ? dlsym(library, symbols[i].name) : NULL;
        if (!address) {
            fault_set(&load_fault, FAULT_NOT_FOUND, "a PKCS#11 token needs p11-kit: %s", dlerror());
            return;
        }
        memcpy(symbols[i].pointer, &address, sizeof address);
    }
    p11kit.be_quiet();
}

static bool p11kit_load(struct fault *fault)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_library);
    if (load_fault.code != FAULT_NONE)
        *fault = load_fault;
    return load_fault.code == FAULT_NONE;
}

static bool check_uri(const char *text, P11KitUri *uri, struct fault *fault)
{
    int result = p11kit.uri_parse(text, P11_KIT_URI_FOR_ANY, uri);
    /* Also behind a wrong separator, where it would count as part of a label. */
    if (strcasestr(text, "pin-value") || p11kit.uri_get_pin_value(uri))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "others can see a PIN in a URI; put it in a file, and name that with "
                         "pin-source=file:PATH");
    if (result != P11_KIT_URI_OK)
        return fault_set(fault, FAULT_BAD_REQUEST, "this is no PKCS#11 URI (RFC 7512): %s",
                         p11kit.uri_message(result));
    return !p11kit.uri_any_unrecognized(uri) ||
           fault_set(fault, FAULT_BAD_REQUEST,
                     "the PKCS#11 URI has an unknown attribute, or a value that is too long; write "
                     "it as pkcs11:token=LABEL;object=LABEL?module-path=PATH");
}

P11KitUri *p11kit_parse_uri(const char *text, struct fault *fault)
{
    if (!p11kit_load(fault))
        return NULL;
    P11KitUri *uri = p11kit.uri_new();
    if (uri ? check_uri(text, uri, fault) : fault_no_memory(fault))
        return uri;
    p11kit.uri_free(uri);
    return NULL;
}

bool p11kit_check(CK_RV result, const char *action, struct fault *fault)
{
    return result == CKR_OK || fault_set(fault, FAULT_BUSY, "the token cannot %s: %s (0x%lx)",
                                         action, p11kit.strerror(result), result);
}
