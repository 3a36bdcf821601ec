/* The facts that a trace can do without. */
#ifndef NUMATRACE_EVENT_FACTS_H
#define NUMATRACE_EVENT_FACTS_H

#include "event.h"

/* Without one of these, pages come, move or go unseen, and page tables must be read again. */
#define FACTS_OF_PAGES (FACT_SHMEM_POLICY - 1)

/* Completes "not seen: ". */
const char *fact_description(enum fact fact);

#endif
