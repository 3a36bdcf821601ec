#include "host/terminal.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool terminal_takes_escapes(int fd)
{
    const char *kind = getenv("TERM");

    return kind && *kind && strcmp(kind, "dumb") != 0 && isatty(fd);
}

bool terminal_wants_colour(int fd)
{
    const char *unwanted = getenv("NO_COLOR");

    return !(unwanted && *unwanted) && terminal_takes_escapes(fd);
}
