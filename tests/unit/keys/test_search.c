/* Lifetimes and limits, against a loopback port that never answers. */
#include <stdio.h>
#include <unistd.h>

#include "keys/dns/resolver.h"
#include "keys/search.h"
#include "unit/keys/suite.h"

static int silent_port;
static struct event_base *base;
static cbind_context *context;
static struct key_source source;
static struct key_search *searches[RESOLVER_LOOKUPS_MAX + 2];
static int calls;

static void set_up(void)
{
    struct resolver_options options = {.server_count = 1, .timeout_ms = 50};
    struct address *server = &options.servers[0];
    struct fault fault;
    silent_port = socket(AF_INET, SOCK_DGRAM, 0);
    ck_assert(address_from_host("127.0.0.1", 0, server, &fault));
    ck_assert(bind(silent_port, &server->any, server->size) == 0 &&
              getsockname(silent_port, &server->any, &server->size) == 0);
    base = event_base_new();
    context = cbind_context_new(NULL);
    source.resolver = resolver_new(base, &options, &fault);
    calls = 0;
}

static void free_all(void *arg)
{
    (void)arg;
    calls++;
    for (size_t i = 0; i < COUNT_OF(searches); i++) {
        key_search_free(searches[i]);
        searches[i] = NULL;
    }
    resolver_free(source.resolver);
    source.resolver = NULL;
}

static void tear_down(void)
{
    free_all(NULL);
    cbind_context_free(context);
    event_base_free(base);
    close(silent_port);
}

static void count_call(void *arg)
{
    (void)arg;
    calls++;
}

static cbind_document *read_document(const struct buffer *text)
{
    cbind_document *document = cbind_document_new(context, NULL, NULL);
    ck_assert(cbind_document_feed(document, text->data, text->size, NULL) &&
              cbind_document_finish(document, NULL));
    return document;
}

static struct key_search *search_for(const char *signer, size_t number, void (*done)(void *arg))
{
    char name[32];
    snprintf(name, sizeof name, "k%zu", number);
    cbind_key *key = new_key(signer, name);
    struct buffer text = {0};
    ck_assert(buffer_append_string(&text, "Hello."));
    cbind_document *document = read_document(&text);
    ck_assert(cbind_sign(document, key, NULL, buffer_write, &text, NULL));
    cbind_document_free(document);
    document = read_document(&text);
    struct key_search *search = key_search_start(&source, document, signer, done, NULL);
    cbind_document_free(document);
    buffer_release(&text);
    cbind_key_free(key);
    return search;
}

static cbind_key_state state_of(const struct key_search *search, const char *signer,
                                const char *name)
{
    const cbind_key *key = NULL;
    ck_assert(!key_search_pending(search));
    return key_search_find(search, signer, name, &key);
}

START_TEST(a_freed_search_is_not_called_and_the_others_are)
{
    searches[0] = search_for("example.org", 0, count_call);
    key_search_free(search_for("example.org", 0, free_all));
    searches[1] = search_for("example.org", 0, count_call);
    ck_assert(key_search_pending(searches[0]) && calls == 0);
    event_base_dispatch(base);
    ck_assert_int_eq(calls, 2);
    ck_assert_int_eq(state_of(searches[1], "example.org", "k0"), CBIND_KEY_TEMPERROR);
    ck_assert_int_eq(state_of(searches[1], "example.net", "k0"), CBIND_KEY_UNKNOWN);
}
END_TEST

START_TEST(a_callback_may_free_every_search_and_the_resolver)
{
    for (size_t i = 0; i < 4; i++)
        searches[i] = search_for("example.org", i / 2, free_all);
    event_base_dispatch(base);
    ck_assert_int_eq(calls, 1);
}
END_TEST

START_TEST(past_the_cap_only_a_name_in_flight_can_wait)
{
    for (size_t i = 0; i <= RESOLVER_LOOKUPS_MAX; i++) {
        searches[i] = search_for("example.org", i, count_call);
        ck_assert_int_eq(key_search_pending(searches[i]), i < RESOLVER_LOOKUPS_MAX);
    }
    ck_assert_int_eq(state_of(searches[RESOLVER_LOOKUPS_MAX], "example.org", "k128"),
                     CBIND_KEY_TEMPERROR);
    searches[RESOLVER_LOOKUPS_MAX + 1] = search_for("example.org", 0, count_call);
    event_base_dispatch(base);
    ck_assert_int_eq(calls, RESOLVER_LOOKUPS_MAX + 1);

    key_search_free(searches[0]);
    searches[0] = search_for("example.org", RESOLVER_LOOKUPS_MAX, count_call);
    ck_assert(key_search_pending(searches[0]));
}
END_TEST

START_TEST(a_name_too_long_for_dns_is_unknown_at_once)
{
    char signer[CBIND_SIGNER_MAX + 1];
    snprintf(signer, sizeof signer, "%062d.%062d.%062d.%062d", 1, 2, 3, 4);
    searches[0] = search_for(signer, 0, count_call);
    ck_assert_int_eq(state_of(searches[0], signer, "k0"), CBIND_KEY_UNKNOWN);
}
END_TEST

START_TEST(servers_are_numeric_and_few)
{
    static const char *const good[][2] = {
        {"192.0.2.53", "tcp:192.0.2.53:53"},
        {"127.0.0.1:5353", "tcp:127.0.0.1:5353"},
        {"::1", "tcp:[::1]:53"},
        {"[::1]:5353", "tcp:[::1]:5353"},
    };
    static const char *const bad[] = {"", "ns.example.org", "ns.example.org:53", "127.0.0.1:0"};
    struct resolver_options options = {0};
    struct fault fault;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert(!resolver_options_add_server(&options, bad[i], &fault));
    for (size_t i = 0; i < RESOLVER_SERVERS_MAX; i++) {
        char text[ADDRESS_TEXT_MAX];
        ck_assert(resolver_options_add_server(&options, good[i % COUNT_OF(good)][0], &fault));
        address_format(&options.servers[i], text);
        ck_assert_str_eq(text, good[i % COUNT_OF(good)][1]);
    }
    ck_assert(!resolver_options_add_server(&options, "::1", &fault));
    ck_assert_int_eq(fault.code, FAULT_TOO_LARGE);
}
END_TEST

TCase *search_cases(void)
{
    TCase *cases = tcase_create("search");
    tcase_add_checked_fixture(cases, set_up, tear_down);
    tcase_add_test(cases, a_freed_search_is_not_called_and_the_others_are);
    tcase_add_test(cases, a_callback_may_free_every_search_and_the_resolver);
    tcase_add_test(cases, past_the_cap_only_a_name_in_flight_can_wait);
    tcase_add_test(cases, a_name_too_long_for_dns_is_unknown_at_once);
    tcase_add_test(cases, servers_are_numeric_and_few);
    return cases;
}
