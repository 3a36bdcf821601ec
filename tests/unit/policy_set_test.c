/* set_mempolicy(), and with it the checks of mode and mask that mbind() shares. */
#include "policy_fixture.h"

static struct call_outcome set_on(struct machine machine, const char *cpuset, uint64_t mode,
                                  struct user_mask mask)
{
    struct caller caller = caller_in(cpuset);
    struct call_outcome outcome;

    policy_set_mempolicy(&machine, &caller, mode, &mask, &outcome);
    assert_int_equal(outcome.installs, !outcome.error);
    return outcome;
}

static struct call_outcome set(uint64_t mode, struct user_mask mask)
{
    return set_on(new_kernel(4), "0-3", mode, mask);
}

static void expect_policy(struct call_outcome outcome, const char *text)
{
    assert_int_equal(outcome.error, 0);
    assert_policy(outcome.policy, text);
}

static void expect_words(struct call_outcome outcome, const char *reason, const char *remedy)
{
    assert_string_equal(outcome.reason, reason);
    assert_string_equal(outcome.remedy, remedy);
}

TEST(each_of_the_seven_modes_installs)
{
    expect_policy(set(0, mask_of("", 65)), "default");
    expect_policy(set(1, mask_of("2", 65)), "preferred:2");
    expect_policy(set(2, mask_of("1,3", 65)), "bind:1,3");
    expect_policy(set(3, mask_of("1-3", 65)), "interleave:1-3");
    expect_policy(set(4, mask_of("", 65)), "local");
    expect_policy(set(5, mask_of("1-2", 65)), "preferred-many:1-2");
    expect_policy(set(6, mask_of("1-2", 65)), "weighted-interleave:1-2");
}

TEST(the_mode_is_the_low_32_bits)
{
    assert_refused(set(7, mask_of("1", 65)), EINVAL, REFUSAL_UNKNOWN_MODE);
    assert_refused(set(MODE_BIND | 1 << 12, mask_of("1", 65)), EINVAL, REFUSAL_UNKNOWN_MODE);
    assert_refused(set(MODE_BIND | 1U << 31, mask_of("1", 65)), EINVAL, REFUSAL_UNKNOWN_MODE);
    expect_policy(set(MODE_BIND | UINT64_C(1) << 32, mask_of("1", 65)), "bind:1");
}

TEST(older_kernels_take_less)
{
    uint64_t balancing_many = MODE_PREFERRED_MANY | MODE_NUMA_BALANCING;

    assert_refused(set_on(old_kernel(4), "0-3", MODE_WEIGHTED_INTERLEAVE, mask_of("1", 65)), EINVAL,
                   REFUSAL_UNKNOWN_MODE);
    assert_refused(set_on(old_kernel(4), "0-3", balancing_many, mask_of("1", 65)), EINVAL,
                   REFUSAL_BALANCING_MODE);
    expect_policy(set(balancing_many, mask_of("1", 65)), "preferred-many=balancing:1");
}

TEST(mode_flags_must_suit_the_mode)
{
    assert_refused(set(MODE_BIND | MODE_STATIC_NODES | MODE_RELATIVE_NODES, mask_of("1", 65)),
                   EINVAL, REFUSAL_STATIC_AND_RELATIVE);
    assert_refused(set(MODE_INTERLEAVE | MODE_NUMA_BALANCING, mask_of("1", 65)), EINVAL,
                   REFUSAL_BALANCING_MODE);
    assert_refused(set(MODE_LOCAL | MODE_STATIC_NODES, mask_of("", 65)), EINVAL,
                   REFUSAL_LOCAL_WITH_FLAG);
    assert_refused(set(MODE_PREFERRED | MODE_RELATIVE_NODES, mask_of("", 65)), EINVAL,
                   REFUSAL_LOCAL_WITH_FLAG);
    expect_policy(set(MODE_DEFAULT | MODE_STATIC_NODES, mask_of("", 65)), "default");
    expect_policy(set(MODE_BIND | MODE_STATIC_NODES | MODE_NUMA_BALANCING, mask_of("1", 65)),
                  "bind=static|balancing:1");
}

TEST(the_mode_decides_whether_nodes_are_needed)
{
    assert_refused(set(MODE_DEFAULT, mask_of("1", 65)), EINVAL, REFUSAL_MODE_TAKES_NO_NODES);
    assert_refused(set(MODE_LOCAL, mask_of("9", 65)), EINVAL, REFUSAL_MODE_TAKES_NO_NODES);
    assert_refused(set(MODE_BIND, mask_of("", 65)), EINVAL, REFUSAL_MODE_NEEDS_NODES);
    assert_refused(set(MODE_PREFERRED_MANY, (struct user_mask){.null = true}), EINVAL,
                   REFUSAL_MODE_NEEDS_NODES);
    expect_policy(set(MODE_PREFERRED, mask_of("", 65)), "local");
}

