#include "explain/question.h"

#include "policy/nodelist.h"

#define BRIEF(mask) nodemask_format(mask, (char[64]){0}, 64)

const char *const explain_memory_names[] = {
    [EXPLAIN_ANONYMOUS] = "anonymous", [EXPLAIN_THP] = "thp",   [EXPLAIN_HUGETLB] = "hugetlb",
    [EXPLAIN_SHMEM] = "shmem",         [EXPLAIN_FILE] = "file",
};

static int blame(const char *option, const char *value, struct failure *failure)
{
    struct failure wanted = *failure;

    return fail(failure, "bad value '%.100s' for --%s: %s", value, option, wanted.text);
}

static int load_machine(const struct explain_options *options, struct explain_machine *machine,
                        struct failure *failure)
{
    if (explain_machine_load(machine, options->topology, failure) < 0)
        return -1;
    if (options->kernel && explain_machine_set_kernel(machine, options->kernel, failure) < 0)
        return blame("kernel", options->kernel, failure);
    if (options->weights && explain_machine_set_weights(machine, options->weights, failure) < 0)
        return blame("weights", options->weights, failure);
    return 0;
}

/* For a list that states a fact, which unlike a call's mask cannot name other nodes. */
static int parse_within(const char *option, const char *text, const struct nodemask *possible,
                        const char *what, struct nodemask *nodes, struct failure *failure)
{
    if (!text)
        return 0;
    if (nodelist_parse(text, possible, nodes, failure) < 0)
        return -1;
    if (nodemask_is_subset(nodes, possible))
        return 0;
    fail(failure, "use nodes that have %s: %s", what, BRIEF(possible));
    return blame(option, text, failure);
}

static int choose_cpu_nodes(const struct explain_options *options,
                            const struct explain_machine *machine, struct nodemask *nodes,
                            struct failure *failure)
{
    const struct machine *facts = &machine->topology.machine;

    if (options->cpu >= 0 && options->cpu_nodes)
        return fail(failure, "--cpu and --cpunodebind both say where the thread runs; keep one");
    if (options->cpu < 0) {
        *nodes = nodemask_is_empty(&facts->with_cpus) ? facts->online : facts->with_cpus;
        return parse_within("cpunodebind", options->cpu_nodes, &facts->with_cpus, "CPUs", nodes,
                            failure);
    }

    int node = explain_machine_node_of_cpu(machine, options->cpu);

    if (node == NO_NODE)
        return fail(failure, "the machine has no CPU %d; name another, or use --cpunodebind",
                    options->cpu);
    nodemask_add(nodes, node);
    return 0;
}

static int choose_policy_nodes(const char *text, struct explain_question *question,
                               struct failure *failure)
{
    struct nodemask all = question->cpuset;

    if (!text)
        return 0;
    if (question->mode & MODE_RELATIVE_NODES) {
        all = (struct nodemask){0};
        for (int position = nodemask_count(&question->cpuset); position-- > 0;)
            nodemask_add(&all, position);
    }
    return nodelist_parse(text, &all, &question->nodes, failure);
}

static int complete_question(struct explain_options *options, const struct explain_machine *machine,
                             struct failure *failure)
{
    const struct machine *facts = &machine->topology.machine;
    const struct nodemask *memory = &facts->with_memory;
    struct explain_question *question = &options->question;

    question->cpuset = explain_machine_cpuset(machine);
    question->for_range |= options->resident != NULL;
    if (!options->has_maxnode)
        question->maxnode = options->nodes ? (uint64_t)facts->max_nodes + 1 : 0;
    if (parse_within("cpuset", options->cpuset, memory, "memory", &question->cpuset, failure) < 0 ||
        parse_within("new-cpuset", options->later_cpuset, memory, "memory", &question->later_cpuset,
                     failure) < 0 ||
        parse_within("resident", options->resident, memory, "memory", &question->resident,
                     failure) < 0 ||
        choose_cpu_nodes(options, machine, &question->cpu_nodes, failure) < 0)
        return -1;
    return choose_policy_nodes(options->nodes, question, failure);
}

int explain_question_prepare(struct explain_options *options, struct explain_machine *machine,
                             struct failure *failure)
{
    if (load_machine(options, machine, failure) < 0)
        return -1;
    return complete_question(options, machine, failure);
}
