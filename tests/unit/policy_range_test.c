/* mbind() and set_mempolicy_home_node(). */
#include "policy_fixture.h"

#define BASE UINT64_C(0x10000)

/* Mappings end at the first empty one. */
struct scene {
    struct machine machine;
    struct caller caller;
    struct vma_part parts[4];
};

static struct vma_part mapping(uint64_t first_page, uint64_t end_page, const char *resident)
{
    return (struct vma_part){.start = BASE + first_page * PAGE,
                             .end = BASE + end_page * PAGE,
                             .policy = POLICY_DEFAULT,
                             .resident = nodes(resident)};
}

static struct scene scene_of(struct vma_part first, struct vma_part second)
{
    return (struct scene){new_kernel(4), caller_in("0-3"), {first, second}};
}

static struct scene one_mapping(const char *resident)
{
    return scene_of(mapping(0, 4, resident), (struct vma_part){0});
}

static size_t part_count(const struct scene *scene)
{
    size_t count = 0;

    while (scene->parts[count].end)
        count++;
    return count;
}

static struct call_outcome call_mbind(struct scene scene, struct mbind_call call)
{
    struct call_outcome outcome;

    policy_mbind(&scene.machine, &scene.caller, &call, scene.parts, part_count(&scene), &outcome);
    return outcome;
}

/* Over four pages from BASE. */
static struct call_outcome bind_to(struct scene scene, uint64_t mode, const char *list,
                                   uint64_t flags)
{
    return call_mbind(scene, (struct mbind_call){BASE, 4 * PAGE, mode, mask_of(list, 65), flags});
}

static struct call_outcome call_home(struct scene scene, struct home_node_call call)
{
    struct call_outcome outcome;

    policy_set_home_node(&scene.machine, &call, scene.parts, part_count(&scene), &outcome);
    return outcome;
}

TEST(the_length_rounds_up_to_pages)
{
    struct call_outcome outcome = call_mbind(
        one_mapping(""), (struct mbind_call){BASE, PAGE + 1, MODE_BIND, mask_of("2", 65), 0});

    assert_int_equal(outcome.error, 0);
    assert_true(outcome.installs);
    assert_policy(outcome.policy, "bind:2");
    assert_int_equal(outcome.start, 0x10000);
    assert_int_equal(outcome.end, 0x12000);
    assert_int_equal(outcome.possible_error, ENOMEM);
}

TEST(checks_come_in_the_kernels_order)
{
    struct scene scene = scene_of(mapping(0, 4, "0"), (struct vma_part){0});
    struct mbind_call call = {BASE + 8, -2 * PAGE, 7, mask_of("", 0), 8 | MBIND_MOVE_ALL};

    assert_refused(call_mbind(scene, call), EINVAL, REFUSAL_UNKNOWN_MODE);
    call.mode = MODE_BIND;
    assert_refused(call_mbind(scene, call), EINVAL, REFUSAL_MAXNODE_TOO_SMALL);
    call.mask.maxnode = 65;
    assert_refused(call_mbind(scene, call), EINVAL, REFUSAL_UNKNOWN_FLAGS);
    call.flags = MBIND_MOVE_ALL;
    assert_refused(call_mbind(scene, call), EPERM, REFUSAL_MOVE_ALL_UNPRIVILEGED);
    call.flags = MBIND_STRICT;
    assert_refused(call_mbind(scene, call), EINVAL, REFUSAL_UNALIGNED);
    call.start = BASE;
    assert_refused(call_mbind(scene, call), EINVAL, REFUSAL_RANGE_WRAPS);
    call.length = 5 * PAGE;
    assert_refused(call_mbind(scene, call), EINVAL, REFUSAL_MODE_NEEDS_NODES);
    call.mask.bits = nodes("9");
    assert_refused(call_mbind(scene, call), EINVAL, REFUSAL_NO_USABLE_NODE);
    call.mask.bits = nodes("2");
    assert_refused(call_mbind(scene, call), EFAULT, REFUSAL_UNMAPPED);
    call.length = 4 * PAGE;
    assert_refused(call_mbind(scene, call), EIO, REFUSAL_MISPLACED_PAGES);
}

TEST(flags_are_32_bits_and_privilege_allows_move_all)
{
    struct scene scene = one_mapping("");

    assert_int_equal(bind_to(scene, MODE_BIND, "2", UINT64_C(1) << 32).error, 0);
    scene.caller.cap_sys_nice = true;
    assert_int_equal(bind_to(scene, MODE_BIND, "2", MBIND_MOVE_ALL).error, 0);
}

