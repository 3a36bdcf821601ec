/* What `numatrace explain` is asked, as it was typed and as the engine needs it. */
#ifndef NUMATRACE_EXPLAIN_QUESTION_H
#define NUMATRACE_EXPLAIN_QUESTION_H

#include "explain/machine.h"
#include "policy/calls.h"

enum explain_memory {
    EXPLAIN_ANONYMOUS,
    EXPLAIN_THP,
    EXPLAIN_HUGETLB,
    EXPLAIN_SHMEM,
    EXPLAIN_FILE,
};

extern const char *const explain_memory_names[EXPLAIN_FILE + 1];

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

/* Node lists stay text here: what "all" means depends on options that may come later. */
struct explain_options {
    bool has_mode;
    const char *nodes;
    const char *resident;
    const char *cpuset;
    const char *later_cpuset;
    const char *cpu_nodes;
    int cpu; /* -1 if not given */
    const char *topology;
    const char *kernel;
    const char *weights;
    const char *json_path;
    bool has_maxnode;
    struct explain_question question; /* those parts that need no machine */
};

/* Loads the machine that the options name, and completes their question. Free it in either case. */
int explain_question_prepare(struct explain_options *options, struct explain_machine *machine,
                             struct failure *failure);

#endif
