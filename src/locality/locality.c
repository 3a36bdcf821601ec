#include "locality/locality.h"

#include <inttypes.h>
#include <math.h>
#include <sys/param.h>

#include "event/sampling.h"
#include "locality/alternatives.h"
#include "locality/breakdown.h"
#include "locality/cost_findings.h"
#include "locality/findings.h"
#include "locality/period.h"
#include "util/order.h"

/* A program only computes if at most one sample in 20 may have been at memory. */
#define SAMPLES_PER_RARE_USE 20
#define LEAST_SAMPLES_OF_COMPUTING 200

struct locality {
    struct sampling_event status;
    struct node_room room;
    struct roster roster;
    struct period periods[2]; /* the present one, and the one before */
    uint64_t period_length;   /* 0 if the present one never ends */
    uint64_t period_began;
    uint64_t window_began;
    uint64_t now;
    struct usage ever;
};

struct locality *locality_new(void)
{
    return xcalloc(1, sizeof(struct locality));
}

void locality_free(struct locality *locality)
{
    for (size_t i = 0; i < ARRAY_SIZE(locality->periods); i++)
        period_free(&locality->periods[i], &locality->roster);
    roster_free(&locality->roster);
    usage_free(&locality->ever);
    vector_free(&locality->room.cpus);
    vector_free(&locality->room.bytes);
    free(locality);
}

void locality_keep_recent(struct locality *locality, uint64_t length)
{
    locality->period_length = length;
}

void locality_advance(struct locality *locality, uint64_t now)
{
    uint64_t length = locality->period_length;

    locality->now = now = MAX(locality->now, now);
    if (!locality->period_began)
        locality->period_began = locality->window_began = now;
    for (int turns = 0; length && now - locality->period_began >= length; turns++) {
        period_free(&locality->periods[1], &locality->roster);
        locality->periods[1] = locality->periods[0];
        locality->periods[0] = (struct period){0};
        locality->window_began = turns ? now - length : locality->period_began;
        locality->period_began = locality->window_began + length;
    }
}

static void take_sample(struct locality *locality, const struct model *model,
                        const struct sample_event *sample)
{
    struct use use;

    if (!use_of_sample(&use, &locality->roster, model, sample,
                       hash_number(locality->ever.samples + 1)))
        return;
    usage_count(&locality->ever, &model->machine, use.cpu_node, use.memory_node, 1);
    period_add(locality->periods, &locality->roster, &model->machine, &use);
}

static void take_status(struct locality *locality, const struct machine *machine,
                        const struct sampling_event *status)
{
    for (size_t i = 0; status->rate && status->rate == locality->status.rate / 2 &&
                       i < ARRAY_SIZE(locality->periods);
         i++)
        period_halve(&locality->periods[i], &locality->roster, machine);
    locality->status = *status;
}

static void take_node(struct node_room *room, const struct node_event *event)
{
    int node = (int)event->node;

    node_bytes_add(&room->cpus, node, event->cpus - node_bytes_on(&room->cpus, node));
    node_bytes_add(&room->bytes, node, event->bytes - node_bytes_on(&room->bytes, node));
}

static void take_event_of_task(struct locality *locality, const struct model *model,
                               const struct event *event)
{
    const struct task *task = task_find(model, event->task);
    struct period *period = locality->periods;
    const void *body = event;

    if (!task || !task->space || locality->status.state == SAMPLING_OFF)
        return;
    if (event->type == EVENT_CPU_TIME)
        thread_times_note(&period->times, &locality->roster, model, task, body);
    else if (event->type == EVENT_MIGRATION)
        kernel_costs_note_migration(&period->costs, &locality->roster, task, body);
    else
        kernel_costs_note_reclaim(&period->costs, &locality->roster, model, task, body);
}

void locality_apply(struct locality *locality, const struct model *model, const struct event *event)
{
    const void *body = event;

    if (event->type == EVENT_PAGES || !model->machine_event)
        return;
    locality_advance(locality, model->now);
    switch (event->type) {
    case EVENT_SAMPLE:
        take_sample(locality, model, body);
        break;
    case EVENT_SAMPLING:
        take_status(locality, &model->machine, body);
        break;
    case EVENT_NODE:
        take_node(&locality->room, body);
        break;
    case EVENT_CPU_TIME:
    case EVENT_MIGRATION:
    case EVENT_NODE_RECLAIM:
        take_event_of_task(locality, model, event);
        break;
    default:
        break;
    }
}

void locality_save(const struct locality *locality, struct event_sink sink)
{
    struct sampling_event status = locality->status;

    if (status.head.type)
        sink.take(sink.context, &status.head);
    for (int node = 0; node < MAX_NODES; node++) {
        struct node_event event = {{EVENT_NODE, 0, sizeof(event), locality->now, 0, 0},
                                   (uint32_t)node,
                                   (uint32_t)node_bytes_on(&locality->room.cpus, node),
                                   node_bytes_on(&locality->room.bytes, node)};

        if (event.cpus || event.bytes)
            sink.take(sink.context, &event.head);
    }
}

