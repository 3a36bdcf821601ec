/*
 * A hash table of pointers to items that carry their own keys. A zeroed one is empty.
 * It stores each item's hash, so it grows without asking the caller again.
 */
#ifndef NUMATRACE_UTIL_TABLE_H
#define NUMATRACE_UTIL_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

struct table_slot {
    uint64_t hash;
    void *item;
};

struct table {
    struct table_slot *slots;
    size_t capacity;
    size_t count;
};

/* Never gives two numbers the same hash, so a table keyed by numbers needs no comparison. */
static inline uint64_t hash_number(uint64_t number)
{
    number *= GOLDEN_RATIO;
    return number ^ number >> 32;
}

uint64_t hash_bytes(const void *bytes, size_t size);
/* 0 for NULL. */
uint64_t hash_text(const char *text);
/* Mixes a text, which may be NULL, into a hash. */
uint64_t hash_with_text(uint64_t hash, const char *text);

/* Finds the item whose first `key_size` bytes are `key`; with a size of 0, the hash decides. */
static inline void *table_find(const struct table *table, uint64_t hash, const void *key,
                               size_t key_size)
{
    if (!table->count)
        return NULL;
    size_t mask = table->capacity - 1;

    for (size_t i = hash & mask; table->slots[i].item; i = (i + 1) & mask) {
        const struct table_slot *slot = &table->slots[i];

        if (slot->hash == hash && (!key_size || !memcmp(slot->item, key, key_size)))
            return slot->item;
    }
    return NULL;
}

void table_add(struct table *table, uint64_t hash, void *item);
void table_remove(struct table *table, uint64_t hash, const void *item);

/* The next item from `*position` on, or NULL. The table must not change in between. */
void *table_next(const struct table *table, size_t *position);

#define table_for_each(type, item, table)                                           \
    for (size_t item##_position = 0, item##_once = 1; item##_once; item##_once = 0) \
        for (__typeof__(type) *item; (item = table_next(table, &item##_position));)

/* Frees the slots, not the items. */
void table_free(struct table *table);

#endif
