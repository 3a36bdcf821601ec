/* The head of top's screen: the conclusion, and a bar for each node. */
#ifndef NUMATRACE_TOP_SUMMARY_H
#define NUMATRACE_TOP_SUMMARY_H

#include "top/view.h"

/* Returns the number of lines that it took. */
int top_summary_draw(const struct top_view *view);

#endif
