/* The files of vectors/, each against the JSON beside it. */
#include <glob.h>
#include <jansson.h>

#include "unit/lib/support.h"

typedef void (*check_fn)(const char *path, const struct text *input, json_t *expected);

static size_t for_each_vector(const char *pattern, check_fn check)
{
    glob_t found;
    ck_assert_int_eq(glob(pattern, 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i];
        char json_path[4096];
        snprintf(json_path, sizeof json_path, "%.*sjson", (int)strlen(path) - 3, path);
        json_t *expected = json_load_file(json_path, 0, NULL);
        ck_assert_msg(expected, "cannot read %s", json_path);
        struct text input = read_file(path);
        check(path, &input, expected);
        text_free(&input);
        json_decref(expected);
    }
    size_t count = found.gl_pathc;
    globfree(&found);
    return count;
}

static json_t *describe_segment(const cbind_segment *segment)
{
    json_t *object = json_pack("{sssIsI}", "kind", cbind_segment_kind_name(segment->kind), "offset",
                               (json_int_t)segment->offset, "size", (json_int_t)segment->size);
    if (segment->kind != CBIND_SEGMENT_TEXT)
        json_object_set_new(object, "line", json_integer((json_int_t)segment->line));
    if (segment->kind == CBIND_SEGMENT_REJECTED)
        json_object_set_new(object, "reason", json_string(cbind_rejection_name(segment->reason)));
    if (segment->kind != CBIND_SEGMENT_BLOCK)
        return object;
    json_t *headers = json_array();
    for (size_t i = 0; i < segment->header_count; i++)
        json_array_append_new(
            headers, json_pack("[ss]", segment->headers[i].name, segment->headers[i].value));
    json_object_set_new(object, "headers", headers);
    json_object_set_new(object, "payload_size", json_integer((json_int_t)segment->payload_size));
    return object;
}

static json_t *describe(const cbind_summary *summary)
{
    json_t *segments = json_array();
    for (size_t i = 0; i < summary->segment_count; i++)
        json_array_append_new(segments, describe_segment(&summary->segments[i]));
    char hex[2 * CBIND_DIGEST_SIZE + 1];
    for (size_t i = 0; i < CBIND_DIGEST_SIZE; i++)
        snprintf(hex + 2 * i, 3, "%02x", summary->canonical_sha256[i]);
    return json_pack("{sIsos{sIss}}", "size", (json_int_t)summary->size, "segments", segments,
                     "canonical", "size", (json_int_t)summary->canonical_size, "sha256", hex);
}

static void check_parse(const char *path, const struct text *input, json_t *expected)
{
    cbind_document_options options = {.forms = CBIND_FORM_CANONICAL};
    for (size_t longest = 0; longest < 4; longest++) {
        cbind_document *document = try_document(bytes_in(input), &options, longest, NULL);
        ck_assert_msg(document, "%s is refused", path);
        json_t *got = describe(cbind_document_summary(document));
        ck_assert_msg(json_equal(got, expected), "%s parses otherwise", path);
        json_decref(got);
        cbind_document_free(document);
    }
}

static void check_forms(const char *path, const struct text *input, json_t *expected)
{
    for (cbind_form form = CBIND_FORM_CANONICAL; form <= CBIND_FORM_RELAXED; form *= 2) {
        struct text got = text_of("");
        cbind_former *former = cbind_former_new(form, NULL, text_add, &got, NULL);
        ck_assert(cbind_former_feed(former, input->data, input->size, NULL));
        ck_assert(cbind_former_finish(former, NULL));
        const char *right = json_string_value(json_object_get(expected, cbind_form_name(form)));
        ck_assert_msg(strcmp(got.data, right) == 0, "%s has another %s form", path,
                      cbind_form_name(form));
        cbind_former_free(former);
        text_free(&got);
    }
}

