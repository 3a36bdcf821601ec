/* Lifetimes, divergences, and loss and its repair, as the report shows them. */
#include <errno.h>

#include "analysis_fixture.h"

static struct script_thread app(void)
{
    return script_run(&script, "/bin/app");
}

static int node_at(const struct script_thread *thread, const struct script_mapping *mapping,
                   uint64_t page)
{
    uint64_t first = (mapping->vma.start >> SCRIPT_PAGE_SHIFT) + page, end = first + 1;

    return analysis_node_of(analysis, thread->space, first, &end);
}

static const struct report_finding *expect_late(uint64_t bytes)
{
    return expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, bytes);
}

TEST(a_mapping_that_goes_piece_by_piece_is_one_finding)
{
    struct script_thread main = app();
    struct script_mapping mapping = bound_too_late(&main);

    script_drop(&main, EVENT_UNMAP, &mapping, 0, PAGES_PER_MIB);
    assert_int_equal(node_at(&main, &mapping, PAGES_PER_MIB - 1), NO_NODE);
    assert_int_equal(node_at(&main, &mapping, PAGES_PER_MIB), 0);
    script_drop(&main, EVENT_UNMAP, &mapping, PAGES_PER_MIB, 0);
    assert_false(expect_late(4 * MIB)->is_live);
    vector_for_each (region, &report.regions)
        assert_false(region->mapped);
}

TEST(a_reused_address_has_no_old_policy_or_pages)
{
    struct script_thread main = app();
    struct script_mapping old = written(&main, MODE_BIND, NODE(2), 2);

    script.next_address = old.vma.start;
    struct script_mapping fixed = script_mmap(&main, FOUR_MIB);

    assert_int_equal(node_at(&main, &fixed, 0), NO_NODE);
    script_write(&main, &fixed, 0);
    expect_all_clear();
    assert_int_equal(node_bytes_total(&report.total), 8 * MIB);
}

TEST(mremap_takes_pages_and_policy_along)
{
    struct script_thread main = app();
    struct script_mapping from = bound_too_late(&main), to = script_place(&script, FOUR_MIB);
    struct remap_event event = {
        .from = from.vma.start, .to = to.vma.start, .length = 4 * MIB, .began = script.now};

    script_send(&script, &main, EVENT_REMAP, &event, sizeof(event));
    script_drop(&main, EVENT_UNMAP, &from, 0, 0);
    assert_int_equal(expect_late(4 * MIB)->start, to.vma.start);
    assert_int_equal(report.regions.count, 1);
}

TEST(exit_leaves_regions_mapped_and_exec_does_not)
{
    struct script_thread exits = app(), execs = app();

    written(&exits, MODE_DEFAULT, 0, 0);
    written(&execs, MODE_DEFAULT, 0, 0);
    script_exit(&exits);
    script_exec(&execs, "/bin/next");
    expect_all_clear();
    assert_true(report.regions.items[0].mapped && !report.regions.items[0].is_live);
    assert_false(report.regions.items[1].mapped);
    assert_int_equal(report.processes.count, 1);
    assert_string_equal(report.processes.items->program, "/bin/next");
}

TEST(memory_outlives_the_thread_that_wrote_it)
{
    struct script_thread main = app(), worker = script_spawn_thread(&main);
    struct script_mapping mapping = written(&worker, MODE_BIND, NODE(2), 2);

    script_exit_thread(&worker);
    assert_int_equal(node_at(&main, &mapping, 0), 2);
    expect_all_clear();
    assert_true(report.threads.items[1].exited);
    assert_int_equal(report.threads.items[1].remote_faults, FOUR_MIB);
    assert_int_equal(report.processes.items->remote_faults, FOUR_MIB);
}

TEST(a_reused_pid_inherits_nothing)
{
    struct script_thread first = app(), parent = app();

    script_set_mempolicy(&first, MODE_BIND, NODE(2));
    script_exit(&first);
    struct script_thread second = script_fork(&parent);

    second.pid = second.tid = first.pid;
    script_announce(&second);
    written(&second, MODE_DEFAULT, 0, 0);
    expect_all_clear();
}

TEST(a_copy_on_write_changes_one_process)
{
    struct script_thread parent = app();
    struct script_mapping mapping = bound_too_late(&parent);
    struct script_thread child = script_fork(&parent);

    script_write(&child, &mapping, 2);
    assert_int_equal(node_at(&parent, &mapping, 0), 0);
    assert_int_equal(node_at(&child, &mapping, 0), 2);
    assert_int_equal(expect_late(4 * MIB)->process.pid, parent.pid);
    assert_int_equal(node_bytes_total(&report.total), 8 * MIB);
}

TEST(a_segments_policy_outlives_its_mapping)
{
    struct script_thread setter = app(), user = app();
    struct vma_facts object = script_object(&script, OBJECT_SHMEM, "/dev/shm/a", false);
    struct script_mapping first = script_mmap_object(&setter, object, FOUR_MIB, VMA_SHARED);

    script_mbind(&setter, &first, MODE_BIND, NODE(2), 0);
    script_exit(&setter);
    struct script_mapping second = script_mmap_object(&user, object, FOUR_MIB, VMA_SHARED);

    script_fill(&user, &second, 2);
    expect_all_clear();
    script_pages(&user, &second, (struct script_pages){PAGES_MOVED, REASON_MOVE_PAGES, .node = 3});
    expect_only(VERDICT_VIOLATION, CAUSE_MOVED_BY_CALL, 4 * MIB);
}

