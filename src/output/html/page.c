#include "output/html/page.h"

#include <inttypes.h>
#include <stdarg.h>
#include <sys/param.h>

#include "util/cgroup_identity.h"
#include "util/printable.h"

static void add_nodes(struct nodemask *nodes, const struct node_bytes *amounts)
{
    vector_for_each (share, amounts)
        if (share->node >= 0 && share->node < MAX_NODES)
            nodemask_add(nodes, share->node);
}

void html_page_init(struct html_page *page, const struct report *report, FILE *out)
{
    /* A node may have gone offline since it held pages. */
    struct nodemask nodes = report->machine.with_memory;
    int rank = 0;

    add_nodes(&nodes, &report->total);
    add_nodes(&nodes, &report->locality.usage.by_cpu_node);
    vector_for_each (sample, &report->timeline)
        add_nodes(&nodes, &sample->bytes);
    int count = nodemask_count(&nodes);

    *page = (struct html_page){.report = report, .out = out, .colours = MIN(count, HTML_COLOURS)};
    nodemask_for_each (node, &nodes) {
        page->colour_of_node[node] = rank++ * page->colours / MAX(count, 1);
        nodemask_add(&page->nodes_of_colour[page->colour_of_node[node]], node);
    }
}

static void write_text(const struct html_page *page, const char *bytes)
{
    char *text = printable(bytes ? bytes : "");

    for (const char *next = text; *next; next++) {
        if (strchr("<>&\"'", *next))
            fprintf(page->out, "&#%d;", *next);
        else
            fputc(*next, page->out);
    }
    free(text);
}

void html(const struct html_page *page, const char *markup, ...)
{
    va_list arguments;

    va_start(arguments, markup);
    for (const char *place; (place = strstr(markup, "%s")); markup = place + strlen("%s")) {
        fwrite(markup, 1, place - markup, page->out);
        write_text(page, va_arg(arguments, const char *));
    }
    va_end(arguments);
    fputs(markup, page->out);
}

void html_table_begin(const struct html_page *page, const char *headings)
{
    html(page, "<div class=scroll><table><thead><tr>");
    while (*headings) {
        bool numeric = *headings == '#';
        int length = (int)strcspn(headings += numeric, "|");

        fprintf(page->out, "<th%s>%.*s</th>", numeric ? " class=n" : "", length, headings);
        headings += length + (headings[length] == '|');
    }
    html(page, "</tr></thead><tbody>\n");
}

void html_table_end(const struct html_page *page)
{
    html(page, "</tbody></table></div>\n");
}

void html_more(const struct html_page *page, size_t count, const char *noun)
{
    if (count)
        html(page, "<p class=aside>and %s, which the JSON report lists</p>\n",
             phrase_count(count, phrase("more %s", noun).text).text);
}

void html_add_by_colour(const struct html_page *page, const struct node_bytes *amounts,
                        uint64_t by_colour[HTML_COLOURS])
{
    vector_for_each (share, amounts)
        if (share->node >= 0 && share->node < MAX_NODES)
            by_colour[page->colour_of_node[share->node]] += share->bytes;
}

void html_legend(const struct html_page *page)
{
    for (int colour = 0; colour < page->colours; colour++) {
        const struct nodemask *nodes = &page->nodes_of_colour[colour];
        char list[32];

        fprintf(page->out, "<span><i class=c%d></i>node%s %s</span>", colour,
                nodemask_count(nodes) > 1 ? "s" : "", nodemask_format(nodes, list, sizeof(list)));
    }
}

void html_layers(const struct html_page *page, const double *weights, const char *label)
{
    double total = 0, below = 0;

    for (int colour = 0; colour <= HTML_COLOURS; colour++)
        total += weights[colour];
    fputs("<div style=\"background:linear-gradient(0deg", page->out);
    for (int colour = 0; colour <= HTML_COLOURS; colour++) {
        if (weights[colour] <= 0)
            continue;
        fprintf(page->out, ",var(--c%d) %.0f%% %.0f%%", colour, 100 * below / total,
                100 * (below + weights[colour]) / total);
        below += weights[colour];
    }
    html(page, ")\">");
    if (label)
        html(page, "<span>%s</span>", label);
    html(page, "</div>");
}

void html_fact(const struct html_page *page, const char *name, const char *text)
{
    if (text && *text)
        html(page, "<dt>%s</dt><dd>%s</dd>\n", name, text);
}

static void write_tag(const struct html_page *page, const char *kind, const char *name)
{
    if (name && *name)
        html(page, "<span class=tag>%s %s</span> ", kind, name);
}

void html_tags(const struct html_page *page, const char *cgroup, const char *rule)
{
    struct cgroup_identity identity = cgroup_identify(cgroup);

    /* A container's own scope only repeats its id. */
    if (!*identity.container_id || !strstr(identity.unit, identity.container_id))
        write_tag(page, "unit", identity.unit);
    write_tag(page, "pod", identity.pod_uid);
    write_tag(page, "container", phrase("%.*s", SHORT_CONTAINER_ID, identity.container_id).text);
    write_tag(page, "rule", rule);
}

void html_cgroup_fact(const struct html_page *page, const char *cgroup)
{
    if (cgroup && strcmp(cgroup, "/") != 0)
        html(page, "<dt>Cgroup</dt><dd class=aside>%s</dd>\n", cgroup);
}

struct phrase html_range(uint64_t start, uint64_t end)
{
    return phrase("0x%" PRIx64 "-0x%" PRIx64, start, end);
}
