/* Policies as values: rebinding, comparing and printing them. */
#include "policy_fixture.h"

static struct policy set_in(const char *cpuset, int mode, int flags, const char *list)
{
    struct machine machine = new_kernel(8);

    return policy_resolve(&machine, mode, flags, NODES(list), NODES(cpuset));
}

static void expect_rebind(struct policy *policy, const char *cpuset, const char *effective,
                          const char *remembered)
{
    policy_rebind(policy, NODES(cpuset));
    assert_nodes(policy->nodes, effective);
    assert_nodes(policy->remembered, remembered);
}

TEST(a_plain_mask_keeps_its_positions_and_loses_by_shrinking)
{
    struct policy policy = set_in("0-3", MODE_INTERLEAVE, 0, "1,3");

    expect_rebind(&policy, "4-7", "5,7", "4-7");
    expect_rebind(&policy, "0,2", "2", "0,2");
    expect_rebind(&policy, "0-3", "1", "0-3");
}

TEST(balancing_alone_keeps_the_users_mask_only_before_7_0)
{
    struct machine machine = new_kernel(8);
    struct policy policy = set_in("0-2", MODE_BIND, MODE_NUMA_BALANCING, "1,3");

    /* The user's mask is then taken for the old cpuset, so node 1 counts as its first. */
    expect_rebind(&policy, "4-6", "4", "4-6");
    machine.dialect.balancing_forgets_mask = true;
    policy = policy_resolve(&machine, MODE_BIND, MODE_NUMA_BALANCING, NODES("1,3"), NODES("0-2"));
    expect_rebind(&policy, "4-6", "5", "4-6");
    policy = policy_resolve(&machine, MODE_BIND, MODE_NUMA_BALANCING | MODE_STATIC_NODES,
                            NODES("1,3"), NODES("0-2"));
    assert_nodes(policy.remembered, "1,3");
}

TEST(a_static_mask_returns_and_meanwhile_takes_everything)
{
    struct policy policy = set_in("0-2", MODE_BIND, MODE_STATIC_NODES, "2-3");

    expect_rebind(&policy, "3-5", "3", "2-3");
    expect_rebind(&policy, "0-1", "0-1", "2-3");
    expect_rebind(&policy, "0-7", "2-3", "2-3");
}

TEST(a_relative_mask_is_resolved_afresh)
{
    struct policy policy = set_in("0-3", MODE_WEIGHTED_INTERLEAVE, MODE_RELATIVE_NODES, "1,3");

    expect_rebind(&policy, "4,6", "6", "1,3");
    expect_rebind(&policy, "4-7", "5,7", "1,3");
}

TEST(balancing_alone_takes_positions_from_the_users_mask)
{
    struct policy policy = set_in("0-3", MODE_BIND, MODE_NUMA_BALANCING, "2-3");

    expect_rebind(&policy, "4-7", "4-5", "4-7");
}

TEST(preferred_nodes_stay_but_the_users_mask_is_lost)
{
    struct policy one = set_in("0-3", MODE_PREFERRED, MODE_STATIC_NODES, "2");
    struct policy many = set_in("0-3", MODE_PREFERRED_MANY, 0, "2-3");

    expect_rebind(&one, "4-7", "2", "4-7");
    expect_rebind(&many, "4-7", "2-3", "4-7");
}

TEST(policies_without_nodes_and_home_nodes_are_left_alone)
{
    struct policy local = set_in("0-3", MODE_LOCAL, 0, "");
    struct policy none = POLICY_DEFAULT;
    struct policy homed = set_in("0-3", MODE_BIND, 0, "1");

    homed.home_node = 1;
    expect_rebind(&local, "4-7", "", "");
    expect_rebind(&none, "4-7", "", "");
    policy_rebind(&homed, NODES("4-7"));
    assert_policy(homed, "bind:5 (home 1)");
}

TEST(only_older_kernels_rebind_for_an_equal_cpuset)
{
    struct machine older = old_kernel(4);
    struct machine newer = new_kernel(4);

    assert_true(policy_join_rebinds(&older, true));
    assert_false(policy_join_rebinds(&newer, true));
    assert_true(policy_join_rebinds(&newer, false));
}

static bool equal(struct policy a, struct policy b)
{
    return policy_equal(&a, &b);
}

TEST(equality_ignores_the_cpuset_but_not_the_users_mask)
{
    struct policy plain = set_in("0-3", MODE_BIND, 0, "1");
    struct policy fixed = set_in("0-3", MODE_BIND, MODE_STATIC_NODES, "1");
    struct policy homed = plain;

    homed.home_node = 1;
    assert_true(equal(plain, set_in("0-1", MODE_BIND, 0, "1,5")));
    assert_true(equal(fixed, set_in("0-1", MODE_BIND, MODE_STATIC_NODES, "1")));
    assert_false(equal(fixed, set_in("0-3", MODE_BIND, MODE_STATIC_NODES, "1,5")));
    assert_false(equal(plain, set_in("0-3", MODE_BIND, 0, "2")));
    assert_false(equal(plain, set_in("0-3", MODE_INTERLEAVE, 0, "1")));
    assert_false(equal(plain, fixed));
    assert_false(equal(plain, homed));
}

TEST(a_short_buffer_shortens_the_list)
{
    struct policy policy = policy_of(MODE_BIND, "0,2,4,6,8,10");
    char text[21];

    policy.home_node = 4;
    assert_string_equal(policy_format(&policy, text, sizeof(text)), "bind:0,2... (home 4)");
    assert_null(policy_mode_name(7));
    assert_null(policy_mode_name(-1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_plain_mask_keeps_its_positions_and_loses_by_shrinking),
        cmocka_unit_test(balancing_alone_keeps_the_users_mask_only_before_7_0),
        cmocka_unit_test(a_static_mask_returns_and_meanwhile_takes_everything),
        cmocka_unit_test(a_relative_mask_is_resolved_afresh),
        cmocka_unit_test(balancing_alone_takes_positions_from_the_users_mask),
        cmocka_unit_test(preferred_nodes_stay_but_the_users_mask_is_lost),
        cmocka_unit_test(policies_without_nodes_and_home_nodes_are_left_alone),
        cmocka_unit_test(only_older_kernels_rebind_for_an_equal_cpuset),
        cmocka_unit_test(equality_ignores_the_cpuset_but_not_the_users_mask),
        cmocka_unit_test(a_short_buffer_shortens_the_list),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
