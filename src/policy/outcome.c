#include "policy/outcome.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const char *outcome_node_noun(const struct nodemask *mask)
{
    return nodemask_count(mask) == 1 ? "node" : "nodes";
}

void outcome_begin(struct call_outcome *outcome)
{
    *outcome = (struct call_outcome){.policy = POLICY_DEFAULT, .truncated_node = NO_NODE};
}

void outcome_refuse(struct call_outcome *outcome, int error, enum refusal refusal,
                    const char *format, ...)
{
    va_list arguments;

    outcome->error = error;
    outcome->refusal = refusal;
    va_start(arguments, format);
    vsnprintf(outcome->reason, sizeof(outcome->reason), format, arguments);
    va_end(arguments);
}

bool outcome_advise(struct call_outcome *outcome, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(outcome->remedy, sizeof(outcome->remedy), format, arguments);
    va_end(arguments);
    return false;
}

void outcome_may_fail(struct call_outcome *outcome, int error, const char *reason,
                      const char *remedy)
{
    outcome->possible_error = error;
    if (outcome->error)
        return;
    memccpy(outcome->reason, reason, '\0', sizeof(outcome->reason) - 1);
    memccpy(outcome->remedy, remedy, '\0', sizeof(outcome->remedy) - 1);
}
