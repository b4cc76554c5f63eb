/*
 * The least that a signing or verifying milter can do: take the packets, run SHA-256 over the
 * body, do one Ed25519 operation and add a field. It parses no mail and writes no log.
 */
#include <err.h>
#include <openssl/evp.h>
#include <openssl/pem.h>
#include <openssl/sha.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "proto/milter/wire.h"
#include "util/address.h"

#define THREADS 12
#define INPUT_SIZE (4 * MIB)
#define OPTIONS_MAX 512
#define CHUNKS_MAX 128
#define SIGNATURE_SIZE 64
#define FIELD_NAME "Limit"

static const char usage[] =
    "usage: bench-limit header|block|verify SOCKET KEY OPTIONS\n"
    "OPTIONS is a file with the packet that answers the MTA's offer. The field " FIELD_NAME "\n"
    "holds the body's digest and a signature. With `block`, the body is handed back.";

static struct {
    bool returns_body;
    bool verifies;
    int listener;
    uint8_t secret_key[crypto_sign_SECRETKEYBYTES];
    uint8_t public_key[crypto_sign_PUBLICKEYBYTES];
    uint8_t options[OPTIONS_MAX];
    size_t options_size;
} milter;

struct seal {
    uint8_t digest[SHA256_DIGEST_LENGTH];
    uint8_t signature[SIGNATURE_SIZE];
};

/* A message's packets stay where they were read, so that the body is never copied. */
struct session {
    int fd;
    int chunk_count;
    EVP_MD_CTX *hash;
    struct seal known; /* what `verify` checks */
    struct iovec reply[CHUNKS_MAX + 2];
    size_t size;
    size_t used;
    uint8_t input[INPUT_SIZE];
};

static void require(bool condition, const char *otherwise)
{
    if (!condition)
        errx(EXIT_FAILURE, "%s", otherwise);
}

static void sign(struct seal *seal)
{
    require(crypto_sign_detached(seal->signature, NULL, seal->digest, sizeof seal->digest,
                                 milter.secret_key) == 0,
            "signing failed");
}

static void verify(const struct seal *seal)
{
    require(crypto_sign_verify_detached(seal->signature, seal->digest, sizeof seal->digest,
                                        milter.public_key) == 0,
            "verifying failed");
}

/* Returns the packet's size. */
static size_t make_field(uint8_t *packet, const struct seal *seal)
{
    packet[MILTER_LEN_BYTES] = SMFIR_INSHEADER;
    wire_put_uint32(packet + WIRE_HEAD, 0);
    uint8_t *at = mempcpy(packet + WIRE_HEAD + MILTER_LEN_BYTES, FIELD_NAME, sizeof FIELD_NAME);
    at += EVP_EncodeBlock(at, (const uint8_t *)seal, sizeof *seal) + 1;
    wire_put_uint32(packet, (uint32_t)(at - (packet + MILTER_LEN_BYTES)));
    return (size_t)(at - packet);
}

static bool end_message(struct session *session)
{
    struct seal seal = session->known;
    require(EVP_DigestFinal_ex(session->hash, seal.digest, NULL) == 1, "hashing failed");
    if (milter.verifies)
        verify(&session->known);
    else
        sign(&seal);
    uint8_t field[256];
    uint8_t verdict[] = {0, 0, 0, 1, SMFIR_CONTINUE};
    session->reply[0] = (struct iovec){field, make_field(field, &seal)};
    session->reply[session->chunk_count + 1] = (struct iovec){verdict, sizeof verdict};
    int count = session->chunk_count + 2;
    session->chunk_count = 0;
    return writev(session->fd, session->reply, count) > 0;
}

static void take_body(struct session *session, uint8_t *packet, size_t size)
{
    require(EVP_DigestUpdate(session->hash, packet + WIRE_HEAD, size - WIRE_HEAD) == 1,
            "hashing failed");
    if (!milter.returns_body)
        return;
    require(session->chunk_count < CHUNKS_MAX, "the body has too many chunks");
    packet[MILTER_LEN_BYTES] = SMFIR_REPLBODY;
    session->reply[++session->chunk_count] = (struct iovec){packet, size};
}

