/* Pages entering and leaving files. Both hook sets use these. */
#ifndef NUMATRACE_BPF_PAGE_CACHE_H
#define NUMATRACE_BPF_PAGE_CACHE_H

#include "placements.h"

INLINE bool may_be_watched(__u64 mapping)
{
    return bpf_map_lookup_elem(&objects, &mapping);
}

SEC("raw_tp/mm_filemap_add_to_page_cache")
int on_cache_add(__u64 *ctx)
{
    __u64 folio = ctx[0];

    if (find_space(current_mm()))
        state_object_page(READ_POINTER(folio, folio, mapping), READ(folio, folio, index), folio,
                          PAGES_FILLED,
                          syscall_number() == SYS_FALLOCATE ? REASON_SYSCALL : REASON_NONE);
    return 0;
}

INLINE void end_object(__u64 mapping, struct object_key key)
{
    struct task_state *self = current_state();

    if (!self)
        return;
    struct object_key_event *event = begin_event(self, EVENT_OBJECT_END, sizeof(*event), 0);

    if (event) {
        event->object = key;
        send_event(event);
    }
    bpf_map_delete_elem(&objects, &mapping);
    end_batches(mapping);
}

SEC("raw_tp/mm_filemap_delete_from_page_cache")
int on_cache_delete(__u64 *ctx)
{
    __u64 folio = ctx[0];
    __u64 mapping = READ_POINTER(folio, folio, mapping);
    struct watched_object *watch = bpf_map_lookup_elem(&objects, &mapping);

    if (!watch)
        return 0;
    __u64 inode = READ_POINTER(address_space, mapping, host);

    /* Truncation repairs a misplacement, but an object's end only fixes its final state. */
    if (!READ(inode, inode, i_count.counter) && !READ(inode, inode, i_nlink))
        end_object(mapping, watch->key);
    else
        state_object_page(mapping, READ(folio, folio, index), folio, PAGES_REMOVED, REASON_NONE);
    return 0;
}

#endif
