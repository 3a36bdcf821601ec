#include "script.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "event/encode.h"

#define MICROSECOND 1000
#define FIRST_PID 100
#define MAPPING_ALIGNMENT (UINT64_C(1) << 24)
/* Where the caller's mask lies matters only in that it is not NULL. */
#define MASK_POINTER 0x1000
#define MAXNODE 65

static struct nodemask mask_of(uint64_t nodes)
{
    return (struct nodemask){{nodes}};
}

void script_begin(struct script *script, struct event_sink sink, enum hook_set hooks)
{
    *script = (struct script){
        .sink = sink,
        .machine = {.dialect = {true, true, true, false},
                    .page_shift = SCRIPT_PAGE_SHIFT,
                    .pmd_order = 9,
                    .max_nodes = MAX_NODES,
                    .node_id_count = 4,
                    .online = mask_of(0xf),
                    .with_memory = mask_of(0xf),
                    .with_cpus = mask_of(0x3)},
        .now = UINT64_C(1000000000),
        .next_address = UINT64_C(0x7f0000000000),
    };
    struct machine_event *event = machine_event_new(&script->machine, hooks, script->now);

    sink.take(sink.context, &event->head);
    free(event);
}

void script_send(struct script *script, const struct script_thread *thread, enum event_type type,
                 void *event, size_t size)
{
    struct event *head = event;

    script->now += MICROSECOND;
    *head = (struct event){(uint16_t)type,          thread ? (uint16_t)thread->cpu_node : 0,
                           (uint32_t)size,          script->now,
                           thread ? thread->id : 0, thread ? thread->space : 0};
    if (!event_is_valid(head)) {
        fprintf(stderr, "the script made an invalid event of type %d\n", type);
        abort();
    }
    script->sink.take(script->sink.context, head);
}

#define SEND(thread, type, event) \
    script_send((thread)->script, thread, type, event, sizeof(*(event)))

/* From the leaf up, as the hooks walk it. */
static uint32_t write_names(char *names, const char *path)
{
    uint32_t length = 0;

    for (const char *end = path + strlen(path), *slash;
         (slash = memrchr(path, '/', (size_t)(end - path))) && slash + 1 < end; end = slash)
        length += (uint32_t)sprintf(names + length, "%.*s", (int)(end - slash - 1), slash + 1) + 1;
    return length;
}

void script_announce(const struct script_thread *thread)
{
    struct task_event event = {
        .pid = thread->pid,
        .tid = thread->tid,
        .flags = thread->flags,
        .cgroup_id = thread->cgroup,
        .allowed = wire_mask_of(&thread->allowed),
        .policy = wire_policy_of(&thread->policy),
    };

    snprintf(event.comm, sizeof(event.comm), "%.15s", thread->comm);
    SEND(thread, EVENT_TASK, &event);
}

static struct script_thread new_thread(struct script *script, const char *comm)
{
    uint32_t id = ++script->serials;

    return (struct script_thread){script,
                                  id,
                                  0,
                                  FIRST_PID + id,
                                  FIRST_PID + id,
                                  .comm = comm,
                                  .allowed = script->machine.with_memory,
                                  .policy = POLICY_DEFAULT};
}

struct script_thread script_outsider(struct script *script, const char *comm)
{
    struct script_thread thread = new_thread(script, comm);

    script_announce(&thread);
    return thread;
}

struct script_thread script_run(struct script *script, const char *program)
{
    struct script_thread thread = new_thread(script, program);

    thread.flags = TASK_TRACED;
    script_exec(&thread, program);
    return thread;
}

struct script_thread script_attach(struct script *script, const char *comm, int mode,
                                   uint64_t nodes)
{
    struct script_thread thread = new_thread(script, comm);

    thread.flags = TASK_TRACED | TASK_PREEXISTING;
    thread.space = ++script->serials;
    thread.policy = script_policy(&thread, mode, nodes);
    script_announce(&thread);
    return thread;
}

static struct script_thread clone_of(const struct script_thread *parent, bool is_thread)
{
    struct script_thread child = *parent;
    struct fork_event event = {.parent_task = parent->id, .parent_space = parent->space};

    child.id = ++child.script->serials;
    child.tid = FIRST_PID + child.id;
    if (!is_thread) {
        child.pid = child.tid;
        child.space = ++child.script->serials;
    }
    SEND(&child, EVENT_FORK, &event);
    script_announce(&child);
    return child;
}

struct script_thread script_fork(const struct script_thread *parent)
{
    return clone_of(parent, false);
}

struct script_thread script_spawn_thread(const struct script_thread *creator)
{
    return clone_of(creator, true);
}

