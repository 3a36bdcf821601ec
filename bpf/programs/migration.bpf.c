/* Pages that the kernel moves or reclaims. Both sets learn why; the fentry set learns which. */
#include "lib/hook.h"
#include "lib/migrations.h"
#include "lib/placements.h"

INLINE __u32 exact_reason(__u32 reason)
{
    if (reason != REASON_SYSCALL)
        return reason < REASON_MOVE_PAGES ? reason : REASON_NONE;
    if (bpf_get_current_task_btf()->flags & PF_KTHREAD)
        return REASON_CPUSET;
    __s64 number = syscall_number();

    return number == SYS_MOVE_PAGES      ? REASON_MOVE_PAGES
           : number == SYS_MIGRATE_PAGES ? REASON_MIGRATE_PAGES
                                         : REASON_SYSCALL;
}

/* Whose pages will move is not known yet. These nest: allocating a target can start compaction. */
ON_TRACEPOINT(on_migration_start, POINT_MIGRATION_START, "mm_migrate_pages_start", int mode,
              int reason)
{
    /* Failing here loses nothing yet: a traced page that moves without a reason is unknown. */
    struct task_state *self = known_or_new_state(bpf_get_current_task_btf());

    if (!self)
        return 0;
    self->migration_depth++;
    struct migration *migration = current_migration(self);

    if (!migration)
        return 0;
    *migration = (struct migration){bpf_ktime_get_ns(), exact_reason(reason), false};
    self->last_moved_folio = 0;
    if (self->traced &&
        (migration->reason == REASON_MOVE_PAGES || migration->reason == REASON_MIGRATE_PAGES))
        take_call_stack(self);
    return 0;
}

ON_TRACEPOINT(on_migration_end, POINT_MIGRATION_END, "mm_migrate_pages", unsigned long moved,
              unsigned long failed)
{
    struct task_state *self = known_state(bpf_get_current_task_btf());

    if (!self || !self->migration_depth)
        return 0;
    struct migration *migration = current_migration(self);

    self->migration_depth--;
    if (!migration || !(self->traced || migration->moved_traced_pages))
        return 0;
    self->move_check.had_failures |= failed != 0;
    announce_task(self);
    struct migration_event *event = reserve_event(self, EVENT_MIGRATION, sizeof(*event), 0);

    if (!event)
        return 0;
    event->reason = migration->reason;
    event->moved = moved;
    event->failed = failed;
    event->duration = event->head.time - migration->began;
    submit_event(event);
    return 0;
}

INLINE __u64 folio_end(__u64 folio, __u64 address)
{
    return address + (page_size() << folio_order(folio, page_flags(folio)));
}

/* The kernel visits every mapping that might hold the folio; the page tables say which do. */
ON_RETURN(page_moved, POINT_PAGE_MOVED, "remove_migration_pte",
          may_be_traced(HOOK_READ(vma, vm_mm)), struct folio *folio, struct vm_area_struct *vma,
          unsigned long address)
{
    struct task_state *self = enter_space(HOOK_READ(vma, vm_mm));

    if (self)
        emit_move(self, as_number(vma), as_number(folio), address,
                  folio_end(as_number(folio), address));
    return 0;
}

ON_RETURN(page_reclaimed, POINT_PAGE_RECLAIMED, "try_to_unmap_one",
          may_be_traced(HOOK_READ(vma, vm_mm)), struct folio *folio, struct vm_area_struct *vma,
          unsigned long address)
{
    struct task_state *self = enter_space(HOOK_READ(vma, vm_mm));

    if (self)
        walk_vma(self, as_number(vma), address, folio_end(as_number(folio), address),
                 PAGES_RECLAIMED);
    return 0;
}

ON_ENTRY(object_page_moved, POINT_OBJECT_PAGE_MOVED, "folio_migrate_flags", struct folio *folio,
         struct folio *old)
{
    __u64 mapping = (__u64)BPF_CORE_READ(folio, mapping);

    if (mapping & MAPPING_TAG_BITS || !may_be_watched(mapping))
        return 0;
    struct task_state *self = known_state(bpf_get_current_task_btf());
    struct migration *migration = self ? current_migration(self) : NULL;

    if (migration && migration->reason != REASON_COMPACTION)
        emit_object_page(mapping, BPF_CORE_READ(folio, index), as_number(folio), PAGES_OBJECT_MOVED,
                         migration->reason);
    return 0;
}
