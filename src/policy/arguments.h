/*
 * The checks that several calls share. For the engine's own files. Those that return a bool
 * return whether the call goes on, and otherwise have recorded why not.
 */
#ifndef NUMATRACE_POLICY_ARGUMENTS_H
#define NUMATRACE_POLICY_ARGUMENTS_H

#include "policy/calls.h"

/* The mode and mask arguments of mbind() and set_mempolicy(). */
struct policy_request {
    int mode;
    int flags;
    const struct user_mask *mask;
    const struct nodemask *allowed;
};

/* The bits of the mask that count. */
struct nodemask argument_nodes(const struct machine *machine, const struct user_mask *mask);

/* The node that maxnode cut off by being one too small, or NO_NODE. */
int argument_truncated_node(const struct user_mask *mask, const struct nodemask *meaningful);

/* `name` is the argument's name in the manual page. */
bool argument_check_mask(const struct machine *machine, const struct user_mask *mask,
                         const char *name, struct call_outcome *outcome);

/* Explains why `asked` holds no node of `usable`. Always returns false. */
bool argument_refuse_nodes(const struct machine *machine, const struct user_mask *mask,
                           const struct nodemask *usable, const char *name,
                           struct call_outcome *outcome);

bool argument_check_move_all(const struct caller *caller, uint32_t flags,
                             struct call_outcome *outcome);

bool argument_check_alignment(const struct machine *machine, uint64_t start,
                              struct call_outcome *outcome);

/* Sets the outcome's range. An empty one ends the call with success. */
bool argument_check_range(const struct machine *machine, uint64_t start, uint64_t length,
                          struct call_outcome *outcome);

/* Decodes the arguments, notes what becomes of the mask's nodes, and checks each on its own. */
bool request_read(const struct machine *machine, const struct caller *caller, uint64_t mode,
                  const struct user_mask *mask, struct policy_request *request,
                  struct call_outcome *outcome);

/* Checks that mode and mask go together, and sets the outcome's policy. */
bool request_resolve(const struct machine *machine, const struct policy_request *request,
                     struct call_outcome *outcome);

#endif
