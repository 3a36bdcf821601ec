#include "locality/neighbours.h"

#include <sys/param.h>

#include "util/clock.h"
#include "util/order.h"

#define NEIGHBOURS_EACH_SIDE 8
#define LEAST_SHARE_OF_OTHERS 0.2
#define WIDE_REACH 48
#define LEAST_SHARE_OF_QUIETER_NODES 0.1
/* Chance puts a few samples on one page of any memory. */
#define LEAST_HOT_SAMPLES 4
#define CLOSEST_PAIRS 24
/* Of the pairs that would be of two nodes if the pages were shared. */
#define LEAST_SHARE_OF_PAIRS 0.4
/* Within this time, a thread may simply not have moved on. */
#define LONGEST_VISIT (NANOSECONDS_PER_SECOND / 10)
#define LEAST_VISITS 10
#define LEAST_COMPANIONS 8
#define MOST_COMPANIONS 32
#define GAPS_EACH_SIDE 4
/* In usual gaps. Beyond that lies memory that nobody uses. */
#define LONGEST_REACH 4
#define GAP_OF_LONE_PAGE 8

struct company {
    size_t count;
    size_t others;
    size_t own_elsewhere; /* of its own thread, on another node */
    bool took_over;       /* all of the others came before, or all came after */
};

struct pair {
    uint64_t gap;
    double expected;
    bool is_apart;
};

static bool are_apart(const struct use *a, const struct use *b)
{
    return a->thread != b->thread && a->cpu_node != b->cpu_node;
}

static struct company company_of(const struct use *use, struct point_run among, size_t stride)
{
    uint64_t first[2] = {use->time, UINT64_MAX}, last[2] = {use->time, 0};
    struct company company = {0};

    for (size_t i = 0; i < among.count; i += stride) {
        const struct use *other = among.items[i].use;
        bool is_apart = are_apart(use, other);

        company.count += other != use;
        company.others += is_apart;
        company.own_elsewhere += !is_apart && other->cpu_node != use->cpu_node;
        first[is_apart] = MIN(first[is_apart], other->time);
        last[is_apart] = MAX(last[is_apart], other->time);
    }
    company.took_over = last[0] < first[1] || last[1] < first[0];
    return company;
}

static double share_of_others(struct company company)
{
    return company.took_over ? 0 : (double)company.others / (double)MAX(company.count, 1);
}

static bool has_mixed_company(const struct point *point)
{
    return point->others >= LEAST_SHARE_OF_OTHERS;
}

/* The points from `first` on that are in its page, or its huge page of that order. */
static struct point_run block_at(struct point_run run, size_t first, unsigned order)
{
    size_t end = first + 1;

    while (end < run.count &&
           run.items[end].use->position >> order == run.items[first].use->position >> order)
        end++;
    return (struct point_run){run.items + first, end - first};
}

/* A page stays in the cache if it is used more often than each of a cacheful would be. */
static void find_hot_pages(const struct model *model, struct point_run run)
{
    for (size_t first = 0; first < run.count;) {
        struct point_run page = block_at(run, first, 0);
        uint64_t all = MAX(page.items->use->thread->process->resolved, run.count);

        vector_for_each (point, &page)
            point->is_hot = page.count >= LEAST_HOT_SAMPLES &&
                            page.count * model_page(model, CACHE_BYTES) > 2 * all;
        first += page.count;
    }
}

static void find_others(struct point_run run)
{
    for (size_t i = 0; i < run.count; i++) {
        size_t first = i - MIN(i, NEIGHBOURS_EACH_SIDE);
        struct point_run near = {run.items + first,
                                 MIN(i + NEIGHBOURS_EACH_SIDE + 1, run.count) - first};
        struct company company = company_of(run.items[i].use, near, 1);
        size_t at_other_times = company.own_elsewhere + (company.took_over ? company.others : 0);

        run.items[i].others = (float)share_of_others(company);
        run.items[i].overlap = (float)near.count / (float)(near.count - at_other_times);
    }
}

static int compare_gaps(const void *left, const void *right)
{
    return COMPARE(((const struct pair *)left)->gap, ((const struct pair *)right)->gap);
}

static uint64_t length_of_visit(struct point_run run)
{
    uint64_t first = UINT64_MAX, last = 0;

    vector_for_each (point, &run) {
        first = MIN(first, point->use->time);
        last = MAX(last, point->use->time);
    }
    return MIN((last - first) / LEAST_VISITS, LONGEST_VISIT);
}

static bool are_one_visit(const struct use *a, const struct use *b, uint64_t visit)
{
    return a->thread == b->thread && MAX(a->time, b->time) - MIN(a->time, b->time) < visit;
}

/* Threads that divide memory in small parts have mixed company too, but not at close range. */
static bool closest_pairs_are_mixed(struct point_run run)
{
    VECTOR(struct pair) pairs = {0};
    uint64_t visit = length_of_visit(run);
    double expected = 0, apart = 0;

    for (const struct point *a = run.items, *b = a + 1; b < run.items + run.count; a = b++)
        if ((has_mixed_company(a) || has_mixed_company(b)) && !a->is_hot && !b->is_hot &&
            !are_one_visit(a->use, b->use, visit))
            *vector_append(&pairs) =
                (struct pair){b->use->position - a->use->position, (a->others + b->others) / 2,
                              are_apart(a->use, b->use)};
    SORT(&pairs, compare_gaps);
    for (size_t i = 0; i < pairs.count && (i < CLOSEST_PAIRS || !pairs.items[i].gap); i++) {
        expected += pairs.items[i].expected;
        apart += pairs.items[i].is_apart;
    }
    vector_free(&pairs);
    return apart > 0 && apart >= LEAST_SHARE_OF_PAIRS * expected;
}

