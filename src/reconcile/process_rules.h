/*
 * How one process's pages measure up to the rules that match it. A tolerance and a spread concern
 * the whole process, so the findings wait here in two versions until it ends or a report is due.
 */
#ifndef NUMATRACE_RECONCILE_PROCESS_RULES_H
#define NUMATRACE_RECONCILE_PROCESS_RULES_H

#include "reconcile/extra_counts.h"
#include "reconcile/results.h"

/* Bytes as the process sees them. The `new` ones are those that no other process has entered. */
struct rule_bytes {
    uint64_t checked;
    uint64_t newly_checked;
    uint64_t unknown;
    uint64_t outside; /* on the wrong nodes, or under the wrong mode */
    uint64_t newly_outside;
    uint64_t standing_outside; /* as the last, but only running processes can have entered them */
    struct node_bytes only_by_rule; /* outside, and not a violation of a policy already */
    struct node_bytes newly_only_by_rule;
    struct node_bytes inside; /* only if the rule asks for a spread */
    struct node_bytes newly_inside;
    unsigned largest_order;
};

struct rule_match {
    const struct rule *rule;
    struct nodemask nodes;
    struct rule_bytes amounts;
    struct results if_kept;
    struct results if_broken;
};

struct process_rules {
    const struct rules *rules;
    struct extra_counts *counts;
    struct extra_counts *standing_counts; /* those of one report; NULL for memory that is gone */
    uint64_t report;                      /* these two as in struct results */
    bool is_brief;
    uint64_t identity;
    struct rule_match *by_kind[MEMORY_KINDS];
    VECTOR(struct rule_match *) matches; /* one for each rule that has matched the process */
};

struct process_rules *process_rules_new(const struct rules *rules, struct extra_counts *counts,
                                        uint64_t report);
void process_rules_free(struct process_rules *process_rules);

/* Chooses the rules by the names that the process has now. */
void process_rules_select(struct process_rules *process_rules, const struct model *model,
                          const struct space *space);

/* Finds or opens it. */
struct rule_match *process_rules_match(struct process_rules *process_rules,
                                       const struct rule *rule);

/* Enters pages that are judged alike, and may lower `*end`. Returns the rule if they break it. */
const struct rule *process_rules_check(struct process_rules *process_rules,
                                       const struct page_view *view, struct page_state state,
                                       const struct judgement *judgement, uint64_t first,
                                       uint64_t *end);

/* If not, process_rules_check() needs only the number of such pages, and takes them all. */
bool process_rules_need_positions(const struct process_rules *process_rules,
                                  const struct page_view *view, struct page_state state);

/* What replaces the `milder` judgement of such pages, should the rule not tolerate them. */
struct judgement process_rules_judge_breach(const struct process_rules *process_rules,
                                            const struct page_view *view, struct page_state state,
                                            const struct judgement *milder);

void rule_bytes_add(struct rule_bytes *sum, const struct rule_bytes *more);
void rule_bytes_free(struct rule_bytes *amounts);

static inline bool rule_is_strict(const struct rule *rule)
{
    return !rule->tolerated_bytes && rule->tolerated_percent <= 0;
}

#endif