/* False ends the session. */
static bool take_packet(struct session *session, uint8_t *packet, size_t size)
{
    switch (packet[MILTER_LEN_BYTES]) {
    case SMFIC_OPTNEG:
        return write(session->fd, milter.options, milter.options_size) > 0;
    case SMFIC_MAIL:
        session->chunk_count = 0;
        return EVP_DigestInit_ex2(session->hash, NULL, NULL) == 1;
    case SMFIC_BODY:
        take_body(session, packet, size);
        return true;
    case SMFIC_BODYEOB:
        return end_message(session);
    default:
        return packet[MILTER_LEN_BYTES] != SMFIC_QUIT;
    }
}

static bool take_input(struct session *session)
{
    while (session->size - session->used >= WIRE_HEAD) {
        uint8_t *packet = session->input + session->used;
        size_t size = MILTER_LEN_BYTES + wire_get_uint32(packet);
        if (size > session->size - session->used)
            break;
        if (!take_packet(session, packet, size))
            return false;
        session->used += size;
        /* Keeps the buffer in the processor's cache, where no body waits to be handed back. */
        if (session->chunk_count == 0 && session->used > MILTER_CHUNK_SIZE) {
            session->size -= session->used;
            memmove(session->input, session->input + session->used, session->size);
            session->used = 0;
        }
    }
    return true;
}

/* As in the key process, poll spares it a wake-up each time that the peer reads. */
static ssize_t receive(struct session *session)
{
    if (poll(&(struct pollfd){.fd = session->fd, .events = POLLIN}, 1, -1) < 0)
        return -1;
    return read(session->fd, session->input + session->size, INPUT_SIZE - session->size);
}

/* With `block`, a message must fit the buffer. */
static void serve(struct session *session)
{
    session->size = session->used = 0;
    session->chunk_count = 0;
    for (ssize_t got; (got = receive(session)) > 0;) {
        session->size += (size_t)got;
        if (!take_input(session))
            break;
    }
    close(session->fd);
}

static void *accept_sessions(void *arg)
{
    struct session *session = arg;
    session->hash = EVP_MD_CTX_new();
    require(session->hash && EVP_DigestInit_ex2(session->hash, EVP_sha256(), NULL) == 1,
            "OpenSSL cannot be set up");
    sign(&session->known);
    while ((session->fd = accept(milter.listener, NULL, NULL)) >= 0)
        serve(session);
    err(EXIT_FAILURE, "accept");
}

static FILE *open_file(const char *path)
{
    FILE *file = fopen(path, "r");
    if (!file)
        err(EXIT_FAILURE, "%s", path);
    return file;
}

static void read_files(const char *key_path, const char *options_path)
{
    FILE *file = open_file(key_path);
    EVP_PKEY *key = PEM_read_PrivateKey(file, NULL, NULL, NULL);
    fclose(file);
    uint8_t seed[crypto_sign_SEEDBYTES];
    require(key && EVP_PKEY_get_raw_private_key(key, seed, &(size_t){sizeof seed}) == 1 &&
                sodium_init() >= 0 &&
                crypto_sign_seed_keypair(milter.public_key, milter.secret_key, seed) == 0,
            "the key cannot be read");
    EVP_PKEY_free(key);
    file = open_file(options_path);
    milter.options_size = fread(milter.options, 1, sizeof milter.options, file);
    fclose(file);
    require(milter.options_size > 0, "the options cannot be read");
}

int main(int argc, char **argv)
{
    static struct session sessions[THREADS];
    struct address address;
    require(argc == 5 && address_from_path(argv[2], &address, &(struct fault){0}), usage);
    milter.returns_body = strcmp(argv[1], "block") == 0;
    milter.verifies = strcmp(argv[1], "verify") == 0;
    require(milter.returns_body || milter.verifies || strcmp(argv[1], "header") == 0, usage);
    read_files(argv[3], argv[4]);
    signal(SIGPIPE, SIG_IGN);
    /* As cbindd does. */
    sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
    milter.listener = socket(AF_UNIX, SOCK_STREAM, 0);
    if (milter.listener < 0 || bind(milter.listener, &address.any, address.size) != 0 ||
        listen(milter.listener, SOMAXCONN) != 0)
        err(EXIT_FAILURE, "%s", argv[2]);
    for (size_t i = 1; i < THREADS; i++)
        require(pthread_create(&(pthread_t){0}, NULL, accept_sessions, &sessions[i]) == 0,
                "a thread cannot start");
    accept_sessions(&sessions[0]);
}
