#include "serve/documents.h"

#include <sys/eventfd.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "output/html/report.h"
#include "output/json/report.h"
#include "util/clock.h"
#include "util/small_file.h"

#define LEAST_LIFETIME NANOSECONDS_PER_SECOND

struct edition {
    struct packed *packed;
    struct report_age age;
    bool is_ordered;
};

/* Makes one document at a time. The metrics have their own, so they wait for no report. */
struct lane {
    struct documents *documents;
    int done_fd;
    struct event *done;
    struct worker *worker; /* NULL while it is idle */
    enum document document;
    uint64_t began;
    struct exporter_state exporter;
};

struct documents {
    struct feed feed;
    struct documents_client client;
    struct metrics metrics;
    uint64_t start_time;
    bool reload_failed;
    struct edition editions[DOCUMENT_COUNT];
    struct lane lanes[2];
};

static struct lane *lane_of(struct documents *documents, enum document document)
{
    return &documents->lanes[document != DOCUMENT_METRICS];
}

static uint64_t own_resident_bytes(void)
{
    char *sizes = read_small_file("/proc/self/statm");
    uint64_t pages = sizes ? strtoull(strchrnul(sizes, ' '), NULL, 10) : 0;

    free(sizes);
    return pages * (uint64_t)getpagesize();
}

static uint64_t cpu_time_with_workers(void)
{
    struct rusage workers = {0};
    struct timeval sum;

    getrusage(RUSAGE_CHILDREN, &workers);
    timeradd(&workers.ru_utime, &workers.ru_stime, &sum);
    return clock_time(CLOCK_PROCESS_CPUTIME_ID) + sum.tv_sec * NANOSECONDS_PER_SECOND +
           sum.tv_usec * (NANOSECONDS_PER_MILLISECOND / 1000);
}

/* The worker ends with this, so nothing is freed. */
static void write_document(void *context, FILE *out)
{
    struct lane *lane = context;
    struct documents *documents = lane->documents;
    struct live_report live = {.is_brief = lane->document == DOCUMENT_METRICS};

    documents->feed.take(documents->feed.context, &live);
    lane->exporter.kernel_time = live.kernel_nanoseconds;
    lane->exporter.report_time = live.age.cost;
    lane->exporter.scanning = live.scanning;
    lane->exporter.should_record = live.recording != RECORDING_NOT_WANTED;
    lane->exporter.is_recording = live.recording == RECORDING_WORKS;
    if (lane->document == DOCUMENT_METRICS)
        metrics_write(&documents->metrics, &live.report, &lane->exporter, out);
    else if (lane->document == DOCUMENT_JSON)
        json_report_write(&live.report, out);
    else
        html_report_write(&live.report, out);
}

static void deliver(struct documents *documents, enum document document, struct packed *packed,
                    const struct failure *failure)
{
    documents->editions[document].is_ordered = false;
    documents->client.take(documents->client.context, document, packed, failure);
}

static void start_work(struct lane *lane, enum document document)
{
    struct documents *documents = lane->documents;
    struct failure failure;

    lane->document = document;
    lane->began = monotonic_time();
    lane->exporter = (struct exporter_state){
        .start_time = documents->start_time,
        .cpu_time = cpu_time_with_workers(),
        .resident_bytes = own_resident_bytes(),
        .reload_failed = documents->reload_failed,
    };
    lane->worker = worker_start(
        (struct worker_job){documents->feed, write_document, lane, lane->done_fd}, &failure);
    if (!lane->worker)
        deliver(documents, document, NULL, &failure);
}

static void work_on_orders(struct documents *documents)
{
    for (enum document document = 0; document < DOCUMENT_COUNT; document++)
        if (documents->editions[document].is_ordered && !lane_of(documents, document)->worker)
            start_work(lane_of(documents, document), document);
}

static void withdraw(struct edition *edition)
{
    packed_release(edition->packed);
    edition->packed = NULL;
}

static void on_done(evutil_socket_t fd, short what, void *context)
{
    struct lane *lane = context;
    struct edition *edition = &lane->documents->editions[lane->document];
    struct failure failure = {""};
    eventfd_t count;

    (void)what;
    if (eventfd_read(fd, &count) < 0)
        return;
    uint64_t now = monotonic_time();

    edition->packed = worker_finish(lane->worker, &failure);
    report_age_restart(&edition->age, now, now - lane->began);
    lane->worker = NULL;
    deliver(lane->documents, lane->document, edition->packed, &failure);
    work_on_orders(lane->documents);
}

struct documents *documents_new(struct event_base *base, struct feed feed, size_t max_series,
                                struct documents_client client)
{
    struct documents *documents = xcalloc(1, sizeof(*documents));
    bool is_ready = true;

    documents->feed = feed;
    documents->client = client;
    documents->metrics = metrics_begin(max_series);
    documents->start_time = clock_time(CLOCK_REALTIME);
    for (size_t i = 0; i < ARRAY_SIZE(documents->lanes); i++) {
        struct lane *lane = &documents->lanes[i];

        lane->documents = documents;
        lane->done_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
        if (lane->done_fd >= 0)
            lane->done = event_new(base, lane->done_fd, EV_READ | EV_PERSIST, on_done, lane);
        is_ready &= lane->done && event_add(lane->done, NULL) == 0;
    }
    if (is_ready)
        return documents;
    documents_free(documents);
    return NULL;
}

struct packed *documents_at_hand(struct documents *documents, enum document document)
{
    struct edition *edition = &documents->editions[document];

    if (report_is_stale(&edition->age, monotonic_time(), LEAST_LIFETIME))
        withdraw(edition);
    return edition->packed;
}

void documents_order(struct documents *documents, enum document document)
{
    withdraw(&documents->editions[document]);
    documents->editions[document].is_ordered = true;
    work_on_orders(documents);
}

static void drop_all(struct documents *documents)
{
    for (struct lane *lane = documents->lanes;
         lane < documents->lanes + ARRAY_SIZE(documents->lanes); lane++) {
        eventfd_t count;

        worker_cancel(lane->worker);
        lane->worker = NULL;
        eventfd_read(lane->done_fd, &count);
    }
    for (enum document document = 0; document < DOCUMENT_COUNT; document++)
        withdraw(&documents->editions[document]);
}

void documents_note_reload(struct documents *documents, bool has_worked)
{
    documents->reload_failed = !has_worked;
    drop_all(documents);
    work_on_orders(documents);
}

void documents_free(struct documents *documents)
{
    if (!documents)
        return;
    drop_all(documents);
    for (size_t i = 0; i < ARRAY_SIZE(documents->lanes); i++) {
        if (documents->lanes[i].done)
            event_free(documents->lanes[i].done);
        if (documents->lanes[i].done_fd >= 0)
            close(documents->lanes[i].done_fd);
    }
    metrics_free(&documents->metrics);
    free(documents);
}
