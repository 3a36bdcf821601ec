/* What serve answers with. Each document is rendered once for a report, however many ask. */
#ifndef NUMATRACE_SERVE_DOCUMENTS_H
#define NUMATRACE_SERVE_DOCUMENTS_H

#include <event2/buffer.h>

#include "live/feed.h"
#include "output/metrics/metrics.h"

enum document {
    DOCUMENT_METRICS,
    DOCUMENT_JSON,
    DOCUMENT_HTML,
    DOCUMENT_COUNT,
};

struct documents {
    struct feed feed;
    struct live_report live;
    struct metrics metrics;
    struct exporter_state exporter;
    struct evbuffer *rendered[DOCUMENT_COUNT]; /* from `live`; NULL until asked for */
};

void documents_init(struct documents *documents, struct feed feed, size_t max_series);

/* Valid until the next call. NULL if there was no memory for it. */
struct evbuffer *documents_get(struct documents *documents, enum document document);

/* The next request gets a new report. */
void documents_expire(struct documents *documents);

void documents_free(struct documents *documents);

#endif
