/* The way into the model: it is made empty, and takes events one by one. */
#ifndef NUMATRACE_MODEL_APPLY_H
#define NUMATRACE_MODEL_APPLY_H

#include "model/model.h"

struct model *model_new(struct model_observer observer);
void model_free(struct model *model);

/* The event must be valid. All but the machine's are ignored until that has come. */
void model_apply(struct model *model, const struct event *event);

#endif
