/*
 * Writes the events that the hooks would send for a made-up program, to any sink. It asserts
 * nothing, so a benchmark can use it. The machine has four nodes, of which 0 and 1 have CPUs.
 * Sets of nodes are bits, and places in a mapping are page numbers from its start.
 */
#ifndef NUMATRACE_TESTS_SCRIPT_H
#define NUMATRACE_TESTS_SCRIPT_H

#include "event/decode.h"

#define SCRIPT_PAGE_SHIFT 12
#define NODE(number) (UINT64_C(1) << (number))

struct script {
    struct event_sink sink;
    struct machine machine;
    uint64_t now;
    uint32_t serials;
    uint64_t next_address;
};

/* These two stand for the kernel's state. After changing a thread's members, announce it. */
struct script_thread {
    struct script *script;
    uint32_t id;
    uint32_t space;
    uint32_t pid;
    uint32_t tid;
    uint32_t flags; /* enum task_flag */
    int cpu_node;
    uint64_t cgroup;
    const char *comm;
    struct nodemask allowed;
    struct policy policy;
};

struct script_mapping {
    struct vma_facts vma;
    struct policy policy;
};

struct script_pages {
    enum pages_what what;
    enum move_reason reason;
    uint64_t first;
    uint64_t count; /* 0 for the rest of the mapping */
    int node;
    uint64_t in_turn; /* if set, the pages go round these nodes as an interleave would */
    uint8_t flags;    /* enum run_flag */
    uint8_t order;
};

void script_begin(struct script *script, struct event_sink sink, enum hook_set hooks);

/* Fills in the head and sends the event, a microsecond after the last. `thread` may be NULL. */
void script_send(struct script *script, const struct script_thread *thread, enum event_type type,
                 void *event, size_t size);

/* Started under the tracer; running before it; and not traced at all. */
struct script_thread script_run(struct script *script, const char *program);
struct script_thread script_attach(struct script *script, const char *comm, int mode,
                                   uint64_t nodes);
struct script_thread script_outsider(struct script *script, const char *comm);

struct script_thread script_fork(const struct script_thread *parent);
struct script_thread script_spawn_thread(const struct script_thread *creator);
void script_exec(struct script_thread *thread, const char *program);
void script_exit_thread(const struct script_thread *thread);
void script_exit(const struct script_thread *last_thread);
void script_announce(const struct script_thread *thread);
void script_join_cgroup(struct script_thread *thread, const char *path);
void script_change_cpuset(struct script_thread *thread, uint64_t nodes);

struct script_mapping script_mmap(const struct script_thread *thread, uint64_t pages);
/* A file or segment with pages that are older than the trace, or an empty one. */
struct vma_facts script_object(struct script *script, enum object_kind kind, const char *path,
                               bool is_cached);
struct script_mapping script_mmap_object(const struct script_thread *thread,
                                         struct vma_facts object, uint64_t pages, uint32_t flags);
/* EVENT_UNMAP or EVENT_DISCARD; a count of 0 is the rest of the mapping. */
void script_drop(const struct script_thread *thread, enum event_type type,
                 const struct script_mapping *mapping, uint64_t first, uint64_t count);

void script_pages(const struct script_thread *thread, const struct script_mapping *mapping,
                  struct script_pages pages);
/* Faults in all of it as anonymous memory, or as the object's new pages. */
void script_write(const struct script_thread *thread, const struct script_mapping *mapping,
                  int node);
void script_fill(const struct script_thread *thread, const struct script_mapping *mapping,
                 int node);

/* A successful call without arguments, to be completed and sent by script_finish_call(). */
struct call_event script_call(const struct script_thread *thread, enum policy_call call);
void script_finish_call(const struct script_thread *thread, struct call_event *call);
struct policy script_policy(const struct script_thread *thread, int mode, uint64_t nodes);
void script_set_mempolicy(struct script_thread *thread, int mode, uint64_t nodes);
void script_mbind(const struct script_thread *thread, struct script_mapping *mapping, int mode,
                  uint64_t nodes, unsigned flags);
/* The two halves of that, for moves in between or a kernel that installs something else. */
struct call_event script_begin_mbind(const struct script_thread *thread,
                                     struct script_mapping *mapping, int mode, uint64_t nodes,
                                     unsigned flags);
void script_end_mbind(const struct script_thread *thread, const struct script_mapping *mapping,
                      struct call_event *call);

/* Of anything, and of one address space only. */
void script_lose(struct script *script, uint64_t events);
void script_lose_in(const struct script_thread *thread);
void script_scan_step(struct script *script, const struct script_thread *thread,
                      enum scan_step step);
/* Emits a mapping as a scan does. */
void script_find(const struct script_thread *thread, const struct script_mapping *mapping);
/* A mapping that no event has mentioned yet. */
struct script_mapping script_place(struct script *script, uint64_t pages);

#endif
