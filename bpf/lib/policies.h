/* Copies the policies that the kernel really holds. */
#ifndef NUMATRACE_BPF_POLICIES_H
#define NUMATRACE_BPF_POLICIES_H

#include "state.h"

#define MAX_POLICY_STEPS (1 << 18)
/* The flags static, relative and balancing. Such a mask may name nodes that do not exist. */
#define MPOL_KEEPS_USER_MASK 0xe000

INLINE void copy_mask(struct wire_mask *to, __u64 from)
{
    if (layout.mask_size < sizeof(*to))
        clear_large(to, sizeof(*to));
    bpf_probe_read_kernel(to, MIN(layout.mask_size, sizeof(*to)), (void *)from);
}

/* A failed read gives zeros, which is how "no policy" is written. */
INLINE void copy_policy(struct wire_policy *to, __u64 policy)
{
    to->mode = READ(mempolicy, policy, mode);
    to->flags = READ(mempolicy, policy, flags);
    to->home_node = READ(mempolicy, policy, home_node);
    copy_mask(&to->nodes, MEMBER(mempolicy, policy, nodes));
    copy_mask(&to->remembered, MEMBER(mempolicy, policy, w));
}

INLINE bool policy_is_brief(__u64 policy)
{
    return layout.node_id_count <= 64 &&
           !(policy && READ(mempolicy, policy, flags) & MPOL_KEEPS_USER_MASK);
}

INLINE void copy_brief_policy(struct brief_policy *to, __u64 policy)
{
    if (!policy) {
        *to = (struct brief_policy){};
        return;
    }
    to->mode = READ(mempolicy, policy, mode);
    to->flags = READ(mempolicy, policy, flags);
    to->home_node = READ(mempolicy, policy, home_node);
    to->nodes = read_word(MEMBER(mempolicy, policy, nodes));
    to->remembered = read_word(MEMBER(mempolicy, policy, w));
}

/* The address alone will not do: a rebind edits a policy in place, and addresses are reused. */
GLOBAL __u64 policy_fingerprint(__u64 policy)
{
    if (!policy)
        return 0;
    return mix(mix(policy, READ(mempolicy, policy, mode)),
               read_word(MEMBER(mempolicy, policy, nodes)));
}

/* Searches a shmem object's tree for the lowest range that ends above `index`, again and again. */
struct policy_listing {
    struct task_state *self;
    __u64 index;
    __u64 end;
    __u64 occasion;
    __u64 node;
    __u64 found;
};

INLINE void start_search(struct policy_listing *listing)
{
    __u64 inode = READ_POINTER(address_space, listing->self->context.mapping, host);

    listing->node = READ_POINTER(shmem_inode_info, CONTAINER(shmem_inode_info, inode, vfs_inode),
                                 policy.root.rb_node);
    listing->found = first_value(0);
}

INLINE void search_one_level(struct policy_listing *listing)
{
    __u64 range = CONTAINER(sp_node, listing->node, nd);

    if (READ(sp_node, range, end) > listing->index) {
        listing->found = range;
        listing->node = READ_POINTER(rb_node, listing->node, rb_left);
    } else {
        listing->node = READ_POINTER(rb_node, listing->node, rb_right);
    }
}

/* One loop does the searching and the emitting, as BPF allows only eight nested calls. */
static long list_policies_step(__u32 step UNUSED, struct policy_listing *listing)
{
    if (listing->node) {
        search_one_level(listing);
        return 0;
    }
    struct page_context *context = &listing->self->context;
    __u64 range = listing->found;
    __u64 start = range ? READ(sp_node, range, start) : listing->end;
    bool inside = start <= listing->index;
    __u64 end = inside ? READ(sp_node, range, end) : start;
    struct object_policy_event *event =
        try_reserve_event(listing->self, EVENT_OBJECT_POLICY, sizeof(*event), context->space);

    /* A new policy concerns all who map the object, and they are not known here. */
    if (!event) {
        if (listing->occasion == MAPPING_AFTER_CALL || !context->space)
            lose_anywhere(LOSS_RING_FULL);
        else
            lose_in(LOSS_RING_FULL, 1, context->space, loss_key_of_object(&context->facts.object));
        return 1;
    }
    event->object = context->facts.object;
    event->first = listing->index;
    event->end = listing->index = MIN(end, listing->end);
    event->occasion = listing->occasion;
    copy_policy(&event->policy, inside ? READ_POINTER(sp_node, range, policy) : 0);
    submit_event(event);
    start_search(listing);
    return listing->index >= listing->end;
}

/* Emits the policy of every page of the context's object in [first, end), gaps included. */
GLOBAL int emit_object_policy(struct task_state *self, __u64 first, __u64 end, __u64 occasion)
{
    if (!self || !(self->context.facts.flags & VMA_SHMEM) || first >= end)
        return 0;
    struct policy_listing listing = {self, first, end, occasion, 0, 0};

    start_search(&listing);
    bpf_loop(MAX_POLICY_STEPS, list_policies_step, &listing, 0);
    end_batches(self->context.mapping);
    return 0;
}

#endif
