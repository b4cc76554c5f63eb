#include "daemon/config/source.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "util/textfile.h"

#define FILE_MAX (16 * MIB)

/* Walks the tokens as libconfig's scanner will. The text ends in LF and NUL, and holds no other. */
struct scanner {
    char *at;
    unsigned line;
    char *previous; /* the last token's first byte */
    struct fault *fault;
};

static bool scanner_fail(struct scanner *scanner, const char *message)
{
    return fault_set(scanner->fault, FAULT_BAD_REQUEST, "%s", message);
}

static bool follows(const struct scanner *scanner, char token)
{
    return scanner->previous && *scanner->previous == token;
}

static bool pass_block_comment(struct scanner *scanner)
{
    const char *end = strstr(scanner->at + 2, "*/");
    if (!end)
        return scanner_fail(scanner, "this comment is never closed with */");
    for (; scanner->at < end + 2; scanner->at++)
        scanner->line += *scanner->at == '\n';
    return true;
}

static bool pass_string(struct scanner *scanner)
{
    bool adjacent = follows(scanner, '"');
    for (scanner->at++; *scanner->at != '"'; scanner->at++) {
        if (*scanner->at == '\n')
            return scanner_fail(scanner, "a quote on this line is never closed");
        if (strncasecmp(scanner->at, "\\x00", 4) == 0)
            return scanner_fail(scanner, "a string cannot hold \\x00");
        if (scanner->at[0] == '\\' && scanner->at[1] != '\n')
            scanner->at++;
    }
    scanner->at++;
    return !adjacent ||
           scanner_fail(scanner, "two strings stand side by side; is a comma missing?");
}

static bool pass_number(struct scanner *scanner)
{
    const char *start = scanner->at;
    if (start[0] == '0' && isdigit((unsigned char)start[1]))
        return scanner_fail(scanner,
                            "a number cannot start with 0; write a file mode in quotes: \"0660\"");
    bool hex = strncasecmp(start, "0x", 2) == 0;
    errno = 0;
    long long value = strtoll(start, &scanner->at, hex ? 16 : 10);
    if (errno == ERANGE || (value > INT_MAX && *scanner->at != 'L'))
        return scanner_fail(scanner, "this number is too large; write a size in quotes, as \"5G\"");
    if (*scanner->at && strchr("KMGkmg", *scanner->at))
        return scanner_fail(scanner, "write a size in quotes, as \"64M\"");
    return true;
}

static bool pass_token(struct scanner *scanner)
{
    unsigned char first = (unsigned char)*scanner->at;
    if (first == '"')
        return pass_string(scanner);
    if (isdigit(first))
        return pass_number(scanner);
    if (first == '@')
        return scanner_fail(scanner,
                            "@include is not supported; `trust` takes a directory of keys");
    if (first == '\'' || first > '~')
        return scanner_fail(scanner,
                            "only plain double quotes (\") and ASCII may stand outside strings "
                            "and comments");
    /* libconfig 1.5 takes no comma behind the last item, and later versions do. */
    if ((first == ']' || first == ')') && follows(scanner, ','))
        *scanner->previous = ' ';
    scanner->at++;
    while (isalpha(first) &&
           (isalnum((unsigned char)*scanner->at) || *scanner->at == '_' || *scanner->at == '-'))
        scanner->at++;
    return true;
}

static bool scan(struct scanner *scanner)
{
    while (*scanner->at) {
        char *start = scanner->at;
        if (isspace((unsigned char)*start)) {
            scanner->line += *scanner->at++ == '\n';
        } else if (*start == '#' || strncmp(start, "//", 2) == 0) {
            scanner->at += strcspn(start, "\n");
        } else if (strncmp(start, "/*", 2) == 0) {
            if (!pass_block_comment(scanner))
                return false;
        } else {
            if (!pass_token(scanner))
                return false;
            scanner->previous = start;
        }
    }
    return true;
}

static bool parse_text(const char *path, struct buffer *text, config_t *tree, struct fault *fault)
{
    if (memchr(text->data, 0, text->size))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "%s: it holds NUL bytes, as UTF-16 does; save it as UTF-8", path);
    if (!buffer_append(text, "\n", 1) || !buffer_terminate(text))
        return fault_no_memory(fault);
    /* With CR alone between lines, the first comment would run to the end of the file. */
    for (size_t i = 0; i < text->size; i++) {
        if (text->data[i] == '\r' && text->data[i + 1] != '\n')
            text->data[i] = '\n';
    }
    struct scanner scanner = {.at = (char *)text->data, .line = 1, .fault = fault};
    if (!scan(&scanner))
        return fault_prefix(fault, "%s:%u", path, scanner.line);
    if (config_read_string(tree, (char *)text->data) != CONFIG_TRUE)
        return fault_set(fault, FAULT_BAD_REQUEST, "%s:%d: %s", path, config_error_line(tree),
                         config_error_text(tree));
    return true;
}

bool source_parse(struct loader *loader, config_t *tree)
{
    struct buffer text = {0};
    bool ok = (loader_replays(loader) ||
               textfile_read(loader->path, FILE_MAX, &text, NULL, loader->fault)) &&
              loader_share_text(loader, &text) &&
              parse_text(loader->path, &text, tree, loader->fault);
    buffer_release(&text);
    return ok;
}
