/* Which node a page goes to, and how an observed one is judged. */
#include <stdio.h>

#include "policy/fallback.h"
#include "policy_fixture.h"

/* From node 0, 3 is nearest and 2 farthest; from node 1 the reverse. */
static const uint8_t uneven[] = {10, 30, 40, 15, 30, 10, 15, 40, 40, 15, 10, 25, 15, 40, 25, 10};

static struct machine uneven_machine(void)
{
    struct machine machine = new_kernel(4);

    machine.distances = uneven;
    return machine;
}

static struct allocation anonymous(uint64_t start, uint64_t address, unsigned order)
{
    return (struct allocation){
        .order = order, .address = address, .vma_start = start, .vma_pgoff = start / PAGE};
}

static struct allocation on_cpu(int node, const struct nodemask *allowed)
{
    return (struct allocation){.cpu_node = node, .allowed = allowed};
}

static int first(struct machine machine, struct policy policy, struct allocation allocation)
{
    return policy_first_node(&machine, &policy, &allocation);
}

/* Of an interleave over 1-3, so the result is 1 plus the index modulo 3. */
static int turn(struct machine machine, struct allocation allocation)
{
    return first(machine, policy_of(MODE_INTERLEAVE, "1-3"), allocation);
}

static void expect_list(const int *order, int count, const char *wanted)
{
    char text[64] = "";

    for (int i = 0; i < count; i++)
        snprintf(text + strlen(text), sizeof(text) - strlen(text), "%s%d", i ? " " : "", order[i]);
    assert_string_equal(text, wanted);
}

static void expect_order(struct machine machine, struct policy policy, struct allocation allocation,
                         const char *wanted)
{
    int order[MAX_NODES];

    expect_list(order, policy_node_order(&machine, &policy, &allocation, order), wanted);
}

/* One letter for each of the nodes 0 to 3: predicted, fallback, exempt or illegal. */
static void expect_fits(struct machine machine, struct policy policy, struct allocation allocation,
                        const char *wanted)
{
    char letters[5] = "";

    for (int node = 0; node < 4; node++)
        letters[node] = "PFEI"[policy_fit(&machine, &policy, &allocation, node)];
    assert_string_equal(letters, wanted);
}

TEST(range_wins_over_thread_except_for_page_cache)
{
    struct policy range = policy_of(MODE_LOCAL, "");
    struct policy thread = policy_of(MODE_BIND, "3");
    struct policy none = POLICY_DEFAULT;

    assert_ptr_equal(policy_governing(ALLOCATION_ANONYMOUS, &range, &thread), &range);
    assert_ptr_equal(policy_governing(ALLOCATION_SHMEM, &range, &thread), &range);
    assert_ptr_equal(policy_governing(ALLOCATION_PAGE_CACHE, &range, &thread), &thread);
    assert_ptr_equal(policy_governing(ALLOCATION_HUGETLB, &none, &thread), &thread);
    assert_ptr_equal(policy_governing(ALLOCATION_ANONYMOUS, NULL, &thread), &thread);
}

TEST(older_kernels_move_pages_by_the_inodes_policy)
{
    struct machine older = old_kernel(4);
    struct machine newer = new_kernel(4);
    struct policy given = POLICY_DEFAULT;
    struct policy inode = policy_of(MODE_BIND, "2");
    struct policy thread = policy_of(MODE_BIND, "3");

    assert_ptr_equal(policy_governing_move(&older, &given, &inode, &thread), &inode);
    assert_ptr_equal(policy_governing_move(&newer, &given, &inode, &thread), &thread);
}

TEST(an_interleave_goes_by_page_offset)
{
    struct allocation moved = anonymous(0x9000, 0xa000, 0);

    assert_int_equal(turn(new_kernel(4), anonymous(0x9000, 0x9000, 0)), 1);
    assert_int_equal(turn(new_kernel(4), anonymous(0x9000, 0xa000, 0)), 2);
    assert_int_equal(turn(new_kernel(4), anonymous(0xb000, 0xb000, 0)), 3);
    moved.vma_pgoff = 5;
    assert_int_equal(turn(new_kernel(4), moved), 1);
    assert_int_equal(
        first(new_kernel(1024), policy_of(MODE_INTERLEAVE, "5,64,1023"), anonymous(0, 2 * PAGE, 0)),
        1023);
}

TEST(older_kernels_cut_the_index_to_32_bits)
{
    struct allocation high = anonymous(UINT64_C(1) << 44, UINT64_C(1) << 44, 0);

    assert_int_equal(turn(old_kernel(4), high), 1);
    assert_int_equal(turn(new_kernel(4), high), 2);
}

