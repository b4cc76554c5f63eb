/* What RECOVER found, in the sentences that the command, ANNOTATE and the page all show. */
#include <string.h>

#include "mail/author.h"
#include "ops/explain.h"
#include "util/buffer.h"
#include "util/json.h"
#include "util/span.h"

#define HEADING_MAX 60
/* Further unsigned runs are counted, not named. */
#define RUNS_NAMED_MAX 6
/* RFC 5321, section 4.5.3.1.3, allows an address 254 bytes. */
#define AUTHOR_SHOWN_MAX 256

static json_int_t number_in(const json_t *object, const char *name)
{
    return json_integer_value(json_object_get(object, name));
}

static const char *string_in(const json_t *object, const char *name)
{
    const char *string = json_string_value(json_object_get(object, name));
    return string ? string : "";
}

static bool is_one_line(const json_t *place)
{
    return number_in(place, "end_line") <= number_in(place, "line");
}

static bool put_lines(struct buffer *out, const json_t *place)
{
    if (is_one_line(place))
        return buffer_printf(out, "line %" JSON_INTEGER_FORMAT, number_in(place, "line"));
    return buffer_printf(out, "lines %" JSON_INTEGER_FORMAT " to %" JSON_INTEGER_FORMAT,
                         number_in(place, "line"), number_in(place, "end_line"));
}

/* Takes over the list, and empties the sentence. NULL unless the sentence is `whole`. */
static json_t *with_sentence(json_t *list, struct buffer *sentence, bool whole)
{
    json_t *string = whole ? json_stringn((const char *)sentence->data, sentence->size) : NULL;
    sentence->size = 0;
    return with_element(list, string);
}

/* For a sentence that starts with a word of ours. A signer's name keeps its case. */
static bool capitalize(struct buffer *sentence)
{
    sentence->data[0] = (uint8_t)(sentence->data[0] - 'a' + 'A');
    return true;
}

static bool put_author(struct buffer *out, const json_t *signature)
{
    const json_t *context = json_object_get(signature, "context");
    size_t scheme = strlen(AUTHOR_SCHEME);
    if (strncmp(string_in(signature, "context"), AUTHOR_SCHEME, scheme) != 0)
        return true;
    char author[AUTHOR_SHOWN_MAX];
    return buffer_printf(out, " from %s",
                         words_escape_or_cut(author, sizeof author,
                                             json_string_value(context) + scheme,
                                             json_string_length(context) - scheme));
}

static bool put_passage(struct buffer *out, const json_t *passage, const json_t *signature)
{
    const char *signer = string_in(signature, "signer");
    bool intact = strcmp(string_in(passage, "match"), "intact") == 0;
    const char *ending = intact ? "." : ": " EXPLAIN_WORDS_MATCH ".";
    if (!json_is_true(json_object_get(signature, "mail")))
        return buffer_printf(out, "%s signed %s", signer, intact ? "" : "the words of ") &&
               put_lines(out, passage) && buffer_append_string(out, ending);
    return put_lines(out, passage) && capitalize(out) &&
           buffer_printf(out, " %s the text of a signed mail",
                         is_one_line(passage) ? "is" : "are") &&
           put_author(out, signature) &&
           buffer_printf(out,
                         "%s The mail server of %s vouches only that it came from that sender. The "
                         "subject, recipients "
                         "and attachments are not checked without the whole mail.",
                         ending, signer);
}

/* Markdown's mark, or a few words that start with a capital and make no sentence. */
static bool reads_as_heading(cbind_bytes line, bool stands_apart)
{
    line = span_trim(line);
    if (line.size == 0 || line.size > HEADING_MAX)
        return false;
    if (span_starts(line, "# ") || span_starts(line, "## "))
        return true;
    for (size_t i = 0; i < line.size; i++) {
        if (strchr(".,:;!?<>@", line.data[i]))
            return false;
    }
    return stands_apart && line.data[0] >= 'A' && line.data[0] <= 'Z';
}

