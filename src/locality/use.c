#include "locality/use.h"

#include "model/fit.h"
#include "reconcile/page_groups.h"

#define ARRAY_PROBES 16
/* An allocator may skip so much of a mapping to align an array. */
#define LARGEST_ALIGNMENT ((uint64_t)2 << 20)

static bool is_interleaved(const struct policy_instance *instance)
{
    return policy_interleaves(policy_of(instance)) && nodemask_count(&instance->policy.nodes) > 1;
}

/* Whether the array at `address` can be taken to fill the rest of its area. */
static bool is_one_array(const struct area *area, uint64_t address)
{
    uint64_t offset = address - area->start;

    if (area->end - area->start <= LARGEST_ALIGNMENT)
        return true;
    return !(area->flags & (VMA_HEAP | VMA_STACK)) &&
           (!offset || (offset <= LARGEST_ALIGNMENT && address % LARGEST_ALIGNMENT == 0));
}

/* Any of an array's pages will do if all are on one node, or if they take turns. */
static bool pick_page_of_array(const struct page_view *view, uint64_t dice, uint64_t *page)
{
    uint64_t first = *page, count = model_page(view->model, view->area->end) - first;
    struct page_state picked = {0};

    if (!count || !is_one_array(view->area, model_bytes(view->model, first)))
        return false;
    for (int probe = 0; probe < ARRAY_PROBES; probe++) {
        dice = hash_number(dice);
        struct page_state state = page_tree_get(&view->space->pages, first + dice % count);

        if (!page_is_resident(state))
            continue;
        if (picked.origin && picked.node != state.node &&
            !is_interleaved(state.origin->history.governing))
            return false;
        picked = state;
        *page = first + dice % count;
    }
    return picked.origin;
}

static bool fell_back(const struct page_history *history)
{
    return history->flags & ORIGIN_BY_POLICY && history->fit == FIT_FALLBACK;
}

/* Where its arrival was not seen, the policy that it would have followed stands in. */
static struct policy_instance *placing_policy(const struct page_view *view, uint64_t page,
                                              const struct use *use,
                                              const struct page_history *history)
{
    uint64_t end = page + 1;
    struct policy_instance *policy = history->governing;

    if (!(history->flags & ORIGIN_BY_POLICY) && !use->is_cached_file) {
        policy = area_policy_at(view->model, view->area, page, &end);
        policy = policy ? policy : history->held_to;
    }
    const struct nodemask *nodes = &policy_of(policy)->nodes;

    return nodemask_has(nodes, use->memory_node) ||
                   (fell_back(history) && !nodemask_is_empty(nodes))
               ? policy
               : NULL;
}

/* Room on any other node would have left the page remote all the same. */
static bool missed_users_node(const struct use *use, const struct origin *origin)
{
    if (!fell_back(&origin->history))
        return false;
    struct nodemask short_nodes = origin_short_nodes(origin);

    return nodemask_has(&short_nodes, use->cpu_node);
}

static bool was_moved_by_call(const struct page_history *history)
{
    return history->arrival == ARRIVED_MOVED &&
           (history->reason == REASON_MOVE_PAGES || history->reason == REASON_MIGRATE_PAGES);
}

static enum placer placer_of(const struct model *model, const struct task *task,
                             const struct use *use, const struct origin *origin)
{
    const struct page_history *history = &origin->history;

    if (missed_users_node(use, origin))
        return PLACED_BY_SHORTAGE;
    if (was_moved_by_call(history))
        return PLACED_BY_MOVE;
    if (is_interleaved(use->policy))
        return PLACED_BY_INTERLEAVE;
    if (use->policy && !nodemask_has(&use->policy->policy.nodes, use->cpu_node))
        return PLACED_BY_POLICY;
    if (nodemask_has(&model->machine.with_memory, use->cpu_node) &&
        !nodemask_has(&task->allowed, use->cpu_node) &&
        nodemask_has(&task->allowed, use->memory_node))
        return PLACED_BY_CPUSET;
    if (history->arrival == ARRIVED_MOVED && history->reason == REASON_BALANCING)
        return PLACED_BY_BALANCING;
    return history->actor && history->arrival <= ARRIVED_SWAPPED_IN ? PLACED_BY_TOUCH
                                                                    : PLACED_UNSEEN;
}

