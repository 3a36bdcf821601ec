/* -p, --cgroup and --all: what a subcommand attaches to. */
#ifndef NUMATRACE_CLI_SCOPE_OPTIONS_H
#define NUMATRACE_CLI_SCOPE_OPTIONS_H

#include "capture/capture.h"
#include "cli/options.h"

/* `scope` starts zeroed, and keeps the kind SCOPE_COMMAND if none of the options is given. */
struct option_group scope_option_group(struct scope *scope);

/* Fails unless one of the options was given. */
int scope_require(const struct scope *scope, const char *subcommand, struct failure *failure);

#endif
