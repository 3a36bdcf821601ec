/* numatrace rules: checks rule files. */
#include "rules/rules.h"

#include <sys/param.h>

#include "cli/commands.h"
#include "cli/options.h"
#include "cli/status.h"
#include "host/topology.h"
#include "output/text/rule_file.h"
#include "rules/local_remarks.h"

static const char description[] =
    "Says what each rule in a file for --rules matches and demands, and warns of\n"
    "what is valid but cannot be meant, such as 'comm: pool, memcached'. It needs\n"
    "no privilege, and its status is the same on any machine.";

static const char epilogue[] = "Exit status: 1 for a warning, 2 for an error, and else 0.\n\n"
                               "Examples:\n"
                               "  numatrace rules numa.yaml\n"
                               "  numatrace rules rules/*.yaml >/dev/null";

/* `machine` is NULL if this one shows no nodes. */
static int check_file(const char *path, const struct machine *machine, bool *has_printed)
{
    struct failure failure;
    struct rules *rules = rules_load(path, &failure);

    if (!rules)
        return complain(&failure);
    if (machine)
        remark_on_absent_nodes(rules, machine);
    remark_on_links(rules);
    if (*has_printed)
        putchar('\n');
    *has_printed = true;
    text_rule_file(rules, stdout);
    /* In a log of both streams, each file's warnings follow its rules. */
    fflush(stdout);
    rules_print_warnings(rules, stderr);
    int status = rules->warnings.count ? STATUS_FINDING : STATUS_OK;

    rules_free(rules);
    return status;
}

static int check_files(char **paths)
{
    struct topology topology;
    struct failure failure;
    int worst = STATUS_OK;
    bool has_printed = false;

    if (!*paths) {
        fail(&failure, "no rule file to check; name one, as in 'numatrace rules FILE'");
        return complain(&failure);
    }
    bool has_nodes = topology_read(&topology, &failure) == 0;

    for (; *paths; paths++) {
        int status = check_file(*paths, has_nodes ? &topology.machine : NULL, &has_printed);

        worst = MAX(worst, status);
    }
    topology_free(&topology);
    return worst;
}

int rules_main(int argc, char **argv)
{
    const struct syntax syntax = {
        .name = "rules",
        .usage = "FILE...",
        .description = description,
        .epilogue = epilogue,
        .operands = OPERANDS_ANYWHERE,
    };
    int status;
    char **operands = options_read(&syntax, argc, argv, &status);

    return operands ? check_files(operands) : status;
}
