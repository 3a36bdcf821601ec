#include "model/arrival.h"

#include <sys/param.h>

#include "model/fit.h"

/* The main thread comes first, and a worker's creator is rarely far behind. */
#define THREADS_COMPARED 64

static void enter_range(struct page_span *span, const struct page_history *history, uint64_t time,
                        uint64_t first, uint64_t end)
{
    if (!span->recent || memcmp(&span->recent->history, history, sizeof(*history)) != 0) {
        struct origin *origin = origin_intern(&span->model->origins, history, time);

        origin_release(span->recent);
        span->recent = origin;
    }
    page_tree_set(span->tree, first, end,
                  (struct page_state){.origin = span->recent, .node = (int16_t)span->run->node});
}

void span_enter(struct page_span *span, const struct page_history *history, uint64_t time)
{
    enter_range(span, history, time, span->first, span->end);
}

void span_tell_change(const struct page_span *span, struct page_state old)
{
    const struct model_observer *observer = &span->model->observer;
    struct fork_generation *generation =
        page_is_anonymous(old) ? old.origin->history.fork_generation : NULL;

    if (page_is_anonymous(old) ? !generation || !generation->forked : !span->object)
        return;
    struct page_state now = page_tree_get(span->tree, span->first);
    uint64_t first =
        span->area && !generation ? area_index(span->model, span->area, span->first) : span->first;
    struct shared_change change = {
        .object = generation ? NULL : span->object,
        .fork_generation = generation,
        .first = first,
        .end = first + (span->end - span->first),
        .from = old.origin ? old.node : NO_NODE,
        .to = now.origin ? now.node : NO_NODE,
    };
    /* A private copy is another page. */
    bool is_same_page =
        generation ? page_is_anonymous(now) && now.origin->history.fork_generation == generation
                   : !page_is_anonymous(now);

    if (is_same_page && change.from != change.to)
        observer->shared_changed(observer->context, &change);
}

struct page_span span_in_object(const struct page_span *span)
{
    struct page_span inner = *span;

    inner.first = area_index(span->model, span->area, span->first);
    inner.end = inner.first + (span->end - span->first);
    inner.tree = &span->object->pages;
    inner.range = span->object->kind == OBJECT_SHMEM ? span->range : NULL;
    inner.space = NULL;
    inner.area = NULL;
    inner.recent = NULL;
    return inner;
}

static bool is_anonymous(const struct page_span *span)
{
    return span->run->flags & RUN_ANONYMOUS;
}

static bool is_foreign(const struct page_span *span)
{
    return span->space && span->task->space != span->space;
}

/* The thread policy that the owner's pages answer to: only one that all its threads share. */
static struct policy_instance *owners_policy(const struct page_span *span)
{
    if (!is_foreign(span))
        return span->task->space ? span->task->policy : NULL;
    struct policy_instance *common = NULL;

    for (size_t i = 0; i < MIN(span->space->tasks.count, THREADS_COMPARED); i++) {
        struct policy_instance *policy = span->space->tasks.items[i]->policy;

        if (i && !policy_instances_agree(common, policy))
            return NULL;
        common = policy;
    }
    return common;
}

/* A policy that the thread's creator, or the main thread, set after starting it. */
static struct policy_instance *policy_set_too_late(const struct page_span *span)
{
    const struct task *task = span->task;

    if (task->set_own_policy || policy_of(task->policy)->mode != MODE_DEFAULT || !task->space ||
        task->space->tasks.count < 2)
        return NULL;
    const struct task *candidates[] = {task_find(span->model, task->creator),
                                       task->space->tasks.items[0]};

    for (size_t i = 0; i < ARRAY_SIZE(candidates); i++) {
        const struct task *other = candidates[i];

        if (other && other->space == task->space && other->set_own_policy &&
            other->actor->pid == task->actor->pid && other->created <= task->created &&
            !nodemask_is_empty(&policy_of(other->policy)->nodes))
            return other->policy;
    }
    return NULL;
}

static struct page_history new_history(const struct page_span *span, enum arrival arrival)
{
    const struct space *home = span->space ? span->space : span->task->space;
    const struct area *area = span->area;

    return (struct page_history){
        .governing = span->range,
        .actor = span->task->actor,
        .fork_generation = home ? home->fork_generation : NULL,
        .mapping = area ? area->mapping : span->object->key.inode,
        .touch_site = area ? area->touch_site : 0,
        .from_node = NO_NODE,
        .arrival = (uint8_t)arrival,
        .reason = REASON_NONE,
        .order = span->run->order,
        .flags = (is_anonymous(span) ? ORIGIN_ANONYMOUS : 0) |
                 (span->run->flags & RUN_SOMEWHERE ? ORIGIN_SOMEWHERE : 0) |
                 (span->run->flags & RUN_OOM_VICTIM ? ORIGIN_EXEMPT : 0) |
                 (space_is_in_doubt(home) ? ORIGIN_DOUBTFUL : 0),
    };
}

