/* From samples to shares, findings and alternatives. */
#include <math.h>
#include <sys/param.h>

#include "analysis_fixture.h"
#include "event/encode.h"
#include "locality/limits.h"
#include "locality/period.h"
#include "util/clock.h"

#define RATE 1000
#define SAMPLES 600
#define SIZE (64 * PAGES_PER_MIB)
#define HUGE_ORDER 9
#define HUGE_PAGES (UINT64_C(1) << HUGE_ORDER)

/* What a thread uses: the first `chunk` pages of every `stride`, or with 0 all of them. */
struct habit {
    const struct script_thread *thread;
    const struct script_mapping *mapping;
    uint64_t first;
    uint64_t count;
    uint64_t chunk;
    uint64_t stride;
    uint32_t flags;
};

#define HABIT(...) ((struct habit){.thread = __VA_ARGS__})

static const struct report_locality *const locality = &report.locality;
static struct script_thread near, far;
static uint64_t dice;

static void set_sampling(enum sampling_state sampling, unsigned rate)
{
    struct sampling_event event = {.state = sampling, .rate = rate};

    script_send(&script, NULL, EVENT_SAMPLING, &event, sizeof(event));
}

static void set_room(int node, uint32_t cpus, uint64_t bytes)
{
    struct node_event event = {.node = (uint32_t)node, .cpus = cpus, .bytes = bytes};

    script_send(&script, NULL, EVENT_NODE, &event, sizeof(event));
}

static void set_distance(int distance)
{
    uint8_t distances[4][4];

    for (int from = 0; from < 4; from++)
        for (int to = 0; to < 4; to++)
            distances[from][to] = (uint8_t)(from == to ? 10 : distance);
    struct machine machine = script.machine;

    machine.distances = distances[0];
    struct machine_event *event = machine_event_new(&machine, HOOKS_FENTRY, script.now);

    analysis_apply(analysis, &event->head);
    free(event);
}

/* The main thread `near` runs on node 0, and `far` on node 1. */
static int begin_sampling(void **state)
{
    begin_trace(state);
    set_sampling(SAMPLING_ON, RATE);
    set_room(0, 1, 1024 * MIB);
    set_room(1, 1, 1024 * MIB);
    near = script_run(&script, "/bin/solver");
    far = script_spawn_thread(&near);
    far.cpu_node = 1;
    /* Far from where the analysis starts its own dice. */
    dice = UINT32_MAX;
    return 0;
}

#define SAMPLING_TEST(name) cmocka_unit_test_setup_teardown(name, begin_sampling, end_trace)

static void sample(struct habit habit)
{
    uint64_t page = hash_number(++dice) % (habit.count ? habit.count : SIZE);

    if (habit.chunk)
        page = page / habit.stride * habit.stride + hash_number(++dice) % habit.chunk;
    struct sample_event event = {.address = habit.mapping->vma.start +
                                            ((habit.first + page) << SCRIPT_PAGE_SHIFT),
                                 .flags = habit.flags};

    script_send(&script, habit.thread, EVENT_SAMPLE, &event, sizeof(event));
}

/* `second` may have no thread. */
static void run_for(int samples, struct habit first, struct habit second)
{
    for (int i = 0; i < samples; i++) {
        script.now += NANOSECONDS_PER_SECOND / RATE;
        sample(first);
        if (second.thread)
            sample(second);
    }
}

static void run_alone(struct habit habit)
{
    run_for(SAMPLES, habit, HABIT(NULL));
}

static void run_on_halves(const struct script_mapping *mapping, int samples)
{
    run_for(samples, HABIT(&near, mapping, 0, SIZE / 2), HABIT(&far, mapping, SIZE / 2, SIZE / 2));
}

static struct script_mapping touched_by(const struct script_thread *thread, int node)
{
    struct script_mapping mapping = script_mmap(thread, SIZE);

    script_write(thread, &mapping, node);
    return mapping;
}

static void assert_near(double value, double expected, double tolerance)
{
    if (!(fabs(value - expected) <= tolerance))
        fail_msg("%g is not within %g of %g", value, tolerance, expected);
}

static void expect_findings(size_t count)
{
    take_report();
    for (size_t i = 0; locality->findings.count != count && i < locality->findings.count; i++)
        print_error("found %s\n", locality_cause_name(locality->findings.items[i].cause));
    assert_int_equal(locality->findings.count, count);
}

