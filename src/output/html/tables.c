/* The rules, memory by node, the migration matrix and the policy calls. */
#include <sys/param.h>

#include "event/decode.h"
#include "output/html/page.h"
#include "output/ranking.h"
#include "output/times.h"
#include "util/units.h"

#define CALLS_SHOWN 100
#define NODE_MEMORY_COLUMNS "Node|#Size|#Free|#Cache|#Shared|#Anonymous"

static void write_rules_now(const struct html_page *page)
{
    html_table_begin(page, "Rule|Nodes|Now|#Processes|#Failing|#Misplaced|Since the start");
    vector_for_each (rule, &page->report->rules)
        html(page,
             "<tr><td>%s</td><td>%s</td><td class=\"%s\">%s</td><td class=n>%s</td>"
             "<td class=n>%s</td><td class=n>%s</td><td>%s%s%s</td></tr>\n",
             rule->name, rule->nodes ? phrase_policy(rule->nodes).text : "-",
             rule->now.outcome == RULE_PASSED ? "" : "bad", rule_outcome_name(rule->now.outcome),
             phrase_number(rule->now.processes_matched).text,
             phrase_number(rule->now.processes_failed).text,
             format_bytes(rule->now.bytes_misplaced).text, rule_outcome_name(rule->outcome),
             rule->remark ? ": " : "", rule->remark);
}

static void write_rules_of_trace(const struct html_page *page)
{
    html_table_begin(page, "Rule|Nodes|Outcome|#Processes|#Checked|#Misplaced|#Tolerated");
    vector_for_each (rule, &page->report->rules)
        html(page,
             "<tr><td>%s</td><td>%s</td><td class=\"%s\">%s%s%s</td><td class=n>%s</td>"
             "<td class=n>%s</td><td class=n>%s</td><td class=n>%s</td></tr>\n",
             rule->name, rule->nodes ? phrase_policy(rule->nodes).text : "-",
             rule->outcome == RULE_PASSED ? "" : "bad", rule_outcome_name(rule->outcome),
             rule->remark ? ": " : "", rule->remark, phrase_number(rule->processes_matched).text,
             format_bytes(rule->bytes_checked).text, format_bytes(rule->bytes_misplaced).text,
             format_bytes(rule->bytes_tolerated).text);
}

void html_rules(const struct html_page *page)
{
    if (!page->report->rules.count)
        return;
    html(page, "<section id=rules><h2>Rules</h2><div class=card>\n");
    if (page->report->is_ongoing)
        write_rules_now(page);
    else
        write_rules_of_trace(page);
    html_table_end(page);
    html(page, "</div></section>\n");
}

static void write_node_memory(const struct html_page *page)
{
    const struct report *report = page->report;
    const node_memory_list *nodes =
        report->is_ongoing ? &report->node_memory : &report->fullest_node_memory;
    bool with_weights = report_uses_weights(report);

    if (!nodes->count)
        return;
    html(page, "<details class=card%s><summary>Each whole node, %s</summary>\n",
         nodes->count <= HTML_COLOURS ? " open" : "",
         report->is_ongoing ? "now" : "when it had least free");
    html_table_begin(page, with_weights ? NODE_MEMORY_COLUMNS "|#Weight" : NODE_MEMORY_COLUMNS);
    vector_for_each (node, nodes) {
        const uint64_t amounts[] = {node->total, node->free, node->cache, node->shared,
                                    node->anonymous};

        html(page, "<tr><td>%s</td>", phrase_number(node->node).text);
        for (size_t i = 0; i < ARRAY_SIZE(amounts); i++)
            html(page, "<td class=n>%s</td>", format_bytes(amounts[i]).text);
        if (with_weights)
            html(page, "<td class=n>%s</td>",
                 phrase_number(report->machine.weights[node->node]).text);
        html(page, "</tr>\n");
    }
    html_table_end(page);
    html(page, "</details>");
}

