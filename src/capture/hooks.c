#include "capture/hooks.h"

#include "event/facts.h"
#include "host/kernel_btf.h"

static bool fits(const struct hook_description *hook, const struct hook_request *request)
{
    if (hook->kind == HOOK_TRACEPOINT)
        return kernel_tracepoint_takes(hook->target, hook->parameters);
    return kernel_function_takes(hook->target, hook->parameters) &&
           (!request->can_attach || request->can_attach(hook));
}

/* With no request, the first whether it fits or not. */
static const struct hook_description *first_hook(struct hook_table table, enum hook_point point,
                                                 const struct hook_request *request)
{
    const struct hook_description *first = NULL;

    for (const struct hook_description *hook = table.hooks; hook < table.hooks + table.count;
         hook++)
        if (hook->point == point && (!first || hook->line < first->line) &&
            (!request || fits(hook, request)))
            first = hook;
    return first;
}

static int refuse(const struct hook_description *hook, struct failure *failure)
{
    if (hook->kind == HOOK_TRACEPOINT)
        return fail(failure,
                    "this kernel has no tracepoint %s in a form that numatrace knows; "
                    "'numatrace check' works without it",
                    hook->target);
    return fail(failure,
                "this kernel has no %s() in a form that the fentry hooks know; "
                "pass --hooks tracepoint",
                hook->target);
}

static int choose(struct hook_table table, const struct hook_request *request, enum point_use uses,
                  struct hook_plan *plan, struct failure *failure)
{
    for (enum hook_point point = POINT_NONE + 1; point < POINT_END; point++) {
        const struct point_facts *facts = &hook_points[point];

        if (!(facts->uses & uses))
            continue;
        plan->hooks[point] = first_hook(table, point, request);
        /* A kernel without the feature has nothing to miss. */
        if (plan->hooks[point] || !(request->features >> facts->feature & 1))
            continue;
        const struct hook_description *latest = first_hook(table, point, NULL);

        if (!facts->fact)
            return refuse(latest, failure);
        plan->unhooked |= facts->fact;
        plan->misfits[point] = latest->target;
    }
    return 0;
}

static bool can_be_preempted(const struct hook_description *hook, struct preemption preemption)
{
    enum point_context context = hook_points[hook->point].context;

    return (hook->kind == HOOK_TRACEPOINT ? preemption.in_tracepoints : preemption.in_functions) &&
           (context == CONTEXT_PREEMPTIBLE ||
            (context == CONTEXT_SPINLOCK && preemption.under_spinlocks));
}

int hooks_plan(struct hook_table table, const struct hook_request *request, struct hook_plan *plan,
               struct failure *failure)
{
    enum point_use uses = (request->set == HOOKS_FENTRY ? USED_BY_FENTRY : USED_BY_TRACEPOINT) |
                          (request->follows_cgroup ? USED_FOR_CGROUP : 0) |
                          (request->follows_name ? USED_FOR_NAME : 0) |
                          (request->judges_locality ? USED_FOR_LOCALITY : 0);

    *plan = (struct hook_plan){0};
    if (choose(table, request, uses, plan, failure))
        return -1;
    plan->rereads = request->set == HOOKS_FENTRY && plan->unhooked & FACTS_OF_PAGES;
    plan->rereads_for_samples = request->judges_locality && plan->unhooked & FACT_FAULTS;
    if (plan->rereads && choose(table, request, USED_FOR_REREADING, plan, failure))
        return -1;
    for (enum hook_point point = POINT_NONE + 1; point < POINT_END; point++) {
        /* The hooks of one fact rely on each other. */
        if (plan->unhooked & hook_points[point].fact)
            plan->hooks[point] = NULL;
        if (!plan->hooks[point] || !can_be_preempted(plan->hooks[point], request->preemption))
            continue;
        plan->as_kprobe[point] = request->has_kprobes;
        plan->skips_possible |= !request->has_kprobes;
    }
    return 0;
}
