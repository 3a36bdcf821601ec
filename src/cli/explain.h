/* What the files of `numatrace explain` share: the question, the machine and the answer. */
#ifndef NUMATRACE_CLI_EXPLAIN_H
#define NUMATRACE_CLI_EXPLAIN_H

#include <stdio.h>

#include "capture/topology.h"
#include "policy/calls.h"
#include "util/vector.h"

/* With more start nodes than this, the rest are only counted. */
#define EXPLAIN_MAX_ROUTES 32

enum explain_memory {
    EXPLAIN_ANONYMOUS,
    EXPLAIN_THP,
    EXPLAIN_HUGETLB,
    EXPLAIN_SHMEM,
    EXPLAIN_FILE,
};

struct explain_machine {
    struct topology topology;
    bool is_this_one;
    VECTOR(int) cpu_nodes; /* by CPU, for another machine; NO_NODE for an absent one */
};

struct explain_question {
    uint64_t mode;
    struct nodemask nodes;
    uint64_t maxnode;
    bool for_range; /* mbind() rather than set_mempolicy() */
    uint64_t flags;
    struct nodemask resident;
    int home_node;
    bool cap_sys_nice;
    struct nodemask cpuset;
    struct nodemask later_cpuset; /* empty if it does not change */
    struct nodemask cpu_nodes;
    enum explain_memory memory;
};

struct explain_call {
    char *text;
    struct call_outcome outcome;
};

/* The nodes that one kind of allocation tries. */
struct explain_route {
    int cpu_node;    /* NO_NODE if the CPU makes no difference */
    int turn_node;   /* an interleave's node, else NO_NODE */
    unsigned weight; /* of the `round` pages after which an interleave repeats */
    int count;
    int order[MAX_NODES];
};

struct explain_answer {
    VECTOR(struct explain_call) calls;
    bool installed;
    struct policy policy;    /* after every call and the change of cpuset */
    struct policy governing; /* what this kind of memory obeys */
    struct nodemask cut_off;
    struct nodemask legal;
    unsigned round;
    VECTOR(struct explain_route) routes;
    int more_routes;
    VECTOR(char *) notes;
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

void explain_answer_build(const struct machine *machine, const struct explain_question *question,
                          struct explain_answer *answer);
void explain_answer_free(struct explain_answer *answer);

extern const char *const explain_memory_names[EXPLAIN_FILE + 1];

void explain_print_text(const struct machine *machine, const struct explain_question *question,
                        const struct explain_answer *answer, FILE *out);
void explain_print_json(const struct machine *machine, const struct explain_question *question,
                        const struct explain_answer *answer, FILE *out);

#endif
