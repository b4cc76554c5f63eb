/* Sends the input to the key process's signer, as a subverted worker could, and reads the answers.
 */
#include <assert.h>
#include <cbor.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "daemon/keyproc/signer.h"
#include "daemon/keyproc/wire.h"
#include "util/span.h"

#define STREAM_MAX (32 * KIB) /* fits a socket's buffer */
#define INPUT_MAX 1024

static struct key_table keys;

static bool write_all(void *fd, const void *data, size_t size)
{
    return write(*(int *)fd, data, size) == (ssize_t)size;
}

static void add_key(cbind_algorithm algorithm, const char *signer, bool in_token)
{
    cbind_key *key = cbind_key_generate(algorithm, signer, "s1", NULL);
    int fd = memfd_create("key", 0);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    struct fault fault;
    struct signing_key *secret =
        key && cbind_key_write_private(key, write_all, &fd, NULL)
            ? signing_key_open(&(struct key_spec){.file = path, .allow_readable = true}, &fault)
            : NULL;
    bool added = secret && key_table_add(&keys, signing_key_public(secret), secret, in_token);
    assert(added);
    close(fd);
    cbind_key_free(key);
}

static const cbor_item_t *member(const cbor_item_t *map, uint64_t label)
{
    assert(map && cbor_isa_map(map));
    for (size_t i = 0; i < cbor_map_size(map); i++) {
        const struct cbor_pair *pair = &cbor_map_handle(map)[i];
        if (cbor_isa_uint(pair->key) && cbor_get_int(pair->key) == label)
            return pair->value;
    }
    return NULL;
}

static bool is_text(const cbor_item_t *item, const char *text)
{
    return item && cbor_isa_string(item) &&
           span_is((cbind_bytes){cbor_string_handle(item), cbor_string_length(item)}, text);
}

/* By libcbor's tree, which the product does not use. */
static void check_signable(const cbind_key *key, cbind_bytes input)
{
    struct cbor_load_result result;
    cbor_item_t *whole = cbor_load(input.data, input.size, &result);
    assert(whole && result.read == input.size && cbor_isa_array(whole) &&
           cbor_array_size(whole) == 4);
    cbor_item_t **items = cbor_array_handle(whole);
    assert(is_text(items[0], "Signature1") && cbor_isa_bytestring(items[1]) &&
           cbor_isa_bytestring(items[2]) && cbor_isa_bytestring(items[3]) &&
           cbor_bytestring_length(items[3]) == CBIND_DIGEST_SIZE);
    cbor_item_t *header =
        cbor_load(cbor_bytestring_handle(items[1]), cbor_bytestring_length(items[1]), &result);
    /* It refuses some values that an unknown label may have, such as text that is not UTF-8. */
    if (header) {
        assert(is_text(member(member(header, 15), 1), cbind_key_signer(key)));
        cbor_decref(&header);
    }
    cbor_decref(&whole);
}

/* Gives each whole request its offset as its id, so that an answer leads back to it. */
static void number_requests(uint8_t *stream, size_t size)
{
    struct sign_request request;
    for (size_t at = 0; at + sizeof request <= size; at += sizeof request + request.size) {
        memcpy(&request, stream + at, sizeof request);
        request.id = (uint32_t)at;
        memcpy(stream + at, &request, sizeof request);
    }
}

static void check_answers(int fd, const uint8_t *stream, size_t size)
{
    struct sign_answer answer;
    uint8_t body[CBIND_RAW_SIGNATURE_MAX];
    while (recv(fd, &answer, sizeof answer, MSG_WAITALL) == sizeof answer) {
        struct sign_request request;
        assert(answer.size <= sizeof body && answer.code <= SIGN_QUEUED);
        assert(answer.id + sizeof request <= size);
        memcpy(&request, stream + answer.id, sizeof request);
        assert(request.key < keys.count && request.size <= INPUT_MAX &&
               answer.id + sizeof request + request.size <= size);
        if (answer.code == FAULT_NONE || answer.code == SIGN_QUEUED)
            check_signable(keys.rows[request.key].public_key,
                           (cbind_bytes){stream + answer.id + sizeof request, request.size});
        if (answer.size > 0 && recv(fd, body, answer.size, MSG_WAITALL) != answer.size)
            return;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t stream[STREAM_MAX];
    if (keys.count == 0) {
        add_key(CBIND_ALGORITHM_ED25519, "example.org", false);
        add_key(CBIND_ALGORITHM_ES256, "example.net", true);
    }
    if (size > sizeof stream)
        return 0;
    memcpy(stream, data, size);
    number_requests(stream, size);
    int ends[2];
    struct signer *signer = signer_new(&keys, INPUT_MAX);
    bool sent = signer && socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 &&
                write_all(&ends[0], stream, size) && shutdown(ends[0], SHUT_WR) == 0;
    assert(sent);
    signer_add_link(signer, ends[1]);
    check_answers(ends[0], stream, size);
    signer_free(signer);
    close(ends[0]);
    return 0;
}
