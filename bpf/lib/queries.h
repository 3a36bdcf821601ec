/* A program that asks get_mempolicy() about each of its pages gets batches instead of events. */
#ifndef NUMATRACE_BPF_QUERIES_H
#define NUMATRACE_BPF_QUERIES_H

#include "batch.h"

/* So many in a row are told and checked in full, which is all that most programs ever make. */
#define QUERIES_IN_FULL 16

/* Everything about the call but the address that it asks about. */
INLINE __u64 shape_of_query(const __u64 *args)
{
    return mix(mix(mix(mix(mix(user_pc(), user_registers()->sp), args[0]), args[1]), args[2]),
               args[4]);
}

INLINE void open_query_batch(struct task_state *self, struct slot *slot, __u64 mask)
{
    struct query_facts *facts = (struct query_facts *)&self->context.facts;

    forget_mapping(&self->context);
    __builtin_memcpy(facts->args, self->args, sizeof(facts->args));
    facts->mask = mask;
    self->context.what = PAGES_QUERIED;
    announce_task(self);
    restart_batch(self, slot);
}

/* For a query that has succeeded. Returns whether it was a repeat, and has been told. */
GLOBAL int emit_repeated_query(struct task_state *self)
{
    if (!self)
        return false;
    const __u64 *args = self->args;
    __u64 shape = shape_of_query(args), mask = 0;
    __u32 mode = 0;

    if (shape != self->query_shape)
        self->like_queries = 0;
    self->query_shape = shape;
    if (self->like_queries < QUERIES_IN_FULL || args[3] >= HIGHEST_ADDRESS ||
        (args[0] && bpf_probe_read_user(&mode, sizeof(mode), (void *)args[0])) ||
        (args[1] && bpf_probe_read_user(&mask, sizeof(mask), (void *)args[1])) ||
        mode > WIRE_NO_NODE || mode & MPOL_KEEPS_USER_MASK)
        return false;
    struct slot *slot = claim_slot(SLOT_WALK, self->context.mm);
    struct batch_key key = {self->id, shape, mask, self->calls_told};

    if (!slot)
        return true;
    if (!batch_continues(slot, &key)) {
        slot->key = key;
        open_query_batch(self, slot, mask);
    }
    batch_append(slot,
                 args[3] >> page_shift() | (args[3] & (page_size() - 1)) << QUERY_OFFSET_SHIFT, 1,
                 mode);
    release_slot(slot);
    return true;
}

#endif
