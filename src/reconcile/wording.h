/* Says in plain words what happened to some pages, who did it and what to change. */
#ifndef NUMATRACE_RECONCILE_WORDING_H
#define NUMATRACE_RECONCILE_WORDING_H

#include "reconcile/judge.h"
#include "reconcile/results.h"

/* Fills in the message, the fix, the policy, the actor and the call site. */
void word_finding(struct stored_finding *finding, const struct page_view *view,
                  const struct judgement *judgement, const struct origin *origin);

/* "cache[412]". The caller frees it. */
char *actor_text(const struct actor *actor);

#endif
