/* The fentry set: pages that khugepaged, MADV_COLLAPSE and KSM replace with others. */
#include "lib/hook.h"
#include "lib/placements.h"

/* Order 0 ends the collapse. */
INLINE int set_collapsing(struct mm_struct *mm, __u32 order)
{
    struct task_state *self = enter_space(as_number(mm));

    if (self) {
        self->collapsing = order;
        end_batches(as_number(mm));
    }
    return 0;
}

/* 7.2 and later, which make smaller huge pages too */
ON_ENTRY(sized_collapse_begins, POINT_COLLAPSE_BEGIN, "collapse_huge_page", struct mm_struct *mm,
         unsigned long address, int referenced, int unmapped, void *control, unsigned int order)
{
    return set_collapsing(mm, order);
}

/* Before 7.2 */
ON_ENTRY(collapse_begins, POINT_COLLAPSE_BEGIN, "collapse_huge_page", struct mm_struct *mm)
{
    return set_collapsing(mm, table_bits());
}

ON_RETURN(collapse_ends, POINT_COLLAPSE_END, "collapse_huge_page", may_be_traced(as_number(mm)),
          struct mm_struct *mm)
{
    return set_collapsing(mm, 0);
}

/* 6.1 maps the new page before the collapse returns. */
ON_ENTRY(object_collapse_begins, POINT_OBJECT_COLLAPSE_BEGIN, "collapse_file", struct mm_struct *mm)
{
    return set_collapsing(mm, table_bits());
}

ON_RETURN(object_collapse_ends, POINT_OBJECT_COLLAPSE_END, "collapse_file", true,
          struct mm_struct *mm, unsigned long address, struct file *file, unsigned long index)
{
    __u64 mapping = (__u64)BPF_CORE_READ(file, f_mapping);

    set_collapsing(mm, 0);
    if (!may_be_watched(mapping))
        return 0;
    __u64 folio = cached_folio(mapping, index);

    /* Success has several result codes; a huge page in the cache is the plain sign of it. */
    if (folio && folio_order(folio, page_flags(folio)) == table_bits())
        emit_object_page(mapping, index, folio, PAGES_OBJECT_MOVED, REASON_NONE);
    return 0;
}

/* With use_zero_pages, KSM replaces an empty page with the zero page, which is nobody's. */
ON_RETURN(ksm_merged, POINT_KSM_MERGED, "try_to_merge_one_page",
          may_be_traced(HOOK_READ(vma, vm_mm)), struct vm_area_struct *vma, struct folio *old,
          struct page *replacement)
{
    __u64 new_page = as_number(replacement);

    if ((int)returned(hook) || !new_page || !flags_say_reserved(page_flags(new_page)))
        return 0;
    struct task_state *self = enter_space(HOOK_READ(vma, vm_mm));
    __u64 offset = BPF_CORE_READ(old, index) - first_anonymous_index(as_number(vma));
    __u64 address = BPF_CORE_READ(vma, vm_start) + (offset << page_shift());

    return self ? emit_range(self, EVENT_DISCARD, address, address + page_size(), 0) : 0;
}
