/* Decides whether each process has kept its rules, and keeps each rule's score. */
#ifndef NUMATRACE_RECONCILE_COMPLIANCE_H
#define NUMATRACE_RECONCILE_COMPLIANCE_H

#include "reconcile/process_rules.h"

struct score;

/* A zeroed one has no rules. */
struct compliance {
    const struct rules *rules;
    struct score *scores;   /* of the processes that have ended */
    struct table processes; /* by address space: what running processes have unmapped */
    struct extra_counts counts;
    uint64_t earlier_losses; /* events that were lost before these rules came */
};

/* Starts afresh with other rules, or with NULL frees everything. The old ones must still exist. */
void compliance_restart(struct compliance *compliance, const struct rules *rules,
                        const struct model *model, struct results *settled);

/* The rules for memory that is going away; NULL if no rule can apply. */
struct process_rules *compliance_rules_of(struct compliance *compliance, const struct model *model,
                                          const struct space *space);

/* The address space has ended. */
void compliance_close(struct compliance *compliance, const struct model *model,
                      const struct space *space, struct results *settled);

/* The same for one report, as if every process ended now. It changes nothing for later ones. */
struct preview {
    struct compliance *compliance;
    const struct model *model;
    struct score *scores;
    struct score *present_scores; /* of what is mapped now */
    struct results *live;
    struct results unmapped;
};

struct preview preview_begin(struct compliance *compliance, const struct model *model,
                             struct results *live);
/* The rules for what is still mapped; may be NULL. */
struct process_rules *preview_begin_process(const struct preview *preview,
                                            const struct space *space);
/* Returns the bytes that break an even spread, which belong to no region. */
uint64_t preview_end_process(struct preview *preview, struct process_rules *process_rules,
                             const struct space *space);
void preview_end(struct preview *preview, struct site_source sites, struct report *report);

#endif
