#include "reconcile/charges.h"

#include "reconcile/wording.h"

/* Guesses at intent are not worth a line for a thread's stack or a wrapper's heap. */
#define LEAST_BYTES_TO_SECOND_GUESS ((uint64_t)256 << 10)

static bool names_the_actor(enum cause cause)
{
    return cause == CAUSE_MOVED_BY_CALL || cause == CAUSE_FOREIGN_FAULT;
}

static bool belongs_to(const struct charge *charge, const struct judgement *judgement,
                       const struct story *story)
{
    const struct story *earliest = &charge->earliest->story;

    if (charge->judgement.verdict != judgement->verdict ||
        charge->judgement.cause != judgement->cause ||
        charge->judgement.limit != judgement->limit ||
        !standings_agree(charge->judgement.policy, judgement->policy))
        return false;
    /* A violation stands whatever becomes of a rule; the others depend on that. */
    if ((judgement->verdict != VERDICT_VIOLATION || judgement->cause == CAUSE_RULE) &&
        (charge->judgement.rule != judgement->rule ||
         charge->judgement.milder_cause != judgement->milder_cause ||
         charge->judgement.only_mode_is_wrong != judgement->only_mode_is_wrong))
        return false;
    return !names_the_actor(judgement->cause) ||
           (earliest->move_site == story->move_site && earliest->reason == story->reason &&
            report_task_of(earliest->actor).pid == report_task_of(story->actor).pid);
}

void charges_add(struct charges *charges, const struct viewpoint *view,
                 const struct judgement *judgement, const struct accused_pages *pages)
{
    const struct origin *origin = pages->cell.origin;
    struct charge *charge = NULL;

    if (!pages->listed)
        return;
    vector_for_each (candidate, charges)
        if (!charge && belongs_to(candidate, judgement, &origin->story))
            charge = candidate;
    if (!charge) {
        charge = vector_append(charges);
        *charge = (struct charge){*judgement, view->range, origin, pages->first, 0, {0}, {0}};
    }
    if (origin->time < charge->earliest->time)
        charge->earliest = origin;
    if (judgement->rule)
        charge->judgement.rule = judgement->rule;
    charge->end = pages->end;
    node_bytes_add(&charge->bytes, pages->cell.node, model_bytes(view->model, pages->listed));
    node_bytes_add(&charge->bytes_not_yet_in_totals, pages->cell.node,
                   model_bytes(view->model, pages->fresh));
}

const char *object_kind_name(const struct object *object)
{
    return object->kind == OBJECT_SHMEM     ? "shmem"
           : object->kind == OBJECT_HUGETLB ? "hugetlb"
                                            : "file";
}

const char *memory_kind_name(const struct viewpoint *view)
{
    uint32_t flags = view->area ? view->area->flags : VMA_SHARED;

    if (!view->object)
        return flags & VMA_STACK ? "stack" : flags & VMA_HEAP ? "heap" : "anonymous";
    if (view->object->kind != OBJECT_FILE)
        return object_kind_name(view->object);
    return flags & VMA_SHARED ? "shared file" : "private file";
}

static bool is_library(const struct object *object)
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

static void locate_finding(struct journal_finding *finding, const struct viewpoint *view,
                           const struct charge *charge)
{
    const struct actor *process =
        view->space ? view->space->process : charge->earliest->story.actor;
    uint64_t base = 0;

    /* An object's pages are shown where the process that set their policy had them. */
    if (!view->space && charge->range && charge->range->setter) {
        process = charge->range->setter;
        base = charge->range->address_base;
    } else if (!view->space && charge->earliest->story.arrival != ARRIVED_ALLOCATED &&
               charge->judgement.policy && charge->judgement.policy->setter) {
        /* The actor has only moved them, and never had this policy. */
        process = charge->judgement.policy->setter;
    }
    finding->shown.process = report_task_of(process);
    finding->shown.path = view->object && !finding->folds ? xstrdup(view->object->path) : NULL;
    if (!finding->folds && view->area && charge->earliest->story.flags & ORIGIN_SOMEWHERE) {
        finding->shown.start = view->area->start;
        finding->shown.end = view->area->end;
    } else if (!finding->folds && (view->space || base)) {
        finding->shown.start = base + model_bytes(view->model, charge->first);
        finding->shown.end = base + model_bytes(view->model, charge->end);
    }
}

uint64_t charge_file(struct journal *journal, const struct viewpoint *view, struct charge *charge,
                     bool unmapped)
{
    const struct judgement *judgement = &charge->judgement;
    uint64_t bytes = node_bytes_total(&charge->bytes);
    struct journal_finding finding = {
        .shown = {.verdict = judgement->verdict,
                  .cause = judgement->cause,
                  .bytes = bytes,
                  .bytes_by_node = charge->bytes,
                  .time = charge->earliest->time - view->model->began,
                  .kind = memory_kind_name(view)},
        .mapping = view->area ? view->area->mapping : 0,
        .unmapped = unmapped,
        .folds = judgement->cause == CAUSE_LOST_EVENTS ||
                 (judgement->cause == CAUSE_CACHED_ELSEWHERE && is_library(view->object)),
    };

    if (is_guess_at_intent(judgement) && bytes < LEAST_BYTES_TO_SECOND_GUESS) {
        vector_free(&charge->bytes);
    } else {
        journal_count(journal, judgement->verdict, &charge->bytes_not_yet_in_totals);
        finding.first_touch = finding.folds ? 0 : charge->earliest->story.touch_site;
        locate_finding(&finding, view, charge);
        word_finding(&finding, view, judgement, charge->earliest);
        journal_add_finding(journal, finding);
    }
    vector_free(&charge->bytes_not_yet_in_totals);
    return bytes;
}
