/* Every cause, from events, each beside the nearest situation that must not give it. */
#include <errno.h>

#include "analysis_fixture.h"
#include "event/encode.h"

static bool seen[CAUSE_COUNT];

static const struct report_finding *expect(enum verdict verdict, enum cause cause, uint64_t bytes)
{
    seen[cause] = true;
    return expect_only(verdict, cause, bytes);
}

static struct script_thread app(void)
{
    return script_run(&script, "/bin/app");
}

static struct script_mapping interleaved(const struct script_thread *thread, uint64_t nodes)
{
    struct script_mapping mapping = script_mmap(thread, FOUR_MIB);

    script_mbind(thread, &mapping, MODE_INTERLEAVE, nodes, 0);
    script_pages(thread, &mapping,
                 (struct script_pages){PAGES_NEW, .in_turn = nodes, .flags = RUN_ANONYMOUS});
    return mapping;
}

TEST(obeyed_policies_give_no_finding)
{
    struct script_thread main = app();

    written(&main, MODE_DEFAULT, 0, 0);
    written(&main, MODE_BIND, NODE(2), 2);
    interleaved(&main, NODE(2) | NODE(3));
    script_set_mempolicy(&main, MODE_BIND, NODE(3));
    written(&main, MODE_DEFAULT, 0, 3);
    script_set_mempolicy(&main, MODE_DEFAULT, 0);
    expect_all_clear();
    assert_int_equal(node_bytes_on(&report.total, 0), 4 * MIB);
    assert_int_equal(node_bytes_on(&report.total, 2), 6 * MIB);
    assert_int_equal(node_bytes_on(&report.total, 3), 6 * MIB);
}

TEST(touched_before_policy_until_it_is_moved_or_discarded)
{
    struct script_thread main = app();
    struct script_mapping mapping = bound_too_late(&main);
    const struct report_finding *finding =
        expect(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB);

    assert_int_equal(finding->start, mapping.vma.start);
    assert_int_equal(finding->end, mapping.vma.end);
    assert_int_equal(finding->process.pid, main.pid);
    assert_string_equal(finding->policy, "bind:2");
    script_drop(&main, EVENT_DISCARD, &mapping, 3 * PAGES_PER_MIB, 0);
    expect(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 3 * MIB);

    struct call_event call = script_begin_mbind(&main, &mapping, MODE_BIND, NODE(2), MBIND_MOVE);

    move_by(&main, &main, &mapping, REASON_MBIND, 3 * PAGES_PER_MIB, 2);
    script_end_mbind(&main, &mapping, &call);
    expect_all_clear();
}

TEST(each_kind_of_move_has_its_cause)
{
    static const struct {
        enum move_reason reason;
        enum cause cause;
    } moves[] = {
        {REASON_MOVE_PAGES, CAUSE_MOVED_BY_CALL}, {REASON_MIGRATE_PAGES, CAUSE_MOVED_BY_CALL},
        {REASON_BALANCING, CAUSE_NUMA_BALANCING}, {REASON_DEMOTION, CAUSE_DEMOTION},
        {REASON_HOTPLUG, CAUSE_HOTPLUG},          {REASON_CPUSET, CAUSE_CPUSET_CHANGE},
        {REASON_PIN, CAUSE_MOVED_BY_KERNEL},      {REASON_MEMORY_FAILURE, CAUSE_MOVED_BY_KERNEL},
        {REASON_DAMON, CAUSE_MOVED_BY_KERNEL},    {REASON_CONTIGUOUS, CAUSE_MOVED_BY_KERNEL},
    };

    for (size_t i = 0; i < ARRAY_SIZE(moves); i++) {
        begin_trace(NULL);
        struct script_thread main = app(), mover = script_outsider(&script, "mover");
        struct script_mapping bound = written(&main, MODE_BIND, NODE(2), 2);
        struct script_mapping unbound = written(&main, MODE_DEFAULT, 0, 0);

        move_by(&mover, &main, &unbound, moves[i].reason, 0, 3);
        move_by(&mover, &main, &bound, REASON_COMPACTION, 0, 2);
        expect_all_clear();
        move_by(&mover, &main, &bound, moves[i].reason, PAGES_PER_MIB, 3);
        assert_int_equal(expect(VERDICT_VIOLATION, moves[i].cause, MIB)->actor.pid, mover.pid);
        move_by(&mover, &main, &bound, REASON_MOVE_PAGES, PAGES_PER_MIB, 2);
        expect_all_clear();
    }
}

