#include "reconcile/page_groups.h"

#include "reconcile/wording.h"

/* Guesses at intent are not worth a line for a thread's stack or a wrapper's heap. */
#define LEAST_BYTES_TO_SECOND_GUESS ((uint64_t)256 << 10)

static bool names_the_actor(enum cause cause)
{
    return cause == CAUSE_MOVED_BY_CALL || cause == CAUSE_FOREIGN_FAULT;
}

static bool belongs_to(const struct page_group *group, const struct judgement *judgement,
                       const struct page_history *history)
{
    const struct page_history *earliest = &group->earliest->history;

    if (group->judgement.verdict != judgement->verdict ||
        group->judgement.cause != judgement->cause || group->judgement.limit != judgement->limit ||
        !policy_instances_agree(group->judgement.policy, judgement->policy))
        return false;
    /* A violation remains whatever becomes of a rule; the others depend on that. */
    if ((judgement->verdict != VERDICT_VIOLATION || judgement->cause == CAUSE_RULE) &&
        (group->judgement.rule != judgement->rule ||
         group->judgement.milder_cause != judgement->milder_cause ||
         group->judgement.only_mode_is_wrong != judgement->only_mode_is_wrong))
        return false;
    return !names_the_actor(judgement->cause) ||
           (earliest->move_site == history->move_site && earliest->reason == history->reason &&
            report_task_of(earliest->actor).pid == report_task_of(history->actor).pid);
}

void page_groups_add(struct page_groups *groups, const struct page_view *view,
                     const struct judgement *judgement, const struct judged_pages *pages)
{
    const struct origin *origin = pages->state.origin;
    struct page_group *group = NULL;

    if (!pages->listed)
        return;
    vector_for_each (candidate, groups)
        if (!group && belongs_to(candidate, judgement, &origin->history))
            group = candidate;
    if (!group) {
        group = vector_append(groups);
        *group = (struct page_group){*judgement, view->range, origin, pages->first, 0, {0}, {0}};
    }
    if (origin->time < group->earliest->time)
        group->earliest = origin;
    if (judgement->rule)
        group->judgement.rule = judgement->rule;
    group->end = pages->end;
    node_bytes_add(&group->bytes, pages->state.node, model_bytes(view->model, pages->listed));
    node_bytes_add(&group->bytes_not_yet_in_totals, pages->state.node,
                   model_bytes(view->model, pages->fresh));
}

const char *object_kind_name(const struct object *object)
{
    return object->kind == OBJECT_SHMEM     ? "shmem"
           : object->kind == OBJECT_HUGETLB ? "hugetlb"
                                            : "file";
}

const char *memory_kind_name(const struct page_view *view)
{
    uint32_t flags = view->area ? view->area->flags : VMA_SHARED;

    if (!view->object)
        return flags & VMA_STACK ? "stack" : flags & VMA_HEAP ? "heap" : "anonymous";
    if (view->object->kind != OBJECT_FILE)
        return object_kind_name(view->object);
    return flags & VMA_SHARED ? "shared file" : "private file";
}

bool object_is_library(const struct object *object)
{
    static const char *const places[] = {"/usr/lib/", "/lib/", "/usr/share/", "/etc/ld.so."};

    for (size_t i = 0; object && i < ARRAY_SIZE(places); i++)
        if (!strncmp(object->path, places[i], strlen(places[i])))
            return true;
    return object && object->is_code;
}

static bool is_guess_at_intent(const struct judgement *judgement)
{
    enum cause cause = judgement->cause;

    return (cause == CAUSE_BEFORE_TRACE && judgement->verdict == VERDICT_NOTICE) ||
           cause == CAUSE_REMOTE_THREADS || cause == CAUSE_THREAD_NOT_COVERED ||
           cause == CAUSE_POLICY_OVERRIDDEN;
}

static bool is_too_small_to_guess(const struct page_group *group)
{
    return is_guess_at_intent(&group->judgement) &&
           node_bytes_total(&group->bytes) < LEAST_BYTES_TO_SECOND_GUESS;
}

static bool is_information(const struct page_view *view, const struct judgement *judgement)
{
    return judgement->cause == CAUSE_CACHED_ELSEWHERE && object_is_library(view->object);
}

enum verdict page_group_verdict(const struct page_view *view, const struct page_group *group)
{
    return is_too_small_to_guess(group) || is_information(view, &group->judgement)
               ? VERDICT_COMPLIANT
               : group->judgement.verdict;
}

static void locate_finding(struct stored_finding *finding, const struct page_view *view,
                           const struct page_group *group)
{
    const struct actor *process =
        view->space ? view->space->process : group->earliest->history.actor;
    uint64_t base = 0;

    /* An object's pages are shown where the process that set their policy had them. */
    if (!view->space && group->range && group->range->setter) {
        process = group->range->setter;
        base = group->range->address_base;
    } else if (!view->space && group->earliest->history.arrival != ARRIVED_ALLOCATED &&
               group->judgement.policy && group->judgement.policy->setter) {
        /* The actor has only moved them, and never had this policy. */
        process = group->judgement.policy->setter;
    }
    finding->shown.process = report_task_of(process);
    finding->shown.path = view->object && !finding->folds ? xstrdup(view->object->path) : NULL;
    if (!finding->folds && view->area && group->earliest->history.flags & ORIGIN_SOMEWHERE) {
        finding->shown.start = view->area->start;
        finding->shown.end = view->area->end;
    } else if (!finding->folds && (view->space || base)) {
        finding->shown.start = base + model_bytes(view->model, group->first);
        finding->shown.end = base + model_bytes(view->model, group->end);
    }
}

uint64_t page_group_to_finding(struct results *results, const struct page_view *view,
                               struct page_group *group, bool unmapped)
{
    const struct judgement *judgement = &group->judgement;
    uint64_t bytes = node_bytes_total(&group->bytes);
    struct stored_finding finding = {
        .shown = {.verdict = judgement->verdict,
                  .cause = judgement->cause,
                  .bytes = bytes,
                  .bytes_by_node = group->bytes,
                  .time = group->earliest->time - view->model->began,
                  .kind = memory_kind_name(view),
                  .is_information = is_information(view, judgement)},
        .mapping = view->area ? view->area->mapping : 0,
        .unmapped = unmapped,
        .folds = judgement->cause == CAUSE_LOST_EVENTS || is_information(view, judgement),
    };

    if (is_too_small_to_guess(group)) {
        vector_free(&group->bytes);
    } else {
        results_count(results, judgement->verdict, &group->bytes_not_yet_in_totals);
        finding.first_touch = finding.folds ? 0 : group->earliest->history.touch_site;
        locate_finding(&finding, view, group);
        if (!results->is_brief)
            word_finding(&finding, view, judgement, group->earliest);
        else if (judgement->rule && judgement->verdict == VERDICT_VIOLATION)
            finding.shown.rule = xstrdup(judgement->rule->name);
        results_add_finding(results, finding);
    }
    vector_free(&group->bytes_not_yet_in_totals);
    return bytes;
}
