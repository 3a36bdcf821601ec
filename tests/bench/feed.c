/*
 * feed SHAPE: gives the collector the batches of a large machine, from each CPU in turn, and prints
 * how many faults it takes in a second of CPU time. Making the batches is not counted.
 */
#include <err.h>
#include <stdio.h>
#include <string.h>

#include "../unit/script.h"
#include "analysis/analysis.h"
#include "capture/sequencer.h"
#include "symbols/symbols.h"
#include "util/clock.h"
#include "util/table.h"

#define CPUS 256
#define PROCESSES 200
#define PAGES_PER_THREAD (UINT64_C(1) << 18)
#define PAGES_IN_BOUND_BATCH 512
#define NANOSECONDS_PER_FAULT 40
/* The default ring of such a machine wakes the collector after about this many turns. */
#define TURNS_PER_ROUND 8
#define SCATTERING_STRIDE 40503

enum shape {
    SHAPE_BOUND,
    SHAPE_INTERLEAVED,
    SHAPE_RANDOM,
    SHAPE_END
};

static struct script_thread threads[CPUS];
static struct script_mapping mappings[CPUS];
static struct pages_event batches[TURNS_PER_ROUND * CPUS];
static struct analysis *analysis;
static struct symbols *symbols;

static void collect(void *unused, const struct event *event)
{
    (void)unused;
    if (!event_is_valid(event))
        errx(1, "an event is malformed");
    symbols_observe(symbols, event);
    analysis_apply(analysis, event);
}

static void start_threads(struct script *script, enum shape shape)
{
    for (int cpu = 0; cpu < CPUS; cpu++) {
        threads[cpu] = cpu < PROCESSES ? script_run(script, "/usr/bin/rank")
                                       : script_spawn_thread(&threads[cpu - PROCESSES]);
        mappings[cpu] = script_mmap(&threads[cpu], PAGES_PER_THREAD);
        if (shape == SHAPE_INTERLEAVED)
            script_mbind(&threads[cpu], &mappings[cpu], MODE_INTERLEAVE, NODE(4) - 1, 0);
        else
            script_mbind(&threads[cpu], &mappings[cpu], MODE_BIND, NODE(0), 0);
    }
}

static uint64_t pages_in_batch(enum shape shape)
{
    return shape == SHAPE_BOUND ? PAGES_IN_BOUND_BATCH : WIRE_BATCH_RUNS;
}

static void make_batch(struct pages_event *batch, enum shape shape, int cpu, uint64_t done,
                       uint64_t time)
{
    const struct vma_facts *vma = &mappings[cpu].vma;

    *batch = (struct pages_event){
        .head = {EVENT_PAGES, .time = time, .task = threads[cpu].id, .space = threads[cpu].space},
        .vma = *vma,
        .reason = REASON_NONE,
        .slot = (uint16_t)(cpu * WIRE_SLOTS_PER_CPU),
        .run_count = shape == SHAPE_BOUND ? 1 : WIRE_BATCH_RUNS,
    };
    batch->vma.flags |= VMA_HAS_POLICY;
    batch->head.size =
        (uint32_t)(offsetof(struct pages_event, runs) + batch->run_count * sizeof(batch->runs[0]));
    for (uint64_t i = 0; i < batch->run_count; i++) {
        uint64_t index = (done + i) * (shape == SHAPE_RANDOM ? SCATTERING_STRIDE : 1);

        index %= PAGES_PER_THREAD;
        batch->runs[i] = (struct page_run){
            .page = (vma->start >> SCRIPT_PAGE_SHIFT) + index,
            .count = shape == SHAPE_BOUND ? PAGES_IN_BOUND_BATCH : 1,
            .node = shape == SHAPE_INTERLEAVED ? (vma->pgoff + index) % 4 : 0,
            .flags = RUN_ANONYMOUS,
        };
    }
}

/* Returns the nanoseconds that the collector has taken. */
static uint64_t feed(enum shape shape, uint64_t now)
{
    struct sequencer *sequencer = sequencer_new((size_t)CPUS * WIRE_SLOTS_PER_CPU);
    uint64_t pages = pages_in_batch(shape), turn_time = CPUS * pages * NANOSECONDS_PER_FAULT;
    uint64_t spent = 0;

    for (uint64_t done = 0; done < PAGES_PER_THREAD;) {
        /* A batch has the time of its first page, so they arrive in no order. */
        for (int turn = 0; turn < TURNS_PER_ROUND; turn++, done += pages, now += turn_time)
            for (int cpu = 0; cpu < CPUS; cpu++)
                make_batch(&batches[turn * CPUS + cpu], shape, cpu, done,
                           now + hash_number(now + (uint64_t)cpu) % turn_time);
        uint64_t began = clock_time(CLOCK_THREAD_CPUTIME_ID);

        for (size_t i = 0; i < ARRAY_SIZE(batches); i++)
            sequencer_add(sequencer, &batches[i].head);
        for (int rounds = done < PAGES_PER_THREAD ? 1 : 2; rounds; rounds--)
            sequencer_end_round(sequencer, now, (struct event_sink){collect, NULL});
        spent += clock_time(CLOCK_THREAD_CPUTIME_ID) - began;
    }
    sequencer_free(sequencer);
    return spent;
}

static void check_result(void)
{
    struct report report;
    uint64_t bytes = 0;

    analysis_report_policy(analysis, NO_SITES, &report);
    vector_for_each (region, &report.regions)
        bytes += node_bytes_total(&region->bytes);
    if (bytes != CPUS * PAGES_PER_THREAD << SCRIPT_PAGE_SHIFT || report.findings.count)
        errx(1, "the collector has not taken every page as placed rightly");
    report_free(&report);
}

int main(int argc, char **argv)
{
    static const char *const names[SHAPE_END] = {"bound", "interleaved", "random"};
    enum shape shape = 0;
    struct script script;

    while (argc == 2 && shape < SHAPE_END && strcmp(argv[1], names[shape]) != 0)
        shape++;
    if (argc != 2 || shape == SHAPE_END)
        errx(2, "usage: feed bound|interleaved|random");
    analysis = analysis_new();
    symbols = symbols_new();
    script_begin(&script, (struct event_sink){collect, NULL}, HOOKS_FENTRY);
    start_threads(&script, shape);
    uint64_t spent = feed(shape, script.now + 1);

    check_result();
    printf("%.0f\n", (double)(CPUS * PAGES_PER_THREAD) / (double)spent * 1e9);
    return 0;
}
