/* What a live view says of now, whatever came before. */
#include "rules_fixture.h"

static void expect_rule_now(enum rule_outcome outcome, uint64_t misplaced_mib)
{
    take_report();
    assert_string_equal(rule_outcome_name(report.rules.items[0].now.outcome),
                        rule_outcome_name(outcome));
    assert_int_equal(report.rules.items[0].now.bytes_misplaced, misplaced_mib * MIB);
}

static void expect_standing(uint64_t mib)
{
    take_report();
    assert_int_equal(report.now.bytes_by_verdict[VERDICT_VIOLATION], mib * MIB);
}

static void begin_view(const char *rule_list)
{
    analysis_run_on(analysis, UINT32_MAX);
    if (rule_list)
        use(rule_list);
}

TEST(a_rule_recovers_from_a_short_bad_job)
{
    begin_view("{name: db, nodes: 1}");
    expect_rule_now(RULE_UNMATCHED, 0);
    struct script_thread service = app(), job = app();

    write_mib(&service, 8, 1);
    write_mib(&job, 4, 0);
    expect_rule_now(RULE_FAILED, 4);
    script_exit(&job);
    expect_rule_now(RULE_PASSED, 0);
    expect_rule(0, RULE_FAILED, 12, 4);
    script_exit(&service);
    expect_rule_now(RULE_UNMATCHED, 0);
}

TEST(a_rule_recovers_when_its_process_gives_the_memory_up)
{
    begin_view("{name: db, nodes: 1, tolerance: 6M}");
    struct script_thread service = app();
    struct script_mapping first = write_mib(&service, 4, 0);

    write_mib(&service, 4, 0);
    expect_rule_now(RULE_FAILED, 8);
    script_drop(&service, EVENT_UNMAP, &first, 0, 0);
    expect_rule_now(RULE_PASSED, 0);
    expect_standing(0);
}

TEST(a_rule_recovers_from_a_loss)
{
    begin_view("{name: db, nodes: 1}");
    struct script_thread service = app();
    struct script_mapping mapping = write_mib(&service, 4, 1);

    script_lose_in(&service);
    expect_rule_now(RULE_UNKNOWN, 0);
    scan(&service, &mapping, 1, RUN_ANONYMOUS);
    expect_rule_now(RULE_PASSED, 0);
    expect_rule(0, RULE_UNKNOWN, 4, 0);
    use("{name: db, nodes: 1}");
    take_report();
    expect_rule(0, RULE_PASSED, 4, 0);
}

TEST(a_broken_rule_stays_broken_through_a_loss)
{
    begin_view("{name: db, nodes: 1}");
    struct script_thread service = app();

    write_mib(&service, 4, 0);
    script_lose(&script, 1);
    expect_rule_now(RULE_FAILED, 4);
    expect_standing(4);
}

TEST(a_daemon_keeps_the_violation_that_its_parent_made)
{
    begin_view(NULL);
    struct script_thread parent = app();

    bound_too_late(&parent);
    struct script_thread daemon = script_fork(&parent);

    script_fork(&daemon);
    expect_standing(4);
    script_exit(&parent);
    expect_standing(4);
    assert_int_equal(report.bytes_by_verdict[VERDICT_VIOLATION], 4 * MIB);
}

TEST(a_client_that_leaves_takes_no_shared_breach_with_it)
{
    begin_view("{name: db, nodes: 1}");
    struct vma_facts segment = script_object(&script, OBJECT_SHMEM, "/dev/shm/pool", false);
    struct script_thread client = app(), server = app();
    struct script_mapping first = script_mmap_object(&client, segment, FOUR_MIB, VMA_SHARED);
    struct script_mapping second = script_mmap_object(&server, segment, FOUR_MIB, VMA_SHARED);

    script_fill(&client, &first, 0);
    script_pages(&server, &second, (struct script_pages){PAGES_MAPPED, .node = 0});
    expect_rule_now(RULE_FAILED, 4);
    expect_standing(4);
    script_exit(&client);
    expect_rule_now(RULE_FAILED, 4);
    expect_standing(4);
}

TEST(pages_that_a_call_is_still_moving_are_not_misplaced_yet)
{
    begin_view(NULL);
    struct script_thread main = app();
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 0);
    struct call_event call = script_begin_mbind(&main, &mapping, MODE_BIND, NODE(2), MBIND_MOVE);

    script_find(&main, &mapping);
    move_by(&main, &main, &mapping, REASON_MBIND, PAGES_PER_MIB, 2);
    expect_standing(0);
    script_end_mbind(&main, &mapping, &call);
    expect_standing(3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(a_rule_recovers_from_a_short_bad_job),
        TRACE_TEST(a_rule_recovers_when_its_process_gives_the_memory_up),
        TRACE_TEST(a_rule_recovers_from_a_loss),
        TRACE_TEST(a_broken_rule_stays_broken_through_a_loss),
        TRACE_TEST(a_daemon_keeps_the_violation_that_its_parent_made),
        TRACE_TEST(a_client_that_leaves_takes_no_shared_breach_with_it),
        TRACE_TEST(pages_that_a_call_is_still_moving_are_not_misplaced_yet),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
