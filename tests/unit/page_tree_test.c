/* The page tree and its leaves, against plain arrays. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/param.h>

#include "model/page_tree.h"
#include "util/memory.h"

#include <cmocka.h>

#define PAGES (UINT64_C(3) * LEAF_PAGES)
#define ORIGINS 600
/* The pages straddle a border between branches of several levels. */
#define BASE ((UINT64_C(1) << 36) - LEAF_PAGES)

struct twin {
    struct page_tree tree;
    struct page_state states[PAGES];
};

static struct table table;
static struct origin *origins[ORIGINS];
static struct twin twins[2];
static uint64_t rolls;

static uint64_t roll(uint64_t sides)
{
    return hash_number(hash_number(++rolls)) % sides;
}

static int make_origins(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < ORIGINS; i++)
        origins[i] = origin_intern(&table, &(struct page_history){.mapping = i}, 0);
    return 0;
}

/* Fails if a page tree has kept a reference, or dropped one too many. */
static int free_all(void **state)
{
    (void)state;
    int unbalanced = 0;

    page_tree_free(&twins[0].tree);
    page_tree_free(&twins[1].tree);
    memset(twins, 0, sizeof(twins));
    for (size_t i = 0; i < ORIGINS; i++) {
        unbalanced |= origins[i]->references != 1;
        origin_release(origins[i]);
    }
    table_free(&table);
    return unbalanced;
}

static struct page_state state_of(size_t origin, uint64_t node)
{
    return (struct page_state){.origin = origins[origin], .node = (int16_t)node};
}

static void set(struct twin *twin, uint64_t first, uint64_t end, struct page_state state)
{
    page_tree_set(&twin->tree, BASE + first, BASE + end, state);
    for (uint64_t page = first; page < end; page++)
        twin->states[page] = state;
}

static void count_leaf(void *context, const struct leaf *leaf)
{
    uint64_t in_palette = 0;

    for (unsigned i = 1; i < leaf->palette_size; i++)
        in_palette += leaf->palette[i].pages;
    assert_int_equal(in_palette, leaf->used);
    assert_true(leaf->used > 0);
    *(uint64_t *)context += leaf->used;
}

static void expect_agreement(const struct twin *twin)
{
    uint64_t used = 0, in_leaves = 0;
    struct page_state state;

    for (uint64_t page = 0; page < PAGES;) {
        uint64_t end = page_tree_run(&twin->tree, BASE + page, BASE + PAGES, &state) - BASE;

        assert_in_range(end, page + 1, PAGES);
        for (; page < end; page++) {
            if (!page_states_equal(state, twin->states[page]))
                fail_msg("page %zu differs after %zu rolls", (size_t)page, (size_t)rolls);
            used += state.origin != NULL;
        }
    }
    page_tree_visit_leaves(&twin->tree, count_leaf, &in_leaves);
    assert_int_equal(in_leaves, used);
}

static void interleave(struct twin *twin, uint64_t first, uint64_t end, uint64_t nodes,
                       unsigned order)
{
    for (uint64_t page = first, next; page < end; page = next) {
        next = MIN(((page >> order) + 1) << order, end);
        set(twin, page, next, state_of(0, (page >> order) % nodes));
    }
}

static void move(struct twin *twin, uint64_t from, uint64_t to, uint64_t count)
{
    if (to + count > PAGES || (from < to + count && to < from + count))
        return;
    page_tree_move(&twin->tree, BASE + from, BASE + to, count);
    memcpy(twin->states + to, twin->states + from, count * sizeof(struct page_state));
    memset(twin->states + from, 0, count * sizeof(struct page_state));
}

static void share(struct twin *copy, struct twin *original)
{
    page_tree_free(&copy->tree);
    page_tree_share(&copy->tree, &original->tree);
    memcpy(copy->states, original->states, sizeof(copy->states));
}