void locality_task_gone(struct locality *locality, const struct task *task)
{
    roster_task_gone(&locality->roster, task);
}

void locality_area_gone(struct locality *locality, const struct model *model,
                        const struct space *space, const struct area *area)
{
    roster_area_gone(&locality->roster, model, space, area);
}

/* The timeline counts a shared page for each process, and the total counts what is long gone. */
static uint64_t peak_bytes(const struct report *report)
{
    uint64_t peak = 0;

    vector_for_each (sample, &report->timeline)
        peak = MAX(peak, node_bytes_total(&sample->bytes));
    return MIN(peak, node_bytes_total(&report->total));
}

static int compare_findings(const void *left, const void *right)
{
    const struct locality_finding *a = left, *b = right;

    return a->weight != b->weight ? COMPARE(b->weight, a->weight) : COMPARE(a->start, b->start);
}

static struct survey survey_of(struct locality *locality, const struct model *model,
                               struct site_source sites)
{
    struct survey survey = {
        .model = model,
        .sites = sites,
        .thinning = MAX(locality->periods[0].thinning, locality->periods[1].thinning),
        .rate = locality->status.rate,
    };

    table_for_each (struct sampled_process, process, &locality->roster.processes)
        process->samples = process->resolved = 0;
    for (size_t i = ARRAY_SIZE(locality->periods); i--;)
        vector_for_each (use, &locality->periods[i].uses)
            if (use_is_drawn(use, survey.thinning))
                *vector_append(&survey.uses) = use;
    survey_conduct(&survey);
    return survey;
}

static void publish_samples(struct locality *locality, struct survey *survey,
                            struct report_locality *out)
{
    uint64_t on_cpuless_nodes = 0;

    findings_make(survey, out);
    vector_for_each (point, &survey->points)
        if (point_is_remote(point))
            out->remote_by_cause[point->cause] += UINT64_C(1) << survey->thinning;
    vector_for_each (share, &out->usage.by_memory_node)
        if (!nodemask_has(&survey->model->machine.with_cpus, share->node))
            on_cpuless_nodes += share->bytes;
    if (out->usage.resolved)
        out->cpuless_share = (double)on_cpuless_nodes / (double)out->usage.resolved;
    alternatives_make(survey, &locality->room, out);
    breakdown_make(survey, out);
}

static char *remark_on(const struct sampling_event *status, const struct report_locality *out)
{
    if (status->state == SAMPLING_OFF)
        return xstrdup("memory use was not sampled");
    if (out->by_threads && !out->usage.is_known)
        return xstrdup(
            "without samples, it takes a busy process with more memory than a cache holds");
    if (out->by_threads || out->usage.is_known)
        return NULL;
    uint64_t in_doubt = out->usage.resolved + out->unresolved_samples + out->kernel_samples;

    if (out->usage.samples >= LEAST_SAMPLES_OF_COMPUTING &&
        in_doubt * SAMPLES_PER_RARE_USE <= out->usage.samples)
        return xasprintf("only %" PRIu64 " of %" PRIu64
                         " samples found a page in use, so placement can hardly matter",
                         out->usage.resolved, out->usage.samples);
    return xasprintf("%" PRIu64 " of %" PRIu64 " samples found a page in use, and it takes %d",
                     out->usage.resolved, out->usage.samples, LEAST_SAMPLES);
}

void locality_publish(struct locality *locality, const struct model *model,
                      struct site_source sites, struct report *report)
{
    struct report_locality *out = &report->locality;
    struct survey survey = survey_of(locality, model, sites);
    struct kernel_costs costs = {0};
    struct thread_times times = {0};

    *out = (struct report_locality){
        .by_threads = locality->status.state > SAMPLING_ON,
        .rate = locality->status.rate,
        .window = locality->period_length ? MAX(locality->now - locality->window_began, 1) : 0,
        .thinning = survey.thinning,
        .dropped_samples = locality->status.dropped,
        .cpuless_share = NAN,
    };
    for (size_t i = 0; i < ARRAY_SIZE(locality->periods); i++) {
        const struct period *period = &locality->periods[i];

        usage_add(&out->usage, &period->usage);
        out->kernel_samples += period->kernel_samples;
        out->unresolved_samples += period->unresolved_samples;
        kernel_costs_add(&costs, &period->costs);
        thread_times_add(&times, &period->times);
    }
    usage_conclude(&out->usage, 0);
    usage_add(&out->ever, &locality->ever);
    cost_findings_make(&costs, &survey, out);
    locality->room.bytes_needed = peak_bytes(report);
    if (out->by_threads)
        thread_times_publish(&times, model, out);
    else
        publish_samples(locality, &survey, out);
    SORT(&out->findings, compare_findings);
    out->remark = remark_on(&locality->status, out);
    for (enum sampling_gap gap = 0; gap < SAMPLING_GAPS; gap++) {
        char *text = sampling_gap_text(&locality->status, gap);

        if (text)
            *vector_append(&report->gaps) = text;
    }
    kernel_costs_free(&costs, &locality->roster);
    thread_times_free(&times, &locality->roster);
    survey_free(&survey);
}
