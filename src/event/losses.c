#include "event/losses.h"

#define LARGER_RING "raise --ring-size, and leave numatrace a CPU to run on"

static const struct {
    const char *name;
    const char *reason;
    const char *remedy;
} losses[LOSS_KIND_END] = {
    [LOSS_UNSPECIFIED] = {"unspecified", "", LARGER_RING},
    [LOSS_RING_FULL] = {"ring-full", " because the ring was full", LARGER_RING},
    [LOSS_NO_ROOM] = {"no-room", " for want of kernel memory or of room in a map",
                      "trace fewer processes, or free some memory"},
    [LOSS_HOOK_SKIPPED] = {"hook-skipped", " because the kernel skipped a hook",
                           "trace again, and see the check 'preemption' of numatrace doctor"},
    [LOSS_MALFORMED] = {"malformed", " because a hook read nonsense",
                        "trace again; if it recurs, this kernel needs a newer numatrace"},
};

const char *loss_name(enum loss_kind kind)
{
    return losses[kind].name;
}

const char *loss_reason(enum loss_kind kind)
{
    return losses[kind].reason;
}

const char *loss_remedy(enum loss_kind kind)
{
    return losses[kind].remedy;
}