TEST(an_empty_range_succeeds_before_the_nodes_are_checked)
{
    static const uint64_t lengths[] = {0, UINT64_MAX};

    for (int i = 0; i < 2; i++) {
        struct call_outcome outcome = call_mbind(
            one_mapping(""), (struct mbind_call){BASE, lengths[i], MODE_BIND, mask_of("", 65), 0});

        assert_int_equal(outcome.error, 0);
        assert_false(outcome.installs);
    }
}

static void expect_hole(struct scene scene, const char *reason)
{
    struct call_outcome outcome = bind_to(scene, MODE_BIND, "2", 0);

    assert_refused(outcome, EFAULT, REFUSAL_UNMAPPED);
    assert_false(outcome.installs);
    assert_string_equal(outcome.reason, reason);
    assert_true(bind_to(scene, MODE_DEFAULT, "", 0).installs);
}

TEST(only_default_tolerates_holes)
{
    struct scene nothing = scene_of(mapping(4, 8, ""), (struct vma_part){0});

    expect_hole(scene_of(mapping(1, 4, ""), (struct vma_part){0}),
                "nothing is mapped at 0x10000, inside the range 0x10000-0x14000");
    expect_hole(scene_of(mapping(0, 1, ""), mapping(2, 4, "")),
                "nothing is mapped at 0x11000, inside the range 0x10000-0x14000");
    expect_hole(scene_of(mapping(0, 1, ""), mapping(1, 3, "")),
                "nothing is mapped at 0x13000, inside the range 0x10000-0x14000");
    assert_refused(bind_to(nothing, MODE_DEFAULT, "", 0), EFAULT, REFUSAL_UNMAPPED);
    assert_true(
        bind_to(scene_of(mapping(0, 1, ""), mapping(1, 9, "")), MODE_BIND, "2", 0).installs);
}

TEST(holes_and_misplaced_pages_are_met_mapping_by_mapping)
{
    assert_refused(
        bind_to(scene_of(mapping(0, 1, "0"), mapping(2, 4, "")), MODE_BIND, "2", MBIND_STRICT),
        EFAULT, REFUSAL_UNMAPPED);
    assert_refused(
        bind_to(scene_of(mapping(0, 1, "0"), mapping(1, 2, "")), MODE_BIND, "2", MBIND_STRICT), EIO,
        REFUSAL_MISPLACED_PAGES);
}

TEST(strict_alone_refuses_and_changes_nothing)
{
    struct call_outcome outcome = bind_to(one_mapping("0-2"), MODE_BIND, "2", MBIND_STRICT);

    assert_false(outcome.installs);
    assert_string_equal(outcome.reason, "flags has MPOL_MF_STRICT and the range already has pages "
                                        "on nodes 0-1, outside nodemask; the policy was not set");
    assert_int_equal(bind_to(one_mapping("0"), MODE_BIND, "2", 0).error, 0);
    assert_int_equal(bind_to(one_mapping("2"), MODE_BIND, "2", MBIND_STRICT).error, 0);
    assert_int_equal(bind_to(one_mapping("0"), MODE_DEFAULT, "", MBIND_STRICT).error, 0);
}

TEST(strict_tests_the_raw_mask)
{
    assert_int_equal(bind_to(one_mapping("0"), MODE_LOCAL, "", MBIND_STRICT).error, EIO);
    assert_int_equal(
        bind_to(one_mapping("0"), MODE_BIND | MODE_RELATIVE_NODES, "4", MBIND_STRICT).error, EIO);
    assert_int_equal(bind_to(one_mapping("3"), MODE_PREFERRED, "2-3", MBIND_STRICT).error, 0);
}

TEST(a_strict_move_installs_and_may_fail)
{
    struct scene scene = one_mapping("0");
    struct call_outcome outcome = bind_to(scene, MODE_BIND, "2", MBIND_STRICT | MBIND_MOVE);

    assert_int_equal(outcome.error, 0);
    assert_int_equal(outcome.possible_error, EIO);
    assert_true(outcome.installs);
    assert_int_equal(bind_to(scene, MODE_BIND, "2", MBIND_MOVE).possible_error, ENOMEM);
    scene.machine = old_kernel(4);
    assert_int_equal(bind_to(scene, MODE_BIND, "2", MBIND_MOVE).possible_error, EIO);
}

TEST(an_unmigratable_mapping_fails_a_strict_move)
{
    struct scene scene = one_mapping("0");

    scene.parts[0].unmigratable = true;

    struct call_outcome outcome = bind_to(scene, MODE_BIND, "2", MBIND_STRICT | MBIND_MOVE);

    assert_refused(outcome, EIO, REFUSAL_UNMOVABLE_PAGES);
    assert_true(outcome.installs);
    assert_int_equal(bind_to(scene, MODE_BIND, "2", MBIND_MOVE).error, 0);
}

