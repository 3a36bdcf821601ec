/* What rules make of events. */
#include "rules_fixture.h"

TEST(a_breach_is_the_same_while_mapped_when_unmapped_and_after_exit)
{
    use("{name: db, nodes: 1}");
    struct script_thread main = app();

    write_mib(&main, 8, 1);
    expect_all_clear();
    expect_rule(0, RULE_PASSED, 8, 0);
    struct script_mapping wrong = write_mib(&main, 4, 0);

    for (int stage = 0; stage < 3; stage++) {
        const struct report_finding *finding = expect_breach(4);

        assert_string_equal(finding->rule, "db");
        assert_string_equal(finding->policy, "rule:1");
        assert_contains(finding->fix, "--membind=1");
        assert_int_equal(finding->start, wrong.vma.start);
        assert_int_equal(finding->is_live, stage == 0);
        assert_int_equal(expect_rule(0, RULE_FAILED, 12, 4)->processes_matched, 1);
        assert_int_equal(report.regions.count, 2);
        assert_int_equal(report.regions.items[1].misplaced_bytes, 4 * MIB);
        assert_string_equal(report.regions.items[1].expected_nodes, "1");
        assert_true(report.complete);
        if (stage == 0)
            script_drop(&main, EVENT_UNMAP, &wrong, 0, 0);
        else if (stage == 1)
            script_exit(&main);
    }
}

static const struct call_site *any_site(void *context, uint32_t site)
{
    return site ? context : NULL;
}

TEST(only_a_call_that_set_a_policy_is_named)
{
    static struct call_site site;

    use("{name: db, nodes: 1}");
    struct script_thread main = app();
    struct site_event call = {.purpose = STACK_OF_CALL, .site = 1};

    script_send(&script, &main, EVENT_SITE, &call, sizeof(call));
    script_set_mempolicy(&main, MODE_DEFAULT, 0);
    write_mib(&main, 8, 0);
    written(&main, MODE_BIND, NODE(2), 2);
    analysis_report(analysis, (struct site_source){any_site, &site}, &report);
    assert_int_equal(report.findings.count, 2);
    assert_null(report.findings.items[0].site);
    assert_ptr_equal(report.findings.items[1].site, &site);
}

TEST(a_process_that_unmapped_everything_is_still_judged)
{
    use("{name: db, nodes: 1}");
    struct script_thread main = app();
    struct script_mapping wrong = write_mib(&main, 4, 0);

    script_drop(&main, EVENT_UNMAP, &wrong, 0, 0);
    script_exit(&main);
    expect_breach(4);
}

TEST(a_broken_policy_keeps_its_cause_and_counts_once)
{
    use("{name: db, nodes: 2}");
    struct script_thread main = app();

    bound_too_late(&main);
    assert_string_equal(expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB)->rule,
                        "db");
    expect_rule(0, RULE_FAILED, 4, 4);
    use("{name: db, nodes: 2, tolerance: 1G}");
    expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB);
    expect_rule(0, RULE_PASSED, 4, 0);
    use("{name: db, nodes: 0}");
    assert_null(expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB)->rule);
}

TEST(a_fallback_outside_the_rule_is_a_violation_unless_tolerated)
{
    use("{name: db, nodes: 3}");
    struct script_thread main = app();

    written(&main, MODE_PREFERRED, NODE(3), 0);
    assert_contains(expect_breach(4)->message, "node-short");
    assert_int_equal(report.bytes_by_verdict[VERDICT_FALLBACK], 0);
    use("{name: db, nodes: 3, tolerance: 4M}");
    script_exit(&main);
    expect_only(VERDICT_FALLBACK, CAUSE_NODE_SHORT, 4 * MIB);
}

TEST(a_tolerance_is_for_each_process_and_is_all_or_nothing)
{
    use("{name: db, nodes: 1, tolerance: 4M}");
    struct script_thread first = app(), second = app();
    struct script_mapping gone = write_mib(&first, 4, 0);

    script_drop(&first, EVENT_UNMAP, &gone, 0, 0);
    write_mib(&second, 4, 0);
    expect_all_clear();
    assert_int_equal(expect_rule(0, RULE_PASSED, 8, 0)->bytes_tolerated, 8 * MIB);
    vector_for_each (region, &report.regions)
        assert_int_equal(region->misplaced_bytes, 0);
    write_mib(&first, 1, 0);
    expect_finding_count(2);
    assert_int_equal(expect_rule(0, RULE_FAILED, 9, 5)->processes_failed, 1);
    assert_int_equal(node_bytes_total(&report.misplaced), 5 * MIB);
}

