#include "reconcile/timeline.h"

#include "model/spaces.h"

#define MOST_SAMPLES 400
#define FIRST_INTERVAL 1000000
/* A sample reads every palette, so a large model is sampled only after enough has happened. */
#define EVENTS_PER_STATE 2

struct resident_sum {
    struct node_bytes bytes;
    unsigned page_shift;
    uint64_t states;
};

static void count_leaf(void *context, const struct leaf *leaf)
{
    struct resident_sum *sum = context;

    sum->states += leaf->palette_size - 1;
    for (const struct page_state *state = leaf->palette; state < leaf->palette + leaf->palette_size;
         state++)
        if (page_is_resident(*state))
            node_bytes_add(&sum->bytes, state->node, (uint64_t)state->pages << sum->page_shift);
}

static uint64_t migrated_pages(const struct model *model)
{
    uint64_t pages = 0;

    for (int reason = 0; reason < REASON_END; reason++)
        pages += model->migrations[reason].pages;
    return pages;
}

static struct report_sample sample_now(const struct timeline *timeline, const struct model *model,
                                       uint64_t *states)
{
    struct resident_sum sum = {.page_shift = model->machine.page_shift};

    table_for_each (struct space, space, &model->spaces)
        page_tree_visit_leaves(&space->pages, count_leaf, &sum);
    *states = sum.states;
    return (struct report_sample){model->now - model->began, sum.bytes, timeline->calls,
                                  migrated_pages(model) - timeline->migrated_pages};
}

/* Of each pair the larger stays, so that a short peak is not thinned away. */
static void thin_out(struct timeline *timeline)
{
    struct report_sample *samples = timeline->samples.items;

    for (size_t i = 0; i < MOST_SAMPLES / 2; i++) {
        struct report_sample a = samples[2 * i], b = samples[2 * i + 1];
        bool first_stays = node_bytes_total(&a.bytes) > node_bytes_total(&b.bytes);

        samples[i] = first_stays ? a : b;
        samples[i].calls = a.calls + b.calls;
        samples[i].migrated_pages = a.migrated_pages + b.migrated_pages;
        vector_free(first_stays ? &b.bytes : &a.bytes);
    }
    timeline->samples.count = MOST_SAMPLES / 2;
    timeline->interval *= 2;
}

void timeline_advance(struct timeline *timeline, const struct model *model,
                      const struct event *event)
{
    uint64_t states;

    if (timeline->debt) {
        timeline->debt--;
        return;
    }
    /* What came before a checkpoint only led up to it. */
    if (event->type == EVENT_SAVED && model->restoration)
        timeline_free(timeline);
    if (event->time < timeline->next_time || !model->machine_event || model->restoration)
        return;
    if (timeline->samples.count == MOST_SAMPLES)
        thin_out(timeline);
    *vector_append(&timeline->samples) = sample_now(timeline, model, &states);
    timeline->interval = timeline->interval ? timeline->interval : FIRST_INTERVAL;
    timeline->next_time = event->time + timeline->interval;
    timeline->debt = states * EVENTS_PER_STATE;
    timeline->calls = 0;
    timeline->migrated_pages = migrated_pages(model);
}

void timeline_publish(const struct timeline *timeline, const struct model *model,
                      struct report *report)
{
    uint64_t states;

    vector_for_each (sample, &timeline->samples) {
        struct report_sample *copy = vector_append(&report->timeline);

        *copy = (struct report_sample){sample->time, {0}, sample->calls, sample->migrated_pages};
        node_bytes_add_all(&copy->bytes, &sample->bytes);
    }
    *vector_append(&report->timeline) = sample_now(timeline, model, &states);
}

void timeline_free(struct timeline *timeline)
{
    vector_for_each (sample, &timeline->samples)
        vector_free(&sample->bytes);
    vector_free(&timeline->samples);
}