static void check_verify(const char *path, const struct text *input, json_t *expected)
{
    json_t *parameters = json_object_get(expected, "parameters");
    const char *wanted = json_string_value(json_object_get(parameters, "context"));
    cbind_verify_options options = {
        .signer = json_string_value(json_object_get(parameters, "signer")),
        .context = wanted ? bytes_of(wanted) : (cbind_bytes){0},
        .has_max_age = json_object_get(parameters, "max-age") != NULL,
        .max_age = json_integer_value(json_object_get(parameters, "max-age")),
        .now = 1800000000,
        .allow_opaque = json_object_get(parameters, "allow-opaque") != NULL,
        .allow_mail = json_object_get(parameters, "allow-mail") != NULL,
    };
    struct text right = text_of(json_string_value(json_object_get(expected, "verdict")));
    json_t *statuses = json_object_get(expected, "statuses");
    for (size_t i = 0; i < json_array_size(statuses); i++) {
        text_say(&right, " ");
        text_say(&right, json_string_value(json_array_get(statuses, i)));
    }
    const char *got = verify(input, &options);
    ck_assert_msg(strcmp(got, right.data) == 0, "%s gives \"%s\"", path, got);
    text_free(&right);
}

/* Replaces the ring by one with the public key files alone. */
static void trust_public_keys(void)
{
    glob_t found;
    ck_assert_int_eq(glob(VECTORS "/keys/*.pub", 0, NULL, &found), 0);
    cbind_keyring_free(ring);
    ring = cbind_keyring_new(NULL);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        cbind_key *key = read_key(found.gl_pathv[i]);
        ck_assert(cbind_keyring_add(ring, key, NULL));
        cbind_key_free(key);
    }
    globfree(&found);
}

START_TEST(parse_vectors_give_their_results)
{
    ck_assert_uint_ge(for_each_vector(VECTORS "/parse/*.txt", check_parse), 37);
}
END_TEST

START_TEST(form_vectors_give_their_results)
{
    ck_assert_uint_ge(for_each_vector(VECTORS "/forms/*.txt", check_forms), 8);
}
END_TEST

START_TEST(verify_vectors_give_their_results)
{
    trust_public_keys();
    ck_assert_uint_ge(for_each_vector(VECTORS "/verify/*.txt", check_verify), 44);
}
END_TEST

START_TEST(frozen_samples_still_pass)
{
    trust_public_keys();
    ck_assert_uint_ge(for_each_vector(VECTORS "/frozen/*.txt", check_verify), 6);
}
END_TEST

static void assert_signs_as(const char *path, const cbind_sign_options *options)
{
    struct text frozen = read_file(path);
    struct text again = {0};
    text_add(&again, frozen.data, (size_t)(strstr(frozen.data, "\n\n" START) - frozen.data));
    sign(&again, keys[0], options);
    ck_assert_str_eq(again.data, frozen.data);
    text_free(&again);
    text_free(&frozen);
}

START_TEST(signing_still_writes_the_frozen_bytes)
{
    assert_signs_as(VECTORS "/frozen/ed25519-exact.txt",
                    &(cbind_sign_options){.created = 1700000000});
    assert_signs_as(VECTORS "/frozen/ed25519-relaxed.txt",
                    &(cbind_sign_options){.form = CBIND_FORM_RELAXED,
                                          .created = 1700000000,
                                          .expires = 32503680000,
                                          .context = bytes_of("post/17"),
                                          .headers = &(cbind_header){"AI-Generated", "true"},
                                          .header_count = 1});
}
END_TEST

TCase *vectors_cases(void)
{
    TCase *cases = tcase_create("vectors");
    tcase_add_test(cases, parse_vectors_give_their_results);
    tcase_add_test(cases, form_vectors_give_their_results);
    tcase_add_test(cases, verify_vectors_give_their_results);
    tcase_add_test(cases, frozen_samples_still_pass);
    tcase_add_test(cases, signing_still_writes_the_frozen_bytes);
    return cases;
}
