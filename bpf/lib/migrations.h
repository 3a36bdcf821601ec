/* The migration that a task is carrying out, and the pages that it has moved. */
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

/* Emits where a folio now is in one of its mappings. */
INLINE void emit_move(struct task_state *self, __u64 vma, __u64 folio, __u64 start, __u64 end)
{
    struct migration *migration = current_migration(self);

    if (migration) {
        if (migration->reason == REASON_COMPACTION)
            return;
        migration->moved_traced_pages = true;
        self->context.reason = migration->reason;
    }
    self->walk.only_folio = folio;
    self->walk.page.folio = 0;
    self->walk.extra_flags = self->last_moved_folio == folio ? RUN_ALIAS : 0;
    walk_vma(self, vma, start, end, PAGES_MOVED);
    if (self->walk.page.folio == folio)
        self->last_moved_folio = folio;
}

#endif
