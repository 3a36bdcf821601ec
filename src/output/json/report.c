#include "output/json/report.h"

#include "event/decode.h"
#include "event/losses.h"
#include "output/entries.h"
#include "output/json/circumstances.h"
#include "output/json/locality.h"
#include "output/json/tasks.h"
#include "util/version.h"

#define SCHEMA 1

static json_t *bytes_by_node(const struct node_bytes *amounts)
{
    json_t *object = json_object();
    char node[16];

    vector_for_each (share, amounts) {
        snprintf(node, sizeof(node), "%d", share->node);
        if (share->bytes)
            put_member(object, node, to_json_count(share->bytes));
    }
    return object;
}

static void put_range(json_t *object, uint64_t start, uint64_t end)
{
    if (!start && !end)
        return;
    put_member(object, "start", to_json_address(start));
    put_member(object, "end", to_json_address(end));
}

static void put_times(json_t *object, const wall_clock *clock, uint64_t time)
{
    put_member(object, "time_ns", to_json_count(time));
    put_member(object, "time", to_json_time(clock, time));
}

static json_t *node_memory_object(const struct node_memory *node)
{
    json_t *object = json_object();

    put_member(object, "node", to_json_count(node->node));
    put_member(object, "total_bytes", to_json_count(node->total));
    put_member(object, "free_bytes", to_json_count(node->free));
    put_member(object, "cache_bytes", to_json_count(node->cache));
    put_member(object, "shared_bytes", to_json_count(node->shared));
    put_member(object, "anonymous_bytes", to_json_count(node->anonymous));
    return object;
}

static json_t *region_object(const struct report_region *region)
{
    json_t *object = json_object();

    put_process(object, &region->process);
    put_range(object, region->start, region->end);
    put_member(object, "state", json_string(region->mapped ? "mapped" : "unmapped"));
    put_member(object, "standing", json_boolean(region->is_live));
    put_member(object, "kind", to_json_text(region->kind));
    put_member(object, "path", to_json_text(region->path));
    put_member(object, "policy", to_json_text(region->policy));
    put_member(object, "thread_policy", to_json_text(region->thread_policy));
    put_member(object, "expected_nodes", to_json_text(region->expected_nodes));
    put_member(object, "verdict", json_string(verdict_name(region->verdict)));
    put_member(object, "bytes_by_node", bytes_by_node(&region->bytes));
    put_member(object, "misplaced_bytes", to_json_count(region->misplaced_bytes));
    put_member(object, "bounced_bytes", to_json_count(region->bounced_bytes));
    put_member(object, "bounces", to_json_count(region->bounces));
    return object;
}

static json_t *finding_object(const struct report_finding *finding, const wall_clock *clock)
{
    const struct report_task *actor = &finding->actor;
    json_t *object = json_object();

    put_member(object, "verdict", json_string(verdict_name(finding->verdict)));
    put_member(object, "cause", json_string(cause_name(finding->cause)));
    put_process(object, &finding->process);
    put_cgroup(object, finding->process.cgroup);
    put_range(object, finding->start, finding->end);
    put_member(object, "standing", json_boolean(finding->is_live));
    put_member(object, "bytes", to_json_count(finding->bytes));
    put_member(object, "bytes_by_node", bytes_by_node(&finding->bytes_by_node));
    put_member(object, "message", to_json_text(finding->message));
    put_member(object, "fix", to_json_text(finding->fix));
    put_member(object, "count", to_json_count(finding->count));
    put_times(object, clock, finding->time);
    put_member(object, "kind", to_json_text(finding->kind));
    put_member(object, "path", to_json_text(finding->path));
    put_member(object, "policy", to_json_text(finding->policy));
    put_member(object, "rule", to_json_text(finding->rule));
    put_member(object, "actor", actor->pid || actor->comm[0] ? to_json_task(actor) : json_null());
    put_member(object, "site", to_json_site(finding->site));
    put_member(object, "first_touch", to_json_site(finding->first_touch));
    put_member(object, "harm", to_json_text(harm_name(finding->harm)));
    put_member(object, "informational", json_boolean(finding->is_information));
    put_member(object, "stranded_bytes", to_json_count(finding->stranded_bytes));
    put_member(object, "node_memory", list_of(&finding->node_memory, node_memory_object));
    return object;
}

