/* The fentry set's hooks for pages. src/capture/hooks.c names the kernel function behind each. */
#ifndef NUMATRACE_BPF_FENTRY_PAGES_H
#define NUMATRACE_BPF_FENTRY_PAGES_H

#include "migrations.h"
#include "page_cache.h"

#define XARRAY_MAX_HEIGHT 8
#define XARRAY_SLOTS 64

#define ARGUMENT(index) as_number((void *)ctx[index])

INLINE __u64 returned(void *ctx)
{
    __u64 value = 0;

    bpf_get_func_ret(ctx, &value);
    return value;
}

INLINE int state_new_page(__u64 *ctx)
{
    struct vm_area_struct *vma = (void *)ctx[1];

    if (!may_be_traced(as_number(vma->vm_mm)))
        return 0;
    __u64 flags = *(__u64 *)ctx[0];
    struct page_run run = {ctx[2] >> layout.page_shift, 1, node_in_flags(flags), 0, RUN_ANONYMOUS};

    /* The call is written twice so that the small page's is compiled with a constant order. */
    if (!flags_say_large(flags)) {
        state_placement(vma, PAGES_NEW, run);
        return 0;
    }
    run.order = folio_order(ARGUMENT(0), flags);
    run.page = run.page >> run.order << run.order;
    run.count = 1U << run.order;
    state_placement(vma, PAGES_NEW, run);
    return 0;
}

SEC("fentry")
int fn_new_anonymous(__u64 *ctx)
{
    return state_new_page(ctx);
}

SEC("fentry")
int fn_new_hugetlb(__u64 *ctx)
{
    return state_new_page(ctx);
}

/* `count` 0 stands for the whole folio. */
INLINE int state_mapped(struct vm_area_struct *vma, __u64 page, __u64 address, __u32 count)
{
    struct page_facts facts = {};

    if (!may_be_traced(as_number(vma->vm_mm)))
        return 0;
    read_page(&facts, page);
    /* The copy that a write is about to map has no owner yet, and is stated as a new page. */
    if (!facts.folio)
        return 0;
    struct page_run run = {address >> layout.page_shift, count, facts.node, facts.order,
                           facts.flags};

    if (!count) {
        run.page = run.page >> facts.order << facts.order;
        run.count = 1U << facts.order;
    }
    state_placement(vma, PAGES_MAPPED, run);
    return 0;
}

SEC("fentry")
int fn_file_page(__u64 *ctx)
{
    return state_mapped(((struct vm_fault *)ctx[0])->vma, ARGUMENT(1), ctx[2], 1);
}

SEC("fentry")
int fn_file_range(__u64 *ctx)
{
    return state_mapped(((struct vm_fault *)ctx[0])->vma, ARGUMENT(1), ctx[4], ctx[3]);
}

SEC("fexit")
int fn_file_huge_page(__u64 *ctx)
{
    struct vm_fault *fault = (void *)ctx[0];

    return (__u32)returned(ctx) ? 0 : state_mapped(fault->vma, ARGUMENT(1), fault->address, 0);
}

/* These two run on return, as a page fresh from swap becomes anonymous only inside. */
SEC("fexit")
int fn_anonymous_page(__u64 *ctx)
{
    return state_mapped((void *)ctx[1], ARGUMENT(0), ctx[2], 1);
}

SEC("fexit")
int fn_anonymous_range(__u64 *ctx)
{
    return state_mapped((void *)ctx[3], ARGUMENT(0), ctx[4], ctx[2]);
}

/* Mapping a shared hugetlb page passes through no function of its own. */
SEC("fexit")
int fn_hugetlb_fault(__u64 *ctx)
{
    struct task_state *self = enter_space(ARGUMENT(0));

    if (!self)
        return 0;
    /* The fault may have dropped the lock, and the mapping with it. */
    __u64 vma = vma_at(self, ctx[2]);

    if (!vma)
        return 0;
    read_vma(self, vma);
    __u64 size = page_size() << self->subject.facts.huge_order;

    walk_vma(self, vma, ctx[2] & -size, (ctx[2] & -size) + size, PAGES_FAULTED);
    return 0;
}

SEC("fexit")
int fn_shmem_page(__u64 *ctx)
{
    __u64 mapping = ARGUMENT(1);

    if ((int)returned(ctx) || !(may_be_traced(current_mm()) || may_be_watched(mapping)))
        return 0;
    return state_object_page(mapping, ctx[2], ARGUMENT(0), PAGES_FILLED + (ctx[3] ? VIA_SWAP : 0),
                             REASON_NONE);
}

/* A page on its way to swap leaves its object without a tracepoint, and forgets which it was. */
SEC("fentry")
int fn_shmem_swap_begin(__u64 *ctx)
{
    __u64 mapping = READ_POINTER(folio, ARGUMENT(0), mapping);
    struct task_state *self = may_be_watched(mapping) ? current_state() : NULL;

    if (self)
        self->swapping_from = mapping;
    return 0;
}

SEC("fexit")
int fn_shmem_swap_end(__u64 *ctx)
{
    struct task_state *self = known_state(bpf_get_current_task_btf());
    __u64 folio = ARGUMENT(0), mapping = self ? self->swapping_from : 0;

    if (!mapping)
        return 0;
    self->swapping_from = 0;
    if (!READ_POINTER(folio, folio, mapping))
        state_object_page(mapping, READ(folio, folio, index), folio, PAGES_REMOVED + VIA_SWAP,
                          REASON_NONE);
    return 0;
}

