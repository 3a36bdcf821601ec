/* Which machine this is, what its clock says, and how numatrace was started. */
#ifndef NUMATRACE_HOST_IDENTITY_H
#define NUMATRACE_HOST_IDENTITY_H

#include <stdbool.h>
#include <stdint.h>

#include "event.h"

/* Call this before the options are parsed, which changes their order. */
void identity_set_command(int argc, char **argv);

/* For a time of the monotonic clock. The caller frees it. */
struct host_event *identity_event_new(uint64_t time);

/* Whether the clock has been set, or has changed its zone, since the event. */
bool identity_clock_has_changed(const struct host_event *event);

#endif
