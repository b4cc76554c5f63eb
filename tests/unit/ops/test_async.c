/* Requests whose signature or long work is done elsewhere, and answered later. */
#include "unit/ops/harness.h"

#define HEADER "From: ann@example.org\n\n"

static const struct {
    const char *sign;
    const char *verify;
} kinds[] = {{"sign", "verify"}, {"mail-sign", "mail-verify"}};

static struct sign_job *asked;
static unsigned asks, cancels, wakes;

static void count(void *counter)
{
    ++*(unsigned *)counter;
}

static bool sign_later(const struct op_env *from, struct sign_job *job)
{
    ck_assert_ptr_eq(from, &env);
    asked = job;
    asks++;
    job->cancel = count;
    job->cancel_arg = &cancels;
    return false;
}

static enum request_progress finish(struct request *request)
{
    return request_finish(request, count, &wakes);
}

static struct request *start_waiting(const char *line, cbind_bytes input)
{
    asks = cancels = wakes = 0;
    struct request *request = prepare(line);
    ck_assert(request_begin(request, input.size) && request_feed(request, input.data, input.size));
    ck_assert_int_eq(finish(request), REQUEST_WAITING);
    ck_assert_int_eq(finish(request), REQUEST_WAITING);
    ck_assert_uint_eq(wakes, 0);
    return request;
}

static struct request *await_signature(const char *line)
{
    env.sign = sign_later;
    struct request *request = start_waiting(line, BYTES(HEADER "Hello.\n"));
    ck_assert_uint_eq(asks, 1);
    return request;
}

START_TEST(a_signature_may_come_later)
{
    struct request *request = await_signature(kinds[_i].sign);
    ck_assert(cbind_key_sign(env.crypto, asked->key, asked->input, &asked->signature, NULL));
    asked->done(asked->done_arg);
    ck_assert_uint_eq(wakes, 1);
    ck_assert_int_eq(finish(request), REQUEST_DONE);
    ck_assert_str_eq(request_outcome(request)->signer, "example.org");

    const struct op_outcome *outcome = request_outcome(run(kinds[_i].verify, output_of(request)));
    ck_assert_str_eq(outcome->verdict, "pass");
    ck_assert_str_eq(outcome->key, "s1");
    harness_forget();
    ck_assert(asks == 1 && cancels == 0);
}
END_TEST

START_TEST(a_later_refusal_fails_the_request)
{
    struct request *request = await_signature(kinds[_i].sign);
    fault_set(&asked->fault, FAULT_TIMEOUT, "the token is silent");
    asked->done(asked->done_arg);
    ck_assert_int_eq(finish(request), REQUEST_FAILED);
    assert_fault(request, FAULT_TIMEOUT, "the token is silent");
}
END_TEST

START_TEST(a_signature_of_the_wrong_size_is_not_written)
{
    struct request *request = await_signature(kinds[_i].sign);
    asked->signature.size = 3;
    asked->done(asked->done_arg);
    ck_assert_int_eq(finish(request), REQUEST_FAILED);
}
END_TEST

START_TEST(freeing_a_request_cancels_its_signature)
{
    await_signature(kinds[_i].sign);
    harness_forget();
    ck_assert(cancels == 1 && wakes == 0);
}
END_TEST

static struct {
    void (*work)(void *arg);
    void (*done)(void *arg);
    void *arg;
} queued;

static void queue_work(const struct op_env *from, void (*work)(void *), void (*done)(void *),
                       void *arg)
{
    ck_assert(from == &env && !queued.work);
    queued.work = work;
    queued.done = done;
    queued.arg = arg;
}

static void do_queued_work(void)
{
    void (*work)(void *) = queued.work;
    queued.work = NULL;
    work(queued.arg);
    queued.done(queued.arg);
}

/* With a long header, or with a long body. */
static struct buffer large_message(bool long_header)
{
    struct buffer message = {0};
    ck_assert(long_header || buffer_append_string(&message, HEADER));
    while (message.size <= (long_header ? 256 * KIB : 4 * MIB))
        ck_assert(buffer_printf(&message, "X-Pad: %060d\n", 0));
    ck_assert(!long_header || buffer_append_string(&message, HEADER "Hello.\n"));
    return message;
}

START_TEST(only_large_mail_is_offloaded)
{
    env.offload = queue_work;
    ck_assert(json_is_true(field_of(run("mail-sign", BYTES(HEADER "Hello.\n")), "signed")));

    struct buffer message = large_message(_i);
    cbind_bytes input = {message.data, message.size};
    struct request *request = NULL;
    for (size_t i = 0; i < 2; i++) {
        request = start_waiting(i ? "mail-verify" : "mail-sign", input);
        while (finish(request) == REQUEST_WAITING)
            do_queued_work();
        input = output_of(request);
    }
    ck_assert_str_eq(verdict_of(request), "pass");
    buffer_release(&message);
}
END_TEST

START_TEST(a_request_may_be_freed_between_any_two_steps)
{
    env.offload = queue_work;
    struct buffer message = large_message(true);
    struct request *request = start_waiting("mail-sign", (cbind_bytes){message.data, message.size});
    for (int step = 0; step < _i; step++) {
        do_queued_work();
        ck_assert_int_eq(finish(request), REQUEST_WAITING);
    }
    queued.work = NULL;
    harness_forget();
    buffer_release(&message);
}
END_TEST

Suite *async_suite(void)
{
    Suite *suite = suite_create("async");
    TCase *tcase = harness_case(suite, "async");
    tcase_set_timeout(tcase, 60);
    tcase_add_loop_test(tcase, a_signature_may_come_later, 0, COUNT_OF(kinds));
    tcase_add_loop_test(tcase, a_later_refusal_fails_the_request, 0, COUNT_OF(kinds));
    tcase_add_loop_test(tcase, a_signature_of_the_wrong_size_is_not_written, 0, COUNT_OF(kinds));
    tcase_add_loop_test(tcase, freeing_a_request_cancels_its_signature, 0, COUNT_OF(kinds));
    tcase_add_loop_test(tcase, only_large_mail_is_offloaded, 0, 2);
    tcase_add_loop_test(tcase, a_request_may_be_freed_between_any_two_steps, 0, 3);
    return suite;
}