TEST(a_spill_is_a_fallback_where_the_mode_allows_it)
{
    struct script_thread main = app();

    written(&main, MODE_PREFERRED, NODE(3), 0);
    expect(VERDICT_FALLBACK, CAUSE_NODE_SHORT, 4 * MIB);
}

TEST(a_thread_that_changed_cpu_has_not_spilled)
{
    struct script_thread main = app();
    struct script_mapping mapping = script_mmap(&main, FOUR_MIB);

    script_pages(
        &main, &mapping,
        (struct script_pages){PAGES_NEW, .node = 1, .flags = RUN_ANONYMOUS | RUN_CPU_UNSURE});
    expect_all_clear();
}

TEST(a_new_page_outside_a_hard_limit_is_unexplained)
{
    struct script_thread main = app();
    struct script_mapping mapping = written(&main, MODE_BIND, NODE(2), 1);

    expect(VERDICT_VIOLATION, CAUSE_UNEXPLAINED, 4 * MIB);
    script_pages(
        &main, &mapping,
        (struct script_pages){PAGES_NEW, .node = 0, .flags = RUN_ANONYMOUS | RUN_OOM_VICTIM});
    expect_all_clear();
}

TEST(what_the_hooks_did_not_see_is_unknown)
{
    for (enum pages_what what = PAGES_FAULTED; what <= PAGES_FOUND; what++) {
        begin_trace_with(HOOKS_TRACEPOINT);
        struct script_thread main = app();
        struct script_mapping mapping = script_mmap(&main, FOUR_MIB);

        script_mbind(&main, &mapping, MODE_BIND, NODE(2), 0);
        script_pages(&main, &mapping,
                     (struct script_pages){what, .node = 0, .flags = RUN_ANONYMOUS});
        expect(VERDICT_UNKNOWN, CAUSE_UNSEEN, 4 * MIB);
        assert_false(report.complete);
    }
}

TEST(a_mask_cut_by_maxnode_is_noticed)
{
    struct script_thread main = app();
    struct script_mapping mapping = script_mmap(&main, FOUR_MIB);
    struct call_event call = script_begin_mbind(&main, &mapping, MODE_INTERLEAVE, NODE(2), 0);

    call.masks[0].bits.words[0] |= NODE(3);
    call.args[4] = 4;
    script_end_mbind(&main, &mapping, &call);
    assert_contains(expect(VERDICT_NOTICE, CAUSE_MASK_TRUNCATED, 0)->fix, "pass 5");
}

TEST(dropped_nodes_are_noticed_unless_all_were_named)
{
    struct script_thread main = app();

    script_change_cpuset(&main, NODE(0) | NODE(2));
    script_set_mempolicy(&main, MODE_INTERLEAVE, 0xf);
    expect_all_clear();
    script_set_mempolicy(&main, MODE_BIND, NODE(2) | NODE(3));
    assert_contains(expect(VERDICT_NOTICE, CAUSE_MASK_NARROWED, 0)->message, "outside the cpuset");
}

TEST(preferred_keeps_one_node)
{
    struct script_thread main = app();

    written(&main, MODE_PREFERRED, NODE(2) | NODE(3), 2);
    assert_contains(expect(VERDICT_NOTICE, CAUSE_MASK_NARROWED, 0)->fix, "PREFERRED_MANY");
}

