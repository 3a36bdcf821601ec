#include "capture/memory_watch.h"

#include <stdlib.h>
#include <sys/param.h>

#include "host/node_memory.h"
#include "util/clock.h"

#define IDLE_INTERVAL NANOSECONDS_PER_SECOND
#define LEAST_INTERVAL_PER_NODE (10 * NANOSECONDS_PER_MILLISECOND)
/* About the fastest that programs fill a node. */
#define BYTES_PER_NANOSECOND 16
/* As parts of a node's size. */
#define FULL_PART 50
#define NEWS_PART 128
/* As a part of the room that it had. */
#define FILLING_PART 8

/* What the next node to fill has left. One that is full already has nothing to tell. */
static uint64_t least_room(const struct node_memory_event *reading)
{
    uint64_t room = UINT64_MAX;

    for (const struct node_memory *node = reading->nodes; node < reading->nodes + reading->count;
         node++)
        if (node->free > node->total / FULL_PART)
            room = MIN(room, node->free);
    return room;
}

/* Unless pages move, a node fills only as the machine's free memory changes. */
static bool node_may_be_filling(const struct memory_watch *watch)
{
    uint64_t now = node_memory_total_free(), then = watch->total_free;

    return watch->pages_have_moved || !now ||
           MAX(now, then) - MIN(now, then) > watch->least_room / FILLING_PART;
}

static bool reading_is_due(const struct memory_watch *watch, enum memory_need need)
{
    uint64_t waited = monotonic_time() - watch->read_at;

    return waited >= IDLE_INTERVAL ||
           (need != MEMORY_NEED_LITTLE && waited >= watch->busy_interval &&
            node_may_be_filling(watch));
}

static bool differ(uint64_t a, uint64_t b, uint64_t total)
{
    return MAX(a, b) - MIN(a, b) > total / NEWS_PART;
}

static bool is_news(const struct node_memory_event *told, const struct node_memory_event *reading)
{
    if (!told || told->count != reading->count || told->flags != reading->flags)
        return true;
    for (size_t i = 0; i < reading->count; i++) {
        const struct node_memory *a = &told->nodes[i], *b = &reading->nodes[i];

        if (a->node != b->node || differ(a->free, b->free, b->total) ||
            differ(a->cache, b->cache, b->total) || differ(a->anonymous, b->anonymous, b->total))
            return true;
    }
    return false;
}

/* Returns whether there have been any since the last count. */
static bool count_spills(struct memory_watch *watch)
{
    uint64_t before = watch->spills;
    bool was_counting = watch->counts_spills;

    watch->counts_spills = node_memory_count_spills(&watch->spills);
    return was_counting && watch->counts_spills && watch->spills != before;
}

void memory_watch_look(struct memory_watch *watch, const struct machine *machine,
                       enum memory_need need)
{
    bool spilled = need == MEMORY_NEED_SPILLS && count_spills(watch);
    uint32_t flags = watch->counts_spills ? MEMORY_SPILLS_WATCHED : 0;
    bool must_tell = spilled || need == MEMORY_NEED_LAST || !watch->told ||
                     (watch->told->flags & MEMORY_SPILLS_WATCHED) != flags;

    if (!must_tell && !reading_is_due(watch, need))
        return;
    struct node_memory_event *reading = node_memory_read_all(machine);

    reading->flags = flags | (spilled ? MEMORY_SPILLED : 0);
    watch->read_at = reading->taken;
    watch->pages_have_moved = false;
    watch->total_free = node_memory_total_free();
    watch->least_room = least_room(reading);
    watch->busy_interval =
        MAX(watch->least_room / BYTES_PER_NANOSECOND, reading->count * LEAST_INTERVAL_PER_NODE);
    if (!must_tell && !is_news(watch->told, reading)) {
        free(reading);
        return;
    }
    free(watch->told);
    watch->told = reading;
    watch->has_news = true;
}

void memory_watch_deliver(struct memory_watch *watch, uint64_t time, struct event_sink sink)
{
    if (!watch->has_news)
        return;
    watch->has_news = false;
    watch->told->head.time = time;
    sink.take(sink.context, &watch->told->head);
}

void memory_watch_free(struct memory_watch *watch)
{
    free(watch->told);
}
