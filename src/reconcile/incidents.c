#include "reconcile/incidents.h"

#include <errno.h>

#include "model/areas.h"
#include "reconcile/wording.h"
#include "util/units.h"

/* A node whose free memory is below this had no room to offer. */
#define LEAST_ROOM ((uint64_t)16 << 20)

static struct stored_finding notice(const struct model *model, const struct task *task,
                                    enum cause cause, char *message, char *fix)
{
    return (struct stored_finding){
        .shown = {.verdict = VERDICT_NOTICE,
                  .cause = cause,
                  .process = report_task_of(task->space ? task->space->process : task->actor),
                  .actor = report_task_of(task->actor),
                  .time = model->now - model->began,
                  .message = message,
                  .fix = fix},
        .folds = true,
    };
}

static void add_call_notice(struct results *results, const struct model *model,
                            const struct call_record *record, enum cause cause, char *message,
                            char *fix)
{
    const struct call_event *event = record->event;
    struct stored_finding finding = notice(model, record->task, cause, message, fix);
    uint64_t page_size = model_bytes(model, 1);
    uint64_t end = (event->args[0] + event->args[1] + page_size - 1) & -page_size;

    if ((event->call == CALL_MBIND || event->call == CALL_HOME_NODE) && end > event->args[0]) {
        finding.shown.start = event->args[0];
        finding.shown.end = end;
    }
    finding.shown.policy = record->installed ? policy_text(record->installed) : NULL;
    finding.site = record->task->call_site;
    results_add_finding(results, finding);
}

static void judge_failure(struct results *results, const struct model *model,
                          const struct call_record *record)
{
    const struct call_outcome *outcome = record->outcome;
    const char *name = strerrorname_np(record->error);
    bool foreseen = record->error == (outcome->error ? outcome->error : outcome->possible_error);
    const char *remedy =
        record->error == ENOMEM
            ? "free memory on the nodes, or raise vm.max_map_count if the call splits mappings"
            : "check the call's result and its arguments";

    add_call_notice(results, model, record, CAUSE_CALL_FAILED,
                    xasprintf("%s() failed with %s: %s", policy_call_name(record->event->call),
                              name ? name : "an unknown error",
                              foreseen ? outcome->reason : strerror(record->error)),
                    xstrdup(foreseen ? outcome->remedy : remedy));
}

static const char *why_dropped(const struct model *model, const struct call_record *record)
{
    const struct nodemask *dropped = &record->outcome->dropped;

    if (!nodemask_intersects(dropped, &model->machine.online))
        return "offline or absent";
    if (!nodemask_intersects(dropped, &model->machine.with_memory))
        return "without memory";
    if (!nodemask_intersects(dropped, &record->task->allowed))
        return "outside the cpuset";
    return NULL;
}

static void judge_narrowing(struct results *results, const struct model *model,
                            const struct call_record *record)
{
    const struct call_outcome *outcome = record->outcome;
    const char *reason = why_dropped(model, record);
    bool names_all = nodemask_is_subset(&model->machine.online, &outcome->asked) ||
                     nodemask_equal(&model->machine.with_memory, &outcome->asked);

    /* A mask of every node means "all that I may use". */
    if (nodemask_is_empty(&outcome->dropped) || (names_all && reason))
        return;
    char *dropped = nodes_text(&outcome->dropped), *kept = nodes_text(&outcome->policy.nodes);
    const char *call = policy_call_name(record->event->call);

    if (reason)
        add_call_notice(
            results, model, record, CAUSE_MASK_NARROWED,
            xasprintf("%s() silently dropped node %s (%s) and kept %s", call, dropped, reason,
                      kept),
            xstrdup(
                "name only nodes in Mems_allowed_list of /proc/self/status, or widen cpuset.mems"));
    else
        add_call_notice(results, model, record, CAUSE_MASK_NARROWED,
                        xasprintf("MPOL_PREFERRED takes one node, so %s() kept %s and dropped %s",
                                  call, kept, dropped),
                        xstrdup("use MPOL_PREFERRED_MANY to prefer several nodes"));
    free(dropped);
    free(kept);
}