TEST(a_percentage_is_of_all_that_the_process_has_had)
{
    use("{name: db, nodes: 1, tolerance: 10%}");
    struct script_thread main = app();
    struct script_mapping early = write_mib(&main, 1, 0);

    script_drop(&main, EVENT_UNMAP, &early, 0, 0);
    write_mib(&main, 8, 1);
    expect_breach(1);
    write_mib(&main, 1, 1);
    script_exit(&main);
    expect_all_clear();
}

TEST(the_first_rule_that_covers_a_page_has_it)
{
    use("{name: special, match: {comm: app}, nodes: 1}, {name: rest, nodes: 0},"
        "{name: shadowed, match: {comm: app}, nodes: 2}");
    struct script_thread main = app(), other = script_run(&script, "/bin/other");

    write_mib(&main, 4, 1);
    write_mib(&other, 2, 0);
    expect_finding_count(0);
    expect_rule(0, RULE_PASSED, 4, 0);
    expect_rule(1, RULE_PASSED, 2, 0);
    assert_contains(expect_rule(2, RULE_UNMATCHED, 0, 0)->remark, "earlier rule");
    assert_false(report.complete);
}

TEST(a_rule_that_matches_nothing_leaves_the_report_incomplete)
{
    use("{name: typo, match: {comm: ap}, nodes: 1}");
    struct script_thread main = app();

    write_mib(&main, 4, 0);
    expect_finding_count(0);
    assert_contains(expect_rule(0, RULE_UNMATCHED, 0, 0)->remark, "no traced process");
    assert_false(report.complete);
}

TEST(names_are_those_of_the_process_when_it_is_judged)
{
    use("{name: db, match: {comm: db, executable: app, cgroup: /db.slice}, nodes: 1}");
    struct script_thread main = app(), worker = script_spawn_thread(&main);

    write_mib(&worker, 4, 0);
    script_join_cgroup(&main, "/db.slice/one.service");
    worker.comm = "db";
    script_announce(&worker);
    expect_finding_count(0);
    main.comm = "db";
    script_announce(&main);
    expect_breach(4);
}

TEST(a_wrapper_is_not_the_program)
{
    use("{name: all, nodes: 2}");
    struct script_thread main = script_run(&script, "/bin/numactl");
    struct script_mapping early = write_mib(&main, 1, 0);

    write_mib(&main, 1, 0);
    script_drop(&main, EVENT_UNMAP, &early, 0, 0);
    script_set_mempolicy(&main, MODE_BIND, NODE(2));
    script_exec(&main, "/bin/app");
    written(&main, MODE_DEFAULT, 0, 2);
    script_exit(&main);
    expect_all_clear();
    assert_int_equal(expect_rule(0, RULE_PASSED, 4, 0)->processes_matched, 1);
    assert_int_equal(report.regions.count, 3);
}

TEST(a_program_met_before_its_exec_ended_is_no_wrapper)
{
    use("{name: db, nodes: 1}");
    struct script_thread main = script_attach(&script, "app", MODE_DEFAULT, 0);
    struct event exec;

    script_send(&script, &main, EVENT_EXEC, &exec, sizeof(exec));
    write_mib(&main, 4, 0);
    expect_breach(4);
}

TEST(file_cache_is_left_out_but_private_copies_are_not)
{
    use("{name: db, nodes: 1}");
    struct script_thread main = app();
    struct script_mapping file = script_mmap_object(
        &main, script_object(&script, OBJECT_FILE, "/srv/data", true), FOUR_MIB, 0);

    write_mib(&main, 1, 1);
    main.cpu_node = 0;
    script_pages(&main, &file, (struct script_pages){PAGES_MAPPED, .node = 0});
    expect_all_clear();
    script_pages(&main, &file,
                 (struct script_pages){PAGES_NEW, .count = PAGES_PER_MIB, .flags = RUN_ANONYMOUS});
    expect_breach(1);
    use("{name: db, nodes: 1, memory: file}");
    expect_breach(3);
}

TEST(each_kind_of_memory_can_be_chosen)
{
    static const struct {
        const char *rule;
        uint64_t mib;
    } kinds[] = {{"anonymous", 7}, {"heap", 2},     {"stack", 4},
                 {"shmem", 8},     {"hugetlb", 16}, {"all", 31}};
    struct script_thread main = app();

    write_mib(&main, 1, 0);
    for (uint32_t i = 0; i < 2; i++) {
        struct script_mapping grown = script_place(&script, PAGES_PER_MIB << (i + 1));
        struct script_mapping object = script_mmap_object(
            &main, script_object(&script, i ? OBJECT_HUGETLB : OBJECT_SHMEM, "/segment", false),
            PAGES_PER_MIB << (i + 3), VMA_SHARED);

        grown.vma.flags = i ? VMA_STACK : VMA_HEAP;
        script_write(&main, &grown, 0);
        script_fill(&main, &object, 0);
    }
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        char *rule = xasprintf("{name: db, nodes: 1, memory: %s}", kinds[i].rule);

        use(rule);
        free(rule);
        take_report();
        expect_rule(0, RULE_FAILED, kinds[i].mib, kinds[i].mib);
    }
}

