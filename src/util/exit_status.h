/* The statuses that numatrace can end with. */
#ifndef NUMATRACE_UTIL_EXIT_STATUS_H
#define NUMATRACE_UTIL_EXIT_STATUS_H

enum exit_status {
    STATUS_OK = 0,
    STATUS_FINDING = 1,
    STATUS_ERROR = 2,
    STATUS_INCOMPLETE = 3,
    /* As in shells. */
    STATUS_CANNOT_EXECUTE = 126,
    STATUS_NOT_FOUND = 127,
    STATUS_SIGNAL_BASE = 128,
};

#endif
