#include "output/metrics/metrics.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "event/decode.h"
#include "event/losses.h"
#include "output/metrics/format.h"
#include "output/metrics/present.h"
#include "output/metrics/workloads.h"
#include "output/phrases.h"
#include "util/table.h"
#include "util/version.h"

/* The pairs of nodes that have been given a series. Its pages cost nothing until they are used. */
struct node_pairs {
    uint8_t bits[MAX_NODES][MAX_NODES / 8];
};

struct metrics_memory {
    uint64_t divergences;
    size_t route_count;
    size_t sampled_count;
    struct node_pairs sampled;
    struct node_pairs routes[REASON_END];
};

struct metrics metrics_begin(size_t max_series)
{
    return (struct metrics){max_series, xmap_shared(sizeof(struct metrics_memory))};
}

/* These start at 0, since rate() cannot see the first step of a series that appears late. */
static bool is_usual_result(int error)
{
    return error == 0 || error == EINVAL || error == EPERM || error == EFAULT || error == EIO ||
           error == ENOMEM;
}

static void write_calls(const struct report *report, FILE *out)
{
    struct metric_family family = metric_family(out, "numatrace_policy_calls_total",
                                                "Memory-policy system calls, by their result.");

    for (int call = 0; call < CALL_END; call++) {
        for (int error = 0; error < CALL_ERRORS; error++) {
            uint64_t count = report->calls_by_error[call][error];
            struct phrase result = error ? phrase_error(error) : phrase("ok");

            if (count || is_usual_result(error))
                metric_sample(family, count, "call=\"%s\",result=\"%s\"", policy_call_name(call),
                              error == CALL_ERRORS - 1 ? "other" : result.text);
        }
    }
}

/* Reasons that have no name of their own share one, and must then share a series. */
static enum move_reason first_of_name(enum move_reason reason)
{
    enum move_reason first = 0;

    while (strcmp(move_reason_name(first), move_reason_name(reason)) != 0)
        first++;
    return first;
}

struct route_series {
    struct route_key {
        int reason, from, to;
    } key;
    uint64_t pages;
};

/* A pair keeps its series, or its place in the overflow, for good: so neither ever shrinks. */
static bool has_series(struct node_pairs *pairs, size_t *count, size_t max_series, int from, int to)
{
    if (MIN(from, to) < 0 || MAX(from, to) >= MAX_NODES)
        return false;
    uint8_t *byte = &pairs->bits[from][to / 8], bit = 1U << to % 8;

    if (!(*byte & bit) && *count < max_series) {
        *byte |= bit;
        ++*count;
    }
    return *byte & bit;
}

static void add_to_route(struct table *routes, struct route_key key, uint64_t pages)
{
    uint64_t hash = hash_bytes(&key, sizeof(key));
    struct route_series *series = table_find(routes, hash, &key, sizeof(key));

    if (series)
        series->pages += pages;
    else
        table_add(routes, hash, xmemdup(&(struct route_series){key, pages}, sizeof(*series)));
}

static void write_migrated_bytes(struct metrics *metrics, const struct report *report, FILE *out)
{
    struct metric_family family =
        metric_family(out, "numatrace_migrated_bytes_total", "Memory that changed node.");
    uint64_t overflow[REASON_END] = {0};
    unsigned shift = report->machine.page_shift;
    struct metrics_memory *memory = metrics->memory;
    struct table routes = {0};

    vector_for_each (flow, &report->flows) {
        struct route_key key = {first_of_name(flow->reason), flow->route.from, flow->route.to};

        if (has_series(&memory->routes[key.reason], &memory->route_count, metrics->max_series,
                       key.from, key.to))
            add_to_route(&routes, key, flow->route.pages);
        else
            overflow[key.reason] += flow->route.pages;
    }
    table_for_each (struct route_series, series, &routes) {
        metric_sample(family, series->pages << shift,
                      "reason=\"%s\",from_node=\"%d\",to_node=\"%d\"",
                      move_reason_name(series->key.reason), series->key.from, series->key.to);
        free(series);
    }
    table_free(&routes);
    for (int reason = 0; reason < REASON_END; reason++)
        if (overflow[reason])
            metric_sample(family, overflow[reason] << shift,
                          "reason=\"%s\",from_node=\"%s\",to_node=\"%s\"", move_reason_name(reason),
                          METRICS_OVERFLOW, METRICS_OVERFLOW);
}

