#include "top/summary.h"

#include <sys/param.h>

#include "output/entries.h"
#include "output/locality_phrases.h"
#include "output/present.h"
#include "top/pen.h"
#include "util/printable.h"
#include "util/units.h"

/* Columns that a node needs for its number and a bar; with its size; with what is misplaced too. */
#define LEAST_WIDTH 8
#define WIDTH_WITH_SIZE 26
#define WIDTH_WITH_MISPLACED 70
#define SIZE_COLUMNS 11
#define MISPLACED_COLUMNS 22
/* For what is free on the whole node; for that, its cache and its anonymous memory. */
#define FREE_COLUMNS 16
#define CONTENT_COLUMNS 49
#define LEAST_BAR 10
#define LINES_BELOW_WARNINGS 9

/* What is mapped now. */
struct totals {
    struct node_bytes resident;
    struct node_bytes misplaced;
    uint64_t violations;
    uint64_t fallen_back;
    uint64_t fullest;
};

static struct totals add_up(const struct report *report)
{
    entry_list entries = entries_of(report, ENTRIES_BY_PROCESS_AND_STATE);
    struct totals totals = {0};

    vector_for_each (process, &report->processes)
        node_bytes_add_all(&totals.resident, &process->unshared_bytes);
    vector_for_each (entry, &entries) {
        if (entry->largest->is_live && entry->largest->verdict == VERDICT_FALLBACK)
            totals.fallen_back += entry->bytes;
        if (!entry->largest->is_live || entry->largest->verdict != VERDICT_VIOLATION)
            continue;
        totals.violations++;
        node_bytes_add_all(&totals.misplaced, &entry->bytes_by_node);
    }
    entries_free(&entries);
    vector_for_each (share, &totals.resident)
        totals.fullest = MAX(totals.fullest, share->bytes);
    return totals;
}

static struct phrase caveat(const struct top_view *view)
{
    const struct report *report = &view->now.report;

    if (view->ended)
        return phrase("all exited");
    if (view->now.scanning)
        return phrase("scanning");
    if (report->now.unverified_processes)
        return phrase("%s unverified",
                      phrase_count(report->now.unverified_processes, "process").text);
    return phrase("%s", present_is_certain(report) ? "" : "evidence incomplete");
}

static void write_untrusted(int y, int width, const char *bytes)
{
    char *text = printable(bytes);

    pen_write(y, 0, width, text);
    free(text);
}

/* Returns whether it told of the targets. */
static bool draw_conclusion(const struct top_view *view, const struct totals *totals)
{
    const struct report *report = &view->now.report;
    bool is_idle = !totals->violations && has_nothing_to_trace(report);
    struct short_text resident = format_bytes(node_bytes_total(&totals->resident));
    struct phrase note = caveat(view), words = phrase("No violation now in %s", resident.text);
    int note_width = pen_width(note.text);

    if (totals->violations)
        words =
            phrase("%s: %s of %s is misplaced", phrase_count(totals->violations, "violation").text,
                   format_bytes(node_bytes_total(&totals->misplaced)).text, resident.text);
    else if (is_idle)
        words = phrase("Nothing to trace: %s", phrase_idle_targets(report).text);
    else if (totals->fallen_back)
        words = phrase("Fallback: %s of %s is not where policy prefers it; no violation now",
                       format_bytes(totals->fallen_back).text, resident.text);
    attrset(totals->violations ? pen_alarm() : A_BOLD);
    write_untrusted(0, COLS - note_width - 1, words.text);
    attrset(A_BOLD);
    pen_write(0, COLS - note_width, note_width, note.text);
    attrset(A_NORMAL);
    return is_idle;
}

/* Returns the lines that it took. The smallest screen has room for one warning. */
static int draw_warning(int y, attr_t style, const char *label, const char *text)
{
    if (!*text || y > LINES - LINES_BELOW_WARNINGS)
        return 0;
    attrset(style);
    write_untrusted(y, COLS, phrase("%s%s", label, text).text);
    attrset(A_NORMAL);
    return 1;
}

/* In ASCII, for any locale. It has the line that parts the nodes from the list. */
static void draw_locality(const struct report_locality *locality, int y)
{
    size_t findings = 0;

    vector_for_each (finding, &locality->findings)
        findings += finding->is_live;
    if (!locality->usage.is_known && !findings)
        return;
    struct phrase words = phrase("Locality: %s%s of memory use is remote",
                                 locality->by_threads ? "by where threads run, perhaps " : "",
                                 phrase_share(locality->usage.remote_share).text);

    if (!locality->usage.is_known)
        words = phrase("Locality: share not known");
    if (findings)
        words = phrase("%s; %s", words.text, phrase_count(findings, "finding").text);
    attrset(findings ? A_BOLD : A_NORMAL);
    pen_write(y, 0, COLS, words.text);
    attrset(A_NORMAL);
}

