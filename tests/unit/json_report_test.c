#include <errno.h>
#include <jansson.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "output/json/report.h"
#include "sample_report.h"

#include <cmocka.h>

static const struct call_site site = {"/bin/cache", 0x11a9, "pool_init", "pool.c", 88};
static const struct report_task cache = {412, 415, "cache", NULL};
static struct report report;
static json_t *parsed;

static int set_up(void **state)
{
    (void)state;
    report = (struct report){.hooks = HOOKS_FENTRY, .complete = true, .machine.page_shift = 12};
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    report_free(&report);
    json_decref(parsed);
    return 0;
}

static void render(void)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    json_report_write(&report, out);
    fclose(out);
    for (const char *byte = text; *byte; byte++)
        assert_true(*byte == '\n' || (*byte >= ' ' && *byte <= '~'));
    parsed = json_loads(text, JSON_REJECT_DUPLICATES, NULL);
    assert_non_null(parsed);
    /* It is written in pieces, and must look as if it had been written whole. */
    char *whole = json_dumps(parsed, JSON_INDENT(2) | JSON_REAL_PRECISION(8) | JSON_ENSURE_ASCII);

    assert_int_equal(text[size - 1], '\n');
    text[size - 1] = '\0';
    assert_string_equal(text, whole);
    free(whole);
    free(text);
}

static json_t *first(const char *list)
{
    return json_array_get(json_object_get(parsed, list), 0);
}

/* `wanted` is compact JSON with ' for ", or NULL if the member must be absent. */
static void expect(const json_t *object, const char *name, const char *wanted)
{
    char *text = json_dumps(json_object_get(object, name),
                            JSON_COMPACT | JSON_ENCODE_ANY | JSON_ENSURE_ASCII);

    for (char *quote = text; quote && (quote = strchr(quote, '"'));)
        *quote = '\'';
    assert_non_null(object);
    assert_string_equal(text ? text : "absent", wanted ? wanted : "absent");
    free(text);
}

static void the_fixed_fields_are_as_promised(void **state)
{
    (void)state;
    struct report_region *region = vector_append(&report.regions);

    *region = (struct report_region){cache, 0x7f3a40000000, 0x7f3a40400000, true, .kind = "heap"};
    node_bytes_add(&region->bytes, 1023, UINT64_C(1) << 40);
    *vector_append(&report.findings) = (struct report_finding){VERDICT_VIOLATION,
                                                               CAUSE_TOUCHED_BEFORE_POLICY,
                                                               cache,
                                                               0x1000,
                                                               0x2000,
                                                               4096,
                                                               .actor = cache,
                                                               .site = &site,
                                                               .message = xstrdup("m"),
                                                               .fix = xstrdup("f")};
    render();
    expect(parsed, "schema", "1");
    expect(parsed, "hooks", "'fentry'");
    expect(parsed, "complete", "true");
    expect(parsed, "lost_events", "0");
    expect(parsed, "divergences", "0");
    expect(first("regions"), "pid", "412");
    expect(first("regions"), "start", "'0x7f3a40000000'");
    expect(first("regions"), "end", "'0x7f3a40400000'");
    expect(first("regions"), "state", "'mapped'");
    expect(first("regions"), "bytes_by_node", "{'1023':1099511627776}");
    expect(first("findings"), "verdict", "'violation'");
    expect(first("findings"), "cause", "'touched-before-policy'");
    expect(first("findings"), "start", "'0x1000'");
    expect(first("findings"), "bytes", "4096");
    expect(first("findings"), "message", "'m'");
    expect(first("findings"), "fix", "'f'");
    expect(first("findings"), "actor", "{'pid':412,'comm':'cache','tid':415}");
    expect(first("findings"), "site",
           "{'module':'/bin/cache','offset':'0x11a9','function':'pool_init','file':'pool.c',"
           "'line':88}");
}

static void a_finding_about_a_call_has_no_range(void **state)
{
    (void)state;
    *vector_append(&report.findings) =
        (struct report_finding){VERDICT_NOTICE, CAUSE_CALL_FAILED, .process = {1, 1, "\x1b\xff"}};
    *vector_append(&report.calls) = (struct report_call){cache, CALL_MBIND, .error = EINVAL};
    render();
    expect(first("findings"), "start", NULL);
    expect(first("findings"), "end", NULL);
    expect(first("findings"), "actor", "null");
    expect(first("findings"), "comm", "'\\u001B\\uFFFD'");
    expect(first("calls"), "error", "'EINVAL'");
    expect(parsed, "regions", "[]");
}

