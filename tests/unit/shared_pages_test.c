/* Pages that several processes hold: where they count, and whose finding they are. */
#include "analysis_fixture.h"

struct holder {
    struct script_thread thread;
    struct script_mapping mapping;
};

static struct holder holder_of(struct vma_facts object, int bound_to)
{
    struct holder holder = {.thread = script_run(&script, "/bin/rank")};

    if (bound_to != NO_NODE)
        script_set_mempolicy(&holder.thread, MODE_BIND, NODE(bound_to));
    holder.mapping = script_mmap_object(&holder.thread, object, FOUR_MIB, VMA_SHARED);
    return holder;
}

static void see(const struct holder *holder, enum pages_what what, int node)
{
    script_pages(&holder->thread, &holder->mapping, (struct script_pages){what, .node = node});
}

static void see_move(const struct holder *holder, uint64_t pages, int node)
{
    script_pages(&holder->thread, &holder->mapping,
                 (struct script_pages){PAGES_MOVED, REASON_BALANCING, 0, pages, node, .flags = 0});
}

static void expect_total(uint64_t mib_on_0, uint64_t mib_on_1)
{
    take_report();
    assert_int_equal(node_bytes_on(&report.total, 0), mib_on_0 * MIB);
    assert_int_equal(node_bytes_on(&report.total, 1), mib_on_1 * MIB);
    assert_int_equal(node_bytes_total(&report.total), (mib_on_0 + mib_on_1) * MIB);
}

TEST(a_segment_counts_where_it_last_was)
{
    for (int is_older = 0; is_older < 2; is_older++) {
        begin_trace(NULL);
        struct vma_facts object = script_object(&script, OBJECT_SHMEM, "/dev/shm/pool", is_older);
        struct holder warmer = holder_of(object, NO_NODE), user = holder_of(object, NO_NODE);

        if (!is_older)
            see(&warmer, PAGES_FILLED, 0);
        see(&warmer, PAGES_MAPPED, 0);
        script_exit(&warmer.thread);
        see(&user, PAGES_MAPPED, 0);
        see_move(&user, 3 * PAGES_PER_MIB, 1);
        expect_total(1, 3);
        see_move(&user, PAGES_PER_MIB, 0);
        script_exit(&user.thread);
        expect_total(2, 2);
    }
}

TEST(a_holder_that_learns_of_a_move_late_does_not_move_the_count_again)
{
    begin_trace_with(HOOKS_TRACEPOINT);
    struct vma_facts object = script_object(&script, OBJECT_SHMEM, "/dev/shm/pool", true);
    struct holder mover = holder_of(object, NO_NODE), late = holder_of(object, NO_NODE);
    struct script_thread other = script_run(&script, "/bin/other");

    written(&other, MODE_DEFAULT, 0, 0);
    script_exit(&other);
    see(&mover, PAGES_FAULTED, 0);
    see(&late, PAGES_FAULTED, 0);
    see_move(&mover, 0, 1);
    script_exit(&mover.thread);
    see(&late, PAGES_FOUND, 1);
    script_exit(&late.thread);
    expect_total(4, 4);
}

TEST(a_file_that_is_evicted_and_read_again_counts_on_its_new_node)
{
    struct vma_facts object = script_object(&script, OBJECT_FILE, "/data/table", false);
    struct holder first = holder_of(object, NO_NODE), second = holder_of(object, NO_NODE);

    script_fill(&first.thread, &first.mapping, 0);
    script_exit(&first.thread);
    see(&second, PAGES_REMOVED, 0);
    script_fill(&second.thread, &second.mapping, 1);
    expect_total(0, 4);
}

TEST(pages_shared_by_a_fork_count_where_they_last_were_and_stay_misplaced)
{
    struct script_thread parent = script_run(&script, "/bin/daemon");
    struct script_mapping mapping = bound_too_late(&parent);
    struct script_thread child = script_fork(&parent);

    script_exit(&parent);
    move_by(&child, &child, &mapping, REASON_DEMOTION, 0, 1);
    expect_total(0, 4);
    assert_int_equal(node_bytes_on(&report.misplaced, 1), 4 * MIB);
}

TEST(what_a_peer_placed_under_its_own_policy_is_no_finding)
{
    struct vma_facts object = script_object(&script, OBJECT_SHMEM, "/dev/shm/window", false);
    struct holder writer = holder_of(object, 2), reader = holder_of(object, 3);

    script_fill(&writer.thread, &writer.mapping, 2);
    script_exit(&writer.thread);
    see(&reader, PAGES_MAPPED, 2);
    expect_all_clear();
}

TEST(what_a_peer_placed_without_a_policy_is_cached_elsewhere)
{
    struct vma_facts object = script_object(&script, OBJECT_SHMEM, "/dev/shm/window", false);
    struct holder writer = holder_of(object, NO_NODE), reader = holder_of(object, 3);

    script_fill(&writer.thread, &writer.mapping, 0);
    see(&reader, PAGES_MAPPED, 0);
    assert_null(strstr(expect_only(VERDICT_NOTICE, CAUSE_CACHED_ELSEWHERE, 4 * MIB)->fix, "FADV"));
}

TEST(a_file_that_an_earlier_job_cached_under_its_policy_is_cached_elsewhere)
{
    struct vma_facts object = script_object(&script, OBJECT_FILE, "/data/table", false);
    struct holder earlier = holder_of(object, 2), later = holder_of(object, 3);

    script_fill(&earlier.thread, &earlier.mapping, 2);
    script_exit(&earlier.thread);
    see(&later, PAGES_MAPPED, 2);
    expect_only(VERDICT_NOTICE, CAUSE_CACHED_ELSEWHERE, 4 * MIB);
}

TEST(a_region_has_the_verdict_of_its_pages_whoever_has_the_finding)
{
    struct script_thread parent = script_run(&script, "/bin/daemon");

    bound_too_late(&parent);
    script_fork(&parent);
    expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB);
    assert_int_equal(report.regions.count, 2);
    vector_for_each (region, &report.regions)
        assert_int_equal(region->verdict, VERDICT_VIOLATION);
    script_lose(&script, 1);
    take_report();
    vector_for_each (region, &report.regions)
        assert_int_equal(region->verdict, VERDICT_VIOLATION);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(a_segment_counts_where_it_last_was),
        TRACE_TEST(a_holder_that_learns_of_a_move_late_does_not_move_the_count_again),
        TRACE_TEST(a_file_that_is_evicted_and_read_again_counts_on_its_new_node),
        TRACE_TEST(pages_shared_by_a_fork_count_where_they_last_were_and_stay_misplaced),
        TRACE_TEST(what_a_peer_placed_under_its_own_policy_is_no_finding),
        TRACE_TEST(what_a_peer_placed_without_a_policy_is_cached_elsewhere),
        TRACE_TEST(a_file_that_an_earlier_job_cached_under_its_policy_is_cached_elsewhere),
        TRACE_TEST(a_region_has_the_verdict_of_its_pages_whoever_has_the_finding),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
