/* Reads a recording, which is untrusted. */
#ifndef NUMATRACE_RECORD_REPLAY_H
#define NUMATRACE_RECORD_REPLAY_H

#include <stdio.h>

#include "event/decode.h"
#include "symbols/call_site.h"
#include "util/failure.h"

enum replay_end {
    REPLAY_WHOLE,
    REPLAY_CUT_SHORT, /* as after kill -9 or on a full disk */
    REPLAY_DAMAGED,
};

/* Notes have the context of the events. */
struct replay_sink {
    struct event_sink events;
    void (*note)(void *context, const char *text, bool leaves_doubt);
    void *note_context;
};

struct replay;

/* Fails unless the recording has a sound beginning. `in` and `name` must outlive the result. */
struct replay *replay_open(FILE *in, const char *name, struct failure *failure);

/* Valid until replay_close(). */
struct site_source replay_sites(struct replay *replay);

/*
 * Delivers all that precedes the first flaw, and then a note about the flaw. Every event is valid.
 * The failure is set for REPLAY_DAMAGED.
 */
enum replay_end replay_run(struct replay *replay, struct replay_sink sink, struct failure *failure);

/* Accepts NULL. */
void replay_close(struct replay *replay);

#endif
