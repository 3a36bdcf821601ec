/* Shared pages count once, and a report changes nothing. */
#include <stdio.h>

#include "analysis_fixture.h"

static struct script_thread app(void)
{
    return script_run(&script, "/bin/app");
}

static const struct report_finding *expect_late(uint64_t bytes)
{
    return expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, bytes);
}

TEST(forked_pages_count_once_whoever_exits_first)
{
    for (int first = 0; first < 3; first++) {
        begin_trace(NULL);
        struct script_thread family[3] = {app()};

        bound_too_late(&family[0]);
        family[1] = script_fork(&family[0]);
        family[2] = script_fork(&family[1]);
        for (int exits = 0; exits <= 3; exits++) {
            assert_int_equal(expect_late(4 * MIB)->process.pid, family[0].pid);
            assert_int_equal(node_bytes_total(&report.total), 4 * MIB);
            assert_int_equal(report.regions.count, 3);
            if (exits < 3)
                script_exit(&family[(first + exits) % 3]);
        }
    }
}

TEST(a_child_answers_for_the_part_that_its_parent_has_given_up)
{
    for (uint64_t first = 0; first < FOUR_MIB; first += 3 * PAGES_PER_MIB) {
        begin_trace(NULL);
        struct script_thread parent = app();
        struct script_mapping mapping = bound_too_late(&parent);
        struct script_thread child = script_fork(&parent);

        script_drop(&parent, EVENT_DISCARD, &mapping, first, PAGES_PER_MIB);
        expect_finding_count(2);
        assert_int_equal(report.findings.items[1].process.pid, child.pid);
        assert_int_equal(report.findings.items[1].bytes, MIB);
        assert_int_equal(node_bytes_total(&report.misplaced), 4 * MIB);
    }
}

TEST(a_child_answers_for_a_policy_that_its_parent_has_dropped)
{
    struct script_thread parent = app();
    struct script_mapping mapping = bound_too_late(&parent);
    struct script_thread child = script_fork(&parent);

    script_mbind(&parent, &mapping, MODE_DEFAULT, 0, 0);
    assert_int_equal(expect_late(4 * MIB)->process.pid, child.pid);
}

TEST(a_segment_is_reported_once_for_whoever_bound_it)
{
    struct script_thread filler = app(), binder = app();
    struct vma_facts object = script_object(&script, OBJECT_SHMEM, "/dev/shm/a", false);
    struct script_mapping filled = script_mmap_object(&filler, object, FOUR_MIB, VMA_SHARED);
    struct script_mapping bound = script_mmap_object(&binder, object, FOUR_MIB, VMA_SHARED);
    struct object_key_event end = {.object = object.object};

    script_fill(&filler, &filled, 0);
    script_pages(&binder, &bound, (struct script_pages){PAGES_MAPPED, .node = 0});
    script_mbind(&binder, &bound, MODE_BIND, NODE(2), 0);
    assert_int_equal(expect_late(4 * MIB)->process.pid, binder.pid);
    script_exit(&filler);
    script_exit(&binder);
    script_send(&script, NULL, EVENT_OBJECT_END, &end, sizeof(end));
    assert_int_equal(expect_late(4 * MIB)->process.pid, binder.pid);
    assert_int_equal(node_bytes_total(&report.total), 4 * MIB);
}

TEST(a_segment_that_nobody_maps_is_still_judged)
{
    struct script_thread main = app();
    struct script_mapping mapping = script_mmap_object(
        &main, script_object(&script, OBJECT_SHMEM, "/dev/shm/a", false), FOUR_MIB, VMA_SHARED);

    script_pages(&main, &mapping, (struct script_pages){PAGES_FILLED, .node = 0});
    script_mbind(&main, &mapping, MODE_BIND, NODE(2), 0);
    assert_int_equal(expect_late(4 * MIB)->start, mapping.vma.start);
    assert_int_equal(node_bytes_total(&report.files.items->bytes), 4 * MIB);
}

/* A bound server fills it without mapping it, and a client without a policy draws it away. */
static uint32_t fill_and_lose(enum object_kind kind, enum move_reason reason)
{
    begin_trace(NULL);
    struct script_thread server = app(), client = app();
    struct script_mapping mapping = script_mmap_object(
        &client, script_object(&script, kind, "/srv/data", false), FOUR_MIB, VMA_SHARED);

    script_set_mempolicy(&server, MODE_BIND, NODE(2));
    script_pages(&server, &mapping, (struct script_pages){PAGES_FILLED, .node = 2});
    script_pages(&client, &mapping, (struct script_pages){PAGES_MAPPED, .node = 2});
    script_pages(&client, &mapping, (struct script_pages){PAGES_MOVED, reason, .node = 0});
    return server.pid;
}

