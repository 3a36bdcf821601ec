/* A report in one line, which opens with the gravest thing that happened. */
#ifndef NUMATRACE_OUTPUT_HEADLINE_H
#define NUMATRACE_OUTPUT_HEADLINE_H

#include "output/phrases.h"

struct headline {
    enum verdict mood; /* for its colour */
    struct phrase lead;
    struct phrase rest; /* "; 2 notices", or nothing */
};

/* Of an ongoing report, give it the excerpt of the present. */
struct headline headline_of(const struct report *report);

#endif
