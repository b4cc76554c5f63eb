/*
 * NFC neither makes nor changes a CR or an LF, so it can come first. That way an invalid byte is
 * reported at its offset in the input.
 */
#include "lib/canon.h"

#include <stdlib.h>

#include "lib/error.h"

/* Writes the canonical form. Text without CR is not copied. */
static void unify_line_ends(void *arg, const uint8_t *data, size_t size)
{
    cbind_former *canon = arg;
    struct cbind_output *output = &canon->output;
    while (size > 0) {
        size_t taken = size;
        if (canon->after_cr && data[0] == '\n') {
            taken = 1;
        } else if (!memchr(data, '\r', size)) {
            cbind_output_put(output, data, size);
        } else {
            if (size > sizeof output->data - output->size)
                cbind_output_flush(output);
            taken = size < sizeof output->data ? size : sizeof output->data;
            output->size += canon->scanner->copy_with_lf(output->data + output->size, data, taken);
        }
        canon->after_cr = data[taken - 1] == '\r';
        data += taken;
        size -= taken;
    }
}

static void note_white(cbind_former *canon, uint8_t byte)
{
    bool ends_line = byte == '\r' || (byte == '\n' && !canon->after_cr);
    canon->line_ends += ends_line && canon->line_ends < 2;
    canon->after_cr = byte == '\r';
    canon->in_white = true;
}

/* Writes what the white space before a word folds to. */
static void begin_word(cbind_former *canon, uint8_t first)
{
    bool quote = first == '>';
    if (canon->has_words && canon->in_white) {
        if (canon->line_ends == 2)
            cbind_output_text(&canon->output, "\n\n");
        else if (canon->line_ends == 1 && (canon->in_quote || quote))
            cbind_output_text(&canon->output, "\n");
        else
            cbind_output_text(&canon->output, " ");
    }
    if (!canon->has_words || canon->line_ends > 0)
        canon->in_quote = quote;
    canon->has_words = true;
    canon->in_white = false;
    canon->after_cr = false;
    canon->line_ends = 0;
}

/* Writes the relaxed form. */
static void fold_white_space(void *arg, const uint8_t *data, size_t size)
{
    cbind_former *canon = arg;
    while (size > 0) {
        size_t taken = cbind_white_size(data, size);
        if (taken > 0) {
            note_white(canon, data[0]);
        } else {
            begin_word(canon, data[0]);
            taken = canon->scanner->span_words(data, size);
            cbind_output_put(&canon->output, data, taken);
        }
        data += taken;
        size -= taken;
    }
}

static void keep_words(void *arg, const uint8_t *data, size_t size)
{
    cbind_former *canon = arg;
    cbind_words_feed(&canon->words, canon->scanner, (cbind_bytes){data, size}, &canon->output);
}

bool cbind_canon_init(cbind_former *canon, cbind_form form, size_t combining_limit,
                      cbind_write_fn write, void *arg, cbind_error *error)
{
    memset(canon, 0, offsetof(cbind_former, nfc));
    canon->form = form;
    canon->scanner = cbind_scanner_best();
    cbind_output_init(&canon->output, write, arg);
    cbind_nfc_fn next = form == CBIND_FORM_RELAXED ? fold_white_space : unify_line_ends;
    if (form == CBIND_FORM_WORDS)
        next = keep_words;
    return cbind_nfc_init(&canon->nfc, combining_limit, next, canon, error);
}

void cbind_canon_release(cbind_former *canon)
{
    cbind_nfc_release(&canon->nfc);
}

cbind_former *cbind_former_new(cbind_form form, const cbind_limits *limits, cbind_write_fn write,
                               void *arg, cbind_error *error)
{
    if (form != CBIND_FORM_CANONICAL && form != CBIND_FORM_EXACT && form != CBIND_FORM_RELAXED &&
        form != CBIND_FORM_WORDS) {
        cbind_error_set(error, CBIND_E_ARGUMENT,
                        "the form is not canonical, exact, relaxed or words");
        return NULL;
    }
    cbind_limits resolved;
    if (!cbind_limits_take(&resolved, limits, error))
        return NULL;
    cbind_former *canon = cbind_allocate(sizeof *canon, error);
    if (canon && !cbind_canon_init(canon, form, resolved.combining, write, arg, error)) {
        free(canon);
        return NULL;
    }
    return canon;
}

/* It counts as closed until the call has succeeded. */
static bool begin_call(cbind_former *canon, cbind_error *error)
{
    if (canon->closed)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "the text has already ended or failed");
    canon->closed = true;
    return true;
}

bool cbind_former_feed(cbind_former *canon, const void *data, size_t size, cbind_error *error)
{
    if (!begin_call(canon, error))
        return false;
    if (canon->form == CBIND_FORM_CANONICAL)
        unify_line_ends(canon, data, size);
    else if (!cbind_nfc_feed(&canon->nfc, (cbind_bytes){data, size}, error))
        return false;
    canon->closed = canon->output.stopped;
    return !canon->closed || CBIND_FAIL_STOPPED(error);
}

bool cbind_former_finish(cbind_former *canon, cbind_error *error)
{
    if (!begin_call(canon, error) || !cbind_nfc_finish(&canon->nfc, error))
        return false;
    if (canon->form == CBIND_FORM_WORDS)
        cbind_words_finish(&canon->words, &canon->output);
    return cbind_output_flush(&canon->output) || CBIND_FAIL_STOPPED(error);
}

void cbind_former_free(cbind_former *canon)
{
    if (!canon)
        return;
    cbind_canon_release(canon);
    free(canon);
}
