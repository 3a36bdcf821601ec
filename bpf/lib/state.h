/* The maps, and how an event gets into the ring. */
#ifndef NUMATRACE_BPF_STATE_H
#define NUMATRACE_BPF_STATE_H

#include "architecture.h"
#include "losses.h"
#include "scan_guard.h"

const volatile struct kernel_layout layout;
const volatile struct settings settings;

#include "page_table.h"

#define BUCKET_BITS 12
#define BUCKET_COUNT (1 << BUCKET_BITS)
#define RECENT_COUNT 16
#define MIGRATION_DEPTH 4
#define MAX_PIVOTS 15
#define SAVED_CALL_DEPTH 5

struct watched_object {
    struct object_key key;
    __u32 generation;
    __u32 has_full_path;
};

/* What the pages about to be emitted have in common. */
struct page_context {
    __u64 mm;
    __u64 vma;
    __u64 policy; /* the mapping's own */
    __u64 file;
    __u64 mapping; /* the object's address_space */
    __u64 address; /* of the first page */
    struct vma_facts facts;
    __u32 space;
    __u16 what;
    __u16 reason;
};

enum walk_manner {
    WALK_UNDESCRIBED = 1,    /* the range's mappings have left their tree */
    WALK_TO_FIRST_HOLE = 2,  /* it follows a system call that fills the range */
    WALK_TO_FIRST_PAGES = 4, /* it ends with the first table or mapping that has any */
    WALK_OVERTAKEN = 8,      /* until it meets a page, a teardown may be ahead of it */
    WALK_RACED = 16,         /* another task takes pages out meanwhile */
    WALK_BY_PROXY = 32,      /* the current task is not the one that the events name */
};

struct walk {
    struct page_lookup lookup;
    struct page_facts page;
    __u64 address;
    __u64 end;
    __u64 range_end; /* of all mappings together */
    __u64 only_folio;
    __u64 hugetlb_hole; /* the first hugetlb page that a reading has found absent */
    __u64 last_resident;
    __s32 work_left;
    __u32 kind_of_holes; /* of the empty entries being read; 0 after one that is not */
    __u8 extra_flags;
    __u8 manner;
    __u8 is_scan;    /* the collector walks, so the memory's owner runs on */
    __u8 is_guarded; /* see scan_guard.h */
};

/* See slices.h. */
struct sliced_call {
    struct remainder ahead;
    __u64 start; /* of that range */
    struct remainder behind;
    __u64 new_length; /* of an mmap() whose mapping is yet to be told */
    __u64 new_padding;
    __u64 told_start;
    __u32 fate;
    __u16 pause;
    __u16 is_open;
};

struct pending_fault {
    __u64 address; /* 0 if there is none */
    __u64 old_frame;
    __u64 cpu_changes;
    __u32 old_state;
    __u32 policy_changes;
    __u32 unmaps;
    __u32 cpu_node;
    __u64 epoch;
};

struct migration {
    __u64 began;
    __u32 reason;
    __u32 moved_traced_pages;
};

/* The page allocator's last; see programs/starvation.bpf.c. */
struct allocation_retry {
    __u64 time;
    __u64 node; /* its pglist_data */
};

/* See unmoved.h. */
struct move_check {
    __u64 stride;
    __u64 position;
    __u64 last; /* the start of a pinned range, or what the entry before led to */
    struct unmoved_event found;
    __u8 had_failures; /* these two since the last call ended */
    __u8 met_shared_mapping;
    __u8 is_own_memory;
    __u8 has_statuses;
};

/* What only programs/sampling.bpf.c and node_reclaim.bpf.c keep of a task. */
struct locality_counts {
    __u64 hinted_pages; /* these two as they were at the last sample */
    __u64 minor_faults;
    __u64 reported_cpu_time;
    __u64 reclaim_began;
    __u64 reclaim_duration; /* these two since the last event */
    __u32 reclaimed_pages;
    __u32 reclaimed_node;
};

/* The arguments of a hooked function that has yet to return; see hook.h. */
struct saved_call {
    __u64 point;
    __u64 args[6];
};

