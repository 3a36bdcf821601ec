#include "locality/limits.h"

#include <math.h>

#include "locality/thread_times.h"

/* With a margin this narrow the share itself decides, or a limit of 0% could never be kept. */
#define DECISIVE_MARGIN 0.025

struct remote_limit limit_judge(const struct report_locality *locality, const struct usage *usage,
                                double most_allowed)
{
    struct remote_limit limit = {LIMIT_UNKNOWN, most_allowed, NAN};

    if (!usage->is_known)
        return limit;
    bool is_decisive = !locality->by_threads && usage_margin(usage) <= DECISIVE_MARGIN;

    limit.share = usage->remote_share;
    if ((is_decisive ? usage->remote_share : usage->least_share) > most_allowed)
        limit.outcome = LIMIT_EXCEEDED;
    else if (is_decisive || usage->most_share <= most_allowed)
        limit.outcome = LIMIT_KEPT;
    return limit;
}

static struct usage usage_under(const struct rule *rule, const struct report_locality *locality)
{
    struct usage usage = {0};

    vector_for_each (process, &locality->processes) {
        const char *names[SELECTORS] = {[SELECT_COMM] = process->task.comm,
                                        [SELECT_EXECUTABLE] = process->program,
                                        [SELECT_CGROUP] = process->task.cgroup};

        if (!rule_matches(rule, names))
            continue;
        if (locality->by_threads)
            thread_times_weigh_in(&usage, &process->usage);
        else
            usage_add(&usage, &process->usage);
    }
    if (!locality->by_threads)
        usage_conclude(&usage, locality->thinning);
    return usage;
}

static void add_remark(struct report_rule *shown, char *remark)
{
    char *before = shown->remark;

    shown->remark = xasprintf("%s%s%s", before ? before : "", before ? "; " : "", remark);
    free(before);
    free(remark);
}

static enum rule_outcome held_to_limit(enum rule_outcome outcome, const struct remote_limit *limit)
{
    if (limit->outcome == LIMIT_EXCEEDED)
        return RULE_FAILED;
    return limit->outcome == LIMIT_UNKNOWN && outcome == RULE_PASSED ? RULE_UNKNOWN : outcome;
}

static void settle(struct report_rule *shown)
{
    const struct remote_limit *limit = &shown->remote;

    shown->outcome = held_to_limit(shown->outcome, limit);
    if (shown->now.processes_matched)
        shown->now.outcome = held_to_limit(shown->now.outcome, limit);
    if (limit->outcome == LIMIT_EXCEEDED) {
        add_remark(shown, xasprintf("%.0f%% of its memory use is remote, and max-remote is %g%%",
                                    100 * limit->share, 100 * limit->most_allowed));
    } else if (limit->outcome == LIMIT_UNKNOWN && shown->processes_matched) {
        add_remark(shown,
                   xstrdup("too little is known of its memory use to hold it to max-remote"));
    }
    shown->passed = shown->outcome == RULE_PASSED;
}

void limits_judge_rules(const struct rules *rules, struct report *report)
{
    for (size_t i = 0; rules && i < rules->count; i++) {
        const struct rule *rule = &rules->items[i];

        if (!rule->limits_remote)
            continue;
        struct usage usage = usage_under(rule, &report->locality);

        report->rules.items[i].remote =
            limit_judge(&report->locality, &usage, rule->max_remote_percent / 100);
        settle(&report->rules.items[i]);
        usage_free(&usage);
    }
}
