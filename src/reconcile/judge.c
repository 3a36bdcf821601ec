#include "reconcile/judge.h"

#include <sys/param.h>

#include "model/areas.h"
#include "model/tasks.h"

struct page_check {
    const struct page_view *view;
    const struct page_history *history;
    uint64_t arrived;
    uint64_t page;
    int node;
    struct judgement result;
};

static void decide(struct page_check *check, enum verdict verdict, enum cause cause)
{
    check->result.verdict = verdict;
    check->result.cause = cause;
}

/* A finding, unless it is not known how the page got there. */
static void decide_if_seen(struct page_check *check, enum verdict verdict, enum cause cause)
{
    decide(check, cause == CAUSE_UNSEEN ? VERDICT_UNKNOWN : verdict, cause);
}

static bool is_page_cache(const struct page_check *check)
{
    const struct object *object = check->view->object;

    return object && object->kind == OBJECT_FILE && is_objects_page(check->view, check->history);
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

enum cause cause_of_arrival(const struct page_history *history)
{
    switch (history->arrival) {
    case ARRIVED_MOVED:
        return cause_of_move(history->reason);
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
        return history->flags & ORIGIN_FOREIGN ? CAUSE_FOREIGN_FAULT : CAUSE_CPUSET_CHANGE;
    }
}

static bool is_in_pattern(struct page_check *check, const struct policy *policy)
{
    const struct page_view *view = check->view;
    const struct area *area = view->area;
    bool is_anonymous = check->history->flags & ORIGIN_ANONYMOUS;
    bool in_shmem = view->object && view->object->kind == OBJECT_SHMEM;

    if (!policy_interleaves(policy) || (!area && !in_shmem) ||
        (is_page_cache(check) && check->result.limit != LIMIT_RANGE))
        return true;
    uint64_t folio = check->page >> check->history->order << check->history->order;
    struct allocation allocation = {
        .kind = !in_shmem      ? ALLOCATION_ANONYMOUS
                : is_anonymous ? ALLOCATION_SHMEM_COPY
                               : ALLOCATION_SHMEM,
        .order = check->history->order,
        .cpu_node = NO_NODE,
        .address = model_bytes(view->model, folio),
        .vma_start = area ? area->start : 0,
        .vma_pgoff = area ? area->pgoff : 0,
        .file_index = area ? area_index(view->model, area, folio) : folio,
        .inode = view->object ? view->object->key.inode : 0,
    };

    check->result.depends_on_page = true;
    return policy_fit(&view->model->machine, policy, &allocation, check->node) == FIT_PREDICTED;
}

/* Such a page may be older than a thread's policy, or have been allowed to fall back. */
static enum verdict verdict_without_history(const struct page_check *check,
                                            const struct policy *policy)
{
    if (check->result.limit == LIMIT_THREAD)
        return VERDICT_NOTICE;
    return policy->mode == MODE_BIND ? VERDICT_VIOLATION : VERDICT_FALLBACK;
}

/* The page came some other way than by this policy, so all that counts is where it is. */
static void judge_position(struct page_check *check, const struct policy *policy, enum cause cause)
{
    if (nodemask_is_empty(&policy->nodes))
        return;
    if (!nodemask_has(&policy->nodes, check->node) && cause == CAUSE_BEFORE_TRACE)
        decide(check, verdict_without_history(check, policy), cause);
    else if (!nodemask_has(&policy->nodes, check->node))
        decide_if_seen(check, VERDICT_VIOLATION, cause);
    else if (cause != CAUSE_UNSEEN && cause != CAUSE_BEFORE_TRACE && cause != CAUSE_CPUSET_CHANGE &&
             !is_in_pattern(check, policy))
        decide(check, VERDICT_NOTICE, cause);
}

/* mbind() moves to its own nodes, even where it leaves a shared object's policy as it was. */
static bool was_moved_past_objects_policy(const struct page_check *check)
{
    const struct object *object = check->view->object;

    return check->history->arrival == ARRIVED_MOVED && object && object->kind == OBJECT_SHMEM &&
           !(check->history->flags & ORIGIN_INFERRED);
}

/* The policy chose the node. */
static void judge_fit(struct page_check *check, const struct policy *policy)
{
    const struct page_history *history = check->history;
    bool inside = nodemask_has(&policy->nodes, check->node);

    if (history->fit == FIT_PREDICTED)
        return;
    if (history->arrival == ARRIVED_SWAPPED_IN) {
        /* Readahead and the swap cache pick nodes too, so a miss says little of the allocator. */
        if (history->fit != FIT_FALLBACK)
            decide(check, VERDICT_VIOLATION, CAUSE_SWAP_IN);
        else if (inside)
            decide(check, VERDICT_NOTICE, CAUSE_SWAP_IN);
        else if (!nodemask_is_empty(&policy->nodes))
            decide(check, VERDICT_FALLBACK, CAUSE_NODE_SHORT);
    } else if (history->fit == FIT_FALLBACK) {
        /* Without a policy, the page cache goes where dirty limits and spreading send it. */
        if (!is_page_cache(check) || policy->mode != MODE_DEFAULT)
            decide(check, VERDICT_FALLBACK, CAUSE_NODE_SHORT);
    } else if (history->fit == FIT_EXEMPT || was_moved_past_objects_policy(check)) {
        judge_position(check, policy, cause_of_arrival(history));
    } else if (is_page_cache(check)) {
        decide(check, VERDICT_NOTICE, CAUSE_CACHED_ELSEWHERE);
    } else if (history->flags & ORIGIN_INFERRED) {
        decide(check, VERDICT_UNKNOWN, CAUSE_UNSEEN);
    } else {
        decide(check, VERDICT_VIOLATION, CAUSE_UNEXPLAINED);
    }
}

static enum cause cause_under_range(const struct page_check *check,
                                    const struct policy_instance *range)
{
    const struct page_history *history = check->history;
    bool policy_stood = history->governing && (history->governing->serial == range->serial ||
                                               policy_instances_agree(history->governing, range));

    if (history->arrival == ARRIVED_LEFT_SHARED)
        return CAUSE_SHARED_NOT_MOVED;
    if (history->arrival == ARRIVED_LEFT_PINNED)
        return CAUSE_PINNED;
    if (history->arrival == ARRIVED_LEFT_STUCK)
        return is_page_cache(check) ? CAUSE_FILE_IGNORES_POLICY : CAUSE_TOUCHED_BEFORE_POLICY;
    if (policy_stood && !(is_page_cache(check) && (history->arrival == ARRIVED_ALLOCATED ||
                                                   history->arrival == ARRIVED_EARLIER)))
        return cause_of_arrival(history);
    if (is_page_cache(check))
        return CAUSE_FILE_IGNORES_POLICY;
    if (!range->setter)
        return history->arrival == ARRIVED_EARLIER || range->call_was_lost ? CAUSE_BEFORE_TRACE
                                                                           : CAUSE_UNSEEN;
    /* Shared hugetlb memory: whoever touches it first decides, by a policy of their own. */
    if (check->view->object && check->view->object->kind == OBJECT_HUGETLB &&
        check->arrived > range->time && history->arrival != ARRIVED_EARLIER)
        return history->arrival == ARRIVED_ALLOCATED ? CAUSE_FOREIGN_FAULT
                                                     : cause_of_arrival(history);
    return CAUSE_TOUCHED_BEFORE_POLICY;
}

static void judge_range(struct page_check *check, const struct policy_instance *range)
{
    const struct page_history *history = check->history;

    check->result.limit = LIMIT_RANGE;
    check->result.policy = range;
    if (history->flags & ORIGIN_BY_POLICY && policy_instances_agree(history->governing, range))
        judge_fit(check, &range->policy);
    else
        judge_position(check, &range->policy, cause_under_range(check, range));
}

static bool names_node_in_any_form(const struct policy_instance *instance, int node)
{
    for (; instance; instance = instance->rebound)
        if (nodemask_has(&instance->policy.nodes, node))
            return true;
    return false;
}

/* After a cpuset change a page may obey its thread's policy as it was, or as it has become. */
static bool obeys_rebound_form(const struct page_check *check,
                               const struct policy_instance *held_to)
{
    if (held_to->rebound)
        return names_node_in_any_form(held_to->rebound, check->node);
    return check->history->reason == REASON_CPUSET &&
           (held_to->withdrawn || model_infers(check->view->model, FACT_REBIND));
}

static bool is_where_a_peer_wants_it(const struct page_check *check)
{
    const struct page_view *view = check->view;
    const struct nodemask *claimed = view->object ? view->object->claimed_nodes : NULL;

    return check->history->flags & ORIGIN_PEERS || (check->history->arrival == ARRIVED_EARLIER &&
                                                    claimed && nodemask_has(claimed, check->node));
}

static void judge_thread(struct page_check *check)
{
    const struct page_history *history = check->history;
    const struct policy_instance *held_to = history->held_to;
    const struct policy *policy = policy_of(held_to);

    check->result.limit = LIMIT_THREAD;
    /* Cache that its filler does not map is everybody's, and may follow whoever uses it. */
    if (!check->view->space && is_page_cache(check) && history->arrival != ARRIVED_ALLOCATED)
        return;
    check->result.policy = held_to;
    if (history->flags & ORIGIN_BORROWED) {
        if (!nodemask_is_empty(&policy->nodes) && !nodemask_has(&policy->nodes, check->node) &&
            !is_where_a_peer_wants_it(check))
            decide(check, VERDICT_NOTICE, CAUSE_CACHED_ELSEWHERE);
    } else if (history->flags & ORIGIN_BY_POLICY &&
               policy_instances_agree(history->governing, held_to)) {
        judge_fit(check, policy);
    } else if (held_to && !obeys_rebound_form(check, held_to) && !was_left_by_mbind(history)) {
        judge_position(check, policy, cause_of_arrival(history));
    }
}

static void judge_cpuset(struct page_check *check)
{
    const struct space *space = check->view->space;
    const struct page_history *history = check->history;

    /* What was cached by others or inherited by fork is not this cpuset's to place. */
    if (!space || nodemask_has(&space->allowed, check->node) ||
        nodemask_is_empty(&space->allowed) || history->flags & (ORIGIN_BORROWED | ORIGIN_EXEMPT) ||
        !history->fork_generation || history->fork_generation->space != space->id)
        return;
    enum cause cause = cause_of_arrival(history);
    /* A change that no hook saw is dated late, and another task's page may have come after it. */
    bool order_is_unsure =
        history->flags & ORIGIN_FOREIGN && model_infers(check->view->model, FACT_REBIND);

    if (check->arrived < space->cpuset_changed)
        cause = order_is_unsure ? CAUSE_UNSEEN : CAUSE_CPUSET_CHANGE;
    if (cause == CAUSE_UNSEEN && check->result.verdict != VERDICT_COMPLIANT)
        return;
    check->result.limit = LIMIT_CPUSET;
    check->result.policy = NULL;
    decide_if_seen(check, VERDICT_VIOLATION, cause);
}

static bool threads_ran_on(const struct space *space, const struct policy_instance *instance)
{
    const struct nodemask *nodes = &instance->policy.nodes;

    vector_for_each (visit, &space->visits)
        if (visit->time >= instance->time && nodemask_has(nodes, visit->node))
            return true;
    vector_for_each (task, &space->tasks)
        if (nodemask_has(nodes, (*task)->cpu_node))
            return true;
    return false;
}

/* The program's own range policy has taken the page off the nodes that it was started on. */
static bool range_escapes(const struct page_check *check)
{
    const struct page_view *view = check->view;
    const struct page_history *history = check->history;

    if (!view->range || !view->range->overrides ||
        !policy_instances_agree(history->governing, view->range) ||
        !(history->flags & ORIGIN_BY_POLICY || history->arrival == ARRIVED_UNSEEN))
        return false;
    /* Others that map the same object were started otherwise. */
    if (view->space && view->space->id != view->range->space &&
        (!history->fork_generation || history->fork_generation->space != view->space->id))
        return false;
    return !names_node_in_any_form(view->range->overrides, check->node);
}

/* Nothing is broken, but the author probably meant something else. */
static void judge_intent(struct page_check *check)
{
    const struct page_view *view = check->view;
    const struct page_history *history = check->history;
    const struct policy_instance *obeyed = check->result.policy;

    if (range_escapes(check)) {
        check->result.policy = view->range->overrides;
        check->result.overriding = view->range;
        decide(check, VERDICT_NOTICE, CAUSE_POLICY_OVERRIDDEN);
    } else if (!view->range && history->intended && !history->intended->withdrawn &&
               !nodemask_has(&history->intended->policy.nodes, check->node)) {
        check->result.policy = history->intended;
        check->result.overriding = history->flags & ORIGIN_OVERRIDES ? history->held_to : NULL;
        decide(check, VERDICT_NOTICE,
               history->flags & ORIGIN_OVERRIDES ? CAUSE_POLICY_OVERRIDDEN
                                                 : CAUSE_THREAD_NOT_COVERED);
    } else if (obeyed && view->space && history->flags & ORIGIN_ANONYMOUS &&
               history->fork_generation && history->fork_generation->space == view->space->id &&
               !policy_interleaves(&obeyed->policy) &&
               nodemask_has(&obeyed->policy.nodes, check->node) &&
               nodemask_has(&view->model->machine.with_cpus, check->node) &&
               !threads_ran_on(view->space, obeyed)) {
        decide(check, VERDICT_NOTICE, CAUSE_REMOTE_THREADS);
    }
}

/* A page that nobody maps is in no page table, so only hooks can tell that it has moved or gone. */
static bool may_have_left_unseen(const struct page_view *view)
{
    uint64_t facts = FACT_OBJECT_MIGRATION | FACT_MIGRATION_REASON | FACT_OBJECT_COLLAPSE;

    if (view->space || !view->object)
        return false;
    return view->model->unhooked &
           (facts | (view->object->kind == OBJECT_SHMEM ? FACT_SHMEM_SWAP_OUT : 0));
}

bool page_stands_as_last_known(const struct page_view *view, struct page_state state)
{
    const struct page_history *history = &state.origin->history;
    uint64_t since = view->space->damaged_since;

    /* A newer policy or cpuset may have come with moves that were lost. */
    return view->is_live && !(history->flags & ORIGIN_DOUBTFUL) &&
           (!view->range || view->range->time < since || history->governing == view->range) &&
           view->space->cpuset_changed < MAX(since, state.origin->time);
}

/* With events missing the page tree may be wrong, but a finding stays until a scan decides. */
static bool is_obscured_by_loss(const struct page_view *view, struct page_state state,
                                enum verdict verdict)
{
    if (view->space && view->space->damaged)
        return verdict <= VERDICT_UNKNOWN || !page_stands_as_last_known(view, state);
    return verdict != VERDICT_COMPLIANT &&
           (state.origin->history.flags & ORIGIN_DOUBTFUL ||
            (!view->space && object_is_damaged(view->model, view->object)));
}

/* The kernel installs a policy first and moves the pages afterwards, which can take minutes. */
static bool policy_is_being_set(const struct page_view *view)
{
    const struct space *space = view->range ? space_find(view->model, view->range->space) : NULL;

    for (size_t i = 0; space && space->calls_in_flight && i < space->tasks.count; i++)
        if (space->tasks.items[i]->call_began == view->range->time)
            return true;
    return false;
}

struct judgement judge_page(const struct page_view *view, struct page_state state, uint64_t page)
{
    struct page_check check = {view, &state.origin->history, state.origin->time, page, state.node,
                               {0}};

    if (view->range)
        judge_range(&check, view->range);
    else
        judge_thread(&check);
    bool can_still_move =
        check.result.verdict != VERDICT_COMPLIANT && view->is_live && policy_is_being_set(view);

    if (can_still_move)
        check.result = (struct judgement){0};
    if (check.result.verdict != VERDICT_VIOLATION)
        judge_cpuset(&check);
    if (check.result.verdict == VERDICT_COMPLIANT && !can_still_move)
        judge_intent(&check);
    if (check.result.verdict != VERDICT_COMPLIANT && may_have_left_unseen(view))
        decide(&check, VERDICT_UNKNOWN, CAUSE_UNSEEN);
    if (is_obscured_by_loss(view, state, check.result.verdict))
        check.result = (struct judgement){.verdict = VERDICT_UNKNOWN, .cause = CAUSE_LOST_EVENTS};
    return check.result;
}
