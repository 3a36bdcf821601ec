#include "reconcile/judge.h"

#include "model/areas.h"

struct trial {
    const struct viewpoint *view;
    const struct story *story;
    uint64_t arrived;
    uint64_t page;
    int node;
    struct judgement result;
};

static void decide(struct trial *trial, enum verdict verdict, enum cause cause)
{
    trial->result.verdict = verdict;
    trial->result.cause = cause;
}

/* A finding, unless it is not known how the page got there. */
static void accuse(struct trial *trial, enum verdict verdict, enum cause cause)
{
    decide(trial, cause == CAUSE_UNSEEN ? VERDICT_UNKNOWN : verdict, cause);
}

static bool is_page_cache(const struct trial *trial)
{
    const struct object *object = trial->view->object;

    return object && object->kind == OBJECT_FILE && is_objects_page(trial->view, trial->story);
}

static enum cause cause_of_move(enum move_reason reason)
{
    switch (reason) {
    case REASON_SYSCALL:
    case REASON_MBIND:
    case REASON_MOVE_PAGES:
    case REASON_MIGRATE_PAGES:
        return CAUSE_MOVED_BY_CALL;
    case REASON_BALANCING:
        return CAUSE_NUMA_BALANCING;
    case REASON_DEMOTION:
        return CAUSE_DEMOTION;
    case REASON_HOTPLUG:
        return CAUSE_HOTPLUG;
    case REASON_CPUSET:
        return CAUSE_CPUSET_CHANGE;
    default:
        return CAUSE_MOVED_BY_KERNEL;
    }
}

enum cause cause_of_arrival(const struct story *story)
{
    switch (story->arrival) {
    case ARRIVED_MOVED:
        return cause_of_move(story->reason);
    case ARRIVED_SWAPPED_IN:
        return CAUSE_SWAP_IN;
    case ARRIVED_COLLAPSED:
        return CAUSE_HUGE_PAGE_COLLAPSE;
    case ARRIVED_MERGED:
        return CAUSE_KSM_MERGE;
    case ARRIVED_EARLIER:
        return CAUSE_BEFORE_TRACE;
    case ARRIVED_UNSEEN:
        return CAUSE_UNSEEN;
    default:
        return story->flags & ORIGIN_FOREIGN ? CAUSE_FOREIGN_FAULT : CAUSE_CPUSET_CHANGE;
    }
}

static bool is_in_pattern(struct trial *trial, const struct policy *policy)
{
    const struct viewpoint *view = trial->view;
    const struct area *area = view->area;
    bool is_anonymous = trial->story->flags & ORIGIN_ANONYMOUS;
    bool in_shmem = view->object && view->object->kind == OBJECT_SHMEM;

    if (!policy_interleaves(policy) || (!area && !in_shmem) ||
        (is_page_cache(trial) && trial->result.limit != LIMIT_RANGE))
        return true;
    uint64_t folio = trial->page >> trial->story->order << trial->story->order;
    struct allocation allocation = {
        .kind = !in_shmem      ? ALLOCATION_ANONYMOUS
                : is_anonymous ? ALLOCATION_SHMEM_COPY
                               : ALLOCATION_SHMEM,
        .order = trial->story->order,
        .cpu_node = NO_NODE,
        .address = model_bytes(view->model, folio),
        .vma_start = area ? area->start : 0,
        .vma_pgoff = area ? area->pgoff : 0,
        .file_index = area ? area_index(view->model, area, folio) : folio,
        .inode = view->object ? view->object->key.inode : 0,
    };

    trial->result.depends_on_page = true;
    return policy_fit(&view->model->machine, policy, &allocation, trial->node) == FIT_PREDICTED;
}

/* Such a page may be older than a thread's policy, or have been allowed to fall back. */
static enum verdict verdict_without_history(const struct trial *trial, const struct policy *policy)
{
    if (trial->result.limit == LIMIT_THREAD)
        return VERDICT_NOTICE;
    return policy->mode == MODE_BIND ? VERDICT_VIOLATION : VERDICT_FALLBACK;
}

/* The page came some other way than by this policy, so all that counts is where it is. */
static void judge_position(struct trial *trial, const struct policy *policy, enum cause cause)
{
    if (nodemask_is_empty(&policy->nodes))
        return;
    if (!nodemask_has(&policy->nodes, trial->node) && cause == CAUSE_BEFORE_TRACE)
        decide(trial, verdict_without_history(trial, policy), cause);
    else if (!nodemask_has(&policy->nodes, trial->node))
        accuse(trial, VERDICT_VIOLATION, cause);
    else if (cause != CAUSE_UNSEEN && cause != CAUSE_BEFORE_TRACE && cause != CAUSE_CPUSET_CHANGE &&
             !is_in_pattern(trial, policy))
        decide(trial, VERDICT_NOTICE, cause);
}

