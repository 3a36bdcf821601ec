/* The tracepoint set: faults and migrations. */
#include "lib/hook.h"
#include "lib/migrations.h"
#include "lib/pending_fault.h"

#define MAX_SHARERS 15

/* Faults with paging disabled, such as these programs' own, map nothing. */
ON_TRACEPOINT(on_fault, POINT_USER_FAULT, "page_fault_user", unsigned long address)
{
    struct task_struct *task = bpf_get_current_task_btf();
    struct task_state *self = task->pagefault_disabled ? NULL : enter_space_of(task);

    if (!self || address >= HIGHEST_ADDRESS || follow_shortcut(self, task, address))
        return 0;
    return note_fault(self, address);
}

/* For a system call's copy. */
ALSO_ON_TRACEPOINT(on_fault, POINT_KERNEL_FAULT, "page_fault_kernel", unsigned long address);

struct sharer_search {
    __u64 root;
    __u64 address;
    __u64 size;
    __u64 folio;
    __u64 anonymous;
};

/* Emits a move in `mm`, if that is traced and maps the folio at the address. */
GLOBAL int try_move_in(__u64 mm, __u64 address, __u64 size, __u64 folio)
{
    struct task_state *self = enter_space(mm);
    __u64 vma = self ? vma_at(self, address) : 0;

    if (!vma)
        return 0;
    /* The moving task's own fault is over, or is the cause of the move. */
    if (self->fault.address >= address && self->fault.address < address + size)
        self->fault.address = 0;
    emit_move(self, vma, folio, address, address + size);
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

/* It has the address and the new entry, but not the address space. */
ON_TRACEPOINT(on_entry_restored, POINT_PTE_MOVED, "remove_migration_pte", unsigned long address,
              unsigned long entry)
{
    struct task_state *self = known_state(bpf_get_current_task_btf());
    struct migration *migration = self ? current_migration(self) : NULL;
    struct page_facts page = {};

    if (!migration || migration->reason == REASON_COMPACTION)
        return 0;
    read_page(&page, page_of_frame(entry_address(entry) >> page_shift()));
    if (!page.folio)
        return 0;
    __u64 owner = page.mapping & ~(__u64)MAPPING_TAG_BITS;
    struct sharer_search search = {
        .address = address & -page_size(),
        .size = page_size(),
        .folio = page.folio,
        .anonymous = page.flags & RUN_ANONYMOUS,
        .root = page.flags & RUN_ANONYMOUS
                    ? READ_POINTER(anon_vma, owner, rb_root.rb_root.rb_node)
                    : READ_POINTER(address_space, owner, i_mmap.rb_root.rb_node),
    };

    /* One entry may map all of a huge page. */
    if (page.order >= table_bits() && !(search.address & ((page_size() << page.order) - 1)))
        search.size = page_size() << page.order;
    try_move_in(current_mm(), search.address, search.size, search.folio);
    if (!(page.flags & RUN_KSM))
        bpf_loop(MAX_SHARERS, try_one_sharer, &search, 0);
    return 0;
}

ALSO_ON_TRACEPOINT(on_entry_restored, POINT_PMD_MOVED, "remove_migration_pmd",
                   unsigned long address, unsigned long entry);
