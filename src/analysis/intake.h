/* The way into an analysis: holds events until their readers are ready, and screens them. */
#ifndef NUMATRACE_ANALYSIS_INTAKE_H
#define NUMATRACE_ANALYSIS_INTAKE_H

#include "analysis/analysis.h"

struct intake {
    struct analysis *analysis;
    struct event_sink reader; /* gets each event ahead of the analysis; may be zeroed */
    bool is_open;
    VECTOR(struct event *) held;
};

struct event_sink intake_sink(struct intake *intake);

/* Passes on the events that are held, and later ones as they come. */
void intake_open(struct intake *intake);

void intake_drop_held(struct intake *intake);

#endif
