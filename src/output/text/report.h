/* The report for people: conclusion first, and of bounded length. */
#ifndef NUMATRACE_OUTPUT_TEXT_REPORT_H
#define NUMATRACE_OUTPUT_TEXT_REPORT_H

#include <stdio.h>

#include "reconcile/report.h"

void text_report_write(const struct report *report, FILE *out);

#endif