static const struct locality_finding *expect_cause(enum locality_cause cause, double mebibytes)
{
    expect_findings(1);
    const struct locality_finding *finding = locality->findings.items;

    assert_string_equal(locality_cause_name(finding->cause), locality_cause_name(cause));
    assert_near((double)finding->bytes / MIB, mebibytes, mebibytes / 6);
    assert_true(strlen(finding->message) && strlen(finding->fix));
    return finding;
}

static void expect_excuse(enum locality_cause cause)
{
    expect_findings(0);
    assert_true(locality->usage.remote);
    assert_int_equal(locality->remote_by_cause[cause], locality->usage.remote);
}

static const struct locality_alternative *alternative(const char *kind)
{
    vector_for_each (each, &locality->alternatives)
        if (strcmp(each->kind, kind) == 0)
            return each;
    return NULL;
}

static void expect_best(const char *kind, double remote_share)
{
    assert_string_equal(locality->alternatives.items[0].kind, kind);
    assert_true(locality->alternatives.items[0].helps);
    assert_near(locality->alternatives.items[0].remote_share, remote_share, 0.01);
}

TEST(a_serial_first_touch_changes_no_verdict)
{
    struct script_mapping grid = touched_by(&near, 0);

    run_on_halves(&grid, SAMPLES);
    const struct locality_finding *finding = expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 32);

    assert_int_equal(finding->toucher.tid, near.tid);
    assert_int_equal(finding->threads.items[0].tid, far.tid);
    assert_int_equal(finding->start, grid.vma.start);
    assert_near(finding->remote_share, 0.5, 0);
    assert_near(usage_margin(&locality->usage), 0.028, 0.001);
    assert_near(locality->usage.mean_distance, 15, 0);
    assert_int_equal(locality->usage.matrix.count, 2);
    assert_int_equal(locality->threads.items[0].task.tid, far.tid);
    assert_near(locality->threads.items[0].usage.remote_share, 1, 0);
    assert_int_equal(node_bytes_largest(&locality->regions.items[0].map[MAP_COLUMNS - 1].users), 1);
    assert_int_equal(node_bytes_largest(&locality->regions.items[0].map[MAP_COLUMNS - 1].pages), 0);
    expect_best("first-touch", 0);
    assert_false(alternative("interleave")->helps);
    expect_all_clear();
}

TEST(a_finding_and_its_map_outlive_the_process)
{
    struct script_mapping grid = touched_by(&near, 0);

    run_on_halves(&grid, SAMPLES);
    assert_true(expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 32)->is_live);
    script_exit_thread(&far);
    script_exit(&near);
    assert_false(expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 32)->is_live);
    assert_int_equal(node_bytes_total(&locality->regions.items[0].map[0].pages), MAP_PROBES);
}

TEST(a_finding_says_when_balancing_has_mended_it)
{
    struct script_mapping grid = touched_by(&near, 0);

    run_on_halves(&grid, SAMPLES / 2);
    assert_null(strstr(expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 32)->message, "balancing"));
    script_pages(&far, &grid,
                 (struct script_pages){PAGES_MOVED, .first = SIZE / 2, .count = SIZE / 2, .node = 1,
                                       .reason = REASON_BALANCING, .flags = RUN_ANONYMOUS});
    run_on_halves(&grid, SAMPLES);
    assert_contains(expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 32)->message,
                    "balancing has since moved them");
}

TEST(a_long_set_up_by_one_thread_is_not_sharing)
{
    struct script_mapping grid = touched_by(&near, 0);

    run_alone(HABIT(&near, &grid));
    run_on_halves(&grid, SAMPLES);
    expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 32);
}

TEST(a_thread_that_wanders_does_not_share_with_itself)
{
    struct script_mapping data = touched_by(&near, 0);

    for (int turn = 0; turn < 20; turn++) {
        near.cpu_node = turn % 2;
        run_for(SAMPLES / 10, HABIT(&near, &data), HABIT(NULL));
    }
    expect_cause(LOCALITY_THREAD_MOVED, 64);
    expect_best("one-node", 0);
}

TEST(one_node_is_offered_only_where_it_fits_and_would_be_obeyed)
{
    struct script_mapping grid = touched_by(&near, 0);

    run_on_halves(&grid, 2 * RATE);
    take_report();
    assert_null(alternative("one-node"));
    set_room(0, 2, 1024 * MIB);
    take_report();
    assert_string_equal(alternative("one-node")->command, "numactl --cpunodebind=0 --membind=0");
    set_room(0, 2, 64 * MIB);
    take_report();
    assert_null(alternative("one-node"));
    set_room(0, 2, 1024 * MIB);
    run_alone(HABIT(&far, &grid, SIZE / 2, SIZE / 2, .flags = SAMPLE_PINNED));
    take_report();
    assert_null(alternative("one-node"));
}

