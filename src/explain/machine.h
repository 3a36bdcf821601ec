/* The machine that `numatrace explain` answers for: this one, or one that the user describes. */
#ifndef NUMATRACE_EXPLAIN_MACHINE_H
#define NUMATRACE_EXPLAIN_MACHINE_H

#include "host/topology.h"
#include "util/vector.h"

struct explain_machine {
    struct topology topology;
    bool is_this_one;
    VECTOR(int) cpu_nodes; /* by CPU, for another machine; NO_NODE for an absent one */
};

/* `description` is NULL for this machine, a number of nodes, or a file from `numactl -H`. */
int explain_machine_load(struct explain_machine *machine, const char *description,
                         struct failure *failure);
void explain_machine_free(struct explain_machine *machine);

/* These give -1 and a failure that says only what is wanted. */
int explain_machine_set_kernel(struct explain_machine *machine, const char *version,
                               struct failure *failure);
int explain_machine_set_weights(struct explain_machine *machine, const char *weights,
                                struct failure *failure);

int explain_machine_node_of_cpu(const struct explain_machine *machine, int cpu);

/* The nodes that a program started here may use; on another machine, all that have memory. */
struct nodemask explain_machine_cpuset(const struct explain_machine *machine);

#endif
