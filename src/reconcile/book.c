#include "reconcile/book.h"

#include <sys/param.h>

struct book *book_new(const struct rules *rules, struct side_tallies *tallies, uint64_t report)
{
    struct book *book = xcalloc(1, sizeof(*book));

    *book = (struct book){.rules = rules, .tallies = tallies, .report = report};
    return book;
}

void measures_add(struct measures *sum, const struct measures *more)
{
    sum->checked += more->checked;
    sum->newly_checked += more->newly_checked;
    sum->unknown += more->unknown;
    sum->outside += more->outside;
    sum->newly_outside += more->newly_outside;
    node_bytes_add_all(&sum->accused, &more->accused);
    node_bytes_add_all(&sum->newly_accused, &more->newly_accused);
    node_bytes_add_all(&sum->inside, &more->inside);
    node_bytes_add_all(&sum->newly_inside, &more->newly_inside);
    sum->largest_order = MAX(sum->largest_order, more->largest_order);
}

void measures_free(struct measures *measures)
{
    vector_free(&measures->accused);
    vector_free(&measures->newly_accused);
    vector_free(&measures->inside);
    vector_free(&measures->newly_inside);
}

void book_free(struct book *book)
{
    vector_for_each (account, &book->accounts) {
        measures_free(&(*account)->measures);
        journal_free(&(*account)->if_kept);
        journal_free(&(*account)->if_broken);
        free(*account);
    }
    vector_free(&book->accounts);
    free(book);
}

struct account *book_account(struct book *book, const struct rule *rule)
{
    vector_for_each (account, &book->accounts)
        if ((*account)->rule == rule)
            return *account;
    struct account *account = xcalloc(1, sizeof(*account));

    account->rule = rule;
    account->if_kept = account->if_broken =
        (struct journal){.report = book->report, .is_draft = !book->report};
    *vector_append(&book->accounts) = account;
    return account;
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

void book_follow(struct book *book, const struct model *model, const struct space *space)
{
    uint64_t identity = identity_of(model, space);

    if (book->identity == identity)
        return;
    book->identity = identity;
    memset(book->by_kind, 0, sizeof(book->by_kind));
    vector_for_each (rule, book->rules) {
        if (!rule_matches(rule, names_of(space).by))
            continue;
        struct account *account = book_account(book, rule);

        account->nodes = rule_nodes(rule, &model->machine);
        for (int kind = 0; kind < MEMORY_KINDS; kind++)
            if (!book->by_kind[kind] && rule->kinds >> kind & 1)
                book->by_kind[kind] = account;
    }
}

static enum memory_kind kind_of(const struct viewpoint *view, const struct story *story)
{
    const struct object *object = view->object;
    uint32_t flags = view->area->flags;

    if (object && object->kind == OBJECT_HUGETLB)
        return MEMORY_HUGETLB;
    /* A program that lies on a tmpfs is cached like any other. */
    if (object && is_objects_page(view, story))
        return object->kind == OBJECT_SHMEM && (flags & VMA_SHARED || !object->is_code)
                   ? MEMORY_SHMEM
                   : MEMORY_FILE;
    return flags & VMA_STACK ? MEMORY_STACK : flags & VMA_HEAP ? MEMORY_HEAP : MEMORY_ANONYMOUS;
}

static bool allows_mode(const struct rule *rule, const struct standing *standing)
{
    return rule->modes >> MIN(policy_of(standing)->mode, 31) & 1;
}

static bool has_required_mode(const struct rule *rule, const struct viewpoint *view,
                              const struct story *story)
{
    if (!rule->modes)
        return true;
    if (view->range)
        return allows_mode(rule, view->range);
    if (story->flags & ORIGIN_BY_POLICY && allows_mode(rule, story->governing))
        return true;
    /* Without a history, any of the threads may have allocated it. */
    if (story->arrival == ARRIVED_EARLIER || story->arrival == ARRIVED_UNSEEN)
        vector_for_each (task, &view->space->tasks)
            if (allows_mode(rule, (*task)->policy))
                return true;
    return allows_mode(rule, story->held);
}

static bool meets(const struct account *account, const struct viewpoint *view, struct cell cell)
{
    return nodemask_has(&account->nodes, cell.node) &&
           has_required_mode(account->rule, view, &cell.origin->story);
}

bool book_needs_positions(const struct book *book, const struct viewpoint *view, struct cell cell)
{
    const struct account *account = book->by_kind[kind_of(view, &cell.origin->story)];

    return account && (!meets(account, view, cell) ||
                       (account->rule->spreads && is_inherited(view, &cell.origin->story)));
}

/* A parent that is held to the same rule answers for what its children still share with it. */
static bool is_left_to_maker(const struct book *book, const struct viewpoint *view,
                             struct cell cell, uint64_t first, uint64_t *end)
{
    const struct space *maker = maker_holding(view, cell, first, end);
    enum memory_kind kind = kind_of(view, &cell.origin->story);

