#include "model/arrival.h"

#include <sys/param.h>

#include "model/areas.h"
#include "model/tasks.h"

/* The main thread comes first, and a worker's creator is rarely far behind. */
#define THREADS_COMPARED 64

static void enter_range(struct piece *piece, const struct story *story, uint64_t time,
                        uint64_t first, uint64_t end)
{
    if (!piece->recent || memcmp(&piece->recent->story, story, sizeof(*story)) != 0) {
        struct origin *origin = origin_intern(&piece->model->origins, story, time);

        origin_release(piece->recent);
        piece->recent = origin;
    }
    ledger_set(piece->ledger, first, end,
               (struct cell){.origin = piece->recent, .node = (int16_t)piece->run->node});
}

void piece_enter(struct piece *piece, const struct story *story, uint64_t time)
{
    enter_range(piece, story, time, piece->first, piece->end);
}

struct piece piece_in_object(const struct piece *piece)
{
    struct piece inner = *piece;

    inner.first = area_index(piece->model, piece->area, piece->first);
    inner.end = inner.first + (piece->end - piece->first);
    inner.ledger = &piece->object->pages;
    inner.range = piece->object->kind == OBJECT_SHMEM ? piece->range : NULL;
    inner.space = NULL;
    inner.area = NULL;
    inner.recent = NULL;
    return inner;
}

static bool is_anonymous(const struct piece *piece)
{
    return piece->run->flags & RUN_ANONYMOUS;
}

static bool is_foreign(const struct piece *piece)
{
    return piece->space && piece->task->space != piece->space;
}

/* The thread policy that the owner's pages answer to: only one that all its threads share. */
static struct standing *owners_policy(const struct piece *piece)
{
    if (!is_foreign(piece))
        return piece->task->space ? piece->task->policy : NULL;
    struct standing *common = NULL;

    for (size_t i = 0; i < MIN(piece->space->tasks.count, THREADS_COMPARED); i++) {
        struct standing *policy = piece->space->tasks.items[i]->policy;

        if (i && !standings_agree(common, policy))
            return NULL;
        common = policy;
    }
    return common;
}

/* A policy that the thread's creator, or the main thread, set after starting it. */
static struct standing *policy_set_too_late(const struct piece *piece)
{
    const struct task *task = piece->task;

