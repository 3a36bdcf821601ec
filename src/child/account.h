/* The user that `run --user` names. */
#ifndef NUMATRACE_CHILD_ACCOUNT_H
#define NUMATRACE_CHILD_ACCOUNT_H

#include <pwd.h>

#include "util/failure.h"

/* By name or number. The entry lasts until the next look-up. */
const struct passwd *account_find(const char *name, struct failure *failure);

/* Takes on its ids, groups, HOME, USER and LOGNAME, and keeps no capability. Sets errno. */
int account_enter(const struct passwd *account);

#endif
