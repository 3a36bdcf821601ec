/* The settings that make the kernel place or move pages by itself. */
#ifndef NUMATRACE_DOCTOR_PLACEMENT_H
#define NUMATRACE_DOCTOR_PLACEMENT_H

#include "doctor/diagnosis.h"

void diagnose_placement(struct diagnosis *diagnosis, const struct machine *machine);

#endif
