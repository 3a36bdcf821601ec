/* Running one sequence, and shortening one that fails. */
#ifndef NUMATRACE_DIFFERENTIAL_RUN_H
#define NUMATRACE_DIFFERENTIAL_RUN_H

#include "world.h"

struct run {
    struct host *host;
    struct tally tally;
    FILE *page_log;
    bool verbose;
    /* After a failure: */
    size_t failed_at;
    char disagreement[512];
};

/* Whether this host has pages of the sequence's size. */
bool run_is_possible(const struct run *run, const struct sequence *sequence);

/* Returns whether engine, kernel and written answers agreed throughout. */
bool run_sequence(struct run *run, const struct sequence *sequence);

/* Removes operations from a sequence that has just failed, for as long as it still fails. */
void run_shrink(struct run *run, struct sequence *sequence);

#endif
