#include "model/objects.h"

#include <sys/param.h>

#include "util/order.h"

/* Unmapped objects beyond this many are judged and forgotten, least recently used first. */
#define IDLE_OBJECT_LIMIT 32768

static uint64_t hash_key(const struct object_key *key)
{
    return hash_bytes(key, sizeof(*key));
}

struct object *object_find(const struct model *model, const struct object_key *key)
{
    return table_find(&model->objects, hash_key(key), key, sizeof(*key));
}

void object_free(struct object *object)
{
    vector_for_each (range, &object->policies)
        policy_instance_release(range->instance);
    vector_free(&object->policies);
    page_tree_free(&object->pages);
    counted_pages_free(&object->counted);
    free(object->claimed_nodes);
    free(object->path);
    free(object);
}

static void retire(struct model *model, struct object *object)
{
    model->observer.object_gone(model->observer.context, object);
    table_remove(&model->objects, hash_key(&object->key), object);
    object_free(object);
}

static int compare_last_use(const void *left, const void *right)
{
    const struct object *a = *(struct object *const *)left, *b = *(struct object *const *)right;

    return COMPARE(a->last_use, b->last_use);
}

static void retire_idle_objects(struct model *model)
{
    VECTOR(struct object *) idle = {0};

    /* An object's policy is announced only once, so one that has any must stay. */
    table_for_each (struct object, object, &model->objects)
        if (!object->mappings && !object->policies.count)
            *vector_append(&idle) = object;
    if (idle.count > IDLE_OBJECT_LIMIT / 2) {
        SORT(&idle, compare_last_use);
        for (size_t i = 0; i < idle.count - IDLE_OBJECT_LIMIT / 2; i++)
            retire(model, idle.items[i]);
    }
    vector_free(&idle);
    model->object_limit = model->objects.count + IDLE_OBJECT_LIMIT / 2;
}

struct object *object_get(struct model *model, const struct object_key *key, uint32_t vma_flags)
{
    struct object *object = object_find(model, key);

    if (!object) {
        if (model->objects.count >= MAX(model->object_limit, IDLE_OBJECT_LIMIT))
            retire_idle_objects(model);
        object = xcalloc(1, sizeof(*object));
        object->key = *key;
        object->kind = vma_flags & VMA_SHMEM     ? OBJECT_SHMEM
                       : vma_flags & VMA_HUGETLB ? OBJECT_HUGETLB
                                                 : OBJECT_FILE;
        object->had_pages = true;
        object->path = xasprintf("inode %llu", key->inode);
        table_add(&model->objects, hash_key(key), object);
    }
    object->last_use = model->now;
    return object;
}

void object_introduce(struct model *model, const struct object_event *event)
{
    bool is_new = !object_find(model, &event->object);
    struct object *object = object_get(model, &event->object, 0);

    object->kind = event->kind;
    object->ended = false;
    if (is_new)
        object->had_pages = event->cached_pages;
    if (event->length) {
        free(object->path);
        object->path = event_object_path(event);
    }
}

void object_end(struct model *model, const struct object_key *key)
{
    struct object *object = object_find(model, key);

    if (!object)
        return;
    object->ended = true;
    if (!object->mappings)
        retire(model, object);
}

void object_unmapped(struct model *model, struct object *object)
{
    if (object && !--object->mappings && object->ended)
        retire(model, object);
}

struct policy_instance *object_policy_at(const struct object *object, uint64_t index, uint64_t *end)
{
    size_t position = vector_first_above(&object->policies, end, index);

    if (position == object->policies.count)
        return NULL;
    const struct policy_range *range = &object->policies.items[position];

    *end = MIN(*end, range->first > index ? range->first : range->end);
    return range->first > index ? NULL : range->instance;
}

/* Returns the position of the first range that starts at or above `index`. */
static size_t split_at(struct object *object, uint64_t index)
{
    size_t position = vector_first_above(&object->policies, end, index);

    if (position == object->policies.count || object->policies.items[position].first >= index)
        return position;
    struct policy_range whole = object->policies.items[position];

    object->policies.items[position].end = index;
    *vector_insert(&object->policies, position + 1) =
        (struct policy_range){index, whole.end, RETAIN(whole.instance)};
    return position + 1;
}

void object_set_policy(struct object *object, uint64_t first, uint64_t end,
                       struct policy_instance *instance)
{
    if (first >= end)
        return;
    size_t from = split_at(object, first), to = split_at(object, end);

    RETAIN(instance);
    for (size_t i = from; i < to; i++)
        policy_instance_release(object->policies.items[i].instance);
    vector_remove(&object->policies, from, to - from);
    if (instance)
        *vector_insert(&object->policies, from) = (struct policy_range){first, end, instance};
}
