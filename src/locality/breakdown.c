#include "locality/breakdown.h"

#include <math.h>
#include <sys/param.h>

#include "locality/poll.h"
#include "reconcile/results.h"
#include "util/order.h"

#define MOST_REGIONS 1024
#define MOST_MAPS 16
#define MOST_SITES 256
#define LEAST_SAMPLES_OF_SITE 3

/* The samples that have one key. */
struct sample_class {
    const struct use *first;
    struct usage usage;
};

struct sample_classes {
    VECTOR(struct sample_class) list;
    struct poll places;
};

static void classify(struct sample_classes *classes, const struct survey *survey, uint64_t key,
                     const struct use *use)
{
    size_t place = poll_add(&classes->places, key, use);

    if (place == classes->list.count)
        vector_append(&classes->list)->first = use;
    usage_count(&classes->list.items[place].usage, &survey->model->machine, use->cpu_node,
                use->memory_node, UINT64_C(1) << survey->thinning);
}

static double remote_weight(const struct usage *usage)
{
    if (usage->samples)
        return (double)usage->distance_sum - (double)usage->resolved * OWN_NODE_DISTANCE;
    return isnan(usage->remote_share)
               ? 0
               : usage->remote_share * (double)node_bytes_total(&usage->by_cpu_node);
}

static int compare_usages(const struct usage *a, const struct usage *b)
{
    int order = COMPARE(remote_weight(b), remote_weight(a));

    return order ? order
                 : COMPARE(node_bytes_total(&b->by_cpu_node), node_bytes_total(&a->by_cpu_node));
}

static int compare_classes(const void *left, const void *right)
{
    const struct sample_class *a = left, *b = right;
    int order = compare_usages(&a->usage, &b->usage);

    return order ? order : COMPARE(a->first->time, b->first->time);
}

static int compare_tasks(const void *left, const void *right)
{
    const struct locality_task *a = left, *b = right;
    int order = compare_usages(&a->usage, &b->usage);

    return order ? order : COMPARE(a->task.tid, b->task.tid);
}

/* Keeps the weightiest. */
static void conclude(struct sample_classes *classes, unsigned thinning, size_t most)
{
    poll_free(&classes->places);
    SORT(&classes->list, compare_classes);
    while (classes->list.count > most)
        usage_free(&classes->list.items[--classes->list.count].usage);
    vector_for_each (each, &classes->list)
        usage_conclude(&each->usage, thinning);
}

struct locality_task breakdown_process(const struct model *model,
                                       const struct sampled_process *process)
{
    const struct space *space = space_find(model, process->space);

    return (struct locality_task){
        .task = report_task_of(space ? space->process : process->actor),
        .program = process->program ? xstrdup(process->program) : NULL,
        .is_live = space,
    };
}

struct locality_task breakdown_thread(const struct model *model,
                                      const struct sampled_thread *thread)
{
    bool is_live = thread_is_live(model, thread);

    return (struct locality_task){
        .task = report_task_of(is_live ? task_find(model, thread->task)->actor : thread->actor),
        .is_live = is_live,
    };
}

void breakdown_rank_tasks(struct report_locality *report)
{
    SORT(&report->processes, compare_tasks);
    SORT(&report->threads, compare_tasks);
}

static struct map_column *map_of(const struct survey *survey, const struct sampled_region *region)
{
    const struct model *model = survey->model;
    uint64_t first = model_page(model, region->start),
             count = model_page(model, region->end) - first;
    int16_t nodes[MAP_COLUMNS * MAP_PROBES];

    if (!region_probe(model, region, nodes))
        return NULL;
    struct map_column *map = xcalloc(MAP_COLUMNS, sizeof(*map));

