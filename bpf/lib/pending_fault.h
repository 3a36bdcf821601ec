/*
 * The tracepoint set's view of pages. No tracepoint names a page together with its address, so a
 * fault is only noted when it starts; the task's next event reads the result from the page tables.
 */
#ifndef NUMATRACE_BPF_PENDING_FAULT_H
#define NUMATRACE_BPF_PENDING_FAULT_H

#include "walk.h"

/* The kernel maps this many neighbours of a file's page along with it, by default. */
#define FAULT_AROUND_ORDER 4

/* The slot remembers the mapping of the last fault, which saves looking it up for the next. */
INLINE bool batch_covers(const struct slot *slot, const struct batch_key *key, __u64 address)
{
    return slot->batch.vma.start <= address && address < slot->batch.vma.end &&
           batch_continues(slot, key);
}

INLINE __u64 cpuset_changes(struct task_struct *task)
{
    return task->mems_allowed_seq.seqcount.sequence;
}

INLINE void open_shortcut_with_tables(struct slot *slot, const struct page_lookup *lookup)
{
    open_shortcut(slot, slot->batch.vma.start, slot->batch.vma.end);
    slot->shortcut.top_table = lookup->top_table;
    slot->shortcut.directory = lookup->directory;
    slot->shortcut.directory_number = lookup->directory_number;
    slot->shortcut.cpuset_changes = cpuset_changes(bpf_get_current_task_btf());
}

INLINE void emit_single_page(struct task_state *self, __u64 address, struct page_run run)
{
    struct slot *slot = claim_slot(SLOT_NEW, self->context.mm);

    if (!slot)
        return;
    struct batch_key key = {
        .task = self->id,
        .vma_or_object = self->context.mm,
        .circumstances = task_circumstances(bpf_get_current_task_btf(), self->cpu_node_override),
    };

    if (!batch_covers(slot, &key, address)) {
        if (!read_vma_at(self, address))
            goto out;
        slot->key = key;
        self->context.what = PAGES_FAULTED;
        announce_context(self);
        restart_batch(self, slot);
    }
    batch_add(slot, run);
    if (run.flags == (RUN_ANONYMOUS | RUN_FRESH))
        open_shortcut_with_tables(slot, &self->walk.lookup);
out:
    release_slot(slot);
}

/* The fault may have mapped the rest of a large folio, or a file page's neighbours. */
INLINE void emit_neighbourhood(struct task_state *self, __u64 address, __u32 what)
{
    struct page_facts *page = &self->walk.page;
    __u32 order = page->flags & RUN_ANONYMOUS ? page->order : MAX(page->order, FAULT_AROUND_ORDER);
    __u64 size = page_size() << order;
    __u64 vma = vma_at(self, address);
    /* A file's window and folios are aligned in the file, and need not be in memory. */
    __u64 margin = page->flags & RUN_ANONYMOUS || self->walk.lookup.shift > page_shift() ? 0 : size;

    if (vma)
        walk_vma(self, vma, MAX(address & -size, margin) - margin,
                 (address & -size) + size + margin, what);
}

/* Keeps the upper page table of the last lookup, unless a mapping has changed since. */
INLINE void resume_lookups(struct task_state *self)
{
    __u64 top_table = READ_POINTER(mm_struct, self->context.mm, pgd);
    __u32 epoch = epoch_at(bucket_of(self->context.mm));

    if (self->walk.lookup.top_table != top_table || self->lookup_epoch != epoch)
        start_lookups(&self->walk.lookup, top_table);
    self->walk.lookup.table = 0;
    self->lookup_epoch = epoch;
}

