/* The kinds of loss, in words. */
#ifndef NUMATRACE_EVENT_LOSSES_H
#define NUMATRACE_EVENT_LOSSES_H

#include "event.h"

/* As JSON and metrics spell it. */
const char *loss_name(enum loss_kind kind);

/* Follows "lost": " because ...", or nothing if that is not known. */
const char *loss_reason(enum loss_kind kind);
const char *loss_remedy(enum loss_kind kind);

#endif
