#include "cli/backend.h"

#include <string.h>

#include "cli/client/remote.h"
#include "cli/defaults.h"
#include "cli/io/files.h"
#include "cli/local.h"
#include "cli/options.h"

/* Room for the most signatures that a text may have. */
#define TAIL_SIZE (32 * KIB)

/* Skips what is omitted at this position, and returns how much of `capacity` may be read next. */
static size_t skip_omitted(struct backend_call *call, size_t capacity)
{
    for (; call->omitted_passed < call->omitted_count; call->omitted_passed++) {
        const struct byte_range *range = &call->omitted[call->omitted_passed];
        uint64_t distance = range->start - call->input->position;
        if (distance > 0)
            return distance < capacity ? (size_t)distance : capacity;
        input_seek(call->input, range->end);
    }
    return capacity;
}

static bool read_input(void *arg, void *data, size_t capacity, size_t *got, struct fault *fault)
{
    struct backend_call *call = arg;
    if (call->payload && call->payload_sent < call->payload->size) {
        *got = smaller(capacity, call->payload->size - call->payload_sent);
        memcpy(data, call->payload->data + call->payload_sent, *got);
        call->payload_sent += *got;
        return true;
    }
    if (!input_read(call->input, data, skip_omitted(call, capacity), got, fault))
        return false;
    sniff_add(&call->sniff, data, *got);
    progress_update(&call->progress, call->input);
    return true;
}

static uint64_t body_size(const struct backend_call *call)
{
    if (!call->input->sized)
        return REQUEST_SIZE_UNKNOWN;
    uint64_t size = call->input->size + (call->payload ? call->payload->size : 0);
    for (size_t i = 0; i < call->omitted_count; i++)
        size -= call->omitted[i].end - call->omitted[i].start;
    return size;
}

static bool write_output(void *arg, const void *data, size_t size)
{
    const struct backend_call *call = arg;
    return call->write(call->write_arg, data, size);
}

static json_t *run_remotely(struct backend_call *call, struct fault *fault)
{
    if (!input_measure(call->input, BACKEND_PIPED_MAX, fault)) {
        if (fault->code == FAULT_TOO_LARGE)
            fault_set(fault, fault->code, "%s; send a longer text from a file", fault->message);
        return NULL;
    }
    struct remote_request request = {
        .verb = call->command->verb->op->name,
        .read = read_input,
        .size = body_size(call),
        .payload_size = call->payload ? call->payload_size : NULL,
        .write = call->write ? write_output : NULL,
        .arg = call,
    };
    return remote_ask(call->command, &request, fault);
}

/* The forms that the signatures at the file's end ask for. A wrong guess costs only time. */
static unsigned guess_forms(struct input *input, cbind_context *crypto)
{
    uint8_t tail[TAIL_SIZE];
    size_t size = 0;
    input_seek(input, input->size > sizeof tail ? input->size - sizeof tail : 0);
    bool has_tail = input_read(input, tail, sizeof tail, &size, &(struct fault){0});
    input_seek(input, 0);

    unsigned forms = 0;
    cbind_document *document = cbind_document_new(crypto, &(cbind_document_options){0}, NULL);
    if (has_tail && document && cbind_document_feed(document, tail, size, NULL) &&
        cbind_document_finish(document, NULL)) {
        for (size_t i = 0; i < cbind_document_summary(document)->signature_count; i++)
            forms |= (unsigned)cbind_document_signature(document, i)->form;
    }
    cbind_document_free(document);
    return forms ? forms : CBIND_FORM_EXACT;
}

static bool set_string(struct request *request, const char *name, const char *value)
{
    return request_set(request, name, strlen(name), value, strlen(value));
}

static bool begin_request(struct backend_call *call, struct request *request)
{
    const struct command *command = call->command;
    bool ok = !call->payload || set_string(request, "payload-size", call->payload_size);
    for (size_t i = 0; ok && i < command->count; i++) {
        const struct argument *argument = &command->arguments[i];
        ok = !argument->is_parameter || set_string(request, argument->name, argument->value);
    }
    if (call->write)
        request_stream_to(request, call->write, call->write_arg);
    return ok && request_begin(request, body_size(call));
}

static bool refused(const struct request *request, struct fault *fault)
{
    *fault = *request_fault(request);
    return false;
}

static bool feed_input(struct backend_call *call, struct request *request, struct fault *fault)
{
    /* On the stack, -fstack-clash-protection would touch each page of it for the shortest text. */
    static _Alignas(64) uint8_t chunk[CHUNK_SIZE];
    size_t got = 0;
    while (read_input(call, chunk, sizeof chunk, &got, fault)) {
        if (got == 0)
            return true;
        if (!request_feed(request, chunk, got))
            return refused(request, fault);
    }
    return false;
}

static bool finish_request(struct request *request, struct local *local, struct fault *fault)
{
    for (;;) {
        enum request_progress progress = request_finish(request, local_wake, local);
        if (progress == REQUEST_DONE)
            return true;
        if (progress == REQUEST_FAILED)
            return refused(request, fault);
        if (progress == REQUEST_WAITING && !local_wait(local, fault))
            return false;
    }
}

/* `forms` is a guess, or 0 for none. */
static json_t *attempt(struct backend_call *call, struct local *local, unsigned forms,
                       bool *guessed_wrong, struct fault *fault)
{
    struct request *request = request_new(call->command->verb->op, &local->env);
    if (!request) {
        fault_no_memory(fault);
        return NULL;
    }
    if (forms)
        request_expect_forms(request, forms);
    bool began = begin_request(call, request) || refused(request, fault);
    bool ok = began && feed_input(call, request, fault) && finish_request(request, local, fault);
    call->input_refused = began && request_fault(request)->code != FAULT_NONE;
    json_t *result = ok ? json_incref(request_result(request)) : NULL;
    *guessed_wrong = !ok && forms && request_wants_other_form(request);
    request_free(request);
    return result;
}

static json_t *run_locally(struct backend_call *call, struct fault *fault)
{
    struct local own = {0};
    struct local *local = call->local ? call->local : &own;
    json_t *result = NULL;
    if (call->local || local_open(&own, call->command, fault)) {
        bool may_guess = call->input->sized && call->guesses_forms;
        unsigned forms = may_guess ? guess_forms(call->input, local->env.crypto) : 0;
        bool guessed_wrong = false;
        result = attempt(call, local, forms, &guessed_wrong, fault);
        if (guessed_wrong) {
            input_seek(call->input, 0);
            result = attempt(call, local, 0, &guessed_wrong, fault);
        }
    }
    local_close(&own);
    return result;
}

bool backend_is_remote(const struct command *command)
{
    return command_value(command, option_connect.name) != NULL;
}

bool backend_check_options(const struct command *command, struct fault *fault)
{
    if (command->verb->op->key_use == OP_SIGNS && !backend_is_remote(command) &&
        !command_value(command, option_key_file.name))
        return defaults_no_key_fault(command, fault);
    return remote_check_options(command, fault);
}

json_t *backend_run(struct backend_call *call, struct fault *fault)
{
    call->omitted_passed = 0;
    if (call->payload)
        snprintf(call->payload_size, sizeof call->payload_size, "%zu", call->payload->size);
    call->progress = progress_begin(call->command->verb->name, call->input);
    json_t *result =
        backend_is_remote(call->command) ? run_remotely(call, fault) : run_locally(call, fault);
    progress_end(&call->progress);
    return result;
}
