#include "capture/scanner.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <sys/param.h>
#include <unistd.h>

#include "capture/bpf_errors.h"
#include "control.h"
#include "trace.skel.h"
#include "util/clock.h"
#include "util/vector.h"

/* A slice cannot be preempted, and must fit into the ring. */
#define MOST_SLICE_WORK 4096
#define RING_BYTES_PER_ENTRY 64
#define RING_BYTES_PER_TASK 8192
#define MOST_TASKS_PER_READ 256
#define WORK_TIME (NANOSECONDS_PER_SECOND / 100)
/* How long a scan waits, in all, for one address space to stop changing its mappings. */
#define MOST_WAITING_TIME (NANOSECONDS_PER_SECOND / 4)
/* A pass waits for the forks that it meets to finish, unless they are stuck. */
#define NEWBORN_PAUSE_MICROSECONDS 250
#define MOST_NEWBORN_PAUSES 1000
/* A pass can miss the child of a task that it has not marked yet. */
#define MOST_MARKING_PASSES 8
/* Under lasting overload, repairs take a fifth of the time at most. */
#define QUIET_BEFORE_REPAIR (NANOSECONDS_PER_SECOND / 5)
#define LONGEST_WAIT_FOR_QUIET NANOSECONDS_PER_SECOND
#define REST_PER_REPAIR_TIME 4
/* Where a hook for pages is missing, reading them again takes a fiftieth of the time at most. */
#define LEAST_REREADING_INTERVAL NANOSECONDS_PER_SECOND
#define REST_PER_REREADING_TIME 50
/* Samples of a short program must not wait that long for its pages to be known. */
#define HASTE_AT_START 10
#define LENGTH_OF_START (5 * NANOSECONDS_PER_SECOND)

struct scanner {
    struct trace_bpf *skeleton;
    const struct coverage *coverage;
    struct sequencer *sequencer;
    void (*drain)(void *context);
    void *context;
    VECTOR(struct scan_request) queue; /* the last is being scanned */
    uint64_t stalled_at;               /* when the last slice began, if it got nowhere */
    uint64_t waiting_time;
    uint64_t full_scan_began; /* 0 unless one is under way */
    enum task_pass purpose;   /* of that scan */
    uint32_t arrivals_seen;
    uint64_t first_loss; /* 0 unless one awaits a repair */
    uint64_t last_loss;
    uint64_t rest_ends;
    struct repair_plan next_repair;
    uint64_t rereading_time;
    uint64_t rereading_due;
    uint32_t wishes_seen; /* of hooks, for a rereading */
    uint64_t start_ends;
};

struct scanner *scanner_new(struct programs *programs, struct sequencer *sequencer,
                            void (*drain)(void *context), void *context)
{
    struct scanner *scanner = xcalloc(1, sizeof(*scanner));

    scanner->skeleton = programs_skeleton(programs);
    scanner->coverage = programs_coverage(programs);
    scanner->sequencer = sequencer;
    scanner->drain = drain;
    scanner->context = context;
    scanner->start_ends = monotonic_time() + LENGTH_OF_START;
    return scanner;
}

void scanner_free(struct scanner *scanner)
{
    if (scanner)
        vector_free(&scanner->queue);
    free(scanner);
}

static uint32_t ring_bytes(const struct scanner *scanner)
{
    return bpf_map__max_entries(scanner->skeleton->maps.ring);
}

/* A search for newcomers announces nobody else, so the model must not take it for a full scan. */
static void mark_step(struct scanner *scanner, enum scan_step step)
{
    struct scan_event event = {{EVENT_SCAN, 0, sizeof(event), monotonic_time(), 0, 0}, step};

    if (scanner->purpose != PASS_FOR_NEWCOMERS)
        sequencer_add(scanner->sequencer, &event.head);
}

/* Returns an errno. */
static int visit_tasks(struct scanner *scanner, enum task_pass pass)
{
    size_t pace = MIN(MAX(ring_bytes(scanner) / RING_BYTES_PER_TASK, 1), MOST_TASKS_PER_READ);
    int fd = bpf_iter_create(bpf_link__fd(scanner->skeleton->links.mark_tasks));
    char ticks[MOST_TASKS_PER_READ];
    struct trace_bpf__bss *shared = scanner->skeleton->bss;
    int pauses = 0;
    ssize_t got;

    if (fd < 0)
        return errno;
    shared->task_pass = pass;
    shared->waits_for_newborns = true;
    while ((got = read(fd, ticks, pace)) > 0 || (got < 0 && (errno == EAGAIN || errno == EINTR))) {
        if (got < 0) {
            usleep(NEWBORN_PAUSE_MICROSECONDS);
            shared->waits_for_newborns = ++pauses < MOST_NEWBORN_PAUSES;
        }
        scanner->drain(scanner->context);
    }
    int error = got < 0 ? errno : 0;

    close(fd);
    return error;
}

static void begin_repair(struct scanner *scanner)
{
    struct trace_bpf__bss *shared = scanner->skeleton->bss;

    shared->repair_plan = scanner->next_repair;
    __atomic_fetch_add(&shared->generation, 1, __ATOMIC_RELEASE);
    memset(&scanner->next_repair, 0, sizeof(scanner->next_repair));
    scanner->first_loss = 0;
}

