#include "serve/documents.h"

#include <unistd.h>

#include "output/html/report.h"
#include "output/json/report.h"
#include "util/clock.h"
#include "util/small_file.h"

#define REPORT_LIFETIME NANOSECONDS_PER_SECOND

static uint64_t read_clock(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * NANOSECONDS_PER_SECOND + (uint64_t)now.tv_nsec;
}

void documents_init(struct documents *documents, struct feed feed, size_t max_series)
{
    *documents = (struct documents){
        .feed = feed,
        .metrics.max_series = max_series,
        .exporter.start_time = read_clock(CLOCK_REALTIME),
    };
}

static uint64_t own_resident_bytes(void)
{
    char *sizes = read_small_file("/proc/self/statm");
    uint64_t pages = sizes ? strtoull(strchrnul(sizes, ' '), NULL, 10) : 0;

    free(sizes);
    return pages * (uint64_t)getpagesize();
}

static void write_metrics(struct documents *documents, FILE *out)
{
    struct exporter_state *exporter = &documents->exporter;

    exporter->cpu_time = read_clock(CLOCK_PROCESS_CPUTIME_ID);
    exporter->kernel_time = documents->live.kernel_nanoseconds;
    exporter->report_time = documents->live.cost;
    exporter->resident_bytes = own_resident_bytes();
    exporter->scanning = documents->live.scanning;
    metrics_write(&documents->metrics, &documents->live.report, exporter, out);
}

static ssize_t append(void *buffer, const char *bytes, size_t size)
{
    return evbuffer_add(buffer, bytes, size) == 0 ? (ssize_t)size : 0;
}

static struct evbuffer *render(struct documents *documents, enum document document)
{
    struct evbuffer *body = evbuffer_new();
    FILE *out = body ? fopencookie(body, "w", (cookie_io_functions_t){.write = append}) : NULL;

    if (out) {
        if (document == DOCUMENT_METRICS)
            write_metrics(documents, out);
        else if (document == DOCUMENT_JSON)
            json_report_write(&documents->live.report, out);
        else
            html_report_write(&documents->live.report, out);
        bool whole = !ferror(out);

        if (fclose(out) == 0 && whole)
            return body;
    }
    if (body)
        evbuffer_free(body);
    return NULL;
}

struct evbuffer *documents_get(struct documents *documents, enum document document)
{
    if (live_report_is_stale(&documents->live, monotonic_time(), REPORT_LIFETIME)) {
        documents_expire(documents);
        documents->feed.take(documents->feed.context, &documents->live);
    }
    if (!documents->rendered[document])
        documents->rendered[document] = render(documents, document);
    return documents->rendered[document];
}

void documents_expire(struct documents *documents)
{
    for (int document = 0; document < DOCUMENT_COUNT; document++) {
        if (documents->rendered[document])
            evbuffer_free(documents->rendered[document]);
        documents->rendered[document] = NULL;
    }
    live_report_free(&documents->live);
}

void documents_free(struct documents *documents)
{
    documents_expire(documents);
    metrics_free(&documents->metrics);
}
