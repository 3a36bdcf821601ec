/* What went on: migrations, threads and policy calls. */
#include <inttypes.h>

#include "event/decode.h"
#include "output/phrases.h"
#include "output/ranking.h"
#include "output/text/layout.h"
#include "output/text/sections.h"
#include "output/times.h"
#include "symbols/runtime_names.h"
#include "util/units.h"

#define MATRIX_NODES 8

static void number_cell(struct text_table *table, uint64_t number)
{
    text_table_cell(table, number ? phrase_number(number).text : "-");
}

static uint64_t pages_between(const struct report *report, int from, int to)
{
    vector_for_each (route, &report->routes)
        if (route->from == from && route->to == to)
            return route->pages;
    return 0;
}

static void write_matrix(const struct report *report, const struct nodemask *sources,
                         const struct nodemask *targets, FILE *out)
{
    struct text_table table = {0};

    text_table_column(&table, "", ALIGN_LEFT);
    nodemask_for_each (to, targets)
        text_table_column(&table, phrase("to %d", to).text, ALIGN_RIGHT);
    nodemask_for_each (from, sources) {
        text_table_cell(&table, phrase("from %d", from).text);
        nodemask_for_each (to, targets)
            number_cell(&table, pages_between(report, from, to));
    }
    text_table_finish(&table, out);
}

static void write_busiest_routes(const struct report *report, FILE *out)
{
    struct ranking busiest = {0};
    struct text_table table = {0};

    vector_for_each (route, &report->routes)
        ranking_offer(&busiest, route, route->pages);
    text_table_column(&table, "from", ALIGN_RIGHT);
    text_table_column(&table, "to", ALIGN_RIGHT);
    text_table_column(&table, "pages", ALIGN_RIGHT);
    for (size_t i = 0; i < busiest.count; i++) {
        const struct report_route *route = busiest.items[i].item;

        text_table_cell(&table, phrase("%d", route->from).text);
        text_table_cell(&table, phrase("%d", route->to).text);
        number_cell(&table, route->pages);
    }
    text_table_finish(&table, out);
    text_more(out, busiest.offered - busiest.count, "route");
}

static void write_routes(const struct report *report, FILE *out)
{
    struct nodemask sources = {0}, targets = {0};

    if (!report->routes.count)
        return;
    vector_for_each (route, &report->routes) {
        nodemask_add(&sources, route->from);
        nodemask_add(&targets, route->to);
    }
    text_section(out, "Pages moved between nodes");
    if (nodemask_count(&sources) <= MATRIX_NODES && nodemask_count(&targets) <= MATRIX_NODES)
        write_matrix(report, &sources, &targets, out);
    else
        write_busiest_routes(report, out);
}

void text_migrations(const struct report *report, FILE *out)
{
    struct ranking reasons = {0};
    struct text_table table = {0};

    vector_for_each (migration, &report->migrations)
        ranking_offer(&reasons, migration, migration->pages + migration->failures);
    if (reasons.count) {
        text_section(out, "Migrations");
        text_table_column(&table, "reason", ALIGN_LEFT);
        text_table_column(&table, "pages", ALIGN_RIGHT);
        text_table_column(&table, "memory", ALIGN_RIGHT);
        text_table_column(&table, "failures", ALIGN_RIGHT);
        text_table_column(&table, "time", ALIGN_RIGHT);
    }
    for (size_t i = 0; i < reasons.count; i++) {
        const struct report_migration *migration = reasons.items[i].item;
        uint64_t bytes = migration->pages << report->machine.page_shift;
        struct phrase time = phrase("%.3f ms", (double)migration->duration / 1e6);

        text_table_cell(&table, move_reason_name(migration->reason));
        number_cell(&table, migration->pages);
        text_table_cell(&table, bytes ? format_bytes(bytes).text : "-");
        number_cell(&table, migration->failures);
        text_table_cell(&table, migration->duration ? time.text : "-");
    }
    text_table_finish(&table, out);
    text_more(out, reasons.offered - reasons.count, "reason");
    write_routes(report, out);
}

