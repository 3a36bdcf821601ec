#include "top/notes.h"

#include <inttypes.h>

#include "output/entries.h"
#include "output/locality_phrases.h"
#include "output/times.h"
#include "util/printable.h"
#include "util/units.h"

static void add(struct top_notes *page, const char *label, const char *text)
{
    if (text && *text)
        *vector_append(&page->notes) = (struct top_note){label, printable(text)};
}

static void add_place(struct top_notes *page, uint64_t start, uint64_t end, const char *kind)
{
    if (end)
        add(page, "where",
            phrase("0x%" PRIx64 "-0x%" PRIx64 " %s", start, end, kind ? kind : "").text);
}

struct top_notes top_notes_on_finding(const struct report *report,
                                      const struct report_finding *finding)
{
    struct top_notes page = {.title = "Finding"};

    add(&page, "verdict",
        phrase("%s (%s)", finding_label(finding), cause_name(finding->cause)).text);
    add(&page, "process", phrase_process(&finding->process).text);
    add(&page, "cgroup", finding->process.cgroup);
    add_place(&page, finding->start, finding->end, finding->kind);
    add(&page, "file", finding->path);
    add(&page, "when", phrase_when(report, finding->time, finding->time).text);
    if (finding->bytes_by_node.count)
        add(&page, "pages", phrase_spread(&finding->bytes_by_node).text);
    if (finding->count > 1)
        add(&page, "count", phrase_count(finding->count, "finding").text);
    add(&page, "policy", finding->policy);
    add(&page, "rule", finding->rule);
    add(&page, "why", finding->message);
    vector_for_each (node, &finding->node_memory)
        add(&page, node == finding->node_memory.items ? "then" : "", phrase_node_memory(node).text);
    if (finding->site)
        add(&page, "call", phrase_site(finding->site).text);
    if (finding->first_touch)
        add(&page, "touch", phrase_site(finding->first_touch).text);
    add(&page, "fix", finding->fix);
    return page;
}

struct top_notes top_notes_on_locality(const struct locality_finding *finding)
{
    struct top_notes page = {.title = "Locality finding"};

    add(&page, "cause", locality_cause_name(finding->cause));
    add(&page, "process", phrase_process(&finding->process).text);
    add(&page, "cgroup", finding->process.cgroup);
    add(&page, "what", phrase_locality_finding(finding).text);
    add_place(&page, finding->start, finding->end, finding->kind);
    add(&page, "file", finding->path);
    add(&page, "why", finding->message);
    add(&page, "call", finding->site ? phrase_site(finding->site).text : NULL);
    add(&page, "touch", phrase_first_touch(finding).text);
    add(&page, "use", phrase_users(finding).text);
    add(&page, "share", phrase_finding_share(finding).text);
    add(&page, "fix", finding->fix);
    return page;
}

struct top_notes top_notes_on_region(const struct report_region *region)
{
    struct top_notes page = {.title = "Region without a finding"};

    add(&page, "process", phrase_process(&region->process).text);
    add_place(&page, region->start, region->end, region->kind);
    add(&page, "file", region->path);
    if (region->verdict != VERDICT_COMPLIANT)
        add(&page, "verdict", verdict_name(region->verdict));
    add(&page, "policy", region->policy ? region->policy : region->thread_policy);
    vector_for_each (share, &region->bytes)
        add(&page, share == region->bytes.items ? "pages" : "",
            phrase("%s on node %d", format_bytes(share->bytes).text, share->node).text);
    return page;
}

struct top_notes top_notes_on_nodes(const struct report *report)
{
    struct top_notes page = {.title = "All memory of each node"};
    const node_memory_list *fullest = &report->fullest_node_memory;

    vector_for_each (node, &report->node_memory)
        add(&page, node == report->node_memory.items ? "now" : "", phrase_node_memory(node).text);
    vector_for_each (node, fullest)
        add(&page, node == fullest->items ? "fullest" : "", phrase_node_memory(node).text);
    if (!report_uses_weights(report))
        return page;
    nodemask_for_each (node, &report->machine.with_memory)
        add(&page, "weight", phrase("node %d: %u", node, report->machine.weights[node]).text);
    return page;
}

struct top_notes top_notes_on_keys(void)
{
    static const char *const help[][2] = {
        {"arrows", "move; so do j, k, Page Up, Page Down, Home and End"},
        {"Enter", "open a process, or explain a finding or a region"},
        {"Esc", "clear the filter, or go back"},
        {"p f l r t", "list processes, policy findings, locality findings, regions or threads"},
        {"n", "show what fills each node, traced or not, and any interleave weights"},
        {"< >", "sort by the column to the left or right; i inverts the order"},
        {"/", "keep the rows that have some text; it also finds cgroups and paths"},
        {"q", "quit"},
        {"bars", "traced memory against the fullest node; ! is misplaced"},
        {"POLICY", "the first thread's; * marks that of the largest bound range"},
        {"REMOTE", "the share of page faults served from another node than the CPU's"},
        {"R.USE", "the share of memory use that was remote, in the last 5 to 10 seconds"},
        {"FLT/s", "faults that allocated, each second; MIG/s counts pages that moved"},
    };
    struct top_notes page = {.title = "Help"};

    for (size_t i = 0; i < ARRAY_SIZE(help); i++)
        add(&page, help[i][0], help[i][1]);
    return page;
}

void top_notes_free(struct top_notes *page)
{
    vector_for_each (note, &page->notes)
        free(note->text);
    vector_free(&page->notes);
    page->title = NULL;
}
