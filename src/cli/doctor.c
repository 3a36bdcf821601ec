/* numatrace doctor: says what this machine supports. */
#include "capture/topology.h"
#include "cli/commands.h"
#include "cli/destination.h"
#include "cli/diagnosis.h"
#include "cli/options.h"
#include "cli/status.h"
#include "output/json_values.h"
#include "output/text_layout.h"
#include "util/small_file.h"
#include "util/units.h"
#include "util/version.h"

#define SCHEMA 1
#define MOST_DISTANCES_SHOWN 16

static const char *const health_names[] = {"ok", "note", "problem"};

struct node_facts {
    int node;
    char *cpus;
    uint64_t bytes;
    uint64_t free_bytes;
};

struct examination {
    struct topology topology;
    VECTOR(struct node_facts) nodes;
    struct diagnosis diagnosis;
};

static struct node_facts read_node(int node)
{
    char *cpus = read_small_file("/sys/devices/system/node/node%d/cpulist", node);
    char *memory = read_small_file("/sys/devices/system/node/node%d/meminfo", node);
    const char *total = memory ? strstr(memory, "MemTotal:") : NULL;
    uint64_t kibibytes = total ? strtoull(total + strlen("MemTotal:"), NULL, 10) : 0;

    free(memory);
    return (struct node_facts){node, cpus ? cpus : xstrdup(""), kibibytes * 1024,
                               topology_free_bytes(node)};
}

static void examine(struct examination *examination)
{
    const struct machine *machine = &examination->topology.machine;
    struct failure failure;

    diagnose_tracing(&examination->diagnosis);
    if (topology_read(&examination->topology, &failure) < 0) {
        observe(&examination->diagnosis, "nodes", HEALTH_PROBLEM,
                "boot a kernel built with CONFIG_NUMA, and mount /sys", "none are shown");
        return;
    }
    nodemask_for_each (node, &machine->online)
        *vector_append(&examination->nodes) = read_node(node);
    diagnose_placement(&examination->diagnosis, machine);
}

static int distance(const struct examination *examination, int from, int to)
{
    const struct machine *machine = &examination->topology.machine;

    return machine->distances[from * machine->node_id_count + to];
}

static void print_nodes(const struct examination *examination, FILE *out)
{
    size_t columns =
        examination->nodes.count <= MOST_DISTANCES_SHOWN ? examination->nodes.count : 0;
    const struct node_facts *nodes = examination->nodes.items;
    struct text_table table = {0};
    char text[32];

    text_section(out, "Topology");
    text_table_column(&table, "node", ALIGN_RIGHT);
    text_table_column(&table, "CPUs", ALIGN_LEFT);
    text_table_column(&table, "memory", ALIGN_RIGHT);
    text_table_column(&table, "free", ALIGN_RIGHT);
    for (size_t i = 0; i < columns; i++) {
        snprintf(text, sizeof(text), "to %d", nodes[i].node);
        text_table_column(&table, text, ALIGN_RIGHT);
    }
    vector_for_each (node, &examination->nodes) {
        snprintf(text, sizeof(text), "%d", node->node);
        text_table_cell(&table, text);
        text_table_cell(&table, *node->cpus ? node->cpus : "none");
        text_table_cell(&table, format_bytes(node->bytes).text);
        text_table_cell(&table, format_bytes(node->free_bytes).text);
        for (size_t i = 0; i < columns; i++) {
            snprintf(text, sizeof(text), "%d", distance(examination, node->node, nodes[i].node));
            text_table_cell(&table, text);
        }
    }
    text_table_finish(&table, out);
}

