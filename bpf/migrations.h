/* Why the kernel is moving pages, and with what success. Both hook sets use these. */
#ifndef NUMATRACE_BPF_MIGRATIONS_H
#define NUMATRACE_BPF_MIGRATIONS_H

#include "calls.h"

INLINE struct migration *current_migration(struct task_state *self)
{
    __u64 index = self->migration_depth - 1;

    if (index >= MIGRATION_DEPTH)
        return NULL;
    return &self->migrations[opaque(index) & (MIGRATION_DEPTH - 1)];
}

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
SEC("raw_tp/mm_migrate_pages_start")
int on_migration_start(__u64 *ctx)
{
    /* Failing here loses nothing yet: a traced page that moves without a reason is unknown. */
    struct task_state *self = bpf_task_storage_get(&tasks, bpf_get_current_task_btf(), NULL,
                                                   BPF_LOCAL_STORAGE_GET_F_CREATE);

    if (!self)
        return 0;
    self->migration_depth++;
    struct migration *migration = current_migration(self);

    if (!migration)
        return 0;
    *migration = (struct migration){bpf_ktime_get_ns(), exact_reason(ctx[1]), false};
    self->last_moved_folio = 0;
    if (self->traced &&
        (migration->reason == REASON_MOVE_PAGES || migration->reason == REASON_MIGRATE_PAGES))
        take_call_stack(self);
    return 0;
}

SEC("raw_tp/mm_migrate_pages")
int on_migration_end(__u64 *ctx)
{
    struct task_state *self = known_state(bpf_get_current_task_btf());

    if (!self || !self->migration_depth)
        return 0;
    struct migration *migration = current_migration(self);

    self->migration_depth--;
    if (!migration || !(self->traced || migration->moved_traced_pages))
        return 0;
    announce_task(self);
    struct migration_event *event = begin_event(self, EVENT_MIGRATION, sizeof(*event), 0);

    if (!event)
        return 0;
    event->reason = migration->reason;
    event->moved = ctx[0];
    event->failed = ctx[1];
    event->duration = event->head.time - migration->began;
    send_event(event);
    return 0;
}

/* States where a folio now is in one of its mappings. */
INLINE void state_move(struct task_state *self, __u64 vma, __u64 folio, __u64 start, __u64 end)
{
    struct migration *migration = current_migration(self);

    if (migration) {
        if (migration->reason == REASON_COMPACTION)
            return;
        migration->moved_traced_pages = true;
        self->subject.reason = migration->reason;
    }
    self->walk.only_folio = folio;
    self->walk.page.folio = 0;
    self->walk.extra_flags = self->last_moved_folio == folio ? RUN_ALIAS : 0;
    walk_vma(self, vma, start, end, PAGES_MOVED);
    if (self->walk.page.folio == folio)
        self->last_moved_folio = folio;
}

#endif
