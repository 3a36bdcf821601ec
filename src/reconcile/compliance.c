#include "reconcile/compliance.h"

#include <sys/param.h>

#include "reconcile/rule_wording.h"

/* No spread is expected of a small process: its few pages lie wherever their addresses fall. */
#define LEAST_UNEVENNESS ((uint64_t)256 << 10)

struct score {
    struct report_rule shown;
    bool met_memory;
    bool lacks_evidence;
    bool has_findings; /* among those of its kind, settled or live */
};

/* One process under one rule. */
struct evaluation {
    const struct model *model;
    const struct space *space;
    const struct rule *rule;
    struct rule_bytes amounts;
    struct node_bytes surplus; /* above an even share, if the spread is uneven */
    bool broken;
    bool is_listed;
};

static void find_surplus(struct evaluation *evaluation)
{
    const struct model *model = evaluation->model;
    const struct node_bytes *inside = &evaluation->amounts.inside;
    struct nodemask named = rule_nodes(evaluation->rule, &model->machine);
    struct nodemask nodes = nodemask_and(&named, &model->machine.with_memory);
    uint64_t share = node_bytes_total(inside) / MAX(nodemask_count(&nodes), 1), farthest = 0;
    /* Even a perfect interleave is off by up to one of its largest pages. */
    uint64_t grain = model_bytes(model, UINT64_C(1) << evaluation->amounts.largest_order);

    nodemask_for_each (node, &nodes) {
        uint64_t bytes = node_bytes_on(inside, node);

        farthest = MAX(farthest, bytes > share ? bytes - share : share - bytes);
    }
    if (farthest < MAX(grain, LEAST_UNEVENNESS) ||
        (double)farthest * 100 <= (double)share * evaluation->rule->spread_percent)
        return;
    vector_for_each (amount, inside)
        if (amount->bytes > share)
            node_bytes_add(&evaluation->surplus, amount->node,
                           model_bytes(model, model_page(model, amount->bytes - share)));
}

/* The part of the surplus that the totals do not have yet. */
static struct node_bytes new_surplus(const struct evaluation *evaluation)
{
    struct node_bytes fresh = {0};

    vector_for_each (amount, &evaluation->surplus)
        node_bytes_add(
            &fresh, amount->node,
            MIN(amount->bytes, node_bytes_on(&evaluation->amounts.newly_inside, amount->node)));
    return fresh;
}

/* Returns whether the evidence was enough. What is missing speaks for the process. */
static bool decide(struct evaluation *evaluation)
{
    const struct rule *rule = evaluation->rule;
    const struct rule_bytes *amounts = &evaluation->amounts;
    bool is_unread = evaluation->space->unscanned;

    if (rule->spreads && !is_unread)
        find_surplus(evaluation);
    uint64_t surplus = node_bytes_total(&evaluation->surplus);

    if (surplus <= amounts->unknown)
        evaluation->surplus.count = 0;
    uint64_t wrong = amounts->outside + surplus - MIN(surplus, amounts->unknown);

    evaluation->broken = wrong > rule->tolerated_bytes &&
                         (double)wrong * 100 > (double)(amounts->checked + amounts->unknown) *
                                                   rule->tolerated_percent;
    if (evaluation->broken && is_unread && rule->tolerated_percent > 0) {
        evaluation->broken = false;
        return false;
    }
    return !amounts->unknown && !evaluation->space->damaged && !(is_unread && rule->spreads);
}

static void record_failure(struct evaluation *evaluation, struct score *score,
                           struct results *results)
{
    const struct rule_bytes *amounts = &evaluation->amounts;
    struct node_bytes surplus = new_surplus(evaluation);
    /* Pages that were tolerated in another process are not in the totals yet. */
    bool takes_all = !score->shown.processes_failed && !rule_is_strict(evaluation->rule);
    uint64_t fresh =
        (takes_all ? amounts->outside : amounts->newly_outside) + node_bytes_total(&surplus);

    /* A hundred workers that map one misplaced segment make one finding. */
    evaluation->is_listed = fresh || !score->has_findings;
    score->has_findings = true;
    score->shown.processes_failed++;
    score->shown.bytes_misplaced += fresh;
    results_count(results, VERDICT_VIOLATION,
                  takes_all ? &amounts->only_by_rule : &amounts->newly_only_by_rule);
    results_count(results, VERDICT_VIOLATION, &surplus);
    if (evaluation->is_listed && evaluation->surplus.count)
        results_add_finding(results, word_uneven_spread(evaluation->model, evaluation->space,
                                                        evaluation->rule, &amounts->inside,
                                                        &evaluation->surplus));
    vector_free(&surplus);
}

