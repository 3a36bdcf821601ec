/*
 * Recordings, through the analysis and every output. An input without the file header is taken for
 * the records of one block and wrapped soundly, so that mutations get past the checksum.
 */
#include <assert.h>
#include <zlib.h>

#include "analysis/analysis.h"
#include "fuzz.h"
#include "output/html/report.h"
#include "output/json/event_lines.h"
#include "output/json/report.h"
#include "output/text/live_lines.h"
#include "output/text/report.h"
#include "record/format.h"
#include "record/replay.h"

/* Time grows with the pages claimed, so terabytes could not be told from a hang. */
#define MOST_PAGES ((uint64_t)1 << 22)

struct consumers {
    struct analysis *analysis;
    struct event_lines *lines;
    struct live_lines *feed;
    uint64_t pages;
};

static void take_event(void *context, const struct event *event)
{
    struct consumers *consumers = context;
    uint64_t pages = consumers->pages + event_page_count(event);

    if (pages > MOST_PAGES)
        return;
    consumers->pages = pages;
    /* In a block of its own, where reading past its end shows. */
    struct event *copy = xmemdup(event, event->size);

    event_lines_write(consumers->lines, copy);
    live_lines_event(consumers->feed, copy);
    analysis_apply(consumers->analysis, copy);
    free(copy);
}

static void take_note(void *context, const char *text, bool leaves_doubt)
{
    (void)context;
    (void)leaves_doubt;
    assert(strlen(text) < TEXT_LIMIT);
}

static int node_of_page(void *analysis, uint32_t space, uint64_t page, uint64_t *end)
{
    return analysis_node_of(analysis, space, page, end);
}

static ssize_t check_output(void *context, const char *bytes, size_t size)
{
    (void)context;
    assert(!memchr(bytes, '\x1b', size));
    return (ssize_t)size;
}

static void judge(struct replay *replay, const struct rules *rules)
{
    FILE *out = fopencookie(NULL, "w", (cookie_io_functions_t){.write = check_output});
    struct site_source sites = replay_sites(replay);
    struct analysis *analysis = analysis_new();
    struct consumers consumers = {
        analysis, event_lines_new(out, sites, (struct page_locator){node_of_page, analysis}),
        live_lines_new(out, sites), 0};
    struct failure failure;
    struct report report;

    analysis_use_rules(analysis, rules);
    replay_run(replay, (struct replay_sink){{take_event, &consumers}, take_note, &consumers},
               &failure);
    analysis_report(analysis, sites, &report);
    /* It prints a finding when it sees it for the second time. */
    live_lines_findings(consumers.feed, &report);
    live_lines_findings(consumers.feed, &report);
    text_report_write(&report, out);
    json_report_write(&report, out);
    html_report_write(&report, out);
    report_free(&report);
    live_lines_free(consumers.feed);
    event_lines_free(consumers.lines);
    analysis_free(analysis);
    fclose(out);
}

static void wrap(const uint8_t *records, size_t size, FILE *file)
{
    const struct file_header header = {RECORDING_MAGIC, RECORDING_VERSION, BYTE_ORDER_MARK};
    uLongf packed_size = compressBound(size);
    Bytef *packed = xcalloc(packed_size, 1);

    compress2(packed, &packed_size, records, size, Z_NO_COMPRESSION);
    struct block_header block = {packed_size, size, 0, 0};

    block.checksum = block_checksum(&block, packed);
    fwrite(&header, sizeof(header), 1, file);
    fwrite(&block, sizeof(block), 1, file);
    fwrite(packed, 1, packed_size, file);
    free(packed);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct failure failure;
    char *bytes;
    size_t length;
    FILE *file = open_memstream(&bytes, &length);

    if (size && data[0] == (uint8_t)RECORDING_MAGIC[0])
        fwrite(data, 1, size, file);
    else
        wrap(data, size / 8 * 8, file);
    fclose(file);
    file = fmemopen(bytes, length, "r");
    struct replay *replay = replay_open(file, "input", &failure);
    struct rules *rules = size % 2 ? rules_expect_nodes("1-2", &failure) : NULL;

    if (replay)
        judge(replay, rules);
    if (rules)
        rules_free(rules);
    replay_close(replay);
    fclose(file);
    free(bytes);
    return 0;
}
