/* Reading events: their sizes, and their members in the engine's types. */
#ifndef NUMATRACE_EVENT_DECODE_H
#define NUMATRACE_EVENT_DECODE_H

#include "event.h"
#include "policy/policy.h"
#include "util/wall_clock.h"

/* Receives events in the order in which they happened. The event is only lent. */
struct event_sink {
    void (*take)(void *context, const struct event *event);
    void *context;
};

/* Whether the type is known and every count, enum and range in the event is safe to act on. */
bool event_is_valid(const struct event *event);

struct nodemask event_mask(const struct wire_mask *mask);
struct policy event_policy(const struct kernel_dialect *dialect, const struct wire_policy *wire);
struct policy event_mapping_policy(const struct kernel_dialect *dialect,
                                   const struct mapping_event *event);
/* One of the queries, without the thread's policy and cpuset. */
void event_query(const struct queries_event *event, uint64_t address, struct call_event *call);

enum loss_kind event_loss_kind(const struct loss_event *event);
/* NULL if it may have touched anything. */
const struct confined_loss_event *event_confined_loss(const struct loss_event *event);

enum host_text {
    HOST_NAME,
    HOST_KERNEL,
    HOST_COMMAND,
};

/* Untrusted bytes within the event. */
const char *event_host_text(const struct host_event *event, enum host_text which);
/* For a trace whose times count from `origin`. */
struct clock_setting event_clock_setting(const struct host_event *event, uint64_t origin);

/* The call sites that an event of any type names; 0 is none. */
struct event_sites {
    uint32_t numbers[2];
};
struct event_sites event_sites_of(const struct event *event);

/* How many pages an event of any type puts into the model, at most. */
uint64_t event_page_count(const struct event *event);

struct kernel_dialect event_dialect(const struct machine_event *event);
/* `machine->distances` points into the event. */
void event_machine(const struct machine_event *event, struct machine *machine);

/* The path from the root down, as untrusted bytes. The caller frees it. */
char *event_object_path(const struct object_event *event);
char *event_cgroup_path(const struct cgroup_event *event);

static inline bool object_key_is_set(const struct object_key *key)
{
    return key->inode || key->device;
}

const char *hook_set_name(enum hook_set hooks);
const char *policy_call_name(enum policy_call call);
const char *move_reason_name(enum move_reason reason);

#endif
