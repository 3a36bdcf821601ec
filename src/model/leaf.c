#include "model/leaf.h"

#include <endian.h>
#include <sys/param.h>

#define FEWEST_COVERED 64

static void store_index(uint8_t *indexes, unsigned bits, unsigned position, unsigned index)
{
    unsigned shift = position % 2 * 4;

    if (bits == 4)
        indexes[position / 2] =
            (uint8_t)((indexes[position / 2] & ~(15U << shift)) | index << shift);
    else if (bits == 8)
        indexes[position] = (uint8_t)index;
    else
        ((uint16_t *)indexes)[position] = (uint16_t)index;
}

static size_t index_bytes(unsigned count, unsigned bits)
{
    return ((size_t)count * bits + 7) / 8;
}

static void widen_nibbles(uint8_t *restrict to, const uint8_t *restrict from, unsigned count)
{
    for (unsigned i = 0; i < count / 2; i++) {
        to[(size_t)2 * i] = from[i] & 15;
        to[(size_t)2 * i + 1] = from[i] >> 4;
    }
}

/* Stores the first `count` indexes afresh, one for every 1 << granule pages. */
static void repack(struct leaf *leaf, unsigned count, unsigned bits, unsigned granule,
                   bool periodic)
{
    uint8_t *indexes = xcalloc(index_bytes(count, bits), 1);

    if (!leaf->periodic && !periodic && bits == leaf->index_bits && leaf->covered)
        memcpy(indexes, leaf->indexes, index_bytes(leaf->covered, bits));
    else if (!leaf->periodic && !periodic && leaf->index_bits == 4 && bits == 8)
        widen_nibbles(indexes, leaf->indexes, leaf->covered);
    else if (leaf->used)
        for (unsigned i = 0; i < count; i++)
            store_index(indexes, bits, i, leaf_index_of(leaf, i << granule));
    free(leaf->indexes);
    leaf->indexes = indexes;
    leaf->covered = (uint16_t)count;
    leaf->index_bits = (uint8_t)bits;
    leaf->granule = (uint8_t)granule;
    leaf->periodic = periodic;
}

struct leaf *leaf_new(void)
{
    struct leaf *leaf = xcalloc(1, sizeof(*leaf));

    leaf->references = 1;
    leaf->index_bits = 4;
    leaf->palette = xcalloc(1, sizeof(*leaf->palette));
    leaf->palette_size = 1;
    return leaf;
}

struct leaf *leaf_copy(const struct leaf *leaf)
{
    struct leaf *copy = xmemdup(leaf, sizeof(*leaf));

    copy->references = 1;
    copy->palette = xmemdup(leaf->palette, leaf->palette_size * sizeof(*leaf->palette));
    copy->indexes = xmemdup(leaf->indexes, index_bytes(leaf->covered, leaf->index_bits));
    for (unsigned i = 1; i < copy->palette_size; i++)
        RETAIN(copy->palette[i].origin);
    return copy;
}

void leaf_release(struct leaf *leaf)
{
    if (!leaf || --leaf->references)
        return;
    for (unsigned i = 1; i < leaf->palette_size; i++)
        origin_release(leaf->palette[i].origin);
    free(leaf->palette);
    free(leaf->indexes);
    free(leaf);
}

static unsigned pages_per_word(const struct leaf *leaf)
{
    return 64 >> __builtin_ctz(leaf->index_bits);
}

static uint64_t uniform_word(const struct leaf *leaf, unsigned index)
{
    return index * (leaf->index_bits == 4   ? UINT64_C(0x1111111111111111)
                    : leaf->index_bits == 8 ? UINT64_C(0x0101010101010101)
                                            : UINT64_C(0x0001000100010001));
}

/* The word that holds the page's index. Not for a leaf with a period. */
static uint64_t *word_of(const struct leaf *leaf, unsigned page)
{
    return (uint64_t *)leaf->indexes + page * leaf->index_bits / 64;
}

/* The first page from `page` on, and below `end`, that has another index. */
static unsigned end_of_stretch(const struct leaf *leaf, unsigned page, unsigned end, unsigned index)
{
    unsigned step = pages_per_word(leaf), stored_end = MIN(end, leaf->covered);
    uint64_t uniform = uniform_word(leaf, index);

    for (; page < stored_end; page = (page | (step - 1)) + 1) {
        uint64_t differing =
            (le64toh(*word_of(leaf, page)) ^ uniform) >> page * leaf->index_bits % 64;

        if (differing)
            return MIN(end, page + ((unsigned)__builtin_ctzll(differing) >>
                                    __builtin_ctz(leaf->index_bits)));
    }
    return index ? stored_end : end;
}

unsigned leaf_run(const struct leaf *leaf, unsigned first, unsigned end, struct page_state *state)
{
    unsigned index = leaf_index_of(leaf, first), page = first + 1;

    *state = leaf->palette[index];
    if (page == end || (index && state->pages == LEAF_PAGES))
        return end - first;
    if (!leaf->periodic)
        return end_of_stretch(leaf, page, end, index) - first;
    while (page < end && leaf_index_of(leaf, page) == index)
        page++;
    return page - first;
}

unsigned leaf_count_states(const struct leaf *leaf, unsigned first, unsigned end, uint16_t *counts)
{
    bool is_all = end - first == LEAF_PAGES && leaf->used == LEAF_PAGES;
    unsigned page = first;

    for (unsigned i = 0; i < leaf->palette_size; i++)
        counts[i] = is_all ? leaf->palette[i].pages : 0;
    if (is_all)
        return LEAF_PAGES;
    for (unsigned index; page < end && (index = leaf_index_of(leaf, page)); page++)
        counts[index]++;
    return page - first;
}