static void change_at_random(struct twin *twin, struct twin *other)
{
    uint64_t first = roll(2) ? roll(PAGES) : roll(3) * LEAF_PAGES;
    uint64_t count = 1 + roll(roll(2) ? 40 : PAGES), end = MIN(first + count, PAGES);
    struct page_state state = state_of(roll(4), roll(3));

    state.in_swap = !roll(8);
    switch (roll(8)) {
    case 0:
        set(twin, first, end, (struct page_state){0});
        break;
    case 1:
        if (roll(2))
            set(twin, first, end, (struct page_state){0});
        interleave(twin, first, end, 1 + roll(20), (unsigned)roll(4) * 3);
        break;
    case 2:
        for (uint64_t page = first; page < MIN(end, first + 700); page++)
            set(twin, page, page + 1, state_of(roll(ORIGINS), 0));
        break;
    case 3:
        move(twin, first, roll(PAGES), end - first);
        break;
    case 4:
        share(other, twin);
        break;
    default:
        set(twin, first, end, state);
    }
}

static void it_agrees_with_plain_arrays_under_random_changes(void **state)
{
    (void)state;
    for (int step = 0; step < 1500; step++) {
        uint64_t which = roll(2);

        change_at_random(&twins[which], &twins[!which]);
        expect_agreement(&twins[0]);
        expect_agreement(&twins[1]);
    }
}

static const struct leaf *first_leaf(const struct twin *twin)
{
    return page_tree_full_leaf(&twin->tree, BASE, BASE + PAGES);
}

static void an_interleave_keeps_one_period(void **state)
{
    (void)state;
    for (unsigned order = 0; order <= 9; order += 9) {
        set(twins, 0, PAGES, (struct page_state){0});
        interleave(twins, 0, PAGES, 3, order);
        assert_true(first_leaf(twins)->periodic);
        assert_int_equal(first_leaf(twins)->covered, 3);
        set(twins, 7, 8, state_of(1, 9));
        expect_agreement(twins);
    }
    set(twins, 7, 8, (struct page_state){0});
    assert_null(first_leaf(twins));
}

static void every_page_of_a_leaf_may_differ(void **state)
{
    (void)state;
    for (uint64_t page = 0; page < LEAF_PAGES; page++)
        set(twins, page, page + 1, state_of(page % ORIGINS, page / ORIGINS));
    expect_agreement(twins);
    set(twins, 0, LEAF_PAGES, state_of(0, 1000));
    expect_agreement(twins);
    assert_int_equal(origins[1]->references, 1);
}

static void a_fork_copies_only_what_is_written(void **state)
{
    (void)state;
    set(&twins[0], 0, PAGES, state_of(0, 0));
    share(&twins[1], &twins[0]);
    set(&twins[0], PAGES - 1, PAGES, state_of(1, 1));
    assert_ptr_equal(first_leaf(&twins[0]), first_leaf(&twins[1]));
    expect_agreement(&twins[0]);
    expect_agreement(&twins[1]);
}

static void a_sparse_tree_is_crossed_in_few_steps(void **state)
{
    (void)state;
    struct page_tree *tree = &twins->tree;
    unsigned steps = 0, found = 0;
    struct page_state last;

    page_tree_set(tree, 0, 1, state_of(0, 0));
    page_tree_set(tree, PAGE_TREE_END - 1, PAGE_TREE_END + 5, state_of(0, 1));
    for (uint64_t page = 0; page < UINT64_MAX; steps++) {
        uint64_t end = page_tree_run(tree, page, UINT64_MAX, &last);

        found += last.origin ? end - page : 0;
        page = end;
    }
    assert_int_equal(found, 2);
    assert_in_range(steps, 3, 1000);
    page_tree_clear(tree, 0, UINT64_MAX);
    assert_null(tree->root);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(it_agrees_with_plain_arrays_under_random_changes,
                                        make_origins, free_all),
        cmocka_unit_test_setup_teardown(an_interleave_keeps_one_period, make_origins, free_all),
        cmocka_unit_test_setup_teardown(every_page_of_a_leaf_may_differ, make_origins, free_all),
        cmocka_unit_test_setup_teardown(a_fork_copies_only_what_is_written, make_origins, free_all),
        cmocka_unit_test_setup_teardown(a_sparse_tree_is_crossed_in_few_steps, make_origins,
                                        free_all),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
