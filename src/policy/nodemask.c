#include "policy/nodemask.h"

#include <stdio.h>
#include <string.h>

/* Unrolled, a compiler works on several words at once, and needs no copy of the result. */
#define for_each_word(i) _Pragma("GCC unroll 16") for (int i = 0; (i) < NODEMASK_WORDS; (i)++)

bool nodemask_is_empty(const struct nodemask *mask)
{
    return !nodemask_intersects(mask, mask);
}

bool nodemask_equal(const struct nodemask *a, const struct nodemask *b)
{
    return a->words[0] == b->words[0] && memcmp(a->words, b->words, sizeof(a->words)) == 0;
}

bool nodemask_intersects(const struct nodemask *a, const struct nodemask *b)
{
    uint64_t common = 0;

    if (a->words[0] & b->words[0])
        return true;
    for_each_word (i)
        common |= a->words[i] & b->words[i];
    return common;
}

bool nodemask_is_subset(const struct nodemask *part, const struct nodemask *whole)
{
    uint64_t surplus = 0;

    for_each_word (i)
        surplus |= part->words[i] & ~whole->words[i];
    return !surplus;
}

int nodemask_count(const struct nodemask *mask)
{
    int count = 0;

    for (int i = 0; i < NODEMASK_WORDS; i++)
        if (mask->words[i]) /* without a population count instruction, each is a call */
            count += __builtin_popcountll(mask->words[i]);
    return count;
}

struct nodemask nodemask_and(const struct nodemask *a, const struct nodemask *b)
{
    struct nodemask result;

    for_each_word (i)
        result.words[i] = a->words[i] & b->words[i];
    return result;
}

struct nodemask nodemask_or(const struct nodemask *a, const struct nodemask *b)
{
    struct nodemask result;

    for_each_word (i)
        result.words[i] = a->words[i] | b->words[i];
    return result;
}

struct nodemask nodemask_minus(const struct nodemask *a, const struct nodemask *b)
{
    struct nodemask result;

    for_each_word (i)
        result.words[i] = a->words[i] & ~b->words[i];
    return result;
}

int nodemask_next(const struct nodemask *mask, int after)
{
    for (int node = after + 1; node < MAX_NODES; node = (node | 63) + 1) {
        uint64_t rest = mask->words[node / 64] >> (node % 64);

        if (rest)
            return node + __builtin_ctzll(rest);
    }
    return NO_NODE;
}

int nodemask_nth(const struct nodemask *mask, int rank)
{
    for (int i = 0; i < NODEMASK_WORDS; i++)
        for (uint64_t word = mask->words[i]; word; word &= word - 1)
            if (rank-- == 0)
                return i * 64 + __builtin_ctzll(word);
    return NO_NODE;
}

int nodemask_rank(const struct nodemask *mask, int node)
{
    struct nodemask lower = nodemask_below(mask, (uint64_t)node);

    return nodemask_count(&lower);
}

int nodemask_last(const struct nodemask *mask)
{
    for (int i = NODEMASK_WORDS - 1; i >= 0; i--)
        if (mask->words[i])
            return i * 64 + 63 - __builtin_clzll(mask->words[i]);
    return NO_NODE;
}

struct nodemask nodemask_below(const struct nodemask *mask, uint64_t limit)
{
    struct nodemask result = {0};

    if (limit >= MAX_NODES)
        return *mask;
    for (uint64_t i = 0; i < limit / 64; i++)
        result.words[i] = mask->words[i];
    result.words[limit / 64] = mask->words[limit / 64] & ((UINT64_C(1) << limit % 64) - 1);
    return result;
}

const char *nodemask_format(const struct nodemask *mask, char *text, size_t size)
{
    static const char ellipsis[] = "...";
    size_t length = 0;
    size_t last_cut = 0; /* the end of the last whole item that leaves room for the ellipsis */

    if (size == 0)
        return text;
    text[0] = '\0';
    for (int first = nodemask_next(mask, NO_NODE); first != NO_NODE;) {
        const char *comma = length ? "," : "";
        int last = first;

        while (nodemask_has(mask, last + 1))
            last++;
        if (last == first)
            length += (size_t)snprintf(text + length, size - length, "%s%d", comma, first);
        else
            length += (size_t)snprintf(text + length, size - length, "%s%d-%d", comma, first, last);
        if (length >= size) {
            snprintf(text + last_cut, size - last_cut, "%s", ellipsis);
            break;
        }
        if (length + sizeof(ellipsis) <= size)
            last_cut = length;
        first = nodemask_next(mask, last);
    }
    return text;
}
