/* All that `numatrace doctor` shows: the nodes, and the diagnosis. */
#ifndef NUMATRACE_DOCTOR_EXAMINATION_H
#define NUMATRACE_DOCTOR_EXAMINATION_H

#include "doctor/diagnosis.h"
#include "host/topology.h"

struct node_facts {
    int node;
    char *cpus;
    uint64_t bytes;
    uint64_t free_bytes;
};

struct examination {
    struct topology topology;
    VECTOR(struct node_facts) nodes;
    struct diagnosis diagnosis;
};

/* It must be zeroed. */
void examine(struct examination *examination);
void examination_free(struct examination *examination);

#endif
