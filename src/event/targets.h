/* Targets and their states, in words. */
#ifndef NUMATRACE_EVENT_TARGETS_H
#define NUMATRACE_EVENT_TARGETS_H

#include <stdbool.h>
#include <stdint.h>

#include "event.h"

/* What has been told of each target. In a zeroed one all run, so that is no news at the start. */
struct target_news {
    uint8_t states[MOST_TARGETS];
};

/* Whether the event tells anything new. */
bool target_news_take(struct target_news *news, const struct target_event *event);

/* As JSON and metrics spell them. */
const char *target_kind_name(enum target_kind kind);
const char *target_state_name(enum target_state state);

/* "cgroup /db.service does not exist". The caller frees these. */
char *target_state_text(enum target_kind kind, const char *text, enum target_state state);
char *target_event_text(const struct target_event *event);

/* The path, name or pids as they were given. The caller frees it. */
char *target_event_name(const struct target_event *event);

#endif
