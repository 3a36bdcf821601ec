/* Who uses which page: findings, what would help, the matrix and the tables. */
#include <math.h>
#include <sys/param.h>

#include "output/html/page.h"
#include "output/locality_phrases.h"

#define CARDS_SHOWN 20
#define CARDS_OPEN 3
#define ROWS_SHOWN 20
#define USAGE_HEADINGS "|Ran on|Memory on|#Remote|#Distance|#Samples"

void html_locality_answer(const struct html_page *page)
{
    struct phrase note;

    html(page, "<p class=answer><b>Locality:</b> %s", phrase_locality(page->report).text);
    for (size_t i = 0; *(note = phrase_locality_note(page->report, i)).text; i++)
        html(page, "<br><span class=aside>%s</span>", note.text);
    html(page, "</p>");
}

static void write_card(const struct html_page *page, const struct locality_finding *finding,
                       bool open)
{
    html(page,
         "<details class=\"card remote\"%s><summary><b class=badge>%s</b> <b>%s</b> "
         "<span>%s</span> ",
         open ? " open" : "", finding->cause >= LOCALITY_BALANCING_COST ? "cost" : "remote",
         locality_cause_name(finding->cause), phrase_process(&finding->process).text);
    html_tags(page, finding->process.cgroup, NULL);
    html(page, "<span class=amount>%s</span></summary><dl>\n",
         phrase_locality_finding(finding).text);
    if (finding->end || finding->path)
        html(page, "<dt>Where</dt><dd><code>%s</code> %s %s%s%s</dd>\n",
             finding->end ? html_range(finding->start, finding->end).text : "", finding->kind,
             finding->path, finding->regions > 1 ? " and " : "",
             finding->regions > 1 ? phrase_count(finding->regions - 1, "more region").text : "");
    if (!finding->is_live && page->report->processes.count)
        html_fact(page, "State", "since unmapped, or its process has exited");
    html_fact(page, "Why", finding->message);
    html_fact(page, "Call", finding->site ? phrase_site(finding->site).text : NULL);
    html_fact(page, "First touch", phrase_first_touch(finding).text);
    html_fact(page, "Used", phrase_users(finding).text);
    html_fact(page, "Share", phrase_finding_share(finding).text);
    html(page, "<dt>Fix</dt><dd class=fix>%s</dd>\n", finding->fix);
    html_cgroup_fact(page, finding->process.cgroup);
    html(page, "</dl></details>\n");
}

static void write_outcome(const struct html_page *page, double remote, double busiest,
                          double distance)
{
    html(page, "<td class=n>%s</td><td class=n>%s</td><td class=n>%s</td></tr>\n",
         phrase_share(remote).text, phrase_share(busiest).text, phrase_distance(distance).text);
}

static void write_alternatives(const struct html_page *page, const struct report_locality *locality)
{
    const char *nothing = why_no_alternative_helps(locality);
    const struct usage *usage = &locality->usage;

    html(page, "<div class=card><h3>%s</h3>", nothing ? nothing : "What would help");
    html_table_begin(page, "Change|Command|#Remote|#Busiest node|#Distance");
    html(page, "<tr><td>none: as it ran</td><td></td>");
    write_outcome(page, usage->remote_share, usage_busiest_share(usage), usage->mean_distance);
    vector_for_each (alternative, &locality->alternatives) {
        html(page, "<tr><td class=\"%s\">%s%s</td><td><code>%s</code></td>",
             alternative->helps ? "fix" : "", alternative->change,
             alternative->helps || nothing ? "" : " (no help)", alternative->command);
        write_outcome(page, alternative->remote_share, alternative->busiest_share,
                      alternative->mean_distance);
    }
    html_table_end(page);
    html(page, "</div>\n");
}

static void write_matrix(const struct html_page *page, const struct usage *usage)
{
    struct html_matrix matrix = {.row_label = "threads on ", .column_label = "memory on "};

    vector_for_each (cell, &usage->matrix)
        *vector_append(&matrix.cells) =
            (struct html_cell){cell->cpu_node, cell->memory_node, cell->samples,
                               phrase_share((double)cell->samples / (double)usage->resolved)};
    html(page,
         "<div class=card><h3>Memory use by node</h3><p class=aside>Threads of the row's node "
         "using pages of the column's. %s of %s found a page in use.</p>",
         phrase_number(usage->resolved).text, phrase_count(usage->samples, "sample").text);
    html_matrix(page, &matrix);
    html(page, "</div>\n");
}

/* The first row begins the table, and the last that is shown ends it. */
static void write_row(const struct html_page *page, const char *noun, size_t index, size_t count,
                      const char *name, const struct usage *usage)
{
    if (!index) {
        html(page, "<details class=card><summary>Memory use by %s</summary>", noun);
        html_table_begin(page, USAGE_HEADINGS);
    }
    html(page,
         "<tr><td>%s</td><td>%s</td><td>%s</td><td class=n>%s</td><td class=n>%s</td>"
         "<td class=n>%s</td></tr>\n",
         name, phrase_node_shares(&usage->by_cpu_node).text,
         usage->by_memory_node.count ? phrase_node_shares(&usage->by_memory_node).text : "-",
         phrase_remote_share(usage).text,
         phrase_distance(usage->is_known ? usage->mean_distance : NAN).text,
         usage->samples ? phrase_number(usage->resolved).text : "-");
    if (index + 1 < MIN(count, ROWS_SHOWN))
        return;
    html_table_end(page);
    html_more(page, count - index - 1, "row");
    html(page, "</details>\n");
}

static void write_tables(const struct html_page *page, const struct report_locality *locality)
{
    for (size_t i = 0, count = locality->processes.count; i < MIN(count, ROWS_SHOWN); i++)
        write_row(page, "process", i, count,
                  phrase_process(&locality->processes.items[i].task).text,
                  &locality->processes.items[i].usage);
    for (size_t i = 0, count = locality->threads.count; i < MIN(count, ROWS_SHOWN); i++)
        write_row(page, "thread", i, count, phrase_thread(&locality->threads.items[i].task).text,
                  &locality->threads.items[i].usage);
    for (size_t i = 0, count = locality->regions.count; i < MIN(count, ROWS_SHOWN); i++)
        write_row(page, "region", i, count, phrase_used_region(&locality->regions.items[i]).text,
                  &locality->regions.items[i].usage);
    for (size_t i = 0, count = locality->sites.count; i < MIN(count, ROWS_SHOWN); i++)
        write_row(page, "code", i, count, phrase_using_code(locality->sites.items[i].site).text,
                  &locality->sites.items[i].usage);
}

void html_locality_cards(const struct html_page *page, size_t most_open)
{
    const struct report_locality *locality = &page->report->locality;
    size_t shown = MIN(locality->findings.count, CARDS_SHOWN);

    for (size_t i = 0; i < shown; i++)
        write_card(page, &locality->findings.items[i], i < most_open);
    html_more(page, locality->findings.count - shown, "finding");
}

void html_locality(const struct html_page *page)
{
    const struct report_locality *locality = &page->report->locality;

    if (!locality->usage.is_known && !locality->findings.count)
        return;
    html(page, "<section id=locality><h2>Locality</h2>\n");
    html_locality_cards(page, CARDS_OPEN);
    if (has_alternatives_to_show(locality))
        write_alternatives(page, locality);
    html_use_maps(page);
    if (locality->usage.resolved)
        write_matrix(page, &locality->usage);
    write_tables(page, locality);
    html(page, "</section>\n");
}