    if (task->set_own_policy || policy_of(task->policy)->mode != MODE_DEFAULT || !task->space ||
        task->space->tasks.count < 2)
        return NULL;
    const struct task *candidates[] = {task_find(piece->model, task->creator),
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

static struct story plain_story(const struct piece *piece, enum arrival arrival)
{
    const struct space *home = piece->space ? piece->space : piece->task->space;
    const struct area *area = piece->area;

    return (struct story){
        .governing = piece->range,
        .actor = piece->task->actor,
        .lineage = home ? home->lineage : NULL,
        .mapping = area ? area->mapping : piece->object->key.inode,
        .touch_site = area ? area->touch_site : 0,
        .from_node = NO_NODE,
        .arrival = (uint8_t)arrival,
        .reason = REASON_NONE,
        .order = piece->run->order,
        .flags = (is_anonymous(piece) ? ORIGIN_ANONYMOUS : 0) |
                 (piece->run->flags & RUN_SOMEWHERE ? ORIGIN_SOMEWHERE : 0),
    };
}

static enum allocation_kind allocation_kind_of(const struct piece *piece)
{
    enum object_kind kind = piece->object ? piece->object->kind : OBJECT_FILE;

    if (kind == OBJECT_HUGETLB)
        return piece->area ? ALLOCATION_HUGETLB : ALLOCATION_UNINDEXED;
    if (kind == OBJECT_SHMEM)
        return is_anonymous(piece) ? ALLOCATION_SHMEM_COPY : ALLOCATION_SHMEM;
    return is_anonymous(piece) ? ALLOCATION_ANONYMOUS : ALLOCATION_PAGE_CACHE;
}

static enum fit fit_of(const struct piece *piece, const struct policy *policy,
                       enum allocation_kind kind, uint64_t folio)
{
    const struct model *model = piece->model;
    const struct task *task = piece->task;
    struct allocation allocation = {
        .kind = kind,
        .order = piece->run->order,
        .cpu_node = piece->run->flags & RUN_CPU_UNSURE ? NO_NODE : piece->event->head.cpu_node,
        .allowed = &task->allowed,
        .address = model_bytes(model, folio),
        .vma_start = piece->event->vma.start,
        .vma_pgoff = piece->event->vma.pgoff,
        .file_index = piece->area ? area_index(model, piece->area, folio) : folio,
        .inode = piece->object ? piece->object->key.inode : 0,
    };

    if (piece->run->flags & RUN_OOM_VICTIM)
        return FIT_PREDICTED;
    if (allocation.cpu_node >= model->machine.node_id_count)
        allocation.cpu_node = NO_NODE;
    return policy_fit(&model->machine, policy, &allocation, piece->run->node);
}

/* Enters pages whose node `story->governing` chose, each with how well it fits. */
static void enter_by_policy(struct piece *piece, struct story *story, enum allocation_kind kind)
{
    const struct policy *policy = policy_of(story->governing);
    uint64_t folio_pages = UINT64_C(1) << piece->run->order;
    bool by_folio = policy_interleaves(policy);

    story->flags |= ORIGIN_BY_POLICY;
    for (uint64_t page = piece->first, next; page < piece->end; page = next) {
        uint64_t folio = page & -folio_pages;

        next = by_folio ? MIN(folio + folio_pages, piece->end) : piece->end;
        story->fit = (uint8_t)fit_of(piece, policy, kind, folio);
        /* The cpuset changed between the allocation and its hook. */
        if (story->fit == FIT_ILLEGAL &&
            nodemask_has(&piece->task->previously_allowed, piece->run->node))
            story->fit = FIT_EXEMPT;
        enter_range(piece, story, piece->model->now, page, next);
    }
}

static void count_faults(const struct piece *piece)
{
    uint64_t last = piece->end - 1;
    uint64_t folios = (last >> piece->run->order) - (piece->first >> piece->run->order) + 1;

    if (piece->run->node == piece->event->head.cpu_node)
        piece->task->local_faults += folios;
    else
        piece->task->remote_faults += folios;
}

void arrive_allocated(struct piece *piece, uint16_t flags)
{
    struct task *task = piece->task;
    struct story story = plain_story(piece, ARRIVED_ALLOCATED);
    enum allocation_kind kind = allocation_kind_of(piece);

    story.flags |= flags | (is_foreign(piece) ? ORIGIN_FOREIGN : 0);
    if (kind != ALLOCATION_PAGE_CACHE && kind != ALLOCATION_UNINDEXED)
        count_faults(piece);
    if (!piece->range) {
        story.governing = task->policy;
        story.held = owners_policy(piece);
        if (!is_foreign(piece) && kind != ALLOCATION_PAGE_CACHE) {
            story.missed = task->abandoned ? task->abandoned : policy_set_too_late(piece);
            story.flags |= task->abandoned ? ORIGIN_OVERRIDES : 0;
        }
    }
    /* Exec fills the stack before it moves it, so its pages are out of any pattern. */
    if (piece->event->what == PAGES_POPULATED && piece->event->vma.flags & VMA_STACK)
        kind = ALLOCATION_UNINDEXED;
    enter_by_policy(piece, &story, kind);
}

/* What a page keeps when something happens to it: its owner and the policy it is held to. */
static struct story next_chapter(const struct piece *piece, struct cell old, enum arrival arrival)
{
    struct story story = plain_story(piece, arrival);

    if (!old.origin)
        return story;
    const struct story *before = &old.origin->story;

    story.held = before->held;
    story.lineage = before->lineage;
    story.touch_site = before->touch_site;
    story.from_node = old.node;
    story.flags |= before->flags & (ORIGIN_BORROWED | ORIGIN_BOUNCED);
    return story;
}

void arrive_from_swap(struct piece *piece, struct cell old, uint16_t flags)
{
    if (old.origin && old.node == piece->run->node) {
        old.in_swap = false;
        ledger_set(piece->ledger, piece->first, piece->end, old);
        return;
    }
    struct story story = next_chapter(piece, old, ARRIVED_SWAPPED_IN);

    story.flags |= flags;
    if (!piece->range)
        story.governing = piece->task->policy;
    enter_by_policy(piece, &story, allocation_kind_of(piece));
}

static void count_move(const struct piece *piece, struct cell old, struct story *story)
{
    struct model *model = piece->model;
    uint64_t pages = piece->end - piece->first;
    struct route key = {piece->event->reason, old.node, piece->run->node, 0};
    uint64_t hash = hash_number(
        ((uint64_t)key.reason * MAX_NODES + (uint64_t)key.from) * MAX_NODES + (uint64_t)key.to);

    if (old.origin->story.arrival == ARRIVED_MOVED && old.origin->story.from_node == key.to) {
        piece->area->bounces += pages;
        piece->area->bounced_pages += story->flags & ORIGIN_BOUNCED ? 0 : pages;
        story->flags |= ORIGIN_BOUNCED;
    }
    piece->space->migrated_pages += pages;
    if (piece->run->flags & RUN_ALIAS)
        return;
    struct route *route = table_find(&model->routes, hash, NULL, 0);

    if (!route) {
        route = xmemdup(&key, sizeof(key));
        table_add(&model->routes, hash, route);
    }
    route->pages += pages;
    model->migrations[piece->event->reason].pages += pages;
}

void arrive_moved(struct piece *piece, struct cell old)
{
    struct story story = next_chapter(piece, old, ARRIVED_MOVED);
    uint8_t reason = piece->event->reason;

    story.reason = reason;
    if (reason == REASON_MBIND || reason == REASON_MOVE_PAGES || reason == REASON_MIGRATE_PAGES)
        story.move_site = piece->task->call_site;
    if (old.origin && old.node != NO_NODE && old.node != piece->run->node && piece->area)
        count_move(piece, old, &story);
    if (reason != REASON_MBIND || is_foreign(piece) || (!piece->area && !piece->range)) {
        piece_enter(piece, &story, piece->model->now);
        return;
    }
    /* mbind() allocates anew, and the page answers to the policy that it used. */
    story.held = piece->range ? NULL : piece->task->policy;
    story.governing = piece->range ? piece->range : piece->task->policy;
    enter_by_policy(piece, &story, ALLOCATION_UNINDEXED);
}

void arrive_replaced(struct piece *piece, struct cell old, enum arrival arrival)
{
    struct story story = next_chapter(piece, old, arrival);

    /* Judged against the pattern that the small pages had. */
    story.order = 0;
    if (!old.origin && !piece->range && piece->space)
        story.held = owners_policy(piece);
    piece_enter(piece, &story, piece->model->now);
}

void arrive_unseen(struct piece *piece, struct cell old)
{
    /* The first scan of a process reads pages that are simply older than the trace. */
    bool is_old = piece->event->what == PAGES_PRESENT || (piece->space && piece->space->unscanned);
    struct story story =
        next_chapter(piece, old, is_old && !old.origin ? ARRIVED_EARLIER : ARRIVED_UNSEEN);

    story.actor = NULL;
    if (!old.origin && !piece->range)
        story.held = owners_policy(piece);
    piece_enter(piece, &story, piece->model->now);
}

void arrive_unseen_in_swap(struct piece *piece)
{
    struct story story = plain_story(piece, ARRIVED_UNSEEN);

    story.flags = ORIGIN_ANONYMOUS;
    struct origin *origin = origin_intern(&piece->model->origins, &story, piece->model->now);

    ledger_set(piece->ledger, piece->first, piece->end,
               (struct cell){.origin = origin, .node = NO_NODE, .in_swap = true});
    origin_release(origin);
}

/* A mapped page is not where its object's ledger has it. Returns the cell to go by. */
static struct cell first_sight(struct piece *inner, struct cell birth)
{
    uint8_t what = inner->event->what;
    /* A trace that sees no shmem page allocated takes its first sight for that. */
    bool may_be_new =
        inner->object->kind == OBJECT_SHMEM && what != PAGES_PRESENT &&
        (model_infers(inner->model, FACT_SHMEM_ALLOCATION) || !inner->object->had_pages);

    if (what == PAGES_COLLAPSED)
        arrive_replaced(inner, birth, ARRIVED_COLLAPSED);
    else if (birth.origin || may_be_new)
        arrive_unseen(inner, birth);
    return ledger_get(inner->ledger, inner->first);
}

static void map_stretch(struct piece *piece, struct cell birth)
{
    struct story story = birth.origin ? birth.origin->story : plain_story(piece, ARRIVED_EARLIER);
    struct standing *mappers = owners_policy(piece);
    bool filled_here = birth.origin && story.lineage && story.lineage->space == piece->space->id;

    if (!birth.origin) {
        story.governing = NULL;
        story.actor = NULL;
        story.lineage = NULL;
    }
    story.touch_site = piece->area->touch_site;
    story.mapping = piece->area->mapping;
    /* Under a range policy the thread's has no say; otherwise it has none over what was cached. */
    if (!filled_here || !(piece->range || standings_agree(story.held, mappers))) {
        story.flags |= ORIGIN_BORROWED;
        story.held = piece->range ? NULL : mappers;
        story.missed = NULL;
    }
    piece_enter(piece, &story, birth.origin ? birth.origin->time : piece->model->now);
}

/* hugetlb has no policy of the object's: the mapping that faults first decides. */
static bool fault_filled_it(const struct piece *piece, struct cell birth)
{
    const struct story *story = birth.origin ? &birth.origin->story : NULL;

    return story && piece->object->kind == OBJECT_HUGETLB && story->arrival == ARRIVED_ALLOCATED &&
           story->actor == piece->task->actor && story->mapping == piece->object->key.inode &&
           piece->task->last_fill > piece->area->created &&
           (!piece->range || piece->task->last_fill >= piece->range->time);
}

void arrive_mapped(struct piece *piece)
{
    struct piece inner = piece_in_object(piece);
    uint64_t first = piece->first, end = piece->end, offset = inner.first - first;
    struct cell birth;

    for (; piece->first < end; piece->first = piece->end) {
        inner.first = piece->first + offset;
        inner.end = ledger_run(inner.ledger, inner.first, end + offset, &birth);
        piece->end = inner.end - offset;
        if (!cell_is_resident(birth) || birth.node != piece->run->node)
            birth = first_sight(&inner, birth);
        if (fault_filled_it(piece, birth)) {
            arrive_allocated(piece, 0);
            ledger_set(inner.ledger, inner.first, inner.end,
                       ledger_get(piece->ledger, piece->first));
        } else {
            map_stretch(piece, birth);
        }
    }
    origin_release(inner.recent);
    piece->first = first;
    piece->end = end;
}
