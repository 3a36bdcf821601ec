/* The report for programs. docs/report.md lists its fields. */
#ifndef NUMATRACE_OUTPUT_JSON_REPORT_H
#define NUMATRACE_OUTPUT_JSON_REPORT_H

#include <stdio.h>

#include "reconcile/report.h"

void json_report_write(const struct report *report, FILE *out);

#endif