static unsigned palette_index(struct leaf *leaf, struct page_state state)
{
    unsigned free_entry = 0;

    /* An interleave goes round its palette, so the search starts at the last entry used. */
    for (unsigned step = 0, i = leaf->recent; step < leaf->palette_size; step++, i++) {
        if (i == leaf->palette_size)
            i = 0;
        if (page_states_equal(leaf->palette[i], state))
            return i;
        if (i && !leaf->palette[i].origin)
            free_entry = i;
    }
    if (!free_entry) {
        free_entry = leaf->palette_size++;
        leaf->palette = xrealloc(leaf->palette, leaf->palette_size, sizeof(*leaf->palette));
    }
    leaf->palette[free_entry] =
        (struct page_state){RETAIN(state.origin), state.node, state.in_swap, 0};
    return free_entry;
}

/* The fewest pages after which the indexes repeat at a whole byte; 0 if they do not. */
static unsigned find_period(const struct leaf *leaf)
{
    size_t size = index_bytes(LEAF_PAGES, leaf->index_bits), step = leaf->index_bits == 16 ? 2 : 1;

    for (size_t shift = step; shift <= size / 2; shift += step)
        if (leaf->indexes[0] == leaf->indexes[shift] &&
            !memcmp(leaf->indexes, leaf->indexes + shift, size - shift))
            return (unsigned)(shift * 8 / leaf->index_bits);
    return 0;
}

static bool repeats_after(const struct leaf *leaf, unsigned distance, unsigned period)
{
    for (unsigned page = 0; page < distance; page++)
        if (leaf_index_of(leaf, page) != leaf_index_of(leaf, page + distance))
            return false;
    return 2 * distance == period;
}

static void fold_into_period(struct leaf *leaf)
{
    unsigned period = find_period(leaf), changes = period;

    if (!period)
        return;
    /* An odd period fills a whole number of bytes only when doubled. */
    if (repeats_after(leaf, period / 2, period))
        changes = period /= 2;
    /* Huge pages change node only at multiples of their size, and need one index each. */
    for (unsigned page = 1; page < period; page++)
        if (leaf_index_of(leaf, page) != leaf_index_of(leaf, page - 1))
            changes |= page;
    unsigned granule = (unsigned)__builtin_ctz(changes);

    repack(leaf, period >> granule, leaf->index_bits, granule, true);
}

static void make_writable(struct leaf *leaf, unsigned end, unsigned index)
{
    unsigned bits = index < 16 ? 4 : index < 256 ? 8 : 16;
    unsigned covered = leaf->periodic ? LEAF_PAGES : MAX(leaf->covered, FEWEST_COVERED);

    while (covered < end)
        covered *= 2;
    if (leaf->periodic || covered != leaf->covered || bits > leaf->index_bits)
        repack(leaf, covered, MAX(bits, leaf->index_bits), 0, false);
}

static void store_indexes(struct leaf *leaf, unsigned page, unsigned end, unsigned index)
{
    const unsigned bits = leaf->index_bits;
    uint64_t *word = word_of(leaf, page), *last = word_of(leaf, end - 1);
    uint64_t uniform = uniform_word(leaf, index), mask = UINT64_MAX << page * bits % 64;

    for (; word < last; word++, mask = UINT64_MAX)
        *word ^= (*word ^ uniform) & htole64(mask);
    *word ^= (*word ^ uniform) & htole64(mask & UINT64_MAX >> -(end * bits) % 64);
}

unsigned leaf_vacancy(const struct leaf *leaf, unsigned first, unsigned most)
{
    if (!leaf_can_add_directly(leaf, first))
        return 0;
    unsigned end = MIN(first + MIN(most, LEAF_PAGES - 1U - leaf->used), leaf->covered);

    return end_of_stretch(leaf, first, end, 0) - first;
}

unsigned leaf_add_every(struct leaf *leaf, unsigned first, unsigned end, unsigned step,
                        unsigned index)
{
    uint8_t *indexes = leaf->indexes;
    unsigned count = (end - first + step - 1) / step;

    if (leaf->index_bits == 4)
        for (unsigned page = first; page < end; page += step)
            indexes[page / 2] |= (uint8_t)(page % 2 ? index << 4 : index);
    else
        for (unsigned page = first; page < end; page += step)
            store_index(indexes, leaf->index_bits, page, index);
    leaf->palette[index].pages += count;
    leaf->used += count;
    return count;
}

void leaf_set(struct leaf *leaf, unsigned first, unsigned end, struct page_state state)
{
    unsigned index = state.origin ? palette_index(leaf, state) : 0;

    bool was_full = leaf->used == LEAF_PAGES;

    if (!index && !leaf->periodic)
        end = MIN(end, leaf->covered);
    if (first >= end || leaf->palette[index].pages == LEAF_PAGES)
        return;
    make_writable(leaf, end, index);
    for (unsigned page = first, next; page < end; page = next) {
        unsigned old = leaf_load_index(leaf->indexes, leaf->index_bits, page);

        next = end_of_stretch(leaf, page + 1, end, old);
        if (old == index)
            continue;
        uint16_t count = (uint16_t)(next - page);

        store_indexes(leaf, page, next, index);
        leaf->used += (!old - !index) * count;
        leaf->palette[index].pages += index ? count : 0;
        leaf->palette[old].pages -= old ? count : 0;
        if (old && !leaf->palette[old].pages) {
            origin_release(leaf->palette[old].origin);
            leaf->palette[old].origin = NULL;
        }
    }
    leaf->recent = (uint16_t)index;
    /* Not after every change to a full leaf, or moving its pages one by one would be quadratic. */
    if (leaf->used == LEAF_PAGES && (!was_full || leaf->palette[index].pages == LEAF_PAGES))
        fold_into_period(leaf);
}