TEST(the_right_node_by_luck_does_not_meet_a_required_mode)
{
    use("{name: db, nodes: 0, mode: [bind, preferred]}");
    struct script_thread main = app();

    written(&main, MODE_BIND, NODE(0), 0);
    script_set_mempolicy(&main, MODE_PREFERRED, NODE(0));
    write_mib(&main, 1, 0);
    script_set_mempolicy(&main, MODE_DEFAULT, 0);
    expect_all_clear();
    write_mib(&main, 2, 0);
    assert_contains(expect_breach(2)->message, "mode preferred or bind");
    assert_contains(report.findings.items[0].fix, "under numactl");
    use("{name: db, nodes: 0, mode: [default, preferred]}");
    assert_contains(expect_breach(4)->fix, "give mbind() that mode");
}

TEST(a_spread_is_even_within_its_margin)
{
    use("{name: db, nodes: 0-1, spread: even}");
    struct script_thread main = app();

    write_mib(&main, 11, 0);
    write_mib(&main, 9, 1);
    expect_all_clear();
    write_mib(&main, 4, 0);
    assert_int_equal(node_bytes_on(&expect_breach(3)->bytes_by_node, 0), 3 * MIB);
    assert_int_equal(report.processes.items[0].misplaced_bytes, 3 * MIB);
    expect_rule(0, RULE_FAILED, 24, 3);
    use("{name: db, nodes: 0-1, spread: 25%}");
    expect_all_clear();
    use("{name: db, nodes: 0-1, spread: even, tolerance: 3M}");
    expect_all_clear();
}

TEST(a_spread_allows_for_huge_pages_and_small_processes)
{
    use("{name: db, nodes: 2-3, spread: even}");
    struct script_thread main = app(), small = app();
    struct script_mapping huge = script_mmap(&main, 6 * PAGES_PER_MIB);
    struct script_mapping few = script_mmap(&small, 20);

    script_mbind(&main, &huge, MODE_INTERLEAVE, NODE(2) | NODE(3), 0);
    script_pages(&main, &huge,
                 (struct script_pages){PAGES_NEW, .in_turn = NODE(2) | NODE(3),
                                       .flags = RUN_ANONYMOUS, .order = 9});
    script_mbind(&small, &few, MODE_BIND, NODE(2), 0);
    script_write(&small, &few, 2);
    expect_all_clear();
}

TEST(whole_leaves_are_held_to_rules_too)
{
    use("{name: db, nodes: 2-3, spread: even, mode: interleave}");
    struct script_thread main = app();
    struct script_mapping large = script_mmap(&main, 64 * PAGES_PER_MIB);

    script_mbind(&main, &large, MODE_INTERLEAVE, NODE(2) | NODE(3), 0);
    script_pages(
        &main, &large,
        (struct script_pages){PAGES_NEW, .in_turn = NODE(2) | NODE(3), .flags = RUN_ANONYMOUS});
    script_fork(&main);
    expect_all_clear();
    expect_rule(0, RULE_PASSED, 64, 0);
    use("{name: db, nodes: 2}");
    expect_breach(32);
}

TEST(nodes_are_those_of_the_traced_machine)
{
    struct script_thread main = app();

    write_mib(&main, 4, 0);
    use("{name: db, nodes: '0,7', spread: even}");
    expect_all_clear();
    assert_contains(report.rules.items[0].remark, "node 7");
    use("{name: db, nodes: '!0'}");
    expect_breach(4);
    assert_string_equal(report.rules.items[0].nodes, "1-3");
    use("{name: db, nodes: 7}");
    assert_contains(expect_breach(4)->message, "no memory there");
    use("{name: db, nodes: +7, spread: even}");
    assert_contains(expect_breach(4)->message, "no memory there");
}

TEST(damage_is_unknown_until_a_scan_repairs_it)
{
    use("{name: db, nodes: 1}");
    struct script_thread main = app();

    script_lose(&script, 1);
    struct script_mapping mapping = write_mib(&main, 4, 0);

    expect_only(VERDICT_UNKNOWN, CAUSE_LOST_EVENTS, 4 * MIB);
    expect_rule(0, RULE_UNKNOWN, 0, 0);
    scan(&main, &mapping, 0, RUN_ANONYMOUS);
    expect_breach(4);
}

