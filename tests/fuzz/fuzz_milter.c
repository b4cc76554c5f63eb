/*
 * The milter session. The first byte picks the policy and limits, the second a split, and the rest
 * is what the MTA sends. Each answer is checked against its packet, and any split must give the
 * same.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "mail/mail.h"
#include "mail/policy.h"
#include "proto/milter/wire.h"
#include "proto/session.h"
#include "util/log.h"

enum choice {
    LISTENER_SIGNS = 1,
    SMALL_LIMIT = 2,
    SMALL_BUDGET = 4,
    DRY_RUN = 8,
    DEFER_ERRORS = 16,
    STRICT = 32
};

static cbind_context *crypto;
static cbind_keyring *ring;

struct run {
    struct session_env env;
    struct request_context context;
    struct mail_policy policy;
    struct budget budget;
    bool context_is_out;
    size_t completed;
    size_t verdicts;
    struct evbuffer *output;
    struct session *session;
    struct buffer transcript;
};

static struct request_context *admit(struct session_env *env)
{
    struct run *run = CONTAINER_OF(env, struct run, env);
    assert(!run->context_is_out);
    run->context_is_out = true;
    return &run->context;
}

static void discard(struct session_env *env, struct request_context *context)
{
    struct run *run = CONTAINER_OF(env, struct run, env);
    assert(run->context_is_out && context == &run->context);
    run->context_is_out = false;
}

static void complete_mail(struct session_env *env, struct request_context *context,
                          const struct mail_outcome *outcome)
{
    struct run *run = CONTAINER_OF(env, struct run, env);
    const char *words[] = {outcome->queue_id, outcome->action, outcome->reason, outcome->verdict,
                           outcome->signer,   outcome->key,    outcome->detail};
    assert(outcome->action);
    for (size_t i = 0; i < COUNT_OF(words); i++)
        assert(buffer_printf(&run->transcript, "%s|", words[i] ? words[i] : ""));
    run->completed++;
    discard(env, context);
}

static void set_policy(struct mail_policy *policy, uint8_t choices)
{
    static const char *local[] = {"LOCAL"};
    static const char *robot[] = {"robot@example.org"};
    static const char *domain[] = {"example.org"};
    static const char *anyone[] = {"@example.org"};
    static struct login_entry shop = {"shop", {anyone, 1}};
    *policy = (struct mail_policy){
        .daemon_names = {local, 1},
        .logins = {&shop, 1},
        .excluded_senders = {robot, 1},
        .dry_run = choices & DRY_RUN,
        .on_error = choices & DEFER_ERRORS ? POLICY_DEFER : POLICY_ACCEPT,
        .on_verdict[CBIND_VERDICT_NONE] = choices & STRICT ? POLICY_QUARANTINE : POLICY_ACCEPT,
        .require_signature = {domain, choices & STRICT ? 1 : 0},
        .on_missing = POLICY_REJECT,
    };
}

static void begin_run(struct run *run, uint8_t choices)
{
    static const struct session_env_calls calls = {
        .admit = admit, .complete_mail = complete_mail, .discard = discard};
    *run = (struct run){.env = {.calls = &calls, .budget = &run->budget}};
    run->budget.limit = choices & SMALL_BUDGET ? (size_t)(choices >> 6) * 8 * KIB + 600 : 64 * MIB;
    set_policy(&run->policy, choices);
    run->context = (struct request_context){
        .env = {.crypto = crypto,
                .keys.ring = ring,
                .mail_limit = choices & SMALL_LIMIT ? 200 : MIB,
                .mail_policy = &run->policy},
        .listener_signs = choices & LISTENER_SIGNS,
    };
    run->output = evbuffer_new();
    run->session = milter_protocol.open(&run->env, run->output);
    assert(run->output && run->session);
}

static void end_run(struct run *run)
{
    milter_protocol.close(run->session);
    evbuffer_free(run->output);
    assert(!run->context_is_out && run->budget.used == 0);
}

/* What one call of feed put out. */
struct answer {
    uint8_t last;
    uint32_t deletions;
    bool has_body;
};

static void note_deletion(struct answer *answer, const uint8_t *data, uint32_t *last_index)
{
    const char *name = (const char *)data + MILTER_LEN_BYTES;
    if (strcmp(name, MAIL_RESULT_HEADER) != 0)
        return;
    uint32_t index = wire_get_uint32(data);
    assert(name[strlen(name) + 1] == '\0');
    assert(answer->deletions == 0 || (index == *last_index - 1 && answer->last == 'm'));
    answer->deletions++;
    *last_index = index;
}

