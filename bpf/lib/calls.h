/* The policy system calls: their arguments, their results and what they installed. */
#ifndef NUMATRACE_BPF_CALLS_H
#define NUMATRACE_BPF_CALLS_H

#include "queries.h"
#include "unmoved.h"
#include "walk.h"

#define MAX_CALL_MAPPINGS 8192
#define MAX_MASK_BITS 32768
#define MPOL_F_ADDR 2

INLINE enum policy_call policy_call_of(__s64 number)
{
    switch (number) {
    case SYS_MBIND:
        return CALL_MBIND;
    case SYS_SET_MEMPOLICY:
        return CALL_SET_MEMPOLICY;
    case SYS_GET_MEMPOLICY:
        return CALL_GET_MEMPOLICY;
    case SYS_SET_MEMPOLICY_HOME_NODE:
        return CALL_HOME_NODE;
    case SYS_MOVE_PAGES:
        return CALL_MOVE_PAGES;
    case SYS_MIGRATE_PAGES:
        return CALL_MIGRATE_PAGES;
    default:
        return CALL_END;
    }
}

INLINE void take_call_stack(struct task_state *self)
{
    if (!self->call_has_stack)
        emit_stack(self, STACK_OF_CALL, 0);
    self->call_has_stack = true;
}

/* For mbind and set_mempolicy_home_node, whose first two arguments are a range. */
INLINE void begin_range_call(struct task_state *self)
{
    read_syscall_arguments(self->args);
    announce_task(self);
    take_call_stack(self);
    emit_range(self, EVENT_CALL_BEGIN, self->args[0], self->args[0] + page_round_up(self->args[1]),
               0);
}

struct mapping_listing {
    struct task_state *self;
    __u64 address;
    __u64 end;
    __u64 occasion;
};

static long list_one_mapping(__u32 step UNUSED, struct mapping_listing *listing)
{
    struct task_state *self = listing->self;
    __u64 vma = listing->address < listing->end ? next_vma(self, listing->address) : 0;

    if (vma && !as_flag(read_vma(self, vma)))
        return 0;
    if (!vma || self->context.facts.start >= listing->end) {
        listing->address = listing->end;
        return 1;
    }
    self->move_check.met_shared_mapping |= self->context.facts.flags & VMA_SHARED;
    watch_object(self);
    emit_mapping(self, listing->address, listing->end, listing->occasion);
    listing->address = MAX(self->context.facts.end, listing->address + page_size());
    return 0;
}

/* Returns whether every mapping in the range was listed. */
GLOBAL int list_mappings(struct task_state *self, __u64 start, __u64 end, __u64 occasion)
{
    if (!self)
        return false;
    struct mapping_listing listing = {self, start, MIN(end, HIGHEST_ADDRESS), occasion};

    bpf_loop(MAX_CALL_MAPPINGS, list_one_mapping, &listing, 0);
    return listing.address >= listing.end;
}

struct surplus_scan {
    __u64 address; /* just above the next word */
    __u64 flags;
};

static long scan_surplus_word(__u32 step UNUSED, struct surplus_scan *scan)
{
    __u64 word;

    scan->address -= sizeof(word);
    if (bpf_probe_read_user(&word, sizeof(word), (void *)scan->address))
        scan->flags = MASK_SURPLUS_UNREADABLE;
    else if (word)
        scan->flags = MASK_SURPLUS_SET;
    else
        return 0;
    return 1;
}

/* The words of a mask that lie above every possible node, from the top as the kernel goes. */
GLOBAL __u64 surplus_flags(__u64 address, __u64 words)
{
    struct surplus_scan scan = {address + words * sizeof(__u64), first_value(0)};

    if (words > WIRE_MASK_WORDS)
        bpf_loop(words - WIRE_MASK_WORDS, scan_surplus_word, &scan, 0);
    return scan.flags;
}

INLINE __u64 words_in_mask(__u64 maxnode)
{
    return maxnode <= MAX_MASK_BITS + 1 ? (maxnode + 62) / 64 : 0;
}

/* Where each call has its mask, or 0; migrate_pages has a second one. */
INLINE __u64 mask_of_call(const __u64 *args, __u32 call)
{
    if (call == CALL_HOME_NODE || call == CALL_MOVE_PAGES)
        return 0;
    return args[call == CALL_MBIND ? 3 : call == CALL_MIGRATE_PAGES ? 2 : 1];
}

INLINE __u64 maxnode_of_call(const __u64 *args, __u32 call)
{
    return args[call == CALL_MBIND ? 4 : call == CALL_MIGRATE_PAGES ? 1 : 2];
}

/* Whether all of the call's mask is in self->mask_words[0]. */
INLINE bool read_brief_mask(struct task_state *self, __u32 call)
{
    __u64 address = mask_of_call(self->args, call), beyond = 0;
    __u64 size = opaque(MAX(words_in_mask(maxnode_of_call(self->args, call)), 1) * sizeof(__u64));

    self->mask_words[0] = 0;
    if (!address)
        return true;
    if (size > sizeof(self->mask_words))
        return false;
    if (size == sizeof(__u64))
        return !bpf_probe_read_user(self->mask_words, sizeof(__u64), (void *)address);
    __builtin_memset(self->mask_words, 0, sizeof(self->mask_words));
    if (bpf_probe_read_user(self->mask_words, size, (void *)address))
        return false;
#pragma unroll
    for (int i = 1; i < WIRE_MASK_WORDS; i++)
        beyond |= self->mask_words[i];
    return !beyond;
}

