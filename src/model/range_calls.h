/* mbind() and set_mempolicy_home_node(): the calls that change the policy of a range. */
#ifndef NUMATRACE_MODEL_RANGE_CALLS_H
#define NUMATRACE_MODEL_RANGE_CALLS_H

#include "model/call.h"

void call_mbind(struct call *call);
void call_home_node(struct call *call);

#endif
