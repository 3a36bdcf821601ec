/* Carries out a hook plan: says which programs to load, and attaches them. */
#ifndef NUMATRACE_CAPTURE_LINKS_H
#define NUMATRACE_CAPTURE_LINKS_H

#include <bpf/libbpf.h>

#include "capture/bpf_trials.h"
#include "capture/hooks.h"
#include "util/vector.h"

typedef VECTOR(int) link_list;

struct links {
    link_list on_tracepoints;
    link_list on_functions;
};

/* Before the object is loaded. The table is valid for as long as the object is. */
struct hook_table links_read_table(struct bpf_object *object);
void links_select_programs(struct bpf_object *object, const struct hook_plan *plan,
                           enum kprobe_method method);

/* The program that does a point's work, or NULL. */
struct bpf_program *links_program_at(const struct bpf_object *object, const struct hook_plan *plan,
                                     enum hook_point point);

/* Returns 0 or an errno. */
int links_attach(struct links *links, struct bpf_object *object, const struct hook_plan *plan,
                 enum kprobe_method method);
/* With `in_background`, they may stay for some seconds; see detach.h. */
void links_close(struct links *links, bool in_background);

#endif
