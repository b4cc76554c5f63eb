#include "daemon/keyproc/signer.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "daemon/keyproc/wire.h"
#include "util/clock.h"
#include "util/span.h"

#define READ_SIZE (32 * KIB)
#define OUTPUT_SIZE (32 * KIB)
/* A batch that takes longer than this is answered in parts. */
#define BATCH_US 2000
#define TOKEN_QUEUE_MAX (4 * MIB)

struct link {
    struct signer *signer;
    int fd;
    pthread_t thread;
    pthread_mutex_t writing; /* the tokens' threads answer too */
    cbind_context *crypto;
    size_t output_size;
    uint8_t output[OUTPUT_SIZE];
};

struct token_job {
    STAILQ_ENTRY(token_job) siblings;
    struct link *link;
    uint64_t deadline;
    struct sign_request request;
    uint8_t input[];
};

struct token_queue {
    const struct key_row *key;
    cbind_context *crypto;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    STAILQ_HEAD(, token_job) jobs;
    size_t size; /* of the jobs, in bytes */
    bool stopping;
};

struct signer {
    const struct key_table *keys;
    size_t input_max;
    struct link *links[WORKERS_MAX];
    size_t link_count;
    struct token_queue *queues[]; /* for each key; NULL unless it is in a token */
};

/* ---- Answers. Each is written at `out`, which has SIGN_ANSWER_MAX bytes; its size is returned. */

static size_t put_answer(uint8_t *out, uint32_t id, unsigned code, cbind_bytes body)
{
    struct sign_answer answer = {id, (uint16_t)code, (uint16_t)body.size};
    memcpy(out, &answer, sizeof answer);
    memcpy(out + sizeof answer, body.data, body.size);
    return sizeof answer + body.size;
}

static size_t put_refusal(uint8_t *out, uint32_t id, unsigned code, const char *message)
{
    return put_answer(out, id, code, span_of_string(message));
}

static size_t put_signature(uint8_t *out, uint32_t id, const struct key_row *key,
                            cbind_context *crypto, cbind_bytes input)
{
    cbind_raw_signature signature;
    struct fault fault;
    if (!signing_key_sign(key->secret, crypto, input, &signature, &fault))
        return put_refusal(out, id, fault.code, fault.message);
    return put_answer(out, id, FAULT_NONE, (cbind_bytes){signature.data, signature.size});
}

static bool send_answers(struct link *link, const uint8_t *data, size_t size)
{
    pthread_mutex_lock(&link->writing);
    while (size > 0) {
        ssize_t sent = send(link->fd, data, size, MSG_NOSIGNAL);
        if (sent < 0 && errno == EINTR)
            continue;
        if (sent < 0)
            break;
        data += sent;
        size -= (size_t)sent;
    }
    pthread_mutex_unlock(&link->writing);
    return size == 0;
}

static bool flush_answers(struct link *link)
{
    size_t size = link->output_size;
    link->output_size = 0;
    return size == 0 || send_answers(link, link->output, size);
}

/* ---- Keys in tokens ---- */

/* NULL once the queue stops. */
static struct token_job *next_job(struct token_queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    while (STAILQ_EMPTY(&queue->jobs) && !queue->stopping)
        pthread_cond_wait(&queue->changed, &queue->lock);
    struct token_job *job = STAILQ_FIRST(&queue->jobs);
    if (job) {
        STAILQ_REMOVE_HEAD(&queue->jobs, siblings);
        queue->size -= sizeof *job + job->request.size;
        if (queue->stopping)
            job->deadline = 0;
    }
    pthread_mutex_unlock(&queue->lock);
    return job;
}

static void *run_token(void *arg)
{
    struct token_queue *queue = arg;
    for (struct token_job *job; (job = next_job(queue)); free(job)) {
        /* Past its deadline nobody waits for the answer. */
        if (clock_ms() > job->deadline)
            continue;
        uint8_t answer[SIGN_ANSWER_MAX];
        send_answers(job->link, answer,
                     put_signature(answer, job->request.id, queue->key, queue->crypto,
                                   (cbind_bytes){job->input, job->request.size}));
    }
    return NULL;
}

static bool has_room(struct token_queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    bool room = queue->size < TOKEN_QUEUE_MAX;
    pthread_mutex_unlock(&queue->lock);
    return room;
}

