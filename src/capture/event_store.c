#include "capture/event_store.h"

#include <sys/param.h>

#define CHUNK_SIZE ((size_t)64 << 10)
/* Fresh memory costs a fault for each page, which is more than most of its events do. */
#define MOST_SPARE_CHUNKS 32

struct event_chunk {
    size_t size;
    size_t filled;
    uint64_t latest;
    char bytes[];
};

static struct event_chunk *add_chunk(struct event_store *store, size_t least_size)
{
    size_t size = MAX(least_size, CHUNK_SIZE);
    struct event_chunk *chunk = size == CHUNK_SIZE && store->spare.count
                                    ? store->spare.items[--store->spare.count]
                                    : xrealloc(NULL, sizeof(*chunk) + size, 1);

    *chunk = (struct event_chunk){.size = size};
    return *vector_append(&store->used) = chunk;
}

void *event_store_take(struct event_store *store, size_t size, uint64_t time)
{
    struct event_chunk *chunk = store->used.count ? store->used.items[store->used.count - 1] : NULL;

    size = roundup(size, sizeof(uint64_t));
    if (!chunk || chunk->size - chunk->filled < size)
        chunk = add_chunk(store, size);
    chunk->latest = MAX(chunk->latest, time);
    chunk->filled += size;
    return chunk->bytes + chunk->filled - size;
}

void event_store_release_before(struct event_store *store, uint64_t time)
{
    size_t kept = 0;

    vector_for_each (chunk, &store->used) {
        if ((*chunk)->latest >= time)
            store->used.items[kept++] = *chunk;
        else if ((*chunk)->size == CHUNK_SIZE && store->spare.count < MOST_SPARE_CHUNKS)
            *vector_append(&store->spare) = *chunk;
        else
            free(*chunk);
    }
    store->used.count = kept;
}

void event_store_free(struct event_store *store)
{
    vector_for_each (chunk, &store->used)
        free(*chunk);
    vector_for_each (chunk, &store->spare)
        free(*chunk);
    vector_free(&store->used);
    vector_free(&store->spare);
}