/* The policy chose the node. */
static void judge_fit(struct trial *trial, const struct policy *policy)
{
    const struct story *story = trial->story;
    bool inside = nodemask_has(&policy->nodes, trial->node);

    if (story->fit == FIT_PREDICTED)
        return;
    if (story->arrival == ARRIVED_SWAPPED_IN) {
        /* Readahead and the swap cache pick nodes too, so a miss says little of the allocator. */
        if (story->fit != FIT_FALLBACK)
            decide(trial, VERDICT_VIOLATION, CAUSE_SWAP_IN);
        else if (inside)
            decide(trial, VERDICT_NOTICE, CAUSE_SWAP_IN);
        else if (!nodemask_is_empty(&policy->nodes))
            decide(trial, VERDICT_FALLBACK, CAUSE_NODE_SHORT);
    } else if (story->fit == FIT_FALLBACK) {
        /* Without a policy, the page cache goes where dirty limits and spreading send it. */
        if (!is_page_cache(trial) || policy->mode != MODE_DEFAULT)
            decide(trial, VERDICT_FALLBACK, CAUSE_NODE_SHORT);
    } else if (story->fit == FIT_EXEMPT) {
        judge_position(trial, policy, cause_of_arrival(story));
    } else if (is_page_cache(trial)) {
        decide(trial, VERDICT_NOTICE, CAUSE_CACHED_ELSEWHERE);
    } else if (story->flags & ORIGIN_INFERRED) {
        decide(trial, VERDICT_UNKNOWN, CAUSE_UNSEEN);
    } else {
        decide(trial, VERDICT_VIOLATION, CAUSE_UNEXPLAINED);
    }
}

static enum cause cause_under_range(const struct trial *trial, const struct standing *range)
{
    const struct story *story = trial->story;
    bool policy_stood = story->governing && (story->governing->serial == range->serial ||
                                             standings_agree(story->governing, range));

    if (story->arrival == ARRIVED_LEFT_SHARED)
        return CAUSE_SHARED_NOT_MOVED;
    if (story->arrival == ARRIVED_LEFT_STUCK)
        return CAUSE_TOUCHED_BEFORE_POLICY;
    if (policy_stood && !(is_page_cache(trial) && (story->arrival == ARRIVED_ALLOCATED ||
                                                   story->arrival == ARRIVED_EARLIER)))
        return cause_of_arrival(story);
    if (is_page_cache(trial))
        return CAUSE_FILE_IGNORES_POLICY;
    if (!range->setter)
        return story->arrival == ARRIVED_EARLIER ? CAUSE_BEFORE_TRACE : CAUSE_UNSEEN;
    /* Shared hugetlb memory: whoever touches it first decides, by a policy of their own. */
    if (trial->view->object && trial->view->object->kind == OBJECT_HUGETLB &&
        trial->arrived > range->time && story->arrival != ARRIVED_EARLIER)
        return story->arrival == ARRIVED_ALLOCATED ? CAUSE_FOREIGN_FAULT : cause_of_arrival(story);
    return CAUSE_TOUCHED_BEFORE_POLICY;
}

static void judge_range(struct trial *trial, const struct standing *range)
{
    const struct story *story = trial->story;

    trial->result.limit = LIMIT_RANGE;
    trial->result.policy = range;
    if (story->flags & ORIGIN_BY_POLICY && standings_agree(story->governing, range))
        judge_fit(trial, &range->policy);
    else
        judge_position(trial, &range->policy, cause_under_range(trial, range));
}

/* After a cpuset change a page may obey its thread's policy as it was, or as it has become. */
static bool obeys_rebound_form(const struct trial *trial, const struct standing *held)
{
    for (const struct standing *later = held->rebound; later; later = later->rebound)
        if (nodemask_has(&later->policy.nodes, trial->node))
            return true;
    return !held->rebound && trial->story->reason == REASON_CPUSET &&
           (held->withdrawn || model_infers(trial->view->model, FACT_REBIND));
}

