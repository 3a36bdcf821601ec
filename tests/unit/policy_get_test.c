/* get_mempolicy(). */
#include "policy_fixture.h"

struct reply {
    struct call_outcome outcome;
    struct get_answer answer;
};

static struct get_call query(uint64_t flags)
{
    return (struct get_call){.wants_mode = true,
                             .wants_mask = true,
                             .maxnode = 65,
                             .flags = flags,
                             .page_node = NO_NODE,
                             .next_interleave = NO_NODE};
}

static struct reply ask_on(int node_count, struct policy thread, struct get_call call)
{
    struct machine machine = new_kernel(node_count);
    struct caller caller = {.allowed = nodes("0,3"), .policy = thread};
    struct reply reply;

    policy_get_mempolicy(&machine, &caller, &call, &reply.outcome, &reply.answer);
    assert_false(reply.outcome.installs);
    return reply;
}

static struct reply ask(struct policy thread, struct get_call call)
{
    return ask_on(4, thread, call);
}

static void expect(struct reply reply, int mode, const char *list)
{
    assert_int_equal(reply.outcome.error, 0);
    assert_true(reply.answer.mode_known);
    assert_int_equal(reply.answer.mode, mode);
    assert_nodes(reply.answer.mask, list);
}

TEST(the_thread_policy_is_reported)
{
    struct policy policy = policy_of(MODE_BIND, "3");

    policy.remembered = nodes("1,6");
    expect(ask(POLICY_DEFAULT, query(0)), 0, "");
    expect(ask(policy, query(0)), 2, "3");
    policy.flags = MODE_RELATIVE_NODES;
    policy.keeps_user_mask = true;
    expect(ask(policy, query(0)), 0x4002, "1,6");
}

TEST(the_cpuset_is_reported_on_its_own)
{
    struct get_call call = query(GET_MEMS_ALLOWED);

    call.address = 0x1000;
    expect(ask(policy_of(MODE_BIND, "3"), call), 0, "0,3");
    assert_refused(ask(POLICY_DEFAULT, query(GET_MEMS_ALLOWED | GET_NODE)).outcome, EINVAL,
                   REFUSAL_FLAGS_CONFLICT);
    assert_refused(ask(POLICY_DEFAULT, query(GET_MEMS_ALLOWED | GET_ADDR)).outcome, EINVAL,
                   REFUSAL_FLAGS_CONFLICT);
}

TEST(an_address_never_reports_the_thread_policy)
{
    struct get_call call = query(GET_ADDR);
    struct policy thread = policy_of(MODE_BIND, "3");
    struct policy range = POLICY_DEFAULT;

    assert_refused(ask(thread, call).outcome, EFAULT, REFUSAL_UNMAPPED);
    call.address = 0x1000;
    call.at_address = &range;
    expect(ask(thread, call), 0, "");
    range = policy_of(MODE_INTERLEAVE, "1-2");
    expect(ask(thread, call), 3, "1-2");
    call.flags = 0;
    assert_refused(ask(thread, call).outcome, EINVAL, REFUSAL_ADDRESS_WITHOUT_FLAG);
}

TEST(a_pages_node_replaces_the_mode)
{
    struct get_call call = query(GET_ADDR | GET_NODE);
    struct policy range = policy_of(MODE_BIND, "1,3");

    call.at_address = &range;
    assert_false(ask(POLICY_DEFAULT, call).answer.mode_known);
    call.page_node = 3;
    expect(ask(POLICY_DEFAULT, call), 3, "1,3");
    call.page_unreadable = true;
    assert_refused(ask(POLICY_DEFAULT, call).outcome, EFAULT, REFUSAL_PAGE_UNREADABLE);
}

