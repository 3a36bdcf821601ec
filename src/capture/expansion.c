#include "capture/expansion.h"

#include <string.h>

#include "brief.h"

static void expand_policy(struct wire_policy *policy, const struct brief_policy *brief)
{
    policy->mode = brief->mode;
    policy->flags = brief->flags;
    policy->home_node = brief->home_node;
    policy->nodes.words[0] = brief->nodes;
    policy->remembered.words[0] = brief->remembered;
}

static void deliver_as(struct event *event, enum event_type type, size_t size,
                       struct event_sink sink)
{
    event->type = type;
    event->size = (uint32_t)size;
    sink.take(sink.context, event);
}

static void expand_mapping(struct mapping_event *event, const struct brief_mapping *brief,
                           struct event_sink sink)
{
    memcpy(event, brief, offsetof(struct brief_mapping, policy));
    expand_policy(&event->policy, &brief->policy);
    deliver_as(&event->head, EVENT_MAPPING, sizeof(*event), sink);
}

static void expand_call(struct call_event *event, const struct brief_call *brief,
                        struct event_sink sink)
{
    memcpy(event, brief, offsetof(struct brief_call, mask));
    event->masks[0].bits.words[0] = brief->mask;
    event->allowed.words[0] = brief->allowed;
    expand_policy(&event->thread_policy, &brief->thread_policy);
    deliver_as(&event->head, EVENT_CALL, sizeof(*event), sink);
}

static void expand_queries(const struct pages_event *batch, unsigned page_shift,
                           struct event_sink sink)
{
    struct queries_event event = {.head = batch->head};
    struct query_facts facts;

    memcpy(&facts, &batch->vma, sizeof(facts));
    memcpy(event.args, facts.args, sizeof(event.args));
    event.mask = facts.mask;
    for (const struct page_run *run = batch->runs; run < batch->runs + batch->run_count; run++) {
        uint64_t page = run->page % (UINT64_C(1) << QUERY_OFFSET_SHIFT);

        event.args[3] = page << page_shift | run->page >> QUERY_OFFSET_SHIFT;
        event.count = run->count;
        event.mode_out = run->node;
        deliver_as(&event.head, EVENT_QUERIES, sizeof(event), sink);
    }
}

bool expand(struct expansion *room, const struct event *event, unsigned page_shift,
            struct event_sink sink)
{
    const struct pages_event *batch = (const struct pages_event *)event;
    const void *body = event;

    if (event->type == BRIEF_MAPPING && event->size == sizeof(struct brief_mapping))
        expand_mapping(&room->mapping, body, sink);
    else if (event->type == BRIEF_CALL && event->size == sizeof(struct brief_call))
        expand_call(&room->call, body, sink);
    else if (event->type == EVENT_PAGES && batch->what == PAGES_QUERIED)
        expand_queries(batch, page_shift, sink);
    else
        return false;
    return true;
}