/* Returns an errno. */
static int begin_full_scan(struct scanner *scanner, enum task_pass purpose)
{
    struct trace_bpf__bss *shared = scanner->skeleton->bss;
    int error = 0;

    /* Whatever a rereading has left in the queue would pass for the work of this scan. */
    scanner->queue.count = 0;
    scanner->full_scan_began = monotonic_time();
    scanner->purpose = purpose;
    scanner->arrivals_seen = __atomic_load_n(&shared->arrivals, __ATOMIC_ACQUIRE);
    if (purpose == PASS_FOR_REPAIR)
        begin_repair(scanner);
    mark_step(scanner, FULL_SCAN_BEGINS);
    for (int pass = 0; pass < MOST_MARKING_PASSES && !error; pass++) {
        uint32_t before = shared->newly_marked;

        error =
            visit_tasks(scanner, pass && purpose == PASS_FOR_REPAIR ? PASS_FOR_NEWCOMERS : purpose);
        if (shared->newly_marked == before)
            break;
    }
    /* Without its end mark, the model does not take a full scan for complete. */
    if (error)
        scanner->full_scan_began = 0;
    if (error && purpose == PASS_FOR_REPAIR)
        scanner_note_loss(scanner, NULL, 0);
    return error;
}

int scanner_start(struct scanner *scanner, const struct scope *scope, struct failure *failure)
{
    scanner->skeleton->bss->scope_is_open = true;
    int error = scope_is_given(scope) ? begin_full_scan(scanner, PASS_AT_START) : 0;

    return error ? explain_bpf_error(failure, error, "list the running tasks") : 0;
}

uint64_t scanner_take_targets_met(struct scanner *scanner, bool with_census)
{
    if (with_census)
        visit_tasks(scanner, PASS_FOR_CENSUS);
    return __atomic_exchange_n(&scanner->skeleton->bss->targets_met, 0, __ATOMIC_ACQ_REL);
}

static void rewind_scan(struct scanner *scanner)
{
    scanner->skeleton->bss->scan_position = 0;
    scanner->stalled_at = scanner->waiting_time = 0;
}

static void queue_spaces(struct scanner *scanner, enum pages_what what, bool only_if_wanted)
{
    const struct bpf_map *spaces = scanner->skeleton->maps.spaces;
    uint64_t work = MIN(ring_bytes(scanner) / RING_BYTES_PER_ENTRY, MOST_SLICE_WORK);
    uint64_t mm;
    const uint64_t *previous = NULL;

    /* A deleted key restarts the listing, so it needs a bound. */
    for (uint32_t left = 4 * bpf_map__max_entries(spaces);
         left && bpf_map_get_next_key(bpf_map__fd(spaces), previous, &mm) == 0; left--) {
        struct scan_request request = {
            .mm = mm, .what = what, .work = work, .only_if_wanted = only_if_wanted};

        previous = &mm;
        request.space =
            run_bpf_program(scanner->skeleton->progs.space_to_scan, &request, sizeof(request));
        if (request.space)
            *vector_append(&scanner->queue) = request;
    }
    rewind_scan(scanner);
}

static void leave_space(struct scanner *scanner)
{
    rewind_scan(scanner);
    scanner->queue.count--;
}

static bool has_waited_enough(const struct scanner *scanner)
{
    return scanner->stalled_at && scanner->waiting_time >= MOST_WAITING_TIME;
}

static void scan_one_slice(struct scanner *scanner)
{
    struct scan_request *request = &scanner->queue.items[scanner->queue.count - 1];
    struct trace_bpf__bss *shared = scanner->skeleton->bss;
    LIBBPF_OPTS(bpf_test_run_opts, run, .ctx_in = request, .ctx_size_in = sizeof(*request));
    uint64_t position = shared->scan_position, now = monotonic_time();

    request->is_forced = has_waited_enough(scanner);
    if (scanner->stalled_at)
        scanner->waiting_time += now - scanner->stalled_at;
    int error = bpf_prog_test_run_opts(bpf_program__fd(scanner->skeleton->progs.scan_slice), &run);

    scanner->stalled_at = shared->scan_position == position ? now : 0;
    if (error) {
        shared->loss_is_unconfined = true;
        __atomic_fetch_add(&shared->lost_events[LOSS_NO_ROOM], 1, __ATOMIC_RELEASE);
    }
    if (error || shared->scan_position == SCAN_DONE)
        leave_space(scanner);
}

/* Children forked meanwhile inherit the need for a scan, so the list is made again. */
static void take_next_step(struct scanner *scanner)
{
    if (!scanner->queue.count)
        queue_spaces(scanner, PAGES_PRESENT, false);
    if (scanner->queue.count) {
        scan_one_slice(scanner);
        scanner->drain(scanner->context);
        return;
    }
    uint64_t now = monotonic_time();

    mark_step(scanner, FULL_SCAN_ENDS);
    if (scanner->purpose != PASS_FOR_NEWCOMERS)
        scanner->rest_ends = now + REST_PER_REPAIR_TIME * (now - scanner->full_scan_began);
    scanner->full_scan_began = 0;
}

