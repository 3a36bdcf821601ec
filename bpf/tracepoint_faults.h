/*
 * The tracepoint set's view of pages. No tracepoint names a page together with its address, so a
 * fault is only noted when it starts; the task's next event reads the result from the page tables.
 */
#ifndef NUMATRACE_BPF_TRACEPOINT_FAULTS_H
#define NUMATRACE_BPF_TRACEPOINT_FAULTS_H

#include "migrations.h"
#include "placements.h"

/* The kernel maps this many neighbours of a file's page along with it, by default. */
#define FAULT_AROUND_ORDER 4
#define MAX_SHARERS 15

/* The slot remembers the mapping of the last fault, which saves looking it up for the next. */
INLINE bool batch_covers(const struct slot *slot, const struct batch_key *key, __u64 address)
{
    return slot->batch.vma.start <= address && address < slot->batch.vma.end &&
           batch_continues(slot, key);
}

INLINE void state_single_page(struct task_state *self, __u64 address, struct page_run run)
{
    struct slot *slot = claim_slot(SLOT_NEW);

    if (!slot)
        return;
    struct batch_key key = {
        .task = self->id,
        .subject = self->subject.mm,
        .circumstances = task_circumstances(bpf_get_current_task_btf(), self->cpu_node_override),
    };

    if (!batch_covers(slot, &key, address)) {
        __u64 vma = vma_at(self, address);

        if (!vma)
            goto out;
        slot->key = key;
        read_vma(self, vma);
        self->subject.what = PAGES_FAULTED;
        announce_subject(self);
        restart_batch(self, slot);
    }
    batch_add(slot, run);
out:
    release_slot(slot);
}

/* The fault may have mapped the rest of a large folio, or a file page's neighbours. */
INLINE void state_neighbourhood(struct task_state *self, __u64 address, __u32 what)
{
    struct page_facts *page = &self->walk.page;
    __u32 order = page->flags & RUN_ANONYMOUS ? page->order : MAX(page->order, FAULT_AROUND_ORDER);
    __u64 size = page_size() << order;
    __u64 vma = vma_at(self, address);
    /* A file's window and folios are aligned in the file, and need not be in memory. */
    __u64 margin =
        page->flags & RUN_ANONYMOUS || self->walk.lookup.shift > layout.page_shift ? 0 : size;

    if (vma)
        walk_vma(self, vma, MAX(address & -size, margin) - margin,
                 (address & -size) + size + margin, what);
}

/* Keeps the upper page table of the last lookup, unless a mapping has changed since. */
INLINE void resume_lookups(struct task_state *self)
{
    __u64 top_table = READ_POINTER(mm_struct, self->subject.mm, pgd);
    __u32 epoch = epoch_at(gate_of(self->subject.mm));

    if (self->walk.lookup.top_table != top_table || self->lookup_epoch != epoch)
        start_lookups(&self->walk.lookup, top_table);
    self->walk.lookup.table = 0;
    self->lookup_epoch = epoch;
}

GLOBAL int resolve_fault(struct task_state *self)
{
    if (!self || !self->fault.address)
        return 0;
    struct gate *gate = &gates[gate_of(self->subject.mm)];
    struct pending_fault *fault = &self->fault;
    struct walk *walk = &self->walk;
    __u64 address = fault->address;

    fault->address = 0;
    resume_lookups(self);
    if (fault->unmaps != gate->unmaps && gate->unmapped_mm == self->subject.mm &&
        gate->unmapped_start <= address && address < gate->unmapped_end)
        return 0;
    look_up_address(&walk->lookup, address);
    if (walk->lookup.state != ENTRY_PRESENT ||
        (fault->old_state == ENTRY_PRESENT && fault->old_frame == walk->lookup.frame))
        return 0;
    read_page(&walk->page, page_of_frame(walk->lookup.frame));
    if (!walk->page.folio)
        return 0;
    __u8 flags = (fault->old_state == ENTRY_AWAY ? RUN_SWAPPED : 0) | walk->extra_flags;
    bool in_time = fault->policy_changes == gate->policy_changes;

    if (fault->cpu_changes != bpf_get_current_task_btf()->se.nr_migrations)
        flags |= RUN_CPU_UNSURE;
    self->cpu_node_override = fault->cpu_node + 1;
    /* A copy on write is one page, wherever it lies. */
    if (in_time && walk->page.flags & RUN_ANONYMOUS && !walk->page.order) {
        flags |= walk->page.flags | (fault->old_state == ENTRY_AWAY ? 0 : RUN_FRESH);
        state_single_page(
            self, address,
            (struct page_run){address >> layout.page_shift, 1, walk->page.node, 0, flags});
    } else {
        walk->extra_flags = flags;
        state_neighbourhood(self, address, in_time ? PAGES_FAULTED : PAGES_FOUND);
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
         address < slot->batch.vma.end && slot->space_epoch == epoch_at(slot->space_gate)))
        return;
    __u64 vma = vma_at(self, address);

    if (!vma)
        return;
    read_vma(self, vma);
    self->subject.address = address;
    self->subject.what = PAGES_FAULTED;
    announce_touch(self);
}

