/* Reads one page-table entry, and the page that it names. Needs a `layout` in scope. */
#ifndef NUMATRACE_BPF_PAGE_TABLE_H
#define NUMATRACE_BPF_PAGE_TABLE_H

#include "architecture.h"

#define MAX_TABLE_LEVELS 5
#define XARRAY_MAX_HEIGHT 8
#define XARRAY_SLOTS 64
#define ENTRY_IS_VALID 1
#define NO_KIND (~0U)
#define SWAP_TYPES 32
/* The kernel keeps at most the ten highest types for entries that are not about swap. */
#define FIRST_SPECIAL_TYPE 22
/* Their offset is a frame with flags above it, or the few bits of a marker. */
#define SPECIAL_ADDRESS_BITS 46
#define MARKER_LIMIT 16
#define LOOKS_AT_A_HOLE 2

enum entry_state {
    ENTRY_EMPTY,
    ENTRY_AWAY, /* in swap, or in a device's memory */
    ENTRY_PRESENT,
    ENTRY_MIGRATING,
    ENTRY_LOCKED, /* empty, but the holder of its table's lock may be about to put it back */
};

struct page_lookup {
    __u64 top_table;
    /* The last-level table of the previous lookup, which the next one usually needs too. */
    __u64 table;
    __u64 table_number;
    /* The table above that. Unlike it, this one lasts for as long as a mapping uses it. */
    __u64 directory;
    __u64 directory_number;
    __u64 entry_place;
    __u64 frame;
    __u32 state;
    __u32 shift; /* the entry covers 1 << shift bytes */
};

struct page_facts {
    __u64 folio; /* 0 for a page that belongs to nobody: the zero page, a driver's */
    __u64 mapping;
    __u32 node;
    __u16 order;
    __u16 flags;
};

INLINE __u32 page_shift(void)
{
    return FIXED_PAGE_SHIFT ? FIXED_PAGE_SHIFT : layout.page_shift;
}

INLINE __u64 page_size(void)
{
    return 1ULL << page_shift();
}

INLINE __u64 page_round_up(__u64 address)
{
    return (address + page_size() - 1) & -page_size();
}

INLINE __u32 table_bits(void)
{
    return page_shift() - 3;
}

INLINE __u64 entry_address(__u64 entry)
{
    if (layout.inverted_unless && !(entry & layout.inverted_unless))
        entry = ~entry;
    return entry & layout.address_bits;
}

INLINE __u64 place_of_entry(__u64 table, __u64 address, __u32 shift)
{
    return table + (address >> shift & ((1ULL << table_bits()) - 1)) * sizeof(__u64);
}

INLINE __u64 entry_at(__u64 table, __u64 address, __u32 shift)
{
    return read_word(place_of_entry(table, address, shift));
}

INLINE bool names_table(__u64 entry)
{
    return (entry & TABLE_ENTRY_BITS) == TABLE_ENTRY_VALUE;
}

INLINE __u64 table_named_by(__u64 entry)
{
    return layout.direct_map + (entry & layout.address_bits);
}

INLINE void start_lookups(struct page_lookup *lookup, __u64 top_table)
{
    lookup->top_table = top_table;
    lookup->table = lookup->directory = 0;
}

INLINE __u64 page_of_frame(__u64 frame)
{
    return layout.page_array + frame * bpf_core_type_size(struct page);
}

INLINE enum entry_state state_of_absent(__u64 entry)
{
    if (!entry)
        return ENTRY_EMPTY;
    if ((entry >> layout.swap_type_shift) % SWAP_TYPES < FIRST_SPECIAL_TYPE)
        return ENTRY_AWAY;
    __u64 frame = (layout.inverted_unless ? ~entry : entry) >> layout.swap_offset_shift &
                  ((1ULL << (SPECIAL_ADDRESS_BITS - page_shift())) - 1);

    if (frame < MARKER_LIMIT)
        return ENTRY_EMPTY;
    __u64 flags = page_flags(page_of_frame(frame));

    return flags && !flags_say_reserved(flags) ? ENTRY_MIGRATING : ENTRY_AWAY;
}

INLINE void settle_lookup(struct page_lookup *lookup, __u64 address, __u64 entry, __u32 shift,
                          bool present)
{
    __u64 within = (1ULL << shift) - 1;

    lookup->shift = shift;
    lookup->state = present ? ENTRY_PRESENT : state_of_absent(entry);
    lookup->frame = ((entry_address(entry) & ~within) | (address & within)) >> page_shift();
}

/* Takes no lock and writes nothing; a table that is being freed reads as empty or as nonsense. */
GLOBAL int look_up_address(struct page_lookup *lookup, __u64 address)
{
    if (!lookup)
        return 0;
    __u64 table_number = address >> (page_shift() + table_bits());

    if (!lookup->table || lookup->table_number != table_number) {
        __u64 directory_number = table_number >> table_bits();
        bool skips_top = lookup->directory && lookup->directory_number == directory_number;
        __u64 table = skips_top ? lookup->directory : lookup->top_table;

        __u32 first_level = skips_top ? 2 : layout.levels;

#pragma unroll
        for (__u32 level = MAX_TABLE_LEVELS; level > 1; level--) {
            if (level > first_level)
                continue;
            if (level == 2) {
                lookup->directory = table;
                lookup->directory_number = directory_number;
            }
            __u32 shift = page_shift() + (level - 1) * table_bits();

            lookup->entry_place = place_of_entry(table, address, shift);
            __u64 entry = read_word(lookup->entry_place);

            if (!names_table(entry)) {
                settle_lookup(lookup, address, entry, shift,
                              (entry & layout.leaf_bits) == layout.leaf_value &&
                                  entry & (layout.present_bits | layout.leaf_value));
                return 0;
            }
            table = table_named_by(entry);
        }
        lookup->table = table;
        lookup->table_number = table_number;
    }
    lookup->entry_place = place_of_entry(lookup->table, address, page_shift());
    __u64 entry = read_word(lookup->entry_place);

    settle_lookup(lookup, address, entry, page_shift(), entry & layout.present_bits);
    return 0;
}

