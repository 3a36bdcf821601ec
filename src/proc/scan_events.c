/* A scan of /proc as events. */
#include <sys/param.h>
#include <unistd.h>

#include "event/encode.h"
#include "host/identity.h"
#include "proc/scan.h"
#include "util/clock.h"
#include "util/table.h"

struct known_cpu {
    int cpu;
    uint16_t node;
};

struct emitter {
    struct event_sink sink;
    unsigned page_shift;
    struct event head; /* whom the next event is about, and when */
    uint32_t task_count;
    struct table announced; /* by hash; the items mean nothing */
    VECTOR(struct known_cpu) cpus;
};

static void emit(struct emitter *emitter, struct event *event, enum event_type type, size_t size)
{
    *event = emitter->head;
    event->type = type;
    event->size = (uint32_t)size;
    emitter->sink.take(emitter->sink.context, event);
}

static void emit_step(struct emitter *emitter, enum scan_step step)
{
    struct scan_event event = {.step = step};

    emit(emitter, &event.head, EVENT_SCAN, sizeof(event));
}

static bool is_news(struct emitter *emitter, uint64_t hash)
{
    if (table_find(&emitter->announced, hash, NULL, 0))
        return false;
    table_add(&emitter->announced, hash, emitter);
    return true;
}

static void emit_object(struct emitter *emitter, const struct vma_facts *vma, const char *path)
{
    if (!is_news(emitter, hash_bytes(&vma->object, sizeof(vma->object))))
        return;
    struct object_event event = {
        .object = vma->object,
        .cached_pages = 1, /* the model only asks whether there were any */
        .kind = vma->flags & VMA_SHMEM     ? OBJECT_SHMEM
                : vma->flags & VMA_HUGETLB ? OBJECT_HUGETLB
                                           : OBJECT_FILE,
    };

    event.length = (uint32_t)wire_names_of(path, event.names);
    emit(emitter, &event.head, EVENT_OBJECT, offsetof(struct object_event, names) + event.length);
}

static uint64_t emit_cgroup(struct emitter *emitter, const char *path)
{
    uint64_t id = path ? hash_bytes(path, strlen(path)) : 0;

    if (path && is_news(emitter, id)) {
        struct cgroup_event event = {.id = id};

        event.length = wire_names_of(path, event.names);
        emit(emitter, &event.head, EVENT_CGROUP,
             offsetof(struct cgroup_event, names) + event.length);
    }
    return id;
}

static uint16_t node_of_cpu(struct emitter *emitter, int cpu)
{
    vector_for_each (known, &emitter->cpus)
        if (known->cpu == cpu)
            return known->node;
    int node = topology_node_of_cpu(cpu);
    struct known_cpu known = {cpu, node == NO_NODE ? WIRE_NO_NODE : (uint16_t)node};

    *vector_append(&emitter->cpus) = known;
    return known.node;
}

/* Afterwards the head names the first thread. */
static void emit_threads(struct emitter *emitter, const struct snapshot *snapshot)
{
    uint64_t cgroup_id = emit_cgroup(emitter, snapshot->cgroup);
    uint32_t first_task = emitter->task_count + 1;

    vector_for_each (thread, &snapshot->threads) {
        struct task_event event = {
            .pid = (uint32_t)snapshot->pid,
            .tid = (uint32_t)thread->tid,
            .flags = TASK_TRACED | TASK_PREEXISTING,
            .parent_pid = (uint32_t)thread->stat.parent,
            .cgroup_id = cgroup_id,
            .allowed = wire_mask_of(&thread->allowed),
            .policy = wire_policy_of(&thread->policy),
        };

        memcpy(event.comm, thread->stat.comm, sizeof(event.comm));
        emitter->head.task = ++emitter->task_count;
        emitter->head.cpu_node = node_of_cpu(emitter, thread->stat.cpu);
        emit(emitter, &event.head, EVENT_TASK, sizeof(event));
    }
    emitter->head.task = first_task;
    emitter->head.cpu_node = node_of_cpu(emitter, snapshot->threads.items[0].stat.cpu);
}

/* The executable need not have a resident page, so it is named apart from the mappings. */
static void emit_program(struct emitter *emitter, const char *path)
{
    struct vma_facts by_name = {.object = {hash_bytes(path, strlen(path)), UINT32_MAX, 0}};
    struct object_key_event event = {.object = by_name.object};

    emit_object(emitter, &by_name, path);
    emit(emitter, &event.head, EVENT_PROGRAM, sizeof(event));
}

static void emit_mapping(struct emitter *emitter, const struct snapshot_mapping *mapping)
{
    struct mapping_event found = {.vma = mapping->vma,
                                  .start = mapping->vma.start,
                                  .end = mapping->vma.end,
                                  .occasion = MAPPING_FOUND};

    if (mapping->policy) {
        found.vma.flags |= VMA_HAS_POLICY;
        found.policy = wire_policy_of(mapping->policy);
    }
    if (mapping->path)
        emit_object(emitter, &mapping->vma, mapping->path);
    emit(emitter, &found.head, EVENT_MAPPING,
         mapping->policy ? sizeof(found) : offsetof(struct mapping_event, policy));

    struct pages_event pages = {.vma = found.vma, .what = PAGES_PRESENT, .reason = REASON_NONE};

    for (size_t done = 0; done < mapping->runs.count; done += pages.run_count) {
        pages.run_count = MIN(mapping->runs.count - done, WIRE_BATCH_RUNS);
        memcpy(pages.runs, mapping->runs.items + done, pages.run_count * sizeof(pages.runs[0]));
        emit(emitter, &pages.head, EVENT_PAGES,
             offsetof(struct pages_event, runs) + pages.run_count * sizeof(pages.runs[0]));
    }
}