TEST(a_thread_that_started_before_the_policy_is_not_covered)
{
    struct script_thread main = app(), early = script_spawn_thread(&main);

    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    struct script_thread late = script_spawn_thread(&main);
    struct script_mapping stack = script_mmap(&early, 16);

    written(&late, MODE_DEFAULT, 0, 2);
    script_write(&early, &stack, 0);
    expect_all_clear();
    written(&early, MODE_DEFAULT, 0, 0);
    assert_int_equal(expect(VERDICT_NOTICE, CAUSE_THREAD_NOT_COVERED, 4 * MIB)->actor.tid,
                     early.tid);
    script_set_mempolicy(&main, MODE_DEFAULT, 0);
    expect_all_clear();
}

TEST(a_file_ignores_mbind_and_shmem_does_not)
{
    struct script_thread main = app();
    struct script_mapping segment = script_mmap_object(
        &main, script_object(&script, OBJECT_SHMEM, "/dev/shm/a", false), FOUR_MIB, VMA_SHARED);
    struct script_mapping file = script_mmap_object(
        &main, script_object(&script, OBJECT_FILE, "/srv/data", false), FOUR_MIB, VMA_SHARED);

    script_mbind(&main, &segment, MODE_BIND, NODE(2), 0);
    script_fill(&main, &segment, 2);
    script_mbind(&main, &file, MODE_BIND, NODE(2), 0);
    script_fill(&main, &file, 0);
    assert_string_equal(expect(VERDICT_VIOLATION, CAUSE_FILE_IGNORES_POLICY, 4 * MIB)->path,
                        "/srv/data");
}

static void read_cached(const struct script_thread *thread, const char *path)
{
    struct script_mapping file =
        script_mmap_object(thread, script_object(&script, OBJECT_FILE, path, true), FOUR_MIB, 0);

    script_pages(thread, &file, (struct script_pages){PAGES_MAPPED, .node = 0});
}

TEST(the_cache_of_others_is_only_a_notice_and_libraries_fold)
{
    struct script_thread main = app();

    script_change_cpuset(&main, NODE(2));
    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    read_cached(&main, "/usr/lib/libc.so.6");
    read_cached(&main, "/usr/lib/libm.so.6");
    assert_int_equal(expect(VERDICT_NOTICE, CAUSE_CACHED_ELSEWHERE, 8 * MIB)->count, 2);
    read_cached(&main, "/srv/data");
    expect_finding_count(2);
    assert_string_equal(report.findings.items[1].path, "/srv/data");
}

TEST(shared_pages_stay_behind_in_the_child_only)
{
    struct script_thread parent = app();
    struct script_mapping mapping = written(&parent, MODE_BIND, NODE(2), 2);
    struct script_thread child = script_fork(&parent);

    script_mbind(&child, &mapping, MODE_BIND, NODE(3), MBIND_MOVE);
    assert_int_equal(expect(VERDICT_VIOLATION, CAUSE_SHARED_NOT_MOVED, 4 * MIB)->process.pid,
                     child.pid);
}

TEST(seccomp_is_told_from_the_kernel)
{
    struct script_thread main = app();
    struct call_event call = script_call(&main, CALL_MBIND);

    call.flags = CALL_DENIED;
    call.result = -EPERM;
    script_finish_call(&main, &call);
    assert_contains(expect(VERDICT_NOTICE, CAUSE_CALL_DENIED, 0)->message, "seccomp");
}

TEST(a_failed_call_says_why_and_repeats_fold)
{
    struct script_thread main = app();
    struct call_event call = script_call(&main, CALL_SET_MEMPOLICY);

    call.args[0] = MODE_BIND;
    call.result = -EINVAL;
    for (int i = 0; i < 3; i++)
        script_finish_call(&main, &call);
    const struct report_finding *finding = expect(VERDICT_NOTICE, CAUSE_CALL_FAILED, 0);

    assert_contains(finding->message, "EINVAL");
    assert_contains(finding->message, "node");
    assert_int_equal(finding->count, 3);
    assert_int_equal(report.calls_by_error[CALL_SET_MEMPOLICY][EINVAL], 3);
}

