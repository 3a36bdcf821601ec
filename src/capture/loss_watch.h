/* Turns the hooks' counts and marks of what they lost into events, and into plans for a repair. */
#ifndef NUMATRACE_CAPTURE_LOSS_WATCH_H
#define NUMATRACE_CAPTURE_LOSS_WATCH_H

#include "capture/programs.h"
#include "capture/scanner.h"

/* Starts zeroed. */
struct loss_watch {
    uint64_t malformed_events; /* the caller counts these */
    uint64_t reported[LOSS_KIND_END];
    uint64_t reported_skips;
    uint32_t last_id_at_horizon;
    uint32_t last_id_at_round;
};

/* Call this before a round takes its time. */
void loss_watch_begin_round(struct loss_watch *watch, const struct programs *programs);

/* Gives the sequencer and the scanner what was lost since the round before. */
void loss_watch_end_round(struct loss_watch *watch, const struct programs *programs,
                          struct sequencer *sequencer, struct scanner *scanner);

#endif