TEST(half_a_scan_decides_no_share_or_spread)
{
    struct script_thread main = script_attach(&script, "db", MODE_DEFAULT, 0);
    struct script_mapping mapping = script_place(&script, FOUR_MIB);

    script_scan_step(&script, &main, SCAN_BEGINS);
    script_pages(&main, &mapping, (struct script_pages){PAGES_PRESENT, .flags = RUN_ANONYMOUS});
    use("{name: db, nodes: 0-1, spread: even}");
    expect_finding_count(0);
    expect_rule(0, RULE_UNKNOWN, 4, 0);
    use("{name: db, nodes: 1, tolerance: 5%}");
    expect_finding_count(0);
    expect_rule(0, RULE_UNKNOWN, 4, 0);
    use("{name: db, nodes: 1}");
    expect_breach(4);
}

TEST(pages_without_a_known_place_are_shown_by_their_mapping)
{
    begin_trace_with(HOOKS_NONE);
    use("{name: db, nodes: 1, mode: bind}");
    struct script_thread main = script_attach(&script, "db", MODE_BIND, NODE(1));
    struct script_mapping mapping = script_place(&script, FOUR_MIB);

    main.cpu_node = 1;
    scan(&main, &mapping, 1, RUN_ANONYMOUS | RUN_SOMEWHERE);
    expect_all_clear();
    mapping = script_place(&script, FOUR_MIB);
    script_pages(&main, &mapping,
                 (struct script_pages){PAGES_PRESENT, .count = PAGES_PER_MIB,
                                       .flags = RUN_ANONYMOUS | RUN_SOMEWHERE});
    assert_int_equal(expect_breach(1)->end, mapping.vma.end);
}

TEST(a_reload_keeps_old_findings_and_starts_new_counts)
{
    use("{name: old, nodes: 1}");
    struct script_thread ended = app(), running = app();
    struct script_mapping gone = write_mib(&running, 2, 0);

    write_mib(&ended, 4, 0);
    script_exit(&ended);
    script_drop(&running, EVENT_UNMAP, &gone, 0, 0);
    write_mib(&running, 1, 0);
    use("{name: new, nodes: 0}");
    assert_string_equal(expect_breach(4)->rule, "old");
    expect_rule(0, RULE_PASSED, 1, 0);
    assert_int_equal(node_bytes_total(&report.total), 7 * MIB);
}

TEST(endless_breaches_stay_bounded_and_exact)
{
    use("{name: db, nodes: 1}");
    struct script_thread main = app();

    for (int i = 0; i < 3072; i++) {
        struct script_mapping mapping = script_mmap(&main, 1);

        script_write(&main, &mapping, 0);
        struct script_thread child = script_fork(&main);

        script_exit(&child);
        script_drop(&main, EVENT_UNMAP, &mapping, 0, 0);
    }
    take_report();
    uint64_t listed = 0;

    vector_for_each (finding, &report.findings)
        listed += finding->bytes;
    assert_in_range(report.findings.count, 1, 600);
    assert_int_equal(listed, 12 * MIB);
    expect_rule(0, RULE_FAILED, 12, 12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(a_breach_is_the_same_while_mapped_when_unmapped_and_after_exit),
        TRACE_TEST(only_a_call_that_set_a_policy_is_named),
        TRACE_TEST(a_process_that_unmapped_everything_is_still_judged),
        TRACE_TEST(a_broken_policy_keeps_its_cause_and_counts_once),
        TRACE_TEST(a_fallback_outside_the_rule_is_a_violation_unless_tolerated),
        TRACE_TEST(a_tolerance_is_for_each_process_and_is_all_or_nothing),
        TRACE_TEST(a_percentage_is_of_all_that_the_process_has_had),
        TRACE_TEST(the_first_rule_that_covers_a_page_has_it),
        TRACE_TEST(a_rule_that_matches_nothing_leaves_the_report_incomplete),
        TRACE_TEST(names_are_those_of_the_process_when_it_is_judged),
        TRACE_TEST(a_wrapper_is_not_the_program),
        TRACE_TEST(a_program_met_before_its_exec_ended_is_no_wrapper),
        TRACE_TEST(file_cache_is_left_out_but_private_copies_are_not),
        TRACE_TEST(each_kind_of_memory_can_be_chosen),
        TRACE_TEST(the_right_node_by_luck_does_not_meet_a_required_mode),
        TRACE_TEST(a_spread_is_even_within_its_margin),
        TRACE_TEST(a_spread_allows_for_huge_pages_and_small_processes),
        TRACE_TEST(whole_leaves_are_held_to_rules_too),
        TRACE_TEST(nodes_are_those_of_the_traced_machine),
        TRACE_TEST(damage_is_unknown_until_a_scan_repairs_it),
        TRACE_TEST(half_a_scan_decides_no_share_or_spread),
        TRACE_TEST(pages_without_a_known_place_are_shown_by_their_mapping),
        TRACE_TEST(a_reload_keeps_old_findings_and_starts_new_counts),
        TRACE_TEST(endless_breaches_stay_bounded_and_exact),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