TEST(a_foreign_fault_names_the_other_task)
{
    struct script_thread main = app(), writer = script_outsider(&script, "writer");
    struct script_mapping mapping = script_mmap(&main, FOUR_MIB);

    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    writer.space = main.space;
    script_write(&writer, &mapping, 0);
    assert_string_equal(expect(VERDICT_VIOLATION, CAUSE_FOREIGN_FAULT, 4 * MIB)->actor.comm,
                        "writer");
}

TEST(an_inherited_policy_is_overridden_unless_it_is_restored)
{
    struct script_thread main = script_run(&script, "/bin/numactl");

    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    script_exec(&main, "/bin/app");
    script_set_mempolicy(&main, MODE_BIND, NODE(3));
    written(&main, MODE_DEFAULT, 0, 3);
    expect(VERDICT_NOTICE, CAUSE_POLICY_OVERRIDDEN, 4 * MIB);
    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    expect_all_clear();
}

TEST(a_cpuset_holds_for_older_pages_too)
{
    struct script_thread main = app();
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 0);

    script_change_cpuset(&main, NODE(3));
    assert_string_equal(expect(VERDICT_VIOLATION, CAUSE_CPUSET_CHANGE, 4 * MIB)->policy,
                        "cpuset:3");
    move_by(&main, &main, &mapping, REASON_CPUSET, 0, 3);
    expect_all_clear();
}

TEST(a_collapse_spoils_an_interleave_or_breaks_a_binding)
{
    struct script_thread main = app();
    struct script_mapping mapping = interleaved(&main, NODE(2) | NODE(3));
    struct script_pages huge = {PAGES_COLLAPSED, .count = 512, .node = 2, .flags = RUN_ANONYMOUS,
                                .order = 9};

    script_pages(&main, &mapping, huge);
    expect(VERDICT_NOTICE, CAUSE_HUGE_PAGE_COLLAPSE, MIB);
    huge.node = 0;
    script_pages(&main, &mapping, huge);
    expect(VERDICT_VIOLATION, CAUSE_HUGE_PAGE_COLLAPSE, 2 * MIB);
}

TEST(a_huge_page_read_where_small_ones_were_is_a_collapse)
{
    struct script_thread main = app();
    struct script_mapping mapping = script_mmap(&main, 512);

    script_pages(&main, &mapping,
                 (struct script_pages){PAGES_NEW, .count = 8, .node = 1,
                                       .flags = RUN_ANONYMOUS | RUN_CPU_UNSURE});
    script_pages(
        &main, &mapping,
        (struct script_pages){PAGES_FAULTED, .node = 1, .flags = RUN_ANONYMOUS, .order = 9});
    expect_all_clear();
}

TEST(a_thread_is_not_covered_after_libnumas_probe)
{
    struct script_thread main = script_run(&script, "/bin/app");

    script_set_mempolicy(&main, MODE_DEFAULT, 0); /* how the probe ends */
    struct script_thread early = script_spawn_thread(&main);

    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    written(&early, MODE_DEFAULT, 0, 0);
    expect_only(VERDICT_NOTICE, CAUSE_THREAD_NOT_COVERED, 4 * MIB);
}

TEST(ksm_may_merge_across_nodes)
{
    struct script_thread main = app();
    struct script_mapping mapping = written(&main, MODE_BIND, NODE(2), 2);
    struct script_pages merged = {PAGES_MAPPED, .node = 2, .flags = RUN_ANONYMOUS | RUN_KSM};

    script_pages(&main, &mapping, merged);
    expect_all_clear();
    merged.node = 0;
    script_pages(&main, &mapping, merged);
    expect(VERDICT_VIOLATION, CAUSE_KSM_MERGE, 4 * MIB);
}

TEST(pages_come_back_from_swap_under_the_policy_of_the_moment)
{
    struct script_thread main = app();

    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 2);

    script_set_mempolicy(&main, MODE_DEFAULT, 0);
    script_pages(
        &main, &mapping,
        (struct script_pages){PAGES_RECLAIMED, .node = WIRE_NO_NODE, .flags = RUN_SWAPPED});
    expect_all_clear();
    assert_int_equal(node_bytes_total(&report.total), 0);
    script_write(&main, &mapping, 0);
    expect(VERDICT_VIOLATION, CAUSE_SWAP_IN, 4 * MIB);
}

