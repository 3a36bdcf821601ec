/* Memory by node over time as stacked steps, with policy calls and migrations marked below. */
#include <sys/param.h>

#include "output/html/page.h"
#include "output/times.h"
#include "util/units.h"

/* The drawing's own units; it is stretched to the page. */
#define WIDTH 1000
#define HEIGHT 200

struct scale {
    uint64_t start;
    uint64_t duration;
    uint64_t bytes;
};

static double x_of(struct scale scale, uint64_t time)
{
    return WIDTH * (double)(time - MIN(time, scale.start)) / (double)scale.duration;
}

static uint64_t bytes_up_to(const struct html_page *page, const struct report_sample *sample,
                            int top_colour)
{
    uint64_t by_colour[HTML_COLOURS] = {0}, bytes = 0;

    html_add_by_colour(page, &sample->bytes, by_colour);
    for (int colour = 0; colour <= top_colour; colour++)
        bytes += by_colour[colour];
    return bytes;
}

/* Reaches down to the axis; the lower layers are painted over it. */
static void write_layer(const struct html_page *page, struct scale scale, int colour)
{
    const struct report *report = page->report;
    char list[32];

    fprintf(page->out, "<path class=c%d d=\"M0 %d", colour, HEIGHT);
    /* A sample is taken just before an event, so it tells what held since the event before. */
    vector_for_each (sample, &report->timeline)
        fprintf(page->out, "V%.1fH%.1f",
                HEIGHT * (1 - (double)bytes_up_to(page, sample, colour) / (double)scale.bytes),
                x_of(scale, sample->time));
    fprintf(page->out, "V%dZ\"><title>node %s</title></path>\n", HEIGHT,
            nodemask_format(&page->nodes_of_colour[colour], list, sizeof(list)));
}

static void write_marks(const struct html_page *page, struct scale scale, bool of_calls)
{
    html(page, "<div class=label>%s</div><div class=\"marks %s\">",
         of_calls ? "policy calls" : "migrations", of_calls ? "calls" : "moves");
    vector_for_each (sample, &page->report->timeline) {
        uint64_t count = of_calls ? sample->calls : sample->migrated_pages;

        if (!count)
            continue;
        fprintf(page->out, "<i style=\"left:%.1f%%\" ", 100 * x_of(scale, sample->time) / WIDTH);
        html(page, "title=\"%s by %s\"></i>\n",
             phrase_count(count, of_calls ? "call" : "page").text,
             phrase_moment(page->report, sample->time).text);
    }
    html(page, "</div>");
}

static void write_tick(const struct html_page *page, uint64_t time)
{
    const wall_clock *clock = &page->report->circumstances.clock;

    if (!goes_by_clock(page->report)) {
        html(page, "<span>%s</span>", time ? phrase_duration(time).text : "0");
        return;
    }
    struct short_text date = wall_clock_text(clock, time, CLOCK_DATE);

    /* The zone is in the title, to leave room. */
    html(page, "<span title=\"%s\">%s<br>%s</span>", phrase_moment(page->report, time).text,
         wall_clock_text(clock, time, CLOCK_TIME_OF_DAY).text,
         phrase("%.*s", (int)strcspn(date.text, " "), date.text).text);
}

void html_timeline(const struct html_page *page)
{
    const struct report *report = page->report;
    struct scale scale = {.start = report->resumed};

    vector_for_each (sample, &report->timeline) {
        scale.duration = MAX(scale.duration, sample->time - MIN(sample->time, scale.start));
        scale.bytes = MAX(scale.bytes, node_bytes_total(&sample->bytes));
    }
    if (report->hooks == HOOKS_NONE || !scale.duration || !scale.bytes)
        return;
    html(page, "<section id=timeline><h2>Mapped memory over time</h2><p class=legend>");
    html_legend(page);
    html(page,
         "</p><div class=\"card timeline\"><div class=\"label y\"><span>%s</span><span>%s</span>"
         "<span>0</span></div>",
         format_bytes(scale.bytes).text, format_bytes(scale.bytes / 2).text);
    fprintf(page->out,
            "<svg viewBox=\"0 0 %d %d\" preserveAspectRatio=none role=img "
            "aria-label=\"Bytes on each node over time\">\n",
            WIDTH, HEIGHT);
    for (int colour = page->colours - 1; colour >= 0; colour--)
        write_layer(page, scale, colour);
    html(page, "</svg>");
    write_marks(page, scale, true);
    write_marks(page, scale, false);
    html(page, "<div></div><div class=\"label x\">");
    write_tick(page, scale.start);
    write_tick(page, scale.start + scale.duration / 2);
    write_tick(page, scale.start + scale.duration);
    html(page, "</div></div></section>\n");
}
