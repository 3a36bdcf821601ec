/* What the nodes' memory has held, as far as it was read. */
#ifndef NUMATRACE_MODEL_MEMORY_READINGS_H
#define NUMATRACE_MODEL_MEMORY_READINGS_H

#include "event.h"
#include "policy/nodemask.h"
#include "util/vector.h"

/* It is reference-counted, and NULL is allowed. */
struct memory_reading {
    unsigned references;
    uint64_t taken;
    size_t count;
    struct node_memory nodes[];
};

/* A zeroed one has none. */
struct memory_readings {
    struct memory_reading *latest;
    struct memory_reading *previous;
    struct memory_reading *at_kill;
    VECTOR(struct node_memory) fullest; /* each node when it had least free, in node order */
    bool watches_spills;
    uint64_t last_spill;
};

void memory_readings_add(struct memory_readings *readings, const struct node_memory_event *event);
void memory_readings_free(struct memory_readings *readings);

/* Of the readings before and after `time`, the one in which the nodes have less free. */
struct memory_reading *memory_readings_around(const struct memory_readings *readings, uint64_t time,
                                              const struct nodemask *nodes);

/* Whether none of the nodes looks short in either. False without a reading. */
bool memory_readings_show_room(const struct memory_readings *readings, uint64_t time,
                               const struct nodemask *nodes);

/* Whether the evidence is against an allocation having found the nodes short at `time`. */
bool memory_readings_deny_spill(const struct memory_readings *readings, uint64_t time,
                                const struct nodemask *nodes);

/* The one of the nodes that has least free; NULL if the reading has none of them. */
const struct node_memory *memory_reading_fullest(const struct memory_reading *reading,
                                                 const struct nodemask *nodes);
struct memory_reading *memory_reading_new(uint64_t taken, const struct node_memory *nodes,
                                          size_t count);
void memory_reading_release(struct memory_reading *reading);

bool node_looks_short(const struct node_memory *node);

#endif
