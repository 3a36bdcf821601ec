/* What rules would meet on this machine. They may be for another, so none of it is a warning. */
#ifndef NUMATRACE_RULES_LOCAL_REMARKS_H
#define NUMATRACE_RULES_LOCAL_REMARKS_H

#include "rules/rule.h"

void remark_on_absent_nodes(struct rules *rules, const struct machine *machine);

/* An executable that is named through a symbolic link never matches. */
void remark_on_links(struct rules *rules);

#endif