TEST(huge_pages_round_offset_and_distance_separately)
{
    assert_int_equal(turn(new_kernel(4), anonymous(3 * HUGE_PAGE, 4 * HUGE_PAGE, 9)), 2);
    assert_int_equal(turn(new_kernel(4), anonymous(3 * HUGE_PAGE + PAGE, 4 * HUGE_PAGE, 9)), 1);
    assert_int_equal(turn(new_kernel(4), anonymous(0, 32 * PAGE, 4)), 3);
}

TEST(shmem_adds_its_inode_number)
{
    struct allocation page = {.kind = ALLOCATION_SHMEM, .inode = 1030, .file_index = 1};

    assert_int_equal(turn(old_kernel(4), page), 3);
    assert_int_equal(turn(new_kernel(4), page), 3);
    page.order = 9;
    page.file_index = 512;
    assert_int_equal(turn(old_kernel(4), page), 1);
    assert_int_equal(turn(new_kernel(4), page), 3);
}

TEST(a_copy_of_shmem_adds_the_inode_only_on_newer_kernels)
{
    struct allocation page = {.kind = ALLOCATION_SHMEM_COPY, .inode = 7, .vma_pgoff = 1};

    assert_int_equal(turn(old_kernel(4), page), 2);
    assert_int_equal(turn(new_kernel(4), page), 3);
}

TEST(weights_lengthen_a_turn)
{
    static const int expected[] = {1, 1, 1, 2, 3, 3, 1};
    struct machine machine = new_kernel(4);

    machine.weights[1] = 3;
    machine.weights[3] = 2;
    for (int page = 0; page < 7; page++)
        assert_int_equal(first(machine, policy_of(MODE_WEIGHTED_INTERLEAVE, "1-3"),
                               anonymous(0, page * PAGE, 0)),
                         expected[page]);
    assert_int_equal(turn(machine, anonymous(0, PAGE, 0)), 2);
}

TEST(bind_takes_the_nearest_node_and_never_leaves)
{
    struct machine machine = uneven_machine();
    struct policy policy = policy_of(MODE_BIND, "2-3");
    struct allocation allocation = on_cpu(0, NODES("0-2"));

    assert_int_equal(first(machine, policy, on_cpu(0, NULL)), 3);
    assert_int_equal(first(machine, policy, on_cpu(1, NULL)), 2);
    expect_order(machine, policy, on_cpu(0, NULL), "3 2");
    expect_fits(machine, policy, on_cpu(0, NULL), "IIPP");
    expect_fits(machine, policy, allocation, "IIPI");
    assert_nodes(policy_legal_nodes(&machine, &policy, &allocation), "2");
}

TEST(bind_outside_the_cpuset_is_dropped)
{
    struct machine machine = new_kernel(4);
    struct policy policy = policy_of(MODE_BIND, "3");
    struct allocation allocation = on_cpu(1, NODES("0-1"));

    assert_int_equal(first(machine, policy, allocation), 1);
    expect_fits(machine, policy, allocation, "EEII");
    assert_nodes(policy_legal_nodes(&machine, &policy, &allocation), "0-1");
}

TEST(preferred_modes_fall_back)
{
    struct machine machine = uneven_machine();

    expect_order(machine, policy_of(MODE_PREFERRED, "2"), on_cpu(0, NULL), "2 1 3 0");
    expect_fits(machine, policy_of(MODE_PREFERRED, "2"), on_cpu(0, NODES("1-3")), "IFPF");
    expect_order(machine, policy_of(MODE_PREFERRED_MANY, "1-2"), on_cpu(0, NULL), "1 2 0 3");
    expect_fits(machine, policy_of(MODE_PREFERRED_MANY, "1-2"), on_cpu(0, NULL), "FPPF");
    expect_fits(machine, policy_of(MODE_LOCAL, ""), on_cpu(1, NULL), "FPFF");
    expect_fits(machine, policy_of(MODE_INTERLEAVE, "1-3"), anonymous(0, PAGE, 0), "FFPF");
}

TEST(a_home_node_replaces_the_cpus)
{
    struct machine machine = uneven_machine();
    struct policy policy = policy_of(MODE_PREFERRED_MANY, "2-3");

    policy.home_node = 1;
    assert_int_equal(first(machine, policy, on_cpu(0, NULL)), 2);
    assert_int_equal(first(machine, policy, on_cpu(NO_NODE, NULL)), 2);
}

TEST(older_kernels_keep_a_bound_huge_page_on_the_cpus_node)
{
    struct policy policy = policy_of(MODE_BIND, "0,3");
    struct allocation page = {.order = 9};

    policy.home_node = 3;
    assert_int_equal(first(old_kernel(4), policy, page), 0);
    assert_int_equal(first(new_kernel(4), policy, page), 3);
    assert_int_equal(first(old_kernel(4), policy, on_cpu(0, NULL)), 3);
    expect_fits(old_kernel(4), policy, page, "PIIP");
    page.cpu_node = 1;
    assert_int_equal(first(old_kernel(4), policy, page), 3);
    page = (struct allocation){.kind = ALLOCATION_HUGETLB, .order = 9};
    assert_int_equal(first(old_kernel(4), policy, page), 3);
}

