/* Made-up reports of a trace that has run for 40 days. */
#ifndef NUMATRACE_TESTS_LONG_TRACE_H
#define NUMATRACE_TESTS_LONG_TRACE_H

#include "reconcile/report.h"

/* Returns false, and leaves `report` alone, if `shape` is none of these. */
bool sample_long_trace(struct report *report, const char *shape);

#endif
