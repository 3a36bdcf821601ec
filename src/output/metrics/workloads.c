#include "output/metrics/workloads.h"

#include "output/metrics/format.h"
#include "util/cgroup_identity.h"
#include "util/table.h"

#define OVERFLOW_LABELS "comm=\"" METRICS_OVERFLOW "\",cgroup=\"" METRICS_OVERFLOW "\""

struct misplacement {
    enum verdict verdict;
    enum cause cause;
    char *rule; /* as a label's value */
    uint64_t bytes;
};

struct workload {
    char *labels;
    const char *cgroup; /* the report's; NULL if it has none */
    uint64_t processes;
    struct node_bytes resident;
    VECTOR(struct misplacement) misplaced;
    uint64_t bytes_by_verdict[VERDICT_COUNT];
    double use; /* samples, or CPU time */
    double remote_use;
    bool use_is_known;
    uint64_t bytes_by_locality_cause[LOCALITY_CAUSES];
};

struct workloads {
    VECTOR(struct workload *) list;
    struct table by_labels;
};

/* By the labels and not the names: two names may be spelled alike, and no series may come twice. */
static struct workload *workload_of(struct workloads *workloads, const struct report_task *task)
{
    char *comm = metric_label_value(task->comm), *cgroup = metric_label_value(task->cgroup);
    char *labels = xasprintf("comm=\"%s\",cgroup=\"%s\"", comm, cgroup);
    uint64_t hash = hash_bytes(labels, strlen(labels));
    struct workload *workload = table_find(&workloads->by_labels, hash, NULL, 0);

    free(comm);
    free(cgroup);
    if (workload) {
        free(labels);
        return workload;
    }
    workload =
        xmemdup(&(struct workload){.labels = labels, .cgroup = task->cgroup}, sizeof(*workload));
    table_add(&workloads->by_labels, hash, workload);
    *vector_append(&workloads->list) = workload;
    return workload;
}

static void add_misplaced(struct workload *workload, struct misplacement more)
{
    workload->bytes_by_verdict[more.verdict] += more.bytes;
    vector_for_each (known, &workload->misplaced) {
        if (known->verdict == more.verdict && known->cause == more.cause &&
            strcmp(known->rule, more.rule) == 0) {
            known->bytes += more.bytes;
            return;
        }
    }
    more.rule = xstrdup(more.rule);
    *vector_append(&workload->misplaced) = more;
}

static void gather(const struct report *report, struct workloads *workloads)
{
    vector_for_each (process, &report->processes) {
        struct workload *workload = workload_of(workloads, &process->task);

        workload->processes++;
        node_bytes_add_all(&workload->resident, &process->unshared_bytes);
    }
    vector_for_each (finding, &report->findings) {
        if (!finding->is_live || !finding->bytes)
            continue;
        char *rule = metric_label_value(finding->rule);

        add_misplaced(
            workload_of(workloads, &finding->process),
            (struct misplacement){finding->verdict, finding->cause, rule, finding->bytes});
        free(rule);
    }
}

/* A workload's short-lived processes count, as long as it has a running one. */
static void gather_locality(const struct report_locality *locality, struct workloads *workloads)
{
    vector_for_each (process, &locality->processes) {
        const struct usage *usage = &process->usage;
        double use = (double)(locality->by_threads ? node_bytes_total(&usage->by_cpu_node)
                                                   : usage->resolved >> locality->thinning);
        struct workload *workload = use > 0 ? workload_of(workloads, &process->task) : NULL;

        if (!workload)
            continue;
        workload->use += use;
        workload->remote_use += use * usage->remote_share;
        workload->use_is_known |=
            locality->by_threads ? usage->is_known : workload->use >= LEAST_SAMPLES;
    }
    vector_for_each (finding, &locality->findings)
        if (finding->is_live)
            workload_of(workloads, &finding->process)->bytes_by_locality_cause[finding->cause] +=
                finding->bytes;
}

static size_t count_locality_findings(const struct workload *workload)
{
    size_t count = 0;

    for (size_t cause = 0; cause < LOCALITY_CAUSES; cause++)
        count += workload->bytes_by_locality_cause[cause] != 0;
    return count;
}

/* Those that an alert may name come first, then the largest. */
static int compare_importance(const void *left, const void *right)
{
    const struct workload *a = *(struct workload *const *)left;
    const struct workload *b = *(struct workload *const *)right;
    uint64_t resident_a = node_bytes_total(&a->resident),
             resident_b = node_bytes_total(&b->resident);

    for (int verdict = VERDICT_VIOLATION; verdict >= VERDICT_FALLBACK; verdict--)
        if (a->bytes_by_verdict[verdict] != b->bytes_by_verdict[verdict])
            return a->bytes_by_verdict[verdict] > b->bytes_by_verdict[verdict] ? -1 : 1;
    if (!count_locality_findings(a) != !count_locality_findings(b))
        return count_locality_findings(a) ? -1 : 1;
    if (resident_a != resident_b)
        return resident_a > resident_b ? -1 : 1;
    return strcmp(a->labels, b->labels);
}

