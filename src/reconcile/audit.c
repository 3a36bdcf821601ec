#include "reconcile/audit.h"

#include <sys/param.h>

#include "model/areas.h"
#include "model/objects.h"
#include "reconcile/wording.h"

/* Guesses at intent are not worth a line for a thread's stack or a wrapper's heap. */
#define LEAST_BYTES_TO_SECOND_GUESS ((uint64_t)256 << 10)

/* Pages that make one finding. */
struct charge {
    struct judgement judgement;
    const struct standing *range;
    const struct origin *earliest;
    uint64_t first;
    uint64_t end;
    struct node_bytes bytes;
    struct node_bytes bytes_not_yet_in_totals;
};

struct thread_policy_share {
    const struct standing *policy;
    uint64_t pages;
};

struct audit {
    struct journal *journal;
    struct viewpoint view;
    struct object *object;
    const struct ledger *ledger;
    bool unmapped;
    struct node_bytes bytes;
    VECTOR(struct charge) charges;
    struct thread_policy_share majority;
};

static bool is_objects_page(const struct audit *audit, const struct story *story)
{
    return audit->object && !(story->flags & ORIGIN_ANONYMOUS);
}

/* How many of the pages are new to a set of the totals. Others may have entered shared ones. */
static uint64_t enter_once(struct audit *audit, const struct story *story, enum tally_set set,
                           uint64_t first, uint64_t count)
{
    struct tally *tally = NULL;
    uint64_t report = audit->journal->report;

    if (is_objects_page(audit, story)) {
        tally = &audit->object->tally;
        first = audit->view.area ? area_index(audit->view.model, audit->view.area, first) : first;
    } else if (story->lineage && story->lineage->forked) {
        tally = &story->lineage->tally;
    } else {
        return count;
    }
    if (report && tally->report != report) {
        tally->report = report;
        for (int i = 0; i < TALLY_SETS; i++)
            range_set_copy(&tally->provisional[i], &tally->settled[i]);
    }
    return range_set_add(report ? &tally->provisional[set] : &tally->settled[set], first,
                         first + count);
}

static bool maps_object_page(const struct audit *audit, const struct space *other, uint64_t page)
{
    const struct model *model = audit->view.model;
    uint64_t index = area_index(model, audit->view.area, page);

    for (const struct area *area = area_from(other, 0); area; area = area_next(area))
        if (area->object == audit->object &&
            index - area->pgoff < model_page(model, area->end - area->start))
            return cell_is_resident(
                ledger_get(&other->pages, model_page(model, area->start) + index - area->pgoff));
    return false;
}

/* A shared page is charged to whoever set its policy, or else made it, while they still hold it. */
static bool another_answers_for(const struct audit *audit, struct cell cell,
                                const struct judgement *judgement, uint64_t page)
{
    const struct story *story = &cell.origin->story;
    const struct space *space = audit->view.space;
    uint32_t setter = judgement->policy ? judgement->policy->space : 0;

    if (!space || setter == space->id)
        return false;
    if (is_objects_page(audit, story)) {
        const struct space *other =
            judgement->limit == LIMIT_RANGE ? model_space(audit->view.model, setter) : NULL;

        return other && maps_object_page(audit, other, page);
    }
    const struct space *maker =
        story->lineage ? model_space(audit->view.model, story->lineage->space) : NULL;

    return maker && maker != space && cells_equal(ledger_get(&maker->pages, page), cell);
}

/* A process that set a policy of its own on shared pages hears of them whatever others heard. */
static bool is_own_business(const struct audit *audit, const struct story *story,
                            const struct judgement *judgement)
{
    const struct space *space = audit->view.space;

    if (!space)
        return false;
    if (is_objects_page(audit, story) &&
        (audit->object->kind == OBJECT_SHMEM || judgement->limit != LIMIT_RANGE))
        return false;
    return judgement->policy && judgement->policy->space == space->id;
}

static bool names_the_actor(enum cause cause)
{
    return cause == CAUSE_MOVED_BY_CALL || cause == CAUSE_FOREIGN_FAULT;
}