TEST(older_kernels_let_a_stuck_page_hide_a_later_hole)
{
    struct scene scene = scene_of(mapping(0, 1, "0"), mapping(1, 2, ""));
    uint64_t flags = MBIND_STRICT | MBIND_MOVE;

    scene.parts[0].unmigratable = true;
    assert_int_equal(bind_to(scene, MODE_BIND, "2", flags).error, EFAULT);
    scene.machine = old_kernel(4);
    assert_int_equal(bind_to(scene, MODE_BIND, "2", flags).error, EIO);
    assert_true(bind_to(scene, MODE_BIND, "2", flags).installs);
    scene.parts[0].unmigratable = false;
    assert_int_equal(bind_to(scene, MODE_BIND, "2", flags).error, EFAULT);
    assert_int_equal(bind_to(scene, MODE_BIND, "2", flags).possible_error, EIO);
}

TEST(home_node_arguments_are_checked_in_order)
{
    struct scene scene = one_mapping("");
    struct home_node_call call = {BASE + 1, -2 * PAGE, UINT64_C(1) << 32, 1};

    assert_refused(call_home(scene, call), EINVAL, REFUSAL_UNALIGNED);
    call.start = BASE;
    assert_refused(call_home(scene, call), EINVAL, REFUSAL_UNKNOWN_FLAGS);
    call.flags = 0;
    assert_refused(call_home(scene, call), EINVAL, REFUSAL_HOME_NODE_OFFLINE);
    call.node = 4;
    assert_refused(call_home(scene, call), EINVAL, REFUSAL_HOME_NODE_OFFLINE);
    call.node = 3;
    assert_refused(call_home(scene, call), EINVAL, REFUSAL_RANGE_WRAPS);
    call.length = PAGE;
    assert_refused(call_home(scene, call), ENOENT, REFUSAL_NO_RANGE_POLICY);
    call.length = 0;
    assert_int_equal(call_home(scene, call).error, 0);
}

TEST(a_home_node_needs_no_memory_and_skips_holes)
{
    struct scene scene = scene_of(mapping(0, 1, ""), mapping(2, 3, ""));

    scene.machine.with_memory = nodes("0-2");
    scene.parts[1].policy = policy_of(MODE_PREFERRED_MANY, "1");

    struct call_outcome outcome = call_home(scene, (struct home_node_call){BASE, 4 * PAGE, 3, 0});

    assert_int_equal(outcome.error, 0);
    assert_true(outcome.installs);
    assert_int_equal(outcome.end, 0x14000);
}

TEST(a_home_node_stops_at_another_mode_and_keeps_what_it_did)
{
    struct scene scene = scene_of(mapping(0, 1, ""), mapping(1, 4, ""));

    scene.parts[0].policy = policy_of(MODE_BIND, "1");
    scene.parts[1].policy = policy_of(MODE_INTERLEAVE, "1-2");

    struct call_outcome outcome = call_home(scene, (struct home_node_call){BASE, 4 * PAGE, 3, 0});

    assert_refused(outcome, EOPNOTSUPP, REFUSAL_HOME_NODE_MODE);
    assert_true(outcome.installs);
    assert_int_equal(outcome.end, 0x11000);
    assert_false(call_home(scene, (struct home_node_call){BASE + PAGE, PAGE, 3, 0}).installs);
    assert_int_equal(call_home(scene, (struct home_node_call){BASE, PAGE, 3, 0}).error, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_length_rounds_up_to_pages),
        cmocka_unit_test(checks_come_in_the_kernels_order),
        cmocka_unit_test(flags_are_32_bits_and_privilege_allows_move_all),
        cmocka_unit_test(an_empty_range_succeeds_before_the_nodes_are_checked),
        cmocka_unit_test(only_default_tolerates_holes),
        cmocka_unit_test(holes_and_misplaced_pages_are_met_mapping_by_mapping),
        cmocka_unit_test(strict_alone_refuses_and_changes_nothing),
        cmocka_unit_test(strict_tests_the_raw_mask),
        cmocka_unit_test(a_strict_move_installs_and_may_fail),
        cmocka_unit_test(an_unmigratable_mapping_fails_a_strict_move),
        cmocka_unit_test(older_kernels_let_a_stuck_page_hide_a_later_hole),
        cmocka_unit_test(home_node_arguments_are_checked_in_order),
        cmocka_unit_test(a_home_node_needs_no_memory_and_skips_holes),
        cmocka_unit_test(a_home_node_stops_at_another_mode_and_keeps_what_it_did),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