TEST(numactl_cannot_undo_the_programs_own_policy)
{
    script_set_mempolicy(&far, MODE_BIND, NODE(0));
    struct script_mapping data = touched_by(&far, 0);

    run_alone(HABIT(&far, &data, .flags = SAMPLE_PINNED));
    assert_string_equal(expect_cause(LOCALITY_BOUND_AWAY, 64)->policy, "bind:0");
    expect_best("first-touch", 0);
    assert_near(alternative("one-node")->remote_share, 1, 0);
}

TEST(shared_pages_want_spreading_or_copies)
{
    struct script_mapping table = touched_by(&near, 0);

    run_for(SAMPLES, HABIT(&near, &table), HABIT(&far, &table));
    expect_cause(LOCALITY_SHARED_BY_NODES, 64);
    expect_best("replicate", 0);
    run_for(SAMPLES, HABIT(&near, &table, .flags = SAMPLE_WRITES), HABIT(&far, &table));
    take_report();
    expect_best("interleave", 0.5);
    assert_string_equal(alternative("interleave")->command, "numactl --interleave=0-1");
    assert_near(alternative("interleave")->busiest_share, 0.5, 0);
}

static void run_unevenly(struct habit busy, int times, struct habit quiet)
{
    for (int i = 0; i < 2 * SAMPLES / (times + 1); i++) {
        run_for(times, busy, HABIT(NULL));
        run_for(1, quiet, HABIT(NULL));
    }
}

TEST(pages_are_shared_however_uneven_their_use)
{
    for (int times = 2; times <= 7; times++) {
        for (int far_is_busy = 0; far_is_busy < 2; far_is_busy++) {
            begin_sampling(NULL);
            struct script_mapping table = touched_by(&near, 0);

            run_unevenly(HABIT(far_is_busy ? &far : &near, &table), times,
                         HABIT(far_is_busy ? &near : &far, &table));
            expect_cause(LOCALITY_SHARED_BY_NODES, 64);
        }
    }
}

TEST(a_rare_visitor_does_not_make_pages_shared)
{
    struct script_mapping data = touched_by(&near, 0);

    run_unevenly(HABIT(&far, &data), 25, HABIT(&near, &data));
    expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 64);
}

TEST(a_shared_part_does_not_spread_to_the_rest_of_its_mapping)
{
    struct script_mapping heap = touched_by(&near, 0);

    run_unevenly(HABIT(&far, &heap), 3, HABIT(&near, &heap, 0, SIZE / 2));
    expect_findings(2);
    vector_for_each (finding, &locality->findings)
        assert_near((double)finding->bytes / MIB, 32, 3);
}

TEST(a_child_shares_what_it_inherited)
{
    struct script_mapping table = touched_by(&near, 0);
    struct script_thread child = script_fork(&near);

    child.cpu_node = 1;
    run_for(SAMPLES, HABIT(&near, &table), HABIT(&child, &table));
    assert_int_equal(expect_cause(LOCALITY_SHARED_BY_NODES, 64)->process.pid, child.pid);
}

static void run_on_alternate_chunks(const struct script_mapping *mapping, uint64_t chunk,
                                    int samples)
{
    run_for(samples, HABIT(&near, mapping, 0, SIZE, chunk, 2 * chunk),
            HABIT(&far, mapping, chunk, SIZE, chunk, 2 * chunk));
}

TEST(small_parts_in_turn_are_not_sharing)
{
    struct script_mapping grid = touched_by(&near, 0);

    run_on_alternate_chunks(&grid, 8, SAMPLES);
    expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 32);
}

TEST(halves_of_huge_pages_show_with_many_samples_or_few)
{
    struct script_mapping grid = script_mmap(&near, SIZE);

    script_pages(&near, &grid,
                 (struct script_pages){PAGES_NEW, .flags = RUN_ANONYMOUS, .order = HUGE_ORDER});
    run_on_alternate_chunks(&grid, HUGE_PAGES / 2, 80);
    take_report();
    assert_int_equal(locality->findings.items[0].cause, LOCALITY_HUGE_PAGE_SHARED);
    run_on_alternate_chunks(&grid, HUGE_PAGES / 2, SAMPLES);
    expect_cause(LOCALITY_HUGE_PAGE_SHARED, 32);
}

