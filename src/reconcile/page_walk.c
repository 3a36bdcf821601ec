#include "reconcile/page_walk.h"

#include <sys/param.h>

#include "model/areas.h"
#include "model/objects.h"
#include "reconcile/page_groups.h"
#include "reconcile/sharing.h"

#define SHORT_RUN 16
#define LEAST_PAGES_FOR_PALETTE 256

struct thread_policy_share {
    const struct policy_instance *policy;
    uint64_t pages;
};

struct page_walk {
    struct results *results;
    struct process_rules *process_rules; /* NULL if no rule applies */
    struct page_view view;
    const struct page_tree *tree;
    bool unmapped;
    struct node_bytes bytes;
    struct page_groups groups;
    struct thread_policy_share majority;
    enum verdict gravest; /* rules apart, and whoever's finding the pages are in */
};

/* Those of some mapped pages that this report has not met yet, whoever had them before it. */
static uint64_t count_standing(struct page_walk *walk, struct shared_page first, uint64_t count,
                               enum count_kind kind)
{
    return count_once(extra_counts_page(&walk->results->resident_counts, NULL, first), count, kind,
                      0);
}

static void group_pages(struct page_walk *walk, struct page_state state,
                        const struct judgement *judgement, uint64_t first, uint64_t end)
{
    const struct page_history *history = &state.origin->history;
    enum count_kind kind =
        judgement->verdict == VERDICT_VIOLATION ? COUNTED_AS_VIOLATION : COUNTED_AS_OTHER;
    struct shared_page page = shared_page_of(&walk->view, history, first);
    uint64_t fresh = count_once(page, end - first, kind, walk->results->report), listed = fresh;

    if (walk->results->is_ongoing && walk->view.space)
        listed = count_standing(walk, page, end - first, kind);
    if (is_under_own_policy(&walk->view, history, judgement))
        listed = end - first;
    page_groups_add(&walk->groups, &walk->view, judgement,
                    &(struct judged_pages){state, first, end, listed, fresh});
}

/* Returns where the pages stop being alike. */
static uint64_t judge_stretch(struct page_walk *walk, struct page_state state, uint64_t first,
                              uint64_t end)
{
    const struct page_view *view = &walk->view;
    struct judgement judgement = judge_page(view, state, first);

    end = judgement.depends_on_page ? first + 1 : end;
    bool is_reported = judgement.verdict != VERDICT_COMPLIANT &&
                       !is_reported_elsewhere(view, state, &judgement, first, &end);

    /* A notice counts only once its group is known to make a finding. */
    if (judgement.verdict != VERDICT_NOTICE)
        walk->gravest = MAX(walk->gravest, judgement.verdict);
    if (walk->process_rules)
        judgement.rule =
            process_rules_check(walk->process_rules, view, state, &judgement, first, &end);
    if (is_reported)
        group_pages(walk, state, &judgement, first, end);
    if (judgement.rule && judgement.verdict != VERDICT_VIOLATION) {
        struct judgement breach =
            process_rules_judge_breach(walk->process_rules, view, state, &judgement);

        /* The totals wait until it is known whether the rule's tolerance holds. */
        page_groups_add(&walk->groups, view, &breach,
                        &(struct judged_pages){state, first, end, end - first, 0});
    }
    return end;
}

/* One pass finds a majority, if there is one. */
static void vote_for_thread_policy(struct page_walk *walk, const struct page_history *history,
                                   uint64_t pages)
{
    struct thread_policy_share *majority = &walk->majority;
    const struct policy_instance *policy =
        history->flags & ORIGIN_BORROWED ? NULL : history->held_to;

    if (policy_instances_agree(majority->policy, policy))
        majority->pages += pages;
    else if (majority->pages >= pages)
        majority->pages -= pages;
    else
        *majority = (struct thread_policy_share){policy, pages - majority->pages};
}

/* How many of some pages are new to the totals, and to what is mapped now. */
struct uncounted {
    uint64_t to_totals;
    uint64_t to_resident;
};

static struct uncounted mark_counted(struct page_walk *walk, const struct page_history *history,
                                     uint64_t first, uint64_t count)
{
    struct results *results = walk->results;
    struct shared_page page = shared_page_of(&walk->view, history, first);
    struct uncounted uncounted = {count_once(page, count, COUNTED_IN_TOTAL, results->report), 0};

    if (results->report && walk->view.space)
        uncounted.to_resident = count_standing(walk, page, count, COUNTED_IN_TOTAL);
    return uncounted;
}