static void evaluate(struct evaluation *evaluation, struct score *score, struct results *results)
{
    const struct rule_bytes *amounts = &evaluation->amounts;

    score->lacks_evidence |= !decide(evaluation);
    score->met_memory |= amounts->checked || amounts->unknown;
    score->shown.processes_matched++;
    score->shown.bytes_checked += amounts->newly_checked;
    if (evaluation->broken) {
        record_failure(evaluation, score, results);
        return;
    }
    struct node_bytes surplus = new_surplus(evaluation);

    score->shown.bytes_tolerated += amounts->newly_outside + node_bytes_total(&surplus);
    vector_free(&surplus);
}

static void merge_draft(struct results *results, const struct rule_match *match,
                        const struct evaluation *evaluation)
{
    results_merge(results, evaluation->broken ? &match->if_broken : &match->if_kept,
                  !evaluation->broken || evaluation->is_listed);
}

static void merge_without_rules(struct results *results, const struct process_rules *process_rules)
{
    vector_for_each (match, &process_rules->matches)
        results_merge(results, &(*match)->if_kept, true);
}

static struct process_rules *find_process(const struct compliance *compliance,
                                          const struct space *space)
{
    return table_find(&compliance->processes, hash_number(space->id), NULL, 0);
}

void compliance_restart(struct compliance *compliance, const struct rules *rules,
                        const struct model *model, struct results *settled)
{
    /* A part of a process cannot be held against a share or a spread, so it is let off. */
    table_for_each (struct process_rules, process_rules, &compliance->processes) {
        merge_without_rules(settled, process_rules);
        process_rules_free(process_rules);
    }
    table_free(&compliance->processes);
    extra_counts_free(&compliance->counts);
    free(compliance->scores);
    *compliance = (struct compliance){
        .rules = rules,
        .scores = rules ? xcalloc(rules->count, sizeof(struct score)) : NULL,
        .earlier_losses = model->lost_events,
    };
}

struct process_rules *compliance_rules_of(struct compliance *compliance, const struct model *model,
                                          const struct space *space)
{
    /* What execs is a wrapper or a fresh fork, and not yet the program that rules are about. */
    if (!compliance->rules || space->replaced)
        return NULL;
    struct process_rules *process_rules = find_process(compliance, space);

    if (!process_rules) {
        process_rules = process_rules_new(compliance->rules, &compliance->counts, 0);
        table_add(&compliance->processes, hash_number(space->id), process_rules);
    }
    process_rules_select(process_rules, model, space);
    return process_rules;
}

void compliance_close(struct compliance *compliance, const struct model *model,
                      const struct space *space, struct results *settled)
{
    struct process_rules *process_rules = find_process(compliance, space);

    if (!process_rules)
        return;
    if (space->replaced)
        merge_without_rules(settled, process_rules);
    for (size_t i = 0; !space->replaced && i < process_rules->matches.count; i++) {
        const struct rule_match *match = process_rules->matches.items[i];
        struct evaluation evaluation = {model, space, match->rule, .amounts = match->amounts};

        evaluate(&evaluation, &compliance->scores[match->rule - compliance->rules->items], settled);
        merge_draft(settled, match, &evaluation);
        vector_free(&evaluation.surplus);
    }
    table_remove(&compliance->processes, hash_number(space->id), process_rules);
    process_rules_free(process_rules);
}

struct preview preview_begin(struct compliance *compliance, const struct model *model,
                             struct results *live)
{
    struct preview preview = {.compliance = compliance, .model = model, .live = live};

    if (!compliance->rules)
        return preview;
    preview.scores = xmemdup(compliance->scores, compliance->rules->count * sizeof(struct score));
    preview.present_scores = xcalloc(compliance->rules->count, sizeof(struct score));
    for (size_t i = 0; i < compliance->rules->count; i++)
        preview.scores[i].has_findings = false;
    return preview;
}

struct process_rules *preview_begin_process(const struct preview *preview,
                                            const struct space *space)
{
    struct compliance *compliance = preview->compliance;

    if (!compliance->rules || space->replaced)
        return NULL;
    struct process_rules *process_rules =
        process_rules_new(compliance->rules, &compliance->counts, preview->live->report);

    process_rules->is_brief = preview->live->is_brief;
    process_rules->standing_counts = &preview->live->resident_counts;
    process_rules_select(process_rules, preview->model, space);
    return process_rules;
}

