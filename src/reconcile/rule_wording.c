#include "reconcile/rule_wording.h"

#include <stdio.h>

#include "util/units.h"

static char *rule_nodes_text(const struct rule *rule, const struct machine *machine)
{
    struct nodemask nodes = rule_nodes(rule, machine);

    return nodemask_is_empty(&nodes) ? xstrdup(rule->node_list) : nodes_text(&nodes);
}

static struct nodemask usable_nodes(const struct rule *rule, const struct machine *machine)
{
    struct nodemask nodes = rule_nodes(rule, machine);

    return nodemask_and(&nodes, &machine->with_memory);
}

static void name_the_rule(struct report_finding *shown, const struct rule *rule, const char *nodes)
{
    shown->rule = xstrdup(rule->name);
    shown->policy = xasprintf("rule:%s", nodes);
}

static void word_wrong_mode(struct report_finding *shown, const struct rule *rule,
                            const char *policy, bool is_of_range)
{
    char modes[128] = "";

    for (int mode = 0; policy_mode_name(mode); mode++) {
        size_t length = strlen(modes);

        if (rule->modes >> mode & 1)
            snprintf(modes + length, sizeof(modes) - length, "%s%s", length ? " or " : "",
                     policy_mode_name(mode));
    }
    shown->message = xasprintf("rule '%s' requires mode %s, and the pages' policy is %s",
                               rule->name, modes, policy);
    shown->fix = xstrdup(
        is_of_range ? "give mbind() that mode, since a range's policy overrides numactl's"
                    : "start the program under numactl with that mode, or set it before the "
                      "memory is first written");
}

static char *how_it_got_there(const struct judgement *judgement, const char *policy)
{
    switch (judgement->milder_cause) {
    case CAUSE_NONE:
        if (policy_of(judgement->policy)->mode == MODE_DEFAULT)
            return xstrdup("no policy told the kernel so");
        return xasprintf("the kernel was told %s", policy);
    case CAUSE_BEFORE_TRACE:
    case CAUSE_UNSEEN:
        return xasprintf("the pages were elsewhere when first seen, under policy %s", policy);
    case CAUSE_CACHED_ELSEWHERE:
        return xstrdup("the pages were already in memory elsewhere when they were mapped");
    default:
        return xasprintf("policy %s let the pages end up elsewhere (%s)", policy,
                         cause_name(judgement->milder_cause));
    }
}

static char *remedy(const struct judgement *judgement, const char *nodes)
{
    if (judgement->milder_cause == CAUSE_CACHED_ELSEWHERE)
        return xasprintf("fill the file or segment under numactl --membind=%s, or leave its kind "
                         "out of the rule's memory",
                         nodes);
    if (judgement->milder_cause == CAUSE_NONE && policy_of(judgement->policy)->mode != MODE_DEFAULT)
        return xasprintf("keep that policy within node %s, or correct the rule", nodes);
    return xasprintf("start it under numactl --membind=%s, or set cpuset.mems (systemd: "
                     "AllowedMemoryNodes=%s)",
                     nodes, nodes);
}

void word_breach(struct stored_finding *finding, const struct page_view *view,
                 const struct judgement *judgement, const struct origin *origin)
{
    const struct rule *rule = judgement->rule;
    struct report_finding *shown = &finding->shown;
    struct nodemask usable = usable_nodes(rule, &view->model->machine);
    char *nodes = rule_nodes_text(rule, &view->model->machine);
    char *policy = policy_text(policy_of(judgement->policy));

    if (nodemask_is_empty(&usable)) {
        shown->message = xasprintf("rule '%s' allows only node %s, and this machine has no memory "
                                   "there",
                                   rule->name, nodes);
        shown->fix = xstrdup("correct the rule's nodes; numactl --hardware lists them");
    } else if (judgement->only_mode_is_wrong) {
        word_wrong_mode(shown, rule, policy, view->range);
    } else {
        char *how = how_it_got_there(judgement, policy), *there = nodes_text(&usable);

        shown->message = xasprintf("rule '%s' allows only node %s, but %s", rule->name, nodes, how);
        shown->fix = remedy(judgement, there);
        free(how);
        free(there);
    }
    name_the_rule(shown, rule, nodes);
    shown->actor = report_task_of(origin->history.actor);
    /* A call that only restored the default, as libnuma's probe does, explains nothing. */
    if (judgement->milder_cause == CAUSE_MOVED_BY_CALL)
        finding->site = origin->history.move_site;
    else if (judgement->policy && judgement->policy->policy.mode != MODE_DEFAULT)
        finding->site = judgement->policy->site;
    free(nodes);
    free(policy);
}

struct stored_finding word_uneven_spread(const struct model *model, const struct space *space,
                                         const struct rule *rule, const struct node_bytes *inside,
                                         const struct node_bytes *surplus)
{
    struct nodemask usable = usable_nodes(rule, &model->machine);
    char *nodes = nodes_text(&usable);
    int fullest = nodemask_next(&usable, NO_NODE), emptiest = fullest;
    struct stored_finding finding = {.shown = {.verdict = VERDICT_VIOLATION,
                                               .cause = CAUSE_RULE,
                                               .process = report_task_of(space->process),
                                               .bytes = node_bytes_total(surplus),
                                               .time = model->now - model->began,
                                               .kind = "all memory"}};

    nodemask_for_each (node, &usable) {
        if (node_bytes_on(inside, node) > node_bytes_on(inside, fullest))
            fullest = node;
        if (node_bytes_on(inside, node) < node_bytes_on(inside, emptiest))
            emptiest = node;
    }
    node_bytes_add_all(&finding.shown.bytes_by_node, surplus);
    finding.shown.message = xasprintf(
        "rule '%s' asks for an even spread over nodes %s, but node %d has %s and node %d has %s",
        rule->name, nodes, fullest, format_bytes(node_bytes_on(inside, fullest)).text, emptiest,
        format_bytes(node_bytes_on(inside, emptiest)).text);
    finding.shown.fix = xasprintf("start it under numactl --interleave=%s", nodes);
    name_the_rule(&finding.shown, rule, nodes);
    free(nodes);
    return finding;
}

static char *remark_on(const struct report_rule *shown, const struct rule *rule,
                       const struct machine *machine)
{
    struct nodemask named = rule_nodes(rule, machine);
    struct nodemask absent = nodemask_minus(&named, &machine->with_memory);

    if (shown->outcome == RULE_UNMATCHED && !shown->processes_matched)
        return xstrdup("no traced process matched; compare its match with /proc/PID/comm, exe and "
                       "cgroup");
    if (shown->outcome == RULE_UNMATCHED)
        return xstrdup("its processes have no memory of its kinds that an earlier rule does not "
                       "cover; change its memory, or move it up");
    if (shown->outcome == RULE_UNKNOWN)
        return xstrdup("events were lost or processes were not read in full, so it cannot be "
                       "vouched for");
    if (rule->node_list && nodemask_is_empty(&named))
        return xstrdup("its list selects no node of this machine");
    if (nodemask_is_empty(&absent))
        return NULL;
    char *nodes = nodes_text(&absent);
    char *remark = xasprintf("this machine has no memory on node %s", nodes);

    free(nodes);
    return remark;
}

void word_rule(struct report_rule *shown, const struct rule *rule, const struct machine *machine)
{
    shown->name = xstrdup(rule->name);
    shown->nodes = rule->node_list ? rule_nodes_text(rule, machine) : NULL;
    shown->remark = remark_on(shown, rule, machine);
}
