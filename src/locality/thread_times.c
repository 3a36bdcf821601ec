#include "locality/thread_times.h"

#include <math.h>
#include <sys/param.h>

#include "locality/breakdown.h"
#include "locality/poll.h"
#include "reconcile/page_groups.h"
#include "util/clock.h"
#include "util/order.h"

#define MOST_THREADS 16384
#define COUNT_LASTS (NANOSECONDS_PER_SECOND / 10)
#define LEAST_CPU_TIME (NANOSECONDS_PER_SECOND / 10)
/* Of one reading, so that no sum can wrap: a few years. */
#define MOST_CPU_TIME (UINT64_C(1) << 56)

struct thread_time {
    struct sampled_thread *thread;
    struct usage usage; /* only the two amounts by node, in nanoseconds */
};

static void count_leaf(void *pages, const struct leaf *leaf)
{
    for (const struct page_state *state = leaf->palette; state < leaf->palette + leaf->palette_size;
         state++)
        if (page_is_resident(*state) && state->node != NO_NODE)
            node_bytes_add(pages, state->node, state->pages);
}

/* Without its libraries, which are wherever their first user put them. */
static void count_pages(const struct model *model, const struct space *space,
                        struct node_bytes *pages)
{
    struct page_state state;

    page_tree_visit_leaves(&space->pages, count_leaf, pages);
    for (const struct area *area = area_from(space, 0); area; area = area_next(area)) {
        uint64_t end = model_page(model, area->end);

        if (!area->object || area->object->kind != OBJECT_FILE || !object_is_library(area->object))
            continue;
        for (uint64_t page = model_page(model, area->start), next; page < end; page = next) {
            next = page_tree_run(&space->pages, page, end, &state);
            if (page_is_resident(state) && state.node != NO_NODE && !page_is_anonymous(state))
                node_bytes_add(pages, state.node, page - next);
        }
    }
}

static void time_free(struct thread_time *time, struct roster *roster)
{
    roster_release_thread(roster, time->thread);
    usage_free(&time->usage);
    free(time);
}

static int compare_times(const void *left, const void *right)
{
    return COMPARE(node_bytes_total(&(*(struct thread_time *const *)left)->usage.by_cpu_node),
                   node_bytes_total(&(*(struct thread_time *const *)right)->usage.by_cpu_node));
}

static void drop_idle_half(struct thread_times *times, struct roster *roster)
{
    VECTOR(struct thread_time *) all = {0};

    table_for_each (struct thread_time, time, &times->by_thread)
        *vector_append(&all) = time;
    SORT(&all, compare_times);
    for (size_t i = 0; i < all.count / 2; i++) {
        table_remove(&times->by_thread, all.items[i]->thread->key, all.items[i]);
        time_free(all.items[i], roster);
    }
    vector_free(&all);
}

static struct usage *usage_of(struct thread_times *times, struct sampled_thread *thread)
{
    struct thread_time *time = table_find(&times->by_thread, thread->key, NULL, 0);

    if (!time) {
        time = xmemdup(&(struct thread_time){.thread = RETAIN(thread)}, sizeof(*time));
        table_add(&times->by_thread, thread->key, time);
    }
    return &time->usage;
}

void thread_times_note(struct thread_times *times, struct roster *roster, const struct model *model,
                       const struct task *task, const struct cpu_time_event *event)
{
    uint64_t nanoseconds = MIN(event->nanoseconds, MOST_CPU_TIME);

    if (event->head.cpu_node >= MAX_NODES || task->space->unscanned || task->space->damaged)
        return;
    if (times->counted_space != task->space->id || model->now - times->counted_at > COUNT_LASTS) {
        vector_free(&times->counted_pages);
        count_pages(model, task->space, &times->counted_pages);
        times->counted_space = task->space->id;
        times->counted_at = model->now;
    }
    uint64_t pages = node_bytes_total(&times->counted_pages);

    if (pages <= model_page(model, CACHE_BYTES))
        return;
    if (times->by_thread.count >= MOST_THREADS)
        drop_idle_half(times, roster);
    struct sampled_thread *thread = roster_thread(roster, task);
    struct usage *usage = usage_of(times, thread);

    node_bytes_add(&usage->by_cpu_node, event->head.cpu_node, nanoseconds);
    vector_for_each (share, &times->counted_pages)
        if (share->bytes && share->bytes <= pages)
            node_bytes_add(&usage->by_memory_node, share->node,
                           (uint64_t)((double)share->bytes / (double)pages * (double)nanoseconds));
    roster_release_thread(roster, thread);
}

void thread_times_add(struct thread_times *sum, const struct thread_times *more)
{
    table_for_each (struct thread_time, time, &more->by_thread)
        usage_add(usage_of(sum, time->thread), &time->usage);
}

/* At best each thread uses the pages of its own node, and at worst all pages alike. */
static void estimate(struct usage *usage)
{
    double time = (double)MAX(node_bytes_total(&usage->by_cpu_node), 1);
    double memory = (double)MAX(node_bytes_total(&usage->by_memory_node), 1);
    double best = 0, worst = 0;

    vector_for_each (share, &usage->by_cpu_node) {
        double runs = (double)share->bytes / time;
        double holds = (double)node_bytes_on(&usage->by_memory_node, share->node) / memory;

        best += MIN(runs, holds);
        worst += runs * holds;
    }
    usage->is_known = time >= LEAST_CPU_TIME;
    usage->remote_share = usage->least_share = MAX(1 - best, 0);
    usage->most_share = MAX(1 - worst, usage->least_share);
    usage->mean_distance = NAN;
}

void thread_times_weigh_in(struct usage *sum, const struct usage *process)
{
    double before = (double)node_bytes_total(&sum->by_cpu_node);
    double added = (double)node_bytes_total(&process->by_cpu_node);
    double weight = added / MAX(before + added, 1);

    if (isnan(sum->remote_share))
        sum->least_share = sum->most_share = 0;
    usage_add(sum, process);
    sum->is_known = before + added >= LEAST_CPU_TIME;
    sum->least_share += weight * (process->least_share - sum->least_share);
    sum->most_share += weight * (process->most_share - sum->most_share);
    sum->remote_share = sum->least_share;
    sum->mean_distance = NAN;
}

void thread_times_publish(const struct thread_times *times, const struct model *model,
                          struct report_locality *report)
{
    struct poll places = {0};

    table_for_each (struct thread_time, time, &times->by_thread) {
        const struct sampled_process *process = time->thread->process;
        size_t place = poll_add(&places, process->space, NULL);
        struct locality_task *thread = vector_append(&report->threads);

        *thread = breakdown_thread(model, time->thread);
        node_bytes_add_all(&thread->usage.by_cpu_node, &time->usage.by_cpu_node);
        usage_conclude(&thread->usage, 0);
        if (place == report->processes.count)
            *vector_append(&report->processes) = breakdown_process(model, process);
        usage_add(&report->processes.items[place].usage, &time->usage);
    }
    vector_for_each (process, &report->processes) {
        estimate(&process->usage);
        thread_times_weigh_in(&report->usage, &process->usage);
    }
    breakdown_rank_tasks(report);
    poll_free(&places);
}

void thread_times_free(struct thread_times *times, struct roster *roster)
{
    table_for_each (struct thread_time, time, &times->by_thread)
        time_free(time, roster);
    table_free(&times->by_thread);
    vector_free(&times->counted_pages);
    times->counted_space = 0;
}
