/* The fentry set: a cpuset's new nodes reaching policies. */
#include "lib/hook.h"
#include "lib/policies.h"

INLINE int emit_rebind(__u32 task, __u64 mm, __u64 nodes)
{
    struct task_state *self = enter_space(mm);

    if (!self)
        return 0;
    struct rebind_event *event =
        reserve_event(self, EVENT_REBIND, sizeof(*event), self->context.space);

    if (event) {
        event->head.task = task;
        copy_mask(&event->allowed, nodes);
        submit_event(event);
    }
    end_batches(mm);
    return 0;
}

/* Interrupts are off here, so the loader never takes the kprobe, which cannot reach the state. */
ON_RETURN(task_rebound, POINT_TASK_REBOUND, "mpol_rebind_task", false, struct task_struct *task,
          void *nodes)
{
    struct task_state *state = hook.is_kprobe ? NULL : known_state(task);

    return state && state->id ? emit_rebind(state->id, HOOK_READ(task, mm), as_number(nodes)) : 0;
}

ON_RETURN(space_rebound, POINT_SPACE_REBOUND, "mpol_rebind_mm", may_be_traced(as_number(mm)),
          struct mm_struct *mm, void *nodes)
{
    return emit_rebind(0, as_number(mm), as_number(nodes));
}
