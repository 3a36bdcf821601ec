/* What each node's memory holds, and whether allocations miss their nodes. Needs no privilege. */
#ifndef NUMATRACE_HOST_NODE_MEMORY_H
#define NUMATRACE_HOST_NODE_MEMORY_H

#include "event.h"
#include "policy/policy.h"

/* All zeros but the node, if it cannot be read. */
struct node_memory node_memory_read(int node);

/* Of every node that has memory, dated now. The caller frees it. */
struct node_memory_event *node_memory_read_all(const struct machine *machine);

/* Of the whole machine, and far cheaper. 0 if it cannot be read. */
uint64_t node_memory_total_free(void);

/* Allocations so far that got another node than they asked for. False if they are not counted. */
bool node_memory_count_spills(uint64_t *spills);

#endif
