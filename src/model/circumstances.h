/* Where and when the trace was made, and of what. */
#ifndef NUMATRACE_MODEL_CIRCUMSTANCES_H
#define NUMATRACE_MODEL_CIRCUMSTANCES_H

#include "event/decode.h"

struct known_target {
    uint8_t index;
    enum target_kind kind;
    enum target_state state;
    bool has_run;
    char *text;
};

/* A zeroed one knows nothing, as with a recording older than version 4. */
struct circumstances {
    struct host_event *host;
    wall_clock clock;
    VECTOR(struct known_target) targets;
};

void circumstances_note_host(struct circumstances *circumstances, const struct host_event *event,
                             uint64_t trace_began);
void circumstances_note_target(struct circumstances *circumstances,
                               const struct target_event *event);

struct short_text circumstances_time_text(const struct circumstances *circumstances, uint64_t time);

struct circumstances circumstances_copy(const struct circumstances *circumstances);
void circumstances_free(struct circumstances *circumstances);

#endif
