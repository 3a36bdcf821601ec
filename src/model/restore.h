/* Reads a checkpoint, which is untrusted: a number that names nothing is taken for none. */
#ifndef NUMATRACE_MODEL_RESTORE_H
#define NUMATRACE_MODEL_RESTORE_H

#include "model/model.h"

/* For an EVENT_SAVED, and for any event within a checkpoint. False leaves it to the caller. */
bool restore_takes(struct model *model, const struct event *event);

/* Lets go of what only the checkpoint has held, if one is being read. */
void restore_end(struct model *model);

#endif
