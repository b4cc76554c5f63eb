#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "unit/ops/harness.h"

static const char *const lines[] = {
    "parse",
    "verify;context=here",
    "annotate",
    "annotate;format=html",
    "annotate;format=html;copyable=1",
    "annotate;recover=1",
    "sign;allow-unsigned=1;header=A: b;context=here",
    "bind;payload-size=3;charset=latin1",
    "canon",
    "strip",
    "extract",
};

/* A signed text with a segment of each kind, and a warning. It outlives harness_forget. */
static cbind_bytes busy_text(struct buffer *text)
{
    cbind_bytes sealed = output_of(run("sign;context=here", BYTES("Some words")));
    ck_assert(buffer_append(text, sealed.data, sealed.size));
    ck_assert(buffer_append_string(text, "more\n" BLOCK("A: b\n\nQQ==") "\n" BLOCK("Q")));
    harness_forget();
    return (cbind_bytes){text->data, text->size};
}

/* True once the request has had enough memory, and has then given the whole answer. */
static bool whole_or_busy(struct request *request, size_t output_size, const json_t *result)
{
    bool whole = request_fault(request)->code == FAULT_NONE;
    if (whole) {
        ck_assert_uint_eq(request_output(request)->size, output_size);
        ck_assert(json_equal(request_result(request), result));
    } else {
        assert_fault(request, FAULT_BUSY, "try again");
    }
    harness_forget();
    return whole;
}

static size_t allocations_left;

static void *scarce_malloc(size_t size)
{
    return allocations_left-- == 0 ? NULL : malloc(size);
}

START_TEST(a_short_budget_or_a_failed_allocation_gives_busy)
{
    struct buffer buffer = {0};
    cbind_bytes text = busy_text(&buffer);
    struct request *plenty = run(lines[_i], text);
    size_t size = output_of(plenty).size;
    json_t *result = json_incref(request_result(plenty));
    harness_forget();

    budget.limit = 0;
    while (!whole_or_busy(run(lines[_i], text), size, result))
        budget.limit += 128 + budget.limit / 64;
    ck_assert_uint_gt(budget.limit, 0);

    size_t failing = 0;
    json_set_alloc_funcs(scarce_malloc, free);
    do
        allocations_left = failing++;
    while (!whole_or_busy(run(lines[_i], text), size, result));
    json_set_alloc_funcs(malloc, free);
    ck_assert_uint_gt(failing, 1);
    json_decref(result);
    buffer_release(&buffer);
}
END_TEST

START_TEST(streaming_operations_hold_no_text)
{
    static const char *const streaming[] = {"parse", "verify", "sign;reply=block",
                                            "sign;reply=block;charset=latin1"};
    static char piece[64 * KIB];
    memset(piece, 'x', sizeof piece);
    budget.limit = 512 * KIB;
    struct request *request = prepare(streaming[_i]);
    ck_assert(request_begin(request, 128 * sizeof piece));
    for (size_t i = 0; i < 128; i++)
        ck_assert(request_feed(request, piece, sizeof piece));
    ck_assert_int_eq(request_finish(request, NULL, NULL), REQUEST_DONE);
}
END_TEST

START_TEST(announcing_a_long_text_reserves_nothing)
{
    ck_assert(request_begin(prepare("sign"), 64 * MIB));
    ck_assert(request_begin(prepare("bind;payload-size=9000000"), 64 * MIB));
    ck_assert_uint_lt(budget.used, 256 * KIB);
}
END_TEST

static size_t json_memory;

/* Each allocation costs malloc a word more than it hands out. */
static void *counting_malloc(size_t size)
{
    void *memory = malloc(size);
    json_memory += malloc_usable_size(memory) + sizeof(size_t);
    return memory;
}

