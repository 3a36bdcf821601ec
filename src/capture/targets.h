/* Puts the user's targets in the BPF programs' terms, and tells which have a process. */
#ifndef NUMATRACE_CAPTURE_TARGETS_H
#define NUMATRACE_CAPTURE_TARGETS_H

#include <bpf/libbpf.h>

#include "control.h"
#include "event/decode.h"
#include "host/scope.h"

void targets_fill_settings(const struct scope *scope, struct settings *settings);

/* For the map `targets`: the first before it is made, the second after. Returns an errno. */
uint32_t targets_key_count(const struct scope *scope);
int targets_fill_map(const struct scope *scope, const struct bpf_map *map);

/* In a set, each target has the bit of its place in the scope. All but `scope` start zeroed. */
struct target_watch {
    const struct scope *scope;
    uint64_t running;
    uint64_t absent;
    bool has_told;
};

/* Fails if a target that cannot be waited for is not among those running at the start. */
int targets_require(const struct scope *scope, uint64_t running, struct failure *failure);

/* Tells of each target whose state has changed. */
void target_watch_update(struct target_watch *watch, uint64_t running, uint64_t time,
                         struct event_sink sink);

#endif