/* Also the scratch memory of whichever program runs in the task: BPF's stack is too small. */
struct task_state {
    __u32 traced; /* first, as the loader sets it */
    __u32 id;
    __u64 last_time;
    __u64 own_mm;
    __u64 own_space;
    __u64 announced; /* fingerprint of the last task_event */
    __u64 cpu_changes;
    __u64 recent_mappings[RECENT_COUNT];
    __u64 recent_stacks[RECENT_COUNT];
    __u64 args[6];
    __u64 lookup_epoch;
    __u64 syscall_began;
    __u32 syscall; /* its number plus one */
    __u8 call_has_stack;
    __u8 remap_source_existed : 1;
    __u8 remap_is_announced : 1;
    __u8 call_is_unread : 1;
    __u16 collapsing; /* the order of the huge page to be */
    __u64 last_moved_folio;
    __u64 swapping_from; /* the shmem object whose page is being written out */
    __u32 migration_depth;
    __u32 cpu_node_override; /* plus one */
    struct migration migrations[MIGRATION_DEPTH];
    struct saved_call saved_calls[SAVED_CALL_DEPTH];
    struct pending_fault fault;
    struct event head;
    struct page_context context;
    struct walk walk;
    struct sliced_call sliced;
    __u64 pivots[MAX_PIVOTS];
    __u64 last_in_slot;
    __u64 mask_words[WIRE_MASK_WORDS];
    __u64 query_shape; /* see queries.h */
    __u32 like_queries;
    __u32 calls_told;
    struct move_check move_check;
    struct allocation_retry retry;
    struct locality_counts locality;
    __u64 lineage;    /* its space's, which is gone when an exec asks */
    __u64 newborn_id; /* of the child that is about to run; see on_wakeup_new() */
};

struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
} ring SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __type(key, __u32);
    __type(value, struct slot);
} slots SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_TASK_STORAGE);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __type(key, int);
    __type(value, struct task_state);
} tasks SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(max_entries, 1 << 15);
    __type(key, __u64);
    __type(value, struct space);
} spaces SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_LRU_HASH);
    /* No more than the collector remembers, or it would meet objects that it has no name for. */
    __uint(max_entries, 1 << 14);
    __type(key, __u64);
    __type(value, struct watched_object);
} objects SEC(".maps");

/* The generation in which each was introduced. */
struct {
    __uint(type, BPF_MAP_TYPE_LRU_HASH);
    __uint(max_entries, 1 << 12);
    __type(key, __u64);
    __type(value, __u32);
} cgroups SEC(".maps");

/*
 * Address spaces and objects hash to buckets. A bucket's count turns away untraced memory in a few
 * instructions. Its epoch ends every open batch behind it; sharing one only ends batches early.
 */
__u32 spaces_in_bucket[BUCKET_COUNT];
struct bucket buckets[BUCKET_COUNT] __attribute__((aligned(64)));

__u32 last_id;
__u32 collector_rests;
/* The collector clears this before it empties the ring. */
__u32 collector_was_woken;
/* The collector raises this to have everything announced again. */
__u32 generation;

INLINE __u32 bucket_of(__u64 pointer)
{
    return (__u32)(pointer >> 6) * 0x9e3779b1U >> (32 - BUCKET_BITS);
}

INLINE bool may_be_traced(__u64 mm)
{
    return spaces_in_bucket[bucket_of(mm)];
}

INLINE struct space *find_space(__u64 mm)
{
    return may_be_traced(mm) ? bpf_map_lookup_elem(&spaces, &mm) : NULL;
}

INLINE __u32 space_id(__u64 mm)
{
    struct space *space = find_space(mm);

    return space ? space->id : 0;
}

INLINE __u64 current_mm(void)
{
    return TASK_POINTER(bpf_get_current_task_btf(), mm);
}

INLINE bool caller_may_be_traced(void)
{
    return may_be_traced(current_mm());
}

INLINE bool may_be_watched(__u64 mapping)
{
    return bpf_map_lookup_elem(&objects, &mapping);
}

/* Call this after an event that pages must not pass has taken its time. */
INLINE void end_batches(__u64 mm_or_mapping)
{
    __sync_fetch_and_add(&buckets[bucket_of(mm_or_mapping)].epoch, 1);
}

/* Memory that is not traced loses nothing. */
INLINE void lose_in_memory(enum loss_kind kind, __u64 mm)
{
    __u32 space = space_id(mm);

    if (space)
        lose_in(kind, 1, space, 0);
}

INLINE __u32 new_id(void)
{
    return __sync_fetch_and_add(&last_id, 1) + 1;
}

INLINE struct task_state *known_state(struct task_struct *task)
{
    return bpf_task_storage_get(&tasks, task, NULL, 0);
}

/* When a task and a scan create it at once, the kernel fails one of them. */
INLINE struct task_state *known_or_new_state(struct task_struct *task)
{
    struct task_state *state =
        bpf_task_storage_get(&tasks, task, NULL, BPF_LOCAL_STORAGE_GET_F_CREATE);

    return state ? state : known_state(task);
}

/* For a task that is known to matter, traced or not. A scan may be giving it an id as well. */
INLINE struct task_state *needed_state(struct task_struct *task)
{
    struct task_state *state = known_or_new_state(task);

    if (!state)
        lose_anywhere(LOSS_NO_ROOM);
    else if (!state->id)
        __sync_val_compare_and_swap(&state->id, 0, new_id());
    return state;
}