/* An object's new page names no mapping, so this asks where its task first touched the object. */
static uint32_t site_of_fill(const struct page_span *span)
{
    const struct task *task = span->task;

    if (!task->space || !span->object->touch_site)
        return 0;
    if (span->object->touch_space == task->space->id)
        return span->object->touch_site;
    const struct area *area = area_at(task->space, task->touch_address);

    return area && area->object == span->object ? area->touch_site : 0;
}

static enum allocation_kind allocation_kind_of(const struct page_span *span)
{
    enum object_kind kind = span->object ? span->object->kind : OBJECT_FILE;

    if (kind == OBJECT_HUGETLB)
        return span->area ? ALLOCATION_HUGETLB : ALLOCATION_UNINDEXED;
    if (kind == OBJECT_SHMEM)
        return is_anonymous(span) ? ALLOCATION_SHMEM_COPY : ALLOCATION_SHMEM;
    return is_anonymous(span) ? ALLOCATION_ANONYMOUS : ALLOCATION_PAGE_CACHE;
}

/* Enters pages whose node `history->governing` chose, each with how well it fits. */
static void enter_by_policy(struct page_span *span, struct page_history *history,
                            enum allocation_kind kind)
{
    uint64_t folio_pages = UINT64_C(1) << span->run->order;
    bool by_folio = policy_interleaves(policy_of(history->governing));

    history->flags |= ORIGIN_BY_POLICY;
    for (uint64_t page = span->first, next; page < span->end; page = next) {
        uint64_t folio = page & -folio_pages;

        next = by_folio ? MIN(folio + folio_pages, span->end) : span->end;
        history->fit = (uint8_t)fit_of_folio(span, history, kind, folio);
        enter_range(span, history, span->model->now, page, next);
        if (history->fit == FIT_FALLBACK)
            fit_note_shortage(span, span->recent, kind, folio);
    }
}

static void count_faults(const struct page_span *span)
{
    uint64_t last = span->end - 1;
    uint64_t folios = (last >> span->run->order) - (span->first >> span->run->order) + 1;

    if (span->run->node == span->event->head.cpu_node)
        span->task->local_faults += folios;
    else
        span->task->remote_faults += folios;
}

void arrive_allocated(struct page_span *span, uint16_t flags)
{
    struct task *task = span->task;
    struct page_history history = new_history(span, ARRIVED_ALLOCATED);
    enum allocation_kind kind = allocation_kind_of(span);

    history.flags |= flags | (is_foreign(span) ? ORIGIN_FOREIGN : 0);
    if (!span->area)
        history.touch_site = site_of_fill(span);
    if (kind != ALLOCATION_PAGE_CACHE && kind != ALLOCATION_UNINDEXED)
        count_faults(span);
    if (!span->range) {
        history.governing = task->policy;
        history.held_to = owners_policy(span);
        if (!is_foreign(span) && kind != ALLOCATION_PAGE_CACHE) {
            history.intended = task->abandoned ? task->abandoned : policy_set_too_late(span);
            history.flags |= task->abandoned ? ORIGIN_OVERRIDES : 0;
        }
    }
    /* Exec fills the stack before it moves it, so its pages are out of any pattern. */
    if (span->event->what == PAGES_POPULATED && span->event->vma.flags & VMA_STACK)
        kind = ALLOCATION_UNINDEXED;
    enter_by_policy(span, &history, kind);
}

/* What a page keeps when something happens to it: its owner and the policy it is held to. */
static struct page_history continued_history(const struct page_span *span, struct page_state old,
                                             enum arrival arrival)
{
    struct page_history history = new_history(span, arrival);

    if (!old.origin)
        return history;
    const struct page_history *before = &old.origin->history;

    history.held_to = before->held_to;
    history.fork_generation = before->fork_generation;
    history.touch_site = before->touch_site;
    history.from_node = old.node;
    history.flags |=
        before->flags & (ORIGIN_BORROWED | ORIGIN_PEERS | ORIGIN_BOUNCED | ORIGIN_DOUBTFUL);
    return history;
}

void arrive_from_swap(struct page_span *span, struct page_state old, uint16_t flags)
{
    if (old.origin && old.node == span->run->node) {
        old.in_swap = false;
        page_tree_set(span->tree, span->first, span->end, old);
        return;
    }
    struct page_history history = continued_history(span, old, ARRIVED_SWAPPED_IN);

    history.flags |= flags;
    if (!span->range)
        history.governing = span->task->policy;
    enter_by_policy(span, &history, allocation_kind_of(span));
}

