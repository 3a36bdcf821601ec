#include "policy/policy.h"

#include <stdio.h>

bool policy_flags_keep_user_mask(const struct kernel_dialect *dialect, int flags)
{
    return flags & ~(dialect->balancing_forgets_mask ? MODE_NUMA_BALANCING : 0);
}

bool policy_equal(const struct policy *a, const struct policy *b)
{
    if (a->mode != b->mode || a->flags != b->flags || a->home_node != b->home_node)
        return false;
    if (a->keeps_user_mask && !nodemask_equal(&a->remembered, &b->remembered))
        return false;
    return nodemask_equal(&a->nodes, &b->nodes);
}

bool policy_interleaves(const struct policy *policy)
{
    return policy->mode == MODE_INTERLEAVE || policy->mode == MODE_WEIGHTED_INTERLEAVE;
}

struct nodemask policy_relative_nodes(const struct nodemask *positions,
                                      const struct nodemask *usable)
{
    struct nodemask nodes = {0};
    int count = nodemask_count(usable);

    if (count == 0)
        return nodes;
    nodemask_for_each (position, positions)
        nodemask_add(&nodes, nodemask_nth(usable, position % count));
    return nodes;
}

struct policy policy_resolve(const struct machine *machine, int mode, int flags,
                             const struct nodemask *asked, const struct nodemask *allowed)
{
    struct policy policy = POLICY_DEFAULT;
    struct nodemask usable = nodemask_and(allowed, &machine->with_memory);

    if (mode == MODE_DEFAULT)
        return policy;
    if (mode == MODE_LOCAL || (mode == MODE_PREFERRED && nodemask_is_empty(asked))) {
        policy.mode = MODE_LOCAL;
        return policy;
    }
    policy.mode = (uint16_t)mode;
    policy.flags = (uint16_t)flags;
    policy.keeps_user_mask = policy_flags_keep_user_mask(&machine->dialect, flags);
    policy.remembered = policy.keeps_user_mask ? *asked : *allowed;
    if (flags & MODE_RELATIVE_NODES)
        policy.nodes = policy_relative_nodes(asked, &usable);
    else
        policy.nodes = nodemask_and(asked, &usable);
    if (mode == MODE_PREFERRED && !nodemask_is_empty(&policy.nodes))
        policy.nodes = nodemask_below(&policy.nodes, nodemask_next(&policy.nodes, NO_NODE) + 1);
    return policy;
}

/* Each node keeps its position: the second of `before` becomes the second of `after`. */
static struct nodemask keep_positions(const struct nodemask *nodes, const struct nodemask *before,
                                      const struct nodemask *after)
{
    struct nodemask positions = {0};
    struct nodemask untouched = nodemask_minus(nodes, before);

    nodemask_for_each (node, nodes)
        if (nodemask_has(before, node))
            nodemask_add(&positions, nodemask_rank(before, node));

    struct nodemask moved = policy_relative_nodes(&positions, after);

    return nodemask_or(&moved, &untouched);
}

void policy_rebind(struct policy *policy, const struct nodemask *allowed)
{
    if (policy->mode == MODE_DEFAULT || policy->mode == MODE_LOCAL)
        return;
    if (policy->mode == MODE_PREFERRED || policy->mode == MODE_PREFERRED_MANY) {
        /* The nodes stay. With a flag this loses the user's mask, as it does in the kernel. */
        policy->remembered = *allowed;
        return;
    }
    if (policy->flags & MODE_STATIC_NODES) {
        policy->nodes = nodemask_and(&policy->remembered, allowed);
    } else if (policy->flags & MODE_RELATIVE_NODES) {
        policy->nodes = policy_relative_nodes(&policy->remembered, allowed);
    } else {
        policy->nodes = keep_positions(&policy->nodes, &policy->remembered, allowed);
        policy->remembered = *allowed;
    }
    if (nodemask_is_empty(&policy->nodes))
        policy->nodes = *allowed;
}

bool policy_join_rebinds(const struct machine *machine, bool same_cpus_and_nodes)
{
    return !same_cpus_and_nodes || !machine->dialect.interleave_by_index;
}

const char *policy_mode_name(int mode)
{
    static const char *const names[] = {
        [MODE_DEFAULT] = "default",
        [MODE_PREFERRED] = "preferred",
        [MODE_BIND] = "bind",
        [MODE_INTERLEAVE] = "interleave",
        [MODE_LOCAL] = "local",
        [MODE_PREFERRED_MANY] = "preferred-many",
        [MODE_WEIGHTED_INTERLEAVE] = "weighted-interleave",
    };

    return mode >= 0 && mode <= MODE_WEIGHTED_INTERLEAVE ? names[mode] : NULL;
}

static const char *flags_suffix(int flags)
{
    bool balancing = flags & MODE_NUMA_BALANCING;

    if (flags & MODE_STATIC_NODES)
        return balancing ? "=static|balancing" : "=static";
    if (flags & MODE_RELATIVE_NODES)
        return balancing ? "=relative|balancing" : "=relative";
    return balancing ? "=balancing" : "";
}

const char *policy_format(const struct policy *policy, char *text, size_t size)
{
    const char *name = policy_mode_name(policy->mode);
    char home[24] = "";
    char nodes[NODEMASK_TEXT_MAX];

    if (policy->home_node != NO_NODE)
        snprintf(home, sizeof(home), " (home %d)", policy->home_node);

    /* A short buffer shortens the list, which then says so, rather than what follows it. */
    size_t fixed = (size_t)snprintf(NULL, 0, "%s%s:%s", name ? name : "unknown",
                                    flags_suffix(policy->flags), home);
    size_t room = size > fixed ? size - fixed : 1;

    nodemask_format(&policy->nodes, nodes, room < sizeof(nodes) ? room : sizeof(nodes));
    snprintf(text, size, "%s%s%s%s%s", name ? name : "unknown", flags_suffix(policy->flags),
             nodes[0] ? ":" : "", nodes, home);
    return text;
}
