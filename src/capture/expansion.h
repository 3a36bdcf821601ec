/* Turns the short forms of bpf/brief.h into the events that they stand for. */
#ifndef NUMATRACE_CAPTURE_EXPANSION_H
#define NUMATRACE_CAPTURE_EXPANSION_H

#include "event/decode.h"

/* Only the first word of each mask is ever written, so it must start zeroed. */
struct expansion {
    struct mapping_event mapping;
    struct call_event call;
};

/* Returns false, having done nothing, if the event is no short form. */
bool expand(struct expansion *room, const struct event *event, unsigned page_shift,
            struct event_sink sink);

#endif
