#include "ops/annotate/passages.h"

#include "util/span.h"

static size_t end_of(const cbind_extent *extent)
{
    return extent->offset + extent->size;
}

static bool comes_before(const cbind_finding *one, const cbind_finding *other)
{
    if (one->text.offset != other->text.offset)
        return one->text.offset < other->text.offset;
    if (one->text.size != other->text.size)
        return one->text.size > other->text.size;
    return one->match == CBIND_MATCH_INTACT && other->match != CBIND_MATCH_INTACT;
}

/* Passages can share a text or nest. A line is shown once, with the outermost that holds it. */
static const cbind_finding *next_passage(const struct passage_walk *walk)
{
    const cbind_finding *next = NULL;
    const cbind_finding *finding;
    for (size_t i = 0; (finding = cbind_recovery_finding(walk->recovery, i)); i++) {
        if (finding->signature->status == CBIND_STATUS_PASS && finding->text.size > 0 &&
            end_of(&finding->text) > walk->shown && (!next || comes_before(finding, next)))
            next = finding;
    }
    return next;
}

bool passages_show_next(struct passage_walk *walk, struct view *view)
{
    const cbind_recovery_summary *summary = cbind_recovery_result(walk->recovery);
    const cbind_extent *run =
        walk->run < summary->unsigned_count ? &summary->unsigned_runs[walk->run] : NULL;
    const cbind_finding *passage = next_passage(walk);
    const cbind_finding *badge = cbind_recovery_finding(walk->recovery, walk->badge);
    size_t passage_at = passage ? passage->text.offset : SIZE_MAX;
    size_t badge_at = badge ? badge->block.offset : SIZE_MAX;
    const uint8_t *text = walk->text.data;

    if (run && run->offset <= smaller(passage_at, badge_at)) {
        view_open_text(view, (cbind_bytes){text + run->offset, run->size}, NULL);
        walk->run++;
    } else if (passage && passage_at <= badge_at) {
        size_t start = passage_at > walk->shown ? passage_at : walk->shown;
        walk->shown = end_of(&passage->text);
        view_open_passage(view, span(text + start, text + walk->shown), passage);
    } else if (badge) {
        view_finding(view, badge);
        walk->badge++;
    }
    return run || passage || badge;
}
