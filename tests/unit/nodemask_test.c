#include "policy_fixture.h"

TEST(membership_is_safe_out_of_range)
{
    struct nodemask mask = nodes("0,63-64,1023");

    assert_true(nodemask_has(&mask, 64));
    assert_true(nodemask_has(&mask, 1023));
    assert_false(nodemask_has(&mask, 1));
    assert_false(nodemask_has(&mask, NO_NODE));
    assert_false(nodemask_has(&mask, 1024));
}

TEST(set_operations_reach_the_last_word)
{
    struct nodemask a = nodes("1,70,1023");
    struct nodemask b = nodes("2,1023");

    assert_nodes(nodemask_and(&a, &b), "1023");
    assert_nodes(nodemask_or(&a, &b), "1-2,70,1023");
    assert_nodes(nodemask_minus(&a, &b), "1,70");
    assert_int_equal(nodemask_count(&a), 3);
    assert_true(nodemask_intersects(&a, &b));
    assert_false(nodemask_intersects(&a, NODES("2,1022")));
    assert_true(nodemask_is_subset(NODES("70,1023"), &a));
    assert_false(nodemask_is_subset(NODES("70,1022"), &a));
    assert_true(nodemask_equal(&b, NODES("2,1023")));
    assert_false(nodemask_equal(&b, NODES("2")));
    assert_true(nodemask_is_empty(NODES("")));
    assert_false(nodemask_is_empty(NODES("1023")));
}

TEST(nodes_are_found_by_order)
{
    struct nodemask mask = nodes("3,63-64,1023");

    assert_int_equal(nodemask_next(&mask, NO_NODE), 3);
    assert_int_equal(nodemask_next(&mask, 63), 64);
    assert_int_equal(nodemask_next(&mask, 64), 1023);
    assert_int_equal(nodemask_next(&mask, 1023), NO_NODE);
    assert_int_equal(nodemask_nth(&mask, 0), 3);
    assert_int_equal(nodemask_nth(&mask, 2), 64);
    assert_int_equal(nodemask_nth(&mask, 4), NO_NODE);
    assert_int_equal(nodemask_rank(&mask, 3), 0);
    assert_int_equal(nodemask_rank(&mask, 1023), 3);
    assert_int_equal(nodemask_last(&mask), 1023);
    assert_int_equal(nodemask_last(NODES("")), NO_NODE);
}

TEST(a_limit_keeps_only_lower_nodes)
{
    struct nodemask mask = nodes("0-1023");

    assert_nodes(nodemask_below(&mask, 0), "");
    assert_nodes(nodemask_below(&mask, 3), "0-2");
    assert_nodes(nodemask_below(&mask, 64), "0-63");
    assert_nodes(nodemask_below(&mask, 65), "0-64");
    assert_nodes(nodemask_below(&mask, UINT64_MAX), "0-1023");
}

TEST(a_short_buffer_ends_after_a_whole_item)
{
    struct nodemask mask = nodes("0-2,15,170-171");
    char text[16];

    assert_string_equal(nodemask_format(&mask, text, 15), "0-2,15,170-171");
    assert_string_equal(nodemask_format(&mask, text, 14), "0-2,15...");
    assert_string_equal(nodemask_format(&mask, text, 9), "0-2...");
    assert_string_equal(nodemask_format(&mask, text, 4), "...");
    assert_string_equal(nodemask_format(&mask, text, 1), "");
}

TEST(the_longest_list_fits_its_buffer)
{
    struct nodemask pairs = {0};
    char text[NODEMASK_TEXT_MAX];

    for (int node = 0; node < MAX_NODES; node++)
        if (node % 3 != 2)
            nodemask_add(&pairs, node);
    assert_non_null(strstr(nodemask_format(&pairs, text, sizeof(text)), ",1020-1021,1023"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(membership_is_safe_out_of_range),
        cmocka_unit_test(set_operations_reach_the_last_word),
        cmocka_unit_test(nodes_are_found_by_order),
        cmocka_unit_test(a_limit_keeps_only_lower_nodes),
        cmocka_unit_test(a_short_buffer_ends_after_a_whole_item),
        cmocka_unit_test(the_longest_list_fits_its_buffer),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