/* The head names the first thread. */
static void emit_cpu_times(struct emitter *emitter, const struct snapshot *snapshot)
{
    uint64_t tick = NANOSECONDS_PER_SECOND / (uint64_t)sysconf(_SC_CLK_TCK);

    vector_for_each (thread, &snapshot->threads) {
        struct cpu_time_event event = {.nanoseconds = thread->stat.cpu_ticks * tick};

        emitter->head.cpu_node = node_of_cpu(emitter, thread->stat.cpu);
        if (event.nanoseconds)
            emit(emitter, &event.head, EVENT_CPU_TIME, sizeof(event));
        emitter->head.task++;
    }
}

static void emit_process(struct emitter *emitter, const struct snapshot *snapshot)
{
    emitter->head.time = snapshot->time;
    emitter->head.space++;
    emit_threads(emitter, snapshot);
    if (snapshot->program)
        emit_program(emitter, snapshot->program);
    emit_step(emitter, SCAN_BEGINS);
    vector_for_each (mapping, &snapshot->mappings)
        emit_mapping(emitter, mapping);
    emit_step(emitter, SCAN_ENDS);
    emit_cpu_times(emitter, snapshot);
}

static int compare_offsets(const void *left, const void *right)
{
    const struct snapshot_mapping *a = *(const struct snapshot_mapping *const *)left;
    const struct snapshot_mapping *b = *(const struct snapshot_mapping *const *)right;

    if (a->vma.pgoff != b->vma.pgoff)
        return a->vma.pgoff < b->vma.pgoff ? -1 : 1;
    return (a->policy != NULL) - (b->policy != NULL);
}

/*
 * Each mapping of shared memory shows the policy of its first page. That is taken to reach to the
 * mapping's end, or to the next page that a mapping of any process begins with.
 */
static void emit_shared_policies(struct emitter *emitter, const struct proc_scan *scan)
{
    VECTOR(const struct snapshot_mapping *) shared = {0};

    vector_for_each (snapshot, &scan->processes)
        vector_for_each (mapping, &snapshot->mappings)
            if (mapping->vma.flags & VMA_SHMEM)
                *vector_append(&shared) = mapping;
    if (shared.count)
        qsort(shared.items, shared.count, vector_item_size(&shared), compare_offsets);
    vector_for_each (entry, &shared) {
        const struct vma_facts *vma = &(*entry)->vma;
        struct object_policy_event event = {
            .object = vma->object,
            .first = vma->pgoff,
            .end = vma->pgoff + ((vma->end - vma->start) >> emitter->page_shift),
            .occasion = MAPPING_FOUND,
            .policy = wire_policy_of((*entry)->policy ? (*entry)->policy : &POLICY_DEFAULT),
        };

        emit_object(emitter, vma, (*entry)->path);
        emit(emitter, &event.head, EVENT_OBJECT_POLICY, sizeof(event));
    }
    vector_free(&shared);
}

static void emit_circumstances(const struct proc_scan *scan, struct event_sink sink)
{
    const struct scope *scope = scan->scope;
    struct host_event *host = identity_event_new(scan->began);

    sink.take(sink.context, &host->head);
    free(host);
    for (size_t i = 0; i < scope->targets.count; i++) {
        struct target_event event = target_event_of(
            i, scope->targets.items[i].kind, scope->targets.items[i].text,
            scan->empty_targets >> i & 1 ? TARGET_EMPTY : TARGET_RUNNING, scan->began);

        sink.take(sink.context, &event.head);
    }
}

void proc_scan_emit(const struct proc_scan *scan, struct event_sink sink)
{
    const struct machine *machine = &scan->topology.machine;
    struct machine_event *event = machine_event_new(machine, HOOKS_NONE, scan->began);
    struct emitter emitter = {
        .sink = sink, .page_shift = machine->page_shift, .head.time = scan->began};
    struct sampling_event sampling = {.state = SAMPLING_NOT_FOR_AUDIT};

    sink.take(sink.context, &event->head);
    free(event);
    emit_circumstances(scan, sink);
    emit(&emitter, &sampling.head, EVENT_SAMPLING, sizeof(sampling));
    emit(&emitter, &scan->memory->head, EVENT_NODE_MEMORY, scan->memory->head.size);
    for (size_t i = 0; i < scan->unreadable; i++)
        emit_step(&emitter, SCAN_REFUSED);
    emit_shared_policies(&emitter, scan);
    vector_for_each (snapshot, &scan->processes)
        emit_process(&emitter, snapshot);
    table_free(&emitter.announced);
    vector_free(&emitter.cpus);
}
