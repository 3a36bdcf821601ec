#include "reconcile/analysis.h"

#include <inttypes.h>
#include <sys/param.h>

#include "model/areas.h"
#include "reconcile/audit.h"
#include "reconcile/incidents.h"
#include "reconcile/timeline.h"

struct analysis {
    struct model *model;
    const struct rules *rules;
    struct journal settled;
    struct timeline timeline;
    uint64_t reports;
    uint64_t events;
    uint64_t calls_by_error[CALL_END][CALL_ERRORS];
};

static void on_area_gone(void *context, const struct space *space, const struct area *area,
                         bool was_mapped)
{
    struct analysis *analysis = context;

    audit_area(&analysis->settled, analysis->model, space, area, was_mapped);
}

static void on_object_gone(void *context, struct object *object)
{
    struct analysis *analysis = context;

    audit_object(&analysis->settled, analysis->model, object);
}

static void on_task_gone(void *context, const struct task *task)
{
    journal_add_thread(&((struct analysis *)context)->settled, task, true);
}

static void on_call(void *context, const struct call_record *record)
{
    struct analysis *analysis = context;

    analysis->calls_by_error[record->event->call][MIN(record->error, CALL_ERRORS - 1)]++;
    analysis->timeline.calls++;
    journal_add_call(&analysis->settled, analysis->model, record);
    review_call(&analysis->settled, analysis->model, record);
}

static void on_starved(void *context, const struct task *task, const struct starved_event *event)
{
    struct analysis *analysis = context;

    review_starvation(&analysis->settled, analysis->model, task, event);
}

struct analysis *analysis_new(void)
{
    struct analysis *analysis = xcalloc(1, sizeof(*analysis));

    analysis->model = model_new((struct model_observer){on_area_gone, on_object_gone, on_task_gone,
                                                        on_call, on_starved, analysis});
    return analysis;
}

void analysis_free(struct analysis *analysis)
{
    if (!analysis)
        return;
    model_free(analysis->model);
    journal_free(&analysis->settled);
    timeline_free(&analysis->timeline);
    free(analysis);
}

void analysis_use_rules(struct analysis *analysis, const struct rules *rules)
{
    analysis->rules = rules;
}

void analysis_apply(struct analysis *analysis, const struct event *event)
{
    analysis->events++;
    timeline_advance(&analysis->timeline, analysis->model, event);
    model_apply(analysis->model, event);
}

int analysis_node_of(const struct analysis *analysis, uint32_t id, uint64_t page)
{
    const struct space *space = model_space(analysis->model, id);
    struct cell cell = space ? ledger_get(&space->pages, page) : (struct cell){0};

    return cell_is_resident(cell) ? cell.node : NO_NODE;
}

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))
#define SORT(vector, compare)                                                                     \
    ((vector)->count ? qsort((vector)->items, (vector)->count, vector_item_size(vector), compare) \
                     : (void)0)

static int compare_ages(const void *left, const void *right)
{
    return COMPARE((*(struct space *const *)left)->id, (*(struct space *const *)right)->id);
}

/* Its regions are those that the journal has gained since `first_region`. */
static void add_process(struct report *report, const struct journal *journal, size_t first_region,
                        const struct space *space)
{
    struct report_process process = {
        .task = report_task_of(space->process),
        .program = space->program ? xstrdup(space->program) : NULL,
        .policy = policy_text(policy_of(space->tasks.count ? space->tasks.items[0]->policy : NULL)),
        .threads = space->tasks.count,
        .local_faults = space->local_faults,
        .remote_faults = space->remote_faults,
        .migrated_pages = space->migrated_pages,
    };

    for (size_t i = first_region; i < journal->regions.count; i++) {
        node_bytes_add_all(&process.bytes, &journal->regions.items[i].shown.bytes);
        process.misplaced_bytes += journal->regions.items[i].shown.misplaced_bytes;
    }
    vector_for_each (task, &space->tasks) {
        process.local_faults += (*task)->local_faults;
        process.remote_faults += (*task)->remote_faults;
    }
    *vector_append(&report->processes) = process;
}

static void audit_what_stands(struct journal *journal, const struct model *model,
                              struct report *report)
{
    VECTOR(struct space *) spaces = {0};

    /* Oldest first, so that shared pages go to a parent rather than to its children. */
    table_for_each (struct space, space, &model->spaces)
        *vector_append(&spaces) = space;
    SORT(&spaces, compare_ages);
    vector_for_each (space, &spaces) {
        size_t first_region = journal->regions.count;

        for (const struct area *area = area_from(*space, 0); area; area = area_next(area))
            audit_area(journal, model, *space, area, true);
        vector_for_each (task, &(*space)->tasks)
            journal_add_thread(journal, *task, false);
        add_process(report, journal, first_region, *space);
    }
    vector_free(&spaces);
    table_for_each (struct object, object, &model->objects)
        audit_object(journal, model, object);
}

static int compare_findings(const void *left, const void *right)
{
    const struct report_finding *a = left, *b = right;

    if (a->verdict != b->verdict)
        return COMPARE(b->verdict, a->verdict);
    if (a->bytes != b->bytes)
        return COMPARE(b->bytes, a->bytes);
    return a->time != b->time ? COMPARE(a->time, b->time) : COMPARE(a->start, b->start);
}