INLINE struct task_state *current_state(void)
{
    return needed_state(bpf_get_current_task_btf());
}

/* The collector sorts by time, so one task's events must never share one. */
GLOBAL int fill_head(struct task_state *self, struct event *head, __u32 type, __u32 size,
                     __u32 space)
{
    if (!self || !head)
        return 0;
    __u64 now = bpf_ktime_get_ns();

    self->last_time = MAX(now, self->last_time + 1);
    head->type = type;
    head->cpu_node = bpf_get_numa_node_id();
    head->size = size;
    head->time = self->last_time;
    head->task = self->id;
    head->space = space;
    return 0;
}

INLINE bool ring_is_filling(void)
{
    return bpf_ringbuf_query(&ring, BPF_RB_AVAIL_DATA) >= settings.wake_threshold;
}

/* The collector polls, and is woken only when much is waiting. Each wake-up is an interrupt. */
INLINE __u64 wake_flag(void)
{
    if (collector_was_woken || !ring_is_filling())
        return BPF_RB_NO_WAKEUP;
    collector_was_woken = true;
    return BPF_RB_FORCE_WAKEUP;
}

/* Pages can wait while it rests, but other events name files that may soon be gone. */
INLINE __u64 urgent_wake_flag(void)
{
    if (!collector_rests)
        return wake_flag();
    collector_rests = false;
    return BPF_RB_FORCE_WAKEUP;
}

/* `size` must be a constant. The caller counts a failure as a loss. */
INLINE void *try_reserve_event(struct task_state *self, __u32 type, __u32 size, __u32 space)
{
    struct event *head = bpf_ringbuf_reserve(&ring, size, 0);

    if (!head)
        return NULL;
    /* Some verifiers refuse ring memory as a global function's argument. */
    fill_head(self, &self->head, type, size, space);
    *head = self->head;
    return head;
}

INLINE void *reserve_event(struct task_state *self, __u32 type, __u32 size, __u32 space)
{
    void *event = try_reserve_event(self, type, size, space);

    /* An outsider is described only for the sake of the memory that it works on. */
    if (!event)
        lose_in(LOSS_RING_FULL, 1, !space && type == EVENT_TASK ? self->context.space : space, 0);
    return event;
}

INLINE void submit_event(void *event)
{
    bpf_ringbuf_submit(event, urgent_wake_flag());
}

/* Whether the mapping that a scan is reading may have changed since it was looked up. */
INLINE bool scan_is_stale(const struct task_state *self)
{
    return self->walk.is_guarded && scan_guard.is_disturbed;
}

GLOBAL int emit_bare(struct task_state *self, __u32 type, __u32 space)
{
    if (!self)
        return 0;
    struct event *event = reserve_event(self, type, sizeof(*event), space);

    if (event)
        submit_event(event);
    return 0;
}

/* Emits an event about a range of `self->context.mm`. */
GLOBAL int emit_range(struct task_state *self, __u32 type, __u64 start, __u64 end, __u64 flags)
{
    if (!self)
        return 0;
    disturb_scan(self->context.mm, start, end);
    struct range_event *event = reserve_event(self, type, sizeof(*event), self->context.space);

    if (event) {
        event->start = MIN(start, HIGHEST_ADDRESS);
        event->end = MIN(MAX(start, end), HIGHEST_ADDRESS);
        event->flags = flags;
        submit_event(event);
    }
    end_batches(self->context.mm);
    return 0;
}

INLINE struct task_state *with_context(struct task_state *self, __u64 mm, __u32 space)
{
    if (self) {
        self->context.mm = mm;
        self->context.space = space;
        self->context.reason = REASON_NONE;
        self->walk.only_folio = 0;
        self->walk.extra_flags = self->walk.manner = 0;
    }
    return self;
}

/* The current task's state with `mm` in its context, or NULL if `mm` is not traced. */
INLINE struct task_state *enter_space(__u64 mm)
{
    __u32 space = space_id(mm);
    struct task_state *self = space ? current_state() : NULL;

    return with_context(self, mm, space);
}

/* The same for the current task's memory, which cannot go away under it and is remembered. */
INLINE struct task_state *enter_space_of(struct task_struct *task)
{
    __u64 mm = TASK_POINTER(task, mm);

    if (!may_be_traced(mm))
        return NULL;
    struct task_state *self = known_state(task);

    if (self && self->own_mm == mm)
        return with_context(self, mm, self->own_space);
    self = enter_space(mm);
    if (self) {
        self->own_mm = mm;
        self->own_space = self->context.space;
    }
    return self;
}

INLINE struct task_state *enter_own_space(void)
{
    return enter_space_of(bpf_get_current_task_btf());
}

#endif