TEST(unmapped_cache_may_follow_its_users_and_a_segment_may_not)
{
    for (enum move_reason reason = 0; reason <= REASON_DAMON; reason++) {
        fill_and_lose(OBJECT_FILE, reason);
        expect_all_clear();
    }
    uint32_t server = fill_and_lose(OBJECT_SHMEM, REASON_BALANCING);

    assert_int_equal(expect_only(VERDICT_VIOLATION, CAUSE_NUMA_BALANCING, 4 * MIB)->process.pid,
                     server);
}

TEST(what_is_mapped_now_counts_once_whoever_has_left)
{
    struct script_thread parent = app();
    struct script_mapping large = script_mmap(&parent, 40 * PAGES_PER_MIB);

    script_mbind(&parent, &large, MODE_INTERLEAVE, NODE(2) | NODE(3), 0);
    script_pages(
        &parent, &large,
        (struct script_pages){PAGES_NEW, .in_turn = NODE(2) | NODE(3), .flags = RUN_ANONYMOUS});
    script_fork(&parent);
    script_fork(&parent);
    script_exit(&parent);
    expect_all_clear();
    assert_int_equal(node_bytes_on(&report.total, 3), 20 * MIB);
    assert_int_equal(node_bytes_on(&report.processes.items[0].unshared_bytes, 3), 20 * MIB);
    assert_int_equal(node_bytes_total(&report.processes.items[1].unshared_bytes), 0);
    assert_int_equal(node_bytes_total(&report.processes.items[1].bytes), 40 * MIB);
}

static void pause_for(bool reports)
{
    if (reports)
        take_report();
}

/* Returns the last report as text. */
static char *run_script(bool reports)
{
    static const char text[] = "rules: [{name: r, nodes: 1-2, tolerance: 1M}]";
    char *digest;
    size_t size;

    begin_trace(NULL);
    rules = rules_parse("test", text, strlen(text), &(struct failure){0});
    analysis_use_rules(analysis, rules);
    struct script_thread parent = app();
    struct script_mapping late = bound_too_late(&parent);
    struct script_mapping segment = script_mmap_object(
        &parent, script_object(&script, OBJECT_SHMEM, "/dev/shm/a", false), FOUR_MIB, VMA_SHARED);

    script_fill(&parent, &segment, 0);
    struct script_thread child = script_fork(&parent);

    pause_for(reports);
    script_drop(&child, EVENT_UNMAP, &segment, 0, PAGES_PER_MIB);
    pause_for(reports);
    move_by(&parent, &parent, &late, REASON_MOVE_PAGES, PAGES_PER_MIB, 2);
    script_exit(&parent);
    pause_for(reports);
    take_report();
    FILE *out = open_memstream(&digest, &size);

    vector_for_each (finding, &report.findings)
        fprintf(out, "%u %zu %s\n", finding->process.pid, (size_t)finding->bytes, finding->message);
    fprintf(out, "%zu %zu %zu %zu %zu", (size_t)node_bytes_total(&report.total),
            (size_t)node_bytes_total(&report.misplaced), (size_t)report.rules.items->bytes_checked,
            (size_t)report.rules.items->bytes_misplaced, report.regions.count);
    fclose(out);
    return digest;
}

TEST(reports_along_the_way_do_not_change_the_last)
{
    char *undisturbed = run_script(false), *watched = run_script(true);

    assert_true(report.findings.count >= 2);
    assert_string_equal(watched, undisturbed);
    free(undisturbed);
    free(watched);
}

TEST(no_events_at_all_are_no_all_clear)
{
    end_trace(NULL);
    analysis = analysis_new();
    expect_finding_count(0);
    assert_false(report.complete);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(forked_pages_count_once_whoever_exits_first),
        TRACE_TEST(a_child_answers_for_the_part_that_its_parent_has_given_up),
        TRACE_TEST(a_child_answers_for_a_policy_that_its_parent_has_dropped),
        TRACE_TEST(a_segment_is_reported_once_for_whoever_bound_it),
        TRACE_TEST(a_segment_that_nobody_maps_is_still_judged),
        TRACE_TEST(unmapped_cache_may_follow_its_users_and_a_segment_may_not),
        TRACE_TEST(what_is_mapped_now_counts_once_whoever_has_left),
        TRACE_TEST(reports_along_the_way_do_not_change_the_last),
        TRACE_TEST(no_events_at_all_are_no_all_clear),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
