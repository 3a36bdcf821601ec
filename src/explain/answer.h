/* Puts the question of `numatrace explain` to the engine. */
#ifndef NUMATRACE_EXPLAIN_ANSWER_H
#define NUMATRACE_EXPLAIN_ANSWER_H

#include "explain/question.h"

/* With more start nodes than this, the rest are only counted. */
#define EXPLAIN_MAX_ROUTES 32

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

void explain_answer_build(const struct machine *machine, const struct explain_question *question,
                          struct explain_answer *answer);
void explain_answer_free(struct explain_answer *answer);

#endif
