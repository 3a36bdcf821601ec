#include "cli/rule_options.h"

static int claim(const struct given_rules *options, struct failure *failure)
{
    if (!options->path && !options->expected_nodes)
        return 0;
    return fail(failure, "give --rules or --expect-nodes, once; one file can hold many rules");
}

static int set_rules(void *settings, const char *value, struct failure *failure)
{
    int result = claim(settings, failure);

    ((struct given_rules *)settings)->path = value;
    return result;
}

static int set_expected_nodes(void *settings, const char *value, struct failure *failure)
{
    int result = claim(settings, failure);

    ((struct given_rules *)settings)->expected_nodes = value;
    return result;
}

struct option_group rule_option_group(struct given_rules *settings)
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