    if (!maker || maker->replaced || identity_of(view->model, maker) == book->identity)
        return maker && !maker->replaced;
    vector_for_each (rule, book->rules)
        if (rule->kinds >> kind & 1 && rule_matches(rule, names_of(maker).by))
            return rule == book->by_kind[kind]->rule;
    return false;
}

/* Some pages on their way into an account. */
struct entry {
    struct book *book;
    struct shared_page first;
    uint64_t count;
    const struct model *model;
};

static uint64_t new_bytes(const struct entry *entry, const struct rule *rule, enum tally_set set)
{
    struct shared_page first = side_tallies_page(entry->book->tallies, rule, entry->first);

    return model_bytes(entry->model, enter_once(first, entry->count, set, entry->book->report));
}

const struct rule *book_enter(struct book *book, const struct viewpoint *view, struct cell cell,
                              const struct judgement *judgement, uint64_t first, uint64_t *end)
{
    const struct story *story = &cell.origin->story;
    struct account *account = book->by_kind[kind_of(view, story)];

    if (!account)
        return NULL;
    const struct rule *rule = account->rule;
    struct measures *measures = &account->measures;

    if (view->space->damaged) {
        measures->unknown += model_bytes(view->model, *end - first);
        return NULL;
    }
    bool is_outside = !meets(account, view, cell);
    bool is_accused = judgement->verdict != VERDICT_VIOLATION;
    bool counts = (is_outside || rule->spreads) && !is_left_to_maker(book, view, cell, first, end);
    struct entry entry = {book, shared_page_of(view, story, first), *end - first, view->model};
    uint64_t bytes = model_bytes(view->model, entry.count);

    measures->checked += bytes;
    measures->newly_checked += new_bytes(&entry, rule, TALLY_COUNTED);
    if (!counts)
        return NULL;
    if (!is_outside) {
        node_bytes_add(&measures->inside, cell.node, bytes);
        node_bytes_add(&measures->newly_inside, cell.node,
                       is_accused ? new_bytes(&entry, rule, TALLY_OTHER_FINDING) : 0);
        measures->largest_order = MAX(measures->largest_order, story->order);
        return NULL;
    }
    uint64_t fresh = new_bytes(&entry, rule, TALLY_VIOLATING);

    measures->outside += bytes;
    measures->newly_outside += fresh;
    if (is_accused) {
        node_bytes_add(&measures->accused, cell.node, bytes);
        /* Without a tolerance they are sure to reach the totals, so other rules can know of it. */
        node_bytes_add(&measures->newly_accused, cell.node,
                       rule_is_strict(rule) ? new_bytes(&entry, NULL, TALLY_VIOLATING) : fresh);
    }
    return rule;
}

static enum cause how_it_came(const struct viewpoint *view, const struct story *story,
                              enum cause milder)
{
    enum cause cause = cause_of_arrival(story);

    if (milder == CAUSE_NODE_SHORT || milder == CAUSE_THREAD_NOT_COVERED)
        return milder;
    if (story->flags & ORIGIN_BORROWED)
        return CAUSE_CACHED_ELSEWHERE;
    if (story->arrival == ARRIVED_ALLOCATED && cause == CAUSE_CPUSET_CHANGE)
        return CAUSE_NONE;
    if (story->arrival == ARRIVED_LEFT_SHARED || story->arrival == ARRIVED_LEFT_STUCK)
        return CAUSE_NONE;
    return view->range && story->flags & ORIGIN_BY_POLICY ? CAUSE_NONE : cause;
}

struct judgement book_judge_breach(const struct book *book, const struct viewpoint *view,
                                   struct cell cell, const struct judgement *milder)
{
    const struct story *story = &cell.origin->story;
    const struct account *account = book->by_kind[kind_of(view, story)];

    return (struct judgement){
        .verdict = VERDICT_VIOLATION,
        .cause = CAUSE_RULE,
        .limit = LIMIT_RULE,
        .policy = view->range ? view->range : story->held,
        .rule = account->rule,
        .milder_cause = how_it_came(view, story, milder->cause),
        .only_mode_is_wrong = nodemask_has(&account->nodes, cell.node),
    };
}
