/* What earlier events said, so that each event line can explain itself. */
#ifndef NUMATRACE_OUTPUT_EVENT_CONTEXT_H
#define NUMATRACE_OUTPUT_EVENT_CONTEXT_H

#include "event/decode.h"
#include "util/range_map.h"
#include "util/table.h"

struct known_task {
    uint32_t pid;
    uint32_t tid;
    char comm[WIRE_COMM_SIZE + 1];
    struct policy policy;
};

struct known_space {
    uint32_t pid;
    struct range_map policies; /* by address */
};

struct known_object {
    char *path;
    struct range_map policies; /* by page index */
};

/* A zeroed one is empty. */
struct event_context {
    struct table tasks;
    struct table spaces;
    struct table objects;
    struct table policies; /* what the ranges' labels stand for */
    uint64_t origin;       /* the time of the first event */
    wall_clock clock;
    unsigned page_shift;
    struct kernel_dialect dialect;
};

/* Call the first before an event is described, and the second after. */
void event_context_learn(struct event_context *context, const struct event *event);
void event_context_forget(struct event_context *context, const struct event *event);

/* Since the start of the trace. */
uint64_t event_context_time(const struct event_context *context, const struct event *event);

/* Each gives NULL for what it has not heard of. */
const struct known_task *event_context_task(const struct event_context *context, uint32_t task);
const struct known_space *event_context_space(const struct event_context *context, uint32_t space);
const struct known_object *event_context_object(const struct event_context *context,
                                                const struct object_key *key);

/* The policy that a mapping was last seen to hold; the default one if none. */
const struct policy *event_context_policy_at(const struct event_context *context, uint32_t space,
                                             uint64_t address);

/* The shared or range policy for one of the event's pages; NULL if it has neither. */
const struct policy *event_context_range_policy(const struct event_context *context,
                                                const struct pages_event *event, uint64_t page);

void event_context_free(struct event_context *context);

#endif
