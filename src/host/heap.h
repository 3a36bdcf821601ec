/* How this process's own memory is kept. */
#ifndef NUMATRACE_HOST_HEAP_H
#define NUMATRACE_HOST_HEAP_H

/* For a trace that may last months. Children inherit a part of it, so it is not for `run`. */
void heap_keep_lean(void);

#endif
