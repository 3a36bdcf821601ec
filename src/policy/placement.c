#include "policy/placement.h"

#include "policy/fallback.h"

const struct policy *policy_governing(enum allocation_kind kind, const struct policy *range,
                                      const struct policy *thread)
{
    if (kind == ALLOCATION_PAGE_CACHE || !range || range->mode == MODE_DEFAULT)
        return thread;
    return range;
}

const struct policy *policy_governing_move(const struct machine *machine,
                                           const struct policy *given, const struct policy *range,
                                           const struct policy *thread)
{
    return policy_governing(ALLOCATION_UNINDEXED,
                            machine->dialect.interleave_by_index ? given : range, thread);
}

static bool has_index(const struct allocation *allocation)
{
    return allocation->kind != ALLOCATION_PAGE_CACHE && allocation->kind != ALLOCATION_UNINDEXED;
}

static uint64_t interleave_index(const struct machine *machine, const struct allocation *allocation)
{
    bool reworked = machine->dialect.interleave_by_index;
    unsigned order = allocation->order;
    uint64_t index;

    if (allocation->kind == ALLOCATION_SHMEM) {
        uint64_t folio = allocation->file_index >> order;

        index = reworked ? allocation->inode + folio : (allocation->inode >> order) + folio;
    } else {
        /* The two terms round separately, which shifts huge pages in an unaligned mapping. */
        index = (allocation->vma_pgoff >> order) +
                ((allocation->address - allocation->vma_start) >> (machine->page_shift + order));
        if (allocation->kind == ALLOCATION_SHMEM_COPY && reworked)
            index += allocation->inode;
    }
    return reworked ? index : (uint32_t)index;
}

static unsigned weight_of(const struct machine *machine, int node)
{
    return machine->weights[node] ? machine->weights[node] : 1;
}

static int weighted_node(const struct machine *machine, const struct nodemask *nodes,
                         uint64_t index)
{
    uint64_t round = 0;

    nodemask_for_each (node, nodes)
        round += weight_of(machine, node);
    if (round == 0)
        return NO_NODE;
    index %= round;
    nodemask_for_each (node, nodes) {
        if (index < weight_of(machine, node))
            return node;
        index -= weight_of(machine, node);
    }
    return NO_NODE;
}

static int interleave_node(const struct machine *machine, const struct policy *policy,
                           const struct allocation *allocation)
{
    int count = nodemask_count(&policy->nodes);

    if (count <= 1)
        return nodemask_next(&policy->nodes, NO_NODE);
    if (!has_index(allocation))
        return NO_NODE;

    uint64_t index = interleave_index(machine, allocation);

    if (policy->mode == MODE_WEIGHTED_INTERLEAVE)
        return weighted_node(machine, &policy->nodes, index);
    return nodemask_nth(&policy->nodes, (int)(index % (uint64_t)count));
}

static bool is_allowed(const struct allocation *allocation, int node)
{
    return !allocation->allowed || nodemask_has(allocation->allowed, node);
}

static struct nodemask usable_nodes(const struct machine *machine,
                                    const struct allocation *allocation)
{
    return allocation->allowed ? nodemask_and(allocation->allowed, &machine->with_memory)
                               : machine->with_memory;
}

/* Whether the policy's nodes filter the fallback order. A mask outside the cpuset is dropped. */
static bool filters(const struct policy *policy, const struct allocation *allocation)
{
    if (policy->mode != MODE_BIND && policy->mode != MODE_PREFERRED_MANY)
        return false;
    return !allocation->allowed || nodemask_intersects(&policy->nodes, allocation->allowed);
}

/* The nodes that the allocator tries before any other. */
static struct nodemask first_choices(const struct machine *machine, const struct policy *policy,
                                     const struct allocation *allocation)
{
    struct nodemask usable = usable_nodes(machine, allocation);

    return filters(policy, allocation) ? nodemask_and(&usable, &policy->nodes) : usable;
}

