#include "explain/print.h"

#include "output/json/values.h"
#include "output/phrases.h"
#include "output/text/layout.h"

#define LIST(mask) nodemask_format(mask, (char[NODEMASK_TEXT_MAX]){0}, NODEMASK_TEXT_MAX)
#define FALLBACKS_SHOWN 12

static void print_call(const struct explain_call *call, FILE *out)
{
    const struct call_outcome *outcome = &call->outcome;

    if (!outcome->error) {
        text_line(out, "%s succeeds", call->text);
        return;
    }
    text_line(out, "%s fails with %s", call->text, phrase_error(outcome->error).text);
    text_line(out, "  why      %s", outcome->reason);
    text_line(out, "  fix      %s", outcome->remedy);
}

static void add_route_row(struct text_table *table, const struct explain_answer *answer,
                          const struct explain_route *route)
{
    char text[128] = "any";
    int length = 0;

    if (route->turn_node != NO_NODE)
        snprintf(text, sizeof(text), "%u of %u", route->weight, answer->round);
    else if (route->cpu_node != NO_NODE)
        snprintf(text, sizeof(text), "%d", route->cpu_node);
    text_table_cell(table, text);
    snprintf(text, sizeof(text), "%d", route->order[0]);
    text_table_cell(table, text);
    snprintf(text, sizeof(text), "none");
    for (int i = 1; i < route->count && i <= FALLBACKS_SHOWN; i++)
        length += snprintf(text + length, sizeof(text) - (size_t)length, "%s%d", i > 1 ? ", " : "",
                           route->order[i]);
    if (route->count - 1 > FALLBACKS_SHOWN)
        snprintf(text + length, sizeof(text) - (size_t)length, " and %d more",
                 route->count - 1 - FALLBACKS_SHOWN);
    text_table_cell(table, text);
}

static void print_routes(const struct machine *machine, const struct explain_question *question,
                         const struct explain_answer *answer, FILE *out)
{
    static const char *const titles[] = {
        [EXPLAIN_ANONYMOUS] = "New anonymous pages", [EXPLAIN_THP] = "New transparent huge pages",
        [EXPLAIN_HUGETLB] = "New hugetlb pages",     [EXPLAIN_SHMEM] = "New shared memory pages",
        [EXPLAIN_FILE] = "New page cache",
    };
    struct nodemask unused = nodemask_minus(&machine->with_memory, &answer->legal);
    struct text_table table = {0};

    text_section(out, titles[question->memory]);
    text_table_column(&table, answer->round ? "pages" : "CPU's node", ALIGN_LEFT);
    text_table_column(&table, "land on", ALIGN_LEFT);
    text_table_column(&table, "fall back to", ALIGN_LEFT);
    for (size_t i = 0; i < answer->routes.count; i++)
        add_route_row(&table, answer, &answer->routes.items[i]);
    text_table_finish(&table, out);
    text_more(out, (size_t)answer->more_routes, "row");
    if (!nodemask_is_empty(&unused))
        text_line(out, "  never on %s, even if that means %s", LIST(&unused),
                  question->memory == EXPLAIN_HUGETLB ? "SIGBUS" : "reclaim or an OOM kill");
}

void explain_print_text(const struct machine *machine, const struct explain_question *question,
                        const struct explain_answer *answer, FILE *out)
{
    char text[NODEMASK_TEXT_MAX + 128];
    struct policy first = answer->calls.items[0].outcome.policy;

    for (size_t i = 0; i < answer->calls.count; i++)
        print_call(&answer->calls.items[i], out);
    first.home_node = answer->policy.home_node;
    if (answer->installed)
        text_line(out, "  policy   %s", policy_format(&first, text, sizeof(text)));
    text_line(out, "  machine  nodes %s, memory on %s, cpuset %s", LIST(&machine->online),
              LIST(&machine->with_memory), LIST(&question->cpuset));
    for (size_t i = 0; i < answer->notes.count; i++)
        text_line(out, "  note     %s", answer->notes.items[i]);
    if (answer->installed)
        print_routes(machine, question, answer, out);
}

static json_t *node_json(int node)
{
    return node == NO_NODE ? json_null() : json_integer(node);
}

static json_t *call_json(const struct explain_call *call)
{
    const struct call_outcome *outcome = &call->outcome;
    json_t *object = json_object();

    put_member(object, "call", to_json_text(call->text));
    put_member(object, "error", to_json_error(outcome->error));
    put_member(object, "reason", to_json_text(outcome->error ? outcome->reason : NULL));
    put_member(object, "fix", to_json_text(outcome->error ? outcome->remedy : NULL));
    return object;
}

static json_t *route_json(const struct explain_answer *answer, const struct explain_route *route)
{
    json_t *object = json_object();
    json_t *order = json_array();

    for (int i = 0; i < route->count; i++)
        json_array_append_new(order, json_integer(route->order[i]));
    put_member(object, "cpu_node", node_json(route->cpu_node));
    put_member(object, "pages", to_json_count(route->weight));
    put_member(object, "of", to_json_count(answer->round ? answer->round : 1));
    put_member(object, "order", order);
    return object;
}

void explain_print_json(const struct machine *machine, const struct explain_question *question,
                        const struct explain_answer *answer, FILE *out)
{
    json_t *object = json_object();
    json_t *calls = json_array();
    json_t *routes = json_array();
    json_t *notes = json_array();
    struct policy policy = answer->installed ? answer->policy : POLICY_DEFAULT;

    for (size_t i = 0; i < answer->calls.count; i++)
        json_array_append_new(calls, call_json(&answer->calls.items[i]));
    for (size_t i = 0; i < answer->routes.count; i++)
        json_array_append_new(routes, route_json(answer, &answer->routes.items[i]));
    for (size_t i = 0; i < answer->notes.count; i++)
        json_array_append_new(notes, to_json_text(answer->notes.items[i]));
    put_member(object, "schema", json_integer(1));
    put_member(object, "calls", calls);
    put_member(object, "policy", answer->installed ? to_json_policy(&policy) : json_null());
    put_member(object, "effective_nodes", to_json_nodes(&policy.nodes));
    put_member(object, "truncated_nodes", to_json_nodes(&answer->cut_off));
    put_member(object, "dropped_nodes", to_json_nodes(&answer->calls.items[0].outcome.dropped));
    put_member(object, "online_nodes", to_json_nodes(&machine->online));
    put_member(object, "cpuset", to_json_nodes(&question->cpuset));
    put_member(object, "memory", json_string(explain_memory_names[question->memory]));
    put_member(object, "legal_nodes", to_json_nodes(&answer->legal));
    put_member(object, "placement", routes);
    put_member(object, "placement_omitted", json_integer(answer->more_routes));
    put_member(object, "notes", notes);
    write_json(object, JSON_INDENT(2), out);
}
