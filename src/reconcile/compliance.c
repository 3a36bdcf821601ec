#include "reconcile/compliance.h"

#include <sys/param.h>

#include "reconcile/rule_wording.h"

/* No spread is expected of a small process: its few pages lie wherever their addresses fall. */
#define LEAST_UNEVENNESS ((uint64_t)256 << 10)

struct score {
    struct report_rule shown;
    bool met_memory;
    bool lacks_evidence;
    bool has_findings; /* among those of its kind, settled or standing */
};

/* One process under one rule. */
struct hearing {
    const struct model *model;
    const struct space *space;
    const struct rule *rule;
    struct measures measures;
    struct node_bytes surplus; /* above an even share, if the spread is uneven */
    bool broken;
    bool is_listed;
};

static void find_surplus(struct hearing *hearing)
{
    const struct model *model = hearing->model;
    const struct node_bytes *inside = &hearing->measures.inside;
    struct nodemask named = rule_nodes(hearing->rule, &model->machine);
    struct nodemask nodes = nodemask_and(&named, &model->machine.with_memory);
    uint64_t share = node_bytes_total(inside) / MAX(nodemask_count(&nodes), 1), farthest = 0;
    /* Even a perfect interleave is off by up to one of its largest pages. */
    uint64_t grain = model_bytes(model, UINT64_C(1) << hearing->measures.largest_order);

    nodemask_for_each (node, &nodes) {
        uint64_t bytes = node_bytes_on(inside, node);

        farthest = MAX(farthest, bytes > share ? bytes - share : share - bytes);
    }
    if (farthest < MAX(grain, LEAST_UNEVENNESS) ||
        (double)farthest * 100 <= (double)share * hearing->rule->spread_percent)
        return;
    vector_for_each (amount, inside)
        if (amount->bytes > share)
            node_bytes_add(&hearing->surplus, amount->node,
                           model_bytes(model, model_page(model, amount->bytes - share)));
}

/* The part of the surplus that the totals do not have yet. */
static struct node_bytes new_surplus(const struct hearing *hearing)
{
    struct node_bytes fresh = {0};

    vector_for_each (amount, &hearing->surplus)
        node_bytes_add(
            &fresh, amount->node,
            MIN(amount->bytes, node_bytes_on(&hearing->measures.newly_inside, amount->node)));
    return fresh;
}

/* Returns whether the evidence was enough. What is missing speaks for the process. */
static bool decide(struct hearing *hearing)
{
    const struct rule *rule = hearing->rule;
    const struct measures *measures = &hearing->measures;
    bool damaged = measures->unknown || hearing->space->damaged;
    bool partly_seen = damaged || hearing->space->unscanned;

    if (rule->spreads && !partly_seen)
        find_surplus(hearing);
    uint64_t wrong = measures->outside + node_bytes_total(&hearing->surplus);

    hearing->broken = wrong > rule->tolerated_bytes &&
                      (double)wrong * 100 > (double)measures->checked * rule->tolerated_percent;
    if (hearing->broken && partly_seen && rule->tolerated_percent > 0) {
        hearing->broken = false;
        return false;
    }
    return !damaged && !(partly_seen && rule->spreads);
}

static void convict(struct hearing *hearing, struct score *score, struct journal *journal)
{
    const struct measures *measures = &hearing->measures;
    struct node_bytes surplus = new_surplus(hearing);
    /* Pages that were tolerated in another process are not in the totals yet. */
    bool takes_all = !score->shown.processes_failed && !rule_is_strict(hearing->rule);
    uint64_t fresh =
        (takes_all ? measures->outside : measures->newly_outside) + node_bytes_total(&surplus);

    /* A hundred workers that map one misplaced segment make one finding. */
    hearing->is_listed = fresh || !score->has_findings;
    score->has_findings = true;
    score->shown.processes_failed++;
    score->shown.bytes_misplaced += fresh;
    journal_count(journal, VERDICT_VIOLATION,
                  takes_all ? &measures->accused : &measures->newly_accused);
    journal_count(journal, VERDICT_VIOLATION, &surplus);
    if (hearing->is_listed && hearing->surplus.count)
        journal_add_finding(journal,
                            word_uneven_spread(hearing->model, hearing->space, hearing->rule,
                                               &measures->inside, &hearing->surplus));
    vector_free(&surplus);
}

static void hear(struct hearing *hearing, struct score *score, struct journal *journal)
{
    const struct measures *measures = &hearing->measures;

    score->lacks_evidence |= !decide(hearing);
    score->met_memory |= measures->checked || measures->unknown;
    score->shown.processes_matched++;
    score->shown.bytes_checked += measures->newly_checked;
    if (hearing->broken) {
        convict(hearing, score, journal);
        return;
    }
    struct node_bytes surplus = new_surplus(hearing);

    score->shown.bytes_tolerated += measures->newly_outside + node_bytes_total(&surplus);
    vector_free(&surplus);
}

static void take_up(struct journal *journal, const struct account *account,
                    const struct hearing *hearing)
{
    journal_take_up(journal, hearing->broken ? &account->if_broken : &account->if_kept,
                    !hearing->broken || hearing->is_listed);
}

static void take_up_without_rules(struct journal *journal, const struct book *book)
{
    vector_for_each (account, &book->accounts)
        journal_take_up(journal, &(*account)->if_kept, true);
}

