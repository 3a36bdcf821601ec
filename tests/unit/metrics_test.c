#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "output/metrics/metrics.h"
#include "sample_report.h"

#include <cmocka.h>

static struct report report;
static struct metrics metrics;
static char *text;

static int set_up(void **state)
{
    (void)state;
    sample_machine(&report, 4);
    metrics = metrics_begin(100);
    text = NULL;
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    report_free(&report);
    metrics_free(&metrics);
    free(text);
    return 0;
}

static void render(void)
{
    size_t size;

    free(text);
    FILE *out = open_memstream(&text, &size);

    metrics_write(&metrics, &report, &(struct exporter_state){.cpu_time = 1002000000}, out);
    fclose(out);
}

static void assert_line(const char *line)
{
    char *whole = xasprintf("\n%s\n", line);
    bool found = strstr(text, whole);

    free(whole);
    if (!found)
        fail_msg("no %s in\n%s", line, text);
}

static struct report_process *add(const char *comm, uint64_t bytes, int node, int bound)
{
    struct report_process *process = sample_process(&report, report.processes.count + 1, comm, "/");

    sample_region(&report, process, bytes, node, bound);
    return process;
}

static void add_flow(enum move_reason reason, int from, int to, uint64_t pages)
{
    *vector_insert(&report.flows, 0) = (struct report_flow){reason, {from, to, pages}};
}

static void processes_of_one_name_are_a_workload(void **state)
{
    (void)state;
    add("db", 100, 0, 2);
    node_bytes_add(&add("db", 20, 0, 2)->bytes, 0, 100);
    render();
    assert_line("numatrace_processes{comm=\"db\",cgroup=\"/\"} 2");
    assert_line("numatrace_resident_bytes{comm=\"db\",cgroup=\"/\",node=\"0\"} 120");
    assert_line("numatrace_misplaced_bytes{comm=\"db\",cgroup=\"/\",verdict=\"violation\","
                "cause=\"touched-before-policy\",rule=\"\"} 120");
    assert_line("process_cpu_seconds_total 1.002000000");
}

static void only_what_stands_is_misplaced(void **state)
{
    (void)state;
    add("db", 100, 0, 2);
    report.findings.items[0].is_live = false;
    render();
    assert_null(strstr(text, "numatrace_misplaced_bytes{"));
}

static void names_that_are_spelled_alike_share_a_series(void **state)
{
    (void)state;
    add("\"\xff\n", 1, 0, NO_NODE);
    add("\"\\xff\\x0a", 1, 0, NO_NODE);
    render();
    assert_line("numatrace_processes{comm=\"\\\"\\\\xff\\\\x0a\",cgroup=\"/\"} 2");
}

static void overflow_keeps_totals_and_spares_violations(void **state)
{
    (void)state;
    metrics.max_series = 5;
    add("medium", 200, 1, NO_NODE);
    add("small", 30, 1, NO_NODE);
    add("large", 4000, 1, NO_NODE);
    add("wrong", 2, 0, 2);
    add("less-wrong", 1, 0, 2);
    render();
    assert_line("numatrace_processes{comm=\"wrong\",cgroup=\"/\"} 1");
    assert_line("numatrace_processes{comm=\"large\",cgroup=\"/\"} 1");
    assert_line("numatrace_overflow_workloads 3");
    assert_line(
        "numatrace_resident_bytes{comm=\"(overflow)\",cgroup=\"(overflow)\",node=\"1\"} 230");
    assert_line("numatrace_misplaced_bytes{comm=\"(overflow)\",cgroup=\"(overflow)\","
                "verdict=\"violation\",cause=\"touched-before-policy\",rule=\"\"} 1");
}

static void a_route_keeps_its_series_or_its_place_in_the_overflow(void **state)
{
    (void)state;
    metrics.max_series = 1;
    add_flow(REASON_MBIND, 2, 3, 1);
    render();
    add_flow(REASON_MBIND, 1, 0, 100);
    add_flow(REASON_MBIND, 0, 1, 900);
    render();
    assert_line(
        "numatrace_migrated_bytes_total{reason=\"mbind\",from_node=\"2\",to_node=\"3\"} 4096");
    assert_line("numatrace_migrated_bytes_total{reason=\"mbind\",from_node=\"(overflow)\","
                "to_node=\"(overflow)\"} 4096000");
}

static void nameless_reasons_share_a_series(void **state)
{
    (void)state;
    add_flow(REASON_MOVE_PAGES - 1, 0, 1, 1);
    add_flow(REASON_MOVE_PAGES - 2, 0, 1, 1);
    render();
    assert_line(
        "numatrace_migrated_bytes_total{reason=\"other\",from_node=\"0\",to_node=\"1\"} 8192");
}

static void a_settled_divergence_lowers_no_counter(void **state)
{
    (void)state;
    report.divergences = 2;
    render();
    report.divergences = 1;
    render();
    assert_line("numatrace_divergences_total 2");
}

static void calls_are_counted_by_result(void **state)
{
    (void)state;
    report.calls_by_error[CALL_MOVE_PAGES][ESRCH] = 3;
    report.calls_by_error[CALL_MBIND][CALL_ERRORS - 1] = 1;
    render();
    assert_line("numatrace_policy_calls_total{call=\"move_pages\",result=\"ESRCH\"} 3");
    assert_line("numatrace_policy_calls_total{call=\"mbind\",result=\"other\"} 1");
    assert_line("numatrace_policy_calls_total{call=\"mbind\",result=\"EPERM\"} 0");
}

static void a_workload_names_its_owner(void **state)
{
    (void)state;
    sample_process(&report, 1, "db", "/system.slice/a\"b.service");
    sample_process(&report, 2, "web", "/kubepods/pod0f3a9c1e-7b2d-4e55-9a10-6c8d2e4f7a91");
    render();
    assert_line("numatrace_workload_info{comm=\"db\",cgroup=\"/system.slice/a\\\"b.service\","
                "unit=\"a\\\"b.service\",container_id=\"\",pod_uid=\"\"} 1");
    assert_non_null(strstr(text, "pod_uid=\"0f3a9c1e-7b2d-4e55-9a10-6c8d2e4f7a91\"} 1\n"));
}

static void a_rule_has_a_past_and_a_present(void **state)
{
    (void)state;
    *vector_append(&report.rules) =
        (struct report_rule){.name = xstrdup("db"),
                             .outcome = RULE_FAILED,
                             .now = {RULE_PASSED, .processes_matched = 3}};
    render();
    assert_line("numatrace_rule_info{rule=\"db\",outcome=\"failed\"} 1");
    assert_line("numatrace_rule_state{rule=\"db\",state=\"passed\"} 1");
    assert_line("numatrace_rule_state{rule=\"db\",state=\"failed\"} 0");
    assert_line("numatrace_rule_matched_processes{rule=\"db\"} 3");
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(processes_of_one_name_are_a_workload),
        TEST(only_what_stands_is_misplaced),
        TEST(names_that_are_spelled_alike_share_a_series),
        TEST(overflow_keeps_totals_and_spares_violations),
        TEST(a_route_keeps_its_series_or_its_place_in_the_overflow),
        TEST(nameless_reasons_share_a_series),
        TEST(a_settled_divergence_lowers_no_counter),
        TEST(calls_are_counted_by_result),
        TEST(a_workload_names_its_owner),
        TEST(a_rule_has_a_past_and_a_present),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
