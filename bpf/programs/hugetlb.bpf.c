/* The fentry set: hugetlb pages, which have functions of their own. */
#include "lib/hook.h"
#include "lib/placements.h"
#include "lib/removals.h"
#include "lib/walk.h"

/* 6.8 and later */
ON_ENTRY(new_hugetlb_folio, POINT_NEW_HUGETLB, "hugetlb_add_new_anon_rmap", struct folio *folio,
         struct vm_area_struct *vma, unsigned long address)
{
    return emit_new_folio(hook, folio, vma, address);
}

/* Before 6.8 */
ON_ENTRY(new_hugetlb_page, POINT_NEW_HUGETLB, "hugepage_add_new_anon_rmap", struct page *page,
         struct vm_area_struct *vma, unsigned long address)
{
    return emit_new_folio(hook, page, vma, address);
}

/* Mapping a shared page passes through no function of its own. */
ON_RETURN(hugetlb_faulted, POINT_HUGETLB_FAULT, "hugetlb_fault", may_be_traced(as_number(mm)),
          struct mm_struct *mm, struct vm_area_struct *stale_vma, unsigned long address)
{
    struct task_state *self = enter_space(as_number(mm));

    if (!self)
        return 0;
    /* The fault may have dropped the lock, and the mapping with it. */
    __u64 vma = vma_at(self, address);

    if (!vma)
        return 0;
    read_vma(self, vma);
    __u64 size = page_size() << self->context.facts.huge_order;

    walk_vma(self, vma, address & -size, (address & -size) + size, PAGES_FAULTED);
    return 0;
}

ON_ENTRY(hugetlb_discard, POINT_HUGETLB_DISCARD, "__unmap_hugepage_range", void *tlb,
         struct vm_area_struct *vma, unsigned long start, unsigned long end)
{
    return emit_removal(as_number(vma), EVENT_DISCARD, start, end, 0);
}
