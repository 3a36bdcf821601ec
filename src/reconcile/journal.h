/* What has been judged so far. It stays bounded: old detail is folded into totals. */
#ifndef NUMATRACE_RECONCILE_JOURNAL_H
#define NUMATRACE_RECONCILE_JOURNAL_H

#include "model/model.h"
#include "reconcile/report.h"
#include "reconcile/side_tallies.h"

/* Call sites stay numbers until a report needs their names. */
struct journal_finding {
    struct report_finding shown;
    uint32_t site;
    uint32_t first_touch;
    uint64_t mapping;
    bool unmapped;
    bool folds; /* like ones are one finding from the start: libraries, repeated calls */
};

struct journal_region {
    struct report_region shown;
    uint64_t mapping;
    bool has_findings;
};

struct journal_call {
    uint64_t key;
    struct report_call shown;
    uint32_t site;
};

struct journal {
    /* 0 for what is gone for good; else the number of the report that judges what still stands. */
    uint64_t report;
    bool is_draft; /* what a process has unmapped, until it is known whether it kept a rule */
    struct node_bytes total;
    struct node_bytes misplaced;
    uint64_t bytes_by_verdict[VERDICT_COUNT];
    uint64_t folded_regions;
    VECTOR(struct journal_finding) findings;
    struct table folded_findings; /* positions in `findings`, plus one */
    VECTOR(struct journal_region) regions;
    VECTOR(struct report_file) files;
    VECTOR(struct report_thread) threads;
    struct table calls;
    /* Only for a report: what is mapped now, each page once, since `resident` was last taken. */
    struct node_bytes resident;
    struct side_tallies resident_tallies;
};

/* These take over whatever their argument points to. */
void journal_add_finding(struct journal *journal, struct journal_finding finding);
void journal_add_region(struct journal *journal, struct journal_region region);
void journal_add_file(struct journal *journal, struct report_file file);

void journal_add_thread(struct journal *journal, const struct task *task, bool exited);
void journal_add_call(struct journal *journal, const struct model *model,
                      const struct call_record *record);

/* Adds to the totals of a verdict. */
void journal_count(struct journal *journal, enum verdict verdict, const struct node_bytes *bytes);

/* Adds a copy of the draft's verdicts and regions, and perhaps of its findings. */
void journal_take_up(struct journal *journal, const struct journal *draft, bool with_findings);

/* Adds a copy of everything in it to the report. */
void journal_publish(const struct journal *journal, struct site_source sites,
                     struct report *report);

void journal_free(struct journal *journal);

struct report_task report_task_of(const struct actor *actor);

/* The caller frees these. */
char *policy_text(const struct policy *policy);
char *nodes_text(const struct nodemask *nodes);

#endif
