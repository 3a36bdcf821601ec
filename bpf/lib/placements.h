/* Emits one placement. This is the path of every page fault, so its common case is short. */
#ifndef NUMATRACE_BPF_PLACEMENTS_H
#define NUMATRACE_BPF_PLACEMENTS_H

#include "batch.h"
#include "hook.h"

/* Added to PAGES_FILLED or PAGES_REMOVED, which are then emitted with RUN_SWAPPED. */
#define VIA_SWAP 32

/* Puts a run into a new batch for the context. */
GLOBAL int open_batch_with(struct task_state *self, struct slot *slot, struct page_run *run)
{
    if (!self || !slot || !run)
        return 0;
    self->context.address = run->page << page_shift();
    announce_context(self);
    restart_batch(self, slot);
    run->flags |= cpu_doubt(self) | oom_exemption();
    batch_add(slot, *run);
    if (run->flags & RUN_OOM_VICTIM)
        slot->room = 0;
    return 0;
}

/* Returns whether the mapping is traced. */
GLOBAL int open_mapping_batch(struct slot *slot, __u64 vma, __u32 what, struct page_run *run)
{
    struct task_state *self = enter_space(READ_POINTER(vm_area_struct, vma, vm_mm));

    if (!self || !run)
        return false;
    /* A migration maps pages too, but emits them itself. */
    if (what == PAGES_MAPPED && self->migration_depth)
        return false;
    read_vma(self, vma);
    if (self->context.facts.flags & VMA_SPECIAL)
        return false;
    /* An anonymous page in a file's mapping has nothing to do with the file's pages. */
    if (run->flags & RUN_ANONYMOUS) {
        watch_object(self);
        if (what == PAGES_MAPPED)
            self->context.mapping = 0;
    }
    self->context.what =
        self->collapsing && run->order == self->collapsing ? PAGES_COLLAPSED : what;
    open_batch_with(self, slot, run);
    return !self->collapsing;
}

/* A shortcut takes new anonymous pages, or those of a file that are being mapped. */
INLINE __u32 flags_of_shortcut(enum pages_what what)
{
    return what == PAGES_NEW ? RUN_ANONYMOUS : 0;
}

/* For a small page with those flags. Returns whether it has joined the batch. */
INLINE bool place_by_shortcut(struct slot *slot, __u64 vma, enum pages_what what, __u64 page,
                              __u32 node)
{
    struct task_struct *task = bpf_get_current_task_btf();

    if (slot->key.vma_or_object != vma || !shortcut_is_open(slot, task) ||
        !shortcut_covers(slot, page) || (node != slot->first_node && task->signal->oom_mm) ||
        (what != PAGES_NEW && slot->object_epoch != epoch_at(slot->object_bucket)))
        return false;
    add_by_shortcut(slot, page, run_kind(node, 0, flags_of_shortcut(what)));
    return true;
}

/* For a slot that the caller has claimed. */
INLINE void place_in_slot(struct slot *slot, __u64 vma, __u64 mm, enum pages_what what,
                          struct page_run run)
{
    struct task_struct *task = bpf_get_current_task_btf();
    struct batch_key key = {
        .task = as_number(task),
        .vma_or_object = vma,
        /* Only a large folio's place in an interleave depends on where its mapping starts. */
        .extent = run.order ? READ(vm_area_struct, vma, vm_start) : 0,
        .circumstances = task->se.nr_migrations << 8 | run.flags,
    };
    __u64 address = run.page << page_shift();

    if (batch_continues(slot, &key) && slot->batch.vma.start <= address &&
        address < slot->batch.vma.end &&
        (!slot->foreign_circumstances ||
         slot->foreign_circumstances == task_circumstances(task, 1)) &&
        (run.node == slot->first_node || !task->signal->oom_mm)) {
        batch_add(slot, run);
    } else {
        struct page_run first = run;

        slot->key = key;
        slot->first_node = run.node;
        /* A traced task's calls and cpuset changes end its batches; nobody sees another's. */
        slot->foreign_circumstances =
            TASK_POINTER(task, mm) == mm ? 0 : task_circumstances(task, 1);
        if (!open_mapping_batch(slot, key.vma_or_object, what, &first))
            slot->room = 0;
        else if (!run.order && run.flags == flags_of_shortcut(what) && !slot->foreign_circumstances)
            open_shortcut(slot, slot->batch.vma.start, slot->batch.vma.end);
    }
}

GLOBAL int place_new_folio(struct slot *slot, __u64 vma, __u64 mm, __u64 folio, __u64 page)
{
    __u64 flags = page_flags(folio);
    __u32 order = folio_order(folio, flags);

    if (slot)
        place_in_slot(slot, vma, mm, PAGES_NEW,
                      (struct page_run){page >> order << order, 1U << order, node_in_flags(flags),
                                        order, RUN_ANONYMOUS});
    return 0;
}

