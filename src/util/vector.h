/* Growable arrays. A zeroed one is empty. */
#ifndef NUMATRACE_UTIL_VECTOR_H
#define NUMATRACE_UTIL_VECTOR_H

#include <stdlib.h>
#include <string.h>

#include "util/memory.h"

#define VECTOR(type)     \
    struct {             \
        type *items;     \
        size_t count;    \
        size_t capacity; \
    }

/* Makes room for one zeroed item at `index` and returns the array, which may have moved. */
static inline void *vector_open(void *items, size_t *count, size_t *capacity, size_t size,
                                size_t index)
{
    if (!items || *count == *capacity) {
        *capacity = *capacity ? *capacity * 2 : 4;
        items = xrealloc(items, *capacity, size);
    }
    char *place = (char *)items + index * size;

    if (index < *count)
        memmove(place + size, place, (*count - index) * size);
    memset(place, 0, size);
    ++*count;
    return items;
}

#define vector_item_size(v) sizeof(__typeof__(*(v)->items))

/* These two give a pointer to the new, zeroed item. */
#define vector_insert(v, index)                                                             \
    ({                                                                                      \
        size_t at_ = (index);                                                               \
        (v)->items =                                                                        \
            vector_open((v)->items, &(v)->count, &(v)->capacity, vector_item_size(v), at_); \
        &(v)->items[at_];                                                                   \
    })
#define vector_append(v) vector_insert(v, (v)->count)

#define vector_remove(v, index, how_many)                              \
    do {                                                               \
        size_t at_ = (index), gone_ = (how_many);                      \
        if (gone_)                                                     \
            memmove(&(v)->items[at_], &(v)->items[at_ + gone_],        \
                    ((v)->count - at_ - gone_) * vector_item_size(v)); \
        (v)->count -= gone_;                                           \
    } while (0)

/* In a sorted vector, the index of the first item whose `member` is above `value`, or its count. */
#define vector_first_above(v, member, value) vector_search(v, member, <=, value)
#define vector_first_at_least(v, member, value) vector_search(v, member, <, value)
#define vector_search(v, member, is_before, value)           \
    ({                                                       \
        size_t low_ = 0, high_ = (v)->count;                 \
        while (low_ < high_) {                               \
            size_t middle_ = (low_ + high_) / 2;             \
            if ((v)->items[middle_].member is_before(value)) \
                low_ = middle_ + 1;                          \
            else                                             \
                high_ = middle_;                             \
        }                                                    \
        low_;                                                \
    })

#define vector_free(v) (free((v)->items), (v)->items = NULL, (v)->count = (v)->capacity = 0)

#define vector_for_each(item, v) \
    for (__typeof__(*(v)->items) *item = (v)->items; item && item < (v)->items + (v)->count; item++)

#endif
