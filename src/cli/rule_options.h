/* --rules and --expect-nodes: what the operator intended. */
#ifndef NUMATRACE_CLI_RULE_OPTIONS_H
#define NUMATRACE_CLI_RULE_OPTIONS_H

#include "cli/options.h"
#include "rules/rules.h"

/* At most one of the two is set. */
struct rule_options {
    const char *path;
    const char *expected_nodes;
};

struct option_group rule_option_group(struct rule_options *settings);

/* `*rules` is NULL if neither option was given. Warnings go to standard error. */
int rule_options_load(const struct rule_options *options, struct rules **rules,
                      struct failure *failure);

#endif