TEST(maxnode_counts_one_bit_fewer)
{
    struct call_outcome outcome = set(MODE_INTERLEAVE, mask_of("2-3", 4));

    expect_policy(outcome, "interleave:2");
    assert_int_equal(outcome.truncated_node, 3);
    assert_nodes(outcome.asked, "2");
    assert_nodes(outcome.dropped, "");
    outcome = set(MODE_INTERLEAVE, mask_of("2-3", 5));
    expect_policy(outcome, "interleave:2-3");
    assert_int_equal(outcome.truncated_node, NO_NODE);
}

TEST(cutting_off_the_only_node_is_explained)
{
    struct call_outcome outcome = set(MODE_BIND, mask_of("2", 3));

    assert_refused(outcome, EINVAL, REFUSAL_MODE_NEEDS_NODES);
    assert_int_equal(outcome.truncated_node, 2);
    expect_words(outcome,
                 "maxnode 3 cuts node 2 off nodemask and leaves no usable node: the kernel reads "
                 "one bit fewer than maxnode",
                 "pass a maxnode of at least 4");
    assert_string_equal(set(MODE_BIND, mask_of("3", 2)).remedy, "pass a maxnode of at least 5");
    assert_int_equal(set(MODE_BIND, mask_of("0", 1)).truncated_node, 0);
    outcome = set(MODE_PREFERRED, mask_of("2", 3));
    expect_policy(outcome, "local");
    assert_int_equal(outcome.truncated_node, 2);
}

TEST(a_bit_that_means_nothing_is_not_a_truncation)
{
    assert_int_equal(set(MODE_BIND, mask_of("0-63", 5)).truncated_node, NO_NODE);
    /* With one word and maxnode 65, bit 64 is whatever follows the mask in memory. */
    assert_int_equal(set_on(new_kernel(72), "0-71", MODE_BIND, mask_of("1,64", 65)).truncated_node,
                     NO_NODE);
    assert_int_equal(
        set_on(new_kernel(4), "2-3", MODE_BIND | MODE_RELATIVE_NODES, mask_of("0,2", 3))
            .truncated_node,
        NO_NODE);
}

TEST(maxnode_has_limits)
{
    struct user_mask unread = {.maxnode = 1, .unreadable = true};

    assert_refused(set(MODE_DEFAULT, mask_of("", 0)), EINVAL, REFUSAL_MAXNODE_TOO_SMALL);
    assert_refused(set(MODE_BIND, mask_of("1", 32770)), EINVAL, REFUSAL_MAXNODE_TOO_LARGE);
    expect_policy(set(MODE_BIND, mask_of("1", 32769)), "bind:1");
    expect_policy(set(MODE_DEFAULT, (struct user_mask){.null = true, .maxnode = 99999}), "default");
    expect_policy(set(MODE_DEFAULT, unread), "default");
}

TEST(the_mask_is_read_from_the_top)
{
    struct user_mask mask = mask_of("1", 2000);

    mask.unreadable = true;
    assert_refused(set(MODE_BIND, mask), EFAULT, REFUSAL_MASK_UNREADABLE);
    mask.surplus_set = true;
    assert_refused(set(MODE_BIND, mask), EINVAL, REFUSAL_MASK_BEYOND_LIMIT);
    mask.unreadable = false;
    mask.surplus_unreadable = true;
    assert_refused(set(MODE_BIND, mask), EFAULT, REFUSAL_MASK_UNREADABLE);
    assert_refused(set(7, mask), EINVAL, REFUSAL_UNKNOWN_MODE);
    mask.maxnode = 1025;
    expect_policy(set(MODE_BIND, mask), "bind:1");
}

TEST(a_kernel_built_for_fewer_nodes_refuses_higher_bits)
{
    struct machine machine = new_kernel(4);

    machine.max_nodes = 64;
    assert_refused(set_on(machine, "0-3", MODE_BIND, mask_of("1,100", 66)), EINVAL,
                   REFUSAL_MASK_BEYOND_LIMIT);
    expect_policy(set_on(machine, "0-3", MODE_BIND, mask_of("1,63", 1025)), "bind:1");
    machine.max_nodes = 16;
    assert_refused(set_on(machine, "0-3", MODE_BIND, mask_of("1,16", 65)), EINVAL,
                   REFUSAL_MASK_BEYOND_LIMIT);
    expect_policy(set_on(machine, "0-3", MODE_BIND, mask_of("1,15,40", 33)), "bind:1");
}