void scanner_note_loss(struct scanner *scanner, const struct confined_loss_event *confined,
                       uint32_t last_id)
{
    struct repair_plan *plan = &scanner->next_repair;

    scanner->last_loss = monotonic_time();
    if (!scanner->first_loss) {
        scanner->first_loss = scanner->last_loss;
        plan->younger_than = last_id;
    }
    if (!confined)
        plan->younger_than = 0;
    for (size_t i = 0; confined && i < confined->key_count; i++)
        if (confined->keys[i] < LOSS_KEYS_OF_A_KIND)
            plan->spaces[confined->keys[i] / 64] |= UINT64_C(1) << confined->keys[i] % 64;
}

static bool repair_is_due(const struct scanner *scanner, uint64_t now)
{
    return scanner->first_loss && now >= scanner->rest_ends &&
           now >= MIN(scanner->last_loss + QUIET_BEFORE_REPAIR,
                      scanner->first_loss + LONGEST_WAIT_FOR_QUIET);
}

static void start_what_is_due(struct scanner *scanner, uint64_t now)
{
    if (scanner->full_scan_began)
        return;
    if (repair_is_due(scanner, now))
        begin_full_scan(scanner, PASS_FOR_REPAIR);
    else if (scanner->arrivals_seen != scanner->skeleton->bss->arrivals)
        begin_full_scan(scanner, PASS_FOR_NEWCOMERS);
}

static bool rereads_all(const struct scanner *scanner)
{
    return scanner->coverage->plan.rereads || scanner->coverage->plan.rereads_for_samples;
}

static bool has_to_reread(const struct scanner *scanner)
{
    return rereads_all(scanner) || scanner->queue.count ||
           scanner->wishes_seen != scanner->skeleton->bss->wishes_for_rereading;
}

/* Keeps live views from showing for long what has since moved or gone unseen. */
static void reread(struct scanner *scanner, uint64_t started)
{
    if (!scanner->queue.count && started >= scanner->rereading_due) {
        scanner->rereading_time = 0;
        scanner->wishes_seen = scanner->skeleton->bss->wishes_for_rereading;
        queue_spaces(scanner, PAGES_FOUND, !rereads_all(scanner));
    }
    if (!scanner->queue.count)
        return;
    do {
        /* Unlike a first or last scan, this one can leave a restless process for next time. */
        if (has_waited_enough(scanner))
            leave_space(scanner);
        else
            scan_one_slice(scanner);
        scanner->drain(scanner->context);
    } while (scanner->queue.count && !scanner->stalled_at &&
             monotonic_time() - started < WORK_TIME);
    uint64_t now = monotonic_time();

    scanner->rereading_time += now - started;
    uint64_t rest =
        MAX(LEAST_REREADING_INTERVAL, REST_PER_REREADING_TIME * scanner->rereading_time);
    bool is_hasty = scanner->coverage->plan.rereads_for_samples && now < scanner->start_ends;

    scanner->rereading_due = now + (is_hasty ? rest / HASTE_AT_START : rest);
}

void scanner_work(struct scanner *scanner)
{
    uint64_t started = monotonic_time();

    start_what_is_due(scanner, started);
    while (scanner->full_scan_began && monotonic_time() - started < WORK_TIME)
        take_next_step(scanner);
    if (!scanner->full_scan_began && has_to_reread(scanner))
        reread(scanner, monotonic_time());
}

bool scanner_is_busy(const struct scanner *scanner)
{
    return scanner->full_scan_began;
}

bool scanner_has_plans(const struct scanner *scanner)
{
    return scanner->full_scan_began || scanner->first_loss || has_to_reread(scanner);
}

void scanner_finish(struct scanner *scanner)
{
    bool just_scanned = scanner->full_scan_began && scanner->purpose == PASS_AT_START;

    while (scanner->full_scan_began)
        take_next_step(scanner);
    start_what_is_due(scanner, UINT64_MAX);
    while (scanner->full_scan_began)
        take_next_step(scanner);
    /* Processes that are still running have had no last reading. */
    bool reads_all = scanner->coverage->set == HOOKS_TRACEPOINT || scanner->coverage->plan.rereads;

    if (reads_all && !just_scanned)
        scanner->queue.count = 0;
    if (!just_scanned && (reads_all || has_to_reread(scanner)))
        queue_spaces(scanner, PAGES_FOUND, !reads_all);
    while (scanner->queue.count) {
        scan_one_slice(scanner);
        scanner->drain(scanner->context);
    }
}

bool scanner_has_targets(struct scanner *scanner)
{
    uint64_t mm;

    if (bpf_map_get_next_key(bpf_map__fd(scanner->skeleton->maps.spaces), NULL, &mm) == 0)
        return true;
    /* In the middle of an exec, a task has no traced address space. */
    scanner->skeleton->bss->survivors = 0;
    visit_tasks(scanner, PASS_FOR_SURVIVORS);
    return scanner->skeleton->bss->survivors;
}
