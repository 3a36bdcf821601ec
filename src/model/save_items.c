#include "model/save_items.h"

#include <stdio.h>

#include "event/encode.h"

_Static_assert(SAVED_STRETCH_PAGES == LEAF_PAGES, "a leaf is saved as one stretch");

void saver_send_event(struct saver *saver, struct event *event, enum event_type type, size_t size)
{
    event->type = type;
    event->size = (uint32_t)size;
    event->time = saver->model->now;
    saver->sink.take(saver->sink.context, event);
}

void saver_send(struct saver *saver, struct saved_head *event, enum saved_part part, size_t size)
{
    event->part = part;
    saver_send_event(saver, &event->head, EVENT_SAVED, size);
}

static uint32_t number_of(const struct saver *saver, const void *item)
{
    return (uint32_t)(uintptr_t)table_find(&saver->numbers, hash_number((uintptr_t)item), NULL, 0);
}

bool saver_mark(struct saver *saver, const void *item, enum saved_part part)
{
    if (!item || number_of(saver, item))
        return false;
    table_add(&saver->numbers, hash_number((uintptr_t)item),
              (void *)(uintptr_t)++saver->counts[part]);
    return true;
}

size_t saver_end_with(void *event, char text[SAVED_TEXT_SIZE], const char *value)
{
    snprintf(text, SAVED_TEXT_SIZE, "%s", value ? value : "");
    return (size_t)(text - (char *)event) + strlen(text) + 1;
}

uint32_t save_actor(struct saver *saver, const struct actor *actor)
{
    if (saver_mark(saver, actor, SAVED_ACTOR)) {
        struct saved_actor event = {
            .pid = actor->pid, .tid = actor->tid, .in_kernel = actor->in_kernel};

        memcpy(event.comm, actor->comm, sizeof(event.comm));
        saver_send(saver, &event.saved, SAVED_ACTOR,
                   saver_end_with(&event, event.cgroup, actor->cgroup));
    }
    return number_of(saver, actor);
}

/* What it names has been written. */
static void save_one_policy(struct saver *saver, const struct policy_instance *instance)
{
    struct saved_policy event = {
        .policy = wire_policy_of(&instance->policy),
        .serial = instance->serial,
        .time = instance->time,
        .address_base = instance->address_base,
        .setter = save_actor(saver, instance->setter),
        .space = instance->space,
        .site = instance->site,
        .rebound = number_of(saver, instance->rebound),
        .overrides = number_of(saver, instance->overrides),
        .withdrawn = instance->withdrawn,
        .call_was_lost = instance->call_was_lost,
        .covers_unread_pages = instance->covers_unread_pages,
    };

    saver_mark(saver, instance, SAVED_POLICY);
    saver_send(saver, &event.saved, SAVED_POLICY, sizeof(event));
}

/* Its latest form comes first, since each names the next. */
static void save_with_rebinds(struct saver *saver, const struct policy_instance *instance)
{
    VECTOR(const struct policy_instance *) forms = {0};

    for (; instance && !number_of(saver, instance); instance = instance->rebound)
        *vector_append(&forms) = instance;
    for (size_t i = forms.count; i--;)
        save_one_policy(saver, forms.items[i]);
    vector_free(&forms);
}

uint32_t save_policy(struct saver *saver, const struct policy_instance *instance)
{
    if (!instance)
        return 0;
    save_with_rebinds(saver, instance->overrides);
    save_with_rebinds(saver, instance);
    return number_of(saver, instance);
}

uint32_t save_generation(struct saver *saver, const struct fork_generation *generation)
{
    if (saver_mark(saver, generation, SAVED_GENERATION)) {
        struct saved_generation event = {.space = generation->space, .forked = generation->forked};

        saver_send(saver, &event.saved, SAVED_GENERATION, sizeof(event));
    }
    return number_of(saver, generation);
}

static uint32_t save_origin(struct saver *saver, const struct origin *origin)
{
    if (!saver_mark(saver, origin, SAVED_ORIGIN))
        return number_of(saver, origin);
    const struct page_history *history = &origin->history;
    const struct memory_reading *memory = origin->memory;
    size_t memory_size = memory ? memory->count * sizeof(memory->nodes[0]) : 0;
    struct saved_origin *event = xcalloc(1, sizeof(*event) + memory_size);

    *event = (struct saved_origin){
        .time = origin->time,
        .mapping = history->mapping,
        .memory_taken = memory ? memory->taken : 0,
        .touch_site = history->touch_site,
        .move_site = history->move_site,
        .from_node = (uint16_t)history->from_node,
        .short_node = (uint16_t)origin->short_node,
        .arrival = history->arrival,
        .reason = history->reason,
        .fit = history->fit,
        .order = history->order,
        .flags = history->flags,
        .memory_count = memory ? (uint16_t)memory->count : 0,
    };
    event->governing = save_policy(saver, history->governing);
    event->held_to = save_policy(saver, history->held_to);
    event->intended = save_policy(saver, history->intended);
    event->actor = save_actor(saver, history->actor);
    event->fork_generation = save_generation(saver, history->fork_generation);
    if (memory)
        memcpy(event->memory, memory->nodes, memory_size);
    saver_send(saver, &event->saved, SAVED_ORIGIN, sizeof(*event) + memory_size);
    free(event);
    return number_of(saver, origin);
}

/* Of a leaf that repeats itself one period is enough, or a terabyte of interleave would stall. */
static void save_stretch(struct saver *saver, const struct page_tree *tree,
                         struct saved_pages *event)
{
    uint64_t end = event->first + LEAF_PAGES;
    const struct leaf *leaf = page_tree_full_leaf(tree, event->first, end);
    struct page_state state;

    event->repeats = leaf && leaf->periodic && page_tree_run(tree, event->first, end, &state) < end;
    if (event->repeats)
        end = event->first + ((uint64_t)leaf->covered << leaf->granule);
    event->run_count = 0;
    for (uint64_t page = event->first, next; page < end; page = next) {
        next = page_tree_run(tree, page, end, &state);
        event->runs[event->run_count++] =
            (struct saved_run){save_origin(saver, state.origin), (uint16_t)(next - page),
                               state.origin ? (uint16_t)state.node : 0, state.in_swap};
    }
    saver_send(saver, &event->saved, SAVED_PAGES,
               sizeof(*event) + event->run_count * sizeof(event->runs[0]));
}

void save_pages(struct saver *saver, const struct page_tree *tree, const struct saved_pages *owner)
{
    if (!tree->root)
        return;
    struct saved_pages *event =
        xrealloc(NULL, 1, sizeof(*event) + LEAF_PAGES * sizeof(event->runs[0]));
    struct page_state state;

    *event = *owner;
    for (uint64_t page = 0, next; page < PAGE_TREE_END; page = next) {
        next = page_tree_run(tree, page, PAGE_TREE_END, &state);
        if (!state.origin)
            continue;
        event->first = page & -(uint64_t)LEAF_PAGES;
        save_stretch(saver, tree, event);
        next = event->first + LEAF_PAGES;
    }
    free(event);
}
