/* --rules and --expect-nodes: what the operator intended. */
#ifndef NUMATRACE_CLI_RULE_OPTIONS_H
#define NUMATRACE_CLI_RULE_OPTIONS_H

#include "cli/options.h"
#include "rules/rules.h"

struct option_group rule_option_group(struct given_rules *settings);

#endif