TEST(moves_are_counted_by_route_and_bounces_by_region)
{
    struct script_thread main = app();
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 0);

    for (int i = 1; i <= 3; i++)
        move_by(&main, &main, &mapping, REASON_BALANCING, 10, i % 2);
    expect_all_clear();
    assert_int_equal(report.migrations.items->pages, 30);
    assert_int_equal(report.routes.items[0].pages, 20);
    assert_int_equal(report.routes.items[1].pages, 10);
    assert_int_equal(report.regions.items->bounces, 20);
    assert_int_equal(report.regions.items->bounced_bytes, 10 << SCRIPT_PAGE_SHIFT);
}

static void expect_divergence_without_blame(const char *what)
{
    take_report();
    assert_int_equal(report.divergences, 1);
    assert_non_null(strstr(report.divergence_notes.items[0], what));
    vector_for_each (finding, &report.findings)
        assert_int_equal(finding->cause, CAUSE_CALL_FAILED);
}

TEST(an_unforeseen_errno_is_a_divergence_and_installs_nothing)
{
    struct script_thread main = app();
    struct script_mapping mapping = script_mmap(&main, FOUR_MIB);
    struct call_event call = script_begin_mbind(&main, &mapping, MODE_BIND, NODE(2), 0);

    call.result = -EINVAL;
    mapping.policy = POLICY_DEFAULT;
    script_end_mbind(&main, &mapping, &call);
    script_write(&main, &mapping, 0);
    expect_divergence_without_blame("the engine gives success, the kernel EINVAL");
}

TEST(an_unforeseen_success_is_a_divergence_and_installs_the_kernels_policy)
{
    struct script_thread main = app();
    struct call_event call = script_call(&main, CALL_SET_MEMPOLICY);

    call.args[0] = MODE_BIND;
    main.policy = script_policy(&main, MODE_BIND, NODE(3));
    script_finish_call(&main, &call);
    written(&main, MODE_DEFAULT, 0, 3);
    expect_divergence_without_blame("the engine gives EINVAL");
    assert_string_equal(report.threads.items->policy, "bind:3");
}

TEST(another_range_policy_than_the_engines_is_followed)
{
    struct script_thread main = app();
    struct script_mapping mapping = script_mmap(&main, FOUR_MIB);
    struct call_event call = script_begin_mbind(&main, &mapping, MODE_BIND, NODE(2), 0);

    mapping.policy = script_policy(&main, MODE_BIND, NODE(3));
    script_end_mbind(&main, &mapping, &call);
    script_write(&main, &mapping, 3);
    expect_divergence_without_blame("the engine has bind:2, the kernel bind:3");
    assert_string_equal(report.regions.items->policy, "bind:3");
}

TEST(another_thread_policy_than_the_engines_is_followed)
{
    struct script_thread main = app();

    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    main.policy = script_policy(&main, MODE_PREFERRED, NODE(3));
    script_announce(&main);
    written(&main, MODE_DEFAULT, 0, 3);
    expect_divergence_without_blame("thread");
}

TEST(a_wrong_answer_of_get_mempolicy_is_a_divergence)
{
    struct script_thread main = app();
    struct call_event call = script_call(&main, CALL_GET_MEMPOLICY);

    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    call.args[0] = 0x2000;
    call.args[1] = 0x1000;
    call.args[2] = 65;
    call.flags = CALL_MODE_READ;
    call.mode_out = MODE_BIND;
    call.masks[0].bits.words[0] = NODE(2);
    script_finish_call(&main, &call);
    expect_all_clear();
    call.masks[0].bits.words[0] = NODE(3);
    script_finish_call(&main, &call);
    expect_divergence_without_blame("get_mempolicy");
}

TEST(an_unread_or_refused_process_is_no_all_clear)
{
    struct script_thread main = script_attach(&script, "db", MODE_DEFAULT, 0);
    struct script_mapping mapping = script_place(&script, FOUR_MIB);

    take_report();
    assert_false(report.complete);
    assert_contains(report.gaps.items[0], "1 processes");
    scan(&main, &mapping, 0, RUN_ANONYMOUS);
    expect_all_clear();
    script_scan_step(&script, NULL, SCAN_REFUSED);
    take_report();
    assert_false(report.complete);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(a_mapping_that_goes_piece_by_piece_is_one_finding),
        TRACE_TEST(a_reused_address_has_no_old_policy_or_pages),
        TRACE_TEST(mremap_takes_pages_and_policy_along),
        TRACE_TEST(exit_leaves_regions_mapped_and_exec_does_not),
        TRACE_TEST(memory_outlives_the_thread_that_wrote_it),
        TRACE_TEST(a_reused_pid_inherits_nothing),
        TRACE_TEST(a_copy_on_write_changes_one_process),
        TRACE_TEST(a_segments_policy_outlives_its_mapping),
        TRACE_TEST(moves_are_counted_by_route_and_bounces_by_region),
        TRACE_TEST(an_unforeseen_errno_is_a_divergence_and_installs_nothing),
        TRACE_TEST(an_unforeseen_success_is_a_divergence_and_installs_the_kernels_policy),
        TRACE_TEST(another_range_policy_than_the_engines_is_followed),
        TRACE_TEST(another_thread_policy_than_the_engines_is_followed),
        TRACE_TEST(a_wrong_answer_of_get_mempolicy_is_a_divergence),
        TRACE_TEST(an_unread_or_refused_process_is_no_all_clear),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
