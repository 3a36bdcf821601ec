#include "output/event_context.h"

static uint64_t hash_object(const struct object_key *key)
{
    return hash_bytes(key, sizeof(*key));
}

static void *find(const struct table *table, uint64_t hash)
{
    return table_find(table, hash, NULL, 0);
}

static void *find_or_add(struct table *table, uint64_t hash, size_t size)
{
    void *item = find(table, hash);

    if (!item) {
        item = xcalloc(1, size);
        table_add(table, hash, item);
    }
    return item;
}

static void *take_out(struct table *table, uint64_t hash)
{
    void *item = find(table, hash);

    if (item)
        table_remove(table, hash, item);
    return item;
}

static struct known_task *task_of(struct event_context *context, uint32_t task)
{
    return find_or_add(&context->tasks, hash_number(task), sizeof(struct known_task));
}

static struct known_space *space_of(struct event_context *context, uint32_t space)
{
    return find_or_add(&context->spaces, hash_number(space), sizeof(struct known_space));
}

static struct known_object *object_of(struct event_context *context, const struct object_key *key)
{
    return find_or_add(&context->objects, hash_object(key), sizeof(struct known_object));
}

static uint64_t label_of(struct event_context *context, const struct policy *policy)
{
    uint64_t label = hash_bytes(policy, sizeof(*policy));

    *(struct policy *)find_or_add(&context->policies, label, sizeof(*policy)) = *policy;
    return label;
}

static void set_policy(struct event_context *context, struct range_map *map, uint64_t start,
                       uint64_t end, const struct policy *policy)
{
    if (policy->mode == MODE_DEFAULT)
        range_map_clear(map, start, end);
    else
        range_map_set(map, (struct labelled_range){start, end, label_of(context, policy), 0});
}

static void learn_task(struct event_context *context, const struct task_event *event)
{
    struct known_task *task = task_of(context, event->head.task);

    task->pid = event->pid;
    task->tid = event->tid;
    memcpy(task->comm, event->comm, sizeof(event->comm));
    task->policy = event_policy(&context->dialect, &event->policy);
    /* A vfork child only borrows the space. */
    if (event->head.space && !space_of(context, event->head.space)->pid)
        space_of(context, event->head.space)->pid = event->pid;
}

static void learn_fork(struct event_context *context, const struct fork_event *event)
{
    const struct known_space *parent = event_context_space(context, event->parent_space);

    if (parent && event->head.space != event->parent_space) {
        struct known_space *child = space_of(context, event->head.space);

        vector_free(&child->policies);
        child->policies = range_map_copy(&parent->policies);
    }
}

static void learn_mapping(struct event_context *context, const struct mapping_event *event)
{
    struct policy policy = event_mapping_policy(&context->dialect, event);

    set_policy(context, &space_of(context, event->head.space)->policies, event->vma.start,
               event->vma.end, &policy);
}

static void learn_object(struct event_context *context, const struct object_event *event)
{
    struct known_object *object = object_of(context, &event->object);

    free(object->path);
    object->path = event_object_path(event);
}

static void learn_object_policy(struct event_context *context,
                                const struct object_policy_event *event)
{
    struct policy policy = event_policy(&context->dialect, &event->policy);

    set_policy(context, &object_of(context, &event->object)->policies, event->first, event->end,
               &policy);
}

static void learn_rebind(struct event_context *context, const struct rebind_event *event)
{
    struct known_task *task = find(&context->tasks, hash_number(event->head.task));
    struct known_space *space = find(&context->spaces, hash_number(event->head.space));
    struct nodemask allowed = event_mask(&event->allowed);

    if (event->head.task && task)
        policy_rebind(&task->policy, &allowed);
    if (event->head.task || !space)
        return;
    vector_for_each (range, &space->policies) {
        struct policy policy = *(struct policy *)find(&context->policies, range->label);

        policy_rebind(&policy, &allowed);
        range->label = label_of(context, &policy);
    }
}

static void learn_range_change(struct event_context *context, const struct event *event)
{
    struct known_space *space = find(&context->spaces, hash_number(event->space));
    const struct range_event *unmap = (const void *)event;
    const struct remap_event *remap = (const void *)event;

    if (space && event->type == EVENT_UNMAP)
        range_map_clear(&space->policies, unmap->start, unmap->end);
    else if (space)
        range_map_repeat(&space->policies, remap->from, remap->to, remap->length);
}

