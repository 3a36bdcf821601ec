/* Decides whether each process has kept its rules, and keeps each rule's score. */
#ifndef NUMATRACE_RECONCILE_COMPLIANCE_H
#define NUMATRACE_RECONCILE_COMPLIANCE_H

#include "reconcile/book.h"

struct score;

/* A zeroed one has no rules. */
struct compliance {
    const struct rules *rules;
    struct score *scores; /* of the processes that have ended */
    struct table books;   /* by address space: what running processes have unmapped */
    struct side_tallies tallies;
};

/* Starts afresh with other rules, or with NULL frees everything. The old ones must still exist. */
void compliance_restart(struct compliance *compliance, const struct rules *rules,
                        struct journal *settled);

/* The book for memory that is going away; NULL if no rule can apply. */
struct book *compliance_book(struct compliance *compliance, const struct model *model,
                             const struct space *space);

/* The address space has ended. */
void compliance_close(struct compliance *compliance, const struct model *model,
                      const struct space *space, struct journal *settled);

/* The same for one report, as if every process ended now. It changes nothing for later ones. */
struct review {
    struct compliance *compliance;
    const struct model *model;
    struct score *scores;
    struct journal *standing;
    struct journal unmapped;
};

struct review review_begin(struct compliance *compliance, const struct model *model,
                           struct journal *standing);
/* The book for what stands; may be NULL. */
struct book *review_open_book(const struct review *review, const struct space *space);
/* Returns the bytes that break an even spread, which belong to no region. */
uint64_t review_close_book(struct review *review, struct book *book, const struct space *space);
void review_end(struct review *review, struct site_source sites, struct report *report);

#endif
