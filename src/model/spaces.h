/* Address spaces: what the kernel calls an mm_struct. */
#ifndef NUMATRACE_MODEL_SPACES_H
#define NUMATRACE_MODEL_SPACES_H

#include <bsd/sys/tree.h>

#include "model/model.h"
#include "model/page_tree.h"

struct area;
struct open_remap;

struct layout_change {
    uint32_t task;
    uint64_t time;
};

struct cpu_visit {
    int node;
    uint64_t time;
};

enum scan_kind {
    SCAN_PLAIN,     /* or none is under way */
    SCAN_REPAIRING, /* what it does not confirm has gone unseen */
    SCAN_REDUNDANT, /* the hooks tell more than it does */
};

struct space {
    uint32_t id;
    struct actor *process;
    RB_HEAD(area_tree, area) areas;
    struct area *recent_area;
    struct page_tree pages;
    struct fork_generation *fork_generation;
    VECTOR(struct task *) tasks;
    unsigned calls_in_flight;
    VECTOR(struct open_remap *) remaps;
    struct layout_change changes[2]; /* the latest, and the latest by any other task */
    VECTOR(struct cpu_visit) visits; /* when its threads last ran on each node */
    struct nodemask allowed;         /* the cpusets of all its threads */
    uint64_t cpuset_changed;
    bool ended;
    bool replaced; /* by exec */
    bool damaged;  /* events about it may have been lost, between these two times */
    uint64_t damaged_since;
    uint64_t losing_until;
    bool awaits_rebind;
    bool has_swapped;
    bool was_overtaken;  /* a teardown took pages before they were read */
    bool unscanned;      /* it ran before the trace, and its pages have not all been read */
    uint64_t scan_began; /* 0 unless a scan is under way */
    enum scan_kind scan;
    struct page_tree unconfirmed; /* for SCAN_REPAIRING */
    uint64_t created;
    char *program;
    /* Running totals; the faults are those of tasks that have left. */
    uint64_t local_faults;
    uint64_t remote_faults;
    uint64_t migrated_pages;
};

struct space *space_find(const struct model *model, uint32_t id);
struct space *space_new(struct model *model, uint32_t id);

/* Makes it if need be: the event that introduced it may have been lost. */
struct space *space_get(struct model *model, uint32_t id);

void space_damage(struct space *space, uint64_t since, uint64_t until);

/* Whether the policies that the model has for it may not be the kernel's. */
static inline bool space_is_in_doubt(const struct space *space)
{
    return space && space->damaged && space->scan_began <= space->losing_until;
}

/* Also drops what the scan before has left. */
void space_set_scan(struct model *model, struct space *space, enum scan_kind scan);

/* Notes that a task has changed the mappings, which may upset another's call. */
void space_layout_changed(struct model *model, struct space *space, uint32_t task);

/* When a task other than this one last did so; 0 if none has. */
static inline uint64_t space_changed_by_other(const struct space *space, uint32_t task)
{
    return space->changes[space->changes[0].task == task].time;
}

#endif