void script_exec(struct script_thread *thread, const char *program)
{
    struct script *script = thread->script;
    struct event bare;

    if (thread->space)
        SEND(thread, EVENT_SPACE_END, &bare);
    thread->space = ++script->serials;
    thread->comm = strrchr(program, '/') ? strrchr(program, '/') + 1 : program;
    SEND(thread, EVENT_EXEC, &bare);
    script_announce(thread);
    struct object_key_event event = {.object =
                                         script_object(script, OBJECT_FILE, program, true).object};

    SEND(thread, EVENT_PROGRAM, &event);
    /* Only its path was wanted. */
    SEND(thread, EVENT_OBJECT_END, &event);
}

void script_exit_thread(const struct script_thread *thread)
{
    struct event bare;

    SEND(thread, EVENT_EXIT, &bare);
}

void script_exit(const struct script_thread *last_thread)
{
    struct event bare;

    SEND(last_thread, EVENT_SPACE_END, &bare);
    script_exit_thread(last_thread);
}

void script_join_cgroup(struct script_thread *thread, const char *path)
{
    struct cgroup_event event = {.id = ++thread->script->serials};

    event.length = write_names(event.names, path);
    SEND(thread, EVENT_CGROUP, &event);
    thread->cgroup = event.id;
    script_announce(thread);
}

void script_change_cpuset(struct script_thread *thread, uint64_t nodes)
{
    thread->allowed = mask_of(nodes);
    policy_rebind(&thread->policy, &thread->allowed);
    struct rebind_event event = {.allowed = wire_mask_of(&thread->allowed)};

    SEND(thread, EVENT_REBIND, &event);
}

struct script_mapping script_place(struct script *script, uint64_t pages)
{
    uint64_t start = script->next_address, end = start + (pages << SCRIPT_PAGE_SHIFT);

    script->next_address = (end + MAPPING_ALIGNMENT) & -MAPPING_ALIGNMENT;
    return (struct script_mapping){{start, end, .pgoff = start >> SCRIPT_PAGE_SHIFT},
                                   POLICY_DEFAULT};
}

static struct vma_facts facts_of(const struct script_mapping *mapping)
{
    struct vma_facts vma = mapping->vma;

    vma.flags |= mapping->policy.mode == MODE_DEFAULT ? 0 : VMA_HAS_POLICY;
    return vma;
}

static void state_mapping(const struct script_thread *thread, const struct script_mapping *mapping,
                          enum mapping_occasion occasion)
{
    struct mapping_event event = {.vma = facts_of(mapping),
                                  .start = mapping->vma.start,
                                  .end = mapping->vma.end,
                                  .occasion = occasion,
                                  .policy = wire_policy_of(&mapping->policy)};

    SEND(thread, EVENT_MAPPING, &event);
}

void script_find(const struct script_thread *thread, const struct script_mapping *mapping)
{
    state_mapping(thread, mapping, MAPPING_FOUND);
}

struct script_mapping script_mmap(const struct script_thread *thread, uint64_t pages)
{
    struct script_mapping mapping = script_place(thread->script, pages);

    state_mapping(thread, &mapping, MAPPING_CREATED);
    return mapping;
}

struct vma_facts script_object(struct script *script, enum object_kind kind, const char *path,
                               bool is_cached)
{
    struct object_event event = {
        .object = {++script->serials, 1, 0}, .cached_pages = is_cached, .kind = kind};

    event.length = write_names(event.names, path);
    script_send(script, NULL, EVENT_OBJECT, &event, sizeof(event));
    return (struct vma_facts){.object = event.object,
                              .flags = kind == OBJECT_SHMEM     ? VMA_SHMEM
                                       : kind == OBJECT_HUGETLB ? VMA_HUGETLB
                                                                : 0};
}

struct script_mapping script_mmap_object(const struct script_thread *thread,
                                         struct vma_facts object, uint64_t pages, uint32_t flags)
{
    struct script_mapping mapping = script_place(thread->script, pages);

    mapping.vma.pgoff = 0;
    mapping.vma.object = object.object;
    mapping.vma.flags = object.flags | flags;
    state_mapping(thread, &mapping, MAPPING_CREATED);
    return mapping;
}

void script_drop(const struct script_thread *thread, enum event_type type,
                 const struct script_mapping *mapping, uint64_t first, uint64_t count)
{
    struct range_event event = {.start = mapping->vma.start + (first << SCRIPT_PAGE_SHIFT)};

    event.end = count ? event.start + (count << SCRIPT_PAGE_SHIFT) : mapping->vma.end;
    SEND(thread, type, &event);
}

void script_pages(const struct script_thread *thread, const struct script_mapping *mapping,
                  struct script_pages pages)
{
    const struct vma_facts *vma = &mapping->vma;
    uint64_t base = pages.what >= PAGES_FILLED ? vma->pgoff : vma->start >> SCRIPT_PAGE_SHIFT;
    uint64_t end =
        pages.count ? pages.first + pages.count : (vma->end - vma->start) >> SCRIPT_PAGE_SHIFT;
    struct nodemask turns = mask_of(pages.in_turn);
    uint64_t longest_run = pages.in_turn ? UINT64_C(1) << pages.order : UINT32_MAX;
    struct pages_event event = {
        .vma = facts_of(mapping), .what = pages.what, .reason = pages.reason};

