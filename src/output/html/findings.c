/* A card for each entry. */
#include <sys/param.h>

#include "output/entries.h"
#include "output/html/page.h"
#include "output/present.h"
#include "output/times.h"
#include "util/order.h"
#include "util/units.h"

#define CARDS_SHOWN 50
#define CARDS_OPEN 3
#define MEMBERS_SHOWN 10

static void write_site(const struct html_page *page, const char *name, const struct call_site *site)
{
    if (site)
        html(page, "<dt>%s</dt><dd><code title=\"%s\">%s</code></dd>\n", name,
             site->file ? site->file : site->module, phrase_site(site).text);
}

static void write_place(const struct html_page *page, const struct report_finding *finding)
{
    if (finding->end)
        html(page, "<code>%s</code> ", html_range(finding->start, finding->end).text);
    html(page, "%s %s", finding->kind, finding->path);
}

static void write_members(const struct html_page *page, const struct finding_entry *card)
{
    size_t shown = MIN(card->members.count, MEMBERS_SHOWN);

    html_table_begin(page, "Process|Where|Policy|Pages");
    for (size_t i = 0; i < shown; i++) {
        const struct report_finding *finding = card->members.items[i];

        html(page, "<tr><td>%s ", phrase_process(&finding->process).text);
        if (card->many_cgroups)
            html_tags(page, finding->process.cgroup, NULL);
        html(page, "</td><td>");
        write_place(page, finding);
        html(page, "</td><td>%s</td><td>%s</td></tr>\n",
             finding->policy ? phrase_policy(finding->policy).text : "",
             phrase_spread(&finding->bytes_by_node).text);
    }
    html_table_end(page);
    html_more(page, card->members.count - shown, "finding");
}

static void write_card(const struct html_page *page, const struct finding_entry *card, bool open)
{
    const struct report_finding *finding = card->largest;
    const char *verdict =
        verdict_name(finding->is_information ? VERDICT_COMPLIANT : finding->verdict);

    html(page,
         "<details class=\"card finding %s\"%s><summary><b class=\"badge %s\">%s</b> <b>%s</b> "
         "<span>%s%s</span> ",
         verdict, open ? " open" : "", verdict, finding_label(finding), cause_name(finding->cause),
         phrase_process(&finding->process).text, card->many_processes ? " and others" : "");
    if (finding->harm)
        html(page, "<span class=bad>%s</span> ", harm_name(finding->harm));
    html_tags(page, finding->process.cgroup, finding->rule);
    if (card->many_cgroups)
        html(page, "<span class=tag>and other cgroups</span> ");
    if (page->report->is_ongoing && !finding->is_live)
        html(page, "<span class=aside>%s</span> ", phrase_age(page->report, card->last_time).text);
    html(page, "<span class=amount>%s", card->bytes ? format_bytes(card->bytes).text : "");
    if (card->count > 1)
        html(page, "%s%s", card->bytes ? " in " : "", phrase_count(card->count, "finding").text);
    html(page, "</span></summary><dl>\n");
    if (finding->end || finding->path) {
        html(page, "<dt>%s</dt><dd>", card->members.count > 1 ? "Largest" : "Where");
        write_place(page, finding);
        html(page, "</dd>\n");
    }
    if (finding->bytes_by_node.count)
        html_fact(page, "Pages", phrase_spread(&finding->bytes_by_node).text);
    html_fact(page, "When", phrase_when(page->report, card->first_time, card->last_time).text);
    if (finding->kind && !finding->is_live && page->report->processes.count)
        html_fact(page, "State", "since unmapped, or its process has exited");
    html_fact(page, "Policy", finding->policy);
    html_fact(page, "Rule", finding->rule);
    html_fact(page, "Why", finding->message);
    vector_for_each (node, &finding->node_memory)
        html_fact(page, node == finding->node_memory.items ? "Then" : "",
                  phrase_node_memory(node).text);
    write_site(page, "Call", finding->site);
    write_site(page, "First touch", finding->first_touch);
    if (finding->fix && *finding->fix)
        html(page, "<dt>Fix</dt><dd class=fix>%s</dd>\n", finding->fix);
    html_cgroup_fact(page, finding->process.cgroup);
    html(page, "</dl>");
    if (card->members.count > 1)
        write_members(page, card);
    html(page, "</details>\n");
}

/* Frees them. */
static void write_cards(const struct html_page *page, entry_list *cards, size_t most_open)
{
    size_t left_out = 0;

    for (size_t i = 0; i < cards->count; i++) {
        const struct finding_entry *card = &cards->items[i];
        bool is_grave =
            card->largest->harm || card->largest->verdict >= cards->items[0].largest->verdict;

        if (i < CARDS_SHOWN)
            write_card(page, card, i < most_open && is_grave && !card->largest->is_information);
        else
            left_out += card->members.count;
    }
    html_more(page, left_out, "finding");
    entries_free(cards);
}

static void write_section(const struct html_page *page, const char *id, const char *title)
{
    entry_list cards = entries_of(page->report, ENTRIES_WHOLE);

    if (!cards.count)
        return;
    html(page, "<section id=%s><h2>%s</h2>\n", id, title);
    write_cards(page, &cards, CARDS_OPEN);
    html(page, "</section>\n");
}

void html_findings(const struct html_page *page)
{
    write_section(page, "findings", page->report->is_ongoing ? "Standing findings" : "Findings");
}

void html_recent_harm(const struct html_page *page)
{
    write_section(page, "harm", phrase("Harm in the last %d hours", RECENT_HOURS).text);
}

/* Harm first, so that it is not among the cards left out; then the latest. */
static int compare_past(const void *left, const void *right)
{
    const struct finding_entry *a = left, *b = right;

    if (a->largest->harm != b->largest->harm)
        return COMPARE(b->largest->harm, a->largest->harm);
    if (a->largest->is_information != b->largest->is_information)
        return COMPARE(a->largest->is_information, b->largest->is_information);
    return a->last_time != b->last_time ? COMPARE(b->last_time, a->last_time)
                                        : COMPARE(a->largest, b->largest);
}

void html_past_findings(const struct html_page *page)
{
    entry_list cards = entries_of(page->report, ENTRIES_WHOLE);

    SORT(&cards, compare_past);
    write_cards(page, &cards, 0);
}