static const struct rule_match *match_of(const struct process_rules *past, const struct rule *rule)
{
    for (size_t i = 0; past && i < past->matches.count; i++)
        if (past->matches.items[i]->rule == rule)
            return past->matches.items[i];
    return NULL;
}

/* A process is evaluated twice: with all that it ever had, and with what it has now. */
static uint64_t preview_match(struct preview *preview, const struct space *space,
                              const struct rule_match *mapped, const struct rule_match *earlier)
{
    size_t index = (size_t)(mapped->rule - preview->compliance->rules->items);
    struct evaluation whole = {.model = preview->model, .space = space, .rule = mapped->rule};
    struct evaluation present = {preview->model, space, mapped->rule, .amounts = mapped->amounts};
    const struct evaluation *shown = preview->live->is_ongoing ? &present : &whole;
    struct results unshown = {0};

    present.amounts.newly_outside = mapped->amounts.standing_outside;
    rule_bytes_add(&whole.amounts, &mapped->amounts);
    if (earlier)
        rule_bytes_add(&whole.amounts, &earlier->amounts);
    evaluate(&whole, &preview->scores[index], shown == &whole ? preview->live : &unshown);
    evaluate(&present, &preview->present_scores[index],
             shown == &present ? preview->live : &unshown);
    preview->present_scores[index].lacks_evidence |= space->unscanned;
    merge_draft(preview->live, mapped, shown);
    if (earlier && !preview->live->is_brief) {
        merge_draft(&preview->unmapped, earlier, &whole);
        if (whole.broken && shown != &whole)
            results_count(&preview->unmapped, VERDICT_VIOLATION,
                          &earlier->amounts.newly_only_by_rule);
    }
    uint64_t uneven_bytes = shown->broken ? node_bytes_total(&shown->surplus) : 0;

    results_free(&unshown);
    rule_bytes_free(&whole.amounts);
    vector_free(&whole.surplus);
    vector_free(&present.surplus);
    return uneven_bytes;
}

uint64_t preview_end_process(struct preview *preview, struct process_rules *process_rules,
                             const struct space *space)
{
    const struct process_rules *past = find_process(preview->compliance, space);
    uint64_t uneven_bytes = 0;

    if (!process_rules) {
        if (past && !preview->live->is_brief)
            merge_without_rules(&preview->unmapped, past);
        return 0;
    }
    /* It may have had another name then. */
    for (size_t i = 0; past && i < past->matches.count; i++)
        process_rules_match(process_rules, past->matches.items[i]->rule);
    vector_for_each (match, &process_rules->matches)
        uneven_bytes += preview_match(preview, space, *match, match_of(past, (*match)->rule));
    process_rules_free(process_rules);
    return uneven_bytes;
}

static enum rule_outcome outcome_of(const struct score *score, const struct rule *rule,
                                    bool may_have_missed_some)
{
    if (!rule->node_list)
        return score->shown.processes_matched ? RULE_PASSED : RULE_UNMATCHED;
    if (score->shown.processes_failed)
        return RULE_FAILED;
    if (score->lacks_evidence)
        return RULE_UNKNOWN;
    if (!score->met_memory)
        return RULE_UNMATCHED;
    return may_have_missed_some ? RULE_UNKNOWN : RULE_PASSED;
}

void preview_end(struct preview *preview, struct site_source sites, struct report *report)
{
    const struct rules *rules = preview->compliance->rules;
    const struct model *model = preview->model;
    bool has_lost = model->lost_events > preview->compliance->earlier_losses;

    results_publish(&preview->unmapped, sites, report);
    results_free(&preview->unmapped);
    for (size_t i = 0; rules && i < rules->count; i++) {
        struct report_rule *shown = vector_append(&report->rules);
        const struct score *present = &preview->present_scores[i];

        *shown = preview->scores[i].shown;
        shown->outcome =
            outcome_of(&preview->scores[i], &rules->items[i], has_lost || model->refused_scans);
        shown->now =
            (struct rule_state){outcome_of(present, &rules->items[i], model->refused_scans),
                                present->shown.processes_matched, present->shown.processes_failed,
                                present->shown.bytes_misplaced};
        if (preview->live->is_ongoing && shown->now.outcome == RULE_FAILED)
            shown->outcome = RULE_FAILED;
        shown->passed = shown->outcome == RULE_PASSED;
        word_rule(shown, &rules->items[i], &model->machine);
    }
    free(preview->scores);
    free(preview->present_scores);
}
