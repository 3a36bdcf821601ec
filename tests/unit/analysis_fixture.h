/* A script that feeds an analysis, and assertions about the report. */
#ifndef NUMATRACE_TESTS_ANALYSIS_FIXTURE_H
#define NUMATRACE_TESTS_ANALYSIS_FIXTURE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "analysis/analysis.h"
#include "relay.h"
#include "script.h"

/* The project's fail() is declared above, before cmocka defines a macro of that name. */
#include <cmocka.h>

#define MIB (UINT64_C(1) << 20)
#define PAGES_PER_MIB (MIB >> SCRIPT_PAGE_SHIFT)
#define FOUR_MIB (4 * PAGES_PER_MIB)

static struct script script;
static struct analysis *analysis;
static struct rules *rules;
static struct report report;
static struct relay relay;

static inline void take_event(void *context, const struct event *event)
{
    analysis_apply(context, event);
    relay_apply(&relay, event);
}

static inline int end_trace(void **state)
{
    (void)state;
    report_free(&report);
    analysis_free(analysis);
    relay_free(&relay);
    rules_free(rules);
    report = (struct report){0};
    analysis = NULL;
    rules = NULL;
    return 0;
}

static inline void begin_trace_with(enum hook_set hooks)
{
    end_trace(NULL);
    analysis = analysis_new();
    script_begin(&script, (struct event_sink){take_event, analysis}, hooks);
}

static inline int begin_trace(void **state)
{
    (void)state;
    begin_trace_with(HOOKS_FENTRY);
    return 0;
}

#define TRACE_TEST(name) cmocka_unit_test_setup_teardown(name, begin_trace, end_trace)
#define TEST(name) static void name(void **state __attribute__((unused)))

/* Also checks what must hold of every report. */
static inline void take_report(void)
{
    uint64_t judged = 0;

    report_free(&report);
    analysis_report(analysis, NO_SITES, &report);
    for (int verdict = 0; verdict < VERDICT_COUNT; verdict++)
        judged += report.bytes_by_verdict[verdict];
    assert_int_equal(judged, node_bytes_total(&report.total));
    assert_int_equal(report.bytes_by_verdict[VERDICT_VIOLATION],
                     node_bytes_total(&report.misplaced));
    vector_for_each (finding, &report.findings) {
        assert_true(strlen(finding->message) && strlen(finding->fix));
        assert_int_equal(finding->bytes, node_bytes_total(&finding->bytes_by_node));
    }
    assert_true(relay_agrees(&relay, rules, NO_SITES));
}

static inline void expect_finding_count(size_t count)
{
    take_report();
    for (size_t i = 0; report.findings.count != count && i < report.findings.count; i++)
        print_error("found %s: %s\n", cause_name(report.findings.items[i].cause),
                    report.findings.items[i].message);
    vector_for_each (note, &report.divergence_notes)
        print_error("divergence: %s\n", *note);
    assert_int_equal(report.findings.count, count);
    assert_int_equal(report.divergences, 0);
}

static inline void expect_all_clear(void)
{
    expect_finding_count(0);
    assert_true(report.complete);
    assert_int_equal(node_bytes_total(&report.misplaced), 0);
}

static inline const struct report_finding *expect_only(enum verdict verdict, enum cause cause,
                                                       uint64_t bytes)
{
    expect_finding_count(1);
    const struct report_finding *finding = report.findings.items;

    assert_string_equal(cause_name(finding->cause), cause_name(cause));
    assert_string_equal(verdict_name(finding->verdict), verdict_name(verdict));
    assert_int_equal(finding->bytes, bytes);
    assert_int_equal(report.bytes_by_verdict[verdict], bytes);
    return finding;
}

#define assert_contains(text, part)                            \
    do {                                                       \
        if (!strstr(text, part))                               \
            assert_string_equal(text, "something with " part); \
    } while (0)

/* 4 MiB of anonymous memory, with a range policy from the start unless `mode` is the default. */
static inline struct script_mapping written(const struct script_thread *thread, int mode,
                                            uint64_t nodes, int node)
{
    struct script_mapping mapping = script_mmap(thread, FOUR_MIB);

    if (mode != MODE_DEFAULT)
        script_mbind(thread, &mapping, mode, nodes, 0);
    script_write(thread, &mapping, node);
    return mapping;
}

/* 4 MiB on node 0, bound to node 2 too late. */
static inline struct script_mapping bound_too_late(const struct script_thread *thread)
{
    struct script_mapping mapping = written(thread, MODE_DEFAULT, 0, 0);

    script_mbind(thread, &mapping, MODE_BIND, NODE(2), 0);
    return mapping;
}

/* Moves the first pages of the owner's mapping. */
static inline void move_by(const struct script_thread *mover, const struct script_thread *owner,
                           const struct script_mapping *mapping, enum move_reason reason,
                           uint64_t count, int node)
{
    struct script_thread reaching = *mover;

    reaching.space = owner->space;
    script_pages(
        &reaching, mapping,
        (struct script_pages){PAGES_MOVED, reason, 0, count, node, .flags = RUN_ANONYMOUS});
}

/* A whole scan of a process with one mapping. */
static inline void scan(const struct script_thread *thread, const struct script_mapping *mapping,
                        int node, uint8_t flags)
{
    script_scan_step(&script, thread, SCAN_BEGINS);
    script_find(thread, mapping);
    script_pages(thread, mapping,
                 (struct script_pages){PAGES_PRESENT, .node = node, .flags = flags});
    script_scan_step(&script, thread, SCAN_ENDS);
}

#endif