INLINE int emit_new_folio(struct hook_run hook, void *folio, struct vm_area_struct *vma,
                          __u64 address)
{
    __u64 mm = HOOK_READ(vma, vm_mm);

    if (!may_be_traced(mm))
        return 0;
    struct slot *slot = claim_slot(SLOT_NEW, mm);

    if (!slot)
        return 0;
    __u64 flags = hook.is_kprobe ? page_flags((__u64)folio) : *(__u64 *)folio;
    __u64 page = address >> page_shift();

    if (flags_say_large(flags) ||
        !place_by_shortcut(slot, as_number(vma), PAGES_NEW, page, node_in_flags(flags)))
        place_new_folio(slot, as_number(vma), mm, as_number(folio), page);
    release_slot(slot);
    return 0;
}

/* `count` 0 stands for the whole folio. */
GLOBAL int place_mapped_pages(__u64 vma, __u64 mm, __u64 page, __u64 address, __u32 count)
{
    struct page_facts facts = {};

    read_page(&facts, page);
    /* The copy that a write is about to map has no owner yet, and is emitted as a new page. */
    if (!facts.folio)
        return 0;
    struct page_run run = {address >> page_shift(), count, facts.node, facts.order, facts.flags};

    if (!count) {
        run.page = run.page >> facts.order << facts.order;
        run.count = 1U << facts.order;
    }
    struct slot *slot = claim_slot(SLOT_MAPPED, mm);

    if (!slot)
        return 0;
    place_in_slot(slot, vma, mm, PAGES_MAPPED, run);
    release_slot(slot);
    return 0;
}

INLINE int emit_mapped_pages(__u64 vma, __u64 mm, __u64 page, __u64 address, __u32 count)
{
    return may_be_traced(mm) ? place_mapped_pages(vma, mm, page, address, count) : 0;
}

/* A program's start maps thousands of these, a page at a time. */
INLINE int emit_file_pages(__u64 vma, __u64 mm, __u64 page, __u64 address, __u32 count)
{
    if (!may_be_traced(mm))
        return 0;
    __u32 kind = count == 1 ? kind_of_page(page) : NO_KIND;

    /* Only a file's small page has no more to its kind than a node. */
    if (kind == (__u16)kind) {
        struct slot *slot = claim_slot(SLOT_MAPPED, mm);

        if (!slot)
            return 0;
        bool is_placed = place_by_shortcut(slot, vma, PAGES_MAPPED, address >> page_shift(), kind);

        release_slot(slot);
        if (is_placed)
            return 0;
    }
    return place_mapped_pages(vma, mm, page, address, count);
}

/* Returns whether the object is watched, or has just come to be. */
GLOBAL int open_object_batch(struct slot *slot, __u64 mapping, __u32 what, __u32 reason,
                             struct page_run *run)
{
    __u64 mm = current_mm();
    __u32 space = space_id(mm);
    bool starts_watch = space && what == PAGES_FILLED;

    if (!starts_watch && !may_be_watched(mapping))
        return false;
    struct task_state *self = current_state();

    if (!self)
        return false;
    struct page_context *context = &self->context;

    forget_mapping(context);
    read_object(self, mapping);
    if (!context->mapping || (!starts_watch && !watch_of(context)))
        return false;
    context->mm = mm;
    context->space = space;
    context->what = what;
    context->reason = reason;
    /* hugetlb's index unit needs the object's facts, so each of its pages comes this way. */
    bool rescale = context->facts.flags & VMA_HUGETLB && settings.hugetlb_indexed_by_huge_page;

    if (rescale && run)
        run->page <<= context->facts.huge_order;
    open_batch_with(self, slot, run);
    return !rescale;
}

/* Emits what happened to a folio of a file or of shared memory. */
GLOBAL int emit_object_page(__u64 mapping, __u64 index, __u64 folio, __u32 what, __u32 reason)
{
    struct slot *slot = claim_slot(SLOT_OBJECT, 0);

    if (!slot)
        return 0;
    struct task_struct *task = bpf_get_current_task_btf();
    __u64 flags = page_flags(folio);
    __u32 order = folio_order(folio, flags);
    struct page_run run = {index, 1U << order, node_in_flags(flags), order, 0};
    struct batch_key key = {
        .task = as_number(task),
        .vma_or_object = mapping,
        .circumstances = task_circumstances(task, what * REASON_END + reason) + oom_exemption(),
    };

    if (what & VIA_SWAP) {
        run.flags = RUN_SWAPPED;
        what -= VIA_SWAP;
    }
    if (batch_continues(slot, &key)) {
        batch_add(slot, run);
    } else {
        slot->key = key;
        if (!open_object_batch(slot, mapping, what, reason, &run))
            slot->room = 0;
    }
    release_slot(slot);
    return 0;
}

#endif