/* The table above the last level. Without one this gives 0, where every entry reads as empty. */
GLOBAL __u64 find_directory(__u64 top_table, __u64 address)
{
    __u64 table = top_table;

#pragma unroll
    for (__u32 level = MAX_TABLE_LEVELS; level > 2; level--) {
        if (level > layout.levels)
            continue;
        __u64 entry = entry_at(table, address, page_shift() + (level - 1) * table_bits());

        if (!names_table(entry))
            return 0;
        table = table_named_by(entry);
    }
    return table;
}

/*
 * To move, copy or protect a page, the kernel clears its entry for a moment, under the table's
 * lock. So an empty entry is a hole only if it is still empty once that lock was seen free.
 */
GLOBAL int may_be_refilled(__u64 entry_place)
{
    __u64 table = page_of_frame((entry_place - layout.direct_map) >> page_shift());
    __u64 lock = lock_of_table(table);

    /* A move that fails tries the same page again at once, which one look can fall into. */
#pragma unroll
    for (int look = 0; look < LOOKS_AT_A_HOLE; look++) {
        if (spinlock_is_held(lock))
            return true;
        __u64 entry = read_word(entry_place);

        if (entry & layout.present_bits || state_of_absent(entry) != ENTRY_EMPTY)
            return true;
    }
    return false;
}

/* After a lookup, for a caller that would take a hole to mean that a page has gone. */
INLINE void doubt_hole(struct page_lookup *lookup)
{
    if (lookup->state == ENTRY_EMPTY && lookup->shift <= page_shift() + table_bits() &&
        as_flag(may_be_refilled(lookup->entry_place)))
        lookup->state = ENTRY_LOCKED;
}

INLINE __u32 node_in_flags(__u64 flags)
{
    __u32 shift = layout.node_shift;

    return shift < 64 ? flags >> shift : 0;
}

INLINE __u16 flags_of_mapping(__u64 mapping)
{
    return (mapping & MAPPING_ANONYMOUS ? RUN_ANONYMOUS : 0) |
           ((mapping & MAPPING_TAG_BITS) == MAPPING_KSM ? RUN_KSM : 0);
}

/* A page begins with its flags, its head, another word and its mapping. Calibration checks that. */
INLINE void read_page_words(__u64 words[4], __u64 page)
{
#ifdef WITH_DIRECT_READS
    words[0] = read_word(page);
    words[1] = read_word(page + sizeof(__u64));
    words[3] = read_word(page + 3 * sizeof(__u64));
#else
    bpf_probe_read_kernel(words, 4 * sizeof(__u64), (void *)page);
#endif
}

/* A run's node, order and flags, as they lie in memory. */
INLINE __u32 run_kind(__u32 node, __u32 order, __u32 flags)
{
    return node | order << 16 | flags << 24;
}

/* NO_KIND unless it is an ordinary small page. */
INLINE __u32 kind_of_page(__u64 page)
{
    __u64 words[4];

    read_page_words(words, page);
    __u32 node = node_in_flags(words[0]);

    if (words[1] & 1 || !words[3] || flags_say_large(words[0]) || flags_say_reserved(words[0]) ||
        node >= layout.node_id_count)
        return NO_KIND;
    return run_kind(node, 0, flags_of_mapping(words[3]));
}

/* The same for what an entry of the last level maps. */
INLINE __u32 kind_of_small_page(__u64 entry)
{
    if (!(entry & ENTRY_IS_VALID))
        return NO_KIND;
    return kind_of_page(page_of_frame((entry & layout.address_bits) >> page_shift()));
}

INLINE __u64 cached_folio(__u64 mapping, __u64 index)
{
    __u64 entry = READ_POINTER(address_space, mapping, i_pages.xa_head);

    for (int level = 0; level < XARRAY_MAX_HEIGHT && (entry & 3) == 2; level++) {
        __u64 node = entry - 2;
        __u64 slot = index >> READ(xa_node, node, shift) & (XARRAY_SLOTS - 1);

        entry = read_word(MEMBER(xa_node, node, slots) + slot * sizeof(__u64));
    }
    return entry & 3 ? 0 : entry;
}

GLOBAL int read_page(struct page_facts *facts, __u64 page)
{
    __u64 words[4];

    if (!facts)
        return 0;
    read_page_words(words, page);
    __u64 folio = folio_of(page, words[1]);

    if (folio != page)
        read_page_words(words, folio);
    facts->mapping = words[3];
    facts->node = node_in_flags(words[0]);
    facts->order = folio_order(folio, words[0]);
    facts->flags = flags_of_mapping(words[3]);
    facts->folio = folio;
    if (!words[3] || flags_say_reserved(words[0]) || facts->node >= layout.node_id_count)
        facts->folio = 0;
    return 0;
}

#endif
