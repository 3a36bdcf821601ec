/* Making the events that come from the collector rather than from BPF. */
#ifndef NUMATRACE_EVENT_ENCODE_H
#define NUMATRACE_EVENT_ENCODE_H

#include "event.h"
#include "policy/policy.h"

struct wire_mask wire_mask_of(const struct nodemask *nodes);
struct wire_policy wire_policy_of(const struct policy *policy);

struct target_event target_event_of(size_t index, enum target_kind kind, const char *text,
                                    enum target_state state, uint64_t time);

/*
 * Writes a path as an event's `names` hold it: from the leaf up, as many components as fit. `names`
 * starts zeroed. Returns their length.
 */
size_t wire_names_of(const char *path, char names[WIRE_PATH_SIZE]);

/* The caller frees it. */
struct machine_event *machine_event_new(const struct machine *machine, enum hook_set hooks,
                                        uint64_t time);

#endif
