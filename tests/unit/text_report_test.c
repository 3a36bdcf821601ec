#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "output/text/report.h"
#include "sample_report.h"

#include <cmocka.h>

#define MIB (UINT64_C(1) << 20)

static const struct call_site pool_init = {"/bin/cache", 0x11a9, "pool_init", "/src/pool.c", 88};
static const struct call_site stripped = {"/bin/cache", 0x2000, NULL, NULL, 0};
static const struct call_site in_libc = {"/lib/libc.so.6", 0x100, "syscall", NULL, 0};
static const struct report_task cache = {412, 412, "cache", NULL};
static struct report report;
static char *text;

static int set_up(void **state)
{
    (void)state;
    report = (struct report){.hooks = HOOKS_FENTRY, .complete = true, .machine.page_shift = 12};
    report.machine.with_memory.words[0] = 0xf;
    text = NULL;
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    report_free(&report);
    free(text);
    return 0;
}

static void render(void)
{
    size_t size;
    FILE *out = open_memstream(&text, &size);

    text_report_write(&report, out);
    fclose(out);
}

static void expect_first_line(const char *line)
{
    free(text);
    render();
    *strchr(text, '\n') = '\0';
    assert_string_equal(text, line);
}

static size_t occurrences(const char *part)
{
    size_t count = 0;

    for (const char *place = text; (place = strstr(place, part)); place++)
        count++;
    return count;
}

static void expect(const char *part)
{
    if (occurrences(part) != 1)
        fail_msg("expected this once:\n%s\nin:\n%s", part, text);
}

static struct report_region *add_region(int first_node, int nodes, uint64_t each)
{
    uint64_t start = 0x7f0000000000 + report.regions.count * 1024 * MIB;
    struct report_region *region = vector_append(&report.regions);

    *region = (struct report_region){cache, start, start + nodes * each, .kind = "anonymous"};
    for (int node = first_node; node < first_node + nodes; node++)
        node_bytes_add(&region->bytes, node, each);
    node_bytes_add_all(&report.total, &region->bytes);
    return region;
}

static struct report_finding *add_finding(enum verdict verdict, enum cause cause, uint64_t bytes,
                                          const struct call_site *site)
{
    struct report_region *region = add_region(0, 1, bytes);
    struct report_finding *finding = vector_append(&report.findings);

    *finding = (struct report_finding){verdict,
                                       cause,
                                       cache,
                                       region->start,
                                       region->end,
                                       bytes,
                                       1,
                                       .kind = "anonymous",
                                       .policy = xstrdup("bind:2"),
                                       .site = site,
                                       .message = xstrdup("it happened"),
                                       .fix = xstrdup("change it")};
    node_bytes_add(&finding->bytes_by_node, 0, bytes);
    region->policy = xstrdup("bind:2");
    report.bytes_by_verdict[verdict] += bytes;
    region->verdict = verdict;
    if (verdict == VERDICT_VIOLATION) {
        region->misplaced_bytes = bytes;
        node_bytes_add(&report.misplaced, 0, bytes);
    }
    return finding;
}

static void a_clean_run_is_short_and_shows_its_memory(void **state)
{
    (void)state;
    add_region(1, 2, 32 * MIB)->thread_policy = xstrdup("interleave:1-2");
    render();
    assert_string_equal(
        text, "No violation: all 64.0 MiB is where policy puts it\n"
              "Locality: not known\n"
              "\nMemory by node\n"
              "  node    memory  share\n"
              "     0         -      -\n"
              "     1  32.0 MiB  50.0%\n"
              "     2  32.0 MiB  50.0%\n"
              "     3         -      -\n"
              "\nLargest regions\n"
              "  process     address             size    node 1    node 2  policy          "
              "verdict    memory\n"
              "  cache[412]  0x7f0000000000  64.0 MiB  32.0 MiB  32.0 MiB  interleave:1-2  "
              "compliant  anonymous\n"
              "\nTraced for 0.000 s with fentry hooks: 0 lost events, 0 divergences\n");
}

