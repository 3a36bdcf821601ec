/* Says in plain words how a rule was broken, and how it fared. */
#ifndef NUMATRACE_RECONCILE_RULE_WORDING_H
#define NUMATRACE_RECONCILE_RULE_WORDING_H

#include "reconcile/judge.h"
#include "reconcile/results.h"

/* As word_finding(), for CAUSE_RULE. */
void word_breach(struct stored_finding *finding, const struct page_view *view,
                 const struct judgement *judgement, const struct origin *origin);

struct stored_finding word_uneven_spread(const struct model *model, const struct space *space,
                                         const struct rule *rule, const struct node_bytes *inside,
                                         const struct node_bytes *surplus);

/* Fills in the name, the nodes and the remark. */
void word_rule(struct report_rule *shown, const struct rule *rule, const struct machine *machine);

#endif
