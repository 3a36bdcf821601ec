/* Pages entering and leaving files. Both hook sets use these. */
#include "lib/hook.h"
#include "lib/placements.h"

ON_TRACEPOINT(on_cache_add, POINT_CACHE_ADDED, "mm_filemap_add_to_page_cache", struct folio *folio)
{
    if (find_space(current_mm()))
        emit_object_page((__u64)BPF_CORE_READ(folio, mapping), BPF_CORE_READ(folio, index),
                         as_number(folio), PAGES_FILLED,
                         syscall_number() == SYS_FALLOCATE ? REASON_SYSCALL : REASON_NONE);
    return 0;
}

/* Not inline: its stack would add to that of emit_object_page(), and 6.1 has little to spare. */
GLOBAL int end_object(__u64 mapping)
{
    struct watched_object *watch = bpf_map_lookup_elem(&objects, &mapping);
    struct task_state *self = current_state();

    if (!self || !watch)
        return 0;
    struct object_key key = watch->key;
    struct object_key_event *event = try_reserve_event(self, EVENT_OBJECT_END, sizeof(*event), 0);

    if (event) {
        event->object = key;
        submit_event(event);
    } else {
        lose_in(LOSS_RING_FULL, 1, 0, loss_key_of_object(&key));
    }
    bpf_map_delete_elem(&objects, &mapping);
    end_batches(mapping);
    return 0;
}

ON_TRACEPOINT(on_cache_delete, POINT_CACHE_DELETED, "mm_filemap_delete_from_page_cache",
              struct folio *folio)
{
    __u64 mapping = (__u64)BPF_CORE_READ(folio, mapping);

    if (!bpf_map_lookup_elem(&objects, &mapping))
        return 0;
    __u64 inode = READ_POINTER(address_space, mapping, host);

    /* Truncation repairs a misplacement, but an object's end only fixes its final state. */
    if (!READ(inode, inode, i_count.counter) && !READ(inode, inode, i_nlink))
        end_object(mapping);
    else
        emit_object_page(mapping, BPF_CORE_READ(folio, index), as_number(folio), PAGES_REMOVED,
                         REASON_NONE);
    return 0;
}