/* Takes up to `pages` of the uncounted ones into the totals. */
static void count_pages(struct page_walk *walk, struct page_state state, uint64_t pages,
                        struct uncounted *uncounted)
{
    const struct model *model = walk->view.model;
    struct uncounted share = {MIN(uncounted->to_totals, pages), MIN(uncounted->to_resident, pages)};

    node_bytes_add(&walk->bytes, state.node, model_bytes(model, pages));
    node_bytes_add(&walk->results->total, state.node, model_bytes(model, share.to_totals));
    node_bytes_add(&walk->results->resident, state.node, model_bytes(model, share.to_resident));
    uncounted->to_totals -= share.to_totals;
    uncounted->to_resident -= share.to_resident;
    vote_for_thread_policy(walk, &state.origin->history, pages);
}

static void walk_run(struct page_walk *walk, struct page_state state, uint64_t first, uint64_t end)
{
    const struct page_history *history = &state.origin->history;

    /* Of an object's own pages, only those that traced tasks put there are ours to count. */
    if (!walk->view.area && !history->fork_generation)
        return;
    struct uncounted uncounted = mark_counted(walk, history, first, end - first);

    count_pages(walk, state, end - first, &uncounted);
    while (first < end)
        first = judge_stretch(walk, state, first, end);
}

/* One of the histories of these pages, if all is well with them and they count alike; else NULL. */
static const struct page_history *if_all_well(struct page_walk *walk, const struct leaf *leaf,
                                              const uint16_t *counts, uint64_t first)
{
    const struct page_history *sample = NULL;

    for (size_t i = 1; i < leaf->palette_size; i++) {
        if (!counts[i])
            continue;
        struct page_state state = leaf->palette[i];
        const struct page_history *history = &state.origin->history;
        struct judgement judgement = judge_page(&walk->view, state, first);

        sample = sample ? sample : history;
        if (state.in_swap || judgement.verdict != VERDICT_COMPLIANT || judgement.depends_on_page ||
            !history->fork_generation || history->fork_generation != sample->fork_generation ||
            (history->flags ^ sample->flags) & ORIGIN_ANONYMOUS ||
            (walk->process_rules &&
             process_rules_need_positions(walk->process_rules, &walk->view, state)))
            return NULL;
    }
    return sample;
}

/*
 * Takes the pages up to a leaf's next hole by its palette, if all is well with them. Terabytes of
 * interleave need this. Either way it lowers `*end` to where they end.
 */
static bool walk_by_palette(struct page_walk *walk, uint64_t first, uint64_t *end)
{
    const struct leaf *leaf = page_tree_leaf(walk->tree, first);
    uint64_t base = first - first % LEAF_PAGES;
    uint16_t counts[LEAF_PAGES + 2];
    unsigned pages = leaf_count_states(leaf, first - base, MIN(*end - base, LEAF_PAGES), counts);
    const struct page_history *sample = if_all_well(walk, leaf, counts, first);

    *end = first + pages;
    if (!sample)
        return false;
    struct uncounted uncounted = mark_counted(walk, sample, first, pages);

    /* Where another process has counted a part, which part is no longer known. */
    for (size_t i = 1; i < leaf->palette_size; i++) {
        uint64_t next = first + counts[i];

        if (!counts[i])
            continue;
        count_pages(walk, leaf->palette[i], counts[i], &uncounted);
        if (walk->process_rules)
            process_rules_check(walk->process_rules, &walk->view, leaf->palette[i],
                                &(struct judgement){0}, first, &next);
        first = next;
    }
    return true;
}

/* Of pages that others hold too, only whole leaves, as the palette cannot tell which those are. */
static bool suits_palette(const struct page_walk *walk, struct page_state state, uint64_t first,
                          uint64_t run_end, uint64_t end)
{
    if (page_tree_full_leaf(walk->tree, first, end))
        return true;
    return run_end - first < SHORT_RUN && end - first >= LEAST_PAGES_FOR_PALETTE &&
           !shared_page_of(&walk->view, &state.origin->history, first).counted;
}

static void walk_range(struct page_walk *walk, uint64_t page, uint64_t end)
{
    struct page_state state;

    for (uint64_t next, tried_until = page; page < end; page = next) {
        next = page_tree_run(walk->tree, page, end, &state);
        if (!page_is_resident(state))
            continue;
        if (page >= tried_until && suits_palette(walk, state, page, next, end)) {
            tried_until = end;
            if (walk_by_palette(walk, page, &tried_until)) {
                next = tried_until;
                continue;
            }
        }
        walk_run(walk, state, page, next);
    }
}

/* What an area's findings come to. */
struct misplaced_bytes {
    uint64_t violating;
    uint64_t breaking_rule;
    struct rule_match *match; /* of that rule */
};

