/* What a descriptor's reader can be shown beyond plain text. */
#ifndef NUMATRACE_HOST_TERMINAL_H
#define NUMATRACE_HOST_TERMINAL_H

#include <stdbool.h>

bool terminal_takes_escapes(int fd);
bool terminal_wants_colour(int fd);

#endif
