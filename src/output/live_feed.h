/* A line of text for each call, loss and finding, as it happens. */
#ifndef NUMATRACE_OUTPUT_LIVE_FEED_H
#define NUMATRACE_OUTPUT_LIVE_FEED_H

#include <stdio.h>

#include "reconcile/report.h"

struct live_feed;

struct live_feed *live_feed_new(FILE *out, struct site_source sites);
void live_feed_event(struct live_feed *feed, const struct event *event);

/*
 * Prints the findings that this report and the one before both have, each once: pages that a call
 * is still moving are no news. Returns whether any finding waits for a second report.
 */
bool live_feed_findings(struct live_feed *feed, const struct report *report);

/* Says how many lines were held back, and sets what follows apart. */
void live_feed_end(struct live_feed *feed);

/* Accepts NULL. */
void live_feed_free(struct live_feed *feed);

#endif
