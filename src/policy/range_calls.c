/* The calls that act on a range: mbind() and set_mempolicy_home_node(). */
#include <errno.h>
#include <inttypes.h>

#include "policy/arguments.h"
#include "policy/outcome.h"

#define MBIND_MOVES (MBIND_MOVE | MBIND_MOVE_ALL)

/* What the kernel finds as it walks the mappings, up to the point at which it gives up. */
struct range_facts {
    bool has_hole;
    uint64_t hole;
    bool has_pages;
    struct nodemask misplaced; /* nodes outside the raw mask that hold pages */
    struct nodemask stuck;     /* those of them whose mapping cannot be migrated */
};

static bool overlaps(const struct vma_part *part, const struct call_outcome *outcome)
{
    return part->end > outcome->start && part->start < outcome->end;
}

static struct range_facts examine_range(const struct vma_part *parts, size_t part_count,
                                        bool stop_at_misplaced, const struct call_outcome *outcome)
{
    struct range_facts facts = {.has_hole = true, .hole = outcome->start};
    bool holes_allowed = outcome->policy.mode == MODE_DEFAULT;

    for (size_t i = 0; i < part_count; i++) {
        const struct vma_part *part = &parts[i];

        if (!overlaps(part, outcome))
            continue;
        if (!holes_allowed && part->start > facts.hole)
            break;

        /* A hole behind a mapping is noticed before that mapping's pages are. */
        bool continues = i + 1 < part_count && parts[i + 1].start == part->end;

        facts.hole = part->end;
        facts.has_hole = !holes_allowed && part->end < outcome->end && !continues;
        if (facts.has_hole)
            break;

        struct nodemask outside = nodemask_minus(&part->resident, &outcome->asked);

        facts.has_pages |= !nodemask_is_empty(&part->resident);
        facts.misplaced = nodemask_or(&facts.misplaced, &outside);
        if (part->unmigratable)
            facts.stuck = nodemask_or(&facts.stuck, &outside);
        if (stop_at_misplaced && !nodemask_is_empty(&outside))
            break;
    }
    return facts;
}

static void refuse_misplaced(const struct nodemask *misplaced, struct call_outcome *outcome)
{
    bool relative = outcome->policy.flags & MODE_RELATIVE_NODES;

    outcome_refuse(outcome, EIO, REFUSAL_MISPLACED_PAGES,
                   "flags has MPOL_MF_STRICT and the range already has pages on %s %s, outside "
                   "nodemask%s; the policy was not set",
                   outcome_node_noun(misplaced), BRIEF_LIST(misplaced),
                   relative ? " (read as node ids)" : "");
    outcome_advise(outcome, "add MPOL_MF_MOVE, or call mbind() before the first write");
}

static void note_possible_error(const struct machine *machine, const struct range_facts *facts,
                                bool strict, bool moves, struct call_outcome *outcome)
{
    if (moves && strict && !nodemask_is_empty(&facts->misplaced))
        outcome_may_fail(outcome, EIO,
                         "flags has MPOL_MF_STRICT and some pages could not be moved; the policy "
                         "is set all the same",
                         "free memory on the target nodes and unpin the pages, or call mbind() "
                         "before the first write");
    else if (moves && facts->has_pages && !machine->dialect.interleave_by_index)
        outcome_may_fail(outcome, EIO, "a huge page in the range was already being migrated",
                         "repeat the call");
    else
        outcome_may_fail(outcome, ENOMEM,
                         "the kernel could not split a mapping or allocate the policy",
                         "bind fewer, larger ranges, or raise vm.max_map_count");
}

static void walk_range(const struct machine *machine, uint32_t flags, const struct vma_part *parts,
                       size_t part_count, struct call_outcome *outcome)
{
    bool strict = (flags & MBIND_STRICT) && outcome->policy.mode != MODE_DEFAULT;
    bool moves = flags & MBIND_MOVES;
    struct range_facts facts = examine_range(parts, part_count, strict && !moves, outcome);
    bool stuck = strict && moves && !nodemask_is_empty(&facts.stuck);
    bool old_walk = !machine->dialect.interleave_by_index;

    /* The older walk forgets a hole once it has met a page that it cannot take. */
    if (facts.has_hole && !(stuck && old_walk)) {
        outcome_refuse(outcome, EFAULT, REFUSAL_UNMAPPED,
                       "nothing is mapped at 0x%" PRIx64 ", inside the range 0x%" PRIx64
                       "-0x%" PRIx64,
                       facts.hole, outcome->start, outcome->end);
        outcome_advise(outcome, "map the whole range first, or shorten the length");
        if (old_walk && strict && moves && !nodemask_is_empty(&facts.misplaced))
            outcome->possible_error = EIO;
        return;
    }
    if (strict && !moves && !nodemask_is_empty(&facts.misplaced)) {
        refuse_misplaced(&facts.misplaced, outcome);
        return;
    }
    outcome->installs = true;
    if (stuck) {
        outcome_refuse(outcome, EIO, REFUSAL_UNMOVABLE_PAGES,
                       "flags has MPOL_MF_STRICT and the pages on %s %s belong to a mapping that "
                       "cannot be migrated; the policy is set all the same",
                       outcome_node_noun(&facts.stuck), BRIEF_LIST(&facts.stuck));
        outcome_advise(outcome, "leave device and DAX mappings out of the range");
        return;
    }
    note_possible_error(machine, &facts, strict, moves, outcome);
}