TEST(the_next_node_needs_an_interleave)
{
    struct get_call call = query(GET_NODE);

    assert_refused(ask(policy_of(MODE_BIND, "1"), call).outcome, EINVAL, REFUSAL_NOT_INTERLEAVING);
    assert_false(ask(policy_of(MODE_INTERLEAVE, "1-2"), call).answer.mode_known);
    expect(ask(policy_of(MODE_INTERLEAVE, "1"), call), 1, "1");
    call.next_interleave = 2;
    expect(ask(policy_of(MODE_WEIGHTED_INTERLEAVE, "1-2"), call), 2, "1-2");
}

TEST(flags_are_64_bits)
{
    assert_refused(ask(POLICY_DEFAULT, query(8)).outcome, EINVAL, REFUSAL_UNKNOWN_FLAGS);
    assert_refused(ask(POLICY_DEFAULT, query(UINT64_C(1) << 32)).outcome, EINVAL,
                   REFUSAL_UNKNOWN_FLAGS);
}

static struct reply ask_with_maxnode(int node_count, uint64_t maxnode)
{
    struct policy policy = policy_of(MODE_BIND, "0");
    struct get_call call = query(0);

    policy.flags = MODE_STATIC_NODES;
    policy.remembered = nodes("0,64,200");
    policy.keeps_user_mask = true;
    call.maxnode = maxnode;
    return ask_on(node_count, policy, call);
}

TEST(maxnode_must_cover_the_node_ids_and_fit_a_page)
{
    struct get_call call = query(0);

    assert_refused(ask_with_maxnode(4, 3).outcome, EINVAL, REFUSAL_MAXNODE_TOO_SMALL);
    assert_refused(ask_with_maxnode(4, 32770).outcome, EINVAL, REFUSAL_MAXNODE_TOO_LARGE);
    assert_int_equal(ask_with_maxnode(4, 4).answer.mask_words, 1);
    assert_int_equal(ask_with_maxnode(4, 65).answer.mask_words, 1);
    assert_int_equal(ask_with_maxnode(4, 66).answer.mask_words, 2);
    assert_int_equal(ask_with_maxnode(4, 32769).answer.mask_words, 512);
    assert_int_equal(ask_with_maxnode(1, 1).answer.mask_words, 0);
    call.wants_mask = false;
    call.maxnode = 0;
    expect(ask(POLICY_DEFAULT, call), 0, "");
}

TEST(only_the_words_of_possible_nodes_are_copied)
{
    expect(ask_with_maxnode(4, 1025), 0x8002, "0");
    expect(ask_with_maxnode(65, 1025), 0x8002, "0,64");
    expect(ask_with_maxnode(65, 65), 0x8002, "0");
    expect(ask_with_maxnode(4, UINT64_MAX), 0x8002, "");
}

TEST(outputs_are_stored_mode_first)
{
    struct get_call call = query(0);

    call.mode_unwritable = call.mask_unwritable = true;
    call.maxnode = 40000;
    assert_refused(ask(POLICY_DEFAULT, call).outcome, EFAULT, REFUSAL_OUTPUT_UNWRITABLE);
    call.wants_mode = false;
    assert_int_equal(ask(POLICY_DEFAULT, call).outcome.error, EINVAL);
    call.maxnode = 65;
    assert_string_equal(ask(POLICY_DEFAULT, call).outcome.reason,
                        "nodemask points to memory that cannot be written");
    call.maxnode = 1;
    assert_int_equal(ask_on(1, POLICY_DEFAULT, call).outcome.error, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_thread_policy_is_reported),
        cmocka_unit_test(the_cpuset_is_reported_on_its_own),
        cmocka_unit_test(an_address_never_reports_the_thread_policy),
        cmocka_unit_test(a_pages_node_replaces_the_mode),
        cmocka_unit_test(the_next_node_needs_an_interleave),
        cmocka_unit_test(flags_are_64_bits),
        cmocka_unit_test(maxnode_must_cover_the_node_ids_and_fit_a_page),
        cmocka_unit_test(only_the_words_of_possible_nodes_are_copied),
        cmocka_unit_test(outputs_are_stored_mode_first),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