TEST(threads_are_remote_until_one_runs_on_the_node)
{
    struct script_thread main = app();

    written(&main, MODE_BIND, NODE(1), 1);
    expect(VERDICT_NOTICE, CAUSE_REMOTE_THREADS, 4 * MIB);
    main.cpu_node = 1;
    script_exit(&main);
    expect_all_clear();
}

TEST(an_oom_kill_is_the_policys_doing_only_if_there_was_room)
{
    struct script_thread main = app();
    struct starved_event event = {.free_elsewhere = MIB,
                                  .how = STARVED_OOM_POLICY,
                                  .victim_pid = main.pid,
                                  .nodes = {{NODE(3)}}};

    script_send(&script, &main, EVENT_STARVED, &event, sizeof(event));
    expect_all_clear();
    event.free_elsewhere = 512 * MIB;
    script_send(&script, &main, EVENT_STARVED, &event, sizeof(event));
    assert_string_equal(expect(VERDICT_NOTICE, CAUSE_BOUND_OOM, 0)->policy, "bind:3");
}

TEST(a_missing_huge_page_is_the_policys_doing_only_if_it_binds)
{
    struct script_thread main = app();
    struct script_mapping mapping = script_mmap_object(
        &main, script_object(&script, OBJECT_HUGETLB, "/anon_hugepage", false), FOUR_MIB, 0);
    struct starved_event event = {
        .address = mapping.vma.start, .free_elsewhere = 8 * MIB, .how = STARVED_HUGETLB};

    script_send(&script, &main, EVENT_STARVED, &event, sizeof(event));
    expect_all_clear();
    script_mbind(&main, &mapping, MODE_BIND, NODE(3), 0);
    script_send(&script, &main, EVENT_STARVED, &event, sizeof(event));
    expect(VERDICT_NOTICE, CAUSE_HUGETLB_SHORT, 0);
}

TEST(without_history_only_a_bound_range_is_a_violation)
{
    static const struct {
        int range_mode;
        int thread_mode;
        enum verdict verdict;
    } cases[] = {
        {MODE_BIND, MODE_DEFAULT, VERDICT_VIOLATION},
        {MODE_PREFERRED, MODE_DEFAULT, VERDICT_FALLBACK},
        {MODE_DEFAULT, MODE_BIND, VERDICT_NOTICE},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        begin_trace(NULL);
        struct script_thread main = script_attach(&script, "db", cases[i].thread_mode, NODE(2));
        struct script_mapping mapping = script_place(&script, FOUR_MIB);

        mapping.policy = script_policy(&main, cases[i].range_mode, NODE(2));
        scan(&main, &mapping, 0, RUN_ANONYMOUS);
        expect(cases[i].verdict, CAUSE_BEFORE_TRACE, 4 * MIB);
        assert_true(report.complete);
    }
}

TEST(a_loss_makes_memory_unknown)
{
    struct script_thread main = app();

    written(&main, MODE_DEFAULT, 0, 0);
    script_lose(&script, 7);
    bound_too_late(&main);
    expect(VERDICT_UNKNOWN, CAUSE_LOST_EVENTS, 8 * MIB);
}

TEST(each_kind_of_loss_has_its_own_advice)
{
    struct script_thread main = app();
    struct loss_event loss = {.until = script.now, .count = 2, .kind = LOSS_HOOK_SKIPPED};

    written(&main, MODE_DEFAULT, 0, 0);
    /* As a recording of version 1 has it. */
    script_send(&script, NULL, EVENT_LOSS, &loss, offsetof(struct loss_event, kind));
    assert_non_null(
        strstr(expect(VERDICT_UNKNOWN, CAUSE_LOST_EVENTS, 4 * MIB)->fix, "--ring-size"));
    loss.count = 3;
    script_send(&script, NULL, EVENT_LOSS, &loss, sizeof(loss));
    const struct report_finding *finding = expect(VERDICT_UNKNOWN, CAUSE_LOST_EVENTS, 4 * MIB);

    assert_non_null(strstr(finding->message, "skipped a hook"));
    assert_null(strstr(finding->fix, "--ring-size"));
    assert_int_equal(report.lost_events, 5);
    assert_int_equal(report.lost_by_kind[LOSS_UNSPECIFIED], 2);
    assert_int_equal(report.lost_by_kind[LOSS_HOOK_SKIPPED], 3);
}

