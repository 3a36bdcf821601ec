/* Capabilities: which this process has, and giving up those that it no longer needs. */
#ifndef NUMATRACE_HOST_PRIVILEGE_H
#define NUMATRACE_HOST_PRIVILEGE_H

#include <stdbool.h>
#include <sys/capability.h>

#include "util/failure.h"

enum privilege_need {
    NEED_CALL_SITES = 1,       /* reading the executables of other users and of containers */
    NEED_SIGNALS = 2,          /* passing signals to a command that has become another user */
    NEED_OTHERS_DIRECTORY = 4, /* adding or removing output files in another user's directory */
};

bool privilege_has(cap_value_t capability);
bool privilege_allows_tracing(void);

/*
 * For after capture_open(), and before any thread is started. Gives up, for good, every capability
 * that neither a running capture nor one of `needs` takes.
 */
int privilege_drop(unsigned needs, struct failure *failure);

#endif