static int compare_regions(const void *left, const void *right)
{
    const struct report_region *a = left, *b = right;

    return a->process.pid != b->process.pid ? COMPARE(a->process.pid, b->process.pid)
                                            : COMPARE(a->start, b->start);
}

static int compare_files(const void *left, const void *right)
{
    return strcmp(((const struct report_file *)left)->path,
                  ((const struct report_file *)right)->path);
}

static int compare_threads(const void *left, const void *right)
{
    const struct report_task *a = left, *b = right;

    return a->pid != b->pid ? COMPARE(a->pid, b->pid) : COMPARE(a->tid, b->tid);
}

static int compare_calls(const void *left, const void *right)
{
    return COMPARE(((const struct report_call *)left)->time,
                   ((const struct report_call *)right)->time);
}

static int compare_flows(const void *left, const void *right)
{
    const struct report_flow *a = left, *b = right;

    if (a->route.from != b->route.from)
        return COMPARE(a->route.from, b->route.from);
    return a->route.to != b->route.to ? COMPARE(a->route.to, b->route.to)
                                      : COMPARE(a->reason, b->reason);
}

static void report_migrations(const struct model *model, struct report *report)
{
    for (int reason = 0; reason < REASON_END; reason++) {
        const struct migration_totals *totals = &model->migrations[reason];

        if (totals->pages || totals->failures)
            *vector_append(&report->migrations) = (struct report_migration){
                reason, totals->pages, totals->failures, totals->duration};
    }
    table_for_each (struct route, route, &model->routes)
        *vector_append(&report->flows) =
            (struct report_flow){route->reason, {route->from, route->to, route->pages}};
    SORT(&report->flows, compare_flows);
    vector_for_each (flow, &report->flows) {
        struct report_route *last =
            report->routes.count ? &report->routes.items[report->routes.count - 1] : NULL;

        if (last && last->from == flow->route.from && last->to == flow->route.to)
            last->pages += flow->route.pages;
        else
            *vector_append(&report->routes) = flow->route;
    }
}

static void report_gaps(const struct model *model, struct report *report)
{
    static const char *const beyond_tracepoints[] = {
        "who brought in a page that came without a fault (process_vm_writev, userfaultfd, direct "
        "I/O)",
        "shared memory that is never mapped, and who allocated a page of shared memory",
        "khugepaged, KSM, swap-out and truncation as they happen; their results are read later",
        "an OOM kill that a policy caused",
    };

    for (size_t i = 0; model->hooks == HOOKS_TRACEPOINT && i < ARRAY_SIZE(beyond_tracepoints); i++)
        *vector_append(&report->gaps) = xstrdup(beyond_tracepoints[i]);
    if (model->hooks == HOOKS_NONE)
        *vector_append(&report->gaps) =
            xstrdup("history, and which anonymous pages processes share; "
                    "a range policy equal to the thread's is taken for the thread's");
    if (model->refused_scans)
        *vector_append(&report->gaps) =
            xasprintf("%" PRIu64 " processes that could not be read", model->refused_scans);
    if (model->unread_ranges)
        *vector_append(&report->gaps) = xasprintf("pages that came without a fault in %" PRIu64
                                                  " ranges too large to read at once",
                                                  model->unread_ranges);
}

static void report_evidence(const struct model *model, struct report *report)
{
    uint64_t judged = 0, total = node_bytes_total(&report->total);

    for (int verdict = VERDICT_COMPLIANT + 1; verdict < VERDICT_COUNT; verdict++)
        judged += report->bytes_by_verdict[verdict];
    report->bytes_by_verdict[VERDICT_COMPLIANT] = total > judged ? total - judged : 0;
    report->lost_events = model->lost_events;
    report->divergences = model->divergences + model_open_divergences(model);
    report->complete =
        !model->lost_events && !model->refused_scans && !report->bytes_by_verdict[VERDICT_UNKNOWN];
    vector_for_each (note, &model->divergence_notes)
        *vector_append(&report->divergence_notes) = xstrdup(*note);
    report_gaps(model, report);
}

void analysis_report(struct analysis *analysis, struct site_source sites, struct report *report)
{
    const struct model *model = analysis->model;
    struct journal standing = {.report = ++analysis->reports};

    *report = (struct report){
        .hooks = model->hooks,
        .machine = model->machine,
        .duration = model->now - model->began,
        .events = analysis->events,
    };
    memcpy(report->calls_by_error, analysis->calls_by_error, sizeof(report->calls_by_error));
    timeline_publish(&analysis->timeline, model, report);
    audit_what_stands(&standing, model, report);
    journal_publish(&analysis->settled, sites, report);
    journal_publish(&standing, sites, report);
    journal_free(&standing);
    report_migrations(model, report);
    report_evidence(model, report);
    SORT(&report->findings, compare_findings);
    SORT(&report->regions, compare_regions);
    SORT(&report->files, compare_files);
    SORT(&report->threads, compare_threads);
    SORT(&report->calls, compare_calls);
}
