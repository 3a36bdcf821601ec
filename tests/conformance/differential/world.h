/*
 * The test's picture of its actors. Every policy and every page's node in it comes from the engine.
 * From the kernel it takes only what the engine takes as input: where mappings begin and end,
 * inode numbers, and which cached pages a process has mapped.
 */
#ifndef NUMATRACE_DIFFERENTIAL_WORLD_H
#define NUMATRACE_DIFFERENTIAL_WORLD_H

#include "host.h"
#include "operation.h"
#include "policy/calls.h"
#include "policy/placement.h"
#include "protocol.h"

#define MAX_CELLS 32
#define MAX_PROCESSES 3
#define SYSV_CELLS 4

/* A physical page. Frames are numbered from 1, so that 0 means none. */
struct frame {
    int node;               /* NO_NODE until it has been seen */
    struct nodemask may_be; /* the engine's prediction until then */
    bool forked;            /* a private page that a write may have to copy */
    bool unmovable;         /* ramfs cannot migrate a dirty page */
    unsigned mappers;       /* a bit for each process; see sharing.h */
    unsigned latecomers;    /* those of them that came when two others had the page */
};

/* A file or a shared memory object. */
struct object {
    bool shmem;
    bool hugetlb;
    uint64_t inode;
    int frames[MAX_CELLS];
    struct policy policies[MAX_CELLS];
};

/* One page of a process's arena. */
struct cell {
    bool mapped;
    bool fringe; /* only its last base page is mapped, to start a mapping off a huge boundary */
    enum backing backing;
    bool private;
    bool writable;
    bool has_anon_vma; /* decides whether mremap keeps the page offset */
    uint64_t page_offset;
    struct object *object;
    struct policy policy;
    int own_frame;
    bool maps_object; /* the object's page is in the page table */
};

struct mapping {
    uint64_t start;
    uint64_t end;
    uint64_t inode;
};

struct process {
    pid_t pid; /* 0 for a free slot */
    int pidfd;
    int maps_fd;
    int group;
    uint64_t base;
    struct cell cells[MAX_CELLS];
    struct mapping mappings[2 * MAX_CELLS];
    int mapping_count;
};

struct task {
    struct process *process; /* NULL for a free slot */
    int slot;
    pid_t tid;
    int cpu; /* an index into the host's */
    bool cap_sys_nice;
    struct policy policy;
};

struct tally {
    uint64_t operations[OP_KIND_COUNT];
    uint64_t refusals[REFUSAL_NODE_OUTSIDE_CPUSET + 1];
    uint64_t exact_pages; /* new or moved, with one node predicted */
    uint64_t loose_pages; /* with several */
};

struct world {
    struct host *host;
    const struct machine *machine;
    struct tally *tally;
    FILE *page_log; /* gets each process's last pages, if not NULL */
    unsigned order;
    int cell_count;
    uint64_t cell_size;
    uint64_t next_base;
    struct process processes[MAX_PROCESSES];
    struct task tasks[MAX_TASKS];
    VECTOR(struct frame) frames;
    VECTOR(struct object *) objects;
    struct object *named[BACKING_COUNT]; /* the one memfd, segment, tmpfs file and plain file */
    int sysv_id;
    void *sysv_anchor;
    struct operation tmpfs; /* the mount's policy; its mode is DEFAULT if it is not to be used */
    char answer[256];       /* the last operation's, as the kernel gave it */
    char disagreement[512]; /* the first one */
};

/* Cells from `first` up to `end`, inside the arena. */
struct cell_range {
    int first;
    int end;
};

void world_disagree(struct world *world, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void world_answer(struct world *world, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Holds a call's result against the errno expected of it, and makes it the answer. */
bool world_check_result(struct world *world, int64_t result, int error,
                        const struct call_outcome *outcome);

struct caller world_caller(const struct world *world, const struct task *task);

/* The task in that slot, or else the next living one. */
struct task *world_task(struct world *world, int64_t slot);

struct cell_range world_range(const struct world *world, const struct operation *operation);
struct cell_range world_cells_between(const struct world *world, const struct process *process,
                                      uint64_t start, uint64_t end);
uint64_t cell_address(const struct world *world, const struct process *process, int64_t index);
uint64_t world_start(const struct world *world, const struct process *process,
                     const struct operation *operation);
const struct mapping *process_mapping(const struct process *process, uint64_t address);

/* The cell's position in its object. */
int cell_slot(const struct world *world, const struct cell *cell);

bool cell_is_hugetlb(const struct cell *cell);

/* The policy that a fault finds for the range: the inode's for shmem, else the mapping's. */
const struct policy *cell_policy(const struct world *world, const struct cell *cell);

/* The frame in the page table, or 0. */
int cell_frame_id(const struct world *world, const struct cell *cell);
struct frame *cell_frame(const struct world *world, const struct cell *cell);
int world_map_count(const struct world *world, int frame_id);

struct object *world_new_object(struct world *world);

/* Describes an allocation for the cell by `task`, which need not belong to the process. */
struct allocation world_allocation(const struct world *world, const struct task *task,
                                   const struct process *process, int index,
                                   enum allocation_kind kind);

/* Asks the engine where the allocation lands while memory is plentiful. */
struct nodemask world_predict(struct world *world, const struct policy *policy,
                              const struct allocation *allocation);
int world_new_frame(struct world *world, struct nodemask may_be);

#endif
