/* Rules for an analysis, and assertions about how they fared. */
#ifndef NUMATRACE_TESTS_RULES_FIXTURE_H
#define NUMATRACE_TESTS_RULES_FIXTURE_H

#include "analysis_fixture.h"

static inline void use(const char *list)
{
    char *text = xasprintf("rules: [%s]", list);
    struct failure failure;
    struct rules *next = rules_parse("test", text, strlen(text), &failure);

    if (!next)
        fail_msg("%s", failure.text);
    analysis_use_rules(analysis, next);
    rules_free(rules);
    rules = next;
    free(text);
}

static inline struct script_thread app(void)
{
    return script_run(&script, "/usr/bin/app");
}

static inline struct script_mapping write_mib(struct script_thread *thread, uint64_t mib, int node)
{
    struct script_mapping mapping = script_mmap(thread, mib * PAGES_PER_MIB);

    thread->cpu_node = node;
    script_write(thread, &mapping, node);
    return mapping;
}

static inline const struct report_rule *expect_rule(size_t index, enum rule_outcome outcome,
                                                    uint64_t checked_mib, uint64_t misplaced_mib)
{
    assert_true(index < report.rules.count);
    const struct report_rule *rule = &report.rules.items[index];

    assert_string_equal(rule_outcome_name(rule->outcome), rule_outcome_name(outcome));
    assert_int_equal(rule->passed, outcome == RULE_PASSED);
    assert_int_equal(rule->bytes_checked, checked_mib * MIB);
    assert_int_equal(rule->bytes_misplaced, misplaced_mib * MIB);
    return rule;
}

static inline const struct report_finding *expect_breach(uint64_t mib)
{
    return expect_only(VERDICT_VIOLATION, CAUSE_RULE, mib * MIB);
}

#endif
