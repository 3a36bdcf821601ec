#include "sample_report.h"

#include <stdio.h>

#include "event/encode.h"

static const struct call_site pool_site = {"/bin/cache", 0x11a9, "pool_init", "pool.c", 88};
static const struct call_site hostile_site = {SAMPLE_HOSTILE, 1, SAMPLE_HOSTILE, SAMPLE_HOSTILE, 1};

void sample_machine(struct report *report, int nodes)
{
    *report = (struct report){.hooks = HOOKS_FENTRY, .complete = true, .machine.page_shift = 12};
    report->machine.node_id_count = nodes;
    for (int node = 0; node < nodes; node++)
        nodemask_add(&report->machine.online, node);
    report->machine.with_memory = report->machine.online;
    report->now.is_complete = true;
}

struct host_event *sample_host_event(const char *name, const char *command, uint64_t time)
{
    struct host_event *event = xcalloc(1, sizeof(*event) + WIRE_HOST_TEXTS_SIZE);

    event->wall_time = UINT64_C(1772370309120000000);
    event->utc_offset = 3600;
    event->length = 1 + (uint32_t)snprintf(event->texts, WIRE_HOST_TEXTS_SIZE, "%s%c6.12.9%c%s",
                                           name, 0, 0, command);
    event->head = (struct event){.type = EVENT_HOST, .time = time};
    event->head.size = (uint32_t)sizeof(*event) + event->length;
    return event;
}

void sample_host(struct report *report, const char *name, const char *command)
{
    struct host_event *event = sample_host_event(name, command, 0);

    circumstances_note_host(&report->circumstances, event, 0);
    free(event);
}

void sample_target(struct report *report, const char *cgroup, enum target_state state)
{
    size_t index = report->circumstances.targets.count;
    struct target_event event = target_event_of(index, TARGET_CGROUP, cgroup, state, 0);

    circumstances_note_target(&report->circumstances, &event);
    report->circumstances.targets.items[index].has_run = state != TARGET_ABSENT;
}

struct report_process *sample_process(struct report *report, uint32_t pid, const char *comm,
                                      const char *cgroup)
{
    struct report_task task = {.pid = pid, .tid = pid, .cgroup = cgroup};
    struct report_process *process = vector_append(&report->processes);

    snprintf(task.comm, sizeof(task.comm), "%s", comm);
    *process = (struct report_process){.task = task, .policy = xstrdup("default"), .threads = 1};
    *vector_append(&report->threads) = (struct report_thread){
        .task = task, .policy = xstrdup("default"), .allowed = xstrdup("0-3")};
    return process;
}

static void add_violation(struct report *report, const struct report_region *region)
{
    struct report_finding *finding = vector_append(&report->findings);

    *finding = (struct report_finding){
        .verdict = VERDICT_VIOLATION,
        .cause = CAUSE_TOUCHED_BEFORE_POLICY,
        .process = region->process,
        .start = region->start,
        .end = region->end,
        .bytes = region->misplaced_bytes,
        .count = 1,
        .is_live = true,
        .kind = region->kind,
        .policy = xstrdup(region->policy),
        .site = &pool_site,
        .message = xstrdup("written at 0.012 s; mbind() followed at 0.015 s"),
        .fix = xstrdup("call mbind() before the first write, or pass MPOL_MF_MOVE"),
    };
    node_bytes_add_all(&finding->bytes_by_node, &region->bytes);
    node_bytes_add_all(&report->misplaced, &region->bytes);
    report->now.bytes_by_verdict[VERDICT_VIOLATION] += region->misplaced_bytes;
}

struct report_region *sample_region(struct report *report, struct report_process *process,
                                    uint64_t bytes, int node, int bound)
{
    uint64_t start = UINT64_C(0x7f0000000000) + node_bytes_total(&process->bytes);
    struct report_region *region = vector_append(&report->regions);
    bool misplaced = bound != NO_NODE && bound != node;

    *region = (struct report_region){
        .process = process->task,
        .start = start,
        .end = start + bytes,
        .mapped = true,
        .is_live = true,
        .kind = "anonymous",
        .policy = bound == NO_NODE ? NULL : xasprintf("bind:%d", bound),
        .expected_nodes = bound == NO_NODE ? NULL : xasprintf("%d", bound),
        .misplaced_bytes = misplaced ? bytes : 0,
    };
    node_bytes_add(&region->bytes, node, bytes);
    node_bytes_add(&process->bytes, node, bytes);
    node_bytes_add(&process->unshared_bytes, node, bytes);
    node_bytes_add(&report->total, node, bytes);
    process->misplaced_bytes += region->misplaced_bytes;
    report->bytes_by_verdict[misplaced ? VERDICT_VIOLATION : VERDICT_COMPLIANT] += bytes;
    if (misplaced)
        add_violation(report, region);
    return region;
}

static void add_history(struct report *report, int samples, int nodes)
{
    for (int i = 1; i <= samples; i++) {
        struct report_sample *sample = vector_append(&report->timeline);

        report->duration = sample->time = i * UINT64_C(10000000);
        sample->calls = i % 7 == 0;
        sample->migrated_pages = i % 10 == 0;
        vector_for_each (share, &report->total)
            node_bytes_add(&sample->bytes, share->node, share->bytes / samples * i);
    }
    *vector_append(&report->migrations) = (struct report_migration){.reason = REASON_BALANCING};
    for (int from = 0; from < nodes; from++) {
        for (int to = 0; to < nodes; to++) {
            struct report_route route = {from, to, UINT64_C(256) * (1 + from * to)};

            if (from == to)
                continue;
            *vector_append(&report->routes) = route;
            *vector_append(&report->flows) = (struct report_flow){REASON_BALANCING, route};
            report->migrations.items[0].pages += route.pages;
        }
    }
}

