/*
 * A short cut for the commonest fact: one more new page, just like the last. While nothing else
 * happens, a page on a node that the engine has predicted for its phase gets the same history.
 * Everything else takes the long way, so this changes the cost and never the result.
 */
#ifndef NUMATRACE_MODEL_FAST_PATH_H
#define NUMATRACE_MODEL_FAST_PATH_H

#include "model/arrival.h"

#define FAST_PATH_PHASES 256

/* The last placement that went as predicted. */
struct fast_path {
    struct origin *origin; /* NULL if there is none */
    struct task *task;
    struct space *space;
    struct event head;
    struct vma_facts vma;
    uint64_t first; /* the pages that share its area and policy */
    uint64_t end;
    uint8_t what;
    uint8_t order;
    uint8_t flags;
    unsigned period;
    struct fast_path_phase {
        uint16_t node; /* the predicted one, plus one; 0 if not known yet */
        uint16_t hint; /* for page_tree_add_page() */
    } phases[FAST_PATH_PHASES];
};

/* The span has just been entered as freshly allocated. */
void fast_path_learn(const struct page_span *span);
void fast_path_forget(struct model *model);

/* These enter runs for as long as they fit, and return the first that does not. */
const struct page_run *fast_path_resume(struct model *model, const struct pages_event *event);
const struct page_run *fast_path_apply(struct model *model, const struct page_run *run,
                                       const struct page_run *end);

#endif
