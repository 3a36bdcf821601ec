/* Whether numatrace can work here, and how well. */
#ifndef NUMATRACE_DOCTOR_TRACING_H
#define NUMATRACE_DOCTOR_TRACING_H

#include "doctor/diagnosis.h"

/* Really loads and attaches the BPF programs, for no process. */
void diagnose_tracing(struct diagnosis *diagnosis);

#endif
