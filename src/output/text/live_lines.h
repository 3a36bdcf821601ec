/* A line of text for each call, loss, finding and change of a target, as it happens. */
#ifndef NUMATRACE_OUTPUT_TEXT_LIVE_LINES_H
#define NUMATRACE_OUTPUT_TEXT_LIVE_LINES_H

#include <stdio.h>

#include "reconcile/report.h"

struct live_lines;

struct live_lines *live_lines_new(FILE *out, struct site_source sites);
void live_lines_event(struct live_lines *lines, const struct event *event);

/*
 * Prints the findings that this report and the one before both have, each once: pages that a call
 * is still moving are no news. Returns whether any finding waits for a second report.
 */
bool live_lines_findings(struct live_lines *lines, const struct report *report);

/* Says how many lines were held back, and sets what follows apart. */
void live_lines_end(struct live_lines *lines);

/* Accepts NULL. */
void live_lines_free(struct live_lines *lines);

#endif