static void a_violation_leads_the_report(void **state)
{
    (void)state;
    add_finding(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB, &pool_init)->first_touch =
        &stripped;
    add_finding(VERDICT_FALLBACK, CAUSE_NODE_SHORT, 8 * MIB, NULL);
    render();
    expect("1 violation: 4.0 MiB of 12.0 MiB is not where policy puts it; 1 fallback (8.0 MiB)\n"
           "Locality: not known\n\n"
           "violation  cache[412]  4.0 MiB on node 0, policy bind:2   (touched-before-policy)\n"
           "  where  0x7f0000000000-0x7f0000400000, anonymous\n"
           "  why    it happened\n"
           "  call   from pool_init (pool.c:88)\n"
           "  touch  first in cache+0x2000\n"
           "  fix    change it\n");
    expect("bind:2  violation  anonymous");
    expect("bind:2  fallback   anonymous");
}

static void like_findings_are_one_entry_ranked_by_their_sum(void **state)
{
    (void)state;
    add_finding(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, 4 * MIB, &stripped);
    for (int i = 0; i < 1000; i++)
        add_finding(VERDICT_VIOLATION, CAUSE_TOUCHED_BEFORE_POLICY, MIB, &pool_init);
    render();
    assert_int_equal(occurrences("(touched-before-policy)"), 2);
    expect("puts it\nLocality: not known\n\nviolation  cache[412]  1000.0 MiB on node 0");
    expect("1,000 findings like this");
}

static void one_event_is_one_entry_whichever_code_it_struck(void **state)
{
    (void)state;
    add_finding(VERDICT_VIOLATION, CAUSE_DEMOTION, 4 * MIB, &pool_init);
    add_finding(VERDICT_VIOLATION, CAUSE_DEMOTION, MIB, &stripped);
    add_finding(VERDICT_VIOLATION, CAUSE_DEMOTION, MIB, NULL)->first_touch = &pool_init;
    render();
    expect("1 violation: 6.0 MiB of 6.0 MiB");
    expect("violation  cache[412]  6.0 MiB on node 0");
}

static void the_gravest_thing_opens_the_report(void **state)
{
    (void)state;
    add_finding(VERDICT_NOTICE, CAUSE_CACHED_ELSEWHERE, MIB, NULL)->is_information = true;
    expect_first_line("No violation: all 1.0 MiB is where policy puts it");
    add_finding(VERDICT_NOTICE, CAUSE_REMOTE_THREADS, MIB, NULL);
    expect_first_line("No violation in 2.0 MiB; 1 notice (1.0 MiB): remote-threads");
    add_finding(VERDICT_FALLBACK, CAUSE_NODE_SHORT, MIB, NULL);
    expect_first_line("1 fallback: 1.0 MiB of 3.0 MiB is not where policy prefers it; no "
                      "violation; 1 notice (1.0 MiB)");
    add_finding(VERDICT_VIOLATION, CAUSE_HOTPLUG, MIB, NULL);
    add_finding(VERDICT_NOTICE, CAUSE_HUGETLB_SHORT, 0, NULL)->harm = HARM_BUS_ERROR;
    add_finding(VERDICT_NOTICE, CAUSE_BOUND_OOM, 0, NULL)->harm = HARM_OOM_KILL;
    expect_first_line("OOM kill: cache[412] ran out of memory under bind:2, while other nodes had "
                      "some; 1 violation (1.0 MiB), 1 fallback (1.0 MiB), 2 notices (1.0 MiB)");
}