    for (size_t i = 0; i < ARRAY_SIZE(nodes); i++)
        if (nodes[i] != NO_NODE)
            node_bytes_add(&map[i / MAP_PROBES].pages, nodes[i], 1);
    vector_for_each (point, &survey->points)
        if (point->use->region == region)
            node_bytes_add(
                &map[MIN((point->use->page - first) * MAP_COLUMNS / count, MAP_COLUMNS - 1)].users,
                point->use->cpu_node, UINT64_C(1) << survey->thinning);
    return map;
}

static void list_regions(const struct survey *survey, struct report_locality *report)
{
    struct sample_classes regions = {0};
    size_t maps = 0;

    vector_for_each (point, &survey->points)
        classify(&regions, survey, (uintptr_t)point->use->region, point->use);
    conclude(&regions, survey->thinning, MOST_REGIONS);
    vector_for_each (each, &regions.list) {
        const struct sampled_region *region = each->first->region;
        struct map_column *map = maps < MOST_MAPS ? map_of(survey, region) : NULL;

        maps += map != NULL;
        *vector_append(&report->regions) = (struct locality_region){
            .process = report_task_of(region->process->actor),
            .start = region->start,
            .end = region->end,
            .kind = region->kind,
            .path = region->path ? xstrdup(region->path) : NULL,
            .is_live = region_is_live(survey->model, region),
            .usage = each->usage,
            .map = map,
        };
    }
    vector_free(&regions.list);
}

/* A line of source has several instructions, and without line numbers a function has. */
static uint64_t line_key(const struct call_site *site)
{
    uint64_t key = site->file ? site->line : site->function ? 0 : site->offset;

    return hash_with_text(hash_with_text(hash_with_text(key, site->module), site->function),
                          site->file);
}

static int compare_sites(const void *left, const void *right)
{
    return compare_usages(&((const struct locality_site *)left)->usage,
                          &((const struct locality_site *)right)->usage);
}

/* Only the weightiest are looked up, since that reads debug information. */
static void list_sites(const struct survey *survey, struct report_locality *report)
{
    struct sample_classes instructions = {0};
    struct poll lines = {0};

    vector_for_each (point, &survey->points)
        classify(&instructions, survey, point->use->site, point->use);
    conclude(&instructions, survey->thinning, MOST_SITES);
    vector_for_each (each, &instructions.list) {
        if (each->usage.resolved >> survey->thinning < LEAST_SAMPLES_OF_SITE) {
            usage_free(&each->usage);
            continue;
        }
        const struct call_site *site =
            survey->sites.look_up(survey->sites.context, each->first->site);
        size_t place = poll_add(&lines, site ? line_key(site) : 0, each->first);

        if (place == report->sites.count)
            vector_append(&report->sites)->site = site;
        usage_add(&report->sites.items[place].usage, &each->usage);
        usage_free(&each->usage);
    }
    vector_for_each (site, &report->sites)
        usage_conclude(&site->usage, survey->thinning);
    SORT(&report->sites, compare_sites);
    vector_free(&instructions.list);
    poll_free(&lines);
}

static void list_tasks(const struct survey *survey, struct report_locality *report)
{
    struct sample_classes processes = {0}, threads = {0};

    vector_for_each (use, &survey->uses) {
        classify(&processes, survey, (*use)->thread->process->space, *use);
        classify(&threads, survey, (uintptr_t)(*use)->thread, *use);
    }
    conclude(&processes, survey->thinning, SIZE_MAX);
    conclude(&threads, survey->thinning, SIZE_MAX);
    vector_for_each (each, &processes.list) {
        struct locality_task *process = vector_append(&report->processes);

        *process = breakdown_process(survey->model, each->first->thread->process);
        process->usage = each->usage;
    }
    vector_for_each (each, &threads.list) {
        struct locality_task *thread = vector_append(&report->threads);

        *thread = breakdown_thread(survey->model, each->first->thread);
        thread->usage = each->usage;
    }
    vector_free(&processes.list);
    vector_free(&threads.list);
}

void breakdown_make(const struct survey *survey, struct report_locality *report)
{
    list_tasks(survey, report);
    list_regions(survey, report);
    list_sites(survey, report);
}
