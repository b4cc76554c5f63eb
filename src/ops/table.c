/* The operations and their parameters, as every front end sees them. */
#include <string.h>

#include "charset/detect.h"
#include "ops/request.h"
#include "util/words.h"

static bool is_utf8(const char *value, size_t size)
{
    return cbind_utf8_valid((cbind_bytes){(const uint8_t *)value, size});
}

/* Only the shape: the library judges the name and the value. */
static bool is_header_line(const char *value, size_t size)
{
    const char *colon = memchr(value, ':', size);
    return colon && colon + 1 < value + size && colon[1] == ' ' && !memchr(value, '\0', size);
}

#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})
#define SIGNER_SHAPE "a DNS name in lower case, as example.org"
#define CONTEXT_SHAPE "one or more characters in UTF-8"

static const struct param_rule charset = {
    {"charset", PARAM_STRING,
     .summary = "The text's encoding; by default UTF-8, or UTF-16 or UTF-32 after their mark"},
    P_CHARSET,
    .valid = charset_name_valid,
    .expected = "the name of an encoding, as windows-1252",
};
static const struct param_rule wanted_signer = {
    {"signer", PARAM_STRING,
     .summary = "The only signer that may pass, and whose keys may be looked up in DNS"},
    P_SIGNER,
    .valid = cbind_signer_valid,
    .expected = SIGNER_SHAPE,
};
static const struct param_rule wanted_context = {
    {"context", PARAM_STRING, .summary = "The context that a signature must have been made for"},
    P_CONTEXT,
    .valid = is_utf8,
    .expected = CONTEXT_SHAPE,
};
static const struct param_rule max_age = {
    {"max-age", PARAM_NUMBER, .summary = "The greatest age of a signature, in seconds"},
    .id = P_MAX_AGE,
};
static const struct param_rule allow_opaque = {
    {"allow-opaque", PARAM_FLAG, .summary = "Pass in spite of blocks that are not signatures"},
    .id = P_ALLOW_OPAQUE,
};
static const struct param_rule allow_mail = {
    {"allow-mail", PARAM_FLAG, .summary = "Let a mail signature pass, on its text alone"},
    .id = P_ALLOW_MAIL,
};
static const struct param_rule format = {
    {"format", PARAM_CHOICE, .choices = CHOICES("text", "html"),
     .summary = "Lines with a margin, or an HTML fragment"},
    .id = P_FORMAT,
};
static const struct param_rule signer = {
    {"signer", PARAM_STRING, .summary = "Whom to sign as; by default the first key's signer"},
    P_SIGNER,
    .valid = cbind_signer_valid,
    .expected = SIGNER_SHAPE,
};
static const struct param_rule key = {
    {"key", PARAM_STRING, .summary = "The name of the key; by default the signer's first"},
    P_KEY,
    .valid = cbind_key_name_valid,
    .expected = "1 to 63 of a-z, 0-9 and -",
};
static const struct param_rule context = {
    {"context", PARAM_STRING, .summary = "Where the text belongs, such as its URL"},
    P_CONTEXT,
    .valid = is_utf8,
    .expected = CONTEXT_SHAPE,
};
static const struct param_rule expires_in = {
    {"expires-in", PARAM_NUMBER, .summary = "Seconds until the signature expires"},
    P_EXPIRES_IN,
    .least = 1,
};
static const struct param_rule form = {
    {"form", PARAM_CHOICE, .choices = CHOICES("exact", "relaxed"),
     .summary = "What is signed; the relaxed form survives re-wrapping"},
    .id = P_FORM,
};
static const struct param_rule header = {
    {"header", PARAM_STRING, .repeats = true, .summary = "A header for the block, as Name: value"},
    P_HEADER,
    .valid = is_header_line,
    .expected = "a name, a colon, a space and a value",
};
static const struct param_rule allow_unsigned = {
    {"allow-unsigned", PARAM_FLAG,
     .summary = "Sign although text behind the first block stays unsigned"},
    .id = P_ALLOW_UNSIGNED,
};
static const struct param_rule reply = {
    {"reply", PARAM_CHOICE, .choices = CHOICES("text", "block"),
     .summary = "The text with its new block, or only the bytes to append"},
    .id = P_REPLY,
};
static const struct param_rule payload_size = {
    {"payload-size", PARAM_NUMBER, .required = true,
     .summary = "How many bytes at the start of the input are the payload"},
    .id = P_PAYLOAD_SIZE,
};
static const struct param_rule block = {
    {"block", PARAM_NUMBER, .summary = "Which block, counting from 1; by default the first"},
    P_BLOCK,
    .least = 1,
};

#define PARAMS(...) ((const struct param *const[]){__VA_ARGS__, NULL})
#define VERIFY_PARAMS                                                                              \
    &wanted_signer.param, &wanted_context.param, &max_age.param, &allow_opaque.param,              \
        &allow_mail.param

const struct op op_table[OP_COUNT] = {
    {"parse", "List the text's segments and warnings", PARAMS(&charset.param), false, &parse_steps},
    {"verify", "Check the text's signatures", PARAMS(VERIFY_PARAMS, &charset.param), false,
     &verify_steps},
    {"annotate", "Show the text with what is signed and what is not",
     PARAMS(VERIFY_PARAMS, &format.param, &charset.param), true, &annotate_steps},
    {"sign", "Append a signature to the text",
     PARAMS(&signer.param, &key.param, &context.param, &expires_in.param, &form.param,
            &header.param, &allow_unsigned.param, &reply.param, &charset.param),
     true, &sign_steps},
    {"bind", "Append an opaque payload to the text",
     PARAMS(&payload_size.param, &header.param, &reply.param, &charset.param), true, &bind_steps},
    {"canon", "Give the text's canonical form", PARAMS(&charset.param), true, &canon_steps},
    {"strip", "Give the text without its blocks", PARAMS(&charset.param), true, &strip_steps},
    {"extract", "Give one block's payload", PARAMS(&block.param, &charset.param), true,
     &extract_steps},
};

const struct op *op_find(const char *name, size_t size)
{
    for (size_t i = 0; i < OP_COUNT; i++) {
        if (words_equal_any_case(name, size, op_table[i].name))
            return &op_table[i];
    }
    return NULL;
}