TEST(an_unknown_cpu_is_never_a_fallback)
{
    assert_int_equal(first(new_kernel(4), POLICY_DEFAULT, on_cpu(NO_NODE, NULL)), NO_NODE);
    assert_int_equal(first(new_kernel(4), policy_of(MODE_BIND, "2"), on_cpu(NO_NODE, NULL)), 2);
    expect_order(new_kernel(4), POLICY_DEFAULT, on_cpu(NO_NODE, NULL), "");
    expect_fits(new_kernel(4), POLICY_DEFAULT, on_cpu(NO_NODE, NODES("0-2")), "PPPI");
    expect_fits(new_kernel(4), policy_of(MODE_PREFERRED, "2"), on_cpu(NO_NODE, NULL), "FFPF");
}

TEST(an_unusable_start_gives_way_to_any_nearest_node)
{
    static const uint8_t close[] = {10, 20, 22, 23, 20, 10, 20, 20, 22, 20, 10, 20, 23, 20, 20, 10};
    struct machine machine = new_kernel(4);

    expect_fits(uneven_machine(), POLICY_DEFAULT, on_cpu(0, NODES("1-3")), "IFFP");
    expect_fits(uneven_machine(), policy_of(MODE_PREFERRED_MANY, "0"), on_cpu(1, NODES("2-3")),
                "IIPF");
    machine.with_memory = nodes("1-3");
    expect_fits(machine, POLICY_DEFAULT, on_cpu(0, NODES("1-3")), "IPPP");
    assert_int_equal(first(machine, POLICY_DEFAULT, on_cpu(0, NULL)), NO_NODE);
    machine.distances = close;
    expect_fits(machine, POLICY_DEFAULT, on_cpu(0, NULL), "PPPF");
}

TEST(an_unknown_turn_accepts_any_of_the_interleaves_nodes)
{
    struct policy policy = policy_of(MODE_INTERLEAVE, "1,3");
    struct allocation page = {.kind = ALLOCATION_PAGE_CACHE};

    assert_int_equal(first(new_kernel(4), policy, page), NO_NODE);
    assert_int_equal(first(new_kernel(4), policy_of(MODE_INTERLEAVE, "3"), page), 3);
    expect_fits(new_kernel(4), policy, page, "FPFP");
    page.kind = ALLOCATION_UNINDEXED;
    expect_fits(new_kernel(4), policy, page, "FPFP");
    page.allowed = NODES("0-2");
    expect_fits(uneven_machine(), policy, page, "PPFI");
}

/* The expected lists are those that Linux 6.12 logs when it boots such a machine. */
TEST(ties_rotate_from_one_nodes_list_to_the_next)
{
    static const char *const logged[] = {"0 2 3", "3 2 0", "2 3 0", "3 0 2"};
    struct machine machine = new_kernel(4);
    int order[MAX_NODES];

    machine.with_memory = nodes("0,2-3");
    for (int node = 0; node < 4; node++)
        expect_list(order, fallback_order(&machine, node, order), logged[node]);
}

TEST(a_lower_id_counts_as_farther)
{
    struct machine machine = new_kernel(4);
    int order[MAX_NODES];

    machine.online = machine.with_memory = nodes("0,2-3");
    expect_list(order, fallback_order(&machine, 2, order), "2 3 0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(range_wins_over_thread_except_for_page_cache),
        cmocka_unit_test(older_kernels_move_pages_by_the_inodes_policy),
        cmocka_unit_test(an_interleave_goes_by_page_offset),
        cmocka_unit_test(older_kernels_cut_the_index_to_32_bits),
        cmocka_unit_test(huge_pages_round_offset_and_distance_separately),
        cmocka_unit_test(shmem_adds_its_inode_number),
        cmocka_unit_test(a_copy_of_shmem_adds_the_inode_only_on_newer_kernels),
        cmocka_unit_test(weights_lengthen_a_turn),
        cmocka_unit_test(bind_takes_the_nearest_node_and_never_leaves),
        cmocka_unit_test(bind_outside_the_cpuset_is_dropped),
        cmocka_unit_test(preferred_modes_fall_back),
        cmocka_unit_test(a_home_node_replaces_the_cpus),
        cmocka_unit_test(older_kernels_keep_a_bound_huge_page_on_the_cpus_node),
        cmocka_unit_test(an_unknown_cpu_is_never_a_fallback),
        cmocka_unit_test(an_unusable_start_gives_way_to_any_nearest_node),
        cmocka_unit_test(an_unknown_turn_accepts_any_of_the_interleaves_nodes),
        cmocka_unit_test(ties_rotate_from_one_nodes_list_to_the_next),
        cmocka_unit_test(a_lower_id_counts_as_farther),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