static bool belongs_to(const struct charge *charge, const struct judgement *judgement,
                       const struct story *story)
{
    const struct story *earliest = &charge->earliest->story;

    if (charge->judgement.verdict != judgement->verdict ||
        charge->judgement.cause != judgement->cause ||
        charge->judgement.limit != judgement->limit ||
        !standings_agree(charge->judgement.policy, judgement->policy))
        return false;
    return !names_the_actor(judgement->cause) ||
           (earliest->move_site == story->move_site && earliest->reason == story->reason &&
            report_task_of(earliest->actor).pid == report_task_of(story->actor).pid);
}

static void charge_pages(struct audit *audit, struct cell cell, const struct judgement *judgement,
                         uint64_t first, uint64_t end)
{
    const struct story *story = &cell.origin->story;
    const struct model *model = audit->view.model;

    if (another_answers_for(audit, cell, judgement, first))
        return;
    enum tally_set set =
        judgement->verdict == VERDICT_VIOLATION ? TALLY_VIOLATING : TALLY_OTHER_FINDING;
    uint64_t fresh = enter_once(audit, story, set, first, end - first);
    uint64_t listed = is_own_business(audit, story, judgement) ? end - first : fresh;
    struct charge *charge = NULL;

    if (!listed)
        return;
    vector_for_each (candidate, &audit->charges)
        if (!charge && belongs_to(candidate, judgement, story))
            charge = candidate;
    if (!charge) {
        charge = vector_append(&audit->charges);
        *charge = (struct charge){*judgement, audit->view.range, cell.origin, first, end, {0}, {0}};
    }
    if (cell.origin->time < charge->earliest->time)
        charge->earliest = cell.origin;
    charge->end = end;
    node_bytes_add(&charge->bytes, cell.node, model_bytes(model, listed));
    node_bytes_add(&charge->bytes_not_yet_in_totals, cell.node, model_bytes(model, fresh));
}

/* One pass finds a majority, if there is one. */
static void vote_for_thread_policy(struct audit *audit, const struct story *story, uint64_t pages)
{
    struct thread_policy_share *majority = &audit->majority;
    const struct standing *policy = story->flags & ORIGIN_BORROWED ? NULL : story->held;

    if (standings_agree(majority->policy, policy))
        majority->pages += pages;
    else if (majority->pages >= pages)
        majority->pages -= pages;
    else
        *majority = (struct thread_policy_share){policy, pages - majority->pages};
}

static void count_pages(struct audit *audit, struct cell cell, uint64_t pages, uint64_t fresh)
{
    const struct model *model = audit->view.model;

    node_bytes_add(&audit->bytes, cell.node, model_bytes(model, pages));
    node_bytes_add(&audit->journal->total, cell.node, model_bytes(model, fresh));
    vote_for_thread_policy(audit, &cell.origin->story, pages);
}

static void audit_run(struct audit *audit, struct cell cell, uint64_t first, uint64_t end)
{
    const struct story *story = &cell.origin->story;

    /* Of an object's own pages, only those that traced tasks put there are ours to count. */
    if (!audit->view.area && !story->lineage)
        return;
    count_pages(audit, cell, end - first,
                enter_once(audit, story, TALLY_COUNTED, first, end - first));
    for (uint64_t page = first, next; page < end; page = next) {
        struct judgement judgement = judge_page(&audit->view, cell, page);

        next = judgement.depends_on_page ? page + 1 : end;
        if (judgement.verdict != VERDICT_COMPLIANT)
            charge_pages(audit, cell, &judgement, page, next);
    }
}