void event_context_learn(struct event_context *context, const struct event *event)
{
    const void *body = event;

    if (!context->origin)
        context->origin = event->time;
    switch (event->type) {
    case EVENT_MACHINE:
        context->page_shift = ((const struct machine_event *)body)->page_shift;
        context->dialect = event_dialect(body);
        break;
    case EVENT_HOST:
        wall_clock_set(&context->clock, event_clock_setting(body, context->origin));
        break;
    case EVENT_TASK:
        learn_task(context, body);
        break;
    case EVENT_FORK:
        learn_fork(context, body);
        break;
    case EVENT_MAPPING:
        learn_mapping(context, body);
        break;
    case EVENT_UNMAP:
    case EVENT_REMAP:
        learn_range_change(context, event);
        break;
    case EVENT_OBJECT:
        learn_object(context, body);
        break;
    case EVENT_OBJECT_POLICY:
        learn_object_policy(context, body);
        break;
    case EVENT_CALL:
        task_of(context, event->task)->policy =
            event_policy(&context->dialect, &((const struct call_event *)body)->thread_policy);
        break;
    case EVENT_REBIND:
        learn_rebind(context, body);
        break;
    default:
        break;
    }
}

static void free_space(struct known_space *space)
{
    if (space)
        vector_free(&space->policies);
    free(space);
}

static void free_object(struct known_object *object)
{
    if (!object)
        return;
    vector_free(&object->policies);
    free(object->path);
    free(object);
}

void event_context_forget(struct event_context *context, const struct event *event)
{
    const struct object_key_event *end = (const void *)event;

    if (event->type == EVENT_EXIT)
        free(take_out(&context->tasks, hash_number(event->task)));
    else if (event->type == EVENT_SPACE_END)
        free_space(take_out(&context->spaces, hash_number(event->space)));
    else if (event->type == EVENT_OBJECT_END)
        free_object(take_out(&context->objects, hash_object(&end->object)));
}

uint64_t event_context_time(const struct event_context *context, const struct event *event)
{
    return event->time > context->origin ? event->time - context->origin : 0;
}

const struct known_task *event_context_task(const struct event_context *context, uint32_t task)
{
    return task ? find(&context->tasks, hash_number(task)) : NULL;
}

const struct known_space *event_context_space(const struct event_context *context, uint32_t space)
{
    return space ? find(&context->spaces, hash_number(space)) : NULL;
}

const struct known_object *event_context_object(const struct event_context *context,
                                                const struct object_key *key)
{
    return object_key_is_set(key) ? find(&context->objects, hash_object(key)) : NULL;
}

static const struct policy *policy_in(const struct event_context *context,
                                      const struct range_map *map, uint64_t position)
{
    const struct labelled_range *range = range_map_find(map, position);

    return range ? find(&context->policies, range->label) : NULL;
}

const struct policy *event_context_policy_at(const struct event_context *context, uint32_t space,
                                             uint64_t address)
{
    static const struct policy none = {.mode = MODE_DEFAULT, .home_node = NO_NODE};
    const struct known_space *known = event_context_space(context, space);
    const struct policy *policy = known ? policy_in(context, &known->policies, address) : NULL;

    return policy ? policy : &none;
}

const struct policy *event_context_range_policy(const struct event_context *context,
                                                const struct pages_event *event, uint64_t page)
{
    const struct known_object *object = event_context_object(context, &event->vma.object);
    bool in_space = event->what < PAGES_FILLED;
    uint64_t index =
        in_space ? page - (event->vma.start >> context->page_shift) + event->vma.pgoff : page;
    const struct policy *policy = object ? policy_in(context, &object->policies, index) : NULL;

    if (!policy && in_space)
        policy = event_context_policy_at(context, event->head.space, page << context->page_shift);
    return policy && policy->mode != MODE_DEFAULT ? policy : NULL;
}

void event_context_free(struct event_context *context)
{
    table_for_each (struct known_task, task, &context->tasks)
        free(task);
    table_for_each (struct known_space, space, &context->spaces)
        free_space(space);
    table_for_each (struct known_object, object, &context->objects)
        free_object(object);
    table_for_each (struct policy, policy, &context->policies)
        free(policy);
    table_free(&context->tasks);
    table_free(&context->spaces);
    table_free(&context->objects);
    table_free(&context->policies);
    vector_free(&context->clock);
}
