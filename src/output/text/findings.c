/* Findings in words, an entry at a time. */
#include <inttypes.h>

#include "output/entries.h"
#include "output/phrases.h"
#include "output/text/layout.h"
#include "output/text/sections.h"
#include "output/times.h"
#include "util/units.h"

#define ENTRIES_SHOWN 20

static void write_heading(const struct finding_entry *entry, FILE *out)
{
    const struct report_finding *finding = entry->largest;
    struct phrase what = {""};

    if (entry->bytes)
        what = phrase("  %s", format_bytes(entry->bytes).text);
    if (entry->bytes && entry->bytes_by_node.count)
        what = phrase("%s on %s", what.text, phrase_nodes(&entry->bytes_by_node).text);
    if (finding->policy)
        what =
            phrase("%s%s policy %s%s", what.text, *what.text ? "," : " ",
                   phrase_policy(finding->policy).text, entry->many_policies ? " and others" : "");
    fputc('\n', out);
    text_verdict_line(
        out, finding->is_information ? VERDICT_COMPLIANT : finding->verdict, "%-9s  %s%s%s   (%s)",
        finding_label(finding), phrase_process(&finding->process).text,
        entry->many_processes ? " and others" : "", what.text, cause_name(finding->cause));
}

static void write_where(const struct finding_entry *entry, FILE *out)
{
    const struct report_finding *finding = entry->largest;
    const char *kind = finding->kind ? finding->kind : "file";
    struct phrase range = {""}, memory = {""};

    if (finding->end)
        range = phrase("0x%" PRIx64 "-0x%" PRIx64, finding->start, finding->end);
    if (finding->kind || finding->path)
        memory = phrase_memory(kind, finding->path);
    if (finding->end || finding->path)
        text_line(out, "  where  %s%s%s", range.text, *range.text && *memory.text ? ", " : "",
                  memory.text);
}

void text_owner(const char *cgroup, FILE *out)
{
    struct phrase owner = phrase_owner(cgroup);

    if (!cgroup || strcmp(cgroup, "/") == 0)
        return;
    text_line(out, "  cgroup %s", cgroup);
    if (*owner.text)
        text_line(out, "  owner  %s", owner.text);
}

static void write_entry(const struct report *report, const struct finding_entry *entry, FILE *out)
{
    const struct report_finding *finding = entry->largest;
    struct phrase when = phrase_when(report, entry->first_time, entry->last_time);

    write_heading(entry, out);
    if (entry->count > 1 && !finding->is_information)
        text_line(out, "  count  %s like this%s", phrase_count(entry->count, "finding").text,
                  finding->count < entry->count && entry->bytes ? ", the largest" : "");
    write_where(entry, out);
    if (*when.text && !finding->is_information)
        text_line(out, "  when   %s", when.text);
    text_owner(finding->process.cgroup, out);
    if (finding->rule)
        text_line(out, "  rule   %s", finding->rule);
    if (finding->message)
        text_line(out, "  why    %s", finding->message);
    vector_for_each (node, &finding->node_memory)
        text_line(out, "  %-5s  %s", node == finding->node_memory.items ? "then" : "",
                  phrase_node_memory(node).text);
    if (finding->site)
        text_line(out, "  call   from %s", phrase_site(finding->site).text);
    if (finding->first_touch)
        text_line(out, "  touch  first in %s%s", phrase_site(finding->first_touch).text,
                  entry->many_touches ? ", and elsewhere" : "");
    if (finding->fix && *finding->fix)
        text_line(out, "  fix    %s", finding->fix);
}

void text_findings(const struct report *report, FILE *out)
{
    entry_list entries = entries_of(report, ENTRIES_WHOLE);
    uint64_t left_out = 0;

    for (size_t i = 0; i < entries.count; i++) {
        if (i < ENTRIES_SHOWN)
            write_entry(report, &entries.items[i], out);
        else
            left_out += entries.items[i].count;
    }
    if (left_out) {
        fputc('\n', out);
        text_line(out, "and %s; --json lists them all",
                  phrase_count(left_out, "more finding").text);
    }
    entries_free(&entries);
}
