/* The fentry set: pages entering a mapping. */
#include "lib/hook.h"
#include "lib/placements.h"

/* 6.3 and later */
ON_ENTRY(new_anonymous_folio, POINT_NEW_ANONYMOUS, "folio_add_new_anon_rmap", struct folio *folio,
         struct vm_area_struct *vma, unsigned long address)
{
    return emit_new_folio(hook, folio, vma, address);
}

/* Before 6.3 */
ON_ENTRY(new_anonymous_page, POINT_NEW_ANONYMOUS, "page_add_new_anon_rmap", struct page *page,
         struct vm_area_struct *vma, unsigned long address)
{
    return emit_new_folio(hook, page, vma, address);
}

/* 6.8 and later. On return, as a page fresh from swap becomes anonymous only inside. */
ON_RETURN(old_anonymous_pages, POINT_OLD_ANONYMOUS, "folio_add_anon_rmap_ptes",
          may_be_traced(HOOK_READ(vma, vm_mm)), struct folio *folio, struct page *page, int count,
          struct vm_area_struct *vma, unsigned long address)
{
    return emit_mapped_pages(as_number(vma), HOOK_READ(vma, vm_mm), as_number(folio), address,
                             count);
}

/* Before 6.8 */
ON_RETURN(old_anonymous_page, POINT_OLD_ANONYMOUS, "page_add_anon_rmap",
          may_be_traced(HOOK_READ(vma, vm_mm)), struct page *page, struct vm_area_struct *vma,
          unsigned long address)
{
    return emit_mapped_pages(as_number(vma), HOOK_READ(vma, vm_mm), as_number(page), address, 1);
}

INLINE __u64 space_of_fault(struct hook_run hook, struct vm_fault *fault)
{
    struct vm_area_struct *vma = hook.is_kprobe ? BPF_CORE_READ(fault, vma) : fault->vma;

    return HOOK_READ(vma, vm_mm);
}

/* 6.6 and later */
ON_ENTRY(file_pages, POINT_FILE_PAGES, "set_pte_range", struct vm_fault *fault, struct folio *folio,
         struct page *page, unsigned int count, unsigned long address)
{
    return emit_file_pages(HOOK_READ(fault, vma), space_of_fault(hook, fault), as_number(folio),
                           address, count);
}

/* Before 6.6 */
ON_ENTRY(file_page, POINT_FILE_PAGES, "do_set_pte", struct vm_fault *fault, struct page *page,
         unsigned long address)
{
    return emit_file_pages(HOOK_READ(fault, vma), space_of_fault(hook, fault), as_number(page),
                           address, 1);
}

ON_RETURN(file_huge_page, POINT_FILE_HUGE_PAGE, "do_set_pmd",
          may_be_traced(space_of_fault(hook, fault)), struct vm_fault *fault, struct folio *folio)
{
    if ((__u32)returned(hook))
        return 0;
    return emit_mapped_pages(HOOK_READ(fault, vma), space_of_fault(hook, fault), as_number(folio),
                             BPF_CORE_READ(fault, address), 0);
}
