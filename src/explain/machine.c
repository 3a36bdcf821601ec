#include "explain/machine.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>

#include "policy/nodelist.h"
#include "util/small_file.h"

#define HIGHEST_CPU 65535
#define HARDWARE_REMEDY "save the whole output of 'numactl --hardware' in it"
#define VERSION(major, minor) ((major)*1000 + (minor))

/* Reads a decimal number up to `limit`, after any blanks, and moves past it. */
static bool take_number(const char **text, long limit, long *number)
{
    const char *start = *text + strspn(*text, " \t");
    char *end;

    if (!isdigit((unsigned char)*start))
        return false;
    *number = strtol(start, &end, 10);
    if (*number > limit)
        return false;
    *text = end;
    return true;
}

static bool take_word(const char **text, const char *word)
{
    const char *start = *text + strspn(*text, " \t");

    if (strncmp(start, word, strlen(word)) != 0)
        return false;
    *text = start + strlen(word);
    return true;
}

static bool at_line_end(const char *text)
{
    return text[strspn(text, " \t\r\n")] == '\0';
}

static void add_cpu(struct explain_machine *machine, long cpu, int node)
{
    while (machine->cpu_nodes.count <= (size_t)cpu)
        *vector_append(&machine->cpu_nodes) = NO_NODE;
    machine->cpu_nodes.items[cpu] = node;
    nodemask_add(&machine->topology.machine.with_cpus, node);
}

/* Takes "node 0 cpus: 0 1" and "node 0 size: 512 MB". Returns whether the line makes sense. */
static bool read_node_line(struct explain_machine *machine, const char *line, int node,
                           struct nodemask *sized)
{
    long number;

    nodemask_add(&machine->topology.machine.online, node);
    if (take_word(&line, "cpus:")) {
        while (take_number(&line, HIGHEST_CPU, &number))
            add_cpu(machine, number, node);
        return at_line_end(line);
    }
    if (!take_word(&line, "size:"))
        return true;
    if (!take_number(&line, INT32_MAX, &number))
        return false;
    nodemask_add(sized, node);
    if (number > 0)
        nodemask_add(&machine->topology.machine.with_memory, node);
    return true;
}

/* The node lines come first, so the first row of distances knows the table's size. */
static bool read_distance_row(struct topology *topology, const char *line, int from)
{
    struct machine *machine = &topology->machine;
    long distance;

    if (!nodemask_has(&machine->online, from))
        return false;
    if (!topology->distances) {
        machine->node_id_count = nodemask_last(&machine->online) + 1;
        topology->distances = xcalloc(machine->node_id_count, machine->node_id_count);
        machine->distances = topology->distances;
    }
    nodemask_for_each (to, &machine->online) {
        if (!take_number(&line, UINT8_MAX, &distance))
            return false;
        topology->distances[from * machine->node_id_count + to] = (uint8_t)distance;
    }
    return at_line_end(line);
}

struct hardware_progress {
    long announced; /* by the "available:" line, or 0 */
    struct nodemask sized;
    struct nodemask with_distances;
};

static bool read_hardware_line(struct explain_machine *machine, const char *line,
                               struct hardware_progress *progress)
{
    bool in_table = machine->topology.distances;
    long node;

    take_word(&line, "\xef\xbb\xbf"); /* an editor's byte order mark */
    if (take_word(&line, "available:"))
        return take_number(&line, MAX_NODES, &progress->announced);

    bool is_node_line = take_word(&line, "node");

    if (!take_number(&line, INT32_MAX, &node))
        return true; /* a heading, a prompt or the like */
    if (is_node_line && !strchr(line, ':'))
        return true; /* the distance table's heading */
    if (is_node_line)
        return node < MAX_NODES && !in_table &&
               read_node_line(machine, line, (int)node, &progress->sized);
    if (!take_word(&line, ":"))
        return true;
    if (!read_distance_row(&machine->topology, line, (int)node))
        return false;
    nodemask_add(&progress->with_distances, (int)node);
    return true;
}

static int read_hardware(struct explain_machine *machine, FILE *file, const char *path,
                         struct failure *failure)
{
    const struct machine *facts = &machine->topology.machine;
    struct hardware_progress progress = {0};
    char line[32768];

    for (int number = 1; fgets(line, sizeof(line), file); number++) {
        /* A full buffer or a NUL byte: this is not text, and may have no end. */
        if (!strchr(line, '\n') && !feof(file))
            break;
        if (!read_hardware_line(machine, line, &progress))
            return fail(failure, "line %d of '%.200s' is damaged; " HARDWARE_REMEDY, number, path);
    }
    if (ferror(file))
        return fail(failure, "cannot read '%.200s': %s; name a file", path, strerror(errno));
    if (nodemask_is_empty(&facts->with_memory))
        return fail(failure, "'%.200s' describes no node with memory; " HARDWARE_REMEDY, path);
    if (!nodemask_equal(&progress.sized, &facts->online) ||
        (progress.announced && progress.announced != nodemask_count(&facts->online)) ||
        (facts->distances && !nodemask_equal(&progress.with_distances, &facts->online)))
        return fail(failure, "'%.200s' leaves some nodes incomplete; " HARDWARE_REMEDY, path);
    return 0;
}