static void stream_findings(struct json_stream *stream, const struct report *report)
{
    entry_list entries = entries_of(report, ENTRIES_WHOLE);
    size_t *entry_of_finding = xcalloc(report->findings.count + 1, sizeof(size_t));

    for (size_t i = 0; i < entries.count; i++)
        vector_for_each (member, &entries.items[i].members)
            entry_of_finding[*member - report->findings.items] = i;
    entries_free(&entries);
    stream_open(stream, "findings", '[');
    for (size_t i = 0; i < report->findings.count; i++) {
        json_t *object = finding_object(&report->findings.items[i], &report->circumstances.clock);

        put_member(object, "entry", to_json_count(entry_of_finding[i]));
        stream_value(stream, NULL, object);
    }
    stream_close(stream, ']');
    free(entry_of_finding);
}

static json_t *rule_state_object(const struct rule_state *state)
{
    json_t *object = json_object();

    put_member(object, "outcome", json_string(rule_outcome_name(state->outcome)));
    put_member(object, "processes_matched", to_json_count(state->processes_matched));
    put_member(object, "processes_failed", to_json_count(state->processes_failed));
    put_member(object, "bytes_misplaced", to_json_count(state->bytes_misplaced));
    return object;
}

static json_t *rule_object(const struct report_rule *rule)
{
    json_t *object = json_object();

    put_member(object, "name", to_json_text(rule->name));
    put_member(object, "outcome", json_string(rule_outcome_name(rule->outcome)));
    put_member(object, "passed", json_boolean(rule->passed));
    put_member(object, "nodes", to_json_text(rule->nodes));
    put_member(object, "processes_matched", to_json_count(rule->processes_matched));
    put_member(object, "processes_failed", to_json_count(rule->processes_failed));
    put_member(object, "bytes_checked", to_json_count(rule->bytes_checked));
    put_member(object, "bytes_misplaced", to_json_count(rule->bytes_misplaced));
    put_member(object, "bytes_tolerated", to_json_count(rule->bytes_tolerated));
    put_member(object, "max_remote", to_json_limit(&rule->remote));
    put_member(object, "remark", to_json_text(rule->remark));
    put_member(object, "now", rule_state_object(&rule->now));
    return object;
}

static json_t *file_object(const struct report_file *file)
{
    json_t *object = json_object();

    put_member(object, "path", to_json_text(file->path));
    put_member(object, "kind", to_json_text(file->kind));
    put_member(object, "bytes_by_node", bytes_by_node(&file->bytes));
    return object;
}

static json_t *thread_object(const struct report_thread *thread)
{
    json_t *object = to_json_task(&thread->task);

    put_member(object, "exited", json_boolean(thread->exited));
    put_member(object, "policy", to_json_text(thread->policy));
    put_member(object, "allowed", to_json_text(thread->allowed));
    put_member(object, "local_faults", to_json_count(thread->local_faults));
    put_member(object, "remote_faults", to_json_count(thread->remote_faults));
    return object;
}

static json_t *process_object(const struct report_process *process)
{
    json_t *object = json_object();

    put_process(object, &process->task);
    put_cgroup(object, process->task.cgroup);
    put_member(object, "program", to_json_text(process->program));
    put_member(object, "policy", to_json_text(process->policy));
    put_member(object, "threads", to_json_count(process->threads));
    put_member(object, "bytes_by_node", bytes_by_node(&process->bytes));
    put_member(object, "misplaced_bytes", to_json_count(process->misplaced_bytes));
    put_member(object, "local_faults", to_json_count(process->local_faults));
    put_member(object, "remote_faults", to_json_count(process->remote_faults));
    put_member(object, "migrated_pages", to_json_count(process->migrated_pages));
    return object;
}

