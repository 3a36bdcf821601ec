/* The report as one page of bounded size, which has no script and makes no request. */
#ifndef NUMATRACE_OUTPUT_HTML_REPORT_H
#define NUMATRACE_OUTPUT_HTML_REPORT_H

#include <stdio.h>

#include "reconcile/report.h"

void html_report_write(const struct report *report, FILE *out);

#endif