static void incomplete_evidence_is_no_all_clear(void **state)
{
    (void)state;
    add_finding(VERDICT_UNKNOWN, CAUSE_LOST_EVENTS, MIB, NULL);
    report.complete = false;
    report.lost_events = 1200;
    report.lost_by_kind[LOSS_RING_FULL] = 1199;
    report.lost_by_kind[LOSS_HOOK_SKIPPED] = 1;
    report.divergences = 3;
    *vector_append(&report.divergence_notes) = xstrdup("errno differs");
    *vector_append(&report.gaps) = xstrdup("swap is not seen");
    render();
    expect("No violation seen in 1.0 MiB\nThe evidence is incomplete: 1,200 events lost, 1.0 MiB "
           "could not be judged\n  1,199 events lost because the ring was full: raise --ring-size");
    expect("  1 event lost because the kernel skipped a hook: trace again");
    expect("  errno differs\n  and 2 more divergences\n");
    expect("  swap is not seen\n");
}

static void activity_is_shown_when_there_is_some(void **state)
{
    (void)state;
    *vector_append(&report.migrations) = (struct report_migration){REASON_MBIND, 1024, 2, 1500000};
    *vector_append(&report.routes) = (struct report_route){0, 2, 1000};
    *vector_append(&report.routes) = (struct report_route){2, 3, 24};
    *vector_append(&report.threads) = (struct report_thread){
        {412, 415, "worker", NULL}, false, xstrdup("bind:2"), xstrdup("0-3"), 7, 1024};
    *vector_append(&report.calls) = (struct report_call){
        cache, CALL_MBIND, xstrdup("0x1"), EINVAL, NULL, 3, 0, &pool_init, false};
    *vector_append(&report.calls) =
        (struct report_call){cache, CALL_GET_MEMPOLICY, xstrdup("NULL"), .count = 1};
    *vector_append(&report.calls) = (struct report_call){
        cache, CALL_SET_MEMPOLICY, xstrdup("MPOL_DEFAULT"), .count = 2, .site = &in_libc};
    add_region(0, 1, MIB)->bounces = 77;
    render();
    expect("  mbind   1,024  4.0 MiB         2  1.500 ms\n");
    expect("           to 2  to 3\n  from 0  1,000     -\n  from 2      -    24\n");
    expect(" 77  anonymous\n");
    expect("  worker[412/415]  bind:2  0-3                      7          1,024\n");
    expect("cache[412] from pool_init (pool.c:88), 3 times\n    mbind(0x1) failed with EINVAL\n");
    expect("and 2 calls from inside libraries");
    assert_int_equal(occurrences("et_mempolicy"), 0);
}

static void a_huge_report_stays_bounded_and_narrow(void **state)
{
    (void)state;
    static struct call_site sites[500];

    memset(&report.machine.with_memory, 0xff, sizeof(report.machine.with_memory));
    add_region(0, MAX_NODES, 4 * MIB);
    for (int i = 0; i < 500; i++) {
        sites[i] = (struct call_site){"/bin/cache", .offset = i};
        add_finding(VERDICT_VIOLATION, CAUSE_MOVED_BY_CALL, MIB, &sites[i]);
        *vector_append(&report.routes) = (struct report_route){i, i + 1, 5};
        *vector_append(&report.threads) = (struct report_thread){cache, .remote_faults = 1};
        *vector_append(&report.calls) =
            (struct report_call){cache, CALL_MBIND, xstrdup("0x1"), .count = 1};
    }
    render();
    expect("and 480 more findings");
    expect("4.0 MiB on each of nodes 0-1023");
    expect("the others hold 4.0 MiB on each of nodes 10-1023");
    expect("and 490 more routes");
    assert_in_range(occurrences("\n"), 1, 220);
    for (char *rest = text; rest;)
        assert_in_range(strlen(strsep(&rest, "\n")), 0, 120);
}

static void hostile_names_stay_text(void **state)
{
    (void)state;
    const char *hostile = "\x1b[2J\n\xff\xe2\x80\x8f";
    const struct call_site site = {hostile, 0, hostile, hostile, 1};
    struct report_finding *finding = add_finding(VERDICT_NOTICE, CAUSE_CALL_FAILED, MIB, &site);

    snprintf(finding->process.comm, sizeof(finding->process.comm), "%s", hostile);
    finding->path = xstrdup(hostile);
    vector_for_each (region, &report.regions)
        region->path = xstrdup(hostile);
    *vector_append(&report.gaps) = xstrdup(hostile);
    render();
    assert_int_equal(occurrences("\\x1b[2J\\x0a\\xff\\u200f"), 6);
    for (const char *byte = text; *byte; byte++)
        assert_true(*byte == '\n' || (*byte >= ' ' && *byte <= '~'));
}

