#include "reconcile/audit.h"

#include <sys/param.h>

#include "model/areas.h"
#include "model/objects.h"
#include "reconcile/charges.h"
#include "reconcile/sharing.h"

struct thread_policy_share {
    const struct standing *policy;
    uint64_t pages;
};

struct audit {
    struct journal *journal;
    struct book *book; /* NULL if no rule applies */
    struct viewpoint view;
    const struct ledger *ledger;
    bool unmapped;
    struct node_bytes bytes;
    struct charges charges;
    struct thread_policy_share majority;
};

static void charge_pages(struct audit *audit, struct cell cell, const struct judgement *judgement,
                         uint64_t first, uint64_t end)
{
    const struct story *story = &cell.origin->story;
    enum tally_set set =
        judgement->verdict == VERDICT_VIOLATION ? TALLY_VIOLATING : TALLY_OTHER_FINDING;
    uint64_t fresh = enter_once(shared_page_of(&audit->view, story, first), end - first, set,
                                audit->journal->report);
    uint64_t listed = is_own_business(&audit->view, story, judgement) ? end - first : fresh;

    charges_add(&audit->charges, &audit->view, judgement,
                &(struct accused_pages){cell, first, end, listed, fresh});
}

/* Returns where the pages stop being alike. */
static uint64_t judge_stretch(struct audit *audit, struct cell cell, uint64_t first, uint64_t end)
{
    const struct viewpoint *view = &audit->view;
    struct judgement judgement = judge_page(view, cell, first);

    end = judgement.depends_on_page ? first + 1 : end;
    bool is_charged = judgement.verdict != VERDICT_COMPLIANT &&
                      !another_answers_for(view, cell, &judgement, first, &end);

    if (audit->book)
        judgement.rule = book_enter(audit->book, view, cell, &judgement, first, &end);
    if (is_charged)
        charge_pages(audit, cell, &judgement, first, end);
    if (judgement.rule && judgement.verdict != VERDICT_VIOLATION) {
        struct judgement breach = book_judge_breach(audit->book, view, cell, &judgement);

        /* The book keeps the totals, as it alone knows whether the rule's tolerance holds. */
        charges_add(&audit->charges, view, &breach,
                    &(struct accused_pages){cell, first, end, end - first, 0});
    }
    return end;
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

/* How many of some pages are new to the totals, and to what is mapped now. */
struct news {
    uint64_t to_totals;
    uint64_t to_resident;
};

static struct news enter_pages(struct audit *audit, const struct story *story, uint64_t first,
                               uint64_t count)
{
    struct journal *journal = audit->journal;
    struct shared_page page = shared_page_of(&audit->view, story, first);
    struct news news = {enter_once(page, count, TALLY_COUNTED, journal->report), 0};

    if (journal->report && audit->view.space)
        news.to_resident = enter_once(side_tallies_page(&journal->resident_tallies, NULL, page),
                                      count, TALLY_COUNTED, 0);
    return news;
}

/* Uses up as much of the news as the pages can hold. */
static void count_pages(struct audit *audit, struct cell cell, uint64_t pages, struct news *news)
{
    const struct model *model = audit->view.model;
    struct news share = {MIN(news->to_totals, pages), MIN(news->to_resident, pages)};

    node_bytes_add(&audit->bytes, cell.node, model_bytes(model, pages));
    node_bytes_add(&audit->journal->total, cell.node, model_bytes(model, share.to_totals));
    node_bytes_add(&audit->journal->resident, cell.node, model_bytes(model, share.to_resident));
    news->to_totals -= share.to_totals;
    news->to_resident -= share.to_resident;
    vote_for_thread_policy(audit, &cell.origin->story, pages);
}

static void audit_run(struct audit *audit, struct cell cell, uint64_t first, uint64_t end)
{
    const struct story *story = &cell.origin->story;

    /* Of an object's own pages, only those that traced tasks put there are ours to count. */
    if (!audit->view.area && !story->lineage)
        return;
    struct news news = enter_pages(audit, story, first, end - first);

    count_pages(audit, cell, end - first, &news);
    while (first < end)
        first = judge_stretch(audit, cell, first, end);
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
            (story->flags ^ sample->flags) & ORIGIN_ANONYMOUS ||
            (audit->book && book_needs_positions(audit->book, &audit->view, *cell)))
            return false;
    }
    if (!sample)
        return false;
    struct news news = enter_pages(audit, sample, first, LEAF_PAGES);

    /* Where another process has counted a part, which part is no longer known. */
    for (const struct cell *cell = leaf->palette + 1; cell < leaf->palette + leaf->palette_size;
         cell++) {
        uint64_t next = first + cell->pages;

        if (!cell->origin)
            continue;
        count_pages(audit, *cell, cell->pages, &news);
        if (audit->book)
            book_enter(audit->book, &audit->view, *cell, &(struct judgement){0}, first, &next);
        first = next;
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

/* What an area's findings come to. */
struct damages {
    uint64_t violating;
    uint64_t breaking_rule;
    struct account *account; /* of that rule */
};

static struct damages file_charges(struct audit *audit)
{
    struct damages damages = {0};

    vector_for_each (charge, &audit->charges) {
        const struct judgement *judgement = &charge->judgement;
        struct account *account =
            judgement->rule ? book_account(audit->book, judgement->rule) : NULL;

        if (account && judgement->cause == CAUSE_RULE) {
            damages.breaking_rule +=
                charge_file(&account->if_broken, &audit->view, charge, audit->unmapped);
            damages.account = account;
        } else if (judgement->verdict == VERDICT_VIOLATION) {
            damages.violating += charge_file(audit->journal, &audit->view, charge, audit->unmapped);
        } else {
            charge_file(account ? &account->if_kept : audit->journal, &audit->view, charge,
                        audit->unmapped);
        }
    }
    vector_free(&audit->charges);
    return damages;
}

static void file_region(struct audit *audit, struct journal_region region)
{
    struct damages damages = file_charges(audit);

    region.shown.misplaced_bytes = damages.violating;
    if (!damages.account) {
        journal_add_region(audit->journal, region);
        return;
    }
    journal_add_region(&damages.account->if_kept, region);
    region.shown = report_region_copy(&region.shown);
    region.shown.misplaced_bytes += damages.breaking_rule;
    free(region.shown.expected_nodes);
    region.shown.expected_nodes = nodes_text(&damages.account->nodes);
    journal_add_region(&damages.account->if_broken, region);
}

static char *text_unless_default(const struct standing *standing)
{
    return policy_of(standing)->mode == MODE_DEFAULT ? NULL : policy_text(&standing->policy);
}

void audit_area(struct journal *journal, struct book *book, const struct model *model,
                const struct space *space, const struct area *area, bool mapped)
{
    struct audit audit = {
        .journal = journal,
        .view = {model, space, area, area->object, NULL},
        .book = book,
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
        .bounced_bytes = model_bytes(model, area->bounced_pages),
        .bounces = area->bounces,
    };
    file_region(&audit, region);
}

void audit_object(struct journal *journal, const struct model *model, struct object *object)
{
    struct audit audit = {
        .journal = journal,
        .view = {model, NULL, NULL, object, NULL},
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
