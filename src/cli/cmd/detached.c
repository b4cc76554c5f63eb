#include "cli/cmd/detached.h"

#include <inttypes.h>
#include <limits.h>
#include <openssl/evp.h>
#include <string.h>
#include <unistd.h>

#include "cli/cmd/replace.h"
#include "cli/field.h"
#include "cli/options.h"
#include "util/span.h"
#include "util/textfile.h"

#define SIGNATURE_FILE_MAX MIB
#define HEADER_VALUE "sha-256"
#define STATEMENT "cbind detached signature 1\nSize: %" PRIu64 "\nSHA-256: %s\n"
#define SEPARATOR "\n\n"
/* Those of the statement and of the separator behind it. */
#define LINES_BEFORE_BLOCKS 5

const struct cli_option option_detached = {
    .name = "detached",
    .summary = "The signature is in FILE" DETACHED_SUFFIX ", and covers every byte of any file",
};
const struct cli_option option_signature = {
    .name = "signature",
    .value = "FILE",
    .summary = "The detached signature is in this file",
};

struct detached {
    char default_path[PATH_MAX];
    const char *path; /* of the signature file; "-" is standard output */
    uint64_t size;    /* of the signed file */
    char sha256[2 * CBIND_DIGEST_SIZE + 1];
    size_t statement_size;
    struct input text; /* the statement, then the blocks of the signature file */
    struct blocks blocks;
};

bool detached_is_wanted(const struct command *command)
{
    return command_flag(command, option_detached.name) ||
           command_value(command, option_signature.name);
}

bool detached_check_options(const struct command *command, struct fault *fault)
{
    static const char *const for_texts[] = {"in-place",       "charset",    "form",        "reply",
                                            "allow-unsigned", "allow-mail", "allow-opaque"};
    if (!detached_is_wanted(command))
        return true;
    for (size_t i = 0; i < COUNT_OF(for_texts); i++) {
        if (command_value(command, for_texts[i]))
            return fault_set(fault, FAULT_BAD_REQUEST,
                             "--%s does not go with a detached signature, which covers the file's "
                             "bytes and leaves them as they are",
                             for_texts[i]);
    }
    bool names_path =
        command_value(command, option_output.name) || command_value(command, option_signature.name);
    return !names_path || command->operand_count <= 1 ||
           fault_set(
               fault, FAULT_BAD_REQUEST,
               "several files cannot share a signature file; each has its FILE" DETACHED_SUFFIX);
}

static bool make_default_path(char signature_path[PATH_MAX], const char *path)
{
    return snprintf(signature_path, PATH_MAX, "%s" DETACHED_SUFFIX, path) < PATH_MAX;
}

bool detached_file_exists(const char *path)
{
    char signature_path[PATH_MAX];
    return !input_names_stdin(path) && make_default_path(signature_path, path) &&
           access(signature_path, F_OK) == 0;
}

/* Leaves the path NULL for standard input without `option`. */
static bool choose_path(struct detached *detached, const struct command *command,
                        const struct cli_option *option, struct fault *fault)
{
    detached->path = command_value(command, option->name);
    if (detached->path || input_names_stdin(command->operand))
        return true;
    detached->path = detached->default_path;
    return make_default_path(detached->default_path, command->operand) ||
           fault_set(fault, FAULT_TOO_LARGE, "the file's name is too long for a suffix");
}

static bool digest_fault(struct fault *fault)
{
    return fault_set(fault, FAULT_INTERNAL, "OpenSSL cannot compute SHA-256");
}

static bool digest_file(struct detached *detached, struct task *task, struct fault *fault)
{
    uint8_t chunk[CHUNK_SIZE];
    uint8_t digest[CBIND_DIGEST_SIZE];
    struct progress progress = progress_begin(task->command->verb->name, &task->input);
    EVP_MD_CTX *state = EVP_MD_CTX_new();
    bool ok = (state && EVP_DigestInit_ex(state, EVP_sha256(), NULL)) || digest_fault(fault);
    for (size_t got = 1; ok && got > 0; progress_update(&progress, &task->input))
        ok = input_read(&task->input, chunk, sizeof chunk, &got, fault) &&
             (EVP_DigestUpdate(state, chunk, got) || digest_fault(fault));
    progress_end(&progress);
    ok = ok && (EVP_DigestFinal_ex(state, digest, NULL) || digest_fault(fault));
    EVP_MD_CTX_free(state);
    for (size_t i = 0; ok && i < sizeof digest; i++)
        snprintf(detached->sha256 + 2 * i, 3, "%02x", digest[i]);
    detached->size = task->input.position;
    return ok;
}

/* The header keeps the signature of a text that merely reads like a statement from counting. */
static bool is_detached_signature(const struct found_block *block)
{
    const cbind_segment *segment = block->segment;
    for (size_t i = 0; block->signature && i < segment->header_count; i++) {
        if (strcmp(segment->headers[i].name, DETACHED_HEADER) == 0 &&
            strcmp(segment->headers[i].value, HEADER_VALUE) == 0)
            return true;
    }
    return false;
}

static bool check_blocks(const struct detached *detached, struct fault *fault)
{
    const struct blocks *blocks = &detached->blocks;
    bool ok = blocks->count > 0 && blocks->list[0].before == detached->statement_size;
    for (size_t i = 0; ok && i < blocks->count; i++)
        ok = is_detached_signature(&blocks->list[i]) && !blocks->list[i].text_follows;
    return ok ||
           fault_set(fault, FAULT_BAD_REQUEST,
                     "%s: this is not a detached signature, or it is damaged", detached->path);
}

