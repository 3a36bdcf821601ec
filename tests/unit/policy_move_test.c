/* move_pages() and migrate_pages(). */
#include "policy_fixture.h"

/* Node 1 has no memory. */
static struct machine machine_with_gap(void)
{
    struct machine machine = new_kernel(4);

    machine.with_memory = nodes("0,2-3");
    return machine;
}

static struct call_outcome move(struct caller caller, struct move_pages_call call)
{
    struct machine machine = machine_with_gap();
    struct call_outcome outcome;

    policy_move_pages(&machine, &caller, &call, &outcome);
    return outcome;
}

static struct call_outcome move_three(const char *cpuset, int32_t second)
{
    const int32_t targets[] = {2, second, 2};

    return move(caller_in(cpuset), (struct move_pages_call){.target.allowed = nodes("0,2"),
                                                            .nodes = targets,
                                                            .node_count = 3});
}

static struct call_outcome migrate(struct caller caller, struct migrate_pages_call call)
{
    struct machine machine = machine_with_gap();
    struct call_outcome outcome;

    policy_migrate_pages(&machine, &caller, &call, &outcome);
    return outcome;
}

TEST(move_pages_checks_in_order)
{
    struct caller caller = caller_in("0,2-3");
    struct move_pages_call call = {
        .flags = MBIND_STRICT | MBIND_MOVE_ALL,
        .target = {.missing = true, .forbidden = true, .has_no_memory = true},
        .node_count = 1,
        .arrays_unreadable = true,
    };

    assert_refused(move(caller, call), EINVAL, REFUSAL_UNKNOWN_FLAGS);
    call.flags = MBIND_MOVE_ALL;
    assert_refused(move(caller, call), EPERM, REFUSAL_MOVE_ALL_UNPRIVILEGED);
    caller.cap_sys_nice = true;
    assert_refused(move(caller, call), ESRCH, REFUSAL_NO_SUCH_PROCESS);
    call.target.missing = false;
    assert_refused(move(caller, call), EPERM, REFUSAL_PROCESS_FORBIDDEN);
    call.target.forbidden = false;
    assert_refused(move(caller, call), EINVAL, REFUSAL_PROCESS_WITHOUT_MEMORY);
    call.target.has_no_memory = false;
    assert_refused(move(caller, call), EFAULT, REFUSAL_ARRAY_UNREADABLE);
    call.arrays_unreadable = false;
    assert_int_equal(move(caller, call).error, 0);
}

TEST(move_pages_stops_at_the_first_bad_node)
{
    assert_refused(move_three("0,2", -1), ENODEV, REFUSAL_NODE_WITHOUT_MEMORY);
    assert_refused(move_three("0,2", 1024), ENODEV, REFUSAL_NODE_WITHOUT_MEMORY);
    assert_refused(move_three("0,2-3", 3), EACCES, REFUSAL_NODE_OUTSIDE_CPUSET);
    assert_string_equal(move_three("0,2", 1).reason,
                        "nodes[1] is 1, which has no memory; the call stopped there");
    assert_int_equal(move_three("0,2", 3).entries, 1);
    assert_int_equal(move_three("0,2", 0).entries, 3);
    assert_int_equal(move_three("0,2", 0).error, 0);
}

TEST(move_pages_may_find_no_room)
{
    assert_int_equal(move_three("0,2", 0).possible_error, ENOMEM);
    assert_non_null(strstr(move_three("0,2", 0).reason, "no room"));
    assert_non_null(strstr(move_three("0", 0).reason, "outside the caller's own cpuset"));
}

TEST(migrate_pages_checks_in_order)
{
    struct caller caller = caller_in("0,2");
    struct migrate_pages_call call = {
        .from = mask_of("0", 0),
        .to = {.maxnode = 65, .unreadable = true},
        .target = {.missing = true,
                   .forbidden = true,
                   .has_no_memory = true,
                   .allowed = nodes("0,2")},
    };

    assert_refused(migrate(caller, call), EINVAL, REFUSAL_MAXNODE_TOO_SMALL);
    call.from.maxnode = 65;
    assert_refused(migrate(caller, call), EFAULT, REFUSAL_MASK_UNREADABLE);
    call.to = mask_of("3", 65);
    assert_refused(migrate(caller, call), ESRCH, REFUSAL_NO_SUCH_PROCESS);
    call.target.missing = false;
    assert_refused(migrate(caller, call), EPERM, REFUSAL_PROCESS_FORBIDDEN);
    call.target.forbidden = false;
    assert_refused(migrate(caller, call), EPERM, REFUSAL_NODE_OUTSIDE_CPUSET);
    caller.cap_sys_nice = true;
    assert_refused(migrate(caller, call), EINVAL, REFUSAL_NO_USABLE_NODE);
    call.to = mask_of("2-3", 65);
    assert_refused(migrate(caller, call), EINVAL, REFUSAL_PROCESS_WITHOUT_MEMORY);
    call.target.has_no_memory = false;
    assert_int_equal(migrate(caller, call).error, 0);
    assert_nodes(migrate(caller, call).dropped, "3");
}

TEST(migrate_pages_notes_a_truncation_of_either_mask)
{
    struct migrate_pages_call call = {
        mask_of("0", 4), mask_of("2-3", 4), {.allowed = nodes("0-3")}};

    assert_int_equal(migrate(caller_in("0-3"), call).truncated_node, 3);
    call.from = mask_of("3", 4);
    call.to = mask_of("2", 4);
    assert_int_equal(migrate(caller_in("0-3"), call).truncated_node, 3);
}

static int target(const char *from, const char *to, int node)
{
    return policy_migration_target(NODES(from), NODES(to), node);
}

TEST(sets_of_one_size_keep_their_layout)
{
    assert_int_equal(target("0-1", "1-2", 0), 1);
    assert_int_equal(target("0-1", "1-2", 1), 2);
    assert_int_equal(target("0-1", "1-2", 3), 3);
}

TEST(sets_of_different_sizes_wrap_and_spare_the_targets)
{
    assert_int_equal(target("0-4", "1,7", 0), 1);
    assert_int_equal(target("0-4", "1,7", 1), 1);
    assert_int_equal(target("0-4", "1,7", 2), 1);
    assert_int_equal(target("0-4", "1,7", 3), 7);
    assert_int_equal(target("0-1", "", 1), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(move_pages_checks_in_order),
        cmocka_unit_test(move_pages_stops_at_the_first_bad_node),
        cmocka_unit_test(move_pages_may_find_no_room),
        cmocka_unit_test(migrate_pages_checks_in_order),
        cmocka_unit_test(migrate_pages_notes_a_truncation_of_either_mask),
        cmocka_unit_test(sets_of_one_size_keep_their_layout),
        cmocka_unit_test(sets_of_different_sizes_wrap_and_spare_the_targets),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