void policy_mbind(const struct machine *machine, const struct caller *caller,
                  const struct mbind_call *call, const struct vma_part *parts, size_t part_count,
                  struct call_outcome *outcome)
{
    struct policy_request request;
    uint32_t flags = (uint32_t)call->flags;
    uint32_t unknown = flags & ~(uint32_t)(MBIND_STRICT | MBIND_MOVES);

    outcome_begin(outcome);
    if (!request_read(machine, caller, call->mode, &call->mask, &request, outcome))
        return;
    if (unknown) {
        outcome_refuse(outcome, EINVAL, REFUSAL_UNKNOWN_FLAGS,
                       "flags has the unknown bits 0x%" PRIx32, unknown);
        outcome_advise(outcome, "pass only MPOL_MF_STRICT, MPOL_MF_MOVE and MPOL_MF_MOVE_ALL; "
                                "MPOL_F_* flags belong in mode");
        return;
    }
    if (argument_check_move_all(caller, flags, outcome) &&
        argument_check_alignment(machine, call->start, outcome) &&
        argument_check_range(machine, call->start, call->length, outcome) &&
        request_resolve(machine, &request, outcome))
        walk_range(machine, flags, parts, part_count, outcome);
}

static bool check_home_arguments(const struct machine *machine, const struct home_node_call *call,
                                 struct call_outcome *outcome)
{
    if (!argument_check_alignment(machine, call->start, outcome))
        return false;
    if (call->flags) {
        outcome_refuse(outcome, EINVAL, REFUSAL_UNKNOWN_FLAGS,
                       "flags is 0x%" PRIx64 ", but this call has no flags", call->flags);
        return outcome_advise(outcome, "pass 0 as flags");
    }
    if (call->node >= MAX_NODES || !nodemask_has(&machine->online, (int)call->node)) {
        outcome_refuse(outcome, EINVAL, REFUSAL_HOME_NODE_OFFLINE,
                       "home_node %" PRId64 " is not an online node", (int64_t)call->node);
        return outcome_advise(outcome, "name an online node: %s", BRIEF_LIST(&machine->online));
    }
    return argument_check_range(machine, call->start, call->length, outcome);
}

void policy_set_home_node(const struct machine *machine, const struct home_node_call *call,
                          const struct vma_part *parts, size_t part_count,
                          struct call_outcome *outcome)
{
    outcome_begin(outcome);
    if (!check_home_arguments(machine, call, outcome))
        return;
    for (size_t i = 0; i < part_count; i++) {
        const struct vma_part *part = &parts[i];
        int mode = part->policy.mode;

        if (!overlaps(part, outcome) || mode == MODE_DEFAULT)
            continue;
        if (mode != MODE_BIND && mode != MODE_PREFERRED_MANY) {
            outcome->end = part->start > outcome->start ? part->start : outcome->start;
            outcome_refuse(outcome, EOPNOTSUPP, REFUSAL_HOME_NODE_MODE,
                           "the policy at 0x%" PRIx64 " is %s, which cannot have a home node",
                           outcome->end, policy_format(&part->policy, (char[64]){0}, 64));
            outcome_advise(outcome, "mbind() the range with MPOL_BIND or MPOL_PREFERRED_MANY");
            return;
        }
        outcome->installs = true;
    }
    if (!outcome->installs) {
        outcome_refuse(outcome, ENOENT, REFUSAL_NO_RANGE_POLICY,
                       "no mapping in 0x%" PRIx64 "-0x%" PRIx64 " has a policy of its own",
                       outcome->start, outcome->end);
        outcome_advise(outcome, "first mbind() the range with MPOL_BIND or MPOL_PREFERRED_MANY");
    }
}