GLOBAL int resolve_fault(struct task_state *self)
{
    if (!self || !self->fault.address)
        return 0;
    struct bucket *bucket = &buckets[bucket_of(self->context.mm)];
    struct pending_fault *fault = &self->fault;
    struct walk *walk = &self->walk;
    __u64 address = fault->address;

    fault->address = 0;
    resume_lookups(self);
    if (fault->unmaps != bucket->unmaps && bucket->unmapped_mm == self->context.mm &&
        bucket->unmapped_start <= address && address < bucket->unmapped_end)
        return 0;
    look_up_address(&walk->lookup, address);
    if (walk->lookup.state != ENTRY_PRESENT ||
        (fault->old_state == ENTRY_PRESENT && fault->old_frame == walk->lookup.frame))
        return 0;
    read_page(&walk->page, page_of_frame(walk->lookup.frame));
    if (!walk->page.folio)
        return 0;
    __u8 flags = (fault->old_state == ENTRY_AWAY ? RUN_SWAPPED : 0) | walk->extra_flags;
    /* A fault on a page that is being moved only waits for it. */
    bool is_explained =
        fault->policy_changes == bucket->policy_changes && fault->old_state != ENTRY_MIGRATING;
    bool is_fresh = fault->old_state == ENTRY_EMPTY || fault->old_state == ENTRY_PRESENT;

    if (fault->cpu_changes != bpf_get_current_task_btf()->se.nr_migrations)
        flags |= RUN_CPU_UNSURE;
    self->cpu_node_override = fault->cpu_node + 1;
    /* A copy on write is one page, wherever it lies. */
    if (is_explained && walk->page.flags & RUN_ANONYMOUS && !walk->page.order) {
        flags |= walk->page.flags | (is_fresh ? RUN_FRESH : 0);
        emit_single_page(self, address,
                         (struct page_run){address >> page_shift(), 1, walk->page.node, 0, flags});
    } else {
        walk->extra_flags = flags;
        emit_neighbourhood(self, address, is_explained ? PAGES_FAULTED : PAGES_FOUND);
        walk->extra_flags = 0;
    }
    self->cpu_node_override = 0;
    return 0;
}

/* The stack must be taken now, but only for a fault that is not the sequel of the last. */
INLINE void take_touch_stack(struct task_state *self, __u64 address)
{
    struct slot *slot = cpu_slot(SLOT_NEW);

    if (!slot ||
        (slot->key.task == self->id && slot->room > 1 && slot->batch.vma.start <= address &&
         address < slot->batch.vma.end && slot->space_epoch == epoch_at(slot->space_bucket)))
        return;
    if (!read_vma_at(self, address))
        return;
    self->context.address = address;
    self->context.what = PAGES_FAULTED;
    announce_touch(self);
}

/* A huge page counts as an entry that is in use and not valid. */
INLINE __u64 entry_under(const struct shortcut *shortcut, __u64 address)
{
    bool is_near = address >> (page_shift() + 2 * table_bits()) == shortcut->directory_number;
    __u64 directory = is_near ? shortcut->directory : find_directory(shortcut->top_table, address);
    __u64 entry = entry_at(directory, address, page_shift() + table_bits());

    if (!names_table(entry))
        return entry & ~(__u64)ENTRY_IS_VALID;
    return entry_at(table_named_by(entry), address, page_shift());
}

/* The usual case: the last fault has made a new page for the open batch, and so will this one. */
INLINE bool follow_shortcut(struct task_state *self, struct task_struct *task, __u64 address)
{
    struct pending_fault *fault = &self->fault;
    struct slot *slot = cpu_slot(SLOT_NEW);

    if (!slot || slot->busy || slot->room <= 2 || !shortcut_is_open(slot, task))
        return false;
    const struct shortcut *shortcut = &slot->shortcut;
    __u64 page = fault->address >> page_shift();

    if (!page || !shortcut_covers(slot, page) || !shortcut_covers(slot, address >> page_shift()) ||
        fault->old_state != ENTRY_EMPTY || fault->epoch != slot->space_epoch ||
        fault->cpu_changes != shortcut->cpu_changes ||
        shortcut->cpuset_changes != cpuset_changes(task) || entry_under(shortcut, address))
        return false;
    __u32 kind = kind_of_small_page(entry_under(shortcut, fault->address));

    if (kind >> 24 != RUN_ANONYMOUS)
        return false;
    add_by_shortcut(slot, page, kind | run_kind(0, 0, RUN_FRESH));
    fault->address = address;
    return true;
}

GLOBAL int note_fault(struct task_state *self, __u64 address)
{
    if (!self)
        return 0;
    struct task_struct *task = bpf_get_current_task_btf();
    struct bucket *bucket = &buckets[bucket_of(self->context.mm)];

    /* The table that the last fault's page is found in usually serves for this one too. */
    if (self->fault.address)
        resolve_fault(self);
    else
        resume_lookups(self);
    take_touch_stack(self, address);
    look_up_address(&self->walk.lookup, address);
    doubt_hole(&self->walk.lookup);
    self->fault = (struct pending_fault){
        .address = address,
        .old_frame = self->walk.lookup.frame,
        .old_state = self->walk.lookup.state,
        .cpu_changes = task->se.nr_migrations,
        .cpu_node = bpf_get_numa_node_id(),
        .policy_changes = bucket->policy_changes,
        .unmaps = bucket->unmaps,
        .epoch = bucket->epoch,
    };
    return 0;
}

#endif
