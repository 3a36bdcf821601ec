/* Filling in a call's outcome. For the engine's own files. */
#ifndef NUMATRACE_POLICY_OUTCOME_H
#define NUMATRACE_POLICY_OUTCOME_H

#include "policy/calls.h"

/* A node list short enough for a reason, valid until the end of the enclosing block. */
#define BRIEF_LIST(mask) nodemask_format(mask, (char[40]){0}, 40)

/* "node" or "nodes", to go before BRIEF_LIST(mask). */
const char *outcome_node_noun(const struct nodemask *mask);

/* Makes `outcome` a success that changes nothing. */
void outcome_begin(struct call_outcome *outcome);

/* Records the failed check and its reason. Follow it with outcome_advise(). */
void outcome_refuse(struct call_outcome *outcome, int error, enum refusal refusal,
                    const char *format, ...) __attribute__((format(printf, 4, 5)));

/* Records the remedy and returns false, so that a check can end in `return outcome_advise()`. */
bool outcome_advise(struct call_outcome *outcome, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Records an error that the call may give although its arguments are in order. */
void outcome_may_fail(struct call_outcome *outcome, int error, const char *reason,
                      const char *remedy);

#endif
