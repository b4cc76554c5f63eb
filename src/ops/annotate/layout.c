/* ANNOTATE's two formats. Callers style and parse by these margins and classes. */
#include "ops/annotate/margin.h"
#include "ops/annotate/view.h"

const struct layout text_layout = {
    .media_type = "text/plain",
    .verdict_code = {MARGIN_VERDICT, ": "},
    .verdict_title = {"", " "},
    .verdict_words = {"", "\n"},
    .covered = {NULL, {MARGIN_SIGNED, "\n"}, "\n" MARGIN_SIGNED},
    .uncovered = {NULL, {MARGIN_UNSIGNED, "\n"}, "\n" MARGIN_UNSIGNED},
    .badge = {MARGIN_BLOCK "[", "]\n"},
    .status = {MARGIN_BLOCK "  ", "\n"},
    .claims = {"", ""},
    .claim_name = {MARGIN_BLOCK "  ", ": "},
    .claim_value = {"", "\n"},
    .warnings = {"", ""},
    .warning = {MARGIN_WARNING, "\n"},
    .end = "",
};

#define SECTION(kind) "<section class=\"cbind-text cbind-" kind "\">\n<p class=\"cbind-label\">"
/* A parser drops one LF after <pre>, so the text's own first line end needs this one before it. */
#define LINES_OPEN "</p>\n<pre class=\"cbind-content\" dir=\"auto\">\n"
#define LINES_CLOSE "</pre>\n</section>\n"

const struct layout html_layout = {
    .media_type = "text/html",
    .verdict_code = {"<article class=\"cbind-document cbind-verdict-", "\">\n"},
    .verdict_title = {"<p class=\"cbind-verdict\"><strong>", "</strong> "},
    .verdict_words = {"", "</p>\n"},
    .covered = {SECTION("covered"), {LINES_OPEN, LINES_CLOSE}, "\n"},
    .uncovered = {SECTION("unsigned"), {LINES_OPEN, LINES_CLOSE}, "\n"},
    .block_classes = {"<details class=\"cbind-block ", "\">\n"},
    .badge = {"<summary class=\"cbind-badge\">", "</summary>\n"},
    .status = {"<p class=\"cbind-status\">", "</p>\n"},
    .claims = {"<dl class=\"cbind-claims\">\n", "</dl>\n</details>\n"},
    .claim_name = {"<dt>", "</dt>"},
    .claim_value = {"<dd><bdi>", "</bdi></dd>\n"},
    .warnings = {"<ul class=\"cbind-warnings\">\n", "</ul>\n"},
    .warning = {"<li class=\"cbind-warning\">", "</li>\n"},
    .end = "</article>\n",
};