/* Userfaultfd maps shared pages out of sight of the hooks above. */
INLINE int state_userfault(__u64 *ctx, bool moves)
{
    __u64 mm =
        settings.userfault_takes_mm ? ARGUMENT(0) : READ_POINTER(userfaultfd_ctx, ARGUMENT(0), mm);
    __s64 length = (__s64)returned(ctx);
    struct task_state *self = length > 0 ? enter_space(mm) : NULL;

    if (!self)
        return 0;
    if (moves)
        sweep(self, ctx[2], ctx[2] + length, PAGES_FOUND);
    return sweep(self, ctx[1], ctx[1] + length, moves ? PAGES_FOUND : PAGES_POPULATED);
}

SEC("fexit")
int fn_userfault_copy(__u64 *ctx)
{
    return state_userfault(ctx, false);
}

SEC("fexit")
int fn_userfault_zero(__u64 *ctx)
{
    return state_userfault(ctx, false);
}

SEC("fexit")
int fn_userfault_continue(__u64 *ctx)
{
    return state_userfault(ctx, false);
}

SEC("fexit")
int fn_userfault_move(__u64 *ctx)
{
    return state_userfault(ctx, true);
}

INLINE __u64 folio_end(__u64 folio, __u64 address)
{
    return address + (page_size() << folio_order(folio, page_flags(folio)));
}

/* The kernel visits every mapping that might hold the folio; the page tables say which do. */
SEC("fexit")
int fn_page_moved(__u64 *ctx)
{
    struct task_state *self = enter_space(as_number(((struct vm_area_struct *)ctx[1])->vm_mm));

    if (self)
        state_move(self, ARGUMENT(1), ARGUMENT(0), ctx[2], folio_end(ARGUMENT(0), ctx[2]));
    return 0;
}

SEC("fexit")
int fn_page_reclaimed(__u64 *ctx)
{
    struct task_state *self = enter_space(as_number(((struct vm_area_struct *)ctx[1])->vm_mm));

    if (self)
        walk_vma(self, ARGUMENT(1), ctx[2], folio_end(ARGUMENT(0), ctx[2]), PAGES_RECLAIMED);
    return 0;
}

SEC("fentry")
int fn_object_page_moved(__u64 *ctx)
{
    __u64 folio = ARGUMENT(0);
    __u64 mapping = READ_POINTER(folio, folio, mapping);

    if (mapping & MAPPING_TAG_BITS || !may_be_watched(mapping))
        return 0;
    struct task_state *self = known_state(bpf_get_current_task_btf());
    struct migration *migration = self ? current_migration(self) : NULL;

    if (migration && migration->reason != REASON_COMPACTION)
        state_object_page(mapping, READ(folio, folio, index), folio, PAGES_OBJECT_MOVED,
                          migration->reason);
    return 0;
}

INLINE int set_collapsing(__u64 mm, bool collapsing)
{
    struct task_state *self = enter_space(mm);

    if (self) {
        self->collapsing = collapsing;
        end_batches(mm);
    }
    return 0;
}

SEC("fentry")
int fn_collapse_begin(__u64 *ctx)
{
    return set_collapsing(ARGUMENT(0), true);
}

SEC("fexit")
int fn_collapse_end(__u64 *ctx)
{
    return set_collapsing(ARGUMENT(0), false);
}

INLINE __u64 cached_folio(__u64 mapping, __u64 index)
{
    __u64 entry = READ_POINTER(address_space, mapping, i_pages.xa_head);

    for (int level = 0; level < XARRAY_MAX_HEIGHT && (entry & 3) == 2; level++) {
        __u64 node = entry - 2;
        __u64 slot = index >> READ(xa_node, node, shift) & (XARRAY_SLOTS - 1);

        entry = read_word(MEMBER(xa_node, node, slots) + slot * sizeof(__u64));
    }
    return entry & 3 ? 0 : entry;
}

/* 6.1 maps the new page before the collapse returns. */
SEC("fentry")
int fn_object_collapse_begin(__u64 *ctx)
{
    return set_collapsing(ARGUMENT(0), true);
}

SEC("fexit")
int fn_object_collapsed(__u64 *ctx)
{
    __u64 mapping = READ_POINTER(file, ARGUMENT(2), f_mapping);

    set_collapsing(ARGUMENT(0), false);

    if (!may_be_watched(mapping))
        return 0;
    __u64 folio = cached_folio(mapping, ctx[3]);

    /* Success has several result codes; a huge page in the cache is the plain sign of it. */
    if (folio && folio_order(folio, page_flags(folio)) == table_bits())
        state_object_page(mapping, ctx[3], folio, PAGES_OBJECT_MOVED, REASON_NONE);
    return 0;
}

/* With use_zero_pages, KSM replaces an empty page with the zero page, which is nobody's. */
SEC("fexit")
int fn_ksm_merged(__u64 *ctx)
{
    struct vm_area_struct *vma = (void *)ctx[0];

    if ((int)returned(ctx) || !ctx[2] || !flags_say_reserved(page_flags(ARGUMENT(2))))
        return 0;
    struct task_state *self = enter_space(as_number(vma->vm_mm));
    __u64 address =
        vma->vm_start + ((READ(folio, ARGUMENT(1), index) - vma->vm_pgoff) << layout.page_shift);

    return self ? send_range(self, EVENT_DISCARD, address, address + page_size(), 0) : 0;
}

#endif