static void print_text(const struct examination *examination, FILE *out)
{
    const struct diagnosis *diagnosis = &examination->diagnosis;

    if (diagnosis->capture)
        text_line(out, "numatrace can trace here, with %s hooks", hook_set_name(diagnosis->hooks));
    else
        text_line(out, "numatrace cannot trace here");
    if (examination->nodes.count)
        print_nodes(examination, out);
    text_section(out, "Checks");
    vector_for_each (observation, &diagnosis->observations) {
        text_line(out, "  %-8s %-23s %s", health_names[observation->health], observation->name,
                  observation->value);
        if (observation->remedy)
            text_line(out, "  %-8s   %s", "", observation->remedy);
    }
}

static json_t *node_object(const struct examination *examination, const struct node_facts *node)
{
    json_t *object = json_object(), *distances = json_array();

    vector_for_each (to, &examination->nodes)
        json_array_append_new(distances, json_integer(distance(examination, node->node, to->node)));
    put_member(object, "node", json_integer(node->node));
    put_member(object, "cpus", to_json_text(node->cpus));
    put_member(object, "bytes", to_json_count(node->bytes));
    put_member(object, "free_bytes", to_json_count(node->free_bytes));
    put_member(object, "distances", distances);
    return object;
}

static void print_json(const struct examination *examination, FILE *out)
{
    json_t *object = json_object(), *nodes = json_array(), *checks = json_array();

    vector_for_each (node, &examination->nodes)
        json_array_append_new(nodes, node_object(examination, node));
    vector_for_each (observation, &examination->diagnosis.observations) {
        json_t *check = json_object();

        put_member(check, "name", json_string(observation->name));
        put_member(check, "status", json_string(health_names[observation->health]));
        put_member(check, "value", to_json_text(observation->value));
        put_member(check, "remedy", to_json_text(observation->remedy));
        json_array_append_new(checks, check);
    }
    put_member(object, "schema", json_integer(SCHEMA));
    put_member(object, "version", json_string(NUMATRACE_VERSION));
    put_member(object, "hooks", json_string(hook_set_name(examination->diagnosis.hooks)));
    put_member(object, "nodes", nodes);
    put_member(object, "checks", checks);
    write_json(object, JSON_INDENT(2), out);
}

static int doctor(const char *json_path)
{
    struct examination examination = {0};
    struct destination json = {0};
    struct failure failure;

    if (json_path && destination_open(&json, json_path, &failure) < 0)
        return complain(&failure);
    examine(&examination);
    if (!json.is_standard_output)
        print_text(&examination, stdout);
    fflush(stdout);
    if (json_path) {
        destination_begin(&json);
        print_json(&examination, json.stream);
    }
    int status = destination_close(&json, &failure) < 0 ? complain(&failure)
                 : examination.diagnosis.capture        ? STATUS_OK
                                                        : STATUS_FINDING;

    vector_for_each (node, &examination.nodes)
        free(node->cpus);
    vector_free(&examination.nodes);
    topology_free(&examination.topology);
    diagnosis_free(&examination.diagnosis);
    return status;
}

static int set_json(void *settings, const char *value, struct failure *failure)
{
    (void)failure;
    *(const char **)settings = value ? value : "-";
    return 0;
}

int doctor_main(int argc, char **argv)
{
    static const struct option_spec options[] = {
        {"json", .value_name = "FILE", .value_is_optional = true, .set = set_json,
         .help = "print JSON instead of text, or also write it to FILE"},
        {0},
    };
    const char *json_path = NULL;
    const struct syntax syntax = {
        .name = "doctor",
        .usage = "[options]",
        .description =
            "Shows the nodes, whether and how numatrace can trace here, and the settings\n"
            "that affect placement, each with a remedy where it matters.",
        .epilogue = "Exit status: 1 if tracing does not work, 2 for an error, and else 0.\n\n"
                    "Examples:\n"
                    "  sudo numatrace doctor\n"
                    "  sudo numatrace doctor --json machine.json",
        .operands = OPERANDS_NONE,
        .groups = &(struct option_group){"Output", options, &json_path},
        .group_count = 1,
    };
    int status;

    return options_read(&syntax, argc, argv, &status) ? doctor(json_path) : status;
}
