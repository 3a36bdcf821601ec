/* Loads the BPF programs and delivers their events in order. */
#ifndef NUMATRACE_CAPTURE_CAPTURE_H
#define NUMATRACE_CAPTURE_CAPTURE_H

#include <sys/types.h>

#include "capture/coverage.h"
#include "capture/sampler.h"
#include "event/decode.h"
#include "host/scope.h"
#include "symbols/call_site.h"
#include "util/failure.h"

/* The longest that a caller should wait between two calls of capture_drain(). */
#define CAPTURE_POLL_MS 50

struct capture_options {
    struct scope scope;
    enum hook_set hooks;
    size_t ring_size; /* bytes, rounded up to a power of two; 0 for the default */
    struct sampling_options sampling;
};

struct capture;

/*
 * Probes, loads and attaches; what already runs in the scope is scanned by the drains that follow.
 * Tracing needs no capability afterwards. Every descriptor is close-on-exec. `options` must last.
 */
struct capture *capture_open(const struct capture_options *options, struct event_sink sink,
                             struct failure *failure);

/* Traces a waiting child from its next exec on, with all its descendants. */
int capture_follow(struct capture *capture, pid_t child, struct failure *failure);

const struct coverage *capture_coverage(const struct capture *capture);
const struct sampling_event *capture_sampling(const struct capture *capture);

/* Becomes readable when the ring wants draining early. */
int capture_fd(const struct capture *capture);

/* Delivers events, and does a few milliseconds of scanning if any is due. */
void capture_drain(struct capture *capture);

/*
 * How many milliseconds the next capture_drain() may wait, if only samples and pages are coming;
 * else 0. Any other event then wakes capture_fd().
 */
int capture_rest(struct capture *capture);

/* While this holds, capture_drain() wants to be called again without waiting. */
bool capture_is_scanning(const struct capture *capture);

/* Serial numbers of tasks and address spaces are about to repeat, so the trace must end. */
bool capture_is_worn_out(const struct capture *capture);

/* Whether any traced process is left. */
bool capture_has_targets(const struct capture *capture);

/* Time that the BPF programs have run, where kernel.bpf_stats_enabled is set; else 0. */
uint64_t capture_kernel_nanoseconds(const struct capture *capture);

/* Ends any scan and delivers all that is left. Detaching can take seconds, so it waits for
 * capture_close(). */
void capture_finish(struct capture *capture);

/* Valid until capture_close(). */
struct site_source capture_sites(struct capture *capture);

void capture_close(struct capture *capture);

#endif
