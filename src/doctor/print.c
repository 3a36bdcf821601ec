#include "doctor/print.h"

#include "output/json/values.h"
#include "output/text/layout.h"
#include "util/units.h"
#include "util/version.h"

#define SCHEMA 1
#define MOST_DISTANCES_SHOWN 16

static const char *const health_names[] = {"ok", "note", "problem"};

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

void doctor_print_text(const struct examination *examination, FILE *out)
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

void doctor_print_json(const struct examination *examination, FILE *out)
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
