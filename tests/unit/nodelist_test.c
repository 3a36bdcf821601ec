#include "policy/nodelist.h"
#include "policy_fixture.h"

static struct nodemask parsed(const char *text)
{
    struct nodemask mask = {0};
    struct failure failure;

    assert_int_equal(nodelist_parse(text, NODES("1-2,4,70"), &mask, &failure), 0);
    return mask;
}

static void expect_failure(const char *text, const char *message)
{
    struct nodemask mask = nodes("9");
    struct failure failure;

    assert_int_equal(nodelist_parse(text, NODES("1-2,4,70"), &mask, &failure), -1);
    assert_non_null(strstr(failure.text, message));
    assert_non_null(strstr(failure.text, "; "));
    assert_nodes(mask, "9");
}

TEST(numbers_stand_for_themselves)
{
    assert_nodes(parsed("0-1,3"), "0-1,3");
    assert_nodes(parsed("3,1-1,3,010"), "1,3,10");
    assert_nodes(parsed("1023"), "1023");
}

TEST(other_spellings_refer_to_the_available_nodes)
{
    assert_nodes(parsed("all"), "1-2,4,70");
    assert_nodes(parsed("!2"), "1,4,70");
    assert_nodes(parsed("!0-2,70"), "4");
    assert_nodes(parsed("+0"), "1");
    assert_nodes(parsed("+1,2-3"), "2,4,70");
    assert_nodes(parsed("!+1"), "1,4,70");
}

TEST(malformed_lists_are_refused)
{
    static const char *const texts[] = {"x",   "1,", ",1", "1,,2", "-1",  "1-",    "1-2-3",
                                        "1 2", " 1", "!",  "+",    "+!1", "all,1", "0x1"};

    for (size_t i = 0; i < sizeof(texts) / sizeof(texts[0]); i++)
        expect_failure(texts[i], "is not a node list; write it like 0-1,3");
}

TEST(each_mistake_has_its_own_remedy)
{
    expect_failure("", "is empty");
    expect_failure("3-1", "runs backwards; write 1-3");
    expect_failure("1024", "use 0 to 1023");
    expect_failure("0-99999999999999999999", "use 0 to 1023");
    expect_failure("+4", "use positions below 4");
    expect_failure("!all", "leaves no node; keep at least one of 1-2,4,70");
}

TEST(the_message_stays_one_short_line)
{
    char text[2000] = {0};

    memset(text, 'x', sizeof(text) - 1);
    expect_failure(text, "xxx...' is not a node list");
    expect_failure("1\n2", "'1?2'");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_stand_for_themselves),
        cmocka_unit_test(other_spellings_refer_to_the_available_nodes),
        cmocka_unit_test(malformed_lists_are_refused),
        cmocka_unit_test(each_mistake_has_its_own_remedy),
        cmocka_unit_test(the_message_stays_one_short_line),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
