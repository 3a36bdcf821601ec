#include "reconcile/process_rules.h"

#include <sys/param.h>

struct process_rules *process_rules_new(const struct rules *rules, struct extra_counts *counts,
                                        uint64_t report)
{
    struct process_rules *process_rules = xcalloc(1, sizeof(*process_rules));

    *process_rules = (struct process_rules){.rules = rules, .counts = counts, .report = report};
    return process_rules;
}

void rule_bytes_add(struct rule_bytes *sum, const struct rule_bytes *more)
{
    sum->checked += more->checked;
    sum->newly_checked += more->newly_checked;
    sum->unknown += more->unknown;
    sum->outside += more->outside;
    sum->newly_outside += more->newly_outside;
    node_bytes_add_all(&sum->only_by_rule, &more->only_by_rule);
    node_bytes_add_all(&sum->newly_only_by_rule, &more->newly_only_by_rule);
    node_bytes_add_all(&sum->inside, &more->inside);
    node_bytes_add_all(&sum->newly_inside, &more->newly_inside);
    sum->largest_order = MAX(sum->largest_order, more->largest_order);
}

void rule_bytes_free(struct rule_bytes *amounts)
{
    vector_free(&amounts->only_by_rule);
    vector_free(&amounts->newly_only_by_rule);
    vector_free(&amounts->inside);
    vector_free(&amounts->newly_inside);
}

void process_rules_free(struct process_rules *process_rules)
{
    vector_for_each (match, &process_rules->matches) {
        rule_bytes_free(&(*match)->amounts);
        results_free(&(*match)->if_kept);
        results_free(&(*match)->if_broken);
        free(*match);
    }
    vector_free(&process_rules->matches);
    free(process_rules);
}

struct rule_match *process_rules_match(struct process_rules *process_rules, const struct rule *rule)
{
    vector_for_each (match, &process_rules->matches)
        if ((*match)->rule == rule)
            return *match;
    struct rule_match *match = xcalloc(1, sizeof(*match));

    match->rule = rule;
    match->if_kept = match->if_broken = (struct results){.report = process_rules->report,
                                                         .is_draft = !process_rules->report,
                                                         .is_brief = process_rules->is_brief};
    *vector_append(&process_rules->matches) = match;
    return match;
}

struct names {
    const char *by[SELECTORS];
};

static struct names names_of(const struct space *space)
{
    return (struct names){{
        [SELECT_COMM] = space->process ? space->process->comm : NULL,
        [SELECT_EXECUTABLE] = space->program,
        [SELECT_CGROUP] = space->process ? space->process->cgroup : NULL,
    }};
}

/* Changes with whatever the choice of rules and their nodes depends on. */
static uint64_t identity_of(const struct model *model, const struct space *space)
{
    struct names names = names_of(space);
    uint64_t hash = hash_bytes(&model->machine.with_memory, sizeof(struct nodemask));

    for (int i = 0; i < SELECTORS; i++)
        hash = hash_number(hash ^ (names.by[i] ? hash_bytes(names.by[i], strlen(names.by[i])) : 1));
    return hash | 1;
}

void process_rules_select(struct process_rules *process_rules, const struct model *model,
                          const struct space *space)
{
    uint64_t identity = identity_of(model, space);

    if (process_rules->identity == identity)
        return;
    process_rules->identity = identity;
    memset(process_rules->by_kind, 0, sizeof(process_rules->by_kind));
    vector_for_each (rule, process_rules->rules) {
        if (!rule_matches(rule, names_of(space).by))
            continue;
        struct rule_match *match = process_rules_match(process_rules, rule);

        match->nodes = rule_nodes(rule, &model->machine);
        for (int kind = 0; kind < MEMORY_KINDS; kind++)
            if (!process_rules->by_kind[kind] && rule->kinds >> kind & 1)
                process_rules->by_kind[kind] = match;
    }
}

static enum memory_kind kind_of(const struct page_view *view, const struct page_history *history)
{
    const struct object *object = view->object;
    uint32_t flags = view->area->flags;

    if (object && object->kind == OBJECT_HUGETLB)
        return MEMORY_HUGETLB;
    /* A program that lies on a tmpfs is cached like any other. */
    if (object && is_objects_page(view, history))
        return object->kind == OBJECT_SHMEM && (flags & VMA_SHARED || !object->is_code)
                   ? MEMORY_SHMEM
                   : MEMORY_FILE;
    return flags & VMA_STACK ? MEMORY_STACK : flags & VMA_HEAP ? MEMORY_HEAP : MEMORY_ANONYMOUS;
}

static bool allows_mode(const struct rule *rule, const struct policy_instance *instance)
{
    return rule->modes >> MIN(policy_of(instance)->mode, 31) & 1;
}

static bool has_required_mode(const struct rule *rule, const struct page_view *view,
                              const struct page_history *history)
{
    if (!rule->modes)
        return true;
    if (view->range)
        return allows_mode(rule, view->range);
    if (history->flags & ORIGIN_BY_POLICY && allows_mode(rule, history->governing))
        return true;
    /* Without a history, any of the threads may have allocated it. */
    if (history->arrival == ARRIVED_EARLIER || history->arrival == ARRIVED_UNSEEN)
        vector_for_each (task, &view->space->tasks)
            if (allows_mode(rule, (*task)->policy))
                return true;
    return allows_mode(rule, history->held_to);
}

static bool meets(const struct rule_match *match, const struct page_view *view,
                  struct page_state state)
{
    return nodemask_has(&match->nodes, state.node) &&
           has_required_mode(match->rule, view, &state.origin->history);
}

