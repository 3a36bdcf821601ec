#include "model/memory_readings.h"

#include "util/clock.h"

/* A fault is read when its thread next enters the kernel, so it may be older than its event. */
#define SPILL_WINDOW (2 * NANOSECONDS_PER_SECOND)
/* Well above the watermarks at which the kernel turns to another node. */
#define SHORT_PART 8

void memory_reading_release(struct memory_reading *reading)
{
    if (reading && !--reading->references)
        free(reading);
}

static void note_fullest(struct memory_readings *readings, const struct node_memory *node)
{
    size_t index = vector_first_at_least(&readings->fullest, node, node->node);

    if (index == readings->fullest.count || readings->fullest.items[index].node != node->node)
        *vector_insert(&readings->fullest, index) = *node;
    else if (node->free < readings->fullest.items[index].free)
        readings->fullest.items[index] = *node;
}

struct memory_reading *memory_reading_new(uint64_t taken, const struct node_memory *nodes,
                                          size_t count)
{
    struct memory_reading *reading = xcalloc(1, sizeof(*reading) + count * sizeof(*nodes));

    *reading = (struct memory_reading){1, taken, count};
    memcpy(reading->nodes, nodes, count * sizeof(*nodes));
    return reading;
}

void memory_readings_add(struct memory_readings *readings, const struct node_memory_event *event)
{
    struct memory_reading *reading = memory_reading_new(event->taken, event->nodes, event->count);

    for (size_t i = 0; i < reading->count; i++)
        note_fullest(readings, &reading->nodes[i]);
    if (event->flags & MEMORY_AT_OOM_KILL) {
        memory_reading_release(readings->at_kill);
        readings->at_kill = reading;
        return;
    }
    memory_reading_release(readings->previous);
    readings->previous = readings->latest;
    readings->latest = reading;
    readings->watches_spills = event->flags & MEMORY_SPILLS_WATCHED;
    if (event->flags & MEMORY_SPILLED)
        readings->last_spill = event->taken;
}

void memory_readings_free(struct memory_readings *readings)
{
    memory_reading_release(readings->latest);
    memory_reading_release(readings->previous);
    memory_reading_release(readings->at_kill);
    vector_free(&readings->fullest);
}

const struct node_memory *memory_reading_fullest(const struct memory_reading *reading,
                                                 const struct nodemask *nodes)
{
    const struct node_memory *fullest = NULL;

    for (size_t i = 0; reading && i < reading->count; i++)
        if (nodemask_has(nodes, (int)reading->nodes[i].node) &&
            (!fullest || reading->nodes[i].free < fullest->free))
            fullest = &reading->nodes[i];
    return fullest;
}

struct memory_reading *memory_readings_around(const struct memory_readings *readings, uint64_t time,
                                              const struct nodemask *nodes)
{
    const struct node_memory *after = memory_reading_fullest(readings->latest, nodes);
    const struct node_memory *before = memory_reading_fullest(readings->previous, nodes);

    return after && before && readings->latest->taken > time && before->free < after->free
               ? readings->previous
               : readings->latest;
}

bool node_looks_short(const struct node_memory *node)
{
    return node->free < node->total / SHORT_PART;
}

bool memory_readings_show_room(const struct memory_readings *readings, uint64_t time,
                               const struct nodemask *nodes)
{
    const struct node_memory *node =
        memory_reading_fullest(memory_readings_around(readings, time, nodes), nodes);

    return node && !node_looks_short(node);
}

bool memory_readings_deny_spill(const struct memory_readings *readings, uint64_t time,
                                const struct nodemask *nodes)
{
    if (readings->watches_spills)
        return !readings->last_spill || time > readings->last_spill + SPILL_WINDOW;
    return memory_readings_show_room(readings, time, nodes);
}
