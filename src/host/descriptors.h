/* The descriptors that numatrace inherits. */
#ifndef NUMATRACE_HOST_DESCRIPTORS_H
#define NUMATRACE_HOST_DESCRIPTORS_H

/* Keeps later files off the numbers of closed standard streams, which a command finds closed. */
void descriptors_reserve_standard(void);

/* Lets go of all but standard error, so that a pipe ends when the command closes it. */
void descriptors_release_inherited(void);

#endif
