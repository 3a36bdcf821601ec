/* What a loss of events costs, and what a repair brings back. */
#include "event/encode.h"
#include "rules_fixture.h"

TEST(a_loss_explains_a_difference)
{
    struct script_thread main = app();

    script_lose(&script, 1);
    main.policy = script_policy(&main, MODE_BIND, NODE(3));
    script_announce(&main);
    expect_finding_count(0);
    assert_false(report.complete);
}

static void repair(const struct script_thread *thread, const struct script_mapping *mapping,
                   int node)
{
    script_scan_step(&script, NULL, FULL_SCAN_BEGINS);
    script_announce(thread);
    scan(thread, mapping, node, RUN_ANONYMOUS);
    script_scan_step(&script, NULL, FULL_SCAN_ENDS);
}

TEST(a_scan_learns_of_a_move_that_was_lost)
{
    struct script_thread main = app();
    struct script_mapping mapping = bound_too_late(&main);

    script_lose(&script, 5);
    repair(&main, &mapping, 2);
    expect_finding_count(0);
    assert_int_equal(node_bytes_on(&report.total, 2), 4 * MIB);
    assert_int_equal(node_bytes_total(&report.total), 4 * MIB);
    assert_int_equal(report.lost_events, 5);
    assert_false(report.complete);
}

TEST(a_scan_learns_of_a_policy_that_was_lost)
{
    struct script_thread main = app();
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 0);

    script_lose(&script, 1);
    mapping.policy = script_policy(&main, MODE_BIND, NODE(2));
    repair(&main, &mapping, 0);
    expect_only(VERDICT_VIOLATION, CAUSE_BEFORE_TRACE, 4 * MIB);
}

TEST(a_loss_during_the_scan_undoes_the_repair)
{
    struct script_thread main = app();
    struct script_mapping mapping = bound_too_late(&main);

    script_lose(&script, 1);
    script_scan_step(&script, &main, SCAN_BEGINS);
    script_find(&main, &mapping);
    script_pages(&main, &mapping, (struct script_pages){PAGES_PRESENT, .flags = RUN_ANONYMOUS});
    script_lose(&script, 1);
    script_scan_step(&script, &main, SCAN_ENDS);
    expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB);
    assert_int_equal(report.now.unverified_processes, 1);
}

TEST(a_full_scan_ends_processes_whose_exit_was_lost)
{
    struct script_thread main = app(), gone = app();
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 0);

    bound_too_late(&gone);
    script_lose(&script, 2);
    repair(&main, &mapping, 0);
    expect_only(VERDICT_UNKNOWN, CAUSE_LOST_EVENTS, 4 * MIB);
    assert_int_equal(report.processes.count, 1);
}

TEST(damage_is_inherited_by_fork_and_ends_with_exec)
{
    struct script_thread parent = app();

    script_lose(&script, 1);
    struct script_thread child = script_fork(&parent);

    bound_too_late(&child);
    expect_only(VERDICT_UNKNOWN, CAUSE_LOST_EVENTS, 4 * MIB);
    script_exec(&child, "/bin/next");
    bound_too_late(&child);
    expect_finding_count(2);
    assert_int_equal(node_bytes_total(&report.misplaced), 4 * MIB);
}

TEST(a_loss_spares_other_address_spaces)
{
    struct script_thread quiet = app(), noisy = app();

    written(&noisy, MODE_DEFAULT, 0, 0);
    script_lose_in(&noisy);
    bound_too_late(&quiet);
    expect_finding_count(2);
    assert_int_equal(report.bytes_by_verdict[VERDICT_UNKNOWN], 4 * MIB);
    assert_int_equal(report.findings.items[0].cause, CAUSE_TOUCHED_BEFORE_POLICY);
    assert_int_equal(report.now.unverified_processes, 1);
    assert_false(report.now.is_complete);
}

TEST(a_violation_stands_through_a_loss_and_its_repair)
{
    struct script_thread main = app();
    struct script_mapping mapping = bound_too_late(&main);
    char *before =
        xstrdup(expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB)->message);

    script_lose_in(&main);
    expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB);
    repair(&main, &mapping, 0);
    assert_string_equal(
        expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB)->message, before);
    assert_true(report.now.is_complete);
    assert_false(report.complete);
    free(before);
}

