/* Rules that can hold no page, because earlier ones take all that they match. */
#ifndef NUMATRACE_RULES_SHADOWS_H
#define NUMATRACE_RULES_SHADOWS_H

#include "rules/rule.h"

/* Warns only where that is certain, and so misses some. */
void warn_of_shadows(struct rules *rules);

#endif
