#include "output/json/locality.h"

#include <math.h>
#include <sys/param.h>

#include "output/json/tasks.h"

/* Four places are more than any sample count supports. */
static json_t *to_json_real(double number)
{
    return isfinite(number) ? json_real(round(number * 1e4) / 1e4) : json_null();
}

static json_t *shares_by_node(const struct node_bytes *amounts)
{
    double total = (double)node_bytes_total(amounts);
    json_t *object = json_object();
    char node[16];

    vector_for_each (share, amounts) {
        snprintf(node, sizeof(node), "%d", share->node);
        put_member(object, node, to_json_real((double)share->bytes / total));
    }
    return object;
}

static json_t *cell_object(const struct usage_cell *cell)
{
    json_t *object = json_object();

    put_member(object, "cpu_node", json_integer(cell->cpu_node));
    put_member(object, "memory_node", json_integer(cell->memory_node));
    put_member(object, "samples", to_json_count(cell->samples));
    return object;
}

static void put_usage(json_t *object, const struct usage *usage)
{
    bool has_share = usage->resolved || usage->is_known;

    put_member(object, "samples", to_json_count(usage->samples));
    put_member(object, "resolved", to_json_count(usage->resolved));
    put_member(object, "known", json_boolean(usage->is_known));
    put_member(object, "remote_share", to_json_real(has_share ? usage->remote_share : NAN));
    put_member(object, "margin", to_json_real(has_share ? usage_margin(usage) : NAN));
    put_member(object, "mean_distance", to_json_real(has_share ? usage->mean_distance : NAN));
    put_member(object, "ran_on", shares_by_node(&usage->by_cpu_node));
    put_member(object, "memory_on", shares_by_node(&usage->by_memory_node));
    put_member(object, "matrix", list_of(&usage->matrix, cell_object));
}

static void put_place(json_t *object, uint64_t start, uint64_t end, const char *kind,
                      const char *path, bool is_live)
{
    put_member(object, "start", to_json_address(start));
    put_member(object, "end", to_json_address(end));
    put_member(object, "kind", to_json_text(kind));
    put_member(object, "path", to_json_text(path));
    put_member(object, "standing", json_boolean(is_live));
}

static json_t *finding_object(const struct locality_finding *finding)
{
    json_t *object = json_object();

    put_member(object, "cause", json_string(locality_cause_name(finding->cause)));
    put_process(object, &finding->process);
    put_cgroup(object, finding->process.cgroup);
    put_place(object, finding->start, finding->end, finding->kind, finding->path, finding->is_live);
    put_member(object, "regions", to_json_count(finding->regions));
    put_member(object, "bytes", to_json_count(finding->bytes));
    put_member(object, "remote_share", to_json_real(finding->remote_share));
    put_member(object, "share", to_json_real(finding->share));
    put_member(object, "samples", to_json_count(finding->samples));
    put_member(object, "mean_distance", to_json_real(finding->distance));
    put_member(object, "memory_nodes", to_json_nodes(&finding->memory_nodes));
    put_member(object, "cpu_nodes", to_json_nodes(&finding->cpu_nodes));
    put_member(object, "message", to_json_text(finding->message));
    put_member(object, "fix", to_json_text(finding->fix));
    put_member(object, "toucher",
               finding->toucher.comm[0] ? to_json_task(&finding->toucher) : json_null());
    put_member(object, "first_touch", to_json_site(finding->first_touch));
    put_member(object, "threads", list_of(&finding->threads, to_json_task));
    put_member(object, "thread_count", to_json_count(finding->thread_count));
    put_member(object, "used_at", to_json_site(finding->used_at));
    put_member(object, "policy", to_json_text(finding->policy));
    put_member(object, "site", to_json_site(finding->site));
    return object;
}

