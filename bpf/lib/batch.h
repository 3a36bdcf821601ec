/*
 * Collects page facts per CPU. A batch is ordered by the time of its first page, so it may grow
 * only while nothing else has happened to its memory: the buckets' epochs see to that.
 */
#ifndef NUMATRACE_BPF_BATCH_H
#define NUMATRACE_BPF_BATCH_H

#include "announce.h"

/* Keeps a run's count small, and lets a long one take a new stack now and then. */
#define BATCH_ADDITIONS 512

INLINE struct slot *cpu_slot(enum slot_use use)
{
    __u32 index = bpf_get_smp_processor_id() * WIRE_SLOTS_PER_CPU + use;

    return bpf_map_lookup_elem(&slots, &index);
}

/*
 * Fails only if another program was preempted or interrupted while it held the slot. That is a loss
 * for `mm`; an object's page may be anybody's.
 */
INLINE struct slot *claim_slot(enum slot_use use, __u64 mm)
{
    struct slot *slot = cpu_slot(use);

    if (!slot || slot->busy) {
        if (use == SLOT_OBJECT)
            lose_anywhere(LOSS_HOOK_SKIPPED);
        else
            lose_in_memory(LOSS_HOOK_SKIPPED, mm);
        return NULL;
    }
    *(volatile __u32 *)&slot->busy = true;
    return slot;
}

INLINE void release_slot(struct slot *slot)
{
    asm volatile("" ::: "memory");
    slot->busy = false;
}

/* The counters only ever rise, so their sum changes whenever one does. */
INLINE __u64 task_circumstances(struct task_struct *task, __u64 purpose)
{
    return TASK_POINTER(task, mempolicy) + (purpose << 48) +
           ((task->se.nr_migrations + task->mems_allowed_seq.seqcount.sequence) << 40);
}

INLINE __u64 vma_extent(__u64 start, __u64 end)
{
    return start + (end << 20 | end >> 44);
}

INLINE __u32 epoch_at(__u32 bucket)
{
    return *(volatile __u32 *)&buckets[bucket & (BUCKET_COUNT - 1)].epoch;
}

INLINE bool batch_continues(const struct slot *slot, const struct batch_key *key)
{
    return slot->key.vma_or_object == key->vma_or_object && slot->key.task == key->task &&
           slot->key.extent == key->extent && slot->key.circumstances == key->circumstances &&
           slot->room && slot->batch.run_count < WIRE_BATCH_RUNS &&
           slot->space_epoch == epoch_at(slot->space_bucket) &&
           slot->object_epoch == epoch_at(slot->object_bucket);
}

/* The caller has made sure that there is room. */
INLINE void batch_append(struct slot *slot, __u64 page, __u32 pages, __u32 kind)
{
    __u64 count = slot->batch.run_count;
    struct page_run *last = &slot->batch.runs[(count - 1) & (WIRE_BATCH_RUNS - 1)];

    slot->room--;
    if (*(__u32 *)&last->node == kind && last->page + last->count == page && count) {
        last->count += pages;
        return;
    }
    struct page_run *next = &slot->batch.runs[opaque(count) & (WIRE_BATCH_RUNS - 1)];

    next->page = page;
    next->count = pages;
    *(__u32 *)&next->node = kind;
    publish_stores();
    slot->batch.run_count = count + 1;
}

INLINE void batch_add(struct slot *slot, struct page_run run)
{
    batch_append(slot, run.page, run.count, run_kind(run.node, run.order, run.flags));
}

INLINE void flush_batch(struct slot *slot)
{
    __u64 count = slot->batch.run_count;

    if (!count || count > WIRE_BATCH_RUNS)
        return;
    __u64 size = offsetof(struct pages_event, runs) + count * sizeof(struct page_run);

    if (bpf_ringbuf_output(&ring, &slot->batch, size, wake_flag()))
        lose_in(LOSS_RING_FULL, count, slot->batch.head.space,
                pages_are_of_object(slot->batch.what) ? loss_key_of_object(&slot->batch.vma.object)
                                                      : 0);
}

/* Placements can be told in any order among themselves; all other facts must keep theirs. */
INLINE bool needs_order(const struct page_context *context)
{
    switch (context->what) {
    case PAGES_NEW:
    case PAGES_FAULTED:
    case PAGES_QUERIED:
        return false;
    case PAGES_MAPPED:
        return !context->mapping;
    default:
        return true;
    }
}

/* Joins the placements in progress in a bucket, ending a batch that needs order. */
INLINE __u32 join_epoch(__u32 index)
{
    struct bucket *bucket = &buckets[index & (BUCKET_COUNT - 1)];
    __u32 epoch = epoch_at(index);

    return epoch == bucket->exclusive_epoch ? __sync_fetch_and_add(&bucket->epoch, 1) + 1 : epoch;
}

