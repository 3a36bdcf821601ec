#include "model/circumstances.h"

#include "event/targets.h"

void circumstances_note_host(struct circumstances *circumstances, const struct host_event *event,
                             uint64_t trace_began)
{
    free(circumstances->host);
    circumstances->host = xmemdup(event, event->head.size);
    wall_clock_set(&circumstances->clock, event_clock_setting(event, trace_began));
}

void circumstances_note_target(struct circumstances *circumstances,
                               const struct target_event *event)
{
    size_t place = vector_first_at_least(&circumstances->targets, index, event->index);

    if (place == circumstances->targets.count ||
        circumstances->targets.items[place].index != event->index)
        *vector_insert(&circumstances->targets, place) = (struct known_target){
            .index = event->index, .kind = event->kind, .text = target_event_name(event)};
    struct known_target *target = &circumstances->targets.items[place];

    target->state = event->state;
    target->has_run |= event->state == TARGET_RUNNING;
}

struct short_text circumstances_time_text(const struct circumstances *circumstances, uint64_t time)
{
    if (time < CLOCK_TIMES_FROM || !circumstances->clock.count)
        return format_seconds(time);
    return wall_clock_text(&circumstances->clock, time, CLOCK_FOR_PEOPLE);
}

struct circumstances circumstances_copy(const struct circumstances *circumstances)
{
    const struct host_event *host = circumstances->host;
    struct circumstances copy = {.host = host ? xmemdup(host, host->head.size) : NULL};

    vector_for_each (setting, &circumstances->clock)
        *vector_append(&copy.clock) = *setting;
    vector_for_each (target, &circumstances->targets) {
        struct known_target *same = vector_append(&copy.targets);

        *same = *target;
        same->text = xstrdup(target->text);
    }
    return copy;
}

void circumstances_free(struct circumstances *circumstances)
{
    vector_for_each (target, &circumstances->targets)
        free(target->text);
    vector_free(&circumstances->targets);
    vector_free(&circumstances->clock);
    free(circumstances->host);
    circumstances->host = NULL;
}
