/* Findings that one mistake or one event has caused, together. People are shown these. */
#ifndef NUMATRACE_OUTPUT_ENTRIES_H
#define NUMATRACE_OUTPUT_ENTRIES_H

#include "reconcile/report.h"

struct finding_entry {
    uint64_t key;                                  /* the same in every report of a trace */
    VECTOR(const struct report_finding *) members; /* in the report's order */
    const struct report_finding *largest;
    uint64_t count; /* of the findings that the members stand for */
    uint64_t bytes;
    struct node_bytes bytes_by_node;
    uint64_t first_time;
    uint64_t last_time;
    bool many_processes;
    bool many_cgroups;
    bool many_policies;
    bool many_touches;
};

typedef VECTOR(struct finding_entry) entry_list;

/* What else keeps findings apart. */
enum entry_division {
    ENTRIES_WHOLE,
    ENTRIES_BY_PROCESS_AND_STATE, /* the live ones from the past */
    ENTRIES_BY_OCCASION,          /* by process, and a mistake by each range that it is made in */
};

/* Harm first, then the gravest, then the largest; information last. */
entry_list entries_of(const struct report *report, enum entry_division division);
void entries_free(entry_list *entries);

/* Its verdict's name, or "info". */
const char *finding_label(const struct report_finding *finding);

#endif