static int load_file(struct explain_machine *machine, const char *path, struct failure *failure)
{
    bool is_input = strcmp(path, "-") == 0;
    FILE *file = is_input ? stdin : fopen(path, "re");

    if (!file)
        return fail(failure,
                    "cannot open the topology '%.200s': %s; give a number of nodes, or a file "
                    "from 'numactl --hardware'",
                    path, strerror(errno));

    int result = read_hardware(machine, file, path, failure);

    if (!is_input)
        fclose(file);
    return result;
}

static int load_count(struct explain_machine *machine, const char *text, struct failure *failure)
{
    struct machine *facts = &machine->topology.machine;
    const char *rest = text;
    long count;

    if (!take_number(&rest, MAX_NODES, &count) || count == 0)
        return fail(failure, "a machine cannot have %.20s nodes; give --topology from 1 to %d",
                    text, MAX_NODES);
    for (int node = 0; node < count; node++)
        add_cpu(machine, node, node);
    facts->online = facts->with_memory = facts->with_cpus;
    return 0;
}

int explain_machine_load(struct explain_machine *machine, const char *description,
                         struct failure *failure)
{
    struct machine *facts = &machine->topology.machine;

    *machine = (struct explain_machine){.is_this_one = !description};
    if (!description)
        return topology_read(&machine->topology, failure);
    *facts = (struct machine){
        .dialect = {true, true, true, false},
        .page_shift = 12,
        .pmd_order = 9,
        .max_nodes = MAX_NODES,
    };

    bool is_count = description[strspn(description, "0123456789")] == '\0';
    int result = is_count ? load_count(machine, description, failure)
                          : load_file(machine, description, failure);

    facts->node_id_count = nodemask_last(&facts->online) + 1;
    return result;
}

void explain_machine_free(struct explain_machine *machine)
{
    topology_free(&machine->topology);
    vector_free(&machine->cpu_nodes);
}

int explain_machine_set_kernel(struct explain_machine *machine, const char *version,
                               struct failure *failure)
{
    long major;
    long minor;

    if (!take_number(&version, 999, &major) || !take_word(&version, ".") ||
        !take_number(&version, 999, &minor) || VERSION(major, minor) < VERSION(6, 1))
        return fail(failure, "give a version of Linux from 6.1 on, such as 6.12");
    machine->topology.machine.dialect = (struct kernel_dialect){
        .interleave_by_index = VERSION(major, minor) >= VERSION(6, 7),
        .weighted_interleave = VERSION(major, minor) >= VERSION(6, 9),
        .balancing_preferred_many = VERSION(major, minor) >= VERSION(6, 10),
        .balancing_forgets_mask = VERSION(major, minor) >= VERSION(7, 0),
    };
    return 0;
}

int explain_machine_set_weights(struct explain_machine *machine, const char *weights,
                                struct failure *failure)
{
    struct machine *facts = &machine->topology.machine;
    long node;
    long weight;

    while (take_number(&weights, MAX_NODES - 1, &node) && take_word(&weights, "=") &&
           take_number(&weights, UINT8_MAX, &weight) && weight > 0) {
        if (!nodemask_has(&facts->online, (int)node))
            return fail(failure, "there is no node %ld; use %s", node,
                        nodemask_format(&facts->online, (char[64]){0}, 64));
        facts->weights[node] = (uint8_t)weight;
        if (at_line_end(weights))
            return 0;
        if (!take_word(&weights, ","))
            break;
    }
    return fail(failure, "give NODE=WEIGHT pairs with weights from 1 to 255, such as 0=3,1=1");
}

int explain_machine_node_of_cpu(const struct explain_machine *machine, int cpu)
{
    if (machine->is_this_one)
        return topology_node_of_cpu(cpu);
    return (size_t)cpu < machine->cpu_nodes.count ? machine->cpu_nodes.items[cpu] : NO_NODE;
}

struct nodemask explain_machine_cpuset(const struct explain_machine *machine)
{
    static const char label[] = "Mems_allowed_list:\t";
    const struct nodemask *with_memory = &machine->topology.machine.with_memory;
    struct nodemask allowed = *with_memory;
    char *status = machine->is_this_one ? read_small_file("/proc/self/status") : NULL;
    char *list = status ? strstr(status, label) : NULL;
    struct failure ignored;

    /* A kernel without cpusets has no such line, and allows every node. */
    if (list) {
        list += strlen(label);
        list[strcspn(list, "\n")] = '\0';
        nodelist_parse(list, with_memory, &allowed, &ignored);
    }
    free(status);
    return nodemask_and(&allowed, with_memory);
}
