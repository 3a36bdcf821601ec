/* A policy call's arguments, as they would be written in C. */
#ifndef NUMATRACE_EVENT_CALL_TEXT_H
#define NUMATRACE_EVENT_CALL_TEXT_H

#include "event.h"

/* For instance "0x7f3a40000000, 4194304, MPOL_BIND, {2}, 64, MPOL_MF_MOVE". The caller frees it. */
char *call_arguments_text(const struct call_event *call);

#endif
