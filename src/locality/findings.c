#include "locality/findings.h"

#include <sys/param.h>

#include "locality/evidence.h"
#include "locality/footprint.h"
#include "locality/nearness.h"
#include "locality/poll.h"
#include "locality/wording.h"

/* Of the memory use of the processes concerned, each sample weighed by its detour. */
#define LEAST_WEIGHT 0.05
/* Of their CPU time: a program that hardly uses memory does not care where it is. */
#define LEAST_SHARE_OF_TIME 0.01
#define LEAST_BYTES_OF_HUGE_PAGES ((uint64_t)512 << 10)
/* Two threads' parts of any large array meet in one huge page, so one alone must weigh more. */
#define LEAST_WEIGHT_OF_ONE_HUGE_PAGE 0.2
/* A mapping with this share of a group's samples gets a finding of its own. */
#define LEAST_SHARE_APART 0.15
#define LATEST_PART_OF_TIME 5
#define BALANCED_FOR_EACH_REMOTE 10

struct member {
    struct point *point;
    const struct point_run *run;
};

/* Remote points with one cause: of one process, or in memory that one program's processes share. */
struct group {
    enum locality_cause cause;
    VECTOR(struct member) members; /* in the order of the survey */
    uint64_t samples_of_processes;
    uint64_t resolved_of_processes;
};

/* Some of a group's members, and all the samples of their mappings. */
struct part {
    struct evidence evidence;
    uint64_t runs;
    uint64_t resolved;
    uint64_t remote;
    double detours;
    struct footprint footprint;
    /* In the last of the time: its members, and samples of pages that balancing has brought home.
     */
    uint64_t lately_remote;
    uint64_t lately_balanced;
};

typedef VECTOR(struct group) group_list;

static group_list gather(const struct survey *survey, bool of_huge_pages)
{
    struct poll keys = {0};
    group_list groups = {0};

    vector_for_each (run, &survey->runs) {
        vector_for_each (point, run) {
            const struct sampled_process *process = point->use->thread->process;

            if (!locality_cause_is_finding(point->cause) ||
                (point->cause == LOCALITY_HUGE_PAGE_SHARED) != of_huge_pages)
                continue;
            uint64_t owner = point->use->is_private ? process->space : process_family(process);
            size_t place = poll_add(&keys, owner * LOCALITY_CAUSES + point->cause, point->use);
            struct group *group =
                place < groups.count ? &groups.items[place] : vector_append(&groups);

            group->cause = point->cause;
            *vector_append(&group->members) = (struct member){point, run};
        }
    }
    poll_free(&keys);
    return groups;
}

static void count_processes(struct group *group)
{
    struct poll processes = {0};

    vector_for_each (member, &group->members)
        poll_add(&processes, member->point->use->thread->process->space, member->point->use);
    vector_for_each (vote, &processes.votes) {
        group->samples_of_processes += vote->first->thread->process->samples;
        group->resolved_of_processes += vote->first->thread->process->resolved;
    }
    poll_free(&processes);
}

/* How many members, from `first` on, are of its run. */
static size_t stretch_at(const struct group *group, size_t first)
{
    size_t end = first;

    while (end < group->members.count &&
           group->members.items[end].run == group->members.items[first].run)
        end++;
    return end - first;
}

static bool was_brought_home(const struct point *point)
{
    return point->use->placer == PLACED_BY_BALANCING && !point_is_remote(point) &&
           !point->is_shared;
}

static void count_latest(struct part *part, const struct member *members, size_t count)
{
    uint64_t first = UINT64_MAX, last = 0;

    vector_for_each (point, members->run) {
        first = MIN(first, point->use->time);
        last = MAX(last, point->use->time);
    }
    uint64_t lately = last - (last - first) / LATEST_PART_OF_TIME;

    vector_for_each (point, members->run)
        part->lately_balanced += point->use->time >= lately && was_brought_home(point);
    for (size_t i = 0; i < count; i++)
        part->lately_remote += members[i].point->use->time >= lately;
}

static void add_stretch(struct part *part, const struct machine *machine,
                        const struct member *members, size_t count)
{
    const struct point_run *run = members->run;
    bool is_shared = members->point->is_shared;

    part->runs++;
    part->resolved += run->count;
    vector_for_each (point, run) {
        part->remote += point_is_remote(point);
        /* The same pages have local users too, or have had since. */
        if (!point->is_hot &&
            (is_shared ? point->is_shared && !point_is_remote(point) : was_brought_home(point)))
            part->footprint.pages_by_gaps += point->pages;
    }
    count_latest(part, members, count);
    for (size_t i = 0, samples = 0, visits = 0; i < count; i++) {
        const struct use *use = members[i].point->use;

        samples++;
        visits += !members[i].point->has_stayed;
        *vector_append(&part->evidence) = use;
        part->detours += detour(machine, use->cpu_node, use->memory_node);
        if (i + 1 < count && members[i + 1].point->use->position == use->position)
            continue;
        footprint_add_page(&part->footprint, MAX(visits, 1),
                           (double)samples * members[i].point->pages);
        samples = visits = 0;
    }
    footprint_end_mapping(&part->footprint);
}