static void count_move(const struct page_span *span, struct page_state old,
                       struct page_history *history)
{
    struct model *model = span->model;
    uint64_t pages = span->end - span->first;
    struct route key = {span->event->reason, old.node, span->run->node, 0};
    uint64_t hash = hash_number(
        ((uint64_t)key.reason * MAX_NODES + (uint64_t)key.from) * MAX_NODES + (uint64_t)key.to);

    if (old.origin->history.arrival == ARRIVED_MOVED && old.origin->history.from_node == key.to) {
        span->area->bounces += pages;
        span->area->bounced_pages += history->flags & ORIGIN_BOUNCED ? 0 : pages;
        history->flags |= ORIGIN_BOUNCED;
    }
    span->space->migrated_pages += pages;
    if (span->run->flags & RUN_ALIAS)
        return;
    struct route *route = table_find(&model->routes, hash, NULL, 0);

    if (!route) {
        route = xmemdup(&key, sizeof(key));
        table_add(&model->routes, hash, route);
    }
    route->pages += pages;
    model->migrations[span->event->reason].pages += pages;
}

void arrive_moved(struct page_span *span, struct page_state old)
{
    struct page_history history = continued_history(span, old, ARRIVED_MOVED);
    uint8_t reason = span->event->reason;

    history.reason = reason;
    if (reason == REASON_MBIND || reason == REASON_MOVE_PAGES || reason == REASON_MIGRATE_PAGES)
        history.move_site = span->task->call_site;
    if (old.origin && old.node != NO_NODE && old.node != span->run->node && span->area)
        count_move(span, old, &history);
    if (reason != REASON_MBIND || is_foreign(span) || (!span->area && !span->range)) {
        span_enter(span, &history, span->model->now);
        return;
    }
    /* mbind() allocates anew, and the page answers to the policy that it used. */
    history.held_to = span->range ? NULL : span->task->policy;
    history.governing = span->range ? span->range : span->task->policy;
    enter_by_policy(span, &history, ALLOCATION_UNINDEXED);
}

void arrive_replaced(struct page_span *span, struct page_state old, enum arrival arrival)
{
    struct page_history history = continued_history(span, old, arrival);

    /* Judged against the pattern that the small pages had. */
    history.order = 0;
    if (!old.origin && !span->range && span->space)
        history.held_to = owners_policy(span);
    span_enter(span, &history, span->model->now);
}

/* A bind lets no anonymous page be made outside its nodes, so one that is there came before it. */
static bool is_older_than_range(const struct page_span *span)
{
    const struct policy_instance *range = span->range;

    return range && range->covers_unread_pages && range->policy.mode == MODE_BIND &&
           is_anonymous(span) && !nodemask_has(&range->policy.nodes, span->run->node);
}

void arrive_unseen(struct page_span *span, struct page_state old)
{
    /* The first scan of a process reads pages that are simply older than the trace. */
    bool is_old = span->event->what == PAGES_PRESENT ||
                  (span->space && (span->space->unscanned || span->space->damaged));
    struct page_history history =
        continued_history(span, old, is_old && !old.origin ? ARRIVED_EARLIER : ARRIVED_UNSEEN);

    history.actor = NULL;
    if (!old.origin && is_older_than_range(span))
        history.governing = NULL;
    if (!span->area && !old.origin && !is_old && !span->object->had_pages)
        history.touch_site = site_of_fill(span);
    if (!old.origin && !span->range)
        history.held_to = owners_policy(span);
    span_enter(span, &history, span->model->now);
}

void arrive_unseen_in_swap(struct page_span *span)
{
    struct page_history history = new_history(span, ARRIVED_UNSEEN);

    history.flags = ORIGIN_ANONYMOUS;
    struct origin *origin = origin_intern(&span->model->origins, &history, span->model->now);

    page_tree_set(span->tree, span->first, span->end,
                  (struct page_state){.origin = origin, .node = NO_NODE, .in_swap = true});
    origin_release(origin);
}

/* A mapped page is not where its object's page tree has it. Returns the state to go by. */
static struct page_state first_sight(struct page_span *inner, struct page_state in_object)
{
    uint8_t what = inner->event->what;
    /* A trace that sees no shmem page allocated takes its first sight for that. */
    bool may_be_new =
        inner->object->kind == OBJECT_SHMEM && what != PAGES_PRESENT &&
        (model_infers(inner->model, FACT_SHMEM_ALLOCATION) || !inner->object->had_pages);

