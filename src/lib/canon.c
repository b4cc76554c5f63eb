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
    cbind_former *former = arg;
    struct cbind_output *output = &former->output;
    while (size > 0) {
        size_t taken = size;
        if (former->after_cr && data[0] == '\n') {
            taken = 1;
        } else if (!memchr(data, '\r', size)) {
            cbind_output_put(output, data, size);
        } else {
            if (size > sizeof output->data - output->size)
                cbind_output_flush(output);
            taken = size < sizeof output->data ? size : sizeof output->data;
            output->size += former->scanner->copy_with_lf(output->data + output->size, data, taken);
        }
        former->after_cr = data[taken - 1] == '\r';
        data += taken;
        size -= taken;
    }
}

static void note_white(cbind_former *former, uint8_t byte)
{
    bool ends_line = byte == '\r' || (byte == '\n' && !former->after_cr);
    former->line_ends += ends_line && former->line_ends < 2;
    former->after_cr = byte == '\r';
    former->in_white = true;
}

/* Writes what the white space before a word folds to. */
static void begin_word(cbind_former *former, uint8_t first)
{
    bool quote = first == '>';
    if (former->has_words && former->in_white) {
        if (former->line_ends == 2)
            cbind_output_text(&former->output, "\n\n");
        else if (former->line_ends == 1 && (former->in_quote || quote))
            cbind_output_text(&former->output, "\n");
        else
            cbind_output_text(&former->output, " ");
    }
    if (!former->has_words || former->line_ends > 0)
        former->in_quote = quote;
    former->has_words = true;
    former->in_white = false;
    former->after_cr = false;
    former->line_ends = 0;
}

/* Writes the relaxed form. */
static void fold_white_space(void *arg, const uint8_t *data, size_t size)
{
    cbind_former *former = arg;
    while (size > 0) {
        size_t taken = cbind_white_size(data, size);
        if (taken > 0) {
            note_white(former, data[0]);
        } else {
            begin_word(former, data[0]);
            taken = former->scanner->span_words(data, size);
            cbind_output_put(&former->output, data, taken);
        }
        data += taken;
        size -= taken;
    }
}

bool cbind_former_init(cbind_former *former, cbind_form form, size_t combining_limit,
                       cbind_write_fn write, void *arg, cbind_error *error)
{
    memset(former, 0, offsetof(cbind_former, nfc));
    former->form = form;
    former->scanner = cbind_scanner_best();
    cbind_output_init(&former->output, write, arg);
    cbind_nfc_fn next = form == CBIND_FORM_RELAXED ? fold_white_space : unify_line_ends;
    return cbind_nfc_init(&former->nfc, combining_limit, next, former, error);
}

void cbind_former_release(cbind_former *former)
{
    cbind_nfc_release(&former->nfc);
}

cbind_former *cbind_former_new(cbind_form form, const cbind_limits *limits, cbind_write_fn write,
                               void *arg, cbind_error *error)
{
    if (form != CBIND_FORM_CANONICAL && form != CBIND_FORM_EXACT && form != CBIND_FORM_RELAXED) {
        cbind_error_set(error, CBIND_E_ARGUMENT, "the form is not canonical, exact or relaxed");
        return NULL;
    }
    cbind_limits resolved;
    if (!cbind_limits_take(&resolved, limits, error))
        return NULL;
    cbind_former *former = cbind_allocate(sizeof *former, error);
    if (former && !cbind_former_init(former, form, resolved.combining, write, arg, error)) {
        free(former);
        return NULL;
    }
    return former;
}

/* The former counts as closed until the call has succeeded. */
static bool begin_call(cbind_former *former, cbind_error *error)
{
    if (former->closed)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "the text has already ended or failed");
    former->closed = true;
    return true;
}

bool cbind_former_feed(cbind_former *former, const void *data, size_t size, cbind_error *error)
{
    if (!begin_call(former, error))
        return false;
    if (former->form == CBIND_FORM_CANONICAL)
        unify_line_ends(former, data, size);
    else if (!cbind_nfc_feed(&former->nfc, (cbind_bytes){data, size}, error))
        return false;
    former->closed = former->output.stopped;
    return !former->closed || CBIND_FAIL_STOPPED(error);
}

bool cbind_former_finish(cbind_former *former, cbind_error *error)
{
    return begin_call(former, error) && cbind_nfc_finish(&former->nfc, error) &&
           (cbind_output_flush(&former->output) || CBIND_FAIL_STOPPED(error));
}

void cbind_former_free(cbind_former *former)
{
    if (!former)
        return;
    cbind_former_release(former);
    free(former);
}