/* Makes `text` and `blocks`, with the signature file if `has_file`. */
static bool compose_text(struct detached *detached, struct task *task, bool has_file,
                         struct fault *fault)
{
    struct buffer file = {0};
    struct buffer text = {0};
    bool ok =
        (!has_file || textfile_read(detached->path, SIGNATURE_FILE_MAX, &file, NULL, fault)) &&
        digest_file(detached, task, fault) &&
        (buffer_printf(&text, STATEMENT, detached->size, detached->sha256) ||
         fault_no_memory(fault));
    detached->statement_size = text.size;
    cbind_bytes blocks = span_trim(span_of_buffer(&file));
    if (ok && has_file)
        ok =
            (buffer_append_string(&text, SEPARATOR) &&
             buffer_append(&text, blocks.data, blocks.size) && buffer_append_string(&text, "\n")) ||
            fault_no_memory(fault);
    buffer_release(&file);
    input_from_buffer(&detached->text, task->input.name, &text);
    return ok && (!has_file || (blocks_find(&detached->blocks, &detached->text, NULL, fault) &&
                                check_blocks(detached, fault)));
}

/* Makes the lines in a list count from the first block, and drops offsets, as the file has none. */
static void rebase_lines(json_t *list)
{
    size_t index;
    json_t *item;
    json_array_foreach (list, index, item) {
        json_integer_set(json_object_get(item, "line"),
                         field_number(item, "line") - LINES_BEFORE_BLOCKS);
        json_object_del(item, "offset");
    }
}

/* Takes over a result about the statement, which may be NULL, and makes it speak of the file. */
static json_t *describe_file(const struct detached *detached, json_t *result, struct fault *fault)
{
    json_integer_set(json_object_get(result, "size"), (json_int_t)detached->size);
    if (field_number(result, "covered") > 0)
        json_integer_set(json_object_get(result, "covered"), (json_int_t)detached->size);
    json_t *segments = json_object_get(result, "segments");
    json_array_remove(segments, 0);
    rebase_lines(segments);
    rebase_lines(json_object_get(result, "warnings"));
    size_t index;
    json_t *signature;
    json_array_foreach (json_object_get(result, "signatures"), index, signature)
        json_string_set(json_object_get(signature, "form"), DETACHED_FORM);
    json_t *about =
        json_pack("{so? ss}", "file", json_string(detached->path), "sha256", detached->sha256);
    return task_add_member(result, "detached", about, fault);
}

static void detached_release(struct detached *detached)
{
    blocks_release(&detached->blocks);
    input_close(&detached->text);
}

json_t *detached_verify(struct task *task, struct fault *fault)
{
    struct detached detached = {0};
    json_t *result = NULL;
    if (choose_path(&detached, task->command, &option_signature, fault) &&
        (detached.path || fault_set(fault, FAULT_BAD_REQUEST,
                                    "to verify standard input, name the --signature FILE")) &&
        compose_text(&detached, task, true, fault)) {
        task->call.input = &detached.text;
        result = describe_file(&detached, task_call(task, fault), fault);
        task->call.input = &task->input;
    }
    detached_release(&detached);
    return result;
}

/* Takes the blocks from the signed statement in task->embedded, and writes them as the output. */
static bool write_blocks(const struct detached *detached, struct task *task, struct fault *fault)
{
    struct buffer signed_text = task->embedded;
    task->embedded = (struct buffer){0};
    cbind_bytes all = span_of_buffer(&signed_text);
    const uint8_t *start =
        skip_space(all.data + smaller(detached->statement_size, all.size), span_end(all));
    bool ok = task_open_output(task, fault);
    if (ok && task_replaces_input(task))
        ok = fault_set(fault, FAULT_BAD_REQUEST, "a detached signature must not replace its file");
    /* A destination keeps its fault for the commit. */
    if (ok && !task->call.write(task->call.write_arg, start, (size_t)(span_end(all) - start)) &&
        !task->destination)
        ok = fault_no_memory(fault);
    buffer_release(&signed_text);
    return ok;
}

static json_t *sign_statement(struct detached *detached, struct task *task, struct fault *fault)
{
    task->call = (struct backend_call){.command = task->command,
                                       .input = &detached->text,
                                       .write = buffer_write,
                                       .write_arg = &task->embedded,
                                       .local = task->call.local};
    json_t *result =
        describe_file(detached, replace_signatures(task, &detached->blocks, fault), fault);
    task->call.input = &task->input;
    if (result && write_blocks(detached, task, fault))
        return task_deliver(task, result, fault);
    json_decref(result);
    return NULL;
}

static bool has_contents(const char *path)
{
    struct stat status;
    return strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
           status.st_size > 0;
}

json_t *detached_sign(struct task *task, struct fault *fault)
{
    const struct command *typed = task->command;
    struct command command = {0};
    struct detached detached = {0};
    json_t *result = NULL;
    bool ok = choose_path(&detached, typed, &option_output, fault);
    detached.path = detached.path ? detached.path : "-";
    if (ok && command_copy(&command, typed, typed->verb, fault) &&
        command_add(&command, "header", DETACHED_HEADER ": " HEADER_VALUE, fault) &&
        command_add(&command, option_output.name, detached.path, fault) &&
        compose_text(&detached, task, has_contents(detached.path), fault)) {
        task->command = &command;
        result = sign_statement(&detached, task, fault);
        task->call.command = task->command = typed;
    }
    command_release(&command);
    detached_release(&detached);
    return result;
}