static void write_migration_failures(const struct report *report, FILE *out)
{
    struct metric_family family = metric_family(out, "numatrace_migration_failures_total",
                                                "Pages that the kernel tried and failed to move.");
    uint64_t failures[REASON_END] = {0};

    vector_for_each (migration, &report->migrations)
        failures[first_of_name(migration->reason)] += migration->failures;
    for (enum move_reason reason = 0; reason < REASON_END; reason++)
        if (first_of_name(reason) == reason)
            metric_sample(family, failures[reason], "reason=\"%s\"", move_reason_name(reason));
}

static void write_samples(struct metrics *metrics, const struct report_locality *locality,
                          FILE *out)
{
    uint64_t overflow = 0;

    metric_single(out, "numatrace_sample_rate_hertz",
                  "Samples a second on each CPU; 0 if there are none.", locality->rate);
    metric_single(out, "numatrace_samples_total", "Times that a traced thread was found running.",
                  locality->ever.samples);
    struct metric_family family =
        metric_family(out, "numatrace_memory_samples_total", "Samples that found a page in use.");

    vector_for_each (cell, &locality->ever.matrix) {
        int from = cell->cpu_node, to = cell->memory_node;

        if (has_series(&metrics->memory->sampled, &metrics->memory->sampled_count,
                       metrics->max_series, from, to))
            metric_sample(family, cell->samples,
                          "cpu_node=\"%d\",memory_node=\"%d\",locality=\"%s\"", from, to,
                          from == to ? "local" : "remote");
        else
            overflow += cell->samples;
    }
    if (overflow)
        metric_sample(family, overflow, "cpu_node=\"%s\",memory_node=\"%s\",locality=\"%s\"",
                      METRICS_OVERFLOW, METRICS_OVERFLOW, METRICS_OVERFLOW);
}

static void write_evidence(struct metrics *metrics, const struct report *report, FILE *out)
{
    /* A report includes disagreements that are still open, and the next event may settle one. */
    metrics->memory->divergences = MAX(metrics->memory->divergences, report->divergences);
    metric_sample(metric_family(out, "numatrace_build_info", "The version and the hook set."), 1,
                  "version=\"%s\",hooks=\"%s\"", NUMATRACE_VERSION, hook_set_name(report->hooks));
    metric_single(out, "numatrace_events_total", "Events that were judged.", report->events);
    metric_single(out, "numatrace_lost_events_total", "Events that were lost.",
                  report->lost_events);
    struct metric_family losses =
        metric_family(out, "numatrace_lost_events_by_kind_total", "Events that were lost, by how.");

    for (enum loss_kind kind = LOSS_RING_FULL; kind < LOSS_KIND_END; kind++)
        metric_sample(losses, report->lost_by_kind[kind], "kind=\"%s\"", loss_name(kind));
    metric_single(out, "numatrace_divergences_total",
                  "Times that the kernel and the reference engine disagreed.",
                  metrics->memory->divergences);
}

static void write_exporter(const struct exporter_state *state, FILE *out)
{
    metric_single(out, "numatrace_scanning", "1 while resident pages are still being read.",
                  state->scanning);
    metric_single(out, "numatrace_rules_last_reload_successful",
                  "0 if the last SIGHUP could not load the rules.", !state->reload_failed);
    if (state->should_record)
        metric_single(out, "numatrace_recording_active", "0 while the recording cannot be written.",
                      state->is_recording);
    metric_seconds(out, "numatrace_report_duration_seconds",
                   "Time that it took to judge the memory for these metrics.", state->report_time);
    if (state->kernel_time)
        metric_seconds(out, "numatrace_bpf_run_seconds_total", "Time in the BPF programs.",
                       state->kernel_time);
    metric_seconds(out, "process_cpu_seconds_total", "User and system time of numatrace.",
                   state->cpu_time);
    metric_single(out, "process_resident_memory_bytes", "Resident memory of numatrace.",
                  state->resident_bytes);
    metric_seconds(out, "process_start_time_seconds", "When serving began, since 1970.",
                   state->start_time);
}

void metrics_write(struct metrics *metrics, const struct report *report,
                   const struct exporter_state *state, FILE *out)
{
    metrics_write_workloads(report, metrics->max_series, out);
    metrics_write_present(report, out);
    write_calls(report, out);
    write_migrated_bytes(metrics, report, out);
    write_migration_failures(report, out);
    write_samples(metrics, &report->locality, out);
    write_evidence(metrics, report, out);
    write_exporter(state, out);
}

void metrics_free(struct metrics *metrics)
{
    munmap(metrics->memory, sizeof(*metrics->memory));
}
