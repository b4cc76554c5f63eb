/* The list of operations, from which every front end and help text takes them. */
#include "ops/ops.h"
#include "util/words.h"

/* Each is defined in a file of its own subject. Help texts keep this order. */
/* clang-format off */
#define OPERATIONS(X) \
    X(op_parse) \
    X(op_verify) \
    X(op_recover) \
    X(op_annotate) \
    X(op_sign) \
    X(op_bind) \
    X(op_canon) \
    X(op_strip) \
    X(op_extract) \
    X(op_mail_sign) \
    X(op_mail_verify)
/* clang-format on */

#define DECLARE(name) extern const struct op name;
#define LIST(name) &(name),

OPERATIONS(DECLARE)
const struct op *const op_table[] = {OPERATIONS(LIST) NULL};

const struct op *op_find(const char *name, size_t size)
{
    const struct op *const *op = op_table;
    while (*op && !words_equal_any_case(name, size, (*op)->name))
        op++;
    return *op;
}