static void judge_thread(struct trial *trial)
{
    const struct story *story = trial->story;
    const struct standing *held = story->held;
    const struct policy *policy = policy_of(held);

    trial->result.limit = LIMIT_THREAD;
    /* Cache that its filler does not map is everybody's, and may follow whoever uses it. */
    if (!trial->view->space && is_page_cache(trial) && story->arrival != ARRIVED_ALLOCATED)
        return;
    trial->result.policy = held;
    if (story->flags & ORIGIN_BORROWED) {
        if (!nodemask_is_empty(&policy->nodes) && !nodemask_has(&policy->nodes, trial->node))
            decide(trial, VERDICT_NOTICE, CAUSE_CACHED_ELSEWHERE);
    } else if (story->flags & ORIGIN_BY_POLICY && standings_agree(story->governing, held)) {
        judge_fit(trial, policy);
    } else if (held && !obeys_rebound_form(trial, held) && story->arrival != ARRIVED_LEFT_SHARED &&
               story->arrival != ARRIVED_LEFT_STUCK) {
        judge_position(trial, policy, cause_of_arrival(story));
    }
}

static void judge_cpuset(struct trial *trial)
{
    const struct space *space = trial->view->space;
    const struct story *story = trial->story;

    /* What was cached by others or inherited by fork is not this cpuset's to place. */
    if (!space || nodemask_has(&space->allowed, trial->node) ||
        nodemask_is_empty(&space->allowed) || story->flags & ORIGIN_BORROWED || !story->lineage ||
        story->lineage->space != space->id)
        return;
    enum cause cause = cause_of_arrival(story);

    if (trial->arrived < space->cpuset_changed)
        cause = CAUSE_CPUSET_CHANGE;
    if (cause == CAUSE_UNSEEN && trial->result.verdict != VERDICT_COMPLIANT)
        return;
    trial->result.limit = LIMIT_CPUSET;
    trial->result.policy = NULL;
    accuse(trial, VERDICT_VIOLATION, cause);
}

static bool threads_ran_on(const struct space *space, const struct standing *standing)
{
    const struct nodemask *nodes = &standing->policy.nodes;

    vector_for_each (visit, &space->visits)
        if (visit->time >= standing->time && nodemask_has(nodes, visit->node))
            return true;
    vector_for_each (task, &space->tasks)
        if (nodemask_has(nodes, (*task)->cpu_node))
            return true;
    return false;
}

/* Nothing is broken, but the author probably meant something else. */
static void judge_intent(struct trial *trial)
{
    const struct viewpoint *view = trial->view;
    const struct story *story = trial->story;
    const struct standing *obeyed = trial->result.policy;

    if (!view->range && story->missed && !story->missed->withdrawn &&
        !nodemask_has(&story->missed->policy.nodes, trial->node)) {
        trial->result.policy = story->missed;
        decide(trial, VERDICT_NOTICE,
               story->flags & ORIGIN_OVERRIDES ? CAUSE_POLICY_OVERRIDDEN
                                               : CAUSE_THREAD_NOT_COVERED);
    } else if (obeyed && view->space && story->flags & ORIGIN_ANONYMOUS && story->lineage &&
               story->lineage->space == view->space->id && !policy_interleaves(&obeyed->policy) &&
               nodemask_has(&obeyed->policy.nodes, trial->node) &&
               nodemask_has(&view->model->machine.with_cpus, trial->node) &&
               !threads_ran_on(view->space, obeyed)) {
        decide(trial, VERDICT_NOTICE, CAUSE_REMOTE_THREADS);
    }
}

/* A page that nobody maps is in no page table, so only hooks can tell that it has moved or gone. */
static bool may_have_left_unseen(const struct viewpoint *view)
{
    uint64_t facts = FACT_OBJECT_MIGRATION | FACT_MIGRATION_REASON | FACT_OBJECT_COLLAPSE;

    if (view->space || !view->object)
        return false;
    return view->model->unhooked &
           (facts | (view->object->kind == OBJECT_SHMEM ? FACT_SHMEM_SWAP_OUT : 0));
}

struct judgement judge_page(const struct viewpoint *view, struct cell cell, uint64_t page)
{
    struct trial trial = {view, &cell.origin->story, cell.origin->time, page, cell.node, {0}};

    if (view->range)
        judge_range(&trial, view->range);
    else
        judge_thread(&trial);
    if (trial.result.verdict != VERDICT_VIOLATION)
        judge_cpuset(&trial);
    if (trial.result.verdict == VERDICT_COMPLIANT)
        judge_intent(&trial);
    if (trial.result.verdict != VERDICT_COMPLIANT && may_have_left_unseen(view))
        decide(&trial, VERDICT_UNKNOWN, CAUSE_UNSEEN);
    /* With events missing, the ledger may be wrong either way. */
    if (view->space ? view->space->damaged : view->model->damaged && trial.result.verdict)
        trial.result = (struct judgement){.verdict = VERDICT_UNKNOWN, .cause = CAUSE_LOST_EVENTS};
    return trial.result;
}
