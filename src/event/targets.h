/* Targets and their states, in words. */
#ifndef NUMATRACE_EVENT_TARGETS_H
#define NUMATRACE_EVENT_TARGETS_H

#include "event.h"

/* As JSON and metrics spell them. */
const char *target_kind_name(enum target_kind kind);
const char *target_state_name(enum target_state state);

/* "cgroup /db.service does not exist". The caller frees these. */
char *target_state_text(enum target_kind kind, const char *text, enum target_state state);
char *target_event_text(const struct target_event *event);

#endif