static void add_hostile_use(struct report *report, const struct report_region *used)
{
    struct report_locality *locality = &report->locality;
    struct locality_finding *finding = vector_append(&locality->findings);
    struct locality_region *region = vector_append(&locality->regions);
    struct locality_task *process = vector_append(&locality->processes);
    struct locality_task *thread = vector_append(&locality->threads);
    struct locality_site *site = vector_append(&locality->sites);
    struct usage *usages[] = {&locality->usage, &locality->ever, &region->usage,
                              &process->usage,  &thread->usage,  &site->usage};

    *finding = (struct locality_finding){
        .cause = LOCALITY_BOUND_AWAY,
        .process = used->process,
        .start = used->start,
        .end = used->end,
        .kind = used->kind,
        .path = xstrdup(SAMPLE_HOSTILE),
        .regions = 1,
        .bytes = SAMPLE_MIB,
        .is_live = true,
        .toucher = used->process,
        .first_touch = &hostile_site,
        .used_at = &hostile_site,
        .site = &hostile_site,
        .message = xstrdup(SAMPLE_HOSTILE),
        .fix = xstrdup(SAMPLE_HOSTILE),
    };
    *vector_append(&finding->threads) = used->process;
    nodemask_add(&finding->cpu_nodes, 0);
    nodemask_add(&finding->memory_nodes, 1);
    *region = (struct locality_region){.process = used->process,
                                       .start = used->start,
                                       .end = used->end,
                                       .kind = used->kind,
                                       .path = xstrdup(SAMPLE_HOSTILE),
                                       .map = xcalloc(MAP_COLUMNS, sizeof(*region->map))};
    *process = (struct locality_task){.task = used->process, .is_live = true};
    *thread = *process;
    site->site = &hostile_site;
    for (size_t i = 0; i < ARRAY_SIZE(usages); i++) {
        usage_count(usages[i], &report->machine, 0, 1, 300);
        usage_count(usages[i], &report->machine, 1, 1, 100);
        usage_conclude(usages[i], 0);
    }
}

static void add_hostile_process(struct report *report)
{
    struct report_process *process =
        sample_process(report, 900, "<b>\"\x1b[2J\n\xff漢", "/" SAMPLE_HOSTILE);
    struct report_region *region = sample_region(report, process, SAMPLE_MIB, 1, NO_NODE);

    region->path = xstrdup(SAMPLE_HOSTILE);
    add_hostile_use(report, region);
    *vector_append(&report->findings) = (struct report_finding){
        .verdict = VERDICT_NOTICE,
        .cause = CAUSE_CACHED_ELSEWHERE,
        .process = process->task,
        .bytes = SAMPLE_MIB,
        .count = 1,
        .is_live = true,
        .path = xstrdup(SAMPLE_HOSTILE),
        .site = &hostile_site,
        .first_touch = &hostile_site,
        .message = xstrdup(SAMPLE_HOSTILE),
        .fix = xstrdup(SAMPLE_HOSTILE),
        .rule = xstrdup(SAMPLE_HOSTILE),
    };
    *vector_append(&report->calls) = (struct report_call){.task = process->task,
                                                          .arguments = xstrdup(SAMPLE_HOSTILE),
                                                          .count = 1,
                                                          .site = &hostile_site};
    *vector_append(&report->rules) = (struct report_rule){
        .name = xstrdup(SAMPLE_HOSTILE), .nodes = xstrdup("0"), .remark = xstrdup(SAMPLE_HOSTILE)};
    *vector_append(&report->gaps) = xstrdup(SAMPLE_HOSTILE);
}

void sample_small(struct report *report)
{
    sample_machine(report, 4);
    struct report_process *process = sample_process(report, 412, "cache", "/cache.service");

    process->local_faults = 300;
    process->remote_faults = 100;
    sample_region(report, process, 4 * SAMPLE_MIB, 0, 2);
    sample_region(report, process, 8 * SAMPLE_MIB, 3, 3);
    sample_region(report, sample_process(report, 500, "database", "/storage.slice"),
                  64 * SAMPLE_MIB, 1, NO_NODE);
    add_hostile_process(report);
    add_history(report, 20, 2);
}

void sample_large(struct report *report, int nodes)
{
    sample_machine(report, nodes);
    struct report_process *process = sample_process(report, 412, "arena", "/arena.service");

    for (int i = 0; i < 10000; i++) {
        int bound = i * nodes / 10000;

        sample_region(report, process, (1 + i % 5) * SAMPLE_MIB, i % 1000 < 50 ? 0 : bound, bound);
    }
    for (int i = 0; i < 200; i++) {
        char name[32];

        snprintf(name, sizeof(name), "worker-%d", i);
        sample_region(report, sample_process(report, 1000 + i, name, "/workers.slice"),
                      (1 + i) * SAMPLE_MIB, i % nodes, NO_NODE);
    }
    add_history(report, 400, nodes);
}
