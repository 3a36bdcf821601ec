/*
 * The kernel waits for a grace period at each function that loses its last hook, which comes to
 * seconds. A process of its own does that waiting, so that numatrace can end at once.
 */
#ifndef NUMATRACE_CAPTURE_DETACH_H
#define NUMATRACE_CAPTURE_DETACH_H

#include <stddef.h>

/* Closes the links here. It waits only if the user asks for that, or no process can be made. */
void detach_in_background(const int *links, size_t count);

/*
 * Has such processes pause until the result, a descriptor or -1, is closed. Attaching need then not
 * wait for them, and they soon finish, as their hooks are no longer the last.
 */
int detach_pause_others(void);

#endif