TEST(the_huge_page_where_two_halves_meet_is_no_finding_of_its_own)
{
    const uint64_t pages = 16 * HUGE_PAGES, border = pages / 2 + HUGE_PAGES / 3;
    struct script_mapping grid = script_mmap(&near, SIZE);

    script_pages(&near, &grid,
                 (struct script_pages){PAGES_NEW, .flags = RUN_ANONYMOUS, .order = HUGE_ORDER});
    for (int i = 0; i < SAMPLES; i++) {
        run_for(1, HABIT(&near, &grid, border - HUGE_PAGES / 3, HUGE_PAGES / 3), HABIT(NULL));
        run_for(8, HABIT(&far, &grid, border, pages - border), HABIT(NULL));
    }
    expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 15);
}

TEST(a_little_used_mapping_goes_with_the_larger_one)
{
    struct script_mapping local = touched_by(&far, 1);
    struct script_mapping data = touched_by(&near, 0), heap = touched_by(&near, 0);

    run_for(3 * SAMPLES, HABIT(&far, &local), HABIT(NULL));
    run_for(SAMPLES / 3, HABIT(&far, &data), HABIT(NULL));
    run_for(SAMPLES / 10, HABIT(&far, &heap, 0, 256), HABIT(NULL));
    assert_int_equal(expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 65)->start, data.vma.start);
}

static void touch_from(const struct script_thread *thread, const struct script_mapping *mapping,
                       uint32_t site)
{
    struct site_event event = {
        .purpose = STACK_OF_TOUCH, .site = site, .address = mapping->vma.start};

    script_send(&script, thread, EVENT_SITE, &event, sizeof(event));
}

static const struct call_site *site_with_line(void *context, uint32_t number)
{
    static const struct call_site sites[] = {{.line = 1}, {.line = 2}};

    (void)context;
    return number ? &sites[number - 1] : NULL;
}

/* Site 1 is the filler's, unless it used write(), and site 2 the user's. */
static const struct call_site *first_touch_of_segment(bool is_filled_by_faults)
{
    struct vma_facts object = script_object(&script, OBJECT_SHMEM, "/dev/shm/segment", 0);
    struct script_mapping filled = script_mmap_object(&near, object, SIZE, VMA_SHARED);
    struct script_thread user = script_run(&script, "/bin/user");
    struct script_mapping used = script_mmap_object(&user, object, SIZE, VMA_SHARED);

    if (is_filled_by_faults)
        touch_from(&near, &filled, 1);
    script_pages(&near, &filled, (struct script_pages){PAGES_FILLED, .node = 0});
    user.cpu_node = 1;
    touch_from(&user, &used, 2);
    script_pages(&user, &used, (struct script_pages){PAGES_MAPPED, .node = 0});
    run_alone(HABIT(&user, &used));
    report_free(&report);
    analysis_report(analysis, (struct site_source){.look_up = site_with_line}, &report);
    assert_int_equal(locality->findings.count, 1);
    return locality->findings.items[0].first_touch;
}

TEST(the_first_touch_of_a_shared_page_is_its_fillers)
{
    assert_ptr_equal(first_touch_of_segment(true), site_with_line(NULL, 1));
}

TEST(a_page_that_was_written_to_its_file_has_no_first_touch)
{
    assert_null(first_touch_of_segment(false));
}

TEST(a_program_that_only_computes_is_told_so)
{
    struct script_mapping data = touched_by(&near, 0);

    run_for(5, HABIT(&far, &data), HABIT(NULL));
    take_report();
    assert_contains(locality->remark, "it takes 30");
    for (int i = 0; i < SAMPLES; i++)
        script_send(&script, &far, EVENT_SAMPLE, &(struct sample_event){0},
                    sizeof(struct sample_event));
    take_report();
    assert_contains(locality->remark, "only 5 of 605 samples found a page in use, so placement");
    assert_false(locality->usage.is_known);
}

TEST(many_small_mappings_make_one_finding)
{
    for (int i = 0; i < 200; i++) {
        struct script_mapping buffer = script_mmap(&near, 64);

        script_write(&near, &buffer, 0);
        run_for(3, HABIT(&far, &buffer, 0, 64), HABIT(NULL));
    }
    assert_int_equal(expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 50)->regions, 200);
    assert_contains(locality->findings.items[0].fix, "run both on one node");
}

