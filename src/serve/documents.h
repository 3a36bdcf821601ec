/* What serve answers with. Each document is made once for a while, however many ask. */
#ifndef NUMATRACE_SERVE_DOCUMENTS_H
#define NUMATRACE_SERVE_DOCUMENTS_H

#include <event2/event.h>

#include "output/metrics/metrics.h"
#include "serve/worker.h"

enum document {
    DOCUMENT_METRICS,
    DOCUMENT_JSON,
    DOCUMENT_HTML,
    DOCUMENT_COUNT,
};

struct documents_client {
    /* For each that was asked for and was not at hand. `packed` is NULL on failure. */
    void (*take)(void *context, enum document document, struct packed *packed,
                 const struct failure *failure);
    void *context;
};

struct documents;

/* NULL if there is no descriptor or memory for it. */
struct documents *documents_new(struct event_base *base, struct feed feed, size_t max_series,
                                struct documents_client client);

/* NULL if there is none, or it is too old. */
struct packed *documents_at_hand(struct documents *documents, enum document document);

/* Has one made. The client may hear of a failure before this returns. */
void documents_order(struct documents *documents, enum document document);

/* Nothing from before this is served any more. */
void documents_note_reload(struct documents *documents, bool has_worked);

/* Accepts NULL. */
void documents_free(struct documents *documents);

#endif
