/* What `doctor` finds out about this machine. */
#ifndef NUMATRACE_DOCTOR_DIAGNOSIS_H
#define NUMATRACE_DOCTOR_DIAGNOSIS_H

#include "capture/capture.h"
#include "util/vector.h"

enum health {
    HEALTH_OK,
    HEALTH_NOTE,    /* it limits numatrace, or affects placement */
    HEALTH_PROBLEM, /* tracing does not work */
};

struct observation {
    const char *name;
    enum health health;
    char *value;
    char *remedy; /* NULL if all is well */
};

struct diagnosis {
    VECTOR(struct observation) observations;
    enum hook_set hooks; /* HOOKS_NONE if tracing does not work */
    /* The trial, left open because detaching is slow; may be NULL. */
    struct capture *capture;
};

void observe(struct diagnosis *diagnosis, const char *name, enum health health, const char *remedy,
             const char *value_format, ...) __attribute__((format(printf, 5, 6)));

void diagnosis_free(struct diagnosis *diagnosis);

#endif