bool process_rules_need_positions(const struct process_rules *process_rules,
                                  const struct page_view *view, struct page_state state)
{
    const struct rule_match *match = process_rules->by_kind[kind_of(view, &state.origin->history)];

    return match && (!meets(match, view, state) ||
                     (match->rule->spreads && is_inherited(view, &state.origin->history)));
}

/* A parent that is held to the same rule answers for what its children still share with it. */
static bool is_left_to_ancestor(const struct process_rules *process_rules,
                                const struct page_view *view, struct page_state state,
                                uint64_t first, uint64_t *end)
{
    const struct space *ancestor = ancestor_holding(view, state, first, end);
    enum memory_kind kind = kind_of(view, &state.origin->history);

    if (!ancestor || ancestor->replaced ||
        identity_of(view->model, ancestor) == process_rules->identity)
        return ancestor && !ancestor->replaced;
    vector_for_each (rule, process_rules->rules)
        if (rule->kinds >> kind & 1 && rule_matches(rule, names_of(ancestor).by))
            return rule == process_rules->by_kind[kind]->rule;
    return false;
}

/* Some pages that are being counted for a rule. */
struct entry {
    struct process_rules *process_rules;
    struct shared_page first;
    uint64_t count;
    const struct model *model;
};

static uint64_t new_bytes(const struct entry *entry, const struct rule *rule, enum count_kind kind)
{
    struct shared_page first = extra_counts_page(entry->process_rules->counts, rule, entry->first);

    return model_bytes(entry->model,
                       count_once(first, entry->count, kind, entry->process_rules->report));
}

const struct rule *process_rules_check(struct process_rules *process_rules,
                                       const struct page_view *view, struct page_state state,
                                       const struct judgement *judgement, uint64_t first,
                                       uint64_t *end)
{
    const struct page_history *history = &state.origin->history;
    struct rule_match *match = process_rules->by_kind[kind_of(view, history)];

    if (!match)
        return NULL;
    const struct rule *rule = match->rule;
    struct rule_bytes *amounts = &match->amounts;

    if (view->space->damaged && !page_stands_as_last_known(view, state)) {
        amounts->unknown += model_bytes(view->model, *end - first);
        return NULL;
    }
    bool is_outside = !meets(match, view, state);
    bool is_only_by_rule = judgement->verdict != VERDICT_VIOLATION;
    bool counts = (is_outside || rule->spreads) &&
                  !is_left_to_ancestor(process_rules, view, state, first, end);
    struct entry entry = {process_rules, shared_page_of(view, history, first), *end - first,
                          view->model};
    uint64_t bytes = model_bytes(view->model, entry.count);

    amounts->checked += bytes;
    amounts->newly_checked += new_bytes(&entry, rule, COUNTED_IN_TOTAL);
    if (!counts)
        return NULL;
    if (!is_outside) {
        node_bytes_add(&amounts->inside, state.node, bytes);
        node_bytes_add(&amounts->newly_inside, state.node,
                       is_only_by_rule ? new_bytes(&entry, rule, COUNTED_AS_OTHER) : 0);
        amounts->largest_order = MAX(amounts->largest_order, history->order);
        return NULL;
    }
    uint64_t fresh = new_bytes(&entry, rule, COUNTED_AS_VIOLATION);

    amounts->outside += bytes;
    amounts->newly_outside += fresh;
    if (process_rules->standing_counts)
        amounts->standing_outside += model_bytes(
            view->model,
            count_once(extra_counts_page(process_rules->standing_counts, rule, entry.first),
                       entry.count, COUNTED_AS_VIOLATION, 0));
    if (is_only_by_rule) {
        node_bytes_add(&amounts->only_by_rule, state.node, bytes);
        /* Without a tolerance they are sure to reach the totals, so other rules can know of it. */
        node_bytes_add(&amounts->newly_only_by_rule, state.node,
                       rule_is_strict(rule) ? new_bytes(&entry, NULL, COUNTED_AS_VIOLATION)
                                            : fresh);
    }
    return rule;
}

static enum cause how_it_came(const struct page_view *view, const struct page_history *history,
                              enum cause milder)
{
    enum cause cause = cause_of_arrival(history);

    if (milder == CAUSE_NODE_SHORT || milder == CAUSE_THREAD_NOT_COVERED)
        return milder;
    if (history->flags & ORIGIN_BORROWED)
        return CAUSE_CACHED_ELSEWHERE;
    if (history->arrival == ARRIVED_ALLOCATED && cause == CAUSE_CPUSET_CHANGE)
        return CAUSE_NONE;
    if (was_left_by_mbind(history))
        return CAUSE_NONE;
    return view->range && history->flags & ORIGIN_BY_POLICY ? CAUSE_NONE : cause;
}

struct judgement process_rules_judge_breach(const struct process_rules *process_rules,
                                            const struct page_view *view, struct page_state state,
                                            const struct judgement *milder)
{
    const struct page_history *history = &state.origin->history;
    const struct rule_match *match = process_rules->by_kind[kind_of(view, history)];

    return (struct judgement){
        .verdict = VERDICT_VIOLATION,
        .cause = CAUSE_RULE,
        .limit = LIMIT_RULE,
        .policy = view->range ? view->range : history->held_to,
        .rule = match->rule,
        .milder_cause = how_it_came(view, history, milder->cause),
        .only_mode_is_wrong = nodemask_has(&match->nodes, state.node),
    };
}