void text_bounces(const struct report *report, FILE *out)
{
    struct ranking worst = {0};
    struct text_table table = {0};

    vector_for_each (region, &report->regions)
        ranking_offer(&worst, region, region->bounces);
    if (!worst.count)
        return;
    text_section(out, "Pages that bounced back to a node they had left");
    text_table_column(&table, "process", ALIGN_LEFT);
    text_table_column(&table, "address", ALIGN_LEFT);
    text_table_column(&table, "bounced", ALIGN_RIGHT);
    text_table_column(&table, "bounces", ALIGN_RIGHT);
    text_table_column(&table, "memory", ALIGN_LEFT);
    for (size_t i = 0; i < worst.count; i++) {
        const struct report_region *region = worst.items[i].item;

        text_table_cell(&table, phrase_process(&region->process).text);
        text_table_cell(&table, phrase("0x%" PRIx64, region->start).text);
        text_table_cell(&table, format_bytes(region->bounced_bytes).text);
        number_cell(&table, region->bounces);
        text_table_cell(&table, phrase_region(region).text);
    }
    text_table_finish(&table, out);
    text_more(out, worst.offered - worst.count, "region");
}

static bool has_policy(const struct report_thread *thread)
{
    return thread->policy && strcmp(thread->policy, policy_mode_name(MODE_DEFAULT)) != 0;
}

/* Those with remote faults come first, then those with a policy, then the busiest. */
static uint64_t thread_weight(const struct report_thread *thread)
{
    if (thread->remote_faults)
        return (UINT64_C(2) << 60) + thread->remote_faults;
    return (has_policy(thread) ? UINT64_C(1) << 60 : 0) + thread->local_faults;
}

void text_threads(const struct report *report, FILE *out)
{
    struct ranking threads = {0};
    struct text_table table = {0};
    bool notable = false;

    vector_for_each (thread, &report->threads) {
        notable |= thread->remote_faults || has_policy(thread);
        ranking_offer(&threads, thread, thread_weight(thread));
    }
    if (!notable)
        return;
    text_section(out, "Threads");
    text_table_column(&table, "thread", ALIGN_LEFT);
    text_table_column(&table, "policy", ALIGN_LEFT);
    text_table_column(&table, "cpuset nodes", ALIGN_LEFT);
    text_table_column(&table, "local faults", ALIGN_RIGHT);
    text_table_column(&table, "remote faults", ALIGN_RIGHT);
    for (size_t i = 0; i < threads.count; i++) {
        const struct report_thread *thread = threads.items[i].item;

        text_table_cell(&table, phrase_thread(&thread->task).text);
        text_table_cell(&table, phrase_policy(thread->policy).text);
        text_table_cell(&table, thread->allowed ? phrase_policy(thread->allowed).text : "-");
        number_cell(&table, thread->local_faults);
        number_cell(&table, thread->remote_faults);
    }
    text_table_finish(&table, out);
    text_more(out, report->threads.count - threads.count, "thread");
}

static void write_call(const struct report *report, const struct report_call *call, FILE *out)
{
    struct phrase result = {""}, origin = phrase_thread(&call->task);

    if (call->error)
        result = phrase(" failed with %s", phrase_error(call->error).text);
    else if (call->installed)
        result = phrase(" installed %s", phrase_policy(call->installed).text);
    if (call->site)
        origin = phrase("%s from %s", origin.text, phrase_site(call->site).text);
    if (call->count > 1)
        origin = phrase("%s, %s", origin.text, phrase_count(call->count, "time").text);
    text_line(out, "  %s  %s", phrase_moment(report, call->time).text, origin.text);
    text_line(out, "    %s(%s)%s", policy_call_name(call->call), phrase("%s", call->arguments).text,
              result.text);
}

/* libnuma's constructor tries a mode and restores the old one, with no program on the stack. */
static bool is_library_probe(const struct report_call *call)
{
    return call->is_probe || (call->call == CALL_SET_MEMPOLICY && !call->error && call->site &&
                              is_runtime_library(call->site->module));
}

/* Queries change nothing and libnuma makes many; one that fails and matters is a finding. */
static uint64_t call_weight(const struct report_call *call)
{
    if (call->call == CALL_GET_MEMPOLICY || is_library_probe(call))
        return 0;
    return (call->error ? UINT64_C(1) << 60 : 0) + call->count;
}

void text_calls(const struct report *report, FILE *out)
{
    struct ranking calls = {0};
    uint64_t left_out = 0, probes = 0;

    vector_for_each (call, &report->calls) {
        ranking_offer(&calls, call, call_weight(call));
        left_out += call_weight(call) ? call->count : 0;
        probes += is_library_probe(call) ? call->count : 0;
    }
    if (!calls.count)
        return;
    ranking_restore_order(&calls);
    text_section(out, "Policy calls");
    for (size_t i = 0; i < calls.count; i++) {
        const struct report_call *call = calls.items[i].item;

        write_call(report, call, out);
        left_out -= call->count;
    }
    text_more(out, left_out, "call");
    if (probes)
        text_line(out, "  and %s from inside libraries, such as libnuma's start-up probe",
                  phrase_count(probes, "call").text);
}