INLINE __u32 begin_exclusive_epoch(__u32 index)
{
    struct bucket *bucket = &buckets[index & (BUCKET_COUNT - 1)];

    return bucket->exclusive_epoch = __sync_fetch_and_add(&bucket->epoch, 1) + 1;
}

INLINE void begin_replacing(struct slot *slot)
{
    flush_batch(slot);
    slot->version++;
    publish_stores();
    slot->batch.run_count = 0;
    slot->batch.serial++;
}

INLINE void end_replacing(struct slot *slot)
{
    publish_stores();
    slot->version++;
}

/* Flushes what the slot holds and starts an empty batch for the context. */
GLOBAL int restart_batch(struct task_state *self, struct slot *slot)
{
    if (!self || !slot)
        return 0;
    struct page_context *context = &self->context;
    bool of_object = pages_are_of_object(context->what);
    __u32 space_bucket = bucket_of(context->mm);
    __u32 object_bucket = context->mapping ? bucket_of(context->mapping) : space_bucket;

    begin_replacing(slot);
    slot->shortcut.task = 0;
    slot->batch.vma = context->facts;
    slot->batch.what = context->what;
    slot->batch.reason = context->reason;
    slot->room = BATCH_ADDITIONS;
    slot->space_bucket = space_bucket;
    slot->object_bucket = object_bucket;
    /* Epochs are read before the time is taken, and raised after. */
    slot->space_epoch = needs_order(context) ? epoch_at(space_bucket) : join_epoch(space_bucket);
    slot->object_epoch = epoch_at(object_bucket);
    fill_head(self, &slot->batch.head, EVENT_PAGES, 0, context->space);
    if (self->cpu_node_override)
        slot->batch.head.cpu_node = self->cpu_node_override - 1;
    if (of_object)
        slot->object_epoch = begin_exclusive_epoch(object_bucket);
    else if (needs_order(context))
        slot->space_epoch = begin_exclusive_epoch(space_bucket);
    if (space_bucket == object_bucket)
        slot->space_epoch = slot->object_epoch = of_object ? slot->object_epoch : slot->space_epoch;
    end_replacing(slot);
    return 0;
}

/* Sends a batch that has no room for another run, and goes on as if it had more. */
GLOBAL int extend_batch(struct slot *slot)
{
    if (!slot)
        return 0;
    begin_replacing(slot);
    end_replacing(slot);
    return 0;
}

/* For a batch that has just been given a small page of the current task's own. */
INLINE void open_shortcut(struct slot *slot, __u64 start, __u64 end)
{
    struct task_struct *task = bpf_get_current_task_btf();

    /* Only the shortcut for a file's pages looks at an object's epoch. */
    bool can_have_one =
        slot->batch.what == PAGES_MAPPED || slot->object_bucket == slot->space_bucket;

    slot->shortcut.task = can_have_one ? as_number(task) : 0;
    slot->shortcut.cpu_changes = task->se.nr_migrations;
    slot->shortcut.first_page = start >> page_shift();
    slot->shortcut.pages = (end - start) >> page_shift();
}

INLINE bool shortcut_covers(const struct slot *slot, __u64 page)
{
    return page - slot->shortcut.first_page < slot->shortcut.pages;
}

INLINE bool shortcut_is_open(const struct slot *slot, struct task_struct *task)
{
    return slot->shortcut.task == as_number(task) &&
           slot->shortcut.cpu_changes == task->se.nr_migrations && slot->room &&
           slot->space_epoch == epoch_at(slot->space_bucket);
}

INLINE void add_by_shortcut(struct slot *slot, __u64 page, __u32 kind)
{
    if (slot->batch.run_count >= WIRE_BATCH_RUNS)
        extend_batch(slot);
    batch_append(slot, page, 1, kind);
}

/* Emits whatever the collector needs to know of the task and the context. */
INLINE void announce_context(struct task_state *self)
{
    __u32 what = self->context.what;

    if (!(self->walk.manner & WALK_BY_PROXY))
        announce_task(self);
    announce_mapping(self);
    if (what == PAGES_NEW || what == PAGES_MAPPED || what == PAGES_POPULATED ||
        (what == PAGES_FAULTED && !settings.tracepoints_only))
        announce_touch(self);
}

INLINE __u8 oom_exemption(void)
{
    return READ_POINTER(task_struct, bpf_get_current_task(), signal, oom_mm) ? RUN_OOM_VICTIM : 0;
}

/* The flag for a batch's first page. Later ones are safe: a change of CPU ends the batch. */
INLINE __u8 cpu_doubt(struct task_state *self)
{
    __u64 before = self->cpu_changes;

    self->cpu_changes = bpf_get_current_task_btf()->se.nr_migrations;
    return before != self->cpu_changes ? RUN_CPU_UNSURE : 0;
}

#endif