TEST(a_spill_is_not_blamed_on_a_thread)
{
    struct script_mapping data = touched_by(&far, 2);

    run_alone(HABIT(&far, &data));
    expect_cause(LOCALITY_NODE_SHORT, 64);
    assert_false(alternative("first-touch")->helps);
}

TEST(a_spill_from_a_third_node_is_not_for_want_of_room_on_the_users)
{
    struct script_mapping data = script_mmap(&far, SIZE);

    script_mbind(&far, &data, MODE_PREFERRED, NODE(3), 0);
    script_write(&far, &data, 0);
    run_alone(HABIT(&far, &data));
    expect_cause(LOCALITY_BOUND_AWAY, 64);
}

TEST(what_was_asked_for_is_no_finding)
{
    struct script_mapping data = script_mmap(&near, SIZE);

    script_mbind(&near, &data, MODE_INTERLEAVE, NODE(0) | NODE(1), 0);
    script_pages(
        &near, &data,
        (struct script_pages){PAGES_NEW, .in_turn = NODE(0) | NODE(1), .flags = RUN_ANONYMOUS});
    run_on_halves(&data, SAMPLES);
    expect_excuse(LOCALITY_INTERLEAVED);
}

TEST(a_node_without_cpus_gets_its_share)
{
    struct script_mapping data = script_mmap(&near, SIZE);

    script_mbind(&near, &data, MODE_BIND, NODE(2), 0);
    script_write(&near, &data, 2);
    run_alone(HABIT(&near, &data));
    expect_excuse(LOCALITY_CPULESS_NODE);
    assert_near(locality->cpuless_share, 1, 0);
}

TEST(a_lock_a_table_and_scattered_pages_stay_in_the_cache)
{
    const struct habit shapes[] = {{.count = 1}, {.count = 512}, {.chunk = 1, .stride = 64}};

    for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
        begin_sampling(NULL);
        struct script_mapping heap = touched_by(&near, 0);
        struct habit habit = shapes[i];

        habit.thread = &far;
        habit.mapping = &heap;
        run_for(SAMPLES / 4, habit, HABIT(NULL));
        expect_excuse(LOCALITY_FITS_CACHE);
        assert_false(locality->alternatives.items[0].helps);
    }
}

TEST(a_small_and_busy_part_does_not_hide_a_large_one)
{
    struct script_mapping data = touched_by(&near, 0), objects = touched_by(&near, 0);

    run_for(SAMPLES / 6, HABIT(&far, &data), HABIT(&far, &objects, 0, 64));
    expect_findings(2);
    assert_near((double)MAX(locality->findings.items[0].bytes, locality->findings.items[1].bytes) /
                    MIB,
                64, 10);
}

TEST(uneven_use_does_not_shrink_a_finding)
{
    struct script_mapping data = touched_by(&near, 0);

    run_for(SAMPLES, HABIT(&far, &data), HABIT(&far, &data, 0, SIZE, 1, 16));
    expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 64);
}

TEST(a_few_repeats_do_not_make_a_region_small)
{
    struct script_mapping data = touched_by(&near, 0);

    run_for(100, HABIT(&far, &data), HABIT(NULL));
    for (uint64_t i = 0; i < 10; i++)
        run_for(1, HABIT(&far, &data, SIZE - 1 - 300 * (i % 5), 1), HABIT(NULL));
    expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 64);
}

/* Where a hypervisor keeps stopping the CPU, a thread is often found where it was last time. */
static void run_haltingly(struct habit habit)
{
    for (int i = 0; i < SAMPLES / 2; i++) {
        uint64_t before = dice;

        run_for(1, habit, HABIT(NULL));
        if (i % 3)
            continue;
        dice = before;
        run_for(1, habit, HABIT(NULL));
    }
}

TEST(pauses_do_not_make_a_region_small)
{
    struct script_mapping data = touched_by(&near, 0);

    run_haltingly(HABIT(&far, &data));
    expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 64);
}

TEST(pauses_do_not_make_scattered_pages_a_large_region)
{
    struct script_mapping heap = touched_by(&near, 0);

    run_haltingly(HABIT(&far, &heap, .chunk = 1, .stride = 64));
    expect_excuse(LOCALITY_FITS_CACHE);
}

TEST(a_near_node_weighs_less)
{
    struct script_mapping grid = touched_by(&near, 0);

    set_distance(11);
    run_for(SAMPLES, HABIT(&near, &grid, 0, SIZE / 2), HABIT(NULL));
    run_on_halves(&grid, SAMPLES);
    expect_excuse(LOCALITY_MINOR);
    set_distance(21);
    expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 32);
}

