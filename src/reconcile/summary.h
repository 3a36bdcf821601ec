/* The parts of a report that concern the whole trace, and the order of its lists. */
#ifndef NUMATRACE_RECONCILE_SUMMARY_H
#define NUMATRACE_RECONCILE_SUMMARY_H

#include "model/model.h"
#include "reconcile/report.h"

/* Comes last, once the results and the rules are in the report. */
void summarize(const struct model *model, struct report *report);

#endif
