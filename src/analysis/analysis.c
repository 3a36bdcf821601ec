#include "analysis/analysis.h"

#include <sys/param.h>

#include "locality/limits.h"
#include "locality/locality.h"
#include "model/apply.h"
#include "model/areas.h"
#include "model/save.h"
#include "model/tasks.h"
#include "reconcile/compliance.h"
#include "reconcile/incidents.h"
#include "reconcile/page_walk.h"
#include "reconcile/recount.h"
#include "reconcile/starvation.h"
#include "reconcile/summary.h"
#include "reconcile/timeline.h"
#include "util/order.h"

struct analysis {
    struct model *model;
    struct locality *locality;
    struct compliance compliance;
    struct results settled;
    struct timeline timeline;
    bool is_ongoing;
    uint64_t reports;
    uint64_t events;
    uint64_t clock; /* runs on when no event comes */
    uint64_t calls_by_error[CALL_END][CALL_ERRORS];
};

static void on_area_gone(void *context, const struct space *space, const struct area *area,
                         bool was_mapped)
{
    struct analysis *analysis = context;
    struct compliance *compliance = &analysis->compliance;

    locality_area_gone(analysis->locality, analysis->model, space, area);
    walk_area(&analysis->settled, compliance_rules_of(compliance, analysis->model, space),
              analysis->model, space, area, was_mapped);
    /* An address space that has ended gives up its areas in order. */
    if (space->ended && !space->tasks.count && !area_next(area))
        compliance_close(compliance, analysis->model, space, &analysis->settled);
}

static void on_object_gone(void *context, struct object *object)
{
    struct analysis *analysis = context;

    walk_object(&analysis->settled, analysis->model, object);
    extra_counts_forget(&analysis->compliance.counts, object);
    extra_counts_forget(&analysis->settled.last_nodes, object);
}

static void on_task_gone(void *context, const struct task *task)
{
    struct analysis *analysis = context;

    locality_task_gone(analysis->locality, task);
    results_add_thread(&analysis->settled, task, true);
}

static void on_call(void *context, const struct call_record *record)
{
    struct analysis *analysis = context;

    /* Alerts watch the failures of calls that set a policy. */
    if (!record->error || !record->is_probe || record->event->call == CALL_GET_MEMPOLICY)
        analysis->calls_by_error[record->event->call][MIN(record->error, CALL_ERRORS - 1)] +=
            record->count;
    analysis->timeline.calls += record->count;
    results_add_call(&analysis->settled, analysis->model, record);
    judge_call(&analysis->settled, analysis->model, record);
}

static void on_starved(void *context, const struct task *task, const struct starved_event *event)
{
    struct analysis *analysis = context;

    judge_starvation(&analysis->settled, analysis->model, task, event);
}

static void on_shared_change(void *context, const struct shared_change *change)
{
    struct analysis *analysis = context;

    recount_shared(&analysis->settled, analysis->model, change);
}

struct analysis *analysis_new(void)
{
    struct analysis *analysis = xcalloc(1, sizeof(*analysis));

    analysis->model =
        model_new((struct model_observer){on_area_gone, on_object_gone, on_task_gone, on_call,
                                          on_starved, on_shared_change, analysis});
    analysis->locality = locality_new();
    return analysis;
}

void analysis_free(struct analysis *analysis)
{
    if (!analysis)
        return;
    analysis_use_rules(analysis, NULL);
    locality_free(analysis->locality);
    model_free(analysis->model);
    results_free(&analysis->settled);
    timeline_free(&analysis->timeline);
    free(analysis);
}

void analysis_use_rules(struct analysis *analysis, const struct rules *rules)
{
    compliance_restart(&analysis->compliance, rules, analysis->model, &analysis->settled);
}

/* The end of an address space shows in its last area, unless it has none left. */
static void close_if_bare(struct analysis *analysis, const struct event *event)
{
    const struct task *task = task_find(analysis->model, event->task);
    const struct space *space = event->type == EVENT_SPACE_END
                                    ? space_find(analysis->model, event->space)
                                : task ? task->space
                                       : NULL;

    if (!space || area_from(space, 0) ||
        (event->type == EVENT_SPACE_END ? space->tasks.count
                                        : !space->ended || space->tasks.count > 1))
        return;
    struct space ending = *space;

    ending.replaced |= event->type == EVENT_EXEC;
    compliance_close(&analysis->compliance, analysis->model, &ending, &analysis->settled);
}

void analysis_apply(struct analysis *analysis, const struct event *event)
{
    analysis->events++;
    timeline_advance(&analysis->timeline, analysis->model, event);
    if (event->type == EVENT_SPACE_END || event->type == EVENT_EXIT || event->type == EVENT_EXEC)
        close_if_bare(analysis, event);
    model_apply(analysis->model, event);
    locality_apply(analysis->locality, analysis->model, event);
}

void analysis_run_on(struct analysis *analysis, uint64_t locality_period)
{
    analysis->is_ongoing = true;
    locality_keep_recent(analysis->locality, locality_period);
}

bool analysis_is_at_rest(const struct analysis *analysis)
{
    return model_is_at_rest(analysis->model);
}

void analysis_save(const struct analysis *analysis, struct event_sink sink)
{
    if (!analysis->model->machine_event)
        return;
    model_save(analysis->model, sink);
    locality_save(analysis->locality, sink);
}