void html_nodes(const struct html_page *page)
{
    const struct report *report = page->report;
    struct nodemask nodes = {0};
    uint64_t most = 0;

    vector_for_each (share, &report->total)
        most = MAX(most, share->bytes);
    if (!most)
        return;
    for (int colour = 0; colour < page->colours; colour++)
        nodes = nodemask_or(&nodes, &page->nodes_of_colour[colour]);
    html(page,
         "<section id=nodes><h2>Memory by node</h2><p class=aside>%s. The hatched part is "
         "misplaced.</p><div class=\"card nodes%s\">\n",
         report->is_ongoing ? "What is mapped now"
                            : "All memory judged: each page when it was unmapped or at the end",
         nodemask_count(&nodes) > HTML_COLOURS ? " many" : "");
    nodemask_for_each (node, &nodes) {
        uint64_t bytes = node_bytes_on(&report->total, node);
        uint64_t misplaced = MIN(bytes, node_bytes_on(&report->misplaced, node));

        fprintf(page->out,
                "<div><span>node %d</span><span class=bar><i class=c%d style=\"width:%.1f%%\"></i>"
                "<i class=hatched style=\"width:%.1f%%\"></i></span><span class=n>%s</span>",
                node, page->colour_of_node[node], 100 * (double)(bytes - misplaced) / (double)most,
                100 * (double)misplaced / (double)most, format_bytes(bytes).text);
        if (misplaced)
            html(page, "<span class=\"n bad\">%s misplaced</span>", format_bytes(misplaced).text);
        html(page, "</div>\n");
    }
    html(page, "</div>");
    write_node_memory(page);
    html(page, "</section>\n");
}

static struct short_text bytes_of_pages(const struct html_page *page, uint64_t pages)
{
    return format_bytes(pages << page->report->machine.page_shift);
}

static void write_routes(const struct html_page *page)
{
    struct html_matrix matrix = {.row_label = "from ", .column_label = "to "};
    struct nodemask nodes = {0};
    struct ranking busiest = {0};

    vector_for_each (route, &page->report->routes) {
        if (MIN(route->from, route->to) < 0 || MAX(route->from, route->to) >= MAX_NODES)
            continue;
        nodemask_add(&nodes, route->from);
        nodemask_add(&nodes, route->to);
        ranking_offer(&busiest, route, route->pages);
        *vector_append(&matrix.cells) =
            (struct html_cell){route->from, route->to, route->pages,
                               phrase("%s", bytes_of_pages(page, route->pages).text)};
    }
    if (busiest.count && nodemask_count(&nodes) <= HTML_NODES_IN_MATRIX)
        html(page,
             "<p class=aside>From the row's node to the column's. The strongest shade is %s.</p>",
             bytes_of_pages(page, busiest.items[0].weight).text);
    html_matrix(page, &matrix);
    if (nodemask_count(&nodes) <= HTML_NODES_WITH_NUMBERS)
        return;
    html_table_begin(page, "Busiest routes|#Moved");
    for (size_t i = 0; i < busiest.count; i++) {
        const struct report_route *route = busiest.items[i].item;

        fprintf(page->out, "<tr><td>node %d to node %d</td><td class=n>%s</td></tr>\n", route->from,
                route->to, bytes_of_pages(page, route->pages).text);
    }
    html_table_end(page);
}

void html_migrations(const struct html_page *page)
{
    if (!page->report->migrations.count && !page->report->routes.count)
        return;
    html(page, "<section id=migrations><h2>Migrations</h2><div class=card>\n");
    write_routes(page);
    html_table_begin(page, "Reason|#Moved|#Failures|#Time");
    vector_for_each (migration, &page->report->migrations)
        html(page,
             "<tr><td>%s</td><td class=n>%s</td><td class=n>%s</td><td class=n>%s</td></tr>\n",
             move_reason_name(migration->reason), bytes_of_pages(page, migration->pages).text,
             phrase_number(migration->failures).text, format_seconds(migration->duration).text);
    html_table_end(page);
    html(page, "</div></section>\n");
}

void html_calls(const struct html_page *page)
{
    size_t count = 0;

    vector_for_each (call, &page->report->calls) {
        if (call->call == CALL_GET_MEMPOLICY || ++count > CALLS_SHOWN)
            continue;
        if (count == 1) {
            html(page, "<section id=calls><h2>Policy calls</h2><details class=card>"
                       "<summary>In order of time, like calls together</summary>\n");
            html_table_begin(page, "#First|Thread|Call|Result|#Count|From");
        }
        html(page,
             "<tr><td class=n>%s</td><td>%s</td><td><code>%s(%s)</code></td><td class=\"%s\">%s"
             "</td><td class=n>%s</td><td>%s</td></tr>\n",
             phrase_moment(page->report, call->time).text, phrase_thread(&call->task).text,
             policy_call_name(call->call), call->arguments, call->error ? "bad" : "",
             call->error ? phrase_error(call->error).text : "ok", phrase_number(call->count).text,
             call->site ? phrase_site(call->site).text : "");
    }
    if (!count)
        return;
    html_table_end(page);
    html_more(page, count - MIN(count, CALLS_SHOWN), "call");
    html(page, "</details></section>\n");
}