/* Older kernels keep a bound transparent huge page on the CPU's node if the mask lets them. */
static bool ignores_home_node(const struct machine *machine, const struct policy *policy,
                              const struct allocation *allocation)
{
    if (machine->dialect.interleave_by_index || policy->mode != MODE_BIND ||
        allocation->order != machine->pmd_order || allocation->kind == ALLOCATION_HUGETLB)
        return false;
    return allocation->cpu_node == NO_NODE || !filters(policy, allocation) ||
           nodemask_has(&policy->nodes, allocation->cpu_node);
}

int policy_start_node(const struct machine *machine, const struct policy *policy,
                      const struct allocation *allocation)
{
    if (policy_interleaves(policy))
        return interleave_node(machine, policy, allocation);
    if (policy->mode == MODE_PREFERRED)
        return nodemask_next(&policy->nodes, NO_NODE);
    if (policy->home_node != NO_NODE && !ignores_home_node(machine, policy, allocation))
        return policy->home_node;
    return allocation->cpu_node;
}

int policy_first_node(const struct machine *machine, const struct policy *policy,
                      const struct allocation *allocation)
{
    struct nodemask choices = first_choices(machine, policy, allocation);
    int start = policy_start_node(machine, policy, allocation);

    if (start != NO_NODE)
        choices = fallback_nearest(machine, start, &choices);
    return nodemask_count(&choices) == 1 ? nodemask_next(&choices, NO_NODE) : NO_NODE;
}

struct nodemask policy_legal_nodes(const struct machine *machine, const struct policy *policy,
                                   const struct allocation *allocation)
{
    return policy->mode == MODE_BIND ? first_choices(machine, policy, allocation)
                                     : usable_nodes(machine, allocation);
}

int policy_node_order(const struct machine *machine, const struct policy *policy,
                      const struct allocation *allocation, int order[MAX_NODES])
{
    int start = policy_start_node(machine, policy, allocation);

    if (start == NO_NODE)
        return 0;

    struct nodemask first = first_choices(machine, policy, allocation);
    struct nodemask legal = policy_legal_nodes(machine, policy, allocation);
    struct nodemask passes[] = {first, nodemask_minus(&legal, &first)};
    int all[MAX_NODES];
    int total = fallback_order(machine, start, all);
    int count = 0;

    for (int pass = 0; pass < 2; pass++)
        for (int i = 0; i < total; i++)
            if (nodemask_has(&passes[pass], all[i]))
                order[count++] = all[i];
    return count;
}

/* Whether an allocation that starts at `start` may get `node` while memory is plentiful. */
static bool may_come_first(const struct machine *machine, const struct allocation *allocation,
                           int start, int node)
{
    if (is_allowed(allocation, start) && nodemask_has(&machine->with_memory, start))
        return node == start;

    struct nodemask usable = usable_nodes(machine, allocation);
    struct nodemask nearest = fallback_nearest(machine, start, &usable);

    return nodemask_has(&nearest, node);
}

static enum fit fit_unindexed(const struct machine *machine, const struct policy *policy,
                              const struct allocation *allocation, int node)
{
    if (nodemask_has(&policy->nodes, node))
        return FIT_PREDICTED;
    nodemask_for_each (start, &policy->nodes)
        if (may_come_first(machine, allocation, start, node))
            return FIT_PREDICTED;
    return FIT_FALLBACK;
}

enum fit policy_fit(const struct machine *machine, const struct policy *policy,
                    const struct allocation *allocation, int node)
{
    if (!is_allowed(allocation, node))
        return FIT_ILLEGAL;
    if (policy->mode == MODE_BIND || policy->mode == MODE_PREFERRED_MANY) {
        if (nodemask_has(&policy->nodes, node))
            return FIT_PREDICTED;
        if (policy->mode == MODE_BIND)
            return filters(policy, allocation) ? FIT_ILLEGAL : FIT_EXEMPT;
        if (filters(policy, allocation))
            return FIT_FALLBACK;
    }

    int start = policy_start_node(machine, policy, allocation);

    if (start == node)
        return FIT_PREDICTED;
    if (start != NO_NODE)
        return may_come_first(machine, allocation, start, node) ? FIT_PREDICTED : FIT_FALLBACK;
    if (policy_interleaves(policy))
        return fit_unindexed(machine, policy, allocation, node);
    return FIT_PREDICTED; /* the thread may have run on that node */
}