static json_t *sample_object(const struct report_sample *sample, const wall_clock *clock)
{
    json_t *object = json_object();

    put_times(object, clock, sample->time);
    put_member(object, "bytes_by_node", bytes_by_node(&sample->bytes));
    put_member(object, "calls", to_json_count(sample->calls));
    put_member(object, "migrated_pages", to_json_count(sample->migrated_pages));
    return object;
}

static json_t *call_object(const struct report_call *call, const wall_clock *clock)
{
    json_t *object = to_json_task(&call->task);

    put_member(object, "call", json_string(policy_call_name(call->call)));
    put_member(object, "arguments", to_json_text(call->arguments));
    put_member(object, "error", to_json_error(call->error));
    put_member(object, "installed", to_json_text(call->installed));
    put_member(object, "count", to_json_count(call->count));
    put_times(object, clock, call->time);
    put_member(object, "site", to_json_site(call->site));
    return object;
}

static json_t *reason_object(const struct report_migration *migration)
{
    json_t *object = json_object();

    put_member(object, "reason", json_string(move_reason_name(migration->reason)));
    put_member(object, "pages", to_json_count(migration->pages));
    put_member(object, "failures", to_json_count(migration->failures));
    put_member(object, "duration_ns", to_json_count(migration->duration));
    return object;
}

static json_t *route_object(const struct report_route *route)
{
    json_t *object = json_object();

    put_member(object, "from", json_integer(route->from));
    put_member(object, "to", json_integer(route->to));
    put_member(object, "pages", to_json_count(route->pages));
    return object;
}

static json_t *flow_object(const struct report_flow *flow)
{
    json_t *object = route_object(&flow->route);

    put_member(object, "reason", json_string(move_reason_name(flow->reason)));
    return object;
}

static json_t *note_text(char *const *note)
{
    return to_json_text(*note);
}

static void stream_migrations(struct json_stream *stream, const struct report *report)
{
    stream_open(stream, "migrations", '{');
    stream_list(stream, "by_reason", &report->migrations, reason_object);
    stream_list(stream, "matrix", &report->routes, route_object);
    stream_list(stream, "flows", &report->flows, flow_object);
    stream_close(stream, '}');
}

static json_t *verdicts_object(const uint64_t bytes[VERDICT_COUNT], enum verdict mildest)
{
    json_t *object = json_object();

    for (enum verdict verdict = mildest; verdict < VERDICT_COUNT; verdict++)
        put_member(object, verdict_name(verdict), to_json_count(bytes[verdict]));
    return object;
}

static json_t *present_object(const struct report_present *now)
{
    json_t *object = json_object();

    put_member(object, "complete", json_boolean(now->is_complete));
    put_member(object, "unverified_processes", to_json_count(now->unverified_processes));
    put_member(object, "bytes_by_verdict", verdicts_object(now->bytes_by_verdict, VERDICT_UNKNOWN));
    return object;
}

static json_t *totals_object(const struct report *report)
{
    json_t *object = json_object();

    put_member(object, "bytes", to_json_count(node_bytes_total(&report->total)));
    put_member(object, "bytes_by_node", bytes_by_node(&report->total));
    put_member(object, "misplaced_bytes_by_node", bytes_by_node(&report->misplaced));
    put_member(object, "bytes_by_verdict",
               verdicts_object(report->bytes_by_verdict, VERDICT_COMPLIANT));
    put_member(object, "folded_regions", to_json_count(report->folded_regions));
    return object;
}

/* A row for each online node, with a column for each: the order is that of "nodes". */
static json_t *distances(const struct machine *machine)
{
    struct nodemask nodes = nodemask_below(&machine->online, (uint64_t)machine->node_id_count);
    json_t *rows = json_array();

    if (!machine->distances)
        return rows;
    nodemask_for_each (from, &nodes) {
        json_t *row = json_array();

        nodemask_for_each (to, &nodes)
            json_array_append_new(
                row, json_integer(machine->distances[from * machine->node_id_count + to]));
        json_array_append_new(rows, row);
    }
    return rows;
}