static json_t *alternative_object(const struct locality_alternative *alternative)
{
    json_t *object = json_object();

    put_member(object, "kind", json_string(alternative->kind));
    put_member(object, "change", to_json_text(alternative->change));
    put_member(object, "command", to_json_text(alternative->command));
    put_member(object, "remote_share", to_json_real(alternative->remote_share));
    put_member(object, "busiest_node_share", to_json_real(alternative->busiest_share));
    put_member(object, "mean_distance", to_json_real(alternative->mean_distance));
    put_member(object, "helps", json_boolean(alternative->helps));
    return object;
}

static json_t *process_object(const struct locality_task *process)
{
    json_t *object = json_object();

    put_process(object, &process->task);
    put_member(object, "cgroup", to_json_text(process->task.cgroup));
    put_member(object, "exited", json_boolean(!process->is_live));
    put_usage(object, &process->usage);
    return object;
}

static json_t *thread_object(const struct locality_task *thread)
{
    json_t *object = to_json_task(&thread->task);

    put_member(object, "exited", json_boolean(!thread->is_live));
    put_usage(object, &thread->usage);
    return object;
}

static json_t *region_object(const struct locality_region *region)
{
    json_t *object = json_object();

    put_process(object, &region->process);
    put_place(object, region->start, region->end, region->kind, region->path, region->is_live);
    put_usage(object, &region->usage);
    return object;
}

static json_t *site_object(const struct locality_site *site)
{
    json_t *object = json_object();

    put_member(object, "site", to_json_site(site->site));
    put_usage(object, &site->usage);
    return object;
}

static json_t *causes_object(const struct report_locality *locality)
{
    json_t *object = json_object();

    for (enum locality_cause cause = 0; cause < LOCALITY_CAUSES; cause++)
        if (locality->remote_by_cause[cause])
            put_member(object, locality_cause_name(cause),
                       to_json_real(MIN((double)locality->remote_by_cause[cause] /
                                            (double)locality->usage.resolved,
                                        1)));
    return object;
}

json_t *to_json_limit(const struct remote_limit *limit)
{
    if (limit->outcome == LIMIT_NOT_SET)
        return json_null();
    json_t *object = json_object();

    put_member(object, "limit", to_json_real(limit->most_allowed));
    put_member(object, "remote_share", to_json_real(limit->share));
    put_member(object, "outcome", json_string(limit_outcome_name(limit->outcome)));
    return object;
}

static json_t *summary_object(const struct report_locality *locality)
{
    json_t *object = json_object();

    put_member(object, "method", json_string(locality->by_threads ? "threads" : "samples"));
    put_usage(object, &locality->usage);
    put_member(object, "remark", to_json_text(locality->remark));
    put_member(object, "sample_rate", to_json_count(locality->rate));
    put_member(object, "window_ns",
               locality->window ? to_json_count(locality->window) : json_null());
    put_member(object, "in_kernel", to_json_count(locality->kernel_samples));
    put_member(object, "unresolved", to_json_count(locality->unresolved_samples));
    put_member(object, "dropped", to_json_count(locality->dropped_samples));
    put_member(object, "busiest_node_share", to_json_real(usage_busiest_share(&locality->usage)));
    put_member(object, "cpuless_share", to_json_real(locality->cpuless_share));
    put_member(object, "remote_share_by_cause", causes_object(locality));
    put_member(object, "max_remote", to_json_limit(&locality->limit));
    return object;
}

void stream_locality(struct json_stream *stream, const struct report_locality *locality)
{
    stream_open(stream, "locality", '{');
    stream_members(stream, summary_object(locality));
    stream_list(stream, "findings", &locality->findings, finding_object);
    stream_list(stream, "alternatives", &locality->alternatives, alternative_object);
    stream_list(stream, "processes", &locality->processes, process_object);
    stream_list(stream, "threads", &locality->threads, thread_object);
    stream_list(stream, "regions", &locality->regions, region_object);
    stream_list(stream, "sites", &locality->sites, site_object);
    stream_close(stream, '}');
}
