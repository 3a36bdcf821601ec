#include "locality/survey.h"

#include "locality/nearness.h"
#include "locality/neighbours.h"
#include "util/order.h"

/* Shared pages are "all on one node" from this share on. */
#define LEAST_CONCENTRATION 0.75

/* By lot within a page, so that neighbours there are not neighbours in time as well. */
static int compare_places(const void *left, const void *right)
{
    const struct use *a = ((const struct point *)left)->use,
                     *b = ((const struct point *)right)->use;

    if (a->memory != b->memory)
        return COMPARE(a->memory, b->memory);
    return a->position != b->position ? COMPARE(a->position, b->position) : COMPARE(a->lot, b->lot);
}

static int compare_times_in_thread(const void *left, const void *right)
{
    const struct use *a = ((const struct point *)left)->use,
                     *b = ((const struct point *)right)->use;

    if (a->thread != b->thread)
        return COMPARE((uintptr_t)a->thread, (uintptr_t)b->thread);
    return a->time != b->time ? COMPARE(a->time, b->time) : COMPARE(a->lot, b->lot);
}

/* A thread that was held up, as by a hypervisor, has not come back to its page: it never left. */
static void find_stays(struct survey *survey)
{
    SORT(&survey->points, compare_times_in_thread);
    for (size_t i = 1; i < survey->points.count; i++) {
        const struct use *before = survey->points.items[i - 1].use;
        struct point *point = &survey->points.items[i];

        point->has_stayed = point->use->thread == before->thread &&
                            point->use->memory == before->memory &&
                            point->use->position == before->position;
    }
}

static bool shared_pages_are_on_one_node(struct point_run run)
{
    struct node_bytes homes = {0};

    vector_for_each (point, &run)
        if (point->is_shared && !point->is_hot && point->use->placer != PLACED_BY_BALANCING)
            node_bytes_add(&homes, point->use->memory_node, 1);
    double most = (double)node_bytes_on(&homes, node_bytes_largest(&homes));
    bool are_on_one = most >= LEAST_CONCENTRATION * (double)node_bytes_total(&homes);

    vector_free(&homes);
    return are_on_one;
}

static enum locality_cause cause_of(const struct machine *machine, const struct point *point,
                                    bool is_concentrated)
{
    const struct use *use = point->use;

    if (!point_is_remote(point))
        return LOCALITY_LOCAL;
    if (use->is_library)
        return LOCALITY_LIBRARY;
    if (use->placer == PLACED_BY_INTERLEAVE)
        return LOCALITY_INTERLEAVED;
    if (use->placer != PLACED_BY_SHORTAGE && !nodemask_has(&machine->with_cpus, use->memory_node))
        return LOCALITY_CPULESS_NODE;
    if (detour(machine, use->cpu_node, use->memory_node) <= 0)
        return LOCALITY_NO_NEARER_MEMORY;
    if (point->is_hot)
        return LOCALITY_FITS_CACHE;
    if (use->placer == PLACED_BY_SHORTAGE && !point->is_shared && !point->is_split)
        return LOCALITY_NODE_SHORT;
    if (use->placer >= PLACED_BY_POLICY)
        return LOCALITY_BOUND_AWAY;
    if (point->is_shared)
        return is_concentrated && use->placer != PLACED_BY_BALANCING ? LOCALITY_SHARED_BY_NODES
                                                                     : LOCALITY_SHARED_AND_SPREAD;
    return point->is_split ? LOCALITY_HUGE_PAGE_SHARED : cause_by_toucher(use);
}

static void count_by_process(const struct survey *survey)
{
    vector_for_each (use, &survey->uses) {
        (*use)->thread->process->samples++;
        (*use)->thread->process->resolved += (*use)->memory_node != NO_NODE;
    }
}

void survey_conduct(struct survey *survey)
{
    count_by_process(survey);
    vector_for_each (use, &survey->uses)
        if ((*use)->memory_node != NO_NODE)
            vector_append(&survey->points)->use = *use;
    find_stays(survey);
    SORT(&survey->points, compare_places);
    vector_for_each (point, &survey->points) {
        if (point == survey->points.items || point[-1].use->memory != point->use->memory)
            vector_append(&survey->runs)->items = point;
        survey->runs.items[survey->runs.count - 1].count++;
    }
    vector_for_each (run, &survey->runs) {
        neighbours_compare(survey->model, *run);
        bool is_concentrated = shared_pages_are_on_one_node(*run);

        vector_for_each (point, run)
            point->cause = cause_of(&survey->model->machine, point, is_concentrated);
    }
}

void survey_free(struct survey *survey)
{
    vector_free(&survey->uses);
    vector_free(&survey->points);
    vector_free(&survey->runs);
}