static struct misplaced_bytes add_findings(struct page_walk *walk)
{
    struct misplaced_bytes misplaced = {0};

    vector_for_each (group, &walk->groups) {
        const struct judgement *judgement = &group->judgement;
        struct rule_match *match =
            judgement->rule ? process_rules_match(walk->process_rules, judgement->rule) : NULL;

        if (judgement->cause != CAUSE_RULE)
            walk->gravest = MAX(walk->gravest, page_group_verdict(&walk->view, group));
        if (match && judgement->cause == CAUSE_RULE) {
            misplaced.breaking_rule +=
                page_group_to_finding(&match->if_broken, &walk->view, group, walk->unmapped);
            misplaced.match = match;
        } else if (judgement->verdict == VERDICT_VIOLATION) {
            misplaced.violating +=
                page_group_to_finding(walk->results, &walk->view, group, walk->unmapped);
        } else {
            page_group_to_finding(match ? &match->if_kept : walk->results, &walk->view, group,
                                  walk->unmapped);
        }
    }
    vector_free(&walk->groups);
    return misplaced;
}

static void add_region(struct page_walk *walk, struct stored_region region)
{
    struct misplaced_bytes misplaced = add_findings(walk);

    region.shown.misplaced_bytes = misplaced.violating;
    region.shown.verdict = walk->gravest;
    if (!misplaced.match) {
        results_add_region(walk->results, region);
        return;
    }
    results_add_region(&misplaced.match->if_kept, region);
    region.shown = report_region_copy(&region.shown);
    region.shown.misplaced_bytes += misplaced.breaking_rule;
    region.shown.verdict = VERDICT_VIOLATION;
    free(region.shown.expected_nodes);
    region.shown.expected_nodes = nodes_text(&misplaced.match->nodes);
    results_add_region(&misplaced.match->if_broken, region);
}

static char *text_unless_default(const struct policy_instance *instance)
{
    return policy_of(instance)->mode == MODE_DEFAULT ? NULL : policy_text(&instance->policy);
}

void walk_area(struct results *results, struct process_rules *process_rules,
               const struct model *model, const struct space *space, const struct area *area,
               bool mapped)
{
    struct page_walk walk = {
        .results = results,
        .view = {model, space, area, area->object, NULL, results->report},
        .process_rules = process_rules,
        .tree = &space->pages,
        .unmapped = !mapped,
    };
    const struct policy_instance *shown_policy = NULL;

    for (uint64_t page = model_page(model, area->start), end; page < model_page(model, area->end);
         page = end) {
        end = model_page(model, area->end);
        walk.view.range = area_policy_at(model, area, page, &end);
        shown_policy = shown_policy ? shown_policy : walk.view.range;
        walk_range(&walk, page, end);
    }
    if (!walk.bytes.count && (!shown_policy || area->vacated))
        return;
    if (results->is_brief) {
        add_findings(&walk);
        vector_free(&walk.bytes);
        return;
    }
    const struct nodemask *expected =
        &policy_of(shown_policy ? shown_policy : walk.majority.policy)->nodes;
    struct stored_region region = {.mapping = area->mapping, .has_findings = walk.groups.count};

    region.shown = (struct report_region){
        .process = report_task_of(space->process),
        .start = area->start,
        .end = area->end,
        .mapped = mapped,
        .kind = memory_kind_name(&walk.view),
        .path = area->object ? xstrdup(area->object->path) : NULL,
        .policy = text_unless_default(shown_policy),
        .thread_policy = text_unless_default(walk.majority.policy),
        .bytes = walk.bytes,
        .expected_nodes = nodemask_is_empty(expected) ? NULL : nodes_text(expected),
        .bounced_bytes = model_bytes(model, area->bounced_pages),
        .bounces = area->bounces,
    };
    add_region(&walk, region);
}

void walk_object(struct results *results, const struct model *model, struct object *object)
{
    struct page_walk walk = {
        .results = results,
        .view = {model, NULL, NULL, object, NULL, results->report},
        .tree = &object->pages,
    };

    for (uint64_t index = 0, end; object->pages.root && index < PAGE_TREE_END; index = end) {
        end = PAGE_TREE_END;
        walk.view.range = object_policy_at(object, index, &end);
        walk_range(&walk, index, end);
    }
    add_findings(&walk);
    if (results->is_brief)
        vector_free(&walk.bytes);
    if (walk.bytes.count)
        results_add_file(results, (struct report_file){xstrdup(object->path),
                                                       object_kind_name(object), walk.bytes});
}
