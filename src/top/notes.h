/* The pages of prose that top shows in place of a list. They outlive the report. */
#ifndef NUMATRACE_TOP_NOTES_H
#define NUMATRACE_TOP_NOTES_H

#include "reconcile/report.h"

struct top_note {
    const char *label;
    char *text; /* safe to print */
};

/* A zeroed one is empty. */
struct top_notes {
    const char *title;
    VECTOR(struct top_note) notes;
};

struct top_notes top_notes_on_finding(const struct report *report,
                                      const struct report_finding *finding);
struct top_notes top_notes_on_locality(const struct locality_finding *finding);
struct top_notes top_notes_on_region(const struct report_region *region);
struct top_notes top_notes_on_nodes(const struct report *report);
struct top_notes top_notes_on_keys(void);
void top_notes_free(struct top_notes *page);

#endif