static void sparse_nodes_and_migrations_are_listed(void **state)
{
    (void)state;
    static const uint8_t distances[] = {10, 0, 21, 0, 0, 0, 22, 0, 10};

    report.machine.online.words[0] = 5;
    report.machine.node_id_count = 3;
    report.machine.distances = distances;
    *vector_append(&report.migrations) = (struct report_migration){REASON_MBIND, 4, 1, 9};
    *vector_append(&report.routes) = (struct report_route){0, 2, 4};
    *vector_append(&report.flows) = (struct report_flow){REASON_MBIND, {0, 2, 4}};
    render();
    expect(json_object_get(parsed, "topology"), "nodes", "[0,2]");
    expect(json_object_get(parsed, "topology"), "distances", "[[10,21],[22,10]]");
    expect(parsed, "migrations",
           "{'by_reason':[{'reason':'mbind','pages':4,'failures':1,'duration_ns':9}],"
           "'matrix':[{'from':0,'to':2,'pages':4}],"
           "'flows':[{'from':0,'to':2,'pages':4,'reason':'mbind'}]}");
}

static size_t blocks, most_blocks;

static void *counted_malloc(size_t size)
{
    most_blocks = ++blocks > most_blocks ? blocks : most_blocks;
    return malloc(size);
}

static void counted_free(void *block)
{
    blocks--;
    free(block);
}

static void a_long_list_is_never_whole_in_memory(void **state)
{
    (void)state;
    FILE *out = fopen("/dev/null", "w");
    json_malloc_t usual_malloc;
    json_free_t usual_free;

    sample_small(&report);
    for (int i = 0; i < 1000; i++)
        sample_region(&report, report.processes.items, SAMPLE_MIB, 0, 1);
    json_get_alloc_funcs(&usual_malloc, &usual_free);
    json_set_alloc_funcs(counted_malloc, counted_free);
    json_report_write(&report, out);
    json_set_alloc_funcs(usual_malloc, usual_free);
    fclose(out);
    assert_in_range(most_blocks, 1, 200);
    render();
    assert_int_equal(json_array_size(json_object_get(parsed, "regions")), 1004);
    expect(json_array_get(json_object_get(parsed, "findings"), 1), "entry", "1");
    expect(json_array_get(json_object_get(parsed, "findings"), 1001), "entry", "0");
}

static void what_an_old_recording_lacks_is_null(void **state)
{
    (void)state;
    static const char *const names[] = {"host", "command", "started", "ended", "resumed_ns"};

    sample_small(&report);
    render();
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        expect(parsed, names[i], "null");
    expect(parsed, "targets", "[]");
    expect(first("findings"), "time", "null");
    expect(first("calls"), "time", "null");
}

static void it_says_where_and_when(void **state)
{
    (void)state;
    sample_small(&report);
    sample_host(&report, "db\x1b\xff", "numatrace trace");
    report.resumed = SAMPLE_HOUR;
    report.duration = 12 * SAMPLE_HOUR;
    report.findings.items[0].time = 2 * SAMPLE_HOUR;
    report.calls.items[0].time = 3 * SAMPLE_HOUR;
    render();
    expect(parsed, "host", "{'name':'db\\u001B\\uFFFD','kernel':'6.12.9'}");
    expect(parsed, "command", "'numatrace trace'");
    expect(parsed, "started", "'2026-03-01T15:05:09.120+01:00'");
    expect(parsed, "ended", "'2026-03-02T02:05:09.120+01:00'");
    expect(parsed, "resumed_ns", "3600000000000");
    expect(parsed, "duration_ns", "43200000000000");
    expect(first("findings"), "time", "'2026-03-01T16:05:09.120+01:00'");
    expect(first("calls"), "time", "'2026-03-01T17:05:09.120+01:00'");
    expect(first("timeline"), "time", "'2026-03-01T14:05:09.130+01:00'");
}

static void it_says_what_holds_now(void **state)
{
    (void)state;
    report.now =
        (struct report_present){false, 2, {[VERDICT_FALLBACK] = 8, [VERDICT_VIOLATION] = 4}};
    *vector_append(&report.rules) = (struct report_rule){.now = {RULE_FAILED, 3, 1, 4096}};
    sample_target(&report, "/db", TARGET_EMPTY);
    sample_target(&report, "/web", TARGET_ABSENT);
    render();
    expect(parsed, "now",
           "{'complete':false,'unverified_processes':2,"
           "'bytes_by_verdict':{'unknown':0,'notice':0,'fallback':8,'violation':4}}");
    expect(
        first("rules"), "now",
        "{'outcome':'failed','processes_matched':3,'processes_failed':1,'bytes_misplaced':4096}");
    expect(parsed, "targets",
           "[{'kind':'cgroup','target':'/db','state':'empty','has_run':true},"
           "{'kind':'cgroup','target':'/web','state':'absent','has_run':false}]");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_fixed_fields_are_as_promised, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_finding_about_a_call_has_no_range, set_up, tear_down),
        cmocka_unit_test_setup_teardown(sparse_nodes_and_migrations_are_listed, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_long_list_is_never_whole_in_memory, set_up, tear_down),
        cmocka_unit_test_setup_teardown(what_an_old_recording_lacks_is_null, set_up, tear_down),
        cmocka_unit_test_setup_teardown(it_says_where_and_when, set_up, tear_down),
        cmocka_unit_test_setup_teardown(it_says_what_holds_now, set_up, tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