TEST(too_few_or_unresolved_samples_tell_nothing)
{
    struct script_mapping data = touched_by(&near, 0), untouched = script_mmap(&near, SIZE);

    take_report();
    assert_true(isnan(locality->usage.remote_share));
    run_alone(HABIT(&far, &untouched));
    run_for(LEAST_SAMPLES - 1, HABIT(&far, &data), HABIT(NULL));
    expect_findings(0);
    assert_false(locality->usage.is_known);
    assert_int_equal(locality->unresolved_samples, SAMPLES);
    assert_int_equal(limit_judge(locality, &locality->usage, 0.2).outcome, LIMIT_UNKNOWN);
}

TEST(an_array_without_its_index_counts_only_if_it_is_on_one_node)
{
    struct script_mapping whole = touched_by(&near, 0), divided = script_mmap(&near, SIZE);

    script_pages(
        &near, &divided,
        (struct script_pages){PAGES_NEW, .in_turn = NODE(0) | NODE(1), .flags = RUN_ANONYMOUS});
    run_alone(HABIT(&far, &divided, 0, 1, .flags = SAMPLE_BASE_ONLY));
    run_alone(HABIT(&far, &whole, 77, 1, .flags = SAMPLE_BASE_ONLY));
    take_report();
    assert_false(locality->usage.is_known);
    run_alone(HABIT(&far, &whole, 0, 1, .flags = SAMPLE_BASE_ONLY));
    expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 64);
}

TEST(a_limit_allows_for_the_margin)
{
    struct script_mapping grid = touched_by(&near, 0);

    run_on_halves(&grid, 50);
    take_report();
    assert_int_equal(limit_judge(locality, &locality->usage, 0.2).outcome, LIMIT_EXCEEDED);
    assert_int_equal(limit_judge(locality, &locality->usage, 0.45).outcome, LIMIT_UNKNOWN);
    assert_int_equal(limit_judge(locality, &locality->usage, 0.7).outcome, LIMIT_KEPT);
    run_on_halves(&grid, 1000);
    take_report();
    assert_int_equal(limit_judge(locality, &locality->usage, 0.49).outcome, LIMIT_EXCEEDED);
    assert_int_equal(limit_judge(locality, &locality->usage, 0.5).outcome, LIMIT_KEPT);
}

TEST(a_rule_with_only_a_limit_leaves_placement_to_the_next)
{
    static const char text[] = "rules: [{name: near, match: {comm: solver}, max-remote: 20%},"
                               "{name: absent, match: {comm: other}, max-remote: 20%},"
                               "{name: placed, nodes: 0, max-remote: 90%}]";
    struct failure failure;

    rules = rules_parse("rules", text, strlen(text), &failure);
    analysis_use_rules(analysis, rules);
    struct script_mapping grid = touched_by(&near, 0);

    take_report();
    assert_int_equal(report.rules.items[0].outcome, RULE_UNKNOWN);
    run_on_halves(&grid, SAMPLES);
    take_report();
    assert_int_equal(report.rules.items[0].outcome, RULE_FAILED);
    assert_contains(report.rules.items[0].remark, "50% of its memory use is remote");
    assert_int_equal(report.rules.items[1].outcome, RULE_UNMATCHED);
    assert_int_equal(report.rules.items[2].outcome, RULE_PASSED);
    assert_int_equal(report.rules.items[2].bytes_checked, 64 * MIB);
    assert_int_equal(report.findings.count, 0);
}

TEST(a_long_trace_keeps_a_fair_draw_of_its_samples)
{
    struct script_mapping grid = touched_by(&near, 0);

    run_on_halves(&grid, 2 * MOST_KEPT_SAMPLES);
    run_for(4 * MOST_KEPT_SAMPLES, HABIT(&near, &grid, 0, SIZE / 2), HABIT(NULL));
    expect_cause(LOCALITY_TOUCHED_BY_ANOTHER, 32);
    assert_in_range(locality->thinning, 3, 4);
    assert_int_equal(locality->usage.resolved, 8 * MOST_KEPT_SAMPLES);
    assert_near(locality->processes.items[0].usage.remote_share, 0.25, 0.01);
}

TEST(a_quick_start_does_not_outweigh_what_follows)
{
    struct script_mapping data = touched_by(&near, 0);

    run_for(4000, HABIT(&near, &data), HABIT(NULL));
    set_sampling(SAMPLING_ON, RATE / 2);
    set_sampling(SAMPLING_ON, RATE / 4);
    run_for(1000, HABIT(&far, &data), HABIT(NULL));
    take_report();
    assert_near(locality->usage.remote_share, 0.5, 0.03);
    assert_int_equal(locality->ever.resolved, 5000);
}

