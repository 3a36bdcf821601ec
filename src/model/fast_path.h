/*
 * A short cut for the commonest fact: one more new page, just like the last. While nothing else
 * happens, a page on a node that the engine has predicted for its phase gets the same history.
 * Everything else takes the long way, so this changes the cost and never the result.
 */
#ifndef NUMATRACE_MODEL_FAST_PATH_H
#define NUMATRACE_MODEL_FAST_PATH_H

#include "model/arrival.h"

#define FAST_PATH_PHASES 256

/*
 * A task's last placement that went as predicted. What it knows of the phases holds again when a
 * later page of the task has taken the long way to the same history, so tasks can take turns.
 */
struct fast_path {
    struct origin *origin;
    struct task *task;
    struct space *space;
    struct event head;
    struct vma_facts vma;
    uint64_t first; /* the pages that share its area and policy */
    uint64_t end;
    uint64_t surroundings; /* the model's count */
    uint8_t what;
    uint8_t order;
    uint8_t flags;
    unsigned period;
    struct fast_path_phase {
        uint64_t folio; /* count, node, order and flags of a folio as predicted */
        uint16_t node;
        uint16_t hint; /* its last place in a palette */
        uint32_t faults;
    } phases[];
};

/* The span has just been entered as freshly allocated. */
void fast_path_learn(const struct page_span *span);

void fast_path_forget(struct model *model, struct task *task);

/* If all its pages have gone, so that new ones do not get the time of the old. */
void fast_path_forget_if_stale(struct model *model, struct task *task);

/* Comes before any event but pages. */
void fast_path_interrupt(struct model *model, const struct event *event);

/* These enter runs for as long as they fit, and return the first that does not. */
const struct page_run *fast_path_resume(struct model *model, const struct pages_event *event);
const struct page_run *fast_path_apply(struct model *model, const struct page_run *run,
                                       const struct page_run *end);

#endif
