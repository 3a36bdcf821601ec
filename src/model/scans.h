/* What lost events do to the model, and how scans make it whole again. */
#ifndef NUMATRACE_MODEL_SCANS_H
#define NUMATRACE_MODEL_SCANS_H

#include "model/model.h"

void scans_apply_loss(struct model *model, const struct loss_event *event);
void scans_apply_step(struct model *model, const struct scan_event *event);

#endif
