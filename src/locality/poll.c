#include "locality/poll.h"

#include "util/order.h"

size_t poll_add(struct poll *poll, uint64_t key, const struct use *use)
{
    uintptr_t place = (uintptr_t)table_find(&poll->places, hash_number(key), NULL, 0);

    if (!place) {
        vector_append(&poll->votes)->first = use;
        place = poll->votes.count;
        table_add(&poll->places, hash_number(key), (void *)place);
    }
    poll->votes.items[place - 1].count++;
    return place - 1;
}

static int compare_votes(const void *left, const void *right)
{
    const struct vote *a = left, *b = right;

    return a->count != b->count ? COMPARE(b->count, a->count)
                                : COMPARE(a->first->time, b->first->time);
}

const struct use *poll_rank(struct poll *poll)
{
    SORT(&poll->votes, compare_votes);
    return poll->votes.count ? poll->votes.items[0].first : NULL;
}

void poll_free(struct poll *poll)
{
    vector_free(&poll->votes);
    table_free(&poll->places);
}
