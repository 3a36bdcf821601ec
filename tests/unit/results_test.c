/* Detail is bounded, and totals stay exact. */
#include "analysis_fixture.h"

#define PAGE (UINT64_C(1) << SCRIPT_PAGE_SHIFT)
#define MANY UINT64_C(40000)

static void churn_one_page(const struct script_thread *thread, bool misplaces)
{
    struct script_mapping mapping = script_mmap(thread, 1);

    script_write(thread, &mapping, 0);
    if (misplaces)
        script_mbind(thread, &mapping, MODE_BIND, NODE(2), 0);
    script_drop(thread, EVENT_UNMAP, &mapping, 0, 0);
}

TEST(endless_findings_fold_and_lose_no_byte)
{
    struct script_thread main = script_run(&script, "/bin/app");
    uint64_t bytes = 0, count = 0;

    for (uint64_t i = 0; i < MANY; i++)
        churn_one_page(&main, true);
    take_report();
    vector_for_each (finding, &report.findings) {
        bytes += finding->bytes;
        count += finding->count;
    }
    assert_in_range(report.findings.count, 1, 20001);
    assert_int_equal(count, MANY);
    assert_int_equal(bytes, MANY * PAGE);
    assert_int_equal(node_bytes_total(&report.misplaced), MANY * PAGE);
    assert_int_equal(report.calls.count, 1);
    assert_int_equal(report.calls.items->count, MANY);
}

TEST(old_regions_fold_but_not_those_with_findings)
{
    struct script_thread main = script_run(&script, "/bin/app");

    churn_one_page(&main, true);
    for (uint64_t i = 1; i < MANY; i++)
        churn_one_page(&main, false);
    expect_only(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, PAGE);
    assert_in_range(report.regions.count, 1, 32768);
    assert_int_equal(report.regions.count + report.folded_regions, MANY);
    assert_int_equal(report.regions.items->misplaced_bytes, PAGE);
    assert_int_equal(node_bytes_total(&report.total), MANY * PAGE);
}

TEST(short_lived_processes_leave_bounded_lists)
{
    struct script_thread parent = script_run(&script, "/bin/sh");

    for (uint64_t i = 0; i < MANY / 4; i++) {
        struct script_thread child = script_fork(&parent);
        struct script_mapping file = script_mmap_object(
            &child, script_object(&script, OBJECT_FILE, "/tmp/scratch", false), 1, VMA_SHARED);
        struct object_key_event end = {.object = file.vma.object};

        script_set_mempolicy(&child, MODE_BIND, NODE(2));
        script_fill(&child, &file, 2);
        script_exit(&child);
        script_send(&script, NULL, EVENT_OBJECT_END, &end, sizeof(end));
        script.now += 1000000;
    }
    expect_all_clear();
    uint64_t listed_calls = 0, sampled_calls = 0;

    vector_for_each (call, &report.calls)
        listed_calls += call->count;
    vector_for_each (sample, &report.timeline)
        sampled_calls += sample->calls;
    assert_int_equal(listed_calls, MANY / 4);
    assert_int_equal(sampled_calls, MANY / 4);
    assert_int_equal(node_bytes_on(&report.total, 2), MANY / 4 * PAGE);
    assert_int_equal(report.processes.count, 1);
    assert_in_range(report.calls.count, 1, 8193);
    assert_in_range(report.threads.count, 1, 8193);
    assert_in_range(report.files.count, 1, 4096);
    assert_in_range(report.timeline.count, 200, 401);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRACE_TEST(endless_findings_fold_and_lose_no_byte),
        TRACE_TEST(old_regions_fold_but_not_those_with_findings),
        TRACE_TEST(short_lived_processes_leave_bounded_lists),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
