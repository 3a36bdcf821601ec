#include "output/metrics/present.h"

#include "event/targets.h"
#include "output/metrics/format.h"

static void write_rule_outcomes(const struct report *report, char *const *names, FILE *out)
{
    const struct report_rule *rules = report->rules.items;
    struct metric_family family = metric_family(
        out, "numatrace_rule_info", "A rule in force, and its outcome since it was loaded.");

    for (size_t i = 0; i < report->rules.count; i++)
        metric_sample(family, 1, "rule=\"%s\",outcome=\"%s\"", names[i],
                      rule_outcome_name(rules[i].outcome));
    family = metric_family(out, "numatrace_rule_state",
                           "1 for how a rule fares with the memory that is mapped now.");
    for (size_t i = 0; i < report->rules.count; i++)
        for (enum rule_outcome state = RULE_PASSED; state <= RULE_UNKNOWN; state++)
            metric_sample(family, rules[i].now.outcome == state, "rule=\"%s\",state=\"%s\"",
                          names[i], rule_outcome_name(state));
}

static void write_rule_amounts(const struct report *report, char *const *names, FILE *out)
{
    const struct report_rule *rules = report->rules.items;
    struct metric_family family = metric_family(out, "numatrace_rule_matched_processes",
                                                "Running processes that a rule applies to.");

    for (size_t i = 0; i < report->rules.count; i++)
        metric_sample(family, rules[i].now.processes_matched, "rule=\"%s\"", names[i]);
    family = metric_family(out, "numatrace_rule_failed_processes",
                           "Running processes that break a rule now.");
    for (size_t i = 0; i < report->rules.count; i++)
        metric_sample(family, rules[i].now.processes_failed, "rule=\"%s\"", names[i]);
    family = metric_family(out, "numatrace_rule_misplaced_bytes",
                           "Memory by which those processes break it.");
    for (size_t i = 0; i < report->rules.count; i++)
        metric_sample(family, rules[i].now.bytes_misplaced, "rule=\"%s\"", names[i]);
}

static void write_rules(const struct report *report, FILE *out)
{
    char **names = xcalloc(report->rules.count, sizeof(*names));

    for (size_t i = 0; i < report->rules.count; i++)
        names[i] = metric_label_value(report->rules.items[i].name);
    write_rule_outcomes(report, names, out);
    write_rule_amounts(report, names, out);
    for (size_t i = 0; i < report->rules.count; i++)
        free(names[i]);
    free(names);
}

static void write_targets(const struct report *report, FILE *out)
{
    struct metric_family family =
        metric_family(out, "numatrace_target_state", "1 for the present state of a target.");

    vector_for_each (target, &report->circumstances.targets) {
        char *text = metric_label_value(target->text);

        for (enum target_state state = 0; state < TARGET_STATE_END; state++)
            metric_sample(family, target->state == state, "kind=\"%s\",target=\"%s\",state=\"%s\"",
                          target_kind_name(target->kind), text, target_state_name(state));
        free(text);
    }
}

void metrics_write_present(const struct report *report, FILE *out)
{
    write_rules(report, out);
    write_targets(report, out);
    metric_single(out, "numatrace_evidence_complete",
                  "1 if no loss awaits a repair and every process has been read.",
                  report->now.is_complete);
    metric_single(out, "numatrace_unverified_processes", "Processes that a scan has yet to read.",
                  report->now.unverified_processes);
}
