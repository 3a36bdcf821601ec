/* Pages and mappings that go away. */
#ifndef NUMATRACE_BPF_REMOVALS_H
#define NUMATRACE_BPF_REMOVALS_H

#include "state.h"

/* An exiting process tears everything down, but what counts is the state that it left. */
INLINE int emit_removal(__u64 vma, enum event_type type, __u64 start, __u64 end, __u64 flags)
{
    __u64 mm = READ_POINTER(vm_area_struct, vma, vm_mm);
    struct task_state *self =
        may_be_traced(mm) && READ(mm_struct, mm, mm_users.counter) ? enter_space(mm) : NULL;

    /* So does the OOM reaper, which works on another's memory without being the user of any. */
    if (!self ||
        (type == EVENT_DISCARD && !READ_POINTER(vm_area_struct, vma, vm_file) && !current_mm()))
        return 0;
    return emit_range(self, type, start, end, flags);
}

#endif