static struct book *find_book(const struct compliance *compliance, const struct space *space)
{
    return table_find(&compliance->books, hash_number(space->id), NULL, 0);
}

void compliance_restart(struct compliance *compliance, const struct rules *rules,
                        struct journal *settled)
{
    /* A part of a process cannot be held against a share or a spread, so it is let off. */
    table_for_each (struct book, book, &compliance->books) {
        take_up_without_rules(settled, book);
        book_free(book);
    }
    table_free(&compliance->books);
    side_tallies_free(&compliance->tallies);
    free(compliance->scores);
    *compliance = (struct compliance){
        .rules = rules, .scores = rules ? xcalloc(rules->count, sizeof(struct score)) : NULL};
}

struct book *compliance_book(struct compliance *compliance, const struct model *model,
                             const struct space *space)
{
    /* What execs is a wrapper or a fresh fork, and not yet the program that rules are about. */
    if (!compliance->rules || space->replaced)
        return NULL;
    struct book *book = find_book(compliance, space);

    if (!book) {
        book = book_new(compliance->rules, &compliance->tallies, 0);
        table_add(&compliance->books, hash_number(space->id), book);
    }
    book_follow(book, model, space);
    return book;
}

void compliance_close(struct compliance *compliance, const struct model *model,
                      const struct space *space, struct journal *settled)
{
    struct book *book = find_book(compliance, space);

    if (!book)
        return;
    if (space->replaced)
        take_up_without_rules(settled, book);
    for (size_t i = 0; !space->replaced && i < book->accounts.count; i++) {
        const struct account *account = book->accounts.items[i];
        struct hearing hearing = {model, space, account->rule, .measures = account->measures};

        hear(&hearing, &compliance->scores[account->rule - compliance->rules->items], settled);
        take_up(settled, account, &hearing);
        vector_free(&hearing.surplus);
    }
    table_remove(&compliance->books, hash_number(space->id), book);
    book_free(book);
}

struct review review_begin(struct compliance *compliance, const struct model *model,
                           struct journal *standing)
{
    struct review review = {.compliance = compliance, .model = model, .standing = standing};

    if (!compliance->rules)
        return review;
    review.scores = xmemdup(compliance->scores, compliance->rules->count * sizeof(struct score));
    for (size_t i = 0; i < compliance->rules->count; i++)
        review.scores[i].has_findings = false;
    return review;
}

struct book *review_open_book(const struct review *review, const struct space *space)
{
    struct compliance *compliance = review->compliance;

    if (!compliance->rules || space->replaced)
        return NULL;
    struct book *book = book_new(compliance->rules, &compliance->tallies, review->standing->report);

    book_follow(book, review->model, space);
    return book;
}

static uint64_t review_account(struct review *review, const struct space *space,
                               const struct account *present, const struct book *past)
{
    const struct rule *rule = present->rule;
    const struct account *earlier = NULL;
    struct hearing hearing = {.model = review->model, .space = space, .rule = rule};

    for (size_t i = 0; past && i < past->accounts.count; i++)
        if (past->accounts.items[i]->rule == rule)
            earlier = past->accounts.items[i];
    measures_add(&hearing.measures, &present->measures);
    if (earlier)
        measures_add(&hearing.measures, &earlier->measures);
    hear(&hearing, &review->scores[rule - review->compliance->rules->items], review->standing);
    take_up(review->standing, present, &hearing);
    if (earlier)
        take_up(&review->unmapped, earlier, &hearing);
    uint64_t uneven_bytes = hearing.broken ? node_bytes_total(&hearing.surplus) : 0;

    measures_free(&hearing.measures);
    vector_free(&hearing.surplus);
    return uneven_bytes;
}

uint64_t review_close_book(struct review *review, struct book *book, const struct space *space)
{
    const struct book *past = find_book(review->compliance, space);
    uint64_t uneven_bytes = 0;

    if (!book) {
        if (past)
            take_up_without_rules(&review->unmapped, past);
        return 0;
    }
    /* It may have had another name then. */
    for (size_t i = 0; past && i < past->accounts.count; i++)
        book_account(book, past->accounts.items[i]->rule);
    vector_for_each (account, &book->accounts)
        uneven_bytes += review_account(review, space, *account, past);
    book_free(book);
    return uneven_bytes;
}

static enum rule_outcome outcome_of(const struct score *score, const struct model *model)
{
    if (score->shown.processes_failed)
        return RULE_FAILED;
    if (score->lacks_evidence)
        return RULE_UNKNOWN;
    if (!score->met_memory)
        return RULE_UNMATCHED;
    return model->lost_events || model->refused_scans ? RULE_UNKNOWN : RULE_PASSED;
}

void review_end(struct review *review, struct site_source sites, struct report *report)
{
    const struct rules *rules = review->compliance->rules;

    journal_publish(&review->unmapped, sites, report);
    journal_free(&review->unmapped);
    for (size_t i = 0; rules && i < rules->count; i++) {
        struct report_rule *shown = vector_append(&report->rules);

        *shown = review->scores[i].shown;
        shown->outcome = outcome_of(&review->scores[i], review->model);
        shown->passed = shown->outcome == RULE_PASSED;
        word_rule(shown, &rules->items[i], &review->model->machine);
    }
    free(review->scores);
}