static bool is_in_one_huge_page(const struct group *group)
{
    const struct use *first = group->members.items[0].point->use;
    const struct use *last = group->members.items[group->members.count - 1].point->use;

    return first->memory == last->memory &&
           first->page >> first->order == last->page >> first->order;
}

/* The group's own cause if it deserves a finding, or else why it does not. */
static enum locality_cause weigh(const struct model *model, const struct group *group)
{
    bool of_huge_pages = group->cause == LOCALITY_HUGE_PAGE_SHARED;
    struct part whole = {0};

    for (size_t first = 0, count; first < group->members.count; first += count) {
        count = stretch_at(group, first);
        add_stretch(&whole, &model->machine, &group->members.items[first], count);
    }
    uint64_t bytes = footprint_bytes(&whole.footprint, model);
    double least_weight =
        of_huge_pages && is_in_one_huge_page(group) ? LEAST_WEIGHT_OF_ONE_HUGE_PAGE : LEAST_WEIGHT;

    vector_free(&whole.evidence);
    if (bytes <= (of_huge_pages ? LEAST_BYTES_OF_HUGE_PAGES : CACHE_BYTES))
        return LOCALITY_FITS_CACHE;
    if (group->members.count < LEAST_FINDING_SAMPLES ||
        group->resolved_of_processes < LEAST_SAMPLES ||
        whole.detours < least_weight * (double)group->resolved_of_processes ||
        whole.detours < LEAST_SHARE_OF_TIME * (double)group->samples_of_processes)
        return LOCALITY_MINOR;
    return group->cause;
}

/* Empties the part. */
static void add_finding(const struct survey *survey, const struct group *group, struct part *part,
                        struct report_locality *report)
{
    struct locality_finding *finding = vector_append(&report->findings);

    *finding = (struct locality_finding){
        .cause = group->cause,
        .regions = part->runs,
        .bytes = footprint_bytes(&part->footprint, survey->model),
        .samples = part->evidence.count << survey->thinning,
        .remote_share = (double)part->remote / (double)part->resolved,
        .share = (double)part->evidence.count / (double)group->resolved_of_processes,
        .weight = part->detours,
    };
    word_remote_use(finding, evidence_describe(&part->evidence, survey, finding));
    if (part->lately_balanced >= BALANCED_FOR_EACH_REMOTE * (part->lately_remote + 1))
        word_mended_by_balancing(finding);
    vector_free(&part->evidence);
}

/* The small mappings make one finding together, or go with the largest if they are too few. */
static void divide_into_findings(const struct survey *survey, const struct group *group,
                                 struct report_locality *report)
{
    double least_apart = MAX(LEAST_SHARE_APART * (double)group->members.count,
                             LEAST_WEIGHT * (double)group->resolved_of_processes);
    size_t largest = 0, in_small_ones = 0;
    struct part rest = {0};

    for (size_t first = 0, count; first < group->members.count; first += count) {
        count = stretch_at(group, first);
        largest = count > stretch_at(group, largest) ? first : largest;
        in_small_ones += (double)count < least_apart ? count : 0;
    }
    for (size_t first = 0, count; first < group->members.count; first += count) {
        struct part own = {0};

        count = stretch_at(group, first);
        bool is_apart = (double)count >= least_apart &&
                        !(first == largest && (double)in_small_ones < least_apart);

        add_stretch(is_apart ? &own : &rest, &survey->model->machine, &group->members.items[first],
                    count);
        if (is_apart)
            add_finding(survey, group, &own, report);
    }
    if (rest.evidence.count)
        add_finding(survey, group, &rest, report);
}

static void judge_groups(struct survey *survey, bool of_huge_pages, struct report_locality *report)
{
    group_list groups = gather(survey, of_huge_pages);

    vector_for_each (group, &groups) {
        count_processes(group);
        enum locality_cause outcome = weigh(survey->model, group);

        if (outcome == group->cause)
            divide_into_findings(survey, group, report);
        else
            vector_for_each (member, &group->members)
                member->point->cause =
                    of_huge_pages ? cause_by_toucher(member->point->use) : outcome;
        vector_free(&group->members);
    }
    vector_free(&groups);
}

/* The one huge page in which two threads' halves meet belongs with the rest of its half. */
void findings_make(struct survey *survey, struct report_locality *report)
{
    judge_groups(survey, true, report);
    judge_groups(survey, false, report);
}
