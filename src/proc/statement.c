/* A survey as events. */
#include <sys/param.h>

#include "event/encode.h"
#include "proc/survey.h"
#include "util/table.h"

struct known_cpu {
    int cpu;
    uint16_t node;
};

struct statement {
    struct event_sink sink;
    unsigned page_shift;
    struct event head; /* whom the next event is about, and when */
    uint32_t task_count;
    struct table announced; /* by hash; the items mean nothing */
    VECTOR(struct known_cpu) cpus;
};

static void state(struct statement *statement, struct event *event, enum event_type type,
                  size_t size)
{
    *event = statement->head;
    event->type = type;
    event->size = (uint32_t)size;
    statement->sink.take(statement->sink.context, event);
}

static void state_step(struct statement *statement, enum scan_step step)
{
    struct scan_event event = {.step = step};

    state(statement, &event.head, EVENT_SCAN, sizeof(event));
}

static bool is_news(struct statement *statement, uint64_t hash)
{
    if (table_find(&statement->announced, hash, NULL, 0))
        return false;
    table_add(&statement->announced, hash, statement);
    return true;
}

/* From the leaf up, as many components as fit. Returns their length. */
static size_t spell_path(const char *path, char names[WIRE_PATH_SIZE])
{
    size_t length = 0;

    for (size_t end = strlen(path), start; end; end = start ? start - 1 : 0) {
        const char *slash = memrchr(path, '/', end);

        start = slash ? (size_t)(slash - path) + 1 : 0;
        if (length + end - start >= WIRE_PATH_SIZE)
            break;
        memcpy(names + length, path + start, end - start);
        length += end - start + (end > start);
    }
    return length;
}

static void state_object(struct statement *statement, const struct vma_facts *vma, const char *path)
{
    if (!is_news(statement, hash_bytes(&vma->object, sizeof(vma->object))))
        return;
    struct object_event event = {
        .object = vma->object,
        .cached_pages = 1, /* the model only asks whether there were any */
        .kind = vma->flags & VMA_SHMEM     ? OBJECT_SHMEM
                : vma->flags & VMA_HUGETLB ? OBJECT_HUGETLB
                                           : OBJECT_FILE,
    };

    event.length = (uint32_t)spell_path(path, event.names);
    state(statement, &event.head, EVENT_OBJECT,
          offsetof(struct object_event, names) + event.length);
}

static uint64_t state_cgroup(struct statement *statement, const char *path)
{
    uint64_t id = path ? hash_bytes(path, strlen(path)) : 0;

    if (path && is_news(statement, id)) {
        struct cgroup_event event = {.id = id};

        event.length = spell_path(path, event.names);
        state(statement, &event.head, EVENT_CGROUP,
              offsetof(struct cgroup_event, names) + event.length);
    }
    return id;
}

static uint16_t node_of_cpu(struct statement *statement, int cpu)
{
    vector_for_each (known, &statement->cpus)
        if (known->cpu == cpu)
            return known->node;
    int node = topology_node_of_cpu(cpu);
    struct known_cpu known = {cpu, node == NO_NODE ? WIRE_NO_NODE : (uint16_t)node};

    *vector_append(&statement->cpus) = known;
    return known.node;
}

/* Afterwards the head names the first thread. */
static void state_threads(struct statement *statement, const struct snapshot *snapshot)
{
    uint64_t cgroup_id = state_cgroup(statement, snapshot->cgroup);
    uint32_t first_task = statement->task_count + 1;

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
        statement->head.task = ++statement->task_count;
        statement->head.cpu_node = node_of_cpu(statement, thread->stat.cpu);
        state(statement, &event.head, EVENT_TASK, sizeof(event));
    }
    statement->head.task = first_task;
    statement->head.cpu_node = node_of_cpu(statement, snapshot->threads.items[0].stat.cpu);
}

/* The executable need not have a resident page, so it is named apart from the mappings. */
static void state_program(struct statement *statement, const char *path)
{
    struct vma_facts by_name = {.object = {hash_bytes(path, strlen(path)), UINT32_MAX, 0}};
    struct object_key_event event = {.object = by_name.object};

    state_object(statement, &by_name, path);
    state(statement, &event.head, EVENT_PROGRAM, sizeof(event));
}

static void state_mapping(struct statement *statement, const struct snapshot_mapping *mapping)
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
        state_object(statement, &mapping->vma, mapping->path);
    state(statement, &found.head, EVENT_MAPPING,
          mapping->policy ? sizeof(found) : offsetof(struct mapping_event, policy));

    struct pages_event pages = {.vma = found.vma, .what = PAGES_PRESENT, .reason = REASON_NONE};

    for (size_t done = 0; done < mapping->runs.count; done += pages.run_count) {
        pages.run_count = MIN(mapping->runs.count - done, WIRE_BATCH_RUNS);
        memcpy(pages.runs, mapping->runs.items + done, pages.run_count * sizeof(pages.runs[0]));
        state(statement, &pages.head, EVENT_PAGES,
              offsetof(struct pages_event, runs) + pages.run_count * sizeof(pages.runs[0]));
    }
}

static void state_process(struct statement *statement, const struct snapshot *snapshot)
{
    statement->head.time = snapshot->time;
    statement->head.space++;
    state_threads(statement, snapshot);
    if (snapshot->program)
        state_program(statement, snapshot->program);
    state_step(statement, SCAN_BEGINS);
    vector_for_each (mapping, &snapshot->mappings)
        state_mapping(statement, mapping);
    state_step(statement, SCAN_ENDS);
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
static void state_shared_policies(struct statement *statement, const struct survey *survey)
{
    VECTOR(const struct snapshot_mapping *) shared = {0};

    vector_for_each (snapshot, &survey->processes)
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
            .end = vma->pgoff + ((vma->end - vma->start) >> statement->page_shift),
            .occasion = MAPPING_FOUND,
            .policy = wire_policy_of((*entry)->policy ? (*entry)->policy : &POLICY_DEFAULT),
        };

        state_object(statement, vma, (*entry)->path);
        state(statement, &event.head, EVENT_OBJECT_POLICY, sizeof(event));
    }
    vector_free(&shared);
}

void survey_state(const struct survey *survey, struct event_sink sink)
{
    const struct machine *machine = &survey->topology.machine;
    struct machine_event *event = machine_event_new(machine, HOOKS_NONE, survey->began);
    struct statement statement = {
        .sink = sink, .page_shift = machine->page_shift, .head.time = survey->began};

    sink.take(sink.context, &event->head);
    free(event);
    for (size_t i = 0; i < survey->unreadable; i++)
        state_step(&statement, SCAN_REFUSED);
    state_shared_policies(&statement, survey);
    vector_for_each (snapshot, &survey->processes)
        state_process(&statement, snapshot);
    table_free(&statement.announced);
    vector_free(&statement.cpus);
}
