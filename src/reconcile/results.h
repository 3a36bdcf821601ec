/* What has been judged so far. It stays bounded: old detail is folded into totals. */
#ifndef NUMATRACE_RECONCILE_RESULTS_H
#define NUMATRACE_RECONCILE_RESULTS_H

#include "model/call.h"
#include "reconcile/extra_counts.h"
#include "reconcile/report.h"

/* Call sites stay numbers until a report needs their names. */
struct stored_finding {
    struct report_finding shown;
    uint32_t site;
    uint32_t first_touch;
    uint64_t mapping;
    uint64_t attempt; /* the latest that added to the stranded bytes */
    bool stranded_is_estimate;
    bool unmapped;
    bool folds; /* like ones are one finding from the start: libraries, repeated calls */
};

struct stored_region {
    struct report_region shown;
    uint64_t mapping;
    bool has_findings;
};

struct stored_call {
    uint64_t key;
    struct report_call shown;
    uint32_t site;
};

struct results {
    /* 0 for what is gone for good; else the number of the report that judges live memory. */
    uint64_t report;
    bool is_draft; /* what a process has unmapped, until it is known whether it kept a rule */
    bool
        is_ongoing; /* a live view, which lists shared pages for as long as any process maps them */
    bool is_brief; /* for metrics: no words or regions, and a finding for each workload and cause */
    struct node_bytes total;
    struct node_bytes misplaced;
    uint64_t bytes_by_verdict[VERDICT_COUNT];
    uint64_t folded_regions;
    VECTOR(struct stored_finding) findings;
    struct table folded_findings; /* positions in `findings`, plus one */
    VECTOR(struct stored_region) regions;
    VECTOR(struct report_file) files;
    VECTOR(struct report_thread) threads;
    struct table calls;
    struct extra_counts last_nodes; /* see recount.h */
    /* Only for a report: what is mapped now, each page once, since `resident` was last taken. */
    struct node_bytes resident;
    struct extra_counts resident_counts;
};

/* These take over whatever their argument points to. */
void results_add_finding(struct results *results, struct stored_finding finding);
void results_add_region(struct results *results, struct stored_region region);
void results_add_file(struct results *results, struct report_file file);

void results_add_thread(struct results *results, const struct task *task, bool exited);
void results_add_call(struct results *results, const struct model *model,
                      const struct call_record *record);

/* Adds to the totals of a verdict. */
void results_count(struct results *results, enum verdict verdict, const struct node_bytes *bytes);

/* Adds a copy of the draft's verdicts and regions, and perhaps of its findings. */
void results_merge(struct results *results, const struct results *draft, bool with_findings);

/* Adds a copy of everything in it to the report. */
void results_publish(const struct results *results, struct site_source sites,
                     struct report *report);

void results_free(struct results *results);

struct report_task report_task_of(const struct actor *actor);

/* The caller frees these. */
char *policy_text(const struct policy *policy);
char *nodes_text(const struct nodemask *nodes);

#endif
