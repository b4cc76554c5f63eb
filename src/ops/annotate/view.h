/* What ANNOTATE says about a judged text, and how each format lays that out. */
#ifndef OPS_ANNOTATE_VIEW_H
#define OPS_ANNOTATE_VIEW_H

#include <jansson.h>

#include "ops/annotate/escape.h"

/* Markup or margins before and after some words. */
struct frame {
    const char *open;
    const char *close;
};

struct run_layout {
    const char *label; /* opens the words that say who signed; NULL where the margin says enough */
    struct frame lines;
    const char *line_break;
};

struct layout {
    const char *media_type;
    struct frame verdict_code;
    struct frame verdict_title;
    struct frame verdict_words;
    struct run_layout covered;
    struct run_layout words;
    struct run_layout uncovered;
    struct frame block_classes; /* NULL where there are no classes */
    struct frame badge;
    struct frame status;
    struct frame claims;
    struct frame claim_name;
    struct frame claim_value;
    struct frame warnings;
    struct frame warning;
    const char *end;
};

extern const struct layout text_layout, html_layout;

struct view {
    struct writer writer;
    const struct layout *layout;
    /* HTML only: the bytes behind the first run, to be kept out of sight in it; or NULL data. */
    cbind_bytes source;

    const struct run_layout *open_run; /* NULL between runs */
    cbind_bytes rest;                  /* of the open run */
    bool ends_line;                    /* a line end was left off its end */
};

void view_verdict(struct view *view, cbind_verdict verdict);
/* In place of view_verdict, with the sentences of RECOVER's result. */
void view_recovered_verdict(struct view *view, cbind_verdict verdict, const json_t *recovery);

/*
 * Opens a run of text, which is borrowed until it is written. `signed_in` is the document if a
 * signature covers the run, else NULL. Call view_continue_text while `open_run` is set.
 */
void view_open_text(struct view *view, cbind_bytes text, const cbind_document *signed_in);
void view_open_passage(struct view *view, cbind_bytes text, const cbind_finding *passage);
/* Writes a bounded amount. */
void view_continue_text(struct view *view);

void view_signature(struct view *view, const cbind_signature *signature);
void view_finding(struct view *view, const cbind_finding *finding);
void view_opaque(struct view *view, const cbind_segment *block);
void view_warning(struct view *view, uint64_t line, const char *code, const char *words);

#endif
