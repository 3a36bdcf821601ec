/* Loads the BPF programs and delivers their events in order. */
#ifndef NUMATRACE_CAPTURE_CAPTURE_H
#define NUMATRACE_CAPTURE_CAPTURE_H

#include <sys/types.h>

#include "event/decode.h"
#include "symbols/call_site.h"
#include "util/failure.h"

/* The longest that a caller should wait between two calls of capture_drain(). */
#define CAPTURE_POLL_MS 50

struct capture_options {
    enum hook_set hooks;
    size_t ring_size; /* bytes, rounded up to a power of two; 0 for the default */
};

struct capture;

/* Probes, loads and attaches. Nothing is traced yet. Every descriptor is close-on-exec. */
struct capture *capture_open(const struct capture_options *options, struct event_sink sink,
                             struct failure *failure);

/* Traces a waiting child from its next exec on, with all its descendants. */
int capture_follow(struct capture *capture, pid_t child, struct failure *failure);

/* Becomes readable when the ring wants draining early. */
int capture_fd(const struct capture *capture);

void capture_drain(struct capture *capture);

/* Delivers all that is left. Detaching can take seconds, so it waits for capture_close(). */
void capture_finish(struct capture *capture);

/* Valid until capture_close(). */
struct site_source capture_sites(struct capture *capture);

void capture_close(struct capture *capture);

#endif
