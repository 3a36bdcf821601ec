/* Making the events that come from the collector rather than from BPF. */
#ifndef NUMATRACE_EVENT_ENCODE_H
#define NUMATRACE_EVENT_ENCODE_H

#include "event.h"
#include "policy/policy.h"

struct wire_mask wire_mask_of(const struct nodemask *nodes);
struct wire_policy wire_policy_of(const struct policy *policy);

/* The caller frees it. */
struct machine_event *machine_event_new(const struct machine *machine, enum hook_set hooks,
                                        uint64_t time);

#endif