static void workload_free(struct workload *workload)
{
    vector_for_each (misplacement, &workload->misplaced)
        free(misplacement->rule);
    vector_free(&workload->misplaced);
    vector_free(&workload->resident);
    free(workload->labels);
    free(workload);
}

/* Returns how many were folded. */
static size_t fold_beyond(struct workloads *workloads, size_t max_series)
{
    struct workload overflow = {0};
    size_t kept = 0, folded = 0;

    vector_for_each (entry, &workloads->list) {
        struct workload *workload = *entry;
        size_t series = 1 + workload->resident.count + workload->misplaced.count +
                        workload->use_is_known + count_locality_findings(workload);

        if (!workload->processes && !workload->misplaced.count) {
            workload_free(workload);
            continue;
        }
        if (series <= max_series) {
            max_series -= series;
            workloads->list.items[kept++] = workload;
            continue;
        }
        folded++;
        overflow.processes += workload->processes;
        node_bytes_add_all(&overflow.resident, &workload->resident);
        vector_for_each (misplacement, &workload->misplaced)
            add_misplaced(&overflow, *misplacement);
        overflow.use += workload->use;
        overflow.remote_use += workload->remote_use;
        overflow.use_is_known |= workload->use_is_known;
        for (size_t cause = 0; cause < LOCALITY_CAUSES; cause++)
            overflow.bytes_by_locality_cause[cause] += workload->bytes_by_locality_cause[cause];
        workload_free(workload);
    }
    if (folded) {
        overflow.labels = xstrdup(OVERFLOW_LABELS);
        workloads->list.items[kept++] = xmemdup(&overflow, sizeof(overflow));
    }
    workloads->list.count = kept;
    return folded;
}

static void write_families(const struct workloads *workloads, FILE *out)
{
    struct metric_family family =
        metric_family(out, "numatrace_processes", "Running processes of a workload.");

    vector_for_each (workload, &workloads->list)
        metric_sample(family, (*workload)->processes, "%s", (*workload)->labels);
    family = metric_family(out, "numatrace_resident_bytes",
                           "Memory that a workload maps now. A shared page counts once.");
    vector_for_each (workload, &workloads->list)
        vector_for_each (share, &(*workload)->resident)
            metric_sample(family, share->bytes, "%s,node=\"%d\"", (*workload)->labels, share->node);
    family = metric_family(out, "numatrace_misplaced_bytes",
                           "Memory that a workload maps now and that has a finding.");
    vector_for_each (workload, &workloads->list)
        vector_for_each (misplacement, &(*workload)->misplaced)
            metric_sample(family, misplacement->bytes, "%s,verdict=\"%s\",cause=\"%s\",rule=\"%s\"",
                          (*workload)->labels, verdict_name(misplacement->verdict),
                          cause_name(misplacement->cause), misplacement->rule);
}

static void write_owners(const struct workloads *workloads, FILE *out)
{
    struct metric_family family = metric_family(
        out, "numatrace_workload_info", "Whose a workload is, as far as its cgroup's path tells.");

    vector_for_each (workload, &workloads->list) {
        struct cgroup_identity owner = cgroup_identify((*workload)->cgroup);
        char *unit = metric_label_value(owner.unit);

        metric_sample(family, 1, "%s,unit=\"%s\",container_id=\"%s\",pod_uid=\"%s\"",
                      (*workload)->labels, unit, owner.container_id, owner.pod_uid);
        free(unit);
    }
}

static void write_locality(const struct workloads *workloads, FILE *out)
{
    struct metric_family family =
        metric_family(out, "numatrace_remote_use_ratio",
                      "The share of a workload's recent memory use that was remote.");

    vector_for_each (workload, &workloads->list)
        if ((*workload)->use_is_known)
            metric_ratio(family, (*workload)->remote_use / (*workload)->use, (*workload)->labels);
    family = metric_family(out, "numatrace_locality_finding_bytes",
                           "Memory of a workload that has a locality finding now.");
    vector_for_each (workload, &workloads->list)
        for (enum locality_cause cause = 0; cause < LOCALITY_CAUSES; cause++)
            if ((*workload)->bytes_by_locality_cause[cause])
                metric_sample(family, (*workload)->bytes_by_locality_cause[cause],
                              "%s,cause=\"%s\"", (*workload)->labels, locality_cause_name(cause));
}

void metrics_write_workloads(const struct report *report, size_t max_series, FILE *out)
{
    struct workloads workloads = {0};

    gather(report, &workloads);
    gather_locality(&report->locality, &workloads);
    table_free(&workloads.by_labels);
    if (workloads.list.count)
        qsort(workloads.list.items, workloads.list.count, vector_item_size(&workloads.list),
              compare_importance);
    metric_single(out, "numatrace_overflow_workloads",
                  "Workloads that are summed under cgroup=" METRICS_OVERFLOW " by --max-series.",
                  fold_beyond(&workloads, max_series));
    write_families(&workloads, out);
    write_owners(&workloads, out);
    write_locality(&workloads, out);
    vector_for_each (workload, &workloads.list)
        workload_free(*workload);
    vector_free(&workloads.list);
}
