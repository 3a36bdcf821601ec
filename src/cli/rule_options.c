#include "cli/rule_options.h"

static int claim(const struct rule_options *options, struct failure *failure)
{
    if (!options->path && !options->expected_nodes)
        return 0;
    return fail(failure, "give --rules or --expect-nodes, once; one file can hold many rules");
}

static int set_rules(void *settings, const char *value, struct failure *failure)
{
    int result = claim(settings, failure);

    ((struct rule_options *)settings)->path = value;
    return result;
}

static int set_expected_nodes(void *settings, const char *value, struct failure *failure)
{
    int result = claim(settings, failure);

    ((struct rule_options *)settings)->expected_nodes = value;
    return result;
}

struct option_group rule_option_group(struct rule_options *settings)
{
    static const struct option_spec options[] = {
        {"expect-nodes", .value_name = "LIST", .set = set_expected_nodes,
         .help = "memory outside these nodes, such as 0-1, is a\nviolation"},
        {"rules", .value_name = "FILE", .set = set_rules,
         .help = "hold memory to the rules in a YAML file"},
        {0},
    };

    return (struct option_group){"Rules", options, settings};
}

int rule_options_load(const struct rule_options *options, struct rules **rules,
                      struct failure *failure)
{
    *rules = NULL;
    if (options->path)
        *rules = rules_load(options->path, failure);
    else if (options->expected_nodes)
        *rules = rules_expect_nodes(options->expected_nodes, failure);
    else
        return 0;
    if (!*rules)
        return -1;
    rules_print_warnings(*rules, stderr);
    return 0;
}
