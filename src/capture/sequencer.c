#include "capture/sequencer.h"

#include "capture/event_store.h"
#include "util/order.h"

/* The ring is nearly in order, so most events find their place among the last few. */
#define MOST_STEPS_BACK 16

struct waiting_event {
    uint64_t time;
    uint64_t own_time; /* orders the late parts of batches, which share a time */
    uint64_t arrival;
    struct event *event;
};

struct slot_progress {
    uint32_t finished_serial;
    uint32_t open_serial;
    uint64_t pages_taken; /* of the open batch */
};

struct sequencer {
    VECTOR(struct waiting_event) waiting;    /* in order */
    VECTOR(struct waiting_event) stragglers; /* the rest, until the round ends */
    unsigned other_types;                    /* how many are neither samples nor pages */
    unsigned batches[PAGES_WHAT_END];
    struct event_store store;
    struct slot_progress *slots;
    size_t slot_count;
    uint64_t horizon;
    uint64_t arrivals;
};

struct sequencer *sequencer_new(size_t slot_count)
{
    struct sequencer *sequencer = xcalloc(1, sizeof(*sequencer));

    sequencer->slots = xcalloc(slot_count, sizeof(*sequencer->slots));
    sequencer->slot_count = slot_count;
    return sequencer;
}

void sequencer_free(struct sequencer *sequencer)
{
    if (!sequencer)
        return;
    event_store_free(&sequencer->store);
    vector_free(&sequencer->waiting);
    vector_free(&sequencer->stragglers);
    free(sequencer->slots);
    free(sequencer);
}

static bool precedes(const struct waiting_event *a, const struct waiting_event *b)
{
    if (a->time != b->time)
        return a->time < b->time;
    return a->own_time != b->own_time ? a->own_time < b->own_time : a->arrival < b->arrival;
}

/* The count that the event belongs to while it waits; NULL for a sample. */
static unsigned *count_of(struct sequencer *sequencer, const struct event *event)
{
    if (event->type == EVENT_PAGES)
        return &sequencer->batches[((const struct pages_event *)event)->what % PAGES_WHAT_END];
    return event->type == EVENT_INTERRUPT ? NULL : &sequencer->other_types;
}

static void enqueue(struct sequencer *sequencer, struct event *event, uint64_t time)
{
    struct waiting_event entry = {time, event->time, sequencer->arrivals++, event};
    struct waiting_event *place = vector_append(&sequencer->waiting);
    unsigned *count = count_of(sequencer, event);

    event->time = time;
    if (count)
        ++*count;
    /* The last one goes too, for it may be the one that is out of place. */
    if (sequencer->waiting.count > MOST_STEPS_BACK + 1 &&
        precedes(&entry, place - MOST_STEPS_BACK - 1)) {
        *vector_append(&sequencer->stragglers) = place[-1];
        *vector_append(&sequencer->stragglers) = entry;
        sequencer->waiting.count -= 2;
        return;
    }
    for (; place > sequencer->waiting.items && precedes(&entry, place - 1); place--)
        *place = place[-1];
    *place = entry;
}

/* Queues the pages that earlier copies of the batch did not have. */
static void take_new_pages(struct sequencer *sequencer, const struct pages_event *batch)
{
    const struct slot_progress *slot = &sequencer->slots[batch->slot];
    uint64_t skip = slot->open_serial == batch->serial ? slot->pages_taken : 0;
    size_t first = 0;

    for (; first < batch->run_count && skip >= batch->runs[first].count; first++)
        skip -= batch->runs[first].count;
    if (first == batch->run_count)
        return;
    /* An object's pages keep their time, which puts them ahead of the mappings that use them. */
    bool is_late = !pages_are_of_object(batch->what) && batch->head.time < sequencer->horizon;
    uint64_t time = is_late ? sequencer->horizon : batch->head.time;
    size_t header_size = offsetof(struct pages_event, runs);
    size_t runs_size = (batch->run_count - first) * sizeof(struct page_run);
    struct pages_event *news = event_store_take(&sequencer->store, header_size + runs_size, time);

    memcpy(news, batch, header_size);
    memcpy(news->runs, &batch->runs[first], runs_size);
    news->head.size = (uint32_t)(header_size + runs_size);
    news->run_count -= first;
    news->runs[0].page += skip;
    news->runs[0].count -= (uint32_t)skip;
    enqueue(sequencer, &news->head, time);
}

static bool batch_is_sound(const struct sequencer *sequencer, const struct pages_event *batch)
{
    return batch->slot < sequencer->slot_count && batch->run_count <= WIRE_BATCH_RUNS;
}

void sequencer_add(struct sequencer *sequencer, const struct event *event)
{
    const struct pages_event *batch = (const struct pages_event *)event;

    if (event->type != EVENT_PAGES) {
        void *room = event_store_take(&sequencer->store, event->size, event->time);

        enqueue(sequencer, memcpy(room, event, event->size), event->time);
    } else if (batch_is_sound(sequencer, batch)) {
        take_new_pages(sequencer, batch);
        sequencer->slots[batch->slot].finished_serial = batch->serial;
    }
}

void sequencer_add_open_batch(struct sequencer *sequencer, const struct pages_event *batch)
{
    if (!batch_is_sound(sequencer, batch))
        return;
    struct slot_progress *slot = &sequencer->slots[batch->slot];

    if ((int32_t)(batch->serial - slot->finished_serial) <= 0)
        return;
    take_new_pages(sequencer, batch);
    slot->open_serial = batch->serial;
    slot->pages_taken = 0;
    for (size_t i = 0; i < batch->run_count; i++)
        slot->pages_taken += batch->runs[i].count;
}

uint64_t sequencer_horizon(const struct sequencer *sequencer)
{
    return sequencer->horizon;
}

bool sequencer_holds_only_samples(const struct sequencer *sequencer, bool or_pages)
{
    return !sequencer->other_types && (or_pages || !sequencer_waiting_pages(sequencer));
}

unsigned sequencer_waiting_pages(const struct sequencer *sequencer)
{
    unsigned kinds = 0;

    for (unsigned what = 0; what < PAGES_WHAT_END; what++)
        kinds |= sequencer->batches[what] ? 1U << what : 0;
    return kinds;
}

static int compare_waiting(const void *left, const void *right)
{
    return precedes(left, right) ? -1 : 1;
}

static void merge_stragglers(struct sequencer *sequencer)
{
    size_t in_order = sequencer->waiting.count, left = sequencer->stragglers.count;

    SORT(&sequencer->stragglers, compare_waiting);
    for (size_t i = 0; i < left; i++)
        (void)vector_append(&sequencer->waiting);
    struct waiting_event *all = sequencer->waiting.items;

    while (left) {
        const struct waiting_event *straggler = &sequencer->stragglers.items[left - 1];

        if (in_order && precedes(straggler, &all[in_order - 1])) {
            in_order--;
            all[in_order + left] = all[in_order];
        } else {
            all[in_order + --left] = *straggler;
        }
    }
    sequencer->stragglers.count = 0;
}

void sequencer_end_round(struct sequencer *sequencer, uint64_t started, struct event_sink sink)
{
    size_t due = 0;

    merge_stragglers(sequencer);
    vector_for_each (entry, &sequencer->waiting) {
        if (entry->time >= sequencer->horizon)
            break;
        unsigned *count = count_of(sequencer, entry->event);

        if (count)
            --*count;
        sink.take(sink.context, entry->event);
        due++;
    }
    vector_remove(&sequencer->waiting, 0, due);
    event_store_release_before(&sequencer->store, sequencer->horizon);
    sequencer->horizon = started;
}