TEST(a_live_view_forgets_and_its_counters_do_not)
{
    struct script_mapping grid = touched_by(&near, 0);

    analysis_run_on(analysis, 10 * NANOSECONDS_PER_SECOND);
    run_on_halves(&grid, SAMPLES);
    analysis_advance(analysis, script.now + 15 * NANOSECONDS_PER_SECOND);
    expect_findings(1);
    analysis_advance(analysis, script.now + 21 * NANOSECONDS_PER_SECOND);
    expect_findings(0);
    assert_int_equal(locality->usage.samples, 0);
    assert_int_equal(locality->ever.samples, 2 * SAMPLES);
}

static void balance(uint64_t moved, uint64_t failed)
{
    struct migration_event event = {.reason = REASON_BALANCING, .moved = moved, .failed = failed};

    script_send(&script, &near, EVENT_MIGRATION, &event, sizeof(event));
}

TEST(balancing_needs_both_a_cost_and_pages_to_move)
{
    struct script_mapping data = touched_by(&near, 0);
    struct habit faulting = HABIT(&near, &data, .flags = SAMPLE_IN_KERNEL | SAMPLE_BALANCING);

    run_alone(HABIT(&near, &data));
    run_for(SAMPLES / 4, faulting, HABIT(NULL));
    expect_findings(0);
    balance(0, SIZE);
    assert_near(expect_cause(LOCALITY_BALANCING_COST, 64)->share, 0.2, 0.001);
    run_for(20 * SAMPLES, HABIT(&near, &data), HABIT(NULL));
    expect_findings(0);
}

TEST(balancing_of_shared_pages_matters_sooner)
{
    struct script_mapping data = touched_by(&near, 0);
    struct habit faulting = HABIT(&near, &data, .flags = SAMPLE_IN_KERNEL | SAMPLE_BALANCING);

    run_for(2 * SAMPLES, HABIT(&near, &data), HABIT(NULL));
    run_for(SAMPLES / 20, faulting, HABIT(NULL));
    balance(SIZE, 0);
    expect_findings(0);
    run_for(SAMPLES, HABIT(&near, &data), HABIT(&far, &data));
    expect_findings(2);
    assert_int_equal(locality->findings.items[1].cause, LOCALITY_BALANCING_COST);
}

static void reclaim(uint64_t roomy_nodes)
{
    struct node_reclaim_event event = {
        .node = 1, .pages = SIZE, .nodes_with_room = {{roomy_nodes}}};

    script_send(&script, &far, EVENT_NODE_RECLAIM, &event, sizeof(event));
}

TEST(reclaim_counts_if_a_node_that_may_be_used_had_room)
{
    script_set_mempolicy(&far, MODE_BIND, NODE(1) | NODE(2));
    reclaim(0);
    reclaim(NODE(0));
    expect_findings(0);
    reclaim(NODE(2));
    assert_contains(expect_cause(LOCALITY_ZONE_RECLAIM, 64)->fix, "zone_reclaim_mode=0");
}

TEST(reclaim_that_drops_nothing_counts_by_its_time)
{
    struct script_mapping data = touched_by(&far, 1);
    struct node_reclaim_event event = {
        .node = 1, .duration = NANOSECONDS_PER_SECOND / 100, .nodes_with_room = {{NODE(0)}}};

    run_alone(HABIT(&far, &data));
    script_send(&script, &far, EVENT_NODE_RECLAIM, &event, sizeof(event));
    expect_findings(0);
    script_send(&script, &far, EVENT_NODE_RECLAIM, &event, sizeof(event));
    assert_near(expect_cause(LOCALITY_ZONE_RECLAIM, 0)->share, 20.0 / SAMPLES, 0.001);
}

static void spend_second(const struct script_thread *thread)
{
    struct cpu_time_event event = {.nanoseconds = NANOSECONDS_PER_SECOND};

    script_send(&script, thread, EVENT_CPU_TIME, &event, sizeof(event));
}

TEST(the_weaker_method_gives_a_range_and_no_finding)
{
    set_sampling(SAMPLING_TIMER_REFUSED, 0);
    touched_by(&near, 0);
    spend_second(&far);
    expect_findings(0);
    assert_true(locality->by_threads && report.complete);
    assert_near(locality->usage.remote_share, 1, 0);
    assert_contains(report.gaps.items[0], "refused a timer");
}