START_TEST(a_large_result_is_charged_in_full_and_built_in_slices)
{
    static const char *const pieces[] = {BLOCK("QQ=="), " -----BEGIN CONTENT BINDING-----\n",
                                         BLOCK("A: b\nA: b\nA: b\nA: b\nA: b\nA: b\nA: b\nA: b")};
    struct request *request = prepare("parse");
    bool fed = request_begin(request, REQUEST_SIZE_UNKNOWN);
    for (size_t i = 0; i < 3000; i++)
        fed &= request_feed(request, pieces[_i], strlen(pieces[_i]));
    ck_assert(fed);
    size_t before = budget.used;
    size_t turns = 1;
    json_set_alloc_funcs(counting_malloc, free);
    while (request_finish(request, NULL, NULL) == REQUEST_AGAIN)
        turns++;
    json_set_alloc_funcs(malloc, free);
    ck_assert(turns > 1 || json_array_size(field_of(request, "segments")) == 1);
    ck_assert_uint_ge(budget.used - before, json_memory);
    ck_assert_uint_le(budget.used - before, 3 * json_memory);
}
END_TEST

/* Attached messages that each have a damaged header signature, and so an entry in `contains`. */
static cbind_bytes mail_with_contents(struct buffer *mail, size_t messages, size_t fields)
{
    bool ok = buffer_append_string(
        mail, "From: ann@example.org\nContent-Type: multipart/mixed; boundary=b\n\n");
    for (size_t i = 0; i < messages; i++) {
        ok = ok && buffer_append_string(mail, "--b\nContent-Type: message/rfc822\n\n"
                                              "Cbind-Signature: v=1; d=example.org;\n"
                                              "From: bob@example.org\n");
        for (size_t k = 0; k < fields; k++)
            ok = ok && buffer_append_string(mail, "To:\n");
        ok = ok && buffer_append_string(mail, "\nHello.\n");
    }
    ck_assert(ok && buffer_append_string(mail, "--b--\n"));
    return (cbind_bytes){mail->data, mail->size};
}

START_TEST(what_a_message_contains_is_charged)
{
    struct buffer buffer = {0};
    cbind_bytes mail = mail_with_contents(&buffer, 64, _i == 0 ? 0 : 100);
    run("mail-verify", mail); /* so that the libraries have made their tables */
    harness_forget();
    size_t heap = mallinfo2().uordblks;
    size_t before = budget.used;
    struct request *request = run("mail-verify;text=1", mail);
    size_t taken = mallinfo2().uordblks - heap;
    ck_assert_uint_eq(json_array_size(field_of(request, "contains")), 64);
    ck_assert_uint_ge(budget.used - before, taken);
    buffer_release(&buffer);
}
END_TEST

START_TEST(a_short_budget_for_what_a_message_contains_gives_busy)
{
    struct buffer buffer = {0};
    cbind_bytes mail = mail_with_contents(&buffer, 2, 2);
    json_t *result = json_incref(request_result(run("mail-verify;text=1", mail)));
    harness_forget();
    ck_assert_uint_eq(json_array_size(json_object_get(result, "contains")), 2);
    for (budget.limit = 0;; budget.limit += 128) {
        struct request *request = run("mail-verify;text=1", mail);
        if (request_fault(request)->code == FAULT_NONE) {
            ck_assert(json_equal(request_result(request), result));
            break;
        }
        assert_fault(request, FAULT_BUSY, "memory");
        harness_forget();
    }
    json_decref(result);
    buffer_release(&buffer);
}
END_TEST

Suite *memory_suite(void)
{
    Suite *suite = suite_create("memory");
    TCase *tcase = harness_case(suite, "memory");
    tcase_add_loop_test(tcase, a_short_budget_or_a_failed_allocation_gives_busy, 0,
                        COUNT_OF(lines));
    tcase_add_loop_test(tcase, streaming_operations_hold_no_text, 0, 4);
    tcase_add_test(tcase, announcing_a_long_text_reserves_nothing);
    tcase_add_loop_test(tcase, a_large_result_is_charged_in_full_and_built_in_slices, 0, 3);
    tcase_add_loop_test(tcase, what_a_message_contains_is_charged, 0, 2);
    tcase_add_test(tcase, a_short_budget_for_what_a_message_contains_gives_busy);
    return suite;
}
