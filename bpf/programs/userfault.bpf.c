/* The fentry set: userfaultfd, which maps shared pages and moves pages out of the others' sight. */
#include "lib/hook.h"
#include "lib/walk.h"

#define UFFDIO_MOVE 0xc028aa05

INLINE __u64 space_of_userfault(struct userfaultfd_ctx *userfault)
{
    return (__u64)BPF_CORE_READ(userfault, mm);
}

INLINE int emit_filled(__u64 mm, __u64 start, __s64 length)
{
    struct task_state *self = length > 0 ? enter_space(mm) : NULL;

    return self ? walk_range(self, start, start + length, PAGES_POPULATED) : 0;
}

#define ON_FILL(name, point, function, space, first_parameter)                                   \
    ON_RETURN(name, point, function, may_be_traced(space), first_parameter, unsigned long start) \
    {                                                                                            \
        return emit_filled(space, start, returned(hook));                                        \
    }

#define ON_FILL_IN_CONTEXT(name, point, function) \
    ON_FILL(name, point, function, space_of_userfault(userfault), struct userfaultfd_ctx *userfault)
#define ON_FILL_IN_SPACE(name, point, function) \
    ON_FILL(name, point, function, as_number(mm), struct mm_struct *mm)

/* 6.9 and later */
ON_FILL_IN_CONTEXT(copied_in_context, POINT_USERFAULT_COPY, "mfill_atomic_copy")
ON_FILL_IN_CONTEXT(zeroed_in_context, POINT_USERFAULT_ZERO, "mfill_atomic_zeropage")
ON_FILL_IN_CONTEXT(continued_in_context, POINT_USERFAULT_CONTINUE, "mfill_atomic_continue")
/* 6.4 to 6.8 */
ON_FILL_IN_SPACE(copied_in_space, POINT_USERFAULT_COPY, "mfill_atomic_copy")
ON_FILL_IN_SPACE(zeroed_in_space, POINT_USERFAULT_ZERO, "mfill_atomic_zeropage")
ON_FILL_IN_SPACE(continued_in_space, POINT_USERFAULT_CONTINUE, "mfill_atomic_continue")
/* Before 6.4 */
ON_FILL_IN_SPACE(copied, POINT_USERFAULT_COPY, "mcopy_atomic")
ON_FILL_IN_SPACE(zeroed, POINT_USERFAULT_ZERO, "mfill_zeropage")
ON_FILL_IN_SPACE(continued, POINT_USERFAULT_CONTINUE, "mcopy_continue")

/* A process can move only its own pages. */
INLINE int emit_handed_over(__u64 to, __u64 from, __s64 length)
{
    struct task_state *self = length > 0 ? enter_own_space() : NULL;

    if (!self)
        return 0;
    walk_range(self, from, from + length, PAGES_FOUND);
    return walk_range(self, to, to + length, PAGES_FOUND);
}

/* 6.9 to 7.1 */
ON_RETURN(moved_in_context, POINT_USERFAULT_MOVE, "move_pages", caller_may_be_traced(),
          struct userfaultfd_ctx *userfault, unsigned long to, unsigned long from)
{
    return emit_handed_over(to, from, returned(hook));
}

/* 6.8 */
ON_RETURN(moved_in_space, POINT_USERFAULT_MOVE, "move_pages", caller_may_be_traced(),
          struct userfaultfd_ctx *userfault, struct mm_struct *mm, unsigned long to,
          unsigned long from)
{
    return emit_handed_over(to, from, returned(hook));
}

/* From 7.2 move_pages() is inlined. This is later: the faulting thread has been woken. */
ON_RETURN(moved_by_ioctl, POINT_USERFAULT_MOVE, "userfaultfd_ioctl",
          command == UFFDIO_MOVE && caller_may_be_traced(), struct file *file, unsigned int command,
          unsigned long request)
{
    struct {
        __u64 to, from, length, mode;
        __s64 moved;
    } move;

    if (command != UFFDIO_MOVE || bpf_probe_read_user(&move, sizeof(move), (void *)request))
        return 0;
    return emit_handed_over(move.to, move.from, move.moved);
}
