/* The calls that move pages without setting a policy: move_pages() and migrate_pages(). */
#include <errno.h>
#include <inttypes.h>

#include "policy/arguments.h"
#include "policy/outcome.h"

static bool check_access(const struct move_target *target, struct call_outcome *outcome)
{
    if (target->missing) {
        outcome_refuse(outcome, ESRCH, REFUSAL_NO_SUCH_PROCESS, "pid names no process");
        return outcome_advise(outcome, "pass the id of a running process, or 0 for the caller");
    }
    if (target->forbidden) {
        outcome_refuse(outcome, EPERM, REFUSAL_PROCESS_FORBIDDEN,
                       "pid names a process that the caller may not inspect");
        return outcome_advise(outcome, "run as that process's user, or grant CAP_SYS_PTRACE");
    }
    return true;
}

static bool check_address_space(const struct move_target *target, struct call_outcome *outcome)
{
    if (!target->has_no_memory)
        return true;
    outcome_refuse(outcome, EINVAL, REFUSAL_PROCESS_WITHOUT_MEMORY,
                   "pid names a kernel thread or a process that has exited");
    return outcome_advise(outcome, "pass the id of a running user process");
}

static void note_full_target(struct call_outcome *outcome)
{
    outcome_may_fail(outcome, ENOMEM, "a target node had no room for the pages",
                     "free memory on that node, or choose another");
}

static bool check_entry(const struct machine *machine, const struct move_pages_call *call,
                        size_t index, struct call_outcome *outcome)
{
    int node = call->nodes[index];

    if (!nodemask_has(&machine->with_memory, node)) {
        outcome_refuse(outcome, ENODEV, REFUSAL_NODE_WITHOUT_MEMORY,
                       "nodes[%zu] is %d, which %s; the call stopped there", index, node,
                       nodemask_has(&machine->online, node) ? "has no memory"
                                                            : "is not an online node");
    } else if (!nodemask_has(&call->target.allowed, node)) {
        outcome_refuse(outcome, EACCES, REFUSAL_NODE_OUTSIDE_CPUSET,
                       "nodes[%zu] is %d, which is outside the process's cpuset; the call stopped "
                       "there",
                       index, node);
    } else {
        nodemask_add(&outcome->asked, node);
        return true;
    }

    struct nodemask usable = nodemask_and(&call->target.allowed, &machine->with_memory);

    return outcome_advise(outcome, "name a node that the process may use: %s", BRIEF_LIST(&usable));
}

void policy_move_pages(const struct machine *machine, const struct caller *caller,
                       const struct move_pages_call *call, struct call_outcome *outcome)
{
    uint32_t flags = (uint32_t)call->flags;
    uint32_t unknown = flags & ~(uint32_t)(MBIND_MOVE | MBIND_MOVE_ALL);

    outcome_begin(outcome);
    if (unknown) {
        outcome_refuse(outcome, EINVAL, REFUSAL_UNKNOWN_FLAGS,
                       "flags has the unknown bits 0x%" PRIx32, unknown);
        outcome_advise(outcome, "pass only MPOL_MF_MOVE or MPOL_MF_MOVE_ALL");
        return;
    }
    if (!argument_check_move_all(caller, flags, outcome) || !check_access(&call->target, outcome) ||
        !check_address_space(&call->target, outcome))
        return;
    if (call->arrays_unreadable && call->node_count > 0) {
        outcome_refuse(outcome, EFAULT, REFUSAL_ARRAY_UNREADABLE,
                       "pages or nodes points to memory that cannot be read");
        outcome_advise(outcome, "pass arrays of %zu entries each", call->node_count);
        return;
    }
    if (!call->nodes) {
        outcome->entries = call->node_count;
        return;
    }
    while (outcome->entries < call->node_count &&
           check_entry(machine, call, outcome->entries, outcome))
        outcome->entries++;
    if (!nodemask_is_subset(&outcome->asked, &caller->allowed))
        outcome_may_fail(outcome, ENOMEM,
                         "nodes names a node outside the caller's own cpuset, where the caller "
                         "cannot allocate the new pages",
                         "make the call from a cpuset that has that node");
    else if (outcome->entries > 0)
        note_full_target(outcome);
}

void policy_migrate_pages(const struct machine *machine, const struct caller *caller,
                          const struct migrate_pages_call *call, struct call_outcome *outcome)
{
    struct nodemask usable = nodemask_and(&caller->allowed, &machine->with_memory);
    struct nodemask target_usable = nodemask_and(&call->target.allowed, &machine->with_memory);

    outcome_begin(outcome);
    outcome->asked = argument_nodes(machine, &call->to);
    outcome->dropped = nodemask_minus(&outcome->asked, &usable);
    outcome->truncated_node = argument_truncated_node(&call->to, &machine->online);
    if (outcome->truncated_node == NO_NODE)
        outcome->truncated_node = argument_truncated_node(&call->from, &machine->online);
    if (!argument_check_mask(machine, &call->from, "old_nodes", outcome) ||
        !argument_check_mask(machine, &call->to, "new_nodes", outcome) ||
        !check_access(&call->target, outcome))
        return;

    struct nodemask outside = nodemask_minus(&outcome->asked, &target_usable);

    if (!nodemask_is_empty(&outside) && !caller->cap_sys_nice) {
        outcome_refuse(outcome, EPERM, REFUSAL_NODE_OUTSIDE_CPUSET,
                       "new_nodes names %s %s, which the process may not use, and the caller "
                       "lacks CAP_SYS_NICE",
                       outcome_node_noun(&outside), BRIEF_LIST(&outside));
        outcome_advise(outcome, "name only nodes that the process may use: %s",
                       BRIEF_LIST(&target_usable));
    } else if (!nodemask_intersects(&outcome->asked, &usable)) {
        argument_refuse_nodes(machine, &call->to, &usable, "new_nodes", outcome);
    } else if (check_address_space(&call->target, outcome)) {
        note_full_target(outcome);
    }
}

int policy_migration_target(const struct nodemask *from, const struct nodemask *to, int node)
{
    int targets = nodemask_count(to);

    if (targets == 0 || !nodemask_has(from, node))
        return node;
    /* Sets of different sizes cannot keep the layout, so pages already on a target stay. */
    if (nodemask_count(from) != targets && nodemask_has(to, node))
        return node;
    return nodemask_nth(to, nodemask_rank(from, node) % targets);
}
