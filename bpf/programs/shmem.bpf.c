/* The fentry set: shared memory's pages and policies, mapped or not. */
#include "lib/hook.h"
#include "lib/placements.h"

INLINE bool shmem_may_matter(struct address_space *mapping)
{
    return caller_may_be_traced() || may_be_watched(as_number(mapping));
}

ON_RETURN(shmem_added, POINT_SHMEM_ADDED, "shmem_add_to_page_cache", shmem_may_matter(mapping),
          struct folio *folio, struct address_space *mapping, unsigned long index, void *swap_entry)
{
    if ((int)returned(hook) || !shmem_may_matter(mapping))
        return 0;
    return emit_object_page(as_number(mapping), index, as_number(folio),
                            PAGES_FILLED + (as_number(swap_entry) ? VIA_SWAP : 0), REASON_NONE);
}

INLINE __u64 owner_of(struct folio *folio)
{
    return (__u64)BPF_CORE_READ(folio, mapping);
}

/* A page on its way to swap leaves its object without a tracepoint, and forgets which it was. */
INLINE int swap_out_begins(struct folio *folio)
{
    __u64 mapping = owner_of(folio);
    struct task_state *self = may_be_watched(mapping) ? current_state() : NULL;

    if (self)
        self->swapping_from = mapping;
    return 0;
}

INLINE int swap_out_ends(struct folio *folio)
{
    struct task_state *self = known_state(bpf_get_current_task_btf());
    __u64 mapping = self ? self->swapping_from : 0;

    if (!mapping)
        return 0;
    self->swapping_from = 0;
    if (!owner_of(folio))
        emit_object_page(mapping, BPF_CORE_READ(folio, index), as_number(folio),
                         PAGES_REMOVED + VIA_SWAP, REASON_NONE);
    return 0;
}

#define ON_SWAP_OUT(name, function, ...)                                                    \
    ON_ENTRY(name##_begins, POINT_SHMEM_SWAP_BEGIN, function, __VA_ARGS__)                  \
    {                                                                                       \
        return swap_out_begins(folio);                                                      \
    }                                                                                       \
    ON_RETURN(name##_ends, POINT_SHMEM_SWAP_END, function, may_be_watched(owner_of(folio)), \
              __VA_ARGS__)                                                                  \
    {                                                                                       \
        return swap_out_ends(folio);                                                        \
    }

/* 7.3 and later */
ON_SWAP_OUT(batched_writeout, "shmem_writeout", struct swap_io_ctx *batch, struct folio *folio)
/* 6.16 to 7.2 */
ON_SWAP_OUT(writeout, "shmem_writeout", struct folio *folio)
/* Before 6.16 */
ON_SWAP_OUT(writepage, "shmem_writepage", struct folio *folio)

INLINE __u64 object_of(struct vm_area_struct *vma)
{
    return (__u64)BPF_CORE_READ(vma, vm_file, f_mapping);
}

/* A traced task's mbind is reported with the call; this catches everybody else's. */
ON_RETURN(shmem_policy_set, POINT_SHMEM_POLICY, "mpol_set_shared_policy",
          may_be_watched(object_of(vma)), void *policies, struct vm_area_struct *vma)
{
    __u64 mapping = object_of(vma);

    if (!may_be_watched(mapping) || find_space(HOOK_READ(vma, vm_mm)))
        return 0;
    struct task_state *self = current_state();

    if (!self)
        return 0;
    forget_mapping(&self->context);
    read_object(self, mapping);
    self->context.space = 0;
    if (!watch_of(&self->context))
        return 0;
    announce_task(self);
    __u64 first = BPF_CORE_READ(vma, vm_pgoff);
    __u64 size = BPF_CORE_READ(vma, vm_end) - BPF_CORE_READ(vma, vm_start);

    return emit_object_policy(self, first, first + (size >> page_shift()), MAPPING_CREATED);
}
