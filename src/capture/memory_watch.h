/* Reads the nodes' memory often enough to say why one was short, and passes on what has changed. */
#ifndef NUMATRACE_CAPTURE_MEMORY_WATCH_H
#define NUMATRACE_CAPTURE_MEMORY_WATCH_H

#include "event/decode.h"

/* A zeroed one has read nothing yet. */
struct memory_watch {
    struct node_memory_event *told;
    bool has_news;
    bool counts_spills;
    bool pages_have_moved; /* since the last reading; the caller sets it */
    uint64_t spills;
    uint64_t read_at;
    uint64_t busy_interval;
    uint64_t total_free; /* these two as of the last reading */
    uint64_t least_room;
};

enum memory_need {
    MEMORY_NEED_LITTLE, /* no traced page has come */
    MEMORY_NEED_FIGURES,
    MEMORY_NEED_SPILLS, /* pages have come whose allocation no hook saw */
    MEMORY_NEED_LAST,   /* it marks the end of the trace, so it is passed on in any case */
};

/* Takes a reading if one is due. */
void memory_watch_look(struct memory_watch *watch, const struct machine *machine,
                       enum memory_need need);

/* Passes on that reading, if it is news, as of `time`. */
void memory_watch_deliver(struct memory_watch *watch, uint64_t time, struct event_sink sink);

void memory_watch_free(struct memory_watch *watch);

#endif
