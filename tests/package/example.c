/* Signs a text and verifies it, then a changed copy, with nothing but the installed library. */
#include <cbind.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char text[1024] = "Pay Ann 10 euros.";
static cbind_error error;

static void require(bool done)
{
    if (!done) {
        fprintf(stderr, "%s\n", error.message);
        exit(EXIT_FAILURE);
    }
}

static bool append(void *arg, const void *data, size_t size)
{
    (void)arg;
    size_t used = strlen(text);
    if (size >= sizeof text - used)
        return false;
    memcpy(text + used, data, size);
    return true;
}

static cbind_document *read_text(cbind_context *context)
{
    cbind_document *document = cbind_document_new(context, NULL, &error);
    require(document && cbind_document_feed(document, text, strlen(text), &error) &&
            cbind_document_finish(document, &error));
    return document;
}

static void print_status(cbind_context *context, const cbind_keyring *ring)
{
    cbind_document *document = read_text(context);
    cbind_verdict verdict;
    require(cbind_verify(document, cbind_keyring_find, ring, NULL, &verdict, &error));
    puts(cbind_status_name(cbind_document_signature(document, 0)->status));
    cbind_document_free(document);
}

int main(void)
{
    cbind_context *context = cbind_context_new(&error);
    cbind_keyring *ring = cbind_keyring_new(&error);
    cbind_key *key = cbind_key_generate(CBIND_ALGORITHM_ED25519, "example.org", "s1", &error);
    require(context && ring && key && cbind_keyring_add(ring, key, &error));

    cbind_document *document = read_text(context);
    require(cbind_sign(document, key, NULL, append, NULL, &error));
    cbind_document_free(document);

    print_status(context, ring);
    text[strlen("Pay Ann ")] = '9';
    print_status(context, ring);

    cbind_key_free(key);
    cbind_keyring_free(ring);
    cbind_context_free(context);
    return EXIT_SUCCESS;
}
