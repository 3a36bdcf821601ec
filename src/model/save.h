/* Writes a checkpoint: events that bring a new model into the state of this one. */
#ifndef NUMATRACE_MODEL_SAVE_H
#define NUMATRACE_MODEL_SAVE_H

#include "model/model.h"

/* Whether no call is half told. A checkpoint leaves such a call to the cross-check. */
bool model_is_at_rest(const struct model *model);

/* The model must know its machine. Running totals are not saved, so they start anew. */
void model_save(const struct model *model, struct event_sink sink);

#endif
