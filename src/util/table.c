#include "util/table.h"

#include <stdlib.h>
#include <string.h>

#include "util/memory.h"

uint64_t hash_bytes(const void *bytes, size_t size)
{
    const char *next = bytes;
    uint64_t hash = size, word;

    for (; size >= sizeof(word); size -= sizeof(word), next += sizeof(word)) {
        memcpy(&word, next, sizeof(word));
        hash = hash_number(hash ^ word);
    }
    word = 0;
    if (size)
        memcpy(&word, next, size);
    return hash_number(hash ^ word);
}

uint64_t hash_text(const char *text)
{
    return text ? hash_bytes(text, strlen(text)) : 0;
}

uint64_t hash_with_text(uint64_t hash, const char *text)
{
    return hash_number(hash ^ hash_text(text));
}

static void place(struct table *table, struct table_slot slot)
{
    size_t mask = table->capacity - 1, i = slot.hash & mask;

    while (table->slots[i].item)
        i = (i + 1) & mask;
    table->slots[i] = slot;
}

void table_add(struct table *table, uint64_t hash, void *item)
{
    if (2 * (table->count + 1) > table->capacity) {
        struct table old = *table;

        table->capacity = old.capacity ? 2 * old.capacity : 8;
        table->slots = xcalloc(table->capacity, sizeof(*table->slots));
        for (size_t i = 0; i < old.capacity; i++)
            if (old.slots[i].item)
                place(table, old.slots[i]);
        free(old.slots);
    }
    place(table, (struct table_slot){hash, item});
    table->count++;
}

void table_remove(struct table *table, uint64_t hash, const void *item)
{
    if (!table->count)
        return;
    size_t mask = table->capacity - 1, hole = hash & mask;

    for (; table->slots[hole].item != item; hole = (hole + 1) & mask)
        if (!table->slots[hole].item)
            return;
    /* Close the gap, so that lookups need no tombstones. */
    for (size_t i = (hole + 1) & mask; table->slots[i].item; i = (i + 1) & mask) {
        size_t home = table->slots[i].hash & mask;

        if (((i - home) & mask) >= ((i - hole) & mask)) {
            table->slots[hole] = table->slots[i];
            hole = i;
        }
    }
    table->slots[hole].item = NULL;
    table->count--;
}

void *table_next(const struct table *table, size_t *position)
{
    while (*position < table->capacity) {
        void *item = table->slots[(*position)++].item;

        if (item)
            return item;
    }
    return NULL;
}

void table_free(struct table *table)
{
    free(table->slots);
    *table = (struct table){0};
}
