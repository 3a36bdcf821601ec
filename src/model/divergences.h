/* Disagreements between the engine and the kernel. */
#ifndef NUMATRACE_MODEL_DIVERGENCES_H
#define NUMATRACE_MODEL_DIVERGENCES_H

#include "model/spaces.h"

#define MAX_DIVERGENCE_NOTES 20

/* Counts a disagreement between the engine and the kernel, unless lost events can explain it. */
void model_diverged(struct model *model, const struct space *space, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Disagreements that only a cpuset change could explain, and none has come to. */
uint64_t model_open_divergences(const struct model *model);

#endif