static void name_page(struct use *use, const struct page_view *view,
                      const struct page_history *history)
{
    if (is_objects_page(view, history)) {
        use->memory = hash_bytes(&view->object->key, sizeof(view->object->key));
        use->position = area_index(view->model, view->area, use->page);
        use->is_cached_file = view->object->kind == OBJECT_FILE;
        use->is_library = use->is_cached_file && object_is_library(view->object);
        return;
    }
    uint32_t owner = history->fork_generation ? history->fork_generation->space : view->space->id;

    use->memory = hash_number(view->area->mapping ^ hash_number(owner));
    use->position = use->page;
    use->is_private = owner == view->space->id;
}

/* A mapping knows only its own first touch, and a shared page may be older than that. */
static uint32_t placing_site(const struct use *use, const struct page_view *view,
                             const struct page_history *history)
{
    if (!is_objects_page(view, history))
        return history->touch_site;
    const struct origin *origin = page_tree_get(&view->object->pages, use->position).origin;

    return origin ? origin->history.touch_site : 0;
}

static void recall_history(struct use *use, const struct page_view *view, const struct task *task,
                           const struct origin *origin)
{
    const struct page_history *history = &origin->history;
    uint64_t end = use->page + 1;
    const struct policy_instance *range = area_policy_at(view->model, view->area, use->page, &end);
    const struct policy_instance *of_thread =
        history->flags & ORIGIN_BY_POLICY ? history->governing : history->held_to;

    use->policy = RETAIN(placing_policy(view, use->page, use, history));
    use->placer = placer_of(view->model, task, use, origin);
    use->toucher = use->placer == PLACED_UNSEEN ? NULL : RETAIN(history->actor);
    use->touch_site = placing_site(use, view, history);
    use->move_site = history->move_site;
    use->order =
        history->arrival == ARRIVED_COLLAPSED ? view->model->machine.pmd_order : history->order;
    /* Private memory of a process with one thread can hardly have had another toucher. */
    use->is_own_touch = use->toucher ? use->toucher->tid == task->actor->tid
                                     : use->is_private && view->space->tasks.count == 1;
    use->overrides_numactl = policy_of(range)->mode != MODE_DEFAULT ||
                             !policy_instances_agree(of_thread, task->inherited);
}

static void join_page(struct use *use, struct roster *roster, const struct model *model,
                      const struct task *task, uint64_t address)
{
    const struct area *area = area_at(task->space, address);

    if (!area)
        return;
    struct page_view view = {model, task->space, area, area->object, NULL, false};

    use->page = model_page(model, address);
    if (use->flags & SAMPLE_BASE_ONLY && !pick_page_of_array(&view, use->lot, &use->page))
        return;
    struct page_state state = page_tree_get(&task->space->pages, use->page);

    if (!page_is_resident(state) || state.node == NO_NODE)
        return;
    use->region = roster_region(roster, use->thread->process, &view);
    name_page(use, &view, &state.origin->history);
    /* The page of a fault is on its way somewhere. */
    if (use->flags & SAMPLE_IN_KERNEL)
        return;
    use->memory_node = state.node;
    recall_history(use, &view, task, state.origin);
}

bool use_of_sample(struct use *use, struct roster *roster, const struct model *model,
                   const struct sample_event *sample, uint64_t dice)
{
    const struct task *task = task_find(model, sample->head.task);

    if (!task || !task->space)
        return false;
    *use = (struct use){
        .thread = roster_thread(roster, task),
        .time = sample->head.time,
        .lot = (uint32_t)dice,
        .site = sample->site,
        .cpu_node = (int16_t)sample->head.cpu_node,
        .memory_node = NO_NODE,
        .flags = (uint8_t)sample->flags,
    };
    /* After a loss the model may have a page on a node that it has left. */
    if (sample->address && task->space->id == sample->head.space && !task->space->damaged)
        join_page(use, roster, model, task, sample->address);
    if (sample->address && !use->region)
        use->flags |= SAMPLE_UNRESOLVED;
    return true;
}

void use_release(struct use *use, struct roster *roster)
{
    roster_release_thread(roster, use->thread);
    roster_release_region(roster, use->region);
    actor_release(use->toucher);
    policy_instance_release(use->policy);
}
