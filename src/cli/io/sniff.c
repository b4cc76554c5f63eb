#include "cli/io/sniff.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "util/macros.h"

/* The lines that `cbind keygen` writes above the BEGIN line (RFC 7468), and one for a title. */
#define LINES_ABOVE_KEY 5

void sniff_add(struct sniff *sniff, const void *data, size_t size)
{
    const uint8_t *bytes = data;
    for (size_t i = 0; i < size && sniff->seen < sizeof sniff->start - 1; i++, sniff->seen++) {
        if (bytes[i] > 0 && bytes[i] < 0x80)
            sniff->start[sniff->size++] = (char)bytes[i];
    }
}

static bool starts_with_any_case(const char *text, const char *prefix)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0;
}

static const char *skip_line(const char *line)
{
    const char *end = strchr(line, '\n');
    return end ? end + 1 : line + strlen(line);
}

static bool has_pem_label(const char *text, const char *label)
{
    for (int i = 0; i <= LINES_ABOVE_KEY; i++, text = skip_line(text)) {
        if (starts_with_any_case(text, "-----BEGIN ") &&
            memmem(text, strcspn(text, "\n"), label, strlen(label)))
            return true;
    }
    return false;
}

static bool starts_with_field_name(const char *line)
{
    size_t name = strcspn(line, ": \t\r\n");
    return name > 0 && line[name] == ':';
}

/*
 * True for a header section (RFC 5322 section 2.2), perhaps after an mbox "From " line. A typed
 * memo may start with From: and Subject: too, so it must also have a field that only mail software
 * writes.
 */
static bool is_saved_mail(const char *text)
{
    bool has_from = false;
    bool has_mailer = false;
    const char *line = starts_with_any_case(text, "From ") ? skip_line(text) : text;
    for (; starts_with_field_name(line) || *line == ' ' || *line == '\t'; line = skip_line(line)) {
        has_from |= starts_with_any_case(line, "From:");
        has_mailer |= starts_with_any_case(line, "Message-ID:") ||
                      starts_with_any_case(line, "MIME-Version:") ||
                      starts_with_any_case(line, "Received:") ||
                      starts_with_any_case(line, "Content-Type:");
    }
    return has_from && has_mailer;
}

const char *sniff_hint(const struct sniff *sniff)
{
    /* The last is what sniff_add keeps of D0 CF 11 E0 A1 B1 1A, which starts older Office files. */
    static const char *const magic_numbers[] = {"%PDF-", "{\\rtf", "PK\3\4", "\x11\x1A"};
    if (has_pem_label(sniff->start, "PRIVATE KEY-----"))
        return "This is a private key, not a text. Keep it secret, and give it with --key-file.";
    if (has_pem_label(sniff->start, "PUBLIC KEY-----"))
        return "This is a public key, not a text. Give it with --trust.";
    if (is_saved_mail(sniff->start))
        return "This looks like a saved mail. Use `cbind mail verify` or `cbind mail sign`.";
    for (size_t i = 0; i < COUNT_OF(magic_numbers); i++) {
        if (starts_with_any_case(sniff->start, magic_numbers[i]))
            return "This is a PDF, RTF, Office or ZIP file, not plain text. Save it as text.";
    }
    return NULL;
}

bool sniff_is_mail(const struct sniff *sniff)
{
    return is_saved_mail(sniff->start);
}

static bool has_structured_name(const char *path)
{
    /* A name without a dot stands here whole. */
    static const char endings[] =
        " json jsonl ndjson geojson ipynb yaml yml toml ini cfg conf env properties csv tsv xml svg"
        " xhtml html htm css scss sql proto tf nix c h cc cpp cxx hpp cs go rs java kt scala swift"
        " js mjs cjs jsx ts tsx vue py rb pl pm php lua r hs ml ex erl zig dart sh bash zsh ps1 bat"
        " mk cmake gradle service makefile dockerfile ";
    const char *name = basename(path);
    const char *dot = strrchr(name, '.');
    char word[16];
    return snprintf(word, sizeof word, " %s ", dot ? dot + 1 : name) < (int)sizeof word &&
           strcasestr(endings, word) && (dot || strcasestr(name, "file"));
}

static bool starts_as_json(const char *text)
{
    size_t brackets = strspn(text, "[{ \t\r\n");
    return text[brackets] == '"' && strcspn(text, "[{") < brackets;
}

bool sniff_is_structured(const struct sniff *sniff, const char *path)
{
    static const char *const starts[] = {"#!", "<?xml", "<?php", "<!DOCTYPE", "%YAML"};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        if (starts_with_any_case(sniff->start, starts[i]))
            return true;
    }
    return starts_as_json(sniff->start) || has_structured_name(path);
}