/* Takes a full leaf by its palette, if all is well in it. Terabytes of interleave need this. */
static bool audit_whole_leaf(struct audit *audit, uint64_t first, uint64_t end)
{
    const struct leaf *leaf = ledger_full_leaf(audit->ledger, first, end);
    const struct story *sample = NULL;

    if (!leaf)
        return false;
    for (const struct cell *cell = leaf->palette + 1; cell < leaf->palette + leaf->palette_size;
         cell++) {
        if (!cell->origin)
            continue;
        const struct story *story = &cell->origin->story;
        struct judgement judgement = judge_page(&audit->view, *cell, first);

        sample = sample ? sample : story;
        if (cell->in_swap || judgement.verdict != VERDICT_COMPLIANT || judgement.depends_on_page ||
            !story->lineage || story->lineage != sample->lineage ||
            (story->flags ^ sample->flags) & ORIGIN_ANONYMOUS)
            return false;
    }
    if (!sample)
        return false;
    uint64_t fresh = enter_once(audit, sample, TALLY_COUNTED, first, LEAF_PAGES);

    /* Where another process has counted a part, which part is no longer known. */
    for (const struct cell *cell = leaf->palette + 1; cell < leaf->palette + leaf->palette_size;
         cell++) {
        uint64_t share = MIN(fresh, cell->pages);

        fresh -= share;
        if (cell->origin)
            count_pages(audit, *cell, cell->pages, share);
    }
    return true;
}

static void audit_range(struct audit *audit, uint64_t page, uint64_t end)
{
    struct cell cell;

    for (uint64_t next; page < end; page = next) {
        next = page + LEAF_PAGES;
        if (audit_whole_leaf(audit, page, end))
            continue;
        next = ledger_run(audit->ledger, page, end, &cell);
        if (cell_is_resident(cell))
            audit_run(audit, cell, page, next);
    }
}

static const char *object_kind_name(const struct object *object)
{
    return object->kind == OBJECT_SHMEM     ? "shmem"
           : object->kind == OBJECT_HUGETLB ? "hugetlb"
                                            : "file";
}

static const char *memory_kind_name(const struct viewpoint *view)
{
    uint32_t flags = view->area ? view->area->flags : VMA_SHARED;

    if (!view->object)
        return flags & VMA_STACK ? "stack" : flags & VMA_HEAP ? "heap" : "anonymous";
    if (view->object->kind != OBJECT_FILE)
        return object_kind_name(view->object);
    return flags & VMA_SHARED ? "shared file" : "private file";
}

static bool is_library(const struct object *object)
{
    static const char *const places[] = {"/usr/lib/", "/lib/", "/usr/share/", "/etc/ld.so."};

    for (size_t i = 0; object && i < ARRAY_SIZE(places); i++)
        if (!strncmp(object->path, places[i], strlen(places[i])))
            return true;
    return object && object->is_code;
}

static bool is_guess_at_intent(const struct judgement *judgement)
{
    enum cause cause = judgement->cause;

    return (cause == CAUSE_BEFORE_TRACE && judgement->verdict == VERDICT_NOTICE) ||
           cause == CAUSE_REMOTE_THREADS || cause == CAUSE_THREAD_NOT_COVERED ||
           cause == CAUSE_POLICY_OVERRIDDEN;
}

static void locate_finding(struct journal_finding *finding, const struct audit *audit,
                           const struct charge *charge)
{
    const struct viewpoint *view = &audit->view;
    const struct actor *process =
        view->space ? view->space->process : charge->earliest->story.actor;
    uint64_t base = 0;

    /* An object's pages are shown where the process that set their policy had them. */
    if (!view->space && charge->range && charge->range->setter) {
        process = charge->range->setter;
        base = charge->range->address_base;
    }
    finding->shown.process = report_task_of(process);
    finding->shown.path = view->object && !finding->folds ? xstrdup(view->object->path) : NULL;
    if (!finding->folds && view->area && charge->earliest->story.flags & ORIGIN_SOMEWHERE) {
        finding->shown.start = view->area->start;
        finding->shown.end = view->area->end;
    } else if (!finding->folds && (view->space || base)) {
        finding->shown.start = base + model_bytes(view->model, charge->first);
        finding->shown.end = base + model_bytes(view->model, charge->end);
    }
}