/* Read after the call, when the kernel has faulted the mask in. */
INLINE void read_user_mask(struct wire_user_mask *mask, __u64 address, __u64 maxnode)
{
    __u64 words = words_in_mask(maxnode);
    /* One word even if the kernel reads none, to see whether maxnode cut node 0 off. */
    __u64 size = opaque(MAX(words, 1) * sizeof(__u64));

    clear_large(mask, sizeof(*mask));
    if (!address)
        return;
    if (size > sizeof(mask->bits))
        size = sizeof(mask->bits);
    mask->flags = surplus_flags(address, words);
    if (bpf_probe_read_user(&mask->bits, size, (void *)address) && words)
        mask->flags |= MASK_UNREADABLE;
}

INLINE void read_move_targets(struct call_event *event)
{
    __u64 count = opaque(event->args[1]);

    if (count > WIRE_MOVE_NODES)
        count = WIRE_MOVE_NODES;
    if (!bpf_probe_read_user(event->nodes, count * sizeof(__s32), (void *)event->args[3]))
        event->node_count = count;
}

/* What both forms of the event begin with. */
INLINE void fill_call(struct call_event *event, const __u64 *args, __u32 call, __s64 result,
                      __u32 flags)
{
    event->call = call;
    event->flags = flags | (has_cap_sys_nice(bpf_get_current_task_btf()) ? CALL_CAP_SYS_NICE : 0);
    event->result = result;
    event->mode_out = 0;
    event->node_count = 0;
    __builtin_memcpy(event->args, args, sizeof(event->args));
    if (call == CALL_GET_MEMPOLICY &&
        !bpf_probe_read_user(&event->mode_out, sizeof(event->mode_out), (void *)args[0]))
        event->flags |= CALL_MODE_READ;
}

/* Returns false, having emitted nothing, if the call needs the long form. */
GLOBAL int emit_brief_call(struct task_state *self, __u32 call, __s64 result, __u32 flags)
{
    struct task_struct *task = bpf_get_current_task_btf();
    __u64 policy = TASK_POINTER(task, mempolicy);

    if (!self || call >= CALL_MOVE_PAGES || !policy_is_brief(policy) ||
        !read_brief_mask(self, call))
        return false;
    struct brief_call *event = reserve_event(self, BRIEF_CALL, sizeof(*event), self->context.space);

    if (!event)
        return true;
    fill_call((struct call_event *)event, self->args, call, result, flags);
    event->mask = self->mask_words[0];
    event->allowed = read_word(MEMBER(task_struct, as_number(task), mems_allowed));
    copy_brief_policy(&event->thread_policy, policy);
    submit_event(event);
    return true;
}

GLOBAL int emit_call(struct task_state *self, __u32 call, __s64 result, __u32 flags)
{
    if (!self)
        return 0;
    struct task_struct *task = bpf_get_current_task_btf();
    __u64 maxnode = maxnode_of_call(self->args, call);
    struct call_event *event = reserve_event(self, EVENT_CALL, sizeof(*event), self->context.space);

    if (!event)
        return 0;
    fill_call(event, self->args, call, result, flags);
    clear_large(event->nodes, sizeof(event->nodes));
    read_user_mask(&event->masks[0], mask_of_call(self->args, call), maxnode);
    read_user_mask(&event->masks[1], call == CALL_MIGRATE_PAGES ? self->args[3] : 0, maxnode);
    if (call == CALL_MOVE_PAGES)
        read_move_targets(event);
    copy_mask(&event->allowed, MEMBER(task_struct, as_number(task), mems_allowed));
    copy_policy(&event->thread_policy, TASK_POINTER(task, mempolicy));
    submit_event(event);
    return 0;
}

INLINE void end_call(struct task_state *self, __u32 call, __s64 result, __u32 flags)
{
    __u64 *args = self->args;
    __u64 start = 0, end = 0;
    bool is_answered_query = call == CALL_GET_MEMPOLICY && !result && !flags;

    read_syscall_arguments(args);
    if (is_answered_query && as_flag(emit_repeated_query(self)))
        return;
    /* The event itself carries the policy that set_mempolicy leaves. */
    if (call != CALL_SET_MEMPOLICY)
        announce_task(self);
    take_call_stack(self);
    self->call_has_stack = false;
    if (call == CALL_MBIND || call == CALL_HOME_NODE) {
        start = args[0] & -page_size();
        end = start + page_round_up(args[1]);
        disturb_scan(self->context.mm, start, end);
    } else if (call == CALL_GET_MEMPOLICY && args[4] & MPOL_F_ADDR) {
        start = args[3] & -page_size();
        end = start + page_size();
    }
    if (self->call_is_unread)
        flags |= CALL_PAGES_CUT;
    self->move_check.met_shared_mapping = self->call_is_unread = false;
    if (!list_mappings(self, start, end, MAPPING_AFTER_CALL))
        flags |= CALL_MAPPINGS_CUT;
    if (call == CALL_MBIND)
        emit_pinned_ranges(self, start, end);
    else if (call == CALL_MOVE_PAGES)
        emit_unmoved(self, result);
    self->move_check.had_failures = false;
    bool is_brief = as_flag(emit_brief_call(self, call, result, flags));

    if (!is_brief)
        emit_call(self, call, result, flags);
    self->like_queries = is_answered_query && is_brief ? self->like_queries + 1 : 0;
    self->calls_told++;
    if (call != CALL_GET_MEMPOLICY)
        end_batches(self->context.mm);
}

#endif