TEST(a_violation_of_a_thread_policy_does_not_become_a_notice)
{
    struct script_thread main = app();

    script_set_mempolicy(&main, MODE_BIND, NODE(0));
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 0);

    move_by(&main, &main, &mapping, REASON_DEMOTION, 0, 2);
    script_lose(&script, 1);
    expect_only(VERDICT_VIOLATION, CAUSE_DEMOTION, 4 * MIB);
    repair(&main, &mapping, 2);
    expect_only(VERDICT_VIOLATION, CAUSE_DEMOTION, 4 * MIB);
}

TEST(a_policy_whose_moves_may_be_lost_accuses_nobody)
{
    struct script_thread main = app();
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 0);

    script_lose_in(&main);
    script_mbind(&main, &mapping, MODE_BIND, NODE(2), MBIND_MOVE);
    expect_only(VERDICT_UNKNOWN, CAUSE_LOST_EVENTS, 4 * MIB);
    repair(&main, &mapping, 2);
    expect_finding_count(0);
}

TEST(a_repair_drops_a_mapping_whose_end_was_lost)
{
    struct script_thread main = app();
    struct script_mapping kept = written(&main, MODE_DEFAULT, 0, 0);

    bound_too_late(&main);
    script_lose_in(&main);
    repair(&main, &kept, 0);
    take_report();
    assert_int_equal(report.now.bytes_by_verdict[VERDICT_VIOLATION], 0);
    assert_int_equal(node_bytes_total(&report.processes.items[0].bytes), 4 * MIB);
}

static void drop_event(void *context, const struct event *event)
{
    (void)context;
    (void)event;
}

static void repair_within_a_call(bool start_is_lost)
{
    struct script_thread main = app();
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 0), before = mapping;
    struct event_sink sink = script.sink;

    script_lose_in(&main);
    script_announce(&main);
    script.sink.take = start_is_lost ? drop_event : sink.take;
    struct call_event call = script_begin_mbind(&main, &mapping, MODE_BIND, NODE(2), MBIND_MOVE);

    script.sink = sink;
    repair(&main, &before, 0);
    mapping.vma.flags |= VMA_HAS_POLICY;
    script_send(&script, &main, EVENT_MAPPING,
                &(struct mapping_event){.vma = mapping.vma,
                                        mapping.vma.start,
                                        mapping.vma.end,
                                        MAPPING_SEEN,
                                        wire_policy_of(&mapping.policy)},
                sizeof(struct mapping_event));
    take_report();
    assert_int_equal(report.now.bytes_by_verdict[VERDICT_VIOLATION], 0);
    move_by(&main, &main, &mapping, REASON_MBIND, 0, 2);
    script_end_mbind(&main, &mapping, &call);
    expect_finding_count(0);
}

TEST(a_repair_may_overtake_a_call)
{
    repair_within_a_call(false);
}

TEST(a_repair_may_overtake_a_call_whose_start_was_lost)
{
    repair_within_a_call(true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(a_loss_explains_a_difference),
        TRACE_TEST(a_scan_learns_of_a_move_that_was_lost),
        TRACE_TEST(a_scan_learns_of_a_policy_that_was_lost),
        TRACE_TEST(a_loss_during_the_scan_undoes_the_repair),
        TRACE_TEST(a_full_scan_ends_processes_whose_exit_was_lost),
        TRACE_TEST(damage_is_inherited_by_fork_and_ends_with_exec),
        TRACE_TEST(a_loss_spares_other_address_spaces),
        TRACE_TEST(a_violation_stands_through_a_loss_and_its_repair),
        TRACE_TEST(a_violation_of_a_thread_policy_does_not_become_a_notice),
        TRACE_TEST(a_policy_whose_moves_may_be_lost_accuses_nobody),
        TRACE_TEST(a_repair_drops_a_mapping_whose_end_was_lost),
        TRACE_TEST(a_repair_may_overtake_a_call),
        TRACE_TEST(a_repair_may_overtake_a_call_whose_start_was_lost),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