TEST(the_weaker_method_cannot_tell_a_fair_division_from_a_bad_one)
{
    set_sampling(SAMPLING_NOT_FOR_AUDIT, 0);
    touched_by(&near, 0);
    touched_by(&far, 1);
    spend_second(&near);
    spend_second(&far);
    take_report();
    assert_near(locality->usage.remote_share, 0, 0);
    assert_near(locality->usage.most_share, 0.5, 0);
    assert_int_equal(limit_judge(locality, &locality->usage, 0.2).outcome, LIMIT_UNKNOWN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SAMPLING_TEST(a_serial_first_touch_changes_no_verdict),
        SAMPLING_TEST(a_finding_and_its_map_outlive_the_process),
        SAMPLING_TEST(a_finding_says_when_balancing_has_mended_it),
        SAMPLING_TEST(a_long_set_up_by_one_thread_is_not_sharing),
        SAMPLING_TEST(a_thread_that_wanders_does_not_share_with_itself),
        SAMPLING_TEST(one_node_is_offered_only_where_it_fits_and_would_be_obeyed),
        SAMPLING_TEST(numactl_cannot_undo_the_programs_own_policy),
        SAMPLING_TEST(shared_pages_want_spreading_or_copies),
        SAMPLING_TEST(pages_are_shared_however_uneven_their_use),
        SAMPLING_TEST(a_rare_visitor_does_not_make_pages_shared),
        SAMPLING_TEST(a_shared_part_does_not_spread_to_the_rest_of_its_mapping),
        SAMPLING_TEST(a_child_shares_what_it_inherited),
        SAMPLING_TEST(small_parts_in_turn_are_not_sharing),
        SAMPLING_TEST(halves_of_huge_pages_show_with_many_samples_or_few),
        SAMPLING_TEST(the_huge_page_where_two_halves_meet_is_no_finding_of_its_own),
        SAMPLING_TEST(a_little_used_mapping_goes_with_the_larger_one),
        SAMPLING_TEST(the_first_touch_of_a_shared_page_is_its_fillers),
        SAMPLING_TEST(a_page_that_was_written_to_its_file_has_no_first_touch),
        SAMPLING_TEST(a_program_that_only_computes_is_told_so),
        SAMPLING_TEST(many_small_mappings_make_one_finding),
        SAMPLING_TEST(a_spill_is_not_blamed_on_a_thread),
        SAMPLING_TEST(a_spill_from_a_third_node_is_not_for_want_of_room_on_the_users),
        SAMPLING_TEST(what_was_asked_for_is_no_finding),
        SAMPLING_TEST(a_node_without_cpus_gets_its_share),
        SAMPLING_TEST(a_lock_a_table_and_scattered_pages_stay_in_the_cache),
        SAMPLING_TEST(a_small_and_busy_part_does_not_hide_a_large_one),
        SAMPLING_TEST(uneven_use_does_not_shrink_a_finding),
        SAMPLING_TEST(a_few_repeats_do_not_make_a_region_small),
        SAMPLING_TEST(pauses_do_not_make_a_region_small),
        SAMPLING_TEST(pauses_do_not_make_scattered_pages_a_large_region),
        SAMPLING_TEST(a_near_node_weighs_less),
        SAMPLING_TEST(too_few_or_unresolved_samples_tell_nothing),
        SAMPLING_TEST(an_array_without_its_index_counts_only_if_it_is_on_one_node),
        SAMPLING_TEST(a_limit_allows_for_the_margin),
        SAMPLING_TEST(a_rule_with_only_a_limit_leaves_placement_to_the_next),
        SAMPLING_TEST(a_long_trace_keeps_a_fair_draw_of_its_samples),
        SAMPLING_TEST(a_quick_start_does_not_outweigh_what_follows),
        SAMPLING_TEST(a_live_view_forgets_and_its_counters_do_not),
        SAMPLING_TEST(balancing_needs_both_a_cost_and_pages_to_move),
        SAMPLING_TEST(balancing_of_shared_pages_matters_sooner),
        SAMPLING_TEST(reclaim_counts_if_a_node_that_may_be_used_had_room),
        SAMPLING_TEST(reclaim_that_drops_nothing_counts_by_its_time),
        SAMPLING_TEST(the_weaker_method_gives_a_range_and_no_finding),
        SAMPLING_TEST(the_weaker_method_cannot_tell_a_fair_division_from_a_bad_one),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