    RETAIN(in_object.origin);
    if (what == PAGES_COLLAPSED)
        arrive_replaced(inner, in_object, ARRIVED_COLLAPSED);
    else if (in_object.origin || may_be_new)
        arrive_unseen(inner, in_object);
    span_tell_change(inner, in_object);
    origin_release(in_object.origin);
    return page_tree_get(inner->tree, inner->first);
}

/* A file's cache outlives its readers, so there the sharer must still be running. */
static bool is_peers_page(const struct page_span *span, const struct page_history *filled)
{
    const struct policy *policy =
        policy_of(filled->flags & ORIGIN_BY_POLICY ? filled->governing : filled->held_to);

    if (!(span->area->flags & VMA_SHARED) || !filled->fork_generation ||
        policy->mode == MODE_DEFAULT || filled->arrival == ARRIVED_EARLIER)
        return false;
    if (filled->arrival == ARRIVED_UNSEEN && !nodemask_is_empty(&policy->nodes) &&
        !nodemask_has(&policy->nodes, span->run->node))
        return false;
    return span->object->kind != OBJECT_FILE ||
           (filled->fork_generation->space != span->space->id &&
            space_find(span->model, filled->fork_generation->space));
}

/* A scan cannot tell who placed a page, only that one who shares it wants it where it is. */
static void claim_node(const struct page_span *span, const struct policy_instance *mappers)
{
    struct object *object = span->object;

    if (span->event->what != PAGES_PRESENT || object->kind == OBJECT_FILE ||
        !(span->area->flags & VMA_SHARED) ||
        !nodemask_has(&policy_of(mappers)->nodes, span->run->node))
        return;
    if (!object->claimed_nodes)
        object->claimed_nodes = xcalloc(1, sizeof(*object->claimed_nodes));
    nodemask_add(object->claimed_nodes, span->run->node);
}

static void map_stretch(struct page_span *span, struct page_state in_object)
{
    struct page_history history =
        in_object.origin ? in_object.origin->history : new_history(span, ARRIVED_EARLIER);
    struct policy_instance *mappers = owners_policy(span);
    bool filled_here = in_object.origin && history.fork_generation &&
                       history.fork_generation->space == span->space->id;

    if (!in_object.origin) {
        /* Unless a loss hid their arrival, they are older than any policy that was seen set. */
        if (!span->space->damaged && (!span->range || span->range->time > span->object->forgotten))
            history.governing = NULL;
        history.actor = NULL;
        history.fork_generation = NULL;
    }
    history.touch_site = span->area->touch_site;
    history.mapping = span->area->mapping;
    history.flags |= space_is_in_doubt(span->space) ? ORIGIN_DOUBTFUL : 0;
    /* Under a range policy the thread's has no say; otherwise it has none over what was cached. */
    if (!filled_here || !(span->range || policy_instances_agree(history.held_to, mappers))) {
        history.flags |= ORIGIN_BORROWED | (is_peers_page(span, &history) ? ORIGIN_PEERS : 0);
        history.held_to = span->range ? NULL : mappers;
        history.intended = NULL;
    }
    claim_node(span, span->range ? span->range : mappers);
    span_enter(span, &history, in_object.origin ? in_object.origin->time : span->model->now);
    if (in_object.origin && !span->recent->memory) {
        span->recent->memory = RETAIN(in_object.origin->memory);
        span->recent->short_node = in_object.origin->short_node;
    }
}

/* hugetlb has no policy of the object's: the mapping that faults first decides. */
static bool fault_filled_it(const struct page_span *span, struct page_state in_object)
{
    const struct page_history *history = in_object.origin ? &in_object.origin->history : NULL;

    return history && span->object->kind == OBJECT_HUGETLB &&
           history->arrival == ARRIVED_ALLOCATED && history->actor == span->task->actor &&
           history->mapping == span->object->key.inode &&
           span->task->last_fill > span->area->created &&
           (!span->range || span->task->last_fill >= span->range->time);
}

void arrive_mapped(struct page_span *span)
{
    struct page_span inner = span_in_object(span);
    uint64_t first = span->first, end = span->end, offset = inner.first - first;
    struct page_state in_object;

    for (; span->first < end; span->first = span->end) {
        inner.first = span->first + offset;
        inner.end = page_tree_run(inner.tree, inner.first, end + offset, &in_object);
        span->end = inner.end - offset;
        if (!page_is_resident(in_object) || in_object.node != span->run->node)
            in_object = first_sight(&inner, in_object);
        if (fault_filled_it(span, in_object)) {
            arrive_allocated(span, 0);
            page_tree_set(inner.tree, inner.first, inner.end,
                          page_tree_get(span->tree, span->first));
        } else {
            map_stretch(span, in_object);
        }
    }
    origin_release(inner.recent);
    span->first = first;
    span->end = end;
}
