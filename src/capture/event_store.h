/* Room for events that wait. They leave in the order of their times, so whole chunks come free. */
#ifndef NUMATRACE_CAPTURE_EVENT_STORE_H
#define NUMATRACE_CAPTURE_EVENT_STORE_H

#include <stdint.h>

#include "util/vector.h"

/* A zeroed one is empty. */
struct event_store {
    VECTOR(struct event_chunk *) used; /* the last is being filled */
    VECTOR(struct event_chunk *) spare;
};

/* The room is aligned for any event, and lasts until a release goes beyond `time`. */
void *event_store_take(struct event_store *store, size_t size, uint64_t time);
void event_store_release_before(struct event_store *store, uint64_t time);
void event_store_free(struct event_store *store);

#endif