    for (uint64_t page = pages.first; page < end;) {
        uint64_t count = MIN(longest_run, end - page), turn = (vma->pgoff + page) >> pages.order;
        int node =
            pages.in_turn ? nodemask_nth(&turns, (int)(turn % nodemask_count(&turns))) : pages.node;

        event.runs[event.run_count++] = (struct page_run){base + page, (uint32_t)count,
                                                          (uint16_t)node, pages.order, pages.flags};
        page += count;
        if (page == end || event.run_count == WIRE_BATCH_RUNS) {
            script_send(thread->script, thread, EVENT_PAGES, &event,
                        offsetof(struct pages_event, runs) +
                            event.run_count * sizeof(event.runs[0]));
            event.run_count = 0;
        }
    }
}

void script_write(const struct script_thread *thread, const struct script_mapping *mapping,
                  int node)
{
    script_pages(thread, mapping,
                 (struct script_pages){PAGES_NEW, .node = node, .flags = RUN_ANONYMOUS});
}

void script_fill(const struct script_thread *thread, const struct script_mapping *mapping, int node)
{
    script_pages(thread, mapping, (struct script_pages){PAGES_FILLED, .node = node});
    script_pages(thread, mapping, (struct script_pages){PAGES_MAPPED, .node = node});
}

struct call_event script_call(const struct script_thread *thread, enum policy_call call)
{
    return (struct call_event){.call = call, .allowed = wire_mask_of(&thread->allowed)};
}

void script_finish_call(const struct script_thread *thread, struct call_event *call)
{
    call->thread_policy = wire_policy_of(&thread->policy);
    SEND(thread, EVENT_CALL, call);
}

struct policy script_policy(const struct script_thread *thread, int mode, uint64_t nodes)
{
    struct nodemask asked = mask_of(nodes);

    return mode == MODE_DEFAULT
               ? POLICY_DEFAULT
               : policy_resolve(&thread->script->machine, mode, 0, &asked, &thread->allowed);
}

void script_set_mempolicy(struct script_thread *thread, int mode, uint64_t nodes)
{
    struct call_event call = script_call(thread, CALL_SET_MEMPOLICY);

    memcpy(call.args, (uint64_t[]){(uint64_t)mode, MASK_POINTER, MAXNODE}, 3 * sizeof(uint64_t));
    call.masks[0].bits.words[0] = nodes;
    thread->policy = script_policy(thread, mode, nodes);
    script_finish_call(thread, &call);
}

struct call_event script_begin_mbind(const struct script_thread *thread,
                                     struct script_mapping *mapping, int mode, uint64_t nodes,
                                     unsigned flags)
{
    struct range_event begin = {.start = mapping->vma.start, .end = mapping->vma.end};
    struct call_event call = script_call(thread, CALL_MBIND);
    uint64_t args[] = {begin.start, begin.end - begin.start, (uint64_t)mode, MASK_POINTER, MAXNODE,
                       flags};

    memcpy(call.args, args, sizeof(args));
    call.masks[0].bits.words[0] = nodes;
    SEND(thread, EVENT_CALL_BEGIN, &begin);
    mapping->policy = script_policy(thread, mode, nodes);
    return call;
}

void script_end_mbind(const struct script_thread *thread, const struct script_mapping *mapping,
                      struct call_event *call)
{
    state_mapping(thread, mapping, MAPPING_AFTER_CALL);
    script_finish_call(thread, call);
}

void script_mbind(const struct script_thread *thread, struct script_mapping *mapping, int mode,
                  uint64_t nodes, unsigned flags)
{
    struct call_event call = script_begin_mbind(thread, mapping, mode, nodes, flags);

    script_end_mbind(thread, mapping, &call);
}

void script_lose(struct script *script, uint64_t events)
{
    struct loss_event event = {
        .until = script->now + MICROSECOND, .count = events, .kind = LOSS_RING_FULL};

    script_send(script, NULL, EVENT_LOSS, &event, sizeof(event));
}

void script_lose_in(const struct script_thread *thread)
{
    size_t size = sizeof(struct confined_loss_event) + sizeof(uint32_t);
    struct confined_loss_event *event = xcalloc(1, size);

    event->loss = (struct loss_event){
        .until = thread->script->now + MICROSECOND, .count = 1, .kind = LOSS_RING_FULL};
    event->keys[event->key_count++] = loss_key_of_space(thread->space);
    script_send(thread->script, NULL, EVENT_LOSS, event, size);
    free(event);
}

void script_scan_step(struct script *script, const struct script_thread *thread,
                      enum scan_step step)
{
    struct scan_event event = {.step = step};

    script_send(script, thread, EVENT_SCAN, &event, sizeof(event));
}