static struct answer take_answer(struct run *run)
{
    struct answer answer = {0};
    uint32_t last_index = 1;
    size_t size = evbuffer_get_length(run->output);
    const uint8_t *output = evbuffer_pullup(run->output, -1);
    for (size_t at = 0, length; at < size; at += MILTER_LEN_BYTES + length) {
        assert(size - at >= WIRE_HEAD);
        length = wire_get_uint32(output + at);
        assert(length >= 1 && length - 1 <= MILTER_CHUNK_SIZE &&
               length <= size - at - MILTER_LEN_BYTES);
        uint8_t code = output[at + MILTER_LEN_BYTES];
        assert(code && strchr("Obchimqy", code));
        assert(!answer.last || (!strchr("Ocy", answer.last) && code != 'y'));
        assert(!answer.has_body || code == 'b' || code == 'c');
        if (code == 'm')
            note_deletion(&answer, output + at + WIRE_HEAD, &last_index);
        answer.has_body |= code == 'b';
        answer.last = code;
        /* A signature holds the time, so of a body only the size can be compared. */
        assert(buffer_append(&run->transcript, output + at,
                             code == 'b' ? WIRE_HEAD : MILTER_LEN_BYTES + length));
    }
    assert(last_index == 1 && (size == 0 || strchr("Ocy", answer.last)));
    evbuffer_drain(run->output, size);
    return answer;
}

static bool is_open(const struct run *run)
{
    assert(run->session->state != SESSION_WAITING);
    return run->session->state != SESSION_CLOSING;
}

static bool is_result_header(const uint8_t *data, size_t size)
{
    const uint8_t *end = memchr(data, 0, size);
    while (end && end > data && (end[-1] == ' ' || end[-1] == '\t'))
        end--;
    return end && (size_t)(end - data) == strlen(MAIL_RESULT_HEADER) &&
           strncasecmp((const char *)data, MAIL_RESULT_HEADER, strlen(MAIL_RESULT_HEADER)) == 0;
}

static void feed_by_packet(struct run *run, const uint8_t *data, size_t size)
{
    uint32_t forged = 0;
    while (size >= WIRE_HEAD && is_open(run)) {
        size_t whole = MILTER_LEN_BYTES + (size_t)wire_get_uint32(data);
        size_t given = whole < WIRE_HEAD ? WIRE_HEAD : smaller(whole, size);
        uint8_t command = data[MILTER_LEN_BYTES];
        size_t used = milter_protocol.feed(run->session, data, given);
        struct answer answer = take_answer(run);
        if (given != whole || !is_open(run)) {
            assert(!answer.last);
            return;
        }
        assert(used == whole);
        assert(!strchr("ADK", command) || !answer.last);
        forged += command == 'L' && is_result_header(data + WIRE_HEAD, whole - WIRE_HEAD);
        if (command == 'E') {
            assert(answer.last == 'y' || (answer.last == 'c' && answer.deletions == forged));
            assert(!run->policy.dry_run || !answer.has_body);
            assert(run->session->state == SESSION_IDLE && run->budget.used == 0);
            run->verdicts++;
        }
        assert(run->completed == run->verdicts);
        forged = strchr("AEKM", command) ? 0 : forged;
        data += whole;
        size -= whole;
    }
}

static void feed_in_pieces(struct run *run, const uint8_t *data, size_t size, size_t piece)
{
    for (size_t at = 0; at < size && is_open(run);) {
        size_t used = milter_protocol.feed(run->session, data + at, smaller(piece, size - at));
        assert(used > 0);
        take_answer(run);
        at += used;
    }
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    log_configure(LOG_LEVEL_ERROR, LOG_TO_STDERR, 0);
    crypto = cbind_context_new(NULL);
    ring = cbind_keyring_new(NULL);
    cbind_key *key = cbind_key_generate(CBIND_ALGORITHM_ED25519, "example.org", "s1", NULL);
    assert(crypto && ring && key && cbind_keyring_add(ring, key, NULL));
    cbind_key_free(key);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    struct run whole;
    struct run split;
    begin_run(&whole, data[0]);
    feed_by_packet(&whole, data + 2, size - 2);
    end_run(&whole);
    begin_run(&split, data[0]);
    feed_in_pieces(&split, data + 2, size - 2, data[1] ? data[1] : size);
    end_run(&split);
    /* A split packet needs memory that a whole one does not. */
    if (!(data[0] & SMALL_BUDGET)) {
        assert(whole.transcript.size == split.transcript.size);
        assert(whole.transcript.size == 0 ||
               memcmp(whole.transcript.data, split.transcript.data, whole.transcript.size) == 0);
    }
    buffer_release(&whole.transcript);
    buffer_release(&split.transcript);
    return 0;
}