void analysis_advance(struct analysis *analysis, uint64_t now)
{
    analysis->clock = now;
    locality_advance(analysis->locality, now);
}

const struct event *analysis_screen(const struct analysis *analysis, const struct event *event,
                                    struct sample_event *copy)
{
    const struct sample_event *sample = (const struct sample_event *)event;

    if (event->type != EVENT_SAMPLE || !sample->address)
        return event;
    struct space *space = space_find(analysis->model, event->space);

    if (space && area_at(space, sample->address))
        return event;
    *copy = (struct sample_event){sample->head, .flags = sample->flags | SAMPLE_UNRESOLVED};
    copy->head.size = sizeof(*copy);
    return &copy->head;
}

int analysis_node_of(const struct analysis *analysis, uint32_t space, uint64_t page, uint64_t *end)
{
    const struct space *found = space_find(analysis->model, space);
    struct page_state state = {0};

    if (found)
        *end = page_tree_run(&found->pages, page, *end, &state);
    return page_is_resident(state) ? state.node : NO_NODE;
}

static int compare_ages(const void *left, const void *right)
{
    return COMPARE((*(struct space *const *)left)->id, (*(struct space *const *)right)->id);
}

/* Its regions are those that the results have gained since `first_region`. */
static void add_process(struct report *report, struct results *results, size_t first_region,
                        const struct space *space, uint64_t uneven_bytes)
{
    struct report_process process = {
        .task = report_task_of(space->process),
        .program = space->program ? xstrdup(space->program) : NULL,
        .policy = policy_text(policy_of(space->tasks.count ? space->tasks.items[0]->policy : NULL)),
        .threads = space->tasks.count,
        .unshared_bytes = results->resident,
        .misplaced_bytes = uneven_bytes,
        .local_faults = space->local_faults,
        .remote_faults = space->remote_faults,
        .migrated_pages = space->migrated_pages,
    };

    results->resident = (struct node_bytes){0};
    for (size_t i = first_region; i < results->regions.count; i++) {
        node_bytes_add_all(&process.bytes, &results->regions.items[i].shown.bytes);
        process.misplaced_bytes += results->regions.items[i].shown.misplaced_bytes;
    }
    vector_for_each (task, &space->tasks) {
        process.local_faults += (*task)->local_faults;
        process.remote_faults += (*task)->remote_faults;
    }
    *vector_append(&report->processes) = process;
}

static void judge_live_memory(struct results *results, struct preview *preview,
                              const struct model *model, struct report *report)
{
    VECTOR(struct space *) spaces = {0};

    /* Oldest first, so that shared pages go to a parent rather than to its children. */
    table_for_each (struct space, space, &model->spaces)
        *vector_append(&spaces) = space;
    SORT(&spaces, compare_ages);
    vector_for_each (space, &spaces) {
        size_t first_region = results->regions.count;
        struct process_rules *process_rules = preview_begin_process(preview, *space);

        for (const struct area *area = area_from(*space, 0); area; area = area_next(area))
            walk_area(results, process_rules, model, *space, area, true);
        uint64_t uneven_bytes = preview_end_process(preview, process_rules, *space);

        for (size_t i = 0; i < (*space)->tasks.count && !results->is_brief; i++)
            results_add_thread(results, (*space)->tasks.items[i], false);
        add_process(report, results, first_region, *space, uneven_bytes);
    }
    vector_free(&spaces);
    table_for_each (struct object, object, &model->objects)
        walk_object(results, model, object);
}

static void report_policy(struct analysis *analysis, struct site_source sites, bool is_brief,
                          struct report *report)
{
    const struct model *model = analysis->model;
    struct results live = {
        .report = ++analysis->reports, .is_ongoing = analysis->is_ongoing, .is_brief = is_brief};
    struct preview preview = preview_begin(&analysis->compliance, model, &live);

    *report = (struct report){
        .hooks = model->hooks,
        .machine = model->machine,
        .duration = MAX(model->now, analysis->clock) - model->began,
        .is_ongoing = analysis->is_ongoing,
        .events = analysis->events,
    };
    memcpy(report->calls_by_error, analysis->calls_by_error, sizeof(report->calls_by_error));
    judge_live_memory(&live, &preview, model, report);
    if (!is_brief) {
        timeline_publish(&analysis->timeline, model, report);
        results_publish(&analysis->settled, sites, report);
    }
    preview_end(&preview, sites, report);
    results_publish(&live, sites, report);
    results_free(&live);
    summarize(model, report);
}

static void report_locality(struct analysis *analysis, struct site_source sites,
                            struct report *report)
{
    locality_publish(analysis->locality, analysis->model, sites, report);
    limits_judge_rules(analysis->compliance.rules, report);
}

void analysis_report_policy(struct analysis *analysis, struct site_source sites,
                            struct report *report)
{
    report_policy(analysis, sites, false, report);
}

void analysis_report(struct analysis *analysis, struct site_source sites, struct report *report)
{
    report_policy(analysis, sites, false, report);
    report_locality(analysis, sites, report);
}

void analysis_report_briefly(struct analysis *analysis, struct report *report)
{
    report_policy(analysis, NO_SITES, true, report);
    report_locality(analysis, NO_SITES, report);
}
