/*
 * Every line of ANNOTATE's text format starts with one of these margins and ends in LF. The rest of
 * the line is UTF-8 whose only control character is HTAB.
 */
#ifndef OPS_ANNOTATE_MARGIN_H
#define OPS_ANNOTATE_MARGIN_H

#define MARGIN_SIZE 11

/* The user's text. */
#define MARGIN_SIGNED "signed   | "
#define MARGIN_WORDS "words    | " /* signed words in another layout; only with `recover` */
#define MARGIN_UNSIGNED "UNSIGNED | "
/* Our own remarks. */
#define MARGIN_VERDICT "verdict  * "
#define MARGIN_BLOCK "block    * "
#define MARGIN_WARNING "warning  * "

#endif