/* Returns the bytes in violation. */
static uint64_t file_charge(struct audit *audit, struct charge *charge)
{
    const struct viewpoint *view = &audit->view;
    const struct judgement *judgement = &charge->judgement;
    struct journal *journal = audit->journal;
    uint64_t bytes = node_bytes_total(&charge->bytes);
    bool violates = judgement->verdict == VERDICT_VIOLATION;
    struct journal_finding finding = {
        .shown = {.verdict = judgement->verdict,
                  .cause = judgement->cause,
                  .bytes = bytes,
                  .bytes_by_node = charge->bytes,
                  .time = charge->earliest->time - view->model->began,
                  .kind = memory_kind_name(view)},
        .mapping = view->area ? view->area->mapping : 0,
        .unmapped = audit->unmapped,
        .folds = judgement->cause == CAUSE_LOST_EVENTS ||
                 (judgement->cause == CAUSE_CACHED_ELSEWHERE && is_library(view->object)),
    };

    if (is_guess_at_intent(judgement) && bytes < LEAST_BYTES_TO_SECOND_GUESS) {
        vector_free(&charge->bytes);
        return 0;
    }
    journal->bytes_by_verdict[judgement->verdict] +=
        node_bytes_total(&charge->bytes_not_yet_in_totals);
    if (violates)
        node_bytes_add_all(&journal->misplaced, &charge->bytes_not_yet_in_totals);
    finding.first_touch = finding.folds ? 0 : charge->earliest->story.touch_site;
    locate_finding(&finding, audit, charge);
    word_finding(&finding, view, judgement, charge->earliest);
    journal_add_finding(journal, finding);
    return violates ? bytes : 0;
}

static uint64_t file_charges(struct audit *audit)
{
    uint64_t misplaced = 0;

    vector_for_each (charge, &audit->charges) {
        misplaced += file_charge(audit, charge);
        vector_free(&charge->bytes_not_yet_in_totals);
    }
    vector_free(&audit->charges);
    return misplaced;
}

static char *text_unless_default(const struct standing *standing)
{
    return policy_of(standing)->mode == MODE_DEFAULT ? NULL : policy_text(&standing->policy);
}

void audit_area(struct journal *journal, const struct model *model, const struct space *space,
                const struct area *area, bool mapped)
{
    struct audit audit = {
        .journal = journal,
        .view = {model, space, area, area->object, NULL},
        .object = area->object,
        .ledger = &space->pages,
        .unmapped = !mapped,
    };
    const struct standing *shown_policy = NULL;

    for (uint64_t page = model_page(model, area->start), end; page < model_page(model, area->end);
         page = end) {
        end = model_page(model, area->end);
        audit.view.range = area_policy_at(model, area, page, &end);
        shown_policy = shown_policy ? shown_policy : audit.view.range;
        audit_range(&audit, page, end);
    }
    if (!audit.bytes.count && (!shown_policy || area->vacated))
        return;
    const struct nodemask *expected =
        &policy_of(shown_policy ? shown_policy : audit.majority.policy)->nodes;
    struct journal_region region = {.mapping = area->mapping, .has_findings = audit.charges.count};

    region.shown = (struct report_region){
        .process = report_task_of(space->process),
        .start = area->start,
        .end = area->end,
        .mapped = mapped,
        .kind = memory_kind_name(&audit.view),
        .path = area->object ? xstrdup(area->object->path) : NULL,
        .policy = text_unless_default(shown_policy),
        .thread_policy = text_unless_default(audit.majority.policy),
        .bytes = audit.bytes,
        .expected_nodes = nodemask_is_empty(expected) ? NULL : nodes_text(expected),
        .misplaced_bytes = file_charges(&audit),
        .bounced_bytes = model_bytes(model, area->bounced_pages),
        .bounces = area->bounces,
    };
    journal_add_region(journal, region);
}

void audit_object(struct journal *journal, const struct model *model, struct object *object)
{
    struct audit audit = {
        .journal = journal,
        .view = {model, NULL, NULL, object, NULL},
        .object = object,
        .ledger = &object->pages,
    };

    for (uint64_t index = 0, end; object->pages.root && index < LEDGER_END; index = end) {
        end = LEDGER_END;
        audit.view.range = object_policy_at(object, index, &end);
        audit_range(&audit, index, end);
    }
    file_charges(&audit);
    if (audit.bytes.count)
        journal_add_file(journal, (struct report_file){xstrdup(object->path),
                                                       object_kind_name(object), audit.bytes});
}