static bool has_others_on_both_sides(struct point_run run, size_t index)
{
    size_t before = MIN(index, WIDE_REACH), after = MIN(run.count - index - 1, WIDE_REACH);
    struct point *point = &run.items[index];

    return company_of(point->use, (struct point_run){point - before, before}, 1).others &&
           company_of(point->use, (struct point_run){point + 1, after}, 1).others &&
           !company_of(point->use, (struct point_run){point - before, before + 1 + after}, 1)
                .took_over;
}

/* Where one node is much the busier, many of its samples have no other among their neighbours. */
static void find_unevenly_shared_pages(struct point_run run)
{
    VECTOR(struct point *) enclosed = {0};
    struct node_bytes users = {0};

    for (size_t i = 0; i < run.count; i++) {
        if (run.items[i].is_hot || !has_others_on_both_sides(run, i))
            continue;
        *vector_append(&enclosed) = &run.items[i];
        node_bytes_add(&users, run.items[i].use->cpu_node, 1);
    }
    uint64_t of_others = enclosed.count - node_bytes_on(&users, node_bytes_largest(&users));

    if ((double)of_others >= LEAST_SHARE_OF_QUIETER_NODES * (double)enclosed.count)
        vector_for_each (point, &enclosed)
            (*point)->is_shared = true;
    vector_free(&enclosed);
    vector_free(&users);
}

static void find_shared_pages(struct point_run run)
{
    bool is_shared = closest_pairs_are_mixed(run);
    struct node_bytes users = {0};

    vector_for_each (point, &run)
        point->is_shared = has_mixed_company(point) && (is_shared || point->is_hot);
    if (is_shared)
        find_unevenly_shared_pages(run);
    vector_for_each (point, &run)
        if (point->is_shared)
            node_bytes_add(&users, point->use->cpu_node, 1);
    vector_for_each (point, &run)
        point->main_user_node = (int16_t)node_bytes_largest(&users);
    vector_free(&users);
}

static bool is_part_of_huge_page(const struct model *model, const struct point *point)
{
    return point->use->order >= model->machine.pmd_order && !point->is_shared;
}

/* Huge pages with too few samples to speak for themselves are judged together. */
static struct company company_in_sparse_pages(const struct model *model, struct point_run run)
{
    struct company pooled = {0};

    for (size_t first = 0; first < run.count;) {
        struct point_run page = block_at(run, first, run.items[first].use->order);

        vector_for_each (point, &page) {
            if (page.count > LEAST_COMPANIONS || !is_part_of_huge_page(model, point) ||
                !has_mixed_company(point))
                continue;
            struct company company = company_of(point->use, page, 1);

            pooled.count += company.count;
            pooled.others += company.others;
        }
        first += page.count;
    }
    return pooled;
}

static void find_split_pages(const struct model *model, struct point_run run)
{
    struct company pooled = company_in_sparse_pages(model, run);

    for (size_t first = 0; first < run.count;) {
        struct point_run page = block_at(run, first, run.items[first].use->order);
        bool is_sparse = page.count <= LEAST_COMPANIONS;

        vector_for_each (point, &page) {
            if (!is_part_of_huge_page(model, point) || (is_sparse && !has_mixed_company(point)))
                continue;
            struct company company =
                is_sparse ? pooled
                          : company_of(point->use, page, howmany(page.count, MOST_COMPANIONS));

            point->is_split = share_of_others(company) >= LEAST_SHARE_OF_OTHERS;
        }
        first += page.count;
    }
}

static int compare_numbers(const void *left, const void *right)
{
    return COMPARE(*(const uint64_t *)left, *(const uint64_t *)right);
}

/* Of the gaps between the pages on either side of the one at `index`. */
static double median_gap(const uint64_t *positions, size_t count, size_t index)
{
    uint64_t gaps[2 * GAPS_EACH_SIDE];
    size_t found = 0;

    for (size_t i = index - MIN(index, GAPS_EACH_SIDE); i + 1 < count && i < index + GAPS_EACH_SIDE;
         i++)
        gaps[found++] = positions[i + 1] - positions[i];
    if (!found)
        return GAP_OF_LONE_PAGE;
    qsort(gaps, found, sizeof(gaps[0]), compare_numbers);
    size_t middle = found / 2;

    return (double)gaps[middle];
}

/* Each sampled page stands for those that are nearer to it than to another. */
static void share_out_pages(const struct model *model, struct point_run run)
{
    VECTOR(uint64_t) positions = {0};

    for (size_t first = 0; first < run.count; first += block_at(run, first, 0).count)
        *vector_append(&positions) = run.items[first].use->position;
    for (size_t i = 0, first = 0; i < positions.count; i++) {
        struct point_run page = block_at(run, first, 0);
        const struct use *use = page.items->use;
        double reach = LONGEST_REACH * median_gap(positions.items, positions.count, i);
        double below = i ? (double)(use->position - positions.items[i - 1]) / 2
                         : (double)(use->page - model_page(model, use->region->start)) + 0.5;
        double above = i + 1 < positions.count
                           ? (double)(positions.items[i + 1] - use->position) / 2
                           : (double)(model_page(model, use->region->end) - use->page) - 0.5;

        vector_for_each (point, &page)
            point->pages = (float)((MIN(below, reach) + MIN(above, reach)) / (double)page.count) *
                           (point->is_shared ? 1 : point->overlap);
        first += page.count;
    }
    vector_free(&positions);
}

void neighbours_compare(const struct model *model, struct point_run run)
{
    find_hot_pages(model, run);
    find_others(run);
    find_shared_pages(run);
    find_split_pages(model, run);
    share_out_pages(model, run);
}
