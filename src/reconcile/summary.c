#include "reconcile/summary.h"

#include <inttypes.h>
#include <sys/param.h>

#include "event/facts.h"
#include "event/targets.h"
#include "model/divergences.h"
#include "model/spaces.h"
#include "util/order.h"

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
        "who brought in a page without a fault (process_vm_writev, userfaultfd, direct I/O)",
        "shared memory that is never mapped, and who allocated a page of shared memory",
        "khugepaged, KSM, swap-out and truncation as they happen; their results are read later",
        "a system call's copy that failed for want of hugetlb pages",
    };

    for (size_t i = 0; model->hooks == HOOKS_TRACEPOINT && i < ARRAY_SIZE(beyond_tracepoints); i++)
        *vector_append(&report->gaps) = xstrdup(beyond_tracepoints[i]);
    for (uint64_t fact = 1; fact < FACT_END; fact <<= 1)
        if (model->unhooked & fact)
            *vector_append(&report->gaps) =
                xasprintf("%s, for want of a hook on this kernel", fact_description(fact));
    if (model->hooks == HOOKS_NONE)
        *vector_append(&report->gaps) =
            xstrdup("history, and which anonymous pages processes share; "
                    "a range policy equal to the thread's is taken for the thread's");
    if (model->refused_scans)
        *vector_append(&report->gaps) =
            xasprintf("%" PRIu64 " processes that could not be read", model->refused_scans);
    if (model->cgroups.unnamed)
        *vector_append(&report->gaps) =
            xasprintf("the paths of %" PRIu64 " cgroups, for want of room; restart numatrace",
                      model->cgroups.unnamed);
    if (model->resumed)
        *vector_append(&report->gaps) =
            xstrdup("calls, samples and unmapped memory from before this file of the recording");
    if (model->restoration)
        *vector_append(&report->gaps) = xstrdup("the rest of the state that this file starts from");
    if (model->unread_ranges)
        *vector_append(&report->gaps) = xasprintf("pages that came without a fault in %" PRIu64
                                                  " ranges too large to read at once",
                                                  model->unread_ranges);
}

static uint64_t count_unscanned(const struct model *model)
{
    uint64_t count = 0;

    table_for_each (struct space, space, &model->spaces)
        count += space->unscanned && !space->ended;
    return count;
}

static void report_present(const struct model *model, struct report *report)
{
    table_for_each (struct space, space, &model->spaces)
        report->now.unverified_processes += (space->unscanned || space->damaged) && !space->ended;
    vector_for_each (finding, &report->findings)
        if (finding->is_live)
            report->now.bytes_by_verdict[finding->verdict] += finding->bytes;
    report->now.is_complete = model->machine_event && !model->damage.awaits_repair &&
                              !report->now.unverified_processes && !model->refused_scans &&
                              !model->restoration && !model->cgroups.unnamed;
}

/* Nothing is known of a service that never came, so that is no all-clear. */
static void report_targets(struct report *report)
{
    vector_for_each (target, &report->circumstances.targets) {
        if (target->has_run)
            continue;
        char *state = target_state_text(target->kind, target->text, target->state);

        *vector_append(&report->gaps) =
            xasprintf("a target that did not run in this time: %s", state);
        report->complete = false;
        free(state);
    }
}

static void report_evidence(const struct model *model, struct report *report)
{
    uint64_t unscanned = count_unscanned(model);

    report->lost_events = model->lost_events;
    memcpy(report->lost_by_kind, model->lost_by_kind, sizeof(report->lost_by_kind));
    report->divergences = model->divergences + model_open_divergences(model);
    report_present(model, report);
    report->complete = report->now.is_complete && !model->lost_events &&
                       !report->bytes_by_verdict[VERDICT_UNKNOWN];
    report_targets(report);
    vector_for_each (rule, &report->rules)
        report->complete &= rule->outcome == RULE_PASSED || rule->outcome == RULE_FAILED;
    vector_for_each (note, &model->divergence_notes)
        *vector_append(&report->divergence_notes) = xstrdup(*note);
    report_gaps(model, report);
    if (unscanned)
        *vector_append(&report->gaps) =
            xasprintf("%" PRIu64 " processes that had not been read to the end", unscanned);
}

/* Processes may judge a shared page differently, and then the gravest verdict has it. */
static void divide_total(struct report *report)
{
    uint64_t left = node_bytes_total(&report->total);

    vector_for_each (amount, &report->misplaced)
        amount->bytes = MIN(amount->bytes, node_bytes_on(&report->total, amount->node));
    report->bytes_by_verdict[VERDICT_VIOLATION] = node_bytes_total(&report->misplaced);
    for (int verdict = VERDICT_VIOLATION; verdict > VERDICT_COMPLIANT; verdict--) {
        report->bytes_by_verdict[verdict] = MIN(report->bytes_by_verdict[verdict], left);
        left -= report->bytes_by_verdict[verdict];
    }
    report->bytes_by_verdict[VERDICT_COMPLIANT] = left;
}

static void report_node_memory(const struct memory_readings *readings, struct report *report)
{
    for (size_t i = 0; readings->latest && i < readings->latest->count; i++)
        *vector_append(&report->node_memory) = readings->latest->nodes[i];
    vector_for_each (node, &readings->fullest)
        *vector_append(&report->fullest_node_memory) = *node;
}

void summarize(const struct model *model, struct report *report)
{
    report->circumstances = circumstances_copy(&model->circumstances);
    report->resumed = model->resumed ? model->resumed - model->began : 0;
    report_migrations(model, report);
    report_evidence(model, report);
    report_node_memory(&model->memory, report);
    divide_total(report);
    SORT(&report->findings, compare_findings);
    SORT(&report->regions, compare_regions);
    SORT(&report->files, compare_files);
    SORT(&report->threads, compare_threads);
    SORT(&report->calls, compare_calls);
}