INLINE int note_fault(struct task_state *self, __u64 address)
{
    struct task_struct *task = bpf_get_current_task_btf();
    struct gate *gate = &gates[gate_of(self->subject.mm)];

    /* The table that the last fault's page is found in usually serves for this one too. */
    if (self->fault.address)
        resolve_fault(self);
    else
        resume_lookups(self);
    take_touch_stack(self, address);
    look_up_address(&self->walk.lookup, address);
    self->fault = (struct pending_fault){
        .address = address,
        .old_frame = self->walk.lookup.frame,
        .old_state = self->walk.lookup.state,
        .cpu_changes = task->se.nr_migrations,
        .cpu_node = bpf_get_numa_node_id(),
        .policy_changes = gate->policy_changes,
        .unmaps = gate->unmaps,
    };
    return 0;
}

/*
 * Attached to page_fault_kernel too, for a system call's copy. Faults with paging disabled, such
 * as these programs' own, map nothing.
 */
SEC("raw_tp/page_fault_user")
int tp_fault(__u64 *ctx)
{
    struct task_state *self =
        bpf_get_current_task_btf()->pagefault_disabled ? NULL : enter_own_space();

    return self && ctx[0] < HIGHEST_ADDRESS ? note_fault(self, ctx[0]) : 0;
}

struct sharer_search {
    __u64 root;
    __u64 address;
    __u64 size;
    __u64 folio;
    __u64 anonymous;
};

/* States a move in `mm`, if that is traced and maps the folio at the address. */
GLOBAL int try_move_in(__u64 mm, __u64 address, __u64 size, __u64 folio)
{
    struct task_state *self = enter_space(mm);
    __u64 vma = self ? vma_at(self, address) : 0;

    if (!vma)
        return 0;
    /* The moving task's own fault is over, or is the cause of the move. */
    if (self->fault.address >= address && self->fault.address < address + size)
        self->fault.address = 0;
    state_move(self, vma, folio, address, address + size);
    return 0;
}

/* Visits the top of the tree of a folio's mappings; the bits of index + 1 spell the path. */
static long try_one_sharer(__u32 index, struct sharer_search *search)
{
    __u64 node = search->root;

    for (__u32 path = (index & MAX_SHARERS) + 1; path > 1 && node; path >>= 1)
        node =
            path & 1 ? READ_POINTER(rb_node, node, rb_right) : READ_POINTER(rb_node, node, rb_left);
    if (!node)
        return 0;
    __u64 vma = search->anonymous
                    ? READ_POINTER(anon_vma_chain, CONTAINER(anon_vma_chain, node, rb), vma)
                    : CONTAINER(vm_area_struct, node, shared.rb);
    __u64 mm = READ_POINTER(vm_area_struct, vma, vm_mm);

    if (mm != current_mm())
        try_move_in(mm, search->address, search->size, search->folio);
    return 0;
}

/*
 * Attached to remove_migration_pmd too. Both have the address and the new entry, but not the
 * address space.
 */
SEC("raw_tp/remove_migration_pte")
int tp_page_moved(__u64 *ctx)
{
    __u64 address = ctx[0] & -page_size();
    struct task_state *self = known_state(bpf_get_current_task_btf());
    struct migration *migration = self ? current_migration(self) : NULL;
    struct page_facts page = {};

    if (!migration || migration->reason == REASON_COMPACTION)
        return 0;
    read_page(&page, page_of_frame(entry_address(ctx[1]) >> layout.page_shift));
    if (!page.folio)
        return 0;
    __u64 owner = page.mapping & ~(__u64)MAPPING_TAG_BITS;
    struct sharer_search search = {
        .address = address,
        .size = page_size(),
        .folio = page.folio,
        .anonymous = page.flags & RUN_ANONYMOUS,
        .root = page.flags & RUN_ANONYMOUS
                    ? READ_POINTER(anon_vma, owner, rb_root.rb_root.rb_node)
                    : READ_POINTER(address_space, owner, i_mmap.rb_root.rb_node),
    };

    /* One entry may map all of a huge page. */
    if (page.order >= table_bits() && !(address & ((page_size() << page.order) - 1)))
        search.size = page_size() << page.order;
    try_move_in(current_mm(), search.address, search.size, search.folio);
    if (!(page.flags & RUN_KSM))
        bpf_loop(MAX_SHARERS, try_one_sharer, &search, 0);
    return 0;
}

#endif