static bool is_heading(const json_t *run, const json_t *passage, cbind_bytes text)
{
    size_t offset = (size_t)number_in(run, "offset");
    size_t size = (size_t)number_in(run, "size");
    json_int_t lines_to_passage = number_in(passage, "line") - number_in(run, "line");
    return is_one_line(run) && lines_to_passage > 0 && size <= text.size &&
           offset <= text.size - size &&
           reads_as_heading((cbind_bytes){text.data + offset, size}, lines_to_passage > 1);
}

static bool put_unsigned(struct buffer *out, const json_t *runs, const json_t *topmost,
                         cbind_bytes text)
{
    size_t count = json_array_size(runs);
    size_t named = count <= RUNS_NAMED_MAX ? count : RUNS_NAMED_MAX - 1;
    const json_t *first = json_array_get(runs, 0);
    bool alone_above =
        count == 1 || number_in(json_array_get(runs, 1), "line") > number_in(topmost, "line");
    bool whole = alone_above && is_heading(first, topmost, text)
                     ? buffer_append_string(out, "the heading above")
                     : put_lines(out, first);
    for (size_t i = 1; whole && i < named; i++)
        whole = buffer_append_string(out, i + 1 == count ? " and " : ", ") &&
                put_lines(out, json_array_get(runs, i));
    return whole && capitalize(out) &&
           (named == count || buffer_printf(out, " and %zu more places", count - named)) &&
           buffer_printf(out, " %s not signed.", count == 1 && is_one_line(first) ? "is" : "are");
}

static bool put_unverified(struct buffer *out, const json_t *signature)
{
    const char *status = string_in(signature, "status");
    const json_t *text = json_object_get(signature, "text");
    bool mail = json_is_true(json_object_get(signature, "mail"));
    if (mail && json_is_object(text) && strcmp(status, "wrong-context") == 0)
        return put_passage(out, text, signature);
    if (!buffer_printf(out, "The signature at line %" JSON_INTEGER_FORMAT " ",
                       number_in(signature, "line")))
        return false;
    if (strcmp(status, "modified") == 0)
        return buffer_append_string(out, EXPLAIN_NOT_FOUND);
    return buffer_printf(out, "does not count. %s", explain_status(status, false));
}

json_t *explain_recovery(const json_t *result, cbind_bytes text)
{
    const json_t *passages = json_object_get(result, "passages");
    const json_t *runs = json_object_get(result, "unsigned");
    const json_t *unverified = json_object_get(result, "unverified");
    const json_t *topmost = NULL;
    json_t *list = json_array();
    struct buffer out = {0};
    for (size_t i = 0; i < json_array_size(passages); i++) {
        const json_t *passage = json_array_get(passages, i);
        if (!topmost || number_in(passage, "line") < number_in(topmost, "line"))
            topmost = passage;
        list = with_sentence(list, &out,
                             put_passage(&out, passage, json_object_get(passage, "signature")));
    }
    if (topmost && json_array_size(runs) > 0)
        list = with_sentence(list, &out, put_unsigned(&out, runs, topmost, text));
    for (size_t i = 0; i < json_array_size(unverified); i++)
        list = with_sentence(list, &out, put_unverified(&out, json_array_get(unverified, i)));
    buffer_release(&out);
    return list;
}

bool explain_prefers_recovery(const json_t *result, const json_t *recovery)
{
    const json_t *unverified = json_object_get(recovery, "unverified");
    const char *verdict = string_in(result, "verdict");
    if (strcmp(verdict, "none") == 0)
        return json_array_size(unverified) > 0;
    const json_t *first = json_array_get(json_object_get(result, "signatures"), 0);
    if (strcmp(verdict, "fail") != 0 || strcmp(string_in(first, "status"), "modified") != 0)
        return false;
    for (size_t i = 0; i < json_array_size(unverified); i++) {
        if (json_is_object(json_object_get(json_array_get(unverified, i), "text")))
            return true;
    }
    return false;
}
