#include "model/fork_generation.h"

struct fork_generation *fork_generation_new(uint32_t space)
{
    struct fork_generation *fork_generation = xcalloc(1, sizeof(*fork_generation));

    fork_generation->references = 1;
    fork_generation->space = space;
    return fork_generation;
}

void fork_generation_release(struct fork_generation *fork_generation)
{
    if (!fork_generation || --fork_generation->references)
        return;
    counted_pages_free(&fork_generation->counted);
    free(fork_generation);
}
