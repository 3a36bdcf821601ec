/*
 * A checkpoint: the model's state as events, with which a recording can start in mid-trace. Actors,
 * policies, fork generations and origins are numbered from 1 in the order in which each kind comes,
 * and 0 is none. Every member has a fixed width and there is no implicit padding.
 */
#ifndef NUMATRACE_EVENT_SAVED_H
#define NUMATRACE_EVENT_SAVED_H

#include <stdbool.h>
#include <stdint.h>

#include "event.h"

#define SAVED_STRETCH_PAGES 4096
#define SAVED_TEXT_SIZE (WIRE_PATH_SIZE + 8)

enum saved_part {
    SAVED_BEGIN,
    SAVED_ACTOR,
    SAVED_POLICY,
    SAVED_GENERATION,
    SAVED_ORIGIN,
    SAVED_OBJECT,
    SAVED_OBJECT_POLICY,
    SAVED_SPACE,
    SAVED_VISIT,
    SAVED_TASK,
    SAVED_AREA,
    SAVED_PAGES,
    SAVED_END, /* a bare saved_head */
    SAVED_PART_END,
};

struct saved_head {
    struct event head;
    __u64 part;
};

struct saved_begin {
    struct saved_head saved;
    __u64 serials;
    __u64 full_scan_began;
    __u64 unread_ranges;
    __u64 last_spill;
};

struct saved_actor {
    struct saved_head saved;
    __u32 pid;
    __u32 tid;
    __u64 in_kernel;
    char comm[WIRE_COMM_SIZE];
    char cgroup[SAVED_TEXT_SIZE]; /* the event ends after its NUL; empty for none */
};

struct saved_policy {
    struct saved_head saved;
    struct wire_policy policy;
    __u64 serial;
    __u64 time;
    __u64 address_base;
    __u32 setter;
    __u32 space;
    __u32 site;
    __u32 rebound;
    __u32 overrides;
    __u16 withdrawn;
    __u8 call_was_lost;
    __u8 covers_unread_pages;
};

struct saved_generation {
    struct saved_head saved;
    __u32 space;
    __u32 forked;
};

struct saved_origin {
    struct saved_head saved;
    __u64 time;
    __u64 mapping;
    __u64 memory_taken;
    __u32 governing;
    __u32 held_to;
    __u32 intended;
    __u32 actor;
    __u32 fork_generation;
    __u32 touch_site;
    __u32 move_site;
    __u16 from_node;
    __u16 short_node;
    __u8 arrival;
    __u8 reason;
    __u8 fit;
    __u8 order;
    __u16 flags;
    __u16 memory_count;
    struct node_memory memory[];
};

/* Follows the object_event that names it. */
struct saved_object {
    struct saved_head saved;
    struct object_key object;
    __u64 forgotten;
    __u32 touch_site;
    __u32 touch_space;
    __u16 ended;
    __u16 is_code;
    __u32 had_pages;
    struct wire_mask claimed_nodes;
};

struct saved_object_policy {
    struct saved_head saved;
    struct object_key object;
    __u64 first;
    __u64 end;
    __u64 policy;
};

struct saved_space {
    struct saved_head saved;
    struct wire_mask allowed;
    __u64 created;
    __u64 cpuset_changed;
    __u64 damaged_since;
    __u64 losing_until;
    __u64 scan_began;
    __u64 changed_at[2];
    __u32 changed_by[2];
    __u32 process;
    __u32 fork_generation;
    __u8 ended;
    __u8 replaced;
    __u8 damaged;
    __u8 awaits_rebind;
    __u8 has_swapped;
    __u8 unscanned;
    __u16 scan;
    char program[SAVED_TEXT_SIZE]; /* as an actor's cgroup */
};

/* When a thread of head.space last ran on head.cpu_node. */
struct saved_visit {
    struct saved_head saved;
    __u64 time;
};

struct saved_task {
    struct saved_head saved;
    struct wire_mask allowed;
    struct wire_mask previously_allowed;
    __u64 created;
    __u64 last_announced;
    __u64 touch_address;
    __u64 touch_time;
    __u64 call_began;
    __u64 call_start;
    __u64 call_end;
    __u64 move_failures;
    __u64 last_fill;
    __u64 query_maxnode;
    __u32 actor;
    __u32 creator;
    __u32 policy;
    __u32 inherited;
    __u32 abandoned;
    __u32 policy_before_probe;
    __u32 call_site;
    __u32 touch_site;
    __u8 policy_known;
    __u8 set_own_policy;
    __u8 awaits_rebind;
    __u8 saw_exec;
    __u8 just_queried;
    __u8 is_in_probe;
    __u16 set_own_policy_before_probe;
};

struct saved_area {
    struct saved_head saved;
    struct vma_facts vma;
    __u64 mapping;
    __u64 created;
    __u64 changed_in_call;
    __u32 touch_site;
    __u32 policy;
    __u16 unverified;
    __u16 vacated;
    __u32 unconfirmed;
};

enum saved_tree {
    TREE_OF_SPACE,
    TREE_UNCONFIRMED,
    TREE_OF_OBJECT,
    TREE_KIND_END,
};

struct saved_run {
    __u32 origin; /* 0 for a gap */
    __u16 count;
    __u16 node;
    __u32 in_swap;
};

/* Runs from `first` on, within one stretch. If they repeat, they do so to the stretch's end. */
struct saved_pages {
    struct saved_head saved;
    struct object_key object;
    __u64 first;
    __u16 tree;
    __u16 repeats;
    __u32 run_count;
    struct saved_run runs[];
};

/* Whether every count and range in it is safe to act on. It has at least a saved_head. */
bool saved_is_valid(const struct saved_head *event);

/* How many pages the runs cover, once. */
uint64_t saved_period(const struct saved_pages *event);

#endif