static void judge_truncation(struct results *results, const struct model *model,
                             const struct call_record *record)
{
    int node = record->outcome->truncated_node;

    if (node != NO_NODE)
        add_call_notice(
            results, model, record, CAUSE_MASK_TRUNCATED,
            xasprintf("node %d was cut off: with maxnode %d, %s() reads only the bits below %d",
                      node, node + 1, policy_call_name(record->event->call), node),
            xasprintf("pass %d as maxnode: the highest node plus two", node + 2));
}

void judge_call(struct results *results, const struct model *model,
                const struct call_record *record)
{
    const struct call_event *event = record->event;
    const char *name = policy_call_name(event->call);

    if (record->is_probe)
        return;
    if (event->flags & CALL_DENIED) {
        add_call_notice(
            results, model, record, CAUSE_CALL_DENIED,
            xasprintf("seccomp refused %s(); it never reached the kernel's policy code", name),
            xstrdup("allow the call in the seccomp profile; container runtimes do so with "
                    "CAP_SYS_NICE"));
    } else if (record->error) {
        judge_failure(results, model, record);
    } else if (event->result > 0 && event->call >= CALL_MOVE_PAGES) {
        add_call_notice(
            results, model, record, CAUSE_CALL_FAILED,
            xasprintf("%s() left %lld pages unmoved", name, event->result),
            xstrdup("free memory on the target nodes; pinned or busy pages do not move"));
    } else {
        judge_truncation(results, model, record);
        if (record->installed)
            judge_narrowing(results, model, record);
    }
}

static void judge_oom_kill(struct results *results, const struct model *model,
                           const struct task *task, const struct starved_event *event)
{
    struct nodemask limit = event_mask(&event->nodes);
    bool by_policy = event->how == STARVED_OOM_POLICY;

    if (event->free_elsewhere < LEAST_ROOM)
        return;
    char *nodes = nodes_text(&limit), *actor = actor_text(task->actor);
    struct stored_finding finding = notice(
        model, task, CAUSE_BOUND_OOM,
        xasprintf("the %s confined %s to node %s, which ran out; the OOM killer ended pid %u "
                  "while other nodes had %s free",
                  by_policy ? "policy" : "cpuset", actor, nodes, event->victim_pid,
                  format_bytes(event->free_elsewhere).text),
        xstrdup(by_policy ? "bind to more nodes, or use MPOL_PREFERRED_MANY, which spills instead"
                          : "add nodes to cpuset.mems"));

    finding.shown.policy = xasprintf("%s:%s", by_policy ? "bind" : "cpuset", nodes);
    results_add_finding(results, finding);
    free(nodes);
    free(actor);
}

static void judge_hugetlb_fault(struct results *results, const struct model *model,
                                const struct task *task, const struct starved_event *event)
{
    const struct area *area = task->space ? area_from(task->space, event->address) : NULL;
    const struct policy_instance *instance = area && area->policy ? area->policy : task->policy;
    const struct policy *policy = policy_of(instance);
    bool binds = policy->mode == MODE_BIND;

    if (!area || !event->free_elsewhere ||
        (!binds && nodemask_is_subset(&model->machine.with_memory, &task->allowed)))
        return;
    char *nodes = nodes_text(binds ? &policy->nodes : &task->allowed);
    struct stored_finding finding =
        notice(model, task, CAUSE_HUGETLB_SHORT,
               xasprintf("SIGBUS: node %s had no free huge page, while other nodes had %s of them; "
                         "mmap() reserves huge pages without regard to nodes",
                         nodes, format_bytes(event->free_elsewhere).text),
               xstrdup("raise nr_hugepages under /sys/devices/system/node for that node, or allow "
                       "more nodes"));

    finding.shown.start = area->start;
    finding.shown.end = area->end;
    finding.shown.policy = binds ? policy_text(policy) : xasprintf("cpuset:%s", nodes);
    finding.site = binds ? instance->site : 0;
    results_add_finding(results, finding);
    free(nodes);
}

void judge_starvation(struct results *results, const struct model *model, const struct task *task,
                      const struct starved_event *event)
{
    if (event->how == STARVED_HUGETLB)
        judge_hugetlb_fault(results, model, task, event);
    else
        judge_oom_kill(results, model, task, event);
}
