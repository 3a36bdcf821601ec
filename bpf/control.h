/* What the loader and the BPF programs share besides events: settings, slots and requests. */
#ifndef NUMATRACE_BPF_CONTROL_H
#define NUMATRACE_BPF_CONTROL_H

#include "brief.h"

#define MOST_HUGE_POOLS 5

/* How to get from an address to a page and its node. Found at start-up; see calibrate.bpf.c. */
struct kernel_layout {
    __u64 direct_map;   /* added to a physical address, gives one that can be read */
    __u64 page_array;   /* the struct page of frame 0 */
    __u64 address_bits; /* of a page-table entry */
    __u64 present_bits; /* any of these: the entry names a page, if perhaps an inaccessible one */
    __u64 inverted_unless; /* without these bits the address is stored inverted */
    __u64 leaf_bits; /* above the last level, entry & leaf_bits == leaf_value is a huge page */
    __u64 leaf_value;
    __u64 pid_namespace;
    __u64 huge_pools[MOST_HUGE_POOLS]; /* the struct hstate of the default size, then of each */
    __u32 pid_level;
    __u32 levels;
    __u32 page_shift;
    __u32 node_shift;
    __u32 mask_size; /* bytes of a kernel node mask that fit into a wire_mask */
    __u32 node_id_count;
    /* Where an entry that is not present has its type and its offset. */
    __u32 swap_type_shift;
    __u32 swap_offset_shift;
};

struct settings {
    __u32 own_pid;
    __u16 traces_all;
    __u8 follows_cgroups; /* these two are in the map `targets` */
    __u8 follows_names;
    __u64 wake_threshold; /* bytes waiting in the ring */
    __u32 walk_limit;     /* the work that one walk may do on a traced task's time */
    __u8 tracepoints_only;
    __u8 hugetlb_indexed_by_huge_page; /* before 6.7 */
    __u8 misses_shmem_policies;        /* no hook tells when an outsider changes one */
    __u8 reads_in_slices;              /* see lib/slices.h */
};

/* A walk's work is counted in eighths of an entry that needs a full look. */
#define ENTRY_WORK 8

static inline __u64 mix(__u64 fingerprint, __u64 more)
{
    return (fingerprint ^ fingerprint >> 29) * 0x9e3779b97f4a7c15ULL + more;
}

/*
 * A key of the map `targets` starts from this and mixes in a pid, or the words of a name. For a
 * cgroup it mixes in the names from the leaf up, and then the id of the directory that the path
 * starts from, which is 0 for the root. So a cgroup that is made anew has the key that it had.
 */
static inline __u64 target_seed(enum target_kind kind)
{
    return mix(kind + 1, 0);
}

/* What a pass over the tasks does. */
enum task_pass {
    PASS_FOR_NEWCOMERS,
    PASS_AT_START,      /* pids count too */
    PASS_FOR_REPAIR,    /* tasks that are traced already are announced too */
    PASS_FOR_CENSUS,    /* it only finds which targets have a process */
    PASS_FOR_SURVIVORS, /* it only counts the traced tasks */
};

/* Which address spaces a repair reads again. */
struct repair_plan {
    __u64 spaces[LOSS_KEYS_OF_A_KIND / 64];
    __u64 younger_than; /* and these ids, since a fork passes damage on */
};

/* Each CPU collects these four kinds of page facts apart, so that one does not end the other. */
enum slot_use {
    SLOT_NEW,
    SLOT_MAPPED,
    SLOT_WALK,
    SLOT_OBJECT,
};

/* What must stay the same for a batch to go on. */
struct batch_key {
    __u64 task;
    __u64 vma_or_object;
    __u64 extent;
    __u64 circumstances;
};

/* Lets a task's next small page join the batch after a few comparisons. */
struct shortcut {
    __u64 task; /* 0 if the batch has none */
    __u64 cpu_changes;
    __u64 first_page;
    __u64 pages;
    /* For the tracepoint set: the tables above the first page's table, and the cpuset's count. */
    __u64 top_table;
    __u64 directory;
    __u64 directory_number;
    __u64 cpuset_changes;
};

/*
 * A batch that is still growing. The collector maps these and reads them in place, so no page
 * waits for a flush and no CPU ever touches another's slot.
 */
struct slot {
    __u32 version; /* odd while the batch is being replaced */
    __u32 busy;
    __u32 room; /* additions left */
    __u32 first_node;
    __u64 foreign_circumstances;
    struct batch_key key;
    __u32 space_bucket;
    __u32 object_bucket;
    __u32 space_epoch;
    __u32 object_epoch;
    struct shortcut shortcut;
    struct pages_event batch;
} __attribute__((aligned(64)));

/* See lib/state.h. */
struct bucket {
    __u32 epoch;
    __u32 exclusive_epoch;
    /* The rest serves the tracepoint set, which reads a fault's result only later. */
    __u32 policy_changes;
    __u32 unmaps;
    __u64 unmapped_start;
    __u64 unmapped_end;
    __u64 unmapped_mm;
    __u32 sliced_calls;
    __u8 rest_of_cache_line[20];
};

/* What is left of a reading; see lib/slices.h. */
struct remainder {
    __u64 next;
    __u64 end;
    __u64 witness; /* the last resident page that was read, or 0 */
};

/* A traced address space, keyed by its mm_struct. */
struct space {
    __u32 id;
    __u32 needs_scan;
    __u32 read_for_exit;
    __u32 generation; /* of the last repair that has considered it */
    __u64 lineage;    /* a bit for each pid or name target that it descends from */
    struct remainder at_end;
    __u64 last_reader; /* the task that began that reading */
    __u64 wants_rereading;
};

struct calibration {
    __u64 address; /* of one page of shared memory that the caller has mapped */
    __u64 pipe_fd; /* its list of buffers is several pages that were allocated as one */
    __u64 hugetlb_fd;
    __u64 page; /* results from here on */
    __u64 page_flags;
    __u64 page_struct_size;
    __u64 top_table;
    __u64 frame;
    __u64 first_word;
    __u64 huge_pool;
    __u64 tracepoints_are_preemptible;
};

struct scan_request {
    __u64 mm;
    __u64 space;
    __u64 what; /* PAGES_PRESENT or PAGES_FOUND */
    __u64 work;
    __u64 is_forced; /* read on even while the mappings change */
    __u64 only_if_wanted;
};

#define SCAN_DONE (~0ULL)

#endif