static bool queue_for_token(struct link *link, struct token_queue *queue,
                            const struct sign_request *request, cbind_bytes input)
{
    struct token_job *job = has_room(queue) ? malloc(sizeof *job + input.size) : NULL;
    link->output_size +=
        put_refusal(link->output + link->output_size, request->id, job ? SIGN_QUEUED : FAULT_BUSY,
                    job ? "" : "too many requests wait for the key's token; try again later");
    if (!job)
        return true;
    /* The token's answer must not overtake this one. */
    bool sent = flush_answers(link);
    job->link = link;
    job->deadline = clock_ms() + (uint64_t)SIGN_WAIT_SECONDS * 1000;
    job->request = *request;
    memcpy(job->input, input.data, input.size);
    pthread_mutex_lock(&queue->lock);
    STAILQ_INSERT_TAIL(&queue->jobs, job, siblings);
    queue->size += sizeof *job + input.size;
    pthread_cond_signal(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
    return sent;
}

static struct token_queue *token_queue_new(const struct key_row *key)
{
    struct token_queue *queue = malloc(sizeof *queue);
    if (!queue)
        return NULL;
    *queue = (struct token_queue){.key = key,
                                  .crypto = cbind_context_new(NULL),
                                  .lock = PTHREAD_MUTEX_INITIALIZER,
                                  .changed = PTHREAD_COND_INITIALIZER};
    STAILQ_INIT(&queue->jobs);
    int error = queue->crypto ? pthread_create(&queue->thread, NULL, run_token, queue) : ENOMEM;
    if (error == 0)
        return queue;
    cbind_context_free(queue->crypto);
    free(queue);
    errno = error;
    return NULL;
}

static void token_queue_free(struct token_queue *queue)
{
    if (!queue)
        return;
    pthread_mutex_lock(&queue->lock);
    queue->stopping = true;
    pthread_cond_signal(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
    pthread_join(queue->thread, NULL);
    cbind_context_free(queue->crypto);
    free(queue);
}

/* ---- Links ---- */

static bool answer_request(struct link *link, const struct sign_request *request, cbind_bytes input)
{
    const struct key_row *key = &link->signer->keys->rows[request->key];
    struct token_queue *queue = link->signer->queues[request->key];
    uint8_t *out = link->output + link->output_size;
    cbind_error error;
    if (!cbind_signing_input_check(key->public_key, input, &error))
        link->output_size += put_refusal(out, request->id, FAULT_INTERNAL, error.message);
    else if (!queue)
        link->output_size += put_signature(out, request->id, key, link->crypto, input);
    else
        return queue_for_token(link, queue, request, input);
    return true;
}

/* Answers the whole requests, and leaves the rest in `input`. False ends the link. */
static bool answer_batch(struct link *link, struct buffer *input)
{
    const struct signer *signer = link->signer;
    uint64_t flushed_at = clock_us();
    size_t at = 0;
    struct sign_request request;
    while (input->size - at >= sizeof request) {
        memcpy(&request, input->data + at, sizeof request);
        if (request.key >= signer->keys->count || request.size > signer->input_max)
            return false;
        if (input->size - at - sizeof request < request.size)
            break;
        at += sizeof request;
        if (!answer_request(link, &request, (cbind_bytes){input->data + at, request.size}))
            return false;
        at += request.size;
        uint64_t now = clock_us();
        if (link->output_size + SIGN_ANSWER_MAX > OUTPUT_SIZE || now - flushed_at > BATCH_US) {
            flushed_at = now;
            if (!flush_answers(link))
                return false;
        }
    }
    input->size -= at;
    memmove(input->data, input->data + at, input->size);
    return flush_answers(link);
}

/*
 * Waits in poll, not in recv: Linux also wakes a thread that waits in recv on a Unix socket each
 * time that the peer reads an answer.
 */
static ssize_t receive_requests(const struct link *link, uint8_t *room)
{
    if (poll(&(struct pollfd){.fd = link->fd, .events = POLLIN}, 1, -1) < 0)
        return -1;
    return recv(link->fd, room, READ_SIZE, 0);
}

static void *run_link(void *arg)
{
    struct link *link = arg;
    struct buffer input = {0};
    while (buffer_reserve(&input, READ_SIZE)) {
        ssize_t got = receive_requests(link, input.data + input.size);
        if (got < 0 && errno == EINTR)
            continue;
        if (got <= 0)
            break;
        input.size += (size_t)got;
        if (!answer_batch(link, &input))
            break;
    }
    buffer_release(&input);
    shutdown(link->fd, SHUT_RDWR);
    return NULL;
}

static void link_free(struct link *link)
{
    close(link->fd);
    cbind_context_free(link->crypto);
    free(link);
}

void signer_add_link(struct signer *signer, int fd)
{
    struct link *link = signer->link_count < WORKERS_MAX ? calloc(1, sizeof *link) : NULL;
    if (!link) {
        close(fd);
        return;
    }
    link->signer = signer;
    link->fd = fd;
    link->writing = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    link->crypto = cbind_context_new(NULL);
    if (link->crypto && pthread_create(&link->thread, NULL, run_link, link) == 0)
        signer->links[signer->link_count++] = link;
    else
        link_free(link);
}

struct signer *signer_new(const struct key_table *keys, size_t input_max)
{
    struct signer *signer = calloc(1, sizeof *signer + keys->count * sizeof(struct token_queue *));
    if (!signer)
        return NULL;
    signer->keys = keys;
    signer->input_max = input_max;
    for (size_t i = 0; i < keys->count; i++) {
        if (keys->rows[i].in_token && !(signer->queues[i] = token_queue_new(&keys->rows[i]))) {
            signer_free(signer);
            return NULL;
        }
    }
    return signer;
}

void signer_free(struct signer *signer)
{
    if (!signer)
        return;
    for (size_t i = 0; i < signer->link_count; i++) {
        shutdown(signer->links[i]->fd, SHUT_RDWR);
        pthread_join(signer->links[i]->thread, NULL);
    }
    for (size_t i = 0; i < signer->keys->count; i++)
        token_queue_free(signer->queues[i]);
    for (size_t i = 0; i < signer->link_count; i++)
        link_free(signer->links[i]);
    free(signer);
}