/* Rounded up, so that a little is still seen. */
static int bar_length(uint64_t bytes, uint64_t fullest, int width)
{
    return bytes ? MAX(1, (int)((double)bytes / (double)fullest * width + 0.5)) : 0;
}

/* What fits beside a bar that has `room` columns so far. */
static struct phrase whole_node(const struct node_memory *node, int room)
{
    if (!node || room < LEAST_BAR + FREE_COLUMNS)
        return phrase("%s", "");
    struct phrase free_part =
        phrase("%*s", FREE_COLUMNS, phrase("%s free", format_bytes(node->free).text).text);

    if (room < LEAST_BAR + CONTENT_COLUMNS)
        return free_part;
    return phrase("%s%11s cache%11s anon", free_part.text, format_bytes(node->cache).text,
                  format_bytes(node->anonymous).text);
}

static void draw_node(const struct report *report, const struct totals *totals, int node,
                      int digits, int y, int x, int width)
{
    uint64_t bytes = node_bytes_on(&totals->resident, node);
    uint64_t misplaced = MIN(bytes, node_bytes_on(&totals->misplaced, node));
    bool with_size = width >= WIDTH_WITH_SIZE, with_misplaced = width >= WIDTH_WITH_MISPLACED;
    struct phrase label = phrase("%s%*d[", with_misplaced ? "node " : "", digits, node);
    int room = width - pen_width(label.text) - (int)strlen("] ") - with_size * SIZE_COLUMNS -
               (with_misplaced && totals->violations) * MISPLACED_COLUMNS;
    struct phrase whole = whole_node(node_memory_in(&report->node_memory, node), room);

    room -= (int)strlen(whole.text);
    int filled = bar_length(bytes, totals->fullest, room);
    int sound = filled - bar_length(misplaced, totals->fullest, room);

    mvaddstr(y, x, label.text);
    for (int i = 0; i < room; i++)
        addch(i < sound ? '|' | pen_bar() : i < filled ? '!' | pen_alarm() : ' ');
    addch(']');
    if (with_size)
        printw("%*s", SIZE_COLUMNS, format_bytes(bytes).text);
    addstr(whole.text);
    attrset(pen_alarm());
    if (with_misplaced && misplaced)
        printw("%*s", MISPLACED_COLUMNS, phrase("%s misplaced", format_bytes(misplaced).text).text);
    attrset(A_NORMAL);
}

/* Returns the lines that it took: up to a third of the screen, and one to say what is left out. */
static int draw_nodes(const struct report *report, const struct totals *totals, int top)
{
    const struct nodemask *nodes = &report->machine.with_memory;
    int count = nodemask_count(nodes), drawn = 0;

    if (!count)
        return 0;
    int digits = pen_width(phrase("%d", nodemask_last(nodes)).text);
    /* Six lines remain: for the nodes left out, locality, and a list with one row. */
    int most_rows = MAX(MIN(LINES / 3, LINES - top - 6), 1);
    int columns = MIN(howmany(count, most_rows), COLS / (LEAST_WIDTH + (digits > 2)));
    int rows = MIN(howmany(count, columns), most_rows), width = COLS / columns;

    nodemask_for_each (node, nodes) {
        if (drawn == rows * columns) {
            pen_write(top + rows, 0, COLS,
                      phrase("and %s; a larger terminal shows them",
                             phrase_count(count - drawn, "more node").text)
                          .text);
            return rows + 1;
        }
        draw_node(report, totals, node, digits, top + drawn % rows, drawn / rows * width, width);
        drawn++;
    }
    return rows;
}

int top_summary_draw(const struct top_view *view)
{
    const struct report *report = &view->now.report;
    struct totals totals = add_up(report);
    bool told_of_targets = draw_conclusion(view, &totals);
    int lines = 1;

    lines += draw_warning(lines, pen_alarm(), "", phrase_recent_harm(report).text);
    if (!told_of_targets)
        lines += draw_warning(lines, A_BOLD, "Not running: ", phrase_idle_targets(report).text);
    lines += draw_nodes(report, &totals, lines);
    draw_locality(&report->locality, lines);
    vector_free(&totals.resident);
    vector_free(&totals.misplaced);
    return lines;
}
