/* What the sections of the HTML report share. Untrusted text goes only through html(). */
#ifndef NUMATRACE_OUTPUT_HTML_PAGE_H
#define NUMATRACE_OUTPUT_HTML_PAGE_H

#include <stdio.h>

#include "output/headline.h"
#include "output/phrases.h"
#include "reconcile/report.h"

/* As many as readers can tell apart; report.css has them as --c0 to --c7. */
#define HTML_COLOURS 8

/* Beyond the first a matrix has shades and no numbers, and beyond the second it is left out. */
#define HTML_NODES_WITH_NUMBERS 8
#define HTML_NODES_IN_MATRIX 128

struct html_page {
    const struct report *report;
    FILE *out;
    /* On a machine with more nodes than colours, neighbouring nodes share one. */
    int colours;
    struct nodemask nodes_of_colour[HTML_COLOURS];
    uint8_t colour_of_node[MAX_NODES];
};

void html_page_init(struct html_page *page, const struct report *report, FILE *out);

/*
 * Writes `markup` with each "%s", its only conversion, replaced by the next argument as text that
 * is safe in an element and in a quoted attribute. NULL is no text.
 */
void html(const struct html_page *page, const char *markup, ...)
    __attribute__((format(printf, 2, 3)));

/* `headings` are separated by '|', and one that starts with '#' is over numbers. */
void html_table_begin(const struct html_page *page, const char *headings);
void html_table_end(const struct html_page *page);

/* "and 12 more threads", unless `count` is 0. */
void html_more(const struct html_page *page, size_t count, const char *noun);

void html_add_by_colour(const struct html_page *page, const struct node_bytes *amounts,
                        uint64_t by_colour[HTML_COLOURS]);
void html_legend(const struct html_page *page);

/* A box of stacked colours. There is a weight for each, and one more for "any node". */
void html_layers(const struct html_page *page, const double *weights, const char *label);

/* A term and its text in a <dl>, unless the text is NULL or empty. */
void html_fact(const struct html_page *page, const char *name, const char *text);

struct html_cell {
    int row;
    int column;
    uint64_t amount;
    struct phrase text;
};

struct html_matrix {
    const char *row_label; /* these two precede a node's number */
    const char *column_label;
    VECTOR(struct html_cell) cells; /* by row and then by column */
};

/* Frees its cells. */
void html_matrix(const struct html_page *page, struct html_matrix *matrix);

struct phrase html_range(uint64_t start, uint64_t end);

/* The unit, pod and container that a cgroup names, and the rule. Either may be NULL. */
void html_tags(const struct html_page *page, const char *cgroup, const char *rule);
void html_cgroup_fact(const struct html_page *page, const char *cgroup);

/* `recent_harm` may be empty. */
void html_conclusion(const struct html_page *page, const struct headline *headline,
                     const char *recent_harm);

/* Cards without a section of their own. */
void html_past_findings(const struct html_page *page);
void html_locality_cards(const struct html_page *page, size_t most_open);

/* The sections. Each writes nothing if it has nothing to say. */
void html_findings(const struct html_page *page);
void html_recent_harm(const struct html_page *page);
void html_locality_answer(const struct html_page *page);
void html_locality(const struct html_page *page);
void html_use_maps(const struct html_page *page);
void html_rules(const struct html_page *page);
void html_nodes(const struct html_page *page);
void html_maps(const struct html_page *page);
void html_timeline(const struct html_page *page);
void html_migrations(const struct html_page *page);
void html_calls(const struct html_page *page);
void html_evidence(const struct html_page *page);

#endif