static void it_says_where_and_when(void **state)
{
    (void)state;
    sample_host(&report, "db7\n", "numatrace run \x1b[2J");
    add_finding(VERDICT_VIOLATION, CAUSE_DEMOTION, MIB, NULL)->time = 2 * SAMPLE_SECOND;
    *vector_append(&report.calls) =
        (struct report_call){cache, CALL_MBIND, xstrdup("0x1"), .count = 1, .time = SAMPLE_SECOND};
    report.duration = 3 * SAMPLE_SECOND;
    render();
    expect("  when   2026-03-01 14:05:11.120 +0100, at 2.000 s\n");
    expect("  1.000 s  cache[412]\n");
    expect("\n\nHost     db7\\x0a, Linux 6.12.9\n"
           "Command  numatrace run \\x1b[2J\n"
           "Time     2026-03-01 14:05:09.120 +0100 to 2026-03-01 14:05:12.120 +0100\n"
           "Traced for 3.000 s with");
    expect_first_line("1 violation: 1.0 MiB of 1.0 MiB is not where policy puts it");
}

static void a_rotated_file_has_its_own_period_and_clock_times(void **state)
{
    (void)state;
    sample_host(&report, "db7", "numatrace trace");
    report.resumed = 50 * SAMPLE_HOUR;
    report.duration = report.resumed + 200 * SAMPLE_SECOND;
    add_finding(VERDICT_VIOLATION, CAUSE_DEMOTION, MIB, NULL)->time = report.resumed;
    add_finding(VERDICT_VIOLATION, CAUSE_DEMOTION, MIB, NULL)->time = SAMPLE_HOUR;
    *vector_append(&report.calls) = (struct report_call){
        cache, CALL_MBIND, xstrdup("0x1"), .count = 1, .time = report.resumed + SAMPLE_SECOND};
    render();
    expect("  when   2026-03-01 15:05:09.120 +0100 to 2026-03-03 16:05:09.120 +0100\n");
    expect("  2026-03-03 16:05:10.120 +0100  cache[412]\n");
    expect("Time     2026-03-03 16:05:09.120 +0100 to 2026-03-03 16:08:29.120 +0100\n"
           "File     begins 2 d 2 h into the trace\n"
           "Traced for 3 min 20 s with");
}

static void targets_that_do_not_run_follow_the_verdict(void **state)
{
    (void)state;
    sample_target(&report, "/web", TARGET_RUNNING);
    sample_target(&report, "/db", TARGET_EMPTY);
    sample_target(&report, "/\x1b", TARGET_ABSENT);
    render();
    expect("puts it\nNo longer running: cgroup /db has no process\n"
           "Did not run: cgroup /\\x1b does not exist\nLocality");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_clean_run_is_short_and_shows_its_memory, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_violation_leads_the_report, set_up, tear_down),
        cmocka_unit_test_setup_teardown(like_findings_are_one_entry_ranked_by_their_sum, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(one_event_is_one_entry_whichever_code_it_struck, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(the_gravest_thing_opens_the_report, set_up, tear_down),
        cmocka_unit_test_setup_teardown(incomplete_evidence_is_no_all_clear, set_up, tear_down),
        cmocka_unit_test_setup_teardown(activity_is_shown_when_there_is_some, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_huge_report_stays_bounded_and_narrow, set_up, tear_down),
        cmocka_unit_test_setup_teardown(hostile_names_stay_text, set_up, tear_down),
        cmocka_unit_test_setup_teardown(it_says_where_and_when, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_rotated_file_has_its_own_period_and_clock_times, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(targets_that_do_not_run_follow_the_verdict, set_up,
                                        tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
