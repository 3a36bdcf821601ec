#include "model/leaf.h"

#include <sys/param.h>

#define FEWEST_COVERED 64

static unsigned load_index(const uint8_t *indexes, unsigned bits, unsigned position)
{
    if (bits == 4)
        return indexes[position / 2] >> (position % 2 * 4) & 15;
    return bits == 8 ? indexes[position] : ((const uint16_t *)indexes)[position];
}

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

static unsigned index_of_page(const struct leaf *leaf, unsigned page)
{
    if (leaf->periodic)
        return load_index(leaf->indexes, leaf->index_bits, (page >> leaf->granule) % leaf->covered);
    return page < leaf->covered ? load_index(leaf->indexes, leaf->index_bits, page) : 0;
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
            store_index(indexes, bits, i, index_of_page(leaf, i << granule));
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

unsigned leaf_run(const struct leaf *leaf, unsigned first, unsigned end, struct cell *cell)
{
    unsigned index = index_of_page(leaf, first), page = first + 1;

    *cell = leaf->palette[index];
    if (index && cell->pages == LEAF_PAGES)
        return end - first;
    while (page < end && index_of_page(leaf, page) == index) {
        if (!leaf->periodic && page >= leaf->covered)
            return end - first;
        page++;
    }
    return page - first;
}

static unsigned palette_index(struct leaf *leaf, struct cell cell)
{
    unsigned free_entry = 0;

    /* An interleave goes round its palette, so the search starts at the last entry used. */
    for (unsigned step = 0, i = leaf->recent; step < leaf->palette_size; step++, i++) {
        if (i == leaf->palette_size)
            i = 0;
        if (cells_equal(leaf->palette[i], cell))
            return i;
        if (i && !leaf->palette[i].origin)
            free_entry = i;
    }
    if (!free_entry) {
        free_entry = leaf->palette_size++;
        leaf->palette = xrealloc(leaf->palette, leaf->palette_size, sizeof(*leaf->palette));
    }
    leaf->palette[free_entry] = (struct cell){RETAIN(cell.origin), cell.node, cell.in_swap, 0};
    return free_entry;
}

/* The shortest period of `count` values, from the longest prefix that is also a suffix. */
static unsigned shortest_period(const uint16_t *values, unsigned count)
{
    uint16_t border[LEAF_PAGES];
    unsigned length = 0;

    border[0] = 0;
    for (unsigned i = 1; i < count; i++) {
        while (length && values[i] != values[length])
            length = border[length - 1];
        length += values[i] == values[length];
        border[i] = (uint16_t)length;
    }
    return count - length;
}

static void fold_into_period(struct leaf *leaf)
{
    uint16_t values[LEAF_PAGES];
    unsigned changes = LEAF_PAGES;

    if (leaf->palette[leaf->recent].pages == LEAF_PAGES) {
        repack(leaf, 1, leaf->index_bits, LEAF_SHIFT, true);
        return;
    }
    for (unsigned page = 0; page < LEAF_PAGES; page++) {
        values[page] = (uint16_t)load_index(leaf->indexes, leaf->index_bits, page);
        if (page && values[page] != values[page - 1])
            changes |= page;
    }
    unsigned granule = (unsigned)__builtin_ctz(changes);

    for (unsigned i = 0; granule && i < LEAF_PAGES >> granule; i++)
        values[i] = values[i << granule];
    unsigned period = shortest_period(values, LEAF_PAGES >> granule);

    if (period <= LEAF_PAGES / 2)
        repack(leaf, period, leaf->index_bits, granule, true);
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

/* The usual case, a page where there was none, with none of the bookkeeping that it cannot need. */
static bool add_one_page(struct leaf *leaf, unsigned page, unsigned index)
{
    if (leaf->used >= LEAF_PAGES - 1 || leaf->periodic || page >= leaf->covered ||
        index >> leaf->index_bits || load_index(leaf->indexes, leaf->index_bits, page))
        return false;
    store_index(leaf->indexes, leaf->index_bits, page, index);
    leaf->used++;
    leaf->palette[index].pages++;
    leaf->recent = (uint16_t)index;
    return true;
}

void leaf_set(struct leaf *leaf, unsigned first, unsigned end, struct cell cell)
{
    unsigned index = cell.origin ? palette_index(leaf, cell) : 0;

    if (index && end == first + 1 && add_one_page(leaf, first, index))
        return;
    bool was_full = leaf->used == LEAF_PAGES;

    if (!index && !leaf->periodic)
        end = MIN(end, leaf->covered);
    if (first >= end || leaf->palette[index].pages == LEAF_PAGES)
        return;
    make_writable(leaf, end, index);
    for (unsigned page = first; page < end; page++) {
        unsigned old = load_index(leaf->indexes, leaf->index_bits, page);

        if (old == index)
            continue;
        store_index(leaf->indexes, leaf->index_bits, page, index);
        leaf->used += !old - !index;
        leaf->palette[index].pages += !!index;
        if (old && !--leaf->palette[old].pages) {
            origin_release(leaf->palette[old].origin);
            leaf->palette[old].origin = NULL;
        }
    }
    leaf->recent = (uint16_t)index;
    /* Not after every change to a full leaf, or moving its pages one by one would be quadratic. */
    if (leaf->used == LEAF_PAGES && (!was_full || leaf->palette[index].pages == LEAF_PAGES))
        fold_into_period(leaf);
}