static json_t *weights(const struct machine *machine)
{
    if (!machine->dialect.weighted_interleave)
        return json_null();
    json_t *list = json_array();

    nodemask_for_each (node, &machine->online)
        json_array_append_new(list, json_integer(machine->weights[node]));
    return list;
}

static json_t *topology_object(const struct machine *machine)
{
    json_t *object = json_object();

    put_member(object, "page_size", to_json_count(UINT64_C(1) << machine->page_shift));
    put_member(object, "nodes", to_json_nodes(&machine->online));
    put_member(object, "nodes_with_memory", to_json_nodes(&machine->with_memory));
    put_member(object, "nodes_with_cpus", to_json_nodes(&machine->with_cpus));
    put_member(object, "distances", distances(machine));
    put_member(object, "weights", weights(machine));
    return object;
}

static json_t *losses_object(const struct report *report)
{
    json_t *object = json_object();

    for (enum loss_kind kind = 0; kind < LOSS_KIND_END; kind++)
        if (report->lost_by_kind[kind])
            put_member(object, loss_name(kind), to_json_count(report->lost_by_kind[kind]));
    return object;
}

static json_t *host_object(const struct host_event *host)
{
    if (!host)
        return json_null();
    json_t *object = json_object();

    put_host(object, host);
    return object;
}

static json_t *target_object(const struct known_target *target)
{
    json_t *object = json_object();

    put_target(object, target->kind, target->text, target->state);
    put_member(object, "has_run", json_boolean(target->has_run));
    return object;
}

static void stream_circumstances(struct json_stream *stream, const struct report *report)
{
    const struct circumstances *circumstances = &report->circumstances;
    const struct host_event *host = circumstances->host;

    stream_value(stream, "host", host_object(host));
    stream_value(stream, "command",
                 to_json_text(host ? event_host_text(host, HOST_COMMAND) : NULL));
    stream_value(stream, "started", to_json_time(&circumstances->clock, report->resumed));
    stream_value(stream, "ended", to_json_time(&circumstances->clock, report->duration));
    stream_list(stream, "targets", &circumstances->targets, target_object);
}

void json_report_write(const struct report *report, FILE *out)
{
    struct json_stream *stream = &(struct json_stream){.out = out};
    const wall_clock *clock = &report->circumstances.clock;

    stream_open(stream, NULL, '{');
    stream_value(stream, "schema", json_integer(SCHEMA));
    stream_value(stream, "version", json_string(NUMATRACE_VERSION));
    stream_circumstances(stream, report);
    stream_value(stream, "hooks", json_string(hook_set_name(report->hooks)));
    stream_value(stream, "complete", json_boolean(report->complete));
    stream_value(stream, "events", to_json_count(report->events));
    stream_value(stream, "lost_events", to_json_count(report->lost_events));
    stream_value(stream, "lost_events_by_kind", losses_object(report));
    stream_value(stream, "divergences", to_json_count(report->divergences));
    stream_list(stream, "divergence_notes", &report->divergence_notes, note_text);
    stream_list(stream, "gaps", &report->gaps, note_text);
    stream_value(stream, "duration_ns", to_json_count(report->duration));
    stream_value(stream, "resumed_ns",
                 report->resumed ? to_json_count(report->resumed) : json_null());
    stream_value(stream, "now", present_object(&report->now));
    stream_value(stream, "totals", totals_object(report));
    stream_findings(stream, report);
    stream_locality(stream, &report->locality);
    stream_list(stream, "rules", &report->rules, rule_object);
    stream_list(stream, "regions", &report->regions, region_object);
    stream_list(stream, "files", &report->files, file_object);
    stream_migrations(stream, report);
    stream_list(stream, "processes", &report->processes, process_object);
    stream_list(stream, "threads", &report->threads, thread_object);
    stream_list(stream, "calls", &report->calls, call_object, clock);
    stream_list(stream, "timeline", &report->timeline, sample_object, clock);
    stream_list(stream, "node_memory", &report->node_memory, node_memory_object);
    stream_list(stream, "node_memory_at_fullest", &report->fullest_node_memory, node_memory_object);
    stream_value(stream, "topology", topology_object(&report->machine));
    stream_close(stream, '}');
}
