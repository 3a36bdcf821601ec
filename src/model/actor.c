#include "model/actor.h"

#include <stdlib.h>
#include <string.h>

#include "util/memory.h"

struct actor *actor_new(uint32_t pid, uint32_t tid, const char *comm, bool in_kernel)
{
    struct actor *actor = xcalloc(1, sizeof(*actor));

    *actor = (struct actor){.references = 1, .pid = pid, .tid = tid, .in_kernel = in_kernel};
    memcpy(actor->comm, comm, strnlen(comm, WIRE_COMM_SIZE));
    return actor;
}

void actor_release(struct actor *actor)
{
    if (actor && !--actor->references)
        free(actor);
}
