#include "cli/explain_options.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>

#include "cli/options.h"

static const char description[] =
    "Says what the kernel does with a memory policy: whether the call succeeds and\n"
    "if not why, which nodes take effect, and where pages land and fall back.\n"
    "Nothing is traced or changed, and no privilege is needed.";

static const char epilogue[] =
    "NODES is spelled as for numactl: 0-1,3 or all or !2 or +1.\n\n"
    "Examples:\n"
    "  numatrace explain --interleave=all\n"
    "  numatrace explain --topology 4 --mode bind --nodes 2-3 --maxnode 4\n"
    "  numatrace explain --topology hardware.txt --preferred 1 --cpuset 2-3";

static bool parse_number(const char *text, uint64_t limit, uint64_t *number)
{
    char *end;

    errno = 0;
    *number = strtoull(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    return isdigit((unsigned char)*text) && !*end && !errno && *number <= limit;
}

static int choose_mode(struct explain_options *options, uint64_t mode, struct failure *failure)
{
    if (options->has_mode)
        return fail(failure, "a policy was given already; ask about one at a time");
    options->has_mode = true;
    options->question.mode |= mode;
    return 0;
}

static int set_nodes(void *settings, const char *value, struct failure *failure)
{
    struct explain_options *options = settings;

    if (options->nodes)
        return fail(failure, "the policy's nodes were given already; give them once");
    options->nodes = value;
    return 0;
}

#define MODE_SETTER(name, mode)                                                 \
    static int name(void *settings, const char *value, struct failure *failure) \
    {                                                                           \
        if (choose_mode(settings, mode, failure) < 0)                           \
            return -1;                                                          \
        return value ? set_nodes(settings, value, failure) : 0;                 \
    }

/* For the options that cannot be wrong, or not until the machine is known. */
#define PLAIN_SETTER(name, assignment)                                          \
    static int name(void *settings, const char *value, struct failure *failure) \
    {                                                                           \
        (void)value;                                                            \
        (void)failure;                                                          \
        ((struct explain_options *)settings)->assignment;                       \
        return 0;                                                               \
    }

MODE_SETTER(set_bind, MODE_BIND)
MODE_SETTER(set_interleave, MODE_INTERLEAVE)
MODE_SETTER(set_weighted, MODE_WEIGHTED_INTERLEAVE)
MODE_SETTER(set_preferred, MODE_PREFERRED)
MODE_SETTER(set_preferred_many, MODE_PREFERRED_MANY)
MODE_SETTER(set_local, MODE_LOCAL)
PLAIN_SETTER(set_balancing, question.mode |= MODE_NUMA_BALANCING)
PLAIN_SETTER(set_static, question.mode |= MODE_STATIC_NODES)
PLAIN_SETTER(set_relative, question.mode |= MODE_RELATIVE_NODES)
PLAIN_SETTER(set_mbind, question.for_range = true)
PLAIN_SETTER(set_capable, question.cap_sys_nice = true)
PLAIN_SETTER(set_resident, resident = value)
PLAIN_SETTER(set_cpuset, cpuset = value)
PLAIN_SETTER(set_later_cpuset, later_cpuset = value)
PLAIN_SETTER(set_cpu_nodes, cpu_nodes = value)
PLAIN_SETTER(set_topology, topology = value)
PLAIN_SETTER(set_kernel, kernel = value)
PLAIN_SETTER(set_weights, weights = value)
PLAIN_SETTER(set_json, json_path = value ? value : "-")

struct constant {
    const char *name;
    const char *prefix; /* of the name in C */
    uint64_t value;
};

/* "move-all", "MOVE_ALL" and "MPOL_MF_MOVE_ALL" are all the same word. */
static bool spells(const char *word, const struct constant *constant)
{
    const char *name = constant->name;

    if (strncasecmp(word, constant->prefix, strlen(constant->prefix)) == 0)
        word += strlen(constant->prefix);
    for (; *word && *name; word++, name++)
        if ((*word == '_' ? '-' : tolower((unsigned char)*word)) != *name)
            return false;
    return *word == *name;
}

/* Words or numbers, joined as in C or by commas. At most one may be without MPOL_F_ or MPOL_MF_. */
static bool parse_constants(const char *text, const struct constant *constants, uint64_t *value)
{
    char *copy = xstrdup(text);
    char *rest = copy;
    bool understood = true;
    int words = 0;
    int modes = 0;

    *value = 0;
    for (char *word; understood && (word = strsep(&rest, "|, "));) {
        const struct constant *constant = constants;
        uint64_t number = 0;

        if (!*word)
            continue;
        while (constant->name && !spells(word, constant))
            constant++;
        understood = constant->name || parse_number(word, UINT64_MAX, &number);
        modes += constant->name && strcmp(constant->prefix, "MPOL_") == 0;
        *value |= constant->value | number;
        words++;
    }
    free(copy);
    return understood && words > 0 && modes <= 1;
}

static int set_mode(void *settings, const char *value, struct failure *failure)
{
    struct constant constants[MODE_WEIGHTED_INTERLEAVE + 5] = {
        {"static-nodes", "MPOL_F_", MODE_STATIC_NODES},
        {"relative-nodes", "MPOL_F_", MODE_RELATIVE_NODES},
        {"numa-balancing", "MPOL_F_", MODE_NUMA_BALANCING},
    };
    uint64_t mode;

    for (int each = 0; each <= MODE_WEIGHTED_INTERLEAVE; each++)
        constants[3 + each] = (struct constant){policy_mode_name(each), "MPOL_", (uint64_t)each};
    if (!parse_constants(value, constants, &mode))
        return fail(failure, "use one of default, preferred, bind, interleave, local, "
                             "preferred-many and weighted-interleave, or MPOL_* names or a number");
    return choose_mode(settings, mode, failure);
}

static int set_flags(void *settings, const char *value, struct failure *failure)
{
    static const struct constant constants[] = {
        {"strict", "MPOL_MF_", MBIND_STRICT},
        {"move", "MPOL_MF_", MBIND_MOVE},
        {"move-all", "MPOL_MF_", MBIND_MOVE_ALL},
        {0},
    };
    struct explain_question *question = &((struct explain_options *)settings)->question;
    uint64_t flags;

    if (!parse_constants(value, constants, &flags))
        return fail(failure, "use strict, move or move-all, joined by commas, or a number");
    question->for_range = true;
    question->flags |= flags;
    return 0;
}

static int set_maxnode(void *settings, const char *value, struct failure *failure)
{
    struct explain_options *options = settings;

    options->has_maxnode = true;
    if (!parse_number(value, UINT64_MAX, &options->question.maxnode))
        return fail(failure, "give a whole number, such as 65");
    return 0;
}

static int set_home_node(void *settings, const char *value, struct failure *failure)
{
    struct explain_question *question = &((struct explain_options *)settings)->question;
    uint64_t node;

    if (!parse_number(value, INT_MAX, &node))
        return fail(failure, "give the number of one node");
    question->for_range = true;
    question->home_node = (int)node;
    return 0;
}

static int set_cpu(void *settings, const char *value, struct failure *failure)
{
    uint64_t cpu;

    if (!parse_number(value, INT_MAX, &cpu))
        return fail(failure, "give the number of one CPU, or use --cpunodebind");
    ((struct explain_options *)settings)->cpu = (int)cpu;
    return 0;
}

static int set_memory(void *settings, const char *value, struct failure *failure)
{
    int choice =
        options_choose(value, explain_memory_names, ARRAY_SIZE(explain_memory_names), failure);

    if (choice < 0)
        return -1;
    ((struct explain_options *)settings)->question.memory = choice;
    return 0;
}

static const struct option_spec numactl_options[] = {
    {"membind", 'm', .value_name = "NODES", .set = set_bind, .help = "only these nodes"},
    {"interleave", 'i', .value_name = "NODES", .set = set_interleave,
     .help = "these nodes in turn"},
    {"weighted-interleave", 'w', .value_name = "NODES", .set = set_weighted,
     .help = "these nodes in turn, by their weights"},
    {"preferred", 'p', .value_name = "NODE", .set = set_preferred, .help = "this node first"},
    {"preferred-many", 'P', .value_name = "NODES", .set = set_preferred_many,
     .help = "these nodes first"},
    {"localalloc", 'l', .set = set_local, .help = "the CPU's node first"},
    {"balancing", 'b', .set = set_balancing, .help = "add MPOL_F_NUMA_BALANCING"},
    {0},
};

static const struct option_spec call_options[] = {
    {"mode", .value_name = "MODE", .set = set_mode,
     .help = "such as bind, 2 or 'MPOL_BIND|MPOL_F_STATIC_NODES'"},
    {"nodes", .value_name = "NODES", .set = set_nodes, .help = "the mask; without it, NULL"},
    {"maxnode", .value_name = "N", .set = set_maxnode, .help = "by default, enough for any node"},
    {"static", .set = set_static, .help = "add MPOL_F_STATIC_NODES"},
    {"relative", .set = set_relative, .help = "add MPOL_F_RELATIVE_NODES"},
    {"mbind", .set = set_mbind,
     .help = "call mbind() rather than set_mempolicy(), as the\nnext three options also do"},
    {"flags", .value_name = "FLAGS", .set = set_flags, .help = "any of strict,move,move-all"},
    {"resident", .value_name = "NODES", .set = set_resident,
     .help = "the range has pages on these nodes already"},
    {"home-node", .value_name = "NODE", .set = set_home_node,
     .help = "then call set_mempolicy_home_node()"},
    {"cap-sys-nice", .set = set_capable, .help = "the caller has CAP_SYS_NICE"},
    {0},
};

static const struct option_spec situation_options[] = {
    {"memory", .value_name = "KIND", .set = set_memory,
     .help = "anonymous (the default), thp, hugetlb, shmem or file"},
    {"cpuset", .value_name = "NODES", .set = set_cpuset,
     .help = "the nodes of the caller's cpuset"},
    {"new-cpuset", .value_name = "NODES", .set = set_later_cpuset,
     .help = "the cpuset changes to these after the call"},
    {"cpu", 'C', .value_name = "CPU", .set = set_cpu, .help = "the thread runs on this CPU"},
    {"cpunodebind", 'N', .value_name = "NODES", .set = set_cpu_nodes,
     .help = "the thread runs on these nodes; by default, any"},
    {"topology", .value_name = "N|FILE", .set = set_topology,
     .help = "another machine: N like nodes, or the output of\n'numactl --hardware'; - is "
             "standard input"},
    {"kernel", .value_name = "VERSION", .set = set_kernel,
     .help = "answer for this version of Linux, such as 6.1"},
    {"weights", .value_name = "LIST", .set = set_weights,
     .help = "interleave weights, such as 0=3,1=1"},
    {0},
};

static const struct option_spec output_options[] = {
    {"json", .value_name = "FILE", .value_is_optional = true, .set = set_json,
     .help = "print JSON instead of text, or also write it to FILE"},
    {0},
};

bool explain_options_read(struct explain_options *options, int argc, char **argv, int *status)
{
    const struct option_group groups[] = {
        {"A policy, as numactl spells it", numactl_options, options},
        {"Or a call's own arguments", call_options, options},
        {"The situation", situation_options, options},
        {"Output", output_options, options},
    };
    const struct syntax syntax = {
        .name = "explain",
        .usage = "POLICY [options]",
        .description = description,
        .epilogue = epilogue,
        .operands = OPERANDS_NONE,
        .groups = groups,
        .group_count = ARRAY_SIZE(groups),
    };

    *options = (struct explain_options){.cpu = -1, .question.home_node = NO_NODE};
    return options_read(&syntax, argc, argv, status);
}
