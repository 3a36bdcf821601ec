/* -p, --cgroup, --name and --all: what a subcommand attaches to. */
#ifndef NUMATRACE_CLI_SCOPE_OPTIONS_H
#define NUMATRACE_CLI_SCOPE_OPTIONS_H

#include "capture/capture.h"
#include "cli/options.h"

#define SCOPE_USAGE "-p PID | --cgroup PATH | --name NAME | --all"

/* `scope` starts zeroed. Only a subcommand that runs on can wait for a cgroup. */
struct option_group scope_option_group(struct scope *scope, bool can_wait);

/* Fails unless one of the options was given. */
int scope_require(const struct scope *scope, const char *subcommand, struct failure *failure);

/* Fails for a target that cannot be traced. A cgroup that may be the host's is left to BPF. */
int scope_check(const struct scope *scope, bool can_use_bpf, struct failure *failure);

/* "pid 412 and cgroup /db.service". The caller frees it. */
char *scope_text(const struct scope *scope);

#endif