TEST(shared_memory_that_may_have_gone_to_swap_unseen_is_unknown)
{
    struct script_thread main = app();
    struct script_mapping segment = script_mmap_object(
        &main, script_object(&script, OBJECT_SHMEM, "/dev/shm/a", false), FOUR_MIB, VMA_SHARED);
    struct unhooked_event unhooked = {.facts = FACT_SHMEM_SWAP_OUT};

    script_fill(&main, &segment, 0);
    script_pages(&main, &segment, (struct script_pages){PAGES_RECLAIMED, .node = WIRE_NO_NODE});
    script_mbind(&main, &segment, MODE_BIND, NODE(2), 0);
    expect(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB);
    script_send(&script, NULL, EVENT_UNHOOKED, &unhooked, sizeof(unhooked));
    assert_non_null(strstr(expect(VERDICT_UNKNOWN, CAUSE_UNSEEN, 4 * MIB)->fix, "doctor"));
    assert_non_null(strstr(report.gaps.items[0], "shared memory going to swap"));
}

TEST(a_rereading_that_overtakes_a_swap_in_gives_no_other_cause)
{
    struct script_thread main = app(), swapoff = script_outsider(&script, "swapoff");
    struct unhooked_event unhooked = {.facts = FACT_MIGRATION_REASON};

    script_send(&script, NULL, EVENT_UNHOOKED, &unhooked, sizeof(unhooked));
    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 2);

    script_pages(
        &main, &mapping,
        (struct script_pages){PAGES_RECLAIMED, .node = WIRE_NO_NODE, .flags = RUN_SWAPPED});
    script_pages(&main, &mapping, (struct script_pages){PAGES_FOUND, .flags = RUN_ANONYMOUS});
    swapoff.space = main.space;
    script_write(&swapoff, &mapping, 0);
    expect(VERDICT_UNKNOWN, CAUSE_UNSEEN, 4 * MIB);
}

TEST(a_rereading_that_began_before_an_mbind_does_not_undo_it)
{
    struct script_thread main = app();
    struct script_mapping mapping = script_mmap(&main, FOUR_MIB), as_read = mapping;

    script_mbind(&main, &mapping, MODE_BIND, NODE(3), 0);
    script_pages(&main, &as_read, (struct script_pages){PAGES_FOUND, .node = WIRE_NO_NODE});
    script_write(&main, &mapping, 3);
    expect_all_clear();
    assert_int_equal(report.divergences, 0);
}

TEST(pages_that_were_pinned_are_told_from_those_that_were_shared)
{
    struct script_thread main = app();
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 0);
    struct call_event call = script_begin_mbind(&main, &mapping, MODE_BIND, NODE(2), MBIND_MOVE);

    script_fork(&main);
    script_drop(&main, EVENT_PINNED, &mapping, 0, 0);
    script_end_mbind(&main, &mapping, &call);
    assert_contains(expect(VERDICT_VIOLATION, CAUSE_PINNED, 4 * MIB)->fix, "before registering");
}

TEST(a_reading_that_meets_a_move_does_not_take_its_pages_for_gone)
{
    struct script_thread main = app();
    struct script_mapping mapping = written(&main, MODE_DEFAULT, 0, 0);
    struct script_pages absent = {PAGES_FOUND, .node = WIRE_NO_NODE, .flags = RUN_IN_TRANSIT};

    script_mbind(&main, &mapping, MODE_BIND, NODE(2), 0);
    script_pages(&main, &mapping, absent);
    absent.flags |= RUN_SWAPPED;
    script_pages(&main, &mapping, absent);
    expect(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB);
    absent.flags = RUN_SWAPPED;
    script_pages(&main, &mapping, absent);
    expect_all_clear();
}