TEST(unusable_nodes_vanish)
{
    struct machine machine = new_kernel(4);

    machine.with_memory = nodes("0,2-3");

    struct call_outcome outcome = set_on(machine, "0-2", MODE_BIND, mask_of("1-3,9", 65));

    expect_policy(outcome, "bind:2");
    assert_nodes(outcome.dropped, "1,3,9");
    assert_nodes(outcome.policy.remembered, "0-2");
    outcome = set_on(machine, "0-2", MODE_BIND | MODE_STATIC_NODES, mask_of("2-3", 65));
    expect_policy(outcome, "bind=static:2");
    assert_nodes(outcome.policy.remembered, "2-3");
}

TEST(no_usable_node_says_why)
{
    struct machine machine = new_kernel(4);
    const char *remedy = "name a node that the thread may use: 0,2";

    machine.with_memory = nodes("0,2-3");
    expect_words(set_on(machine, "0,2", MODE_BIND, mask_of("9", 65)),
                 "nodemask names only node 9, which is not online", remedy);
    expect_words(set_on(machine, "0,2", MODE_BIND, mask_of("1", 65)),
                 "nodemask names only node 1, which has no memory", remedy);
    expect_words(set_on(machine, "0,2", MODE_BIND, mask_of("1,3", 65)),
                 "nodemask names only nodes 1,3, which are outside the cpuset or have no memory",
                 remedy);

    struct call_outcome outcome =
        set_on(machine, "0,2", MODE_BIND | MODE_STATIC_NODES, mask_of("3", 65));

    assert_refused(outcome, EINVAL, REFUSAL_NO_USABLE_NODE);
    expect_words(outcome, "nodemask names only node 3, which is outside the cpuset", remedy);
    assert_nodes(outcome.dropped, "3");
}

TEST(lost_nodes_are_noted_whatever_else_fails)
{
    struct call_outcome outcome = set_on(new_kernel(4), "0-1", 7, mask_of("1-3", 4));

    assert_nodes(outcome.dropped, "2");
    assert_int_equal(outcome.truncated_node, 3);
}

TEST(preferred_keeps_the_lowest_usable_node)
{
    struct call_outcome outcome =
        set_on(new_kernel(4), "0,2-3", MODE_PREFERRED, mask_of("1-3", 65));

    expect_policy(outcome, "preferred:2");
    assert_nodes(outcome.dropped, "1,3");
}

TEST(relative_nodes_count_within_the_cpuset_and_wrap)
{
    struct machine machine = new_kernel(8);
    struct call_outcome outcome =
        set_on(machine, "2,5,7", MODE_BIND | MODE_RELATIVE_NODES, mask_of("1,5", 65));

    expect_policy(outcome, "bind=relative:5,7");
    assert_nodes(outcome.dropped, "");
    expect_policy(
        set_on(machine, "2,5,7", MODE_PREFERRED | MODE_RELATIVE_NODES, mask_of("2-3", 65)),
        "preferred=relative:2");
}

TEST(all_1024_nodes_can_be_named)
{
    expect_policy(set_on(new_kernel(1024), "0-1023", MODE_INTERLEAVE, mask_of("64,1023", 1025)),
                  "interleave:64,1023");
    assert_int_equal(
        set_on(new_kernel(1024), "0-1023", MODE_BIND, mask_of("64,1023", 1024)).truncated_node,
        1023);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_of_the_seven_modes_installs),
        cmocka_unit_test(the_mode_is_the_low_32_bits),
        cmocka_unit_test(older_kernels_take_less),
        cmocka_unit_test(mode_flags_must_suit_the_mode),
        cmocka_unit_test(the_mode_decides_whether_nodes_are_needed),
        cmocka_unit_test(maxnode_counts_one_bit_fewer),
        cmocka_unit_test(cutting_off_the_only_node_is_explained),
        cmocka_unit_test(a_bit_that_means_nothing_is_not_a_truncation),
        cmocka_unit_test(maxnode_has_limits),
        cmocka_unit_test(the_mask_is_read_from_the_top),
        cmocka_unit_test(a_kernel_built_for_fewer_nodes_refuses_higher_bits),
        cmocka_unit_test(unusable_nodes_vanish),
        cmocka_unit_test(no_usable_node_says_why),
        cmocka_unit_test(lost_nodes_are_noted_whatever_else_fails),
        cmocka_unit_test(preferred_keeps_the_lowest_usable_node),
        cmocka_unit_test(relative_nodes_count_within_the_cpuset_and_wrap),
        cmocka_unit_test(all_1024_nodes_can_be_named),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