TEST(a_rule_is_the_cause_where_the_policy_is_obeyed)
{
    struct script_thread main = app();

    rules = rules_expect_nodes("3", &(struct failure){0});
    analysis_use_rules(analysis, rules);
    written(&main, MODE_BIND, NODE(2), 2);
    expect(VERDICT_VIOLATION, CAUSE_RULE, 4 * MIB);
}

TEST(the_tests_above_gave_every_cause)
{
    for (int cause = CAUSE_NONE + 1; cause < CAUSE_COUNT; cause++)
        assert_string_equal(seen[cause] ? cause_name(cause) : "not given", cause_name(cause));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(obeyed_policies_give_no_finding),
        TRACE_TEST(touched_before_policy_until_it_is_moved_or_discarded),
        TRACE_TEST(each_kind_of_move_has_its_cause),
        TRACE_TEST(a_spill_is_a_fallback_where_the_mode_allows_it),
        TRACE_TEST(a_thread_that_changed_cpu_has_not_spilled),
        TRACE_TEST(a_new_page_outside_a_hard_limit_is_unexplained),
        TRACE_TEST(what_the_hooks_did_not_see_is_unknown),
        TRACE_TEST(a_mask_cut_by_maxnode_is_noticed),
        TRACE_TEST(dropped_nodes_are_noticed_unless_all_were_named),
        TRACE_TEST(preferred_keeps_one_node),
        TRACE_TEST(a_huge_page_read_where_small_ones_were_is_a_collapse),
        TRACE_TEST(a_thread_is_not_covered_after_libnumas_probe),
        TRACE_TEST(a_thread_that_started_before_the_policy_is_not_covered),
        TRACE_TEST(a_file_ignores_mbind_and_shmem_does_not),
        TRACE_TEST(the_cache_of_others_is_only_a_notice_and_libraries_fold),
        TRACE_TEST(shared_pages_stay_behind_in_the_child_only),
        TRACE_TEST(seccomp_is_told_from_the_kernel),
        TRACE_TEST(a_failed_call_says_why_and_repeats_fold),
        TRACE_TEST(a_foreign_fault_names_the_other_task),
        TRACE_TEST(an_inherited_policy_is_overridden_unless_it_is_restored),
        TRACE_TEST(a_cpuset_holds_for_older_pages_too),
        TRACE_TEST(a_collapse_spoils_an_interleave_or_breaks_a_binding),
        TRACE_TEST(ksm_may_merge_across_nodes),
        TRACE_TEST(pages_come_back_from_swap_under_the_policy_of_the_moment),
        TRACE_TEST(threads_are_remote_until_one_runs_on_the_node),
        TRACE_TEST(an_oom_kill_is_the_policys_doing_only_if_there_was_room),
        TRACE_TEST(a_missing_huge_page_is_the_policys_doing_only_if_it_binds),
        TRACE_TEST(without_history_only_a_bound_range_is_a_violation),
        TRACE_TEST(a_loss_makes_memory_unknown),
        TRACE_TEST(each_kind_of_loss_has_its_own_advice),
        TRACE_TEST(shared_memory_that_may_have_gone_to_swap_unseen_is_unknown),
        TRACE_TEST(a_rereading_that_overtakes_a_swap_in_gives_no_other_cause),
        TRACE_TEST(a_rereading_that_began_before_an_mbind_does_not_undo_it),
        TRACE_TEST(pages_that_were_pinned_are_told_from_those_that_were_shared),
        TRACE_TEST(a_reading_that_meets_a_move_does_not_take_its_pages_for_gone),
        TRACE_TEST(a_rule_is_the_cause_where_the_policy_is_obeyed),
        TRACE_TEST(the_tests_above_gave_every_cause),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
